"""Reading EDF, EDF+C, EDF+D and BDF lazily."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from spindlework.core.arrays import Array, Floats, Ints
from spindlework.core.errors import FileError, counted
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.notices import warn
from spindlework.core.recording import LONGEST_RECORDING, Channels, Recording
from spindlework.core.waveform import Scaled, Source, Waveform
from spindlework.io.binary import BinaryFile, Records
from spindlework.io.edf.annotations import read_annotations, record_start
from spindlework.io.edf.header import Header, Signal, read_header
from spindlework.io.edf.writer import CHANNEL_MARK

_BYTES_AT_A_TIME = 1 << 22
_STAMP_BYTES = 64
_Runs = tuple[float, Floats, Ints]


def is_edf(head: bytes) -> bool:
    if re.fullmatch(rb"[ \0]*\d+[ \0]*", head[184:192]) and re.fullmatch(rb"[ \0]*\d+[ \0]*", head[252:256]):
        size, count = (int(field.strip(b" \0")) for field in (head[184:192], head[252:256]))
        if count and size == 256 * (count + 1):  # which holds whatever the version and the free text are
            return True
    # A text file of numbers may also begin with a 0 and spaces, but it has line breaks.
    plausible = b"\n" not in head[:256] or bool(re.fullmatch(rb"(\d\d[.:]\d\d[.:]\d\d){2}", head[168:184]))
    return head.startswith(b"\xffBIOSEMI") or (head[:8].strip(b" \0") == b"0" and plausible)


def read_edf(path: Path) -> Recording:
    file = BinaryFile(path)
    header = read_header(file, path)
    count = _whole_records(header, len(file), path)
    notes = [signal for signal in header.signals if signal.holds_annotations and signal.samples_per_record]
    stamps, blocks = None, _annotation_blocks(file, header, notes, count)
    if notes:
        width = min(_STAMP_BYTES, notes[0].samples_per_record * header.sample_bytes)
        stamps = partial(_record_bytes, file, header, notes[0].offset, width)
    zero, run_starts, run_records = _runs(header, stamps, count, path)
    annotations, unreadable = read_annotations(blocks, zero)
    if unreadable:
        warn(f"{path.name}: {counted(unreadable, 'damaged annotation')} could not be read.")

    waveforms, unusable = [], {}
    for signal in header.signals:
        if signal.holds_annotations:
            continue
        if fault := _fault(signal, header):
            unusable[signal.label] = fault
            warn(f"{path.name}: the channel {signal.label!r} is left out, since {fault}.")
            continue
        rate = float(signal.samples_per_record / Fraction(str(header.record_seconds)))  # in floats, 7 / 0.07 < 100
        grid = Grid(rate, run_starts, run_records * signal.samples_per_record)
        waveforms.append(Waveform(signal.label, signal.unit, grid, _source(file, signal, header)))

    start = datetime.combine(header.day or date(2000, 1, 1), header.clock or datetime.min.time()) + timedelta(
        seconds=zero
    )
    dated, clock = start if header.day and header.clock else None, start.time() if header.clock else None
    kind = "bdf" if header.sample_bytes == 3 else "edf"
    channels, bad = Channels(waveforms, unusable), _bad_time(annotations)
    return Recording(channels, Channels(), annotations, kind, dated, clock, path, bad_time=bad)


def _bad_time(annotations: Events) -> Events:
    """What MNE's exports, and ours, mark as bad or as never recorded."""
    bad = annotations[np.array([label.startswith("BAD_") for label in annotations.label], dtype=bool)]
    return bad.replacing(channel=[label.partition(CHANNEL_MARK)[2] for label in bad.label])


def _record_bytes(file: BinaryFile, header: Header, offset: int, width: int, first: int, stop: int) -> Array:
    """Records × bytes: the same stretch of each record from `first` up to `stop`."""
    position = header.size + first * header.record_bytes + offset
    return file.array((np.uint8, (width,)), stop - first, position, header.record_bytes)


def _annotation_blocks(file: BinaryFile, header: Header, notes: list[Signal], count: int) -> Iterator[Array]:
    for signal in notes:
        width = signal.samples_per_record * header.sample_bytes
        step = max(1, _BYTES_AT_A_TIME // width)
        for first in range(0, count, step):
            yield _record_bytes(file, header, signal.offset, width, first, min(count, first + step))


def _whole_records(header: Header, file_size: int, path: Path) -> int:
    """The file's size is trusted over its header, which a crash leaves out of date."""
    count, spare = divmod(file_size - header.size, header.record_bytes) if header.record_bytes else (0, 0)
    if header.stated_records not in (count, -1):
        cause = "is cut off" if header.stated_records > count else "has a wrong header"
        warn(
            f"{path.name} {cause}: the header counts {header.stated_records:g} data records and the file holds "
            f"{count} whole ones. Those {count} are used."
        )
    elif spare:
        warn(f"{path.name} ends with {spare} bytes that are not a whole data record. They are ignored.")
    return count


def _runs(header: Header, stamps: Callable[[int, int], Array] | None, count: int, path: Path) -> _Runs:
    """When the first record starts, then the start (counted from that) and the number of records of each run."""
    length = header.record_seconds
    fastest = max((signal.samples_per_record for signal in header.signals if not signal.holds_annotations), default=0)
    if fastest and count * length > LONGEST_RECORDING:
        raise FileError(f"{path} has a damaged header: its record duration is {length:g} s. Copy or export it again.")
    first = record_start(stamps(0, 1)) if stamps is not None and count else None
    if stamps is None or first is None or abs(first) > LONGEST_RECORDING:
        if header.discontinuous and count and fastest:
            warn(f"{path.name} says that it has gaps, but not where. It is read as continuous.")
        return 0.0, np.zeros(1), np.array([count])
    if not fastest:  # a scoring file starts with its header, wherever its first record lies
        return first if 0 <= first < 1 else 0.0, np.zeros(1), np.array([count])

    def time_of(index: int, record: Array) -> float:
        if (stamp := record_start(record)) is None:
            return math.nan
        return stamp - first if stamp - first + (count - index) * length <= LONGEST_RECORDING else math.nan

    # Stamps are often rounded to the millisecond, which is no gap.
    tolerance = min(max(length / fastest / 2, 1e-3), length / 2)
    # Some programs mark a file with gaps as continuous; its last time stamp gives that away.
    if not (header.discontinuous or time_of(count - 1, stamps(count - 1, count)) > (count - 1) * length + tolerance):
        return first, np.zeros(1), np.array([count])

    times = [*map(time_of, range(count), stamps(0, count)), math.nan]
    starts, sizes = [0.0], [1]
    for index in range(1, count):
        time, expected = times[index], starts[-1] + sizes[-1] * length
        # One wrong stamp between two right ones leaves no doubt where its record lies.
        if not (abs(time - expected) <= tolerance or abs(times[index + 1] - length - expected) <= tolerance):
            if time > expected:
                starts.append(round(time, 9))
                sizes.append(0)
            elif not time >= expected - 1.5 * tolerance:
                if not header.discontinuous:
                    warn(f"{path.name} has time stamps out of order. It is read as continuous, as its header says.")
                    return first, np.zeros(1), np.array([count])
                warn(f"{path.name}: record {index + 1} has no valid time. The signal is used up to {expected:g} s.")
                break
        sizes[-1] += 1
    if len(starts) > 1 and not header.discontinuous:
        warn(f"{path.name} is marked as continuous, but its time stamps show {counted(len(starts) - 1, 'gap')}.")
    return first, np.array(starts), np.array(sizes)


def _fault(signal: Signal, header: Header) -> str | None:
    if not signal.samples_per_record or not header.record_seconds:
        return "it has no sampling rate"
    for name, (low, high) in (("physical", signal.physical), ("digital", signal.digital)):
        if math.isnan(low + high) or abs(high - low) < 1e-30:
            return f"its {name} range ({low:g} to {high:g}) is empty"
    return None


def _source(file: BinaryFile, signal: Signal, header: Header) -> Source:
    gain = (signal.physical[1] - signal.physical[0]) / (signal.digital[1] - signal.digital[0])
    offset = signal.physical[0] - gain * signal.digital[0]
    length, size = signal.samples_per_record, header.sample_bytes
    records = Records(header.size, header.record_bytes, (len(file) - header.size) // header.record_bytes)

    def read(first: int, stop: int) -> Array:
        (low, skipped), high = divmod(first, length), -(-stop // length)
        if high - low == 1:  # a record can be hours long
            raw = _record_bytes(file, header, signal.offset + skipped * size, (stop - first) * size, low, high)
            skipped = 0
        else:
            raw = file.column(records, signal.offset, length * size, low, high)
        # A BDF sample's bytes are the low, the middle and the signed high one.
        digital = (
            raw.view("<i2") if size == 2 else raw[:, ::3] + raw[:, 1::3] * 256.0 + raw[:, 2::3].view("i1") * 2.0**16
        )
        return digital.ravel()[skipped : skipped + stop - first]

    return Scaled(read, gain, offset)
