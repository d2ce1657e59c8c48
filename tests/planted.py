"""For each published method, a signal with events to find and decoys to ignore, which can be sampled at any rate."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings
from spindlework.core.waveform import Waveform
from spindlework.detect import running
from spindlework.detect.base import Subject
from spindlework.detect.registry import detector

SPINDLE_METHODS = [
    "ferrarelli2007", "moelle2011", "nir2011", "wamsley2012", "martin2013", "ray2015", "lacourse2018", "fasst",
    "fasst2", "ucsd", "concordia", "wavelet",
]  # fmt: skip
SECONDS = 240
_DENSE_RATE = 2000


@cache
def _dense_noise(seed, slope, top):
    frequencies = np.fft.rfftfreq(SECONDS * _DENSE_RATE, 1 / _DENSE_RATE)
    size = np.where((frequencies > 0.3) & (frequencies < top), np.maximum(frequencies, 1) ** -slope, 0)
    dense = np.fft.irfft(size * np.exp(2j * np.pi * np.random.default_rng(seed).random(len(size))))
    return dense / dense.std()


def noise(times, sd, *, seed=0, slope=0.7, top=24.0):
    """The same background at any rate: amplitude falls as frequency to the power of -slope, up to `top` Hz."""
    dense = _dense_noise(seed, slope, top)
    return sd * np.interp(times % SECONDS * _DENSE_RATE, np.arange(len(dense)), dense)


def burst(times, start, length, frequency, amplitude, ramp=0.15):
    rise = np.clip(np.minimum(times - start, start + length - times) / ramp, 0, 1)
    shape, inside = np.zeros(len(times)), rise > 0
    shape[inside] = np.sin(np.pi / 2 * rise[inside]) ** 2 * np.sin(2 * np.pi * frequency * (times[inside] - start))
    return amplitude * shape


def wave(times, start, length, amplitude):
    """One cycle that goes down first."""
    shape, inside = np.zeros(len(times)), (times > start) & (times < start + length)
    shape[inside] = -amplitude * np.sin(2 * np.pi * (times[inside] - start) / length)
    return shape


def bump(times, middle, width, height):
    return height * np.exp(-np.minimum(((times - middle) / width) ** 2 / 2, 100))


class Scene(NamedTuple):
    build: Callable
    middles: np.ndarray
    """A time inside each event that must be found. Nothing else may be."""

    def samples(self, rate):
        return _sampled(self.build, rate).copy()


@cache
def _sampled(build, rate):
    return build(np.arange(round(SECONDS * rate)) / rate)


SPINDLES = np.arange(6.0, 235, 12)


def _spindles(times, starts=SPINDLES):
    signal = noise(times, 6) + sum(burst(times, start, 1.1, 13.3, 30) for start in starts)
    decoys = burst(times, 60, 1.1, 6, 30) + burst(times, 96, 1.1, 23, 15) + wave(times, 132, 1.2, 60)
    return signal + decoys + burst(times, 168, 0.12, 13.3, 6, 0.06)


# A percentile marks a set share of the time, so the events must about fill it: FASST's is large, and Martin's small.
DENSE_SPINDLES = np.setdiff1d(np.arange(3.0, 238, 3), [60, 96, 132, 168])


def _dense_spindles(times):
    return _spindles(times, DENSE_SPINDLES)


def _sparse_spindles(times):
    return _spindles(times, SPINDLES[::2])


SLOW_WAVES = np.arange(10.0, 230, 20)


def _slow_waves(times):
    # A small steady rhythm gives every wave its zero crossings.
    signal = -12 * np.sin(2 * np.pi * times) + noise(times, 1, slope=0)
    signal += sum(wave(times, start, 1, 100) for start in SLOW_WAVES)
    too_small, too_quick, too_slow = wave(times, 20, 1, 15), wave(times, 60, 0.3, 120), wave(times, 100, 3, 150)
    return signal + too_small + too_quick + too_slow


def _slow_wave_activity(times):
    signal = noise(times, 8, slope=0) + burst(times, 20, 30, 2, 60) + burst(times, 190, 30, 2, 60)
    too_small, too_large, theta = (
        burst(times, 70, 20, 2, 12),
        burst(times, 110, 20, 2, 300),
        burst(times, 150, 20, 6, 60),
    )
    return signal + too_small + too_large + theta


K_COMPLEXES = np.arange(15.0, 230, 30)


def _k_complexes(times):
    signal = noise(times, 6, slope=0) + sum(wave(times, start, 0.8, 90) for start in K_COMPLEXES)
    signal += sum(burst(times, start + 2, 1, 13, 25) for start in K_COMPLEXES)
    too_small, too_long = wave(times, 30, 0.8, 20), burst(times, 88, 6, 1.5, 70)
    return signal + too_small + too_long


EYE_MOVEMENTS = np.arange(15.0, 230, 20)


def _eye_movements(times):
    def glance(middle, size, length):
        """A quick turn, and a slow return."""
        return size * np.clip((times - middle) / length + 0.5, 0, 1) * np.exp(-np.maximum(times - middle, 0) / 2.5)

    signal = noise(times, 4, slope=0) + sum(glance(at, 150 * (-1) ** n, 0.3) for n, at in enumerate(EYE_MOVEMENTS))
    rolling, muscle = burst(times, 42, 8, 0.25, 80, 2), burst(times, 105, 0.6, 22, 60)
    return signal + rolling + muscle


TWITCHES = np.arange(20.0, 230, 50)


def _twitches(times):
    signal = noise(times, 3, slope=0, top=40) + sum(burst(times, start, 1.5, 25, 60) for start in TWITCHES)
    too_long, too_short, slow = (
        burst(times, 40, 4, 25, 60),
        burst(times, 90, 0.3, 25, 60),
        burst(times, 140, 1.5, 5, 60),
    )
    return signal + too_long + too_short + slow


PEAKS = np.arange(5.0, 238, 4)


def _peaks(times):
    signal = 0.2 * times + sum(bump(times, middle, 0.05, 100) for middle in PEAKS)
    too_low, too_near, downward = bump(times, 11, 0.05, 8), bump(times, 21.3, 0.03, 70), bump(times, 31, 0.05, -100)
    return signal + too_low + too_near + downward


SCENES = dict.fromkeys(SPINDLE_METHODS, Scene(_spindles, SPINDLES + 0.55))
SCENES |= dict.fromkeys(["fasst", "fasst2"], Scene(_dense_spindles, DENSE_SPINDLES + 0.55))
SCENES |= dict.fromkeys(["massimini2004", "massimini2004-aasm"], Scene(_slow_waves, SLOW_WAVES + 0.5))
SCENES |= {
    "martin2013": Scene(_sparse_spindles, SPINDLES[::2] + 0.55),
    "slow-wave-activity": Scene(_slow_wave_activity, np.array([35.0, 205.0])),
    "k-complex": Scene(_k_complexes, K_COMPLEXES + 0.4),
    "eye-movement": Scene(_eye_movements, EYE_MOVEMENTS),
    "twitch": Scene(_twitches, TWITCHES + 0.75),
    "peak": Scene(_peaks, PEAKS),
}
METHODS = list(SCENES)


def waveform(samples, rate, unit="µV", grid=None):
    grid = grid or Grid(rate, 0.0, len(samples))
    return Waveform("EEG", unit, grid, lambda first, stop: samples[first:stop], may_hold_nan=True)


def measure(chosen, signal, within=None, hypnogram=None):
    analysed = signal.coverage if within is None else signal.coverage & within
    with collecting_warnings():  # about flat time and outliers, which these signals have on purpose
        return running.measure(chosen, Subject(signal, analysed.lasting(chosen.min_fragment), hypnogram))


def detect(name, signal, within=None, hypnogram=None, **settings):
    chosen = detector(name, **settings)
    return running.decide(chosen, measure(chosen, signal, within, hypnogram))


@cache
def plain(name, rate):
    """What a method finds in its own scene."""
    return detect(name, waveform(SCENES[name].samples(rate), rate))


def assert_finds(events, middles):
    assert len(events) == len(middles), (events.onset, events.end)
    assert np.all((events.onset - 0.011 <= middles) & (middles <= events.end + 0.011)), (events.onset, events.end)


def assert_same(events, others, within=2e-5):
    assert len(events) == len(others) > 0
    np.testing.assert_allclose([events.onset, events.end], [others.onset, others.end], rtol=0, atol=within)


def everything_but(start, stop):
    return Intervals([0, stop], [start, np.inf])
