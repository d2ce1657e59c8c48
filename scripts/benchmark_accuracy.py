"""Accuracy of the presets, the consensus detector, calibration and review in order of doubt, and their time.

    python scripts/benchmark_accuracy.py [presets] [detector] [calibration] [review] [time] [--data FOLDER]

All but the time need the DREAMS spindle excerpts (Devuyst et al., EMBC 2011) in FOLDER/dreams-spindles. The presets
also need the other recordings that docs/trust.md names.
"""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from measuring import best_time, exit_code, print_machine, report, scratch_folder, write_long_edf

from spindlework.analysis.agreement import Counts, inside
from spindlework.analysis.calibration import Sample, calibrate
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings
from spindlework.detect import running
from spindlework.detect.base import Detector, Subject
from spindlework.detect.consensus import LEVELS, Consensus
from spindlework.detect.power_in_band import PowerInBand
from spindlework.detect.registry import detector
from spindlework.detect.spike_count import SpikeCount
from spindlework.io.recordings import read_recording

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
import dreams  # noqa: E402
from preset_accuracy import score_presets  # noqa: E402

Excerpts = Sequence[dreams.Excerpt]
THRESHOLDS = np.round(np.arange(0.3, 0.71, 0.05), 2)
SHARES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1)


def print_row(title: str, cells: Sequence[object]) -> None:
    print(f"{title:<44}" + "".join(f"{cell:>9.3f}" if isinstance(cell, float) else f"{cell:>9}" for cell in cells))


def print_scores(title: str, counts: Sequence[Counts]) -> float:
    pooled = Counts.pooled(counts)
    print_row(title, [*(part.f1 for part in counts), pooled.f1, pooled.precision, pooled.recall])
    return pooled.f1


def score_detector(excerpts: Excerpts) -> None:
    print_row("F1 against scorer 1, by excerpt", [*(one.number for one in excerpts), "pooled", "prec.", "recall"])
    print_row("Marks", [len(inside(one.marks, one.scored)) for one in excerpts])
    names = "consensus", "lacourse2018", "moelle2011", "power-in-band"
    found = {name: [one.detect(detector(name)) for one in excerpts] for name in names}
    found["Scorer 2"] = [one.second_marks for one in excerpts]
    scores = {name: print_scores(name, list(map(dreams.Excerpt.count, excerpts, found[name]))) for name in found}
    unseen = print_scores("consensus, each excerpt left out", [left_out(one, excerpts) for one in excerpts])
    print("F1 against scorer 2, over the whole excerpts")
    for name in names:
        pairs = zip(excerpts, found[name], strict=True)
        print_scores(name, [dreams.count_matches(events, one.second_marks, one.gate) for one, events in pairs])
    report("Consensus, pooled F1", scores["consensus"], at_least=0.75)
    report("Consensus, pooled F1 with each excerpt left out", unseen)


def left_out(excerpt: dreams.Excerpt, excerpts: Excerpts) -> Counts:
    """Choose the levels and then the threshold on the other excerpts, and score on this one."""
    method, others = Consensus(), [one for one in excerpts if one is not excerpt]
    measured = {one.number: one.measure(method) for one in excerpts}

    def at_marks(one: dreams.Excerpt, name: str) -> np.ndarray:
        middles = inside(one.marks, one.scored).middle
        return getattr(measured[one.number].extra["evidence"], name).peaks(middles, middles)[1]

    levels = {
        name: float(np.percentile(np.concatenate([at_marks(one, name) for one in others]), 25)) for name in LEVELS
    }
    weighed = {n: method.weigh(m.subject, m.extra["evidence"], m.extra["peak"], levels) for n, m in measured.items()}

    def count(one: dreams.Excerpt, threshold: float) -> Counts:
        return one.count(method.changed(threshold=threshold).decide(weighed[one.number]))

    best = max(THRESHOLDS, key=lambda threshold: Counts.pooled(count(one, threshold) for one in others).f1)
    chosen = ", ".join(f"{name} {level:.2g}" for name, level in levels.items())
    print(f"  without excerpt {excerpt.number}: {chosen}, threshold {best:g}")
    return count(excerpt, best)


def score_calibration(excerpts: Excerpts) -> None:
    starts: dict[str, Detector] = {
        "power-in-band, defaults": PowerInBand(),
        "power-in-band, 3 SD": PowerInBand(threshold_sd=3),
        "consensus, defaults": Consensus(),
        "consensus, 0.8": Consensus(threshold=0.8),
        "lacourse2018, defaults": detector("lacourse2018"),
        "moelle2011, defaults": detector("moelle2011"),
        "moelle2011, 3 SD": detector("moelle2011", threshold_sd=3),
    }
    print_row("F1 on the unseen half, starting from", ["before", "singly", "pooled"])
    scores = {title: dreams.calibrated_on_halves(start, excerpts) for title, start in starts.items()}
    for title, row in scores.items():
        print_row(title, row)
    usual, poor = scores["power-in-band, defaults"], scores["power-in-band, 3 SD"]
    for way in ("singly", "pooled"):
        report(f"Calibration from the defaults, {way}: gain in F1", getattr(usual, way) - usual.before, at_least=-0.02)
        report(f"Calibration from 3 SD, {way}: gain in F1", getattr(poor, way) - poor.before, at_least=0.10)


def score_review(excerpts: Excerpts) -> None:
    for method in (PowerInBand(), Consensus()):
        curves = dreams.simulated_review(method, excerpts)
        longest = len(curves["doubt"]) - 1
        steps = [round(share * longest) for share in SHARES]
        print_row(f"{method.name}: F1 after this many decisions", steps)
        for order, curve in curves.items():
            print_row(f"  {dreams.ORDERS[order]}", [float(curve[min(step, len(curve) - 1)]) for step in steps])
        for order in ("time", "events"):
            for share in (0.25, 0.5, 0.75, 1):
                decisions, needed = dreams.decisions_to_match(curves, order, share)
                title = f"  {dreams.ORDERS[order]}, {decisions} decisions; doubt, {needed}"
                report(title, needed / decisions, at_most=0.5 if share == 0.5 else None)


def time_a_night(hours: float = 8.0) -> None:
    with scratch_folder() as folder:
        signal = read_recording(write_long_edf(folder / "night.edf", hours)[0]).channels["C3"]
        subject, samples, method = Subject(signal, signal.coverage), signal.read(), Consensus()

        def detect(chosen: Detector) -> Events:
            return running.decide(chosen, running.measure(chosen, subject))

        ours = best_time(lambda: detect(method))
        report(f"Consensus, {hours:g} h at {signal.rate:g} Hz, from the file", ours, "s")
        try:
            import yasa
        except ImportError:
            print("YASA is not installed, so there is no ratio. Install it with: pip install yasa")
        else:
            logging.disable(logging.WARNING)
            theirs = best_time(lambda: yasa.spindles_detect(samples, signal.rate), repeats=2)
            report(f"YASA {yasa.__version__}, the same samples, from memory", theirs, "s")
            report("Consensus over YASA", ours / theirs, "×", at_most=1)
        marks = detect(method)
        for start, refine in ((PowerInBand(threshold_sd=3), None), (PowerInBand(), SpikeCount()), (method, None)):

            def fit(start: Detector = start, refine: SpikeCount | None = refine) -> None:
                calibrate([Sample(running.measure(start, subject), marks, Intervals(0, signal.end))], start, refine)

            title = f"Calibrating {start.name}{' and Refine' if refine else ''} to {len(marks):,} marks"
            report(title, best_time(fit, repeats=1), "s", at_most=10)


def main() -> int:
    scorers = {"detector": score_detector, "calibration": score_calibration, "review": score_review}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help="presets, detector, calibration, review or time; all by default"
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("SPINDLEWORK_DATA") or ROOT.parent / "shared/data")
    arguments = parser.parse_args()
    parts = arguments.parts or ["presets", *scorers, "time"]
    if unknown := set(parts) - {"presets", *scorers, "time"}:
        parser.error(f"there is no part {min(unknown)!r}")
    print_machine()
    for part in parts:
        print()
        with collecting_warnings():
            if part == "time":
                time_a_night()
            elif not (arguments.data / "dreams-spindles").is_dir():
                print(f"Skipped {part}: {arguments.data} has no folder dreams-spindles. Give --data.")
            elif part == "presets":
                score_presets(arguments.data)
            else:
                scorers[part](dreams.excerpts(arguments.data))
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
