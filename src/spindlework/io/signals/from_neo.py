"""Neo's objects, and the continuous formats that neo reads for us."""

import gc
import importlib
import inspect
import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from spindlework.core.arrays import Floats, Ints
from spindlework.core.errors import FileError, SettingError
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.markers import Markers
from spindlework.core.notices import warn
from spindlework.core.recording import Channels, Recording
from spindlework.core.waveform import Scaled, Source, Waveform
from spindlework.io.binary import BinaryFile
from spindlework.io.signals.foreign import foreign_reader, opening
from spindlework.io.signals.runs import in_turn, joined, paused_grid, report_pauses
from spindlework.io.text import read_text

_SAMPLES = (".ncs", ".continuous", ".dat", ".tev", ".sev", ".mpx", ".bin")
_FOLDERS = ("Neuralynx", "OpenEphys", "OpenEphysBinary", "Tdt", "AlphaOmega", "SpikeGLX")


def read_with_neo(name: str, path: Path) -> Recording:
    """neo keeps its files open or mapped. Closing the recording drops the reader, and a later read opens another."""
    opened = cache(partial(_open_reader, path, name))

    def release() -> None:
        if opened.cache_info().currsize:
            opened.cache_clear()
            gc.collect()

    def current() -> Any:
        watched.check()  # a map of a file that is gone or cut would kill the process
        return opened()

    with opening(path, name):
        reader, watched = opened(), BinaryFile(_largest_file(path, name))
        if reader.block_count() > 1:
            warn(f"{path.name} holds {reader.block_count()} experiments, of which the first is read.")
        if not reader.signal_streams_count():
            raise FileError(f"{path} holds no continuous signal. Open the file with the waveforms.")
        spans = [(reader.segment_t_start(0, at), reader.segment_t_stop(0, at)) for at in range(reader.segment_count(0))]
        streams = range(reader.signal_streams_count())
        zero = min(reader.get_signal_t_start(0, 0, stream) for stream in streams)
        shifts = [start - span[0] - zero for start, span in zip(in_turn(spans, path.name), spans, strict=True)]
        waveforms = [waveform for stream in streams for waveform in _waveforms(current, stream, shifts, path)]
        if name == "Tdt":  # the files state no unit. neo says µV, but TDT's own software stores volts by default
            waveforms = [waveform.relabelled(unit="?") for waveform in waveforms]
        markers, annotations = _events(reader, shifts, waveforms[0].grid if name == "Micromed" else None)
        block = reader.raw_annotations["blocks"][0]
        start = _start(block["segments"][0].get("rec_datetime") or block.get("rec_datetime"), zero)
    return Recording(
        Channels(waveforms), Channels(markers), annotations, name.lower(), start, path=path, release=release
    )


def reader_class(name: str) -> Any:
    mended = importlib.import_module("spindlework.io.signals.neo_readers")
    module = importlib.import_module(f"neo.rawio.{name.lower()}rawio")
    return getattr(mended, name, None) or getattr(module, f"{name}RawIO")


def _entry_point(path: Path, name: str) -> Path:
    """The file or folder that neo wants to be given, whichever part of a recording the user picks."""
    folder = path if path.is_dir() else path.parent
    if name == "Tdt":  # given a folder, neo takes it for a tank of several blocks
        indexes = [file for file in folder.iterdir() if file.suffix.lower() == ".tsq"]
        return next((file for file in indexes if path.name.startswith(file.stem)), indexes[0] if indexes else path)
    if name == "NeuroNexus":
        return folder / f"{path.stem.rpartition('_')[0]}.xdat.json"
    return folder if name in _FOLDERS else path


def _largest_file(path: Path, name: str) -> Path:
    """The file that stands for all that hold the samples."""
    if path.is_file() and (name not in _FOLDERS or name == "Neuralynx"):
        return path
    files = (path if path.is_dir() else path.parent).rglob("*")
    return max((file for file in files if file.suffix.lower() in _SAMPLES), key=lambda file: file.stat().st_size)


def _open_reader(path: Path, name: str) -> Any:
    kind = reader_class(name)
    # Without the first two, neo refuses a recording that was paused.
    options: dict[str, Any] = {"gap_tolerance_ms": 1.0, "ignore_integrity_checks": True, "progress_bar": False}
    if name == "Neuralynx" and path.is_file():
        options["include_filenames"] = [path.name]
    with opening(path, name), TemporaryDirectory() as folder:
        if name == "Elan":  # neo wants both of these to exist, in ASCII and without empty lines
            for key, file in (("entfile", Path(f"{path}.ent")), ("posfile", Path(f"{path}.pos"))):
                text = read_text(file) if file.is_file() and file.stat().st_size else ""
                lines = [line for line in text.replace("µ", "u").splitlines() if line.strip() or key == "entfile"]
                options[key] = Path(folder, key)
                options[key].write_text("".join(f"{line}\n" for line in lines), "ascii", "replace")
        accepted = inspect.signature(kind).parameters
        reader = kind(str(_entry_point(path, name)), **{key: options[key] for key in options if key in accepted})
        reader.parse_header()
    return reader


def _start(moment: object, zero: float) -> datetime | None:
    if not isinstance(moment, datetime) or moment.year <= 1970 or not abs(zero) < 1e7:
        return None
    return moment.replace(tzinfo=None) + timedelta(seconds=float(zero))


def _waveforms(current: Callable[[], Any], stream: int, shifts: list[float], path: Path) -> list[Waveform]:
    reader = current()
    channels, rate = reader.header["signal_channels"], reader.get_signal_sampling_rate(stream)
    channels = channels[channels["stream_id"] == reader.header["signal_streams"][stream]["id"]].copy()
    sizes, starts, counts = [reader.get_signal_size(0, at, stream) for at in range(len(shifts))], [], []
    for segment, size in enumerate(sizes):
        firsts, times = reader.stamps(segment, stream) if hasattr(reader, "stamps") else ([], [])
        runs = paused_grid(rate, size, firsts, times, 0.5 / rate + getattr(reader, "slack", 0))
        report_pauses(runs, path)
        starts += (
            runs.starts + sum(times[:1]) + reader.get_signal_t_start(0, segment, stream) + shifts[segment]
        ).tolist()
        counts += runs.counts.tolist()
    grid = Grid(rate, np.round(starts, 9), counts)

    def source(index: int, segment: int) -> Source:
        def read(first: int, stop: int) -> Floats:
            with foreign_reader(path, "a recording"):
                raw = current().get_analogsignal_chunk(0, segment, first, stop, stream, slice(index, index + 1))
            return np.asarray(raw[:, 0])

        return Scaled(read, float(channels[index]["gain"]), float(channels[index]["offset"]))

    waveforms = []
    for index, channel in enumerate(channels):
        read, floats = joined(sizes, partial(source, index)), np.dtype(channel["dtype"]).kind == "f"
        waveforms.append(Waveform(str(channel["name"]), str(channel["units"]), grid, read, may_hold_nan=floats))
    return waveforms


def _events(reader: Any, shifts: list[float], stored: Grid | None) -> tuple[list[Markers], Events]:
    """Instants become marker channels, and stretches of time become annotations.

    Micromed numbers its events by the samples that are `stored`, but neo counts on as if there had been no pause.
    """
    markers, stretches = [], []
    for index, channel in enumerate(reader.header["event_channels"]):
        parts = []
        for segment, shift in enumerate(shifts):
            stamps, lengths, labels = reader.get_event_timestamps(0, segment, index)
            times = reader.rescale_event_timestamp(np.asarray(stamps), "float64", index) + shift
            if stored is not None:
                times = stored.time_of(np.rint((times - shift + shifts[0]) * stored.rate).astype(int))
            durations = 0.0 if lengths is None else reader.rescale_epoch_duration(np.asarray(lengths), "float64", index)
            if type(reader).__name__ == "Tdt":  # neo takes the bits of a strobe's value for an integer
                labels = [f"{value:.10g}" for value in np.array([*map(int, labels)], dtype=np.int64).view(np.float64)]
            texts = [str(label).partition("\0")[0].strip() for label in (labels if labels is not None else [])]
            parts.append(Events(times, np.nan_to_num(durations), label=texts or ""))
        events = Events.concatenate(parts)
        if events.duration.any():
            stretches.append(events.replacing(label=[label or str(channel["name"]) for label in events.label]))
        elif len(events):
            markers.append(_as_markers(str(channel["name"]), events))
    return markers, Events.concatenate(stretches)


def _as_markers(name: str, events: Events) -> Markers:
    labels = events.label.tolist()
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels), start=1)}
    coded = all(re.fullmatch(r"[0-9]{1,5}", label) for label in numbers)
    codes: Ints = np.zeros((len(labels), 4), dtype=np.int64)
    codes[:, 0] = [int(label) if coded else numbers[label] for label in labels]
    return Markers(name, "marker" if coded else "textmark", events.onset, codes, None if coded else tuple(labels))


def is_neo(source: object) -> bool:
    first = source[0] if isinstance(source, list | tuple) and source else source
    return any(kind.__module__.startswith("neo.") for kind in type(first).__mro__)


def from_objects(source: Any) -> Recording:
    """A Block, a Segment, an AnalogSignal or a list of those signals. Time 0 is the earliest sample."""
    segments = list(getattr(source, "segments", [source]))
    signals = [list(getattr(one, "analogsignals", one if isinstance(one, list | tuple) else [one])) for one in segments]
    if not signals or not all(part and all(hasattr(signal, "sampling_rate") for signal in part) for part in signals):
        raise SettingError(f"This {type(source).__name__} holds no AnalogSignal. Give a regularly sampled signal.")
    if len({tuple((signal.shape[1], _in(signal.sampling_rate, "Hz")) for signal in part) for part in signals}) > 1:
        raise SettingError("The segments of this Block differ in their channels. Give one Segment.")
    spans = [(min(_in(one.t_start) for one in part), max(_in(one.t_stop) for one in part)) for part in signals]
    shifts = [start - span[0] - spans[0][0] for start, span in zip(in_turn(spans, "The Block"), spans, strict=True)]
    waveforms = [waveform for runs in zip(*signals, strict=True) for waveform in _signal_waveforms(runs, shifts)]
    annotations = Events.concatenate(
        from_marks(marks, shift)
        for segment, shift in zip(segments, shifts, strict=True)
        for marks in (*getattr(segment, "epochs", ()), *getattr(segment, "events", ()))
    )
    moment = getattr(segments[0], "rec_datetime", None) or getattr(source, "rec_datetime", None)
    return Recording(Channels(waveforms), annotations=annotations, format="neo", start=_start(moment, spans[0][0]))


def _in(quantity: Any, unit: str = "s") -> float:
    return float(quantity.rescale(unit).magnitude)


def _values(quantity: Any, unit: str) -> Floats:
    """Rescaled in double precision, which neo's own rescaling doesn't do."""
    return np.asarray(quantity.magnitude, dtype=np.float64).ravel() * _in(1.0 * quantity.units, unit)


def _signal_waveforms(runs: Sequence[Any], shifts: list[float]) -> list[Waveform]:
    first, starts = runs[0], [_in(run.t_start) + shift for run, shift in zip(runs, shifts, strict=True)]
    grid = Grid(_in(first.sampling_rate, "Hz"), np.round(starts, 9), [run.shape[0] for run in runs])
    count, title = first.shape[1], str(first.name or "Channel")
    names = first.array_annotations.get("channel_names", [f"{title} {number + 1}" for number in range(count)])
    if count == 1 and first.name and "channel_names" not in first.array_annotations:
        names = [title]

    def source(index: int, number: int) -> Source:
        run = runs[number]

        def read(low: int, high: int) -> Floats:
            if hasattr(run, "load"):  # a lazy proxy, which slices by time
                edges = tuple(min(run.t_start + edge * run.sampling_period, run.t_stop) for edge in (low, high))
                part = run.load(time_slice=edges, channel_indexes=[index], strict_slicing=False)[:, 0]
            else:
                part = run[low:high, index]
            return _values(part, first.units)

        return read

    sources = [joined([run.shape[0] for run in runs], partial(source, index)) for index in range(count)]
    unit = first.units.dimensionality.string
    return [Waveform(str(name), unit, grid, read, may_hold_nan=True) for name, read in zip(names, sources, strict=True)]


def from_marks(marks: Any, shift: float = 0.0) -> Events:
    """A Neo Epoch or Event."""
    marks = marks.load() if hasattr(marks, "load") else marks

    labels = [text.decode(errors="replace") if isinstance(text, bytes) else str(text) for text in marks.labels]
    channels = [str(name) for name in marks.array_annotations.get("channel", [])]
    durations = _values(marks.durations, "s") if hasattr(marks, "durations") else 0.0
    onsets = _values(marks.times, "s") + shift
    return Events(onsets, durations, label=labels or str(marks.name or ""), channel=channels or "")
