"""Reviews as Python source. A user's text only ever appears through `repr`, so it can't become code."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spindlework.core.events import Events
from spindlework.core.text import printable
from spindlework.core.version import __version__
from spindlework.detect.base import ARTIFACT_METHOD, Detector
from spindlework.detect.power_in_band import PowerInBand
from spindlework.detect.spike_count import SpikeCount
from spindlework.workflow.artifacts import is_artifact
from spindlework.workflow.edits import Edit
from spindlework.workflow.methods import method_values
from spindlework.workflow.review import Review, timeline_of
from spindlework.workflow.steps import Detect, MergeChannels, Search, Step

if TYPE_CHECKING:
    from spindlework.workflow.session import Session

_WIDTH = 110


def script_for(session: Session, reviews: Sequence[Review], workbook: Path | None = None) -> str:
    """With `workbook`, the script ends by writing it. Otherwise it writes nothing."""
    excluded = [
        source
        for review in reviews
        for step in timeline_of(review).steps
        if isinstance(step, Search) and step.selection.exclude_artifacts
        for source in session._artifacts.affecting(review.channel, any_channel=step.selection.any_channel)
    ]
    ordered = sorted(dict.fromkeys([*excluded, *reviews]), key=lambda review: not is_artifact(review))
    lines = [f"# Repeats the review of {printable(session.recording.name)}. Written by Spindlework {__version__}."]
    lines += ["import spindlework as sw", "", *_session_lines(session), *_derived_lines(session, ordered)]
    for review in ordered:
        lines += ["", *_review_lines(review)]
    reported = [review for review in reviews if not is_artifact(review)] or reviews
    analysis = next((review._analysis for review in reported if review._analysis), None)
    if any(timeline_of(review).head for review in reported):
        subject = "review" if reported == ordered[-1:] else "session"
        lines += ["", _call(f"result = {subject}.analyse", **analysis.changes() if analysis else {})]
        name = str(workbook or Path(session.recording.name).with_suffix(".xlsx"))
        lines.append(f"{'' if workbook else '# '}result.to_excel({name!r})")
    return "\n".join(lines) + "\n"


def _session_lines(session: Session) -> list[str]:
    recording, marks = session.recording, session.scoring.marks
    lines, options, source = [], dict(recording.options), marks.source
    if recording.path is None:
        lines.append("# The recording was not a file. Set `recording` to it before this runs.")
    hypnogram = marks.hypnogram
    if hypnogram is not None and source and not marks.scored_by_hand and session.scoring._source_is_unchanged():
        options |= {"hypnogram": str(source.path)} if source.path else {}
        options |= source.options
    elif hypnogram is not None:
        details = {"stage_length": hypnogram.stage_length} | ({"codes": hypnogram.codes} if hypnogram.codes else {})
        lines.append(_call("hypnogram = sw.Hypnogram", hypnogram.bouts, **details))
        options["hypnogram"] = _Name("hypnogram")
    opened = _Name("recording") if recording.path is None else str(recording.path)
    lines.append(_call("session = sw.Session", opened, **options, reopen=False))
    lines += [_call("session.scoring.mark_poor", *span) for span in marks.poor]
    return lines + [_call("session.scoring.mark_cycle", *span) for span in marks.cycles]


def _derived_lines(session: Session, reviews: Iterable[Review]) -> list[str]:
    used = [review.channel for review in reviews]
    used += [
        name
        for review in reviews
        for step in timeline_of(review).steps
        if isinstance(step, Detect)
        for value in step.detector.values().values()
        for name in (value if isinstance(value, tuple) else (value,))
        if name in session._derived.derivations
    ]
    needed = {name for channel in used for name in session._derived.lineage(channel)}
    return [
        _call("session.derive", made.source, name=name, **{k: v for k, v in made.changes().items() if k != "source"})
        for name, made in session._derived.derivations.items()
        if name in needed
    ]


def _review_lines(review: Review) -> list[str]:
    lines = [_call("review = session.review", review.channel, event_type=review.event_type)]
    if reason := review.out_of_date:
        lines.append(f"# {printable(reason)} So this may give other events than the saved review has.")
    for node in timeline_of(review).nodes:
        line = _step_line(node.step)
        skipped = f"# Skipped: {printable(node.outcome.problem)}\n{textwrap.indent(line, '# ')}"
        lines.append(skipped if node.outcome.problem else line)
    return lines


def _step_line(step: Step) -> str:
    if isinstance(step, Edit):
        return "\n".join(f"review.{part}" for part in step.parts())
    if isinstance(step, MergeChannels):
        return _call("review.merge_with", _events(step.others, channel=step.others.channel.tolist()), gap=step.gap)
    if not isinstance(step, Search):
        return _call("review.refine" if isinstance(step, SpikeCount) else "review.adjust_duration", **step.values())
    options = step.selection.changes() | ({"keep": True} if step.keep else {})
    if isinstance(step, Detect):
        return _call("review.detect", _detector(step.detector), **options)
    return _call("review.import_events", _events(step.events), **options)


def _detector(detector: Detector) -> _Name:
    """Every setting is spelled out, so that the script doesn't depend on presets or defaults."""
    name, settings = method_values(detector)
    if name == ARTIFACT_METHOD:
        return _Name(_call("sw.artifact_detector", **detector.changes()))
    if name == PowerInBand.name:
        return _Name(_call("sw.PowerInBand", **settings))
    return _Name(_call("sw.detector", name, **settings))


def _events(events: Events, **texts: Any) -> _Name:
    return _Name(_call("sw.Events", events.onset.tolist(), events.duration.tolist(), **texts))


class _Name(str):
    """Source code, not a string to quote."""


def _call(function: str, /, *values: Any, **named: Any) -> str:
    arguments = [
        *map(_literal, values),
        *(f"{name}={_literal(value)}" for name, value in named.items() if name.isidentifier()),
    ]
    line = f"{function}({', '.join(arguments)})"
    if len(line) <= _WIDTH and "\n" not in line:
        return line
    return f"{function}(\n{textwrap.indent(_filled(arguments), '    ')}\n)"


def _literal(value: Any) -> str:
    if isinstance(value, _Name):
        return str(value)
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_literal(key)}: {_literal(item)}' for key, item in value.items())}}}"
    if isinstance(value, list) and len(repr(value)) > _WIDTH:
        return f"[\n{textwrap.indent(_filled(map(_literal, value)), '    ')}\n]"
    return repr(value.item() if hasattr(value, "item") else value)


def _filled(items: Iterable[str]) -> str:
    """Items with commas, as many to a line as fit."""
    lines = [""]
    for item in items:
        if lines[-1] and ("\n" in lines[-1] + item or len(lines[-1]) + len(item) > _WIDTH - 10):
            lines.append("")
        lines[-1] = f"{lines[-1]} {item},".lstrip()
    return "\n".join(lines)
