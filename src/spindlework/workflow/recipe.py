"""Recipes: a review's settings without its edits, as TOML. docs/recipes.md describes the format."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spindlework.analysis.epochs import Analysis
from spindlework.core.errors import FileError, SettingError, UnknownNameError, listing
from spindlework.core.notices import warn
from spindlework.core.settings import Setting, Settings
from spindlework.detect.base import Detector
from spindlework.detect.baseline import Baseline
from spindlework.detect.registry import DEFAULT_METHOD
from spindlework.detect.spike_count import SpikeCount
from spindlework.dsp.derivation import Derivation
from spindlework.io.files import PathLike, as_path
from spindlework.workflow import recipe_text
from spindlework.workflow.artifacts import DetectorSet, detector_of
from spindlework.workflow.edits import Edit
from spindlework.workflow.importing import events_for
from spindlework.workflow.methods import method_class, method_of, method_values
from spindlework.workflow.recipe_text import FORMAT, Tables
from spindlework.workflow.review import Review, for_each, merge, timeline_of
from spindlework.workflow.selection import Selection
from spindlework.workflow.steps import Detect, Import, MergeChannels, Step, stage_of

if TYPE_CHECKING:
    from spindlework.workflow.session import Session

_STAGE_TABLE = re.compile(r"(detect|refine|duration)(?:-\d+)?")
_OTHER_KEYS = ("format", "event_type", "channels", "merge_channels", "positions", "analyse", "artifacts", "derive")
CHANNELS = Setting(None, "Channels", name="channels", kind="names", optional=True)
_MERGE = Setting(False, "Merge channels", name="merge_channels", kind="flag")
_KEEP = Setting(False, "Keep", name="keep", kind="flag")


@dataclass(frozen=True)
class Recipe:
    steps: tuple[Step, ...]
    event_type: str = "spindle"
    channels: tuple[str, ...] | None = None
    merge_channels: bool = False
    analysis: Analysis = Analysis()  # noqa: RUF009 (it is frozen)
    artifacts: tuple[Detector, ...] = ()
    positions: str | None = None
    derive: tuple[Mapping[str, Any], ...] = ()
    """The arguments of `Session.derive`. One without a source is applied to each channel that is searched."""

    @classmethod
    def of(cls, review: Review, steps: Sequence[Step] | None = None) -> Recipe:
        timeline, session = timeline_of(review), review.session
        given = timeline.steps if steps is None else steps
        if not given or any(isinstance(step, Import) for step in given):
            raise SettingError(
                "A recipe starts with a detection, and imported events can't be part of one. Run Detect."
            )
        skipped = {node.depth - 1 for node in timeline.unmatched()}
        kept = [step for index, step in enumerate(given) if index not in skipped]
        excluding = [step.selection for step in kept if isinstance(step, Detect) and step.selection.exclude_artifacts]
        sources = (
            session._artifacts.affecting(review.channel, any_channel=excluding[0].any_channel) if excluding else []
        )
        artifacts, derived = _artifact_set(review, sources), session._derived
        neighbours = [name for one in map(detector_of, sources) if one for name in one.neighbours or ()]
        needed = {name for channel in (review.channel, *neighbours) for name in derived.lineage(channel)}
        return cls(
            tuple(step for step in kept if not isinstance(step, Edit | MergeChannels)),
            review.event_type,
            (review.channel,) if review.channel in needed else None,
            any(isinstance(step, MergeChannels) for step in kept),
            review._analysis or Analysis(),
            artifacts.detectors,
            artifacts.positions,
            tuple({"name": name, **made.changes()} for name, made in derived.derivations.items() if name in needed),
        )

    @classmethod
    def from_tables(cls, tables: Tables) -> Recipe:
        for key in tables:
            if key not in _OTHER_KEYS and not _STAGE_TABLE.fullmatch(key):
                known = ["detect", "refine", "duration", *_OTHER_KEYS]
                raise UnknownNameError(f"A recipe has no part {key!r}. Choose from {listing(known)}.")
        method = str(_table(tables, "detect").get("method", DEFAULT_METHOD))
        event_type = str(tables["event_type"] if "event_type" in tables else method_class(method).finds).strip()
        names = sorted(
            (key for key in {**tables, "detect": {}} if _STAGE_TABLE.fullmatch(key)), key=lambda key: key != "detect"
        )
        derive = _tables_in(tables, "derive")
        for tools in derive:
            Derivation(**{"source": "any", **{name: value for name, value in tools.items() if name != "name"}})
        return cls(
            tuple(_step(name, _table(tables, name), event_type) for name in names),
            event_type,
            CHANNELS.check(tables.get("channels")),
            _MERGE.check(tables.get("merge_channels", False)),
            Analysis(**_table(tables, "analyse")),
            tuple(map(_artifact_detector, _tables_in(tables, "artifacts"))),
            str(tables["positions"]) if tables.get("positions") else None,
            tuple(derive),
        )

    def to_tables(self) -> Tables:
        tables: Tables = {"format": FORMAT, "event_type": self.event_type}
        optional = {"channels": self.channels, "merge_channels": self.merge_channels, "positions": self.positions}
        tables |= {key: value for key, value in optional.items() if value}
        for step in self.steps:
            stage = stage_of(step)
            earlier = sum(key.startswith(stage) for key in tables)
            tables[f"{stage}-{earlier + 1}" if earlier else stage] = _step_table(step)
        lists = {"artifacts": [one.changes() for one in self.artifacts], "derive": list(map(dict, self.derive))}
        return tables | {key: value for key, value in ({"analyse": self.analysis.changes()} | lists).items() if value}

    def to_toml(self) -> str:
        return recipe_text.dump(self.to_tables())

    def channels_for(self, session: Session, channels: Iterable[str] | None = None) -> list[str]:
        """The channels to search, once those that the recipe derives are made."""
        for tools in self.derive:
            if "source" in tools:
                session.derive(**tools)
        names = session._channel_names(self.channels if channels is None else channels)
        for tools in self.derive:
            if "source" not in tools:
                names = [session.derive(name, **tools) for name in names]
        return names

    def apply(
        self, session: Session, channels: Iterable[str] | None = None, *, imported: Any = None, label: str | None = None
    ) -> list[Review]:
        """With `imported`, those events take the place of the first detection. No review changes unless all can."""
        names = self.channels_for(session, channels)
        selections = [step.selection for step in self.steps if isinstance(step, Detect)]
        if self.artifacts or self.positions:
            widely = any(selection.any_channel for selection in selections)
            searched = [*names, *session._artifacts.eeg()] if widely else names
            found = session._artifacts.detect(self.artifacts or None, searched, self.positions, Selection())
            session._artifacts.drop_others(found, searched)
        elif {(one.exclude_artifacts, one.any_channel) for one in selections} == {(True, False)} and not (
            session._artifacts.reviews()
        ):
            session._artifacts.detect(None, names, None, Selection())  # in one go, so that each warning comes once
        reviews = [session.review(name, self.event_type) for name in names]
        drafts = [review.preview() for review in reviews]

        def run(review: Review) -> None:
            first = self.steps[0]
            if imported is not None:
                events, source = events_for(review, imported, label)
                first = Import(events, selections[0], source=source)
            _run(review, [first, *self.steps[1:]])
            review._analysis = self.analysis

        for_each(drafts, run, "Detecting")
        if self.merge_channels and len(reviews) > 1:
            merge(drafts)
        elif self.merge_channels:
            warn(f"Only {names[0]} is searched, so there are no channels to merge.")
        for draft in drafts:
            draft.apply()
        return reviews


def _run(review: Review, stages: Sequence[Step]) -> None:
    """Edits keep their place among the stages if these are the same, and otherwise follow them."""
    timeline, fresh = timeline_of(review), iter(stages)
    old = [step for step in timeline.steps if not isinstance(step, MergeChannels)]
    if [stage_of(step) for step in old if not isinstance(step, Edit)] == list(map(stage_of, stages)):
        steps = [step if isinstance(step, Edit) else next(fresh) for step in old]
    else:
        steps = [*stages, *(step for step in old if isinstance(step, Edit))]
    timeline.rewrite(0, steps, new=next((i for i, step in enumerate(steps) if isinstance(step, Edit)), len(steps)))


def read_tables(path: PathLike) -> Tables:
    """A recipe file's tables, checked. A file of positions is found from the recipe's own folder."""
    file = as_path(path)
    tables = recipe_text.load(file)
    if isinstance(tables.get("positions"), str):
        tables["positions"] = str((file.parent / Path(tables["positions"])).absolute())
    try:
        Recipe.from_tables(tables)
    except SettingError as error:
        raise FileError(f"{file}: {error}") from error
    return tables


def read_recipe(path: PathLike) -> Recipe:
    return Recipe.from_tables(read_tables(path))


def _table(tables: Tables, key: str) -> dict[str, Any]:
    table = tables.get(key, {})
    if not isinstance(table, dict):
        raise SettingError(f"{key} must be a table. Write [{key}] on a line, with its settings below.")
    return dict(table)


def _tables_in(tables: Tables, key: str) -> list[dict[str, Any]]:
    listed = tables.get(key, [])
    listed = [listed] if isinstance(listed, dict) else listed
    if not isinstance(listed, list) or not all(isinstance(table, dict) for table in listed):
        raise SettingError(f"{key} must be tables. Write [[{key}]] on a line before the settings of each.")
    return [dict(table) for table in listed]


def _step(key: str, table: dict[str, Any], event_type: str) -> Step:
    if not key.startswith("detect"):
        return (SpikeCount if key.startswith("refine") else Baseline)(**table)
    method, keep = str(table.pop("method", DEFAULT_METHOD)), _KEEP.check(table.pop("keep", False))
    selection = {name: table.pop(name) for name in Selection.describe() if name in table}
    detector = method_of(method, table).for_event_type(event_type)
    return Detect(detector, Selection(**selection), keep or key != "detect")


def _step_table(step: Step) -> dict[str, Any]:
    """A setting that is off is written as its word, since TOML has no None and a preset might turn it on."""
    record = step.detector if isinstance(step, Detect) else step
    assert isinstance(record, Settings)
    name, values = method_values(record) if isinstance(record, Detector) else ("", record.values())
    described = record.describe()
    table = {
        key: described[key].unset if value is None and key in described else value for key, value in values.items()
    }
    return {"method": name, **table, **step.selection.changes()} if isinstance(step, Detect) else table


def _artifact_detector(table: dict[str, Any]) -> Detector:
    from spindlework.detect.artifacts import artifact_detector

    return artifact_detector(table.pop("preset", None), **table)


def _artifact_set(review: Review, sources: Sequence[Review]) -> DetectorSet:
    """Neighbours were filled in for one channel, and are found again for others."""
    if not any(map(detector_of, sources)):
        if sources:
            warn(
                "A recipe can't hold artifacts that were marked or imported, so it will find them with the default set."
            )
        return DetectorSet(())
    chosen = review.session._artifacts.set_of(sorted(sources, key=lambda source: source.channel != review.channel))
    if chosen.stages:
        warn(
            f"Artifacts were searched for in {listing(chosen.stages)} only. The recipe searches all stages, so "
            "thresholds in SD may mark other stretches."
        )
    return chosen
