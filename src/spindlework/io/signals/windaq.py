"""WinDaq (.wdq, .wdh), in DATAQ's CODAS layout: a header, frames of samples, then markers, names and comments."""

import struct
from pathlib import Path

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.errors import FileError
from spindlework.core.events import Events
from spindlework.core.notices import warn
from spindlework.core.recording import LONGEST_RECORDING, Channels, Recording
from spindlework.core.waveform import Scaled, Waveform
from spindlework.io.binary import BinaryFile
from spindlework.io.files import decode_field
from spindlework.io.signals.runs import UNKNOWN_ZONE, local_time, paused_grid

_TABLE, _ENTRY, _SHORT_HEADER = 110, 36, 1156
_HIRES, _PACKED = 1 << 1, 1 << 14


def is_windaq(path: Path, head: bytes) -> bool:
    size = int.from_bytes(head[6:8], "little")
    return head[4:6] == bytes([_TABLE, _ENTRY]) and size >= _SHORT_HEADER and head[size - 2 : size] == b"\x01\x80"


def read_windaq(path: Path) -> Recording:
    file = BinaryFile(path)
    if not is_windaq(path, file[:65536]):
        raise FileError(f"{path} lacks WinDaq's header, which gives the channels and the rate. Use the whole file.")
    count, header, sample_bytes, marker_bytes, name_bytes, interval, opened, flags = file.unpack("<H4xHIIH10xdi60xH")
    count &= 31 if header == _SHORT_HEADER else 255
    if not (0 < count <= (header - _TABLE) // _ENTRY and 1e-9 < interval < LONGEST_RECORDING / len(file) * 2 * count):
        raise FileError(f"{path} has a damaged WinDaq header: {count} channels, {interval:g} s apart. Copy it again.")
    if flags & _PACKED:
        raise FileError(f"{path} is a packed WinDaq file, with several rates. Save it from WinDaq unpacked.")
    trailer = header + sample_bytes
    if not sample_bytes or trailer > len(file):
        sample_bytes, trailer = len(file) - header, len(file)
        warn(f"{path.name} is cut off. Its whole samples are used, and it has no channel names or markers.")
    size, texts = sample_bytes // (2 * count), file[trailer + marker_bytes :]
    marks = file[trailer : trailer + marker_bytes]
    numbers = np.frombuffer(marks, "<i4", len(marks) // 4).tolist()
    stamps, comments = _markers(numbers, texts, size, count if flags & _HIRES else 1)
    stamps = {0: 0} | stamps
    grid = paused_grid(float(f"{1 / interval:.12g}"), size, [*stamps], [*stamps.values()], 1.0)

    def waveform(index: int, name: bytes) -> Waveform:
        def counts(first: int, stop: int) -> Array:
            words = file.array("<i2", stop - first, header + 2 * (first * count + index), 2 * count)
            return words / 4 if flags & _HIRES else words >> 2  # the two low bits flag markers

        slope, intercept, unit = struct.unpack_from("<8xdd6s", file[:header], _TABLE + _ENTRY * index)
        if not abs(slope) + abs(intercept) < 1e30:
            raise FileError(f"{path} has a damaged scale for channel {index + 1}. Copy it again.")
        unit = unit.partition(b"\0")[0].decode("cp437")
        return Waveform(decode_field(name), unit, grid, Scaled(counts, slope, intercept))

    waveforms = [*map(waveform, range(count), texts[:name_bytes].split(b"\0") + [b""] * count)]
    onsets = grid.time_of([frame for frame, _ in comments]) if comments else np.zeros(0)
    annotations = Events(onsets, 0.0, label=[text for _, text in comments])
    start = local_time(opened + stamps[0])
    guesses = (UNKNOWN_ZONE,) if start else ()
    return Recording(Channels(waveforms), Channels(), annotations, "windaq", start, path=path, guesses=guesses)


def _markers(
    numbers: list[int], texts: bytes, size: int, per_frame: int
) -> tuple[dict[int, int], list[tuple[int, str]]]:
    """The seconds at which storage started, by frame, and the frame and text of each event."""
    stamps, comments, pending = {}, [], numbers[::-1]
    while pending:
        position, text = pending.pop(), ""
        frame = abs(position) // per_frame
        if position >= 0 and pending:
            stamps[frame] = pending.pop()
        if pending and pending[-1] <= -size * per_frame:
            text = decode_field(texts[pending.pop() & 0x7FFFFFFF :])
        if (text or position < 0) and frame <= size > 0:
            comments.append((frame, text or "Marker"))
    return stamps, comments
