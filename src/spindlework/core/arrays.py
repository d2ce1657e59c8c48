"""Array type names and the few array helpers that numpy lacks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Array = NDArray[Any]

TICK = 1e-6
"""Times are kept to the microsecond, so that equal times compare equal and survive a trip through text."""
SLACK = 1.5 * TICK
"""How far a difference of two rounded times can be off."""
SD_PER_MAD = 1.4826
"""Of a normal distribution."""


def snap(times: ArrayLike) -> Floats:
    """Times rounded to the microsecond, as a new array."""
    return np.asarray(np.asarray(times, dtype=np.float64).round(6) + 0.0)


def frozen(array: Array) -> Array:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def ratio(numerator: float, denominator: float) -> float:
    """NaN if there is nothing to divide by."""
    return numerator / denominator if denominator else np.nan


def true_runs(mask: Mask) -> tuple[Ints, Ints]:
    """The first index, and the index after the last, of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def concatenated_ranges(firsts: Ints, stops: Ints) -> Ints:
    """The indices of every range, one range after another."""
    counts = stops - firsts
    indices: Ints = (stops - counts.cumsum()).repeat(counts)
    indices += np.arange(len(indices))
    return indices


def group_argmax(values: Floats, heads: Ints) -> Ints:
    """The index of the first maximum of each group. A group runs from its head to the next head."""
    if not len(heads):
        return np.zeros(0, dtype=np.int64)
    sizes = np.diff(heads, append=len(values))
    hits = np.flatnonzero(values == np.repeat(np.maximum.reduceat(values, heads), sizes))
    return hits[np.searchsorted(hits, heads)]


def bridged(values: Floats) -> Floats:
    """The same array, with a straight line across each stretch of NaN. If it holds nothing else, it becomes 0."""
    if (missing := np.isnan(values)).any():
        known = np.flatnonzero(~missing)
        values[missing] = np.interp(np.flatnonzero(missing), known, values[known]) if len(known) else 0.0
    return values


def significant(values: Floats) -> Floats:
    """To six digits. Traces and spectra are held in single precision, so more would only differ between machines."""
    with np.errstate(divide="ignore", invalid="ignore"):
        places = 5 - np.floor(np.log10(np.abs(values), dtype=np.float64))
    scale = 10.0 ** np.clip(np.nan_to_num(places), 0, 100)
    return np.asarray(np.round(values * scale) / scale)
