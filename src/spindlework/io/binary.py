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

from spindlework.core.arrays import Array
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


_Place = tuple[Records, int, int, int, int]
"""The offset and width of a stretch of each record, and the first record and the one after the last."""


class BinaryFile:
    """The bytes that a file held when it was opened. It may grow afterwards, but is refused if it is cut or swapped."""

    def __init__(self, path: Path) -> None:
        read_head(path, 1)
        self.path = path.absolute()
        self._thread, self._lock = threading.local(), threading.Lock()
        self._kept: dict[_Place, Future[Array]] = {}
        self._kept_bytes, self._wanted = 0, set[int]()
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
        values, size = np.empty(count, dtype), np.dtype(dtype).itemsize
        if not values.size:
            return values
        target = values.reshape(-1).view(np.uint8).data
        if stride is None or stride == size:
            self._fill(target, position)
            return values
        with self.held():
            if stride - size > _WORTH_SKIPPING:
                for index in range(count):
                    self._fill(target[index * size : (index + 1) * size], position + index * stride)
                return values
            step = min(count, _BUFFER_BYTES // stride + 1)
            buffer = np.empty(step * stride, np.uint8).data
            for first in range(0, count, step):
                items = min(step, count - first)
                self._fill(buffer[: (items - 1) * stride + size], position + first * stride)
                values[first : first + items] = np.ndarray(items, dtype, buffer, strides=(stride,))
        return values

    def column(self, records: Records, offset: int, width: int, first: int, stop: int) -> Array:
        """Records × bytes: the same stretch of each record from `first` up to `stop`.

        Picking one channel out of many takes a pass over them all, so what was picked is kept for the next pass. Once
        a second channel is asked for, its neighbours are picked in the same pass.
        """
        step = max(1, _BLOCK_BYTES // records.size)
        if stop - first < step or records.size < 3 * width or not 0 < width * records.total <= _KEPT_BYTES // 2:
            return self._strip(records, offset, width, first, stop)
        with self.held():
            self._wanted.add(offset)
            together = _KEPT_BYTES // 2 // (width * records.total) if len(self._wanted) > 1 else 1
            left = offset - offset // width % together * width
            span, lows = min(together * width, records.size - left), range(first - first % step, stop, step)
            strips = [self._kept_strip((records, left, span, low, min(low + step, records.total))) for low in lows]
            own, ready = slice(offset - left, offset - left + width), zip(lows, map(Future.result, strips), strict=True)
            return np.concatenate([strip[max(0, first - low) : stop - low, own] for low, strip in ready])

    def _kept_strip(self, place: _Place) -> Future[Array]:
        """One that another thread is reading isn't waited for, so that threads share the reading."""
        with self._lock:
            known = self._kept.pop(place, None)
            strip = self._kept[place] = known or Future()
            self._kept_bytes += 0 if known else _size(place)
            while self._kept_bytes > _KEPT_BYTES:
                self._forget(next(iter(self._kept)))
        if not known:
            try:
                strip.set_result(self._strip(*place))
            except BaseException as error:
                strip.set_exception(error)
                with self._lock:
                    self._forget(place)
                raise
        return strip

    def _forget(self, place: _Place) -> None:
        if self._kept.pop(place, None):
            self._kept_bytes -= _size(place)

    def _strip(self, records: Records, offset: int, width: int, first: int, stop: int) -> Array:
        position = records.position + first * records.size + offset
        return self.array((np.uint8, (width,)), stop - first, position, records.size)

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
                self._stamp, self._kept, self._kept_bytes = stamp, {}, 0

    def _probe(self, file: FileIO) -> list[bytes]:
        """Bytes from all over the file but its ends, which change while it is being recorded."""
        probes, eighth = [], self._size // 8
        for part in range(1, 7):
            file.seek(part * eighth)
            probes.append(file.read(min(eighth, 4096)))
        return probes

    def _changed(self) -> FileError:
        return FileError(f"{self.path} was cut short or replaced after it was opened. Put it back, or open it again.")


def _size(place: _Place) -> int:
    _, _, width, first, stop = place
    return width * (stop - first)


def _stamp(file: FileIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns
