"""Progress reaches a program as data, and a stop ends the work at the next check."""

import logging
import threading

import pytest

from planner.domain import run
from planner.domain.run import Progress, Run, Stopped, check_stop


@pytest.fixture
def log(caplog, monkeypatch):
    monkeypatch.setattr(run, "_QUIET_SECONDS", 0)
    caplog.set_level(logging.INFO, "planner")
    return caplog


def test_progress_goes_to_the_run_and_otherwise_to_the_log(log):
    seen = []
    with Run(progress=lambda *report: seen.append(report)):
        Progress("Weeks checked", 52).update(12)
        Progress("Rows read").update(5000)
    assert (seen, log.messages) == ([("Weeks checked", 12, 52), ("Rows read", 5000, None)], [])
    Progress("Weeks checked", 52).update(13)
    with Run(stop=lambda: False):
        Progress("Rows read").update(6000)
    assert log.messages == ["Weeks checked: 13 of 52", "Rows read: 6,000"]


def test_a_quick_step_logs_nothing(log, monkeypatch):
    monkeypatch.setattr(run, "_QUIET_SECONDS", float("inf"))
    Progress("Weeks checked", 2).update(1)
    assert log.messages == []


def test_a_stop_takes_effect_at_the_report_that_prompted_it_and_ends_with_its_run():
    done = []
    watched = Run(lambda step, count, total: done.append(count), stop=lambda: len(done) == 3)
    with pytest.raises(Stopped), watched:
        for count in range(9):
            Progress("Rounds").update(count)
    assert done == [0, 1, 2]
    check_stop()


def test_an_inner_run_takes_the_progress_but_does_not_hide_an_outer_stop():
    outer, inner = [], []
    with Run(lambda *report: outer.append(report), stop=lambda: bool(inner)):
        with pytest.raises(Stopped), Run(lambda *report: inner.append(report)):
            Progress("Rounds").update(1)
        assert (outer, inner) == ([], [("Rounds", 1, None)])


def test_a_run_holds_only_in_its_own_thread():
    finished = []
    with Run(stop=lambda: True):
        other = threading.Thread(target=lambda: finished.append(check_stop()))
        other.start()
        other.join()
    assert finished == [None]
