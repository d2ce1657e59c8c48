"""The review of one event type on one channel, as scripts see it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from spindlework.analysis.epochs import Analysis
from spindlework.core.errors import OrderError, SettingError, counted, listing
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.notices import reporting_progress, track, warn
from spindlework.detect.base import Detector
from spindlework.detect.baseline import Baseline
from spindlework.detect.registry import DEFAULT_METHOD
from spindlework.detect.registry import detector as detector_named
from spindlework.detect.spike_count import SpikeCount
from spindlework.io.files import PathLike
from spindlework.workflow import edits
from spindlework.workflow.history import Node
from spindlework.workflow.importing import events_for
from spindlework.workflow.selection import Selection
from spindlework.workflow.steps import Detect, Import, MergeChannels, Search, changed
from spindlework.workflow.timeline import Timeline

if TYPE_CHECKING:
    from spindlework.detect.doubt import Doubt
    from spindlework.report.result import Result
    from spindlework.workflow.fitting import Fit
    from spindlework.workflow.session import Session

_CHANGEABLE = ("detect", "refine", "duration")
_MANY = 4
Value = TypeVar("Value")


class Review:
    """The five stages for one event type on one channel. Get one from `Session.review`.

    Detect comes first. Refine, the edits and Duration may follow in any order, and may repeat. All times are seconds
    from the start of the recording. A call that fails changes nothing.
    """

    def __init__(self, session: Session, channel: str, event_type: str) -> None:
        self.session, self.channel, self.event_type = session, channel, event_type
        self._timeline = Timeline(session, channel, event_type)
        self._analysis: Analysis | None = None

    def __repr__(self) -> str:
        return f"<Review of {self.event_type} on {self.channel}: {'; '.join(self.history) or 'not started'}>"

    @property
    def events(self) -> Events:
        """The events after the last step."""
        return self._timeline.state.events.replacing(label=self.event_type, channel=self.channel)

    @property
    def analysed(self) -> Intervals:
        """The time that was searched: `.starts`, `.stops` and `.total`."""
        return self._timeline.state.analysed

    @property
    def history(self) -> list[str]:
        """One line for each stage so far, with the events left after it and how many were rejected or fused."""
        return [str(stage) for stage in self._timeline.stages()]

    @property
    def unmatched_edits(self) -> list[str]:
        """The edits that found no event after an earlier stage was changed. They apply again if it comes back."""
        return [f"{node.step}: {node.outcome.problem}" for node in self._timeline.unmatched() if _is_edit(node)]

    @property
    def out_of_date(self) -> str:
        """What has changed since the detection (the hypnogram, artifacts or signal), or ''. See `replay`."""
        return self._timeline.out_of_date()

    def detect(
        self,
        detector: Detector | str = DEFAULT_METHOD,
        stages: Iterable[str | int] | str | None = None,
        *,
        time_range: tuple[float, float | None] | None = None,
        cycles: Iterable[int] | None = None,
        exclude_artifacts: bool = False,
        any_channel: bool = False,
        exclude_poor: bool = True,
        min_fragment: float | None = None,
        keep: bool = False,
    ) -> None:
        """Stage 1. Called again, it replaces the detection and replays the later steps; with `keep`, it adds events.

        `exclude_artifacts` leaves out this channel's artifacts, or with `any_channel` those of all channels. If none
        have been detected yet, the default set runs first.
        """
        method = detector_named(detector) if isinstance(detector, str) else detector
        if not isinstance(method, Detector):
            raise SettingError(f"{str(detector)[:60]} is not a detector. Give sw.PowerInBand() or sw.detector(name).")
        selection = self._selection(
            time_range, stages=stages, cycles=cycles, exclude_artifacts=exclude_artifacts, any_channel=any_channel,
            exclude_poor=exclude_poor, min_fragment=min_fragment,
        )  # fmt: skip
        self._search(Detect(method, selection, keep and self._timeline.head is not None))

    def import_events(self, source: Any, *, label: str | None = None, keep: bool = False, **selection: Any) -> None:
        """Stage 1, from events marked elsewhere: a file or an `Events`. `label` picks one kind if there are several.

        `stages`, `time_range` and the other arguments of `detect` say which time the marks cover.
        """
        events, name = events_for(self, source, label)
        chosen = self._selection(selection.pop("time_range", None), **selection)
        self._search(Import(events, chosen, keep and self._timeline.head is not None, name))

    def refine(
        self,
        threshold_sd: float = SpikeCount.threshold_sd,
        min_spikes: int = SpikeCount.min_spikes,
        margin: float = SpikeCount.margin,
    ) -> None:
        """Stage 2: reject events in which the raw EEG passes mean + `threshold_sd` × SD too few times."""
        self._timeline.submit(SpikeCount(threshold_sd=threshold_sd, min_spikes=min_spikes, margin=margin))

    def delete(self, at: float) -> None:
        """Delete the event in progress at a time."""
        self._timeline.submit(edits.Delete(at))

    def delete_range(self, start: float, end: float) -> None:
        """Delete every event that overlaps a range."""
        self._timeline.submit(edits.DeleteRange(start, end))

    def merge_next(self, at: float, *, until: float | None = None) -> None:
        """Join the event at a time with the next one, or with all up to the one at `until`."""
        self._timeline.submit(edits.MergeNext(at, until=until))

    def add(self, start: float, end: float | None = None) -> None:
        """Add an event, which fuses with any that it overlaps. With no end, it is an instant."""
        self._timeline.submit(edits.Add(start, end))

    def move(self, at: float, start: float | None = None, end: float | None = None) -> None:
        """Give the event at a time a new start, a new end or both."""
        self._timeline.submit(edits.Move(at, start=start, end=end))

    def confirm(self, at: float) -> None:
        """Record that a person looked at the event at a time, and agrees with it."""
        self._timeline.submit(edits.Confirm(at))

    def adjust_duration(self, baseline_sd: float = Baseline.baseline_sd, baseline_power: float | None = None) -> None:
        """Stage 4: lengthen events to where the trace falls to mean + `baseline_sd` × SD, or to `baseline_power`."""
        self._timeline.submit(Baseline(baseline_sd=baseline_sd, baseline_power=baseline_power))

    def merge_with(self, others: Events, gap: float = 0.0) -> None:
        """Fuse with other channels' events, keeping those that start on this one. See `Session.merge_channels`."""
        self._timeline.submit(MergeChannels(others, gap), self._timeline.index_of("merge"))

    def analyse(
        self,
        epoch: float | None = None,
        *,
        time_range: tuple[float, float | None] | None = None,
        align_to_clock: bool = False,
    ) -> Result:
        """Stage 5: counts and durations per epoch. With no `epoch`, an Epochs channel is used, or else 30 s.

        With `align_to_clock`, epochs start at whole multiples of their length after midnight.
        """
        return self.session.analyse(epoch, time_range=time_range, align_to_clock=align_to_clock, reviews=[self])

    def change(self, stage: str, /, **settings: Any) -> None:
        """Change settings of 'detect', or of the last 'refine' or 'duration', and replay the later steps."""
        index = self._index_of(stage)
        if "time_range" in settings:
            settings["time_range"] = self.session._time_range(settings["time_range"])
        self._timeline.submit(changed(self._timeline.steps[index], **settings), index)

    def remove(self, stage: str) -> None:
        """Take out the last 'refine' or 'duration', and replay the later steps."""
        self._timeline.remove(self._index_of(stage))

    def replay(self) -> None:
        """Run every step again, on the present hypnogram, artifacts and signal."""
        if steps := self._timeline.steps:
            self._timeline.rewrite(0, steps, new=1)

    def undo(self) -> bool:
        """Take back the last change. Returns whether there was one."""
        return self._timeline.undo()

    def redo(self) -> bool:
        return self._timeline.redo()

    def reset(self) -> None:
        """Drop every step. `undo` brings them back."""
        self._timeline.replace_head(None)
        self._analysis = None

    def preview(self) -> Preview:
        """A copy to try any stages on. Its `apply` makes them the review's own, and `cancel` drops them."""
        return Preview(self)

    def doubts(self) -> list[Doubt]:
        """The events and near misses that nobody has judged yet, most doubtful first."""
        from spindlework.workflow.doubts import open_doubts

        return open_doubts(self)

    def calibrate(
        self,
        marks: Any = None,
        complete: tuple[float, float] | None = None,
        *,
        label: str | None = None,
        others: Sequence[tuple[Any, ...]] = (),
    ) -> Fit:
        """Fit the detection's settings, and Refine's if it is on, to a scorer's marks. Nothing changes until `apply`.

        `marks` is a file or an `Events`, or None for this review's events as you corrected them. `complete` is the
        stretch in which every event is marked. `others` adds recordings, each as (review, marks, complete).
        """
        from spindlework.workflow.fitting import fit

        return fit(self, [(self, marks, complete), *others], label)

    def to_script(self, path: PathLike | None = None) -> str:
        """Python source that repeats the review, edits included.

        With `path`, it is also saved there, and ends by writing a workbook of the same name.
        """
        return self.session._script([self], path)

    def to_recipe(self, path: PathLike | None = None) -> str:
        """The settings without the edits, as TOML for other recordings. With `path`, it is also written there."""
        from spindlework.workflow.recipe import Recipe

        return self.session._export(Recipe.of(self).to_toml(), path, ".toml")

    def _selection(self, time_range: Any, **values: Any) -> Selection:
        return Selection(time_range=self.session._time_range(time_range), **values)

    def _search(self, step: Search) -> None:
        timeline, before = self._timeline, self._timeline.steps
        untouched = timeline.head is timeline.reopened
        timeline.submit(step, 0 if timeline.head and not step.keep else None)
        if untouched and len(before) > 1 and not step.keep and timeline.steps[0] == before[0]:  # a script run again
            warn(
                f"The saved review of {self.event_type} on {self.channel} has this detection already, and keeps its "
                f"{counted(len(before) - 1, 'later step')}. New steps come on top. To start afresh, call reset() first."
            )

    def _index_of(self, stage: str) -> int:
        name = str(stage).strip().lower()
        if name not in _CHANGEABLE:
            raise SettingError(f"{stage!r} is not a stage with settings. Choose from {listing(_CHANGEABLE)}.")
        index = self._timeline.index_of(name)
        if index is None:
            raise OrderError(f"The review has no {name.capitalize()} step yet. Run that stage first.")
        return index


class Preview(Review):
    """A review on trial."""

    _base: Node | None

    def __init__(self, review: Review) -> None:
        super().__init__(review.session, review.channel, review.event_type)
        self._review = review
        self.cancel()

    def apply(self) -> None:
        """Make the previewed steps the review's own, as one change for `undo`."""
        if self._review._timeline.head is not self._base:
            raise OrderError("The review has changed since this preview began. Make a new preview.")
        self._review._timeline.replace_head(self._timeline.head)
        self._review._analysis, self._base = self._analysis, self._timeline.head

    def cancel(self) -> None:
        """Drop the previewed steps."""
        self._timeline = Timeline(self.session, self.channel, self.event_type)
        self._base = self._review._timeline.head
        self._timeline.history.current, self._analysis = self._base, self._review._analysis


def timeline_of(review: Review) -> Timeline:
    """The state machine behind a review, for the window and the other layers. It is not public."""
    return review._timeline


def for_each(reviews: Sequence[Review], work: Callable[[Review], Value], label: str) -> list[Value]:
    """Work on many reviews gets one progress bar, since each is too quick to show its own."""
    if len(reviews) < _MANY:
        return list(map(work, reviews))
    done = []
    for review in track(reviews, label):
        with reporting_progress(None):
            done.append(work(review))
    return done


def merge(reviews: Sequence[Review], gap: float | None = None) -> None:
    """Merge each review with the others. See `Session.merge_channels`."""
    unmerged = [timeline_of(review).unmerged().replacing(channel=review.channel) for review in reviews]
    if gap is None:
        gap = max(getattr(timeline_of(review).state.detector, "min_interval", 0) or 0 for review in reviews)
    for index, review in enumerate(reviews):
        review.merge_with(Events.concatenate(unmerged[:index] + unmerged[index + 1 :]), gap)


def _is_edit(node: Node) -> bool:
    return isinstance(node.step, edits.Edit)
