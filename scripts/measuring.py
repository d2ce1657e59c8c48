"""What the benchmark scripts share: timing, peak memory, result lines, and large synthetic recordings."""

import gc
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from spindlework.demo.night import EPOCH, START, synthetic_night
from spindlework.io.edf.plain import write_plain_edf

POSITIONS = "C3 C4 F3 F4 O1 O2 Fp1 Fp2 F7 F8 T3 T4 T5 T6 P3 P4 Fz Cz Pz Oz"
_missed: list[str] = []


def best_time(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter) -> float:
    """The shortest of several runs, in seconds. On a busy machine, pass `clock=time.process_time`."""
    times = []
    for _ in range(repeats):
        gc.collect()
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def as_installed(folder: Path) -> dict[str, str]:
    """The environment for timing a command. An installed package has its bytecode, so the first run writes it."""
    return {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}


def peak_heap(work: Callable[[], object]) -> float:
    """The most that a run holds at once, in MB. Arrays count."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def peak_private_memory(command: Sequence[object], environment: dict[str, str]) -> float:
    """The most that a command's process holds, in MB, but for the files that it maps, such as libraries. For Linux."""
    quiet, most = subprocess.DEVNULL, 0
    with subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet, env=environment) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text(encoding="utf-8")
            most = max([most, *map(int, re.findall(r"RssAnon:\s*(\d+)", status))])
            time.sleep(0.002)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return most * 1024 / 1e6


def cap_memory(size: int) -> None:
    """Make a larger allocation fail, where the system allows that."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (size, size))


def print_machine() -> None:
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"numpy {np.__version__}"
    )


def report(
    name: str, figure: float, unit: str = "", *, at_most: float | None = None, at_least: float | None = None
) -> bool:
    """Print a figure, with its target if it has one, and whether that is met."""
    met = (at_most is None or figure <= at_most) and (at_least is None or figure >= at_least)
    limits = [f"at {word} {limit:g}" for word, limit in (("least", at_least), ("most", at_most)) if limit is not None]
    verdict = f"target {' and '.join(limits)}: {'met' if met else 'MISSED'}" if limits else ""
    shown = f"{figure:.0f}" if abs(figure) >= 100 else f"{figure:.3g}"
    print(f"{name:<64} {shown:>8} {unit:<5} {verdict}".rstrip(), flush=True)
    if not met:
        _missed.append(name)
    return met


def exit_code() -> int:
    """1 if any target was missed."""
    return int(bool(_missed))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="spindlework-") as folder:
        yield Path(folder)


def write_long_edf(path: Path, hours: float, rate: int = 256, channels: int = 1, seed: int = 0) -> tuple[Path, Path]:
    """A synthetic EEG of any length, named C3, C4, F3 and so on, and its hypnogram of the same name in .txt.

    One 96-minute sleep cycle repeats, so events and stages grow in step with the length.
    """
    night = synthetic_night(min(hours, 1.6), rate, seed)
    sources = [night.recording.channels[name].read().astype(np.float32) for name in POSITIONS.split()[:5]]
    # Past the fifth channel, a shift in time keeps the copies from being equal.
    cycle = np.array([np.roll(sources[index % 5], index // 5 * rate // 7) for index in range(channels)])
    epochs = round(hours * 3600 / EPOCH)
    total, size = epochs * EPOCH * rate, cycle.shape[1]
    names = [*POSITIONS.split(), *(f"EEG {number}" for number in range(21, channels + 1))][:channels]
    blocks = (cycle[:, : total - first] for first in range(0, total, size))
    write_plain_edf(path, names, rate, blocks, start=START, subject="Synthetic_benchmark")
    labels = night.hypnogram.stages_at(np.arange(epochs) * EPOCH % (size // rate))
    path.with_suffix(".txt").write_text("\n".join(labels) + "\n", encoding="utf-8")
    return path, path.with_suffix(".txt")
