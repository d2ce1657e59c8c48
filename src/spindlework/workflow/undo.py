"""Undo and redo over immutable values."""

from typing import Generic, TypeVar

Value = TypeVar("Value")


class UndoStack(Generic[Value]):
    def __init__(self, current: Value) -> None:
        self.current = current
        self.past: list[Value] = []
        self.future: list[Value] = []

    def push(self, value: Value) -> None:
        self.past.append(self.current)
        self.current, self.future = value, []

    def undo(self) -> bool:
        return self._shift(self.past, self.future)

    def redo(self) -> bool:
        return self._shift(self.future, self.past)

    def _shift(self, source: list[Value], sink: list[Value]) -> bool:
        if not source:
            return False
        sink.append(self.current)
        self.current = source.pop()
        return True
