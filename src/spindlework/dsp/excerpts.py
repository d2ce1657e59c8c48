"""Many short stretches of a signal, cut out and band-passed in batches."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spindlework.core.arrays import Array, Floats, Ints, concatenated_ranges
from spindlework.core.notices import track
from spindlework.core.waveform import Waveform
from spindlework.dsp import chunks
from spindlework.dsp.filters import butterworth_gains

Batch = tuple[Ints, Floats]
"""The numbers of some stretches, and a frame of samples for each. The frames are the caller's to overwrite."""

_FILTER_ORDER = 4


def cut_out(waveform: Waveform, firsts: Ints, lengths: Ints, lead: int = 0) -> Iterator[Batch]:
    """Frames that start `lead` samples before `firsts`, in batches of one length. A run is mirrored at its ends.

    The signal is read in short spans, which hold few stretches, so frames wait until they fill a batch.
    """
    if not len(firsts):
        return
    runs = waveform.grid.run_of(firsts)
    cuts = np.flatnonzero((np.diff(runs) != 0) | (np.diff(firsts // (2 * chunks.CHUNK_SAMPLES)) != 0)) + 1
    waiting: dict[int, list[Batch]] = {}
    for near in track(np.split(np.arange(len(firsts)), cuts), "Measuring events"):
        begins, sizes = firsts[near] - lead, lengths[near]
        low, longest = int(begins.min()), int(sizes.max())
        samples = _mirrored(waveform, int(runs[near[0]]), low, int(begins.max()) + longest)
        windows = sliding_window_view(samples, longest)
        for length in set(sizes.tolist()):
            alike, fitting = np.flatnonzero(sizes == length), max(1, chunks.CHUNK_SAMPLES // length)
            for some in (alike[first : first + fitting] for first in range(0, len(alike), fitting)):
                held = waiting.setdefault(length, [])
                held.append((near[some], windows[begins[some] - low, :length]))
                if sum(len(rows) for rows, _ in held) >= fitting:
                    yield joined(waiting.pop(length))
    while waiting:
        yield joined(waiting.popitem()[1])


def joined(batches: list[Batch]) -> Batch:
    rows, frames = map(np.concatenate, zip(*batches, strict=True))
    return rows, frames


def _mirrored(waveform: Waveform, run: int, low: int, high: int) -> Floats:
    begin = int(waveform.grid.firsts[run])
    end = begin + int(waveform.grid.counts[run])
    if begin <= low and high <= end:
        return waveform.samples(low, high)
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
    spectra.view(np.float64)[:, : 2 * bins] *= np.repeat(2 * gain if analytic else gain, 2)
    spectra[:, bins:] = 0
    return np.fft.ifft(spectra, out=spectra) if analytic else np.fft.irfft(spectra, length, out=frames)


def inner_places(frames: Array, counts: Ints, lead: int) -> Ints:
    """Flat indices of `counts` samples of each frame from `lead` on, end to end."""
    begins = np.arange(len(frames)) * frames.shape[1] + lead
    return concatenated_ranges(begins, begins + counts)
