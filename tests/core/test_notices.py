import pickle

import pytest

from spindlework.core.errors import OpenQuestion, UnknownNameError
from spindlework.core.notices import SpindleworkWarning, collecting_warnings, reporting_progress, track, warn


def test_a_warning_goes_once_to_the_innermost_collector():
    with collecting_warnings() as outer:
        with collecting_warnings() as inner:
            warn("a")
            warn("a")
        with collecting_warnings(pass_on=True):
            warn("b")
    assert (inner, outer) == (["a"], ["b"])


def test_an_uncollected_warning_points_at_the_users_line():
    with pytest.warns(SpindleworkWarning) as caught:
        warn("a")
    assert caught[0].filename == __file__


def test_progress_runs_from_nothing_to_all():
    heard = []
    with reporting_progress(lambda label, fraction: heard.append(fraction)):
        assert list(track("ab", "Letters")) == ["a", "b"]
    assert heard == [0, 0.5, 1]


def test_errors_keep_their_words_between_processes():
    question = pickle.loads(pickle.dumps(OpenQuestion("No length.", "stage_length", "30")))
    assert str(question) == "No length. Give --stage-length 30 (in Python, stage_length=)."
    assert str(pickle.loads(pickle.dumps(UnknownNameError("No C5.")))) == "No C5."
