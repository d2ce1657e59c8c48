"""The event-locked mean waveform and time-frequency map."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from spindlework.analysis.kinds import drawing
from spindlework.analysis.kinds.base import AnalysisInputs, AnalysisKind, CannotRun, TableRoles, Tables, titled
from spindlework.core.arrays import TICK, Floats, Ints
from spindlework.core.errors import SettingError, counted
from spindlework.core.notices import warn
from spindlework.core.settings import setting
from spindlework.core.table import Table
from spindlework.core.waveform import Waveform
from spindlework.dsp.excerpts import cut_out
from spindlework.dsp.filters import butterworth
from spindlework.dsp.shape import measure_shapes
from spindlework.dsp.wavelets import morlet, squared_magnitude

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLOW_BAND = (0.1, 4.0)
_ORDER = 4
_CUT = 5.0  # SD of a wavelet
_MOST_COLUMNS, _MOST_FREQUENCIES = 60, 400  # columns to each side
_LOCKS = {
    "anchor": "the maximum of each event's envelope (the waveform to the nearest trough in the band)",
    "trough": "each event's trough",
    "onset": "each event's onset",
    "middle": "each event's middle",
}


@dataclass(frozen=True, kw_only=True)
class Average(AnalysisKind):
    """The mean waveform around the events, and their mean power by time and frequency."""

    name, title = "average", "Averages"
    sheets: ClassVar[Mapping[str, TableRoles]] = {
        "Averages": TableRoles(("Time (s)",), compared=False),
        "Time-frequency": TableRoles(("Frequency (Hz)", "Time (s)"), compared=False, combine=False),
    }

    lock: Literal["auto", "anchor", "trough", "onset", "middle"] = setting(
        "auto", "Lock to", help="Auto is a spindle's anchor, a slow wave's trough, and otherwise the onset."
    )
    channel: str | None = setting(None, "Channel", help="The one to average. Auto is that of the events.", unset="auto")
    band: tuple[float, float] | None = setting(None, "Filter", "Hz", "Band-pass the waveform first.", least=0, step=1)
    window: float = setting(3.0, "Window", "s", "The time to either side.", least=0.05, most=120, step=0.5)
    frequencies: tuple[float, float] | None = setting(
        (5.0, 30.0), "Frequencies", "Hz", "Those of the time-frequency map.", least=0.1, step=1
    )
    frequency_step: float = setting(0.5, "Frequency step", "Hz", "From one row of the map to the next.", least=0.01)
    cycles: float = setting(7.0, "Wavelet cycles", help="More resolve frequency, fewer time.", least=2, most=50, step=1)
    baseline: tuple[float, float] | None = setting(
        None, "Baseline", "s", "Power here is 0 dB. Auto is the window's first sixth: -3 to -2 s.", unset="auto"
    )

    def check_together(self) -> None:
        if self.baseline and max(map(abs, self.baseline)) > self.window:
            raise SettingError(f"The baseline must lie within the window of ±{self.window:g} s. Move it.")
        if self.frequencies and np.ptp(self.frequencies) / self.frequency_step > _MOST_FREQUENCIES:
            raise SettingError(f"The map would have over {_MOST_FREQUENCIES} frequencies. Raise the frequency step.")

    def resolved(self, inputs: AnalysisInputs) -> Average:
        usual = "anchor" if inputs.spindle_band else "trough" if inputs.are_slow_waves else "onset"
        return self.changed(lock=usual if self.lock == "auto" else self.lock)

    @property
    def _baseline(self) -> tuple[float, float]:
        return self.baseline or (-self.window, -2 * self.window / 3)

    def in_words(self) -> str:
        signal = "The signal, band-passed at {:g}-{:g} Hz,".format(*self.band) if self.band else "The unfiltered signal"
        text = (
            f"{signal} was averaged over ±{self.window:g} s around {_LOCKS.get(self.lock, 'each event')}, leaving out "
            "events whose window met a gap or excluded time."
        )
        if not self.frequencies:
            return text
        return (
            f"{text} Power at {self.frequencies[0]:g}-{self.frequencies[1]:g} Hz, in steps of {self.frequency_step:g} "
            f"Hz, came from {self.cycles:g}-cycle Morlet wavelets. It was averaged over events, and expressed in dB "
            f"relative to its mean from {self._baseline[0]:g} to {self._baseline[1]:g} s."
        )

    def compute(self, inputs: AnalysisInputs) -> Tables:
        signal = inputs.channels[self.channel or inputs.channel]
        (for_waveform, for_map), half = self._locks(inputs), round(self.window * signal.rate)
        centres, unit = _usable(inputs, signal, for_waveform, half), signal.unit or "no unit"
        if not len(centres):
            events = counted(len(inputs.events), "event")
            raise CannotRun(
                f"There are too few events: of {events}, none has {self.window:g} s of signal on both sides."
            )
        shown = butterworth(signal.rate, *self.band, _ORDER).operation().lazily(signal) if self.band else signal
        first, (total, squares) = next(_frames(shown, centres[:1], half))[0], np.zeros((2, 2 * half + 1))
        for frames in _frames(shown, centres, half):
            frames -= first  # so that a large offset doesn't swamp the spread
            total, squares = total + frames.sum(axis=0), squares + np.einsum("ij,ij->j", frames, frames)
        count = len(centres)
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1 or np.nan)
        waveform = {"Time (s)": np.arange(-half, half + 1) / signal.rate, f"Mean ({unit})": first + total / count}
        waveform[f"Standard error ({unit})"] = np.sqrt(variance / count)
        notes = {"Events": count, "Dropped": len(inputs.events) - count, "Signal": signal.name}
        tables = {"Averages": Table({**waveform, **notes})}
        if self.frequencies:
            try:
                tables["Time-frequency"] = self._map(inputs, signal, for_map, self.frequencies)
            except CannotRun as error:
                warn(f"There is no time-frequency map of {signal.name}. {error}")
        return tables

    def _locks(self, inputs: AnalysisInputs) -> tuple[Floats, Floats]:
        """The times that the waveform, and the map, are locked to. An instant is its own lock."""
        events = inputs.events
        if self.lock in ("onset", "middle"):
            return (events.onset, events.onset) if self.lock == "onset" else (events.middle, events.middle)
        if self.lock == "trough" and "Trough time (s)" in inputs.measures:
            return inputs.measures["Trough time (s)"], inputs.measures["Trough time (s)"]
        band = inputs.spindle_band or inputs.band or (_SLOW_BAND if inputs.are_slow_waves else None)
        if band is None or band[0] >= inputs.signal.rate / 2:
            raise CannotRun(f"These events have no band in which to find their {self.lock}. Lock to the onset.")
        shapes = measure_shapes(inputs.signal, events.onset, events.end, band)
        trough = np.where(np.isnan(shapes.central_trough), shapes.anchor, shapes.central_trough)
        times = (trough, shapes.anchor) if self.lock == "anchor" else (shapes.lowest, shapes.lowest)
        waveform, power = np.where(events.duration * inputs.signal.rate < 1, events.onset, times)
        return waveform, power

    def _map(self, inputs: AnalysisInputs, signal: Waveform, locks: Floats, limits: tuple[float, float]) -> Table:
        from scipy import fft

        rate, step = signal.rate, self.frequency_step
        wanted = limits[0] + step * np.arange(math.floor((limits[1] - limits[0]) / step + TICK) + 1)
        frequencies = wanted[wanted < rate / 2]
        if not len(frequencies):
            raise CannotRun(f"It holds nothing above {rate / 2:g} Hz.")
        if len(frequencies) < len(wanted):
            warn(f"{signal.name} holds nothing above {rate / 2:g} Hz, so the time-frequency map ends there.")
        wavelets = [morlet(rate, frequency, cycles=self.cycles, cut=_CUT) for frequency in frequencies]
        half = math.ceil((self.window + wavelets[0].reach) * rate)
        if not len(centres := _usable(inputs, signal, locks, half)):
            raise CannotRun(f"No event has {half / rate:.3g} s of signal on both sides.")
        times, size = np.linspace(-self.window, self.window, 2 * _MOST_COLUMNS + 1), fft.next_fast_len(2 * half + 1)
        # A wavelet passes few bins, and few times are wanted, so one small product takes the place of an inverse FFT.
        gains = [wavelet.response(size) for wavelet in wavelets]
        bins = [np.flatnonzero(np.abs(gain) > 1e-5) for gain in gains]
        used = np.unique(np.concatenate(bins))
        turns = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(size)[used], half + times * rate)).astype(np.complex64)
        bands = [
            (np.searchsorted(used, own), np.float32(gain[own] / size)) for gain, own in zip(gains, bins, strict=True)
        ]
        power = np.zeros((len(frequencies), len(times)))
        for frames in _frames(signal, centres, half):
            spectra = fft.fft((frames - frames.mean(axis=1, keepdims=True)).astype(np.float32), size)[:, used]
            for row, (own, gain) in enumerate(bands):
                power[row] += squared_magnitude((spectra[:, own] * gain) @ turns[own]).sum(axis=0)
        power /= 2 * len(centres)
        distance = np.abs(times - np.clip(times, *self._baseline))
        level = power[:, distance <= distance.min() + TICK].mean(axis=1, keepdims=True)
        change = 10 * np.log10(np.where(power * level > 0, power, np.nan) / level)
        return Table(
            {
                "Frequency (Hz)": np.repeat(frequencies, len(times)),
                "Time (s)": np.tile(times, len(frequencies)),
                f"Power ({signal.unit or 'unit'}²)": power.ravel(),
                "Change (dB)": change.ravel(),
                "Events": len(centres),
                "Dropped": len(locks) - len(centres),
            }
        )

    def draw(self, tables: Tables, figure: Figure) -> None:
        waveform, axes = tables["Averages"], figure.subplots(1, len(tables), squeeze=False)[0]
        times, title = waveform["Time (s)"], titled(waveform, "Mean")
        mean, error = waveform[title], waveform[titled(waveform, "Standard error")]
        axes[0].fill_between(times, mean - error, mean + error, color=drawing.PALE_BLUE, linewidth=0)
        axes[0].plot(times, mean, color=drawing.BLUE, linewidth=1)
        axes[0].set_xlim(times[0], times[-1])
        dropped = f", {waveform['Dropped'][0]:,} dropped" * bool(waveform["Dropped"][0])
        drawing.label(axes[0], f"Mean ± SE of {counted(waveform['Events'][0], 'event')}{dropped}", "Time (s)", title)
        if table := tables.get("Time-frequency"):
            rows, columns = np.unique(table["Frequency (Hz)"]), np.unique(table["Time (s)"])
            change = table["Change (dB)"].reshape(len(rows), -1)
            top = np.nanmax(np.abs(change), initial=1.0)
            mesh = axes[1].pcolormesh(columns, rows, change, cmap="RdBu_r", vmin=-top, vmax=top, rasterized=True)
            figure.colorbar(mesh, ax=axes[1], label="Change (dB)")
            drawing.label(axes[1], "Power against baseline", "Time (s)", "Frequency (Hz)")


def _usable(inputs: AnalysisInputs, signal: Waveform, locks: Floats, half: int) -> Ints:
    """The nearest sample to each lock that has `half` clean samples to either side."""
    grid, locks = signal.grid, np.sort(locks[np.isfinite(locks)])
    centres = grid.index_at(locks - 0.5 / grid.rate)
    whole = (
        (centres >= half) & (centres + half < grid.size) & (grid.run_of(centres - half) == grid.run_of(centres + half))
    )
    reach = (half - 1) / grid.rate
    return np.compress(whole & (inputs.clean & signal.coverage).covers(locks - reach, locks + reach), centres)


def _frames(signal: Waveform, centres: Ints, half: int) -> Iterator[Floats]:
    """A row of samples around each centre, a batch at a time."""
    return (frames for _, frames in cut_out(signal, centres, np.full(len(centres), 2 * half + 1), half))
