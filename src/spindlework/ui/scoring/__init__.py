"""Seeing and scoring the whole night: all channels, the spectrogram, the hypnogram, annotations and topography."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from spindlework.core.errors import OrderError
from spindlework.io.files import PathLike
from spindlework.ui.parts import Action
from spindlework.ui.scoring.channels import Channels
from spindlework.ui.scoring.layout import MODES, SCORE, Layout
from spindlework.ui.scoring.magnifier import Magnifier
from spindlework.ui.scoring.mode import ScoringMode
from spindlework.ui.scoring.notes import Annotations
from spindlework.ui.scoring.spectrogram import SpectrogramPanel
from spindlework.ui.scoring.times import ask_time, show_facts
from spindlework.ui.scoring.topography import MapPanel
from spindlework.ui.scoring.view_file import ViewFile

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench


def install(bench: Bench) -> None:
    layout = Layout()
    mode, channels = ScoringMode(bench, layout), Channels(bench, layout)

    def go(time: float) -> None:
        (mode.go_to_time if bench.mode is mode else bench.view.show)(time)

    view = partial(Action, place="View", modes=MODES, while_busy=True)
    bench.parts.actions.append(
        view("Overview", lambda: bench.hidden.symmetric_difference_update({"overview"}), ("h",),
             "The hypnogram of the whole recording.", group="Show", ticked=lambda: "overview" not in bench.hidden)
    )  # fmt: skip
    for part in (SpectrogramPanel(bench, layout), MapPanel(bench, layout), Annotations(bench, layout), channels, mode):
        part.install()
    bench.parts.overlays.append(Magnifier(bench, layout).overlay)
    bench.parts.actions += [
        view(
            "Go to a time…",
            partial(ask_time, bench, go),
            ("j",),
            "Also the window's length and step.",
            group="Recording",
        ),
        view(
            "Recording facts…", partial(show_facts, bench), ("i",), "File, start, length and rates.", group="Recording"
        ),
    ]
    mode.states.recall()
    ViewFile(bench, mode).install()


def save_view(bench: Bench, path: PathLike) -> Path:
    mode = bench.parts.modes[SCORE]
    assert isinstance(mode, ScoringMode)
    if not bench.has_session:
        raise OrderError("No recording is open, so there is no view to save. Open one first.")
    return ViewFile(bench, mode).save(path)
