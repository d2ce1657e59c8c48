"""The shape of many short oscillations: where each peaks, its waves, and how its frequency drifts."""

from typing import NamedTuple

import numpy as np

from spindlework.core.arrays import Array, Floats, Ints, group_argmax
from spindlework.core.threads import in_turn
from spindlework.core.waveform import Waveform
from spindlework.dsp.excerpts import (
    Batch,
    band_passed,
    cut_out,
    end_to_end,
    frame_lengths,
    inner_with_flanks,
    neighbours,
    ringing,
)

_LONGEST = 1 << 18  # samples
_FEWEST_CROSSINGS = 3


class ShapeMeasures(NamedTuple):
    """One value per stretch, of the band-passed signal. All are NaN for one that meets a gap or holds no sample."""

    anchor: Floats
    """The time of the envelope's maximum."""
    central_trough: Floats
    """The time of the trough nearest to the anchor."""
    lowest: Floats
    """The time of the minimum."""
    oscillations: Floats
    chirp: Floats
    """The second half's frequency minus the first's."""
    activity: Floats
    """The envelope's integral."""


def measure_shapes(waveform: Waveform, starts: Floats, stops: Floats, band: tuple[float, float]) -> ShapeMeasures:
    grid, rate, margin = waveform.grid, waveform.rate, 2 * ringing(waveform.rate, band)
    firsts, lasts = grid.index_at(starts), grid.index_at(stops)
    whole = (lasts > firsts) & (lasts - firsts <= _LONGEST) & (grid.run_of(firsts) == grid.run_of(lasts - 1))
    chosen = np.flatnonzero(whole & waveform.coverage.pad(1 / rate).covers(starts, stops))
    firsts, counts = firsts[chosen], (lasts - firsts)[chosen]
    origins = grid.time_of(firsts)
    middles = ((starts + stops)[chosen] / 2 - origins) * rate
    found = np.full((len(ShapeMeasures._fields), len(chosen)), np.nan)

    def filtered(batch: Batch) -> tuple[Ints, Array, Floats]:
        rows, frames = batch
        return rows, *inner_with_flanks(band_passed(frames, margin, band, rate, analytic=True), counts[rows], margin)

    batches = cut_out(waveform, firsts, frame_lengths(counts, margin), margin)
    for rows, analytic, flanks in end_to_end(in_turn(filtered, batches)):
        found[:, rows] = _in_samples(analytic, flanks, counts[rows], middles[rows])
    shapes = np.full((len(ShapeMeasures._fields), len(starts)), np.nan)
    shapes[:, chosen] = *(origins + found[:3] / rate), found[3], found[4] * rate, found[5] / rate
    return ShapeMeasures(*shapes)


def _in_samples(analytic: Array, flanks: Floats, counts: Ints, middles: Floats) -> Floats:
    """The rows of `ShapeMeasures`, with time counted in samples from each stretch's first."""
    value, envelope, heads = analytic.real.copy(), np.abs(analytic), np.cumsum(counts) - counts
    (before, after), tails, every = neighbours(value, flanks, counts), heads + counts - 1, np.arange(len(counts))
    anchors = group_argmax(envelope, heads)
    peaks = np.flatnonzero((value > before) & (value >= after))

    troughs = np.concatenate(([-np.inf], np.flatnonzero((value < before) & (value <= after)), [np.inf]))
    sides = troughs[troughs.searchsorted(anchors) + np.array([[-1], [0]])]
    distances = np.where((sides >= heads) & (sides <= tails), np.abs(sides - anchors), np.inf)
    central = np.where(np.isfinite(distances.min(axis=0)), sides[distances.argmin(axis=0), every], np.nan)

    turns = (value > 0) != (after > 0)
    turns[tails] = False
    crosses = np.flatnonzero(turns)
    owner = heads.searchsorted(crosses, "right") - 1
    crossings = crosses - heads[owner] + value[crosses] / (value[crosses] - after[crosses])
    sizes = np.bincount(2 * owner + (crossings >= middles[owner]), minlength=2 * len(counts))
    enough, ends = sizes >= _FEWEST_CROSSINGS, np.cumsum(sizes)
    frequency = np.full(len(sizes), np.nan)
    frequency[enough] = (sizes[enough] - 1) / (2 * (crossings[ends[enough] - 1] - crossings[(ends - sizes)[enough]]))

    activity = np.add.reduceat(envelope, heads)
    times = anchors - heads, central - heads, group_argmax(-value, heads) - heads
    rows = [*times, np.diff(peaks.searchsorted(heads), append=len(peaks)), frequency[1::2] - frequency[::2]]
    return np.vstack((np.where(activity > 0, rows, np.nan), activity))
