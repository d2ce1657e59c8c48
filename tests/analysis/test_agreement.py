import math

import dreams
import numpy as np
import pytest

from spindlework.analysis.agreement import Counts, compare, match
from spindlework.core.errors import SettingError
from spindlework.core.events import Events
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.notices import SpindleworkWarning
from spindlework.detect.power_in_band import PowerInBand


def test_figures_worked_out_by_hand():
    result = compare(Events([10.2, 20, 40, 95], [1, 1.5, 1, 1]), Events([10, 20.1, 70], 1), time_range=(0, 150))
    assert result.counts == (2, 4, 3)
    assert (result.precision, result.recall, result.f1) == pytest.approx((1 / 2, 2 / 3, 4 / 7))
    assert result.onset_errors.tolist() == [0.2, -0.1]
    assert result.duration_errors.tolist() == [0, 0.5]
    assert result.disagreements() == [(40, 41, "found"), (70, 71, "reference"), (95, 96, "found")]
    # Epochs 1 1 0 1 0 against 1 0 1 0 0: they agree on 0.4, and would by chance on 0.48.
    assert result.kappa == pytest.approx((0.4 - 0.48) / 0.52)
    assert result.summary()["Mean absolute onset error (s)"] == pytest.approx(0.15)
    assert ["F1", "0.571"] in [line.split() for line in str(result).splitlines()]


def test_the_best_overlap_wins_and_each_event_matches_once():
    assert match(Events([0, 1], [0.9, 2]), Events([0], [3])).tolist() == [[1, 0]]


@pytest.mark.parametrize(
    ("onset", "min_iou", "matched"), [(0.9, 0.2, 1), (0.901, 0.2, 0), (1.29, 0, 1), (1.3, 0, 0), (0.7, 1, 0)]
)
def test_the_overlap_limit_is_inclusive_but_touching_is_no_overlap(onset, min_iou, matched):
    assert compare(Events(0.1, 1.2), Events(onset, 1.2), min_iou=min_iou).counts.matched == matched


def test_instants_match_what_holds_them_and_the_nearest_instant():
    found, reference = Events([1.5, 5, 5.06, 9, 30]), Events([1, 5.05, 9.2, 30], [1, 0, 0, 0])
    assert match(found, reference).tolist() == [[0, 0], [2, 1], [4, 3]]
    assert compare(Events([30]), Events([30])).kappa == 1


def test_matching_equals_a_search_of_all_pairs():
    random = np.random.default_rng(0)
    for _ in range(30):
        a, b = (Events(random.uniform(0, 40, 25), random.exponential(2, 25) + 0.01) for _ in "ab")
        shared = np.minimum.outer(a.end, b.end) - np.maximum.outer(a.onset, b.onset)
        overlap, expected = shared / (np.add.outer(a.duration, b.duration) - shared), []
        while overlap.max() >= 0.2:
            row, column = np.unravel_index(overlap.argmax(), overlap.shape)
            expected.append([row, column])
            overlap[row], overlap[:, column] = 0, 0
        assert match(a, b).tolist() == sorted(expected)


def test_one_long_event_among_very_many_is_cheap():
    many = Events(np.arange(100_000) * 2.0, 1)
    assert compare(Events.concatenate([many, Events(0, 2e5)]), many).counts == (100_000, 100_001, 100_000)


def test_channels_are_kept_apart_only_where_the_names_are_shared():
    found = Events([1, 5], 1, channel=["C3", "C4"])
    assert compare(found, Events([1, 5], 1, channel=["C4", "c3"])).counts.matched == 0
    for channel, matched in ((["c3", "C3"], 1), ("EEG C3-A2", 2), ("", 2)):
        with pytest.warns(SpindleworkWarning, match=r"first set has several channels \(C3, C4\)"):
            assert compare(found, Events([1, 5], 1, channel=channel)).counts.matched == matched


def test_time_and_stages_go_by_the_midpoint():
    hypnogram = Hypnogram.from_epochs(["W", "N2", "N3", "REM"], 30)
    events = Events([10, 29.6, 59, 89.6, 100], 1)
    assert compare(events, events, stages="N2,N3", hypnogram=hypnogram).found.onset.tolist() == [29.6, 59]
    assert compare(events, events, stages=["NREM"], hypnogram=hypnogram, time_range=(40, None)).counts == (1, 1, 1)


def test_nothing_to_divide_by_is_nan_and_prints():
    result = compare(Events(), Events([1], 1))
    assert math.isnan(result.precision)
    assert (result.recall, result.f1) == (0, 0)
    assert "n/a" in str(compare(Events(), Events()))


@pytest.mark.parametrize(
    "wrong", [{"min_iou": 20}, {"epoch": 0}, {"time_range": (9, 3)}, {"stages": ["N2"]}, {"min_iou": math.nan}]
)
def test_wrong_arguments_are_named(wrong):
    with pytest.raises(SettingError, match=next(iter(wrong))):
        compare(Events(), Events(), **wrong)


def test_the_two_dreams_scorers_agree_as_measured_elsewhere(data):
    counts = Counts.pooled(excerpt.count(excerpt.second_marks) for excerpt in dreams.excerpts(data))
    assert counts.reference == 173
    assert counts.f1 == pytest.approx(0.70, abs=0.005)


def test_power_in_band_finds_the_spindles_of_dreams(data):
    assert dreams.score(PowerInBand(), data).f1 >= 0.60
