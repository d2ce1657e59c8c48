"""Amplitude and frequency of many short stretches of a signal, worked out in batches."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spindlework.core.arrays import Array, Floats, Ints, concatenated_ranges, group_argmax
from spindlework.core.threads import in_turn
from spindlework.core.waveform import Waveform
from spindlework.dsp.excerpts import (
    Batch,
    band_passed,
    cut_out,
    end_to_end,
    frame_lengths,
    inner,
    inner_with_flanks,
    neighbours,
    ringing,
)

PEAK_FREQUENCY_LIMIT = 50.0
_PADDING = 2  # times a stretch's length, at least, so that a parabola fits the top of a peak
_SIDE_LOBE = 0.25  # a peak this far below the rest of the band is only a ripple
_LONGEST_PIECE = 1 << 18


class SnippetMeasures(NamedTuple):
    """One value per stretch; NaN where it has too few samples."""

    amplitude: Floats
    rms: Floats
    frequency: Floats
    raw_amplitude: Floats
    raw_rms: Floats
    peak_frequency: Floats
    peak_in_band: Floats


def measure_snippets(
    waveform: Waveform, starts: Floats, stops: Floats, band: tuple[float, float] | None
) -> SnippetMeasures:
    """Peak-to-peak, RMS and frequency, of the raw signal and of the signal band-passed to `band`."""
    owner, firsts, counts = _pieces(waveform, starts, stops)
    rate, margin = waveform.rate, ringing(waveform.rate, band) if band else 0
    # Per piece: minimum, maximum and sum of squares, raw and then filtered; the filtered curvature; both peaks.
    parts = np.full((9, len(owner)), np.nan)

    def raw_and_filtered(batch: Batch) -> tuple[Array, ...]:
        rows, frames = batch
        raw = rows, inner(frames, counts[rows], margin)
        if not band:
            return raw
        return *raw, *inner_with_flanks(band_passed(frames, margin, band, rate), counts[rows], margin)

    batches = cut_out(waveform, firsts, frame_lengths(counts, margin), margin)
    for rows, inside, *filtered in end_to_end(in_turn(raw_and_filtered, batches)):
        parts[:3, rows] = _extent(inside, counts[rows])
        parts[7, rows] = _peak_frequencies(inside, counts[rows], rate)
        if band:
            parts[3:7, rows] = _filtered_extent(filtered[0], filtered[1], counts[rows])
            parts[8, rows] = _peaks_in_band(inside, counts[rows], band, rate)

    measures = np.full((len(SnippetMeasures._fields), len(starts)), np.nan)
    if len(owner):
        heads = np.flatnonzero(np.diff(owner, prepend=-1))
        low, high, total = (reduce.reduceat(parts, heads, axis=1) for reduce in (np.minimum, np.maximum, np.add))
        size = np.add.reduceat(counts, heads)
        with np.errstate(invalid="ignore", divide="ignore"):
            # For a sinusoid, x[n-1] + x[n+1] = 2 cos(w) x[n].
            frequency = np.arccos(np.clip(total[6] / (2 * total[5]), -1, 1)) * rate / (2 * np.pi)
        measures[:, owner[heads]] = [
            high[4] - low[3],
            np.sqrt(total[5] / size),
            frequency,
            high[1] - low[0],
            np.sqrt(total[2] / size),
            *parts[7:, group_argmax(counts.astype(np.float64), heads)],
        ]
    return SnippetMeasures(*measures)


def _pieces(waveform: Waveform, starts: Floats, stops: Floats) -> tuple[Ints, Ints, Ints]:
    """The stretches cut at gaps and to a bounded length, as (stretch, first index, sample count)."""
    grid = waveform.grid
    firsts, lasts = grid.index_at(starts), grid.index_at(stops)
    owner = np.flatnonzero(lasts > firsts)
    low, high = grid.run_of(firsts[owner]), grid.run_of(lasts[owner] - 1) + 1
    owner, run = np.repeat(owner, high - low), concatenated_ranges(low, high)
    firsts = np.maximum(firsts[owner], grid.firsts[run])
    lasts = np.minimum(lasts[owner], grid.firsts[run] + grid.counts[run])
    shares = -((firsts - lasts) // _LONGEST_PIECE)
    whole = np.repeat(np.arange(len(owner)), shares)
    firsts = firsts[whole] + concatenated_ranges(np.zeros_like(shares), shares) * _LONGEST_PIECE
    return owner[whole], firsts, np.minimum(lasts[whole] - firsts, _LONGEST_PIECE)


def _extent(inside: Floats, counts: Ints) -> Array:
    """The minimum, maximum and sum of squares of pieces that lie end to end."""
    heads = np.cumsum(counts) - counts
    return np.array(
        [np.minimum.reduceat(inside, heads), np.maximum.reduceat(inside, heads), np.add.reduceat(inside**2, heads)]
    )


def _filtered_extent(values: Floats, flanks: Floats, counts: Ints) -> Array:
    """`_extent` in the band, and the sum for the frequency."""
    before, after = neighbours(values, flanks, counts)
    return np.vstack((_extent(values, counts), np.add.reduceat(values * (before + after), np.cumsum(counts) - counts)))


def _peak_frequencies(inside: Floats, counts: Ints, rate: float) -> Floats:
    """The largest periodogram bin of the first differences, which have no 1/f slope. The pieces lie end to end."""
    peaks, sizes = np.full(len(counts), np.nan), counts - 1
    stops = np.minimum(np.ceil(PEAK_FREQUENCY_LIMIT * sizes / rate).astype(np.int64), sizes // 2 + 1)
    rows = np.flatnonzero((counts > 3) & (stops > 1))
    if not len(rows):
        return peaks
    rows = rows[np.argsort(counts[rows], kind="stable")]
    firsts, sizes, stops = (np.cumsum(counts) - counts)[rows], sizes[rows], stops[rows]
    changes, ends = np.diff(inside)[concatenated_ranges(firsts, firsts + sizes)], np.cumsum(sizes)
    spectra, done = [], 0
    for last in np.flatnonzero(np.diff(sizes, append=0)).tolist():
        spectra.append(np.fft.rfft(changes[done : ends[last]].reshape(-1, sizes[last]))[:, 1 : stops[last]].ravel())
        done = ends[last]
    heights, heads = np.fmax(np.abs(np.concatenate(spectra)), 0), np.cumsum(stops - 1) - (stops - 1)
    best = group_argmax(heights, heads)
    peaks[rows] = np.where(heights[best] > 0, best - heads + 1, np.nan) * rate / sizes
    return peaks


def _peaks_in_band(inside: Floats, counts: Ints, band: tuple[float, float], rate: float) -> Floats:
    """The Hann-windowed spectrum's highest peak in the band, or with none, the edge at which it is higher."""
    peaks, heads = np.full(len(counts), np.nan), np.cumsum(counts) - counts
    lengths = 2 ** np.ceil(np.log2(counts * _PADDING)).astype(np.int64)
    levelled = np.zeros(len(inside) + counts.max(), np.float32)
    levelled[: len(inside)] = inside - np.repeat(inside[heads], counts)  # a flat piece is then exactly 0
    for length in set(lengths[counts > 3].tolist()):
        rows, step = np.flatnonzero((lengths == length) & (counts > 3)), rate / length
        bins = np.arange(round(band[0] / step) - 1, round(min(band[1], rate / 2) / step) + 2)
        sizes, places = counts[rows, None], np.arange(counts[rows].max())
        hann = np.sin(np.pi * ((places + 0.5).astype(np.float32) / sizes.astype(np.float32))) ** 2
        frames, beyond = sliding_window_view(levelled, len(places))[heads[rows]], places >= sizes
        frames[beyond] = hann[beyond] = 0
        frames -= (frames * hann).sum(axis=1, keepdims=True) / (sizes / 2)
        padded = np.zeros((len(rows), length))  # numpy is slower when it pads for itself, and in single precision
        np.multiply(frames, hann, out=padded[:, : len(places)])
        spectra = np.abs(np.fft.rfft(padded)[:, np.minimum(np.abs(bins), length - bins)].astype(np.complex64))
        before, own, after = spectra[:, :-2], spectra[:, 1:-1], spectra[:, 2:]
        is_peak = (own > before) & (own >= after) & (own > _SIDE_LOBE * own.max(axis=1, keepdims=True))
        shifts = np.divide(after - before, 4 * own - 2 * (before + after), out=np.zeros_like(own), where=is_peak)
        best = np.arange(len(rows)), np.where(is_peak.any(axis=1), (own * is_peak).argmax(axis=1), own.argmax(axis=1))
        tops = np.where(is_peak[best], (bins[1:-1] + shifts)[best] * step, np.where(best[1], np.inf, 0))
        peaks[rows] = np.where(own.any(axis=1), np.clip(tops, *band), np.nan)
    return peaks
