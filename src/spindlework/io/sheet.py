"""A table from a text file or a workbook: its notes, its titles and its rows."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from spindlework.core.errors import FileError, listing
from spindlework.core.notices import warn
from spindlework.core.recording import looks_like_eeg
from spindlework.core.stages import plain, standard_stage
from spindlework.io import domino, limits
from spindlework.io.clock import parse_moment
from spindlework.io.delimited import WHITE_SPACE, Row, find_separator, split_rows, unguarded
from spindlework.io.files import read_head
from spindlework.io.markup import is_json, refuse_saved_work
from spindlework.io.numbers import parse_integer, parse_number
from spindlework.io.text import peek, read_text
from spindlework.io.titles import SECONDS_PER, Title, read_title
from spindlework.io.xlsx.reading import is_zip, workbook_rows

_HEADER_WITHIN = 300
_POSITION_ENDINGS = (".sfp", ".elc", ".elp", ".hpts", ".xyz", ".loc", ".locs", ".eloc", ".ced", ".csd")
_SUMMARY = re.compile(
    r"(?i)(grand total|totals?|totaux|sum|somme|summe|gesamt\w*|insgesamt|count|number of|nombre|anzahl|mean|average"
    r"|moyenne|mittelwert|durchschnitt|m[eé]diane?|sd|std|stdev|[eé]cart.type|standardabweichung)($|[ :=(])"
)


@dataclass(frozen=True)
class Sheet:
    path: Path
    notes: list[Row]
    """Comments, and whatever stands above the header."""
    titles: list[Title]
    """Empty if there is no header."""
    rows: list[Row]
    separator: str = ""

    @property
    def width(self) -> int:
        """The usual number of cells in a row, not counting empty ones at its end."""
        return _usual_width(self.rows)

    @property
    def note_lines(self) -> list[str]:
        return [(self.separator or " ").join(row.cells) for row in self.notes]

    @property
    def unknown_header(self) -> Row | None:
        """The row above a table with no known title, if it has the shape of a header."""
        above = [row for row in self.notes if self.rows and row.line < self.rows[0].line and not row.is_comment]
        shaped = above and not self.titles and sum(map(bool, above[-1].cells)) == self.width > 1
        return above[-1] if shaped and not above[-1].cells[0].endswith(":") else None

    def report_title(self) -> None:
        """With no header, a line that touches the first row may be a damaged row."""
        above = [row for row in self.notes if self.rows and row.line == self.rows[0].line - 1 and not row.is_comment]
        if above and not self.titles and not re.search(r"^\[|:( |$)", above[0].cells[0]):
            text = shown(" ".join(above[0].cells))
            warn(f"{self.path.name}, line {above[0].line}: {text} is taken as a title, not as a row.")

    def require_even_rows(self, *, open_ended: bool = False) -> None:
        """More cells than titles means that a separator stands inside a value, which only free text at the end may."""
        width = len(self.titles)
        for row in self.rows:
            if any(row.cells[width:]) and not open_ended:
                raise self.fault(row.line, f"it has {len(row.cells)} cells, where the table has {width} columns")
            if any(row.cells[width:]) and self.separator == "," and row.cells[width - 1].isdecimal():
                raise self.fault(row.line, "commas seem to part both cells and decimals", "Save it with semicolons.")

    def with_roles(self, roles: list[str]) -> Self:
        """A table that has no known header, with these roles for its columns."""
        header = self.unknown_header or Row(0, [])
        titles = [Title(header.cell(at) or f"column {at + 1}", role) for at, role in enumerate(roles)]
        return replace(self, titles=titles)

    def text(self, row: Row, column: int | None) -> str:
        """A cell as a label. Workbooks need no guard against formulas, so their cells are taken as they are."""
        return unguarded(row.cell(column)) if self.separator else row.cell(column)

    def columns(self, role: str) -> list[int]:
        """The columns with a role, the likeliest first."""
        found = [column for column, title in enumerate(self.titles) if title.role == role]
        return sorted(found, key=lambda column: (self.titles[column].scale == 0, self.titles[column].rank))

    def column(self, role: str) -> int | None:
        return next(iter(self.columns(role)), None)

    def fault(self, line: int, problem: str, remedy: str = "Correct or remove that line.") -> FileError:
        return line_fault(self.path, line, problem, remedy)


def line_fault(path: Path, line: int, problem: str, remedy: str = "Correct or remove that line.") -> FileError:
    return FileError(f"{path}, line {line}: {problem}. {remedy}")


def shown(cell: str) -> str:
    """A cell for a message."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")


def is_time(cell: str) -> bool:
    return parse_number(cell) is not None or parse_moment(cell) is not None


def read_sheet(path: Path, preferred: str | None = None) -> Sheet:
    """`preferred` names the sheet of a workbook to take in place of the first."""
    head = read_head(path)
    _refuse_side_file(path, head)
    if is_zip(head):
        separator, source = "", workbook_rows(path, preferred)
    else:
        text = read_text(path)
        limits.require_within(path, max(text.count("\n"), text.count("\r")), limits.ROWS, "lines")
        separator = ";" if domino.is_domino(text) else find_separator(text, path)
        limits.require_within(path, 0 if separator == WHITE_SPACE else text.count(separator), limits.CELLS, "cells")
        source = split_rows(text, separator, path)
    rows, cells = [], 0
    for row in source:
        rows.append(row)
        cells += len(row.cells)
        limits.require_within(path, cells, limits.CELLS, "cells")
        if len(row.cells) > limits.COLUMNS:
            limits.require_within(path, len(row.cells), limits.COLUMNS, f"columns in line {row.line}")
    if separator == WHITE_SPACE:
        rows = [row._replace(cells=rejoined(row.cells)) for row in rows]
    elif rows and domino.is_domino(rows[0].cells[0]):
        rows = domino.with_header(rows)
    if path.suffix.lower() in _POSITION_ENDINGS or _lists_positions(rows):
        raise FileError(f"{path} holds electrode positions, not stages or events. Give it as the file of positions.")
    return _arranged(path, _with_starred_notes(_without_margin(rows)), separator)


def _refuse_side_file(path: Path, head: bytes) -> None:
    if re.match(r"(?i)\s*Brain ?Vision .*Marker File", peek(head)):
        raise FileError(f"{path} counts samples, and their rate is in {path.stem}.vhdr. Put that file beside it.")
    refuse_saved_work(path, head)
    if is_json(head):
        raise FileError(
            f"{path} is JSON, not a table. If it is the sidecar of a BIDS table, open the .tsv file itself."
        )


def _lists_positions(rows: list[Row]) -> bool:
    """Titles x and y with no time, or electrodes that each come once, with numbers on both sides of 0."""
    top = [[plain(cell).partition("(")[0] for cell in row.cells] for row in rows[:3]]
    if titles := next((cells for cells in top if {"x", "y"} <= {*cells}), None):
        return not any(read_title(cell).role in ("onset", "stage", "epoch") for cell in titles)
    placed = [row.cells for row in rows[:300] if 3 <= len(row.cells) <= 5 and any(map(looks_like_eeg, row.cells))]
    names = {next(filter(looks_like_eeg, cells)) for cells in placed}
    negative = any((parse_number(cell) or 0) < 0 for cells in placed for cell in cells)
    titled = any(read_title(cell).role == "onset" for cells in top for cell in cells)
    return negative and not titled and len(names) == len(placed) > max(2, len(rows[:300]) / 2)


def frame_as_sheet(csv: str) -> Sheet:
    """A pandas DataFrame, from the CSV that it gives."""
    return _arranged(path := Path("The table"), list(split_rows(csv, ",", path)), ",")


def _without_margin(rows: list[Row]) -> list[Row]:
    """A table that starts in column C of a spreadsheet is moved to the left."""
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows[-_HEADER_WITHIN:]), default=0)
    if not margin or any(any(row.cells[:margin]) for row in rows):
        return rows
    return [row._replace(cells=row.cells[margin:]) for row in rows]


def _with_starred_notes(rows: list[Row]) -> list[Row]:
    """Visbrain's notes are comments even in quotes, and in a workbook."""
    if not any(re.match(r"(?i)\*(Duration_sec|Datafile)", row.cells[0]) for row in rows[:5]):
        return rows
    top = [
        Row(row.line, [row.cells[0][1:], *row.cells[1:]], True) if row.cells[0][:1] == "*" else row for row in rows[:9]
    ]
    return top + rows[9:]


def rejoined(words: list[str]) -> list[str]:
    """Where spaces part the cells, put together what belongs in one: 'Onset (s)', a date and its time, 'Stage 2'."""
    cells = words[:1]
    for word in filter(None, words[1:]):
        both = f"{cells[-1]} {word}"
        stage = cells[-1].lower() in ("sleep", "stage", "sleep stage", "stade", "stadium") and len(word) < 6
        if word[0] in "([" or stage or (word[0] not in "+-" and (":" in word or word.isalpha()) and parse_moment(both)):
            cells[-1] = both
        else:
            cells.append(word)
    return cells


def _arranged(path: Path, rows: list[Row], separator: str) -> Sheet:
    if len(rows) > 1 and not rows[0].cells[0] and numbers_columns(rows[0].cells[1:]):
        rows = rows[1:]
    width = _usual_width([row for row in rows if not row.is_comment])
    header = _header_index(rows, width)
    if header is None:
        first = next((index for index, row in enumerate(rows) if _opens_the_body(row, width)), 0)
        titles = []
    else:
        first, titles = header + 1, [read_title(cell) for cell in rows[header].cells]
        if first < len(rows) and (units := _units(rows[first], titles, rows[min(first + 1, len(rows) - 1)])):
            first += 1
            titles = [title._replace(scale=units.get(column, title.scale)) for column, title in enumerate(titles)]
    notes = rows[: first if header is None else header] + [row for row in rows[first:] if row.is_comment]
    repeated = None if header is None else rows[header].cells  # as at the top of each printed page
    body = [row for row in rows[first:] if not row.is_comment and row.cells != repeated]
    commented = (row for row in rows[first:] if row.is_comment and len(row.cells) == width)
    if row := next(
        (row for row in commented if any(is_time(cell) or standard_stage(cell) for cell in row.cells)), None
    ):
        warn(f"{path.name}, line {row.line}: it looks like a row, but starts as a comment. It is left out.")
    counted = (
        len(row.cells) - 1 == len(titles) and parse_integer(row.cells[0]) == at for at, row in enumerate(body, 1)
    )
    if titles and separator == WHITE_SPACE and len(body) > 1 and all(counted):  # R gives its row numbers no title
        titles = [Title(""), *titles]
    body = _without_summary(path, body, by_channel=bool(titles) and titles[0].role == "channel")
    return Sheet(path, notes, titles, body, separator)


def numbers_columns(cells: list[str]) -> bool:
    """Whether cells read 0, 1, 2, as pandas titles columns that have no name."""
    return bool(cells) and cells == [str(number) for number in range(len(cells))]


def _without_summary(path: Path, body: list[Row], *, by_channel: bool) -> list[Row]:
    """Totals and means below the rows, or above them as Wonambi has it. A word that repeats is a label."""
    counts = Counter(row.cells[0] for row in body)
    filled = min((sum(map(bool, row.cells)) for row in body[:200] if not _SUMMARY.match(row.cells[0])), default=0)

    def sums_up(row: Row) -> bool:
        if by_channel and sum(map(bool, row.cells)) >= filled and not row.cells[0].lower().startswith("total"):
            return False  # a channel may well be called 'Average'
        return bool(_SUMMARY.match(next(filter(None, row.cells)))) and (not row.cells[0] or counts[row.cells[0]] == 1)

    first = next((at for at, row in enumerate(body) if not sums_up(row)), 0)
    stop = next((at + 1 for at in reversed(range(len(body))) if not sums_up(body[at])), len(body))
    if left_out := body[:first] + body[stop:]:
        names = listing((shown(next(filter(None, row.cells))) for row in left_out), 6)
        warn(f"{path.name}, line {left_out[0].line}: the summary ({names}) is left out.")
    return body[first:stop]


def _usual_width(rows: list[Row]) -> int:
    sample = rows[: 2 * _HEADER_WITHIN]
    sample = [row for row in sample if _opens_the_body(row, 1)] or sample
    widths = Counter(max(column for column, cell in enumerate(row.cells) if cell) + 1 for row in sample)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _header_index(rows: list[Row], width: int) -> int | None:
    """The row, above the first that holds a number, whose cells name the most columns that we know."""
    best, most, timed = None, 0, 0
    from_visbrain = any(row.is_comment and row.cells[0].lower() == "duration_sec" for row in rows[:20])
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        if any(map(is_time, row.cells)):
            timed += not row.is_comment and is_time(row.cells[0]) and len(row.cells) >= width
            if timed > 2 or (best is not None and not row.is_comment and most > 1):
                break
            continue
        roles = {read_title(cell).role for cell in row.cells if not standard_stage(cell)} - {""}
        fits = len(row.cells) >= width - 1 and (len(row.cells) > 1 or width == 1) and not row.cells[0].endswith(":")
        in_body = any(_opens_the_body(above, width) for above in rows[max(0, index - 2) : index]) and len(roles) < 2
        repeats = best is not None and rows[best].cells == row.cells
        is_a_note = row.is_comment and (from_visbrain or (len(row.cells) == 2 and len(roles) < 2))  # '*Scorer  Ann'
        if (fits or len(roles) > 1) and roles and len(roles) >= most and not (in_body or repeats or is_a_note):
            best, most = index, len(roles)
    return best


def _opens_the_body(row: Row, width: int) -> bool:
    if row.is_comment or row.cells[0].endswith(":"):
        return False
    if is_time(row.cells[0]) and (len(row.cells) <= width + 1 or width > 1 or is_time(row.cells[1])):
        return True
    staged_or_timed = any(map(standard_stage, row.cells)) or (width > 1 and any(map(is_time, row.cells)))
    return staged_or_timed and len(row.cells) >= width and (width == 1 or sum(map(bool, row.cells)) <= width + 1)


def _units(row: Row, titles: list[Title], below: Row) -> dict[int, float | None]:
    """The units of a row such as '[],[],[s]' under the header; nothing for any other row."""
    bare = [plain(cell.strip("[]()")) for cell in row.cells]
    bracketed = all(re.fullmatch(r"(\[.*\]|\(.*\))?", cell) for cell in row.cells)
    over_numbers = any(cell and is_time(below.cell(at)) for at, cell in enumerate(row.cells))
    in_words = over_numbers and any(title.role for title in titles) and not any(map(is_time, row.cells))
    judged = [unit for unit, title in zip(bare, titles, strict=False) if title.role] if in_words else bare  # not 'uV^2'
    if not bracketed and not (
        len(bare) > 1 and all(unit in SECONDS_PER or unit in ("", "hh:mm:ss") for unit in judged)
    ):
        return {}
    return {column: SECONDS_PER[unit] for column, unit in enumerate(bare) if unit in SECONDS_PER} or {-1: None}
