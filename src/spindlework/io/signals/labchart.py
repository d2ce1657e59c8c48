"""LabChart's exports as text and for MATLAB. Both have a block for each time that recording was started."""

import re
from datetime import timedelta
from pathlib import Path

import numpy as np

from spindlework.core.errors import FileError
from spindlework.core.events import Events
from spindlework.core.notices import warn
from spindlework.core.recording import Channels, Recording
from spindlework.core.units import DAY, EXCEL_DAY_ZERO
from spindlework.core.waveform import Scaled, Source
from spindlework.io import limits
from spindlework.io.delimited import WHITE_SPACE, plain_spaces, split_rows
from spindlework.io.numbers import parse_number
from spindlework.io.sheet import line_fault
from spindlework.io.signals.foreign import foreign_reader
from spindlework.io.signals.number_table import NumberTable
from spindlework.io.signals.runs import Stretch, in_memory, in_turn, waveforms_of
from spindlework.io.signals.variables import read_variables, rows_of, texts_of, variable_names
from spindlework.io.text import peek, plain_lines, read_text
from spindlework.io.titles import SECONDS_PER

_MATLAB_DAYS = 693960  # on the day from which Excel counts
_OPENS_BLOCK = re.compile(r'(?im)^[ "]*Interval="? *([\t;,]?)')
_HEADER_LINES = re.compile(r'(?:[ "]*[A-Za-z]+=.*\n|[\t;, ]*\n)+')
_COMMENT = re.compile(r'#(?:\*|(\d+)) ?(.*?)[ "]*(?=[\t;, "]*$|[\t ]#(?:\*|\d+) )')
_COMMENTS = re.compile(r'"?#(?:\*|\d).*')


def is_labchart_text(path: Path, head: bytes) -> bool:
    text = plain_lines(peek(head[:8192]))
    return bool(_OPENS_BLOCK.search(text) and re.search(r'(?im)^[ "]*(ChannelTitle|ExcelDateTime|Range)=', text))


def is_labchart_mat(path: Path, head: bytes) -> bool:
    return {"data", "datastart", "dataend", "samplerate"} <= variable_names(path, head)


def read_labchart_mat(path: Path) -> Recording:
    """The channels lie end to end in `data`. In the other tables, rows are channels and columns are blocks."""
    variables = read_variables(path)[1]
    with foreign_reader(path, "a LabChart export"):
        titles, units, comments = (texts_of(variables.get(key)) for key in ("titles", "unittext", "comtext"))
        shape = (len(titles) or len(np.asarray(variables["datastart"])), -1)
        firsts, lasts, rates = (np.reshape(variables[key], shape) for key in ("datastart", "dataend", "samplerate"))
        gains, offsets, unit_numbers = (
            np.reshape(variables[key], shape) if key in variables else np.full(firsts.shape, usual)
            for key, usual in (("scaleunits", 1), ("scaleoffset", 0), ("unittextmap", 0))
        )
        (data,), size = rows_of(variables["data"])
        if lasts.max() > size:
            raise FileError(f"{path} has fewer samples than its dataend lists. Export it from LabChart again.")

        def part(skipped: int) -> Source:
            return lambda first, stop: data(skipped + first, skipped + stop)

        blocks: list[list[Stretch]] = [[] for _ in firsts.T]
        for row, block in zip(*np.nonzero((firsts > 0) & (rates > 1e-6)), strict=True):  # an empty channel has -1
            first, gain, unit = int(firsts[row, block]) - 1, float(gains[row, block]), int(unit_numbers[row, block])
            source = Scaled(part(first), gain, gain * float(offsets[row, block]))
            named = int(row), titles[row] if titles else "", units[unit - 1] if 0 < unit <= len(units) else ""
            blocks[block].append(Stretch(*named, float(rates[row, block]), 0, int(lasts[row, block]) - first, source))
        marks, ticks = [Events()] * len(blocks), np.resize(variables.get("tickrate", rates.max()), len(blocks))
        listed = np.reshape(variables.get("com", []), (-1, 5)).astype(np.int64)
        for block in range(len(blocks)):
            channels, _, places, _, texts = listed[listed[:, 1] == block + 1].T.tolist()
            names = [titles[channel - 1] if 0 < channel <= len(titles) else "" for channel in channels]
            marks[block] = Events(places / ticks[block], 0.0, label=[comments[at - 1] for at in texts], channel=names)
        days = np.resize(variables.get("blocktimes", 0.0), len(blocks)) - _MATLAB_DAYS
    return _assembled(path, blocks, marks, days.tolist(), floats=variables["data"].dtype.kind == "f")


def read_labchart_text(path: Path) -> Recording:
    text = plain_lines(read_text(path, limit=limits.SIGNAL_TEXT_BYTES)) + "\n"
    openings, blocks, line = list(_OPENS_BLOCK.finditer(text)), [], 0
    edges = [0, *(opening.start() for opening in openings), len(text)]
    for index, opening in enumerate(openings):
        line += text.count("\n", edges[index], edges[index + 1])
        blocks.append(_text_block(text[edges[index + 1] : edges[index + 2]], opening[1] or "\t", path, line))
    stretches, marks, days = map(list, zip(*blocks, strict=True))
    return _assembled(path, stretches, marks, days, floats=True)


def _text_block(text: str, separator: str, path: Path, line: int) -> tuple[list[Stretch], Events, float]:
    """The channels, the comments, and the first sample's time in Excel's days, or 0."""
    top = found[0] if (found := _HEADER_LINES.match(text)) else ""
    lines = split_rows(re.sub(r"(?m)^( *\w+=) *+(?![\t;,])", rf"\1{separator}", top), separator, path)
    header = {row.cells[0].lower(): row.cells[1:] for row in lines}
    number, _, unit = "".join(header.get("interval=", [])[:1]).partition(" ")
    interval = (parse_number(number) or 0) * SECONDS_PER.get(unit.strip().lower() or "s", 0)
    if not 1e-9 < interval < 1e6:
        raise line_fault(path, line + 1, "the interval is not a time such as 0.001 s")
    rate, body, comments = _roundest_rate(interval, number), text[len(top) :], list[tuple[float, str, str]]()
    row = position = 0
    for listed in _COMMENTS.finditer(body):
        start = body.rfind("\n", 0, listed.start()) + 1
        row, position = row + len(re.findall(r"(?m)^[\t;, ]*[^\s;,]", body[position:start])), start
        comments += [(row / rate, channel, label) for channel, label in _COMMENT.findall(listed[0])]
    body = re.sub(r"[\t;, ]+\n", "\n", _COMMENTS.sub("", body)) if comments else body
    separator = separator if separator in body[:1000] or " " not in body[:1000].strip() else WHITE_SPACE
    if (table := NumberTable.below(body, separator, path, line + top.count("\n"))) is None:
        return [], Events(), 0.0

    def cells(key: str) -> list[str]:
        return [cell for cell in header.get(key, []) if cell]

    count = len(cells("channeltitle=") or cells("range=")) or max(1, table.width - 1)
    if not 0 <= (leading := table.width - count) <= 2:  # the time and the date may be left out
        raise line_fault(path, line + top.count("\n") + 1, f"it has {table.width} cells for {count} channels")
    names = cells("channeltitle=") or [""] * count
    stretches = []
    for index, values in enumerate(table.read(list(range(leading, table.width)))):
        converted, ranges = ("".join(header.get(key, [])[index : index + 1]) for key in ("unitname=", "range="))
        unit = converted if converted not in ("", "*") else ranges.partition(" ")[2]
        # A slower channel that was not upsampled has a value only in every few rows.
        filled = np.flatnonzero(np.isfinite(values))
        step = int(np.gcd.reduce(np.diff(filled))) if len(filled) > 2 else 1
        first = int(filled[0]) % step if len(filled) else 0
        values = values[first::step]
        stretches.append(Stretch(index, names[index], unit, rate / step, first / rate, len(values), in_memory(values)))
    channels = [names[int(at) - 1] if at and 0 < int(at) <= count else "" for _, at, _ in comments]
    marks = Events(
        [at for at, _, _ in comments],
        0.0,
        label=[plain_spaces(label).strip() for _, _, label in comments],
        channel=channels,
    )
    day = parse_number("".join(header.get("exceldatetime=", [])[:1])) or 0.0
    late = parse_number(table.body[0].cells[0]) if leading else None
    if late and abs(late) > interval and "".join(header.get("timeformat=", [])).lower() == "startofblock":
        warn(f"{path.name}: a block's rows begin {late:g} s after the start in its header, and are placed there.")
        day = day and day + late / DAY
    return stretches, marks, day


def _roundest_rate(interval: float, written: str) -> float:
    """An interval of 0.00333333 s is 300 Hz."""
    digits = len(re.sub(r"\D", "", written.lower().partition("e")[0]).lstrip("0"))
    whole = round(1 / interval)
    return float(whole if abs(whole * interval - 1) < 10.0 ** (1 - max(digits, 5)) else 1 / interval)


def _assembled(
    path: Path, blocks: list[list[Stretch]], marks: list[Events], days: list[float], *, floats: bool
) -> Recording:
    """Each block's channels and comments are timed from its own start."""
    if not (filled := [at for at, block in enumerate(blocks) if block]):
        raise FileError(f"{path} holds no samples. Export it from LabChart again.")
    dated, zero = all(25_000 < days[at] < 100_000 for at in filled), days[filled[0]]
    stated = [round((days[at] - zero) * DAY, 3) if dated else 0.0 for at in filled]
    lengths = [max(one.start + one.size / one.rate for one in blocks[at]) for at in filled]
    starts = dict(
        zip(filled, in_turn([(at, at + n) for at, n in zip(stated, lengths, strict=True)], path.name), strict=True)
    )
    stretches = [one._replace(start=one.start + start) for at, start in starts.items() for one in blocks[at]]
    waveforms = waveforms_of(sorted(stretches, key=lambda one: f"{one.key:>9}"), may_hold_nan=floats)
    comments = Events.concatenate(
        Events(marks[at].onset + start, 0.0, label=marks[at].label, channel=marks[at].channel)
        for at, start in starts.items()
    )
    start = EXCEL_DAY_ZERO + timedelta(seconds=round(zero * DAY, 3)) if dated else None
    return Recording(Channels(waveforms), Channels(), comments, "labchart", start, path=path)
