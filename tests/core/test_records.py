"""Events, hypnograms, tables and channel names, on examples worked out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spindlework.core.errors import SettingError, UnknownNameError
from spindlework.core.events import Events, Origin
from spindlework.core.hypnogram import Hypnogram
from spindlework.core.recording import Recording, looks_like_eeg
from spindlework.core.table import Table


def test_events_are_sorted_with_their_labels_and_read_only():
    events = Events([5, 1], [1, 2], label=["b", "a"])
    assert [event[:3] for event in events] == [(1, 2, "a"), (5, 1, "b")]
    with pytest.raises(ValueError, match="read-only"):
        events.onset[0] = 0


lists = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 3)), max_size=5)


@given(st.lists(st.tuples(lists, st.sampled_from("ab")), max_size=3), st.integers(1, 3))
def test_joining_and_choosing_events_equal_the_same_on_plain_lists(parts, step):
    joined = Events.concatenate(Events(*np.reshape(spans, (-1, 2)).T, label=label) for spans, label in parts)
    plain = sorted(((*span, label) for spans, label in parts for span in spans), key=lambda event: event[:2])
    indices = np.arange(len(plain))
    for keep in (slice(None, None, step), indices[::step], indices % step == 0):
        assert [event[:3] for event in joined[keep]] == plain[::step]
    assert [event[:3] for index in indices for event in joined[index]] == plain


def test_fusing_keeps_the_highest_origin():
    events = Events.between([0, 1, 3, 9], [2, 3, 4, 10], [Origin.DETECTED, Origin.ADDED, *[Origin.DETECTED] * 2])
    assert [(*event[:2], event.origin) for event in events.fused()] == [
        (0, 3, "added"), (3, 1, "detected"), (9, 1, "detected")
    ]  # fmt: skip
    assert events.fused(touching=True).end.tolist() == [4, 10]


@pytest.mark.parametrize(("onset", "duration"), [([1], [-1]), ([np.nan], [1]), ([1, 2], [1, 2, 3]), (["x"], [1])])
def test_impossible_events_are_refused(onset, duration):
    with pytest.raises(SettingError):
        Events(onset, duration)


def test_a_late_hypnogram_is_unscored_around_its_stages():
    hypnogram = Hypnogram.from_epochs(["wake", "N2", "S3", "R"], 2.5, offset=10)
    assert hypnogram.stages_at([9.9, 10, 12.5, 19.99, 20]).tolist() == ["Unscored", "W", "N2", "REM", "Unscored"]
    assert list(hypnogram.select(["nrem"])) == [(12.5, 17.5)]
    with pytest.raises(UnknownNameError, match="N2, N3"):
        hypnogram.select(["N7"])


def test_stacked_tables_leave_missing_cells_blank():
    stacked = Table.stack([Table({"a": [1, 2], "b": "x"}), Table({"a": [3], "c": [0.5]})])
    assert stacked.rows() == [(1, "x", None), (2, "x", None), (3, None, 0.5)]


def test_channels_of_one_name_are_both_kept():
    channels = Recording.from_array(np.arange(8).reshape(2, 4), 1, ["C3", "C3"]).channels
    assert (channels["c3"].read()[0], channels["C3 (2)"].read()[0]) == (0, 4)


def test_eeg_is_told_by_its_name():
    assert all(map(looks_like_eeg, ["C3-M2", "eeg 1", "Fpz", "EEG Fpz-Cz"]))
    assert not any(map(looks_like_eeg, ["EOG E1-M2", "SpO2", "CO2", "EMG", "Temp1"]))


def test_a_fingerprint_tells_signals_apart_even_with_an_absurd_sample():
    assert len({Recording.from_array([1e60, value], 1, ["C3"]).fingerprint("C3") for value in (1, 1, 2)}) == 2
