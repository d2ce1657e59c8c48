"""Reading a large file by position.

A memory map would kill the process when a network drive drops, and lock the file on Windows. Here the file is open
only during a read, so a failure is an ordinary error, and reading goes on once the drive is back.
"""

import os
import struct
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from spindlework.core.arrays import Array, frozen
from spindlework.core.errors import FileError
from spindlework.io.files import read_head, reading

_BUFFER_BYTES = 1 << 19  # fits the processor's cache
_WORTH_SKIPPING = 1 << 14  # fewer bytes are read through sooner than another call is made
_BLOCK_BYTES = 1 << 22
_KEPT_BYTES = 1 << 27


class Records(NamedTuple):
    """Records of one size, each of which holds a stretch of every channel."""

    position: int
    size: int
    total: int


class _Strip(NamedTuple):
    """The same stretch of all records, as far as it has been read."""

    values: Array
    blocks: dict[int, Future[None]]
    """By their first record."""


class BinaryFile:
    """The bytes that a file held when it was opened. It may grow afterwards, but is refused if it is cut or swapped."""

    def __init__(self, path: Path) -> None:
        read_head(path, 1)
        self.path = path.absolute()
        self._thread, self._lock = threading.local(), threading.Lock()
        self._kept: dict[tuple[Records, int, int], _Strip] = {}
        self._wanted = set[int]()
        with reading(path), FileIO(path) as file:
            self._stamp = _stamp(file)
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
        self._gather(values, position, stride)
        return values

    def _gather(self, values: Array, position: int, stride: int | None) -> None:
        if not values.size:
            return
        count, size, target = len(values), values[:1].nbytes, values.reshape(-1).view(np.uint8).data
        if stride is None or stride == size:
            self._fill(target, position)
            return
        with self.held():
            if stride - size > _WORTH_SKIPPING:
                for index in range(count):
                    self._fill(target[index * size : (index + 1) * size], position + index * stride)
                return
            step, rows = min(count, _BUFFER_BYTES // stride + 1), np.frombuffer(target, np.uint8).reshape(count, size)
            buffer = np.empty((step, max(stride, size)), np.uint8).data.cast("B")
            for first in range(0, count, step):
                items = min(step, count - first)
                self._fill(buffer[: (items - 1) * stride + size], position + first * stride)
                rows[first : first + items] = np.ndarray((items, size), np.uint8, buffer, strides=(stride, 1))

    def column(self, records: Records, offset: int, width: int, first: int, stop: int) -> Array:
        """Records × bytes: the same stretch of each record from `first` up to `stop`.

        Picking one channel out of many takes a pass over them all, so what was picked is kept for the next pass. Once
        a second channel is asked for, its neighbours are picked in the same pass.
        """
        step = max(1, _BLOCK_BYTES // records.size)
        if stop - first < step or records.size < 3 * width or not 0 < width * records.total <= _KEPT_BYTES // 2:
            position = records.position + first * records.size + offset
            return self.array((np.uint8, (width,)), stop - first, position, records.size)
        with self.held():
            self._wanted.add(offset)
            together = _KEPT_BYTES // 2 // (width * records.total) if len(self._wanted) > 1 else 1
            left = offset - offset // width % together * width
            strip = self._kept_strip(records, left, min(together * width, records.size - left))
            lows = range(first - first % step, stop, step)
            for block in [self._read_once(strip, records, left, slice(low, low + step)) for low in lows]:
                block.result()
        return frozen(strip.values[first:stop, offset - left : offset - left + width])

    def _kept_strip(self, records: Records, offset: int, width: int) -> _Strip:
        with self._lock:
            if (strip := self._kept.pop((records, offset, width), None)) is None:
                while sum(one.values.nbytes for one in self._kept.values()) + records.total * width > _KEPT_BYTES:
                    del self._kept[next(iter(self._kept))]
                strip = _Strip(np.empty((records.total, width), np.uint8), {})
            self._kept[records, offset, width] = strip  # the latest comes last
        return strip

    def _read_once(self, strip: _Strip, records: Records, offset: int, rows: slice) -> Future[None]:
        """A block that another thread is reading isn't waited for here, so that threads share the reading."""
        block = strip.blocks.setdefault(rows.start, own := Future[None]())
        if block is own:
            try:
                self._gather(strip.values[rows], records.position + rows.start * records.size + offset, records.size)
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
        """Fail if the file is gone, cut or swapped. For a library that is about to read its own map of it."""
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
        if (stamp := _stamp(file)) != self._stamp:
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


def _stamp(file: FileIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns
