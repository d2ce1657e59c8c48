"""Rectangles in logical pixels, with y running down from the top of the window."""

from __future__ import annotations

from typing import NamedTuple


class Rect(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2

    def holds(self, x: float, y: float) -> bool:
        return self.x <= x < self.right and self.y <= y < self.bottom

    def meets(self, other: Rect) -> bool:
        return self.x < other.right and other.x < self.right and self.y < other.bottom and other.y < self.bottom

    def inset(self, across: float, down: float | None = None) -> Rect:
        down = across if down is None else down
        return Rect(self.x + across, self.y + down, self.width - 2 * across, self.height - 2 * down)

    def with_height(self, height: float) -> Rect:
        """Another height about the same middle."""
        return self.inset(0, (self.height - height) / 2)

    def cut_left(self, width: float, gap: float = 0) -> tuple[Rect, Rect]:
        """A strip from the left, and what remains. The other three cuts work alike."""
        x, y, whole, height = self
        return Rect(x, y, width, height), Rect(x + width + gap, y, whole - width - gap, height)

    def cut_right(self, width: float, gap: float = 0) -> tuple[Rect, Rect]:
        x, y, whole, height = self
        return Rect(x + whole - width, y, width, height), Rect(x, y, whole - width - gap, height)

    def cut_top(self, height: float, gap: float = 0) -> tuple[Rect, Rect]:
        x, y, width, whole = self
        return Rect(x, y, width, height), Rect(x, y + height + gap, width, whole - height - gap)

    def cut_bottom(self, height: float, gap: float = 0) -> tuple[Rect, Rect]:
        x, y, width, whole = self
        return Rect(x, y + whole - height, width, height), Rect(x, y, width, whole - height - gap)

    def columns(self, count: int, gap: float = 0) -> list[Rect]:
        width = (self.width - gap * (count - 1)) / count
        return [Rect(self.x + index * (width + gap), self.y, width, self.height) for index in range(count)]

    def rows(self, count: int, gap: float = 0) -> list[Rect]:
        height = (self.height - gap * (count - 1)) / count
        return [Rect(self.x, self.y + index * (height + gap), self.width, height) for index in range(count)]

    def moved_into(self, frame: Rect) -> Rect:
        x, y = min(self.x, frame.right - self.width), min(self.y, frame.bottom - self.height)
        return self._replace(x=max(frame.x, x), y=max(frame.y, y))
