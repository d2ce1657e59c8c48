"""Saying which epochs were staged automatically, and which were scored by hand."""

import math
from pathlib import Path

import numpy as np

from spindlework.core.errors import counted
from spindlework.core.stages import SLEEP, UNSCORED
from spindlework.core.table import Table
from spindlework.detect.staging.settings import YASA
from spindlework.io.delimited import write_table
from spindlework.io.files import PathLike, output_path, write_text
from spindlework.io.xlsx.tables import write_tables
from spindlework.report.methods_text import MethodsText
from spindlework.session.staging import model_text, stager_of
from spindlework.session.state import SessionState

EPOCH_ENDINGS = (".csv", ".tsv", ".xlsx")


def staging_table(state: SessionState) -> Table:
    """A row for each scoring epoch. One that a person scored has a confidence of 1."""
    scoring, hypnogram = state.scoring, state.scoring.require_hypnogram()
    length, end = scoring.stage_length, state.recording.duration
    onsets = np.round(np.arange(math.ceil(end / length - 0.01)) * length, 6)
    durations = np.round(np.minimum(length, end - onsets), 6)
    stages, confidence = hypnogram.stages_at(onsets + durations / 2), scoring.confidence_at(onsets + durations / 2)
    scorers = np.where(scoring.by_hand.contains(onsets + durations / 2), "hand", "automatic").astype(object)
    scorers[stages == UNSCORED] = None
    columns = {"Onset (s)": onsets, "Duration (s)": durations, "Stage": stages}
    return Table(columns | {"Confidence": confidence, "Scored by": scorers})


def staging_counts(state: SessionState) -> str:
    scorers = staging_table(state)["Scored by"]
    automatic, hand = (int(np.sum(scorers == who)) for who in ("automatic", "hand"))
    given = "by hand or from an existing scoring" if state.scoring.source else "by hand"
    return f"{counted(automatic, 'epoch')} staged automatically, and {hand:,} scored {given}"


def staging_methods(state: SessionState) -> MethodsText:
    stager, proposal = stager_of(state.scoring), state.scoring.proposal
    if not (stager and proposal):
        return MethodsText()
    taught = round(proposal.examples.time_in(["W", *SLEEP]).total / stager.length)
    learnt = f" It was adjusted to {counted(taught, 'scored epoch')}." * bool(taught)
    text = f"{stager.in_words()}{learnt} The final scoring had {staging_counts(state)}."
    return MethodsText(text, (YASA,) * stager.is_human)


def export_epochs(state: SessionState, path: PathLike) -> Path:
    """The table, under titles with which it reads back as a hypnogram."""
    target = output_path(path, EPOCH_ENDINGS, state.inputs)
    titles = ("onset", "duration", "stage", "confidence", "scored_by")
    table = Table(dict(zip(titles, staging_table(state).values(), strict=True)))
    if target.suffix.lower() == ".xlsx":
        write_tables(target, {"Staging": table})
    else:
        write_table(table, target)
    return target


def export_model(state: SessionState, path: PathLike) -> Path:
    target = output_path(path, [".json"], state.inputs)
    write_text(target, model_text(state))
    return target
