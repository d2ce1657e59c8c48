"""What both Spike2 formats share: channel kinds, dates, and turning data blocks into channels."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from itertools import accumulate, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.errors import FileError
from spindlework.core.grid import Grid
from spindlework.core.markers import MarkerKind, Markers
from spindlework.core.notices import warn
from spindlework.core.recording import LONGEST_RECORDING, Channels, Recording
from spindlework.core.waveform import Scaled, Waveform
from spindlework.io.binary import BinaryFile
from spindlework.io.files import decode_field


class Kind(IntEnum):
    INTEGER_WAVE = 1
    FALLING_EVENT = 2
    RISING_EVENT = 3
    LEVEL = 4
    MARKER = 5
    WAVE_MARK = 6
    REAL_MARK = 7
    TEXT_MARK = 8
    FLOAT_WAVE = 9


SAMPLE_BYTES = {Kind.INTEGER_WAVE: 2, Kind.FLOAT_WAVE: 4}
_MARKER_KINDS: tuple[MarkerKind, ...] = ("event", "event", "level", "marker", "wavemark", "realmark", "textmark")


class Piece(NamedTuple):
    """Consecutive samples or items in the file."""

    position: int
    size: int
    first_tick: int


@dataclass
class StoredChannel:
    """A channel's header, and where its data lies."""

    title: str
    kind: Kind
    unit: str
    step: int
    scale: float
    offset: float
    item_bytes: int
    starts_high: bool
    text_bytes: int
    pieces: list[Piece] = field(default_factory=list)
    last_tick: int = -1
    damaged: bool = False

    def add(self, position: int, size: int, first_tick: int, last_tick: int, file_size: int) -> bool:
        """Take a piece, or the whole items of it that the file still holds. False if the channel ends here."""
        whole = max(0, min(size, (file_size - position) // self.item_bytes))
        earliest = self.last_tick + 1 if self.kind in SAMPLE_BYTES else max(self.last_tick, 0)
        if first_tick < earliest or (whole == size and last_tick < first_tick):
            return False
        if whole:
            self.pieces.append(Piece(position, whole, first_tick))
            self.last_tick = last_tick
        return whole == size


def damaged(path: Path, cause: str) -> FileError:
    return FileError(f"{path} can't be used: {cause}. Copy it again, or repair it with CED's SonFix.")


def _date(data: BinaryFile, position: int) -> datetime | None:
    hundredths, second, minute, hour, day, month, year = data.unpack("<6BH", position)
    try:
        return datetime(year, month, day, hour, minute, second, hundredths * 10_000) if 1980 <= year <= 2200 else None
    except ValueError:
        return None


def assemble(data: BinaryFile, stored: list[StoredChannel], tick: float, *, wide: bool) -> Recording:
    """The recording made of `stored`. `wide` is true for SON64."""
    path, kind, start = data.path, "smrx" if wide else "smr", _date(data, 24 if wide else 52)
    if not 1e-12 < tick < 1e3:
        raise damaged(path, f"its clock tick is {tick:g} s")
    waveforms, markers, unusable = [], [], {}
    for channel in stored:
        if channel.kind not in SAMPLE_BYTES:
            markers.append(_markers(data, channel, tick, wide=wide))
            end = float(markers[-1].times[-1]) if len(markers[-1]) else 0.0
        elif fault := _fault(channel, tick):
            unusable[channel.title] = fault
            warn(f"{path.name}: the channel {channel.title!r} is left out, since {fault}.")
            continue
        else:
            waveforms.append(_waveform(data, channel, tick))
            end = waveforms[-1].end
        if channel.damaged:
            warn(f"{path.name} is damaged or cut off: the channel {channel.title!r} is whole only up to {end:g} s.")
    return Recording(Channels(waveforms, unusable), Channels(markers), format=kind, start=start, path=path)


def _fault(channel: StoredChannel, tick: float) -> str | None:
    if not 0 < channel.step * tick < LONGEST_RECORDING:
        return "its sampling interval is damaged"
    if channel.kind is Kind.INTEGER_WAVE and not abs(channel.scale) + abs(channel.offset) < 1e30:
        return "its scale is damaged"
    return None


def _waveform(data: BinaryFile, channel: StoredChannel, tick: float) -> Waveform:
    pieces, step = channel.pieces, channel.step
    timely = list(takewhile(lambda one: (one.first_tick + one.size * step) * tick <= LONGEST_RECORDING, pieces))
    channel.damaged |= len(timely) < len(pieces)
    firsts = [0, *accumulate(piece.size for piece in timely)]
    lags = [piece.first_tick - first * step for piece, first in zip(timely, firsts, strict=False)]
    runs = [at for at, lag in enumerate(lags) if not at or lag != lags[at - 1]]
    starts = [round(timely[at].first_tick * tick, 9) for at in runs]
    counts = np.diff([*(firsts[at] for at in runs), firsts[-1]])
    integers = channel.kind is Kind.INTEGER_WAVE

    def read(first: int, stop: int) -> Array:
        values = np.empty(stop - first, np.int16 if integers else np.float64)
        with data.held(), np.errstate(invalid="ignore"):  # widening a signalling NaN
            for index in range(bisect_right(firsts, first) - 1, bisect_right(firsts, stop - 1)):
                low, high = max(first, firsts[index]), min(stop, firsts[index + 1])
                position = timely[index].position + (low - firsts[index]) * channel.item_bytes
                values[low - first : high - first] = data.array("<i2" if integers else "<f4", high - low, position)
        return values

    rate = 1 / (channel.step * tick)
    if math.isclose(rate, round(rate), rel_tol=1e-14):  # a tick of 1e-5 s is not exact in binary
        rate = round(rate)
    source = Scaled(read, channel.scale / 6553.6, channel.offset) if integers else read
    return Waveform(channel.title, channel.unit, Grid(rate, starts, counts), source, may_hold_nan=not integers)


def _markers(data: BinaryFile, channel: StoredChannel, tick: float, *, wide: bool) -> Markers:
    size, time_bytes, payload = channel.item_bytes, 8 if wide else 4, 16 if wide else 8
    # The waveforms and values attached to marks are not needed, and can be most of a file.
    kept = min(size, payload + (channel.text_bytes if channel.kind is Kind.TEXT_MARK else 0))
    parts = [data.array((np.uint8, (kept,)), piece.size, piece.position, size) for piece in channel.pieces]
    items = np.concatenate([np.zeros((0, kept), np.uint8), *parts])
    times = np.round(items[:, :time_bytes].copy().view(f"<i{time_bytes}").ravel() * tick, 9)
    wrong = np.flatnonzero((np.diff(times, prepend=0) < 0) | (times > LONGEST_RECORDING))
    if len(wrong):
        items, times, channel.damaged = items[: wrong[0]], times[: wrong[0]], True
    codes = items[:, time_bytes : time_bytes + 4].copy() if size >= payload else None
    if channel.kind is Kind.LEVEL:
        starts_high = not codes[0, 0] if codes is not None and len(codes) else channel.starts_high
        return Markers(channel.title, "level", times, starts_high=bool(starts_high))
    texts = tuple(decode_field(item[payload:].tobytes()) for item in items) if channel.kind is Kind.TEXT_MARK else None
    return Markers(channel.title, _MARKER_KINDS[channel.kind - Kind.FALLING_EVENT], times, codes, texts)
