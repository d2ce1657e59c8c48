"""A manifest's sheet in an .xlsx workbook, as the person who wrote it sees it."""

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from spindlework.core.stages import plain
from spindlework.io import limits
from spindlework.io.delimited import Row
from spindlework.io.sheet import line_fault
from spindlework.io.xlsx.reading import as_text, open_workbook

if TYPE_CHECKING:
    from openpyxl.cell import ReadOnlyCell
    from openpyxl.worksheet.worksheet import Worksheet

_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def manifest_rows(path: Path) -> list[Row]:
    """Those of the sheet Manifest, or else of the first that has the title recording."""
    with open_workbook(path) as book, open_workbook(path, formulas=True) as typed:
        named = [sheet for sheet in book.worksheets if plain(sheet.title) == "manifest"]
        shown = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
        sheet = next(iter(named or filter(_has_title, shown)), book.worksheets[0])
        rows = list(_rows(sheet, typed[sheet.title], path))
        _fill_merged(rows, sheet.title, path)
        return rows


def _has_title(sheet: "Worksheet") -> bool:
    sheet.reset_dimensions()  # some programs state a wrong size, and openpyxl would stop there
    return any(
        plain(as_text(value)) == "recording" for row in sheet.iter_rows(max_row=50, values_only=True) for value in row
    )


def _rows(results: "Worksheet", formulas: "Worksheet", path: Path) -> Iterator[Row]:
    results.reset_dimensions()
    formulas.reset_dimensions()
    count = 0
    for line, (cells, typed) in enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        count += len(cells)
        limits.require_within(path, line, limits.ROWS, "rows")
        limits.require_within(path, count, limits.CELLS, "cells")
        for cell, source in zip(cells, typed, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                remedy = "Open the workbook in Excel and save it again."
                raise line_fault(path, line, f"the formula in {cell.coordinate} has no saved result", remedy)
        if any(texts := [_shown(cell) for cell in cells]):
            yield Row(line, texts)


def _shown(cell: "ReadOnlyCell") -> str:
    if isinstance(cell.value, datetime) and cell.value.year > 1900:
        return cell.value.isoformat(" ").removesuffix(" 00:00:00")
    text = as_text(cell.value)
    padded = text.isdecimal() and cell.data_type == "n" and re.fullmatch("0+", cell.number_format)
    return text.zfill(len(cell.number_format)) if padded else text


def _fill_merged(rows: list[Row], title: str, path: Path) -> None:
    """A cell that is merged down several rows holds for each, though the file has it in the first alone."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    by_line, count = {row.line: row for row in rows}, 0
    with path.open("rb") as file:  # a read-only sheet doesn't list its merged cells
        reader = ExcelReader(file, read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_workbook()
        part = next(link.target for sheet, link in reader.parser.find_sheets() if sheet.name == title)
        merged = _MERGED.findall(reader.archive.read(part))
    for area in merged:
        column, top, _, bottom = range_boundaries(area.decode())
        if top in by_line and (text := by_line[top].cell(column - 1)):
            count += bottom - top + column
            limits.require_within(path, count, limits.CELLS, "cells")
            for cells in (by_line[line].cells for line in range(top + 1, bottom + 1) if line in by_line):
                cells += [""] * (column - len(cells))
                cells[column - 1] = text
