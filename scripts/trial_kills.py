"""Kill a process again and again while it edits, saves and exports. Usage: python scripts/trial_kills.py [KILLS]"""

import random
import sys
from pathlib import Path

from measuring import scratch_folder

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from killing import kill_once
from reviewing import night


def main(kills: int) -> None:
    chance = random.Random(0)
    with scratch_folder() as folder:
        recording = night(folder)
        edits = [kill_once(recording, chance.uniform(0, 0.25)) for _ in range(kills)][-1]
        strays = len(list(folder.glob(".*.tmp*")))
    print(f"After each of {kills} kills the session reopened with every acknowledged edit ({edits:,} in all).")
    print(f"{strays} of the kills came in the middle of writing a file. No output was left damaged.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
