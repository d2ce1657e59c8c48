"""Running a planned set of detectors, and summing up what they found."""

from collections.abc import Mapping, Sequence

from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.notices import reporting_progress, track
from spindlework.core.table import Table
from spindlework.core.waveform import Waveform
from spindlework.detect.artifacts.detector import ArtifactDetector
from spindlework.detect.base import Subject

ALL = "All"


def find_artifacts(
    planned: Sequence[tuple[str, ArtifactDetector]],
    channels: Mapping[str, Waveform],
    analysed: Mapping[str, Intervals] | None = None,
) -> Events:
    """The events of every detector, with their label and channel. Only one trace is in memory at a time."""
    found = []
    for name, detector in track(planned, "Finding artifacts"):
        signal = channels[name]
        time = signal.coverage if analysed is None else analysed[name] & signal.coverage
        if time:
            detector.check_signal(signal)
            with reporting_progress(None):  # one bar for the whole set
                events = detector.decide(detector.measure(Subject(signal, time, channels=channels)))
            found.append(events.replacing(channel=name))
    return Events.concatenate(found)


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
