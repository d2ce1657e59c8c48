"""When each row of a table starts and ends, from seconds, clock times or dates."""

import re
from itertools import pairwise

from spindlework.core.errors import FileError
from spindlework.core.notices import warn
from spindlework.io import limits
from spindlework.io.clock import DAY, Clock, Moment, day_number, parse_moment
from spindlework.io.delimited import WHITE_SPACE
from spindlework.io.numbers import doubtful_thousands, is_blank, parse_number
from spindlework.io.sheet import Sheet, is_time, shown

Span = tuple[float, float | None]
"""A start and an end in seconds. The end is None where the row gives none."""


def with_titles(sheet: Sheet) -> Sheet:
    """A table that has no header, with the titles that its content implies: times first, then a label."""
    if sheet.titles or not sheet.rows:
        return sheet
    sample = sheet.rows[:200]
    timed = [2 * sum(is_time(row.cell(column)) for row in sample) >= len(sample) for column in range(sheet.width)]
    roles = ["" if is_timed else "label" for is_timed in timed]
    if any(day_number(sample[0].cells[0], day_first=order) for order in (True, False)):
        roles[0] = "date"
    times = [column for column, is_timed in enumerate(timed) if is_timed]
    counting = [parse_number(row.cells[0]) for row in sample] in ([*range(len(sample))], [*range(1, len(sample) + 1)])
    if counting and len(sample) > 2 and len(times) > 1 and (parse_moment(sample[0].cell(times[1])) or len(times) > 2):
        roles[times.pop(0)] = "epoch"
    if times:
        roles[times[0]] = "onset"
    if len(times) > 1:
        roles[times[1]] = _end_or_duration(sheet, times[0], times[1], has_text="label" in roles)
    if len(times) == 3 and "label" not in roles:
        roles[times[2]] = "label"
    if (
        roles[2:3] == ["label"]
        and roles[0] == "onset"
        and sheet.separator in (",", WHITE_SPACE)
        and not sheet.unknown_header
    ):
        del roles[3:]  # the rest of the line is free text
    if header := sheet.unknown_header:
        meanings = ", ".join(role or "unused" for role in roles)
        warn(f"{sheet.path.name}, line {header.line}: these titles are not known. The columns are read as {meanings}.")
    return sheet.with_roles(roles)


def _end_or_duration(sheet: Sheet, first: int, second: int, *, has_text: bool) -> str:
    if parse_moment(sheet.rows[0].cell(first)):
        return "end" if parse_moment(sheet.rows[0].cell(second)) else "duration"
    numbered = [(parse_number(row.cell(first)), parse_number(row.cell(second)), row.line) for row in sheet.rows]
    pairs = [(start, other, line) for start, other, line in numbered if start is not None and other is not None]
    backwards = [line for start, other, line in pairs if other < start]
    steps = list(pairwise(pairs))
    if not backwards and all(abs(one[1] - two[0]) < 1e-3 for one, two in steps) and (has_text or steps):
        return "end"
    if 2 * len(backwards) >= len(pairs) or (steps and all(abs(one[0] + one[1] - two[0]) < 1e-3 for one, two in steps)):
        return "duration"
    if not backwards and (has_text or any(one[0] + one[1] > two[0] for one, two in steps)):
        return "end"
    remedy = "Add a first line that names the columns, such as 'onset,duration' or 'start,end'."
    if backwards:
        raise sheet.fault(backwards[0], "the end lies before the start, unless the column holds durations", remedy)
    raise FileError(f"{sheet.path}: the second column may hold durations or end times. {remedy}")


def read_spans(sheet: Sheet, clock: Clock) -> list[Span]:
    """The time of each row of a table that has an onset column."""
    onset, end, duration = (_time_column(sheet, role) for role in ("onset", "end", "duration"))
    assert onset is not None
    if duration is not None and end is not None and sheet.titles[end].text.lower() == "offset":
        end = None  # FieldTrip's offset is that of a trigger within a trial
    _require_even_rows(sheet)
    moments = None if _holds_numbers(sheet, onset) else _moments(sheet, onset)
    if moments is None:
        starts = [
            _present(sheet, row.line, value) for row, value in zip(sheet.rows, numbers(sheet, onset), strict=True)
        ]
    else:
        starts = clock.seconds(moments, [row.line for row in sheet.rows], elapsed=sheet.titles[onset].elapsed)
    if moments is None and len(starts) > 2 and 30_000 < min(starts) < max(starts) < min(min(starts) + 1, 60_000):
        problem = f"{shown(sheet.rows[0].cell(onset))} looks like a spreadsheet's number for a date"
        raise sheet.fault(sheet.rows[0].line, problem, "Format the column as date and time, and save it again.")
    ends: list[float | None] = [None] * len(starts)
    if end is not None and moments is None:
        ends = numbers(sheet, end)
    elif end is not None and moments is not None:
        ends = _clock_ends(sheet, end, moments, starts)
    if duration is not None:
        ends = _with_durations(sheet, starts, ends, numbers(sheet, duration), coarse=moments is not None)
    for row, start, stop in zip(sheet.rows, starts, ends, strict=True):
        if stop is not None and stop < start:
            raise sheet.fault(row.line, f"it ends at {stop:g} s, before its start at {start:g} s")
    return list(zip(starts, ends, strict=True))


def _present(sheet: Sheet, line: int, value: float | None) -> float:
    if value is None:
        raise sheet.fault(line, "the time is missing")
    return value


def _require_even_rows(sheet: Sheet) -> None:
    """More cells than titles means that a separator stands inside a value, so that the rest has shifted."""
    width = len(sheet.titles)
    for row in sheet.rows:
        if any(row.cells[width:]) and sheet.titles[-1].role != "label":
            raise sheet.fault(row.line, f"it has {len(row.cells)} cells, where the table has {width} columns")
        if sheet.separator == "," and any(row.cells[width:]) and row.cells[width - 1].isdecimal():
            raise sheet.fault(row.line, "commas seem to part both cells and decimals", "Save it with semicolons.")


def _holds_numbers(sheet: Sheet, column: int) -> bool:
    sample = [row.cell(column) for row in sheet.rows[:50]]
    return sum(parse_moment(cell) is not None for cell in sample) <= sum(
        parse_number(cell) is not None for cell in sample
    )


def _time_column(sheet: Sheet, role: str) -> int | None:
    """Of several columns with one role, seconds are better than clock times, and those better than counts."""
    columns = sorted(sheet.columns(role), key=lambda at: (sheet.titles[at].scale == 0, not _holds_numbers(sheet, at)))
    if columns and sheet.titles[columns[0]].scale == 0:
        raise FileError(
            f"{sheet.path}: the column {sheet.titles[columns[0]].text!r} holds no times. Give it in seconds."
        )
    same = [at for at in columns if sheet.titles[at].text.lower() == sheet.titles[columns[0]].text.lower()]
    if len(same) > 1 and any(row.cell(same[0]) != row.cell(same[1]) for row in sheet.rows):
        raise FileError(f"{sheet.path} has two columns titled {sheet.titles[same[0]].text!r}. Rename one of them.")
    return columns[0] if columns else None


def numbers(sheet: Sheet, column: int) -> list[float | None]:
    """A column in seconds, with None for a blank. It may hold lengths of time as h:mm:ss."""
    scale = (sheet.titles[column].scale if sheet.titles else None) or 1.0
    cells = [row.cell(column) for row in sheet.rows]
    if (doubtful := doubtful_thousands(cells, sheet.separator, rising=column in sheet.columns("onset"))) is not None:
        problem = f"the mark in {shown(cells[doubtful])} may part thousands or decimals"
        raise sheet.fault(sheet.rows[doubtful].line, problem, "Write the numbers without thousands marks.")
    values: list[float | None] = []
    for row, cell in zip(sheet.rows, cells, strict=True):
        value = parse_number(cell)
        if value is not None:
            value *= scale
        elif (moment := parse_moment(cell)) and not moment.date and not moment.lacks_seconds:
            value = moment.seconds
        elif not is_blank(cell) and (value := parse_number(re.sub(r" ?s(ec)?$", "", cell))) is None:
            raise sheet.fault(row.line, f"{shown(cell)} is not a number of seconds")
        if value is not None and abs(value) > limits.SECONDS:
            raise sheet.fault(row.line, f"{shown(cell)} is too large", "Give seconds from the start of the recording.")
        values.append(value)
    return values


def clock_times(sheet: Sheet, column: int, clock: Clock) -> list[float]:
    lines = [row.line for row in sheet.rows]
    return clock.seconds(_moments(sheet, column), lines, elapsed=sheet.titles[column].elapsed)


def _moments(sheet: Sheet, column: int) -> list[Moment]:
    dates = sheet.column("date")
    moments: list[Moment] = []
    for row in sheet.rows:
        moment = parse_moment(row.cell(column))
        if moment is None and moments and moments[0].date:  # some programs leave out the time at midnight
            moment = parse_moment(f"{row.cell(column)} 00:00:00")
        if moment is None:
            raise sheet.fault(row.line, f"{shown(row.cell(column))} is not a time such as 22:30:00")
        day = row.cell(dates).partition("T00:00")[0]
        moments.append(moment._replace(date=day) if not moment.date and not day.isdecimal() else moment)
    if all(moment.lacks_seconds for moment in moments):
        problem = f"{shown(sheet.rows[0].cell(column))} may be hours and minutes, or minutes and seconds"
        if moments[0].date or moments[0].surely_clock:
            problem = f"{shown(sheet.rows[0].cell(column))} has lost its seconds"
        raise sheet.fault(sheet.rows[0].line, problem, "Save the times as hh:mm:ss.")
    return moments


def _clock_ends(sheet: Sheet, column: int, moments: list[Moment], starts: list[float]) -> list[float | None]:
    ends: list[float | None] = []
    for row, begin, start in zip(sheet.rows, moments, starts, strict=True):
        if (finish := parse_moment(row.cell(column))) is None:
            if not is_blank(row.cell(column)):
                raise sheet.fault(row.line, f"{shown(row.cell(column))} is not a time such as 22:30:00")
            ends.append(None)
            continue
        length = finish.seconds - begin.seconds
        if finish.date and begin.date:
            days = [(day_number(finish.date, day_first=order) or 0) - (day_number(begin.date, day_first=order) or 1e9)
                    for order in (True, False)]  # fmt: skip
            length += DAY * min(days, key=abs) - finish.zone + begin.zone
        elif length < -DAY / 2:
            length += DAY
        ends.append(start + length)
    return ends


def _with_durations(
    sheet: Sheet, starts: list[float], ends: list[float | None], durations: list[float | None], *, coarse: bool
) -> list[float | None]:
    """A duration stands in for a missing end, and for a clock time, which is often cut to whole seconds."""
    result, clashes = [], []
    for row, start, end, duration in zip(sheet.rows, starts, ends, durations, strict=True):
        if duration is not None and duration < 0:
            raise sheet.fault(row.line, f"the duration is {duration:g} s, and can't be negative")
        clash = end is not None and duration is not None and abs(start + duration - end) > (1.5 if coarse else 0.11)
        if clash:
            clashes.append(row.line)
        result.append(start + duration if duration is not None and (end is None or (coarse and not clash)) else end)
    if clashes:
        warn(f"{sheet.path.name}, line {clashes[0]}: the duration doesn't match the start and end. The ends are used.")
    return result
