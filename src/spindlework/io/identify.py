"""Telling what a file holds."""

import os
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Literal

from spindlework.core.errors import FileError, OpenQuestion
from spindlework.core.notices import collecting_warnings
from spindlework.core.stages import is_vigilance_state
from spindlework.io import limits
from spindlework.io.clock import Clock
from spindlework.io.events.corpora import is_corpus_list
from spindlework.io.files import PathLike, as_path, read_head
from spindlework.io.hypnograms import find_hypnogram
from spindlework.io.hypnograms.elan import is_elan
from spindlework.io.hypnograms.listed import may_be_trigger
from spindlework.io.markup import is_json, is_xml, read_xml
from spindlework.io.numbers import parse_integer, parse_number
from spindlework.io.recordings import holds_annotations, is_recording, main_part, read_recording
from spindlework.io.sheet import Sheet, read_sheet
from spindlework.io.signals.arrays import read_vector
from spindlework.io.signals.variables import is_array_file
from spindlework.io.text import HEAD_BYTES, is_text
from spindlework.io.timed_rows import is_from_profusion, read_spans, with_titles
from spindlework.io.xlsx.reading import is_zip

Kind = Literal["recording", "hypnogram", "events"]


def identify(path: PathLike) -> Kind:
    """Which reader to give a file to. One that holds both stages and events counts as a hypnogram."""
    file = as_path(path)
    if os.path.isdir(file):  # noqa: PTH112 (Path raises in a closed folder)
        return "recording"
    head = read_head(file, HEAD_BYTES)
    if is_corpus_list(head):
        return "events"
    if is_recording(main_part(file)):
        return "hypnogram" if is_array_file(file, head) and _holds_only_codes(file) else "recording"
    if holds_annotations(file):  # a scoring file
        with collecting_warnings():
            try:
                return "hypnogram" if find_hypnogram(read_recording(file)) else "events"
            except OpenQuestion:
                return "hypnogram"
    if is_array_file(file, head) or not (is_text(head) or is_zip(head)):
        return "recording"
    if is_xml(head):
        named = (one for one in read_xml(file).iter() if "stage" in one.tag or one.tag == "eventtype")
        texts = (one.get("type") or one.text or "" for one in named)
        staged = any(text.strip().isdecimal() or "stages" in text.lower() or is_vigilance_state(text) for text in texts)
        return "hypnogram" if staged else "events"
    with collecting_warnings():  # the reader gives them
        return "hypnogram" if is_elan(head) or is_json(head) else _kind_of_table(read_sheet(file, "Events"))


def _holds_only_codes(path: Path) -> bool:
    """Whether a file of arrays is one list of a few whole numbers, with no sampling rate, as AccuSleep saves."""
    with collecting_warnings(), suppress(FileError):
        values = set(map(str, read_vector(path, None))) if path.stat().st_size < 8 * limits.MB else set()
        if 1 < len(values) <= 12 and all(parse_integer(value) is not None for value in values):
            try:
                read_recording(path)
            except OpenQuestion:
                return True
    return False


def _kind_of_table(sheet: Sheet) -> Kind:
    labels, stages = sheet.columns("label")[:1], sheet.columns("stage")

    def names_stages(columns: Iterable[int]) -> bool:
        return any(is_vigilance_state(cell) for column in columns for cell in {row.cell(column) for row in sheet.rows})

    if not sheet.rows or (not sheet.titles and is_from_profusion(sheet)):
        return "events"
    if stages and not names_stages(labels):
        return "events" if _lists_short_events(sheet) else "hypnogram"
    values = {row.cells[0] for row in sheet.rows}
    repeats = sheet.width == 1 and sheet.column("onset") is None and len(values) <= min(32, len(sheet.rows) - 2)
    words = {row.cell(column) for column in labels or range(sheet.width) for row in sheet.rows}
    sleep = [word for word in words if is_vigilance_state(word)]
    if sleep and all(map(may_be_trigger, sleep)) and sheet.width > 2:  # 'sp' is REM in French, and a spindle
        with suppress(FileError):
            return "events" if _lists_short_events(with_titles(sheet)) else "hypnogram"
    return "hypnogram" if repeats or sleep or _lists_codes(sheet) else "events"


def _lists_codes(sheet: Sheet) -> bool:
    """Whether a table with no header is one row of stage codes, or has them beside evenly spaced epochs."""
    if sheet.titles:
        return False
    if len(sheet.rows) == 1:
        return sheet.width > 4 and all(parse_integer(cell) is not None for cell in sheet.rows[0].cells[: sheet.width])
    steps = {two - one for one, two in pairwise(parse_number(row.cells[0]) or 0.0 for row in sheet.rows)}
    codes = {parse_integer(row.cell(1)) for row in sheet.rows}
    return sheet.width == 2 and len(steps) == 1 and None not in codes and 1 < len(codes) <= len(sheet.rows) / 2


def _lists_short_events(sheet: Sheet) -> bool:
    """Whether the stage column only says in which stage each event lies."""
    if sheet.column("onset") is None or not (sheet.columns("end") or sheet.columns("duration")):
        return False
    try:
        spans = read_spans(sheet, Clock(sheet.path))
    except FileError:
        return bool(sheet.columns("label"))  # the reader will say what is wrong, or ask
    if sheet.columns("channel") and sheet.columns("label"):
        return True
    covered = sum((end or start) - start for start, end in spans)
    return 2 * covered < max(end or start for start, end in spans) - min(start for start, _ in spans) or covered < 2
