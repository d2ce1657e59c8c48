"""Tables as plain worksheets."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.notices import warn
from spindlework.core.table import Table
from spindlework.io.xlsx import workbook
from spindlework.io.xlsx.cells import Cell, column_style
from spindlework.io.xlsx.worksheet import Worksheet

_WIDTHS = {"date": 24, "time": 14, "span": 14}


def table_sheets(title: str, table: Table, notes: Mapping[str, str] | None = None) -> list[Worksheet]:
    """One header row and the table's rows, continued on further sheets if Excel can't hold them on one."""
    fitting = workbook.MOST_ROWS - 1
    firsts = range(0, max(1, table.row_count), fitting)
    titles = [title, *(f"{title} {number}" for number in range(2, len(firsts) + 1))]
    if len(titles) > 1:
        warn(f"The {title} table has {table.row_count:,} rows, more than a sheet holds. It continues on {titles[1]}.")
    styles = {name: column_style(name, column) for name, column in table.items()}
    widths = [_width(name, column, styles[name]) for name, column in table.items()]
    noted = {index: notes[name] for index, name in enumerate(table) if notes and name in notes}
    header = [Cell(name, "header" if styles[name] == "plain" else "filter header") for name in table]
    sheets = [Worksheet(name, widths, is_table=True, header_row=1, notes=noted) for name in titles]
    for sheet, first in zip(sheets, firsts, strict=True):
        sheet.add(header, Table({name: column[first : first + fitting] for name, column in table.items()}))
    return sheets


def write_tables(path: Path, tables: Mapping[str, Table]) -> None:
    workbook.write_workbook(path, [sheet for title, table in tables.items() for sheet in table_sheets(title, table)])


def _width(title: str, column: Array, style: str) -> float:
    if column.dtype.kind in "iuf":
        largest = np.abs(column[np.isfinite(column)]).max(initial=0)
        content = (
            11
            if style in ("general", "fine", "probability")
            else len(f"{largest:.0f}") + (1 if style == "whole" else 5)
        )
    else:
        content = _WIDTHS.get(style) or max((len(str(cell)) for cell in set(column.tolist()) if cell), default=0)
    return min(110, max(len(title) + 5, content + 2))  # a header needs room for its filter button
