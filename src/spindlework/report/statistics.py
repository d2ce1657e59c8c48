"""Sleep statistics as a table that says how each is defined."""

import math
from pathlib import Path

from spindlework.core.hypnogram import Hypnogram
from spindlework.core.table import Table
from spindlework.io.delimited import write_table
from spindlework.io.files import write_text
from spindlework.io.xlsx.tables import write_tables

STATISTICS_ENDINGS = (".xlsx", ".csv", ".txt")

_DEFINITIONS = {
    "TIB": "Time in bed: the length of the hypnogram, from its first epoch to the end of its last",
    "TDT": "Total dark time (Visbrain): from the first epoch to the end of the last sleep",
    "SPT": "Sleep period time: from the first sleep to the end of the last",
    "WASO": "Wake after sleep onset: W within SPT",
    "TST": "Total sleep time: N1, N2, N3, NREM and REM",
    "SE": "Sleep efficiency (Visbrain): TST / TDT",
    "SE (AASM)": "Sleep efficiency (AASM): TST / TIB",
    "Art": "Time scored as artifact",
    "REM latency (AASM)": "From the first sleep to the first REM (AASM)",
}


def statistics_table(hypnogram: Hypnogram) -> Table:
    rows = [
        (name, math.nan if value is None else value, "%" if name in ("SE", "SE (AASM)") else "min", _definition(name))
        for name, value in hypnogram.statistics().items()
    ]
    return Table.from_rows(("Statistic", "Value", "Unit", "Definition"), rows)


def write_statistics(hypnogram: Hypnogram, path: Path, recording_name: str) -> None:
    """As a workbook, as CSV, or as text in columns, by the ending."""
    table = statistics_table(hypnogram)
    if path.suffix.lower() == ".xlsx":
        write_tables(path, {"Sleep statistics": table})
    elif path.suffix.lower() == ".csv":
        write_table(table, path)
    else:
        width = max(map(len, table["Statistic"]))
        lines = [
            f"{name:<{width}}  {'none    ' if value is None else f'{value:.2f} {unit:<3}':>12}  {definition}"
            for name, value, unit, definition in table.rows()
        ]
        write_text(path, "\n".join([f"Sleep statistics of {recording_name}", "", *lines, ""]))


def _definition(name: str) -> str:
    stage = name.removesuffix(" latency")
    usual = f"Time scored as {name}" if stage == name else f"From the start of the recording to the first {stage}"
    return _DEFINITIONS.get(name, usual)
