"""Events as files, MNE Annotations and Neo Epochs."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from spindlework.core.errors import SpindleworkError, counted, listing
from spindlework.core.events import Events
from spindlework.core.notices import warn
from spindlework.core.recording import Recording
from spindlework.core.table import Table
from spindlework.io.delimited import format_rows, write_table
from spindlework.io.edf.writer import write_annotations
from spindlework.io.entries import MNE_COLON
from spindlework.io.files import PathLike, write_text
from spindlework.io.outputs import Format, chosen_format
from spindlework.io.signals.foreign import how_to_install
from spindlework.io.text import as_ascii
from spindlework.io.timed_rows import may_be_durations
from spindlework.io.xlsx.tables import write_tables

EVENT_FORMATS = {
    "bids": Format("BIDS events", (".tsv",)),
    "csv": Format("CSV with a header", (".csv",)),
    "start-end": Format("Start, end and text (Visbrain)", (".txt", ".csv")),
    "edf": Format("EDF+ annotations", (".edf",)),
    "xlsx": Format("Workbook with an Events sheet", (".xlsx",)),
    "mne": Format("MNE annotations", (".txt",)),
    "markers": Format("Onsets alone", (".txt", ".csv")),
    "spike2": Format("State list for Spike2", (".txt", ".tsv")),
}
_NOT_HELD = {"markers": ("text", "durations", "channels"), "start-end": ("channels",), "spike2": ("channels",)}


def write_events(
    events: Events,
    path: PathLike,
    *,
    format: str | None = None,
    recording: Recording | None = None,
    extra: Table | None = None,
) -> Path:
    """Write events in one of `EVENT_FORMATS`; by default, the first that has the file's ending.

    `extra` holds more columns, with a row for each event, for the formats that have a header.
    """
    target, name = chosen_format(path, format, EVENT_FORMATS, recording)
    onsets, ends, labels = events.onset.tolist(), events.end.tolist(), events.label.tolist()
    held = {"text": any(labels), "durations": events.duration.any(), "channels": any(events.channel)}
    if lost := [part for part in _NOT_HELD.get(name, ()) if held[part]]:
        warn(f"{target.name}: this format can't hold the events' {' or '.join(lost)}. BIDS events and CSV can.")
    if name in ("bids", "csv"):
        columns = {"onset": events.onset, "duration": events.duration, "trial_type": events.label}
        write_table(_with_extra(columns | {"channel": events.channel}, extra), target)
    elif name == "xlsx":
        _write_workbook(events, target, extra)
    elif name == "edf":
        write_annotations(events, target, recording)
    elif name == "start-end":
        separator = ", " if target.suffix.lower() == ".txt" else ","
        titles = (
            f"# start{separator}end{separator}text\n" if may_be_durations([*zip(onsets, ends, strict=True)]) else ""
        )
        write_text(target, titles + format_rows(zip(onsets, ends, labels, strict=True), separator) or "\n")
    elif name == "mne":
        _write_mne_text(events, target)
    elif name == "markers":
        write_text(target, format_rows(([onset] for onset in onsets), ",") or "\n")
    else:
        _write_states(events, target)
    return target


def _with_extra(columns: dict[str, object], extra: Table | None) -> Table:
    return Table(columns | {title: column for title, column in (extra or {}).items() if title not in columns})


def _write_workbook(events: Events, path: Path, extra: Table | None) -> None:
    columns = {"Channel": events.channel, "Event type": events.label, "Event": np.arange(len(events)) + 1}
    times = {"Onset (s)": events.onset, "End (s)": events.end, "Duration (s)": events.duration}
    write_tables(path, {"Events": _with_extra({**columns, **times}, extra)})


def _write_mne_text(events: Events, path: Path) -> None:
    """MNE reads only ASCII, knows no quotes, and parts channels at a colon."""
    columns = {"description": events.label.tolist()}
    if any(events.channel):
        columns["ch_names"] = [channel.replace(":", MNE_COLON) for channel in events.channel]
    safe = {text: re.sub("[,#]", " ", as_ascii(text)) for column in columns.values() for text in column}
    if changes := [f"{text!r} as {written!r}" for text, written in safe.items() if written != text]:
        warn(f"{path.name}: MNE reads only ASCII text without commas or #, so it has {listing(changes, 5)}.")
    rows = zip(events.onset.tolist(), events.duration.tolist(), *columns.values(), strict=True)
    lines = "".join(f"{onset},{length},{','.join(map(safe.__getitem__, texts))}\n" for onset, length, *texts in rows)
    write_text(path, f"# MNE-Annotations\n# onset, duration, {', '.join(columns)}\n{lines}")


def _write_states(events: Events, path: Path) -> None:
    """Code 1 at each onset and code 0 at each end. One state channel can't hold events that overlap."""
    apart = events.fused()
    if len(apart) < len(events):
        warn(f"{path.name}: {counted(len(events) - len(apart), 'overlapping event')} had to be fused with others.")
    rows: list[tuple[object, ...]] = [("Time", "Code", "Text")]
    for onset, end, label in zip(apart.onset.tolist(), apart.end.tolist(), apart.label.tolist(), strict=True):
        rows += [(onset, 1, label), (end, 0, label)]
    write_text(path, format_rows(rows, "\t"))


def to_mne(events: Events, recording: Recording | None = None) -> Any:  # noqa: ANN401 (MNE is untyped)
    """`mne.Annotations`, counted from the first sample of the Raw that they are set on."""
    try:
        import mne
    except ImportError as error:
        raise SpindleworkError(f"Making Annotations needs MNE. {how_to_install('mne')}") from error
    known = [channel if recording is None or channel in recording.channels else "" for channel in events.channel]
    channels = [(channel,) if channel else () for channel in known]
    return mne.Annotations(np.array(events.onset), events.duration, events.label.tolist(), ch_names=channels)


def to_neo(events: Events) -> Any:  # noqa: ANN401 (Neo is untyped)
    """A `neo.Epoch`, with each event's channel as the array annotation `channel`."""
    import neo

    labels, channels = (np.array(texts.tolist(), dtype=str) for texts in (events.label, events.channel))
    onsets = np.array(events.onset)
    return neo.Epoch(onsets, events.duration, labels, units="s", array_annotations={"channel": channels})
