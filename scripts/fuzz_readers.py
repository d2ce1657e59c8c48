"""Damage small EDF and Spike2 files in many ways. Each must end quickly, in a result or a SpindleworkError."""

import argparse
import faulthandler
import sys
import time
import traceback
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

from measuring import cap_memory, exit_code, report, scratch_folder

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from damage import WRITERS, damaged, outcome

MEMORY_CAP = 3 << 30
HANG_SECONDS = 30


def fuzz(kind: str, seeds: range, folder: Path) -> None:
    raw = WRITERS[kind](folder / f"whole.{kind}").read_bytes()
    outcomes, faults, slowest = Counter(), {}, 0.0
    for seed in seeds:
        path = folder / f"{seed}.{kind}"
        path.write_bytes(damaged(raw, seed))
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        start = time.process_time()
        try:
            outcomes[outcome(path)] += 1
        except Exception as error:
            outcomes["fault"] += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            faults.setdefault(f"{Path(place.filename).name}:{place.lineno}", f"seed {seed}: {error!r}")
        slowest = max(slowest, time.process_time() - start)
        with suppress(OSError):
            path.unlink()
    faulthandler.cancel_dump_traceback_later()
    print(f"{kind}: {dict(outcomes)}", *(f"  {place} {fault}" for place, fault in faults.items()), sep="\n")
    report(f"{kind}: faults in {len(seeds)} cases", outcomes["fault"], at_most=0)
    report(f"{kind}: slowest case", slowest, "s", at_most=2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=5000, help="for each format")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    options = parser.parse_args()
    warnings.simplefilter("error")
    cap_memory(MEMORY_CAP)
    with scratch_folder() as folder:
        for kind in WRITERS:
            fuzz(kind, range(options.seed, options.seed + options.cases), folder)
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
