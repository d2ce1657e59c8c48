"""Carrying out one step on one channel."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from spindlework.core.arrays import SLACK
from spindlework.core.errors import EditError, OrderError, SettingError, counted
from spindlework.core.events import Events, Origin
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings, warn
from spindlework.core.units import format_seconds
from spindlework.core.waveform import Waveform
from spindlework.detect import running
from spindlework.detect.base import Detector, Measurement, in_sentence
from spindlework.detect.baseline import Baseline
from spindlework.detect.power_in_band import PowerInBand
from spindlework.detect.spike_count import SpikeCount, SpikeCounter
from spindlework.workflow.edits import Add, Delete, Edit, Move
from spindlework.workflow.history import Fact, Outcome, State
from spindlework.workflow.selection import Selected
from spindlework.workflow.steps import Detect, MergeChannels, Search, Step, stage_of

if TYPE_CHECKING:
    from spindlework.workflow.session import Session

FUSED = "Events lost by fusing"
REJECTED = "Events rejected"
EXCLUDED_ARTIFACTS = "Excluded as artifact"


@dataclass(frozen=True, eq=False)
class Trial:
    """A step that was worked out. Nothing has changed until it is submitted."""

    step: Step
    before: State
    state: State
    outcome: Outcome
    rejected: Events = field(default_factory=Events)
    measurement: Measurement | None = None
    level: float | None = None
    """The spike level on the signal, or the baseline on the trace."""

    @property
    def events(self) -> Events:
        return self.state.events


class Engine:
    def __init__(self, session: Session, channel: str, event_type: str) -> None:
        self._session, self._channel, self._event_type = session, channel, event_type
        self._counter: SpikeCounter | None = None

    @property
    def signal(self) -> Waveform:
        return self._session.channels[self._channel]

    def run(self, step: Step, before: State | None, *, replaying: bool = False) -> Trial:
        if before is None and not isinstance(step, Search):
            raise OrderError(no_detection(stage_of(step)))
        if isinstance(step, Edit):
            return self._edit(step, before or State(), replaying=replaying)
        with collecting_warnings() as warnings:
            if isinstance(step, Search):
                trial = self._search(step, before if step.keep else None)
            else:
                assert before is not None
                if reason := why_unsuited(stage_of(step), before):
                    raise OrderError(reason)
                if isinstance(step, SpikeCount):
                    trial = self._refine(step, before)
                else:
                    trial = self._lengthen(step, before) if isinstance(step, Baseline) else self._merge(step, before)
        outcome = Outcome(len(trial.events), trial.outcome.facts, tuple(warnings), basis=trial.outcome.basis)
        return Trial(trial.step, trial.before, trial.state, outcome, trial.rejected, trial.measurement, trial.level)

    def measurement(self, state: State) -> Measurement | None:
        if state.detector is None:
            return None
        with collecting_warnings():  # they were given when the detection ran
            return self._session._measurements.get(self._channel, state.detector, state.searched)

    def select(self, step: Search) -> Selected:
        selection, artifacts = step.selection, Intervals()
        if selection.exclude_artifacts:
            artifacts = self._session._artifacts.time(self._channel, any_channel=selection.any_channel)
        least = step.detector.min_fragment if isinstance(step, Detect) else 0.0
        return selection.select(self.signal, self._session.scoring, artifacts, least)

    def basis(self, step: Search) -> dict[str, str]:
        """Digests of what a detection depends on, apart from its analysed time."""
        basis = {"signal": self._session._derived.fingerprint(self._channel)}
        hypnogram = self._session.hypnogram
        if step.selection.stages or self.reads_stages(step):
            basis["hypnogram"] = hypnogram.digest if hypnogram else ""
        return basis

    @staticmethod
    def reads_stages(step: Search) -> bool:
        """Whether the method itself looks at the hypnogram, beyond being gated by it."""
        return isinstance(step, Detect) and step.detector.uses_hypnogram

    def spike_counter(self, state: State) -> SpikeCounter:
        counter = self._counter
        if counter is None or counter.signal is not self.signal or counter.analysed != state.analysed:
            counter = self._counter = SpikeCounter(self.signal, state.analysed)
        return counter

    def _search(self, step: Search, kept: State | None) -> Trial:
        before, measurement, facts = kept or State(), None, []
        if isinstance(step, Detect):
            step = Detect(step.detector.for_event_type(self._event_type), step.selection, step.keep)
            running.check(step.detector, self.signal)
        selected = self.select(step)
        if step.selection.exclude_artifacts:
            self._session._artifacts.warn_about(self._channel, step.selection)
        if isinstance(step, Detect):
            detector: Detector | None = step.detector
            measurement = self._session._measurements.get(self._channel, step.detector, selected.time)
            found, facts = running.decide(step.detector, measurement), _trace_facts(step.detector, measurement)
        else:
            detector, found = self.method_for_imports(), _imported(step.events, selected.time, self.signal.coverage)
        events = Events.concatenate([before.events, found]).fused() if len(before.events) else found
        state = State(events, before.analysed | selected.time, detector, selected.time, kept)
        outcome = Outcome(len(events), (*_time_facts(step, selected), *facts), basis=self.basis(step))
        return Trial(step, before, state, outcome, measurement=measurement)

    def method_for_imports(self) -> Detector | None:
        """Imported spindles and seizures get the trace and measures of power in band. Other types have no band."""
        if self._event_type.casefold() not in ("spindle", *PowerInBand.presets):
            return None
        detector = PowerInBand().for_event_type(self._event_type)
        try:
            running.check(detector, self.signal)
        except SettingError:
            return None
        return detector

    def _refine(self, step: SpikeCount, before: State) -> Trial:
        counter, unit = self.spike_counter(before), self.signal.unit
        enough = counter.counts(step, before.events) >= step.min_spikes
        level = counter.spread.level(step.threshold_sd)
        facts = (
            _fact("Mean of the signal", counter.spread.mean, unit),
            _fact("SD of the signal", counter.spread.sd, unit),
            _fact("Resulting spike level", level, unit),
            _fact(REJECTED, int((~enough).sum())),
        )
        state = before.holding(before.events[enough])
        return Trial(step, before, state, Outcome(0, facts), before.events[~enough], level=level)

    def _lengthen(self, step: Baseline, before: State) -> Trial:
        parts, measurement = [], None
        for detection, own in before.by_detection(before.events):
            measurement = None if why_unsuited("duration", detection) else self.measurement(detection)
            parts.append(step.extend(measurement, before.events[own]) if measurement else before.events[own])
        assert measurement is not None
        events, level = Events.concatenate(parts).fused(touching=True), step.level(measurement)
        unit = measurement.trace.unit if measurement.traces else ""
        facts = (_fact("Resulting baseline", level, unit), _fact(FUSED, len(before.events) - len(events)))
        return Trial(step, before, before.holding(events), Outcome(0, facts), measurement=measurement, level=level)

    def _merge(self, step: MergeChannels, before: State) -> Trial:
        own, others = before.events, step.others
        rank = {name: index for index, name in enumerate(self._session.channels)}
        onset, end = np.append(own.onset, others.onset), np.append(own.end, others.end)
        ranks = [rank.get(self._channel, 0)] * len(own) + [rank.get(name, len(rank)) for name in others.channel]
        order = np.lexsort(
            (np.array(ranks), onset)
        )  # of two that start together, the channel listed first takes the event
        apart = onset[order][1:] - np.maximum.accumulate(end[order])[:-1] > step.gap + SLACK
        heads = np.flatnonzero(np.append(True, apart))[: len(order)]
        ends = np.maximum.reduceat(end[order], heads) if len(heads) else end
        starts_here = order[heads] < len(own)
        events = own[order[heads][starts_here]].replacing(end=ends[starts_here])
        facts = (_fact("Events given to other channels, or fused", len(own) - len(events)),)
        return Trial(step, before, before.holding(events), Outcome(0, facts))

    def _edit(self, step: Edit, before: State, *, replaying: bool) -> Trial:
        try:
            step = step.locate(before.events, self.signal.coverage)
        except EditError as error:
            if not replaying:
                raise
            return Trial(step, before, before, Outcome(len(before.events), problem=str(error)))
        events, warnings = step.apply(before.events), []
        if isinstance(step, Add | Move) and step.start is not None and not before.analysed.contains(step.start):
            warnings.append(
                f"The event at {format_seconds(step.start)} starts outside analysed time. It is counted all the same."
            )
        if isinstance(step, Delete | Move) and step.has_fused(before.events):
            warnings.append(
                f"The event at {format_seconds(step.at)} has fused with the one beside it since it was "
                f"{step.done.lower()}, so the edit now takes both. Look at it again."
            )
        return Trial(step, before, before.holding(events), Outcome(len(events), warnings=tuple(warnings)))


def no_detection(stage: str) -> str:
    return f"{stage.capitalize()} needs events. Run Detect first, or import events."


def why_unsuited(stage: str, state: State) -> str:
    """Why a stage makes no sense after this detection, or nothing."""
    if state.detector is not None:
        return state.detector.unsuited.get(stage, "")
    if stage == "duration":
        return "Duration follows a detection trace, and these imported events have none. Move their edges in Edit."
    return ""


def _imported(events: Events, analysed: Intervals, coverage: Intervals) -> Events:
    inside = events[analysed.contains(events.onset)]
    fused = Events.between(inside.onset, inside.end, Origin.IMPORTED).fused()
    if left_out := len(events) - len(inside):
        warn(f"Left out {counted(left_out, 'imported event')} starting outside analysed time.")
    if len(fused) < len(inside):
        warn(f"Imported events that overlap were fused, which leaves {len(fused):,} of {len(inside):,}.")
    if len(astray := fused[~coverage.covers(fused.onset, fused.end)]):
        warn(
            f"The signal has a gap or its end in {counted(len(astray), 'imported event')}, first at "
            f"{format_seconds(astray.onset[0])}. That time counts in the durations."
        )
    return fused


def _fact(label: str, value: float, unit: str = "") -> Fact:
    return Fact(label, float(value) if math.isfinite(value) else None, unit)


def _time_facts(step: Search, selected: Selected) -> list[Fact]:
    facts = [_fact("Analysed time", selected.time.total, "s")]
    if step.selection.exclude_artifacts:
        facts.append(_fact(EXCLUDED_ARTIFACTS, round(selected.artifacts, 6), "s"))
    losses = ("Excluded as poor signal", selected.poor), ("Excluded as short fragments", selected.fragments)
    return facts + [_fact(label, round(lost, 6), "s") for label, lost in losses if lost > SLACK]


def _trace_facts(detector: Detector, measurement: Measurement) -> list[Fact]:
    if not measurement.traces:
        return []
    trace, described, levels = measurement.trace, detector.describe(), measurement.levels(detector)
    facts = [
        _fact(f"Mean of {in_sentence(trace.name)}", measurement.moments.mean, trace.unit),
        _fact(f"SD of {in_sentence(trace.name)}", measurement.moments.sd, trace.unit),
    ]
    for threshold in measurement.thresholds:
        if threshold.setting in levels and levels[threshold.setting] != getattr(detector, threshold.setting):
            label = f"Resulting {described[threshold.setting].label.lower()}"
            facts.append(_fact(label, levels[threshold.setting], measurement.traces[threshold.trace].unit))
    return facts
