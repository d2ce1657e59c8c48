"""Expected failures. Each message is one line that names the value, the limit and the remedy."""

from collections.abc import Iterable


class SpindleworkError(Exception):
    """Base of every expected failure."""


class FileError(SpindleworkError):
    """A file can't be read or written."""


class SettingError(SpindleworkError, ValueError):
    """A value given by the user is not allowed."""


class UnknownNameError(SettingError, KeyError):
    """A channel, stage or other name doesn't exist."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the message in quotes


class OrderError(SpindleworkError):
    """A stage was called before the one it builds on."""


class EditError(SpindleworkError):
    """An edit finds no event, or would make an impossible one."""


class Cancelled(SpindleworkError):
    """The user stopped a long computation."""


class OpenQuestion(FileError):
    """A file leaves something open. `option` names the argument that settles it, so that a window can ask."""

    def __init__(self, problem: str, option: str, example: str, found: Iterable[str] = ()) -> None:
        self.problem, self.option, self.example, self.found = problem, option, example, tuple(found)
        super().__init__(problem, option, example, self.found)

    def __str__(self) -> str:
        return f"{self.problem} Give --{self.option.replace('_', '-')} {self.example} (in Python, {self.option}=)."


def listing(names: Iterable[object], most: int = 40) -> str:
    """Names for a message, cut short if there are very many."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return (", ".join(texts[:most]) or "none") + more


def counted(count: int, noun: str) -> str:
    """'1 event', '2 events'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
