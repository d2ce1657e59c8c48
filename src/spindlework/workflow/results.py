"""Gathering reviews into a result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from spindlework.analysis.epochs import Analysis, Epochs, cut_epochs, epoch_table, summary_table
from spindlework.analysis.measures import clock_times, event_measures, margin_column
from spindlework.core.arrays import Floats
from spindlework.core.errors import listing
from spindlework.core.events import Events
from spindlework.core.intervals import Intervals
from spindlework.core.notices import collecting_warnings, warn
from spindlework.core.table import Table
from spindlework.report.page import Page
from spindlework.report.result import Result
from spindlework.report.statistics import statistics_table
from spindlework.workflow.describing import sections_of
from spindlework.workflow.methods import Unavailable
from spindlework.workflow.review import Review, for_each, timeline_of
from spindlework.workflow.steps import MergeChannels, Search

if TYPE_CHECKING:
    from spindlework.workflow.session import Session

_DIGITS = 6


def analyse(session: Session, reviews: Sequence[Review], analysis: Analysis) -> Result:
    return gathered(session, for_each(reviews, lambda review: page_of(review, analysis), "Analysing"))


def gathered(session: Session, pages: Sequence[Page]) -> Result:
    extras = {}
    if session._artifacts.reviews():
        extras["Artifacts"] = artifact_table(session)
    if session.hypnogram is not None:
        extras["Sleep statistics"] = statistics_table(session.hypnogram)
    return Result(pages, extras, session.recording, session._inputs())


def page_of(review: Review, analysis: Analysis) -> Page:
    session, timeline = review.session, timeline_of(review)
    recording, hypnogram, signal = session.recording, session.hypnogram, timeline.engine.signal
    events, analysed = timeline.state.events, timeline.state.analysed
    ends = [recording.duration, signal.end, *events.end[-1:], *analysed.stops[-1:]]
    earliest = min([*events.onset[:1], *analysed.starts[:1]], default=np.inf)
    epochs = cut_epochs(recording, float(max(ends)), analysis, earliest, sliver=1 / signal.rate)
    counted = np.ones(len(events), dtype=bool)
    if analysis.time_range:
        counted = Intervals(*analysis.time_range).contains(events.onset)
        events, analysed = events[counted], analysed & Intervals(*analysis.time_range)
    with collecting_warnings(pass_on=True) as warnings:
        _warn_about(review, epochs)
    skipped = [f"Not applied: {edit}" for edit in review.unmatched_edits]
    earlier = [message for node in timeline.nodes for message in node.outcome.warnings]
    columns = {
        "Event": np.flatnonzero(counted) + 1,
        "Onset (s)": events.onset,
        "End (s)": events.end,
        "Duration (s)": events.duration,
        "Clock time": clock_times(recording, events.onset),
        "Stage": hypnogram.stages_at(events.onset) if hypnogram else np.full(len(events), None, dtype=object),
        "Epoch": epochs.numbers[epochs.index_at(events.onset)],
        "Origin": events.origin,
        "Looked at": np.where(timeline.reviewed()[counted], "yes", "no"),
    }
    return Page(
        recording.name,
        review.channel,
        review.event_type,
        sections_of(review, analysis, epochs),
        list(dict.fromkeys([*warnings, *recording.warnings, *earlier, *skipped])),
        epoch_table(epochs, events, analysed, hypnogram),
        Table(columns | measures_of(review, events)),
        summary_table(events, analysed, hypnogram),
    )


def measures_of(review: Review, events: Events, *, margins: bool = True) -> dict[str, Floats]:
    """The measures of some of a review's events, by title. Margins take a pass over the whole trace."""
    timeline = timeline_of(review)
    columns: dict[str, Floats] = {}
    for state, own in timeline.state.by_detection(events):
        if len(events) and not own.any():
            continue
        detector = None if isinstance(state.detector, Unavailable) else state.detector
        measurement = timeline.engine.measurement(state) if detector else None
        with collecting_warnings():
            measured = event_measures(timeline.engine.signal, events[own], detector, measurement)
            measured |= margin_column(events[own], detector, measurement) if margins else {}
        for title, values in measured.items():
            columns.setdefault(title, np.full(len(events), np.nan))[own] = values
    return {title: values if title.endswith("(s)") else _significant(values) for title, values in columns.items()}


def artifact_table(session: Session) -> Table:
    """One row for each channel and detector, and one for all of a channel's, in which overlaps count once."""
    reviews, rows = session._artifacts.reviews(), []
    for channel in dict.fromkeys(review.channel for review in reviews):
        found = {review.event_type: review.events for review in reviews if review.channel == channel}
        recorded = session.channels[channel].coverage.total if channel in session.channels else 0.0
        for label, events in (*found.items(), ("All", Events.concatenate(found.values()).fused(touching=True))):
            total = events.intervals.total
            rows.append((channel, label, len(events), total, 100 * total / recorded if recorded else np.nan))
    return Table.from_rows(("Channel", "Detector", "Count", "Total duration (s)", "Share of signal (%)"), rows)


def _warn_about(review: Review, epochs: Epochs) -> None:
    if reason := review.out_of_date:
        warn(f"{reason} The {review.event_type} events of {review.channel} are out of date. Replay to update them.")
    if changed := _changed_since_merging(review):
        warn(
            f"The {review.event_type} events of {listing(changed)} have changed since {review.channel} was merged "
            "with them. Merge the channels again."
        )
    hypnogram = review.session.hypnogram
    gated = any(isinstance(step, Search) and step.selection.stages for step in timeline_of(review).steps)
    if gated and hypnogram and hypnogram.stage_length and epochs.length:
        ratio = epochs.length / hypnogram.stage_length
        if abs(ratio - round(ratio)) > 1e-6:
            warn(
                f"Epochs of {epochs.length:g} s are not a multiple of the scoring epoch "
                f"({hypnogram.stage_length:g} s), so they don't line up with the stages. Choose a multiple."
            )


def _changed_since_merging(review: Review) -> list[str]:
    changed = []
    for step in (step for step in timeline_of(review).steps if isinstance(step, MergeChannels)):
        for other in review.session._reviews.values():
            then, now = step.others[step.others.channel == other.channel], timeline_of(other).unmerged()
            alike = other.event_type.casefold() == review.event_type.casefold()
            if alike and len(then) and not np.array_equal((then.onset, then.end), (now.onset, now.end)):
                changed.append(other.channel)
    return changed


def _significant(values: Floats) -> Floats:
    """Traces are held in single precision, so further digits would only differ between machines."""
    with np.errstate(divide="ignore", invalid="ignore"):
        places = _DIGITS - 1 - np.floor(np.log10(np.abs(values)))
    scale = 10.0 ** np.clip(np.nan_to_num(places), 0, 100)
    return np.asarray(np.round(values * scale) / scale)
