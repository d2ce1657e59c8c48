"""Many short stretches of a signal, cut out and band-passed in batches."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar, cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spindlework.core.arrays import Array, Floats, Ints, concatenated_ranges
from spindlework.core.notices import track
from spindlework.core.waveform import Waveform
from spindlework.dsp import chunks
from spindlework.dsp.filters import butterworth_gains

Batch = tuple[Ints, Floats]
"""The numbers of some stretches, and a frame of samples for each. The frames are the caller's to overwrite."""
Parts = TypeVar("Parts", bound=tuple[Array, ...])

_FILTER_ORDER = 4
_MOST_WAITING = 6 << 20  # bytes


def cut_out(waveform: Waveform, firsts: Ints, lengths: Ints, lead: int = 0) -> Iterator[Batch]:
    """Frames that start `lead` samples before `firsts`, in batches of one length. A run is mirrored at its ends.

    The signal is read in spans of a few MB, which may hold few stretches, so frames wait until they fill a batch.
    """
    if not len(firsts):
        return
    grid, (stored, calibrate) = waveform.grid, waveform.uncalibrated()
    runs, lows = grid.run_of(firsts), firsts - lead
    passes_end = (lows < grid.firsts[runs]) | (lows + lengths > (grid.firsts + grid.counts)[runs])
    span = 2 * chunks.CHUNK_SAMPLES * (1 if stored is waveform else 8 // stored.samples(0, 1).itemsize)
    is_far = np.abs(np.diff(firsts)) > chunks.CHUNK_SAMPLES
    cuts = np.flatnonzero(np.diff([runs, firsts // span, passes_end]).any(axis=0) | is_far) + 1
    waiting: dict[int, list[Batch]] = {}
    for near in track(np.split(np.arange(len(firsts)), cuts), "Measuring events"):
        begins, sizes, mirrors = lows[near], lengths[near], passes_end[near[0]]
        low, high = int(begins.min()), int((begins + sizes).max())
        numbers = _mirrored(waveform, int(runs[near[0]]), low, high) if mirrors else stored.samples(low, high)
        for length in set(sizes.tolist()):
            alike, fitting = np.flatnonzero(sizes == length), max(1, chunks.CHUNK_SAMPLES // length)
            windows = sliding_window_view(numbers, length)
            while len(alike):
                held = waiting.setdefault(length, [])
                room = fitting - sum(len(rows) for rows, _ in held)
                some, alike = alike[:room], alike[room:]
                frames = windows[begins[some] - low]
                held.append((near[some], frames if mirrors else calibrate(frames)))
                if len(some) == room:
                    yield _joined(waiting.pop(length))
    while waiting:
        yield _joined(waiting.popitem()[1])


def end_to_end(batches: Iterable[Parts]) -> Iterator[Parts]:
    """What was taken from many batches, joined. A step takes little longer for many stretches than for a few."""
    waiting = []
    for batch in batches:
        waiting.append(batch)
        if sum(part.nbytes for held in waiting for part in held) > _MOST_WAITING:
            yield _joined(waiting)
            waiting = []
    if waiting:
        yield _joined(waiting)


def _joined(batches: Sequence[Parts]) -> Parts:
    return batches[0] if len(batches) == 1 else cast(Parts, tuple(map(np.concatenate, zip(*batches, strict=True))))


def _mirrored(waveform: Waveform, run: int, low: int, high: int) -> Floats:
    begin = int(waveform.grid.firsts[run])
    end = begin + int(waveform.grid.counts[run])
    # What is mirrored is read too, or a frame would depend on those around it.
    wider = min(low, max(begin, 2 * end - high - 1)), max(high, min(end, 2 * begin - low + 1))
    first, stop = max(wider[0], begin), min(wider[1], end)
    padded = np.pad(waveform.samples(first, stop), (first - wider[0], wider[1] - stop), "reflect", reflect_type="odd")
    return np.asarray(padded[low - wider[0] : high - wider[0]])


def ringing(rate: float, band: tuple[float, float]) -> int:
    """The samples that the band-pass filter takes to settle."""
    return math.ceil(rate * min(4 / min(band[1] - band[0], 2 * band[0] or np.inf), 20.0))


def frame_lengths(counts: Ints, margin: int) -> Ints:
    """FFT-friendly lengths that depend on a stretch alone, so that its measures don't change with its neighbours."""
    needed = counts + 2 * margin
    power = 2 ** np.ceil(np.log2(needed + 3)).astype(np.int64)
    return np.where(needed <= power * 3 // 4, power * 3 // 4, power)


def band_passed(frames: Array, margin: int, band: tuple[float, float], rate: float, *, analytic: bool = False) -> Array:
    """The frames, which are overwritten, after a zero-phase Butterworth filter. `margin` at each end is spoilt."""
    length, ramp = frames.shape[1], np.sin(np.linspace(0, np.pi / 2, max(1, margin // 3))) ** 2
    frames -= frames.mean(axis=1, keepdims=True)
    frames[:, : len(ramp)] *= ramp  # the FFT joins the two ends, and a step there would ring
    frames[:, -len(ramp) :] *= ramp[::-1]
    bins = length // 2 + 1
    gain = butterworth_gains(rate, band[0], min(band[1], 0.499 * rate), _FILTER_ORDER, length)[:bins]
    spectra = np.empty((len(frames), length if analytic else bins), complex)  # numpy is slower when it pads for itself
    np.fft.rfft(frames, out=spectra[:, :bins])
    spectra.view(np.float64)[:, : 2 * bins] *= np.repeat(gain * (2 if analytic else 1) / length, 2)
    spectra[:, bins:] = 0
    if analytic:
        return np.fft.ifft(spectra, norm="forward", out=spectra)
    return np.fft.irfft(spectra, length, norm="forward", out=frames)


def inner(frames: Array, counts: Ints, lead: int) -> Array:
    """`counts` samples of each frame from `lead` on, end to end."""
    begins = np.arange(len(frames)) * frames.shape[1] + lead
    return frames.take(concatenated_ranges(begins, begins + counts))


def inner_with_flanks(frames: Array, counts: Ints, lead: int) -> tuple[Array, Floats]:
    """The same, and for each frame the real parts of the sample before those and of the one after."""
    flanks = frames[np.arange(len(frames))[:, None], lead + np.column_stack((np.full(len(counts), -1), counts))]
    return inner(frames, counts, lead), flanks.real


def neighbours(values: Floats, flanks: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """The sample before and the sample after each one of stretches that lie end to end."""
    before, after, ends = np.roll(values, 1), np.roll(values, -1), np.cumsum(counts)
    before[ends - counts], after[ends - 1] = flanks.T
    return before, after
