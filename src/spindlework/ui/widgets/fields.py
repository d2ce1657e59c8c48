"""Typed fields: the text being edited, and the box that shows it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from matplotlib.backend_tools import Cursors

from spindlework.core.errors import SpindleworkError
from spindlework.ui.widgets import theme
from spindlework.ui.widgets.geometry import Rect
from spindlework.ui.widgets.painter import Painter, Pointer, Target

_SPINNER = 17


@dataclass(frozen=True)
class Entry:
    """`commit` takes typed text and `spin` takes +1 or -1. To refuse, either raises a SpindleworkError."""

    text: str
    commit: Callable[[str], object]
    spin: Callable[[int], object] | None = None


class Typing:
    """The field that has the keyboard, and the complaint about the last bad value."""

    def __init__(self) -> None:
        self.name = ""
        self.text, self.caret, self.selected = "", 0, False
        self.errors: dict[str, str] = {}
        self.clipboard: Callable[[], str] = str
        self._entry: Entry | None = None
        self._edited = False
        self._wanted = ""

    @property
    def active(self) -> bool:
        """Whether a field has the keyboard, or a complaint is showing."""
        return self._entry is not None or bool(self.errors)

    def is_in(self, name: str) -> bool:
        return self._entry is not None and self.name == name

    def enter(self, name: str, entry: Entry) -> None:
        self.name, self._entry, self._edited = name, entry, False
        self.text, self.caret, self.selected = entry.text, len(entry.text), True

    def focus(self, name: str) -> None:
        """Give the keyboard to a field that is about to be painted."""
        self._wanted = name

    def offered(self, name: str, entry: Entry) -> None:
        """Keep up with a field as it is painted: its value may have been changed by a spinner or a cursor."""
        if name == self._wanted or (self.is_in(name) and not self._edited and entry.text != self.text):
            self._wanted = ""
            self.enter(name, entry)
        elif self.is_in(name):
            self._entry = entry

    def follow(self, targets: list[Target]) -> None:
        """A field that is no longer shown loses the keyboard."""
        if self._entry and not any(target.name == self.name for target in targets):
            self._entry = None

    def abandon(self) -> None:
        self._entry = None
        self.errors.clear()

    def attempt(self, name: str, change: Callable[[], object]) -> bool:
        """Make a change, or else note beside the control why it was refused."""
        self.errors.clear()
        try:
            change()
        except SpindleworkError as error:
            self.errors[name] = str(error)
            return False
        return True

    def commit(self) -> bool:
        if self._entry and self._edited:
            if not self.attempt(self.name, partial(self._entry.commit, self.text)):
                self.selected = True
                return False
            self._edited = False
        return True

    def leave(self) -> bool:
        """Commit and give up the keyboard. False if the value was refused, and the old one stands."""
        accepted = self.commit()
        self._entry = None
        return accepted

    def key(self, key: str, targets: list[Target], *, closes: bool) -> bool:
        """Whether the key was used up. With `closes`, Enter and Esc go on to the dialog."""
        if key in ("tab", "shift+tab", "shift+iso_left_tab", "backtab", "shift+backtab"):
            self._step([target for target in targets if target.entry], 1 if key == "tab" else -1)
            return True
        if self._entry is None:
            return False
        if key == "escape":
            self.abandon()
            return not closes
        if key == "enter":
            return not (self.commit() and self.leave() and closes)
        if key in ("ctrl+s", "ctrl+o", "ctrl+q", "f1"):
            return not self.leave()
        if key in ("up", "down"):
            if self._edited:  # the spinner would step from the value before it
                self.commit()
            elif self._entry.spin:
                self.attempt(self.name, partial(self._entry.spin, 1 if key == "up" else -1))
        else:
            self._edit(key)
        return True

    def _step(self, fields: list[Target], by: int) -> None:
        names = [field.name for field in fields]
        if names and self.commit():
            here = names.index(self.name) if self._entry and self.name in names else min(0, -by)
            self._entry, self._wanted = None, names[(here + by) % len(names)]

    def _edit(self, key: str) -> None:
        first, last = (0, len(self.text)) if self.selected else (self.caret, self.caret)
        moves = {"left": max(0, first - 1), "right": min(len(self.text), last + 1), "home": 0, "end": len(self.text)}
        key = re.sub(r"^shift\+(?=.$)", "", " " if key == "space" else key)
        key = key.lower() if key.startswith("ctrl+") else key  # Caps Lock
        if key in moves:
            self.caret, self.selected = moves[key], False
        elif key == "ctrl+a":
            self.selected = True
        elif key == "backspace":
            self._replace(max(0, first - (not self.selected)), last, "")
        elif key == "delete":
            self._replace(first, last + (not self.selected), "")
        elif key == "ctrl+v":
            self._replace(first, last, " ".join(self.clipboard()[:2000].splitlines()))
        elif len(key) == 1 and key.isprintable():
            self._replace(first, last, key)

    def _replace(self, first: int, last: int, text: str) -> None:
        self.text = self.text[:first] + text + self.text[last:]
        self.caret, self.selected, self._edited = first + len(text), False, True


def field(painter: Painter, rect: Rect, name: str, entry: Entry, unit: str = "", tip: str = "") -> None:
    """A box to type in, with its unit, and spinner arrows if the entry can spin."""
    typing = painter.surface.typing
    if not painter.muted:
        typing.offered(name, entry)
    active = typing.is_in(name)
    edge = theme.ERROR if name in typing.errors else theme.ACCENT if active else theme.BORDER
    painter.box(rect, theme.PAPER, edge, 4)
    arrows, box = rect.cut_right(_SPINNER if entry.spin else 0)
    room = box.inset(7, 0)
    if unit:
        place, room = room.cut_right(min(painter.width(unit, theme.SMALL), room.width / 2), 4)
        painter.text(place, unit, theme.MUTED, theme.SMALL)
    first = 0
    while active and painter.width(typing.text[first : typing.caret]) > room.width - 12:
        first += 1

    def press(pointer: Pointer) -> None:
        if not typing.is_in(name) or pointer.double:
            if typing.commit():
                typing.enter(name, entry)
            return
        places = range(first, len(typing.text) + 1)
        typing.caret = min(places, key=lambda at: abs(room.x + painter.width(typing.text[first:at]) - pointer.x))
        typing.selected = False

    painter.target(name, box, press=press, entry=entry, tip=tip, cursor=Cursors.POINTER)
    shown = typing.text[first:] if active else entry.text
    if active and typing.selected and shown:
        painter.box(room._replace(width=min(room.width, painter.width(shown))).inset(-1, 4), theme.ON_ACCENT)
    elif active:
        painter.box(Rect(room.x + painter.width(typing.text[first : typing.caret]), rect.y + 5, 1, 16), theme.INK)
    painter.text(room, shown)
    if entry.spin:
        for half, way, by in zip(arrows.inset(1).rows(2), ("up", "down"), (1, -1), strict=True):
            spin = partial(typing.attempt, name, partial(entry.spin, by))
            if painter.target(f"{name} {way}", half, click=spin, tip=tip):
                painter.box(half, theme.HOVER, radius=3)
            painter.icon(way, (half.centre[0], half.centre[1] + by), theme.MUTED, 3)
