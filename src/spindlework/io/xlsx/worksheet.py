"""What a worksheet holds, laid out from the top down, and where it breaks into printed pages."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from spindlework.core.table import Table
from spindlework.io.xlsx.cells import Block, Cell, Row, column_letters, column_style, height

ROW_POINTS = 15.0
CHART_ROWS = 15

_PAGE_POINTS = 700.0  # between the margins of Letter, which is shorter than A4
_PAGE_CHARACTERS = 104  # a wider sheet is scaled down, so more of its rows fit
_LETTERS_PER_DIGIT = 1.1  # widths are counted in digits, and running text is narrower
_TALLEST_ROW = 409.0  # Excel's limit


class Chart(NamedTuple):
    """Bars of one column against the sheet's first column. Rows and columns are counted from 1."""

    title: str
    x_title: str
    y_title: str
    column: int
    rows: tuple[int, int]
    top: int
    tick: float | None = None


@dataclass
class Worksheet:
    title: str
    widths: Sequence[float]
    """Of the columns, in characters."""
    is_table: bool = False
    header_row: int | None = None
    """The row that is printed again on each later page."""
    notes: Mapping[int, str] = field(default_factory=dict)
    """On cells of the first row, by column, from 0."""
    blocks: list[Block] = field(default_factory=list)
    row_count: int = 0
    heights: dict[int, float] = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)
    links: dict[int, int] = field(default_factory=dict)
    """The row to which a click on a row leads."""
    breaks: list[int] = field(default_factory=list)
    """The last row of each page that ends early."""
    charts: list[Chart] = field(default_factory=list)

    def add(self, *blocks: Block) -> None:
        self.blocks += blocks
        self.row_count += sum(map(height, blocks))

    def add_wrapped(self, row: Row, *, spread: bool = False, line: float = ROW_POINTS) -> None:
        """A row as tall as its text, which Excel leaves to us. With `spread`, its last cell takes the width left."""
        self.add(row)
        widths, last = list(self.widths), len(row) - 1
        if spread:
            widths[last] = sum(widths[last:]) * _LETTERS_PER_DIGIT * ROW_POINTS / line
            self.merged.append(
                f"{column_letters(last)}{self.row_count}:{column_letters(len(widths) - 1)}{self.row_count}"
            )
        lines = max(_line_count(str(cell.value), int(width)) for cell, width in zip(row, widths, strict=False))
        self.heights[self.row_count] = min(max(lines, 1) * line, _TALLEST_ROW)

    def add_text(self, text: str, style: str = "text") -> None:
        self.add_wrapped([Cell(text, style)], spread=True)

    def add_heading(self, title: str) -> None:
        self.add([Cell(title, "section"), *[Cell(None, "section")] * (len(self.widths) - 1)])

    def add_header(self, table: Table) -> None:
        styles = ("header" if column_style(title, table[title]) == "plain" else "right header" for title in table)
        self.add_wrapped(list(map(Cell, table, styles)))

    @contextmanager
    def kept_together(self) -> Iterator[None]:
        """The rows added inside start a new page, unless they fit on this one."""
        before = self.row_count
        yield
        rows = range(max(self.breaks, default=0) + 1, self.row_count + 1)
        taken = ROW_POINTS * len(rows) + sum(size - ROW_POINTS for row, size in self.heights.items() if row in rows)
        if before >= rows.start and taken > _PAGE_POINTS * max(1, sum(self.widths) / _PAGE_CHARACTERS):
            self.breaks.append(before)


@lru_cache(maxsize=256)  # the pages of a workbook say much the same
def _line_count(text: str, width: int) -> int:
    return len(textwrap.wrap(text, width))
