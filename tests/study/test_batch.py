"""What a batch writes, from planted bursts."""

import csv
import os
import shutil

import numpy as np
import openpyxl
import pytest
from synthetic import bursts, write_edf

import spindlework as sw
from spindlework.cli import main
from spindlework.io.xlsx import workbook
from spindlework.study import working
from spindlework.study.entries import as_paths, gather

pytestmark = pytest.mark.usefixtures("done_here")


def sheet(path, title, *columns):
    header, *rows = openpyxl.load_workbook(path)[title].values
    return [tuple(row[header.index(column)] for column in columns) for row in rows]


def test_a_manifest_gives_tidy_tables_with_the_users_columns(tmp_path, night):
    night("a.edf", 5, ["C3", "C4"])
    night("b.edf", 8)
    (tmp_path / "scored.txt").write_text("W\nN2\nN2\nN3\n", encoding="utf-8")
    (tmp_path / "list.csv").write_text(
        "subject,recording,hypnogram,channels,dose,Count\n"
        '007,a.edf,scored.txt,"C3,C4",2.5,x\n=1+1,b.edf,scored.txt,,,y\n',
        encoding="utf-8",
    )
    path = sw.batch(tmp_path / "list.csv", tmp_path / "out", stages="NREM", epoch=60).path
    assert sheet(path, "Recordings", "Recording", "subject", "dose", "Count (manifest)", "Channel", "Count") == [
        ("a", "007", 2.5, "x", "C3", 2), ("a", "007", 2.5, "x", "C4", 2), ("b", "=1+1", None, "y", "C3", 5)
    ]  # fmt: skip
    stages = sheet(path, "Stages", "subject", "Stage", "Analysed (s)", "Count", "Events per minute")
    assert stages[-2:] == [("=1+1", "N2", 60, 5, 5), ("=1+1", "N3", 30, 0, 0)]
    assert sheet(path, "Epochs", "Recording", "Epoch", "Count")[-2:] == [("b", 1, 3), ("b", 2, 2)]
    assert sheet(path, "Sleep", "dose", "TST (min)") == [(2.5, 1.5), (None, 1.5)]
    assert sheet(path, "Recordings", "Mean frequency (Hz)")[0][0] == pytest.approx(13.5, abs=0.1)
    assert ("detect", "stages", "NREM") in sheet(path, "Settings", "Section", "Setting", "Value")
    assert sheet(path, "Problems", "Message") == []
    assert sheet(tmp_path / "out/workbooks/b.xlsx", "Summary", "Count")[-1] == (5,)


def test_bad_files_stop_nothing_and_set_the_exit_code(tmp_path, night, capsys):
    night("in/good.edf")
    night("in/other.edf", channels=["Fz"])
    (tmp_path / "in/empty.edf").touch()
    cut = night("in/cut.edf")
    cut.write_bytes(cut.read_bytes()[:-50])
    assert main(["batch", str(tmp_path / "in"), "--channel", "C3", "--out", str(tmp_path / "out")]) == 1
    printed = capsys.readouterr()
    assert "2 of 4 recordings done, 2 failed" in printed.out
    assert "Failed: other: There is no channel 'C3'" in printed.err
    assert sheet(tmp_path / "out/study.xlsx", "Problems", "Recording", "Kind") == [
        ("empty", "Failure"), ("other", "Failure"), ("cut", "Warning")
    ]  # fmt: skip


def test_a_fault_of_ours_is_one_recordings_failure(tmp_path, night, monkeypatch):
    monkeypatch.setattr(working, "tables_of", lambda *_, **__: 1 / 0)
    with pytest.warns(sw.SpindleworkWarning, match="1 recording failed"):
        study = sw.batch(night("a.edf"), tmp_path / "out")
    assert "ZeroDivisionError" in study.failures["a"]
    assert sheet(study.path, "Recordings", "Count") == []


def test_recordings_of_one_name_are_kept_apart(tmp_path, night):
    for count, name in enumerate(["x/day1/night.edf", "x/day2/NIGHT.edf", "y/day2/night.edf", "y/day2/night.rec"], 1):
        night(f"in/{name}", count)
    study = sw.batch(tmp_path / "in", tmp_path / "out")
    names = study.recordings["Recording"].tolist()
    assert names[:2] == ["day1_night", "x_day2_NIGHT"]
    assert [sheet(tmp_path / f"out/workbooks/{name}.xlsx", "Summary", "Count")[-1][0] for name in names] == [1, 2, 3, 4]


def test_two_animals_in_one_file(tmp_path, night):
    night("cage.edf", 4, ["EEG 1", "EEG 2"])
    (tmp_path / "list.csv").write_text("recording;channels;rat\ncage.edf;EEG 1;A\ncage.edf;EEG 2;B", encoding="utf-8")
    path = sw.batch(tmp_path / "list.csv", tmp_path / "out").path
    assert sheet(path, "Recordings", "Recording", "rat", "Count") == [("cage_EEG 1", "A", 4), ("cage_EEG 2", "B", 3)]


def test_hypnograms_are_found_by_name_but_never_guessed(tmp_path, night):
    for name in ("a", "b", "c"):
        night(f"in/{name}.edf", 5)
    for name, stages in (("a.txt", "N2 W W W"), ("b.txt", "N2 N2 W W"), ("b_scoring.txt", "W N2 W W")):
        (tmp_path / "in" / name).write_text(stages.replace(" ", "\n"), encoding="utf-8")
    with pytest.warns(sw.SpindleworkWarning, match="2 recordings failed"):
        study = sw.batch(tmp_path / "in", tmp_path / "out", stages="N2")
    assert sheet(study.path, "Recordings", "Hypnogram", "Count") == [("a.txt", 3)]
    assert "b.txt, b_scoring.txt" in study.failures["b"]
    assert "no sleep stages" in study.failures["c"]
    with pytest.warns(sw.SpindleworkWarning, match="this batch alone, without a, c"):
        study = sw.batch(tmp_path / "in/b*.edf", tmp_path / "out", stages="N2", hypnogram="{name}_scoring.txt")
    assert study.recordings["Count"].tolist() == [2]
    with pytest.raises(sw.SpindleworkError, match="several recordings"):
        sw.batch(tmp_path / "in", tmp_path / "out", hypnogram=tmp_path / "in/a.txt")


def test_real_files_in_three_formats_give_the_same_counts(tmp_path, data):
    for name in ("edf/psg_15min.edf", "edf/psg_15min_scoring.edf", "spike2/psg_15min.smr", "spike2/psg_15min.smrx"):
        shutil.copy(data / name, tmp_path)
    table = sw.batch(tmp_path, tmp_path / "out", stages="NREM").recordings
    rows = np.isin(table["Channel"], ["EEG Fpz-Cz", "EEG 1"])
    assert table["Recording"][rows].tolist() == ["psg_15min_edf", "psg_15min_smr", "psg_15min_smrx"]
    assert table["Analysed (s)"][rows].tolist() == [600] * 3
    assert len(set(table["Count"][rows])) == 1


def test_hours_of_the_clock_line_up_across_recordings(tmp_path, night):
    files = night("a.edf", 8, clock="23.59.00"), night("b.edf", 8, clock="13.20.00")
    path = sw.batch(files, tmp_path / "out", recipe={"analyse": {"epoch": 3600, "align_to_clock": True}}).path
    assert sheet(path, "Epochs", "Recording", "Clock time (h)", "Analysed (s)", "Count") == [
        ("a", 23, 60, 6), ("a", 0, 60, 2), ("b", 13, 120, 8)
    ]  # fmt: skip


def test_an_outlier_is_flagged_in_the_workbook(tmp_path, night):
    files = [night(f"{index}.edf", count) for index, count in enumerate([1, 1, 1, 1, 9])]
    path = sw.batch(files, tmp_path / "out").path
    assert sheet(path, "Problems", "Recording", "Message") == [("4", "C3: High density (median 0.5 per minute)")]


def test_epochs_past_excels_limit_go_whole_to_csv(tmp_path, night, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 200)
    files = [night("a.edf", 3), night("b.edf", 4)]
    with pytest.warns(sw.SpindleworkWarning, match="240 rows"):
        path = sw.batch(files, tmp_path / "out", epoch=1).path
    assert "study_epochs.csv" in sheet(path, "Epochs", "Notice")[0][0]
    with (tmp_path / "out/study_epochs.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), sum(float(row["Count"]) for row in rows)) == (240, 7)
    sw.batch(files, tmp_path / "out")
    assert not (tmp_path / "out/study_epochs.csv").exists()


def test_a_manifest_called_study_is_not_written_over(tmp_path, night):
    book = openpyxl.Workbook()
    book.active.append(["recording"])
    book.active.append([night("a.edf").name])
    book.save(tmp_path / "study.xlsx")
    with pytest.raises(sw.SpindleworkError, match="is an input file"):
        sw.batch(tmp_path / "study.xlsx", tmp_path)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [("", 2, "Name recordings"), ("none.edf", 1, "does not exist"), (".", 1, "holds no recordings"),
     ("--rebuild", 1, "no batch to rebuild"), ("--rebuild --stages N2", 2, "only --out"),
     (". --jobs 0", 1, "at least 1"), (". --jobs 2 --scheduler x", 2, "not allowed")],
)  # fmt: skip
def test_a_wrong_call_gets_one_line_and_writes_nothing(tmp_path, monkeypatch, capsys, words, code, message):
    monkeypatch.chdir(tmp_path)
    assert main(["batch", *words.split(), "--out", "out"]) == code
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


def test_patterns_take_each_recording_once(tmp_path, night):
    session = sw.Session(night("Study [1]/a.edf", 4))
    session.review().detect()
    session.save()
    night("Study [1]/x/y/b.edf", 5)
    (tmp_path / "Study [1]/a.txt").write_text("N2\n" * 4, encoding="utf-8")
    for index, pattern in enumerate(["*", "**/*.edf"]):
        study = sw.batch(tmp_path / "Study [1]" / pattern, tmp_path / f"out{index}")
        assert sheet(study.path, "Recordings", "Recording", "Count") == [("a", 4), ("b", 5)]
    with pytest.raises(sw.SpindleworkError, match="bdf matches no file"):
        sw.batch([tmp_path / "Study [1]", tmp_path / "*.bdf"], tmp_path / "out")


def test_the_parts_of_a_recording_and_a_repeated_manifest_count_once(tmp_path, night):
    parts = [tmp_path / f"a.{ending}" for ending in ("eeg", "vhdr", "vmrk")]
    for path in parts:
        path.touch()
    (tmp_path / "list.csv").write_text("recording\nb.edf\n", encoding="utf-8")
    entries = gather(as_paths([*parts, tmp_path / "list.csv", tmp_path / "list.csv"]), None, None)
    assert [entry.recording.name for entry in entries] == ["b.edf", "a.vhdr"]


@pytest.mark.skipif(os.name == "nt", reason="links need special rights on Windows")
def test_a_linked_folder_is_not_left_out_in_silence(tmp_path, night):
    night("in/a.edf")
    (tmp_path / "in/more").symlink_to(night("far/b.edf").parent)
    with pytest.warns(sw.SpindleworkWarning, match="more is a link"):
        sw.batch(tmp_path / "in", tmp_path / "out")
    with pytest.warns(sw.SpindleworkWarning, match="more is a link"):
        study = sw.batch([tmp_path / "in", tmp_path / "in/more"], tmp_path / "out")
    assert study.recordings["Recording"].tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("ranges", "counted", "excluded", "share"),
    [
        ([[0, 60], [60, 120]], None, 12, 10),
        ([[0, 100], [60, 120]], None, 12, 10),
        ([[0, 60], [60, 120]], [0, 86], 6, 7),
    ],
)
def test_excluded_time_counts_once_over_all_detections(tmp_path, ranges, counted, excluded, share):
    samples = bursts([(5, 6), (65, 66)], rate=100)
    samples[8000:9200] += 600 * np.sin(2 * np.pi * 2 * np.arange(1200) / 100)
    first, second = ({"time_range": span, "exclude_artifacts": True} for span in ranges)
    recipe = {
        "detect": first,
        "detect-2": second,
        "artifacts": [{"preset": "absamp"}],
        "analyse": {"time_range": counted},
    }
    row = sw.batch(write_edf(tmp_path / "a.edf", {"C3": samples}, 100), tmp_path / "out", recipe=recipe).recordings
    assert (row["Excluded (s)"][0], row["Excluded (%)"][0]) == pytest.approx((excluded, share), abs=0.5)


def test_an_offset_that_does_not_apply_is_reported(tmp_path, data):
    study = sw.batch(data / "spike2/psg_15min.smr", tmp_path / "out", offset=60)
    assert "are not moved" in study.problems["Message"][0]
