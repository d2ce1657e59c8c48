"""Any table with a stage column, and either times or one row per epoch."""

from dataclasses import replace

from spindlework.core.errors import FileError, OpenQuestion, listing
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.stages import SLEEP, UNSCORED, plain, standard_stage
from spindlework.io import limits
from spindlework.io.delimited import unguarded
from spindlework.io.entries import table_entries
from spindlework.io.hypnograms.bids import level_codes, read_levels
from spindlework.io.hypnograms.end_times import read_end_times
from spindlework.io.hypnograms.listed import from_entries, stages_among
from spindlework.io.hypnograms.request import Request, Value
from spindlework.io.hypnograms.values import read_values
from spindlework.io.numbers import parse_integer, parse_number
from spindlework.io.sheet import Sheet, is_time, shown
from spindlework.io.timed_rows import with_titles
from spindlework.io.titles import Title


def read_table(sheet: Sheet, request: Request) -> Hypnogram:
    if not sheet.rows:
        raise FileError(f"{sheet.path} holds no sleep stages. Check that it is the right file.")
    if sheet.width == 1 and len([title for title in sheet.titles if title.text]) <= 1:
        return read_values(sheet, request)
    if not sheet.titles:
        if sheet.width == 2 and not is_time(sheet.rows[0].cells[0]) and is_time(sheet.rows[0].cell(1)):
            return read_end_times(sheet, request, 0, 1)
        sheet = _with_implied_titles(sheet)
    column = _stage_column(sheet, request)
    levels = read_levels(sheet.path, sheet.titles[column].text)
    request = request.knowing(level_codes(levels))
    if sheet.column("onset") is not None:
        entries = table_entries(sheet, request.clock, column)
        worded = {key: text for key, text in levels.items() if parse_integer(key) is None and standard_stage(text)}
        entries = [entry._replace(label=worded[entry.label]) if entry.label in worded else entry for entry in entries]
        coded = all(parse_number(entry.label) is not None for entry in entries)
        if sheet.titles[column].role == "stage" and not coded and _lists_other_events(sheet, column):
            entries = [entry for entry in entries if entry.label]
        if sheet.titles[column].role == "label" and not coded and request.stage_column is None:
            entries = stages_among(entries, request.codes) if _lists_other_events(sheet, column) else entries
        return from_entries(entries, request, sheet.note_lines)
    times = [*sheet.columns("end"), *sheet.columns("duration")]
    if times:
        return read_end_times(sheet, request, column, times[0])
    return request.per_epoch(_epoch_values(sheet, column), sheet.note_lines)


def _lists_other_events(sheet: Sheet, column: int) -> bool:
    """Whether rows may be something else than stages. Bare times with a label each are all stages."""
    return not sheet.titles[column].text.startswith("column ") or len(sheet.titles) > 2


def _with_implied_titles(sheet: Sheet) -> Sheet:
    if sheet.width != 2:
        return with_titles(sheet)
    firsts = [parse_integer(row.cells[0]) for row in sheet.rows]
    counting = firsts[0] in (0, 1) and firsts[:10] == list(range(firsts[0] or 0, (firsts[0] or 0) + len(firsts[:10])))
    role = "epoch" if counting else "onset" if is_time(sheet.rows[0].cells[0]) else "stage"
    return replace(sheet, titles=[Title("column 1", role), Title("column 2", "stage")])


def _stage_column(sheet: Sheet, request: Request) -> int:
    names = [title.text for title in sheet.titles]
    if request.stage_column is not None:
        named = [column for column, name in enumerate(names) if plain(name) == plain(request.stage_column)]
        if len(named) == 1:
            return named[0]
        problem = f"{sheet.path} has {len(named) or 'no'} columns {request.stage_column!r}. It has {listing(names)}."
        raise OpenQuestion(problem, "stage_column", "NAME", names)
    values = [{row.cell(column) for row in sheet.rows} for column in range(len(names))]
    free = [at for at, title in enumerate(sheet.titles) if title.role in ("", "label", "stage") and any(values[at])]
    worded = [at for at in free if any(standard_stage(text) in ("W", *SLEEP) for text in list(values[at])[:2000])]
    titled = [at for at in free if sheet.titles[at].role == "stage"]
    labelled = [at for at in sheet.columns("label") if at in worded][:1]
    plain_stages = [
        at for at in worded if not sheet.titles[at].role and all(map(standard_stage, filter(None, values[at])))
    ]
    coded = [at for at in free if len(values[at]) <= 32 and all(parse_integer(text) is not None for text in values[at])]
    found = (titled + plain_stages if titled else labelled or worded) or coded
    if not found:
        raise FileError(
            f"{sheet.path} has no column of sleep stages among {listing(map(shown, names))}. Title one 'Stage'."
        )
    readings = {tuple(standard_stage(row.cell(at)) or row.cell(at) for row in sheet.rows): at for at in found[::-1]}
    if len(readings) > 1:
        if len(readings) == 2 and len(found) == 2 and len(set(found) & set(worded)) == 1:
            pairs = {(row.cell(found[0]), row.cell(found[1])) for row in sheet.rows}
            if len(pairs) == len(values[found[0]]) == len(values[found[1]]):  # the same stages, as codes and in words
                return next(at for at in found if at in worded)
        choices = [names[at] for at in found]
        raise OpenQuestion(
            f"{sheet.path} has several stage columns: {listing(choices)}.", "stage_column", "NAME", choices
        )
    return found[0]


def _epoch_values(sheet: Sheet, column: int) -> list[Value]:
    """One value per epoch. Epochs are numbered from 1 unless there is a 0, and those left out are unscored."""
    for row in sheet.rows:
        if any(row.cells[len(sheet.titles) :]):
            raise sheet.fault(
                row.line, f"it has {len(row.cells)} cells, where the table has {len(sheet.titles)} columns"
            )
    numbers = sheet.column("epoch")
    if numbers is None:
        return [(row.line, unguarded(row.cell(column))) for row in sheet.rows]
    by_number: dict[int, Value] = {}
    for row in sheet.rows:
        number = parse_integer(row.cell(numbers))
        if number is None or not 0 <= number <= limits.ROWS:
            raise sheet.fault(row.line, f"{shown(row.cell(numbers))} is not the number of an epoch")
        if by_number.setdefault(number, (row.line, unguarded(row.cell(column))))[0] != row.line:
            raise sheet.fault(row.line, f"epoch {number} is listed twice")
    return [by_number.get(number, (0, UNSCORED)) for number in range(0 if 0 in by_number else 1, max(by_number) + 1)]
