"""Automatic staging of simulated rodents, whose stages are known, and of the real files."""

import importlib.util
from functools import cache
from itertools import product

import numpy as np
import pytest
from rodents import lagging, recording_of, simulate

import spindlework as sw
from spindlework.core.errors import OpenQuestion
from spindlework.core.notices import collecting_warnings
from spindlework.detect.staging import features, rodent, running
from spindlework.detect.staging.physiology import clear_epochs
from spindlework.detect.staging.settings import Stager
from spindlework.detect.staging.smoothing import smoothed

animal = cache(lambda seed=1, hours=1.5, **traits: simulate(seed, hours, **traits))


def kappa(found, labels, length=4):
    with collecting_warnings():
        return sw.compare(found, sw.Hypnogram.from_epochs(list(labels), length)).kappa


def staged(eeg, emg, rate=128, **settings):
    session = sw.Session(recording_of(eeg, emg, rate))
    with collecting_warnings() as warnings:
        session.stage("mouse", **settings)
    return session, " ".join(warnings)


@pytest.mark.parametrize("count", [1, 2, 5, 6])
def test_smoothing_equals_the_sum_over_all_paths(count):
    random = np.random.default_rng(count)
    likelihoods, transitions = random.random((count, 3)), random.dirichlet(np.ones(3), 3)
    expected = np.zeros((count, 3))
    for path in map(np.array, product(range(3), repeat=count + 1)):
        chance = transitions[path[:-1], path[1:]].prod() * likelihoods[range(count), path[1:]].prod()
        expected[range(count), path[1:]] += chance
    assert smoothed(likelihoods, transitions) == pytest.approx(expected / expected.sum(axis=1, keepdims=True))


@pytest.mark.parametrize(("seed", "length", "rate"), [(1, 4, 128), (2, 2.5, 200), (3, 10, 64), (6, 5, 128)])
def test_other_animals_epochs_and_rates(seed, length, rate):
    eeg, emg, labels = simulate(seed, 1.5, rate=rate, epoch=length)
    session, warnings = staged(eeg, emg, rate, stage_length=length)
    assert kappa(session.hypnogram, labels, length) > 0.9 and not warnings
    epochs = session.scoring.epochs
    doubtful = np.argsort(epochs["Confidence"])[: len(labels) // 10]
    wrong = epochs["Stage"] != labels
    assert wrong[doubtful].sum() >= wrong.sum() / 2


def test_neither_gain_nor_the_size_of_chunks_matters(monkeypatch):
    eeg, emg, _ = animal()
    first, _ = staged(eeg, emg)
    monkeypatch.setattr(features, "CHUNK_SAMPLES", 30_000)
    second, _ = staged(eeg * 1e-6, emg * 3e4 + 5e6)
    assert first.hypnogram == second.hypnogram


FAULTS = {
    "hum": lambda eeg, emg, t: (eeg + 900 * np.sin(100.3 * np.pi * t), emg + 900 * np.sin(120 * np.pi * t)),
    "wander": lambda eeg, emg, t: (eeg + 3000 * np.sin(t / 5), emg + 3000 * np.sin(t / 9)),
    "failing electrodes": lambda eeg, emg, t: (eeg * 2 ** (t / 5400), emg / 2 ** (t / 5400)),
    "rectified": lambda eeg, emg, t: (eeg, abs(emg)),
    "envelope": lambda eeg, emg, t: (eeg, lagging(abs(emg), 40)),
    "lost samples": lambda eeg, emg, t: (np.where(t % 97 < 0.05, np.nan, eeg), emg),
    "an EMG that drops out": lambda eeg, emg, t: (eeg, np.where((t > 2000) & (t < 2600), 0, emg)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_of_a_recording(fault):
    eeg, emg, labels = animal()
    session, warnings = staged(*FAULTS[fault](eeg, emg, np.arange(len(eeg)) / 128))
    assert kappa(session.hypnogram, labels) > 0.9 and not warnings


def test_gaps_and_flat_time_stay_unscored_and_move_nothing():
    eeg, emg, labels = animal()
    eeg = eeg.copy()
    eeg[1000 * 128 : 1400 * 128], eeg[3000 * 128 : 3040 * 128] = np.nan, 7
    session, warnings = staged(eeg, emg)
    assert list(session.hypnogram.time_in(["Unscored"]))[:2] == [(1000, 1400), (3000, 3040)]
    assert kappa(session.hypnogram, labels) > 0.9 and "110 epochs unscored" in warnings
    assert np.isnan(session.scoring.epochs["Confidence"]).sum() == 110


@pytest.mark.parametrize("seed", [31, 35])
def test_no_rem_is_made_up(seed):
    eeg, emg, labels = animal(seed, rem=False)
    session, warnings = staged(eeg, emg)
    assert session.hypnogram.stages == ["W", "NREM"] and "no REM" in warnings
    assert kappa(session.hypnogram, labels) > 0.9


def test_states_that_do_not_separate_are_called_guesses():
    awake = simulate(70, 0.5, stages=np.full(1801, "W"))[:2]
    for signals in (awake, np.random.default_rng(0).normal(size=(2, 128 * 900))):
        session, warnings = staged(*signals)
        assert "don't separate" in warnings and session.scoring.epochs["Confidence"].max() <= 0.5


@pytest.mark.parametrize(
    ("emg", "words"),
    [(None, "With no EMG"), (np.zeros_like, "mostly flat"), (np.random.default_rng(0).permutation, "no stronger")],
)
def test_a_missing_or_useless_emg(emg, words):
    eeg, own, labels = animal()
    session, warnings = staged(eeg, emg and emg(own))
    assert words in warnings and kappa(session.hypnogram, labels) > 0.8


def examples(labels, chosen):
    return sw.Hypnogram([(4 * index, 4 * index + 4, labels[index]) for index in chosen], stage_length=4)


def strictly_scored():
    """By someone to whom the light start of sleep is still waking."""
    eeg, emg, labels = animal(hours=3)
    return eeg, emg, np.where((labels == "NREM") & (lagging(1.0 * (labels == "NREM"), 10) < 0.85), "W", labels)


def test_it_learns_a_scorers_own_rule():
    eeg, emg, strict = strictly_scored()
    before = kappa(staged(eeg, emg)[0].hypnogram, strict)
    session = sw.Session(recording_of(eeg, emg), examples(strict, range(0, len(strict), 12)))
    assert kappa(session.stage("mouse"), strict) > before + 0.08


def test_correcting_only_what_is_wrong_does_no_harm():
    eeg, emg, labels = animal()
    session, _ = staged(eeg, emg)
    before = kappa(session.hypnogram, labels)
    for start, stop, label in examples(labels, np.flatnonzero(session.scoring.epochs["Stage"] != labels)[::2]).bouts:
        session.scoring.score(start, stop, label)
    assert kappa(session.stage(), labels) > before


def test_examples_rescue_a_fit_that_took_the_wrong_states(monkeypatch):
    eeg, emg, labels = animal()
    monkeypatch.setattr(
        running, "fit_states", lambda signs: rodent._refined(signs, clear_epochs(signs)[:, [0, 2, 1, 3]])
    )
    assert kappa(staged(eeg, emg)[0].hypnogram, labels) < 0.4
    session = sw.Session(recording_of(eeg, emg), examples(labels, range(0, len(labels), 20)))
    assert kappa(session.stage("mouse"), labels) > 0.85


def test_a_model_carries_the_scorers_rule_to_another_day_with_another_gain(tmp_path):
    eeg, emg, strict = strictly_scored()
    (eeg1, eeg2), (emg1, emg2), (first, second) = (np.split(one, 2) for one in (eeg, emg, strict))
    session = sw.Session(recording_of(eeg1, emg1), examples(first, range(0, len(first), 5)))
    session.stage("mouse")
    model = session.scoring.export_model(tmp_path / "model.json")
    alone, taught = (staged(5 * eeg2, emg2 / 9, model=file)[0].hypnogram for file in (None, model))
    assert kappa(taught, second) > kappa(alone, second) + 0.08
    with pytest.raises(sw.SpindleworkError, match=r"learnt on a mouse in 4 s epochs.* in 10 s epochs"):
        staged(eeg2, emg2, model=model, stage_length=10)
    text = model.read_text(encoding="utf-8")
    for damaged in (
        text[:900],
        "[]",
        text.replace("spindlework", "other"),
        text.replace('"means": [', '"means": [[1],'),
    ):
        model.write_text(damaged, encoding="utf-8")
        with pytest.raises(sw.SpindleworkError, match="not a staging model"):
            staged(eeg2[:80_000], emg2[:80_000], model=model)


@pytest.mark.parametrize(
    ("species", "names", "expected"),
    [
        ("mouse", ["EEG", "EMG", "Temp", "EOG"], {"eeg": "EEG", "emg": "EMG"}),
        ("rat", ["Neck", "ECoG"], {"eeg": "ECoG", "emg": "Neck"}),
        ("rat", ["Ch 1"], {"eeg": "Ch 1"}),
        (
            "human",
            ["F4-M1", "C3-M2", "C4-M1", "E2-M1", "E1-M2", "EMG LAT", "Chin"],
            {"eeg": "C4-M1", "eog": "E1-M2", "emg": "Chin"},
        ),
        ("human", ["EEG FC4", "EEG C3", "ROC-A1", "Leg EMG"], {"eeg": "EEG C3", "eog": "ROC-A1"}),
    ],
)
def test_channels_are_found_by_name(species, names, expected):
    assert Stager(species=species).for_channels(names).channels == expected


@pytest.mark.parametrize(
    ("names", "role"), [(["EEG1", "EEG2"], "eeg"), (["A", "B"], "eeg"), (["EEG", "EMG1", "EMG2"], "emg")]
)
def test_an_unclear_channel_is_asked_for(names, role):
    with pytest.raises(OpenQuestion) as caught:
        Stager().for_channels(names)
    assert caught.value.option == role


@pytest.mark.parametrize(
    ("arguments", "rate", "seconds", "words"),
    [
        ({}, 128, 400, "needs the species"),
        ({"species": "cat"}, 128, 400, "mouse, rat, human"),
        ({"species": "rat", "stage_length": 30}, 128, 400, "2.5 to 10 s"),
        ({"species": "rat", "eog": "EMG"}, 128, 400, "Leave out the EOG"),
        ({"species": "rat", "eeg": "none"}, 128, 400, "needs an EEG"),
        ({"species": "rat", "eeg": "EEG", "emg": "eeg"}, 128, 400, "two roles"),
        ({"species": "rat"}, 32, 400, "48 Hz or more"),
        ({"species": "rat"}, 128, 100, "5 minutes"),
        ({"species": "human", "stage_length": 20}, 128, 400, "epochs of 30 s"),
        ({"species": "human"}, 64, 400, "over 80 Hz"),
        ({"species": "human"}, 128, 400, "unit may be wrong"),
    ],
)
def test_refusals(arguments, rate, seconds, words):
    session = sw.Session(recording_of(*np.random.default_rng(0).normal(size=(2, rate * seconds)), rate))
    with pytest.raises(sw.SpindleworkError, match=words):
        session.stage(**arguments)
    assert session.hypnogram is None


@pytest.mark.parametrize(
    ("name", "species", "length", "least"), [("mouse_22min", "mouse", 4, 0.95), ("human_83min", "human", 30, 0.78)]
)
def test_the_real_recordings(data, name, species, length, least):
    if species == "human" and not importlib.util.find_spec("yasa"):
        pytest.skip("YASA is not installed")
    session = sw.Session(data / "staging" / f"{name}.edf", reopen=False)
    labels = (data / "staging" / f"{name}.txt").read_text(encoding="utf-8").split()
    assert kappa(session.stage(species), labels, length) > least
