import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import settings_from
from planner.assess import LoggedCalls, assess
from planner.assess.model import Calibration, ServiceModel
from planner.assess.performance import Outcomes
from planner.domain.shifts import Roster, UnitShift
from planner.domain.timeline import Week
from planner.response.records import records_from

MONDAY = pd.Timestamp("2027-01-04")


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 3)), min_size=1))
def test_a_row_that_weighs_three_counts_as_three_calls(rows):
    minutes, weights = np.array(rows).T
    outcomes = Outcomes(
        pd.DataFrame({"minutes": minutes, "weight": weights, "in_time": minutes < 9})
    )
    calls = np.sort(minutes.repeat(weights))
    figures = (
        outcomes.los,
        outcomes.share_within(20),
        outcomes.mean_minutes,
        outcomes.quantile(0.51),
    )
    expected = [math.nan] * 4
    if len(calls):
        middle = calls[math.ceil(0.51 * len(calls)) - 1]
        expected = [(calls < 9).mean(), (calls <= 20).mean(), calls.mean(), middle]
    assert figures == pytest.approx(expected, nan_ok=True)


def test_the_standard_error_allows_for_calls_that_are_late_together():
    chance = np.random.default_rng(1)
    batch = np.arange(200).repeat(50)

    def simulated():
        in_time = chance.random(len(batch)) < chance.uniform(0.6, 1, 200)[batch]
        return Outcomes(pd.DataFrame({"batch": batch, "in_time": in_time, "weight": 1 / 200}))

    spread = np.std([simulated().los for _ in range(300)])
    assert spread > 2 * math.sqrt(0.8 * 0.2 / len(batch))
    assert simulated().los_error == pytest.approx(spread, rel=0.15)


def test_the_weakest_day_goes_by_calls_and_a_day_without_any_is_passed_over():
    time = MONDAY + pd.to_timedelta([0, 1, 24, 48], unit="h")
    rows = {"time": time, "weight": [9, 1, 5, 0], "in_time": [1, 0, 0.8, 0], "minutes": 1.0}
    outcomes = Outcomes(pd.DataFrame(rows))
    assert list(outcomes.daily_los.values()) == pytest.approx([0.9, 0.8])
    assert outcomes.weakest_day == dt.date(2027, 1, 5)


def test_simulated_minutes_are_stretched_as_the_log_showed():
    # One ambulance for an hour: the calls wait 0, 4 and 4.1 minutes, and the last for ever.
    times = MONDAY + pd.to_timedelta([0, 6, 15.9, 70], unit="min")
    settings = settings_from({})
    records = records_from(pd.DataFrame({"time": times, "service_minutes": 10.0}), settings)
    roster = Roster((UnitShift("all", "", "", MONDAY, MONDAY + pd.Timedelta(hours=1)),))
    slower = ServiceModel.of(settings).calibrated([Calibration("all", 5, 1.25)])
    (calls,) = assess(roster, LoggedCalls(records, Week(MONDAY.date())), slower).groups
    assert calls.rows["minutes"].tolist() == pytest.approx([0, 5, 5.125, np.inf])
    assert calls.rows["in_time"].tolist() == [1, 1, 0, 0]
    assert calls.quantile(0.5) == pytest.approx(5)
