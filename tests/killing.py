"""Kill a process at a random moment while it edits, saves and exports, and check what it leaves.

Run as a program, this is the process that gets killed.
"""

import subprocess
import sys
import time
import zipfile
from pathlib import Path

import spindlework as sw

STEP = 0.01


def work(recording):
    """Add one event after another, and say so once each is saved."""
    session = sw.Session(recording)
    review = session.review("C3")
    if not review.history:
        review.import_events(sw.Events())
    review.analyse().to_excel(Path(recording).with_suffix(".xlsx"))
    print("ready", flush=True)
    while True:
        count = len(review.events)
        review.add(count * STEP, (count + 0.5) * STEP)
        session.save()
        print(count + 1, flush=True)
        if count % 5 == 0:
            result = review.analyse()
            result.to_excel(Path(recording).with_suffix(".xlsx"))
            result.to_events(Path(recording).with_suffix(".tsv"))


def kill_once(recording, delay):
    """The number of edits in the session afterwards. Raises AssertionError if any acknowledged one is lost."""
    before = len(sw.Session(recording).review("C3").events)
    with subprocess.Popen([sys.executable, __file__, recording], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"ready"
        time.sleep(delay)
        assert process.poll() is None
        process.kill()
        lines = process.stdout.read().split(b"\n")[:-1]
    acknowledged = int(lines[-1]) if lines else before
    onsets = sw.Session(recording).review("C3").events.onset.tolist()
    assert acknowledged <= len(onsets) <= acknowledged + 1
    assert onsets == [round(index * STEP, 6) for index in range(len(onsets))]
    with zipfile.ZipFile(recording.with_suffix(".xlsx")) as workbook:
        assert workbook.testzip() is None
    if (table := recording.with_suffix(".tsv")).exists():
        exported = sw.read_events(table).onset.tolist()
        assert exported == onsets[: len(exported)] and len(exported) % 5 == 1
    return len(onsets)


if __name__ == "__main__":
    work(sys.argv[1])
