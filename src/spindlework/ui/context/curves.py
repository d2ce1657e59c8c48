"""Signals reduced to their lowest and highest value in each pixel column. Plain thinning would hide spikes."""

from functools import lru_cache, partial

import numpy as np

from spindlework.core.arrays import Floats, Ints, true_runs
from spindlework.core.notices import track
from spindlework.core.waveform import Waveform
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.numbers import round_amplitude
from spindlework.ui.widgets.plot import Envelope, Plot
from spindlework.ui.widgets.worker import Computed, Worker

MOST_READ = 400_000
"""A view with more samples than this is drawn from a `BlockExtremes`."""
_BLOCK, _COARSER, _CHUNK = 128, 16, 1 << 20
_MOST_PER_COLUMN = 16  # samples; up to here a line is about as quick to draw as a filled outline, and looks finer
Range = tuple[float, float]
_PROBES, _PROBE_SAMPLES = 24, 1024


class BlockExtremes:
    """The extremes of blocks of samples, at several block sizes."""

    def __init__(self, waveform: Waveform) -> None:
        size = waveform.grid.size
        low, high = np.empty((2, -(-size // _BLOCK)), dtype=np.float32)
        for first in track(range(0, size, _CHUNK), f"Drawing {waveform.name}"):
            samples = waveform.samples(first, min(size, first + _CHUNK))
            part = slice(first // _BLOCK, (first + _CHUNK) // _BLOCK)
            low[part], high[part] = _extremes(samples, samples, np.arange(0, len(samples), _BLOCK))
        self._levels: list[tuple[int, Floats, Floats]] = [(_BLOCK, low, high)]
        while len(self._levels[-1][1]) > 4096:
            block, finer_low, finer_high = self._levels[-1]
            heads = np.arange(0, len(finer_low), _COARSER)
            self._levels.append((block * _COARSER, *_extremes(finer_low, finer_high, heads)))

    def extremes(self, heads: Ints, stop: int) -> tuple[Floats, Floats]:
        """Of the samples from each head to the next. A block counts in the column in which it ends."""
        fine = [level for level in self._levels if 4 * level[0] <= (stop - heads[0]) / len(heads)]
        block, low, high = fine[-1] if fine else self._levels[0]
        part = slice(int(heads[0]) // block, -(-stop // block))
        return _extremes(low[part], high[part], heads // block - part.start)


def _extremes(low: Floats, high: Floats, heads: Ints) -> tuple[Floats, Floats]:
    return np.fmin.reduceat(low, heads), np.fmax.reduceat(high, heads)


def _turning_points(values: Floats, size: int) -> Ints:
    """The indices of the lowest and highest of every `size` samples, in order. A gap's NaN counts as both."""
    if size < 3:
        return np.arange(len(values))
    whole = len(values) // size * size
    groups, heads = values[:whole].reshape(-1, size), np.arange(0, whole, size)[:, None]
    pairs = np.sort(np.column_stack((groups.argmin(axis=1), groups.argmax(axis=1))), axis=1) + heads
    return np.append(pairs, np.arange(whole, len(values)))


def needs_summary(waveform: Waveform, start: float, stop: float) -> bool:
    return (stop - start) * waveform.rate > MOST_READ


def envelope(
    waveform: Waveform, start: float, stop: float, columns: int, summary: BlockExtremes | None = None
) -> Envelope:
    if (stop - start) * waveform.rate < _MOST_PER_COLUMN * columns:
        times, values = waveform.times(start, stop), waveform.read(start, stop)
        kept = _turning_points(values, len(values) // columns)
        values = values[kept]
        return Envelope(times[kept], values, values)
    edges = np.linspace(start, stop, columns + 1)
    indices = waveform.grid.index_at(edges)
    filled = np.diff(indices) > 0
    low, high = np.full((2, columns), np.nan)
    if filled.any():
        heads, first, last = indices[:-1][filled], int(indices[0]), int(indices[-1])
        if summary is not None:
            low[filled], high[filled] = summary.extremes(heads, last)
        else:
            samples = waveform.samples(first, last)
            lowest, highest = _extremes(samples, samples, heads - first)
            # Each column reaches to the first sample of the next, or a steep slope would fall into dashes.
            joined = np.append(np.diff(np.flatnonzero(filled)) == 1, False)
            onward = samples[np.where(joined, np.roll(heads, -1), heads) - first]
            low[filled], high[filled] = np.fmin(lowest, onward), np.fmax(highest, onward)
    return Envelope((edges[:-1] + edges[1:]) / 2, low, high)


class Curves:
    def __init__(self, background: Worker) -> None:
        self._background = background
        self._summaries: dict[Waveform, Computed[BlockExtremes]] = {}
        self._traces: list[Waveform] = []
        self._envelope = lru_cache(maxsize=96)(envelope)

    def envelope(self, waveform: Waveform, start: float, stop: float, columns: int) -> Envelope | None:
        """None while the summary that a long view needs is being made."""
        summary = None
        if needs_summary(waveform, start, stop):
            if waveform not in self._summaries:
                self._summaries[waveform] = Computed(self._background, f"Drawing {waveform.name}", patient=False)
            if (summary := self._summaries[waveform].get(True, partial(BlockExtremes, waveform))) is None:
                return None
        return self._envelope(waveform, start, stop, columns, summary)

    def draw(self, plot: Plot, waveform: Waveform, colour: str) -> None:
        """Draw a waveform in the plot's Y range."""
        shape = self.envelope(waveform, plot.start, plot.stop, plot.columns)
        if shape is None:
            plot.message(self._summaries[waveform].error or "Drawing…")
            return
        plot.curve(shape, colour)
        if plot.kind == "signal":
            _name_gaps(plot, shape)

    def keep_traces(self, traces: tuple[Waveform, ...]) -> None:
        """Let go of detection traces that are no longer shown: each can hold a hundred megabytes."""
        gone = [trace for trace in self._traces if trace not in traces]
        self._traces = list(traces)
        for trace in gone:
            if trace in self._summaries:
                self._summaries.pop(trace).forget()
        if gone:
            self._envelope.cache_clear()


def _name_gaps(plot: Plot, shape: Envelope) -> None:
    """Blank paper alone looks like a fault of the drawing."""
    firsts, stops = true_runs(np.isnan(shape.low))
    lefts, rights = plot.x(shape.times[firsts]), plot.x(shape.times[stops - 1])
    wide = rights - lefts > plot.rect.width / 4
    for left, right in zip(lefts[wide].tolist(), rights[wide].tolist(), strict=True):
        plot.painter.text(plot.rect._replace(x=left, width=right - left), "No signal here", theme.MUTED, align="centre")


def typical_range(waveform: Waveform) -> Range:
    """A range that suits most of a signal, from a few short looks at it."""
    size = waveform.grid.size
    firsts = np.linspace(0, max(0, size - _PROBE_SAMPLES), _PROBES).astype(int).tolist()
    looks = [waveform.samples(first, min(size, first + _PROBE_SAMPLES)) for first in firsts] if size else [np.zeros(1)]
    low, high = np.percentile([look.min() for look in looks], 15), np.percentile([look.max() for look in looks], 85)
    if low < 0 < high < np.inf:
        high = round_amplitude(1.5 * max(-low, high))  # room for slow waves
        return -high, high
    return padded(low, high, 0.16)


def widened(usual: Range, shape: Envelope) -> Range:
    """About the same middle, in round steps, to hold a curve. A lone pop may still be clipped."""
    middle, half = sum(usual) / 2, (usual[1] - usual[0]) / 2
    reach = np.fmax(shape.high - middle, middle - shape.low)
    reach = reach[np.isfinite(reach)]
    if reach.max(initial=0) <= half or (needed := float(min(reach.max(), 3 * np.percentile(reach, 99.5)))) <= half:
        return usual
    half = round_amplitude(needed, int(round_amplitude(needed) < needed))
    return middle - half, middle + half


def padded(low: float, high: float, share: float = 0.06) -> Range:
    """A little more than this range, which may have no height."""
    if not np.isfinite([low, high]).all():
        return -1.0, 1.0
    margin = (high - low) * share if high - low > 1e-9 * abs(high) else abs(high) * 0.1 or 1.0
    return float(0 if low == 0 < high else low - margin), float(high + margin)
