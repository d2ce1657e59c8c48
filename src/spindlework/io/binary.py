"""Reading a large file by position.

A memory map would kill the process when a network drive drops, and lock the file on Windows. Here the file is open
only during a read, so a failure is an ordinary error, and reading goes on once the drive is back.
"""

import os
import struct
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext, suppress
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from spindlework.core.arrays import Array, frozen
from spindlework.core.errors import FileError
from spindlework.io.files import read_head, reading

_BUFFER_BYTES = 1 << 21
_WORTH_SKIPPING = 1 << 14  # fewer bytes are read through sooner than another call is made
_BLOCK_BYTES = 1 << 22
_KEPT_BYTES = 1 << 27


class Records(NamedTuple):
    """Records of one size, each of which holds a stretch of every channel."""

    position: int
    size: int
    total: int


class _Strip(NamedTuple):
    """Neighbouring stretches of all records, as far as they have been read."""

    values: Array
    """Stretches × records × bytes."""
    blocks: dict[int, Future[None]]
    """By their first record."""


class BinaryFile:
    """The bytes that a file held when it was opened. It may grow afterwards, but is refused if it is cut or swapped."""

    def __init__(self, path: Path) -> None:
        read_head(path, 1)
        self.path = path.absolute()
        self._thread, self._lock = threading.local(), threading.Lock()
        self._kept: dict[tuple[Records, int, int, int], _Strip] = {}
        self._wanted = set[int]()
        with reading(path), FileIO(path) as file:
            self._stamp = _stamp(os.fstat(file.fileno()))
            self._size = self._stamp[0]
            self._probes = self._probe(file)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        first, stop, _ = span.indices(self._size)
        content = bytearray(max(0, stop - first))
        self._fill(memoryview(content), first)
        return bytes(content)

    def unpack(self, layout: str, position: int = 0) -> tuple[Any, ...]:
        return struct.unpack(layout, self[position : position + struct.calcsize(layout)])

    def array(self, dtype: DTypeLike, count: int, position: int = 0, stride: int | None = None) -> Array:
        """`count` items that start `stride` bytes apart. An item may be a row, as with the dtype ('<i2', 256)."""
        values = np.empty(count, dtype)
        if values.size:
            rows = values.reshape(count, -1).view(np.uint8)
            if stride is None or stride == rows.shape[1]:
                self._fill(rows.reshape(-1).data, position)
            else:
                self._gather(rows, position, stride)
        return values

    def _gather(self, rows: Array, position: int, stride: int) -> None:
        """Fill rows of bytes, which may have any shape, from places `stride` bytes apart."""
        size = rows[0].size
        apart = size if stride - size > _WORTH_SKIPPING else stride
        step = min(len(rows), _BUFFER_BYTES // apart + 1)
        buffer = np.empty(step * max(apart, size), np.uint8).data
        with self.held():
            for first in range(0, len(rows), step):
                some, begin = rows[first : first + step], position + first * stride
                if apart == stride:
                    self._fill(buffer[: (len(some) - 1) * stride + size], begin)
                else:
                    for index in range(len(some)):
                        self._fill(buffer[index * size : (index + 1) * size], begin + index * stride)
                some[:] = np.ndarray((len(some), size), np.uint8, buffer, strides=(apart, 1)).reshape(some.shape)

    def column(self, records: Records, offset: int, width: int, first: int, stop: int) -> Array:
        """Records × bytes: the same stretch of each record from `first` up to `stop`.

        Picking one channel out of many takes a pass over them all, so what was picked is kept for the next pass. Once
        a second channel is asked for, its neighbours are picked in the same pass.
        """
        step, fitting = max(1, _BLOCK_BYTES // records.size), _KEPT_BYTES // 2 // max(1, width * records.total)
        lows, position = range(first - first % step, stop, step), records.position + first * records.size + offset
        if stop - first >= step:
            self._wanted.add(offset)
        together = max(1, fitting) if len(self._wanted) > 1 else 1
        place = offset // width % together
        left = offset - place * width
        key = records, left, width, min(together, (records.size - left) // width)
        if key in self._kept:  # reading from the file checks it anyway
            self.check()
        is_kept = (strip := self._kept.get(key)) is not None and all(low in strip.blocks for low in lows)
        if not is_kept and (stop - first < step or records.size < 3 * width or not fitting):
            return self.array((np.uint8, (width,)), stop - first, position, records.size)
        strip = self._kept_strip(*key)
        with nullcontext() if is_kept else self.held():
            blocks = [self._read_once(strip, records, left, slice(low, low + step)) for low in lows]
        for block in blocks:
            block.result()
        return frozen(strip.values[place, first:stop])

    def _kept_strip(self, records: Records, offset: int, width: int, count: int) -> _Strip:
        key, size = (records, offset, width, count), count * records.total * width
        with self._lock:
            if (strip := self._kept.pop(key, None)) is None:
                while self._kept and sum(one.values.nbytes for one in self._kept.values()) + size > _KEPT_BYTES:
                    del self._kept[next(iter(self._kept))]
                strip = _Strip(np.empty((count, records.total, width), np.uint8), {})
            self._kept[key] = strip  # the latest comes last
        return strip

    def _read_once(self, strip: _Strip, records: Records, offset: int, rows: slice) -> Future[None]:
        """A block that another thread is reading isn't waited for here, so that threads share the reading."""
        if block := strip.blocks.get(rows.start):
            return block
        block = strip.blocks.setdefault(rows.start, own := Future[None]())
        if block is own:
            position = records.position + rows.start * records.size + offset
            try:
                self._gather(strip.values[:, rows].swapaxes(0, 1), position, records.size)
                own.set_result(None)
            except BaseException as error:
                del strip.blocks[rows.start]
                own.set_exception(error)
                raise
        return block

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the file open over many small reads."""
        if getattr(self._thread, "file", None):
            yield
            return
        try:
            with FileIO(self.path) as self._thread.file:
                self._require_same(self._thread.file)
                yield
        except OSError as error:
            raise FileError(
                f"{self.path} can no longer be read: {error.strerror or error}. "
                "Connect its drive or put the file back, and try again."
            ) from error
        finally:
            self._thread.file = None

    def check(self) -> None:
        """Fail if the file is gone, cut or swapped, before a copy or another library's map of it is read."""
        with suppress(OSError):
            if _stamp(self.path.stat()) == self._stamp:
                return
        with self.held():
            pass

    def _fill(self, target: memoryview, position: int) -> None:
        if not (file := getattr(self._thread, "file", None)):
            with self.held():
                return self._fill(target, position)
        file.seek(position)
        while (count := file.readinto(target)) < len(target):
            if not count:
                raise self._changed()
            target = target[count:]
        return None

    def _require_same(self, file: FileIO) -> None:
        if (stamp := _stamp(os.fstat(file.fileno()))) != self._stamp:
            if stamp[0] < self._size or self._probe(file) != self._probes:
                raise self._changed()
            with self._lock:
                self._stamp, self._kept = stamp, {}

    def _probe(self, file: FileIO) -> list[bytes]:
        """Bytes from all over the file but its ends, which change while it is being recorded."""
        probes, eighth = [], self._size // 8
        for part in range(1, 7):
            file.seek(part * eighth)
            probes.append(file.read(min(eighth, 4096)))
        return probes

    def _changed(self) -> FileError:
        return FileError(f"{self.path} was cut short or replaced after it was opened. Put it back, or open it again.")


def _stamp(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns
