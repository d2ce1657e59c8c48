"""What a release offered keeps working. interface.txt lists it: a release adds lines, and no line ever changes.

Classes are reached as users reach them, so they may move. Additions, such as a keyword with a default, pass.
"""

import argparse
import inspect
from pathlib import Path

import pytest
from synthetic import bursts

import spindlework as sw
from spindlework.cli.methods import records_by_stage
from spindlework.cli.program import build_parser
from spindlework.review.selection import Selection
from spindlework.ui import Workbench

LINES = Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines()
COMMANDS = [line.split()[1:] for line in LINES if line.startswith("spindlework ")]
SETTINGS = [line for line in LINES if " =" in line]
NAMES = [line for line in LINES if line not in SETTINGS and not line.startswith("spindlework ")]


@pytest.fixture(scope="module")
def owners():
    """An instance of each public class."""
    spindles = [(start, start + 1) for start in range(5, 240, 10)]
    recording = sw.Recording.from_array(bursts(spindles, rate=128, seconds=240, amplitude=25, noise=4), 128, ["C3"])
    session = sw.Session(recording, sw.Hypnogram([(0, 240, "N2")]))
    review = session.review("C3")
    review.detect()
    result, marks = review.analyse(), sw.Events([start for start, _ in spindles], 1.0)
    return {
        "sw": sw,
        "Session": session,
        "Review": review,
        "Result": result,
        "Workbench": Workbench(session),
        "Events": marks,
        "Hypnogram": session.hypnogram,
        "Recording": recording,
        "Waveform": recording.channels["C3"],
        "Intervals": review.analysed,
        "Table": result.events,
        "Fit": review.calibrate(marks, (0, 240)),
        "Agreement": sw.compare(marks, marks),
        "Scoring": session.scoring,
        "Preview": review.preview(),
    }


def breaks(released, function):
    """The arguments by which a call written for the released signature could now fail or mean something else."""
    old = inspect.signature(eval(f"lambda {released}: None")).parameters
    new = inspect.signature(function).parameters
    in_order = [name for name, one in new.items() if one.kind <= one.POSITIONAL_OR_KEYWORD]
    gathering = {one.kind for one in new.values() if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)}

    def is_kept(place, was):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            return was.kind in gathering
        now = new.get(was.name)
        return (
            now is not None
            and now.kind in (was.kind, was.POSITIONAL_OR_KEYWORD)
            and (was.kind == was.KEYWORD_ONLY or in_order.index(was.name) == place)
            and was.default in (was.empty, now.default)
        )

    required = [name for name, one in new.items() if one.default is one.empty and one.kind not in gathering]
    lost = [was.name for place, was in enumerate(old.values()) if not is_kept(place, was)]
    return lost + [name for name in required if name not in old]


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, *, c=2, **more: None, []),
        (lambda a=0, b=1, c=2, *, new=3, **others: None, []),
        (lambda a, new=0, b=1, *, c=2, **more: None, ["b"]),
        (lambda a, b=2, *, c=2, **more: None, ["b"]),
        (lambda a, *, b=1, c=2, **more: None, ["b"]),
        (lambda a, /, b=1, *, c=2, **more: None, ["a"]),
        (lambda a, b=1, *, c, new: None, ["c", "more", "new"]),
        (lambda a, b=1, *, renamed=2, **more: None, ["c"]),
    ],
)
def test_additions_pass_and_changes_do_not(function, broken):
    assert breaks("a, b=1, *, c=2, **more", function) == broken


def test_names_and_arguments_are_kept(owners):
    broken = {}
    for line in NAMES:
        path, called, arguments = line.removesuffix(")").partition("(")
        owner, name = path.split(".")
        if name not in dir(owners[owner]):
            broken[path] = "gone"
        elif called and (lost := breaks(arguments, getattr(owners[owner], name))):
            broken[path] = lost
    assert broken == {}


def test_commands_keep_their_flags_and_the_order_of_their_files():
    (chooser,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for command in {command for command, *_ in COMMANDS}:
        released = [word for name, *words in COMMANDS if name == command for word in words]
        actions = chooser.choices[command]._actions
        flags = {flag for action in actions for flag in action.option_strings}
        assert {word for word in released if word[0] == "-"} - flags == set(), command
        files = [word for word in released if word[0] != "-"]
        assert [action.metavar for action in actions if not action.option_strings][: len(files)] == files, command
        required = {(action.option_strings or [action.metavar])[0] for action in actions if action.required}
        assert required - set(released) == set(), command


def test_settings_keep_their_names_and_defaults():
    records, offered = {"detect": Selection} | records_by_stage(), set()
    for part in {line.partition(".")[0] for line in SETTINGS}:
        described = (records.get(part) or sw.detector(part)).describe()
        offered |= {f"{part}.{name} = {one.show(one.default)}".strip() for name, one in described.items()}
    assert sorted(set(SETTINGS) - offered) == []
