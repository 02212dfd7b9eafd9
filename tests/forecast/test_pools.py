import datetime as dt
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.errors import InputError
from planner.forecast import forecast_pools, poisson_deviance, weekly_mean
from planner.public_holidays import holiday_calendar
from planner.settings import Settings
from planner.wording.notices import worded
from tests.forecast.made_up import (
    WEEK,
    coming,
    days_until,
    demand_of,
    forecast_of,
    hours_before,
    usual,
)

pytestmark = pytest.mark.filterwarnings("error")


def says(forecast, words):
    return any(words in warning for warning in map(worded, forecast.notices))


@pytest.mark.parametrize(
    ("days", "per_hour", "tolerance"),
    [(7, 160, 0.08), (56, 40, 0.08), (3650, 160, 0.02), (3650, 1 / 24, 0.3)],
)
def test_finds_the_rate_from_a_week_to_ten_years(days, per_hour, tolerance):
    hours = hours_before(WEEK, days)
    forecast = forecast_of(demand_of(hours, per_hour * usual(hours)))
    assert forecast.calls == pytest.approx(per_hour * usual(coming()), rel=tolerance)
    assert says(forecast, "thin") == (days == 7)


def test_is_nearer_the_truth_than_the_twenty_week_mean():
    hours = hours_before(WEEK, 200)
    demand, truth = demand_of(hours, 5 * usual(hours)), 5 * usual(coming())
    ours = poisson_deviance(truth, forecast_of(demand).calls)
    assert ours < poisson_deviance(truth, weekly_mean(demand, WEEK)) / 5


def test_the_level_of_a_quiet_service_is_unbiased():
    hours = hours_before(WEEK, 56)
    demands = [demand_of(hours, 0.1 * usual(hours), seed=seed) for seed in range(12)]
    forecast = np.mean([forecast_of(demand).calls.mean() for demand in demands])
    came = np.mean([demand.hours["jobs"].mean() for demand in demands])
    assert forecast == pytest.approx(came, rel=0.02)


def test_what_happens_in_the_week_itself_is_not_used():
    hours = hours_before(WEEK.shifted(2), 70)
    demand = demand_of(hours, np.where(hours < WEEK.start, 5.0, 500), minutes=50)
    past = type(demand)("all", demand.hours[hours < WEEK.start])
    with_future, without = forecast_of(demand, service={}), forecast_of(past, service={})
    for name in ("calls", "rate_cv", "service_minutes"):
        assert np.array_equal(getattr(with_future, name), getattr(without, name))


def test_outages_and_partial_days_are_not_low_demand():
    hours = hours_before(WEEK, 60)
    ago = days_until(hours)
    missing = (ago < 0.6) | ((ago > 2.3) & (ago < 12.7)) | (ago > 59.4)
    forecast = forecast_of(demand_of(hours, np.where(missing, np.nan, 30 * usual(hours))))
    assert forecast.calls.sum() == pytest.approx(30 * usual(coming()).sum(), rel=0.02)
    assert forecast.notices == ()


def test_hours_that_the_log_never_shows_are_named():
    hours = hours_before(WEEK, 70)
    forecast = forecast_of(demand_of(hours, np.where(hours.hour < 6, np.nan, 5)))
    assert says(forecast, "never shows 42 of")


@pytest.mark.parametrize("factor", [0.5, 1.3])
def test_follows_a_step_in_the_level_and_says_so(factor):
    hours = hours_before(WEEK, 150)
    rates = 30 * usual(hours) * np.where(days_until(hours) <= 6, factor, 1)
    forecast = forecast_of(demand_of(hours, rates))
    assert forecast.calls.sum() == pytest.approx(30 * factor * usual(coming()).sum(), rel=0.04)
    assert says(forecast, "changed sharply around 2024-04-30")


@pytest.mark.parametrize("days_ago", [1, 10])
def test_a_one_off_surge_moves_neither_the_rate_nor_its_uncertainty(days_ago):
    hours = hours_before(WEEK, 60)
    rates = 20 * usual(hours) * np.where(np.ceil(days_until(hours)) == days_ago, 4, 1)
    forecast = forecast_of(demand_of(hours, rates))
    assert forecast.calls == pytest.approx(20 * usual(coming()), rel=0.12)
    assert forecast.rate_cv.mean() < 0.09


def test_a_station_that_reopens_is_believed_after_two_days():
    hours = hours_before(WEEK, 60)
    closed = (days_until(hours) <= 12) & (days_until(hours) > 2)
    forecast = forecast_of(demand_of(hours, np.where(closed, 0.0, 20)))
    assert forecast.calls.mean() == pytest.approx(20, rel=0.1)


def test_warns_when_the_last_days_are_odd_but_too_few_to_be_a_step():
    hours = hours_before(WEEK, 60)
    forecast = forecast_of(demand_of(hours, np.where(days_until(hours) <= 2, 10.0, 30)))
    assert says(forecast, "last 2 days were far from usual")


def office_hours(hours):
    return (hours.hour >= 8) & (hours.hour < 18) & (hours.day_of_week < 5)


@pytest.mark.parametrize("days", [7, 90])
def test_a_daytime_pool_gets_next_to_nothing_at_night(days):
    hours = hours_before(WEEK, days)
    calls = forecast_of(demand_of(hours, 8.0 * office_hours(hours))).calls
    assert calls[~office_hours(coming())].max() < 0.02
    assert calls[office_hours(coming())] == pytest.approx(8, rel=0.2)


def test_one_empty_hour_in_a_short_log_is_not_taken_for_closed():
    hours = hours_before(WEEK, 7)
    calls = forecast_of(demand_of(hours, np.where(np.arange(168) == 50, 0.0, 40))).calls
    assert calls[50] > 25


def test_new_opening_hours_replace_the_old():
    hours = hours_before(WEEK, 300)
    forecast = forecast_of(
        demand_of(hours, 4.0 * (office_hours(hours) | (days_until(hours) <= 21)))
    )
    assert forecast.calls == pytest.approx(4, rel=0.25)
    assert says(forecast, "Since about 2024-04-15")


def test_learns_the_yearly_season():
    def rates(hours):
        return 10 * usual(hours) * np.exp(0.3 * np.sin(days_until(hours) * 2 * np.pi / 365.25))

    hours, later = hours_before(WEEK, 1100), WEEK.shifted(10)
    forecast = forecast_of(demand_of(hours, rates(hours)), later)
    assert forecast.calls.sum() == pytest.approx(rates(coming(later)).sum(), rel=0.03)


def test_last_years_pandemic_is_not_a_season():
    hours = hours_before(WEEK, 620)
    since = 365 - days_until(hours)
    rates = 40 * usual(hours) * np.where((since > 0) & (since < 120), 0.6 + since / 300, 1)
    forecast = forecast_of(demand_of(hours, rates))
    assert forecast.calls.sum() == pytest.approx(40 * usual(coming()).sum(), rel=0.015)


def test_learns_public_holidays_only_when_they_are_set():
    calendar, hours = holiday_calendar("BE"), hours_before(WEEK, 400)
    demand = demand_of(hours, np.array([14.0 if day in calendar else 20 for day in hours.date]))
    ascension = slice(72, 96)  # Thursday 9 May 2024
    assert forecast_of(demand, holidays="BE").calls[ascension].mean() == pytest.approx(14, abs=1)
    assert forecast_of(demand).calls[ascension].mean() > 18


def test_learns_new_years_night_without_a_holiday_setting():
    week = Week(dt.date(2024, 12, 30))
    hours = hours_before(week, 740)
    night = (hours.day_of_year == 1) & (hours.hour < 5)
    forecast = forecast_of(demand_of(hours, np.where(night, 50.0, 20)), week)
    assert forecast.calls[48:53].mean() == pytest.approx(50, rel=0.1)
    assert forecast.calls[72:77] == pytest.approx(20, rel=0.06)


@pytest.mark.parametrize("holidays", [{}, {"holidays": "US"}])
def test_new_years_night_in_a_short_log_does_not_become_every_sunday(holidays):
    week = Week(dt.date(2023, 1, 9))
    hours = hours_before(week, 9)
    night = (hours.day_of_year == 1) & (hours.hour < 4)
    forecast = forecast_of(
        demand_of(hours, np.where(night, 45, 15 * usual(hours))), week, **holidays
    )
    sunday_night = slice(144, 148)
    assert forecast.calls[sunday_night] == pytest.approx(
        15 * usual(coming(week))[sunday_night], rel=0.25
    )


def test_an_unseen_new_year_is_warned_of_and_less_certain():
    week = Week(dt.date(2024, 12, 30))
    hours = hours_before(week, 90)
    forecast = forecast_of(demand_of(hours, 20 * usual(hours)), week)
    assert says(forecast, "no earlier 31 December or 1 January")
    assert forecast.rate_cv[50] > 3 * forecast.rate_cv[98]


@pytest.mark.parametrize(
    ("zone", "first_day", "length"),
    [
        ("Europe/Brussels", dt.date(2024, 3, 28), 167),
        ("Europe/Brussels", dt.date(2024, 10, 26), 169),
        ("Europe/Brussels", dt.date(2024, 11, 4), 168),
        ("America/Santiago", dt.date(2024, 9, 8), 167),
        ("Asia/Kolkata", dt.date(2024, 5, 8), 168),
    ],
)
def test_the_shape_follows_the_wall_clock(zone, first_day, length):
    week = Week(first_day, zone)
    hours = hours_before(week, 60)
    forecast = forecast_of(demand_of(hours, np.where(hours.hour == 9, 90.0, 30)), week)
    assert len(forecast.calls) == length + LOOKAHEAD_HOURS
    assert forecast.calls == pytest.approx(np.where(coming(week).hour == 9, 90, 30), rel=0.12)


def test_a_stale_log_is_less_certain_and_growth_is_not_carried_on_for_years():
    hours = hours_before(WEEK, 800)
    demand = demand_of(hours, 20 * np.exp(-0.15 * days_until(hours) / 365))
    fresh, stale = forecast_of(demand), forecast_of(demand, WEEK.shifted(520))
    assert says(stale, "stale") and not says(fresh, "stale")
    assert 20 < stale.calls.mean() < 23
    assert stale.rate_cv.min() > 0.25 > 3 * fresh.rate_cv.max()
    assert stale.rate_persistence > 0.9


def test_a_small_pool_borrows_its_shape_and_a_different_one_keeps_its_own():
    hours = hours_before(WEEK, 56)
    demands = {
        "city": demand_of(hours, 40 * usual(hours)),
        "village": demand_of(hours, 0.03 * usual(hours), seed=1),
        "transfers": demand_of(hours, 1.0 * office_hours(hours), seed=2),
    }
    forecasts = forecast_pools(demands, WEEK, Settings())

    def misfit(forecast):
        return np.std(np.log(forecast.calls / usual(coming())))

    assert misfit(forecasts["village"]) < 0.6 * misfit(forecast_of(demands["village"]))
    assert forecasts["transfers"].calls[~office_hours(coming())].max() < 0.01


@pytest.mark.parametrize("jobs", [0, 1])
def test_a_pool_with_next_to_no_jobs_gets_next_to_none(jobs):
    hours = hours_before(WEEK, 500)
    rare = demand_of(hours, np.zeros(len(hours)))
    rare.hours.iloc[9000, 0] = jobs
    forecast = forecast_of(rare)
    assert 0 <= forecast.calls.sum() < 0.2
    assert says(forecast, "thin")


@pytest.mark.parametrize(
    ("week", "message"),
    [
        (Week(dt.date(2024, 4, 10)), "48 whole hours before 2024-04-10.*about a week"),
        (Week(dt.date(2020, 1, 1)), "0 whole hours"),
        (Week(dt.date(2204, 5, 6)), "Check the year"),
    ],
)
def test_refuses_a_week_that_the_log_says_nothing_about(week, message):
    hours = hours_before(WEEK, 28)
    with pytest.raises(InputError, match=message):
        forecast_of(demand_of(hours, usual(hours)), week)


@given(
    days=st.sampled_from([6, 9, 15, 40, 130, 480]),
    per_hour=st.sampled_from([0.001, 0.05, 3.0, 170.0]),
    stretches=st.lists(
        st.tuples(st.floats(0, 1), st.floats(0, 1), st.sampled_from([0, 0.1, 8, np.nan])),
        max_size=3,
    ),
    lead=st.sampled_from([0, 3, 40, 900]),
    is_daytime=st.booleans(),
)
@example(days=9, per_hour=170.0, stretches=[(0.0, 0.55, 0)], lead=0, is_daytime=False)
def test_any_history_gives_sane_numbers(days, per_hour, stretches, lead, is_daytime):
    hours = hours_before(WEEK, days)
    rates = per_hour * (office_hours(hours) if is_daytime else usual(hours))
    for start, end, factor in stretches:
        rates[int(start * len(hours)) : int(end * len(hours))] *= factor
    rates[:120] = np.nan_to_num(rates[:120])
    demand = demand_of(hours, rates, minutes=45)
    forecast = forecast_of(demand, Week(WEEK.day(lead)), holidays="BE", service={})
    assert forecast.calls.max() <= 2 * demand.hours["jobs"].max() + 1
    assert 0 < forecast.rate_cv.min() <= forecast.rate_cv.max() <= 1.5
    assert 0 <= forecast.rate_persistence < 1
    assert pd.notna(forecast.service_minutes).all() == (demand.hours["timed"].sum() > 0)


def test_importing_the_package_does_not_load_statsmodels():
    code = "import sys, planner.forecast; sys.exit('statsmodels' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
