import json
import os
import subprocess
import sys

import numpy as np
import pytest
from reviewing import night, records, sheets

import spindlework as sw
from spindlework.cli import main


@pytest.fixture
def folder(tmp_path, monkeypatch):
    night(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def call(line):
    return main(line.split())


def test_run_gives_what_python_gives_and_saves_no_session(folder):
    flags = "--hypnogram night.txt --stages N2,N3 --set duration.baseline_sd=0,2 --set refine.min_spikes=15 --epoch 60"
    assert call(f"run night.edf --channel c3 {flags} --out a.xlsx --events a.tsv --save-recipe a.toml") == 0
    review = sw.Session("night.edf", "night.txt").review("C3")
    review.detect(stages=["N2", "N3"])
    review.refine(min_spikes=15)
    review.adjust_duration(0.2)
    assert sheets("a.xlsx") == sheets(review.analyse(60).to_excel("b.xlsx"))
    assert (folder / "a.tsv").read_text(encoding="utf-8").startswith("onset\tduration\ttrial_type\tchannel\t")
    assert sw.read_events("a.tsv").onset.tolist() == review.events.onset.tolist()
    assert not list(folder.glob("*.json"))
    assert call("run night.edf --hypnogram night.txt --recipe a.toml --out c.xlsx") == 0
    assert sheets("c.xlsx") == sheets("a.xlsx")


def test_run_takes_every_eeg_channel_and_keeps_each_event_with_its_measures(folder):
    assert call("run night.edf --out a.xlsx --events a.tsv") == 0
    by_event = {
        (row["Channel"], row["Onset (s)"]): row["Amplitude (µV)"] for row in records(sheets("a.xlsx")["Events"])
    }
    rows = records([line.split("\t") for line in (folder / "a.tsv").read_text(encoding="utf-8").splitlines()])
    assert {(row["channel"], float(row["onset"])): float(row["amplitude_uv"]) for row in rows} == by_event
    assert len(by_event) == 10


def test_saved_work_is_exported_on_request_and_never_replaced(folder, capsys):
    assert call("run night.edf --channel C3 --save-session") == 0
    session = sw.Session("night.edf")
    session.review("C3").delete(10.5)
    saved = session.save().read_bytes()
    assert call("run night.edf --reviewed --events a.tsv") == 0
    assert len(sw.read_events("a.tsv")) == 4
    assert call("run night.edf --channel C3 --events a.tsv") == 0
    assert "--reviewed" in capsys.readouterr().err
    assert call("run night.edf --channel C3 --save-session") == 1
    assert session.path.read_bytes() == saved


def test_a_saved_review_gives_its_own_recipe_and_script(folder):
    assert call("run night.edf --set detect.threshold_sd=2.5 --save-session") == 0
    assert call("run night.edf.spindlework.json --channel C4 --save-recipe a.toml --save-script a.py") == 0
    assert "threshold_sd = 2.5" in (folder / "a.toml").read_text(encoding="utf-8")
    exec((folder / "a.py").read_text(encoding="utf-8"), {})
    assert {row["Channel"] for row in records(sheets("a.xlsx")["Events"])} == {"C4"}


def test_the_stages_flag_gates_every_detection(folder):
    flags = "--hypnogram night.txt --stages N3 --set detect-2.band=11-16"
    assert call(f"run night.edf --channel C3 {flags} --events a.xlsx") == 0
    assert sw.read_events("a.xlsx").onset.round().tolist() == [100]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--event-type seizures", "no preset for 'seizures'"),
        ("--artifacts absamp", "add --exclude-artifacts"),
        ("--exclude-artifacts", "deviant is left out"),
        ("--event-type Seizure", ""),
        ("--event-type theta --set detect.band=4-8", ""),
    ],
)
def test_a_flag_that_does_less_than_it_seems_to_is_warned_of_once(folder, capsys, flags, message):
    assert call(f"run night.edf {flags}") == 0
    assert [message in line for line in capsys.readouterr().err.splitlines()] == [True] * bool(message)


def test_a_run_needs_no_console(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        codes = [call(line) for line in ("run night.edf --rate 5 --events a.tsv", "run absent.edf", "--help")]
    assert codes == [0, 1, 0] and len(sw.read_events("a.tsv")) == 10


def test_imported_events_go_through_the_later_stages(folder):
    (folder / "marks.csv").write_text("onset,duration\n10.2,0.6\n80,1\n", encoding="utf-8")
    assert call("run night.edf --channel C3 --import-events marks.csv --set refine --events a.tsv") == 0
    assert sw.read_events("a.tsv").onset.tolist() == [10.2]


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("run absent.edf", 1, "does not exist"),
        ("run empty.edf", 1, "is empty"),
        ("run foreign.edf", 1, "foreign.edf"),
        ("run night.edf --channel Oz", 1, "Choose from C3, C4"),
        ("run night.edf --stages N2", 1, "--hypnogram"),
        ("run night.edf --hypnogram night.txt --stages N9", 1, "no stage 'N9'"),
        ("run night.edf --set detect.band=100-128", 1, "Nyquist"),
        ("run night.edf --set detect.min_duration=-1", 1, "at least 0"),
        ("run night.edf --set detect.nothing=1", 1, "no setting 'nothing'"),
        ("run night.edf --set threshold_sd=1", 1, "STAGE.NAME=VALUE"),
        ("run night.edf --method nobody", 1, "no method 'nobody'"),
        ("run night.edf --epoch 0", 1, "epoch must be at least"),
        ("run night.edf --events night.edf", 1, "never written to"),
        ("run night.edf --hypnogram night.txt --events night.txt", 1, "never written to"),
        ("run night.edf --events a.tsv --out a.doc", 1, ".xlsx"),
        ("run night.edf --reviewed", 1, "no saved review"),
        ("run ~$night.edf", 1, "does not exist"),
        ("run *.edf", 1, "Name one file"),
        ("run night.edf --events a.tsv --events-format nobody", 1, "no format 'nobody'"),
        ("run night.edf --events other.edf", 1, "never written to"),
        ("run night.edf --plots night.txt/a.png", 1, "is not a folder"),
        ("run night.edf --import-events a_events.csv --out a.csv", 1, "never written to"),
        ("run night.edf --reviewed --recover --session night.edf", 1, "must end in .json"),
        ("run night.edf --reviewed --recover --session view.json", 1, "not saved work"),
        ("calibrate night.edf --channel C3 --marks a_events.csv --out a.toml --plots a.doc", 1, ".png"),
        ("run night.edf --out b.csv --events b_events.csv", 2, "Two outputs"),
        ("run night.edf --import-events a_events.csv --set detect.band=8-10", 2, "place of a method"),
        ("run night.edf --session work.json", 2, "--save-session"),
        ("run night.edf other.edf", 2, "spindlework run --help"),
        ("run night.edf --epoch long", 2, "--epoch"),
        ("run night.edf --reviewed --stages N2", 2, "--stages"),
        ("run", 2, "FILE"),
        ("walk", 2, "invalid choice"),
        ("compare night.txt absent.tsv", 1, ""),
        ("methods nobody", 1, "Choose from"),
    ],
)
def test_bad_input_gets_one_line_and_harms_nothing(folder, capsys, line, code, message):
    (folder / "empty.edf").touch()
    (folder / "foreign.edf").write_bytes(bytes(range(256)) * 8)
    (folder / "other.edf").write_bytes((folder / "night.edf").read_bytes())
    (folder / "a_events.csv").write_bytes(b"onset,duration\n10,1\n")
    (folder / "view.json").write_bytes(b"{}")
    (folder / "old.xlsx").write_bytes(b"old")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert call(line + " --out old.xlsx" * (line.startswith("run") and "--out" not in line)) == code
    (error,) = capsys.readouterr().err.splitlines()
    assert error.startswith("Error: ") and message in error
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_cut_off_recording_gives_what_is_whole_with_a_warning(folder, capsys):
    (folder / "cut.edf").write_bytes((folder / "night.edf").read_bytes()[: 768 + 1024 * 50 + 99])
    assert call("run cut.edf --channel C3 --events a.tsv") == 0
    assert capsys.readouterr().err.startswith("Warning: ")
    assert len(sw.read_events("a.tsv")) == 3


def test_info_as_json(folder, capsys):
    assert call("info night.edf --hypnogram night.txt --json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["format"], facts["start"], facts["duration"]) == ("edf", "2020-01-02T22:00:00", 120)
    assert facts["stages"] == {"W": 30, "N2": 60, "N3": 30}
    first = facts["waveforms"][0]
    assert first | {"first": None} == {
        "name": "C3",
        "rate": 256,
        "unit": "µV",
        "samples": 30720,
        "first": None,
        "runs": [[0, 30720]],
    }
    assert first["first"] == sw.read_recording("night.edf").channels["C3"].read()[:3].tolist()
    assert call("info night.txt --json") == 0
    assert json.loads(capsys.readouterr().out)["stages"] == facts["stages"]


def test_info_takes_an_array_with_stage_codes_for_a_hypnogram(folder, capsys):
    np.save("labels.npy", [2, 3, 3, 1])
    assert call("info labels.npy --stage-codes 1=REM,2=W,3=NREM --stage-length 2.5 --json") == 0
    assert json.loads(capsys.readouterr().out)["stages"] == {"W": 2.5, "NREM": 5, "REM": 2.5}


def test_compare_prints_the_agreement(folder, capsys):
    (folder / "a.csv").write_text("onset,duration\n1,1\n5,1\n9,1\n20,1\n", encoding="utf-8")
    (folder / "b.csv").write_text("onset,duration\n1.2,1\n30,1\n", encoding="utf-8")
    assert call("compare a.csv b.csv --json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert [figures[name] for name in ("precision", "recall", "f1")] == pytest.approx([0.25, 0.5, 1 / 3])


@pytest.mark.parametrize("command", ["demo", "review", "run", "info", "methods", "compare", "calibrate", "batch"])
def test_help_has_examples(command, capsys):
    assert main([command, "--help"]) == 0
    assert f"examples:\n  spindlework {command}" in capsys.readouterr().out


def test_a_console_without_micro_signs_and_a_run_without_heavy_imports(folder):
    code = (
        "import sys, spindlework as sw; from spindlework.cli import main; [getattr(sw, name) for name in sw.__all__];"
        "assert 'openpyxl' not in sys.modules; main('run night.edf --out a.xlsx'.split()); main(['info', 'night.edf']);"
        "assert not {'matplotlib', 'neo', 'mne', 'pandas'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, done.stderr) == (0, b"") and b" uV " in done.stdout


def test_the_demo_runs_all_five_stages(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    assert "synthetic" in capsys.readouterr().out
    page = next(iter(sheets(tmp_path / "night.xlsx").values()))
    assert {"Detect", "Refine", "Edit", "Duration", "Analyse"} <= {row[0] for row in page}
    assert (tmp_path / "night.png").stat().st_size > 10_000


def test_spike2_and_edf_copies_of_a_real_recording_give_the_same_events(data, tmp_path):
    edf = [data / "edf/psg_15min.edf", "--hypnogram", data / "edf/psg_15min_scoring.edf", "--channel", "EEG Fpz-Cz"]
    sources = [[data / f"spike2/psg_15min.{ending}", "--channel", "EEG 1"] for ending in ("smrx", "smr")]
    found = []
    for source in (*sources, edf):
        flags = [*source, "--stages", "NREM", "--out", tmp_path / "a.xlsx", "--events", tmp_path / "a.tsv"]
        assert main(["run", *map(str, flags)]) == 0
        events = sw.read_events(tmp_path / "a.tsv")
        found.append([*events.onset, *events.end])
    assert len(found[0]) > 40 and found[0] == found[1] == pytest.approx(found[2], abs=1e-5)
