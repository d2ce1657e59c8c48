"""Every setting of every published method changes the events, and only the slow ones need a new measurement."""

from functools import cache

import numpy as np
import pytest
from planted import METHODS, SCENES, burst, measure, noise, wave, waveform

from spindlework.core.errors import SettingError
from spindlework.core.hypnogram import Hypnogram
from spindlework.detect.registry import detector, method

HYPNOGRAM = Hypnogram.from_epochs(["N2", "W", "N2", "N3", "N2", "REM"], 30)
# What some settings need before they can matter.
CONTEXT = {
    ("massimini2004", "demean"): {"band": (0, 4)},
    ("massimini2004-aasm", "demean"): {"band": (0, 4)},
    ("lacourse2018", "correlation"): {"relative_power": -1, "covariance": -1},
    ("ferrarelli2007", "min_interval"): {"threshold": 4, "max_duration": None},
    ("ferrarelli2007", "tolerance"): {"threshold": 4},
}


@cache
def busy_signal(name):
    """Bursts and waves of many sizes, lengths and distances, on a drift."""
    if name == "slow-wave-activity":
        return waveform(SCENES[name].samples(100), 100)
    times, random = np.arange(18_000) / 100, np.random.default_rng(1)
    samples = noise(times, 8, slope=0.4, top=40) + 100 + times
    for start in random.uniform(2, 175, 45):
        samples += burst(times, start, random.uniform(0.3, 2), random.uniform(11.5, 14.5), random.uniform(5, 35))
    for start in random.uniform(2, 175, 30):
        samples += wave(times, start, random.uniform(0.5, 1.6), random.uniform(30, 130))
    for start in (20, 21.9, 60, 120, 124):
        samples += burst(times, start, 1.3, 25, 60) * (name == "twitch")
    for start in (30, 80, 140):
        samples += burst(times, start, 0.8, 13, 90) * (name == "ferrarelli2007")
    return waveform(samples, 100)


@cache
def measured(chosen):
    return measure(chosen, busy_signal(chosen.name), hypnogram=HYPNOGRAM)


def other_values(described, value):
    if described.kind == "flag":
        return [not value]
    if described.kind == "choice":
        return [choice for choice in described.choices if choice != value]
    if described.kind == "range":
        return [(value[0] + 0.3, value[1]), (value[0] * 2, value[1] * 0.8)]
    if not value:
        return [1.5, 6]
    return [
        round(value * factor) if described.kind == "integer" else value * factor for factor in (0.5, 1.5, 0.25, 4, 40)
    ]


@pytest.mark.parametrize(
    ("name", "setting"), [(name, setting) for name in METHODS for setting in method(name).describe()]
)
def test_each_setting_has_an_effect(name, setting):
    usual = detector(name, **CONTEXT.get((name, setting), {}))
    described, events = usual.describe()[setting], usual.decide(measured(usual))
    assert setting in usual.applicable() and len(events)
    for value in other_values(described, getattr(usual, setting)):
        try:
            other = usual.changed(**{setting: value})
            # A quick setting must do its work on the measurement that is there.
            if other.decide(measured(other if described.slow else usual)) != events:
                return
        except SettingError:
            continue
    pytest.fail("no other value changed the events")


@pytest.mark.parametrize("name", METHODS)
def test_measuring_reads_no_quick_setting(name):
    usual = detector(name)
    blind = usual.changed()
    for setting, described in usual.describe().items():
        if not described.slow:
            object.__setattr__(blind, setting, object())
    subject = measured(usual).subject
    assert blind.measure_key() == usual.measure_key()
    assert usual.decide(blind.measure(subject)) == usual.decide(measured(usual))


def test_only_stage_weights_depend_on_the_hypnogram():
    assert [name for name in METHODS if detector(name).uses_hypnogram] == []
    assert detector("k-complex", weigh_stages=True).uses_hypnogram


def test_settings_that_cannot_matter_are_hidden():
    assert "demean" not in detector("massimini2004").applicable()
    assert "band" not in detector("wavelet", adapt_band=True).applicable()


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("moelle2011", {"min_duration": 4}, "max_duration .* is below min_duration"),
        ("twitch", {"min_amplitude": 500}, "max_amplitude .* is below min_amplitude"),
        ("ray2015", {"band": (30, 40)}, "Widen broad_band"),
        ("lacourse2018", {"band": (3, 8)}, "Widen total_band"),
        ("ucsd", {"spacing": 0.01}, "too fine"),
        ("wavelet", {"band": (1e-6, 2e-6)}, "at least 0.1 Hz"),
        ("martin2013", {"percentile": 101}, "at most 100"),
    ],
)
def test_settings_that_could_find_nothing_are_refused(name, settings, words):
    with pytest.raises(SettingError, match=words):
        detector(name, **settings)
