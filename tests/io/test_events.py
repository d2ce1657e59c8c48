"""Reading and writing event lists, in which text stays text."""

import csv
from datetime import UTC, datetime, time, timedelta

import numpy as np
import openpyxl
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from texts import night

from spindlework.core.errors import FileError, SettingError
from spindlework.core.events import Events
from spindlework.core.notices import collecting_warnings
from spindlework.core.table import Table
from spindlework.io.delimited import write_table
from spindlework.io.events import EVENT_FORMATS, read_events, to_mne, to_neo, write_events
from spindlework.io.identify import identify

EVENTS = Events(
    [0.000001, 10.5, 86400.25], [0.5, 0, 1.125], label=["spindle", "mark", "seizure"], channel=["C3", "", "C4"]
)
AWKWARD = [
    "=1+1", "+49", "-5", "@home", "'=quoted", "'plain", 'say "hi"', "a,b;c\td", "two\nlines", "cr\r\nlf", " padded ",
    "n/a", "#1", "*", "$x$/\\", "睡眠 µV", "bell\x07", "12", "_x0041_", "a@@b", "", ".", "onset",
]  # fmt: skip
WHOLE = [("bids", ".tsv"), ("csv", ".csv"), ("xlsx", ".xlsx"), ("edf", ".edf")]


def text_file(folder, text):
    (folder / "events.txt").write_text(text, encoding="utf-8")
    return folder / "events.txt"


@pytest.mark.parametrize(
    ("format", "ending"), [(name, end) for name, one in EVENT_FORMATS.items() for end in one.endings]
)
@pytest.mark.parametrize("count", [0, 1, 3])
def test_round_trip(tmp_path, format, ending, count):
    events = EVENTS[:count]
    with collecting_warnings() as warnings:
        path = write_events(events, tmp_path / f"a{ending}", format=format)
    lost = {"markers": "text or durations or channels", "start-end": "channels", "spike2": "channels"}.get(format)
    assert [f"events' {lost}." in warning for warning in warnings] == ([True] if lost and count else [])
    if lost:
        events = events.replacing(channel="")
    assert read_events(path) == (Events(events.onset) if format == "markers" else events)
    assert identify(path) == "events"


@pytest.mark.parametrize(
    ("format", "ending"), [*WHOLE, ("start-end", ".csv"), ("start-end", ".txt"), ("spike2", ".txt")]
)
def test_awkward_labels_come_back_whole(tmp_path, format, ending):
    labels = [label for label in AWKWARD if ending not in (".edf", ".xlsx") or label == label.strip()]
    events = Events(np.arange(len(labels)), 0.5, label=labels, channel="=C3" if (format, ending) in WHOLE else "")
    assert list(read_events(write_events(events, tmp_path / f"a{ending}", format=format))) == list(events)


@given(
    st.lists(st.text(st.characters(codec="utf-8"), max_size=6), min_size=1, max_size=3),
    st.sampled_from([".csv", ".tsv"]),
)
def test_any_label_comes_back_whole(tmp_path_factory, labels, ending):
    events = Events(np.arange(len(labels)), 0.5, label=labels)
    assert list(read_events(write_events(events, tmp_path_factory.getbasetemp() / f"any{ending}"))) == list(events)


@given(
    st.lists(st.tuples(st.integers(0, 2_000_000), st.sampled_from([0, 6000, 5055, 1020, 990_000])), max_size=4),
    st.sampled_from(["bids", "csv", "start-end"]),
)
def test_times_with_three_decimals_are_not_taken_for_thousands(tmp_path_factory, milliseconds, format):
    events = Events(*np.reshape(milliseconds, (-1, 2)).T / 1000, label="a")
    path = tmp_path_factory.getbasetemp() / ("times.tsv" if format == "bids" else "times.csv")
    assert read_events(write_events(events, path, format=format)) == events


def test_a_spreadsheet_finds_no_formula(tmp_path):
    write_table(Table({"=name": ["=1+1", " @a", "µV"], "value": [-1.5, np.nan, 3.0]}), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["'=name", "value"], ["'=1+1", "-1.5"], ["' @a", ""], ["µV", "3"]]


def test_bids_columns_and_the_state_list(tmp_path):
    write_events(EVENTS[1:], tmp_path / "a.tsv", extra=Table({"stage": ["N2", None]}))
    assert (tmp_path / "a.tsv").read_bytes() == (
        b"onset\tduration\ttrial_type\tchannel\tstage\n10.5\t0\tmark\tn/a\tN2\n86400.25\t1.125\tseizure\tC4\tn/a\n"
    )
    write_events(EVENTS[2].replacing(channel=""), tmp_path / "a.txt", format="spike2")
    assert (tmp_path / "a.txt").read_bytes() == b"Time\tCode\tText\n86400.25\t1\tseizure\n86401.375\t0\tseizure\n"


def test_many_long_annotations_all_come_back_from_edf(tmp_path):
    events = Events(
        np.arange(350) / 6, 0.1, label=[f"a label of far more than forty characters, é {n}" for n in range(350)]
    )
    recording = night(60, datetime(2024, 2, 1, 22, 0, 0, 250_000))
    path = write_events(events, tmp_path / "a.edf", recording=recording)
    assert read_events(path, recording=recording) == events
    with pyedflib.EdfReader(str(path)) as reader:
        onsets, _, texts = reader.readAnnotations()
    assert texts.tolist() == events.label.tolist()
    np.testing.assert_allclose(onsets, events.onset, atol=1e-6)


@pytest.mark.parametrize(("format", "ending"), [("edf", ".edf"), ("mne", ".txt")])
def test_mne_opens_what_is_written(tmp_path, format, ending):
    mne = pytest.importorskip("mne")
    theirs = mne.read_annotations(write_events(EVENTS, tmp_path / f"a{ending}", format=format))
    found = read_events(theirs)
    assert (found.onset.tolist(), found.end.tolist()) == (EVENTS.onset.tolist(), EVENTS.end.tolist())
    assert [label.partition("@@")[0] for label in found.label] == EVENTS.label.tolist()
    assert format == "edf" or found == EVENTS  # MNE links a channel only where the same EDF file holds it


@pytest.mark.parametrize("ending", [".txt", ".csv"])
def test_what_mne_writes_is_read(tmp_path, ending):
    mne = pytest.importorskip("mne")
    theirs = to_mne(EVENTS[:2])
    assert read_events(theirs) == EVENTS[:2]
    start = night().start.replace(tzinfo=UTC)
    mne.Annotations(theirs.onset, theirs.duration, theirs.description, start, theirs.ch_names).save(
        tmp_path / f"a{ending}"
    )
    assert read_events(tmp_path / f"a{ending}", recording=night()) == EVENTS[:2]


def test_pandas_and_neo(tmp_path):
    assert read_events(to_neo(EVENTS).rescale("ms")) == EVENTS
    pandas = pytest.importorskip("pandas")
    frame = pandas.read_csv(write_events(EVENTS, tmp_path / "a.tsv"), sep="\t")
    assert (frame.onset.tolist(), frame.channel.isna().tolist()) == (EVENTS.onset.tolist(), [False, True, False])
    assert read_events(EVENTS.to_dataframe()) == EVENTS


def test_quoted_labels_among_spaces(tmp_path):
    events = read_events(text_file(tmp_path, '1.5  2.5 "a b" \n3.0 3.0 c \n'))
    assert [event[:3] for event in events] == [(1.5, 1, "a b"), (3, 0, "c")]


def test_text_after_the_second_comma_is_the_label(tmp_path):
    events = read_events(text_file(tmp_path, "1.5, 2.5, woke, then slept; twice\n3.0, 3.0, mark\n"))
    assert [event[:3] for event in events] == [(1.5, 1, "woke, then slept; twice"), (3, 0, "mark")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("12,5\n30,2\n", "may be two numbers, or one with a decimal comma"),
        ("1.0\t2.0\n10.0\t12.0\n20.0\t19.5\n", "line 3: the end lies before the start"),
        ("1.0\t2.0\n", "durations or end times"),
        ("onset,duration\n1,5,0,5\n", "line 2: it has 4 cells"),
        ("onset,duration,label\n1,5,0,5,a\n", "line 2: commas seem to part both"),
        ("start,end\n5,4\n", "line 2: it ends at 4 s"),
        ("start_sample,end_sample\n5,40\n", "holds no times"),
        ("onset,onset\n1,2\n", "two columns titled"),
        ("onset,duration\n1700000000.5,1\n", "line 2: .* too large"),
        ('onset,duration\n"1,020",0.5\n', "line 2: the mark in '1,020'"),
        ("label,channel\na,C3\n", "no column of onsets"),
        ("Time\tCode\tText\n1\t1\ta\n2\t1\ta\n", "line 3: onsets"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(FileError, match=message):
        read_events(text_file(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Start (s),End (s),Duration (s)\n10.0,10.5,500\n", "line 2: the duration doesn't match"),
        ("inizio,durata\n10.0,0.5\n", "line 1: these titles are not known"),
    ],
)
def test_what_is_doubtful_gets_a_warning(tmp_path, text, message):
    with pytest.warns(UserWarning, match=message):
        assert [event[:2] for event in read_events(text_file(tmp_path, text))] == [(10, 0.5)]


def test_other_encodings(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes("1.0,2.0,Éveil\n".encode() + "3.0,4.0,Éveil\n".encode("cp1252"))
    assert read_events(path).label.tolist() == ["Éveil", "Éveil"]
    path.write_bytes("1.0,2.0,a\n3.0,4.0,веретено\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="line 2: the text is read as Windows-1252"):
        assert read_events(path).onset.tolist() == [1, 3]
    path.write_bytes("1.0,2.0,a\n".encode("utf-16")[:-1])
    with pytest.raises(FileError, match="cut off"):
        read_events(path)


def test_a_wrong_format_or_ending_is_named(tmp_path):
    with pytest.raises(SettingError, match="Choose from bids"):
        write_events(EVENTS, tmp_path / "a.tsv", format="xml")
    with pytest.raises(SettingError, match=r"must end in \.edf"):
        write_events(EVENTS, tmp_path / "a.tsv", format="edf")


def test_the_events_sheet_of_a_workbook_may_be_continued(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Threshold", 1.5])
    for title, row in (("Events", ["C3", "spindle", 1, 1.5, 2, 0.5]), ("Events 2", ["C4", "seizure", 1, 9, 12, 3])):
        sheet = book.create_sheet(title)
        sheet.append(["Channel", "Event type", "Event", "Onset (s)", "End (s)", "Duration (s)", "Stage"])
        sheet.append([*row, "N2"])
    book.save(tmp_path / "a.xlsx")
    assert read_events(tmp_path / "a.xlsx") == Events(
        [1.5, 9], [0.5, 3], label=["spindle", "seizure"], channel=["C3", "C4"]
    )
    assert identify(tmp_path / "a.xlsx") == "events"


@pytest.mark.parametrize(
    "column",
    [
        np.array([True, False]),
        np.array([False, 0.0], dtype=object),
        np.array([1_700_000_000_123_456, 1]),
        np.array([0.5, 2048], dtype=np.float16),
        ["n/a", datetime(2024, 3, 1, 6)],
        [datetime(2024, 3, 1, 6), 5.5],
        [time(6), timedelta(hours=25)],
        ["=1+1", None],
    ],
)
def test_further_columns_keep_their_kind_in_a_workbook(tmp_path, column):
    write_events(Events([1.5, 3], 0.25), tmp_path / "a.xlsx", extra=Table({"own": column}))
    _, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["Events"].values
    assert [row[3:] for row in rows] == [(1.5, 1.75, 0.25, column[0]), (3, 3.25, 0.25, column[1])]
    assert [type(row[6]) is bool for row in rows] == [isinstance(cell, bool | np.bool_) for cell in column]
