"""Interval algebra against a plain mask of whole seconds."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spindlework.core.intervals import Intervals

END = 40
spans = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 8)).map(lambda pair: (pair[0], sum(pair))), max_size=7)
windows = spans.map(lambda pairs: [(start, stop + 1) for start, stop in pairs])


def edges(pairs):
    return np.reshape(pairs, (-1, 2)).astype(float).T


def made(pairs):
    return Intervals(*edges(pairs))


def mask(pairs):
    return np.array([any(start <= second < stop for start, stop in pairs) for second in range(END)])


def stretches(marked):
    groups = [list(seconds) for value, seconds in groupby(range(END), marked.__getitem__) if value]
    return [(seconds[0], seconds[-1] + 1) for seconds in groups]


@given(spans, spans)
def test_set_operations(first, second):
    assert list(made(first)) == stretches(mask(first))
    assert list(made(first) | made(second)) == stretches(mask(first) | mask(second))
    assert list(made(first) & made(second)) == stretches(mask(first) & mask(second))
    assert list(made(first) - made(second)) == stretches(mask(first) & ~mask(second))
    assert made(first).total == mask(first).sum()
    assert made(first).contains(np.arange(END)).tolist() == mask(first).tolist()


@given(spans, windows)
def test_questions_about_windows(pairs, asked):
    inside = [mask(pairs)[start:stop] for start, stop in asked]
    assert made(pairs).overlaps(*edges(asked)).tolist() == [part.any() for part in inside]
    assert made(pairs).covers(*edges(asked)).tolist() == [part.all() for part in inside]
    assert made(pairs).time_within(*edges(asked)).tolist() == [part.sum() for part in inside]


@given(spans, windows)
def test_extending_walks_outwards_while_inside(pairs, asked):
    marked, expected = mask(pairs), []
    for start, stop in asked:
        while start > 0 and marked[start - 1]:
            start -= 1
        while marked[stop]:
            stop += 1
        expected.append((start, stop))
    assert list(zip(*made(pairs).extend(*edges(asked)), strict=True)) == expected


@given(spans, spans, st.integers(0, 5))
def test_joining_fills_short_gaps_but_no_holes(pairs, holes, gap):
    marked = mask(pairs)
    for start, stop in stretches(~marked):
        marked[start:stop] = start > 0 and stop < END and stop - start < gap and not mask(holes)[start:stop].any()
    assert list(made(pairs).join(gap, within=Intervals(0, END) - made(holes))) == stretches(marked)


def test_limits_are_not_upset_by_binary_fractions():
    intervals = Intervals([0.4, 1.0], [0.7, 1.2])  # in floats, 0.7 - 0.4 < 0.3
    assert list(intervals.lasting(0.3)) == [(0.4, 0.7)]
    assert list(intervals.lasting(None, 0.3, strict=True)) == [(1.0, 1.2)]
    assert (len(intervals.join(0.3)), len(intervals.join(0.3, inclusive=True))) == (2, 1)


@pytest.mark.parametrize(("starts", "stops"), [([2], [1]), ([np.nan], [1]), ([1, 2], [3])])
def test_impossible_intervals_are_refused(starts, stops):
    with pytest.raises(ValueError, match="every interval"):
        Intervals(starts, stops)
