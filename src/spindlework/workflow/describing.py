"""A review's steps in words and numbers, for the record."""

from __future__ import annotations

from collections import Counter
from typing import Any

from spindlework.analysis.epochs import Analysis, Epochs
from spindlework.core.settings import Settings
from spindlework.core.version import __version__
from spindlework.detect.base import Detector
from spindlework.report.page import Section
from spindlework.workflow.edits import EDITS, DeleteRange, Edit
from spindlework.workflow.methods import Unavailable
from spindlework.workflow.review import Review, timeline_of
from spindlework.workflow.scoring import Marks
from spindlework.workflow.selection import Selection
from spindlework.workflow.steps import Detect, Import, MergeChannels, Search, Step
from spindlework.workflow.timeline import Stage

Rows = list[tuple[str, Any, str]]


def sections_of(review: Review, analysis: Analysis, epochs: Epochs) -> list[Section]:
    timeline = timeline_of(review)
    sections = [Section("Recording", _recording_rows(review))]
    for stage in timeline.stages():
        step = stage.nodes[0].step
        if isinstance(step, Search) and step.selection.exclude_artifacts:
            sections.append(Section("Artifacts", _artifact_rows(review, step.selection)))
        title = "Merge channels" if isinstance(step, MergeChannels) else stage.name.capitalize()
        sections.append(Section(title, [*_stage_rows(stage), ("Events left", stage.left, "")]))
    length = ("Epoch", epochs.length, "s") if epochs.length else ("Epoch", "from the Epochs channel", "")
    rows = [length, *analysis.records(["time_range", "align_to_clock"]), ("Events looked at", timeline.looked_at(), "")]
    return [*sections, Section("Analyse", rows)]


def _recording_rows(review: Review) -> Rows:
    session, signal = review.session, timeline_of(review).engine.signal
    recording, marks = session.recording, session.scoring.marks
    rows: Rows = [("File", recording.name, ""), ("Channel", review.channel, ""), ("Event type", review.event_type, "")]
    rows += [
        (f"Derived channel {name}", session._derived.derivations[name].summary(session.channels), "")
        for name in session._derived.lineage(review.channel)
    ]
    rows += [("Sampling rate", signal.rate, "Hz"), ("Length", recording.duration, "s")]
    if start := recording.start or recording.time_of_day:
        rows.append(("Start", start.isoformat().replace("T", " "), ""))
    if marks.hypnogram is not None:
        rows.append(("Hypnogram", _hypnogram_origin(marks), ""))
    return [*rows, ("Program", f"Spindlework {__version__}", "")]


def _hypnogram_origin(marks: Marks) -> str:
    source = marks.source
    if source is None:
        return "scored by hand"
    origin = source.path.name if source.path else "in the recording" if source.in_recording else "given in Python"
    details = [f"{name} {value}" for name, value in source.options.items()]
    return "; ".join([origin, *details, *["changed by hand"] * marks.scored_by_hand])


def _artifact_rows(review: Review, selection: Selection) -> Rows:
    rows: Rows = []
    for source in review.session._artifacts.affecting(review.channel, any_channel=selection.any_channel):
        steps = timeline_of(source).steps
        words = _in_brief(steps[0].detector) if isinstance(steps[0], Detect) else "imported"
        edited = "; edited by hand" if any(isinstance(step, Edit) for step in steps) else ""
        rows.append((f"{source.event_type} on {source.channel}", words + edited, ""))
    return rows


def _in_brief(detector: Detector) -> str:
    described = detector.describe()
    return "; ".join(
        described[name].label.lower()
        + ("" if value is True else f" {described[name].show(value)} {described[name].unit}").rstrip()
        for name, value in detector.values().items()
        if name != "label" and name in detector.applicable() and value != described[name].default
    )


def _stage_rows(stage: Stage) -> Rows:
    step, outcome = stage.nodes[0].step, stage.nodes[0].outcome
    if isinstance(step, Edit):
        done = Counter(_kind_of_edit(node.step) for node in stage.nodes if not node.outcome.problem)
        rows: Rows = [(kind, done[kind], "") for kind in dict.fromkeys([*(one.done for one in EDITS.values()), *done])]
        lost = len(stage.nodes) - done.total()
        return [*rows, ("Edits that found no event", lost, "")] if lost else rows
    if isinstance(step, Settings):
        rows = list(step.records())
    elif isinstance(step, MergeChannels):
        rows = [("Other channels", ", ".join(dict.fromkeys(step.others.channel.tolist())), ""), ("Gap", step.gap, "s")]
    else:
        rows = (
            [("Imported from", step.source or "a list", "")]
            if isinstance(step, Import)
            else _method_rows(step.detector)
        )
        always = ("stages", "time_range", "exclude_artifacts")
        names = [
            name
            for name, value in step.selection.values().items()
            if name in always or value != getattr(Selection, name)
        ]
        rows += step.selection.records(names)
        rows += [("Earlier events", "kept", "")] if step.keep else []
    facts = [
        (label, value if value is None or unit in ("s", "") else float(f"{value:.6g}"), unit)
        for label, value, unit in outcome.facts
    ]
    return [*rows, *facts, *([("Skipped", outcome.problem, "")] if outcome.problem else [])]


def _kind_of_edit(step: Step) -> str:
    assert isinstance(step, Edit)
    return (
        "Near misses or empty ranges dismissed" if isinstance(step, DeleteRange) and not step.found_any else step.done
    )


def _method_rows(detector: Detector) -> Rows:
    if isinstance(detector, Unavailable):
        return [("Method", detector.method, ""), *((name, str(value), "") for name, value in detector.stored)]
    rows: Rows = [("Method", detector.name, ""), *detector.records(detector.applicable())]
    if resolution := getattr(detector, "effective_resolution", None):
        rows = [("Resolution", resolution, "Hz") if row[0] == "Resolution" else row for row in rows]
    return rows
