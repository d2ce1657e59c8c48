"""The figure as a surface of regions: it asks for their marks, and draws and blits those that changed."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from itertools import takewhile
from operator import eq
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from spindlework.core.arrays import Array
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.input import Target
from spindlework.ui.widgets.marks import Device, Drawn, Mark, Words
from spindlework.ui.widgets.painter import Painter, Screen

DPI = 100
_BAND = 48  # rows of pixels that go to the screen together
_WORTH_KEEPING = 8  # marks
_Marks = dict[Rect, list[Mark]]
_SMALLEST, _LARGEST = (1280, 660), (2200, 1240)  # outside these logical sizes, everything is scaled instead


class SurfaceFigure(Figure):
    """A figure whose content is a `Surface`."""

    surface: Surface | None = None

    def draw(self, renderer: RendererBase) -> None:
        if self.surface:
            self.surface.draw(renderer)
        self.stale = False

    def get_tightbbox(self, *_: object, **__: object) -> Bbox:
        return self.bbox_inches

    def get_children(self) -> list[Artist]:
        return [self.patch, *self.axes, *(self.surface.labels() if self.surface else ())]


class Surface(Screen):
    """`compose` paints the whole window, by calling `region` for each of its parts."""

    def __init__(self, figure: SurfaceFigure) -> None:
        super().__init__()
        self.figure, figure.surface = figure, self
        self.compose: Callable[[Rect], None] = lambda _: None
        self.blit: Callable[[list[Bbox]], None] = lambda _: None
        self.dragging = False
        self.laid_out_for_file = False
        """Saving a picture leaves the scale and the targets at the picture's size."""
        self._regions: list[Painter] = []
        self._above: list[Painter] = []
        self._floating: list[Painter] = []
        self._on_screen: tuple[Any, list[Painter], list[Painter]] = (None, [], [])
        self._beneath: Any = None
        self._shown: Array | None = None
        self._backdrops: dict[Rect, tuple[list[Mark], Array]] = {}
        self._axes: dict[str, tuple[Axes, Hashable]] = {}

    def region(self, rect: Rect, background: str = theme.PAPER) -> Painter:
        """A part of the window that is redrawn as one. Regions must tile the window."""
        painter = Painter(self, rect)
        painter.box(rect, background)
        self._regions.append(painter)
        return painter

    def floating(self) -> Painter:
        """A card above the regions that takes no input. It is left out while a sheet is open."""
        self._floating.append(Painter(self, self.window))
        return self._floating[-1]

    def deafen(self) -> None:
        """Of what has been painted so far, let only that answer the mouse which may during a computation."""
        for painter in self._regions:
            painter.targets = [target for target in painter.targets if target.while_busy]

    def targets(self) -> list[Target]:
        """Whatever can be used now, from the bottom up."""
        if self.sheets:
            return self._above[len(self.sheets) - 1].targets if len(self._above) >= len(self.sheets) else []
        return [target for painter in self._regions for target in painter.targets]

    def on_top_sheet(self, x: float, y: float) -> bool:
        return self._above[len(self.sheets) - 1].rect.inset(12).holds(x, y)

    def axes(self, painter: Painter, name: str, rect: Rect, state: Hashable, fill: Callable[[Axes], object]) -> None:
        """Paint a matplotlib Axes that lasts under its name. `fill` is called only when `state` has changed."""
        if name not in self._axes:
            self._axes[name] = self.figure.add_axes((0, 0, 1, 1), label=name), object()
            self._axes[name][0].stale_callback = None  # or pyplot's interactive mode would redraw everything
        (axes, old), window = self._axes[name], self.window
        if old != (rect, window, state):
            bottom = 1 - rect.bottom / window.height
            axes.set_position((rect.x / window.width, bottom, rect.width / window.width, rect.height / window.height))
            fill(axes)
            self._axes[name] = axes, (rect, window, state)
        painter.add(Drawn(axes, (rect, state)))

    def record(self, *, again: bool = False) -> None:
        """Ask every region and sheet what it shows now."""
        width, height = (float(inches) * DPI for inches in self.figure.get_size_inches())
        zoom = min(width / _SMALLEST[0], height / _SMALLEST[1], max(1, min(width / _LARGEST[0], height / _LARGEST[1])))
        zoom = max(zoom, 0.2)
        self.scale = round(zoom * self.figure.dpi / DPI, 4)
        self.window = Rect(0, 0, max(width / zoom, _SMALLEST[0]), max(height / zoom, _SMALLEST[1]))
        self._regions, self.unseen_complaint = [], ""
        self._floating, self.laid_out_for_file = [], self.figure.canvas.is_saving()
        self.compose(self.window)
        self._above = [Painter(self, self.window) for _ in self.sheets]
        for sheet, painter in zip(self.sheets, self._above, strict=True):
            sheet.paint(painter)
        self._above = self._above or self._floating
        shown = {mark.artist for mark in self._marks() if isinstance(mark, Drawn)}
        for axes, _ in self._axes.values():
            axes.set_visible(axes in shown)
        self.typing.follow(self.targets())
        misjudged, self.misjudged = self.misjudged, False
        if misjudged and not again:
            self.record(again=True)

    def _marks(self) -> Iterator[Mark]:
        return (mark for painter in (*self._regions, *self._above) for mark in painter.marks)

    def labels(self) -> list[Artist]:
        """The text that can be seen, as artists."""
        device, labels = Device(self.figure, None, self.scale), []
        painters = [*self._regions, *self._above]
        for index, painter in enumerate(painters):
            covers = [sheet.rect.inset(8) for sheet in painters[max(index + 1, len(self._regions)) :]]
            for mark in painter.marks:
                if isinstance(mark, Words) and not any(cover.meets(mark.rect) for cover in covers):
                    labels.append(mark.artist(device))
        return list(labels)

    def _screen(self) -> tuple[RendererBase, float, Rect] | None:
        """What tells the canvas's buffer, at its present size, from any other."""
        canvas: Any = self.figure.canvas
        return (canvas.get_renderer(), self.scale, self.window) if canvas.supports_blit else None

    def draw(self, renderer: RendererBase) -> None:
        """Draw everything: at first, after a resize, and into a file."""
        self.record()
        saving = self.figure.canvas.is_saving()
        self._beneath, self._backdrops = None, {}
        device = Device(self.figure, renderer, self.scale)
        self._render(device, self._regions, {}, keep=not saving)
        self._shown = None if saving or device.pixels is None else device.pixels.copy()
        self._on_screen = (None if saving else self._screen(), self._regions, self._above)

    def _render(self, device: Device, regions: list[Painter], earlier: _Marks, *, keep: bool) -> None:
        for painter in regions:
            self._draw_region(device, painter, earlier.get(painter.rect, []))
        if keep and self._above and hasattr(device.renderer, "copy_from_bbox"):
            self._beneath = device.renderer.copy_from_bbox(self.figure.bbox)
        for painter in self._above:
            for mark in painter.marks:
                mark.draw(device)

    def _draw_region(self, device: Device, painter: Painter, earlier: list[Mark]) -> None:
        """The picture of the first marks, which were there last time too, is kept: mostly only the last ones change."""
        marks, done = painter.marks, 0
        if earlier and device.pixels is not None:
            same = sum(takewhile(bool, map(eq, marks, earlier)))
            drawn, picture = self._backdrops.pop(painter.rect, ([], None))
            if picture is not None and marks[: len(drawn)] == drawn:
                device.within(painter.rect)[:], done = picture, len(drawn)
            if same >= _WORTH_KEEPING + done:
                for mark in marks[done:same]:
                    mark.draw(device)
                picture, done = device.within(painter.rect).copy(), same
            if done and picture is not None:
                self._backdrops[painter.rect] = marks[:done], picture
        for mark in marks[done:]:
            mark.draw(device)

    def refresh(self) -> None:
        """Bring the screen up to date, touching only what changed."""
        canvas: Any = self.figure.canvas
        self.record()
        screen, regions, above = self._on_screen
        if screen is None or screen != self._screen():
            canvas.draw_idle()
            return
        changed = _changed(self._regions, regions)
        moved = _changed(self._above, above) + _changed(above, self._above)
        if changed or moved:
            device = Device(self.figure, screen[0], self.scale)
            if self._beneath is not None:
                canvas.restore_region(self._beneath)
                self._beneath = None
            earlier = {painter.rect: painter.marks for painter in regions}
            self._backdrops = {rect: kept for rect, kept in self._backdrops.items() if rect in earlier}
            self._render(device, changed, earlier, keep=True)
            area = Bbox.union([device.bbox(painter.rect) for painter in (*changed, *moved)]).padded(2)
            if boxes := self._unshown(device, area):
                self.blit(boxes)
        self._on_screen = (screen, self._regions, self._above)

    def _unshown(self, device: Device, area: Bbox) -> list[Bbox]:
        """A few boxes around the pixels in this area that differ from the screen's. They then count as shown."""
        pixels, shown, boxes = device.pixels, self._shown, []
        if pixels is None or shown is None:
            return [area]
        left, low, right, high = (max(0, int(edge)) for edge in area.extents)
        for bottom in range(low, high, _BAND):
            top = min(bottom + _BAND, high)
            differs = (pixels[bottom:top, left:right] != shown[bottom:top, left:right]).any(axis=0)
            if len(columns := np.flatnonzero(differs)):
                first, stop = left + columns[0], left + columns[-1] + 1
                shown[bottom:top, first:stop] = pixels[bottom:top, first:stop]
                boxes.append(Bbox([(first, bottom), (stop, top)]))
        return boxes


def _changed(painters: list[Painter], earlier: list[Painter]) -> list[Painter]:
    marks = {painter.rect: painter.marks for painter in earlier}
    return [painter for painter in painters if marks.get(painter.rect) != painter.marks]
