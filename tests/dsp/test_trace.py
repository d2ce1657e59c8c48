import numpy as np

from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.dsp.trace import Trace

TRACE = Trace("Power", "", Grid(1, [0, 10], [6, 3]), np.array([0, 4, 8, 0, 0, 4, 6, 2, 0], dtype=np.float32))


def test_crossings_are_interpolated_and_stop_at_gaps():
    assert list(TRACE.above(1)) == [(0.25, 2.875), (4.25, 6), (10, 11.5)]
    assert list(TRACE.where(TRACE.values > 1)) == [(1, 3), (5, 6), (10, 12)]


def test_levels_beyond_any_value():
    assert not TRACE.above(1e200)
    assert TRACE.above(-1e200) == TRACE.coverage


def test_peaks_and_selection():
    times, heights = TRACE.peaks(np.array([0.0, 4.0]), np.array([4.0, 12.0]))
    assert (times.tolist(), heights.tolist()) == ([2, 10], [8, 6])
    assert TRACE.selected(Intervals(5, 11)).tolist() == [4, 6]
