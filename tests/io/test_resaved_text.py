"""Every text format gives the same result however it was saved, and damage ends in a result or a message."""

import pytest
from texts import BOUTS, EVENT_LISTS, HYPNOGRAMS, RESAVED, SAMPLES, SIGNALS, SPANS, damaged, night, outcomes

from spindlework.io.events import read_events
from spindlework.io.hypnograms import read_hypnogram
from spindlework.io.identify import identify
from spindlework.io.recordings import read_recording


def resaved(folder, name, text):
    for way, save in RESAVED.items():
        path = folder / way / name
        path.parent.mkdir()
        path.write_bytes(save(text))
        yield path


@pytest.mark.parametrize("name", HYPNOGRAMS)
def test_hypnograms(tmp_path, name):
    for path in resaved(tmp_path, name, HYPNOGRAMS[name]):
        assert read_hypnogram(path, recording=night()).bouts == BOUTS, path
        assert identify(path) == "hypnogram", path


@pytest.mark.parametrize("name", EVENT_LISTS)
def test_event_lists(tmp_path, name):
    for path in resaved(tmp_path, name, EVENT_LISTS[name]):
        assert [event[:2] for event in read_events(path, recording=night())] == SPANS, path
        assert identify(path) == "events", path


@pytest.mark.parametrize("name", SIGNALS)
def test_signals(tmp_path, name):
    timed = name.startswith(("timed", "milli", "clock"))
    for path in resaved(tmp_path, name, SIGNALS[name]):
        first = next(iter(read_recording(path, rate=None if timed else 100).channels.values()))
        assert (first.rate, first.read().tolist()) == (100, SAMPLES), path
        assert identify(path) == "recording", path


def test_damage_ends_in_a_result_or_a_message(tmp_path):
    """A few of the cases that scripts/fuzz_text.py runs by the thousand."""
    seen = set()
    for name, text in [*HYPNOGRAMS.items(), *EVENT_LISTS.items(), *SIGNALS.items()]:
        for seed in range(4):
            (tmp_path / name).write_bytes(damaged(text.encode(), seed))
            seen.update(outcomes(tmp_path / name))
    assert seen == {"read", "warned", "refused"}
