"""Long work on a thread, with progress and cancelling. Results are handed over on the window's own thread."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from spindlework.core.errors import Cancelled
from spindlework.core.notices import collecting_warnings, reporting_progress, warn

_PATIENCE = 0.03  # s; work that ends sooner is shown in the same frame as the input that asked for it


@dataclass
class Job:
    label: str
    work: Callable[[], Any]
    done: Callable[[Any], object] | None = None
    failed: Callable[[Exception], object] | None = None
    topic: str = ""
    """A job takes the place of a waiting one with its topic. A job without one holds up the user's commands."""
    fraction: float = 0.0
    cancelled: bool = False
    warnings: list[str] = field(default_factory=list)
    finished: threading.Event = field(default_factory=threading.Event)
    result: Any = None
    error: Exception | None = None

    def run(self) -> None:
        try:
            with collecting_warnings() as self.warnings, reporting_progress(self._progress):
                self.result = self.work()
        except Exception as error:  # raised again by `deliver`
            self.error = error
        finally:
            self.finished.set()

    def _progress(self, label: str, fraction: float) -> None:
        if self.cancelled:
            raise Cancelled("Stopped. Nothing was changed.")
        self.label, self.fraction = label, fraction

    def deliver(self) -> None:
        if self.error is None and self.done:
            self.done(self.result)
        for message in self.warnings:
            warn(message)
        if self.error is not None:
            if self.failed is None:
                raise self.error
            self.failed(self.error)


class Worker:
    """Runs jobs one at a time. Until `threaded` is set, as where no event loop runs, each is done on the spot."""

    def __init__(self) -> None:
        self.threaded = False
        self.running: Job | None = None
        self._waiting: deque[Job] = deque()

    @property
    def busy(self) -> bool:
        return self.running is not None or bool(self._waiting)

    @property
    def blocking(self) -> bool:
        return any(job and not job.topic for job in (self.running, *self._waiting))

    def has(self, topic: str) -> bool:
        return any(job and job.topic == topic for job in (self.running, *self._waiting))

    def submit(self, job: Job, *, patient: bool = True) -> None:
        if not self.threaded:
            job.run()
            job.deliver()
            return
        self._waiting = deque([*(other for other in self._waiting if not job.topic or other.topic != job.topic), job])
        if self.running is None:
            self._start()
            if patient and job.finished.wait(_PATIENCE):
                self.poll()

    def _start(self) -> None:
        if self.running is None and self._waiting:
            self.running = self._waiting.popleft()
            threading.Thread(target=self.running.run, name="spindlework", daemon=True).start()

    def poll(self) -> None:
        """Deliver a finished job, and start the next."""
        job = self.running
        if job and job.finished.is_set():
            self.running = None
            try:
                job.deliver()
            finally:
                self._start()

    def cancel(self, topic: str | None = None) -> None:
        """Stop every job, or those of one topic."""
        self._waiting = deque(job for job in self._waiting if topic not in (None, job.topic))
        if self.running and topic in (None, self.running.topic):
            self.running.cancelled = True

    def stop(self) -> None:
        """Cancel everything, and wait until the thread has let go of its files."""
        self.cancel()
        if self.running:
            self.running.finished.wait()
            self.running = None
