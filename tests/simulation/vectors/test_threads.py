"""Work in threads."""

import threading

import pytest

from qgibbs.errors import TooLargeError
from qgibbs.simulation.vectors import threads
from qgibbs.support.deadline import check_time, time_limited


@pytest.fixture(autouse=True)
def _two_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)


def test_answers_keep_their_order_if_the_second_is_ready_first():
    is_done = threading.Event()

    def work(item):
        return is_done.wait(60) if item == 0 else is_done.set()

    assert list(threads.in_threads(work, range(2))) == [True, None]


def test_a_thread_keeps_to_the_time_limit_of_its_caller():
    with pytest.raises(TooLargeError, match="time limit"), time_limited(100, "this", "do less"):
        list(threads.in_threads(check_time, [0, 200]))
