"""How well two sets of events agree."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, overload

import numpy as np

from spindlework.analysis.seizure_scoring import SeizureScore, score_seizures
from spindlework.analysis.stage_agreement import StageAgreement, compare_hypnograms
from spindlework.core.arrays import SLACK, Array, Floats, Ints, Mask, concatenated_ranges, ratio, snap
from spindlework.core.errors import SettingError, listing
from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.intervals import Intervals
from spindlework.core.notices import warn
from spindlework.core.settings import Setting

MIN_IOU = 0.2
INSTANT_TOLERANCE = 0.1
"""How many seconds apart two events without duration may be and still match."""

Time = tuple[float, float] | Intervals | None
Stages = Iterable[str | int] | str | None
MIN_OVERLAP = Setting[float](
    MIN_IOU, "Min. overlap", help="The least intersection over union of a match.", name="min_iou", least=0, most=1
)
EPOCH = Setting[float](30.0, "Epoch", "s", "For kappa.", name="epoch", least=0.001, step=5)
_TIME_RANGE = Setting[tuple[float, float]](None, "Time range", "s", name="time_range", kind="range")
_DURATION = Setting[float](None, "Duration", "s", name="duration", above=0)
_STAGES = Setting[tuple[str, ...]](None, "Stages", name="stages", kind="names")


class Counts(NamedTuple):
    """What precision, recall and F1 are made from. A ratio with nothing to divide by is NaN."""

    matched: int = 0
    found: int = 0
    reference: int = 0

    @classmethod
    def pooled(cls, parts: Iterable[Counts]) -> Counts:
        return cls(*map(sum, zip(*parts, strict=True)))

    @property
    def precision(self) -> float:
        return ratio(self.matched, self.found)

    @property
    def recall(self) -> float:
        return ratio(self.matched, self.reference)

    @property
    def f1(self) -> float:
        return ratio(2 * self.matched, self.found + self.reference)


class Disagreement(NamedTuple):
    onset: float
    end: float
    side: str
    """'found' or 'reference': the set that has this event."""


@dataclass(frozen=True, eq=False, repr=False)
class Agreement:
    """The result of `compare`. Errors are found minus reference, in seconds, with one value for each matched pair."""

    found: Events
    reference: Events
    """Both hold only the events in the compared time."""
    pairs: Ints
    """One row for each match: its index in `found`, and in `reference`."""
    kappa: float
    """Cohen's kappa for whether an epoch holds any part of an event."""
    epoch: float
    min_iou: float
    within: Intervals | None = None
    """The time to which the comparison was limited, if it was."""

    @property
    def counts(self) -> Counts:
        return Counts(len(self.pairs), len(self.found), len(self.reference))

    @property
    def precision(self) -> float:
        return self.counts.precision

    @property
    def recall(self) -> float:
        return self.counts.recall

    @property
    def f1(self) -> float:
        return self.counts.f1

    @property
    def onset_errors(self) -> Floats:
        return snap(self.found.onset[self.pairs[:, 0]] - self.reference.onset[self.pairs[:, 1]])

    @property
    def duration_errors(self) -> Floats:
        return snap(self.found.duration[self.pairs[:, 0]] - self.reference.duration[self.pairs[:, 1]])

    @property
    def only_found(self) -> Events:
        return self.found[np.delete(np.arange(len(self.found)), self.pairs[:, 0])]

    @property
    def only_reference(self) -> Events:
        return self.reference[np.delete(np.arange(len(self.reference)), self.pairs[:, 1])]

    def disagreements(self) -> list[Disagreement]:
        """The unmatched events of both sets, in time order."""
        return sorted(
            Disagreement(onset, end, side)
            for side, events in (("found", self.only_found), ("reference", self.only_reference))
            for onset, end in zip(events.onset.tolist(), events.end.tolist(), strict=True)
        )

    def szcore(self, duration: float | None = None) -> SeizureScore:
        """SzCORE's event scoring for seizures. False alarms per day need a time range or the recording's `duration`."""
        time = Intervals(0, np.inf if duration is None else _DURATION.check(duration))
        seconds = (time if self.within is None else time & self.within).total
        return score_seizures(self.found, self.reference, seconds if math.isfinite(seconds) else math.nan)

    def summary(self) -> dict[str, float]:
        """Every figure by its title. One that doesn't exist is NaN."""
        matched, found, reference = self.counts
        figures: dict[str, float] = {"Found": found, "Reference": reference, "Matched": matched}
        figures |= {"Only found": found - matched, "Only in reference": reference - matched}
        figures |= {"Precision": self.precision, "Recall": self.recall, "F1": self.f1}
        for name, errors in (("onset", self.onset_errors), ("duration", self.duration_errors)):
            figures[f"Mean {name} error (s)"] = ratio(float(errors.sum()), matched)
            figures[f"Mean absolute {name} error (s)"] = ratio(float(np.abs(errors).sum()), matched)
        return figures | {f"Kappa, {self.epoch:g} s epochs": self.kappa}

    def __str__(self) -> str:
        return show_figures(self.summary())

    def __repr__(self) -> str:
        precision, recall, f1 = map(show_figure, (self.precision, self.recall, self.f1))
        return f"<Agreement: precision {precision}, recall {recall}, F1 {f1}>"


def show_figure(value: float, decimals: int = 2) -> str:
    if isinstance(value, int):
        return str(value)
    return "n/a" if math.isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def show_figures(figures: Mapping[str, float]) -> str:
    width = max(map(len, figures))
    return "\n".join(f"{title:<{width}}  {show_figure(value, 3):>7}" for title, value in figures.items())


@overload
def compare(
    found: Hypnogram,
    reference: Hypnogram,
    *,
    time_range: Time = ...,
    stages: Stages = ...,
    hypnogram: Hypnogram | None = ...,
) -> StageAgreement: ...
@overload
def compare(
    found: Events,
    reference: Events,
    *,
    min_iou: float = ...,
    time_range: Time = ...,
    stages: Stages = ...,
    hypnogram: Hypnogram | None = ...,
    epoch: float = ...,
) -> Agreement: ...
def compare(
    found: Events | Hypnogram,
    reference: Events | Hypnogram,
    *,
    min_iou: float = MIN_IOU,
    time_range: Time = None,
    stages: Stages = None,
    hypnogram: Hypnogram | None = None,
    epoch: float = 30.0,
) -> Agreement | StageAgreement:
    """Match two sets of events one to one, best overlap first, at an intersection over union of `min_iou` or more.

    With `time_range` or `stages` (which needs `hypnogram`), only the events whose midpoint lies in that time count.
    Two hypnograms give their kappa, `confusion` matrix and `disagreements()` instead.
    """
    if isinstance(found, Hypnogram) and isinstance(reference, Hypnogram):
        return compare_hypnograms(found, reference, _compared_time(time_range, stages, hypnogram or reference))
    min_iou, epoch = MIN_OVERLAP.check(min_iou), EPOCH.check(epoch)
    found, reference = _as_events(found, "found"), _as_events(reference, "reference")
    within = limited = _compared_time(time_range, stages, hypnogram)
    if within is not None:
        found, reference = inside(found, within), inside(reference, within)
    _warn_if_mixed(found, reference)
    marked = epochs_of(found.onset, found.end, epoch), epochs_of(reference.onset, reference.end, epoch)
    if within is None or np.isinf(within.stops).any():
        last = max(hypnogram.end if hypnogram else 0.0, *(side.end.max(initial=0) for side in (found, reference)))
        within = Intervals(0, last) if within is None else Intervals(0, last) & within
    middles = np.append(found.middle, reference.middle)  # these keep an instant at the very end of the compared time
    epochs = epochs_of(within.starts, within.stops, epoch) | epochs_of(middles, middles, epoch)
    kappa = _kappa(marked[0] & epochs, marked[1] & epochs, epochs.total)
    return Agreement(found, reference, match(found, reference, min_iou), kappa, epoch, min_iou, limited)


def inside(events: Events, within: Intervals) -> Events:
    """The events whose midpoint lies in the given time."""
    return events[within.contains(events.middle)]


def match(found: Events, reference: Events, min_iou: float = MIN_IOU) -> Ints:
    """Rows of (index in found, index in reference). An instant matches an event that holds it, after all overlaps."""
    ours, theirs = _neighbours(found, reference)
    spans = found.onset[ours], found.end[ours], reference.onset[theirs], reference.end[theirs]
    shared = np.minimum(spans[1], spans[3]) - np.maximum(spans[0], spans[2])
    union = np.maximum(spans[1], spans[3]) - np.minimum(spans[0], spans[2])
    instants = (spans[0] == spans[1]).astype(int) + (spans[2] == spans[3])
    allowed = np.choose(
        instants, [(shared > 0) & (shared >= min_iou * union - 1e-9), shared >= 0, shared > -INSTANT_TOLERANCE - SLACK]
    )
    for column in ("channel", "label"):
        allowed &= _same_kind(getattr(found, column), getattr(reference, column), ours, theirs)
    overlap = np.round(np.maximum(shared, 0) / np.maximum(union, SLACK), 9)
    distance = snap(np.abs(spans[0] + spans[1] - spans[2] - spans[3]))
    order = np.lexsort((theirs, ours, distance, -overlap))
    order = order[allowed[order]]
    partners: dict[int, int] = {}
    taken: set[int] = set()
    for own, other in zip(ours[order].tolist(), theirs[order].tolist(), strict=True):
        if own not in partners and other not in taken:
            partners[own] = other
            taken.add(other)
    return np.array(sorted(partners.items()), dtype=np.int64).reshape(-1, 2)


def _neighbours(found: Events, reference: Events) -> Ints:
    """Every pair that overlaps or nearly does. In each, one event starts during the other, or just after it."""

    def starting_during(hosts: Events, guests: Events, side: Literal["left", "right"]) -> Ints:
        firsts = np.searchsorted(guests.onset, hosts.onset, side=side)
        stops = np.searchsorted(guests.onset, hosts.end + INSTANT_TOLERANCE + SLACK)
        return np.array([np.repeat(np.arange(len(hosts)), stops - firsts), concatenated_ranges(firsts, stops)])

    return np.hstack((starting_during(found, reference, "left"), starting_during(reference, found, "right")[::-1]))


def _same_kind(own: Array, other: Array, ours: Ints, theirs: Ints) -> Mask | bool:
    """Keeps channels, or labels, apart. Sets that share no name just spell them differently, and a blank fits all."""
    names = [{name: str(name).strip().casefold() for name in set(side.tolist())} for side in (own, other)]
    if not (set(names[0].values()) & set(names[1].values())) - {""}:
        return True
    left = np.array([names[0][name] for name in own[ours]], dtype=str)
    right = np.array([names[1][name] for name in other[theirs]], dtype=str)
    return np.asarray((left == right) | (left == "") | (right == ""))


def _warn_if_mixed(found: Events, reference: Events) -> None:
    """Several channels against one scorer's marks give a low precision that looks like the method's."""
    for column in ("channel", "label"):
        names = [
            sorted({str(name).strip().casefold(): name for name in getattr(side, column) if name}.values())
            for side in (found, reference)
        ]
        for side, own, other in (("first", *names), ("second", *names[::-1])):
            if len(own) > 1 >= len(other) and len(found) and len(reference):
                warn(
                    f"The {side} set has several {column}s ({listing(own, 6)}) and the other doesn't. All their events "
                    f"count in the figures. To compare one, pick it first (--{column})."
                )


def _as_events(given: object, name: str) -> Events:
    events = getattr(given, "events", given)
    if not isinstance(events, Events):
        raise SettingError(
            f"{name} must be events, not {type(given).__name__}. Give review.events, read_events(path) or "
            "Events(onsets, durations)."
        )
    return events


def as_time(time_range: object, described: Setting[tuple[float, float]] = _TIME_RANGE) -> Intervals:
    """A user's (start, stop), either of which may be None, as a set of times."""
    if isinstance(time_range, Intervals):
        return time_range
    if isinstance(time_range, tuple | list) and len(time_range) == 2:
        start, stop = 0.0 if time_range[0] is None else time_range[0], time_range[1]
        if stop is None or (isinstance(stop, float) and stop == math.inf):
            return Intervals(described.check((start, 1e299))[0], np.inf)
        time_range = start, stop
    return Intervals(*described.check(time_range))


def _compared_time(time_range: object, stages: object, hypnogram: Hypnogram | None) -> Intervals | None:
    within = None if time_range is None else as_time(time_range)
    if stages is None:
        return within
    if not isinstance(hypnogram, Hypnogram):
        raise SettingError("Comparing by stage needs a hypnogram. Give one (--hypnogram), or leave out the stages.")
    staged = hypnogram.select(_STAGES.check(stages))
    return staged if within is None else staged & within


def epochs_of(starts: Floats, stops: Floats, epoch: float) -> Intervals:
    """The epochs that windows reach into, as ranges of epoch numbers."""
    firsts = np.floor((starts + SLACK / 3) / epoch)
    return Intervals(firsts, np.maximum(firsts + 1, np.ceil((stops - SLACK / 3) / epoch)))


def _kappa(ours: Intervals, theirs: Intervals, epochs: float) -> float:
    own, other, both = ours.total, theirs.total, (ours & theirs).total
    return ratio(2 * (both * epochs - own * other), own * (epochs - other) + other * (epochs - own))
