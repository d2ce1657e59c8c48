"""Compare each published method with Wonambi's on the DREAMS spindle excerpts, in N2 and N3.

    python scripts/compare_wonambi.py [METHOD ...]

Martin's and Lacourse's methods work in windows, which Wonambi places half a step from ours. They are compared as they
are, and again with our windows moved to the same places.

The first run installs Wonambi in the temporary folder and takes a few minutes. Its results are kept there.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np
import wonambi_peer
from measuring import exit_code, report

from spindlework.analysis.agreement import Counts, match
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings
from spindlework.core.waveform import Waveform
from spindlework.detect.base import Detector
from spindlework.detect.registry import detector

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import dreams  # noqa: E402

LEAST_F1 = 0.9
THEIR_NAMES = {name.lower(): name for name in wonambi_peer.SPINDLE_METHODS}
THEIR_NAMES |= {"massimini2004": "Massimini2004", "massimini2004-aasm": "AASM/Massimini2004"}
# Where our defaults follow Wonambi's manual, these give what its code does. It measures durations one sample short,
# which costs the two methods that work in windows their shortest events.
OUR_SETTINGS = {
    "nir2011": {"smooth": 0.0},
    "wamsley2012": {"min_duration": 0.3, "max_duration": 3.0},
    "martin2013": {"min_duration": 0.75},
    "ray2015": {"max_duration": 10.0},
    "lacourse2018": {"min_duration": 0.4},
    "concordia": {"order": 2, "threshold_sd": 3.0, "max_duration": 3.0, "ceiling_sd": None},
}
WINDOW_SHIFTS = {"martin2013": 0.5, "lacourse2018": -0.5}
"""By how many steps Wonambi reports a window later than the time that it is centred on."""


def their_options(name: str, rate: float) -> dict:
    if name.startswith("massimini"):
        return {"invert": True}  # it looks for the positive half first
    attribute, high = {"ray2015": ("det_butter", 35), "lacourse2018": ("det_butter2", 30)}.get(name, ("", 0))
    return {attribute: {"freq": (0.3, 0.499 * rate)}} if high >= rate / 2 else {}  # it fails where ours adapts


def their_events(name: str, excerpt: dreams.Excerpt) -> Events:
    rate = excerpt.signal.rate
    found = wonambi_peer.detect(
        THEIR_NAMES[name], excerpt.signal.read(), rate, pieces=excerpt.gate, options=their_options(name, rate)
    )
    return Events.between(found["starts"], found["ends"]).fused()


def with_their_windows(ours: Detector, excerpt: dreams.Excerpt) -> Events:
    """Our events when the signal starts half a step later, and is timed as Wonambi times it."""
    rate = excerpt.signal.rate
    skipped = round(ours.step / 2 * rate)
    samples = excerpt.signal.read()[skipped:]
    signal = Waveform("EEG", "µV", Grid(rate, skipped / rate, len(samples)), lambda first, stop: samples[first:stop])
    found = excerpt._replace(signal=signal).detect(ours)
    shift = WINDOW_SHIFTS[ours.name] * ours.step
    return Events.between(found.onset + shift, found.end + shift)


def report_agreement(label: str, triples: list[tuple[Events, Events, Intervals]], target: float | None) -> None:
    errors = []
    for found, reference, _ in triples:
        own, other = match(found, reference).T
        errors += [found.onset[own] - reference.onset[other], found.end[own] - reference.end[other]]
    pooled = Counts.pooled(dreams.count_matches(*triple) for triple in triples)
    edge = 1000 * np.median(np.abs(np.concatenate(errors)))
    report(
        f"{label}: {pooled.found} and {pooled.reference} events, edges {edge:.0f} ms apart",
        pooled.f1,
        "F1",
        at_least=target,
    )


def accuracy(name: str, excerpts: list[dreams.Excerpt]) -> str:
    counts = Counts.pooled(excerpt.count(excerpt.detect(detector(name))) for excerpt in excerpts)
    return f"F1 {counts.f1:.2f}, precision {counts.precision:.2f}, recall {counts.recall:.2f}"


def compare_method(name: str, excerpts: list[dreams.Excerpt]) -> None:
    ours = detector(name, **OUR_SETTINGS.get(name, {}))
    pairs = [(excerpt, their_events(name, excerpt)) for excerpt in excerpts]
    triples = [(excerpt.detect(ours), theirs, excerpt.gate) for excerpt, theirs in pairs]
    report_agreement(name, triples, None if name in WINDOW_SHIFTS else LEAST_F1)
    if name in WINDOW_SHIFTS:
        # Wonambi's Martin drifts where a step is not a whole number of samples, so that excerpt is left out here.
        steady = [pair for pair in pairs if (ours.step * pair[0].signal.rate).is_integer()]
        triples = [(with_their_windows(ours, excerpt), theirs, excerpt.gate) for excerpt, theirs in steady]
        report_agreement(f"    same windows, {len(steady)} excerpts", triples, LEAST_F1)
    if ours.finds == "spindle":
        their_f1 = Counts.pooled(excerpt.count(theirs) for excerpt, theirs in pairs).f1
        print(f"    against the scorer, at the defaults: {accuracy(name, excerpts)}; Wonambi's F1 {their_f1:.2f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=f"any of {', '.join(THEIR_NAMES)}")
    names = parser.parse_args().methods or list(THEIR_NAMES)
    if unknown := set(names) - set(THEIR_NAMES):
        parser.error(f"Wonambi has no method {min(unknown)}")
    data = Path(os.environ.get("SPINDLEWORK_DATA") or ROOT.parent / "shared" / "data")
    if not (data / "dreams-spindles").is_dir():
        parser.error(f"{data} has no folder dreams-spindles; set SPINDLEWORK_DATA")
    with collecting_warnings():  # both programs get the excerpts with their artifacts
        for name in names:
            compare_method(name, dreams.excerpts(data))
        if len(names) == len(THEIR_NAMES):
            print(f"wavelet, which Wonambi lacks, against the scorer: {accuracy('wavelet', dreams.excerpts(data))}")
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
