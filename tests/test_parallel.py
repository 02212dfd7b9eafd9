import importlib
import inspect
import os
import pickle
import pkgutil
import subprocess
import sys
import threading
from types import SimpleNamespace

import joblib
import pandas as pd
import pytest
from filelock import FileLock

import planner
from planner.domain.run import Run, Stopped
from planner.parallel import run_all
from tests.helpers import TWO_SHIFTS, outlook, write_log

PARENT = """
import os, time, joblib
from planner.parallel import run_all

def work():
    os.write(1, b"working\\n")
    time.sleep(90)

joblib.cpu_count = lambda: 2
run_all(work, [(), ()], 2, "Jobs")
"""


def test_workers_end_when_their_parent_is_killed():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", PARENT], **pipes) as parent:
        assert [parent.stdout.readline().strip() for _ in range(2)] == [b"working"] * 2
        parent.kill()
        parent.communicate(timeout=60)  # the pipe stays open for as long as any worker lives


@pytest.mark.parametrize("cores", [1, 2])
def test_results_come_in_order_with_progress_and_errors_come_through(monkeypatch, cores):
    monkeypatch.setattr(joblib, "cpu_count", lambda: cores)
    seen = []
    with Run(progress=lambda *report: seen.append(report)):
        assert run_all(pow, [(2, 3), (3, 2), (1, 1)], 3, "Powers") == [8, 9, 1]
    assert seen == [("Powers", done, 3) for done in (1, 2, 3)]
    with pytest.raises(ZeroDivisionError):
        run_all(pow, [(2, 3), (0, -1)], 2, "Powers")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first_job_ends", [False, True])
def test_a_stop_ends_busy_workers_and_later_work_gets_new_ones(
    monkeypatch, tmp_path, first_job_ends
):
    def work(ends):
        if not ends:
            with FileLock(tmp_path / f"{os.getpid()}.lock"):
                (tmp_path / f"{os.getpid()}.busy").touch()
                threading.Event().wait()

    def is_time():
        return any(tmp_path.glob("*.busy"))

    def hold_until_busy(*report):
        while not is_time():
            threading.Event().wait(0.01)

    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    with pytest.raises(Stopped), Run(hold_until_busy, is_time):
        run_all(work, [(first_job_ends,), (False,), (False,)], 3, "Jobs")
    for busy in tmp_path.glob("*.busy"):
        FileLock(busy.with_suffix(".lock")).acquire(blocking=False)  # free only if its worker died
    assert run_all(pow, [(2, 3), (3, 2)], 2, "Powers") == [8, 9]


def test_pools_past_weeks_and_scenarios_come_back_whole_from_workers(monkeypatch, tmp_path):
    path = write_log(tmp_path / "calls.csv", weeks=4, mean=0.3)
    steady = {"service": {"method": "stationary"}, "shift": TWO_SHIFTS}
    twice = planner.settings_from(steady | {"scenario": [{"name": "same"}]})
    log, pools = planner.read_logs([path], twice), outlook(north=0.1, south=0.5)
    alone = planner.plan_week(pools, twice).files
    last_week = planner.run_backtest(log, twice, weeks=1).weeks

    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    assert planner.plan_week(pools, twice).files == alone
    weeks = planner.run_backtest(log, twice, weeks=2).weeks
    pd.testing.assert_frame_equal(weeks.tail(1).reset_index(drop=True), last_week)
    base, same = planner.compare_scenarios([path], twice).figures.scenarios
    assert (same.cost, same.expected_los) == (base.cost, base.expected_los)


def test_every_exception_crosses_between_processes_unchanged():
    names = [each.name for each in pkgutil.walk_packages(planner.__path__, "planner.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    kinds = {
        kind
        for module in modules
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, BaseException) and kind.__module__.startswith("planner.")
    }
    assert {Stopped, planner.InputError} < kinds
    for kind in kinds:
        keys = inspect.signature(kind).parameters if inspect.isfunction(kind.__init__) else ["text"]
        error = kind(*(SimpleNamespace(stage="scene") if key == "reason" else key for key in keys))
        sent = pickle.loads(pickle.dumps(error))
        assert (type(sent), str(sent), vars(sent)) == (kind, str(error), vars(error))
