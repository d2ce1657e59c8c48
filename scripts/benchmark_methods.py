"""Time the spindle methods beside Wonambi's and YASA's, on 8 h at 256 Hz.

    python scripts/benchmark_methods.py            needs YASA; installs Wonambi in the temporary folder
    python scripts/benchmark_methods.py --long     the peak heap of every method on 72 h at 1 kHz

Times are seconds of CPU, over all threads. Each covers detecting in an array and measuring the events found, as both
peers do. Seven of Wonambi's methods would take over ten minutes together, so they are timed on the start of the night
and scaled up, unless --full is given. That favours Wonambi, some of whose steps grow faster than the recording.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import argparse
import statistics
import sys
import time
from functools import partial

import wonambi_peer
from measuring import best_time, exit_code, peak_heap, print_machine, report, scratch_folder, write_long_edf

from spindlework.core.notices import collecting_warnings
from spindlework.core.recording import Recording
from spindlework.core.waveform import Waveform
from spindlework.detect import running
from spindlework.detect.base import Subject
from spindlework.detect.registry import detector, method_names
from spindlework.dsp.snippets import measure_snippets
from spindlework.io.recordings import read_recording

HOURS, RATE = 8, 256
SHORTENED_HOURS = dict.fromkeys(("Moelle2011", "Ray2015", "Lacourse2018", "FASST2", "Concordia"), 0.25)
SHORTENED_HOURS |= {"Nir2011": 2, "UCSD": 1}
MOST_HEAP = 2000


def detect_and_measure(name: str, signal: Waveform) -> None:
    chosen = detector(name)
    measurement = running.measure(chosen, Subject(signal, signal.coverage))
    events = running.decide(chosen, measurement)
    chosen.event_measures(measurement, events)
    measure_snippets(signal, events.onset, events.end, chosen.event_band())


def yasa_seconds(samples) -> float:
    try:
        import yasa
    except ImportError:
        sys.exit("This comparison needs YASA: pip install yasa")
    yasa.spindles_detect(samples[: 1800 * RATE], RATE, verbose="critical")  # compiles its loops
    return best_time(lambda: yasa.spindles_detect(samples, RATE, verbose="critical"), 2, time.process_time)


def wonambi_seconds(method: str, samples, *, full: bool) -> float:
    hours = HOURS if full else SHORTENED_HOURS.get(method, HOURS)
    result = wonambi_peer.detect(method, samples[: round(hours * 3600 * RATE)], RATE, cache=False)
    return result["seconds"] * HOURS / hours


def speed(names: list[str], *, full: bool) -> None:
    with scratch_folder() as folder:
        samples = read_recording(write_long_edf(folder / "night.edf", HOURS, RATE)[0]).channels["C3"].read()
    signal = Recording.from_array(samples, RATE, ["C3"]).channels["C3"]
    peers = {method.lower(): method for method in wonambi_peer.SPINDLE_METHODS}
    yasa, ratios = yasa_seconds(samples), []
    report("YASA", yasa, "s")
    for name in names or [*peers, "wavelet"]:
        ours = best_time(partial(detect_and_measure, name, signal), 3, time.process_time)
        report(name, ours, "s")
        if detector(name).finds == "spindle":
            report("    times as fast as YASA", yasa / ours, "x", at_least=1)
        if name in peers:
            theirs = wonambi_seconds(peers[name], samples, full=full)
            ratios.append(theirs / ours)
            report(f"    times as fast as Wonambi ({theirs:.3g} s)", ratios[-1], "x", at_least=2)
    if len(ratios) == len(peers):
        report("Geometric mean over Wonambi's methods", statistics.geometric_mean(ratios), "x", at_least=15)


def memory(names: list[str]) -> None:
    with scratch_folder() as folder:
        signal = read_recording(write_long_edf(folder / "long.edf", 72, 1000)[0]).channels["C3"]
        for name in names or method_names():
            began = time.process_time()
            heap = peak_heap(partial(detect_and_measure, name, signal))
            report(f"{name} on 72 h at 1 kHz ({time.process_time() - began:.0f} s)", heap, "MB", at_most=MOST_HEAP)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help="only these methods")
    parser.add_argument("--long", action="store_true", help="measure memory, not speed")
    parser.add_argument("--full", action="store_true", help="run all of Wonambi's methods on the whole night")
    arguments = parser.parse_args()
    if unknown := set(arguments.methods) - set(method_names()):
        parser.error(f"there is no method {min(unknown)}")
    print_machine()
    with collecting_warnings():  # about the night's planted artifacts
        if arguments.long:
            memory(arguments.methods)
        else:
            speed(arguments.methods, full=arguments.full)
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
