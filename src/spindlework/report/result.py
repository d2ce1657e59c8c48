"""The outcome of the Analyse stage, and its exports."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from spindlework.analysis.kinds.running import combined
from spindlework.core.events import Events
from spindlework.core.recording import Recording
from spindlework.core.table import Table
from spindlework.io.delimited import write_table
from spindlework.io.events import EVENT_FORMATS, write_events
from spindlework.io.files import PathLike, as_path, output_path, require_writable, safe_name
from spindlework.io.xlsx.tables import table_sheets
from spindlework.io.xlsx.workbook import write_workbook
from spindlework.report.column_notes import COLUMN_NOTES
from spindlework.report.methods_text import MethodsText
from spindlework.report.page import Page
from spindlework.report.plots import PICTURE_ENDINGS, epochs_figure, findings_figure, save_figure

EVENT_ENDINGS = tuple(dict.fromkeys(ending for known in EVENT_FORMATS.values() for ending in known.endings))
TABLE_TITLES = ("Epochs", "Events", "Summary", "Audit", "Artifacts", "Sleep statistics", "Staging", "Settings")
_LEADING = ("Onset (s)", "Duration (s)", "Event type", "Channel")
_TRAILING = ("Peak frequency in band (Hz)", "In analysed time")  # so that the other columns keep their places
_REDUNDANT = ("Event", "End (s)", "Clock time")


class Result:
    """The tables of one or more reviews. A table maps each column's title to an array, with NaN for a blank."""

    def __init__(
        self, pages: Sequence[Page], extras: Mapping[str, Table], recording: Recording, inputs: Iterable[Path | None]
    ) -> None:
        self.pages, self._extras, self._inputs = list(pages), dict(extras), list(inputs)
        self._recording = recording

    def __repr__(self) -> str:
        return "\n".join(f"{page.subject}: {page.headline}" for page in self.pages)

    @cached_property
    def epochs(self) -> Table:
        """One row for each review and epoch."""
        return self._stacked(page.epochs for page in self.pages)

    @cached_property
    def events(self) -> Table:
        """One row for each event, with its measures."""
        table = self._stacked(page.events for page in self.pages)
        return Table({title: table[title] for title in sorted(table, key=_TRAILING.__contains__)})

    @cached_property
    def summary(self) -> Table:
        """One row for each review and stage, and one for all stages."""
        return self._stacked(page.summary for page in self.pages)

    @cached_property
    def settings(self) -> Table:
        """One row for each setting of each stage, and for each number that it worked out."""
        return self._stacked(map(_settings_table, self.pages))

    @property
    def methods(self) -> str:
        """A paragraph on each review for the methods of a paper, and then the references."""
        return str(MethodsText.joined((page.methods for page in self.pages), "\n\n"))

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Those of the further analyses, by the title of their sheet."""
        return combined((one for page in self.pages for one in page.findings), (*TABLE_TITLES, *self._extras))

    def to_excel(self, path: PathLike) -> Path:
        """Write the workbook: a page with charts for each review, then the sheets Epochs, Events and Summary."""
        target = output_path(path, [".xlsx"], self._inputs)
        tables = [
            sheet for title, table in self._tables().items() for sheet in table_sheets(title, table, COLUMN_NOTES)
        ]
        write_workbook(target, [*(page.sheet() for page in self.pages), *tables])
        return target

    def to_csv(self, path: PathLike) -> list[Path]:
        """Write each table as CSV: night_epochs.csv and so on for `night.csv`, or epochs.csv in a folder."""
        tables = {
            output_path(csv_path(path, title), [".csv"], self._inputs): table
            for title, table in (self._tables() | {"Settings": self.settings}).items()
        }
        for target in tables:  # or one that Excel has open would leave a mix of old and new tables
            require_writable(target)
        for target, table in tables.items():
            write_table(table, target)
        return list(tables)

    def to_events(self, path: PathLike, format: str | None = None) -> Path:
        """Write the events in order of time: as a BIDS table with their measures (.tsv), or see `write_events`."""
        target, table = output_path(path, EVENT_ENDINGS, self._inputs), self.events
        order = np.lexsort((table["End (s)"], table["Onset (s)"]))
        onset, duration, label, channel = (table[title][order] for title in _LEADING)
        extra = Table({_bids_title(title): table[title][order] for title in table.without(*_LEADING, *_REDUNDANT)})
        events = Events(onset, duration, label=label, channel=channel)
        write_events(events, target, format=format, recording=self._recording, extra=extra)
        return target

    def to_plots(self, path: PathLike, dpi: float = 200) -> list[Path]:
        """Draw both plots as PNG, SVG or PDF. With several reviews, each gets a file, named after its channel.

        The figure of each further analysis goes beside it, as night_coupling.png.
        """
        target = output_path(path, PICTURE_ENDINGS, self._inputs)
        targets: dict[str, Path] = {}
        for number, page in enumerate(self.pages, start=1):
            name = f"{target.stem}_{safe_name(f'{page.channel}_{page.event_type}')}"
            name += f"_{number}" * (name.casefold() in targets)
            plots = targets[name.casefold()] = target.with_name(name + target.suffix) if len(self.pages) > 1 else target
            save_figure(epochs_figure(page), plots, dpi)
            for one in (one for one in page.findings if one.tables):
                kind = one.kind.name
                beside = targets[f"{name.casefold()}/{kind}"] = plots.with_stem(f"{plots.stem}_{kind}")
                save_figure(findings_figure(one, page.subject), beside, dpi)
        return list(targets.values())

    def _tables(self) -> dict[str, Table]:
        return {"Epochs": self.epochs, "Events": self.events, "Summary": self.summary, **self._extras, **self.tables}

    def _stacked(self, tables: Iterable[Table]) -> Table:
        return Table.stack([own.led_by(page.keys) for page, own in zip(self.pages, tables, strict=True)])


def csv_path(path: PathLike, title: str) -> Path:
    """Where `Result.to_csv` writes one table."""
    place, name = as_path(path), f"{title.lower().replace(' ', '_')}.csv"
    if place.suffix.lower() not in EVENT_ENDINGS or place.is_dir():
        return place / name
    return output_path(place.with_name(f"{place.stem}_{name}").with_suffix(place.suffix), [".csv"])


def _bids_title(title: str) -> str:
    """'Peak power (µV²)' as 'peak_power_uv2'."""
    return re.sub(r"\W+", "_", title.replace("µ", "u").replace("²", "2").replace("%", "percent").lower()).strip("_")


def _settings_table(page: Page) -> Table:
    rows = [(section.title, *row) for section in page.sections for row in section.rows]
    rows += [("Warnings", "Warning", warning, "") for warning in page.warnings]
    return Table.from_rows(("Section", "Setting", "Value", "Unit"), rows)
