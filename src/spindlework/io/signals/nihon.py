"""Nihon Kohden .EEG, with names in .21E and events in .LOG. MNE closes up its pauses and reads 1 s of an EEG-1200A."""

import math
import struct
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spindlework.core.errors import FileError
from spindlework.core.events import Events
from spindlework.core.notices import warn
from spindlework.core.recording import Channels, Recording
from spindlework.core.waveform import Scaled
from spindlework.io.binary import BinaryFile
from spindlework.io.files import decode_field
from spindlework.io.signals.parts import entries, read_sections, sibling
from spindlework.io.signals.runs import Stretch, on_grid, paused_grid, report_pauses, stored, waveforms_of


def _series(prefix: str, first: int, last: int, digits: int = 1) -> str:
    return " ".join(f"{prefix}{number:0{digits}}" for number in range(first, last + 1))


_ELECTRODES = (
    f"FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ E PG1 PG2 A1 A2 T1 T2 {_series('X', 1, 11)} "
    f"{_series('NA', 1, 5)} {_series('DC', 1, 32, 2)} BN1 BN2 Mark1 Mark2 {_series('NA', 6, 27)} "
    f"X12/BP1 X13/BP2 X14/BP3 X15/BP4 {_series('X', 16, 165)} NA28 Z"
)
_DC_INPUTS = (*range(42, 74), 76, 77)
_EXTRA_LOGS = 22  # how many blocks after a log's own lies the one with its fractions of a second


class _Block(NamedTuple):
    date: datetime | None
    rate: int
    codes: list[int]
    position: int
    size: int

    @property
    def stride(self) -> int:
        return 2 * len(self.codes) + 2  # a word of marks ends each frame


def read_nihon(path: Path) -> Recording:
    file = BinaryFile(path)
    try:
        with file.held():
            blocks = [block for block in _blocks(file) if block.size and block.rate and block.codes]
    except struct.error as error:
        raise FileError(f"{path} is cut off or damaged in its list of blocks. Copy it again.") from error
    if len({block.rate for block in blocks}) != 1:
        raise FileError(f"{path} holds no samples, or changes its rate. Export it from Nihon Kohden's viewer as EDF.")
    edges, first = np.cumsum([0, *(block.size for block in blocks)]), blocks[0]
    times = [(one.date - first.date).total_seconds() if one.date and first.date else math.nan for one in blocks]
    grid = paused_grid(first.rate, int(edges[-1]), edges[:-1], times, 0.95, joins=True)  # dates are in whole seconds
    report_pauses(grid, path)

    names, stretches = _names(path), []
    for block, start in zip(blocks, grid.starts.tolist(), strict=True):
        for index, code in enumerate(block.codes):
            low, high, unit = (-12002.9, 12002.56, "mV") if code in _DC_INPUTS else (-3200, 3199.902, "µV")
            words = stored(file, "<u2", block.position + 2 * index, block.stride)
            source, name = Scaled(words, (high - low) / 65535, low), names.get(code, f"Electrode {code}")
            key = code, block.codes[:index].count(code)
            stretches.append(
                Stretch(key, name, "code" if "Mark" in name else unit, block.rate, start, block.size, source)
            )
    waveforms = waveforms_of(stretches, may_hold_nan=False)
    return Recording(Channels(waveforms), Channels(), on_grid(_log(path), grid), "nihon", first.date, path=path)


def _addresses(file: BinaryFile, position: int) -> list[int]:
    """A count, then entries of 20 bytes that each start with an address."""
    return [file.unpack("<I", position + 1 + 20 * index)[0] for index in range(file.unpack("B", position)[0])]


def _blocks(file: BinaryFile) -> list[_Block]:
    blocks = []
    for at in (at for control in _addresses(file, 145) for at in _addresses(file, control + 17) if at):
        stamp, rate, tenths, count = file.unpack("<6sHI6xB", at + 20)
        date, codes = None, [file.unpack("B", at + 39 + 10 * index)[0] for index in range(count)]
        with suppress(ValueError):
            date = datetime.strptime(stamp.hex(), "%y%m%d%H%M%S")
        blocks.append(_Block(date, rate & 0x3FFF, codes, at + 39 + 10 * count, tenths * (rate & 0x3FFF) // 10))
    if blocks and file[:8] == b"EEG-1200" and (extension := file.unpack("<I", 0x3EE)[0]):
        if len(blocks) > 1:
            raise FileError(
                f"{file.path} is a paused EEG-1200A recording, whose layout is not known here. "
                "Export it from Nihon Kohden's viewer as EDF."
            )
        at = file.unpack("<I", file.unpack("<I", extension + 18)[0] + 20)[0]  # the old block is only a stub
        codes = [file.unpack("<H", at + 72 + 10 * index)[0] for index in range(file.unpack("<H", at + 68)[0])]
        block = blocks[0]._replace(codes=codes, position=at + 72 + 10 * len(codes))
        return [block._replace(size=max(0, len(file) - block.position) // block.stride)]
    held = [one._replace(size=min(one.size, max(0, len(file) - one.position) // one.stride)) for one in blocks]
    if held != blocks:
        warn(f"{file.path.name} is cut off. Its whole samples are used.")
    return held


def _names(path: Path) -> dict[int, str]:
    names = dict(enumerate(_ELECTRODES.split()))
    if (file := sibling(path, ".21E")) is None:
        warn(f"{path.name}: {path.stem}.21E is missing, so the channels have the amplifier's standard names.")
        return names
    sections = read_sections(file)
    listed = entries(sections["electrode"] + sections["reference"])
    return names | {int(code): name for code, name in listed.items() if code.isdecimal() and name}


def _log(path: Path) -> Events:
    """The entries are timed by the samples that are stored."""
    if (log := sibling(path, ".LOG")) is None or not log.stat().st_size:
        return Events()
    file, onsets, labels = BinaryFile(log), [], []

    def block(index: int) -> list[bytes]:
        at = file.unpack("<I", 146 + 20 * index)[0]
        return [
            file[at + 20 + 45 * row : at + 65 + 45 * row] for row in range(file.unpack("B", at + 18)[0] if at else 0)
        ]

    try:
        count = file.unpack("B", 145)[0]
        for index in range(count):
            rows, extras = block(index), block(index + _EXTRA_LOGS) if count < _EXTRA_LOGS else []
            for row, extra in zip(rows, extras if len(extras) == len(rows) else [b""] * len(rows), strict=True):
                fraction = int(extra[24:30]) / 1e6 if extra[24:30].isdigit() else 0
                onsets.append(3600 * int(row[20:22]) + 60 * int(row[22:24]) + int(row[24:26]) + fraction)
                labels.append(decode_field(row[:20] + extra[:20]))
    except (struct.error, ValueError):
        warn(f"{log.name} is damaged. Only its first {len(onsets)} events are read.")
    return Events(onsets, 0.0, label=labels)
