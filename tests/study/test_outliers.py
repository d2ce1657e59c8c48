import numpy as np
import pytest

from spindlework.core.table import Table
from spindlework.study.outliers import flags


def flagged(densities, excluded=0.0, channels="C3", seconds=18_000.0, names=None):
    columns = {"Events per minute": densities, "Excluded (%)": excluded, "Analysed (s)": seconds}
    words = flags(
        Table(
            {"Recording": names or list(range(len(densities))), "Event type": "spindle", "Channel": channels, **columns}
        )
    )
    return {row: text.split(" (")[0] for row, text in enumerate(words) if text}


def test_densities_far_from_the_median():
    assert flagged([3.0, 2.6, 3.3, 9.0, 2.9, 0.4, 3.1]) == {3: "High density", 5: "Low density"}


def test_only_much_excluded_time_is_flagged():
    assert flagged([3.0] * 6, [20, 21, 19, 0, 60, 22]) == {4: "Much time excluded"}


def test_no_events_at_all_stands_out_even_in_a_varied_study():
    assert flagged([1.0, 2, 3, 4, 5, 0]) == {5: "Low density"}


@pytest.mark.parametrize("densities", [[3, 3, 3, 3, 3.4], [0, 0, 0, 0, 2 / 300], [1, 1, 1, 50]])
def test_small_differences_chance_and_tiny_studies_are_not_flagged(densities):
    assert flagged(densities) == {}


def test_channels_are_compared_with_their_own_kind_when_there_are_enough():
    assert flagged([3.0] * 9 + [0.5] * 5, channels=["C3"] * 9 + ["O1"] * 5) == {}
    assert flagged([3.0] * 5 + [9], channels=list("ABCDEF")) == {5: "High density"}


def test_a_recording_with_no_analysed_time():
    assert flagged([3.0, np.nan], seconds=[60.0, 0.0]) == {1: "Nothing analysed"}


def test_a_recording_with_many_channels_counts_once():
    names, channels = [*"a" * 9, *"bcde"], list("ABCDEFGHIJKLM")
    assert flagged([0.0] * 9 + [3.0] * 4, channels=channels, names=names) == dict.fromkeys(range(9), "Low density")
    assert flagged([3.0] * 5 + [9], channels=list("ABCDEF"), names=list("aaabbb")) == {}
