"""A few of the cases that scripts/fuzz_readers.py runs by the thousand."""

from datetime import datetime

import numpy as np
import pytest
from damage import SAMPLES, WRITERS, damaged, outcome

from spindlework.io.recordings import read_recording


@pytest.mark.parametrize("kind", WRITERS)
def test_the_undamaged_file_gives_what_was_put_in(tmp_path, kind):
    recording = read_recording(WRITERS[kind](tmp_path / f"a.{kind}"))
    eeg = recording.channels["EEG"]
    assert (recording.start, eeg.rate, eeg.runs) == (datetime(2020, 1, 2, 22), 100, [(0, 200), (5, 200)])
    np.testing.assert_allclose(eeg.samples(0, 400), SAMPLES, rtol=1e-6)
    if kind != "edf":
        sleep = recording.markers["Sleep"]
        assert (sleep.times.tolist(), sleep.first_codes.tolist(), sleep.texts) == ([0, 3], [1, 2], ("W", "N"))


@pytest.mark.parametrize("kind", WRITERS)
def test_damage_ends_in_a_result_or_a_message(tmp_path, kind):
    raw, outcomes = WRITERS[kind](tmp_path / f"a.{kind}").read_bytes(), set()
    for seed in range(60):
        (tmp_path / f"{seed}.{kind}").write_bytes(damaged(raw, seed))
        outcomes.add(outcome(tmp_path / f"{seed}.{kind}"))
    assert outcomes == {"read", "warned", "refused"}
