"""What is done for speed changes no result: channels on threads, and the events' table in blocks."""

from dataclasses import replace

import numpy as np
import pytest

import spindlework as sw
from spindlework.analysis.epochs import Analysis
from spindlework.core import threads
from spindlework.core.notices import collecting_warnings
from spindlework.demo.night import synthetic_night
from spindlework.report.gathering import MeasuredAhead, analyse
from spindlework.review import decisions
from spindlework.review.decisions import Judged, JudgedEvent
from spindlework.review.selection import Selection
from spindlework.review.steps import Detect
from spindlework.session.recipe import Recipe
from spindlework.session.reviews import suit_threads
from spindlework.session.saved import reported
from spindlework.session.state import SessionState


@pytest.fixture(scope="module")
def recording():
    night = synthetic_night(0.12, 100, 0).recording
    rows = [night.channels[name].read() for name in ("C3", "C4", "F3")]
    partly_flat = np.where(np.arange(len(rows[0])) < 10_000, 0, rows[0])
    return sw.Recording.from_array(np.array([partly_flat, *rows, partly_flat]), 100, ["Fz", "C3", "C4", "F3", "Pz"])


@pytest.mark.parametrize(
    "selection", [{}, {"exclude_artifacts": True}, {"exclude_artifacts": True, "any_channel": True}]
)
def test_three_threads_give_the_tables_and_warnings_of_one(recording, monkeypatch, selection):
    def run(count):
        monkeypatch.setattr(threads, "_thread_count", lambda: count)
        with collecting_warnings() as said:
            state, _ = Recipe(steps=(Detect(sw.PowerInBand(), Selection(**selection)),)).apply(
                SessionState.of(recording)
            )
            pages = analyse(state, reported(state, None, None, "")).pages
        return said, list(state.heads), [(page.channel, page.warnings, dict(page.events)) for page in pages]

    alone = run(1)
    assert alone[0]
    assert any(len(events["Onset (s)"]) for _, _, events in alone[2])
    np.testing.assert_equal(run(3), alone)


@pytest.mark.parametrize(("merges", "early", "late"), [(False, 60, 60), (False, None, 60), (True, None, None)])
def test_events_measured_ahead_serve_only_the_same_events_and_analysis(recording, merges, early, late):
    first, asked = (Analysis(time_range=start and (start, 400)) for start in (early, late))
    recipe, ahead = Recipe(steps=(Detect(sw.PowerInBand(), Selection()),), merge_channels=merges), MeasuredAhead(first)
    with collecting_warnings():
        state, _ = recipe.apply(SessionState.of(recording), then=ahead.measure)
        reviews = reported(state, asked)
        found, expected = ([dict(page.events) for page in analyse(state, reviews, one).pages] for one in (ahead, None))
    assert {ahead.of(*review) is not None for review in reviews} == {early == 60}
    np.testing.assert_equal(found, expected)


def test_a_reference_file_and_the_readers_of_other_libraries_keep_to_one_thread(recording):
    state, plain = SessionState.of(recording), [Detect(sw.PowerInBand(), Selection())]
    assert suit_threads(state, plain)
    assert not suit_threads(state, [Detect(sw.PowerInBand(reference_file="other.edf"), Selection())])
    assert not suit_threads(SessionState.of(replace(recording, format="pvfs")), plain)


def test_events_in_blocks_behave_as_a_list(monkeypatch):
    monkeypatch.setattr(decisions, "_BLOCK", 2)
    random, spans = np.random.default_rng(0), [(3.0 * at, 3.0 * at + 2) for at in range(40)]
    judged = Judged.of(sw.Events.between(*np.array(spans).T))
    for turn in range(600):
        start = float(random.integers(120))
        end = start + float(random.integers(1, 6) if turn % 200 else 200)
        hit = [index for index, (onset, stop) in enumerate(spans) if onset < end and stop > start]
        found = judged.overlapping((start, end))
        assert list(found) == hit
        assert judged.index_at(start) == max((at for at, (a, b) in enumerate(spans) if a <= start <= b), default=None)
        new = [(start, start + 1)] * (turn % 5 > 0)
        spans = sorted([span for index, span in enumerate(spans) if index not in hit] + new)
        judged = judged.replacing(found, [JudgedEvent(*span) for span in new])
        assert [judged[index].span for index in range(len(judged))] == spans
        assert list(zip(judged.onset, judged.end, strict=True)) == spans
