"""The text exports of Somnomedics' Domino, which have notes on top but no header."""

import re

from spindlework.core.stages import ARTIFACT
from spindlework.io.delimited import Row

_FROM_TO = re.compile(r"(.{0,12}\d:\d\d:\d\d[.,]\d+) ?- ?(.{0,12}\d:\d\d:\d\d[.,]\d+)")


def is_domino(text: str) -> bool:
    return bool(re.match(r"(?i)\s*signal id:", text))


def with_header(rows: list[Row]) -> list[Row]:
    """Events are 'start-end; a measure; name'. In a sleep profile, 'A' is artifact."""
    spans = [(row, _FROM_TO.fullmatch(row.cells[0])) for row in rows]
    first = next((index for index, (_, span) in enumerate(spans) if span), None)
    if first is None:
        return [row._replace(cells=[row.cells[0], ARTIFACT]) if row.cells[1:] == ["A"] else row for row in rows]
    body = [row._replace(cells=[*span.groups(), row.cell(2)]) if span else row for row, span in spans[first:]]
    return [*rows[:first], Row(rows[first].line, ["Clock time", "End", "Event"]), *body]
