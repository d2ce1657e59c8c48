"""The speed of the five stages on 8 h at 256 Hz, beside YASA. Needs `pip install yasa`."""

import logging
import re
import subprocess
import sys
from functools import partial
from itertools import cycle

import yasa
from measuring import as_installed, best_time, exit_code, print_machine, report, scratch_folder, write_long_edf

import spindlework as sw

HOURS, RATE, CHANNELS = 8, 256, 20
ROUNDS = 5


def detect_and_analyse(recording: sw.Recording) -> sw.Review:
    review = sw.Session(recording).review()
    review.detect()
    review.analyse()
    return review


def main() -> int:
    print_machine()
    logging.disable(logging.WARNING)
    with scratch_folder() as folder:
        file, hypnogram = write_long_edf(folder / "night.edf", HOURS, RATE, CHANNELS)
        samples = sw.read_recording(file).channels["C3"].read()
        recording = sw.Recording.from_array(samples, RATE, ["C3"])
        command = [sys.executable, "-m", "spindlework", "run", file, "--hypnogram", hypnogram]
        command += ["--out", folder / "night.xlsx"]

        def run(*flags: str) -> int:
            """The events found."""
            said = subprocess.check_output([*command, *flags], stderr=subprocess.DEVNULL, env=as_installed(folder))
            return sum(int(count.replace(b",", b"")) for count in re.findall(rb": ([\d,]+) events in", said))

        run_all, analyse = partial(run, "--set", "detect.threshold_sd=0.6"), partial(detect_and_analyse, recording)
        count, review = run_all(), analyse()
        # In turns, so that ours and the peer meet the same load.
        works = (partial(yasa.spindles_detect, samples, RATE), 1), (analyse, 5), (run_all, 1)
        rounds = [[best_time(work, repeats) for work, repeats in works] for _ in range(ROUNDS)]
        peer, one, every = map(min, zip(*rounds, strict=True))
        report("yasa.spindles_detect", peer, "s")
        report(f"Detecting and analysing {len(review.events)} events in an array", one, "s")
        report("    times as fast as YASA", peer / one, "×", at_least=40)
        report(f"`run` on all {CHANNELS} channels of an EDF, with {count:,} events", every, "s")
        report("    times as fast as YASA on each channel", CHANNELS * peer / every, "×", at_least=30)
        report("`run` on one of them", best_time(partial(run, "--stages", "N2,N3", "--channel", "C3")), "s", at_most=2)
        levels = cycle((0.8, 1.2))
        change = best_time(lambda: review.change("detect", threshold_sd=next(levels)), 10)
        report("Changing the threshold", 1000 * change, "ms", at_most=20)
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
