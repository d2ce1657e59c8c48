"""How sure a method is of each event, what it nearly found, and which of these to look at first."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from spindlework.core.arrays import TICK, Floats, Ints, Mask
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.units import MICROVOLT
from spindlework.core.waveform import Waveform
from spindlework.detect.base import Detector, Measurement, Threshold
from spindlework.detect.dial import Dial, main_threshold, other_criteria, tried
from spindlework.dsp.trace import Trace

_NEAR_REACHES = (0.75, 0.4, 0.2)  # the later ones serve where a method refuses so low a threshold
_NEAR_MISS_DELAY = 2.0
_SPINDLE_BAND = (9.0, 17.0)  # Hz; a method that looks outside it is after something else


class Doubt(NamedTuple):
    """An event, or a near miss, to look at."""

    onset: float
    end: float
    near_miss: bool
    margin: float
    """Over the method's threshold, in that setting's unit. NaN if it has none."""
    confidence: float
    """The consensus detector's, from 0 to 1. NaN for anything but spindles."""


@runtime_checkable
class _Confident(Protocol):
    @property
    def threshold(self) -> float: ...

    def confidence(self, measurement: Measurement, events: Events) -> Floats: ...


def margins(detector: Detector, measurement: Measurement, events: Events) -> Floats:
    """How far each event is past the main threshold, in that setting's unit. The events may have been edited.

    A method with a shortest duration is judged by the height that the trace holds for so long, and others by the peak.
    The margin is 0 or more where the method finds an event, and 0 or less elsewhere. It is NaN with no threshold.
    """
    threshold = main_threshold(detector, measurement)
    if threshold is None or not len(events):
        return np.full(len(events), np.nan)
    value, own = getattr(detector, threshold.setting), detector.decide(measurement)
    level, sign = threshold.scale.level(value), -1.0 if threshold.falling else 1.0
    if isinstance(detector, _Confident):
        heights = detector.confidence(measurement, events)
    else:
        trace = measurement.traces[threshold.trace]
        heights = _held_heights(trace, events, *_hold(detector, trace, threshold, own), sign)
    distance = np.array([abs(threshold.scale.value(height) - value) for height in heights.tolist()])
    margin = np.sign(sign * (heights - level)) * distance
    return np.asarray(np.where(meets(events, own), np.maximum(margin, 0), np.minimum(margin, 0)) + 0.0)


def margin_unit(detector: Detector, measurement: Measurement) -> str:
    threshold = main_threshold(detector, measurement)
    return "" if threshold is None else detector.describe()[threshold.setting].unit


def near_misses(detector: Detector, measurement: Measurement, events: Events) -> Events:
    """What slightly lower thresholds would add. None meets one of `events`, or an event that was found and removed."""
    main = main_threshold(detector, measurement)
    if main is None:
        return Events()
    dials = {one.setting: Dial(measurement, one) for one in (main, *other_criteria(detector, measurement))}
    for further in _NEAR_REACHES:
        values = {name: dial.value(dial.reach(getattr(detector, name)) + further) for name, dial in dials.items()}
        if lenient := tried(detector, **values):
            more = lenient.decide(measurement)
            return more[~(meets(more, events) | meets(more, detector.decide(measurement)))]
    return Events()


def second_opinion(detector: Detector, signal: Waveform) -> Detector | None:
    """The consensus detector, set to judge what another spindle method finds. None if it can't."""
    from spindlework.detect.consensus import Consensus

    if isinstance(detector, Consensus):
        return detector
    band = detector.event_band()
    if detector.finds != "spindle" or band is None or band[0] < _SPINDLE_BAND[0] or band[1] > _SPINDLE_BAND[1]:
        return None
    low, high = min(band[0], Consensus.band[0]), max(band[1], Consensus.band[1])
    amplitude = Consensus.amplitude if signal.unit == MICROVOLT else None
    return Consensus(band=(low, high), amplitude=amplitude) if high < signal.rate / 2 else None


def doubts(
    detector: Detector, measurement: Measurement, events: Events, opinion: tuple[Detector, Measurement] | None = None
) -> list[Doubt]:
    """The events and the near misses, most doubtful first.

    `opinion` is `second_opinion` with its measurement. It then sets the order, since a method's own margin can't tell
    an artifact far over the threshold from a spindle.
    """
    sets = events, near_misses(detector, measurement, events)
    own = ranked = [margins(detector, measurement, part) for part in sets]
    sure = [np.full(len(part), np.nan) for part in sets]
    if opinion and isinstance(judge := opinion[0], _Confident) and opinion[1].traces:
        sure = [judge.confidence(opinion[1], part) for part in sets]
        ranked = [values - judge.threshold for values in sure]
    rows = [
        Doubt(onset, end, bool(near), margin, confidence)
        for near, part in enumerate(sets)
        for onset, end, margin, confidence in np.column_stack((part.onset, part.end, own[near], sure[near])).tolist()
    ]
    return [rows[index] for index in doubt_order(*ranked)]


def doubt_order(event_margins: ArrayLike, near_margins: ArrayLike = ()) -> Ints:
    """Indices, most doubtful first. Those from len(event_margins) on stand for the near misses. NaN comes last."""
    # Scorers reject an event just over a good threshold more often than they accept one just under it.
    distances = np.concatenate((np.asarray(event_margins, float), -_NEAR_MISS_DELAY * np.asarray(near_margins, float)))
    return np.argsort(distances, kind="stable")


def meets(events: Events, others: Events) -> Mask:
    """Which events share time with any of the others. Instants count."""
    taken = Intervals(others.onset, np.maximum(others.end, others.onset + TICK))
    return taken.overlaps(events.onset, np.maximum(events.end, events.onset + TICK))


def _hold(detector: Detector, trace: Trace, threshold: Threshold, own: Events) -> tuple[float, bool]:
    """How long the trace must stay past the threshold, and whether at a stretch. The method's own events tell.

    One that extends its events from a peak needs no time, and one that joins episodes first needs no single stretch.
    """
    shortest = getattr(detector, "min_duration", None)
    if not shortest or threshold.falling:
        return 0.0, False
    past = trace.above(threshold.scale.level(getattr(detector, threshold.setting)))
    if past.lasting(shortest).overlaps(own.onset, own.end).all():
        return shortest, True
    return float(past.time_within(own.onset, own.end).min(initial=shortest)), False


def _held_heights(trace: Trace, events: Events, hold: float, unbroken: bool, sign: float) -> Floats:
    """The height that the trace is past for `hold` seconds in each event."""
    rank = hold * trace.rate - 0.5
    if rank <= 0:
        return trace.peaks(events.onset, events.end, lowest=sign < 0)[1]
    whole, part = int(rank), rank % 1
    firsts, stops = trace.grid.index_at(events.onset), trace.grid.index_at(events.end)
    # The samples on either side are the first that are not past the threshold, which the shortest events need.
    firsts = np.maximum(firsts - 1, 0)
    counts, heights = np.minimum(stops + 1, trace.grid.size) - firsts, np.empty(len(events))
    for count in np.unique(counts).tolist():
        rows = np.flatnonzero(counts == count)
        values = trace.values[firsts[rows, None] + np.arange(count)]
        if count < whole + 2:
            shorter = longer = values.min(axis=1)
        elif unbroken:
            lows = _running_minima(values, whole + 1)
            shorter, longer = lows.max(axis=1), np.minimum(lows[:, 1:], lows[:, :-1]).max(axis=1)
        else:
            longer, shorter = np.sort(values)[:, -whole - 2 :].T[:2]
        heights[rows] = part * longer + (1 - part) * shorter
    return heights


def _running_minima(rows: Floats, width: int) -> Floats:
    """The minimum of each `width` neighbours in a row. The reach doubles at each pass."""
    reach = 1
    while shift := min(reach, width - reach):
        rows, reach = np.minimum(rows[:, :-shift], rows[:, shift:]), reach + shift
    return rows
