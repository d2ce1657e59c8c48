"""BrainVision: a header (.vhdr) that names a file of samples and a file of markers.

MNE closes up its pauses, and neo misreads its headers, resolutions and markers, so only ASCII data is left to MNE.
"""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spindlework.core.errors import FileError, counted
from spindlework.core.events import Events
from spindlework.core.notices import warn
from spindlework.core.recording import Channels, Recording
from spindlework.core.units import MICROVOLT
from spindlework.core.waveform import Scaled, Source, Waveform
from spindlework.io.binary import BinaryFile
from spindlework.io.numbers import parse_integer, parse_number
from spindlework.io.signals.foreign import needing
from spindlework.io.signals.from_mne import read_with_mne
from spindlework.io.signals.parts import beside, entries, lacks_samples, read_sections
from spindlework.io.signals.runs import paused_grid, report_pauses, stored
from spindlework.io.text import peek

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


class _Marker(NamedTuple):
    label: str
    sample: int
    length: int
    date: datetime | None


def is_brainvision(path: Path, head: bytes) -> bool:
    return bool(re.match(r"\s*Brain ?Vision .*Header File", peek(head[:200])))


def read_brainvision(path: Path) -> Recording:
    header = read_sections(path)
    common, binary, described = (entries(header[f"{title} infos"]) for title in ("common", "binary", "channel"))
    if common.get("dataformat", "").upper() == "ASCII" or path.suffix.lower() == ".ahdr":
        with needing(path, "BrainVision ASCII", "mne"):
            return read_with_mne("brainvision", path)
    count = parse_integer(common.get("numberofchannels", ""))
    interval = parse_number(common.get("samplinginterval", ""))
    if not count or not 0 < count <= len(described) or not interval or not 1e-3 < interval < 1e9:
        raise FileError(f"{path} lacks its channels or its sampling interval. Copy or export it again.")
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise FileError(f"{path} holds spectra, not a signal over time. Export the raw data.")
    rows, length, floats = _samples(path, common, binary, count)
    markers = _markers(path, common.get("markerfile", "").replace("$b", path.stem))
    dated = {marker.sample: marker.date for marker in markers if marker.date}  # each 'New Segment'
    seconds = [(date - min(dated.values())).total_seconds() for date in dated.values()]
    grid = paused_grid(1e6 / interval, length, np.maximum([*dated], 0), seconds, 0.1)
    report_pauses(grid, path)

    waveforms = []
    for number, row in enumerate(rows, start=1):
        description = described.get(f"ch{number}", "")
        name, _, resolution, unit = [*description.split(","), "", "", ""][:4]
        if (gain := parse_number(resolution or "1")) is None or not description:
            raise FileError(f"{path} has a damaged line for a channel: {description!r}. Copy or export it again.")
        name, unit = name.replace(r"\1", ","), unit.strip() or MICROVOLT
        waveforms.append(Waveform(name, unit, grid, Scaled(row, gain), may_hold_nan=floats))
    listed = [marker for marker in markers if 0 <= marker.sample < grid.size and marker.label != "New Segment/"]
    annotations = Events(
        grid.time_of([marker.sample for marker in listed]) if listed else [],
        [max(0, marker.length) / grid.rate for marker in listed],
        label=[marker.label for marker in listed],
    )
    start = next((date for sample, date in dated.items() if sample <= 0), None)
    return Recording(Channels(waveforms), annotations=annotations, format="brainvision", start=start, path=path)


def _samples(path: Path, common: dict[str, str], binary: dict[str, str], count: int) -> tuple[list[Source], int, bool]:
    """The stored values of each channel, how many each has, and whether they are floating-point."""
    if (kind := _TYPES.get(binary.get("binaryformat", "INT_16").upper())) is None:
        raise FileError(f"{path} has samples of the unknown type {binary['binaryformat']!r}. Export it as EDF.")
    name = common.get("datafile", "").replace("$b", path.stem)
    if (file := beside(path, name, ".eeg")) is None:
        raise lacks_samples(path, name)
    dtype = np.dtype((">" if binary.get("usebigendianorder", "").upper() == "YES" else "<") + kind)
    data = BinaryFile(file)
    length, spare = divmod(len(data), count * dtype.itemsize)
    cut_off = spare or length < (parse_integer(common.get("datapoints", "")) or 0)
    vectorized = common.get("dataorientation", "").upper() == "VECTORIZED"
    if cut_off and vectorized:
        raise FileError(f"{file} is cut off, so its channels can't be told apart. Copy it again.")
    if cut_off:
        warn(f"{file.name} is cut off. Its {length:,} whole samples are used.")
    spacing, stride = (dtype.itemsize * items for items in ((length, 1) if vectorized else (1, count)))
    return [stored(data, dtype, index * spacing, stride) for index in range(count)], length, dtype.kind == "f"


def _markers(path: Path, name: str) -> list[_Marker]:
    if (file := beside(path, name, ".vmrk")) is None:
        if name:
            warn(f"{path.name}: its marker file {name!r} is missing, so it has no markers and no start time.")
        return []
    markers, unreadable = [], 0
    for text in entries(read_sections(file)["marker infos"]).values():
        kind, label, position, length, _, stamp = [*text.split(","), *[""] * 5][:6]
        if (sample := parse_integer(position)) is None:
            unreadable += 1
            continue
        date = None
        with suppress(ValueError):
            date = datetime.strptime(stamp.strip(), "%Y%m%d%H%M%S%f") if kind == "New Segment" else None
        markers.append(_Marker(f"{kind}/{label}".replace(r"\1", ","), sample - 1, parse_integer(length) or 0, date))
    if unreadable:
        warn(f"{file.name}: {counted(unreadable, 'damaged marker')} could not be read.")
    return markers
