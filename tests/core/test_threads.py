import threading
import time

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from spindlework.core import threads
from spindlework.core.errors import Cancelled, SettingError
from spindlework.core.notices import collecting_warnings, reporting_progress, track, warn
from spindlework.core.threads import for_each, in_turn


@pytest.fixture(autouse=True)
def _two_threads(monkeypatch):
    monkeypatch.setattr(threads, "_thread_count", lambda: 2)


def test_results_warnings_and_progress_come_in_order_though_the_first_item_ends_last():
    last_done, heard = threading.Event(), []

    def work(item):
        assert item or last_done.wait(30)
        for _ in track([1, 2], "Inner"):
            warn(f"about {item}")
        if item == 3:
            last_done.set()
        return 10 * item

    def listen(label, fraction):
        heard.append((label, fraction, threading.current_thread()))

    with collecting_warnings() as said, reporting_progress(listen):
        assert for_each(range(4), work, "Working", together=True) == [0, 10, 20, 30]
    assert said == ["about 0", "about 1", "about 2", "about 3"]
    assert heard == [("Working", done / 4, threading.current_thread()) for done in range(5)]


@pytest.mark.parametrize("together", [False, True])
def test_the_first_error_is_raised_after_the_warnings_up_to_it(together):
    def work(item):
        warn(f"about {item}")
        if item:
            raise SettingError(f"item {item}")

    with collecting_warnings() as said, pytest.raises(SettingError, match="item 1"):
        for_each(range(6), work, "Working", together=together)
    assert said == ["about 0", "about 1"]


def test_cancelling_stops_the_work_that_is_under_way():
    finished, before = [], threading.active_count()

    def work(item):
        for _ in track(range(3000 if item else 1), "Inner"):
            time.sleep(0.01)
        finished.append(item)

    def listen(label, fraction):
        if fraction:
            raise Cancelled("Stop.")

    with reporting_progress(listen), pytest.raises(Cancelled, match="Stop"):
        for_each(range(8), work, "Working", together=True)
    assert finished == [0]
    assert threading.active_count() <= before


def test_work_that_is_not_together_stays_in_the_thread_of_the_caller():
    assert set(for_each(range(5), lambda _: threading.get_ident(), "Working", together=False)) == {
        threading.get_ident()
    }


def test_in_turn_makes_the_items_here_and_gives_results_in_order_though_the_first_ends_last():
    second_done, makers = threading.Event(), set()

    def items():
        for item in range(6):
            makers.add(threading.get_ident())
            yield item

    def work(item):
        assert item or second_done.wait(30)
        second_done.set()
        return 10 * item

    assert list(in_turn(work, items())) == [0, 10, 20, 30, 40, 50]
    assert makers == {threading.get_ident()}


def test_in_turn_keeps_only_a_few_items_and_leaves_no_thread_after_an_error():
    made, before = [], threading.active_count()

    def work(item):
        if item == 4:
            raise SettingError("item 4")

    with pytest.raises(SettingError, match="item 4"):
        list(in_turn(work, (made.append(item) or item for item in range(100))))
    assert made == list(range(7))
    assert threading.active_count() <= before


def test_blas_gets_its_threads_back_after_work_that_overlaps():
    def counts():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = counts(), in_turn(abs, range(5)), in_turn(abs, range(5))
        assert (next(first), next(second), list(first)) == (0, 0, [1, 2, 3, 4])
        assert counts() <= {1}
        list(second)
        assert counts() == before
