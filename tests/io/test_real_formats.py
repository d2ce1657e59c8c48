"""Files that other programs wrote, against the values that their sources give."""

import numpy as np
import pytest

from spindlework.core.errors import OpenQuestion
from spindlework.core.notices import collecting_warnings
from spindlework.core.stages import standard_stage
from spindlework.io.events import read_events
from spindlework.io.hypnograms import find_hypnogram, read_hypnogram
from spindlework.io.recordings import read_recording

YASA = {"stage_codes": "0=W,1=N1,2=N2,3=N3,4=REM", "stage_length": 30}
MOUSE = {"stage_codes": "1=REM,2=W,3=NREM", "stage_length": 2.5}


@pytest.mark.parametrize(
    ("name", "options", "length", "counts"),
    [
        ("edf/SC4001EC-Hypnogram.edf", {}, 30, [1997, 58, 250, 220, 125, 230]),
        ("spike2/psg_15min.smrx", {}, 30, [20, 10]),
        ("hypnograms/yasa_data_full_6hrs_100Hz_hypno.hyp", {}, 1, [1315, 666, 9575, 5425, 4848]),
        ("hypnograms/yasa_data_full_6hrs_100Hz_hypno_30s.txt", YASA, 30, [43, 22, 318, 182, 155]),
        ("hypnograms/yasa_sub-02_hypno_30s.txt", {"stage_length": 30}, 30, [36, 9, 31, 22]),
        ("hypnograms/learn-nsrr02.xml", {}, 30, [480, 11, 399, 185, 120]),
        ("hypnograms/noxturnal_events_example_unicode.csv", {}, 30, [213, 66, 466, 364, 249]),
        ("hypnograms/bids_mouse_sub-001_events.tsv", {}, 4, [32224, 22290.75, 4569, 5747]),
        ("hypnograms/accusleepy_Mouse01_Day1.csv", MOUSE, 2.5, [1949, 3155, 656]),
    ],
)
def test_epochs_per_stage(data, name, options, length, counts):
    assert [
        seconds / length for seconds in read_hypnogram(data / name, **options).seconds_per_stage().values()
    ] == counts


def test_every_export_gives_the_scoring_that_it_was_made_from(data):
    recording = read_recording(data / "edf/psg_15min.edf")
    scoring = read_hypnogram(data / "edf/psg_15min_scoring.edf", recording=recording)
    assert scoring.seconds_per_stage() == {"N1": 150, "N2": 180, "N3": 270, "REM": 300}
    assert find_hypnogram(recording) is None
    for path in (data / "hypnograms/exports").iterdir():
        assert read_hypnogram(path) == read_hypnogram(path, recording=recording) == scoring, path.name


def test_dreams_codes_are_asked_unless_described(data, tmp_path):
    path = data / "dreams-spindles/Hypnogram_excerpt2.txt"
    with pytest.raises(OpenQuestion, match="--stage-codes"):
        read_hypnogram(path)
    for source in (path, data / "hypnograms/Hypnogram_excerpt2_description.txt"):
        (tmp_path / source.name).write_bytes(source.read_bytes())
    given = read_hypnogram(path, stage_codes="5=W,4=REM,3=N1,2=N2,1=N3,0=N3", stage_length=5)
    assert read_hypnogram(tmp_path / path.name) == given and given.end == 1800


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("dreams-spindles/Visual_scoring1_excerpt1.txt", 52, (282.24, 0.72, "", "")),
        ("a7/EventDetection_example.txt", 9, (2.4, 0.8, "", "")),
        ("hypnograms/learn-nsrr02.xml", 257, (979, 14, "SpO2 artifact", "SaO2")),
        ("hypnograms/noxturnal_events_example_unicode.csv", 53, (8, 1, "Notification", "")),
        ("hypnograms/exports/wonambi_scores.xml", 9, (149.329688, 1.101562, "Limb movement", "EMG LAT")),
        ("edf/psg_15min_scoring.edf", 9, (149.329688, 1.101562, "Limb movement", "EMG LAT")),
    ],
)
def test_events_other_than_stages(data, name, count, first):
    with collecting_warnings():
        events = [event for event in read_events(data / name) if not standard_stage(event.label)]
    assert (len(events), events[0][:4]) == (count, first)


@pytest.mark.parametrize(
    ("name", "channels", "rate", "samples", "first"),
    [
        ("test.vhdr", 32, 1000, 7900, [-23.5, -23.5, -24.0]),
        ("test_old_layout_latin1_software_filter.vhdr", 29, 250, 251, [5.22, 5.10, 5.23]),
        ("File_micromed_1.TRC", 64, 256, 1000, [-177.2461, -224.707, -266.0156]),
        ("testNeoElanIO.eeg", 2, 10000, 150000, [0.0000610, 0.1356832, 0.2711833]),
        ("test_egi.raw", 262, 250, 77, [-14262.1, -13993.9, -14057.4]),
    ],
)
def test_other_recordings(data, name, channels, rate, samples, first):
    if name.endswith(".raw"):
        pytest.importorskip("mne")
    waveforms = list(read_recording(data / "other-formats" / name).channels.values())
    assert (len(waveforms), waveforms[0].rate, waveforms[0].runs, waveforms[0].unit) == (
        channels,
        rate,
        [(0, samples)],
        "µV",
    )
    np.testing.assert_allclose(waveforms[0].samples(0, 3), first, rtol=5e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "rate", "channel", "seconds"),
    [
        ("dreams-spindles/excerpt3.txt", 50, "C3-A1", 1800),
        ("clips/data_N2_spindles_15sec_200Hz.txt", 200, "Channel 1", 15),
        ("clips/data_EOGs_REM_256Hz.npz", None, "ROC", 859),
        ("dreams-kcomplexes/excerpt1_ep18_kcomplex.mat", None, "x_in", 30),
        ("a7/EEGvector.mat", 100, "dataVector", 60.01),
        ("seizures/SWDGUI_exampleData.mat", 256, "D.data(1).signalClips 1", 2049 / 256),
    ],
)
def test_signals(data, name, rate, channel, seconds):
    assert read_recording(data / name, rate=rate).channels[channel].end == seconds
