"""Morlet wavelets, and the relative power of bands measured with them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from spindlework.core.arrays import Array, Floats
from spindlework.dsp.chunks import Operation
from spindlework.dsp.filters import Filter, Spectrum, convolution, hann, kernel_times

CYCLES = 7.0


def morlet(rate: float, frequency: float, *, cycles: float = CYCLES, cut: float = 3.5) -> Filter:
    """exp(2πift) exp(-t² / 2σ²), with σ = cycles / 2πf, cut at ±`cut` σ. A sine at f gives its amplitude."""
    sigma = cycles / (2 * math.pi * frequency)
    times = kernel_times(rate, cut * sigma)
    bell = np.exp(-((times / sigma) ** 2) / 2)
    return convolution(rate, 2 * bell / bell.sum() * np.exp(2j * np.pi * frequency * times))


def squared_magnitude(values: Array) -> Floats:
    return np.asarray(values.real**2 + values.imag**2)


def relative_power(
    rate: float, edges: Sequence[float], band: int, *, smooth: float = 0.0, floor: float = 0.0, cycles: float = CYCLES
) -> Operation:
    """One band's share of the power of all the bands between `edges`, smoothed over `smooth` seconds.

    A band's power is that of a unit-energy wavelet at its middle. Edges are capped at the Nyquist frequency. Where
    amplitudes are no larger than `floor`, as in a flat stretch, the share goes to 0.
    """
    middles = [(min(low, rate / 2) + min(high, rate / 2)) / 2 for low, high in pairwise(edges)]
    wanted = middles[band]
    wavelets = {middle: morlet(rate, middle, cycles=cycles) for middle in middles if middle < rate / 2}
    reach, window = max(wavelet.reach for wavelet in wavelets.values()), hann(rate, smooth)

    def share(samples: Floats) -> Floats:
        spectrum = Spectrum(samples, rate, reach)
        own: Floats = np.zeros(len(samples))
        total = np.full(len(samples), floor**2 + 1e-300)
        for middle, wavelet in wavelets.items():
            power = squared_magnitude(spectrum.through(wavelet)) / middle  # unit energy weights a band by its σ
            total += power
            own = power if middle == wanted else own
        return window.apply(own / total) if window.reach else own / total

    return Operation(share, reach + window.reach)
