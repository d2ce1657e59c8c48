"""The slow half of each detection, kept so that a threshold can be changed at once."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings, warn
from spindlework.detect import running
from spindlework.detect.base import Detector, Measurement, Subject
from spindlework.dsp.trace import Trace

if TYPE_CHECKING:
    from spindlework.workflow.session import Session

_MOST_KEPT = 64  # Analyse needs every channel of a montage again
_MOST_BYTES = 120e6


class Measurements:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._kept: dict[Hashable, tuple[Measurement, list[str]]] = {}

    def get(self, channel: str, detector: Detector, analysed: Intervals) -> Measurement:
        """The measurement, whose warnings are given again each time."""
        channels, hypnogram = self._session.channels, self._session.hypnogram
        staged = hypnogram if detector.uses_hypnogram else None
        key = channels[channel], type(detector), detector.measure_key(), analysed, staged
        entry = self._kept.pop(key, None)
        if entry is None:
            self._make_room()
            with collecting_warnings() as warnings:
                entry = running.measure(detector, Subject(channels[channel], analysed, hypnogram, channels)), warnings
        self._kept[key] = entry
        for message in entry[1]:
            warn(message)
        return entry[0]

    def clear(self) -> None:
        self._kept = {}

    def _make_room(self) -> None:
        kept = list(self._kept.items())[1 - _MOST_KEPT :]
        while sum(_size([old.traces, old.extra]) for _, (old, _) in kept) > _MOST_BYTES:
            del kept[0]
        self._kept = dict(kept)


def _size(held: Any) -> int:
    """The bytes in the arrays and traces that a value holds."""
    if isinstance(held, Mapping | list | tuple):
        return sum(map(_size, held.values() if isinstance(held, Mapping) else held))
    return int(getattr(held.values if isinstance(held, Trace) else held, "nbytes", 0))
