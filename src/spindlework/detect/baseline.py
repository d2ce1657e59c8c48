"""The Duration stage: lengthen events to where the detection trace falls to a baseline."""

from dataclasses import dataclass

from spindlework.core.events import Events
from spindlework.core.settings import Settings, setting
from spindlework.detect.base import Measurement


@dataclass(frozen=True, kw_only=True)
class Baseline(Settings):
    """Gives events back their waxing and waning ends. It only ever lengthens, and events that meet fuse."""

    baseline_sd: float = setting(0.0, "Baseline", "SD", "Extend to the trace's mean plus this many SD.")
    baseline_power: float | None = setting(
        None, "Fixed baseline", help="Extend to this height of the trace instead, in µV² for power in band.", step=1
    )

    def level(self, measurement: Measurement) -> float:
        return measurement.moments.level(self.baseline_sd) if self.baseline_power is None else self.baseline_power

    def extend(self, measurement: Measurement, events: Events) -> Events:
        if not measurement.traces:
            return events
        raised = measurement.trace.above(self.level(measurement)) & measurement.analysed
        onset, end = raised.extend(events.onset, events.end)
        return events.replacing(onset=onset, end=end).fused(touching=True)
