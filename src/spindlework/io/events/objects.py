"""MNE Annotations, and Neo Epochs and Events, in and out."""

from typing import Any

import numpy as np

from spindlework.core.errors import SpindleworkError
from spindlework.core.events import Events
from spindlework.core.recording import Recording

NEEDS_MNE = 'needs MNE. Install it with: pip install "spindlework[mne]"'


def from_mne(annotations: Any, shift: float = 0.0) -> Events:
    channels = [", ".join(names) for names in annotations.ch_names]
    labels = [str(text) for text in annotations.description]
    return Events(annotations.onset + shift, np.nan_to_num(annotations.duration), label=labels, channel=channels)


def from_neo(marks: Any, shift: float = 0.0) -> Events:
    onsets = marks.times.astype(np.float64).rescale("s").magnitude
    durations = marks.durations.astype(np.float64).rescale("s").magnitude if hasattr(marks, "durations") else 0.0
    labels = [text.decode(errors="replace") if isinstance(text, bytes) else str(text) for text in marks.labels]
    channels = [str(name) for name in marks.array_annotations.get("channel", [])]
    return Events(onsets + shift, durations, label=labels or str(marks.name or ""), channel=channels or "")


def to_mne(events: Events, recording: Recording | None = None) -> Any:
    """`mne.Annotations`, counted from the first sample of the Raw that they are set on."""
    try:
        import mne
    except ImportError as error:
        raise SpindleworkError(f"Making Annotations {NEEDS_MNE}") from error
    known = [channel if recording is None or channel in recording.channels else "" for channel in events.channel]
    channels = [(channel,) if channel else () for channel in known]
    return mne.Annotations(np.array(events.onset), events.duration, events.label.tolist(), ch_names=channels)


def to_neo(events: Events) -> Any:
    """A `neo.Epoch`, with each event's channel as the array annotation `channel`."""
    import neo

    return neo.Epoch(
        np.array(events.onset),
        events.duration,
        np.array(events.label.tolist(), dtype=str),
        units="s",
        array_annotations={"channel": np.array(events.channel.tolist(), dtype=str)},
    )
