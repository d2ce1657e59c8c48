import json
from collections import Counter
from datetime import datetime

import numpy as np
import pyedflib
import pytest
from synthetic import write_edf

from spindlework.core.errors import FileError, UnknownNameError
from spindlework.core.notices import SpindleworkWarning, collecting_warnings
from spindlework.io.recordings import read_recording

TO_MICROVOLTS = {"V": 1e6, "mV": 1e3}
DAMAGED = ("nrec_too_small", "physmin_eq_physmax", "trailing_bytes", "truncated_last_record")


def test_every_sample_file_gives_its_expected_values(data):
    for name, expected in json.loads((data / "edf/expected.json").read_text(encoding="utf-8")).items():
        with collecting_warnings() as warnings:
            recording = read_recording(data / "edf" / name)
        assert bool(warnings) == any(defect in name for defect in DAMAGED), name
        channels = [channel for channel in expected["channels"] if channel["label"] not in recording.channels.unusable]
        assert len(expected["channels"]) - len(channels) == ("physmin" in name)
        for waveform, channel in zip(recording.channels.values(), channels, strict=True):
            assert waveform.name.startswith(channel["label"])
            assert (waveform.rate, waveform.grid.size) == (channel["fs"], channel["n"])
            first = np.multiply(channel["first"], TO_MICROVOLTS.get(channel["unit"], 1))
            np.testing.assert_allclose(waveform.samples(0, len(first)), first, rtol=1e-6, atol=1e-6)
            gaps = np.column_stack((waveform.coverage.stops[:-1], waveform.coverage.starts[1:]))
            np.testing.assert_allclose(gaps, np.reshape(expected["gaps_s"], (-1, 2)))
        counts = {text.replace("\ufffd", "É"): count for text, count in expected["annotation_counts"].items()}
        assert len(recording.annotations) == expected["n_annotations"]
        assert {text.lower(): n for text, n in Counter(recording.annotations.label).items()} == {
            text.lower(): n for text, n in counts.items()
        }


@pytest.mark.parametrize("name", ["psg_15min.edf", "pyedflib_test_generator_datarec_generator_2.bdf"])
def test_whole_signals_equal_pyedflibs(data, name):
    recording = read_recording(data / "edf" / name)
    with pyedflib.EdfReader(str(data / "edf" / name)) as peer:
        assert recording.start == peer.getStartdatetime()
        for index, waveform in enumerate(recording.channels.values()):
            expected = peer.readSignal(index) * TO_MICROVOLTS.get(peer.getPhysicalDimension(index), 1)
            np.testing.assert_allclose(waveform.read(), expected, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("derived_date_colons.edf", datetime(1989, 4, 24, 16, 13)),
        ("derived_date_zero.edf", None),
        ("derived_subsecond_start.edf", datetime(1985, 1, 1, 4, 5, 56, 394531)),
    ],
)
def test_start_times(data, name, start):
    assert read_recording(data / "edf" / name).start == start


def test_rates_come_from_the_record_length(tmp_path):
    signals = {"C3": np.zeros(6000), "Temp": np.zeros(60)}
    recording = read_recording(write_edf(tmp_path / "a.edf", signals, [100, 1], record=30))
    assert [waveform.rate for waveform in recording.channels.values()] == [100, 1]
    assert recording.duration == 60


def test_samples_after_a_gap_keep_their_times(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": np.arange(40)}, 10, starts=[0, 1, 5, 6], limit=32767)
    waveform = read_recording(path).channels["C3"]
    assert waveform.runs == [(0, 20), (5, 20)]
    np.testing.assert_array_equal(waveform.read(1.8, 5.2), [18, 19, *[np.nan] * 30, 20, 21])
    np.testing.assert_allclose(waveform.times(1.8, 5.2), np.arange(18, 52) / 10)


def test_gaps_are_found_in_a_file_that_claims_to_be_continuous(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": np.arange(40)}, 10, starts=[0, 1, 5, 6])
    path.write_bytes(path.read_bytes().replace(b"EDF+D", b"EDF+C"))
    assert read_recording(path).channels["C3"].runs == [(0, 20), (5, 20)]


def test_a_cut_off_file_gives_its_whole_records(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": np.arange(40)}, 10, limit=32767)
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.warns(SpindleworkWarning, match="cut off"):
        np.testing.assert_array_equal(read_recording(path).channels["C3"].read(), np.arange(30))


def test_a_file_cut_off_in_its_header_is_refused(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": np.arange(40)}, 10)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(FileError, match=r"a\.edf is cut off"):
        read_recording(path)


def test_an_unusable_channel_says_why(data):
    with pytest.warns(SpindleworkWarning, match="left out"):
        channels = read_recording(data / "edf/derived_physmin_eq_physmax.edf").channels
    with pytest.raises(UnknownNameError, match="physical range"):
        channels[next(iter(channels.unusable))]
