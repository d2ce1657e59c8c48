"""A scrolling list whose rows paint themselves."""

from __future__ import annotations

from spindlework.ui.widgets.controls import scroll_bar, scrolled
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.painter import Painter


class Rows:
    def __init__(self, name: str, height: float) -> None:
        self._name, self._height = name, height
        self._followed: int | None = None

    def in_sight(self, painter: Painter, rect: Rect, count: int, current: int | None) -> list[tuple[int, Rect]]:
        """The index and place of each row that shows. A row that becomes the `current` one is scrolled to."""
        scrolls, lines = painter.surface.scrolls, max(0, int(rect.height // self._height))
        if current is not None and current != self._followed and not 0 <= current - scrolls.get(self._name, 0) < lines:
            scrolls[self._name] = current - lines // 2
        self._followed = current
        first = round(scrolled(painter, rect, self._name, 3, count - lines))
        scroll_bar(painter, Rect(rect.right + 1, rect.y, 10, rect.height), self._name, lines, count)
        return [
            (index, rect._replace(y=rect.y + (index - first) * self._height, height=self._height))
            for index in range(first, min(count, first + lines))
        ]
