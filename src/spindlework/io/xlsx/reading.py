"""The cells of an .xlsx workbook, as text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from spindlework.core.errors import FileError, SpindleworkError
from spindlework.core.stages import standard_stage
from spindlework.core.units import format_elapsed
from spindlework.io import limits
from spindlework.io.delimited import Row, plain_spaces
from spindlework.io.files import reading
from spindlework.io.markup import guarded_parser

_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff]|007[Ff]|FFF[EF])_")


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def workbook_rows(path: Path, preferred: str | None = None) -> Iterator[Row]:
    """The rows of the sheet `preferred` with its continuations ('Events 2'), or else of the first with data."""
    with open_workbook(path) as book:
        named = [sheet for sheet in book.worksheets if re.fullmatch(rf"(?i){preferred}( \d+)?", sheet.title)]
        if preferred and named:
            for number, sheet in enumerate(named):
                yield from _rows(sheet, path, skip=1 if number else 0)
        else:
            filled = (sheet for sheet in book.worksheets[:20] if _holds_data(sheet, path))
            yield from _rows(next(filled, book.worksheets[0]), path, skip=0)


@contextmanager
def open_workbook(path: Path, *, formulas: bool = False) -> Iterator[Any]:
    """A read-only workbook of openpyxl, whose cells hold the results of formulas, or else the formulas."""
    import openpyxl

    # openpyxl goes by the ending when given a name, and leaves the file open, which locks it on Windows.
    with reading(path), path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it would not save
        try:
            _check_parts(zipfile.ZipFile(file), path)
            yield openpyxl.load_workbook(file, read_only=True, data_only=not formulas, keep_links=False)
        except SpindleworkError:
            raise
        except Exception as error:  # openpyxl has no error type of its own for a damaged file
            raise FileError(f"{path} is not a whole .xlsx workbook. Open it in Excel and save it again.") from error


def _check_parts(archive: zipfile.ZipFile, path: Path) -> None:
    """openpyxl builds whole trees of some parts, so their size and nesting are checked before it sees them."""
    parts = archive.infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise FileError(f"{path} is a zip archive or a document, not an .xlsx workbook. Unpack it, or save it as CSV.")
    limits.require_within(path, len(parts), 20_000, "parts")
    limits.require_size(path, sum(part.file_size for part in parts), limits.WORKBOOK_BYTES, "unpacked content")
    for part in parts:
        if part.file_size > 4 * limits.MB:
            packing = part.file_size / max(1, part.compress_size)
            limits.require_within(path, packing, 200, "times its size when unpacked")
        content = archive.read(part)
        is_xml = content[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \r\n\t")[:1] in (b"<", b"")
        if is_xml and not part.filename.endswith(".vml"):
            most = limits.CELLS if "worksheets/" in part.filename else limits.XML_ELEMENTS
            limits.require_within(path, content.count(b"<") - content.count(b"</"), most, "XML elements")
            guarded_parser(path, most).Parse(content)


def _holds_data(sheet: Any, path: Path) -> bool:  # noqa: ANN401 (openpyxl is untyped)
    """Whether a sheet is more than a cover with a few notes."""
    rows = list(islice(_rows(sheet, path, skip=0), 20))
    cells = [cell for row in rows for cell in row.cells]
    return len(rows) == 20 or any(re.match(r"[-+]?\d[\d.,:/T -]*$", cell) or standard_stage(cell) for cell in cells)


def _rows(sheet: Any, path: Path, skip: int) -> Iterator[Row]:  # noqa: ANN401
    sheet.reset_dimensions()  # some programs state a wrong size, and openpyxl would stop there
    count = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        count += len(values)
        limits.require_within(path, line, limits.ROWS, "rows")
        limits.require_within(path, count, limits.CELLS, "cells")
        if line > skip and values.count(None) < len(values) and any(cells := [as_text(value) for value in values]):
            while not cells[-1]:
                cells.pop()
            yield Row(line, cells)


def as_text(value: object) -> str:
    if isinstance(value, timedelta):
        return format_elapsed(value.total_seconds(), 3)
    if isinstance(value, datetime) and value.year <= 1900:  # a time of day that ran past 24:00
        return value.time().isoformat()
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, str):  # openpyxl leaves Excel's escapes for control characters in place
        return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), plain_spaces(value).strip(" "))
    return "" if value is None else str(value)
