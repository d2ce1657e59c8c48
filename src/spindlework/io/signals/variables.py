"""The variables in NumPy (.npy, .npz) and MATLAB (.mat) files. Nothing in them is ever unpickled."""

import math
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.errors import FileError
from spindlework.core.notices import warn
from spindlework.core.waveform import Source
from spindlework.io import limits
from spindlework.io.binary import BinaryFile
from spindlework.io.files import read_head
from spindlework.io.signals.foreign import hdf5_source, needing, opening
from spindlework.io.signals.runs import in_memory, stored
from spindlework.io.xlsx.reading import is_zip

_COMPRESSED = 15  # the type of a packed variable in a .mat file
_LARGE = 1 << 18  # values, from which an array is left on disk
# Level 4 has no signature. A file opens with its first variable's type, rows, columns, complexity and name.
_LEVEL_4 = re.compile(rb"(?:[\0-\x34]\0{3}.{8}[\0\1]\0{3}.\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.)\w+\0", re.DOTALL)


@dataclass(frozen=True)
class StoredArray:
    """Channels × samples that are still on disk."""

    rows: list[Source]
    length: int
    dtype: np.dtype[np.generic]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.length

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __array__(self, dtype: None = None, copy: bool | None = None) -> Array:
        return np.array([row(0, self.length) for row in self.rows], dtype or self.dtype)


Variable = Array | StoredArray


def is_array_file(path: Path, head: bytes) -> bool:
    if is_zip(head):
        with suppress(OSError, zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
        return path.suffix.lower() == ".npz"
    return head.startswith(b"\x93NUMPY") or _is_matlab(head)


def _is_matlab(head: bytes) -> bool:
    return (head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")) or bool(_LEVEL_4.match(head))


def is_signal(value: Variable) -> bool:
    return value.dtype.kind in "iuf" and value.size > 1 and sum(length > 1 for length in value.shape) <= 2


def rows_of(signal: Variable) -> tuple[list[Source], int]:
    """The channels and their length. Time runs along the longer side."""
    if isinstance(signal, StoredArray):
        return signal.rows, signal.length
    rows = np.atleast_2d(np.squeeze(signal))
    return [*map(in_memory, rows.T if rows.shape[0] > rows.shape[1] else rows)], max(rows.shape)


def texts_of(variable: Variable | None) -> list[str]:
    cells = np.ravel([] if variable is None else variable)
    items = [np.ravel(cell)[0] if np.size(cell) else "" for cell in cells]
    return [(item.decode(errors="replace") if isinstance(item, bytes) else str(item)).strip() for item in items]


def variable_names(path: Path, head: bytes) -> set[str]:
    """The names in a MATLAB file. Any other file has none, nor has one that `read_variables` would refuse."""
    if _is_matlab(head):
        with suppress(FileError), opening(path, "MATLAB"):
            library = import_module("pymatreader" if head.startswith(b"MATLAB 7.3") else "scipy.io")
            return {name for name, _, _ in library.whosmat(str(path))}
    return set()


def read_variables(path: Path) -> tuple[str, dict[str, Variable]]:
    """The format, and the arrays by name. A struct's fields are 'name.field', and the signals in a cell 'name{1}'."""
    head = read_head(path)
    if head.startswith(b"MATLAB 7.3"):
        with needing(path, "MATLAB 7.3", "pymatreader"), opening(path, "MATLAB 7.3"):
            return "mat", dict(_flattened(_hdf5_variables(path), 0))
    if head.startswith(b"\x93NUMPY"):
        if _holds_objects(head):
            raise FileError(f"{path} holds Python objects, which are unsafe to load. Save plain numbers.")
        with opening(path, "a NumPy array"):
            return "npy", _npy_variables(path)
    with opening(path, "an archive of arrays"), path.open("rb") as file:
        return ("npz", _npz_variables(file, path)) if head.startswith(b"PK") else ("mat", _mat_variables(file, path))


def _holds_objects(head: bytes) -> bool:
    return b"'|O'" in head.partition(b"}")[0]


def _npy_variables(path: Path) -> dict[str, Variable]:
    """The map only tells where the values lie. It is not read from, and ends with this function."""
    whole, file = np.load(path, mmap_mode="r", allow_pickle=False), BinaryFile(path)

    def variable(view: Array, position: int) -> Variable:
        if not is_signal(view) or view.size < _LARGE:
            return np.array(view)
        rows = np.atleast_2d(np.squeeze(view))
        rows = rows.T if rows.shape[0] > rows.shape[1] else rows
        sources = [
            stored(file, view.dtype, position + at * rows.strides[0], rows.strides[1]) for at in range(len(rows))
        ]
        return StoredArray(sources, rows.shape[1], view.dtype)

    if not whole.dtype.names:
        return {"": variable(whole, whole.offset)}
    return {name: variable(whole[name], whole.offset + whole.dtype.fields[name][1]) for name in whole.dtype.names}


def _npz_variables(file: BinaryIO, path: Path) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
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


def _mat_variables(file: BinaryIO, path: Path) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    limits.require_size(path, _unpacked_size(file), limits.ARRAY_BYTES, "samples")
    declared = (math.prod(shape) * (8 if kind in ("cell", "struct") else 1) for _, shape, kind in whosmat(file))
    limits.require_size(path, sum(declared), limits.ARRAY_BYTES, "samples")
    return dict(_flattened({name: value for name, value in loadmat(file).items() if name[:2] != "__"}, 0))


def _unpacked_size(file: BinaryIO) -> int:
    """The bytes that a .mat file's variables declare, with all that lies inside their structs and cells."""
    head = file.read(128)
    tag, total = struct.Struct("<II" if head[126:] == b"IM" else ">II"), 0
    while head.startswith(b"MATLAB ") and len(raw := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(raw)
        end = file.tell() + size
        total += tag.unpack(zlib.decompressobj().decompress(file.read(4096), 8))[1] if kind == _COMPRESSED else size
        file.seek(end)
    file.seek(0)
    return total


def _hdf5_variables(path: Path) -> dict[str, object]:
    """pymatreader loads all that it is not told to leave out, so the large signals are read here, when needed."""
    import h5py
    from pymatreader import read_mat

    file, found = BinaryFile(path), dict[str, Any]()
    with h5py.File(path, "r", locking=False) as content:
        content.visititems(found.__setitem__)
        datasets = {name: one for name, one in found.items() if isinstance(one, h5py.Dataset)}
        large = {
            name
            for name, one in datasets.items()
            if name[0] != "#" and one.ndim == 2 and one.size >= _LARGE and is_signal(one)
        }
        # Fields are left out by their last name alone, which a struct or a small variable may share.
        taken = {name.rpartition("/")[2] for name in found.keys() - large}
        large = {name for name in large if name.rpartition("/")[2] not in taken}
        loaded = sum(one.nbytes for name, one in datasets.items() if name not in large)
        limits.require_size(path, loaded, limits.ARRAY_BYTES, "samples")
        variables: dict[str, object] = {}
        for name in large:
            shape = datasets[name].shape
            places = [(None, at) if shape[0] >= shape[1] else (at, None) for at in range(min(shape))]
            rows = [hdf5_source(file, name, place) for place in places]
            variables[name.replace("/", ".")] = StoredArray(rows, max(shape), datasets[name].dtype)
    variables |= read_mat(path, ignore_fields=["#subsystem#", *(name.rpartition("/")[2] for name in large)])
    return dict(sorted(variables.items()))


def _flattened(variables: Mapping[str, object], depth: int) -> Iterator[tuple[str, Variable]]:
    """scipy gives structs and cells as arrays, and pymatreader as dictionaries and lists."""
    for name, value in variables.items():
        field = name.rpartition(".")[2].lower()
        if isinstance(value, list):
            value = np.fromiter(value, object, len(value))
        if isinstance(value, dict):
            yield from _flattened({f"{name}.{key}": value[key] for key in sorted(value) if depth < 4}, depth + 1)
        elif isinstance(value, StoredArray):
            yield name, value
        elif isinstance(value, str | float | int | np.generic):
            yield name, np.array([value])
        elif isinstance(value, np.ndarray):
            opens = value.size <= limits.COLUMNS and depth < 4
            in_fieldtrip = field in ("trial", "time") and all(
                name[: -len(field)] + key in variables for key in ("trial", "time", "label")
            )
            if "labels" in (value.dtype.names or ()) and field == "chanlocs":  # EEGLAB's channels
                yield f"{name}.labels", value["labels"]
            elif value.dtype.names and opens:
                for number, fields in enumerate(value.ravel(), start=1):
                    prefix = name if value.size == 1 else f"{name}({number})"
                    yield from _flattened({f"{prefix}.{key}": fields[key] for key in value.dtype.names}, depth + 1)
            elif in_fieldtrip and value.size > 1:
                yield name, value
            elif (
                value.dtype == object
                and opens
                and any(isinstance(one, np.ndarray) and is_signal(one) for one in value.flat)
            ):
                cells = {name if value.size == 1 else f"{name}{{{at}}}": one for at, one in enumerate(value.flat, 1)}
                yield from _flattened(cells, depth + 1)
            else:
                yield name, value
