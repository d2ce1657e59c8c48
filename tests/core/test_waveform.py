import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spindlework.core import waveform as waveform_module
from spindlework.core.arrays import snap
from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.core.recording import Recording
from spindlework.core.units import format_elapsed, microvolts_per


def waveform_of(values, rate=10, unit="uV"):
    return Recording.from_array(np.array(values, dtype=float), rate, ["C3"], unit).channels["C3"]


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(0, 40), st.integers(0, 40), st.integers(1, 9))
def test_reading_equals_slicing_whatever_the_gaps(present, first, count, scan):
    values, rate = np.where(present, np.arange(len(present)), np.nan), 256.4103
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(waveform_module, "_SCAN_SAMPLES", scan)
        waveform = waveform_of(values, rate)
        span = first / rate, (first + count) / rate
        np.testing.assert_array_equal(waveform.read(*span), values[first : first + count])
    np.testing.assert_allclose(waveform.times(*span) * rate, np.arange(len(values))[first : first + count], atol=1e-6)
    assert len(waveform.runs) == np.sum(np.diff(np.array([0, *present])) == 1)


@pytest.mark.parametrize("rate", [100, 256, 256.4103, 1023.751, 20_000])
def test_a_rounded_time_still_means_its_sample_after_a_week(rate):
    grid = Grid(rate, [0.25], [round(7 * 86400 * rate)])
    indices = np.random.default_rng(0).integers(0, grid.size, 2000)
    np.testing.assert_array_equal(grid.index_at(snap(grid.time_of(indices))), indices)


def test_index_ranges_stop_at_gaps():
    grid = Grid(10, [0, 5], [20, 20])
    assert np.transpose(grid.ranges(Intervals([1.5, 6.5], [5.5, 99]))).tolist() == [[15, 20], [20, 25], [35, 40]]
    assert list(grid.every(3).coverage) == [(0, 2), (5, 7)]


@pytest.mark.parametrize(("unit", "factor"), [("V", 1e6), ("mV", 1e3), ("uV", 1), ("UV", 1), ("µV", 1), (" μv", 1)])
def test_voltages_become_microvolts(unit, factor):
    waveform = waveform_of([1, -2], unit=unit)
    assert (waveform.unit, waveform.read().tolist()) == ("µV", [factor, -2 * factor])


def test_other_quantities_keep_their_unit():
    assert microvolts_per("mmHg") is None
    assert waveform_of([3], unit="mmHg").unit == "mmHg"


def test_elapsed_time_carries_when_it_rounds():
    assert [format_elapsed(3599.7), format_elapsed(61.25, 2), format_elapsed(-90000)] == [
        "1:00:00", "0:01:01.25", "-25:00:00"
    ]  # fmt: skip
