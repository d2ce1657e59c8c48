import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from spindlework.core.grid import Grid
from spindlework.core.recording import Recording
from spindlework.core.waveform import Scaled, Waveform
from spindlework.detect.flat import flat_time, lost_time
from spindlework.dsp import chunks, excerpts
from spindlework.dsp.shape import measure_shapes
from spindlework.dsp.snippets import measure_snippets


def measured(values, rate, spans, band=(11, 16)):
    waveform = Recording.from_array(values, rate).channels["Channel 1"]
    return measure_snippets(waveform, *np.reshape(spans, (-1, 2)).astype(float).T, band)


@pytest.mark.parametrize("rate", [100, 128, 256, 1023.751])
def test_a_spindle_riding_on_a_slow_wave(rate):
    times = np.arange(20 * rate) / rate
    result = measured(20 * np.sin(2 * np.pi * 13 * times) + 100 * np.sin(2 * np.pi * times), rate, [(9, 11)])
    assert result.amplitude[0] == pytest.approx(40, abs=0.5)
    assert result.rms[0] == pytest.approx(20 / np.sqrt(2), abs=0.1)
    assert result.frequency[0] == pytest.approx(13, abs=0.02)
    assert result.raw_amplitude[0] == pytest.approx(240, abs=6)
    assert result.peak_frequency[0] == pytest.approx(13, abs=0.1)


@pytest.mark.parametrize("band", [(11, 16), (0.5, 4), (6, 12)])
def test_filtered_measures_equal_scipys_on_the_whole_signal(band):
    noise = np.random.default_rng(0).normal(50, 20, 200 * 120)
    filtered = sosfiltfilt(butter(4, band, "bandpass", fs=200, output="sos"), noise)
    result = measured(noise, 200, [(30, 31), (50.5, 51), (60, 90)], band)
    parts = [filtered[6000:6200], filtered[10100:10200], filtered[12000:18000]]
    np.testing.assert_allclose(result.amplitude, [np.ptp(part) for part in parts], rtol=0.01)
    np.testing.assert_allclose(result.rms, [np.sqrt(np.mean(part**2)) for part in parts], rtol=0.01)


def test_an_events_measures_do_not_depend_on_the_others():
    noise = np.random.default_rng(0).normal(0, 20, 6000)
    spans = [(0, 1), (20, 20.7), (20.5, 29), (59, 60)]
    alone = np.hstack([measured(noise, 100, [span]) for span in spans])
    np.testing.assert_allclose(measured(noise, 100, spans), alone, rtol=1e-9)


def test_gaps_and_instants():
    values = np.r_[np.full(100, 1.0), np.full(100, np.nan), np.full(100, 4.0)]
    result = measured(values, 100, [(0.5, 2.5), (1.2, 1.8), (2.5, 2.5), (7, 8)])
    np.testing.assert_array_equal(result.raw_amplitude, [3, np.nan, np.nan, np.nan])
    assert not len(measured(values, 100, []).amplitude)


@pytest.mark.parametrize("small", [False, True])
def test_picking_stored_numbers_gives_what_their_samples_give(monkeypatch, small):
    random = np.random.default_rng(0)
    numbers = random.integers(-32768, 32768, 30_000).astype(np.int16)  # whose differences overflow
    numbers[5000:5300], numbers[9000:9300] = 7, np.arange(300) % 2 * 3
    grid, starts = Grid(100, [0, 200], [12_000, 18_000]), np.append([0, 119.5, 200, 379.5], random.uniform(0, 380, 99))
    stops = starts + random.uniform(0.2, 4, len(starts))

    def measures(source):
        signal = Waveform("C3", "µV", grid, source)
        assert (list(flat_time(signal)), list(lost_time(signal))) == ([(50, 53)], [(49.5, 53.5), (89.5, 93.5)])
        return [*measure_snippets(signal, starts, stops, (11, 16)), *measure_shapes(signal, starts, stops, (11, 16))]

    expected = measures(lambda first, stop: numbers[first:stop] * -0.1 + 3)
    if small:
        monkeypatch.setattr(chunks, "CHUNK_SAMPLES", 1200)
        monkeypatch.setattr(excerpts, "_MOST_WAITING", 9000)
    np.testing.assert_allclose(measures(Scaled(lambda first, stop: numbers[first:stop], -0.1, 3)), expected, rtol=1e-6)
