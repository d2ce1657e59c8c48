"""One channel of 72 h at 1 kHz: from file to workbook, tenfold scaling, edits among many events, and the window.

The memory of the other methods on such a file is measured by `benchmark_methods.py --long`.
"""

import argparse
import importlib.util
import operator
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
from measuring import (
    as_installed,
    best_time,
    exit_code,
    peak_private_memory,
    print_machine,
    report,
    scratch_folder,
    write_long_edf,
)

import spindlework as sw
from spindlework.analysis.kinds.registry import ANALYSES
from spindlework.core.notices import collecting_warnings

HOURS, RATE, EVENTS, EDITS = 72, 1000, 50_000, 2_000
Files = tuple[Path, Path]
Timer = Callable[..., float]


def whole_run(files: Files) -> None:
    file, hypnogram = files
    command = [sys.executable, "-m", "spindlework", "run", file, "--stages", "NREM", "--out", file.with_suffix(".xlsx")]
    analyses, environment = ["--analysis", ",".join(ANALYSES.names())], as_installed(file.parent)
    flags = {"From file to workbook": ["--hypnogram", hypnogram]}
    for species in ("mouse", "human")[: 2 if importlib.util.find_spec("yasa") else 1]:
        flags[f"The same, staged as a {species} and with every analysis"] = [
            "--set",
            f"stage.species={species}",
            *analyses,
        ]
    for name, own in flags.items():
        run = partial(subprocess.run, [*command, *own], check=True, capture_output=True, env=environment)
        report(name, best_time(run, 2), "s")
        if sys.platform == "linux":
            report("    its private memory", peak_private_memory([*command, *own], environment), "MB", at_most=200)


def marks(count: int, seconds: float) -> sw.Events:
    """Evenly spread, with lengths from 0.5 to 1.5 s."""
    return sw.Events((np.arange(count) + 0.1) * seconds / count, np.random.default_rng(0).uniform(0.5, 1.5, count))


def stages(files: Files, imported: int | None) -> Iterator[tuple[str, Callable[[], object]]]:
    """Each stage in turn, to be called before the next is asked for."""
    session, place = sw.Session(*files, reopen=False), files[0].with_suffix("")
    review, results = session.review("C3"), []
    if imported:
        yield "Import", partial(review.import_events, marks(imported, session.recording.duration))
    else:
        yield "Open", partial(sw.Session, *files, reopen=False)
        yield "Detect", partial(review.detect, stages="NREM")
        yield "Another threshold", partial(review.change, "detect", threshold_sd=1.1)
    yield "Refine", partial(review.refine, min_spikes=1, threshold_sd=0.1)
    yield "Edit", partial(review.delete, float(review.events.middle[len(review.events) // 2]))
    yield "Duration", review.adjust_duration
    yield "Analyse", lambda: results.append(review.analyse())
    yield "Save", partial(session.save, overwrite=True)
    yield "Reopen", partial(sw.Session, files[0])
    yield "Workbook", partial(results[0].to_excel, place.with_suffix(".xlsx"))
    yield "CSV", partial(results[0].to_csv, place.with_suffix(".csv"))
    yield "Events table", partial(results[0].to_events, place.with_suffix(".tsv"))
    yield "Plots", partial(results[0].to_plots, place.with_suffix(".png"))
    session.path.unlink()


def scaling(title: str, small: tuple, large: tuple, timed: Timer, repeats: int) -> None:
    seconds: dict[str, tuple[list[float], list[float]]] = {}
    for _ in range(repeats):
        for side, case in enumerate((small, large)):
            for name, work in stages(*case):
                seconds.setdefault(name, ([], []))[side].append(timed(work, 1))
    print(title)
    for name, (few, many) in seconds.items():
        report(f"    {name} ({min(few):.3g} s, then {min(many):.3g} s)", min(many) / min(few), "x", at_most=12)


def editing(files: Files, timed: Timer) -> None:
    session = sw.Session(*files, reopen=False)
    review = session.review("C3")
    review.import_events(marks(EVENTS, session.recording.duration))
    review.adjust_duration()
    session.save(overwrite=True)
    middles = review.events.middle[1000::1000].tolist()
    edits = {
        "Delete": review.delete,
        "Add": lambda at: review.add(at - 0.2, at + 0.2),
        "Move": lambda at: review.move(at, end=at + 0.4),
        "Merge": review.merge_next,
        "Undo": lambda _: review.undo(),
    }
    for name, edit in edits.items():
        times = [timed(lambda at=at, edit=edit: (edit(at), session.save()), 1) for at in middles[:15]]
        report(
            f"{name} among {len(review.events):,} events, and saving", 1000 * statistics.median(times), "ms", at_most=50
        )
    session.path.unlink()


def replaying(files: Files, timed: Timer) -> None:
    """A change of threshold under many edits, and opening that work again."""
    session = sw.Session(*files, reopen=False)
    review = session.review("C3")
    with collecting_warnings():
        review.detect(sw.PowerInBand(threshold_sd=0.15))
    count, events = len(review.events), review.events[:: len(review.events) // EDITS][:EDITS]
    for number, (onset, end) in enumerate(zip(events.onset.tolist(), events.end.tolist(), strict=True)):
        at = (onset + end) / 2
        edits = (
            (review.delete, at),
            (review.confirm, at),
            (review.move, at, at),
            (review.add, at, end),
            (review.merge_next, at),
        )
        operator.call(*edits[number % len(edits)])
    session.save(overwrite=True)
    levels = cycle((0.16, 0.15))
    with collecting_warnings():
        taken = timed(lambda: (review.change("detect", threshold_sd=next(levels)), session.save()))
    report(f"Apply with {count:,} events and {EDITS:,} edits, and saving", taken, "s", at_most=0.5)
    report("Reopening that work", timed(partial(sw.Session, files[0])), "s", at_most=0.5)
    session.path.unlink()


def window(files: Files, timed: Timer) -> tuple[float, float]:
    """The seconds to open and draw, and the median for a page. It draws off screen."""
    from matplotlib.backend_bases import KeyEvent

    from spindlework.ui import Workbench

    opened = []

    def open_and_draw() -> None:
        opened.append(Workbench(sw.Session(*files, reopen=False)))
        opened[0].figure.canvas.draw()

    opening = timed(open_and_draw, 1)
    canvas = opened[0].figure.canvas
    page = partial(canvas.callbacks.process, "key_press_event", KeyEvent("key_press_event", canvas, "pagedown"))
    return opening, statistics.median(timed(page, 1) for _ in range(30))


def main() -> int:
    parts = ("run", "length", "events", "edit", "replay", "window")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a busy machine")
    options = parser.parse_args()
    chosen, timed = (
        options.only or parts,
        partial(best_time, clock=time.process_time if options.cpu else time.perf_counter),
    )
    print_machine()
    with scratch_folder() as folder:
        os.environ |= {"MPLBACKEND": "Agg", "SPINDLEWORK_CONFIG_DIR": str(folder)}
        long, night = (
            write_long_edf(folder / f"{name}.edf", hours, RATE)
            for name, hours in (("long", HOURS), ("night", HOURS / 10))
        )
        if "run" in chosen:
            whole_run(long)
        if "window" in chosen:
            (opening, paging), (_, usual) = window(long, timed), window(night, timed)
            report("Opening the window", opening, "s", at_most=3)
            report(f"A page ({1000 * paging:.0f} ms), over one in a night", paging / usual, "x", at_most=1.2)
        if "length" in chosen:
            scaling("Ten times the length", (night, None), (long, None), timed, options.repeats)
        if "events" in chosen:
            scaling("Ten times the events", (long, EVENTS // 10), (long, EVENTS), timed, options.repeats)
        if "edit" in chosen:
            editing(long, timed)
        if "replay" in chosen:
            replaying(long, timed)
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
