"""One recording's rows in the study's tables, as plain lists that survive a trip through JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spindlework.analysis.epochs import ALL_STAGES, DEFAULT_EPOCH, Analysis
from spindlework.core.arrays import SLACK, Floats
from spindlework.core.table import Table
from spindlework.report.page import Page
from spindlework.workflow.edits import Edit
from spindlework.workflow.review import Review, timeline_of
from spindlework.workflow.session import Session

Columns = dict[str, list[Any]]

_AVERAGED = ("Amplitude (", "Frequency (", "RMS (", "Raw amplitude (", "Peak frequency (")


def tables_of(
    reviews: Sequence[Review], pages: Sequence[Page], analyses: Sequence[Analysis], *, reviewed: bool
) -> dict[str, Columns]:
    parts: dict[str, list[Table]] = {"Recordings": [], "Stages": [], "Epochs": []}
    session = reviews[0].session
    for review, page, analysis in zip(reviews, pages, analyses, strict=True):
        subject = {"Channel": page.channel, "Event type": page.event_type}
        stages = {**page.summary, **_mean_measures(page)}
        totals = {title: column[-1:] for title, column in stages.items() if title != "Stage"}
        parts["Recordings"].append(Table(subject | totals | _about(review, reviewed=reviewed)))
        parts["Stages"].append(Table(subject | {title: column[:-1] for title, column in stages.items()}))
        parts["Epochs"].append(Table(subject | dict(page.epochs) | _clock(session, page, analysis)))
    tables = {title: Table.stack(tables) for title, tables in parts.items()}
    if session.hypnogram is not None:
        tables["Sleep"] = Table(
            {
                f"{name} ({'%' if name in ('SE', 'SE (AASM)') else 'min'})": [np.nan if value is None else value]
                for name, value in session.hypnogram.statistics().items()
            }
        )
    return {title: {name: column.tolist() for name, column in table.items()} for title, table in tables.items()}


def _mean_measures(page: Page) -> dict[str, Floats]:
    groups = [(page.events["Stage"] == stage) | (stage == ALL_STAGES) for stage in page.summary["Stage"]]
    means = {}
    for title, values in page.events.items():
        if title.startswith(_AVERAGED):
            chosen = [values[group & np.isfinite(values)] for group in groups]
            name = title if title.startswith("RMS") else title[0].lower() + title[1:]
            means[f"Mean {name}"] = np.array([part.mean() if len(part) else np.nan for part in chosen])
    return means


def _about(review: Review, *, reviewed: bool) -> dict[str, Any]:
    session, timeline = review.session, timeline_of(review)
    first = timeline.nodes[0]
    excluded = sum(fact.value or 0.0 for fact in first.outcome.facts if fact.label.startswith("Excluded"))
    chosen = excluded + first.state.searched.total
    return {
        "Excluded (s)": float(excluded),
        "Excluded (%)": 100 * excluded / chosen if chosen else np.nan,
        "Signal (s)": timeline.engine.signal.coverage.total,
        "Reviewed": "yes" if reviewed else "no",
        "Edits": sum(isinstance(step, Edit) for step in timeline.steps),
        "Hypnogram": _hypnogram(session),
    }


def _hypnogram(session: Session) -> str | None:
    marks = session.scoring.marks
    if marks.source is None or marks.scored_by_hand:
        return "scored in the session" if marks.hypnogram else None
    return marks.source.path.name if marks.source.path else "in the recording"


def _clock(session: Session, page: Page, analysis: Analysis) -> dict[str, Floats]:
    """The hour of the day. A short first epoch gets the round time of its slot, so that recordings line up."""
    if (clock := session.recording.clock_start) is None:
        return {}
    seconds = clock + page.epochs["Start (s)"]
    if analysis.align_to_clock:
        length = analysis.epoch or DEFAULT_EPOCH
        seconds = (seconds + SLACK) // length * length
    return {"Clock time (h)": np.round(seconds % 86_400 / 3600, 6)}
