"""Signals in NumPy (.npy, .npz) and MATLAB (.mat) files. Nothing in them is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.errors import FileError, OpenQuestion, listing
from spindlework.core.notices import warn
from spindlework.core.recording import Channels, Recording, array_waveforms
from spindlework.core.stages import plain
from spindlework.io import limits
from spindlework.io.files import read_head
from spindlework.io.signals.foreign import opening
from spindlework.io.signals.stated import settled_rate

_RATES = ("sf", "fs", "sfreq", "srate", "sr", "rate", "samplerate", "samplingrate", "samplingfrequency", "fsample")
_NAMES = ("chan", "chans", "channels", "chnames", "channelnames", "labels", "label")
_TIMES = ("t", "time", "times", "timestamps")


def is_array_file(path: Path, head: bytes) -> bool:
    if head.startswith(b"PK\x03\x04"):
        with suppress(OSError, zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
        return path.suffix.lower() == ".npz"
    return head.startswith((b"\x93NUMPY", b"MATLAB ")) and (head[0] != ord("M") or head[126:128] in (b"IM", b"MI"))


def read_arrays(path: Path, rate: float | None) -> Recording:
    kind, variables = _variables(path)
    by_name = {plain(name.rpartition(".")[2]): value for name, value in variables.items()}
    rates = [by_name[name] for name in _RATES if name in by_name]
    stated = next((float(value.item()) for value in rates if value.size == 1 and value.dtype.kind in "iuf"), None)
    signals = {
        name: value
        for name, value in variables.items()
        if _is_signal(value)
        and (plain(name.rpartition(".")[2]) not in (*_TIMES, *_NAMES, *_RATES) or len(variables) == 1)
    }
    if not signals:
        shapes = listing((f"{name} {value.shape}" for name, value in variables.items()), 8)
        raise FileError(f"{path} holds no signal (it has {shapes}). Save an array of channels × samples.")
    longest = max(max(value.shape) for value in signals.values())
    if short := [name for name, value in signals.items() if 64 < max(value.shape) < 0.9 * longest]:
        warn(f"{path.name}: {listing(short, 8)} may have another rate than its longest arrays, and is left out.")
    signals = {name: np.squeeze(value) for name, value in signals.items() if max(value.shape) >= 0.9 * longest}
    rate = settled_rate(path, rate, stated)
    names = next((_texts(by_name[name]) for name in _NAMES if name in by_name), [])
    waveforms = []
    for name, value in signals.items():
        count = value.size // max(value.shape)
        limits.require_within(path, count, limits.COLUMNS, "channels")
        own = [name] if count == 1 and name else [f"{name or 'Channel'} {number + 1}" for number in range(count)]
        waveforms += array_waveforms(value, rate, names if len(names) == count and len(signals) == 1 else own, "")
    return Recording(Channels(waveforms), format=kind, path=path)


def read_vector(path: Path, name: str | None) -> Array:
    """The one flat array of a file, or the one that is named."""
    vectors = {
        key: value.ravel()
        for key, value in _variables(path)[1].items()
        if value.size == max(value.shape, default=0) > 1
    }
    if len(vectors) == 1 or name in vectors:
        vector = vectors[name] if name in vectors else next(iter(vectors.values()))
        limits.require_within(path, len(vector), limits.ROWS, "values")
        return vector
    if not vectors:
        raise FileError(f"{path} holds no list of stages. Save a flat array with one value per epoch.")
    raise OpenQuestion(f"{path} holds several arrays: {listing(vectors)}.", "stage_column", "NAME", vectors)


def _is_signal(value: Array) -> bool:
    return value.dtype.kind in "iuf" and value.size > 1 and np.squeeze(value).ndim <= 2


def _texts(value: Array) -> list[str]:
    items = [np.ravel(item)[0] if np.size(item) else "" for item in value.ravel()]
    return [item.decode(errors="replace").strip() if isinstance(item, bytes) else str(item).strip() for item in items]


def _variables(path: Path) -> tuple[str, dict[str, Array]]:
    head = read_head(path)
    if head.startswith(b"MATLAB 7.3"):
        raise FileError(f"{path} is in MATLAB's version 7.3 format. Save it with save(name, '-v7'), or as EDF.")
    if head.startswith(b"\x93NUMPY"):
        if _holds_objects(head):
            raise FileError(f"{path} holds Python objects, which are unsafe to load. Save plain numbers.")
        with opening(path, "a NumPy array"):
            return "npy", {"": np.load(path, mmap_mode="r", allow_pickle=False)}
    with opening(path, "an archive of arrays"), path.open("rb") as file:
        return ("npz", _npz_variables(file, path)) if head.startswith(b"PK") else ("mat", _mat_variables(file, path))


def _holds_objects(head: bytes) -> bool:
    return b"'|O'" in head.partition(b"}")[0]


def _npz_variables(file: BinaryIO, path: Path) -> dict[str, Array]:
    variables = {}
    with zipfile.ZipFile(file) as archive:
        limits.require_size(path, sum(part.file_size for part in archive.infolist()), limits.ARRAY_BYTES, "samples")
        for name in archive.namelist():
            with archive.open(name) as part:
                if _holds_objects(part.read(1024)):
                    warn(f"{path.name}: {name} holds Python objects, which are unsafe to load. It is left out.")
                elif name.endswith(".npy"):
                    part.seek(0)
                    variables[name.removesuffix(".npy")] = np.lib.format.read_array(part, allow_pickle=False)
    return variables


def _mat_variables(file: BinaryIO, path: Path) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat

    limits.require_size(path, sum(8 * math.prod(shape) for _, shape, _ in whosmat(file)), limits.ARRAY_BYTES, "samples")
    return dict(_flattened({name: value for name, value in loadmat(file).items() if name[:2] != "__"}, 0))


def _flattened(variables: dict[str, Any], depth: int) -> Iterator[tuple[str, Array]]:
    """Arrays by name, with the fields of a struct as 'name.field'."""
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size <= limits.COLUMNS and depth < 4:
            for number, struct in enumerate(value.ravel(), start=1):
                prefix = name if value.size == 1 else f"{name}({number})"
                yield from _flattened({f"{prefix}.{field}": struct[field] for field in value.dtype.names}, depth + 1)
        else:
            yield name, value
