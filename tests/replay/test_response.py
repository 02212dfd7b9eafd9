import numpy as np
import pandas as pd
import pytest

from planner import evaluate_roster, run_backtest
from planner.replay.evaluation import Yardstick
from planner.response.calibration import Calibration
from planner.settings import Settings
from tests.helpers import TWO_SHIFTS
from tests.response.town import Town, read, true_share, with_station_places

TOWN = Town(days=28, second_ambulance=0.05)


@pytest.fixture(scope="module")
def rows():
    return with_station_places(TOWN.rows())


def test_the_towns_own_roster_scores_the_response_times_that_it_really_gave(rows, tmp_path):
    shifts = [(name, f"{start:02}:00", end - start) for name, start, end in TOWN.fleet]
    path = tmp_path / "today.csv"
    pd.DataFrame(shifts, columns=["station", "start", "hours"]).to_csv(path, index=False)
    result = evaluate_roster(path, *read(rows, tmp_path))
    later = rows[pd.to_datetime(rows["received"]) >= result.facts["first"]]
    assert result.facts["first"] == "2027-01-18"
    assert result.facts["los"] == pytest.approx(true_share(later, 9), abs=0.035)
    assert result.facts["mean_minutes"] > result.facts["mean_wait_minutes"] + 3
    assert "response time at the scene, as simulated" in result.summary()


def test_a_backtest_holds_the_current_response_time(rows, tmp_path):
    log, settings = read(rows, tmp_path, service={"target": "current"}, shift=TWO_SHIFTS)
    pool = run_backtest(log, settings, weeks=1).facts["pools"]["all"]
    assert pool["priorities"]["all"]["target"] == pytest.approx(true_share(rows, 9), abs=0.03)
    assert pool["delivered_los"] == pytest.approx(pool["promised_los"], abs=0.05)
    assert pool["stationary"]["promised_los"] is None


def test_simulated_minutes_are_stretched_as_the_log_showed():
    slower = Yardstick(Settings().classes, None, [Calibration("all", 5, 1.25, 1.1)])
    minutes, in_time = slower.judge(np.array([4.0, 4.1, np.nan, np.inf]), np.zeros(4, int))
    assert minutes == pytest.approx([4.4, 4.51, np.nan, np.inf], nan_ok=True)
    assert in_time == pytest.approx([1, 0, np.nan, 0], nan_ok=True)
