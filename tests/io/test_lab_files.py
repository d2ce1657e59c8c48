"""Tables and arrays as scoring programs export them and as people type them."""

from datetime import datetime

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat
from texts import BOUTS, SPANS, night

from spindlework.core.errors import FileError, OpenQuestion
from spindlework.core.notices import collecting_warnings
from spindlework.core.recording import Recording
from spindlework.io import limits
from spindlework.io.events import read_events
from spindlework.io.hypnograms import read_hypnogram
from spindlework.io.identify import identify
from spindlework.io.recordings import read_recording

CODES = "0=W,2=N2,5=REM"
CLOCK = ["23:58:30", "23:59:00", "23:59:30", "00:00:00", "00:00:30"]
TWO = np.array([np.arange(500) % 7 - 3.5, np.arange(500) % 5 * 0.25])
TIMES = np.arange(500) / 250


@pytest.fixture
def file(tmp_path):
    def write(text, name="a.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def epochs(row):
    stages = zip(["W", "W", "N2", "N2", "REM"], "00225", CLOCK, strict=True)
    return "".join(
        row.format(i=at, n=at + 1, t=30 * at, stage=stage, code=code, clock=clock, parts=clock.split(":")) + "\n"
        for at, (stage, code, clock) in enumerate(stages)
    )


def events(row):
    clocks = [("23:58:40.25", "23:58:40.75"), ("00:00:10.50", "00:00:11.75"), ("00:00:30.75", "00:00:32.75")]
    return "".join(
        row.format(
            i=at, n=at + 1, a=start, d=length, b=start + length, ms=length * 1000, clock=clock, until=until,
            day=1 + (at > 0), m=int(start // 60), s=start % 60,
        ) + "\n"
        for at, ((start, length), (clock, until)) in enumerate(zip(SPANS, clocks, strict=True))
    )  # fmt: skip


def said(warnings, message):
    return [message in warning for warning in warnings] == ([True] if message else [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (",0\n" + epochs("{i},{stage}"), ""),
        ("0\n" + epochs("{code}.0"), ""),
        ('"onset" "stage"\n' + epochs('"{n}" {t} "{stage}"'), ""),
        ("Heure;Stade\n" + epochs("{parts[0]}h{parts[1]}m{parts[2]}s;{stage}"), ""),
        ("von;Stadium\n" + epochs("{clock} Uhr;{stage}"), ""),
        ("Time (mm:ss),Stage\n00:00,W\n01:00,N2\n02:00,PS\n", ""),
        ("Time\tTime Stamp\tTime from Start\tAnn_Numeric\n" + epochs("{clock}\t1706831{t:03}\t{t}\t{code}"), ""),
        ("E\tOSTAGE\tSTAGE\tSTAGE_N\n" + epochs("{n}\t{stage}\t{stage}\t-{code}"), ""),
        ("Stage\n" + epochs("{stage}") + "Total: 5 epochs\n", "line 7: the summary"),
        ("Epoch;Time;Stage\n" + epochs("{n};{clock};{stage}") + ";;\nSumme;;5\n", "line 8: the summary"),
        ("Datum;Uhrzeit;Stadium\n" + epochs("01.02.2024;{clock};{stage}"), "keeps one date across midnight"),
        ("W\nW\n\nN2\nN2\nREM\n", ""),
        ("?!? x\n" + epochs("{stage}"), "line 1: '?!? x' is taken as a title"),
    ],
)
def test_hypnograms(file, text, warning):
    with collecting_warnings() as warnings:
        found = read_hypnogram(file(text), recording=night(), stage_codes=CODES)
    assert found.bouts == BOUTS
    assert said(warnings, warning), warnings
    assert identify(file(text)) == "hypnogram"


@pytest.mark.parametrize(
    ("text", "stages"),
    [
        ('stage\nW\n""\nN2\nN2\nR\n', "W Unscored N2 N2 REM"),
        (",stage\n0,W\n2,N2\n3,N2\n4,R\n", "W Unscored N2 N2 REM"),
        (",stage\n2024-02-02 00:00:00,N2\n2024-02-02 00:00:30,R\n", "Unscored Unscored Unscored N2 REM"),
        (
            "Signal ID: Profil\nRate: 30 s\n\n23:58:30,000; A\n23:59:00,000; N2\n00:00:30,000; Rem",
            "Artifact N2 N2 N2 REM",
        ),
    ],
)
def test_epochs_keep_their_place(file, text, stages):
    assert read_hypnogram(file(text), recording=night()).stages_at(range(15, 150, 30)).tolist() == stages.split()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("W\n\nN2\nN2\nREM\n", "line 2: empty rows are left out"),
        ("0\n" + epochs("{code}"), "one value too many"),
        ("tiempo,stage\n" + epochs("{t},{stage}"), "the first column is not used"),
    ],
)
def test_what_may_shift_the_stages_is_reported(file, text, warning):
    with pytest.warns(UserWarning, match=warning):
        read_hypnogram(file(text), recording=night(), stage_codes=CODES)


def test_rows_of_one_day_that_are_out_of_order_stay_in_it(file):
    path = file("Start,Duration\n01.02.2024 23:00:00,1\n01.02.2024 01:00:00,1\n")
    assert read_events(path, recording=night(86400, datetime(2024, 2, 1))).onset.tolist() == [3600, 82800]


@pytest.mark.parametrize("text", ["0 0 2 2 5\n", "".join(f"{at + 1}\t{code}\n" for at, code in enumerate("002255"))])
def test_codes_with_no_header_are_told_from_events(file, text):
    assert identify(file(text)) == "hypnogram"


def test_an_empty_stage_column_is_named(file):
    with pytest.raises(FileError, match="'Stage' is empty"):
        read_hypnogram(file("Epoch,Stage\n1,\n2,\n"))


def test_a_description_file_is_named_as_one(file):
    with pytest.raises(FileError, match=r"only explains the codes of a\.txt"):
        read_hypnogram(file("time 5\nW 5\nN2 2\n", "a_description.txt"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (events("{clock},{n},N2,Arousal,0:{d:05.2f},-,-,Left"), ""),
        ("Signal ID: Spindel\nStart Time: 01.02.2024 23:58:30\n\n" + events("{clock}-{until}; 13;Spindle"), ""),
        ("Export\nID:\t1\n" + "MCAP-A1\n" * 9 + "Time\tEvent\tDuration[s]\n" + events("{clock}\tMCAP-A1\t{d}"), ""),
        ("Start Time\tEnd Time\tTime From Start\n" + events("02/0{day}/24 {clock}\t02/0{day}/24 {until}\t{a}"), ""),
        ("Start date,Start time,End date,End time\n" + events("{day}.2.24,{clock},{day}.2.24,{until}"), ""),
        (",onset,duration\n" + events("{i},0 days 00:0{m}:{s:05.2f},{d}"), ""),
        (",0,1\n" + events("{i},{a},{d}"), ""),
        ("Start (mm:ss),Duration\n" + events("{m}:{s:05.2f},{ms:g} ms"), ""),
        ("Start,Duration (in ms)\n" + events("{a} s,{ms}"), ""),
        ("Start (ms),End\n10250,10750\n100500,101750\n120750,122750\n", ""),
        ("tmin,tmax\n" + events("{a},{b}"), ""),
        ("Start,Finish\n" + events("{a},{b}"), ""),
        (events("{a},{b},sp"), ""),
        ("Channel,Start,Duration\n" + events("C3,{a},{d}").replace("C3", "Average", 1), ""),
        ("Channel,Start,Duration\n" + events("C3,{a},{d}") + "Total,231.5,3.75\n", "line 5: the summary"),
        ("0,1\n" + events("{a},{d}"), "the titles that pandas writes"),
        ("No,Start,Duration\n" + events("{n},{a},{d}") + "Mean,77.2,1.25\n", "line 5: the summary ('Mean')"),
        ("Wonambi v7\nIndex,Start time,End time\nCount,3\nSD,,\n" + events("{n},{a},{b}"), "line 3: the summary"),
        ("x7!\n" + events("{a}\t{d}"), "line 1: 'x7!' is taken as a title"),
        (events("{a}\t{d}\t13.5\tspindle"), "read as onset, duration, unused, label"),
    ],
)
def test_event_lists(file, text, warning):
    with collecting_warnings() as warnings:
        assert [event[:2] for event in read_events(file(text), recording=night())] == SPANS
    assert said(warnings, warning), warnings
    assert identify(file(text)) == "events"


@pytest.mark.parametrize("titles", ["start_sample,duration_samples", "latency (samples),duration"])
def test_sample_numbers_take_the_rate_of_the_recording(file, titles):
    with pytest.warns(UserWarning, match="recording's 200 Hz"):
        found = read_events(file(f"{titles}\n2050,100\n"), recording=Recording.from_array(np.zeros(9000), 200))
    assert [event[:2] for event in found] == SPANS[:1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("type\tlatency\tduration\na\t2051\t100\n", "may be in samples"),
        ("Onset (ms),Duration\n10250,500\n", "may be in seconds or in the unit"),
        ("Onset (1/100 s),Duration (s)\n1025,0.5\n", "holds no times"),
        ("Start,Duration\n58:40.3,0.5\n", "line 2: '58:40.3' may have lost its hours"),
        ("1.5\t10.25\n0.5\t100.5\n2.0\t120.75\n", "onsets may be in column 1 or 2"),
        (events("1.0\t{a}"), "onsets may be in column 1 or 2"),
        (events("{n}\t{a}"), "onsets may be in column 1 or 2"),
    ],
)
def test_unclear_event_lists_are_refused(file, text, message):
    with pytest.raises(FileError, match=message):
        read_events(file(text), recording=night())


def test_no_break_spaces_in_labels_are_plain_ones(file, tmp_path):
    assert read_events(file("onset,label\n1,slow\xa0wave\xa0\n")).label.tolist() == ["slow wave"]
    book = openpyxl.Workbook()
    book.active.append(["onset", "label"])
    book.active.append([1, "slow\xa0wave\xa0"])
    book.save(tmp_path / "a.xlsx")
    assert read_events(tmp_path / "a.xlsx").label.tolist() == ["slow wave"]


def channels(recording):
    return [(name, one.unit, one.rate, one.read().tolist()) for name, one in recording.channels.items()]


@pytest.mark.parametrize(
    ("note", "rate"),
    [
        ("# fs = 2.500000e+02", 250),
        ("Sampling rate: 1 000 Hz", 1000),
        ("Sampling rate (kHz): 0,25", 250),
        ("Sample rate: 256.000", 256),
        ("Sampling rate: 1,000 Hz", 77),
        ("Rate: 4 ms", 77),
    ],
)
def test_a_rate_in_a_note(file, note, rate):
    path = file(f"{note}\nUnit: mV\nData:\n1.5\n2.5\n-3.5\n")
    assert channels(read_recording(path, rate=77 if rate == 77 else None)) == [
        ("Channel 1", "µV", rate, [1500, 2500, -3500])
    ]


def test_text_signals(file):
    def column(header, row):
        return file(header + "".join(row.format(i=at, ms=at / 5, x=x) + "\n" for at, x in enumerate(TWO[0])))

    with pytest.raises(OpenQuestion, match="--rate"):
        read_recording(column("Time\tC3\n", "{ms}\t{x}"))
    assert channels(read_recording(column(",0\n", "{i},{x}"), rate=9)) == [("0", "", 9, TWO[0].tolist())]
    assert channels(read_recording(column("Zeit in ms;C3 in µV\n", "{ms};{x}"))) == [
        ("C3", "µV", 5000, TWO[0].tolist())
    ]
    dated = column("Date,Time,C3\n", "14/03/2024,22:00:00.{i:03},{x}")
    with pytest.warns(UserWarning, match="Date holds no numbers"):
        assert read_recording(dated).start == datetime(2024, 3, 14, 22)
    sideways = file("".join(f"{name} {' '.join(map(str, row))}\n" for name, row in zip(["C3", "C4"], TWO, strict=True)))
    assert channels(read_recording(sideways, rate=9)) == [
        ("C3", "", 9, TWO[0].tolist()),
        ("C4", "", 9, TWO[1].tolist()),
    ]


def cell(*items):
    array = np.empty((1, len(items)), dtype=object)
    for at, item in enumerate(items):
        array[0, at] = item
    return array


@pytest.mark.parametrize(
    "variables",
    [
        {"data": {"trial": cell(TWO), "time": cell(TIMES), "label": cell("C3", "C4"), "sampleinfo": [1, 500]}},
        {"EEG": {"data": TWO, "times": TIMES * 1e3, "srate": 250,
                 "chanlocs": np.array([("C3",), ("C4",)], [("labels", "O")])}},
        {f"night_Ch{at}": {"title": f"C{at + 3}", "interval": 0.004, "values": TWO[at]} for at in (0, 1)},
        {"data": TWO.T, "hdr": {"Fs": [250, 250], "label": cell("C3", "C4")}},
    ],
)  # fmt: skip
def test_matlab_structs(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    assert channels(read_recording(tmp_path / "a.mat")) == [
        ("C3", "", 250, TWO[0].tolist()),
        ("C4", "", 250, TWO[1].tolist()),
    ]


def test_each_struct_has_its_own_rate_and_unit(tmp_path):
    savemat(tmp_path / "a.mat", {"eeg": {"x": TWO[0, :250], "fs": 250, "units": "mV"}, "emg": {"x": TWO[1], "fs": 500}})
    assert channels(read_recording(tmp_path / "a.mat")) == [
        ("eeg.x", "µV", 250, (1000 * TWO[0, :250]).tolist()),
        ("emg.x", "", 500, TWO[1].tolist()),
    ]


@pytest.mark.parametrize("packed", [False, True])
def test_the_size_limit_sees_inside_structs(tmp_path, monkeypatch, packed):
    savemat(tmp_path / "a.mat", {"eeg": {"x": np.zeros(200_000)}}, do_compression=packed)
    monkeypatch.setattr(limits, "ARRAY_BYTES", limits.MB)
    with pytest.raises(FileError, match="1 MB"):
        read_recording(tmp_path / "a.mat", rate=1)


def test_times_beside_an_array_give_its_rate_and_gaps(tmp_path):
    np.savez(tmp_path / "a.npz", x=TWO[0], fs=250, times=TIMES + (TIMES >= 1))
    assert read_recording(tmp_path / "a.npz").channels["x"].runs == [(0, 250), (2, 250)]
    np.save(tmp_path / "a.npy", np.c_[TIMES, TWO[0]])
    with pytest.warns(UserWarning, match="taken as the time"):
        assert channels(read_recording(tmp_path / "a.npy")) == [("Channel 1", "", 250, TWO[0].tolist())]
    np.save(tmp_path / "b.npy", np.rec.fromarrays([TIMES, TWO[0]], names="time,C3"))
    assert channels(read_recording(tmp_path / "b.npy")) == [("C3", "", 250, TWO[0].tolist())]


def test_a_quantity_keeps_its_unit():
    from quantities import mV

    assert channels(read_recording([1.0, 2.0] * mV, rate=1)) == [("Channel 1", "µV", 1, [1000, 2000])]
