"""Persyst: a layout (.lay) that names a file of samples. MNE closes up its pauses, and refuses many whole files."""

from datetime import datetime, time
from pathlib import Path

import numpy as np

from spindlework.core.errors import FileError
from spindlework.core.events import Events
from spindlework.core.notices import warn
from spindlework.core.recording import LONGEST_RECORDING, Channels, Recording
from spindlework.core.units import DAY, MICROVOLT
from spindlework.core.waveform import Scaled, Waveform
from spindlework.io.binary import BinaryFile
from spindlework.io.clock import day_number, parse_moment
from spindlework.io.numbers import parse_integer, parse_number
from spindlework.io.signals.parts import beside, entries, lacks_samples, read_sections
from spindlework.io.signals.runs import on_grid, paused_grid, report_pauses, stored

_WIDTHS = {"0": 2, "7": 4}


def read_persyst(path: Path) -> Recording:
    sections = read_sections(path)
    info = entries(sections["fileinfo"])
    if info.get("filetype", "interleaved").lower() != "interleaved":
        raise FileError(f"{path} is only Persyst's notes on {info.get('file')!r}. Open that file, or export as EDF.")
    rate, gain = (parse_number(info.get(key, "")) for key in ("samplingrate", "calibration"))
    count, width = parse_integer(info.get("waveformcount", "")), _WIDTHS.get(info.get("datatype", ""))
    if not (rate and gain and count and width and rate > 1e-3 and 0 < count < 10_000):
        raise FileError(f"{path} lacks a valid SamplingRate, Calibration, WaveformCount or DataType. Export it again.")
    if (samples := beside(path, info.get("file", ""), ".dat")) is None:
        raise lacks_samples(path, info.get("file") or f"{path.stem}.dat")
    file, skipped = BinaryFile(samples), max(0, parse_integer(info.get("headerlength", "")) or 0)
    size, spare = divmod(max(0, len(file) - skipped), count * width)
    if spare:
        warn(f"{samples.name} is cut off. Its {size:,} whole samples are used.")

    pairs = [(parse_integer(key), parse_number(value)) for key, value in entries(sections["sampletimes"]).items()]
    firsts, times = np.array([pair for pair in pairs if None not in pair], dtype=float).reshape(-1, 2).T
    times[1:] += DAY * np.cumsum(np.diff(times) < -DAY / 2)  # some programs start again at midnight
    whole_seconds = not np.any(times % 1) and np.any(firsts % rate)
    grid = paused_grid(rate, size, firsts, times, 1.0 if whole_seconds else 0.1)
    report_pauses(grid, path)

    # Named as MNE names them, which is what other programs show.
    names = {parse_integer(at): name.upper().split("-REF")[0] for name, at in entries(sections["channelmap"]).items()}
    first = 0 if 0 in names else 1
    rows = [Scaled(stored(file, f"<i{width}", skipped + at * width, count * width), gain) for at in range(count)]
    waveforms = [Waveform(names.get(at, ""), MICROVOLT, grid, row) for at, row in enumerate(rows, first)]
    start, clock = _start(entries(sections["patient"]))
    comments = on_grid(_comments(sections["comments"]), grid)
    return Recording(Channels(waveforms), Channels(), comments, "persyst", start, clock, path)


def _comments(lines: list[str]) -> Events:
    """Each is an onset, a duration, two codes and the text."""
    rows = [line.split(",", 4) for line in lines if line.count(",") >= 4]
    timed = [(parse_number(row[0]), abs(parse_number(row[1]) or 0), row[4]) for row in rows]
    valid = [
        (at, length, text) for at, length, text in timed if at is not None and abs(at) + length < LONGEST_RECORDING
    ]
    return Events([row[0] for row in valid], [row[1] for row in valid], label=[row[2] for row in valid])


def _start(patient: dict[str, str]) -> tuple[datetime | None, time | None]:
    if (moment := parse_moment(patient.get("testtime", ""))) is None:
        return None, None
    text = patient.get("testdate", "")
    return moment.on(day_number(text, day_first="/" not in text) or day_number(text, day_first="/" in text))
