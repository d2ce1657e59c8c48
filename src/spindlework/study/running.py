"""One recipe over many recordings."""

from __future__ import annotations

import json
import os
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from spindlework.core.errors import SettingError, counted, listing
from spindlework.core.notices import track, warn
from spindlework.core.settings import Setting
from spindlework.core.stages import StageCodes, parse_stage_codes
from spindlework.core.units import require_voltage
from spindlework.detect import registry
from spindlework.io.files import PathLike, as_path, output_path
from spindlework.study import executors
from spindlework.study.entries import Neighbours, as_paths, gather
from spindlework.study.folder import Folder, Json, Plan
from spindlework.study.job import Job, run
from spindlework.study.results import Study
from spindlework.workflow.recipe import CHANNELS, Recipe, read_recipe
from spindlework.workflow.steps import Detect, changed
from spindlework.workflow.store import ENDING, is_session_file

_JOBS = Setting(None, "Jobs", name="jobs", kind="integer", least=1, most=1024, optional=True)


def batch(
    inputs: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    recipe: PathLike | Mapping[str, Any] | Recipe | None = None,
    channels: Iterable[str] | str | None = None,
    stages: Iterable[str | int] | str | None = None,
    epoch: float | None = None,
    hypnogram: PathLike | None = None,
    sessions: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    rate: float | None = None,
    unit: str | None = None,
    stage_codes: StageCodes | None = None,
    stage_length: float | None = None,
    stage_channel: str | None = None,
    stage_column: str | None = None,
    day_first: bool | None = None,
    offset: float | None = None,
) -> Study:
    """Run a recipe on files, folders or manifests, and write each recording's workbook and study.xlsx into `out`.

    `recipe` is a TOML file, or a dict of the same shape; `channels`, `stages` and `epoch` override it. `hypnogram` is a
    pattern such as '{name}_stages.txt'. The work goes to `jobs` processes (default: one for each core), or to the Dask
    cluster at the address `scheduler`. The remaining arguments are those of `Session`.

    A recording that fails is listed in `failures`, and doesn't stop the rest. Called again, this redoes only what has
    changed. With `sessions`, each recording gets a session file, and one that was saved since is used as it is. Give
    the folder `out`/sessions as `inputs` to rebuild the study from them with its earlier settings.
    """
    folder, paths = Folder(Path(os.path.abspath(as_path(out)))), as_paths(inputs)  # noqa: PTH100
    count = _JOBS.check(jobs)
    if count is not None and scheduler is not None:
        raise SettingError("A cluster has its own number of workers. Give jobs or a scheduler, not both.")
    codes = sorted(parse_stage_codes(stage_codes or {}).items())
    if unit is not None:
        require_voltage(unit)
    given = {
        "rate": rate, "unit": unit, "stage_codes": ",".join(f"{code}={label}" for code, label in codes) or None,
        "stage_length": stage_length, "stage_channel": stage_channel, "stage_column": stage_column,
        "day_first": day_first, "offset": offset,
    }  # fmt: skip
    options = {name: value for name, value in given.items() if value is not None}
    chosen, usual = _recipe(recipe, stages, epoch), Recipe.from_tables({})
    if any(path.is_relative_to(folder.sessions) for path in paths):
        asked = options or channels or hypnogram or chosen != usual
        if asked or paths != [folder.sessions]:
            raise SettingError(
                f"A study is rebuilt whole, with its earlier settings. Give only the folder {folder.sessions}."
            )
        plan = folder.last_plan()
        return _carry_out(folder, replace(plan, sessions=plan.sessions or bool(sessions)), count, scheduler)
    entries = gather(paths, CHANNELS.check(channels), None if hypnogram is None else str(hypnogram))
    if all(is_session_file(entry.recording) for entry in entries) and chosen.steps != usual.steps:
        warn("Saved sessions are used as they are, so the settings of Detect, Refine and Duration are not applied.")
    output_path(folder.study, [".xlsx"], paths)
    plan = Plan(folder.named(entries), _plain(chosen.to_tables()), _plain(options), bool(sessions))
    if dropped := [name for name in folder.last_names() if name not in plan.entries]:
        warn(
            f"{folder.study.name} will hold this batch alone, without {listing(dropped, 5)} of the last one. "
            "To have them all, give them together."
        )
    folder.keep(plan)
    return _carry_out(folder, plan, count, scheduler)


def _recipe(source: Any, stages: Any, epoch: float | None) -> Recipe:
    if source is None or isinstance(source, Mapping):
        recipe = Recipe.from_tables(dict(source or {}))
    else:
        recipe = source if isinstance(source, Recipe) else read_recipe(source)
    if stages is not None:
        steps = [changed(step, stages=stages) if isinstance(step, Detect) else step for step in recipe.steps]
        recipe = replace(recipe, steps=tuple(steps))
    if recipe.positions:
        recipe = replace(recipe, positions=str(as_path(recipe.positions).absolute()))
    return recipe if epoch is None else replace(recipe, analysis=recipe.analysis.changed(epoch=epoch))


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """As they come back from JSON, with 30 for 30.0, so that equal settings have equal digests."""

    def number(text: str) -> float:
        return int(value) if (value := float(text)).is_integer() else value

    return dict(json.loads(json.dumps(values, default=lambda value: value.item()), parse_float=number))


def _carry_out(folder: Folder, plan: Plan, count: int | None, scheduler: str | None) -> Study:
    study, neighbours, pending = Study(folder, plan), Neighbours(), []
    for name, entry in track(list(plan.entries.items()), "Looking for earlier results"):
        options = {**plan.options, **({"stage_channel": entry.stage_channel} if entry.stage_channel else {})}
        beside = neighbours.scorings(entry.recording), neighbours.parts(entry.recording)
        job = Job(name, entry, folder, plan.recipe, options, plan.sessions, *beside)
        if (record := job.earlier_record()) is None:
            pending.append(job)
        else:
            study._take(name, record)
            study.reused.append(name)
    if pending:
        with closing(_finished(pending, count, scheduler)) as finished:
            for _ in track(pending, "Recordings"):
                job, outcome = next(finished)
                study._take(job.name, {"failure": outcome.message} if isinstance(outcome, executors.Lost) else outcome)
    folder.remove_leftovers()
    study._write()
    _warn_about(study, folder, plan)
    return study


def _finished(
    jobs: Sequence[Job], count: int | None, scheduler: str | None
) -> Generator[tuple[Job, Json | executors.Lost], None, None]:
    steps = Recipe.from_tables(jobs[0].recipe).steps
    local = [step.detector.name for step in steps if isinstance(step, Detect) and _only_here(step.detector.name)]
    if local:
        problem = f"The method {local[0]} is registered in this process only"
        remedy = f"Install it as a package with the entry point {registry.ENTRY_POINT_GROUP}"
        if scheduler is not None:
            raise SettingError(f"{problem}, so a cluster can't run it. {remedy}.")
        if count != 1:
            warn(f"{problem}, so the batch runs on one core. {remedy}, or give jobs=1.")
        return ((job, run(job)) for job in jobs)
    if scheduler is not None:
        return executors.on_cluster(run, jobs, str(scheduler))
    return executors.in_processes(run, jobs, count or executors.usable_cores())


def _only_here(method: str) -> bool:
    return method in registry._registered and method not in registry._offered()


def _warn_about(study: Study, folder: Folder, plan: Plan) -> None:
    used = {folder.session(name) for name in plan.entries}
    if strays := sorted(path.name for path in folder.sessions.glob(f"*{ENDING}") if path not in used):
        warn(
            f"{folder.sessions} holds sessions that are no part of this batch, and are left out: {listing(strays, 5)}."
        )
    if study._behind:
        warn(
            "Reviewed sessions are used as they are, though their recipe, hypnogram or signal has changed: "
            f"{listing(sorted(study._behind), 5)}. The sheet Problems in {study.path.name} says what to do."
        )
    if study.failures:
        warn(
            f"{counted(len(study.failures), 'recording')} failed: {listing(sorted(study.failures), 5)}. "
            f"The sheet Problems in {study.path.name} says why."
        )
