"""Writing sheets of text, tables and charts as an Excel workbook."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

from spindlework.core.notices import track
from spindlework.core.text import printable
from spindlework.core.threads import one_ahead
from spindlework.io.files import replacing
from spindlework.io.xlsx.cells import column_letters, sheet_xml
from spindlework.io.xlsx.worksheet import CHART_ROWS, ROW_POINTS, Chart, Worksheet

if TYPE_CHECKING:
    import openpyxl

MOST_ROWS = 1_048_576

_LONGEST_TITLE, _LONGEST_CHART_TITLE, _LONGEST_SKIP = 31, 255, 31_999  # Excel's limits
_BLUE, _PALE, _GREY, _AMBER, _CREAM = "1F4E79", "DDE8F3", "595959", "7F4600", "FFF2CC"
_NUMBER_FORMATS = {
    "whole": "0",
    "tenths": "0.0",
    "hundredths": "0.00",
    "thousandths": "0.000",
    "fine": "0.0000",
    "probability": "[<0.0001]0.0E+00;0.0000",
    "general": "General",
    "date": "yyyy-mm-dd hh:mm:ss.000",
    "time": "hh:mm:ss.000",
    "span": "[h]:mm:ss.000",
}
_LARGE_PIECE = 1 << 19  # bytes
_PRINTED_WIDTH = 190  # characters across a landscape page that can still be read


def write_workbook(path: Path, sheets: Sequence[Worksheet]) -> None:
    frame, styles = _frame(sheets)
    numbered = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, start=1)}
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(frame) as source,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            if name not in numbered:
                target.writestr(name, source.read(name))
        pieces = ((name, xml) for name, sheet in numbered.items() for xml in _filled(source.read(name), sheet, styles))
        by_sheet = groupby(one_ahead(pieces), itemgetter(0))  # the next is made while one is compressed
        for _, (name, own) in zip(track(sheets, "Writing the workbook"), by_sheet, strict=True):
            with target.open(name, "w") as part:
                part.writelines(xml for _, xml in own)


def _filled(empty: bytes, sheet: Worksheet, styles: Mapping[str, int]) -> Iterator[bytes]:
    """The XML of a sheet of the frame with its cells, in pieces large enough to be worth passing between threads."""
    before, after = re.split(rb"<sheetData ?/>|<sheetData>.*</sheetData>", empty)
    pieces = [re.sub(rb'<dimension ref="[^"]*"', f'<dimension ref="{_extent(sheet)}"'.encode(), before), b"<sheetData>"]
    for xml in sheet_xml(sheet.blocks, sheet.heights, styles):
        pieces.append(xml)
        if len(xml) > _LARGE_PIECE:
            yield b"".join(pieces)
            pieces = []
    pieces.append(b"</sheetData>")
    if merged := "".join(f'<mergeCell ref="{cells}"/>' for cells in sheet.merged):  # no such sheet has a filter
        pieces.append(f'<mergeCells count="{len(sheet.merged)}">{merged}</mergeCells>'.encode())
    yield b"".join((*pieces, after))


def _extent(sheet: Worksheet) -> str:
    return f"A1:{column_letters(max(1, len(sheet.widths)) - 1)}{sheet.row_count}"


def _sheet_titles(sheets: Sequence[Worksheet]) -> list[str]:
    """Titles that Excel accepts. The tables keep theirs, since other programs look for them."""
    taken, titles = {"history", *(sheet.title.casefold() for sheet in sheets if sheet.is_table)}, []
    for sheet in sheets:
        base = re.sub(r"[\[\]:*?/\\]", "_", printable(sheet.title))
        title = base = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", " ", base)  # Excel would read _x0041_ as A
        copies = 1
        while not sheet.is_table:
            suffix = f" ({copies})" if copies > 1 else ""
            # Excel counts in UTF-16, where an emoji takes two.
            cut = base.encode("utf-16-le")[: 2 * (_LONGEST_TITLE - len(suffix))].decode("utf-16-le", errors="ignore")
            title, copies = (cut.strip(" '") or "Review") + suffix, copies + 1
            if title.casefold() not in taken and not re.fullmatch(r"(?i)(epochs|events) \d+", title):
                break
        taken.add(title.casefold())
        titles.append(title)
    return titles


def _frame(sheets: Sequence[Worksheet]) -> tuple[io.BytesIO, dict[str, int]]:
    """The workbook without its cells, and the number of each style."""
    from openpyxl import Workbook

    book = Workbook()
    book.properties.creator = "Spindlework"
    styles = _register_styles(book.active)
    book.remove(book.active)
    for sheet, title in zip(sheets, _sheet_titles(sheets), strict=True):
        page = book.create_sheet(title)
        _lay_out(page, sheet)
        _set_up_printing(page, sheet)
    frame = io.BytesIO()
    book.save(frame)
    return frame, styles


def _lay_out(page: openpyxl.worksheet.worksheet.Worksheet, sheet: Worksheet) -> None:
    from openpyxl.comments import Comment
    from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
    from openpyxl.worksheet.hyperlink import Hyperlink

    for index, width in enumerate(sheet.widths):
        page.column_dimensions[column_letters(index)].width = width
    page.sheet_format.defaultRowHeight, page.sheet_format.customHeight = ROW_POINTS, True
    page.freeze_panes = "A2"
    page.sheet_view.showGridLines = sheet.is_table
    if sheet.is_table:
        page.auto_filter.ref = _extent(sheet)
    for index, note in sheet.notes.items():
        page.cell(1, index + 1).comment = Comment(note, "Spindlework", height=130, width=360)
    for row, target in sheet.links.items():
        page.cell(row, 1).hyperlink = Hyperlink(f"A{row}", location=f"A{target}")
    for chart in sheet.charts:
        corners = AnchorMarker(0, row=chart.top - 1), AnchorMarker(len(sheet.widths), row=chart.top - 1 + CHART_ROWS)
        page.add_chart(_bars(page, chart), TwoCellAnchor("twoCell", *corners))


def _set_up_printing(page: openpyxl.worksheet.worksheet.Worksheet, sheet: Worksheet) -> None:
    """The paper is left to the printer: the width is scaled to it, and the page breaks suit A4 and Letter alike."""
    from openpyxl.worksheet.page import PageMargins
    from openpyxl.worksheet.pagebreak import Break

    across = math.ceil(sum(sheet.widths) / _PRINTED_WIDTH)
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.fitToWidth, page.page_setup.fitToHeight = across + (across > 2), 0
    page.page_setup.orientation = "landscape" if sheet.is_table else "portrait"
    page.page_margins = PageMargins(left=0.55, right=0.55, top=0.55, bottom=0.65, footer=0.3)
    page.oddFooter.left.text, page.oddFooter.right.text = "&F, &A", "Page &P of &N"
    if sheet.header_row:
        page.print_title_rows = f"{sheet.header_row}:{sheet.header_row}"
    if across > 1 and len(sheet.widths) > 6:
        page.print_title_cols, page.page_setup.pageOrder = "A:C", "overThenDown"  # these say whose row it is
    for row in sheet.breaks:
        page.row_breaks.append(Break(row))


def _register_styles(page: openpyxl.worksheet.worksheet.Worksheet) -> dict[str, int]:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    font = partial(Font, name="Calibri", size=11)
    heading = {"font": font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", fgColor=_BLUE)}
    total = {"font": font(bold=True), "border": Border(top=Side(style="thin"))}
    wrapped = Alignment(horizontal="left", vertical="top", wrap_text=True)
    looks: dict[str, dict[str, object]] = {
        "plain": {"alignment": Alignment(horizontal="left", indent=1)},
        "text": {"alignment": wrapped},
        "title": {"font": font(size=15, bold=True, color=_BLUE), "alignment": wrapped},
        "note": {"font": font(color=_GREY), "alignment": wrapped},
        "link": {"font": font(color=_BLUE, underline="single"), "alignment": wrapped},
        "warning": {"font": font(color=_AMBER), "fill": PatternFill("solid", fgColor=_CREAM), "alignment": wrapped},
        "section": {"font": font(bold=True, color=_BLUE), "fill": PatternFill("solid", fgColor=_PALE)},
        "header": {**heading, "alignment": Alignment(horizontal="left", indent=1, wrap_text=True)},
        "right header": {**heading, "alignment": Alignment(horizontal="right", wrap_text=True)},
        "filter header": {**heading, "alignment": Alignment(horizontal="right", indent=2)},
        "total plain": {**total, "alignment": Alignment(horizontal="right")},
        **{f"total {name}": {**total, "number_format": pattern} for name, pattern in _NUMBER_FORMATS.items()},
        **{name: {"number_format": pattern} for name, pattern in _NUMBER_FORMATS.items()},
    }
    styles = {}
    for row, (name, look) in enumerate(looks.items(), start=1):
        cell = page.cell(row, 1)
        for attribute, value in look.items():
            setattr(cell, attribute, value)
        styles[name] = cell.style_id
    return styles


def _bars(page: openpyxl.worksheet.worksheet.Worksheet, chart: Chart) -> openpyxl.chart.BarChart:
    from openpyxl.chart import BarChart, Reference
    from openpyxl.chart.shapes import GraphicalProperties
    from openpyxl.drawing.line import LineProperties
    from openpyxl.drawing.text import CharacterProperties

    bars, (first, last), heading = BarChart(), chart.rows, printable(chart.title)[:_LONGEST_CHART_TITLE]
    bars.add_data(Reference(page, min_col=chart.column, min_row=first - 1, max_row=last), titles_from_data=True)
    bars.set_categories(Reference(page, min_col=1, min_row=first, max_row=last))
    bars.title, bars.x_axis.title, bars.y_axis.title = heading, chart.x_title, chart.y_title
    for title, size in ((bars.title, 1200), (bars.x_axis.title, 1000), (bars.y_axis.title, 1000)):
        title.overlay = False
        title.tx.rich.p[0].r[0].rPr = CharacterProperties(sz=size, b=title is bars.title)
    bars.x_axis.delete = bars.y_axis.delete = False  # Excel hides the axes otherwise
    bars.x_axis.tickLblSkip = bars.x_axis.tickMarkSkip = min(max(1, round((last - first) / 15)), _LONGEST_SKIP)
    bars.y_axis.number_format, bars.y_axis.scaling.min = "General", 0
    bars.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E0E0E0"))
    bars.series[0].graphicalProperties = GraphicalProperties(solidFill=_BLUE, ln=LineProperties(noFill=True))
    bars.legend, bars.roundedCorners, bars.varyColors = None, False, False
    bars.gapWidth = 30 if last - first < 150 else 0
    bars.y_axis.majorUnit = chart.tick
    return bars
