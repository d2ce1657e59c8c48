"""What staging looks at in each epoch: logarithms of power, so that a gain or unit only adds a constant."""

import math
from collections.abc import Callable

import numpy as np

from spindlework.core.arrays import Floats, Ints, Mask, bridged
from spindlework.core.errors import SettingError
from spindlework.core.notices import track
from spindlework.core.waveform import Waveform
from spindlework.dsp.chunks import CHUNK_SAMPLES

BANDS = ((0.7, 2), (2, 4), (4, 6), (6, 7.5), (7.5, 9.5), (9.5, 12), (12, 16), (16, 22), (22, 30), (30, 44), (66, 94))
"""In Hz. They keep clear of mains hum."""

_LEAST_RECORDED = 0.8  # of an epoch
_DEAD = math.log(1000)  # this far below its usual power, a channel is disconnected
_MUSCLE = (20.0, 200.0)  # Hz; movement and most of the heartbeat lie below


def eeg_features(waveform: Waveform, length: float, count: int) -> Floats:
    """A column for each of BANDS that the rate allows. An epoch that is flat or in a gap is NaN."""
    frequencies = np.fft.rfftfreq(round(length * waveform.rate), 1 / waveform.rate)
    usable = frequencies < 0.47 * waveform.rate
    bands = [(low, high) for low, high in BANDS if (low + high) / 2 < 0.47 * waveform.rate]
    members = np.array([usable & (low <= frequencies) & (frequencies < high) for low, high in bands], np.float32)
    powers = per_epoch(waveform, length, np.arange(count), len(bands), lambda rows: _magnitudes(rows) ** 2 @ members.T)
    return _logarithms(powers)


def emg_features(waveform: Waveform, length: float, count: int) -> Floats:
    """Muscle tone in the middling second of each epoch, which ignores a twitch, and in the strongest."""
    if length * waveform.rate < 0.99:
        raise SettingError(f"{waveform.name} has less than one sample an epoch. Choose another EMG, or none.")
    size = round(length * waveform.rate)
    second = min(size, max(16, round(waveform.rate)))
    places = np.linspace(0, size - second, math.ceil(size / second)).astype(int)[:, None] + np.arange(second)
    frequencies = np.fft.rfftfreq(second, 1 / waveform.rate)
    muscle = (frequencies >= min(_MUSCLE[0], waveform.rate / 6)) & (frequencies <= _MUSCLE[1]) & ~_hum(frequencies)

    def measure(rows: Floats) -> Floats:
        seconds = rows[:, places]
        # Summing magnitudes, not powers, gives little weight to the lines of a heartbeat or of aliased hum.
        both = _magnitudes(seconds)[..., muscle].sum(axis=2), seconds.mean(axis=2)
        return np.column_stack([pick(values, axis=1) for values in both for pick in (np.median, np.max)])

    spread, level = np.hsplit(per_epoch(waveform, length, np.arange(count), 4, measure), 2)
    return _logarithms((level if size < 8 or _is_rectified(level[:, 0], spread[:, 0]) else spread) ** 2)


def _hum(frequencies: Floats) -> Mask:
    return (frequencies > 40) & (np.minimum(abs((frequencies + 25) % 50 - 25), abs((frequencies + 30) % 60 - 30)) < 4.5)


def _is_rectified(level: Floats, spread: Floats) -> bool:
    """Whether the level rises with the spread, as that of an offset doesn't."""
    alive = spread > 0
    if alive.sum() < 3 or level[alive].min() <= 0 or not np.ptp(level[alive]) or not np.ptp(spread[alive]):
        return False
    return bool(np.corrcoef(np.log(level[alive]), np.log(spread[alive]))[0, 1] > 0.7)


def _magnitudes(rows: Floats) -> Floats:
    """The spectrum along the last axis, without the trend. The taper leaves the middle half at full weight."""
    from scipy.fft import rfft

    ramp = np.linspace(-1, 1, rows.shape[-1] + 2, dtype=np.float32)[1:-1]
    taper = np.sin(np.pi * np.minimum(1 - abs(ramp), 0.5)) ** 2
    level = (rows - rows.mean(axis=-1, keepdims=True)).astype(np.float32)
    level -= (level @ ramp / max(ramp @ ramp, 1e-9))[..., None] * ramp
    return np.asarray(abs(rfft(level * taper)), dtype=np.float64)


def per_epoch(
    waveform: Waveform, length: float, epochs: Ints, width: int, measure: Callable[[Floats], Floats]
) -> Floats:
    """`measure` of the samples of these epochs, in rising order. A few missing ones, as in telemetry, are bridged."""
    size, starts = round(length * waveform.rate), epochs * length
    recorded = np.flatnonzero(waveform.coverage.time_within(starts, starts + length) >= _LEAST_RECORDED * length)
    values, together = np.full((len(epochs), width), np.nan), max(1, CHUNK_SAMPLES // size)
    parts = epochs[recorded] // together
    for part in track(np.unique(parts).tolist(), f"Measuring {waveform.name}"):
        chosen, begin = recorded[parts == part], part * together * length
        samples = bridged(waveform.read(begin, min((part + 1) * together, epochs[-1] + 1) * length))
        firsts = np.rint((starts[chosen] - begin) * waveform.rate).astype(int)
        rows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, (0, size), mode="edge"), size)[firsts]
        values[chosen] = measure(rows)
    return values


def _logarithms(powers: Floats) -> Floats:
    alive = np.all((powers > 0) & np.isfinite(powers), axis=1)
    logarithms = np.log(np.where(alive[:, None], powers, np.nan))
    if alive.any():
        overall = logarithms.mean(axis=1)
        logarithms[overall < np.quantile(overall[alive], 0.25) - _DEAD] = np.nan
    return np.asarray(logarithms)
