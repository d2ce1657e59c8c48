"""The cells of a worksheet as XML.

openpyxl lays out the workbook, its styles and its charts. It spends some 10 µs on a cell, though, and takes text that
starts with = for a formula, so the cells are written here, where text can only be text.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.table import Table
from spindlework.core.units import EXCEL_DAY_ZERO

_LONGEST_TEXT = 32_767
_ROWS_AT_ONCE = 3_000
_DAY = timedelta(days=1)
_FIRST_DATE = datetime(1900, 3, 1)  # Excel shows an earlier one a day off, or as ####
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_SURROGATES = re.compile("[\ud800-\udfff]")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_TIME_STYLES = ((date, "date"), (time, "time"), (timedelta, "span"))
Value = bytes | str | float | date | time | timedelta | None


class Cell(NamedTuple):
    value: Value
    style: str = "plain"


Row = Sequence[Cell]
Block = Row | Table
"""One row, or the body of a table."""


def column_letters(index: int) -> str:
    """0 is A."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def height(block: Block) -> int:
    return block.row_count if isinstance(block, Table) else 1


def column_style(title: str, column: Array) -> str:
    """How many decimals a column shows. The cells hold them all."""
    if column.dtype.kind in "iu":
        return "whole"
    if column.dtype.kind != "f":
        return _own_style(next((cell for cell in column.tolist() if cell is not None), None))
    finite = np.abs(column[np.isfinite(column)])
    if np.array_equal(finite, np.floor(finite)):
        return "whole" if "(" not in title else "tenths"
    if title.endswith("(s)"):
        return "thousandths"
    if title.split(" (")[0] == "p":
        return "probability"
    if np.median(finite[finite > 0]) < 0.1:
        return "general"
    # A column without a unit may hold measures of any size.
    return "fine" if "(" not in title and finite[finite > 0].min() < 0.01 else "hundredths"


def _own_style(value: object) -> str:
    return next((style for kind, style in _TIME_STYLES if isinstance(value, kind)), "plain")


def sheet_xml(blocks: Sequence[Block], heights: Mapping[int, float], styles: Mapping[str, int]) -> Iterator[bytes]:
    """`heights` holds the points of the rows that are taller than usual, by number."""
    number = 1
    for block in blocks:
        if isinstance(block, Table):
            yield from _table_xml(block, number, styles)
        else:
            size = f' ht="{heights[number]:g}" customHeight="1"' if number in heights else ""
            cells = (
                f'<c r="{column_letters(index)}{number}" s="{styles[cell.style]}"{_content(cell.value)}'
                for index, cell in enumerate(block)
            )
            yield f'<row r="{number}"{size}>{"".join(cells)}</row>'.encode()
        number += height(block)


def _table_xml(table: Table, first_row: int, styles: Mapping[str, int]) -> Iterator[bytes]:
    """A row is its number, over and over, between pieces that depend only on a cell's value."""
    openings = [*(f'<c r="{column_letters(index)}' for index in range(len(table))), "</row>"]
    looks = {name: f'" s="{number}"' for name, number in styles.items()}
    shown = [looks[column_style(title, column)] for title, column in table.items()]
    for first in range(0, table.row_count, _ROWS_AT_ONCE):
        count = min(table.row_count - first, _ROWS_AT_ONCE)
        pieces = [['<row r="'] * count, [f'">{openings[0]}'] * count]
        for column, look, following in zip(table.values(), shown, openings[1:], strict=True):
            part, numeric = column[first : first + count], column.dtype.kind in "iuf"
            pieces.append(_numbers(part, look, following) if numeric else _others(part.tolist(), looks, following))
        numbers = map(str, range(first_row + first, first_row + first + count))
        yield "".join(map(str.join, numbers, zip(*pieces, strict=True))).encode()


def _numbers(column: Array, before: str, after: str) -> list[str]:
    """Each value as XML between two texts. Most columns repeat a few values, and each is worked out once."""
    distinct, places = np.unique(column, return_inverse=True)
    line = f"{before}><v>{_pattern(distinct)}</v></c>{after}\n"
    texts = (line * len(distinct) % tuple(distinct.tolist())).split("\n")[:-1]
    cells = np.where(np.isfinite(distinct), np.array(texts, dtype=object), f"{before}/>{after}")
    return list(cells[places].tolist())


def _pattern(numbers: Array) -> str:
    """Excel keeps 15 digits. Python writes 14 much sooner, and they say all about a number with few decimals."""
    if numbers.dtype.kind != "f":
        return "%d"
    finite = numbers[np.isfinite(numbers)].astype(np.float64)
    return "%.14g" if np.abs(finite).max(initial=0) < 1e6 and np.array_equal(finite.round(8), finite) else "%.15g"


def _others(values: list[Value], looks: Mapping[str, str], after: str) -> list[str]:
    """The same for values of any kind, each in its own style."""
    kinds = dict(zip(map(type, values), values, strict=True))
    before = {kind: looks[_own_style(value)] for kind, value in kinds.items()}
    if kinds.keys() <= {str, type(None)}:
        known = {value: f"{looks['plain']}{_content(value)}{after}" for value in set(values)}
        return list(map(known.__getitem__, values))
    return [f"{before[type(value)]}{_content(value)}{after}" for value in values]


def _content(value: Value) -> str:
    """What follows a cell's place and style."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    elif isinstance(value, time):
        value = (datetime.combine(EXCEL_DAY_ZERO, value) - EXCEL_DAY_ZERO) / _DAY
    elif isinstance(value, timedelta):
        value /= _DAY
    elif isinstance(value, date):
        value = value if isinstance(value, datetime) else datetime.combine(value, time())
        value = value.isoformat(" ", "milliseconds") if value < _FIRST_DATE else (value - EXCEL_DAY_ZERO) / _DAY
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v></c>'
    if isinstance(value, str):
        return f' t="inlineStr">{_text(value)}</c>' if value else "/>"
    return f"><v>{value:.16g}</v></c>" if value is not None and math.isfinite(value) else "/>"


@lru_cache(maxsize=1024)
def _text(text: str) -> str:
    escaped = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", _SURROGATES.sub("\ufffd", text[:_LONGEST_TEXT]))
    spacing = "" if text.split() == text.split(" ") else ' xml:space="preserve"'
    return f"<is><t{spacing}>{escaped.translate(_ENTITIES)}</t></is>"
