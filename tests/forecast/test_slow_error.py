import datetime as dt

import numpy as np
import pytest
from scipy.signal import lfilter

from planner.domain.timeline import Week
from planner.forecast import SlowError, weekly_calls
from planner.forecast.uncertainty import measure_slow_error
from planner.settings import Settings
from planner.wording.notices import worded
from tests.forecast.made_up import WEEK, coming, demand_of, forecast_of, hours_before, usual


def swings(days, cv, lasting):
    kept, shocks = np.exp(-1 / lasting), np.random.default_rng(0).normal(size=days)
    return lfilter([cv * np.sqrt(1 - kept**2)], [1, -kept], shocks)


def test_the_mean_over_a_period_varies_as_a_simulated_one_does():
    means = swings(28 * 20_000, 0.05, 6).reshape(-1, 28).mean(axis=1)
    assert SlowError(0.05, 6).mean_cv(28) == pytest.approx(means.std(), rel=0.02)


@pytest.mark.parametrize(("cv", "lasting"), [(0.05, 2), (0.05, 10), (0.15, 0.5)])
def test_recovers_the_error_of_a_week_and_of_four(cv, lasting):
    due = np.full(1500, 800.0)
    came = np.random.default_rng(1).poisson(due * (1 + swings(len(due), cv, lasting)))
    found = measure_slow_error(came - due, due, 0)
    for days in (7, 28):
        assert found.mean_cv(days) == pytest.approx(SlowError(cv, lasting).mean_cv(days), rel=0.2)


def test_a_short_log_is_cautious_and_a_long_steady_one_is_not():
    short, long = (
        forecast_of(demand_of(hours, 30 * usual(hours))).slow_error.mean_cv(28)
        for hours in (hours_before(WEEK, 8), hours_before(WEEK, 400))
    )
    assert short > 0.03 > 0.01 > long


def test_a_season_is_less_certain_further_ahead_and_marks_its_holidays():
    season, hours = Week(WEEK.first_day, None, 7 * 26), hours_before(WEEK, 200)
    demand = demand_of(hours, 30 * usual(hours))
    forecast, week = (forecast_of(demand, span, holidays="BE") for span in (season, WEEK))
    first, last = forecast.one_week(0), forecast.one_week(24)
    assert np.array_equal(first.calls, week.calls)
    assert last.calls == pytest.approx(30 * usual(coming(last.week)), rel=0.08)
    assert last.rate_cv.mean() > 1.2 * first.rate_cv.mean()
    assert forecast.slow_error.mean_cv(28) > 1.5 * week.slow_error.mean_cv(28)
    assert first.special_days == (dt.date(2024, 5, 9), dt.date(2024, 5, 10))
    assert any(
        "too short to show a yearly season" in text for text in map(worded, forecast.notices)
    )


def test_a_year_of_weekly_totals():
    hours = hours_before(WEEK, 200)
    totals = weekly_calls({"all": demand_of(hours, np.full(len(hours), 10))}, WEEK, Settings())
    assert totals["all"] == pytest.approx(np.full(52, 1680), rel=0.03)
