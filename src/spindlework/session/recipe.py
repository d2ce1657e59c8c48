"""Recipes: a review's settings without its edits, as TOML. docs/recipes.md describes the format."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from spindlework.analysis.epochs import Analysis
from spindlework.core.errors import FileError, SettingError, UnknownNameError, listing
from spindlework.core.notices import collecting_warnings, warn
from spindlework.core.settings import Setting, Settings
from spindlework.core.threads import for_each
from spindlework.detect.artifacts import ArtifactDetector, artifact_detector
from spindlework.detect.base import Detector
from spindlework.detect.baseline import Baseline
from spindlework.detect.levels import REFERENCE_FILES
from spindlework.detect.registry import DEFAULT_METHOD
from spindlework.detect.spike_count import SpikeCount
from spindlework.detect.staging.settings import Stager
from spindlework.dsp.derivation import Derivation
from spindlework.io.files import PathLike, as_path
from spindlework.review.edits import Edit
from spindlework.review.history import ReviewKey, ReviewState
from spindlework.review.methods import method_class, method_of, method_values, warn_of_default_band
from spindlework.review.selection import Selection
from spindlework.review.steps import Detect, Import, MergeChannels, Search, Step, stage_of
from spindlework.session import artifacts, recipe_text, reviews, staging
from spindlework.session.artifacts import DetectorSet, detector_of
from spindlework.session.importing import events_for
from spindlework.session.preset_files import with_preset
from spindlework.session.recipe_text import FORMAT, Tables, table_in
from spindlework.session.sigma_band import peak_named, with_own_band
from spindlework.session.state import SessionState, is_artifact

_STAGE_TABLE = re.compile(r"(detect|refine|duration)(?:-\d+)?")
_OTHER_KEYS = (
    "format",
    "preset",
    "title",
    "purpose",
    "offered",
    "event_type",
    "channels",
    "merge_channels",
    "merge_gap",
    "positions",
    "stage",
    "analyse",
    "artifacts",
    "derive",
)
CHANNELS = Setting[tuple[str, ...] | None](None, "Channels", name="channels", kind="names", optional=True)
_MERGE = Setting[bool](False, "Merge channels", name="merge_channels", kind="flag")
_GAP = Setting[float | None](None, "Gap", "s", name="merge_gap", least=0, optional=True)
_KEEP = Setting[bool](False, "Keep", name="keep", kind="flag")


@dataclass(frozen=True)
class Recipe:
    steps: tuple[Step, ...]
    event_type: str = "spindle"
    channels: tuple[str, ...] | None = None
    merge_channels: bool = False
    analysis: Analysis = field(default_factory=Analysis)
    artifacts: tuple[ArtifactDetector, ...] = ()
    positions: str | None = None
    derive: tuple[Mapping[str, Any], ...] = ()
    """The arguments of `Session.derive`. One without a source is applied to each channel that is searched."""
    merge_gap: float | None = None
    title: str = field(default="", compare=False)
    purpose: str = field(default="", compare=False)
    stager: Stager | None = None

    @property
    def preset(self) -> str:
        """The name of the preset that it starts from, or nothing."""
        return self.steps[0].preset if isinstance(self.steps[0], Detect) else ""

    @classmethod
    def of(cls, state: SessionState, key: ReviewKey, steps: Sequence[Step] | None = None) -> Recipe:
        review = state.review(key)
        given = review.steps if steps is None else steps
        if not given or any(isinstance(step, Import) for step in given):
            raise SettingError(
                "A recipe starts with a detection, and imported events can't be part of one. Run Detect."
            )
        skipped = {node.depth - 1 for node in review.unmatched()}
        kept = [step for index, step in enumerate(given) if index not in skipped]
        excluding = [step.selection for step in kept if isinstance(step, Detect) and step.selection.uses_detectors]
        sources = artifacts.affecting(state, key.channel, any_channel=excluding[0].any_channel) if excluding else []
        cleaning, derived = _artifact_set(state, key, sources), state.derived
        neighbours = [name for one in map(detector_of, sources) if one for name in one.neighbours or ()]
        stager = staging.for_other_recordings(state)
        neighbours += stager.channels.values() if stager else ()
        analysis = state.analyses.get(key) or Analysis()
        neighbours += derived.named_in(analysis.analyses)
        needed = {name for channel in (key.channel, *neighbours) for name in derived.lineage(channel)}
        gaps = [step.gap for step in kept if isinstance(step, MergeChannels)]
        return cls(
            tuple(step for step in kept if not isinstance(step, Edit | MergeChannels)),
            key.event_type,
            (key.channel,) if key.channel in needed else None,
            bool(gaps),
            analysis,
            cleaning.detectors or (),
            cleaning.positions,
            tuple({"name": name, **made.changes()} for name, made in derived.derivations.items() if name in needed),
            gaps[-1] if gaps and gaps[-1] != reviews.usual_gap(review) else None,
            stager=stager,
        )

    @classmethod
    def from_tables(cls, tables: Tables) -> Recipe:
        for key in tables:
            if key not in _OTHER_KEYS and not _STAGE_TABLE.fullmatch(key):
                known = ["detect", "refine", "duration", *_OTHER_KEYS]
                raise UnknownNameError(f"A recipe has no part {key!r}. Choose from {listing(known)}.")
        tables = with_preset(tables)
        if tables.get("artifacts") and "preset" in tables:  # detectors that a user names are meant to be heeded
            tables["detect"].pop("lost_only", None)
        method = str(table_in(tables, "detect").get("method", DEFAULT_METHOD))
        event_type = str(tables["event_type"] if "event_type" in tables else method_class(method).finds).strip()
        names = sorted(
            (key for key in {**tables, "detect": {}} if _STAGE_TABLE.fullmatch(key)), key=lambda key: key != "detect"
        )
        derive = _tables_in(tables, "derive")
        for tools in derive:
            Derivation(**{"source": "any", **{name: value for name, value in tools.items() if name != "name"}})
        return cls(
            tuple(_step(name, tables, event_type) for name in names),
            event_type,
            CHANNELS.check(tables.get("channels")),
            _MERGE.check(tables.get("merge_channels", False)),
            Analysis.from_table(table_in(tables, "analyse")),
            tuple(map(_artifact_detector, _tables_in(tables, "artifacts"))),
            str(tables["positions"]) if tables.get("positions") else None,
            tuple(derive),
            _GAP.check(tables.get("merge_gap")),
            str(tables.get("title", "")),
            str(tables.get("purpose", "")),
            staging.stager_for(None, table_in(tables, "stage")) if "stage" in tables else None,
        )

    def to_tables(self) -> Tables:
        tables: Tables = {"format": FORMAT, "event_type": self.event_type}
        optional = {"channels": self.channels, "merge_channels": self.merge_channels, "positions": self.positions}
        tables |= {key: value for key, value in ({"preset": self.preset} | optional).items() if value}
        tables |= {} if self.merge_gap is None else {"merge_gap": self.merge_gap}
        tables |= {"stage": {"species": self.stager.species} | self.stager.changes()} if self.stager else {}
        for step in self.steps:
            stage = stage_of(step)
            earlier = sum(key.startswith(stage) for key in tables)
            tables[f"{stage}-{earlier + 1}" if earlier else stage] = _step_table(step)
        lists = {"artifacts": [one.changes() for one in self.artifacts], "derive": list(map(dict, self.derive))}
        return tables | {key: value for key, value in ({"analyse": self.analysis.to_table()} | lists).items() if value}

    def to_toml(self) -> str:
        return recipe_text.dump(self.to_tables())

    def with_channels(
        self, state: SessionState, channels: Iterable[str] | None = None
    ) -> tuple[SessionState, list[str]]:
        """The state with the channels that the recipe derives, and the names of those to search."""
        derived = state.derived
        for tools in (tools for tools in self.derive if "source" in tools):
            derived, _ = derived.deriving(**tools)
        derived, names = derived.resolving(self.channels if channels is None else channels)
        for tools in (tools for tools in self.derive if "source" not in tools):
            for index, name in enumerate(names):
                derived, names[index] = derived.deriving(name, **tools)
        return replace(state, derived=derived), names

    def apply(
        self,
        state: SessionState,
        channels: Iterable[str] | None = None,
        *,
        imported: object = None,
        label: str | None = None,
        then: Callable[[SessionState, ReviewKey], None] | None = None,
    ) -> tuple[SessionState, list[ReviewKey]]:
        """The next state, and the reviews that ran. With `imported`, those events replace the first detection.

        `then` is called, maybe on another thread, as soon as a review has its final events. A merge leaves none so.
        """
        state, names = self.with_channels(state, channels)
        state = staging.staged_if_bare(state, self.stager) if self.stager else state
        state, keys = self._with_artifacts(state, names), []
        for name in names:
            state, key = reviews.with_review(state, name, self.event_type)
            keys.append(key)

        earlier, merges = state, self.merge_channels and len(keys) > 1
        together = imported is None and reviews.suit_threads(state, self.steps) and self._are_independent(state, keys)

        def run(key: ReviewKey) -> ReviewState:
            nonlocal state
            first, *later = (with_own_band(state, key, one) if isinstance(one, Detect) else one for one in self.steps)
            if imported is not None and isinstance(first, Detect):
                events, source = events_for(state, key, imported, label)
                first = Import(events, first.selection, source=source)
            steps = _among_edits(state.review(key), [first, *later], merges=merges)
            reviews.warn_of_replaced_imports(state.review(key), steps)
            before_edits = next((index for index, step in enumerate(steps) if isinstance(step, Edit)), len(steps))
            after = reviews.rewrite(state, key, steps, new=before_edits)
            state = state if together else after
            if then and not merges:
                then(after, key)
            return after.review(key)

        done = for_each(keys, run, "Detecting", together=together)
        state = state.with_reviews(*done) if together else state
        if merges:
            state = reviews.merge_channels(state, keys, self.merge_gap, earlier)
        elif self.merge_channels:
            warn(f"Only {names[0]} is searched, so there are no channels to merge.")
        return state.with_analysis(keys, self.analysis), keys

    def _are_independent(self, state: SessionState, keys: list[ReviewKey]) -> bool:
        """Whether no review changes the artifacts that the later ones exclude, by a search or by its own events."""
        steps = [*self.steps, *(step for key in keys for step in state.review(key).searches)]
        searches = [step for step in steps if isinstance(step, Search)]
        excluding = [step.selection for step in searches if step.selection.exclude_artifacts]
        if any(isinstance(step, Detect) and step.detector.finds_artifacts for step in searches) or any(
            is_artifact(state.review(key)) for key in keys
        ):
            return not excluding
        return not any(
            artifacts.unsearched(state, key.channel, one.any_channel)
            for one in set(excluding)
            for key in keys
            if one.uses_detectors
        )

    def _with_artifacts(self, state: SessionState, names: list[str]) -> SessionState:
        selections = [step.selection for step in self.steps if isinstance(step, Detect)]
        if self.artifacts or self.positions:
            widely = any(selection.any_channel for selection in selections)
            searched = list(dict.fromkeys([*names, *artifacts.eeg_of(state)])) if widely else names
            found = artifacts.search(state, DetectorSet(self.artifacts or None, self.positions), searched)
            return artifacts.with_only(state, found, searched)
        each_its_own = {(one.uses_detectors, one.any_channel) for one in selections} == {(True, False)}
        if each_its_own and not state.artifact_reviews():  # in one go, so that each warning comes once
            return state.with_reviews(*artifacts.search(state, DetectorSet(), names))
        return state


def _among_edits(review: ReviewState, stages: Sequence[Step], *, merges: bool) -> list[Step]:
    """Edits keep their place among the stages if these are the same, and otherwise follow them.

    With `merges`, those that followed a merge are left for the new one.
    """
    later = len(review.edits_since_merging()) if merges else 0
    edits = [node for node in review.nodes if isinstance(node.step, Edit)]
    left = set(edits[len(edits) - later :])
    old = [node.step for node in review.nodes if node not in left and not isinstance(node.step, MergeChannels)]
    fresh = iter(stages)
    if [stage_of(step) for step in old if not isinstance(step, Edit)] == list(map(stage_of, stages)):
        return [step if isinstance(step, Edit) else next(fresh) for step in old]
    return [*stages, *(step for step in old if isinstance(step, Edit))]


def read_tables(path: PathLike) -> Tables:
    """A recipe file's tables, checked. The files that it names are found from its own folder."""
    file = as_path(path)
    tables = recipe_text.load(file)
    if isinstance(tables.get("positions"), str):
        tables["positions"] = str((file.parent / Path(tables["positions"])).absolute())
    for table in (one for key, one in tables.items() if key.startswith(("detect", "stage")) and isinstance(one, dict)):
        for name in ("model",) if table is tables.get("stage") else REFERENCE_FILES:
            if (given := str(table.get(name, ""))) and (file.parent / given).is_file():
                table[name] = str((file.parent / given).absolute())
    try:
        with collecting_warnings():  # they come when it is used
            Recipe.from_tables(tables)
    except SettingError as error:
        raise FileError(f"{file}: {error}") from error
    return tables


def read_recipe(path: PathLike) -> Recipe:
    tables = read_tables(path)
    warn_if_no_band(tables)
    return Recipe.from_tables(tables)


def warn_if_no_band(tables: Tables) -> None:
    if "preset" not in tables and not table_in(tables, "detect").keys() & {"band", "method"}:
        warn_of_default_band(str(tables.get("event_type", "spindle")))


def _tables_in(tables: Tables, key: str) -> list[dict[str, Any]]:
    listed = tables.get(key, [])
    listed = [listed] if isinstance(listed, dict) else listed
    if not isinstance(listed, list) or not all(isinstance(table, dict) for table in listed):
        raise SettingError(f"{key} must be tables. Write [[{key}]] on a line before the settings of each.")
    return [dict(table) for table in listed]


def _step(key: str, tables: Tables, event_type: str) -> Step:
    table = table_in(tables, key)
    if not key.startswith("detect"):
        return (SpikeCount if key.startswith("refine") else Baseline)(**table)
    method, keep = str(table.pop("method", DEFAULT_METHOD)), _KEEP.check(table.pop("keep", False))
    selection = {name: table.pop(name) for name in Selection.describe() if name in table}
    band_from = str(table.pop("band")) if peak_named(table.get("band")) else ""
    detector = method_of(method, table).for_event_type(event_type)
    preset = tables.get("preset", "") if key == "detect" else ""
    return Detect(detector, Selection(**selection), keep or key != "detect", preset, band_from)


def _step_table(step: Step) -> dict[str, Any]:
    """A setting that is off is written as its word, since TOML has no None and a preset might turn it on."""
    record = step.detector if isinstance(step, Detect) else step
    assert isinstance(record, Settings)
    name, values = method_values(record) if isinstance(record, Detector) else ("", record.values())
    described = record.describe()
    if isinstance(step, Detect):
        values = {"method": name, **values, **(step.selection.values() if step.preset else step.selection.changes())}
        values |= {"band": step.band_from} if step.band_from else {}
        described = Selection.describe() | described
    return {key: described[key].unset if value is None and key in described else value for key, value in values.items()}


def _artifact_detector(table: dict[str, Any]) -> ArtifactDetector:
    return artifact_detector(table.pop("preset", None), **table)


def _artifact_set(state: SessionState, key: ReviewKey, sources: Sequence[ReviewState]) -> DetectorSet:
    """Neighbours were filled in for one channel, and are found again for others."""
    if not any(map(detector_of, sources)):
        if sources:
            warn(
                "A recipe can't hold artifacts that were marked or imported, so it will find them with the default set."
            )
        return DetectorSet()
    chosen = artifacts.set_of(state, sorted(sources, key=lambda source: source.key.channel != key.channel))
    if chosen.stages:
        warn(
            f"Artifacts were searched for in {listing(chosen.stages)} only. The recipe searches all stages, so "
            "thresholds in SD may mark other stretches."
        )
    return chosen
