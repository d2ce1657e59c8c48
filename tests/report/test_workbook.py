import csv
import re
import statistics
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape
from reviewing import marked, records, session_of, sheets
from synthetic import bursts

import spindlework as sw
from spindlework.core.markers import Markers
from spindlework.core.recording import Channels
from spindlework.core.table import Table
from spindlework.io.xlsx import workbook
from spindlework.io.xlsx.tables import write_tables

COLUMNS = ("Count", "Total duration (s)", "Mean duration (s)", "SD duration (s)")


def test_planted_bursts_give_the_numbers_worked_out_by_hand(tmp_path):
    """At the edge of a burst, half the window holds it, and 36% of that energy is in the band: the baseline used."""
    spans = [(5, 6), (12, 14), (20, 23), (35, 36), (37, 38), (50, 50.5), (59, 61), (70, 72), (95, 96), (110, 111)]
    hypnogram = sw.Hypnogram.from_epochs(["N2", "N3", "W", "N2", "N2"], 30)
    review = session_of(bursts(spans, seconds=130, noise=0.15), hypnogram=hypnogram).review()
    review.detect(sw.PowerInBand(threshold_sd=2), stages=["N2", "N3"])  # not 70-72, and 59-61 only up to 60
    review.refine(min_spikes=10)  # 50-50.5 has 7 peaks
    review.delete(at=110.5)
    review.merge_next(at=35.5)
    review.add(125, 126.5)
    review.adjust_duration(baseline_power=0.36 * 0.5 * 40**2 / 2)
    book = sheets(review.analyse(30).to_excel(tmp_path / "a.xlsx"))

    expected = [(3, 6, 2, 1), (2, 4, 2, 2**0.5), (None,) * 4, (1, 1, 1, None), (1, 1.5, 1.5, None)]
    epochs = records(book["Epochs"])
    assert [tuple(row[title] for title in COLUMNS) for row in epochs] == [
        pytest.approx(row, abs=0.03) for row in expected
    ]
    assert [(row["Epoch"], row["Start (s)"], row["Stage"], row["Analysed (s)"]) for row in epochs] == [
        (1, 0, "N2", 30), (2, 30, "N3", 30), (3, 60, "W", 0), (4, 90, "N2", 30), (5, 120, "N2", 10),
    ]  # fmt: skip
    n2, n3, total = records(book["Summary"])
    assert [(row["Stage"], row["Count"], row["Analysed (s)"]) for row in (n2, n3, total)] == [
        ("N2", 5, 70), ("N3", 2, 30), ("All", 7, 100),
    ]  # fmt: skip
    assert (total["Events per minute"], n3["Events per minute"]) == pytest.approx((4.2, 4))
    assert (total["Total duration (s)"], total["Time in events (%)"]) == pytest.approx((12.5, 12.5), abs=0.06)
    assert [row["Origin"] for row in records(book["Events"])] == [
        *["detected"] * 3,
        "merged",
        "detected",
        "detected",
        "added",
    ]
    page = next(iter(book.values()))
    assert [row[1] for row in page if row[0] == "Events left"] == [9, 8, 7, 7]
    assert next(row for row in page if row[0] == "Total")[3:5] == (100, 7)


def test_the_layout(tmp_path):
    review = session_of(bursts([]), start=datetime(2020, 1, 2, 23, 59, 50)).review()
    review.import_events(sw.Events([12.345], 1))
    book = openpyxl.load_workbook(review.analyse().to_excel(tmp_path / "a.xlsx"))
    assert book.sheetnames == ["C3 spindle", "Epochs", "Events", "Summary"]
    assert [cell.value for cell in book["Epochs"][1]] == [
        "Channel", "Event type", "Epoch", "Start (s)", "Stage", "Analysed (s)", *COLUMNS,
    ]  # fmt: skip
    assert {book[title].freeze_panes for title in book.sheetnames[1:]} == {"A2"}
    assert book["Events"]["G2"].value == datetime(2020, 1, 3, 0, 0, 2, 345_000)
    page = book.worksheets[0]
    assert "A1:J1" in {str(cells) for cells in page.merged_cells.ranges}  # the title spans the page
    plotted = [page[chart.series[0].val.numRef.f.partition("!")[2].replace("$", "")] for chart in page._charts]
    assert [[cell.value for (cell,) in cells] for cells in plotted] == [[1, 0, 0, 0], [1, 0, 0, 0]]


@given(
    st.lists(st.tuples(st.floats(0, 115), st.floats(0, 4)), max_size=25),
    st.sampled_from([0.7, 2.5, 30, 45, 1000]),
    st.lists(st.sampled_from(["W", "N2", "REM"]), min_size=12, max_size=12),
)
def test_epochs_and_stages_add_up_to_the_totals(events, epoch, labels):
    review = marked([], hypnogram=sw.Hypnogram.from_epochs(labels, 10))
    for start, length in events:
        review.add(start, start + length if length > 0.01 else None)
    result, durations = review.analyse(epoch), review.events.duration
    for title, total in (("Count", len(durations)), ("Total duration (s)", durations.sum()), ("Analysed (s)", 120)):
        sums = np.nansum(result.epochs[title]), result.summary[title][:-1].sum(), result.summary[title][-1]
        assert sums == pytest.approx((total,) * 3)
    for number, sd in zip(result.epochs["Epoch"], result.epochs["SD duration (s)"], strict=True):
        own = durations[result.events["Epoch"] == number].tolist()
        assert sd == pytest.approx(statistics.stdev(own) if len(own) > 1 else np.nan, nan_ok=True, abs=1e-9)


def test_an_event_on_an_epoch_edge_belongs_to_the_later_one():
    assert marked([(0.3, 5), (30, 31)]).analyse(0.1).events["Epoch"].tolist() == [4, 301]


def test_a_time_range_keeps_the_epoch_numbers():
    epochs = marked([(10, 11), (44, 46), (50, 51), (70, 71)]).analyse(time_range=(45, 75)).epochs
    assert [(row[2], row[5], row[6]) for row in epochs.rows()] == [(2, 15, 1), (3, 15, 1)]


def test_epochs_come_from_an_epochs_channel_unless_a_length_is_given():
    plain = sw.Recording.from_array(bursts([]), 256, ["C3"])
    marks = Channels([Markers("Epochs", "marker", np.array([5.0, 25, 100]))])
    review = sw.Session(sw.Recording(plain.channels, marks)).review()
    review.import_events(sw.Events([1, 30, 40, 110], 1))
    assert [(row[2], row[3], row[6]) for row in review.analyse().epochs.rows()] == [
        (0, 0, 1),
        (1, 5, 0),
        (2, 25, 2),
        (3, 100, 1),
    ]
    assert review.analyse(60).epochs["Count"].tolist() == [3, 1]


def test_epochs_can_follow_the_clock():
    review = session_of(bursts([]), start=datetime(2020, 1, 2, 13, 59, 20)).review()
    review.import_events(sw.Events([39, 40], 0.5))
    epochs = review.analyse(60, align_to_clock=True).epochs
    assert (epochs["Start (s)"].tolist(), epochs["Count"].tolist()) == ([0, 40, 100], [1, 1, 0])


def test_long_tables_continue_on_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 101)
    with pytest.warns(sw.SpindleworkWarning, match="continues on Epochs 2"):
        book = sheets(marked([(119.5, 120)]).analyse(0.5).to_excel(tmp_path / "a.xlsx"))
    rows = [row for title in ("Epochs", "Epochs 2", "Epochs 3") for row in records(book[title])]
    assert [row["Epoch"] for row in rows] == list(range(1, 241)) and rows[-1]["Count"] == 1


NAMES = [
    "=1+1",
    "+A1",
    "@SUM(A1)",
    "a'b\"c",
    "two\nlines",
    "bell\x07",
    "$x^$",
    "a/b\\c:[*?]",
    "脳波",
    "_x0041_",
    "'" * 3,
    "Epochs",
    "😴" * 40,
]


@pytest.mark.filterwarnings("ignore:The font lacks")
def test_text_stays_text(tmp_path):
    recording = sw.Recording.from_array([bursts([(10, 11)], seconds=30)] * len(NAMES), 256, NAMES)
    session = sw.Session(recording)
    for name in NAMES:
        session.review(name, name).detect(sw.PowerInBand(band=(12, 15)))
    result = session.analyse()
    book = openpyxl.load_workbook(result.to_excel(tmp_path / "a.xlsx"))
    assert [[unescape(cell.value) for cell in row[:2]] for row in book["Events"][2 : len(NAMES) + 1]] == [
        [name] * 2 for name in NAMES
    ]
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert len({title.lower() for title in book.sheetnames}) == len(NAMES) + 3
    assert max(len(title.encode("utf-16-le")) for title in book.sheetnames) <= 62
    for path in result.to_csv(tmp_path / "a.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "+A", "@"))]
    pictures = session.analyse(reviews=session.reviews[6:9]).to_plots(tmp_path / "a.svg")
    assert [path.parent for path in pictures] == [tmp_path] * 3
    scope = {"recording": recording}
    exec(session.to_script(), scope)
    assert scope["session"].events == session.events


def test_excel_is_told_to_keep_unusual_spaces(tmp_path):
    write_tables(tmp_path / "a.xlsx", {"Notes": Table({"Text": ["a b", " c", "d ", "e  f", "g\nh"]})})
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        kept = re.findall('<t xml:space="preserve">([^<]*)', book.read("xl/worksheets/sheet1.xml").decode())
    assert kept == [" c", "d ", "e  f", "g\nh"]


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots_come_in_three_formats(tmp_path, ending, start):
    (path,) = marked([(10, 11)]).analyse().to_plots(tmp_path / f"a.{ending}", dpi=40)
    assert path.read_bytes().startswith(start)


def test_the_workbook_keeps_within_what_excel_reads(tmp_path):
    recording = sw.Recording.from_array(bursts([]), 256, ["_x0041_" + "a" * 300], start=datetime(1899, 12, 30))
    review = sw.Session(recording).review()
    review.import_events(sw.Events([12.5], 1))
    book = openpyxl.load_workbook(review.analyse().to_excel(tmp_path / "a.xlsx"))
    assert book.sheetnames[0].startswith("x0041_")
    assert {len(chart.title.tx.rich.p[0].r[0].t) for chart in book.worksheets[0]._charts} == {255}
    assert book["Events"]["G2"].value == "1899-12-30 00:00:12.500"


def test_an_export_with_a_wrong_argument_writes_nothing(tmp_path):
    result = marked([(10, 11)]).analyse()
    with pytest.raises(sw.SpindleworkError, match=r"must end in \.csv"):
        result.to_csv(tmp_path / "a.xlsx")
    with pytest.raises(sw.SpindleworkError, match="dpi must be at least"):
        result.to_plots(tmp_path / "a.png", dpi=0)
    (tmp_path / "a_summary.csv").mkdir()
    with pytest.raises(sw.SpindleworkError, match="not a file"):
        result.to_csv(tmp_path / "a.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["a_summary.csv"]
