"""Sleep statistics as a table that says how each is defined."""

from spindlework.core.hypnogram import Hypnogram
from spindlework.core.table import Table

_DEFINITIONS = {
    "TIB": "Time in bed: from the first scored epoch to the end of the last",
    "TDT": "Total dark time (Visbrain): from the first scored epoch to the end of the last sleep",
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
        (
            name,
            float("nan") if value is None else value,
            "%" if name in ("SE", "SE (AASM)") else "min",
            _definition(name),
        )
        for name, value in hypnogram.statistics().items()
    ]
    return Table.from_rows(("Statistic", "Value", "Unit", "Definition"), rows)


def _definition(name: str) -> str:
    if name in _DEFINITIONS:
        return _DEFINITIONS[name]
    if name.endswith(" latency"):
        return f"From the start of the recording to the first {name.removesuffix(' latency')}"
    return f"Time scored as {name}"
