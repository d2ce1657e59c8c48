"""Signs that a detection is spoiled: artifacts raise a threshold in SD or leave little time, or it marks noise."""

import math

import numpy as np

from spindlework.core.arrays import Floats, Ints
from spindlework.core.errors import counted
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.notices import warn
from spindlework.core.units import MICROVOLT, format_elapsed
from spindlework.detect.base import Linear, Measurement, every_nth

_BLOCK = 4.0  # s
_LOOKS_PER_BLOCK = 16
_MOST_LOOKS = 150_000
_FEW_BLOCKS, _FEW_SHARE = 4, 0.08
_TOWERING = 4.0  # times the highest of the ordinary blocks
_INFLATION = 1.75
_NOISE_KURTOSIS = 20.0  # the band power of plain noise stays well below this
_FEWEST_LOOKS = 500
_ONE_SD_BELOW = 15.87  # percent
_BEYOND_DOUBT = 1000.0
_LARGE_SWING = 400.0  # µV, peak to peak


def warn_if_most_goes(label: str, marked: Intervals, analysed: Intervals, channel: str, advice: str = "") -> None:
    """Warn if one artifact detector marks more than half of the time."""
    if (lost := (marked & analysed).total) > analysed.total / 2:
        warn(
            f"The artifact detector {label} marks {lost / analysed.total:.0%} of {channel}, so excluding artifacts "
            f"removes most of it. {advice}".strip()
        )


def warn_if_dominated(measurement: Measurement, *, mean_too: bool = False) -> None:
    """Warn if the trace's SD, or its mean, would be much lower without a few stretches that tower over the rest."""
    mean, sd = measurement.moments
    scales = [threshold.scale for threshold in measurement.thresholds]
    by_mean = mean_too and Linear(0, mean) in scales
    if not sd > 0 or not (by_mean or Linear(mean, sd) in scales):
        return
    places = _blocks(measurement)
    few = max(_FEW_BLOCKS, round(_FEW_SHARE * len(places)))
    if len(places) < 3 * few:
        return
    values = measurement.trace.values[places].astype(np.float64)
    heights = values.max(axis=1) - np.median(values[:, 0])
    towering = heights > _TOWERING * np.partition(heights, -few - 1)[-few - 1]
    spoiled = np.convolve(towering, np.ones(3), mode="same") > 0
    if not towering.any() or spoiled.all():
        return
    rest = values[~spoiled].ravel()
    name, whole, without = ("mean", mean, float(rest.mean())) if by_mean else ("SD", sd, float(rest.std()))
    if not 0 < _INFLATION * without < whole:
        return
    worst = float(measurement.trace.grid.time_of(places.flat[values.argmax()]))
    # If the rest is bare noise and the signal is of ordinary size, those stretches are simply the events.
    if _kurtosis(rest) > _NOISE_KURTOSIS or _swings_widely(measurement, worst):
        count = int(np.count_nonzero(np.diff(spoiled, prepend=False) & spoiled))
        warn(
            f"A few outliers dominate the {name} on {measurement.subject.signal.name}: it is {whole / without:,.1f} "
            f"times what it would be without {counted(count, 'short episode')} (the largest at "
            f"{format_elapsed(worst)}), so smaller events may be missed. Look at them: if they are seizures, use a "
            "seizure preset. If they are artifacts, exclude artifacts (--exclude-artifacts)."
        )


def times_noise(measurement: Measurement, events: Events) -> float:
    """How many times more often than noise would the trace is as high as in a typical event. NaN if that is unknown.

    The cube root of the power of noise is nearly normal, and the trace's lower half, which events leave alone, gives
    its centre and width.
    """
    if not measurement.traces or not len(events):
        return math.nan
    trace, unit = measurement.trace, measurement.subject.signal.unit or "units"
    degree = {f"{unit}³": 3, f"{unit}²": 2, unit: 1, f"{unit}/s": 1}.get(trace.unit)
    values = trace.values[every_nth(trace, measurement.analysed, most=_MOST_LOOKS)]
    if degree is None or len(values) < _FEWEST_LOOKS or not values.min() >= 0:
        return math.nan
    height = np.median(trace.peaks(events.onset, events.end)[1])
    values.sort()  # which is quicker than leaving two percentiles to find their places
    low, middle, top = np.append(np.percentile(values, (_ONE_SD_BELOW, 50)), height) ** (2 / 3 / degree)
    expected = math.erfc((top - middle) / (middle - low) / math.sqrt(2)) / 2 if middle > low else 0.0
    return min(max(1, int((values >= height).sum())) / len(values) / max(expected, 1e-300), _BEYOND_DOUBT)


def _blocks(measurement: Measurement) -> Ints:
    """Indices of a thinned copy of the trace in analysed time, one row for each block."""
    grid = measurement.trace.grid
    most = int(measurement.analysed.total * grid.rate) // _MOST_LOOKS
    stride = max(1, int(_BLOCK * grid.rate / _LOOKS_PER_BLOCK), most)
    places = every_nth(measurement.trace, measurement.analysed, stride)
    width = max(1, round(_BLOCK * grid.rate / stride))
    return np.pad(places, (0, -len(places) % width), mode="edge").reshape(-1, width)


def _kurtosis(values: Floats) -> float:
    squares = np.square(values - values.mean())
    return float(np.mean(squares * squares) / np.mean(squares) ** 2)


def _swings_widely(measurement: Measurement, time: float) -> bool:
    signal = measurement.subject.signal
    samples = signal.samples(*signal.grid.index_at([time - _BLOCK / 2, time + _BLOCK / 2]).tolist())
    return signal.unit == MICROVOLT and len(samples) > 0 and bool(np.ptp(samples) > _LARGE_SWING)
