import dreams
import numpy as np
import pytest
from synthetic import bursts

from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings
from spindlework.detect.base import Subject
from spindlework.detect.outliers import warn_if_dominated, warn_if_most_goes
from spindlework.detect.power_in_band import PowerInBand
from spindlework.io.recordings import read_recording


def warnings_for(signal, analysed=None, detector=None):
    measurement = (detector or PowerInBand()).measure(Subject(signal, analysed or signal.coverage))
    with collecting_warnings() as warnings:
        warn_if_dominated(measurement)
    return warnings


def spindles_and_a_movement(size):
    samples = bursts([(start, start + 1) for start in range(10, 600, 15)], seconds=600, amplitude=25, noise=10)
    samples[256 * 303 : 256 * 305] += np.random.default_rng(1).normal(0, size, 512)
    return dreams.waveform(samples, 256)


def test_one_movement_is_named_with_its_time():
    (warning,) = warnings_for(spindles_and_a_movement(1000))
    assert "without 1 short episode (the largest at 0:05:0" in warning


def test_a_movement_outside_analysed_time_is_no_concern():
    assert warnings_for(spindles_and_a_movement(1000), Intervals(0, 300)) == []


@pytest.mark.parametrize("spans", [[], [(50, 51)], [(start, start + 1) for start in range(10, 110, 10)]])
def test_the_events_themselves_are_no_outliers(spans):
    assert warnings_for(dreams.waveform(bursts(spans), 256)) == []


def test_real_sleep_raises_no_alarm(data):
    recording = read_recording(data / "edf" / "psg_15min.edf")
    assert [warnings_for(recording.channels[name]) for name in recording.eeg_channels()] == [[]] * 8
    assert [warnings_for(excerpt.signal, excerpt.gate) for excerpt in dreams.excerpts(data)] == [[]] * 4


@pytest.mark.parametrize(("stop", "expected"), [(50, 0), (51, 1)])
def test_more_than_half_is_most(stop, expected):
    with collecting_warnings() as warnings:
        warn_if_most_goes("absamp", Intervals([0, 200], [stop, 900]), Intervals(0, 100), "C3")
    assert len(warnings) == expected
