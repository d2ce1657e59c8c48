"""A lazily read signal with its own rate and gaps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spindlework.core.arrays import TICK, Array, Floats, true_runs
from spindlework.core.errors import SettingError
from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.core.units import MICROVOLT, microvolts_per

Source = Callable[[int, int], Floats]
"""Gives the samples from one index up to another."""
Calibration = Callable[[Array], Floats]
"""Turns stored numbers into samples, each by itself."""

_SCAN_SAMPLES = 1 << 20
_MOST_GAP_SAMPLES = 1 << 27  # a gigabyte of NaN


@dataclass(frozen=True)
class Scaled:
    """A source whose samples are stored numbers times a gain, plus an offset."""

    stored: Callable[[int, int], Array]
    gain: float
    offset: float = 0.0

    def __call__(self, first: int, stop: int) -> Floats:
        return self.calibrate(self.stored(first, stop))

    def calibrate(self, numbers: Array) -> Floats:
        values = numbers.astype(np.float64)
        values *= self.gain
        values += self.offset
        return values


class Waveform:
    """One channel. Voltages are in µV, whatever the file holds; other quantities keep their unit."""

    def __init__(self, name: str, unit: str, grid: Grid, source: Source, *, may_hold_nan: bool = False) -> None:
        factor = microvolts_per(unit)
        self.name = name
        self.unit = unit.strip() if factor is None else MICROVOLT
        self.rate = grid.rate
        self.end = float(grid.ends[-1]) if grid.size else 0.0
        self._stored = grid, source if factor in (None, 1.0) else lambda first, stop: source(first, stop) * factor
        self._may_hold_nan = may_hold_nan

    def __repr__(self) -> str:
        return f"<Waveform {self.name!r}: {self.rate:g} Hz, {self.unit or 'no unit'}, to {self.end:g} s>"

    def relabelled(self, *, name: str | None = None, unit: str | None = None) -> Waveform:
        """The same samples under another name, or taken to be in another unit."""
        return Waveform(name or self.name, unit or self.unit, *self._stored, may_hold_nan=self._may_hold_nan)

    @cached_property
    def _layout(self) -> tuple[Grid, Source]:
        return _without_nan(*self._stored) if self._may_hold_nan else self._stored

    @property
    def grid(self) -> Grid:
        return self._layout[0]

    @property
    def coverage(self) -> Intervals:
        """The time for which there is signal."""
        return self.grid.coverage

    @property
    def runs(self) -> list[tuple[float, int]]:
        """The start in seconds and the sample count of each gap-free run."""
        return list(zip(self.grid.starts.tolist(), self.grid.counts.tolist(), strict=True))

    def samples(self, first: int, stop: int) -> Floats:
        """Samples by index on the grid. The array may be shared, so don't write to it."""
        return self._layout[1](first, stop) if stop > first else np.zeros(0)

    def uncalibrated(self) -> tuple[Waveform, Calibration]:
        """The numbers as they are stored, for work that picks a few of them and need not convert the rest."""
        grid, source = self._layout
        if isinstance(source, Scaled):
            return Waveform(self.name, "", grid, source.stored), source.calibrate
        return self, np.asarray

    def read(self, start: float | None = None, stop: float | None = None) -> Floats:
        """The samples from `start` up to `stop`, in seconds. Gaps are NaN, so later samples keep their place."""
        stretches = self._stretches(start, stop)
        parts = [np.full(size, np.nan) if at is None else self.samples(at, at + size) for _, size, at in stretches]
        return np.concatenate([np.zeros(0), *parts])

    def times(self, start: float | None = None, stop: float | None = None) -> Floats:
        """The true time of each sample that `read` gives."""
        parts = [time + np.arange(count) / self.rate for time, count, _ in self._stretches(start, stop)]
        return np.concatenate([np.zeros(0), *parts])

    def _stretches(self, start: float | None, stop: float | None) -> list[tuple[float, int, int | None]]:
        """Signal and gaps in turn, as (time, sample count, first index or None for a gap)."""
        if start is not None and stop is not None and not start <= stop:
            raise SettingError(f"Can't read {self.name} from {start} s to {stop} s. Give the earlier time first.")
        stored = self._stored[0]
        begin = max(0.0, start) if start is not None else float(stored.starts[0]) if stored.size else 0.0
        end = self.end if stop is None else min(stop, self.end)
        stretches: list[tuple[float, int, int | None]] = []
        cursor, slack = begin, TICK * self.rate
        for _, first, last in self.grid.pieces(*self.grid.index_at([begin, end]).tolist()):
            time = float(self.grid.time_of(first))
            missing = (time - cursor) * self.rate
            count = max(1, round(missing)) if stretches else math.floor(missing + slack)
            if count > 0 and missing > slack:
                stretches.append((cursor if stretches else time - count / self.rate, count, None))
            stretches.append((time, last - first, first))
            cursor = time + (last - first) / self.rate
        if (count := math.ceil((end - cursor) * self.rate - slack)) > 0:
            stretches.append((cursor, count, None))
        if sum(count for _, count, first in stretches if first is None) > _MOST_GAP_SAMPLES:
            raise SettingError(
                f"The gaps in {self.name} from {begin:g} s to {end:g} s are too long to fill with NaN. "
                "Read each of its runs alone."
            )
        return stretches


def _without_nan(grid: Grid, source: Source) -> tuple[Grid, Source]:
    """Turn samples that are not finite into gaps."""
    edges = [np.zeros((2, 0), dtype=np.int64)]
    for _, first, stop in grid.pieces(0, grid.size):
        for low in range(first, stop, _SCAN_SAMPLES):
            edges.append(np.array(true_runs(np.isfinite(source(low, min(stop, low + _SCAN_SAMPLES))))) + low)
    firsts, stops = np.concatenate(edges, axis=1)
    if (stops - firsts).sum() == grid.size:
        return grid, source
    joins = np.flatnonzero((firsts[1:] == stops[:-1]) & ~np.isin(firsts[1:], grid.firsts))  # where a scan was cut
    firsts, stops = np.delete(firsts, joins + 1), np.delete(stops, joins)
    finite = Grid(grid.rate, grid.time_of(firsts), stops - firsts)
    shifts = (firsts - finite.firsts).tolist()

    def read(first: int, stop: int) -> Floats:
        pieces = finite.pieces(first, stop)
        return np.concatenate([source(low + shifts[run], high + shifts[run]) for run, low, high in pieces])

    return finite, read
