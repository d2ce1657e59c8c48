"""Work side by side on threads. numpy and zlib let go of the interpreter while they compute."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import copy_context
from functools import cache
from itertools import chain, islice
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from spindlework.core.errors import Cancelled
from spindlework.core.notices import collecting_warnings, reporting_progress, track, warn

Item = TypeVar("Item")
Value = TypeVar("Value")
_NAME = "spindlework-core"
_MANY = 4
_MOST_AHEAD = 2  # each takes some 20 MB
_MOST_THREADS = 4  # more would take memory, and wait for the interpreter


def usable_cores() -> int:
    """On a shared machine, this is the number that was granted, not the number installed."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def for_each(items: Sequence[Item], work: Callable[[Item], Value], label: str, *, together: bool) -> list[Value]:
    """Work on many items gets one progress bar, since each is too quick to show its own.

    With `together` they share the cores. Results, warnings, progress and the first error still reach the caller in
    its own thread, and in the order of the items. No work goes on after this has returned or failed.
    """
    if len(items) < _MANY:
        return list(map(work, items))
    done, stopping, said = [], threading.Event(), [list[str]() for _ in items]

    def stop_if_asked(label: str, fraction: float) -> None:
        if stopping.is_set():
            raise Cancelled("The work was stopped.")

    def one(index: int) -> Value:
        with reporting_progress(stop_if_asked), collecting_warnings() as said[index]:
            return work(items[index])

    indices, threads = range(len(items)), _thread_count() if together else 1
    with _pool(threads) as pool:
        try:
            futures = [pool.submit(copy_context().run, one, index) for index in indices if threads > 1]
            for index in track(indices, label):
                try:
                    done.append(futures[index].result() if futures else one(index))
                finally:
                    warn(*said[index])
        finally:
            stopping.set()
    return done


def in_turn(work: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """Like `map`, with the next few items worked on meanwhile. They are still made in the caller's thread.

    So any reader may make them, but `work` must do nothing except compute.
    """
    threads, coming = min(_thread_count(), _MOST_AHEAD), iter(items)
    opening = list(islice(coming, 2 if threads > 1 else 0))
    if len(opening) < 2:
        yield from map(work, chain(opening, coming))
        return
    with _pool(threads) as pool:
        running = deque(pool.submit(copy_context().run, work, opening.pop(0)) for _ in range(2))
        for item in coming:
            running.append(pool.submit(copy_context().run, work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def one_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The items, none of which is None. Another thread makes the next while the caller uses one."""
    with ThreadPoolExecutor(1, _NAME) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


class _OneBlasThread:
    """BLAS's own threads would fight ours for the cores. Pools may overlap, so the last to end gives them back."""

    def __init__(self) -> None:
        self._lock, self._users, self._limits = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limits.enter_context(_libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.close()


_one_blas_thread = _OneBlasThread()


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """Finding them takes longer than a short piece of work. scipy brings a BLAS of its own."""
    return ThreadpoolController()


@contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(threads, _NAME)
    with _one_blas_thread if threads > 1 else nullcontext():
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def _thread_count() -> int:
    """A worker of a batch has one core, and so has each of the threads here."""
    processes = sys.modules.get("multiprocessing.process")
    is_worker = (processes and processes.parent_process()) or threading.current_thread().name.startswith(_NAME)
    return 1 if is_worker else min(usable_cores(), _MOST_THREADS)
