"""A session's artifacts. Each detector on each channel is a review of its own, so it is edited and saved like any."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from spindlework.core.errors import SettingError, SpindleworkError, counted
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings, reporting_progress, track, warn
from spindlework.workflow.review import Review, timeline_of
from spindlework.workflow.selection import Selection
from spindlework.workflow.steps import Detect

if TYPE_CHECKING:
    from spindlework.workflow.session import Session

ARTIFACT_TYPE = "artifact"


def is_artifact(review: Review) -> bool:
    """Whether its events are artifacts: by its event type, or because an artifact detector found them."""
    if review.event_type.casefold() in (ARTIFACT_TYPE, "artefact"):
        return True
    first = timeline_of(review).steps[:1]
    return any(isinstance(step, Detect) and step.detector.name == ARTIFACT_TYPE for step in first)


class Artifacts:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._tentative: dict[tuple[str, bool], tuple[list[Review], list[str]]] = {}
        """Runs of the default set for a detection that is still on trial, with their warnings."""

    def reviews(self) -> list[Review]:
        return [review for review in self._session._started() if is_artifact(review)]

    def affecting(self, channel: str, *, any_channel: bool) -> list[Review]:
        """A derived channel without artifacts of its own has those of the channels that it is made from."""
        reviews = self.reviews()
        if any_channel or not reviews:
            return reviews
        own = [review for review in reviews if review.channel == channel]
        inherited = (self.affecting(name, any_channel=False) for name in self._session._derived.inputs(channel))
        return own or list(dict.fromkeys(review for part in inherited for review in part))

    def time(self, channel: str, *, any_channel: bool) -> Intervals:
        reviews = self.affecting(channel, any_channel=any_channel) or self._default_run(channel, any_channel)
        return Intervals.union_of(timeline_of(review).state.events.intervals for review in reviews)

    def adopt(self, channel: str, *, any_channel: bool) -> None:
        """Keep the default set's run, now that a detection which excluded its artifacts has been applied."""
        drafts, _ = self._tentative.pop((channel, any_channel), ([], []))
        if not self.affecting(channel, any_channel=any_channel):
            self._keep(drafts)

    def detect(
        self, detectors: Any, channels: Iterable[str] | None, positions: Any, selection: Selection
    ) -> list[Review]:
        """Nothing changes unless every detector succeeds."""
        return self._keep(self._drafts(detectors, channels, positions, selection))

    def _default_run(self, channel: str, any_channel: bool) -> list[Review]:
        drafts, warnings = self._tentative.get((channel, any_channel), (None, []))
        if drafts is None or any(draft.out_of_date for draft in drafts):
            channels = [channel, *self.eeg()] if any_channel else [channel]
            with collecting_warnings() as warnings:
                drafts = self._drafts(None, channels, None, Selection())
            self._tentative[channel, any_channel] = drafts, warnings
        for message in warnings:
            warn(message)
        return drafts

    def eeg(self) -> list[str]:
        try:
            return self._session.recording.eeg_channels()
        except SpindleworkError:
            return []

    def _drafts(
        self, detectors: Any, channels: Iterable[str] | None, positions: Any, selection: Selection
    ) -> list[Review]:
        from spindlework.detect.artifacts import plan
        from spindlework.io.positions import positions_for

        session = self._session
        names = session._channel_names(channels)
        # Channels that aren't searched still serve as neighbours.
        recorded = list(session.recording.channels) if any(name in session.recording.channels for name in names) else []
        derived = list(session._derived.derivations) if any(name not in recorded for name in names) else []
        around = {name: session.channels[name] for name in (*recorded, *derived) if name in session.channels}
        places = positions if isinstance(positions, Mapping) else positions_for(around, positions)
        planned, drafts = plan(detectors, around, places, searched=names), []
        for channel, detector in track(planned, f"Finding artifacts on {counted(len(names), 'channel')}"):
            known = session._reviews.get((channel, detector.label.casefold()))
            if known and timeline_of(known).head and not is_artifact(known):
                raise SettingError(
                    f"{channel} already has a review of {detector.label}. Give the detector another label."
                )
            draft = known.preview() if known else Review(session, channel, detector.label)
            with reporting_progress(None):
                draft._search(Detect(detector, selection))
            drafts.append(draft)
        return drafts

    def _keep(self, drafts: list[Review]) -> list[Review]:
        reviews = [self._session.review(draft.channel, draft.event_type) for draft in drafts]
        for review, draft in zip(reviews, drafts, strict=True):
            if not timeline_of(review).head or is_artifact(review):
                timeline_of(review).replace_head(timeline_of(draft).head)
        return reviews
