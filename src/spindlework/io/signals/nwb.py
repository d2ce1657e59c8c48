"""Neurodata Without Borders, through pynwb: electrical series, other acquired signals, and tables of intervals."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from spindlework.core.errors import FileError
from spindlework.core.events import Events
from spindlework.core.grid import Grid
from spindlework.core.recording import Channels, Recording
from spindlework.core.waveform import Scaled, Waveform
from spindlework.io.binary import BinaryFile
from spindlework.io.signals.foreign import hdf5_source, opening
from spindlework.io.signals.runs import moved, stamped_grid

_LABELS = ("label", "stage", "sleep_stage", "state", "tags")


def read_nwb(path: Path) -> Recording:
    import h5py
    from pynwb import NWBHDF5IO, TimeSeries
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries
    from pynwb.epoch import TimeIntervals

    with opening(path, "NWB"), h5py.File(path, "r", locking=False) as file, NWBHDF5IO(file=file, mode="r") as reader:
        content = reader.read()
        found = sorted(content.objects.values(), key=lambda one: (one.parent is not content, one.name))
        series = [one for one in found if isinstance(one, ElectricalSeries) and not isinstance(one, SpikeEventSeries)]
        series += [one for one in found if type(one) is TimeSeries and (one.rate or one.parent is content)]
        series = [one for one in series if one.data.dtype.kind in "iuf" and one.data.ndim < 3 and len(one.data) > 1]
        if not series:
            raise FileError(f"{path} holds no continuous signal. Open the file with the waveforms.")
        grids = [
            Grid(one.rate, one.starting_time, len(one.data))
            if one.rate
            else stamped_grid(one.timestamps[: len(one.data)], None)
            for one in series
        ]
        zero = min(float(grid.starts[0]) for grid in grids)
        waveforms = [
            wave for one, grid in zip(series, grids, strict=True) for wave in _waveforms(one, moved(grid, -zero))
        ]
        annotations = Events.concatenate(_events(one, zero) for one in found if isinstance(one, TimeIntervals))
        start = content.timestamps_reference_time.replace(tzinfo=None) + timedelta(seconds=zero)
    return Recording(Channels(waveforms), Channels(), annotations, "nwb", start, path=path)


def _waveforms(series: Any, grid: Grid) -> list[Waveform]:  # noqa: ANN401 (pynwb is untyped)
    data, file = series.data, BinaryFile(Path(series.data.file.filename))  # which may be a linked file
    count = data.shape[1] if data.ndim > 1 else 1
    names = [series.name] if count == 1 else [f"{series.name} {index + 1}" for index in range(count)]
    if (electrodes := getattr(series, "electrodes", None)) and len(electrodes) == count:
        for column in {"label", "channel_name"}.intersection(electrodes.table.colnames):
            names = [str(electrodes.table[column][row]) for row in electrodes.data[:]]
    factors = getattr(series, "channel_conversion", None)
    gains = series.conversion * (np.ones(count) if factors is None else factors[:].astype(float))
    sources = [hdf5_source(file, data.name, (None, index)[: data.ndim]) for index in range(count)]
    return [
        Waveform(name, series.unit, grid, Scaled(source, gain, series.offset), may_hold_nan=data.dtype.kind == "f")
        for name, source, gain in zip(names, sources, gains, strict=True)
    ]


def _events(table: Any, zero: float) -> Events:  # noqa: ANN401
    onsets, ends = (np.asarray(table[edge].data[:], dtype=float) - zero for edge in ("start_time", "stop_time"))
    column = next((name for name in _LABELS if name in table.colnames), None)
    labels = [", ".join(map(str, np.ravel(cell))) for cell in table[column][:]] if column else [""] * len(onsets)
    kept = np.flatnonzero(np.isfinite(onsets))
    return Events(
        onsets[kept], np.nan_to_num(ends - onsets)[kept].clip(0), label=[labels[at] or table.name for at in kept]
    )
