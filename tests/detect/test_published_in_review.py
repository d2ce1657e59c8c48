"""Every method as the first stage of a review, through to its table of events."""

import numpy as np
import pytest
from planted import METHODS, SCENES, SPINDLE_METHODS, assert_finds

import spindlework as sw
from spindlework.core.errors import OrderError
from spindlework.core.notices import collecting_warnings

RAW = {"Onset (s)", "End (s)", "Duration (s)", "Raw amplitude (µV)", "Raw RMS (µV)", "Peak frequency (Hz)"}
SPINDLE = RAW | {"Peak time (s)", "Amplitude (µV)", "RMS (µV)", "Frequency (Hz)"}
SLOW_WAVE = RAW | {"Trough time (s)", "Trough (µV)", "Upward crossing (s)", "Peak time (s)", "Peak (µV)"}
COLUMNS = dict.fromkeys(SPINDLE_METHODS, SPINDLE) | {"peak": {"Onset (s)", "Height above trend (µV)"}}
COLUMNS |= dict.fromkeys(["massimini2004", "massimini2004-aasm"], SLOW_WAVE | {"Trough to peak (µV)"})


@pytest.mark.parametrize("name", METHODS)
def test_the_later_stages_work_and_edited_events_have_every_measure(name):
    chosen, middles = sw.detector(name), SCENES[name].middles
    session = sw.Session(sw.Recording.from_array(SCENES[name].samples(256), rate=256, channels=["C3"], unit="µV"))
    review = session.review("C3", event_type=chosen.finds)
    with collecting_warnings():
        review.detect(chosen)
        assert_finds(review.events, middles)
        first = review.events[0]
        review.delete(at=middles[0])
        review.add(first.onset[0] - 0.02, first.end[0] + 0.02)
        if "duration" in chosen.unsuited:
            with pytest.raises(OrderError, match=chosen.unsuited["duration"]):
                review.adjust_duration()
        else:
            review.adjust_duration(baseline_sd=1.0)
        table = review.analyse().events
    assert list(table["Origin"][:2]) == ["added", "detected"]
    for title in COLUMNS.get(name, RAW):
        assert np.isfinite(np.asarray(table[title], dtype=float)).all(), title
    if name in SPINDLE_METHODS:
        assert np.median(table["Amplitude (µV)"]) == pytest.approx(62, abs=5)
        assert np.median(table["Frequency (Hz)"]) == pytest.approx(13.3, abs=0.1)
        assert np.median(table["Peak frequency (Hz)"]) == pytest.approx(13.3, abs=0.6)
