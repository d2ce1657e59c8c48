"""The two halves of staging: `measure` reads the signals once, and `propose` runs after each round of corrections."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spindlework.core.arrays import Array, Floats, Ints, Mask
from spindlework.core.errors import SettingError, counted
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.notices import warn
from spindlework.core.stages import HUMAN_NREM, UNSCORED
from spindlework.core.waveform import Waveform
from spindlework.detect.staging import human, physiology
from spindlework.detect.staging.features import eeg_features, emg_features
from spindlework.detect.staging.learning import blank_weights, covariates, learn, shifted
from spindlework.detect.staging.lesson import Lesson
from spindlework.detect.staging.physiology import Signs
from spindlework.detect.staging.rodent import StateFit, apply_states, fit_states
from spindlework.detect.staging.settings import NONE, Stager

_SHORTEST = 300.0  # seconds
_LOWEST_RATE = 48.0
_ENOUGH = 5  # examples of a stage


@dataclass(frozen=True, eq=False)
class Measured:
    signs: Signs
    classified: Floats | None = None
    """YASA's probabilities."""

    @cached_property
    def fit(self) -> StateFit:
        return fit_states(self.signs)

    @cached_property
    def without_emg(self) -> Measured:
        return Measured(replace(self.signs, values=self.signs.values[:, : self.signs.bands]))


class Staged(NamedTuple):
    """A label and a confidence for each epoch. One that could not be staged is Unscored, with NaN."""

    stager: Stager
    labels: Array
    confidence: Floats
    lesson: Lesson


def measure(stager: Stager, channels: Mapping[str, Waveform]) -> Measured:
    """`stager` names every channel."""
    waveforms = {role: channels[name] for role, name in stager.channels.items()}
    eeg, length = waveforms["eeg"], stager.length
    if len({waveform.name for waveform in waveforms.values()}) < len(waveforms):
        raise SettingError("One channel is given for two roles. Choose another for each, or none.")
    if eeg.rate < _LOWEST_RATE and not stager.is_human:
        raise SettingError(f"Staging needs an EEG of {_LOWEST_RATE:g} Hz or more, and {eeg.name} has {eeg.rate:g} Hz.")
    count = int(eeg.end / length + 0.2)
    _require_enough(np.ones(count, dtype=bool), eeg, length)
    if stager.is_human:
        live = [human.live_epochs(role, waveform, count) for role, waveform in waveforms.items()]
        values = eeg_features(eeg, length, count)[:, :9]  # below 30 Hz, as YASA
        whole = np.all([np.isfinite(values[:, 0]), *live], axis=0)
        _require_enough(whole, eeg, length)
        values[~whole] = np.nan
        return Measured(Signs(values, values.shape[1], length), human.classify(waveforms, whole))
    values = eeg_features(eeg, length, count)
    _require_enough(np.isfinite(values[:, 0]), eeg, length)
    parts = [values, *([emg_features(waveforms["emg"], length, count)] if "emg" in waveforms else [])]
    return Measured(Signs(np.hstack(parts), values.shape[1], length))


def _require_enough(usable: Mask, eeg: Waveform, length: float) -> None:
    if usable.sum() * length < _SHORTEST:
        raise SettingError(
            f"Staging needs {_SHORTEST / 60:g} minutes of signal that is not flat, and {eeg.name} gives "
            f"{usable.sum() * length / 60:.1f}. Choose other channels, or score by hand."
        )


def propose(stager: Stager, measured: Measured, examples: Hypnogram) -> Staged:
    """Stage every epoch, having learnt from the examples. States that the species' stager lacks teach nothing."""
    signs, stages = measured.signs, human.STAGES if stager.is_human else physiology.STAGES
    codes = dict.fromkeys(HUMAN_NREM, 1) | {label: code for code, label in enumerate(stages)}
    given = examples.stages_at((np.arange(len(signs.values)) + 0.5) * signs.length)
    scored = np.where(signs.seen, [codes.get(label, -1) for label in given], -1)
    if measured.classified is None:
        stager, probabilities, lesson = _rodent(stager, measured, scored)
    else:
        probabilities, lesson = _human(stager, signs, measured.classified, scored)
    if lost := int(np.sum(~signs.seen & (given == UNSCORED))):
        warn(f"Staging leaves {counted(lost, 'epoch')} unscored, for a gap or a flat signal.")
    labels = np.array([*stages, UNSCORED], dtype=object)[np.where(signs.seen, probabilities.argmax(axis=1), -1)]
    return Staged(stager, labels, np.where(signs.seen, probabilities.max(axis=1), np.nan), lesson)


def _earlier(stager: Stager, signs: Signs, stages: int) -> Lesson:
    """The model that the stager names, or else one that has learnt nothing."""
    roles, width = " and ".join(stager.channels).upper(), signs.values.shape[1]
    setup = f"a {stager.species} in {signs.length:g} s epochs, from {roles} with {signs.bands} bands"
    if stager.model:
        return Lesson.read(Path(stager.model), setup, width, stages)
    return Lesson(setup, blank_weights(width, stages))


def _human(stager: Stager, signs: Signs, classified: Floats, scored: Ints) -> tuple[Floats, Lesson]:
    earlier, values = _earlier(stager, signs, len(human.STAGES)), signs.values
    known = covariates(classified, (values - np.nanmean(values, axis=0)) / (np.nanstd(values, axis=0) + 1e-9))
    weights = learn(classified, known, scored, earlier.weights)
    return shifted(classified, known @ weights), replace(earlier, weights=weights)


def _rodent(stager: Stager, measured: Measured, scored: Ints) -> tuple[Stager, Floats, Lesson]:
    """An EMG that tells nothing would only mislead, so the stager that comes back may have none."""
    signs, counts = measured.signs, np.bincount(scored[scored >= 0], minlength=3)
    if signs.has_emg and np.isfinite(signs.tone[signs.seen]).mean() < 0.2:
        return _without_emg(stager, measured, scored, "is mostly flat or missing")
    earlier = _earlier(stager, signs, len(physiology.STAGES))
    fit = (
        apply_states(signs, earlier.states, measured.fit) if earlier.states else _steered(measured.fit, scored, earlier)
    )
    distinct = physiology.is_sleep_distinct(fit.signs, fit.stages)
    if signs.has_emg and distinct and not earlier.states and not physiology.is_emg_telling(fit.signs, fit.stages):
        return _without_emg(stager, measured, scored, "is no stronger in waking than in sleep")
    probabilities, weights = _taught(fit, scored, earlier, 1.0 if distinct else 0.1)
    if not distinct and counts[:2].min() < _ENOUGH:
        warn(
            "The states don't separate, so these stages are guesses. Check that the channels are right and that the "
            "recording holds both waking and sleep. Or score some epochs of each state, and stage again."
        )
        probabilities = 0.25 + probabilities / 4
    elif not np.any(probabilities[signs.seen].argmax(axis=1) == 2):
        warn("Staging found no REM. If there is some, score a few epochs of it and stage again.")
    if not signs.has_emg and not earlier.states and counts.min() < _ENOUGH:
        warn("With no EMG, REM and waking are easily confused. Score some epochs of each state, and stage again.")
    return stager, probabilities, replace(earlier, weights=weights, states=fit.model)


def _without_emg(stager: Stager, measured: Measured, scored: Ints, fault: str) -> tuple[Stager, Floats, Lesson]:
    warn(f"{stager.emg} {fault}, so staging does not use it.")
    return _rodent(stager.changed(emg=NONE), measured.without_emg, scored)


def _taught(fit: StateFit, scored: Ints, earlier: Lesson, trust: float) -> tuple[Floats, Floats]:
    known = covariates(fit.stages, fit.standardised)
    weights = learn(fit.stages, known, scored, earlier.weights, trust)
    return shifted(fit.stages_given(scored), known @ weights), weights


def _steered(fit: StateFit, scored: Ints, blank: Lesson) -> StateFit:
    """A fit that took the wrong states can't be shifted to the right ones, so one from the examples may replace it."""

    def errors(one: StateFit) -> int:
        return int(np.sum((scored >= 0) & (one.stages.argmax(axis=1) != scored)))

    if errors(fit) < _ENOUGH or not {0, 1} <= set(scored.tolist()):
        return fit
    other = fit.steered(_taught(fit, scored, blank, 0.01)[0].argmax(axis=1))
    return other if errors(other) <= 0.6 * errors(fit) and other.model.looseness < fit.model.looseness + 0.05 else fit
