"""What is left to look at in a review, most doubtful first."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spindlework.core.errors import OrderError
from spindlework.core.events import Events
from spindlework.core.notices import collecting_warnings
from spindlework.detect.base import Detector, Measurement
from spindlework.detect.doubt import Doubt, doubts, margin_unit, meets, second_opinion
from spindlework.workflow.engine import no_detection

if TYPE_CHECKING:
    from spindlework.workflow.review import Review


class Judges(NamedTuple):
    """The review's method, and for spindles the consensus detector, each with its measurement."""

    own: tuple[Detector, Measurement] | None
    opinion: tuple[Detector, Measurement] | None

    @property
    def margin_unit(self) -> str:
        return margin_unit(*self.own) if self.own else ""

    def rank(self, events: Events) -> list[Doubt]:
        if self.own is None:
            return [Doubt(onset, end, False, np.nan, np.nan) for onset, end in _spans(events)]
        return doubts(*self.own, events, self.opinion)


def judges_of(review: Review) -> Judges:
    """This is slow until the measurements are cached."""
    timeline = review._timeline
    if timeline.head is None:
        raise OrderError(no_detection("edit"))
    detector, measurement = timeline.state.detector, timeline.measurement()
    if detector is None or measurement is None:
        return Judges(None, None)
    judge = second_opinion(detector, measurement.subject.signal)
    if judge is None or judge is detector:
        return Judges((detector, measurement), None if judge is None else (judge, measurement))
    with collecting_warnings():  # those about the signal were given when the detection ran
        opinion = review.session._measurements.get(review.channel, judge, timeline.state.analysed)
    return Judges((detector, measurement), (judge, opinion))


def still_open(review: Review, ranked: list[Doubt]) -> list[Doubt]:
    """Those that nobody has judged since they were ranked. This is quick."""
    timeline = review._timeline
    events = timeline.state.events
    unjudged = set(_spans(events[~timeline.reviewed()]))
    near = sorted(one for one in ranked if one.near_miss)
    spans = Events.between([one.onset for one in near], [one.end for one in near])
    settled = meets(spans, events) | meets(spans, Events.from_intervals(timeline.dismissed()))
    waiting = {one[:2] for one, done in zip(near, settled, strict=True) if not done}
    return [one for one in ranked if one[:2] in (waiting if one.near_miss else unjudged)]


def open_doubts(review: Review) -> list[Doubt]:
    return still_open(review, judges_of(review).rank(review._timeline.state.events))


def _spans(events: Events) -> list[tuple[float, float]]:
    return list(zip(events.onset.tolist(), events.end.tolist(), strict=True))
