"""Asking for events that were marked elsewhere, and for the stretch of time to use."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spindlework.core.events import Events
from spindlework.core.settings import Setting
from spindlework.io.events import read_events
from spindlework.ui.dialogs.files import ask_open_path
from spindlework.ui.dialogs.questions import read_asking
from spindlework.workflow.importing import events_for

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench

Span = tuple[float, float]
_TYPES = {"Events": (".tsv", ".csv", ".txt", ".xlsx", ".xml", ".edf")}


def ask_marks(bench: Bench, title: str, use: Callable[[str, Events], object]) -> None:
    """`use` gets the file's name, and those of its events that are meant for this review."""
    review = bench.review

    def read(path: Path, label: str | None = None, **options: Any) -> Events:
        return events_for(review, read_events(path, recording=review.session.recording, **options), label)[0]

    ask_open_path(
        bench, title, _TYPES, lambda path: read_asking(bench, title, partial(read, path), partial(use, path.name))
    )


def stretch_setting(label: str, unset: str) -> Setting:
    tip = "From and to, in seconds or as h:mm:ss, such as 600-900."
    return Setting(None, label, "s", tip, least=0, unset=unset, name=label, kind="range", optional=True)
