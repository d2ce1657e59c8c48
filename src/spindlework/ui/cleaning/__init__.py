"""Cleaning signals before detection: artifacts, and the signal tools."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from spindlework.ui.cleaning import shading, signal_tools
from spindlework.ui.cleaning.editing import Editing
from spindlework.ui.cleaning.finding import ask_artifacts
from spindlework.ui.cleaning.summary import Summary
from spindlework.ui.parts import Action
from spindlework.ui.viewport import length_text
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.controls import Button
from spindlework.ui.widgets.form import Form
from spindlework.workflow.artifacts import detector_of, is_artifact

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench


def install(bench: Bench) -> None:
    editing = Editing(bench)
    summary, parts = Summary(bench, editing), bench.parts
    tool = partial(Action, place="Tools", group="Cleaning")
    parts.actions += [
        tool("Find artifacts…", partial(ask_artifacts, bench, editing, summary.show),
             tip="Choose artifact detectors, change them or build your own, and run them."),
        tool("Mark an artifact", editing.mark, tip="Drag it out on the signal.", modes=("review",)),
        tool("Export artifacts…", summary.export, blocked=summary.blocked),
        tool("Signal tools…", partial(signal_tools.ask_tools, bench), tip="Re-reference, filter or resample."),
        Action("Artifact summary", summary.toggle, tip="Count and duration for each channel and detector.",
               place="View", group="Show", blocked=summary.blocked, ticked=lambda: summary.shown),
    ]  # fmt: skip
    editing.install()
    shading.install(bench, editing)
    parts.overlays.append(partial(signal_tools.paint_tag, bench))
    parts.drawers.append(summary.drawer)
    parts.on_open.append(partial(setattr, summary, "shown", False))
    for stage in ("open", "detect"):
        parts.sections[stage].append(partial(_paint_cleaning, bench, editing))
    for stage in ("detect", "edit", "history"):
        parts.sections[stage].append(partial(_paint_way_back, bench, editing))
    parts.sections["export"].append(partial(_paint_export, bench, summary))


def _paint_cleaning(bench: Bench, editing: Editing, form: Form) -> None:
    form.heading("Cleaning")
    marks = editing.marks(bench.channel)
    if marks.reviews:
        form.fact("Artifacts", f"{len(marks.time):,}, taking {length_text(marks.time.total)}")
        form.space()
        if not any(map(detector_of, marks.reviews)):
            form.paragraph("These were marked or imported. No detector has run on this channel.", size=theme.SMALL)
    form.buttons(bench.action("Find artifacts…").button(), bench.action("Signal tools…").button())


def _paint_way_back(bench: Bench, editing: Editing, form: Form) -> None:
    if editing.came_from and is_artifact(bench.review):
        form.space()
        form.buttons(
            Button(f"Back to the {editing.came_from} review", partial(bench.choose, bench.channel, editing.came_from))
        )


def _paint_export(bench: Bench, summary: Summary, form: Form) -> None:
    if not summary.blocked():
        form.buttons(bench.action("Export artifacts…").button())
