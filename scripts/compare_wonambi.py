"""Compare each published method with Wonambi's on the DREAMS spindle excerpts, in N2 and N3.

    python scripts/compare_wonambi.py [METHOD ...]

The first run installs Wonambi in the temporary folder and takes a few minutes. Its results are kept there.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np
import wonambi_peer
from measuring import exit_code, report

from spindlework.analysis.agreement import Counts, count_matches, match
from spindlework.core.events import Events
from spindlework.detect.registry import detector

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import dreams  # noqa: E402

LEAST_F1 = 0.9
THEIR_NAMES = {name.lower(): name for name in wonambi_peer.SPINDLE_METHODS}
THEIR_NAMES |= {"massimini2004": "Massimini2004", "massimini2004-aasm": "AASM/Massimini2004"}
# Where our defaults follow Wonambi's manual, these give what its code does.
OUR_SETTINGS = {
    "nir2011": {"smooth": 0.0},
    "wamsley2012": {"min_duration": 0.3, "max_duration": 3.0},
    "martin2013": {"min_duration": 0.75, "max_duration": 3.0},
    "ray2015": {"max_duration": 10.0},
    "concordia": {"order": 2, "threshold_sd": 3.0, "max_duration": 3.0, "ceiling_sd": None},
}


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


def compare_method(name: str, excerpts: list[dreams.Excerpt]) -> None:
    ours = detector(name, **OUR_SETTINGS.get(name, {}))
    counts, scored, errors = [], [], []
    for excerpt in excerpts:
        found, reference = excerpt.detect(ours), their_events(name, excerpt)
        counts.append(count_matches(found, reference, excerpt.gate))
        scored.append((excerpt.count(excerpt.detect(detector(name))), excerpt.count(reference)))
        own, other = match(found, reference).T
        errors += [found.onset[own] - reference.onset[other], found.end[own] - reference.end[other]]
    pooled, edge = Counts.pooled(counts), 1000 * np.median(np.abs(np.concatenate(errors)))
    label = f"{name}: {pooled.found} ours, {pooled.reference} Wonambi's, edges {edge:.0f} ms apart"
    report(label, pooled.f1, "F1", at_least=LEAST_F1)
    if ours.finds == "spindle":
        own_f1, their_f1 = (Counts.pooled(side).f1 for side in zip(*scored, strict=True))
        print(f"    against the scorer, at each program's defaults: ours {own_f1:.2f}, Wonambi's {their_f1:.2f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=f"any of {', '.join(THEIR_NAMES)}")
    names = parser.parse_args().methods or list(THEIR_NAMES)
    if unknown := set(names) - set(THEIR_NAMES):
        parser.error(f"Wonambi has no method {min(unknown)}")
    data = Path(os.environ.get("SPINDLEWORK_DATA") or ROOT.parent / "shared" / "data")
    if not (data / "dreams-spindles").is_dir():
        parser.error(f"{data} has no folder dreams-spindles; set SPINDLEWORK_DATA")
    for name in names:
        compare_method(name, dreams.excerpts(data))
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
