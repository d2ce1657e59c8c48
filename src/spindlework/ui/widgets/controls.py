"""Buttons, check boxes, choices and their menus."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Literal, NamedTuple

from spindlework.ui.widgets import theme
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.input import Command, Pointer
from spindlework.ui.widgets.painter import Painter, Screen

Style = Literal["plain", "primary", "flat", "on"]
_KEY_NAMES = {"left": "←", "right": "→", "up": "↑", "down": "↓", "escape": "Esc", "delete": "Del",
              "pageup": "PgUp", "pagedown": "PgDn", }  # fmt: skip
# Fill, fill under the mouse, edge, label and key.
_LOOKS: dict[str, tuple[str | None, str | None, str | None, str, str]] = {
    "plain": (theme.PAPER, theme.HOVER, theme.BORDER, theme.INK, theme.MUTED),
    "primary": (theme.ACCENT, theme.ACCENT_DARK, None, theme.PAPER, theme.ON_ACCENT),
    "flat": (None, theme.HOVER, None, theme.INK, theme.MUTED),
    "on": (theme.ACCENT_PALE, theme.ACCENT_PALE, theme.ACCENT, theme.ACCENT_DARK, theme.ACCENT),
    "off": (None, None, theme.RULE, theme.FAINT, theme.FAINT),
    "flat off": (None, None, None, theme.FAINT, theme.FAINT),
}


@cache
def key_name(key: str) -> str:
    """Matplotlib's 'ctrl+z' as 'Ctrl+Z'."""
    return "+".join(_KEY_NAMES.get(part, part.capitalize()) for part in key.split("+"))


class Button(NamedTuple):
    label: str
    click: Command
    key: str = ""
    style: Style = "plain"
    blocked: str = ""
    """Why it is greyed."""
    tip: str = ""
    while_busy: bool = False
    once: bool = False
    """Whether a double click counts as one, as it always does for Enter and Esc."""

    def width(self, painter: Painter) -> float:
        key = painter.width(key_name(self.key), theme.SMALL) + 6 if self.key else 0
        return math.ceil(painter.width(self.label, bold=self.style == "primary") + key) + 18

    def paint(self, painter: Painter, rect: Rect) -> None:
        """A greyed button is still clicked, so that its command can say why it won't run."""
        target = partial(painter.target, self.label, rect, self.click, tip=self.blocked or self.tip)
        once = self.once or self.key in ("enter", "escape")
        over = target(abandons=self.key == "escape", while_busy=self.while_busy, once=once)
        look = self.style if not self.blocked else "flat off" if self.style == "flat" else "off"
        fill, lit, edge, ink, key_ink = _LOOKS[look]
        if (fill := lit if over else fill) or edge:
            painter.box(rect, fill, edge, 4)
        room = rect.inset(max(4, (rect.width - self.width(painter)) / 2 + 8.5), 0)
        if self.key:
            place, room = room.cut_right(painter.width(key_name(self.key), theme.SMALL), 5)
            painter.text(place, key_name(self.key), key_ink, theme.SMALL)
        painter.text(room, self.label, ink, bold=self.style == "primary")


def button_row(painter: Painter, rect: Rect, buttons: Sequence[Button], *, right: bool = False, gap: float = 4) -> Rect:
    """Buttons at their own widths from the left or the right. Gives the room that remains."""
    for button in reversed(buttons) if right else buttons:
        place, rect = (rect.cut_right if right else rect.cut_left)(button.width(painter), gap)
        button.paint(painter, place)
    return rect


def check_box(painter: Painter, rect: Rect, name: str, label: str, on: bool, toggle: Command, tip: str = "") -> None:
    square, room = rect.cut_left(16, 7)
    square = square.with_height(16)
    over = painter.target(name, rect._replace(width=min(rect.width, 26 + painter.width(label))), click=toggle, tip=tip)
    painter.box(square, theme.ACCENT if on else theme.PAPER, theme.ACCENT if on or over else theme.BORDER, 3)
    if on:
        painter.icon("tick", square.centre, theme.PAPER)
    painter.text(room, label)


class Item(NamedTuple):
    """A line of a menu. Without a command it is a heading."""

    label: str
    click: Command | None = None
    note: str = ""
    ticked: bool = False
    blocked: str = ""
    tip: str = ""


def menu_of(notes: Mapping[str, str], chosen: str, choose: Callable[[str], object]) -> list[Item]:
    """A line for each name, with its note."""
    return [Item(name, partial(choose, name), note, name == chosen) for name, note in notes.items()]


def choice(
    painter: Painter, rect: Rect, name: str, shown: str, items: Callable[[], Sequence[Item]], tip: str = ""
) -> None:
    """A box that shows the chosen value and opens a menu."""
    over = painter.target(name, rect, click=lambda: Menu(painter.surface, rect, items()), tip=tip)
    painter.box(rect, theme.PAPER, theme.ACCENT if over else theme.BORDER, 4)
    arrow, room = rect.cut_right(20)
    painter.text(room.cut_left(7)[1], shown)
    painter.icon("down", arrow.centre, theme.MUTED, 3.5)


def scroll_bar(painter: Painter, track: Rect, name: str, shown: float, total: float) -> None:
    """A bar for `surface.scrolls[name]`, if `total` is more than is `shown`."""
    if total <= shown:
        return
    scrolls = painter.surface.scrolls
    length = max(24.0, track.height * shown / total)
    travel = max(1.0, track.height - length)

    def move(pointer: Pointer) -> None:
        scrolls[name] = min(max((pointer.y - track.y - length / 2) / travel, 0), 1) * (total - shown)

    over = painter.target(f"{name} scroll bar", track, press=move, drag=move)
    thumb = Rect(track.centre[0] - 3, track.y + travel * scrolls.get(name, 0) / (total - shown), 6, length)
    painter.box(thumb, theme.FAINT if over else theme.BORDER, radius=3)


def scrolled(painter: Painter, rect: Rect, name: str, notch: float, most: float) -> float:
    """Let the wheel move `surface.scrolls[name]` between 0 and `most`, and give its value."""
    scrolls = painter.surface.scrolls
    scrolls[name] = at = min(max(scrolls.get(name, 0), 0), max(0, most))
    painter.target(name, rect, scroll=lambda notches, _: scrolls.update({name: at - notches * notch}))
    return at


def rows_in_sight(
    painter: Painter, rect: Rect, name: str, height: float, count: int, current: int | None = None
) -> list[tuple[int, Rect]]:
    """The index and place of each row of a scrolling list that shows. One that becomes `current` is scrolled to."""
    scrolls, lines, followed = painter.surface.scrolls, max(0, int(rect.height // height)), f"{name} current"
    if current is not None and current != scrolls.get(followed) and not 0 <= current - scrolls.get(name, 0) < lines:
        scrolls[name] = current - lines // 2
    scrolls[followed] = -1 if current is None else current
    first = round(scrolled(painter, rect, name, 3, count - lines))
    scroll_bar(painter, Rect(rect.right + 1, rect.y, 10, rect.height), name, lines, count)
    shown = enumerate(range(first, min(count, first + lines)))
    return [(index, rect._replace(y=rect.y + line * height, height=height)) for line, index in shown]


class Menu:
    """A list that drops from a control at once. It answers the mouse, the wheel, the arrow keys and first letters."""

    def __init__(self, surface: Screen, anchor: Rect, items: Sequence[Item]) -> None:
        self._surface, self._anchor, self._items = surface, anchor, list(items)
        self._lit = next((index for index, item in enumerate(items) if item.ticked), -1)
        room = surface.window.height - 40
        self._line = min(max(room // max(1, len(items)), 20), 24)  # closer lines are better than hidden ones
        self._lines = min(len(items), int(room // self._line))
        surface.scrolls["menu"] = self._lit - self._lines // 2
        surface.open(self)

    def paint(self, painter: Painter) -> None:
        anchor, items, window = self._anchor, self._items, self._surface.window.inset(14)
        widest = max((painter.width(item.label) + painter.width(item.note, theme.SMALL) for item in items), default=0)
        size = min(max(anchor.width, widest + 70), 560), self._lines * self._line + 10
        above = anchor.bottom + size[1] > window.bottom and anchor.y - size[1] > window.y
        card = Rect(anchor.x, anchor.y - size[1] - 3 if above else anchor.bottom + 3, *size).moved_into(window)
        painter.card(card)
        first = round(scrolled(painter, card, "menu", 3, len(items) - self._lines))
        for index, line in enumerate(card.inset(5).rows(self._lines) if items else (), start=first):
            self._paint_item(painter, line, index)
        scroll_bar(painter, card.inset(2, 5).cut_right(10)[0], "menu", self._lines, len(items))

    def _paint_item(self, painter: Painter, line: Rect, index: int) -> None:
        item = self._items[index]
        if item.click is None:
            painter.text(line.inset(6, 0), item.label, theme.MUTED, theme.SMALL, bold=True)
            return
        over = painter.target(item.label, line, click=partial(self._choose, item), tip=item.blocked or item.tip)
        if over or index == self._lit:
            painter.box(line, theme.HOVER if over else theme.ACCENT_PALE, radius=4)
        tick, room = line.cut_left(24)
        if item.ticked:
            painter.icon("tick", tick.centre, theme.ACCENT)
        note, room = room.cut_right(10)[1].cut_right(min(painter.width(item.note, theme.SMALL), room.width / 2), 8)
        painter.text(note, item.note, theme.MUTED, theme.SMALL)
        painter.text(room, item.label, theme.FAINT if item.blocked else theme.INK)

    def _choose(self, item: Item) -> None:
        self._surface.close(self)
        if item.click:
            item.click()

    def key(self, key: str) -> None:
        count = len(self._items)
        if key == "escape":
            self._surface.close(self)
        elif key == "enter" and self._lit >= 0:
            self._choose(self._items[self._lit])
        start = max(self._lit, 0) if key == "up" else self._lit
        for step in range(1, count + 1):
            index = (start + (-step if key == "up" else step)) % count
            item = self._items[index]
            if item.click and (key in ("up", "down") or item.label[:1].casefold() == key.casefold()):
                self._lit, self._surface.scrolls["menu"] = index, index - self._lines // 2
                break

    def clicked_outside(self) -> None:
        self._surface.close(self)
