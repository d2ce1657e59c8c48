"""The painter: each region of the window describes itself to one, afresh after every input."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_tools import Cursors
from numpy.typing import ArrayLike

from spindlework.core.arrays import Array
from spindlework.ui.widgets import lettering, theme
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.marks import Box, Drawn, Mark, Pixels, Shapes, Words

if TYPE_CHECKING:
    from spindlework.ui.widgets.fields import Entry
    from spindlework.ui.widgets.surface import Surface

Align = Literal["left", "centre", "right"]
Command = Callable[[], object]
_CHEVRONS = {
    "down": ((-1, -0.5), (0, 0.5), (1, -0.5)),
    "up": ((-1, 0.5), (0, -0.5), (1, 0.5)),
    "left": ((0.5, -1), (-0.5, 0), (0.5, 1)),
    "right": ((-0.5, -1), (0.5, 0), (-0.5, 1)),
    "tick": ((-1, 0), (-0.3, 0.7), (1, -0.7)),
}


class Pointer(NamedTuple):
    """The mouse, in logical pixels. During a drag, `origin` is where the button went down."""

    x: float
    y: float
    origin: tuple[float, float]
    dragged: bool = False
    double: bool = False
    modifiers: frozenset[str] = frozenset()


@dataclass(slots=True)
class Target:
    """A place that answers the mouse. The last one painted lies on top."""

    name: str
    rect: Rect
    click: Command | None = None
    press: Callable[[Pointer], object] | None = None
    drag: Callable[[Pointer], object] | None = None
    release: Callable[[Pointer], object] | None = None
    move: Callable[[Pointer], object] | None = None
    scroll: Callable[[int, Pointer], object] | None = None
    """Gets the wheel's notches, positive for up."""
    tip: str = ""
    cursor: Cursors = Cursors.POINTER
    entry: Entry | None = None
    abandons: bool = False
    """Whether a click here drops what is being typed, as Cancel does."""
    once: bool = False
    """Whether a double click counts as one, because the next stage has its own button in this place."""


class Painter:
    """Records the marks and targets of one region. While `muted`, it only measures."""

    def __init__(self, surface: Surface, rect: Rect) -> None:
        self.surface, self.rect = surface, rect
        self.marks: list[Mark] = []
        self.targets: list[Target] = []
        self.muted = False

    def add(self, mark: Mark) -> None:
        if not self.muted:
            self.marks.append(mark)

    def target(self, name: str, rect: Rect, **handlers: Any) -> bool:
        """Make a place answer the mouse (see `Target`), and say whether the mouse is over it."""
        if not self.muted:
            self.targets.append(Target(name, rect, **handlers))
        return self.surface.hovered == (name, rect)

    def box(self, rect: Rect, fill: str | None, edge: str | None = None, radius: float = 0) -> None:
        self.add(Box(rect, fill, edge, radius))

    def boxes(self, left: ArrayLike, right: ArrayLike, top: ArrayLike, bottom: ArrayLike, fill: str) -> None:
        """Many rectangles at once, each at least a pixel wide."""
        if count := np.size(left):
            x, y = (points := np.empty((count, 4, 2))).T
            x[::3], x[1:3], y[:2], y[2:] = left, np.maximum(right, np.add(left, 1)), top, bottom
            self.add(Shapes(points.tobytes(), 4, fill, None, crisp=True))

    def shapes(self, x: ArrayLike, y: ArrayLike, fill: str | None, edge: str | None = None, **style: Any) -> None:
        """A polygon or open line for each row of `x` and `y`. `style` is thickness, dashed and crisp."""
        points = np.empty((*np.broadcast(np.atleast_2d(x), y).shape, 2))
        points[..., 0], points[..., 1] = x, y
        if points.size:
            self.add(Shapes(points.tobytes(), points.shape[1], fill, edge, **style))

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, thickness: float = 1.0, **style: Any) -> None:
        self.shapes(x, y, None, colour, thickness=thickness, **style)

    def rule(self, x: float, y: float, width: float, colour: str = theme.RULE) -> None:
        self.box(Rect(x, y, width, 1), colour)

    def icon(self, kind: str, at: tuple[float, float], colour: str, size: float = 4) -> None:
        """A chevron ('up', 'down', 'left', 'right') or a 'tick'."""
        points = np.array([(at[0] + x * size, at[1] + y * size) for x, y in _CHEVRONS[kind]], dtype=np.float64)
        self.add(Shapes(points.tobytes(), 3, None, colour, 1.5))

    def width(self, text: str, size: float = theme.BODY, bold: bool = False) -> float:
        text, scale = lettering.printable(text), self.surface.scale
        return lettering.width(text, size * scale, bold and lettering.can_embolden(text)) / scale

    def wrap(self, text: str, room: float, size: float = theme.BODY) -> tuple[str, ...]:
        scale = self.surface.scale
        return lettering.wrapped(lettering.printable(text), room * scale, size * scale, False)

    def text(
        self,
        rect: Rect,
        text: str,
        colour: str = theme.INK,
        size: float = theme.BODY,
        *,
        bold: bool = False,
        align: Align = "left",
    ) -> Rect:
        """One line, centred in the height of `rect` and shortened to its width. Gives the room that it took."""
        scale, text = self.surface.scale, lettering.printable(text[:600])
        bold = bold and lettering.can_embolden(text)
        shown = lettering.shortened(text, rect.width * scale, size * scale, bold)
        width = lettering.width(shown, size * scale, bold) / scale
        spare = (rect.width - width) * {"left": 0, "centre": 0.5, "right": 1}[align]
        taken = Rect(rect.x + spare, rect.y + (rect.height - size) / 2, width, size)
        if shown.strip():
            self.add(Words(taken, shown, size, bold, colour, shown != text))
        return taken

    def image(self, rect: Rect, rgba: Array, state: Hashable) -> None:
        """Rows of RGBA bytes from the top down. They are drawn again only if `state` or the region has changed."""
        self.add(Pixels(rect, rgba, state))

    def axes(self, name: str, rect: Rect, state: Hashable, fill: Callable[[Axes], object]) -> Axes:
        """A matplotlib Axes that lasts under its name. `fill` is called only when `state` has changed."""
        axes = self.surface.axes_at(name, rect, state, fill)
        self.add(Drawn(axes, (rect, state)))
        return axes

    def card(self, rect: Rect) -> None:
        """The shadowed sheet of a dialog or menu, which also becomes this painter's region."""
        self.rect = rect.inset(-12)
        for spread in (9, 6, 3, 1):
            self.box(rect.inset(-spread)._replace(y=rect.y - spread + 2), theme.SHADOW, radius=6 + spread)
        self.box(rect, theme.PAPER, theme.BORDER, 6)
