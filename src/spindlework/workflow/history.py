"""A review's history: a chain of steps, each with what came of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from spindlework.core.arrays import Mask
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.detect.base import Detector
from spindlework.detect.doubt import meets
from spindlework.workflow.edits import Edit
from spindlework.workflow.steps import Step

_EDITS_PER_CHECKPOINT = 12


class Fact(NamedTuple):
    """A number that a step worked out, such as the SD or a threshold."""

    label: str
    value: float | None
    unit: str = ""


@dataclass(frozen=True, eq=False)
class State:
    """What the next step starts from."""

    events: Events = field(default_factory=Events)
    analysed: Intervals = field(default_factory=Intervals)
    detector: Detector | None = None
    """The method that gives the detection trace, which is that of the last detection."""
    searched: Intervals = field(default_factory=Intervals)
    """The analysed time of the last detection alone."""
    kept: State | None = None
    """What the last detection added its events to."""

    def holding(self, events: Events) -> State:
        return replace(self, events=events)

    def by_detection(self, events: Events) -> list[tuple[State, Mask]]:
        """Each detection with those of some events that are its own, so that they get its trace and its band."""
        if self.kept is None:
            return [(self, np.ones(len(events), dtype=bool))]
        earlier = meets(events, self.kept.events) | (self.kept.analysed - self.searched).contains(events.onset)
        return [*((state, own & earlier) for state, own in self.kept.by_detection(events)), (self, ~earlier)]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What is recorded about one step."""

    count: int
    """The events left after it."""
    facts: tuple[Fact, ...] = ()
    warnings: tuple[str, ...] = ()
    problem: str = ""
    """Why an edit could not be replayed. It is kept, and applies again if its event comes back."""
    basis: Mapping[str, str] = field(default_factory=dict)
    """Digests of the signal and the hypnogram that a detection used."""

    def fact(self, label: str) -> float | None:
        return next((fact.value for fact in self.facts if fact.label == label), None)


class Node:
    """A step that was taken. Nodes are shared between the versions that undo keeps, and never change their meaning."""

    __slots__ = ("_state", "depth", "encoded", "outcome", "parent", "step")

    def __init__(self, parent: Node | None, step: Step, outcome: Outcome, state: State | None) -> None:
        self.parent, self.step, self.outcome, self._state = parent, step, outcome, state
        self.depth: int = parent.depth + 1 if parent else 1
        self.encoded = ""
        """The node as saved. It is kept, so that saving after an edit doesn't encode every step again."""

    @property
    def state(self) -> State:
        """Edits are quick to repeat, so most of them don't keep their events."""
        edits, node = [], self
        while (state := node._state) is None:
            assert node.parent, "only an edit can be without its state, and none comes first"
            edits.append(node)
            node = node.parent
        for edit in reversed(edits):
            if isinstance(edit.step, Edit) and not edit.outcome.problem:
                state = state.holding(edit.step.apply(state.events))
            if edit is self or not edit.depth % _EDITS_PER_CHECKPOINT:
                edit._state = state
        return state

    def release(self) -> None:
        if isinstance(self.step, Edit) and self.depth % _EDITS_PER_CHECKPOINT:
            self._state = None


def chain(head: Node | None) -> list[Node]:
    """The nodes from the first to `head`."""
    nodes = []
    while head:
        nodes.append(head)
        head = head.parent
    return nodes[::-1]
