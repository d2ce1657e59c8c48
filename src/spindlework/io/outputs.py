"""Choosing the format of a file to write."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from spindlework.core.errors import SettingError, listing
from spindlework.core.recording import Recording
from spindlework.io.files import PathLike, output_path


class Format(NamedTuple):
    description: str
    endings: tuple[str, ...]


def chosen_format(
    path: PathLike, name: str | None, formats: Mapping[str, Format], recording: Recording | None
) -> tuple[Path, str]:
    """A path that is safe to write, and the format: the one named, or else the first with that ending."""
    if name is not None and str(name).lower() not in formats:
        raise SettingError(f"There is no format {name!r}. Choose from {listing(formats)}.")
    names = list(formats) if name is None else [name.lower()]
    endings = dict.fromkeys(ending for known in names for ending in formats[known].endings)
    target = output_path(path, endings, [recording.path if recording else None])
    return target, next(known for known in names if target.suffix.lower() in formats[known].endings)
