"""What a person says about the recording as a whole: stages, poor signal, sleep cycles and annotations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from spindlework.core.errors import EditError, OpenQuestion, SettingError, SpindleworkError, counted
from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings
from spindlework.core.recording import Recording
from spindlework.core.settings import seconds
from spindlework.core.stages import UNSCORED, stage_label
from spindlework.core.units import format_seconds
from spindlework.io.events import read_events, write_events
from spindlework.io.files import PathLike, as_path, output_path
from spindlework.io.hypnograms import find_hypnogram, read_hypnogram, write_hypnogram
from spindlework.workflow.undo import UndoStack

DEFAULT_STAGE_LENGTH = 30.0
_MOST_UNDONE = 2000  # each state holds a whole hypnogram, and days of 4 s epochs take many thousands of keys
OWN_STAGE_OPTIONS = ("stage_channel", "stage_codes", "stage_length")


@dataclass(frozen=True)
class HypnogramSource:
    """Where a hypnogram came from, and its digest as it was read."""

    digest: str
    path: Path | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    in_recording: bool = False


@dataclass(frozen=True, eq=False)
class Marks:
    """One state of the scoring."""

    hypnogram: Hypnogram | None = None
    source: HypnogramSource | None = None
    poor: Intervals = field(default_factory=Intervals)
    cycles: tuple[tuple[float, float], ...] = ()
    annotations: Events = field(default_factory=Events)

    @property
    def scored_by_hand(self) -> bool:
        return self.hypnogram is not None and (self.source is None or self.source.digest != self.hypnogram.digest)


class Scoring:
    """The hypnogram, poor signal, sleep cycles and annotations of a session. Changes can be undone."""

    def __init__(self, recording: Recording, marks: Marks | None = None) -> None:
        self._recording = recording
        self._history = UndoStack(marks or Marks())
        self._question: OpenQuestion | None = None
        self._warn_of_reviews: Callable[[], None] = lambda: None

    @property
    def marks(self) -> Marks:
        return self._history.current

    @property
    def hypnogram(self) -> Hypnogram | None:
        return self.marks.hypnogram

    @property
    def poor(self) -> Intervals:
        return self.marks.poor

    @property
    def cycles(self) -> tuple[tuple[float, float], ...]:
        """The start and stop of each sleep cycle, in order."""
        return self.marks.cycles

    @property
    def annotations(self) -> Events:
        """The text of an annotation is its label."""
        return self.marks.annotations

    @property
    def stage_length(self) -> float:
        """The scoring epoch in seconds."""
        return (self.hypnogram.stage_length if self.hypnogram else None) or DEFAULT_STAGE_LENGTH

    def require_hypnogram(self) -> Hypnogram:
        if self.hypnogram is None:
            raise self._question or SettingError(
                f"{self._recording.name} has no sleep stages. Give a hypnogram (--hypnogram FILE), or choose no stages."
            )
        return self.hypnogram

    def load(self, source: Any = None, **options: Any) -> None:
        """Take the hypnogram from a file, an array or a `Hypnogram`, or with no source from the recording itself."""
        hypnogram, origin = self._read(source, options)
        if hypnogram is None:
            raise SettingError(f"{self._recording.name} holds no sleep stages. Give a hypnogram file.")
        self._change(hypnogram=hypnogram, source=origin)

    def _open(self, source: Any, options: Mapping[str, Any]) -> None:
        """Settle the hypnogram of a new session, in which saved scoring by hand is never replaced unasked."""
        asked = source is not None or any(value is not None for value in options.values())
        if self.hypnogram is not None and not asked:
            return
        try:
            hypnogram, origin = self._read(source, options)
        except OpenQuestion as question:
            if asked:
                raise
            self._question = question  # it only matters once stages are needed
            return
        known = self.marks.source
        if origin is None or (known and known.digest == origin.digest and self.marks.scored_by_hand):
            return
        if self.marks.scored_by_hand and hypnogram != self.hypnogram:
            raise SettingError(
                f"The saved work on {self._recording.name} holds stages scored by hand, which this hypnogram would "
                "replace. Open it without a hypnogram; to replace them, then load the hypnogram (scoring.load)."
            )
        self._history.current = replace(self.marks, hypnogram=hypnogram, source=origin)

    def _source_is_unchanged(self) -> bool:
        """Whether reading the hypnogram again would give the same."""
        source = self.marks.source
        if source is None or not (source.path or source.in_recording):
            return False
        try:
            with collecting_warnings():
                return self._read(source.path, source.options)[0] == self.hypnogram
        except (SpindleworkError, TypeError):
            return False

    def _read(self, source: Any, options: Mapping[str, Any]) -> tuple[Hypnogram | None, HypnogramSource | None]:
        given = {name: value for name, value in options.items() if value is not None}
        if source is None:
            if unused := [name for name in given if name not in OWN_STAGE_OPTIONS]:
                raise SettingError(f"{unused[0]} is for a hypnogram file, and none is given. Give the hypnogram too.")
            found = find_hypnogram(self._recording, **given)
            return found, HypnogramSource(found.digest, None, given, in_recording=True) if found else None
        hypnogram = read_hypnogram(source, recording=self._recording, **given)
        path = as_path(source).absolute() if isinstance(source, str) or hasattr(source, "__fspath__") else None
        return hypnogram, HypnogramSource(hypnogram.digest, path, given if path else {})

    def score(self, start: float, stop: float, stage: str, *, stage_length: float | None = None) -> None:
        """Give a stretch of time a stage, or with 'Unscored' take its stage away.

        `stage_length` is the scoring epoch from now on. A new hypnogram otherwise takes it from this stretch, up
        to 30 s.
        """
        begin, end = self._span(start, stop)
        if not isinstance(stage, str) or not stage.strip() or stage.strip().lstrip("+-").isdecimal():
            raise SettingError(f"The stage {stage!r} is not a label. Give one such as W, N2, REM or Unscored.")
        if stage_length is not None and not (stage_length := seconds(stage_length, "stage_length")):
            raise SettingError("stage_length must be above 0 s, such as 30 or 4.")
        whole = round(seconds(stop, "stop") - begin, 6)
        known = self.hypnogram or Hypnogram(stage_length=whole if whole <= DEFAULT_STAGE_LENGTH else None)
        if stage_label(stage) == UNSCORED:  # a hole, so that it adds nothing to the time in bed
            bouts = [(low, min(high, begin), label) for low, high, label in known.bouts if low < begin]
            bouts += [(max(low, end), high, label) for low, high, label in known.bouts if high > end]
        else:
            bouts = known.scored(begin, end, stage).bouts
        if bouts or self.hypnogram is not None:
            length = stage_length or known.stage_length
            self._change(hypnogram=Hypnogram(bouts, stage_length=length, codes=known.codes))

    def mark_poor(self, start: float, stop: float, *, poor: bool = True) -> None:
        """Mark time as poor signal, which detection leaves out, or take the mark away."""
        span = Intervals(*self._span(start, stop))
        self._change(poor=self.poor | span if poor else self.poor - span)

    def mark_cycle(self, start: float, stop: float) -> None:
        """Mark a sleep cycle. Cycles are numbered from 1 in order of time, and can't overlap."""
        begin, end = self._span(start, stop)
        for number, (low, high) in enumerate(self.cycles, start=1):
            if begin < high and low < end:
                raise EditError(
                    f"Cycle {number} already runs from {format_seconds(low)} to {format_seconds(high)}. "
                    "Delete it first, or mark other times."
                )
        self._change(cycles=tuple(sorted((*self.cycles, (begin, end)))))

    def delete_cycle(self, number: int) -> None:
        if not 1 <= number <= len(self.cycles):
            raise EditError(f"There is no cycle {number}: the scoring has {counted(len(self.cycles), 'cycle')}.")
        self._change(cycles=self.cycles[: number - 1] + self.cycles[number:])

    def annotate(self, start: float, stop: float, text: str, *, replacing: int | None = None) -> None:
        """Add an annotation, or put it in the place of the one with that index. It may have no duration."""
        begin, end = self._span(start, stop, instant=True)
        others = self.annotations if replacing is None else self._without_annotation(replacing)
        self._change(annotations=Events.concatenate([others, Events(begin, end - begin, label=str(text))]))

    def delete_annotation(self, index: int) -> None:
        self._change(annotations=self._without_annotation(index))

    def import_annotations(self, source: Any, **options: Any) -> None:
        """Add the annotations of a file or an `Events`. Those that are already there are not doubled."""
        new = source if isinstance(source, Events) else read_events(source, recording=self._recording, **options)
        known = {note[:3] for note in self.annotations}
        fresh = np.array([note[:3] not in known for note in new], dtype=bool)
        self._change(annotations=Events.concatenate([self.annotations, new[fresh]]))

    def export_hypnogram(self, path: PathLike, *, format: str | None = None) -> Path:
        """As `write_hypnogram`, but never over the file that the stages were read from."""
        return write_hypnogram(self._scored(), self._output(path), format=format, recording=self._recording)

    def export_annotations(self, path: PathLike, *, format: str | None = None) -> Path:
        """In any format of `write_events`."""
        return write_events(self.annotations, self._output(path), format=format, recording=self._recording)

    def export_statistics(self, path: PathLike) -> Path:
        """Write the sleep statistics and their definitions as .xlsx, .csv or .txt."""
        from spindlework.report.statistics import STATISTICS_ENDINGS, write_statistics

        target = output_path(self._output(path), STATISTICS_ENDINGS)
        write_statistics(self._scored(), target, self._recording.name)
        return target

    def export_figure(self, path: PathLike, events: Events | None = None, *, clock_time: bool = False) -> Path:
        """Draw the hypnogram as .png, .svg or .pdf, with a row of marks for each label and channel of `events`."""
        from spindlework.report.hypnogram_plot import hypnogram_figure
        from spindlework.report.plots import PICTURE_ENDINGS, save_figure

        target, recording = output_path(self._output(path), PICTURE_ENDINGS), self._recording
        if clock_time and recording.clock_start is None:
            raise SettingError(f"{recording.name} doesn't say when it started. Turn clock_time off.")
        marked = Events() if events is None else read_events(events, recording=recording)
        if len(marked):
            self._warn_of_reviews()
        figure = hypnogram_figure(
            self._scored(), recording.duration, marked,
            cycles=self.cycles, poor=self.poor, clock_start=recording.clock_start if clock_time else None,
        )  # fmt: skip
        save_figure(figure, target, dpi=600)
        return target

    def _scored(self) -> Hypnogram:
        if self._question is None and not (self.hypnogram and self.hypnogram.stages):
            raise SettingError(f"{self._recording.name} has no sleep stages. Score it, or open a hypnogram.")
        return self.require_hypnogram()

    def _output(self, path: PathLike) -> Path:
        """The path, unless it is one of the user's input files. Its ending is for the writer to check."""
        source = self.marks.source
        return output_path(
            path, [as_path(path).suffix.lower()], [self._recording.path, source.path if source else None]
        )

    def undo(self) -> bool:
        """Take back the last change. Returns whether there was one."""
        return self._history.undo()

    def redo(self) -> bool:
        return self._history.redo()

    def _without_annotation(self, index: int) -> Events:
        if not 0 <= index < len(self.annotations):
            raise EditError(f"There is no annotation {index}: there are {len(self.annotations)}, counted from 0.")
        return self.annotations[np.arange(len(self.annotations)) != index]

    def _span(self, start: float, stop: float, *, instant: bool = False) -> tuple[float, float]:
        """A checked stretch, cut off at the end of the recording."""
        begin, end, duration = seconds(start, "start"), seconds(stop, "stop"), self._recording.duration
        if end < begin or (end == begin and not instant):
            raise EditError(f"The stop ({format_seconds(end)}) must come after the start ({format_seconds(begin)}).")
        if begin > duration or (begin == duration and not instant):
            raise EditError(f"The recording ends at {format_seconds(duration)}. Give an earlier time than {begin:g} s.")
        return begin, min(end, duration)

    def _change(self, **values: Any) -> None:
        self._history.push(replace(self.marks, **values))
        del self._history.past[:-_MOST_UNDONE]
