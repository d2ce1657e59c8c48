"""A manifest: a table with one row for each recording, and any columns of the user's own."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.errors import FileError
from spindlework.core.stages import plain
from spindlework.core.table import Table
from spindlework.detect.levels import NO_REFERENCE, REFERENCE_FILES
from spindlework.io import limits
from spindlework.io.delimited import Row, plain_spaces, unguarded, write_table
from spindlework.io.files import as_path, read_head
from spindlework.io.sheet import line_fault, shown
from spindlework.io.text import HEAD_BYTES, peek, read_text
from spindlework.io.xlsx.reading import is_zip
from spindlework.session.storage.values import absolute, relative
from spindlework.study.spreadsheet import manifest_rows

Cell = str | float | None

_ROLES = {"recording": "recording", "hypnogram": "hypnogram", "channels": "channels", "channel": "channels"}
_ROLES |= {"stagechannel": "stage_channel", "channel(s)": "channels"}
_ROLES |= dict.fromkeys(("hypnograms", "hypnogramfile", "hypnogrampath"), "hypnogram")
_ROLES |= {plain(name): name for name in NO_REFERENCE}
_BLANKS = ("", "NA", "n/a", "N/A", "#N/A", "NaN")
"""As R, BIDS, Excel and MATLAB write a missing value."""
_TITLE = re.compile(r'(?im)(?:^|([,;\t]))[" ]{0,9}recording[" ]{0,9}([,;\t\r]|$)')
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d{1,20})?(e-\d\d)?", re.ASCII)
_UNCLEAR_NUMBER = re.compile(r"-?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Member:
    """One recording of a study."""

    recording: Path
    hypnogram: Path | None = None
    channels: tuple[str, ...] | None = None
    stage_channel: str | None = None
    columns: Mapping[str, Cell] = field(default_factory=dict)
    """The user's own, such as subject and dose."""
    reference: Mapping[str, str] = field(default_factory=dict)
    """Settings of Detect that say where this recording's threshold is taken from."""


def cell_text(cell: Cell) -> str:
    return "" if cell is None else cell if isinstance(cell, str) else f"{cell:.15g}"


def as_column(cells: Sequence[Cell]) -> Array:
    """Numbers with NaN for a blank, or else objects. Equal texts share one, since a study has millions of them."""
    kinds = set(map(type, cells))
    if kinds <= {int, float, type(None)} and kinds != {type(None)}:
        return np.array(cells, dtype=np.int64 if kinds == {int} else np.float64)
    return np.array([sys.intern(cell) if isinstance(cell, str) else cell for cell in cells], dtype=object)


def own_titles(members: Iterable[Member]) -> list[str]:
    return list(dict.fromkeys(title for member in members for title in member.columns))


def write_manifest(path: Path, members: Sequence[Member]) -> None:
    rows = [
        {
            "recording": relative(member.recording, path.parent),
            "hypnogram": relative(member.hypnogram, path.parent),
            "channels": ",".join(member.channels or ()),
            "stage channel": member.stage_channel,
            **{
                name.replace("_", " "): relative(Path(text), path.parent) if name in REFERENCE_FILES else text
                for name, text in member.reference.items()
            },
            **member.columns,
        }
        for member in members
    ]
    titles = list(dict.fromkeys(title for row in rows for title in row))
    write_table(Table({title: np.array([row.get(title) for row in rows], dtype=object) for title in titles}), path)


def is_manifest(path: Path) -> bool:
    """Any workbook, or a text table that names recordings. Other text files may be signals."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        with suppress(FileError):
            text = peek(read_head(path, HEAD_BYTES))
            return bool(_TITLE.search(text) or len(re.findall(r"(?i)\.(edf|bdf|smrx?)\b", text)) > 1)
    return path.suffix.lower() == ".xlsx"


def read_manifest(path: Path) -> list[Member]:
    """Paths in it are relative to its own folder."""
    rows = (manifest_rows(path) if is_zip(read_head(path)) else _text_rows(path)) or [Row(1, [])]
    header, *rows = rows[next((index for index, row in enumerate(rows) if "recording" in map(plain, row.cells)), 0) :]
    titles = _titles(path, header, rows)
    roles = {_ROLES[plain(title)]: column for column, title in titles.items() if plain(title) in _ROLES}
    if not rows:
        raise FileError(f"{path} lists no recordings. Put one on each row, under the title recording.")
    others = (column for column in titles if column not in roles.values())
    own = {titles[column]: _typed([row.cell(column) for row in rows]) for column in others}
    entries: list[Member] = []
    lines: dict[tuple[object, ...], int] = {}
    for index, row in enumerate(rows):
        recording, hypnogram, channels, stage_channel = (
            _setting(row.cell(roles.get(role))) for role in ("recording", "hypnogram", "channels", "stage_channel")
        )
        if not recording:
            raise line_fault(path, row.line, "it names no recording")
        reference = {name: text for name in NO_REFERENCE if (text := _setting(row.cell(roles.get(name))))}
        entry = Member(
            _place(recording, path),
            _place(hypnogram, path) if hypnogram else None,
            tuple(filter(None, map(str.strip, re.split(r"[,;]", plain_spaces(channels))))) or None,
            stage_channel or None,
            {title: cells[index] for title, cells in own.items()},
            reference | {name: str(_place(reference[name], path)) for name in REFERENCE_FILES if name in reference},
        )
        first = lines.setdefault((entry.recording, entry.hypnogram, entry.channels, entry.stage_channel), row.line)
        if first != row.line:
            raise line_fault(path, row.line, f"it has the same recording, hypnogram and channels as line {first}")
        entries.append(entry)
    return entries


def _text_rows(path: Path) -> list[Row]:
    """A header that has the title recording shows the separator."""
    text = read_text(path)
    titled = _TITLE.search(text)
    separator = (titled and (titled[1] or titled[2].strip("\r"))) or "\t"
    limits.require_within(path, text.count(separator) + text.count("\n"), limits.CELLS, "cells")
    # No line is a comment: //server/share and a subject #12 would pass for one.
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        rows = (Row(reader.line_num, [unguarded(cell.strip()) for cell in cells]) for cells in reader)
        return [row for row in rows if any(row.cells)]
    except csv.Error as error:
        raise line_fault(path, reader.line_num, "a quotation mark is not closed, or a cell is too long") from error


def _titles(path: Path, header: Row, rows: list[Row]) -> dict[int, str]:
    titles = {column: title for column, title in enumerate(header.cells) if title}
    meanings = [_ROLES.get(plain(title), title) for title in titles.values()]
    if "recording" not in meanings:
        raise FileError(f"{path} is no manifest: it has no column titled recording. Add a first row of titles.")
    if twice := [meaning for meaning, count in Counter(meanings).items() if count > 1]:
        raise line_fault(path, header.line, f"two columns are titled {twice[0]}", "Rename one of them.")
    numbered = all(row.cell(0).isdecimal() for row in rows)  # R and pandas number the rows under no title
    for row in rows:
        if stray := [
            cell for column, cell in enumerate(row.cells) if cell and column not in titles and (column or not numbered)
        ]:
            remedy = 'Give its column a title, or put quotes around a list such as "C3,C4".'
            raise line_fault(path, row.line, f"{shown(stray[0])} stands under no title", remedy)
    return titles


def _setting(cell: str) -> str:
    """Windows' "Copy as path" puts quotes around a name."""
    text = cell.strip().strip('"')
    return "" if text in _BLANKS else text


def _place(text: str, manifest: Path) -> Path:
    """A manifest that was written on Windows works elsewhere too."""
    return absolute(as_path(text.replace("\\", "/")), manifest.parent)


def _typed(cells: list[str]) -> list[Cell]:
    """A column becomes numbers only if that loses nothing: 007 stays text, and so do 1.1 and 1.10 side by side."""
    filled = set(cells) - set(_BLANKS)
    if filled and all(_NUMBER.fullmatch(cell) and not _UNCLEAR_NUMBER.fullmatch(cell) for cell in filled):
        numbers = {cell: float(cell.replace(",", ".")) for cell in filled}
        if len(set(numbers.values())) == len(filled):
            return [numbers.get(cell) for cell in cells]
    return [cell or None for cell in cells]
