"""How large an input may be. Each limit is far above real use, and is there so that a wrong file fails quickly."""

from pathlib import Path

from spindlework.core.errors import FileError

MB = 1 << 20

TEXT_BYTES = 64 * MB
SIGNAL_TEXT_BYTES = 1024 * MB
ARRAY_BYTES = 4096 * MB
"""The samples of a .npz or .mat file, which have to be unpacked into memory."""
XML_BYTES = 64 * MB
WORKBOOK_BYTES = 256 * MB
"""All parts of an .xlsx file, unpacked."""
LINE_LENGTH = 100_000
ROWS = 2_000_000
COLUMNS = 2_000
CELLS = 10_000_000
XML_ELEMENTS = 2_000_000
NESTING = 50
SECONDS = 1e9
"""Times beyond this, some 30 years, are not counted from the start of a recording."""


def require_within(path: Path, amount: float, limit: float, what: str) -> None:
    if amount > limit:
        raise FileError(
            f"{path} has more than {limit:,.0f} {what}, which is the limit. Check that it is the right file."
        )


def require_size(path: Path, size: int, limit: int, what: str) -> None:
    require_within(path, size / MB, limit / MB, f"MB of {what}")
