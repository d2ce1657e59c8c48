"""Events as MNE Annotations and Neo Epochs."""

from typing import Any

import numpy as np

from spindlework.core.errors import SpindleworkError
from spindlework.core.events import Events
from spindlework.core.recording import Recording
from spindlework.io.signals.from_mne import NEEDS_MNE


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
