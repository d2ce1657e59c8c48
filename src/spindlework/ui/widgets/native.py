"""What differs between Tk, Qt and no window at all: the window itself, file dialogs and the clipboard."""

import gc
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox

from spindlework.core.errors import SpindleworkError
from spindlework.ui.widgets.input import Command
from spindlework.ui.widgets.surface import DPI, SurfaceFigure

FileTypes = Mapping[str, Sequence[str]]
"""Endings, such as '.edf', by the name of their kind."""
_SIZE = (1600, 900)
_NO_ALPHA = (0, 1, 2, 0)  # where red, green, blue and alpha lie in a pixel; Tk takes an alpha at red's place for none
_NO_TOOLKIT = (
    "No window can be opened: it needs a working display and Tk or Qt. Install Tk (python3-tk on Debian and "
    "Ubuntu, python-tk with Homebrew), or Qt with `pip install PySide6-Essentials`."
)
_interpreters: list[Any] = []
"""Tcl aborts the process if the garbage collector frees an interpreter on a worker's thread, so ours are kept."""


class Host:
    """No window: the figure can still be drawn, saved and sent events."""

    has_window = False
    has_dialogs = False
    _copied = ""

    def __init__(self, figure: SurfaceFigure, problem: str = "") -> None:
        self.figure, self.problem = figure, problem
        self.canvas: Any = figure.canvas

    def show(self, ask_to_close: Command) -> None:
        raise SpindleworkError(self.problem)

    def ask_file(self, title: str, start: Path, types: FileTypes, *, save: bool) -> str:
        """The chosen path, or '' if the user cancels."""
        raise NotImplementedError

    def ask_folder(self, title: str, start: Path) -> str:
        raise NotImplementedError

    def clipboard(self) -> str:
        return self._copied

    def copy(self, text: str) -> None:
        self._copied = text

    def before_threads(self) -> None:
        """Free whatever only the main thread may free."""

    def blit(self, boxes: list[Bbox]) -> None:
        """Put these parts of the canvas's buffer on the screen now, even while input is queueing up."""
        self.canvas.blit(Bbox.union(boxes).padded(2))  # Qt rounds the box to its own logical pixels

    def set_title(self, title: str) -> None:
        if self.canvas.manager:
            self.canvas.manager.set_window_title(title)

    def close(self) -> None:
        pass


class _Window(Host):
    has_window = True
    _closing = False

    def show(self, ask_to_close: Command) -> None:
        from matplotlib import pyplot

        self.canvas.manager.show()
        self._prepare(ask_to_close)
        pyplot.show()

    def _prepare(self, ask_to_close: Command) -> None:
        """Fit the window to the screen, and have its close button ask first."""

    def close(self) -> None:
        from matplotlib import pyplot

        self._closing = True
        pyplot.close(self.figure)


class _Tk(_Window):
    has_dialogs = True

    def __init__(self, figure: SurfaceFigure) -> None:
        super().__init__(figure)
        _interpreters.append(self.canvas.manager.window.tk)

    def before_threads(self) -> None:
        gc.collect()

    def _prepare(self, ask_to_close: Command) -> None:
        window = self.canvas.manager.window
        window.protocol("WM_DELETE_WINDOW", ask_to_close)
        window.update_idletasks()
        width, height = self.canvas.get_width_height(physical=True)
        room = window.winfo_screenwidth(), window.winfo_screenheight() - round(80 * self.canvas.device_pixel_ratio)
        if width > room[0] or height > room[1]:
            window.geometry(f"{min(width, room[0])}x{min(height, room[1])}+0+0")
            if sys.platform == "win32":
                window.state("zoomed")

    def ask_file(self, title: str, start: Path, types: FileTypes, *, save: bool) -> str:
        from tkinter import filedialog

        kinds = [(kind, " ".join(f"*{end} *{end.upper()}" for end in endings)) for kind, endings in types.items()]
        options: dict[str, Any] = {"parent": self.canvas.manager.window, "title": title}
        if save:
            options |= {"initialdir": start.parent, "initialfile": start.name, "defaultextension": start.suffix}
            chosen = filedialog.asksaveasfilename(filetypes=kinds, **options)
        else:
            chosen = filedialog.askopenfilename(initialdir=start, filetypes=[*kinds, ("All files", "*")], **options)
        self.canvas.get_tk_widget().focus_force()
        return chosen or ""

    def ask_folder(self, title: str, start: Path) -> str:
        from tkinter import filedialog

        chosen = filedialog.askdirectory(parent=self.canvas.manager.window, title=title, initialdir=start)
        self.canvas.get_tk_widget().focus_force()
        return chosen or ""

    def clipboard(self) -> str:
        from tkinter import TclError

        with suppress(TclError):
            return str(self.canvas.manager.window.clipboard_get())
        return ""

    def copy(self, text: str) -> None:
        self.canvas.manager.window.clipboard_clear()
        self.canvas.manager.window.clipboard_append(text)

    def blit(self, boxes: list[Bbox]) -> None:
        """For each part with an alpha channel, Tk scans the whole picture. Only matplotlib's own helper can omit it."""
        try:
            from matplotlib.backends._backend_tk import blit

            for box in boxes:
                blit(self.canvas._tkphoto, self.canvas.buffer_rgba(), _NO_ALPHA, box)  # type: ignore[no-untyped-call]  # noqa: SLF001
        except (ImportError, AttributeError, TypeError):
            self.canvas.blit()
        self.canvas.get_tk_widget().update_idletasks()


class _Qt(_Window):
    has_dialogs = True

    def __init__(self, figure: SurfaceFigure) -> None:
        super().__init__(figure)
        self._qt: Any = sys.modules["matplotlib.backends.qt_compat"]

    def _prepare(self, ask_to_close: Command) -> None:
        window, closing = self.canvas.manager.window, self.canvas.manager.window.closeEvent

        def close_event(event: Any) -> None:  # noqa: ANN401
            if self._closing:
                closing(event)
            else:  # Qt ignores a close that is asked for inside this handler
                event.ignore()
                self._qt.QtCore.QTimer.singleShot(0, ask_to_close)

        window.closeEvent = close_event
        room = window.screen().availableGeometry()
        if window.width() > room.width() or window.height() > room.height() - 30:
            window.showMaximized()

    def ask_file(self, title: str, start: Path, types: FileTypes, *, save: bool) -> str:
        kinds = [f"{kind} ({' '.join(f'*{end}' for end in endings)})" for kind, endings in types.items()]
        dialog = self._qt.QtWidgets.QFileDialog
        ask = dialog.getSaveFileName if save else dialog.getOpenFileName
        return str(ask(self.canvas, title, str(start), ";;".join(kinds if save else [*kinds, "All files (*)"]))[0])

    def ask_folder(self, title: str, start: Path) -> str:
        return str(self._qt.QtWidgets.QFileDialog.getExistingDirectory(self.canvas, title, str(start)))

    def clipboard(self) -> str:
        return str(self._qt.QtWidgets.QApplication.clipboard().text())

    def copy(self, text: str) -> None:
        self._qt.QtWidgets.QApplication.clipboard().setText(text)


def make_host() -> Host:
    """A figure in a window of matplotlib's backend, or else one without, which says why when it is shown."""
    options: dict[str, Any] = {"figsize": (_SIZE[0] / DPI, _SIZE[1] / DPI), "dpi": DPI, "layout": "none"}
    if not (problem := display_problem()):
        from matplotlib import pyplot

        try:
            with mpl.rc_context({"toolbar": "none", "interactive": False}):
                figure = cast(SurfaceFigure, pyplot.figure(FigureClass=SurfaceFigure, **options))
        except Exception as error:  # each toolkit has errors of its own, such as TclError
            problem = f"{_NO_TOOLKIT} ({' '.join(str(error).split())[:200]})"
        else:
            figure.stale_callback = None
            kinds: dict[str, type[Host]] = {"tk": _Tk, "qt": _Qt}
            return kinds.get(mpl.get_backend().lower()[:2], _Window)(figure)
    figure = SurfaceFigure(**options)
    FigureCanvasAgg(figure)
    return Host(figure, problem)


def display_problem() -> str:
    """Why no window can be opened, or nothing. It opens none to find out."""
    backend = ""
    with suppress(ImportError, RuntimeError):
        backend = _backend()
        if backend.startswith(("tk", "qt", "gtk", "wx", "macosx")):
            from matplotlib import pyplot

            with mpl.rc_context({"interactive": False}):  # only loads the backend, which refuses if it can't run
                pyplot.draw_if_interactive()  # type: ignore[no-untyped-call]
            return ""
    return _why_no_window(backend)


def _backend() -> str:
    """On macOS matplotlib prefers its own backend, which has no file dialogs, clipboard or question on closing."""
    if mpl.get_backend().lower() == "macosx" and not os.environ.get("MPLBACKEND"):
        from matplotlib import pyplot

        for name in () if pyplot.get_fignums() else ("QtAgg", "TkAgg"):
            with suppress(ImportError):
                pyplot.switch_backend(name)
                break
    return mpl.get_backend().lower()


def _why_no_window(backend: str) -> str:
    if sys.platform.startswith("linux") and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return (
            "There is no display to open the window on. Run this on a desktop or over `ssh -X`, "
            "or use `spindlework run`, which needs no window."
        )
    if os.environ.get("MPLBACKEND") and not backend.startswith(("tk", "qt")):
        return (
            f"Matplotlib's backend is {backend}, which opens no window. Set MPLBACKEND to TkAgg or QtAgg, "
            "or in a notebook run `%matplotlib tk` first."
        )
    return _NO_TOOLKIT
