"""Signals as text: one column per channel, perhaps with a header and a time column."""

import io
import re
from itertools import islice
from pathlib import Path

import numpy as np

from spindlework.core.errors import FileError
from spindlework.core.grid import Grid
from spindlework.core.recording import Channels, Recording, array_waveform
from spindlework.io import limits
from spindlework.io.delimited import NO_SEPARATOR, WHITE_SPACE, find_separator, split_rows
from spindlework.io.numbers import parse_number
from spindlework.io.signals.stated import settled_rate
from spindlework.io.text import read_text


def read_signal_text(path: Path, rate: float | None) -> Recording:
    text = read_text(path, limit=limits.SIGNAL_TEXT_BYTES)
    separator = find_separator(text, path)
    rows = list(islice(split_rows(text, separator, path), 200))
    first = next((row for row in rows if not row.is_comment and parse_number(row.cells[0]) is not None), None)
    if first is None:
        raise FileError(f"{path} is not a recording in a known format. Export it as EDF.")
    above = [row for row in rows if row.line < first.line]
    body = re.split(r"\r\n?|\n", text, maxsplit=first.line - 1)[-1] if first.line > 1 else text
    table = np.loadtxt(
        io.StringIO(body), delimiter=None if separator in (NO_SEPARATOR, WHITE_SPACE) else separator, ndmin=2
    )
    names = above[-1].cells if above and len(above[-1].cells) == table.shape[1] else [""] * table.shape[1]
    grid = Grid(settled_rate(path, rate, None), 0, len(table))
    return Recording(
        Channels(array_waveform(name.strip("[]"), "", grid, column) for name, column in zip(names, table.T)),
        format="text",
        path=path,
    )
