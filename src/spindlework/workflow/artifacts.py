"""A session's artifacts. Each detector on each channel is a review of its own, so it is edited and saved like any."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from spindlework.core.errors import SettingError, SpindleworkError, counted, listing
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings, reporting_progress, track, warn
from spindlework.detect.base import ARTIFACT_METHOD
from spindlework.detect.outliers import warn_if_most_goes
from spindlework.io.files import PathLike, as_path
from spindlework.workflow.edits import Edit
from spindlework.workflow.review import Review, timeline_of
from spindlework.workflow.selection import Selection
from spindlework.workflow.steps import Detect

if TYPE_CHECKING:
    from spindlework.detect.artifacts import ArtifactDetector
    from spindlework.workflow.session import Session

ARTIFACT_TYPE = "artifact"


def detector_of(review: Review) -> ArtifactDetector | None:
    """The artifact detector that a review starts from, if it does."""
    first = next(iter(timeline_of(review).steps), None)
    if isinstance(first, Detect) and first.detector.name == ARTIFACT_METHOD:
        return cast("ArtifactDetector", first.detector)
    return None


def is_artifact(review: Review) -> bool:
    """Whether its events are artifacts: by its event type, or because an artifact detector found them."""
    return review.event_type.casefold() in (ARTIFACT_TYPE, "artefact") or detector_of(review) is not None


def is_edited(review: Review) -> bool:
    return any(isinstance(step, Edit) for step in timeline_of(review).steps)


class DetectorSet(NamedTuple):
    """What a search for artifacts was asked to do."""

    detectors: tuple[ArtifactDetector, ...]
    positions: str | None = None
    stages: tuple[str, ...] | None = None


class _Tentative(NamedTuple):
    key: Hashable
    drafts: list[Review]
    warnings: list[str]


class Artifacts:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._tentative: dict[tuple[str, bool], _Tentative] = {}
        """The searches made for a detection that is still on trial."""

    def reviews(self) -> list[Review]:
        return [review for review in self._session._started() if is_artifact(review)]

    def affecting(self, channel: str, *, any_channel: bool) -> list[Review]:
        """A derived channel also has what was marked by hand on the channels that it is made from.

        What detectors found there doesn't carry over: a reference or a filter may have removed it.
        """
        upstream = self._upstream(channel)
        return [
            review
            for review in self.reviews()
            if any_channel or review.channel == channel or (review.channel in upstream and not detector_of(review))
        ]

    def time(self, channel: str, *, any_channel: bool) -> Intervals:
        reviews = [*self.affecting(channel, any_channel=any_channel), *self._pending(channel, any_channel)]
        return Intervals.union_of(map(_marked, reviews))

    def warn_about(self, channel: str, selection: Selection) -> None:
        """Tell a detection that excludes artifacts if little is left, or if some channels were never searched."""
        session, any_channel = self._session, selection.any_channel
        searched = selection.select(session.channels[channel], session.scoring, Intervals(), 0).time
        reviews = self.affecting(channel, any_channel=any_channel)
        with collecting_warnings(pass_on=True) as warnings:
            for review in reviews:
                advice = detector.advice() if (detector := detector_of(review)) else ""
                warn_if_most_goes(review.event_type, _marked(review), searched, review.channel, advice)
            pending = self._pending(channel, any_channel)
        lost = (Intervals.union_of(map(_marked, [*reviews, *pending])) & searched).total
        if lost > searched.total / 2 and not any("removes most" in message for message in warnings):
            warn(f"Artifacts take {lost / searched.total:.0%} of the time of {channel}. Look at what is marked.")
        covered = {review.channel for review in (*reviews, *pending)}
        unsearched = [name for name in self.eeg() if name not in covered] if any_channel else []
        if unsearched and any(map(detector_of, reviews)):
            warn(f"There has been no search for artifacts on {listing(unsearched, 6)}. To exclude theirs, run one.")

    def on_trial(self, channel: str, any_channel: bool) -> list[Review]:
        """What `adopt` would keep. It searches nothing."""
        tentative = self._tentative.get((channel, any_channel))
        return tentative.drafts if tentative and self._unsearched(channel, any_channel) else []

    def adopt(self, channel: str, *, any_channel: bool) -> None:
        """Keep the search that was made for a detection, now that this has been applied."""
        tentative = self._tentative.pop((channel, any_channel), None)
        if tentative and self._unsearched(channel, any_channel):
            self.keep(tentative.drafts)

    def detect(
        self, detectors: Any, channels: Iterable[str] | None, positions: PathLike | None, selection: Selection
    ) -> list[Review]:
        """Nothing changes unless every detector succeeds."""
        return self.keep(self.drafts(detectors, channels, positions, selection))

    def drafts(
        self, detectors: Any, channels: Iterable[str] | None, positions: PathLike | None, selection: Selection
    ) -> list[Review]:
        """A search, worked out without changing the session's artifacts."""
        session, drafts = self._session, []
        names = session._channel_names(channels)
        planned = self.plan(detectors, names, positions)
        for channel, detector in track(planned, f"Finding artifacts on {counted(len(names), 'channel')}"):
            known = session._reviews.get((channel, detector.label.casefold()))
            self.check(channel, detector)
            draft = known.preview() if known else Review(session, channel, detector.label)
            with reporting_progress(None):
                draft._search(Detect(detector, selection))
            drafts.append(draft)
        return drafts

    def check(self, channel: str, detector: ArtifactDetector) -> None:
        """Refuse a detector that names unknown neighbours, or whose label would replace other work."""
        for name in detector.neighbours or ():
            self._session.channels[name]
        known = self._session._reviews.get((channel, detector.label.casefold()))
        if known and timeline_of(known).head and not detector_of(known):
            what = "artifacts that were marked or imported" if is_artifact(known) else "a review"
            raise SettingError(f"{channel} already has {what} as {detector.label!r}. Give the detector another label.")

    def plan(
        self, detectors: Any, names: Sequence[str], positions: PathLike | None = None, *, placed: bool = True
    ) -> list[tuple[str, ArtifactDetector]]:
        """What would run on which channel. Without `placed`, no time goes into looking up positions."""
        from spindlework.detect.artifacts import detector_set, plan
        from spindlework.io.positions import positions_for

        session, chosen, planned = self._session, detector_set(detectors), []
        file = None if positions is None else str(as_path(positions).absolute())
        compares = any(one.compare and (one.neighbours_from or not one.neighbours) for one in chosen)
        for family in session._derived.families():
            if not (searched := [name for name in names if name in family]):
                continue
            around = {name: session.channels[name] for name in family}
            places = positions_for(around, file) if placed and compares and len(around) > 1 else {}
            planned += plan(chosen, around, places, searched, file)
        return planned

    def keep(self, drafts: Sequence[Review]) -> list[Review]:
        reviews = [self._session.review(draft.channel, draft.event_type) for draft in drafts]
        for review, draft in zip(reviews, drafts, strict=True):
            if not timeline_of(review).head or is_artifact(review):
                timeline_of(review).replace_head(timeline_of(draft).head)
        return reviews

    def drop_others(self, kept: Sequence[Review], channels: Sequence[str]) -> None:
        """Leave only one set in force on some channels. What a person has edited stays."""
        others = [one for one in self.reviews() if one.channel in channels and one not in kept and detector_of(one)]
        for review in others:
            if not is_edited(review):
                review.reset()
        if edited := [f"{review.event_type} on {review.channel}" for review in others if is_edited(review)]:
            warn(f"The artifacts of {listing(edited, 6)} are not in the set, but stay, since they were edited by hand.")

    def set_of(self, reviews: Sequence[Review]) -> DetectorSet:
        """The set that made some reviews, or the default one. Of two detectors with one label, the first counts."""
        from spindlework.detect.artifacts import as_given, detector_set

        found: dict[str, ArtifactDetector] = {}
        positions, searches = None, [review for review in reviews if detector_of(review)]
        for review in searches:
            step = cast(Detect, timeline_of(review).steps[0])
            detector, file = as_given(cast("ArtifactDetector", step.detector))
            found.setdefault(review.event_type.casefold(), detector.changed(label=review.event_type))
            positions = positions or file
        # A default detector that could not run there was not turned down, and may suit the next channel.
        names = [name for name in dict.fromkeys(one.channel for one in searches) if name in self._session.channels]
        with collecting_warnings():
            possible = {detector.label for _, detector in self.plan(None, names, placed=False)}
        if possible <= found.keys():
            found = {detector.label: detector for detector in detector_set()} | found
        stages = cast(Detect, timeline_of(searches[0]).steps[0]).selection.stages if searches else None
        return DetectorSet(tuple(found.values()), positions, stages)

    def set_for(self, channel: str) -> DetectorSet:
        """The set last used on a channel, or else on those that it is made from, or else on any."""
        searches, upstream = [review for review in self.reviews() if detector_of(review)], self._upstream(channel)
        own = [review for review in searches if review.channel == channel]
        return self.set_of(own or [review for review in searches if review.channel in upstream] or searches)

    def eeg(self) -> list[str]:
        try:
            return self._session.recording.eeg_channels()
        except SpindleworkError:
            return []

    def _upstream(self, channel: str) -> set[str]:
        derived = self._session._derived
        return {name for made in derived.lineage(channel) for name in derived.inputs(made)}

    def _unsearched(self, channel: str, any_channel: bool) -> list[str]:
        """The channels to search before artifacts can be excluded. A person's own marks can stand in for a search."""
        reviews = self.reviews()
        if any_channel and not reviews:
            return list(dict.fromkeys([channel, *self.eeg()]))
        if any(review.channel == channel for review in reviews):
            return []
        upstream = self._upstream(channel)
        near = [review for review in reviews if any_channel or review.channel in upstream]
        return [channel] if not near or any(map(detector_of, near)) else []

    def _pending(self, channel: str, any_channel: bool) -> list[Review]:
        if not (names := self._unsearched(channel, any_channel)):
            return []
        chosen, tentative = self.set_for(channel), self._tentative.get((channel, any_channel))
        key = chosen, tuple(names), tuple(self._session.channels.values())
        if tentative is None or tentative.key != key or any(draft.out_of_date for draft in tentative.drafts):
            with collecting_warnings() as warnings:
                drafts = self.drafts(chosen.detectors, names, chosen.positions, Selection(stages=chosen.stages))
            tentative = self._tentative[channel, any_channel] = _Tentative(key, drafts, warnings)
        for message in tentative.warnings:
            warn(message)
        return tentative.drafts


def _marked(review: Review) -> Intervals:
    return timeline_of(review).state.events.intervals
