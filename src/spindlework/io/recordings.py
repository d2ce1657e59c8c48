"""Opening a recording of any format, which is told by the file's content."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spindlework.core.errors import FileError, SettingError, SpindleworkError
from spindlework.core.notices import collecting_warnings, warn
from spindlework.core.recording import Channels, Recording
from spindlework.core.units import MICROVOLT, is_unstated, require_voltage
from spindlework.io.edf import is_edf, read_edf
from spindlework.io.files import PathLike, as_path, read_head
from spindlework.io.signals.arrays import is_array_file, read_arrays
from spindlework.io.signals.text import read_signal_text
from spindlework.io.spike2 import is_spike2, read_spike2
from spindlework.io.text import HEAD_BYTES, is_text

RECORDING_ENDINGS = (".edf", ".bdf", ".rec", ".smr", ".smrx", ".npy", ".npz", ".mat", ".txt", ".csv", ".tsv")


def read_recording(source: Any, *, rate: float | None = None, unit: str | None = None) -> Recording:
    """Open a recording without loading its samples. `rate` (Hz) and `unit` are for files that don't say."""
    if isinstance(source, Recording):
        return source
    if rate is not None and not (isinstance(rate, int | float | np.integer | np.floating) and 1e-6 < rate < 1e9):
        raise SettingError(f"The sampling rate is {rate!r}. It must be a number of Hz above 0.")
    with collecting_warnings(pass_on=True) as warnings:
        if isinstance(source, str | os.PathLike):
            recording = _from_file(as_path(source).absolute(), rate)
        elif rate is None:
            raise SettingError("An array has no sampling rate of its own. Give rate=, in Hz.")
        else:
            recording = Recording.from_array(source, rate, unit="" if unit else MICROVOLT)
        if rate is not None and not any(abs(known.rate / rate - 1) < 1e-6 for known in recording.channels.values()):
            warn(f"{recording.name} states its own sampling rate, so the rate {rate:g} Hz is not used.")
        if unit is not None:
            recording = _with_unit(recording, unit)
    options = {name: value for name, value in (("rate", rate), ("unit", unit)) if value is not None}
    return replace(recording, options=options, warnings=tuple(warnings))


def holds_annotations(path: Path) -> bool:
    """Whether a file is a recording of a kind that may carry its own stages and events."""
    head = read_head(path)
    return is_edf(head) or is_spike2(head)


def is_recording(path: PathLike) -> bool:
    try:
        return holds_annotations(as_path(path))
    except SpindleworkError:
        return False


def _from_file(path: Path, rate: float | None) -> Recording:
    head = read_head(path, HEAD_BYTES)
    if is_edf(head):
        return read_edf(path)
    if is_spike2(head):
        return read_spike2(path)
    if is_array_file(path, head):
        return read_arrays(path, rate)
    if is_text(head):
        return read_signal_text(path, rate)
    raise FileError(f"{path} is not a recording in a known format. Export it as EDF.")


def _with_unit(recording: Recording, unit: str) -> Recording:
    """The user's unit on the channels whose file states none."""
    require_voltage(unit)
    waveforms = list(recording.channels.values())
    if not any(is_unstated(waveform.unit) for waveform in waveforms):
        warn(f"{recording.name} states its own units, so the unit {unit!r} is not used.")
    waveforms = [waveform.relabelled(unit=unit) if is_unstated(waveform.unit) else waveform for waveform in waveforms]
    return replace(recording, channels=Channels(waveforms, recording.channels.unusable))
