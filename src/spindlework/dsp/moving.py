"""Statistics in a centred moving window, which is shortened at the ends of the data.

Widths are in samples and need not be whole: the two outermost samples count in part. So a window is centred, and
lasts the same time, at every rate.
"""

import math

import numpy as np

from spindlework.core.arrays import Floats, Mask


def moving_sum(values: Floats, width: float) -> Floats:
    """The sum in each window. Nothing lies beyond the ends."""
    half, part = divmod((min(max(width, 1), 2 * len(values) + 1) - 1) / 2, 1)
    padded = np.zeros(len(values) + 2 * int(half) + 2)
    padded[int(half) + 1 : -int(half) - 1] = values
    total = _window_sums(padded[1:-1], 2 * int(half) + 1)
    if part:
        total += part * (padded[: len(values)] + padded[len(padded) - len(values) :])
    return total


def _window_sums(values: Floats, length: int) -> Floats:
    # Built up from windows of 1, 2, 4... samples. A running total would carry an artifact's rounding error onwards.
    count = len(values) - length + 1
    total, covered, span = values[:count].copy(), 1, 1
    while 2 * span <= length:
        values = values[:-span] + values[span:]
        span *= 2
        if length & span:
            total += values[covered : covered + count]
            covered += span
    return total


def moving_mean(values: Floats, width: float, where: Mask | None = None) -> Floats:
    """The mean in each window. With `where`, only those samples count, and a window with none gives NaN."""
    if where is not None and not where.all():
        weights = moving_sum(where.astype(np.float64), width)
        return moving_sum(np.where(where, values, 0.0), width) / np.where(weights > 0, weights, np.nan)
    means, width = moving_sum(values, width), max(width, 1)
    edge = math.ceil(width / 2)
    if len(values) <= 2 * edge:
        return means / moving_sum(np.ones(len(values)), width)
    weights = np.minimum(np.arange(edge) + (width + 1) / 2, width)
    means[:edge] /= weights
    means[edge:-edge] /= width
    means[-edge:] /= weights[::-1]
    return means


def moving_rms(values: Floats, width: float) -> Floats:
    return np.sqrt(moving_mean(np.square(values, dtype=np.float64), width))


def moving_mean_and_sd(values: Floats, width: float, where: Mask | None = None) -> tuple[Floats, Floats]:
    """The mean and the population SD in each window."""
    mean = moving_mean(values, width, where)
    squares = moving_mean(np.square(values, dtype=np.float64), width, where)
    return mean, np.sqrt(np.maximum(squares - mean**2, 0))
