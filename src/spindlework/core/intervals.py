"""The one interval type: gating, exclusion, joining and overlap."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from spindlework.core.arrays import SLACK, Floats, Ints, Mask, concatenated_ranges, frozen, snap


class Intervals:
    """An immutable set of times: sorted half-open intervals that neither overlap nor touch."""

    __slots__ = ("starts", "stops")
    starts: Floats
    stops: Floats

    def __init__(self, starts: ArrayLike = (), stops: ArrayLike = ()) -> None:
        """The union of the given intervals, in any order."""
        begin, end = np.atleast_1d(snap(starts)), np.atleast_1d(snap(stops))
        if begin.shape != end.shape or begin.ndim != 1 or not (end >= begin).all():
            raise ValueError("every interval needs a start, and a stop that is not before it")
        if not (lasting := end > begin).all():
            begin, end = begin[lasting], end[lasting]
        if (begin[1:] <= end[:-1]).any():
            order = np.argsort(begin, kind="stable")
            begin, end = begin[order], np.maximum.accumulate(end[order])
            begin, end = _fuse(begin, end, begin[1:] <= end[:-1])
        self.starts, self.stops = frozen(begin), frozen(end)

    @classmethod
    def union_of(cls, parts: Iterable[Intervals]) -> Intervals:
        sets = [cls(), *parts]
        return cls(np.concatenate([part.starts for part in sets]), np.concatenate([part.stops for part in sets]))

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.starts.tolist(), self.stops.tolist(), strict=True)

    def __getitem__(self, keep: Mask | Ints | slice) -> Intervals:
        return Intervals(self.starts[keep], self.stops[keep])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Intervals):
            return NotImplemented
        return np.array_equal(self.starts, other.starts) and np.array_equal(self.stops, other.stops)

    def __hash__(self) -> int:
        return hash((self.starts.tobytes(), self.stops.tobytes()))

    def __repr__(self) -> str:
        return f"<Intervals: {len(self)}, {self.total:g} s>"

    @property
    def durations(self) -> Floats:
        return snap(self.stops - self.starts)

    @property
    def total(self) -> float:
        return float(snap(self.durations.sum()))

    def __or__(self, other: Intervals) -> Intervals:
        return Intervals.union_of((self, other))

    def __and__(self, other: Intervals) -> Intervals:
        _, starts, stops = other.split(self.starts, self.stops)
        return Intervals(starts, stops)

    def __sub__(self, other: Intervals) -> Intervals:
        return self & Intervals(np.append(-np.inf, other.stops), np.append(other.starts, np.inf))

    def split(self, starts: Floats, stops: Floats) -> tuple[Ints, Floats, Floats]:
        """Cut windows down to this set: for each piece, its window's index, its start and its stop."""
        first, last = self._overlapping(starts, stops)
        window, own = np.arange(len(starts)).repeat(last - first), concatenated_ranges(first, last)
        return window, np.maximum(starts[window], self.starts[own]), np.minimum(stops[window], self.stops[own])

    def _overlapping(self, starts: Floats, stops: Floats) -> tuple[Ints, Ints]:
        first = self.stops.searchsorted(starts, side="right")
        return first, np.maximum(first, self.starts.searchsorted(stops, side="left"))

    def overlaps(self, starts: Floats, stops: Floats) -> Mask:
        """Which windows share time with this set."""
        first, last = self._overlapping(starts, stops)
        return np.asarray(last > first)

    def time_within(self, starts: Floats, stops: Floats) -> Floats:
        """The seconds of this set inside each window."""
        window, begin, end = self.split(starts, stops)
        return snap(np.bincount(window, weights=end - begin, minlength=len(starts)))

    def index_at(self, times: ArrayLike) -> Ints:
        """The interval that holds each time, or -1."""
        at = np.asarray(times, dtype=np.float64)
        index = np.searchsorted(self.starts, at, side="right") - 1
        return np.where(at < np.append(self.stops, -np.inf)[index], index, -1)

    def contains(self, times: ArrayLike) -> Mask:
        return np.asarray(self.index_at(times) >= 0)

    def covers(self, starts: Floats, stops: Floats) -> Mask:
        """Which windows lie wholly inside one interval."""
        return np.asarray(stops <= np.append(self.stops, -np.inf)[self.index_at(starts)])

    def join(self, gap: float, *, within: Intervals | None = None, inclusive: bool = False) -> Intervals:
        """Fuse neighbours less than `gap` apart (or exactly, if `inclusive`), but never across a hole in `within`."""
        close = self.starts[1:] - self.stops[:-1] < gap + (SLACK if inclusive else -SLACK)
        if within is not None:
            close &= within.covers(self.stops[:-1], self.starts[1:])
        return Intervals(*_fuse(self.starts, self.stops, close))

    def lasting(self, least: float | None = None, most: float | None = None, *, strict: bool = False) -> Intervals:
        """Keep the intervals whose duration is within the limits."""
        return self[durations_between(self.durations, least, most, strict=strict)]

    def pad(self, seconds: float) -> Intervals:
        return Intervals(self.starts - seconds, self.stops + seconds)

    def extend(self, starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
        """Move each window's start back, and its stop forward, for as long as they stay in this set."""
        before = np.searchsorted(self.starts, starts, side="left") - 1
        reaches_start = np.append(self.stops, -np.inf)[before] >= starts
        after = self.index_at(stops)
        return (
            np.where(reaches_start, np.append(self.starts, np.nan)[before], starts),
            np.where(after >= 0, np.append(self.stops, np.nan)[after], stops),
        )


def durations_between(durations: Floats, least: float | None, most: float | None, *, strict: bool = False) -> Mask:
    """Which durations meet the limits. A limit of None is off."""
    slack = -SLACK if strict else SLACK
    low, high = -np.inf if least is None else least, np.inf if most is None else most
    return (durations > low - slack) & (durations < high + slack)


def _fuse(starts: Floats, stops: Floats, joins_next: Mask) -> tuple[Floats, Floats]:
    return np.append(starts[:1], starts[1:][~joins_next]), np.append(stops[:-1][~joins_next], stops[-1:])
