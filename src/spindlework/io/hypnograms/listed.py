"""Stages that are listed with their times, perhaps among other events: EDF+ annotations and most exports."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

from spindlework.core.errors import FileError
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.stages import SLEEP, plain, stage_label, standard_stage
from spindlework.io.entries import Entry
from spindlework.io.hypnograms.request import Request
from spindlework.io.numbers import parse_integer, parse_number

_OWN_STAGE = re.compile(r"(?i)sleep stage (.+)", re.DOTALL)
_ALSO_A_TRIGGER = re.compile(r"s\d|sp|[rnw]")
_ROUNDING = 0.011  # seconds by which times that were rounded for a text file may overlap


def stages_among(entries: Sequence[Entry], codes: Mapping[int, str] | None = None) -> list[Entry]:
    """The entries that are stages. 'Movement' is one only where it takes the place of a stage."""
    known = codes or {}
    meanings = {label: standard_stage(label) for label in {entry.label for entry in entries}}
    meanings |= {
        label: known[code] for label in meanings if (code := parse_integer(label)) is not None and code in known
    }
    certain = {
        label
        for label, stage in meanings.items()
        if stage in ("W", *SLEEP) or (stage and parse_integer(label) is not None) or _OWN_STAGE.match(label)
    }
    stages = sorted((entry for entry in entries if entry.label in certain), key=lambda entry: entry.start)
    if all(_ALSO_A_TRIGGER.fullmatch(plain(label)) for label in certain) and not _looks_scored(stages):
        return []
    lasting = any(map(_lasts, stages))
    if lasting:  # then an instant called 'Wake' is a remark, unless nothing is scored there
        stages = [entry for entry in stages if _lasts(entry) or not _ALSO_A_TRIGGER.fullmatch(plain(entry.label))]
    starts = [entry.start for entry in stages]
    reach = list(accumulate((entry.end or entry.start for entry in stages), max))
    tiled = _tiled(entries)

    def takes_a_place(entry: Entry) -> bool:
        if not lasting:
            return bool(meanings[entry.label]) and not _lasts(entry)
        before = bisect_left(starts, (entry.end or 0) - _ROUNDING)
        free = not before or reach[before - 1] <= entry.start + _ROUNDING
        return _lasts(entry) and free and (tiled or bool(meanings[entry.label]))

    others = [entry for entry in entries if entry.label not in certain and takes_a_place(entry)]
    return sorted(stages + others, key=lambda entry: entry.start)


def _lasts(entry: Entry) -> bool:
    return entry.end is not None and entry.end > entry.start


def _tiled(entries: Sequence[Entry]) -> bool:
    return all(one.end is not None and abs(two.start - one.end) <= _ROUNDING for one, two in pairwise(entries))


def _looks_scored(entries: list[Entry]) -> bool:
    """'S1', 'R' and 'SP' also name stimuli, responses and spindles. Those are short, and come at odd times."""
    steps = [two.start - one.start for one, two in pairwise(entries)]
    if any(map(_lasts, entries)):
        return (_tiled(entries) and len(entries) > 1) or all((entry.end or 0) - entry.start >= 4 for entry in entries)
    return bool(steps) and all(step >= 4 and abs(step - round(step)) < 1e-3 for step in steps)


def from_entries(entries: Sequence[Entry], request: Request, notes: Sequence[str] = ()) -> Hypnogram:
    """Each entry is a stage. One without a duration lasts until the next."""
    if not entries:
        raise FileError(f"{request.path} holds no sleep stages. Check that it is the right file.")
    entries = sorted(entries, key=lambda entry: entry.start)
    own = {entry.label: match[1] for entry in entries if (match := _OWN_STAGE.match(entry.label))}
    own = {label: name for label, name in own.items() if not standard_stage(label) and parse_number(name) is None}
    checked = request.labels([(entry.line, "W" if entry.label in own else entry.label) for entry in entries], notes)
    labels = [own.get(entry.label, label) for entry, label in zip(entries, checked, strict=True)]
    length = request.stage_length or _scoring_epoch(entries)
    ends = _ends(entries, length, request)
    bouts: list[tuple[float, float, str]] = []
    for entry, end, label in zip(entries, ends, labels, strict=True):
        start = entry.start
        if bouts and start - bouts[-1][1] < _ROUNDING:
            if start < bouts[-1][1] - _ROUNDING and stage_label(label) != stage_label(bouts[-1][2]):
                raise FileError(
                    f"{request.place(entry.line)}: the time {start:g} s is scored as both {bouts[-1][2]!r} and "
                    f"{label!r}. Keep one of them."
                )
            start = bouts[-1][1]
        if end > start:
            bouts.append((start, end, label))
    moved = [(start + request.offset, end + request.offset, label) for start, end, label in bouts]
    return Hypnogram(moved, stage_length=length, codes=request.codes)


def _ends(entries: list[Entry], length: float | None, request: Request) -> list[float]:
    last, steps = entries[-1].start, [two.start - one.start for one, two in pairwise(entries)]
    # A row for each epoch covers that epoch alone. A row for each change of stage holds until the next.
    repeats = sum(one.label == two.label for one, two in pairwise(entries))
    regular = length and 2 * sum(abs(step - length) < _ROUNDING for step in steps) > len(steps)
    by_epoch = length is not None and regular and (repeats or all(abs(step - length) < _ROUNDING for step in steps))
    final = last + (length or 30.0)
    if not by_epoch and request.recording and request.recording.duration - request.offset > last:
        final = request.recording.duration - request.offset
    following = [entry.start for entry in entries[1:]] + [final]
    if any(map(_lasts, entries)):
        stated = [
            entry.end if entry.end is not None else later for entry, later in zip(entries, following, strict=True)
        ]
        return stated
    for one, two in pairwise(entries):
        if one.start == two.start and stage_label(one.label) != stage_label(two.label):
            raise FileError(f"{request.place(two.line)}: the time {two.start:g} s has two stages. Keep one of them.")
    return following


def _scoring_epoch(entries: list[Entry]) -> float | None:
    """The length of nearly all entries, or else the usual epoch of which all bouts are made."""
    lengths = [round(entry.end - entry.start, 3) for entry in entries if entry.end is not None and _lasts(entry)]
    lengths = lengths or [round(two.start - one.start, 3) for one, two in pairwise(entries) if two.start > one.start]
    if not lengths:
        return None
    usual, count = Counter(lengths).most_common(1)[0]
    if count >= 0.9 * len(lengths) and 0 < usual <= 60:
        return usual
    whole = lengths[:-1] or lengths
    fitting = (
        epoch for epoch in (30.0, 20.0, 10.0, 5.0, 4.0, 2.5, 2.0) if all(length % epoch == 0 for length in whole)
    )
    return next(fitting, None)
