"""The work on one recording of a study, as a worker does it."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from spindlework.analysis.epochs import Analysis
from spindlework.core.errors import Cancelled, FileError, OrderError, SettingError, SpindleworkError, listing
from spindlework.core.notices import collecting_warnings, reporting_progress, warn
from spindlework.core.recording import Recording
from spindlework.core.version import __version__
from spindlework.io.hypnograms import find_hypnogram, read_hypnogram
from spindlework.io.hypnograms.bids import sidecars
from spindlework.io.hypnograms.values import description_path
from spindlework.io.recordings import read_recording
from spindlework.study.entries import kind_of
from spindlework.study.folder import Folder, Json, fingerprint, read_note, write_note
from spindlework.study.manifest import Entry
from spindlework.study.tables import tables_of
from spindlework.workflow import encoding
from spindlework.workflow.edits import Edit
from spindlework.workflow.recipe import Recipe
from spindlework.workflow.recipe_text import Tables
from spindlework.workflow.results import gathered, page_of
from spindlework.workflow.review import Review, timeline_of
from spindlework.workflow.scoring import OWN_STAGE_OPTIONS
from spindlework.workflow.session import Session
from spindlework.workflow.steps import Detect, MergeChannels
from spindlework.workflow.store import is_session_file, saved_path

_HASHED_BYTES = 1 << 26
_READING = ("rate", "unit")


@dataclass(frozen=True)
class Job:
    name: str
    entry: Entry
    folder: Folder
    recipe: Tables
    options: Mapping[str, Any]
    sessions: bool
    scorings: tuple[Path, ...]
    """Files named after the recording, one of which may be its hypnogram."""
    parts: tuple[Path, ...]
    """Further files that hold the recording itself."""
    version: str = __version__

    @property
    def session_path(self) -> Path:
        return self.folder.session(self.name)

    def settings_digest(self) -> str:
        """Of all that decides the events, apart from the recording itself."""
        return self._settings_digest(self.hypnograms_beside)

    @cached_property
    def hypnograms_beside(self) -> tuple[Path, ...]:
        """This reads the files, so it is left to the worker."""
        return () if self.entry.hypnogram else tuple(path for path in self.scorings if kind_of(path) == "hypnogram")

    def _settings_digest(self, scorings: tuple[Path, ...]) -> str:
        files = [self.entry.hypnogram] if self.entry.hypnogram else list(scorings)
        files += [key for path in files for key in (description_path(path), *sidecars(path))]
        files += [Path(self.recipe["positions"])] if self.recipe.get("positions") else []
        recipe = {key: value for key, value in self.recipe.items() if key not in ("positions", "analyse")}
        return _digest([recipe, self.options, self.entry.channels, [_content(path) for path in files]])

    def inputs_digest(self) -> str:
        recording = self.entry.recording
        stamps = [_stamp(path) for path in (recording, *self.parts, *self._recording_of_session())]
        settings = [self._settings_digest(self.scorings), self.recipe.get("analyse")]
        names = [path.name for path in (self.entry.hypnogram, *self.scorings) if path]
        return _digest([self.version, settings, stamps, names, saved_path(recording).is_file()])

    def _recording_of_session(self) -> list[Path]:
        path = self.entry.recording
        stored = _stored_recording(path) if is_session_file(path) else None
        return [stored] if stored else []

    def earlier_record(self) -> Json | None:
        """What an earlier batch found, if that still holds and its files are still there."""
        record, session = read_note(self.folder.note("results", self.name)), _content(self.session_path)
        wanted = self.sessions and not is_session_file(self.entry.recording)
        whole = os.path.isfile(self.folder.workbook(self.name)) and (session or not wanted)  # noqa: PTH113
        intact = record.pop("digest", None) == _digest(record)
        same = record.get("inputs") == self.inputs_digest() and record.get("session") == session
        return record if whole and intact and same else None


def run(job: Job) -> Json:
    """The job's record: its tables and warnings, or its failure and warnings."""
    with collecting_warnings() as warnings, reporting_progress(None):
        try:
            record = _record(job) | {"warnings": warnings}
            write_note(job.folder.note("results", job.name), record | {"digest": _digest(record)})
        except Cancelled:
            raise
        except SpindleworkError as error:
            return {"failure": str(error), "warnings": warnings}
        except MemoryError:
            return {"failure": "There is not enough memory. Try fewer jobs.", "warnings": warnings}
        except Exception as error:  # a fault of ours on one odd file must not cost the rest of the study
            return {"failure": f"Unexpected fault: {error!r:.300}. Please report it.", "warnings": warnings}
    return record


def _record(job: Job) -> Json:
    if job.version != __version__:
        raise SpindleworkError(f"The worker has Spindlework {__version__}, not {job.version}. Install the same on all.")
    # Taken first, so that a file which changes during the work is done again next time.
    inputs, saved = job.inputs_digest(), _content(job.session_path)
    recipe, reviewed, differs = Recipe.from_tables(job.recipe), True, False
    if is_session_file(job.entry.recording):
        session = Session(job.entry.recording)
    elif saved is not None and saved not in read_note(job.folder.note("written", job.name)).get("sessions", ()):
        session = _reviewed(job)
        if differs := _differs(job, recipe, session):
            warn(
                "Its session was reviewed under another recipe or hypnogram, and is used as it is. "
                f"To apply the present ones, change them in the window, or delete {job.session_path.name}."
            )
    else:
        session, reviewed = _detected(job, recipe), False
        if job.sessions or saved is not None:
            saved = _save(job, session, saved)
    reviews = session.reviews or session._artifacts.reviews()
    if not reviews:
        raise OrderError(f"{session.path} holds no review. Run Detect in it, or delete it.")
    analyses = [_analysis(job, recipe, review) for review in reviews]
    pages = [page_of(review, analysis) for review, analysis in zip(reviews, analyses, strict=True)]
    for message in (message for page in pages for message in page.warnings):
        warn(message)
    with suppress(OSError):  # or an interruption could leave the earlier record beside the new workbook
        job.folder.note("results", job.name).unlink()
    gathered(session, pages).to_excel(job.folder.workbook(job.name))
    behind = differs or (reviewed and any(review.out_of_date for review in reviews))
    tables = tables_of(reviews, pages, analyses, reviewed=reviewed)
    return {"inputs": inputs, "session": saved, "behind": behind, "tables": tables}


def _analysis(job: Job, recipe: Recipe, review: Review) -> Analysis:
    """A study is counted in one way throughout. Sessions made elsewhere keep their own, unless the recipe has one."""
    own = review._analysis
    if own is not None and recipe.analysis == Analysis() and is_session_file(job.entry.recording):
        return own
    if own is not None and own.time_range not in (None, recipe.analysis.time_range):
        warn(f"The time range set under Analyse for {review.channel} is not used: the recipe's applies to all.")
    return recipe.analysis


def _detected(job: Job, recipe: Recipe) -> Session:
    recording = read_recording(job.entry.recording, **_among(job.options, _READING))
    if saved_path(job.entry.recording).is_file():
        warn(
            f"The saved work beside {recording.name} is not used. To use it, give that file in place of the recording."
        )
    options = {name: value for name, value in job.options.items() if name not in _READING}
    hypnogram = job.entry.hypnogram or _hypnogram_beside(job, recipe, recording, options)
    options = options if hypnogram else _among(options, OWN_STAGE_OPTIONS)
    session = Session(recording, hypnogram, saved=job.session_path, reopen=False, **options)
    if job.options.get("offset") and not hypnogram and session.hypnogram is not None:
        warn(f"The stages in {recording.name} are not moved: the offset is for hypnogram files.")
    recipe.apply(session, job.entry.channels)
    return session


def _hypnogram_beside(job: Job, recipe: Recipe, recording: Recording, options: Mapping[str, Any]) -> Path | None:
    """The one hypnogram that is named after a recording with no stages of its own."""
    if not (found := job.hypnograms_beside):
        return None
    names = listing(path.name for path in found)
    try:
        if find_hypnogram(recording, **_among(options, OWN_STAGE_OPTIONS)) is not None:
            warn(f"The stages in {recording.name} are used, not {names}. To use that, name it in a manifest.")
            return None
        if len(found) > 1:
            raise SettingError(f"Each of {names} may be its hypnogram. Name one, in a manifest or with --hypnogram.")
        read_hypnogram(found[0], recording=recording, **options)
    except SpindleworkError as error:
        if any(isinstance(step, Detect) and step.selection.stages for step in recipe.steps):
            raise
        warn(f"No hypnogram file is used. {error}")
        return None
    return found[0]


def _reviewed(job: Job) -> Session:
    """A session that someone has saved since the batch wrote it is used as it is, and never written to."""
    path, recording = job.session_path, job.entry.recording
    stored = _stored_recording(path)
    with suppress(OSError):
        if stored and not stored.samefile(recording):
            raise FileError(f"{path} is reviewed work on {stored}, not on {recording}. Move it away.")
    return Session(recording, saved=path)


def _differs(job: Job, recipe: Recipe, session: Session) -> bool:
    """Whether the batch's settings have changed since it wrote a session, and the session has not followed them."""
    if read_note(job.folder.note("written", job.name)).get("settings") == job.settings_digest():
        return False
    try:
        with collecting_warnings():
            fresh = _detected(job, recipe)
    except Cancelled:
        raise
    except SpindleworkError:
        return True
    held, asked = _outlines(session), _outlines(fresh)
    if held and not held.keys() & asked.keys():  # it may be another animal's, which must not get this row's columns
        raise FileError(
            f"{job.session_path} is reviewed work on {listing(held)}, not on {listing(asked)}. "
            "Give this batch another output folder, or move that file away."
        )
    sources = [one.scoring.marks.source for one in (session, fresh)]
    same_stages = len({source and source.digest for source in sources}) == 1
    return not (same_stages and all(held.get(subject) == outline for subject, outline in asked.items()))


def _outlines(session: Session) -> dict[str, object]:
    """Each review apart from its edits. The first detection's outcome stands for its signal and artifacts."""
    outlines: dict[str, object] = {}
    for review in session.reviews or session._artifacts.reviews():
        timeline = timeline_of(review)
        steps = [isinstance(step, MergeChannels) or step for step in timeline.steps if not isinstance(step, Edit)]
        first = timeline.nodes[0].state
        outlines[f"{review.event_type.casefold()} in {review.channel}"] = (
            steps,
            first.searched,
            first.events.intervals,
        )
    return outlines


def _save(job: Job, session: Session, before: str | None) -> str:
    """Save over our own earlier session only. The note comes first, so that no crash leaves ours unrecognised."""
    digest = hashlib.sha256(encoding.encode(session, job.session_path.parent)).hexdigest()
    note, earlier = job.folder.note("written", job.name), [before] if before else []
    write_note(note, read_note(note) | {"sessions": [*earlier, digest]})
    if _content(job.session_path) not in (before, digest):
        raise FileError(f"{job.session_path} was saved during the batch, and is left as it is. Run the batch again.")
    session.save(overwrite=True)
    write_note(note, {"sessions": [digest], "settings": job.settings_digest()})
    return digest


def _stored_recording(session: Path) -> Path | None:
    with suppress(KeyError, TypeError):
        return Path(os.path.normpath(session.parent / read_note(session)["recording"]["path"]))
    return None


def _among(options: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _stamp(path: Path) -> str | None:
    with suppress(OSError):
        status = path.stat()
        return f"{status.st_size} {status.st_mtime_ns} {fingerprint(path)}"
    return None


def _content(path: Path) -> str | None:
    """A digest of a small file, the size and time of a large or unreadable one, and None if there is none."""
    with suppress(OSError):
        if path.stat().st_size <= _HASHED_BYTES:
            return hashlib.sha256(path.read_bytes()).hexdigest()
    return _stamp(path)
