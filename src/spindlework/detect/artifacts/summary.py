"""How much each artifact detector marked."""

from collections.abc import Mapping

from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.table import Table
from spindlework.core.waveform import Waveform

ALL = "All"


def summary_table(events: Events, channels: Mapping[str, Waveform]) -> Table:
    """A row for each channel and detector, and one for all detectors together, in which overlaps count once."""
    rows = []
    for name in dict.fromkeys([*channels, *events.channel]):
        own = events[events.channel == name]
        parts = [(label, own[own.label == label]) for label in sorted(set(own.label))]
        recorded = channels[name].coverage if name in channels else Intervals()
        for label, part in [*parts, (ALL, own)] if parts else []:
            time = part.intervals & recorded if recorded else part.intervals
            share = 100 * time.total / recorded.total if recorded else float("nan")
            rows.append((name, label, len(part), time.total, round(share, 4)))
    return Table.from_rows(("Channel", "Detector", "Count", "Duration (s)", "Share of channel (%)"), rows)
