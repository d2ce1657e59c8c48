"""Stored samples as gap-free runs: where they lie in a file, and where in time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from spindlework.core.arrays import Array, Floats, Ints
from spindlework.core.errors import counted
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.notices import warn
from spindlework.core.recording import LONGEST_RECORDING
from spindlework.core.units import MICROVOLT, microvolts_per
from spindlework.core.waveform import Scaled, Source, Waveform
from spindlework.io.binary import BinaryFile

UNKNOWN_ZONE = "The file gives its start in UTC. It is shown in this computer's time zone."
_LONGEST_STALL = 30.0  # seconds for which a link may hold samples back and still deliver them


class Stretch(NamedTuple):
    """A gap-free part of a channel. `key` tells apart channels of one name."""

    key: object
    name: str
    unit: str
    rate: float
    start: float
    size: int
    source: Source


def stored(file: BinaryFile, dtype: DTypeLike, position: int, stride: int) -> Source:
    """The values that lie `stride` bytes apart from `position` on."""
    return lambda first, stop: file.array(dtype, stop - first, position + first * stride, stride).astype(np.float64)


def in_memory(row: Array) -> Source:
    return lambda first, stop: np.asarray(row[first:stop], dtype=np.float64)


def joined(sizes: ArrayLike, source_of: Callable[[int], Source]) -> Source:
    """Parts of these sizes, one after another."""
    edges = np.append(0, np.cumsum(sizes)).astype(np.int64)

    def read(first: int, stop: int) -> Floats:
        parts = []
        for part in range(np.searchsorted(edges, first, "right") - 1, np.searchsorted(edges, stop)):
            zero, end = edges[part : part + 2].tolist()
            if end > zero:
                parts.append(source_of(part)(max(first, zero) - zero, min(stop, end) - zero))
        return np.concatenate(parts)

    return read


def waveforms_of(stretches: Iterable[Stretch], *, may_hold_nan: bool) -> list[Waveform]:
    """A channel whose rate or quantity changes becomes one waveform for each."""
    channels = defaultdict(list)
    for one in stretches:
        if factor := microvolts_per(one.unit):
            one = one._replace(unit=MICROVOLT, source=Scaled(one.source, factor))
        channels[one.key, one.name, one.unit, one.rate].append(one)
    waveforms = []
    for (_, name, unit, rate), parts in channels.items():
        sizes, sources = [one.size for one in parts], [one.source for one in parts]
        grid = Grid(rate, np.round([one.start for one in parts], 9), sizes)
        waveforms.append(Waveform(name, unit, grid, joined(sizes, sources.__getitem__), may_hold_nan=may_hold_nan))
    return waveforms


def in_turn(spans: Sequence[tuple[float, float]], name: str) -> list[float]:
    """Where each segment starts. Sweeps that each count from 0 are put one after another."""
    starts, end = [], -np.inf
    for start, stop in spans:
        if start < end - min(0.01, (stop - start) / 2):
            warn(f"{name} has segments with no common clock. They are put one after another, 1 s apart.")
            start, stop = end + 1, end + 1 + stop - start
        starts.append(float(start))
        end = stop
    return starts


def paused_grid(
    rate: float, size: int, samples: ArrayLike, times: ArrayLike, tolerance: float, *, joins: bool = False
) -> Grid:
    """The grid, from 0 s on, of a file that gives the `times` of some of its `samples`.

    A time that is more than `tolerance` later than the one before implies follows a pause. With `joins`, each of the
    samples opens a run even without one, so that nothing is filtered across it.
    """
    firsts, chosen = np.unique(np.asarray(samples, dtype=np.int64), return_index=True)
    inside = (firsts >= 0) & (firsts < size)
    firsts, lags = firsts[inside], (np.asarray(times, dtype=np.float64)[chosen] - firsts / rate)[inside]
    jumps = np.diff(lags)
    jumps[~((jumps > -tolerance) & (jumps < LONGEST_RECORDING))] = 0  # an unknown time, or a clock that was set back
    shifts = np.maximum.accumulate(np.where(jumps > tolerance, np.cumsum(jumps), 0).clip(0))
    opens = joins | (jumps > tolerance)
    firsts, shifts = np.append(0, firsts[1:][opens]), np.append(0, shifts[opens])
    return Grid(rate, np.round(firsts / rate + shifts, 9), np.diff(firsts, append=size))


def counted_grid(rate: float, numbers: Array, start: float = 0.0) -> Grid:
    """The grid of samples that are each numbered. Missing numbers are gaps."""
    firsts = np.append(0, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return Grid(rate, start + (numbers[firsts] - numbers[0]) / rate, np.diff(firsts, append=len(numbers)))


def arrival_grid(rate: float, times: Floats, numbers: Ints | None = None) -> Grid:
    """The grid, from 0 s on, of samples that were stamped when they arrived.

    They come late and in packets, but never early: samples are missing only where even the promptest that follow stay
    late. `numbers` counts the samples, with those known to be lost.
    """
    from scipy.ndimage import minimum_filter1d

    numbers = np.arange(len(times)) if numbers is None else numbers
    lags = times - times[0] - numbers / rate
    per_stamp = len(times) / max(1, int(np.count_nonzero(np.diff(times))))
    ahead = math.ceil(min(len(times), max(_LONGEST_STALL * rate, 3 * per_stamp)))
    least = minimum_filter1d(lags, ahead, origin=-(ahead // 2), mode="nearest")
    pauses = np.flatnonzero(np.diff(least) > max(2 * np.percentile(lags - least, 90), 0.75 / rate)) + 1
    lengths = np.zeros(len(times))
    lengths[pauses] = least[pauses] - least[np.maximum(pauses - math.ceil(rate), np.append(0, pauses[:-1]))]
    firsts = np.flatnonzero(np.append(True, (np.diff(numbers) > 1) | (lengths[1:] > 0)))
    starts = numbers[firsts] / rate + np.cumsum(lengths[firsts])
    return Grid(rate, np.round(starts, 6), np.diff(firsts, append=len(times)))


def stamped_grid(times: Floats, nominal: float | None) -> Grid:
    """The grid that fits stamps on a clock which other channels share, so that these stay in step with it."""
    guess = nominal or 1 / float(np.median(np.diff(times)))
    runs = arrival_grid(guess, times)
    middles = np.add.reduceat(times - times[0], runs.firsts) / runs.counts
    places = np.arange(len(times)) - np.repeat(runs.firsts + (runs.counts - 1) / 2, runs.counts)
    rise = float(places @ (times - times[0]))
    fitted = float(places @ places) / rise if rise > 0 else guess
    candidates = [*([nominal] if nominal else []), *(round(fitted, digits) for digits in range(9)), fitted]
    rate = next(one for one in candidates if abs(one / fitted - 1) * runs.counts.max() < 0.5)
    return Grid(rate, times[0] + middles - (runs.counts - 1) / 2 / rate, runs.counts)


def moved(grid: Grid, seconds: float) -> Grid:
    return Grid(grid.rate, np.round(grid.starts + seconds, 6), grid.counts)


def on_grid(events: Events, grid: Grid) -> Events:
    """Events that are timed by the stored samples, as if there had been no pause, at their true times."""
    if len(grid.starts) < 2:
        return events
    shifts, edges = grid.starts - grid.firsts / grid.rate, (grid.firsts[1:] - 0.25) / grid.rate
    onsets = events.onset + shifts[np.searchsorted(edges, events.onset)]
    lasts = np.maximum(events.onset, events.end - 0.5 / grid.rate)
    ends = events.end + shifts[np.searchsorted(edges, lasts)]
    return Events(onsets, np.maximum(ends - onsets, 0), label=events.label, channel=events.channel)


def report_pauses(grid: Grid, path: Path) -> None:
    """For the formats whose pauses other programs close up."""
    if pauses := len(grid.coverage) - 1 if grid.size else 0:
        warn(
            f"{path.name} has {counted(pauses, 'pause')}, kept as gaps. Scoring from a program that closes them up, "
            "as MNE and neo do, won't line up after the first."
        )


def local_time(seconds: float) -> datetime | None:
    """Seconds since 1970 in UTC, on this computer's clock."""
    return datetime.fromtimestamp(seconds) if 2e5 < seconds < 5e9 else None
