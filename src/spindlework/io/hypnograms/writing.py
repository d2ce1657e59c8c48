"""Writing hypnograms. Where a format can't express a state, the user is told what stands in its place."""

import json
from collections.abc import Collection
from pathlib import Path

import numpy as np

from spindlework.core.errors import listing
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.notices import warn
from spindlework.core.recording import Recording
from spindlework.core.stages import ARTIFACT, UNSCORED
from spindlework.io import limits
from spindlework.io.delimited import format_rows
from spindlework.io.edf.writer import stage_annotations, write_annotations
from spindlework.io.files import PathLike, write_text
from spindlework.io.hypnograms.values import description_path
from spindlework.io.outputs import Format, chosen_format
from spindlework.io.xlsx.cells import Cell
from spindlework.io.xlsx.workbook import write_workbook
from spindlework.io.xlsx.worksheet import Worksheet

HYPNOGRAM_FORMATS = {
    "end-times": Format("Stage and end time (Visbrain)", (".txt", ".csv", ".xlsx")),
    "bids": Format("BIDS events", (".tsv",)),
    "edf": Format("EDF+ annotations", (".edf",)),
    "elan": Format("ELAN", (".hyp",)),
    "epochs": Format("One label per epoch", (".txt", ".csv", ".eannot")),
    "codes": Format("One code per epoch, with a description file", (".txt", ".csv")),
    "seconds": Format("One code per second, with a description file", (".txt", ".csv")),
}
_VISBRAIN_CODES = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 4, ARTIFACT: -1}
_ELAN_CODES = _VISBRAIN_CODES | {"REM": 5}
_VISBRAIN_LABELS = {"W": "Wake", ARTIFACT: "Art"}


def write_hypnogram(
    hypnogram: Hypnogram, path: PathLike, *, format: str | None = None, recording: Recording | None = None
) -> Path:
    """Write a hypnogram in one of `HYPNOGRAM_FORMATS`; by default, the first that has the file's ending."""
    target, name = chosen_format(path, format, HYPNOGRAM_FORMATS, recording)
    if name == "end-times":
        _write_end_times(hypnogram, target, recording)
    elif name == "bids":
        _write_bids(hypnogram, target)
    elif name == "edf":
        write_annotations(stage_annotations(hypnogram.bouts), target, recording)
    elif name == "elan":
        labels, length = _sampled(hypnogram, 1.0, target, finer=True)
        _report_foreign(labels, _ELAN_CODES, target, "ELAN has no code for {}, so artifact (-1) is written instead")
        rate = max((channel.rate for channel in recording.channels.values()), default=1.0) if recording else 1.0
        header = f"time_base {length:.6f}\nsampling_period {1 / rate:.8f}\nepoch_nb {len(labels)}\nepoch_list\n"
        write_text(target, header + "".join(f"{_ELAN_CODES.get(label, -1)}\n" for label in labels))
    elif name == "epochs":
        labels, _ = _sampled(hypnogram, hypnogram.stage_length or 30.0, target)
        write_text(target, format_rows([["?" if label == UNSCORED else label] for label in labels], "\t"))
        if (hypnogram.stage_length or 30.0) != 30 or description_path(target).exists():
            write_text(description_path(target), f"time {hypnogram.stage_length or 30.0}\n")
    else:
        _write_codes(hypnogram, target, 1.0 if name == "seconds" else hypnogram.stage_length or 30.0)
    return target


def _report_foreign(labels: list[str], known: Collection[str], path: Path, message: str) -> None:
    if foreign := [label for label in dict.fromkeys(labels) if label not in known]:
        warn(f"{path.name}: {message.format(listing(foreign))}.")


def _sampled(hypnogram: Hypnogram, length: float, path: Path, *, finer: bool = False) -> tuple[list[str], float]:
    """The stage in the middle of each step. With `finer`, half seconds are used where whole ones don't fit."""
    edges = np.concatenate([hypnogram.starts, hypnogram.stops])

    def misfit(step: float) -> float:
        return float(np.abs(edges - np.round(edges / step) * step).max(initial=0.0))

    if finer and misfit(length) > 1e-3 >= misfit(length / 2):
        length /= 2
    if misfit(length) > 1e-3:
        warn(f"{path.name} has one value per {length:g} s, so changes of stage move by up to {misfit(length):.3g} s.")
    count = round(hypnogram.end / length)
    limits.require_within(path, count, limits.ROWS, "lines to write")
    return hypnogram.stages_at((np.arange(count) + 0.5) * length).tolist(), length


def _write_codes(hypnogram: Hypnogram, path: Path, length: float) -> None:
    labels, _ = _sampled(hypnogram, length, path)
    others = [label for label in dict.fromkeys(labels) if label not in _VISBRAIN_CODES]
    codes = _VISBRAIN_CODES | {label: 10 + number for number, label in enumerate(others)}
    _report_foreign(labels, _VISBRAIN_CODES, path, "codes from 10 up stand for {}, which Visbrain shows as artifact")
    names = ("Art" if label == ARTIFACT else " ".join(label.split()) for label in codes)
    keys = "".join(map("{} {}\n".format, names, codes.values()))
    write_text(path, "".join(f"{codes[label]}\n" for label in labels))
    write_text(description_path(path), f"time {length}\n{keys}")


def _write_end_times(hypnogram: Hypnogram, path: Path, recording: Recording | None) -> None:
    holes = zip([0.0, *hypnogram.stops.tolist()], hypnogram.starts.tolist(), strict=False)
    bouts = Hypnogram([*hypnogram.bouts, *((start, stop, UNSCORED) for start, stop in holes)]).bouts
    _report_foreign([label for *_, label in bouts], _VISBRAIN_CODES, path, "it names {}, which Visbrain doesn't know")
    rows = [(_VISBRAIN_LABELS.get(label, label), stop) for _, stop, label in bouts]
    if path.suffix.lower() == ".xlsx":
        sheet = Worksheet("Data", (12, 12))
        sheet.add(*([Cell(label), Cell(stop, "general")] for label, stop in rows))
        write_workbook(path, [sheet])
    else:
        source = f"*Datafile\t{' '.join(recording.name.split())}\n" if recording else ""
        write_text(path, f"*Duration_sec\t{hypnogram.end}\n{source}{format_rows(rows, chr(9))}")


def _write_bids(hypnogram: Hypnogram, path: Path) -> None:
    rows = [(start, round(stop - start, 6), label) for start, stop, label in hypnogram.bouts]
    write_text(path, format_rows([("onset", "duration", "stage"), *rows], "\t"))
    if not (sidecar := path.with_suffix(".json")).exists():  # one that is there may describe more than this table
        levels = {label: "Wake" if label == "W" else label for label in hypnogram.stages}
        write_text(sidecar, json.dumps({"stage": {"Description": "Sleep stage", "Levels": levels}}, indent=2) + "\n")
