"""The window, as scripts see it."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from spindlework.core.errors import SettingError, UnknownNameError, listing
from spindlework.io.files import PathLike, as_path
from spindlework.ui import features, scoring
from spindlework.ui.bench import Bench
from spindlework.ui.dialogs.opening import open_recording
from spindlework.workflow.session import Session


class Workbench:
    """The window for reviewing a session. With no session, it starts by asking for a recording.

    `mode` is the mode to start in, and `view` a saved view configuration. Every step taken in the window is applied
    to `session`, and saved at once.
    """

    def __init__(self, session: Session | None = None, mode: str = "review", view: PathLike | None = None) -> None:
        if session is not None and not isinstance(session, Session):
            raise SettingError(f"{str(session)[:60]} is not a session. Give Workbench(sw.Session('night.edf')).")
        bench = self._bench = Bench(None if view is None else as_path(view))
        try:
            for install in features.ALL:
                install(bench)
            if mode not in bench.parts.modes:
                raise UnknownNameError(f"There is no mode {mode!r}. Choose from {listing(bench.parts.modes)}.")
            bench.start(session, mode)
        except BaseException:
            bench.host.close()
            raise

    @property
    def figure(self) -> Figure:
        return self._bench.surface.figure

    @property
    def session(self) -> Session | None:
        """The session that is open now."""
        return self._bench.session if self._bench.has_session else None

    def save_view(self, path: PathLike) -> Path:
        """Write which channels and panels are shown, and how, as a JSON file for `view`."""
        return scoring.save_view(self._bench, path)

    def show(self) -> None:
        """Open the window, and return when it is closed."""
        self._bench.show()


def bench_of(workbench: Workbench) -> Bench:
    """What is behind a window, for the command line, tests and scripts of this project. It is not public."""
    return workbench._bench


def show_file(path: PathLike, mode: str = "review", view: PathLike | None = None, **options: Any) -> None:
    """Open a window on a file, so that it can ask what the file leaves open. `options` are those of `Session`."""
    workbench = Workbench(None, mode, view)
    bench = bench_of(workbench)
    bench.show(first=partial(open_recording, bench, as_path(path), **options))
