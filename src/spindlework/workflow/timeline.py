"""The state machine of one review: its steps, trying and submitting one, replay and undo."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spindlework.core.arrays import Mask
from spindlework.core.errors import OrderError, SettingError, SpindleworkError, counted, listing
from spindlework.core.events import Events, Origin
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings, track, warn
from spindlework.detect.base import Measurement
from spindlework.detect.doubt import meets
from spindlework.workflow.edits import Confirm, Delete, DeleteRange, Edit
from spindlework.workflow.engine import FUSED, REJECTED, Engine, Trial, no_detection, why_unsuited
from spindlework.workflow.history import Node, Outcome, State, chain
from spindlework.workflow.steps import MergeChannels, Search, Step, stage_of
from spindlework.workflow.undo import UndoStack

if TYPE_CHECKING:
    from spindlework.workflow.session import Session


class Stage(NamedTuple):
    """One step, or a run of edits."""

    name: str
    first: int
    """The index of its first step."""
    nodes: tuple[Node, ...]

    @property
    def left(self) -> int:
        """The events left after it."""
        return self.nodes[-1].outcome.count

    def __str__(self) -> str:
        outcome = self.nodes[-1].outcome
        if outcome.problem and self.name != "edit":
            return f"{self.name.capitalize()}: skipped. {outcome.problem}"
        losses = (("rejected", outcome.fact(REJECTED)), ("lost by fusing", outcome.fact(FUSED)))
        details = "".join(f", {number:,.0f} {word}" for word, number in losses if number)
        return f"{self.name.capitalize()}: {counted(self.left, 'event')}{details}"


class Timeline:
    def __init__(self, session: Session, channel: str, event_type: str) -> None:
        self._session, self._channel, self._name = session, channel, f"{event_type} on {channel}"
        self.engine = Engine(session, channel, event_type)
        self.history: UndoStack[Node | None] = UndoStack(None)
        self.edit_base: Node | None = None
        """While the Edit stage is open, what Cancel goes back to."""
        self.reopened: Node | None = None

    @property
    def head(self) -> Node | None:
        return self.history.current

    @property
    def nodes(self) -> list[Node]:
        return chain(self.head)

    @property
    def steps(self) -> list[Step]:
        return [node.step for node in self.nodes]

    @property
    def state(self) -> State:
        return self.head.state if self.head else State()

    def measurement(self) -> Measurement | None:
        """The detection traces. This is slow if they are not cached, as after reopening."""
        return self.engine.measurement(self.state)

    def stages(self) -> list[Stage]:
        groups: list[tuple[str, int, list[Node]]] = []
        for index, node in enumerate(self.nodes):
            name = stage_of(node.step)
            if name == "edit" and groups and groups[-1][0] == "edit":
                groups[-1][2].append(node)
            else:
                groups.append((name, index, [node]))
        return [Stage(name, first, tuple(nodes)) for name, first, nodes in groups]

    def index_of(self, stage: str) -> int | None:
        """The index of the first detection, or of the last step of another stage."""
        indices = [index for index, step in enumerate(self.steps) if stage_of(step) == stage]
        return indices[0 if stage == "detect" else -1] if indices else None

    def unmerged(self) -> Events:
        """The events before the channels were merged."""
        index = self.index_of("merge")
        return (self.state if index is None else self.nodes[index - 1].state).events

    def why_not(self, stage: str) -> str:
        """Why a stage can't run now, or nothing."""
        if stage == "detect":
            return ""
        return why_unsuited(stage, self.state) if self.head else no_detection(stage)

    def trial(self, step: Step, at: int | None = None) -> Trial:
        """Work a step out without changing anything: after the last step, or in place of the one with index `at`."""
        parent = self.head if at is None else self._node(at).parent
        return self.engine.run(step, parent.state if parent else None)

    def submit(self, step: Step, at: int | None = None) -> None:
        """Take a step after the last, or in place of the one with index `at`, after which the later ones replay."""
        if at is None:
            self._move_to(self._grown(self.head, [step], new=1), since=self.head)
            if isinstance(step, Search):
                self._report_returned()
        else:
            self.rewrite(at, [step, *self.steps[self._node(at).depth :]], new=1)

    def remove(self, index: int) -> None:
        later = self.steps[self._node(index).depth :]
        if index == 0 and later and not isinstance(later[0], Search):
            raise OrderError("The later steps build on this detection. Change it instead, or reset the review.")
        self.rewrite(index, later)

    def rewrite(self, first: int, steps: Sequence[Step], *, new: int = 0) -> None:
        """Put other steps in place of those from an index on, as one change. The first `new` of them must succeed."""
        parent = self.nodes[first - 1] if first else None
        self._move_to(self._grown(parent, steps, new), since=parent)
        if any(isinstance(step, MergeChannels) for step in steps[new:]):
            warn(
                f"{self._name} is merged with the events that the other channels had before. Merge the channels again."
            )

    def replace_head(self, head: Node | None) -> None:
        """Take over another version, as one change."""
        if head is not self.head:
            self.history.push(head)
            self._settle()

    def undo(self) -> bool:
        done = self.history.undo()
        self._settle()
        return done

    def redo(self) -> bool:
        done = self.history.redo()
        self._settle()
        return done

    def restore(self, nodes: Sequence[Node]) -> None:
        """Start from saved steps. Undo then takes them back one by one."""
        *self.history.past, self.history.current = None, *nodes
        self.reopened = self.head

    def open_edit(self) -> None:
        if self.head is None:
            raise OrderError(no_detection("edit"))
        self.edit_base = self.edit_base or self.head

    def close_edit(self) -> None:
        self.edit_base = None

    def cancel_edit(self) -> None:
        """Drop the edits made since the Edit stage was opened. Undo brings them back."""
        base, self.edit_base = self.edit_base, None
        if base is not None:
            self.replace_head(base)

    def unmatched(self) -> list[Node]:
        """The steps that were skipped in the last replay. `outcome.problem` says why."""
        return [node for node in self.nodes if node.outcome.problem]

    def out_of_date(self) -> str:
        """What has changed under the detection since it ran, or nothing."""
        for node in self.nodes:
            if isinstance(node.step, Search):
                try:
                    with collecting_warnings():
                        if reason := self._staleness(node.step, node):
                            return reason
                except SpindleworkError as error:
                    return str(error)
        return ""

    def reviewed(self) -> Mask:
        """Which events a person confirmed, moved, merged or added."""
        events = self.state.events
        spans = [node.step.found for node in self._edits() if isinstance(node.step, Confirm) and node.step.found]
        confirmed = Events.between([start for start, _ in spans], [end for _, end in spans])
        return np.asarray(meets(events, confirmed) | (events.origin_codes >= Origin.MOVED))

    def dismissed(self) -> Intervals:
        """The time in which a person said that there is no event."""
        spans = [(step.start, step.end) for node in self._edits() if isinstance(step := node.step, DeleteRange)]
        spans += [step.found for node in self._edits() if isinstance(step := node.step, Delete) and step.found]
        return Intervals([start for start, _ in spans], [end for _, end in spans])

    def looked_at(self) -> int:
        """How many events a person has judged: those reviewed, and those deleted."""
        deletions = [node for node in self._edits() if isinstance(node.step, Delete | DeleteRange)]
        # A range with no event in it is a near miss that was turned down.
        deleted = sum(max(1, node.parent.outcome.count - node.outcome.count) for node in deletions if node.parent)
        return int(self.reviewed().sum()) + deleted

    def _edits(self) -> list[Node]:
        return [node for node in self.nodes if isinstance(node.step, Edit) and not node.outcome.problem]

    def _staleness(self, step: Search, node: Node) -> str:
        now, then = self.engine.basis(step), node.outcome.basis
        if now["signal"] != then.get("signal"):
            return f"The signal of {self._channel} has changed since the detection."
        if self.engine.select(step).time == node.state.searched and (
            now.get("hypnogram") == then.get("hypnogram") or not self.engine.reads_stages(step)
        ):
            return ""
        if now.get("hypnogram") != then.get("hypnogram"):
            return "The hypnogram has changed since the detection."
        return "The artifacts, poor epochs or sleep cycles have changed since the detection."

    def _node(self, index: int) -> Node:
        nodes = self.nodes
        if not isinstance(index, int) or not 0 <= index < len(nodes):
            raise SettingError(
                f"There is no step {index}: the review has {counted(len(nodes), 'step')}, counted from 0."
            )
        return nodes[index]

    def _grown(self, parent: Node | None, steps: Sequence[Step], new: int) -> Node | None:
        numbered = list(enumerate(steps))
        for index, step in track(numbered, "Replaying") if len(steps) > 50 else numbered:
            before = parent.state if parent else None
            try:
                trial = self.engine.run(step, before, replaying=index >= new)
                node = Node(parent, trial.step, trial.outcome, trial.state)
            except OrderError as error:
                if index < new or before is None:
                    raise
                node = Node(parent, step, Outcome(len(before.events), problem=str(error)), before)
            if parent:
                parent.release()
            parent = node
        return parent

    def _move_to(self, head: Node | None, since: Node | None) -> None:
        fresh, node = [], head
        while node is not None and node is not since:
            fresh.append(node)
            node = node.parent
        for step in (node.step for node in fresh):
            if isinstance(step, Search) and step.selection.exclude_artifacts:
                self._session._artifacts.adopt(self._channel, any_channel=step.selection.any_channel)
        self.replace_head(head)
        for message in dict.fromkeys(message for node in reversed(fresh) for message in node.outcome.warnings):
            warn(message)
        self._report_skipped([node for node in reversed(fresh) if node.outcome.problem])

    def _report_returned(self) -> None:
        state = self.state
        if state.kept is not None:
            back = meets(state.events, Events.from_intervals(self.dismissed())) & ~meets(
                state.events, state.kept.events
            )
            if back.any():
                warn(f"This detection brings back {counted(int(back.sum()), 'event')} that you had deleted.")

    def _report_skipped(self, skipped: list[Node]) -> None:
        edits = [node.step for node in skipped if isinstance(node.step, Edit)]
        if edits:
            warn(
                f"{counted(len(edits), 'edit')} of {self._name} found no event to apply to: {listing(edits, 5)}. "
                "They are kept, and apply again if their events come back."
            )
        for node in skipped:
            if not isinstance(node.step, Edit):
                warn(f"{stage_of(node.step).capitalize()} is skipped for {self._name}. {node.outcome.problem}")

    def _settle(self) -> None:
        """Keep Cancel to the run of edits at the end, so that it can never bring back or drop another stage."""
        if self.edit_base is None:
            return
        node = self.head
        while node is not None and node is not self.edit_base and isinstance(node.step, Edit):
            node = node.parent
        if node is not self.edit_base:
            self.edit_base = self.head
