"""Time in which a channel holds no signal: the lead is off, the amplifier is at its rail, or the link is down."""

import numpy as np

from spindlework.core.arrays import Array, Mask, true_runs
from spindlework.core.intervals import Intervals
from spindlework.core.units import MICROVOLT
from spindlework.core.waveform import Calibration, Waveform
from spindlework.dsp.chunks import Operation

_FEWEST_SAMPLES = 25  # a slow or coarse channel repeats a value by chance
_PROBE = 8  # samples
_CLIPPED = 0.5  # s: no spike, and no wave of a seizure, holds a rail for so long
_LEAST_SWING = 0.5  # µV from one sample to the next, as for the artifact detector flatline
_BRIEF = 15.0  # s
_SWING_RATE = 500.0


def flat_time(signal: Waveform) -> Intervals:
    """Where it holds one value for a second or more."""
    return _still(signal, 0.0, 1.0)


def lost_time(signal: Waveform) -> Intervals:
    """What can't be brain, however large a seizure is: flat or clipped signal, with the steps on either side."""
    lost = _still(signal, 0.0, _CLIPPED)
    if signal.unit == MICROVOLT:
        lost |= _still(signal, _LEAST_SWING * min(1.0, _SWING_RATE / signal.rate), 1.0)
    return lost.pad(_CLIPPED) & signal.coverage


def _still(signal: Waveform, step: float, seconds: float) -> Intervals:
    """The stretches of at least `seconds` in which no sample is further than `step` from the one before."""
    grid, fewest = signal.grid, max(_FEWEST_SAMPLES, round(seconds * signal.rate))
    stored, calibrate = signal.uncalibrated()
    # With this margin, every stretch that reaches into a chunk is seen to be long enough.
    operation = Operation(lambda numbers: _in_long_runs(numbers, calibrate, step, fewest), fewest / signal.rate)
    parts = []
    for first, marked in operation.chunks(stored, 0, grid.size, f"Reading {signal.name}"):
        if marked.any():
            firsts, stops = true_runs(marked)
            parts.append(Intervals(grid.time_of(first + firsts), grid.end_of(first + stops - 1)))
    still = Intervals.union_of(parts).join(0.5 / signal.rate, within=signal.coverage)
    live = signal.coverage - still
    # A trigger or a simulation rests at one value between its brief events. That is its background, and no loss.
    is_background = 0 < live.total < still.total and np.median(live.durations) < _BRIEF
    return Intervals() if is_background else still


def _in_long_runs(numbers: Array, calibrate: Calibration, step: float, fewest: int) -> Mask:
    marked = np.zeros(len(numbers), dtype=bool)
    # Every long run holds one of these short probes whole, and in live signal hardly any of them is still.
    probes = numbers[np.arange(0, len(numbers) - _PROBE + 1, fewest - _PROBE + 1) + np.arange(_PROBE)[:, None]]
    if (np.abs(np.diff(calibrate(probes), axis=0)) > step).any(axis=0).all():
        return marked
    samples = calibrate(numbers)
    firsts, lasts = true_runs(np.abs(np.diff(samples)) <= step if step else samples[1:] == samples[:-1])
    long = lasts - firsts + 1 >= fewest
    for first, last in zip(firsts[long].tolist(), lasts[long].tolist(), strict=True):
        marked[first : last + 1] = True
    return marked
