"""Writing made-up signals as plain EDF, a block at a time, so that a file can be larger than memory."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from spindlework.core.arrays import Floats
from spindlework.io.files import replacing

_LIMIT = 3276.7  # µV, which makes one step 0.1 µV
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


def write_plain_edf(
    path: Path, names: Sequence[str], rate: int, blocks: Iterable[Floats], *, start: datetime, subject: str
) -> None:
    """Each block is channels × samples in µV, and a whole number of seconds long."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.seek(256 * (len(names) + 1))
        seconds = 0
        for block in blocks:
            digital = np.rint(np.clip(block, -_LIMIT, _LIMIT) * (32767 / _LIMIT)).astype("<i2")
            records = digital.reshape(len(names), -1, rate).transpose(1, 0, 2)
            file.write(records.tobytes())
            seconds += len(records)
        month = _MONTHS.split()[start.month - 1]  # strftime would follow the locale
        fields: list[tuple[object, int]] = [
            (0, 8), (f"X X X {subject}", 80), (f"Startdate {start:%d}-{month}-{start:%Y} X X Spindlework", 80),
            (f"{start:%d.%m.%y%H.%M.%S}", 16), (256 * (len(names) + 1), 8), ("", 44), (seconds, 8), (1, 8),
            (len(names), 4), *((name, 16) for name in names),
        ]  # fmt: skip
        shared = ("synthetic", "uV", -_LIMIT, _LIMIT, -32767, 32767, "", rate, "")
        for field in zip(shared, (80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
            fields += [field] * len(names)
        file.seek(0)
        file.write("".join(str(value).ljust(width)[:width] for value, width in fields).encode("ascii"))
