"""The one mechanism for long signals: overlapping chunks.

An operation is written for a whole gap-free signal. Here it is fed a chunk plus a margin on each side, and the margins
are cut from its result. So memory doesn't grow with the signal, and the result doesn't depend on the chunk size.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from spindlework.core.arrays import Array, Floats
from spindlework.core.intervals import Intervals
from spindlework.core.notices import track
from spindlework.core.threads import in_turn
from spindlework.core.waveform import Waveform

CHUNK_SAMPLES = 1 << 18
# Until glibc has seen a larger block freed, it hands each chunk's memory back to the system, which doubles the time.
np.empty(6 * CHUNK_SAMPLES)


@dataclass(frozen=True)
class Operation:
    """`function` gives a value for every `step`-th sample, and looks at most `margin` seconds to either side.

    It may give several rows of values.
    """

    function: Callable[[Floats], Array]
    margin: float
    step: int = 1

    def chunks(
        self, waveform: Waveform, first: int, stop: int, label: str = "", *, together: bool = False
    ) -> Iterator[tuple[int, Array]]:
        """The results from one index of the output up to another, as (index, values). A label reports progress.

        With `together`, the chunks share the cores.
        """
        grid, step = waveform.grid, self.step
        output = grid.every(step)
        margin = math.ceil(self.margin * grid.rate / step)
        size = max(CHUNK_SAMPLES // step, 8 * margin, 1)

        def read(part: tuple[int, int, int]) -> tuple[int, Floats, slice]:
            run, low, high = part
            origin, offset, count = int(output.firsts[run]), int(grid.firsts[run]), int(grid.counts[run])
            lead = min(margin, low - origin)
            samples = waveform.samples(
                offset + (low - origin - lead) * step, offset + min(count, (high - origin + margin) * step)
            )
            return low, samples, slice(lead, lead + high - low)

        def compute(chunk: tuple[int, Floats, slice]) -> tuple[int, Array]:
            low, samples, kept = chunk
            return low, self.function(samples)[..., kept]

        inputs = map(read, in_parts(output.pieces(first, stop), size, label))
        return in_turn(compute, inputs) if together else map(compute, inputs)

    def lazily(self, waveform: Waveform, name: str | None = None) -> Waveform:
        """The result as a waveform that is worked out only where it is read."""

        def read(first: int, stop: int) -> Floats:
            parts = [values for _, values in self.chunks(waveform, first, stop)]
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return Waveform(name or waveform.name, waveform.unit, waveform.grid.every(self.step), read)


def blocks(waveform: Waveform, within: Intervals | None = None, label: str = "") -> Iterator[tuple[int, Floats]]:
    """The samples in gap-free blocks, as (first index, samples). A label reports progress."""
    firsts, stops = waveform.grid.ranges(within)
    for _, low, high in in_parts(zip(repeat(0), firsts.tolist(), stops.tolist()), CHUNK_SAMPLES, label):
        yield low, waveform.samples(low, high)


def in_parts(pieces: Iterable[tuple[int, int, int]], size: int, label: str = "") -> Iterable[tuple[int, int, int]]:
    """Each (run, first, stop) cut into parts of at most `size` indices. A label reports progress."""
    plan = [(run, low, min(low + size, stop)) for run, first, stop in pieces for low in range(first, stop, size)]
    return track(plan, label) if label else plan
