"""Bringing channels of one rate onto the same sample times, so that they can be combined."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from spindlework.core.arrays import TICK, Floats
from spindlework.core.errors import SettingError
from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.core.waveform import Waveform

_SINC_REACH = 24  # samples to either side
_KAISER_BETA = 9.0


def same_rate(one: float, other: float) -> bool:
    return abs(one / other - 1) < 1e-10


def aligned(waveforms: Sequence[Waveform]) -> list[Waveform]:
    """The waveforms at the first one's sample times, for the time in which all of them have signal."""
    leader = waveforms[0]
    for other in waveforms:
        if not same_rate(other.rate, leader.rate):
            fast, slow = sorted((leader, other), key=lambda waveform: -waveform.rate)
            raise SettingError(
                f"{leader.name} is sampled at {leader.rate:.10g} Hz and {other.name} at {other.rate:.10g} Hz, so they "
                f"can't be combined. First derive a copy of {fast.name} with resample={slow.rate:.12g}, and use that."
            )
    if all(other.grid == leader.grid for other in waveforms):
        return list(waveforms)
    shared = reduce(Intervals.__and__, (waveform.coverage for waveform in waveforms))
    # Two runs of a channel may touch without being in step, so every run's start is a cut.
    firsts, stops = leader.grid.ranges(shared)
    cuts = leader.grid.index_at(np.concatenate([waveform.grid.starts for waveform in waveforms]))
    edges = np.unique(np.concatenate((firsts, stops, cuts)))
    inside = np.searchsorted(firsts, edges[:-1], side="right") > np.searchsorted(stops, edges[:-1], side="right")
    grid = Grid(leader.rate, leader.grid.time_of(edges[:-1][inside]), np.diff(edges)[inside])
    return [_on_grid(waveform, grid) for waveform in waveforms]


def _on_grid(waveform: Waveform, grid: Grid) -> Waveform:
    """`grid` has the waveform's rate, and each of its runs lies inside one of the waveform's."""
    own = waveform.grid
    holders = np.maximum(np.searchsorted(own.starts, grid.starts + TICK, side="right") - 1, 0)
    places = (grid.starts - own.starts[holders]) * grid.rate

    def piece(run: int, first: int, stop: int) -> Floats:
        origin, count, whole = int(own.firsts[holders[run]]), int(own.counts[holders[run]]), round(places[run])
        fraction, low = float(places[run] - whole), whole + first - int(grid.firsts[run])
        reach = _SINC_REACH if abs(fraction) > TICK * grid.rate else 0
        wanted = np.clip(np.arange(low - reach, low + stop - first + reach), 0, count - 1)
        samples = waveform.samples(origin + int(wanted[0]), origin + int(wanted[-1]) + 1)[wanted - wanted[0]]
        return np.correlate(samples, _interpolator(fraction), mode="valid") if reach else samples

    def read(first: int, stop: int) -> Floats:
        return np.concatenate([piece(*place) for place in grid.pieces(first, stop)])

    return Waveform(waveform.name, waveform.unit, grid, read)


def _interpolator(fraction: float) -> Floats:
    """Weights that give the signal between two samples. A multiplexed converter samples its channels in turn."""
    offsets = np.arange(-_SINC_REACH, _SINC_REACH + 1) - fraction
    weights = np.sinc(offsets) * np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / (_SINC_REACH + 1)) ** 2))
    return np.asarray(weights / weights.sum())
