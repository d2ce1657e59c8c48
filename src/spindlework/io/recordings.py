"""Opening a recording of any format, which is told by the file's content."""

from dataclasses import replace

from spindlework.core.errors import FileError
from spindlework.core.notices import collecting_warnings, warn
from spindlework.core.recording import Channels, Recording
from spindlework.core.units import is_unstated, require_voltage
from spindlework.io.edf import is_edf, read_edf
from spindlework.io.files import PathLike, as_path, read_head
from spindlework.io.spike2 import is_spike2, read_spike2


def read_recording(path: PathLike, *, rate: float | None = None, unit: str | None = None) -> Recording:
    """Open a recording without loading its samples. `rate` (Hz) and `unit` are for files that don't say."""
    file = as_path(path).absolute()
    head = read_head(file)
    with collecting_warnings(pass_on=True) as warnings:
        if is_edf(head):
            recording = read_edf(file)
        elif is_spike2(head):
            recording = read_spike2(file)
        else:
            raise FileError(f"{file} is not a recording in a known format. Export it as EDF.")
        if rate is not None and not any(abs(known.rate / rate - 1) < 1e-6 for known in recording.channels.values()):
            warn(f"{file.name} states its own sampling rate, so the rate {rate:g} Hz is not used.")
        if unit is not None:
            recording = _with_unit(recording, unit)
    options = {name: value for name, value in (("rate", rate), ("unit", unit)) if value is not None}
    return replace(recording, options=options, warnings=tuple(warnings))


def _with_unit(recording: Recording, unit: str) -> Recording:
    """The user's unit on the channels whose file states none."""
    require_voltage(unit)
    waveforms = list(recording.channels.values())
    if not any(is_unstated(waveform.unit) for waveform in waveforms):
        warn(f"{recording.name} states its own units, so the unit {unit!r} is not used.")
    waveforms = [waveform.relabelled(unit=unit) if is_unstated(waveform.unit) else waveform for waveform in waveforms]
    return replace(recording, channels=Channels(waveforms, recording.channels.unusable))
