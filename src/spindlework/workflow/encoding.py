"""What a session file holds, to and from JSON. docs/saved-work.md describes the format."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spindlework.analysis.epochs import Analysis
from spindlework.core.arrays import Floats, Ints, snap
from spindlework.core.errors import SettingError, SpindleworkError
from spindlework.core.events import Events, Origin
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.intervals import Intervals
from spindlework.core.notices import warn
from spindlework.core.version import __version__
from spindlework.detect.base import Detector
from spindlework.detect.baseline import Baseline
from spindlework.detect.spike_count import SpikeCount
from spindlework.dsp.derivation import Derivation
from spindlework.workflow.edits import EDITS, Edit
from spindlework.workflow.history import Fact, Node, Outcome, State
from spindlework.workflow.methods import Unavailable, method_of, method_values
from spindlework.workflow.review import Review, timeline_of
from spindlework.workflow.scoring import HypnogramSource, Marks, Scoring
from spindlework.workflow.selection import Selection
from spindlework.workflow.steps import Detect, Import, MergeChannels, Search, Step, stage_of

if TYPE_CHECKING:
    from spindlework.workflow.session import Session

KIND = "spindlework session"
FORMAT_VERSION = 1
Json = dict[str, Any]

_LATEST = 1e12  # s; more would overflow as microseconds
_FAULTS = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, SpindleworkError)


class Unreadable(Exception):
    """Says what is wrong with a session file, in words that follow 'is damaged:'."""


def encode(session: Session, folder: Path) -> bytes:
    """One line for each step. Paths are relative to `folder`, so that the work can move with its recording."""
    recording = session.recording
    head = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "recording": {"path": _relative(recording.path, folder), "options": dict(recording.options)},
        "scoring": _marks_json(session.scoring.marks, folder),
        "derived": [{"name": name, **made.values()} for name, made in session._derived.derivations.items()],
    }
    lines = [f"{_text(name)}: {_text(value)}" for name, value in head.items()]
    reviews = ",\n".join(_review_text(review) for review in session._started())
    return ("{" + ",\n".join([*lines, f'"reviews": [\n{reviews}\n]']) + "}\n").encode("ascii")


def checked(document: Any) -> Json:
    """A document whose outline and events are whole. The rest is checked as it is restored."""
    try:
        if document["format_version"] != FORMAT_VERSION or document["kind"] != KIND:
            raise Unreadable("it is not a Spindlework session")
        path, options = document["recording"]["path"], document["recording"]["options"]
        kinds = {"rate": (int, float), "unit": (str,)}
        if not isinstance(path, str | None) or "\0" in (path or ""):
            raise ValueError(path)
        if not all(type(value) in kinds[name] for name, value in options.items()):
            raise ValueError(options)
        for review in document["reviews"]:
            _events(review["events"])
    except _FAULTS as error:
        raise Unreadable(_cause(error)) from error
    return dict(document)


def restore(session: Session, document: Json, folder: Path) -> None:
    try:
        session.scoring = Scoring(session.recording, _marks(document["scoring"], folder))
        for entry in document["derived"]:
            tools = {name: value for name, value in entry.items() if name != "name"}
            session._derived.restore(_string(entry["name"]), Derivation(**tools))
        for entry in document["reviews"]:
            review = _review(session, entry)
            if session._reviews.setdefault((review.channel, review.event_type.casefold()), review) is not review:
                raise Unreadable("it holds one review twice")
    except _FAULTS as error:
        raise Unreadable(_cause(error)) from error


def _cause(error: Exception) -> str:
    if isinstance(error, SpindleworkError):
        return f"it holds a wrong value ({str(error).rstrip('.')})"
    return f"{str(error)[:40]} is missing" if isinstance(error, KeyError) else "it holds a wrong value"


def _text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=lambda number: number.item())


def _string(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(value)
    return value


def _relative(path: Path | None, folder: Path) -> str | None:
    try:
        return Path(os.path.relpath(path, folder)).as_posix() if path else None
    except ValueError:  # another drive
        return str(path)


def _review_text(review: Review) -> str:
    timeline = timeline_of(review)
    nodes, base = timeline.nodes, timeline.edit_base
    for node in nodes:
        node.encoded = node.encoded or _text(_node_json(node))
    head = {
        "channel": review.channel,
        "event_type": review.event_type,
        "analysis": review._analysis and review._analysis.values(),
        "edit_open_after": base.depth if base else None,
    }
    steps = ",\n".join(node.encoded for node in nodes)
    return f'{_text(head)[:-1]},"steps":[\n{steps}\n],\n"events":{_events_text(timeline.state.events)}}}'


def _review(session: Session, entry: Json) -> Review:
    review = Review(session, _string(entry["channel"]), _string(entry["event_type"]))
    nodes: list[Node] = []
    state = State()
    for number, stored in enumerate(entry["steps"], start=1):
        step = _step(stored)
        if not nodes and not isinstance(step, Search):
            raise Unreadable("a review doesn't start with a detection")
        last = number == len(entry["steps"])
        if isinstance(step, Search):
            searched = _intervals(stored["searched"])
            detector = step.detector if isinstance(step, Detect) else _detector(stored["measured_by"])
            kept = nodes[-1].state if step.keep and nodes else None
            state = State(state.events, kept.analysed | searched if kept else searched, detector, searched, kept)
        if last or not isinstance(step, Edit):
            state = state.holding(_events(entry["events"] if last else stored["events"]))
        held = state if last or not isinstance(step, Edit) else None
        nodes.append(Node(nodes[-1] if nodes else None, step, _outcome(stored), held))
    if nodes[-1].outcome.count != len(state.events):
        raise Unreadable("a review's steps don't lead to its events")
    timeline = timeline_of(review)
    timeline.restore(nodes)
    if (depth := entry["edit_open_after"]) is not None:
        timeline.edit_base = nodes[depth - 1]
    review._analysis = Analysis(**entry["analysis"]) if entry["analysis"] else None
    if isinstance(state.detector, Unavailable):
        warn(f"{state.detector.why} The saved events of {review.channel} are shown, and can be edited.")
    return review


def _node_json(node: Node) -> Json:
    step, outcome = node.step, node.outcome
    stored = _step_json(step) | {"count": outcome.count}
    extras = {"facts": outcome.facts, "warnings": outcome.warnings, "problem": outcome.problem, "basis": outcome.basis}
    stored |= {name: value for name, value in extras.items() if value}
    if isinstance(step, Search):
        stored["searched"] = _intervals_json(node.state.searched)
    if isinstance(step, Import):
        stored["measured_by"] = node.state.detector and _detector_json(node.state.detector)
    if not isinstance(step, Edit):
        stored["events"] = _events_json(node.state.events)
    return stored


def _outcome(stored: Json) -> Outcome:
    facts = [
        Fact(_string(label), None if value is None else _finite(value), _string(unit))
        for label, value, unit in stored.get("facts", ())
    ]
    basis = {name: _string(digest) for name, digest in stored.get("basis", {}).items()}
    warnings = tuple(map(_string, stored.get("warnings", ())))
    return Outcome(int(stored["count"]), tuple(facts), warnings, _string(stored.get("problem", "")), basis)


def _seconds(value: Any) -> float:
    return _finite(value, _LATEST)


def _finite(value: Any, limit: float = np.inf) -> float:
    if not abs(float(value)) < limit:
        raise ValueError(value)
    return float(value)


def _step_json(step: Step) -> Json:
    if isinstance(step, Edit):
        values = {field.name: getattr(step, field.name) for field in fields(step)}
        return {"step": step.call, "settings": {name: value for name, value in values.items() if value != ()}}
    if isinstance(step, MergeChannels):
        return {"step": "merge_channels", "gap": step.gap, "others": _events_json(step.others)}
    if not isinstance(step, Search):
        return {"step": stage_of(step), "settings": step.values()}
    shared = {"selection": step.selection.values(), "keep": step.keep}
    if isinstance(step, Detect):
        return {"step": "detect", **_detector_json(step.detector), **shared}
    return {"step": "import", "source": step.source, "imported": _events_json(step.events), **shared}


def _step(stored: Json) -> Step:
    name = stored["step"]
    if name in EDITS:
        values = dict(stored["settings"])
        for key in ("found", "found_next"):
            if values.get(key) is not None:
                start, end = map(_seconds, values[key])
                values[key] = start, max(start, end)
        values |= {key: tuple(map(_seconds, values[key])) for key in ("found_beside", "found_pieces") if key in values}
        return EDITS[name](**values)
    if name == "merge_channels":
        return MergeChannels(_events(stored["others"]), stored["gap"])
    if name in ("refine", "duration"):
        return (SpikeCount if name == "refine" else Baseline)(**stored["settings"])
    selection, keep = Selection(**stored["selection"]), bool(stored["keep"])
    if name == "import":
        return Import(_events(stored["imported"]), selection, keep, _string(stored["source"]))
    detector = _detector(stored)
    if name != "detect" or detector is None:
        raise ValueError(name)
    return Detect(detector, selection, keep)


def _detector_json(detector: Detector) -> Json:
    name, settings = method_values(detector)
    return {"method": name, "settings": settings}


def _detector(stored: Json | None) -> Detector | None:
    if stored is None:
        return None
    name, settings = _string(stored["method"]), dict(stored["settings"])
    try:
        return method_of(name, settings)
    except SettingError as error:
        _text(settings)  # they must survive the next save
        return Unavailable(method=name, stored=tuple(settings.items()), cause=str(error))


def _ticks(seconds: Floats) -> Any:
    return np.rint(seconds * 1e6).astype("<i8")


def _checksum(*columns: Any) -> int:
    return zlib.crc32(b"".join(column.tobytes() for column in columns))


def _events_text(events: Events) -> str:
    """The same as `_text(_events_json(events))`, in a quarter of the time, which every autosave spends."""
    parts = _events_json(events, _integers_text)
    return (
        "{" + ",".join(f'"{key}":{part if key.endswith("_us") else _text(part)}' for key, part in parts.items()) + "}"
    )


def _integers_text(values: Ints) -> str:
    if not len(values) or values.min() < 0:
        return _text(values.tolist())
    width = len(str(values.max()))
    letters, rest = np.full((width + 1, len(values)), ord(","), dtype=np.uint8), values
    for place in reversed(range(width)):
        higher = rest // 10
        letters[place] = (rest - 10 * higher + ord("0")) * (rest > 0 if place < width - 1 else True)
        rest = higher
    return f"[{letters.T.tobytes().translate(None, bytes(1))[:-1].decode()}]"


def _events_json(events: Events, listed: Callable[[Ints], Any] = np.ndarray.tolist) -> Json:
    onset, duration = _ticks(events.onset), _ticks(events.duration)
    origins = (events.origin_codes + ord("0")).astype(np.uint8)
    stored = {"onset_us": listed(onset), "duration_us": listed(duration), "origin": origins.tobytes().decode()}
    texts = {name: getattr(events, name).tolist() for name in ("label", "channel")}
    return (
        stored
        | {name: text for name, text in texts.items() if any(text)}
        | {"crc32": _checksum(onset, duration, origins)}
    )


def _events(stored: Mapping[str, Any]) -> Events:
    onset, duration = np.array(stored["onset_us"], dtype="<i8"), np.array(stored["duration_us"], dtype="<i8")
    origins = np.frombuffer(stored["origin"].encode(), dtype=np.uint8)
    if _checksum(onset, duration, origins) != stored["crc32"] or ((origins - ord("0")) > max(Origin)).any():
        raise Unreadable("its events don't match their checksum")
    texts = {name: list(map(_string, stored[name])) if name in stored else "" for name in ("label", "channel")}
    return Events(onset / 1e6, duration / 1e6, _origin=origins - ord("0"), **texts)


def _intervals_json(intervals: Intervals) -> list[tuple[float, float]]:
    return list(intervals)


def _intervals(stored: Any) -> Intervals:
    return Intervals([_seconds(start) for start, _ in stored], [_seconds(stop) for _, stop in stored])


def _marks_json(marks: Marks, folder: Path) -> Json:
    hypnogram, source = marks.hypnogram, marks.source
    return {
        "hypnogram": hypnogram
        and {"bouts": hypnogram.bouts, "stage_length": hypnogram.stage_length, "codes": list(hypnogram.codes.items())},
        "source": source
        and {
            "digest": source.digest,
            "path": _relative(source.path, folder),
            "options": dict(source.options),
            "in_recording": source.in_recording,
        },
        "poor": _intervals_json(marks.poor),
        "cycles": marks.cycles,
        "annotations": _events_json(marks.annotations),
    }


def _marks(stored: Json, folder: Path) -> Marks:
    hypnogram = source = None
    if scored := stored["hypnogram"]:
        length = scored["stage_length"]
        hypnogram = Hypnogram(
            [(_seconds(start), _seconds(stop), label) for start, stop, label in scored["bouts"]],
            stage_length=None if length is None else max(_seconds(length), 1e-3),
            codes={int(code): _string(label) for code, label in scored["codes"]},
        )
    if read := stored["source"]:
        path = Path(os.path.normpath(folder / read["path"])) if read["path"] else None
        _text(read["options"])
        source = HypnogramSource(_string(read["digest"]), path, dict(read["options"]), bool(read["in_recording"]))
    cycles = tuple(
        (float(snap(_seconds(start))), max(_seconds(start), _seconds(stop))) for start, stop in stored["cycles"]
    )
    return Marks(hypnogram, source, _intervals(stored["poor"]), cycles, _events(stored["annotations"]))
