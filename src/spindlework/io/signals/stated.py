"""The sampling rate of a file that may not state one."""

from pathlib import Path

from spindlework.core.errors import OpenQuestion


def settled_rate(path: Path, given: float | None, stated: float | None) -> float:
    """The file's own rate comes first; `read_recording` warns when the user's differs."""
    if stated is not None and 1e-6 < stated < 1e9:
        return stated
    if given is None:
        raise OpenQuestion(f"{path} doesn't state its sampling rate.", "rate", "HZ")
    return given
