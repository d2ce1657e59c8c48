"""Damage hypnograms, event lists and text signals, and pass each limit on input, under a cap on memory and time.

Each case must end quickly, in a result or a SpindleworkError.
"""

import argparse
import faulthandler
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from measuring import cap_memory, exit_code, report, scratch_folder

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from texts import EVENT_LISTS, HYPNOGRAMS, PAST_A_LIMIT, SIGNALS, damaged, outcomes

MEMORY_CAP = 2 << 30
HANG_SECONDS = 60


def damaged_files(seeds: range, folder: Path) -> Iterator[tuple[str, Path]]:
    texts = [*HYPNOGRAMS.items(), *EVENT_LISTS.items(), *SIGNALS.items()]
    for seed in seeds:
        name, text = texts[seed % len(texts)]
        (folder / name).write_bytes(damaged(text.encode("utf-16" if seed % 11 == 0 else "utf-8"), seed))
        yield f"seed {seed}", folder / name


def oversized_files(folder: Path) -> Iterator[tuple[str, Path]]:
    for limit, write in PAST_A_LIMIT.items():
        write(folder / "large.txt")
        yield limit, folder / "large.txt"


def try_all(title: str, cases: Iterator[tuple[str, Path]], most_seconds: float) -> None:
    counts, faults, slowest = Counter(), {}, (0.0, "")
    for name, path in cases:
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        start = time.process_time()
        try:
            counts.update(outcomes(path))
        except Exception as error:
            counts["fault"] += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            faults.setdefault(f"{Path(place.filename).name}:{place.lineno}", f"{name}: {error!r:.200}")
        slowest = max(slowest, (time.process_time() - start, name))
    faulthandler.cancel_dump_traceback_later()
    print(f"{title}: {dict(counts)}", *(f"  {place} {fault}" for place, fault in faults.items()), sep="\n")
    report(f"{title}: faults", counts["fault"], at_most=0)
    report(f"{title}: slowest through all readers ({slowest[1]})", slowest[0], "s", at_most=most_seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    options = parser.parse_args()
    warnings.simplefilter("error")
    cap_memory(MEMORY_CAP)
    with scratch_folder() as folder:
        try_all("damaged", damaged_files(range(options.seed, options.seed + options.cases), folder), 2)
        try_all("past a limit", oversized_files(folder), 10)
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
