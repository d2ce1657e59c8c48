"""What is reported about one review, and its page in the workbook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from spindlework.analysis.audit import AuditResult
from spindlework.analysis.kinds.running import Findings
from spindlework.core.errors import counted
from spindlework.core.table import Table
from spindlework.core.text import printable
from spindlework.io.xlsx import workbook
from spindlework.io.xlsx.cells import Cell, Value
from spindlework.io.xlsx.worksheet import CHART_ROWS, Chart, Worksheet
from spindlework.report.methods_text import MethodsText

PLOTS = {"Count": "Events per epoch", "Total duration (s)": "Total duration per epoch"}
"""The title of each plot, by the column that it shows."""

_LABEL_WIDTH, _WIDTH = 24, 12  # characters
_ROWS_AROUND_TABLE = 1000
_LONGEST_PARAGRAPH = 3600  # letters; a row can be no taller than these need
_ROWS_ON_A_PAGE = 50


class Section(NamedTuple):
    """Rows of label, value and unit under a heading."""

    title: str
    rows: Sequence[tuple[str, Value, str]]


@dataclass(frozen=True, eq=False)
class Page:
    file: str
    channel: str
    event_type: str
    sections: list[Section]
    warnings: list[str]
    epochs: Table
    events: Table
    summary: Table
    """Its last row is for all stages."""
    about: Sequence[tuple[str, str]] = ()
    """What was analysed and how, in a few labelled lines."""
    methods: MethodsText = field(default_factory=MethodsText)
    audit: AuditResult | None = None
    findings: Sequence[Findings] = ()

    @property
    def subject(self) -> str:
        return printable(f"{self.file}, {self.channel}, {self.event_type}")

    @property
    def keys(self) -> dict[str, str]:
        """What tells its rows from those of other reviews."""
        return {"Channel": self.channel, "Event type": self.event_type}

    @property
    def totals(self) -> dict[str, Any]:
        return dict(zip(self.summary, self.summary.rows()[-1], strict=True))

    @property
    def headline(self) -> str:
        totals = self.totals
        count, rate = totals["Count"], totals["Events per minute"]
        density = "" if rate is None else f", {rate:.2f} per minute, {totals['Time in events (%)']:.2f}% of the time"
        return f"{counted(count, 'event')} in {totals['Analysed (s)'] / 60:,.1f} min analysed{density}"

    def sheet(self) -> Worksheet:
        """The first printed page has what most readers want. The epochs, the methods and the settings follow."""
        columns = max(len(self.summary), len(self.epochs))
        sheet = Worksheet(f"{self.channel} {self.event_type}", (_LABEL_WIDTH, *[_WIDTH] * (columns - 1)))
        sheet.add_wrapped([Cell(self.subject, "title")], spread=True, line=22)
        sheet.add_text(self.headline, "note")
        for label, text in self.about:
            sheet.add_wrapped([Cell(label, "note"), Cell(text, "text")], spread=True)
        sheet.add_text("The methods paragraph and all settings follow the table of epochs.", "link")
        link = sheet.row_count
        sheet.add(*[[]] * bool(self.warnings))
        for warning in self.warnings:
            with sheet.kept_together():
                sheet.add_text(f"Warning: {warning}", "warning")
        sheet.add([])
        with sheet.kept_together():
            sheet.add_heading("Totals by stage")
            sheet.add_header(self.summary)
            sheet.add(self.summary, [])
        if self.epochs.row_count + _ROWS_AROUND_TABLE > workbook.MOST_ROWS:
            sheet.add_text("There are too many epochs for this page. They are on the Epochs sheets.", "note")
        else:
            self._add_epochs(sheet)
        sheet.links[link] = sheet.row_count + 1
        self._add_record(sheet)
        return sheet

    def _add_epochs(self, sheet: Worksheet) -> None:
        tops = []
        for _ in PLOTS:
            with sheet.kept_together():
                tops.append(sheet.row_count + 1)
                sheet.add(*[[]] * (CHART_ROWS + 1))
        totals = self.totals | {"Epoch": "Total", "Stage": None}
        styles = {"Epoch": "plain", "Count": "whole", "Analysed (s)": "tenths"}
        foot = [Cell(totals.get(title), f"total {styles.get(title, 'thousandths')}") for title in self.epochs]
        with sheet.kept_together():
            sheet.add_header(self.epochs)
            header = sheet.row_count
            sheet.add(self.epochs, foot)
        sheet.add([])
        sheet.header_row = header if self.epochs.row_count > _ROWS_ON_A_PAGE else None
        rows = header + 1, header + self.epochs.row_count
        for top, (column, title) in zip(tops, PLOTS.items(), strict=True):
            place = list(self.epochs).index(column) + 1
            few = column == "Count" and not np.nanmax(self.epochs[column], initial=0) > 8  # no ticks at half an event
            sheet.charts.append(
                Chart(f"{title}: {self.subject}", "Epoch", column, place, rows, top, 1 if few else None)
            )

    def _add_record(self, sheet: Worksheet) -> None:
        with sheet.kept_together():
            sheet.add_heading("Methods")
            for part in textwrap.wrap(self.methods.text, _LONGEST_PARAGRAPH, break_on_hyphens=False):
                sheet.add_text(part)
            for reference in self.methods.references:
                sheet.add_text(reference, "note")
        for section in self.sections:
            sheet.add([])
            with sheet.kept_together():
                sheet.add_heading(section.title)
                for label, value, unit in section.rows:
                    cells = [Cell(label, "text"), Cell(value, "text"), *[Cell(unit, "text")] * bool(unit)]
                    sheet.add_wrapped(cells, spread=bool(unit) or isinstance(value, str))
