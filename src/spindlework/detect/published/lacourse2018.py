"""Lacourse et al. (A7): four features of the sigma band, all of which must pass.

The windows and the extension follow the authors' code; Wonambi's manual extends by covariance and correlation. The
authors also trim the mean. Wonambi works out a negative `absolute_power` for the first channel only.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spindlework.core.arrays import Floats
from spindlework.core.errors import SettingError
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.settings import setting
from spindlework.core.waveform import Waveform
from spindlework.detect.base import Linear, Measurement, Subject, Threshold
from spindlework.detect.published import fields
from spindlework.detect.published.frame import (
    ROUND_OFF,
    WORKING_RATE,
    Percentiles,
    Published,
    at_round_rate,
    hidden_outside,
    require_inside,
    round_off,
    working_signal,
)
from spindlework.dsp.band_power import fewest_columns
from spindlework.dsp.chunks import Operation
from spindlework.dsp.filters import Spectrum, butterworth
from spindlework.dsp.frames import FrameTrace, compute_frames, periodogram_basis, windows
from spindlework.dsp.moments import Moments, moments
from spindlework.dsp.moving import moving_mean, moving_mean_and_sd
from spindlework.dsp.trace import Trace, compute_trace

_LEAST_POWER = 1e-9
_FEWEST_SAMPLES = 4


class _AbsoluteOrSd(NamedTuple):
    """A value is a height, but -k means the mean plus k SD."""

    spread: Moments

    def level(self, value: float) -> float:
        return value if value >= 0 else self.spread.level(-value)

    def value(self, level: float) -> float:
        return max(level, 0.0)


@dataclass(frozen=True, kw_only=True)
class Lacourse2018(Published):
    """Marks where sigma power is high, absolutely and relatively, and the signal follows its own sigma band."""

    name = "lacourse2018"
    title = "Lacourse 2018 (A7)"
    source = "Lacourse, Delfrate, Beaudry, Peppard and Warby (2019), Journal of Neuroscience Methods 316, 3-11."
    needs_microvolts = True

    band: tuple[float, float] = fields.band(11, 16)
    absolute_power: float = setting(
        1.25, "Absolute power", "log µV²", "The least sigma power. -k means its mean plus k SD.", step=0.05
    )
    relative_power: float = fields.in_sd(1.6, "Relative power", "The least z-score of sigma's share of the power.")
    covariance: float = fields.in_sd(1.3, "Covariance", "The least z-score of sigma's covariance with the broad band.")
    correlation: float = setting(
        0.69, "Correlation", help="The least correlation of sigma with the broad band.", least=-1, most=1, step=0.01
    )
    min_duration: float = fields.min_duration(0.3)
    max_duration: float | None = fields.max_duration(2.5)
    tolerance: float = fields.tolerance()
    min_interval: float = fields.min_interval()
    window: float = setting(0.3, "Window", "s", "Features are found in this time.", least=0.01, most=2, slow=True)
    step: float = fields.window(0.1, "Step", "From one window to the next.", least=0.01)
    smooth: float = fields.window(0.3, "Smoothing", "The length of the moving mean of each feature.")
    context: float = fields.window(30.0, "Context", "The centred window of the z-scores.", least=1)
    trim: tuple[float, float] = setting(
        (10.0, 90.0), "Trim", "percentile", "What counts for a z-score's SD.", least=0, most=100, step=1, slow=True
    )
    total_band: tuple[float, float] = setting(
        (4.5, 30.0), "Total band", "Hz", "The power that sigma's is a share of.", least=0, step=0.5, slow=True
    )
    broad_band: tuple[float, float] = setting(
        (0.3, 30.0), "Broad band", "Hz", "The signal that sigma is compared with.", least=0, step=0.5, slow=True
    )
    order: int = fields.order(20)
    broad_order: int = fields.order(5, "Broad order")

    def check_together(self) -> None:
        super().check_together()
        require_inside(self.band, "broad_band", self.broad_band)
        require_inside(self.band, "total_band", self.total_band)

    def check_signal(self, signal: Waveform) -> None:
        super().check_signal(signal)
        if self.window < (least := _FEWEST_SAMPLES / min(signal.rate, WORKING_RATE)):
            raise SettingError(
                f"A window of {self.window:g} s has too few samples. Set window to {least:.2g} s or more."
            )

    def measure(self, subject: Subject) -> Measurement:
        analysed = subject.analysed
        absolute, relative, covariance, correlation = self._features(subject)
        scale = _AbsoluteOrSd(moments(absolute, analysed))
        features = absolute, self._z_scores(relative, analysed), self._z_scores(covariance, analysed), correlation
        traces = tuple(map(self._smoothed, features))
        names = "absolute_power", "relative_power", "covariance", "correlation"
        thresholds = tuple(Threshold(name, Linear() if row else scale, row) for row, name in enumerate(names))
        defined = [~np.isnan(feature.values) for feature in features]
        return Measurement.of(subject, traces, *thresholds, defined=defined)

    def _features(self, subject: Subject) -> list[FrameTrace]:
        highest = max(self.band[1], self.broad_band[1] * 0.6, self.total_band[1] * 0.6)
        signal = at_round_rate(working_signal(subject, highest, demean=False), highest)
        rate, length, flat = signal.rate, round(self.window * signal.rate), round_off(subject) ** 2
        nyquist = min(rate, subject.signal.rate) / 2
        sigma_filter, broad_filter = (
            butterworth(rate, low, None, order) * butterworth(rate, None, high if high < nyquist else None, order)
            for (low, high), order in ((self.band, self.order), (self.broad_band, self.broad_order))
        )
        reach = max(sigma_filter.reach, broad_filter.reach)
        sigma_basis, total_basis = (
            _periodogram_sum(rate, length, low, min(high, nyquist)) for low, high in (self.band, self.total_band)
        )

        def features(samples: Floats, centres: Floats) -> Floats:
            spectrum = Spectrum(samples, rate, reach)
            sigma, broad = (windows(spectrum.through(one), centres, length) for one in (sigma_filter, broad_filter))
            sigma_mean, broad_mean = sigma.mean(axis=1), broad.mean(axis=1)
            power = np.vecdot(sigma, sigma) / length
            covariance = np.vecdot(sigma, broad) / length - sigma_mean * broad_mean
            variances = (power - sigma_mean**2) * (np.vecdot(broad, broad) / length - broad_mean**2)
            raw = windows(samples, centres, length)
            part, total = (np.vecdot(found, found) for found in (raw @ sigma_basis, raw @ total_basis))
            live = (total > flat) & (variances > flat**2)
            share = np.divide(part, total, out=np.full(len(part), np.nan), where=live)
            absolute, relative = np.log10(np.maximum([power, share], _LEAST_POWER))
            log_covariance = np.where(live, np.log10(1 + np.maximum(covariance, 0)), np.nan)
            correlation = np.where(live, covariance / np.sqrt(np.where(live, variances, 1)), 0)
            return np.array([absolute, relative, log_covariance, correlation])

        names = [("Sigma power", "log µV²"), ("Relative power", "z"), ("Covariance", "z"), ("Correlation", "")]
        return compute_frames(signal, features, self.step, reach + self.window, names)

    def _z_scores(self, feature: Trace, analysed: Intervals) -> Trace:
        """NaN outside analysed time, and where the trimmed SD is zero or has no values."""
        low, high = (np.float64(Percentiles.of(feature, analysed).level(percent)) for percent in self.trim)
        width = self.context / self.step

        def z_scores(values: Floats) -> Floats:
            sd = moving_mean_and_sd(values, width, (values > low) & (values < high))[1]
            deviations = values - moving_mean(values, width, ~np.isnan(values))
            return np.asarray(deviations / np.where(sd > ROUND_OFF, sd, np.nan))

        operation = Operation(z_scores, self.context / 2 + self.step)
        return compute_trace(hidden_outside(feature, analysed), operation, feature.name, feature.unit)

    def _smoothed(self, feature: Trace) -> FrameTrace:
        def smooth(values: Floats) -> Floats:
            return np.nan_to_num(moving_mean(values, round(self.smooth / self.step, 9), ~np.isnan(values)))

        values = compute_trace(feature, Operation(smooth, self.smooth / 2 + self.step), "", "").values
        return FrameTrace(feature.name, feature.unit, feature.grid, values)

    def decide(self, measurement: Measurement) -> Events:
        criteria = zip(measurement.levels(self).items(), measurement.traces, measurement.extra["defined"], strict=True)
        passes = {name: (trace.values >= np.float64(level)) & defined for (name, level), trace, defined in criteria}
        candidates = measurement.trace.where(np.logical_and.reduce(list(passes.values())))
        boundary = measurement.trace.where(passes["absolute_power"] & passes["covariance"])
        return self.close(measurement, candidates, boundary)


def _periodogram_sum(rate: float, length: int, low: float, high: float) -> Floats:
    """For the sum over a band, without its upper bin, of a periodogram zero-padded to 2 s."""
    first, stop = round(2 * low), round(2 * high)
    basis = periodogram_basis(rate, length, np.arange(first, max(stop, first + 1)) / 2)
    return fewest_columns(basis, 1e-5)  # zero-padding adds bins, but no degrees of freedom
