"""Gathering reviews into a result."""

from collections.abc import Iterable, Sequence

import numpy as np

from spindlework.analysis.epochs import ALL_STAGES, Analysis, Epochs, cut_epochs, epoch_table, summary_table
from spindlework.analysis.measures import clock_times, event_measures, margin_column
from spindlework.core.arrays import Floats, significant
from spindlework.core.errors import counted, listing
from spindlework.core.events import Events
from spindlework.core.notices import collecting_warnings, warn
from spindlework.core.table import Table
from spindlework.core.threads import for_each
from spindlework.detect.base import in_sentence
from spindlework.report.analysing import findings_of, shape_columns
from spindlework.report.describing import sections_of
from spindlework.report.methods import methods_of, overview_of
from spindlework.report.page import Page, Section
from spindlework.report.result import Result
from spindlework.report.staging import staging_table
from spindlework.report.statistics import statistics_table
from spindlework.review.cautions import Place, cautions
from spindlework.review.engine import Engine
from spindlework.review.history import ReviewKey, ReviewState, State
from spindlework.review.merging import merge_steps
from spindlework.review.methods import Unavailable
from spindlework.review.steps import MergeChannels
from spindlework.session import audits
from spindlework.session.artifacts import engine_for
from spindlework.session.reviews import out_of_date, suit_threads
from spindlework.session.saved import Reported
from spindlework.session.state import SessionState

ALL_DETECTORS = "All"


class MeasuredAhead:
    """Events measured straight after their detection, while the channel's samples and trace are still at hand."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._columns = analysis, dict[State, Table]()

    def measure(self, state: SessionState, key: ReviewKey) -> None:
        self._columns[state.review(key).state] = _measured(state, key, self._analysis)

    def of(self, review: ReviewState, analysis: Analysis) -> Table | None:
        return self._columns.get(review.state) if analysis == self._analysis else None


def analyse(state: SessionState, reviews: Sequence[Reported], ahead: MeasuredAhead | None = None) -> Result:
    steps = [step for review in state.started() for step in review.searches]
    # What is left after measuring is mostly Python, which threads would only slow down.
    is_heavy = any(one.analysis.analyses or not (ahead and ahead.of(*one)) for one in reviews)
    together = is_heavy and suit_threads(state, steps, [one.analysis for one in reviews])

    def page(one: Reported) -> Page:
        return page_of(state, one.review.key, one.analysis, ahead.of(*one) if ahead else None)

    return gathered(state, for_each(reviews, page, "Analysing", together=together))


def gathered(state: SessionState, pages: Sequence[Page]) -> Result:
    findings, extras = [one for page in pages for one in page.findings], {}
    for one in findings:
        if one.unsuited and all(other.unsuited for other in findings if other.kind.name == one.kind.name):
            warn(one.messages[0])
    if state.artifact_reviews():
        extras["Artifacts"] = artifact_table(state)
    if state.hypnogram is not None:
        extras["Sleep statistics"] = statistics_table(state.hypnogram)
    if state.scoring.proposal:
        extras["Staging"] = staging_table(state)
    if audited := [{**one.keys, **one.audit.summary()} for one in pages if one.audit]:
        extras["Audit"] = Table.from_rows(list(audited[0]), [list(row.values()) for row in audited])
    return Result(pages, extras, state.recording, state.inputs)


def page_of(state: SessionState, key: ReviewKey, analysis: Analysis, measured: Table | None = None) -> Page:
    review, signal = state.review(key), state.channels[key.channel]
    recording, hypnogram = state.recording, state.hypnogram
    events, analysed = review.state.events, review.state.analysed
    ends = [recording.duration, signal.end, *events.end[-1:], *analysed.stops[-1:]]
    earliest = min([*events.onset[:1], *analysed.starts[:1]], default=np.inf)
    epochs = cut_epochs(recording, float(max(ends)), analysis, earliest, sliver=1 / signal.rate)
    in_range = analysis.time.contains(events.onset)
    events, analysed = events[in_range], analysed & analysis.time
    with collecting_warnings(pass_on=True) as warnings:
        _warn_about(state, review, epochs)
    if outside := int((~analysed.contains(events.onset)).sum()):
        warnings.append(f"The density leaves out {counted(outside, 'event')} starting outside analysed time.")
    doubts = [caution.text(Place.REPORT) for caution in cautions(review, hypnogram)]
    skipped = [f"Not applied: {edit}" for edit in review.unmatched_edits()]
    earlier = [message for node in review.nodes for message in node.outcome.warnings]
    earlier += state.scoring.proposal.warnings if state.scoring.proposal else ()
    columns = {
        "Event": np.flatnonzero(in_range) + 1,
        "Onset (s)": events.onset,
        "End (s)": events.end,
        "Duration (s)": events.duration,
        "Clock time": clock_times(recording, events.onset),
        "Stage": hypnogram.stages_at(events.onset) if hypnogram else np.full(len(events), None, dtype=object),
        "Epoch": epochs.numbers[epochs.index_at(events.onset)],
        "Origin": events.origin,
        "Looked at": np.where(review.reviewed()[in_range], "yes", "no"),
    }
    flags = {"In analysed time": np.where(analysed.contains(events.onset), "yes", "no")} if outside else {}
    measured, audit = measured or _measured(state, key, analysis), audits.result(state, key)
    table = Table({**columns, **measured, **flags})
    findings = findings_of(state, key, analysis, epochs, table)
    warn(*(messages := [message for one in findings if not one.unsuited for message in one.messages]))
    further = [Section(one.kind.title, one.kind.records()) for one in findings if one.tables]
    unit = signal.unit or "no unit"  # events that have no band have only a raw amplitude
    amplitude = f"Amplitude ({unit})" if f"Amplitude ({unit})" in table else f"Raw amplitude ({unit})"
    return Page(
        recording.name,
        key.channel,
        key.event_type,
        [*sections_of(state, key, analysis, epochs), *further],
        list(dict.fromkeys([*doubts, *warnings, *messages, *recording.warnings, *earlier, *skipped])),
        epoch_table(epochs, events, analysed, hypnogram),
        table,
        with_means(summary_table(events, analysed, hypnogram), table, (amplitude, "Frequency (Hz)")),
        overview_of(state, key, audit),
        methods_of(state, key, analysis, epochs, audit, findings),
        audit,
        findings,
    )


def _measured(state: SessionState, key: ReviewKey, analysis: Analysis) -> Table:
    """The columns of the Events sheet that come from the signal."""
    reached = state.review(key).state
    events = reached.events[analysis.time.contains(reached.events.onset)]
    measured = measures_of(engine_for(state, key), reached, events)
    return Table({**measured, **shape_columns(state, key, analysis, measured)})


def with_means(summary: Table, events: Table, titles: Iterable[str]) -> Table:
    """The summary, with the means of some columns of the events for each of its rows."""
    means = {}
    for title in titles:
        values = events.get(title, np.full(events.row_count, np.nan))
        groups = (np.isfinite(values) & ((events["Stage"] == one) | (one == ALL_STAGES)) for one in summary["Stage"])
        means[f"Mean {in_sentence(title)}"] = np.array([values[own].mean() if own.any() else np.nan for own in groups])
    return Table({**summary, **means})


def measures_of(engine: Engine, reached: State, events: Events, *, margins: bool = True) -> dict[str, Floats]:
    """The measures of some of a review's events, by title. Margins take a pass over the whole trace."""
    columns: dict[str, Floats] = {}
    for state, own in reached.by_detection(events):
        if len(events) and not own.any():
            continue
        detector = None if isinstance(state.detector, Unavailable) else state.detector
        measurement = engine.measurement(state) if detector else None
        with collecting_warnings():
            measured = event_measures(engine.signal, events[own], detector, measurement)
            measured |= margin_column(events[own], detector, measurement) if margins else {}
        for title, values in measured.items():
            columns.setdefault(title, np.full(len(events), np.nan))[own] = values
    return {title: values if title.endswith("(s)") else significant(values) for title, values in columns.items()}


def artifact_table(state: SessionState) -> Table:
    """One row for each channel and detector, and one for all of a channel's, in which overlaps count once."""
    reviews, rows = state.artifact_reviews(), []
    for channel in dict.fromkeys(review.key.channel for review in reviews):
        found = {review.key.event_type: review.events for review in reviews if review.key.channel == channel}
        recorded = state.channels[channel].coverage.total if channel in state.channels else 0.0
        for label, events in (*found.items(), (ALL_DETECTORS, Events.concatenate(found.values()).fused(touching=True))):
            total = events.intervals.total
            rows.append((channel, label, len(events), total, 100 * total / recorded if recorded else np.nan))
    return Table.from_rows(("Channel", "Detector", "Count", "Total duration (s)", "Share of signal (%)"), rows)


def out_of_date_warnings(state: SessionState, key: ReviewKey) -> list[str]:
    if reason := out_of_date(state, key):
        return [f"{reason} The {key.event_type} events of {key.channel} are out of date. Replay to update them."]
    return []


def _warn_about(state: SessionState, review: ReviewState, epochs: Epochs) -> None:
    channel, event_type = review.key.channel, review.key.event_type
    warn(*out_of_date_warnings(state, review.key))
    if changed := _changed_since_merging(state, review):
        warn(
            f"The {event_type} events of {listing(changed)} have changed since {channel} was merged with them. "
            "Merge the channels again."
        )
    hypnogram = state.hypnogram
    gated = any(step.selection.stages for step in review.searches)
    if gated and hypnogram and hypnogram.stage_length and epochs.length:
        ratio = epochs.length / hypnogram.stage_length
        if abs(ratio - round(ratio)) > 1e-6:
            warn(
                f"Epochs of {epochs.length:g} s are not a multiple of the scoring epoch "
                f"({hypnogram.stage_length:g} s), so they don't line up with the stages. Choose a multiple."
            )


def _changed_since_merging(state: SessionState, review: ReviewState) -> list[str]:
    changed = []
    for step in (step for step in review.steps if isinstance(step, MergeChannels)):
        merged_with = Events.concatenate([step.others, step.kept])
        alike = {one.key.channel: one for one in map(state.review, state.heads) if one.key.kind == review.key.kind}
        names = [name for name in alike if name == review.key.channel or name in merged_with.channel]
        unmerged, reviews = {name: alike[name].unmerged() for name in names}, [alike[name] for name in names]
        now = merge_steps(unmerged, step.gap, list(state.channels), reviews)[review.key.channel]
        lists = merged_with, Events.concatenate([now.others, now.kept])
        for name in names:
            then, since = (events[events.channel == name] for events in lists)
            if not np.array_equal((then.onset, then.end), (since.onset, since.end)):
                changed.append(name)
    return changed
