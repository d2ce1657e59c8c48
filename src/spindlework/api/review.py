"""The review of one event type on one channel, as scripts see it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol, cast

from spindlework.analysis.audit import AuditResult
from spindlework.analysis.epochs import Analysis
from spindlework.analysis.kinds.registry import Choice, chosen
from spindlework.api.fit import Fit, MarkedReview, fit
from spindlework.core.errors import OrderError, SettingError, counted, listing
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.notices import warn
from spindlework.detect.base import Detector
from spindlework.detect.baseline import Baseline
from spindlework.detect.doubt import Doubt
from spindlework.detect.power_in_band import PowerInBand
from spindlework.detect.registry import DEFAULT_METHOD, method_names
from spindlework.detect.registry import detector as detector_named
from spindlework.detect.spike_count import SpikeCount
from spindlework.io.files import PathLike
from spindlework.report.gathering import MeasuredAhead, analyse
from spindlework.report.result import Result
from spindlework.report.script import export_script, export_text
from spindlework.review import edits
from spindlework.review.doubts import open_doubts
from spindlework.review.history import ReviewKey, ReviewState, no_detection
from spindlework.review.methods import warn_of_default_band
from spindlework.review.selection import Selection
from spindlework.review.steps import Detect, Import, MergeChannels, Search, Step, changed, label_of
from spindlework.session import audits, presets, reviews
from spindlework.session.artifacts import engine_for
from spindlework.session.importing import events_for
from spindlework.session.preset_files import warn_of_no_stage
from spindlework.session.recipe import Recipe
from spindlework.session.saved import as_reported
from spindlework.session.sigma_band import WIDTH, sigma_band
from spindlework.session.state import SessionState
from spindlework.session.store import Command, Draft, Store
from spindlework.session.workspace import Workspace

TimeRange = tuple[float, float | None]
_CHANGEABLE = ("detect", "refine", "duration")
_AFRESH = "To start afresh, call reset() first."


class _Offered(float):
    """A default, which gives way to the preset's value where the same number from a caller does not."""

    def __repr__(self) -> str:
        return f"{self:g}" if math.isfinite(self) else "None"


class Owner(Protocol):
    """The `Session` of a review."""

    workspace: Workspace


class Review:
    """The five stages for one event type on one channel. Get one from `Session.review`.

    Detect comes first. Refine, the edits and Duration may follow in any order, and may repeat. All times are seconds
    from the start of the recording. A call that fails changes nothing.
    """

    def __init__(self, session: Owner, key: ReviewKey) -> None:
        self.session, self.channel, self.event_type = session, key.channel, key.event_type
        self.key = key
        self.store: Store = session.workspace
        """Internal, as `key` is."""

    def __repr__(self) -> str:
        return f"<{self._review}>"

    @property
    def events(self) -> Events:
        """The events after the last step."""
        return self._review.events

    @property
    def analysed(self) -> Intervals:
        """The time that was searched: `.starts`, `.stops` and `.total`."""
        return self._review.state.analysed

    @property
    def history(self) -> list[str]:
        """One line for each stage so far, with the events left after it and how many were rejected or fused."""
        return list(map(str, self._review.stages()))

    @property
    def unmatched_edits(self) -> list[str]:
        """The deletions that found no event after an earlier stage was changed. They apply again if it comes back."""
        return self._review.unmatched_edits()

    @property
    def out_of_date(self) -> str:
        """What has changed since the detection (the hypnogram, artifacts or signal), or ''. See `replay`."""
        return reviews.out_of_date(self.store.state, self.key)

    def detect(
        self,
        detector: Detector | Recipe | str = DEFAULT_METHOD,
        stages: Iterable[str | int] | str | None = None,
        *,
        time_range: TimeRange | None = None,
        cycles: Iterable[int] | None = None,
        exclude_artifacts: bool = False,
        any_channel: bool = False,
        exclude_poor: bool = True,
        min_fragment: float | None = None,
        keep: bool = False,
        preset: str | None = None,
        **time: object,
    ) -> None:
        """Stage 1. Called again, it replaces the detection and replays the later steps; with `keep`, it adds events.

        `exclude_artifacts` leaves out this channel's artifacts, or with `any_channel` those of all channels. If none
        have been detected yet, the default set runs first. `time` takes the other settings of the time to search.

        `detector` may be `sw.preset(name)`, which the other arguments change. Beside a detector of your own, `preset`
        only names the values that Refine and Duration start from.
        """
        given: dict[str, object] = {"stages": stages, "time_range": _closed(self.store.state, time_range)}
        given |= {"cycles": cycles, "exclude_artifacts": exclude_artifacts, "any_channel": any_channel}
        given |= {"exclude_poor": exclude_poor, "min_fragment": min_fragment}
        given = {name: value for name, value in given.items() if value is not getattr(Selection, name)}
        start = self._detection(detector, preset)
        selection = start.selection.changed(**given, **time)
        self._search(replace(start, selection=selection, keep=keep))
        method = start.detector
        if isinstance(method, PowerInBand) and not method.was_given("band"):
            warn_of_default_band(self.event_type)

    def import_events(
        self, source: object, *, label: str | None = None, keep: bool = False, **selection: object
    ) -> None:
        """Stage 1, from events marked elsewhere: a file or an `Events`. `label` picks one kind if there are several.

        `stages`, `time_range` and the other arguments of `detect` say which time the marks cover.
        """
        events, name = events_for(self.store.state, self.key, source, label)
        selection["time_range"] = _closed(self.store.state, selection.get("time_range"))
        replaced = next(iter(self._review.searches), None)
        self._search(Import(events, Selection().changed(**selection), keep, name))
        if isinstance(replaced, Detect) and not keep:
            warn(f"The imported events replace the detection of {self.key}. To have both, undo, and give keep=True.")

    def refine(
        self,
        threshold_sd: float = _Offered(SpikeCount.threshold_sd),
        min_spikes: float = _Offered(SpikeCount.min_spikes),
        margin: float = _Offered(SpikeCount.margin),
        *,
        highpass: float | None = _Offered("nan"),
        robust: bool | None = None,
    ) -> None:
        """Stage 2: reject events in which the EEG passes mean + `threshold_sd` × SD too few times.

        With `highpass`, in Hz, that is a high-passed copy. With `robust`, the SD is that of a typical second.
        After a preset, what you leave out is the preset's.
        """
        values = {"threshold_sd": threshold_sd, "min_spikes": min_spikes, "margin": margin, "highpass": highpass}
        given = {name: value for name, value in values.items() if not isinstance(value, _Offered)}
        given |= {} if robust is None else {"robust": robust}
        self._add_stage(presets.offered(self._review, SpikeCount).changed(**given))

    def delete(self, at: float) -> None:
        """Delete the event in progress at a time."""
        self._submit(edits.Delete(at))

    def delete_range(self, start: float, end: float) -> None:
        """Delete every event that overlaps a range."""
        self._submit(edits.DeleteRange(start, end))

    def merge_next(self, at: float, *, until: float | None = None) -> None:
        """Join the event at a time with the next one, or with all up to the one at `until`."""
        self._submit(edits.MergeNext(at, until=until))

    def add(self, start: float, end: float | None = None) -> None:
        """Add an event, which fuses with any that it overlaps. With no end, it is an instant."""
        self._submit(edits.Add(start, end))

    def move(self, at: float, start: float | None = None, end: float | None = None) -> None:
        """Give the event at a time a new start, a new end or both."""
        self._submit(edits.Move(at, start=start, end=end))

    def confirm(self, at: float) -> None:
        """Record that a person looked at the event at a time, and agrees with it."""
        self._submit(edits.Confirm(at))

    def adjust_duration(
        self,
        baseline_sd: float = _Offered(Baseline.baseline_sd),
        baseline_power: float | None = None,
        *,
        baseline_median: float | None = None,
    ) -> None:
        """Stage 4: lengthen events to where the trace falls to mean + `baseline_sd` × SD, or to `baseline_power`.

        `baseline_median` is a multiple of the trace's median. After a preset, giving none of them takes the preset's.
        """
        step = Baseline(baseline_sd=baseline_sd, baseline_power=baseline_power, baseline_median=baseline_median)
        if not isinstance(baseline_sd, _Offered) or step != Baseline():
            self._add_stage(step)
        elif (preset := presets.preset_of(self._review)) and self._review.why_not("duration"):
            warn_of_no_stage(preset, "duration")
        else:
            self._add_stage(presets.offered(self._review, Baseline))

    def merge_with(self, others: Events, gap: float = 0.0, *, kept: Events | None = None) -> None:
        """Fuse with other channels' events, keeping those that start on this one. See `Session.merge_channels`.

        `kept` are further events of theirs, which a person has kept there.
        """
        self._submit(MergeChannels(others, gap, kept or Events()), self._review.index_of("merge"))

    def replay_edit(self, call: str, /, **record: object) -> None:
        """An edit whose event has changed since it was made, as exported scripts have it."""
        step = edits.edit_of(call, record)
        self._do(label_of(step), lambda state: reviews.submit(state, self.key, step, replaying=True))

    def analyse(
        self,
        epoch: float | None = None,
        *,
        time_range: TimeRange | None = None,
        align_to_clock: bool = False,
        analyses: Choice = (),
        epoch_channel: str | None = None,
    ) -> Result:
        """Stage 5: counts and durations per epoch. With no `epoch`, an Epochs channel is used, or else 30 s.

        With `align_to_clock`, epochs start at whole multiples of their length after midnight, and with `epoch_channel`
        at the marks of that marker channel. `analyses` adds tables, by name ('band-power,coupling') or with settings
        ({'bouts': {'lights_on': '07:00'}}).
        """
        asked = Analysis(epoch=epoch, align_to_clock=align_to_clock, analyses=chosen(analyses))
        return analyse_reviews([self], asked.changed(epoch_channel=epoch_channel), time_range)

    def sigma_band(self, peak: str = "fast", width: float = WIDTH, **selection: object) -> tuple[float, float]:
        """A band for Detect around this channel's own 'fast' or 'slow' sigma peak in N2 and N3, `width` Hz wide.

        `time_range` and the other arguments of `detect` narrow the time that the spectrum is taken from.
        """
        return sigma_band(
            self.store.state, self.key, Detect(PowerInBand(), Selection().changed(**selection)), peak, width
        )

    def change(self, stage: str, /, **settings: object) -> None:
        """Change settings of 'detect', or of the last 'refine' or 'duration', and replay the later steps."""
        index = self._index_of(stage)
        if "time_range" in settings:
            settings["time_range"] = _closed(self.store.state, settings["time_range"])
        self._submit(changed(self._review.steps[index], **settings), index)

    def remove(self, stage: str) -> None:
        """Take out the last 'refine' or 'duration', and replay the later steps."""
        self._do(f"Remove {stage}", lambda state: reviews.remove(state, self.key, self._index_of(stage)))

    def replay(self) -> None:
        """Run every step again, on the present hypnogram, artifacts and signal."""
        self._do("Replay", lambda state: reviews.replay(state, self.key))

    def undo(self) -> bool:
        """Take back the last change to this review. Returns whether there was one. See also `Session.undo`."""
        return bool(self.store.undo(lambda part: part[1] == self.key))

    def redo(self) -> bool:
        return bool(self.store.redo(lambda part: part[1] == self.key))

    def reset(self) -> None:
        """Drop every step. `undo` brings them back."""
        self._do("Reset", lambda state: reviews.reset(state, self.key))

    def preview(self) -> Preview:
        """A copy to try any stages on. Its `apply` makes them the review's own, and `cancel` drops them."""
        return Preview(self)

    def doubts(self) -> list[Doubt]:
        """The events and near misses that nobody has judged yet, most doubtful first."""
        return open_doubts(engine_for(self.store.state, self.key), self._review)

    def calibrate(
        self,
        marks: object = None,
        complete: tuple[float, float] | None = None,
        *,
        label: str | None = None,
        others: Sequence[tuple[object, ...]] = (),
    ) -> Fit:
        """Fit the detection's settings, and Refine's if it is on, to a scorer's marks. Nothing changes until `apply`.

        `marks` is a file or an `Events`, or None for this review's events as you corrected them. `complete` is the
        stretch in which every event is marked. `others` adds recordings, each as (review, marks, complete).
        """
        marked = []
        for item in [(self, marks, complete), *others]:
            review, *rest = item if isinstance(item, tuple | list) and item else (item,)
            if not isinstance(review, Review):
                raise SettingError("Give each other recording as (review, marks, complete).")
            marked.append(MarkedReview(review.store.state, review.key, *rest[:2]))  # type: ignore[arg-type]
        return fit(self.store, marked, label)

    def draw_audit(
        self, pages: int = 10, *, page_length: float | None = None, seed: int | None = None, restart: bool = False
    ) -> list[tuple[float, float]]:
        """Draw random pages of the analysed time for `audit`, and return the start and stop of each.

        They add to the pages marked so far, unless `restart` is on. The same events and `seed` give the same pages.
        """
        self._do("Audit", lambda state: audits.draw(state, self.key, pages, page_length, seed, restart=restart))
        audit = self.store.state.audits[self.key]
        return list(map(audit.span, audit.waiting(self.analysed))) if audit else []

    def audit(self, marks: object = None, *, label: str | None = None) -> AuditResult:
        """Precision and recall, each with `.value`, `.low` and `.high`, from the pages marked so far.

        `marks` is a file or an `Events` with every event on the pages just drawn, marked without seeing the review's.
        """
        if marks is not None:
            self._do("Audit", lambda state: audits.mark(state, self.key, events_for(state, self.key, marks, label)[0]))
        if (result := audits.result(self.store.state, self.key)) is None:
            raise OrderError(f"No page of {self.key} is marked yet. Call draw_audit(), then audit() with the marks.")
        return result

    def to_script(self, path: PathLike | None = None) -> str:
        """Python source that repeats the review, edits included.

        With `path`, it is also saved there, and ends by writing a workbook of the same name.
        """
        return export_script(self.store.state, [self.key], path)

    def to_recipe(self, path: PathLike | None = None) -> str:
        """The settings without the edits, as TOML for other recordings. With `path`, it is also written there."""
        return export_text(self.store.state, Recipe.of(self.store.state, self.key).to_toml(), path, ".toml")

    @property
    def _review(self) -> ReviewState:
        return self.store.state.review(self.key)

    @property
    def _reopened(self) -> ReviewState:
        return self.session.workspace.reopened.review(self.key)

    def _do(self, label: str, command: Command) -> None:
        self.store.do(label, command, self.key)

    def _submit(self, step: Step, at: int | None = None) -> None:
        self._do(label_of(step), lambda state: reviews.submit(state, self.key, step, at))

    def _add_stage(self, step: SpikeCount | Baseline) -> None:
        """A script that is run again finds its own saved steps, and must be told."""
        again = self._review == self._reopened and any(type(saved) is type(step) for saved in self._review.steps)
        self._submit(step)
        if again:
            warn(f"The saved review of {self.key} has a {label_of(step)} already, and this comes on top. {_AFRESH}")

    def _detection(self, given: object, preset: str | None) -> Detect:
        """What `detect` starts from."""
        if preset is not None and given is DEFAULT_METHOD:
            given = presets.preset(preset)
        elif isinstance(given, str):
            is_preset = given.strip().lower() in presets.preset_names() and given.strip().lower() not in method_names()
            given = presets.preset(given) if is_preset else detector_named(given)
        if isinstance(given, Detector):
            return Detect(given, preset="" if preset is None else presets.preset(preset).preset)
        if not (isinstance(given, Recipe) and given.preset and isinstance(step := given.steps[0], Detect)):
            raise SettingError(f"{str(given)[:60]} is not a detector. Give sw.preset(name) or sw.detector(name).")
        if self.key.kind == "spindle" != given.event_type:
            warn(f"{given.preset} finds no spindles. Ask the session for event_type={given.event_type!r}.")
        return step

    def _search(self, step: Search) -> None:
        saved = self._review.steps if self._review == self._reopened and not step.keep else []
        self._do(label_of(step), lambda state: reviews.search(state, self.key, step))
        has_stages = not all(isinstance(later, edits.Edit) for later in saved[1:])
        if len(saved) > 1 and (has_stages or self._review.steps[0] == saved[0]):
            later = counted(len(saved) - 1, "later step")
            warn(f"The saved review of {self.key} keeps its {later}. New steps come on top. {_AFRESH}")

    def _index_of(self, stage: str) -> int:
        name = str(stage).strip().lower()
        if name not in _CHANGEABLE:
            raise SettingError(f"{stage!r} is not a stage with settings. Choose from {listing(_CHANGEABLE)}.")
        index = self._review.index_of(name)
        if index is None:
            raise OrderError(f"The review has no {name.capitalize()} step yet. Run that stage first.")
        return index


class Preview(Review):
    """A review on trial."""

    store: Draft

    def __init__(self, review: Review) -> None:
        super().__init__(review.session, review.key)
        self._beneath = review.store
        self.cancel()

    def apply(self) -> None:
        """Make the previewed steps the review's own, as one change for `undo`."""
        self.store.apply()

    def cancel(self) -> None:
        """Drop the previewed steps."""
        self.store = Draft(self._beneath, self.key)


def analyse_reviews(
    chosen: Sequence[Review],
    asked: Analysis,
    time_range: TimeRange | None,
    *,
    as_saved: bool = False,
    ahead: MeasuredAhead | None = None,
) -> Result:
    """See `Session.analyse`. The reviews remember how they were analysed."""
    if not chosen or not all(review.store.state.heads.get(review.key) for review in chosen):
        raise OrderError(no_detection("analyse"))
    state = chosen[0].store.state.with_reviews(*(review.store.state.review(review.key) for review in chosen))
    asked = asked.changed(time_range=_closed(state, time_range))
    counting = [as_reported(state, review.key, asked if as_saved else None) for review in chosen]
    if not as_saved:
        saved = chosen[0].session.workspace.reopened.analyses
        limited = [
            one.review.key for one in counting if one.analysis.time_range and one.analysis is saved.get(one.review.key)
        ]
        if limited and asked.time_range is None:
            warn(
                f"All the time is counted, though {listing(limited, 6)} had a time range when saved. "
                "To count as the window and the command line do, give as_saved=True to the session's analyse()."
            )
        counting = [one._replace(analysis=asked) for one in counting]
    result = analyse(state, counting, ahead)
    for review, (_, analysis) in zip(chosen, counting, strict=True):
        now = review.store.state
        review.store.commit(None, now, now.with_analysis([review.key], analysis))
    return result


def _closed(state: SessionState, given: object) -> tuple[float, float] | None:
    """A time range whose open end is that of the recording. Anything else is left for its setting to check."""
    if isinstance(given, tuple | list) and len(given) == 2:
        given = given[0] or 0, state.recording.duration if given[1] in (None, float("inf")) else given[1]
    return cast("tuple[float, float] | None", given)
