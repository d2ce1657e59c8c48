"""Power in a frequency band, in a moving Hann window."""

import math

import numpy as np

from spindlework.core.arrays import Floats
from spindlework.dsp.chunks import Operation

STEPS_PER_WINDOW = 8
_BEST_WIDTH = 24  # columns; a matrix product with fewer spends its time on moving numbers


def band_power(rate: float, band: tuple[float, float], resolution: float) -> Operation:
    """The integral of the one-sided power spectral density over `band`, in a window 1 / resolution seconds long."""
    basis = _band_basis(rate, band, resolution)
    step = max(1, math.floor(rate / resolution / STEPS_PER_WINDOW))

    def power(samples: Floats) -> Floats:
        projections = _projections(samples, basis, step)
        powers = np.einsum("pwr,pwr->pr", projections, projections).T
        return np.asarray(powers.ravel()[: -(-len(samples) // step)])

    return Operation(power, margin=(len(basis) // 2 + 1) / rate, step=step)


def _band_basis(rate: float, band: tuple[float, float], resolution: float) -> Floats:
    """Columns whose squared projections of a frame add up to its power in the band."""
    # The window's length need not be a whole number of samples, which keeps the result independent of the rate.
    length = rate / resolution
    offsets = np.arange(-math.ceil(length / 2), math.ceil(length / 2) + 1)
    hann = np.where(np.abs(offsets) < length / 2, np.cos(np.pi * offsets / length) ** 2, 0.0)
    share = np.clip(length / 2 + 0.5 - np.abs(offsets), 0, 1)

    low, high = band
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(2 * (high - low) / resolution) + 4)
    phases = 2 * np.pi * np.outer(offsets / rate, low + (nodes + 1) * (high - low) / 2)
    gains = np.sqrt(weights * (high - low) / (rate * np.sum(hann**2)))
    basis = hann[:, None] * np.hstack((np.cos(phases) * gains, np.sin(phases) * gains))
    basis -= np.outer(share / share.sum(), basis.sum(axis=0))  # the same as removing each frame's mean

    # A narrow band in a short window has few degrees of freedom, so most of the columns are redundant.
    return fewest_columns(basis, 2e-3)


def fewest_columns(basis: Floats, weakest: float) -> Floats:
    """Columns that give the same sum of squared projections, but for those below this share of the strongest."""
    vectors, strengths, _ = np.linalg.svd(basis, full_matrices=False)
    needed = strengths > weakest * strengths[0]
    return np.asarray(vectors[:, needed] * strengths[needed])


def project_frames(samples: Floats, basis: Floats, step: int) -> Floats:
    """Frames centred on every `step`-th sample, times `basis`. The signal is mirrored at its ends."""
    projections = _projections(samples, basis, step).transpose(2, 0, 1)
    return projections.reshape(-1, basis.shape[1])[: -(-len(samples) // step)]


def _projections(samples: Floats, basis: Floats, step: int) -> Floats:
    """Phases × columns × rounds. Frames are dealt out to the phases in turn, with spares at the end.

    The frames of one phase don't overlap, so they are a matrix that can be multiplied where it lies.
    """
    length, width = basis.shape
    group = max(1, min(_BEST_WIDTH // width, length // step))  # neighbouring frames that share one product
    hop, span = group * step, length + (group - 1) * step
    shifted = np.zeros((group, width, span))
    for place in range(group):
        shifted[place, :, place * step : place * step + length] = basis.T
    apart = -(-span // hop)
    rounds = -(-len(samples) // (apart * hop))
    stride, lead, projections = apart * hop, length // 2, np.empty((apart, group * width, rounds))
    reach = stride - hop + span  # the samples that one round covers

    def project(stretch: Floats, first: int, stop: int) -> None:
        """Some rounds, the first of which begins with the stretch."""
        if stop > first:
            memory = np.ascontiguousarray(stretch, np.float64)
            frames = np.ndarray((apart, span, stop - first), np.float64, memory, strides=(8 * hop, 8, 8 * stride))
            np.matmul(shifted.reshape(-1, span), frames, out=projections[:, :, first:stop])

    # Only the rounds at either end need a mirrored copy.
    inner, outer, ending = -(-lead // stride), (len(samples) + lead - reach) // stride + 1, 2 * (reach + stride)
    if len(samples) < 4 * ending:
        project(np.pad(samples, (lead, reach), mode="reflect"), 0, rounds)
    else:
        project(np.concatenate((samples[lead:0:-1], samples[:ending])), 0, inner)
        project(samples[inner * stride - lead :], inner, outer)
        project(np.concatenate((samples[outer * stride - lead :], samples[-2:-ending:-1])), outer, rounds)
    return projections.reshape(apart * group, width, rounds)
