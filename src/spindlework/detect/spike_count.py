"""The Refine stage: keep the events that hold enough spikes of the raw signal."""

from dataclasses import dataclass

import numpy as np

from spindlework.core.arrays import SLACK, Floats, Ints
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.settings import Settings, setting
from spindlework.core.waveform import Waveform
from spindlework.dsp.moments import Moments
from spindlework.dsp.spikes import spike_times


@dataclass(frozen=True, kw_only=True)
class SpikeCount(Settings):
    """Rejects the events in which the raw signal passes a level too few times."""

    threshold_sd: float = setting(
        1.5, "Spike level", "SD", "Mean plus this many SD of the raw EEG. Positive counts peaks, negative troughs."
    )
    min_spikes: int = setting(3, "Min. spikes", help="Reject an event with fewer spikes.", least=0, most=1e9)
    margin: float = setting(
        0.1, "Margin", "s", "Also count spikes this long before and after an event.", least=0, most=0.5, step=0.05
    )

    def spikes(self, signal: Waveform, spread: Moments, within: Intervals | None = None) -> Floats:
        """Spike times. An excursion that the edge of `within` cuts may be mistimed, so counts use the whole signal."""
        label = "Finding spikes" if within is None else ""
        return spike_times(
            signal, spread.level(self.threshold_sd), below=self.threshold_sd < 0, within=within, label=label
        )

    def counts(self, spikes: Floats, events: Events) -> Ints:
        firsts = np.searchsorted(spikes, events.onset - self.margin - SLACK)
        return np.asarray(np.searchsorted(spikes, events.end + self.margin - SLACK) - firsts)
