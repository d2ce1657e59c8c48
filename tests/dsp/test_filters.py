import numpy as np
import pytest
from scipy import signal

from spindlework.core.errors import SettingError
from spindlework.dsp import filters, moving, wavelets

NOISE = np.random.default_rng(0).normal(0, 10, 60_000) + 300
INSIDE = slice(15_000, -15_000)


@pytest.mark.parametrize(
    ("low", "high", "order", "kind"),
    [(11, 18, 4, "bandpass"), (0.3, 35, 4, "bandpass"), (11, None, 20, "highpass"), (None, 16, 20, "lowpass"),
     (49, 51, 2, "bandstop"), (None, 64, 1, "lowpass")],
)  # fmt: skip
def test_butterworth_is_scipys_run_forwards_and_backwards(low, high, order, kind):
    edges = [low, high] if low and high else low or high
    expected = signal.sosfiltfilt(signal.butter(order, edges, kind, fs=256, output="sos"), NOISE)
    found = filters.butterworth(256, low, high, order, stop=kind == "bandstop").apply(NOISE)
    np.testing.assert_allclose(found[INSIDE], expected[INSIDE], atol=1e-5)


def test_equiripple_is_scipys_run_forwards_and_backwards():
    taps = signal.remez(236, [0, 10.3, 12, 15, 16.7, 50], [0, 1, 0], fs=100, grid_density=20)
    found = filters.equiripple(100, (12, 15), 1.7, 2.36).apply(NOISE)
    np.testing.assert_allclose(found[INSIDE], signal.filtfilt(taps, 1, NOISE)[INSIDE], atol=1e-9)


def test_the_analytic_filter_gives_the_hilbert_transform():
    band = filters.butterworth(256, 9.2, 16.8, 2)
    expected = signal.hilbert(band.apply(NOISE))
    np.testing.assert_allclose(band.analytic().apply(NOISE)[INSIDE], expected[INSIDE], atol=2e-3)


@pytest.mark.parametrize("step", [2, 7, 10])
def test_decimation_keeps_what_the_new_rate_carries_and_nothing_else(step):
    times = np.arange(20_001) / 1000
    kept = np.sin(2 * np.pi * 39 * times)
    found = filters.all_pass(1000).apply(kept + np.sin(2 * np.pi * 505 / step * times), step)
    np.testing.assert_allclose(found[200:-200], kept[::step][200:-200], atol=1e-7)


@pytest.mark.parametrize("count", [1, 2, 5, 300])
def test_a_short_constant_stays_constant(count):
    for chosen in (filters.butterworth(100, None, 4, 4), filters.hann(100, 20), filters.all_pass(100)):
        np.testing.assert_allclose(chosen.apply(np.full(count, 7.0)), np.full(count, 7.0))


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (lambda: filters.butterworth(50, 0.3, 30, 4), "rate above 60"),
        (lambda: filters.butterworth(50, 1e-5, None, 4), "ring"),
        (lambda: filters.equiripple(32, (12, 15), 1.7, 2.36), "Nyquist"),
        (lambda: filters.equiripple(100, (12, 15), 1.7, 0.01), "No good filter"),
    ],
)
def test_an_impossible_filter_is_refused(design, words):
    with pytest.raises(SettingError, match=words):
        design()


@pytest.mark.parametrize("width", [0, 1, 2, 3, 6.5, 25, 25.6, 39, 500])
def test_moving_statistics_match_a_plain_weighted_average(width):
    values, where = NOISE[:40], np.arange(40) % 5 > 0
    weights = np.clip(max(width, 1) / 2 + 0.5 - np.abs(np.arange(40) - np.arange(40)[:, None]), 0, 1)
    np.testing.assert_allclose(moving.moving_mean(values, width), weights @ values / weights.sum(axis=1))
    np.testing.assert_allclose(moving.moving_rms(values, width) ** 2, weights @ values**2 / weights.sum(axis=1))
    if width > 1:
        mean, sd = moving.moving_mean_and_sd(values, width, where)
        expected = np.average(values, weights=weights[7] * where)
        assert mean[7] == pytest.approx(expected)
        assert sd[7] ** 2 == pytest.approx(np.average((values - expected) ** 2, weights=weights[7] * where))


def test_a_huge_value_does_not_disturb_later_windows():
    assert moving.moving_mean(np.r_[1e30, np.ones(99)], 11)[10:].tolist() == [1] * 90


def test_relative_power_matches_direct_convolution():
    powers = []
    for frequency in (2.25, 6, 10, 13):
        sigma = 7 / (2 * np.pi * frequency)
        times = filters.kernel_times(100, 3.5 * sigma)
        kernel = np.exp(2j * np.pi * frequency * times - times**2 / (2 * sigma**2)) / np.sqrt(sigma * np.sqrt(np.pi))
        powers.append(np.abs(np.convolve(NOISE[:3000] - 300, kernel, "same")) ** 2)
    found = wavelets.relative_power(100, (0.5, 4, 8, 12, 14), -1).function(NOISE[:3000] - 300)
    np.testing.assert_allclose(found[200:-200], (powers[-1] / sum(powers))[200:-200], atol=1e-3)
