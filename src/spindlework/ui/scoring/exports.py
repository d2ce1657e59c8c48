"""Asking where to write the hypnogram, its figure, its statistics and the annotations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from spindlework.io.files import safe_name
from spindlework.io.hypnograms import HYPNOGRAM_FORMATS
from spindlework.io.outputs import Format
from spindlework.report.plots import PICTURE_ENDINGS
from spindlework.ui.dialogs.files import ask_save_path, working_folder
from spindlework.ui.widgets.controls import Item
from spindlework.ui.widgets.native import FileTypes

if TYPE_CHECKING:
    from spindlework.ui.bench import Bench

PICTURES = {ending[1:].upper(): [ending] for ending in PICTURE_ENDINGS}
_STATISTICS = {"Workbook": ".xlsx", "CSV": ".csv", "Text": ".txt"}


def ask_export(bench: Bench, title: str, name: str, types: FileTypes, write: Callable[[Path], Path]) -> None:
    """The file that is offered is `name`, after that of the recording."""
    offer = working_folder(bench) / f"{safe_name(Path(bench.session.recording.name).stem)}_{name}"

    def use(path: Path) -> None:
        bench.run(f"Writing {path.name}", partial(write, path), lambda written: bench.say(f"Wrote {written}."))

    ask_save_path(bench, title, offer, types, use)


def format_items(bench: Bench, what: str, formats: Mapping[str, Format], write: Callable[..., Path]) -> list[Item]:
    return [
        Item(one.description,
             partial(ask_export, bench, f"Export the {what}", what + one.endings[0], {one.description: one.endings},
                     partial(write, format=name)),
             " ".join(one.endings))
        for name, one in formats.items()
    ]  # fmt: skip


def export_items(bench: Bench) -> list[Item]:
    session, scoring = bench.session, bench.session.scoring
    draw = partial(scoring.export_figure, clock_time=bench.clock.style == "clock")
    figure = partial(ask_export, bench, "Export the figure", "hypnogram.png", PICTURES)
    endings = " ".join(PICTURE_ENDINGS)
    items = [Item("Hypnogram"), *format_items(bench, "hypnogram", HYPNOGRAM_FORMATS, scoring.export_hypnogram)]
    items += [Item("Figure"), Item("The hypnogram alone", partial(figure, draw), endings)]
    if session.reviews:
        items.append(Item("With the detected events", partial(figure, partial(draw, events=session.events)), endings))
    items.append(Item("Sleep statistics"))
    for name, ending in _STATISTICS.items():
        ask = partial(ask_export, bench, "Export the statistics", f"statistics{ending}", {name: [ending]})
        items.append(Item(name, partial(ask, scoring.export_statistics), ending))
    return items
