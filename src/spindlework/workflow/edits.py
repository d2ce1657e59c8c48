"""Edits by hand. Each is stored by time, so that it can be replayed after an earlier stage has changed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

import numpy as np

from spindlework.core.arrays import snap
from spindlework.core.errors import EditError
from spindlework.core.events import Events, Origin
from spindlework.core.intervals import Intervals
from spindlework.core.settings import seconds
from spindlework.core.units import format_seconds

Span = tuple[float, float]
_NEAR_AN_INSTANT = 0.01  # s; nobody types the time of a peak to the microsecond


@dataclass(frozen=True)
class Edit(ABC):
    """`locate` ties an edit to the events that it finds, and `apply` carries out a located edit."""

    call: ClassVar[str]
    """The method of `Review` that makes it, and its name in the saved file."""
    done: ClassVar[str]
    """How edits of this kind are counted in the workbook."""

    def __post_init__(self) -> None:
        for name, value in self.arguments().items():
            object.__setattr__(self, name, seconds(value, name))

    def arguments(self) -> dict[str, float]:
        """What a script passes to repeat it."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if "found" not in field.name}
        optional = {field.name for field in fields(self) if field.default is None}
        return {name: value for name, value in values.items() if value is not None or name not in optional}

    @abstractmethod
    def locate(self, events: Events, coverage: Intervals) -> Self:
        """Raises `EditError` if the edit can't be made."""

    @abstractmethod
    def apply(self, events: Events) -> Events: ...

    def parts(self) -> list[Edit]:
        """The calls that do the same in a script."""
        return [self]

    def __str__(self) -> str:
        return f"{self.call}({', '.join(f'{name}={value!r}' for name, value in self.arguments().items())})"


@dataclass(frozen=True)
class EventEdit(Edit, ABC):
    """An edit of the event at a time. A replay knows the event again by `found`, and moves `at` into it if need be."""

    at: float
    found: Span | None = None
    """The event's span when the edit was made. It never changes, or replays could walk the edit to a neighbour."""
    found_beside: tuple[float, ...] = ()
    """The middles of the events before and after it, at that moment."""
    found_pieces: tuple[float, ...] = ()
    """If it has split since, a time in each piece but the one at `at`."""

    def locate(self, events: Events, coverage: Intervals) -> Self:
        return self._tied(events, 0)

    def _tied(self, events: Events, piece: int) -> Self:
        if self.found is None:
            index = _require_index(events, self.at)
            beside = tuple(_middle(events, near) for near in (index - 1, index + 1) if 0 <= near < len(events))
            return replace(self, found=_span(events, index), found_beside=beside)
        indices = _pieces(events, self.found)
        at = _time_in(events, indices.pop(piece), self.at)
        return replace(self, at=at, found_pieces=tuple(_middle(events, index) for index in indices))

    def has_fused(self, events: Events) -> bool:
        """Whether its event has swallowed one that was beside it."""
        return bool(self._indices(events) & {index_at(events, time) for time in self.found_beside})

    def parts(self) -> list[Edit]:
        return [*map(Confirm if isinstance(self, Confirm) else Delete, self.found_pieces), self]

    def _indices(self, events: Events) -> set[int]:
        return {_require_index(events, time) for time in (self.at, *self.found_pieces)}

    def _others(self, events: Events) -> Events:
        others = np.ones(len(events), dtype=bool)
        others[list(self._indices(events))] = False
        return events[others]


@dataclass(frozen=True)
class Delete(EventEdit):
    call = "delete"
    done = "Deleted"

    def apply(self, events: Events) -> Events:
        return self._others(events)


@dataclass(frozen=True)
class Confirm(EventEdit):
    """Records that a person looked at an event and agreed with it."""

    call = "confirm"
    done = "Confirmed"

    def apply(self, events: Events) -> Events:
        return events


@dataclass(frozen=True)
class MergeNext(EventEdit):
    """`until` is a time in the next event. A replay never reaches for some later event in its place."""

    call = "merge_next"
    done = "Merged"
    until: float | None = None
    found_next: Span | None = None

    def locate(self, events: Events, coverage: Intervals) -> Self:
        located = self._tied(events, 0)
        first = _require_index(events, located.at)
        if self.found_next is not None:
            last = _pieces(events, self.found_next)[-1]
        else:
            last = first + 1 if self.until is None else _require_index(events, self.until)
        if last == len(events):
            raise EditError(f"The event at {format_seconds(self.at)} is the last, so there is none to merge it with.")
        until = _time_in(events, last, self.until)
        if last < first:
            raise EditError(f"until ({format_seconds(until)}) lies before the event at {format_seconds(located.at)}.")
        _require_signal(events.onset[first], events.end[last], coverage)
        return replace(located, until=until, found_next=self.found_next or _span(events, last), found_pieces=())

    def apply(self, events: Events) -> Events:
        first, last = _require_index(events, self.at), _require_index(events, self.until or self.at)
        if first == last:
            return events
        others = events[(np.arange(len(events)) < first) | (np.arange(len(events)) > last)]
        return _with(others, events.onset[first], events.end[last], Origin.MERGED)


@dataclass(frozen=True)
class Move(EventEdit):
    call = "move"
    done = "Moved"
    start: float | None = None
    end: float | None = None

    def locate(self, events: Events, coverage: Intervals) -> Self:
        if self.start is None and self.end is None:
            raise EditError("Moving an event needs a new start, a new end or both.")
        located = self._tied(events, -1 if self.end is None else 0)  # the piece that has the edge which stays
        start, end = located._edges(events)
        if not (start == end and located.found and located.found[0] == located.found[1]):
            _require_order(start, end)
        _require_signal(start, end, coverage)
        return located

    def _edges(self, events: Events) -> Span:
        index = _require_index(events, self.at)
        onset, end = float(events.onset[index]), float(events.end[index])
        if onset == end and self.end is None and self.start is not None:
            return self.start, self.start
        return onset if self.start is None else self.start, end if self.end is None else self.end

    def apply(self, events: Events) -> Events:
        index = _require_index(events, self.at)
        origin = max(Origin.MOVED, Origin(int(events.origin_codes[index])))
        return _with(self._others(events), *self._edges(events), origin)


@dataclass(frozen=True)
class Add(Edit):
    """With no end, the event is an instant."""

    call = "add"
    done = "Added"
    start: float
    end: float | None = None

    def locate(self, events: Events, coverage: Intervals) -> Self:
        if self.end is not None:
            _require_order(self.start, self.end)
        _require_signal(self.start, self.end or self.start, coverage)
        return self

    def apply(self, events: Events) -> Events:
        return _with(events, self.start, self.end or self.start, Origin.ADDED)


@dataclass(frozen=True)
class DeleteRange(Edit):
    """A range may hold no event, and then only says that none belongs there."""

    call = "delete_range"
    done = "Ranges deleted"
    start: float
    end: float
    found_any: bool | None = None
    """Whether it held one when the edit was made."""

    def locate(self, events: Events, coverage: Intervals) -> Self:
        _require_order(self.start, self.end)
        holds_events = bool(events.overlapping(self.start, self.end).any())
        if self.found_any and not holds_events:
            raise EditError(f"There is no event from {format_seconds(self.start)} to {format_seconds(self.end)}.")
        return replace(self, found_any=holds_events) if self.found_any is None else self

    def apply(self, events: Events) -> Events:
        return events[~events.overlapping(self.start, self.end)]


EDITS: dict[str, type[Edit]] = {
    Delete.call: Delete,
    DeleteRange.call: DeleteRange,
    MergeNext.call: MergeNext,
    Add.call: Add,
    Move.call: Move,
    Confirm.call: Confirm,
}


def index_at(events: Events, at: float) -> int | None:
    """The event in progress at a time, or ending at it, or an instant very near it."""
    index = int(np.searchsorted(events.onset, at, side="right")) - 1
    if index >= 0 and at <= events.end[index]:
        return index
    instants = [
        near for near in (index, index + 1) if 0 <= near < len(events) and events.onset[near] == events.end[near]
    ]
    nearest = min(instants, key=lambda near: abs(events.onset[near] - at), default=None)
    return nearest if nearest is not None and abs(events.onset[nearest] - at) <= _NEAR_AN_INSTANT else None


def _require_index(events: Events, at: float) -> int:
    index = index_at(events, at)
    if index is not None:
        return index
    if not len(events):
        raise EditError(f"There is no event at {format_seconds(at)}: the review has none.")
    near = int(np.argmin(np.maximum(events.onset - at, at - events.end)))
    raise EditError(
        f"There is no event at {format_seconds(at)}. The nearest runs from "
        f"{format_seconds(events.onset[near])} to {format_seconds(events.end[near])}."
    )


def _pieces(events: Events, found: Span) -> list[int]:
    """The events that one with this span has become. Each shares with it at least half of the shorter of the two."""
    start, end = found
    near = range(int(np.searchsorted(events.end, start)), int(np.searchsorted(events.onset, end, side="right")))
    spans = {index: _span(events, index) for index in near}
    pieces = [index for index, span in spans.items() if span == found] or [
        index
        for index, (onset, stop) in spans.items()
        if min(stop, end) - max(onset, start) >= min(stop - onset, end - start) / 2
    ]
    return pieces or [_require_index(events, (start + end) / 2)]


def _span(events: Events, index: int) -> Span:
    return float(events.onset[index]), float(events.end[index])


def _middle(events: Events, index: int) -> float:
    return float(snap(sum(_span(events, index)) / 2))


def _time_in(events: Events, index: int, preferred: float | None) -> float:
    return preferred if preferred is not None and index_at(events, preferred) == index else _middle(events, index)


def _with(events: Events, start: float, end: float, origin: Origin) -> Events:
    return Events.concatenate([events, Events.between([start], [end], origin)]).fused()


def _require_order(start: float, end: float) -> None:
    if end <= start:
        raise EditError(f"The end ({format_seconds(end)}) must come after the start ({format_seconds(start)}).")


def _require_signal(start: float, end: float, coverage: Intervals) -> None:
    if not coverage.covers(np.array([start]), np.array([end]))[0]:
        last = float(coverage.stops[-1]) if coverage else 0.0
        cause = f"the signal ends at {format_seconds(last)}" if end > last else "the signal has a gap there"
        raise EditError(f"No event can run from {format_seconds(start)} to {format_seconds(end)}: {cause}.")
