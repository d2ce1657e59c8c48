"""Detection traces: derived signals held in memory, so that a threshold can be moved over a whole night."""

from collections.abc import Sequence

import numpy as np

from spindlework.core.arrays import Array, Floats, Ints, Mask, concatenated_ranges, group_argmax, true_runs
from spindlework.core.grid import Grid
from spindlework.core.intervals import Intervals
from spindlework.core.waveform import Waveform
from spindlework.dsp.chunks import CHUNK_SAMPLES, Operation, blocks


class Trace(Waveform):
    """A waveform in memory."""

    def __init__(self, name: str, unit: str, grid: Grid, values: Floats) -> None:
        super().__init__(name, unit, grid, lambda first, stop: values[first:stop])
        self.values = values
        self._latest: tuple[float, Intervals] | None = None

    def where(self, mask: Mask) -> Intervals:
        """The time taken up by the marked samples, each of which stands for its own period."""
        firsts, stops = self._runs(mask)
        return Intervals(self.grid.time_of(firsts), self.grid.end_of(stops - 1))

    def above(self, level: float) -> Intervals:
        """The time above a level, with the crossings interpolated between samples."""
        if (latest := self._latest) is None or latest[0] != level:  # margins ask again for what was detected
            latest = self._latest = level, self._above(level)
        return latest[1]

    def _above(self, level: float) -> Intervals:
        grid, values = self.grid, self.values
        largest = float(np.finfo(values.dtype).max)
        level = float(values.dtype.type(min(max(level, -largest), largest)))
        firsts, stops = self._runs(values > level)
        run = grid.run_of(firsts)
        starts, ends = grid.starts[run], grid.ends[run]
        rises, falls = firsts > grid.firsts[run], stops < grid.firsts[run] + grid.counts[run]
        for edges, crosses, later in ((starts, rises, firsts[rises]), (ends, falls, stops[falls])):
            before, after = values[later - 1].astype(np.float64), values[later].astype(np.float64)
            edges[crosses] = grid.time_of(later - 1) + (level - before) / (after - before) / grid.rate
        return Intervals(starts, ends)

    def _runs(self, mask: Mask) -> tuple[Ints, Ints]:
        """Stretches of True, cut at the gaps."""
        firsts, stops = true_runs(mask)
        seams = self.grid.firsts[1:]
        seams = seams[mask[seams] & mask[seams - 1]]
        return np.insert(firsts, firsts.searchsorted(seams), seams), np.insert(stops, stops.searchsorted(seams), seams)

    def peaks(self, starts: Floats, stops: Floats, *, lowest: bool = False) -> tuple[Floats, Floats]:
        """The time and value of the maximum in each window. A window between two samples takes the later one."""
        if not self.grid.size:
            return np.full(len(starts), np.nan), np.full(len(starts), np.nan)
        firsts = np.minimum(self.grid.index_at(starts), self.grid.size - 1)
        counts = np.maximum(self.grid.index_at(stops) - firsts, 1)
        best = np.zeros(len(starts), dtype=np.int64)
        batch = (np.cumsum(counts) - counts) // CHUNK_SAMPLES
        for rows in np.split(np.arange(len(starts)), np.flatnonzero(np.diff(batch)) + 1):
            indices = concatenated_ranges(firsts[rows], firsts[rows] + counts[rows])
            values = -self.values[indices] if lowest else self.values[indices]
            best[rows] = indices[group_argmax(values, np.cumsum(counts[rows]) - counts[rows])]
        return np.clip(self.grid.time_of(best), starts, stops), self.values[best].astype(np.float64)

    def selected(self, within: Intervals) -> Floats:
        """A copy of the values in the selected time."""
        return np.concatenate([self.values[:0], *(part for _, part in blocks(self, within))])


def compute_traces(waveform: Waveform, operation: Operation, names: Sequence[tuple[str, str]]) -> list[Trace]:
    """Run an operation over a whole waveform. `names` gives the name and unit of each row of its result."""
    grid = waveform.grid.every(operation.step)
    rows: Array = np.empty((len(names), grid.size), dtype=np.float32)
    for first, values in operation.chunks(waveform, 0, grid.size, f"Measuring {waveform.name}", together=True):
        rows[:, first : first + values.shape[-1]] = values
    return [Trace(name, unit, grid, row) for (name, unit), row in zip(names, rows, strict=True)]


def compute_trace(waveform: Waveform, operation: Operation, name: str, unit: str) -> Trace:
    return compute_traces(waveform, operation, [(name, unit)])[0]
