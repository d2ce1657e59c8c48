"""Excursions of a signal past a level."""

import numpy as np

from spindlework.core.arrays import Floats, group_argmax
from spindlework.core.intervals import Intervals
from spindlework.core.waveform import Waveform
from spindlework.dsp.chunks import blocks


def spike_times(
    waveform: Waveform, level: float, *, below: bool, within: Intervals | None = None, label: str = ""
) -> Floats:
    """The time of the extreme of each excursion above (or below) `level`."""
    found = []
    for offset, samples in blocks(waveform, within, label):
        past = np.flatnonzero(samples < level if below else samples > level)
        if len(past):
            heights = -samples[past] if below else samples[past]
            heads = np.flatnonzero(np.diff(past, prepend=-2) > 1)
            best = group_argmax(heights, heads)
            tails = np.append(heads[1:], len(past)) - 1
            found.append((past[heads] + offset, past[tails] + offset, past[best] + offset, heights[best]))
    if not found:
        return np.zeros(0)
    firsts, lasts, extremes, heights = (np.concatenate(column) for column in zip(*found, strict=True))
    # An excursion that a block boundary cut in two is still one.
    continuing = np.flatnonzero(firsts[1:] == lasts[:-1] + 1) + 1
    opens = np.ones(len(firsts), dtype=bool)
    opens[continuing] = np.isin(firsts[continuing], waveform.grid.firsts)
    return waveform.grid.time_of(extremes[group_argmax(heights, np.flatnonzero(opens))])
