import numpy as np
import pytest
from planted import waveform
from scipy import signal

from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.dsp.extremes import Outline, turning_points
from spindlework.dsp.frames import compute_frames, periodogram_basis, windows
from spindlework.dsp.trace import Trace


def test_frames_keep_true_time_in_each_run_when_a_step_is_not_whole_samples():
    grid = Grid(250, [0, 5000], [1_000_000, 200])
    clock = waveform(grid.time_of(np.arange(grid.size)) % 100, 250, grid=grid)
    [frames] = compute_frames(clock, lambda x, at: np.interp(at, np.arange(len(x)), x), 0.25, 0.01, [("Time", "s")])
    centres = np.r_[np.arange(16_000), 20_000 + np.arange(3)] / 4 + 0.125
    np.testing.assert_allclose(frames.values, centres % 100, atol=1e-4)
    assert list(frames.where(centres > 3999.5)) == [(3999.5, 4000), (5000, 5000.75)]


def test_the_basis_gives_a_hann_periodogram():
    rows = windows(np.random.default_rng(0).normal(50, 1, 100), np.array([15.0, 60.0]), 30)
    squares = (rows @ periodogram_basis(100, 30, np.arange(22, 32) / 2)) ** 2
    expected = signal.periodogram(rows, 100, "hann", nfft=200, scaling="spectrum")[1][:, 22:32] * 15**2 / 2
    np.testing.assert_allclose(squares[:, ::2] + squares[:, 1::2], expected)


def test_an_outline_keeps_single_sample_spikes():
    samples = np.zeros(5003)
    samples[[1234, 1777, 5002]] = 70, -20, 9
    sizes = Outline.of(waveform(samples, 1000)).peak_to_peak(Intervals([0, 1, 4], [0.5, 2, 5.003]))
    assert sizes == pytest.approx([0, 90, 9])


def test_turning_points_are_inside_the_selected_time():
    trace = Trace("", "", Grid(1, 0, 9), np.array([0.0, 2, 1, 3, 3, 0, 5, 4, 6]))
    assert turning_points(trace, Intervals(0, 9)).tolist() == [1, 3, 6]
    assert turning_points(trace, Intervals(2, 9), lowest=True).tolist() == [5, 7]
