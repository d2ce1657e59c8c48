import numpy as np
import pytest
from scipy import signal

import spindlework as sw
from spindlework.dsp import chunks

METHODS = ["fourier", "morlet", "multitaper"]


def spectrogram(samples, rate, **settings):
    return sw.Session(sw.Recording.from_array(samples, rate=rate, channels=["C3"])).spectrogram("c3", **settings)


def noise(seconds, rate):
    return np.random.default_rng(0).normal(0, 10, round(seconds * rate))


def test_fourier_is_scipys_spectrogram():
    samples = noise(60, 100) + 500
    frequencies, times, power = signal.spectrogram(samples, 100, "hann", 400, 300)
    result = spectrogram(samples, 100, window=4, overlap=75, band=(1, 20))
    inside = (frequencies >= 1) & (frequencies <= 20)
    assert result.times == pytest.approx(times) and result.frequencies == pytest.approx(frequencies[inside])
    assert result.power == pytest.approx(power[inside], rel=2e-3) and result.unit == "µV²/Hz"


def test_morlet_is_the_mean_power_of_a_wavelet_convolved_in_time():
    samples, times, sigma = noise(40, 100), np.arange(-200, 201) / 100, 7 / (2 * np.pi * 10)
    wavelet = np.exp(2j * np.pi * 10 * times - times**2 / (2 * sigma**2))
    power = np.abs(np.convolve(samples, wavelet / np.linalg.norm(wavelet), "same")) ** 2 * 2 / 100
    result = spectrogram(samples, 100, method="morlet", window=4)
    row = result.power[np.isclose(result.frequencies, 10)][0]
    assert row[1:-1] == pytest.approx(power.reshape(10, -1).mean(axis=1)[1:-1], rel=0.06)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", [100, 256.4103])
def test_noise_has_its_density_and_a_burst_its_time_frequency_and_power(method, rate):
    samples = noise(600.1, rate)
    quiet = spectrogram(samples, rate, method=method, band=(2, 25))
    assert quiet.power.shape[1] == 20 and quiet.power.mean() == pytest.approx(2 * 10**2 / rate, rel=0.03)
    times = np.arange(len(samples)) / rate
    burst = 40 * np.sin(2 * np.pi * 13 * times) * ((times >= 295) & (times < 335))
    loud = spectrogram(samples / 10 + burst, rate, method=method, band=(2, 25))
    row, column = np.unravel_index(loud.power.argmax(), loud.power.shape)
    assert loud.times[column] == 315 and loud.frequencies[row] == pytest.approx(13, abs=0.3)
    assert loud.power[:, column].sum() * np.diff(loud.frequencies)[0] == pytest.approx(40**2 / 2, rel=0.03)


def test_multitaper_scatters_less_than_fourier():
    rough, smooth = (spectrogram(noise(300, 100), 100, method=one, window=4).power for one in ("fourier", "multitaper"))
    assert smooth.std() / rough.std() == pytest.approx(5**-0.5, rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_blanks_only_its_own_windows_whatever_the_chunk_size(method, monkeypatch):
    samples = noise(100, 100)
    samples[4500:5000] = np.nan
    whole = spectrogram(samples, 100, method=method, window=10, band=(4, 20))
    assert whole.times[np.isnan(whole.power).any(axis=0)].tolist() == [45]
    monkeypatch.setattr(chunks, "CHUNK_SAMPLES", 1000)
    pieces = spectrogram(samples, 100, method=method, window=10, band=(4, 20))
    np.testing.assert_allclose(pieces.power, whole.power, rtol=0.08 if method == "morlet" else 1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_range_stops_below_half_the_rate(method):
    result = spectrogram(np.zeros(3200), 32, method=method, band=(0, 100), window=4)
    assert result.frequencies[[0, -1]].tolist() == [0.25, 15.75] and not result.power.any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 100}, "shorter than the window"),
        ({"window": 0.05}, "holds 5 samples"),
        ({"band": (60, 70)}, "none is in the range"),
        ({"overlap": 100}, "at most 95"),
        ({"method": "welch"}, "one of fourier, morlet, multitaper"),
        ({"colour": "red"}, "no setting 'colour'"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(sw.SpindleworkError, match=message):
        spectrogram(noise(60, 100), 100, **settings)
