"""BIOPAC's AcqKnowledge (.acq), through bioread."""

import math
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.errors import FileError
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.notices import warn
from spindlework.core.recording import Channels, Recording
from spindlework.core.waveform import Scaled, Waveform
from spindlework.io.binary import BinaryFile
from spindlework.io.signals.foreign import opening
from spindlework.io.signals.runs import UNKNOWN_ZONE, local_time, on_grid, paused_grid, stored


def read_biopac(path: Path) -> Recording:
    import bioread

    file = BinaryFile(path)
    with opening(path, "BIOPAC", "bioread"), path.open("rb") as stream:
        reader = bioread.reader_for_streaming(stream)
    if reader.datafile is None or reader.data_start_offset + (reader.data_length or 0) > len(file):
        raise FileError(f"{path} is cut off, or is no BIOPAC file. Copy it again, or export it as EDF.")
    channels, marks = reader.datafile.channels, reader.datafile.event_markers or []
    # Each time that recording was started again, a segment was appended. Version 3 doesn't say when.
    segments = [
        one
        for one in marks
        if one.type_code == "apnd" or (not one.type_code and re.fullmatch(r"Segment \d+", one.text))
    ]
    dates = [one.date_created_utc.timestamp() if one.date_created_utc else math.nan for one in segments]
    ticks = max(one.point_count * one.frequency_divider for one in channels)
    base = paused_grid(reader.samples_per_second, ticks, [one.sample_index for one in segments], dates, 0.5, joins=True)
    if len(base.starts) > 1 and any(map(math.isnan, dates)):
        warn(f"{path.name} has {len(base.starts)} segments, and doesn't say how long the pauses between them were.")

    waveforms, position, stride = [], reader.data_start_offset, sum(one.sample_size for one in channels)
    in_frames = not reader.is_compressed and len({(one.frequency_divider, one.point_count) for one in channels}) == 1
    for index, one in enumerate(channels):
        counts = stored(file, one.dtype, position, stride) if in_frames else _unpacked_when_read(file, index)
        position += one.sample_size
        firsts = np.minimum(-(-base.firsts // one.frequency_divider), one.point_count)
        starts = base.starts + (firsts * one.frequency_divider - base.firsts) / base.rate
        grid = Grid(one.samples_per_second, starts, np.diff(firsts, append=one.point_count))
        source = Scaled(counts, one.raw_scale_factor, one.raw_offset)
        waveforms.append(Waveform(one.name, one.units, grid, source, may_hold_nan=one.dtype.kind == "f"))
    start = local_time(dates[0]) if segments and not segments[0].sample_index else None
    annotations, guesses = on_grid(_events(marks, base.rate), base), (UNKNOWN_ZONE,) if start else ()
    return Recording(Channels(waveforms), Channels(), annotations, "biopac", start, path=path, guesses=guesses)


def _events(marks: list[Any], rate: float) -> Events:
    labels, channels = [one.text or one.type for one in marks], [one.channel_name or "" for one in marks]
    return Events([one.sample_index / rate for one in marks], 0.0, label=labels, channel=channels)


def _unpacked_when_read(file: BinaryFile, index: int) -> Callable[[int, int], Array]:
    """bioread gives only whole channels of a file that is compressed or has several rates."""
    whole = cache(partial(_whole_channel, file, index))
    return lambda first, stop: whole()[first:stop]


def _whole_channel(file: BinaryFile, index: int) -> Array:
    import bioread

    file.check()
    with opening(file.path, "BIOPAC", "bioread"):
        return np.asarray(bioread.read(str(file.path), [index]).channels[index].raw_data)
