"""The sampling rate and the gaps that a column of times implies."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from spindlework.core.arrays import Array, Floats
from spindlework.core.errors import OpenQuestion
from spindlework.core.grid import Grid
from spindlework.core.notices import warn
from spindlework.io.sheet import line_fault
from spindlework.io.signals.stated import settled_rate

_SLOWEST_LIKELY = 31.0  # Hz; below it, times with no unit may as well be milliseconds, at up to 30 kHz


def counts_samples(times: Floats) -> bool:
    return len(times) > 1 and float(times[0]).is_integer() and bool(np.all(np.diff(times) == 1))


def rises_evenly(times: Floats) -> bool:
    """Whether a column without a title is a time column."""
    steps = np.diff(times)
    if len(steps) < 4 or not np.all(steps > 0):
        return False
    low, high = np.percentile(steps, [10, 90], method="nearest")
    return bool(high <= 2.01 * low)


def grid_of(times: Floats, scale: float | None, rate: float | None, path: Path, line_of: Callable[[int], int]) -> Grid:
    """`scale` is the seconds per unit if the title says, and `rate` what the user or a comment says."""
    steps = np.diff(times)
    if len(wrong := np.flatnonzero(~np.isfinite(times) | (np.append(0, steps) < 0))):
        raise line_fault(path, line_of(int(wrong[0])), "the time is missing, or before that of the row above")
    if not len(steps) or np.percentile(steps, 75, method="lower") == 0:  # too coarse to tell the rate
        return Grid(settled_rate(path, rate, None), 0, len(times))
    low, high = np.percentile(steps, [10, 90], method="lower")
    typical = steps[steps <= high].mean()
    firsts = np.flatnonzero(np.append(True, steps > high + typical / 2))
    counts = np.diff(firsts, append=len(times))
    step = float((times[firsts + counts - 1] - times[firsts]).sum() / (counts - 1).sum())
    errors = np.abs(times - np.repeat(times[firsts] - firsts * step, counts) - np.arange(len(times)) * step)
    if errors.max() > max(0.75 * step, 1.01 * high if low < 0.6 * high and low == 0 else 0):
        line = line_of(int(np.argmax(np.abs(steps - step) * (steps <= high + typical / 2))) + 1)
        raise line_fault(path, line, "the times are not evenly spaced", "Correct them, or remove them and give --rate.")
    scale = scale or _scale(1 / step, rate, path)
    doubt = 2 * len(firsts) * errors.max() / (step * (counts - 1).sum()) + 1e-9
    found = _roundest(1 / (step * scale), doubt, rate)
    if abs(times[0]) > 1.5 * step and times[0] * scale < 1e8:
        warn(f"{path.name}: its times begin at {times[0] * scale:g} s, which becomes 0 s.")
    return Grid(found, np.round((times[firsts] - times[0]) * scale, 9), counts)


def grid_of_rows(rows: Array, rate: float | None, path: Path) -> tuple[Grid, int]:
    """The grid of channels × samples, and 1 if the first row is only their times or their numbers, or else 0."""
    if len(rows) > 1 and rises_evenly(rows[0, :1000]) and rises_evenly(times := rows[0].astype(np.float64)):
        warn(f"{path.name}: the first channel rises evenly, so it is taken as the time, not as a signal.")
        if counts_samples(times):
            return Grid(settled_rate(path, rate, None), 0, len(times)), 1
        return grid_of(times, None, rate, path, lambda index: index + 1), 1
    return Grid(settled_rate(path, rate, None), 0, rows.shape[1]), 0


def _scale(per_unit: float, rate: float | None, path: Path) -> float:
    if rate is not None:
        for scale in (1.0, 1e-3, 1e-6, 1e-9):
            if abs(per_unit / scale / rate - 1) < 0.01:
                return scale
    if per_unit >= _SLOWEST_LIKELY:
        return 1.0
    if rate is not None:
        return per_unit / rate
    problem = f"{path} has times in steps of {1 / per_unit:g}, and doesn't say in which unit."
    raise OpenQuestion(problem, "rate", "HZ", [f"{per_unit:g} Hz if seconds", f"{per_unit * 1e3:g} Hz if milliseconds"])


def _roundest(rate: float, doubt: float, given: float | None) -> float:
    """Rounded times only tell the rate to within `doubt`: 256.0003 Hz is 256 Hz."""
    candidates = [*([given] if given else []), *(round(rate, digits) for digits in range(7)), rate]
    return float(next(candidate for candidate in candidates if abs(candidate / rate - 1) <= min(doubt, 0.05)))
