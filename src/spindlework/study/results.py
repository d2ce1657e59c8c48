"""The combined tables of a study, and its workbook."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from spindlework.core.arrays import Array
from spindlework.core.errors import counted
from spindlework.core.notices import track, warn
from spindlework.core.table import Table
from spindlework.core.version import __version__
from spindlework.io.delimited import format_rows
from spindlework.io.files import replacing
from spindlework.io.xlsx import workbook
from spindlework.io.xlsx.tables import table_sheets
from spindlework.io.xlsx.worksheet import Worksheet
from spindlework.report.column_notes import COLUMN_NOTES
from spindlework.report.plots import save_figure
from spindlework.session.storage.values import Json
from spindlework.study import measures
from spindlework.study.blinding import was_blind
from spindlework.study.comparing import GroupComparison
from spindlework.study.figures import figures_of
from spindlework.study.folder import Folder, Plan, read_note, write_note
from spindlework.study.grouping import Design, design_of
from spindlework.study.manifest import as_column, own_titles
from spindlework.study.methods import methods_of
from spindlework.study.outliers import flags
from spindlework.study.tables import SHEETS

_EMPTY = {
    "Recordings": ("Channel", "Event type", "Analysed (s)", "Count", "Events per minute", "Excluded (%)"),
    "Stages": ("Channel", "Event type", "Stage"),
    "Epochs": ("Channel", "Event type", "Epoch"),
}
_METHODS_WIDTHS = (45, 45)
_OURS = ("Recording", "File", "Flags")


class Study:
    """What a batch found. Each table maps a column's title to an array, with NaN for a blank.

    `failures` gives the reason by the recording's name. `reused` names those that an earlier batch had done.
    """

    def __init__(self, folder: Folder, plan: Plan, records: Mapping[str, Json], reused: list[str]) -> None:
        self.path: Path = folder.study
        self.failures: dict[str, str] = {name: one["failure"] for name, one in records.items() if "failure" in one}
        self.reused = reused
        self._folder, self._plan, self._records = folder, plan, records
        self._design = design_of(plan.entries, plan.group_by, plan.pair_by) if plan.group_by else None
        self._tables: dict[str, dict[str, Table]] = {
            name: one["tables"] for name, one in records.items() if "tables" in one
        }

    def __repr__(self) -> str:
        reused = f" ({len(self.reused):,} unchanged)" if self.reused else ""
        failed = f", {len(self.failures):,} failed" if self.failures else ""
        return f"{len(self._tables):,} of {counted(len(self._plan.entries), 'recording')} done{reused}{failed}"

    @cached_property
    def recordings(self) -> Table:
        """One row for each recording, channel and event type."""
        table = self._stacked("Recordings")
        files = [str(self._plan.entries[name].recording) for name in table["Recording"]]
        leading = {title: table[title] for title in list(table)[: list(table).index("Event type") + 1]}
        return Table(leading | {"Flags": as_column([text or None for text in flags(table)]), **table, "File": files})

    @cached_property
    def stages(self) -> Table:
        """One row for each of those and each stage."""
        return self._stacked("Stages")

    @cached_property
    def epochs(self) -> Table:
        """One row for each of those and each epoch."""
        return self._stacked("Epochs")

    @cached_property
    def sleep(self) -> Table:
        """One row of sleep statistics for each recording with a hypnogram."""
        return self._stacked("Sleep")

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Those of the further analyses, by the title of their sheet."""
        titles = dict.fromkeys(title for name in self._plan.entries for title in self._tables.get(name, ()))
        return {title: self._stacked(title) for title in titles if title not in SHEETS}

    @cached_property
    def comparison(self) -> GroupComparison:
        """Internal. It is empty in a study without groups."""
        if self._design is None:
            return GroupComparison(Design({}, paired=False), [], [])
        columns: dict[str, Json] = {}
        for title, roles in (one for record in self._records.values() for one in record.get("compared", {}).items()):
            known = columns.setdefault(title, {role: {} for role in roles})
            for role, titles in roles.items():
                known[role] |= dict.fromkeys(titles)
        tables = {title: self._stacked(title, own=False) for title in ("Recordings", "Stages", "Hours", *columns)}
        parts = list(self._labelled("Sleep", own=False))
        # A lab's own state is missing from the statistics of a recording that has none of it. NREM may be N1 to N3.
        absent = {title: 0.0 for part in parts for title in part if not title.startswith("NREM")}
        tables["Sleep"] = Table.stack([Table({**absent, **one}) for one in parts] or [Table({"Recording": []})])
        return measures.compared(tables, columns, self._design)

    @property
    def groups(self) -> Table:
        """For each measure and group: the number of subjects, and their mean, SD and 95 % interval."""
        return self.comparison.groups

    @property
    def comparisons(self) -> Table:
        """For each measure and two groups: the second minus the first, the effect size, and p."""
        return self.comparison.comparisons

    @cached_property
    def doubts(self) -> list[str]:
        """The warnings about the comparison."""
        return list(measures.doubts(self.comparison, self._records)) if self._design else []

    @cached_property
    def methods(self) -> str:
        """Paragraphs for a paper."""
        return str(methods_of(self._records, self._design, blind=was_blind(self._folder, self._records)))

    @cached_property
    def problems(self) -> Table:
        """Failures, then outliers, then warnings."""
        flagged = zip(*(self.recordings[title] for title in ("Recording", "Channel", "Flags")), strict=True)
        entries = self._plan.entries
        rows = [(name, "Failure", self.failures[name]) for name in entries if name in self.failures]
        rows += [(name, "Outlier", f"{channel}: {words}") for name, channel, words in flagged if words]
        rows += [(name, "Warning", message) for name in entries for message in self._records[name].get("warnings", ())]
        titles = ("Recording", "Kind", "Message", "File")
        listed = [(*row, str(entries[row[0]].recording)) for row in rows]
        return Table.from_rows(titles, [*listed, *(("All", "Warning", doubt, None) for doubt in self.doubts)])

    def write(self) -> None:
        """Internal: write study.xlsx and the figures."""
        sheets = {"Recordings": self.recordings, "Stages": self.stages}
        rows = sum(tables["Epochs"].row_count for tables in self._tables.values())
        fits = rows < workbook.MOST_ROWS
        if fits:
            sheets["Epochs"] = self.epochs
        else:  # on further sheets, they would make the workbook too large to open
            notice = f"The {rows:,} rows of epochs are more than a sheet holds. They are in {self._folder.epochs.name}."
            self._write_epochs()
            sheets["Epochs"] = Table({"Notice": [notice]})
            warn(notice)
        sheets |= {"Sleep": self.sleep, "Problems": self.problems, "Settings": self._settings()}
        sheets |= (self.comparison.sheets if self._design else {}) | self.tables
        methods = Worksheet("Methods", _METHODS_WIDTHS)
        methods.add_heading("Methods")
        for paragraph in filter(None, self.methods.splitlines()):
            methods.add_text(paragraph)
        pages = [page for title, table in sheets.items() for page in table_sheets(title, table, COLUMN_NOTES)]
        workbook.write_workbook(self.path, [*pages, methods])
        self._write_figures()
        if fits:
            with suppress(OSError):
                self._folder.epochs.unlink()

    def _write_figures(self) -> None:
        """Those of an earlier batch go, or they would pass for this one's."""
        note, names = self._folder.note("study", "figures"), list[str]()
        for name in (earlier := read_note(note).get("names", [])):
            with suppress(OSError):
                self._folder.figure(name).unlink()
        for title, figure in figures_of(self.comparison):
            for ending in (".png", ".svg"):
                names.append(title[:70] + ending)
                write_note(note, {"names": names})
                save_figure(figure, self._folder.figure(names[-1]))
        if earlier and not names:
            write_note(note, {})

    def _write_epochs(self) -> None:
        parts = list(self._labelled("Epochs"))
        titles = list(dict.fromkeys(title for part in parts for title in part))
        with replacing(self._folder.epochs) as temporary, temporary.open("wb") as file:
            file.write(format_rows([titles], ",").encode("utf-8-sig", errors="replace"))
            for part in track(parts, "Writing the epochs"):
                rows = Table({title: part.get(title) for title in titles}).rows()
                file.write(format_rows(rows, ",").encode("utf-8", errors="replace"))

    def _settings(self) -> Table:
        rows: list[tuple[str, str, object]] = [("Program", "version", f"Spindlework {__version__}")]
        if "yes" in self.recordings.get("Reviewed", ()):
            rows.append(("Reviewed recordings", "settings", "their own, as given in each one's workbook"))
        rows += _flattened("", {"Recipe": self._plan.recipe, "Reading": self._plan.options})
        rows += [("Comparison", key, value) for key in ("group_by", "pair_by") if (value := getattr(self._plan, key))]
        return Table.from_rows(("Section", "Setting", "Value"), rows)

    def _stacked(self, title: str, *, own: bool = True) -> Table:
        empty = Table(
            {heading: [] for heading in ("Recording", *(self._own_columns if own else ()), *_EMPTY.get(title, ()))}
        )
        return Table.stack(list(self._labelled(title, own=own)) or [empty])

    def _labelled(self, title: str, *, own: bool = True) -> Iterator[Table]:
        for index, name in enumerate(self._plan.entries):
            if (table := self._tables.get(name, {}).get(title)) is not None:
                columns = self._own_columns if own else {}
                labels = {key: np.broadcast_to(one[index : index + 1], table.row_count) for key, one in columns.items()}
                yield Table({"Recording": [name] * table.row_count, **labels, **table})

    @cached_property
    def _own_columns(self) -> dict[str, Array]:
        """The user's columns. One that has a title of ours is renamed, so that neither is lost."""
        ours = {title for tables in self._tables.values() for table in tables.values() for title in table}
        ours = {title.casefold() for title in (*ours, *_OURS, *(title for some in _EMPTY.values() for title in some))}
        entries = self._plan.entries.values()
        columns = {title: as_column([entry.columns.get(title) for entry in entries]) for title in own_titles(entries)}
        return {f"{title} (manifest)" if title.casefold() in ours else title: one for title, one in columns.items()}


def compacted(record: Json) -> Json:
    """A record whose lists have become tables, which take far less memory."""
    for title, columns in record.get("tables", {}).items():
        record["tables"][title] = Table({key: as_column(cells) for key, cells in columns.items()})
    return record


def _flattened(section: str, values: Mapping[str, object]) -> Iterator[tuple[str, str, object]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(key, value)
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            for number, table in enumerate(value, start=1):
                yield from _flattened(f"{key} {number}", table)
        elif isinstance(value, list):
            yield section, key, ", ".join(f"{item:.10g}" if isinstance(item, float) else str(item) for item in value)
        else:
            yield section, key, ("yes" if value else "no") if isinstance(value, bool) else value
