"""The features that YASA's classifier was trained on, under its names. Tests compare them with YASA's own."""

from collections.abc import Mapping

import numpy as np

from spindlework.core.arrays import Floats, Mask
from spindlework.detect.staging.settings import HUMAN_EPOCH
from spindlework.dsp.filters import Filter, convolution

RATE = 100
Features = dict[str, Floats]

_BROAD = (0.4, 30)
_BANDS = {"sdelta": (0.4, 1), "fdelta": (1, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)}
_SEGMENT = 5 * RATE
_LONGEST_LAG = 10  # samples


def broad_band() -> Filter:
    """MNE's default design for 0.4-30 Hz: one Hamming-windowed low-pass less another."""
    from scipy.signal import firwin

    upper, lower = firwin(45, 33.75, fs=RATE), firwin(825, 0.2, fs=RATE)
    return convolution(RATE, np.pad(upper, (len(lower) - len(upper)) // 2) - lower)


def of_epochs(rows: Floats) -> Features:
    """A value for each row of samples in the broad band."""
    size, slopes, deviations = rows.shape[1], np.diff(rows), rows - rows.mean(axis=1, keepdims=True)
    squares = deviations**2
    variance, slope_variance = squares.mean(axis=1), slopes.var(axis=1)
    mobility, quartiles = np.sqrt(slope_variance / variance), np.quantile(rows, (0.25, 0.75), axis=1)
    return {
        "std": np.sqrt(variance * size / (size - 1)),
        "iqr": quartiles[1] - quartiles[0],
        "skew": np.vecdot(squares, deviations) / size / variance**1.5,
        "kurt": np.vecdot(squares, squares) / size / variance**2 - 3,
        "nzc": _sign_changes(rows),
        "hmob": mobility,
        "hcomp": np.sqrt(np.diff(slopes).var(axis=1) / slope_variance) / mobility,
        "perm": _permutation_entropy(rows),
        "higuchi": _higuchi_dimension(rows),
        "petrosian": np.log(size) / np.log(size**2 / (size + 0.4 * _sign_changes(slopes))),
        **_spectral(rows),
    }


def _sign_changes(rows: Floats) -> Floats:
    return np.asarray(np.count_nonzero(np.diff(np.signbit(rows)), axis=1), np.float64)


def _permutation_entropy(rows: Floats) -> Floats:
    """How evenly the six orders of three samples in a row occur, from 0 to 1."""
    rises, gains = (np.less_equal(rows[:, :-lag], rows[:, lag:]).view(np.uint8) for lag in (1, 2))
    orders = rises[:, :-1] + 2 * rises[:, 1:] + 4 * gains
    shares = np.array([np.count_nonzero(orders == order, axis=1) for order in range(8)]) / orders.shape[1]
    return np.asarray(-(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=0) / np.log(6))


def _higuchi_dimension(rows: Floats) -> Floats:
    """How fast the curve's length falls as it is followed in longer steps."""
    lags, lengths = np.arange(1, _LONGEST_LAG + 1), []
    for lag in lags.tolist():
        phases = np.arange(rows.shape[1] - lag) % lag  # each counts alike, though the first may take one step more
        lengths.append(np.abs(rows[:, lag:] - rows[:, :-lag]) @ (1 / np.bincount(phases))[phases] / lag**3)
    centred = np.log(lags).mean() - np.log(lags)
    return np.asarray(centred @ np.log(lengths) / (centred @ centred))


def _spectral(rows: Floats) -> Features:
    """Each band's share of the power, their ratios, and the whole power."""
    from scipy.integrate import simpson
    from scipy.signal import welch

    frequencies, density = welch(rows, RATE, "hamming", _SEGMENT, average="median")

    def within(low: float, high: float) -> Mask:
        return np.asarray((frequencies >= low) & (frequencies <= high))

    broad = density[:, within(*_BROAD)]
    shares = {name: simpson(density[:, within(*band)]) / simpson(broad) for name, band in _BANDS.items()}
    delta = shares["sdelta"] + shares["fdelta"]
    ratios = {f"d{name[0]}": delta / shares[name] for name in ("theta", "sigma", "beta")}
    return shares | ratios | {"at": shares["alpha"] / shares["theta"], "abspow": np.trapezoid(broad, dx=frequencies[1])}


def in_context(measured: Mapping[str, Floats]) -> Features:
    """Each feature also averaged over the 7.5 min around and the 2 min before, on the night's scale; and the time."""
    numbers = np.arange(len(next(iter(measured.values()))))
    features = {**measured, "time_hour": numbers * HUMAN_EPOCH / 3600, "time_norm": numbers / numbers[-1]}
    for suffix, weights, ahead in (("c7min", np.bartlett(17)[1:-1], 7), ("p2min", np.ones(4), 0)):
        for name, values in measured.items():
            known = np.isfinite(values)
            sums, counts = (np.convolve(one, weights)[ahead + numbers] for one in (np.where(known, values, 0), known))
            low, middle, high = np.nanpercentile(means := sums / counts, (5, 50, 95))
            features[f"{name}_{suffix}_norm"] = (means - middle) / (high - low or 1)
    return features
