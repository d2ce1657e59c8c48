"""What a painter records. Marks compare by value, so a region whose marks are unchanged is not drawn again."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform

from spindlework.core.arrays import Array
from spindlework.ui.widgets import lettering
from spindlework.ui.widgets.geometry import Rect

_AS_IS = IdentityTransform()
_rgba = lru_cache(maxsize=512)(to_rgba)


class Device:
    """A renderer, with the conversion from logical pixels to its own."""

    def __init__(self, figure: Figure, renderer: RendererBase | None, scale: float) -> None:
        self.figure, self.scale = figure, scale
        self.renderer: Any = renderer
        self.height = int(figure.bbox.height + 1e-6)
        self.transform = Affine2D().scale(scale, -scale).translate(0, self.height).frozen()
        self._pens: dict[Hashable, GraphicsContextBase] = {}

    @cached_property
    def pixels(self) -> Array | None:
        """The renderer's own buffer, one number a pixel, if it has one."""
        if not isinstance(self.renderer, RendererAgg):
            return None
        return np.asarray(self.renderer.buffer_rgba()).view(np.uint32)[::-1, :, 0]  # type: ignore[no-untyped-call]

    def edges(self, rect: Rect) -> tuple[int, int, int, int]:
        """Left, bottom, right and top, on whole pixels."""
        scale, height = self.scale, self.height
        left, right = round(rect.x * scale), round(rect.right * scale)
        return left, height - round(rect.bottom * scale), right, height - round(rect.y * scale)

    def within(self, rect: Rect) -> Array:
        """A view of `pixels`, which is at least one wide and high."""
        assert self.pixels is not None
        left, bottom, right, top = self.edges(rect)
        return self.pixels[max(0, bottom) : max(0, top, bottom + 1), max(0, left) : max(0, right, left + 1)]

    def bbox(self, rect: Rect) -> Bbox:
        return Bbox.from_extents(*self.edges(rect))

    def pen(self, colour: str | None, pixels: float = 1.0, *, dashed: bool = False) -> GraphicsContextBase:
        if (colour, pixels, dashed) in self._pens:
            return self._pens[colour, pixels, dashed]
        pen: GraphicsContextBase = self.renderer.new_gc()
        if self.pixels is not None:  # a vector renderer's pen is part of its state, and can't be kept
            self._pens[colour, pixels, dashed] = pen
        pen.set_snap(False)
        pen.set_joinstyle("bevel")
        if dashed:
            pen.set_dashes(0, [length * self.scale * 72 / self.figure.dpi for length in (5, 4)])
        pen.set_linewidth(pixels * 72 / self.figure.dpi if colour else 0)
        if colour:
            pen.set_foreground(_rgba(colour), isRGBA=True)
        return pen


class Box(NamedTuple):
    rect: Rect
    fill: str | None
    edge: str | None
    radius: float

    def draw(self, device: Device) -> None:
        if device.pixels is not None and self.fill and len(self.fill) == 7 and not (self.edge or self.radius):
            device.within(self.rect)[:] = _packed(self.fill)  # backgrounds are large, and this is far quicker than Agg
            return
        left, bottom, right, top = device.edges(self.rect)
        line = max(1, round(device.scale))
        inset = line / 2 if self.edge else 0
        right, top = max(right, left + 1), max(top, bottom + 1)
        outline = _outline(left + inset, bottom + inset, right - inset, top - inset, self.radius * device.scale)
        device.renderer.draw_path(device.pen(self.edge, line), outline, _AS_IS, self.fill and _rgba(self.fill))


@lru_cache(maxsize=64)
def _packed(colour: str) -> int:
    return int(np.frombuffer(bytes.fromhex(f"{colour[1:]}ff"), dtype=np.uint32)[0])


@lru_cache(maxsize=1024)
def _outline(left: float, bottom: float, right: float, top: float, radius: float) -> Path:
    corners = np.array([(right, top), (left, top), (left, bottom), (right, bottom)], dtype=float)
    if radius:
        radius = min(radius, (right - left) / 2, (top - bottom) / 2)
        angles = (np.arange(4)[:, None] + np.linspace(0, 1, 7)) * np.pi / 2
        centres = corners - radius * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
        corners = (centres[:, None] + radius * np.stack((np.cos(angles), np.sin(angles)), axis=-1)).reshape(-1, 2)
    return Path(np.vstack((corners, corners[:1])), closed=True)


class Shapes(NamedTuple):
    """Polygons or open lines with `corners` points each, as the bytes of their logical coordinates."""

    points: bytes
    corners: int
    fill: str | None
    edge: str | None
    thickness: float = 1.0
    dashed: bool = False
    crisp: bool = False

    def draw(self, device: Device) -> None:
        if not self.points:
            return
        points = device.transform.transform(np.frombuffer(self.points).reshape(-1, 2))
        pixels = self.thickness * device.scale
        if self.crisp:
            pixels = max(1, round(pixels))
            points = np.floor(points + 0.5) + (0.5 if self.edge and pixels % 2 else 0)
        codes = np.full(len(points), Path.LINETO, dtype=Path.code_type)
        codes[:: self.corners] = Path.MOVETO
        pen = device.pen(self.edge, pixels, dashed=self.dashed)
        path = Path(points, codes)
        path.should_simplify = False  # curves come thinned already
        device.renderer.draw_path(pen, path, _AS_IS, self.fill and _rgba(self.fill))


class Words(NamedTuple):
    rect: Rect
    text: str
    size: float
    bold: bool
    colour: str
    shortened: bool = False

    def _origin(self, device: Device) -> tuple[int, int]:
        baseline = self.rect.centre[1] + 0.35 * self.size
        return round(self.rect.x * device.scale), device.height - round(baseline * device.scale)

    def draw(self, device: Device) -> None:
        if not isinstance(device.renderer, RendererAgg):
            self.artist(device).draw(device.renderer)
            return
        x, y = self._origin(device)
        pixels, drop = lettering.bitmap(self.text, self.size * device.scale, self.bold, self.colour)
        device.renderer.draw_image(device.pen(None), x - lettering.MARGIN, y - drop, pixels)

    def artist(self, device: Device) -> Text:
        """The same words as an ordinary artist, for vector output and for whoever inspects the figure."""
        font = lettering.font(self.size * device.scale * 72 / device.figure.dpi, self.bold)
        text = Text(*self._origin(device), self.text, color=self.colour, fontproperties=font, parse_math=False)
        text.set(usetex=False, transform=_AS_IS, figure=device.figure)
        return text


@dataclass
class Pixels:
    """An RGBA picture stretched over a rectangle. `state` differs whenever the picture does."""

    rect: Rect
    _rgba: Array = field(compare=False)
    state: Hashable

    def draw(self, device: Device) -> None:
        left, bottom, right, top = device.edges(self.rect)
        if right > left and top > bottom and self._rgba.size:
            magnify = device.renderer.get_image_magnification()  # vector files have a resolution of their own
            rows, columns = (
                ((np.arange(round(size * magnify)) + 0.5) * have / round(size * magnify)).astype(int)
                for size, have in zip((top - bottom, right - left), self._rgba.shape, strict=False)
            )
            packed = np.ascontiguousarray(self._rgba).view(np.uint32)[..., 0]
            stretched = packed[rows[::-1]].take(columns, axis=1)[..., None].view(np.uint8)
            device.renderer.draw_image(device.renderer.new_gc(), left, bottom, stretched)


class Drawn(NamedTuple):
    """An ordinary artist, such as an Axes. `state` differs whenever its picture does."""

    artist: Artist
    state: Hashable

    def draw(self, device: Device) -> None:
        self.artist.draw(device.renderer)


Mark = Box | Shapes | Words | Pixels | Drawn
