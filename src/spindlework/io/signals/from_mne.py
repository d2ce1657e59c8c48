"""MNE's Raw objects, and the files that MNE reads for us."""

import re
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from spindlework.core.arrays import Floats
from spindlework.core.errors import FileError
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.recording import Channels, Recording
from spindlework.core.waveform import Source, Waveform
from spindlework.io.signals.foreign import foreign_reader, opening

NEEDS_MNE = 'needs MNE. Install it with: pip install "spindlework[mne]"'
NAMES = {
    "brainvision": "BrainVision", "eeglab": "EEGLAB", "gdf": "GDF", "egi": "EGI", "mff": "EGI MFF", "fif": "FIF",
    "cnt": "Neuroscan CNT", "ant": "ANT CNT", "nihon": "Nihon Kohden", "persyst": "Persyst", "curry": "Curry",
    "nicolet": "Nicolet",
}  # fmt: skip
_BY_CONTENT = {
    "gdf": rb"GDF [12]",
    "fif": rb"\0\0\0d\0\0\0\x1f",
    "cnt": rb"Version 3\.0\0",
    "ant": rb"RIFF.{4}CNT |RF64.{8}CNT ",
    "egi": rb"\0\0\0[\x02-\x07][\x07\x08].\0[\x01-\x0c]\0[\x01-\x1f]",
    "nihon": rb"EEG-[12]\d00|QI-403|DAE-2100",
}
_BY_ENDING = {".set": "eeglab", ".mff": "mff", ".fif.gz": "fif", ".lay": "persyst", ".cdt": "curry", ".cnt": "cnt"}
_MAY_HOLD_NAN = ("mne", "fif", "eeglab", "gdf")
_UNITS = {107: "V", 110: "S", 112: "T", 114: "°C", 201: "T/m"}  # FIFF's codes


def has_mne() -> bool:
    return find_spec("mne") is not None


def mne_format(path: Path, head: bytes) -> str | None:
    if path.suffix.lower() == ".data" and path.with_suffix(".head").exists():
        return "nicolet"
    by_content = (name for name, pattern in _BY_CONTENT.items() if re.match(pattern, head, re.DOTALL))
    by_ending = (name for ending, name in _BY_ENDING.items() if path.name.lower().endswith(ending))
    return next(by_content, None) or next(by_ending, None)


def read_with_mne(path: Path, name: str) -> Recording:
    if not has_mne():
        raise FileError(f"{path} is in the {NAMES[name]} format, which {NEEDS_MNE}")
    with opening(path, NAMES[name]):
        import mne

        raw = getattr(mne.io, f"read_raw_{'egi' if name == 'mff' else name}")(
            str(path), verbose="error", **({"ch_type": "eeg"} if name == "nicolet" else {})
        )
        return from_raw(raw, path, name)


def is_raw(source: object) -> bool:
    return all(hasattr(source, name) for name in ("get_data", "info", "first_samp"))


def from_raw(raw: Any, path: Path | None = None, name: str = "mne") -> Recording:
    """Time 0 is the Raw's first sample, which after cropping is not where MNE counts from."""
    rate, annotations = float(raw.info["sfreq"]), from_annotations(raw.annotations, -raw.first_time)
    skips = annotations[np.array([label.upper() == "BAD_ACQ_SKIP" for label in annotations.label], dtype=bool)]
    skipped = np.rint(np.array([skips.onset, skips.end]).T * rate).astype(int).tolist()  # MNE fills these with zeros
    grid, waveforms = Grid(rate, 0, raw.n_times), []
    for index, (channel, kind) in enumerate(zip(raw.info["chs"], raw.get_channel_types(), strict=True)):
        unit = "code" if kind == "stim" else _UNITS.get(int(channel["unit"]), "")
        source = _source(raw, index, skipped, path)
        waveforms.append(
            Waveform(channel["ch_name"], unit, grid, source, may_hold_nan=bool(skipped) or name in _MAY_HOLD_NAN)
        )
    date = raw.info["meas_date"]  # MNE labels the file's own clock time as UTC
    start = date.replace(tzinfo=None) + timedelta(seconds=raw.first_time) if date and date.year > 1970 else None
    return Recording(Channels(waveforms), annotations=annotations, format=name, start=start, path=path)


def from_annotations(annotations: Any, shift: float = 0.0) -> Events:
    channels = [", ".join(names) for names in annotations.ch_names]
    labels = [str(text) for text in annotations.description]
    return Events(annotations.onset + shift, np.nan_to_num(annotations.duration), label=labels, channel=channels)


def _source(raw: Any, index: int, skipped: list[list[int]], path: Path | None) -> Source:
    def read(first: int, stop: int) -> Floats:
        with foreign_reader(path, "a recording"):
            values = np.array(raw.get_data([index], first, stop, verbose="error")[0], dtype=np.float64)
        for low, high in skipped:
            values[max(0, low - first) : max(0, high - first)] = np.nan
        return values

    return read
