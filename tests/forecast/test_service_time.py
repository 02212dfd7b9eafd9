import numpy as np
import pytest

from planner.forecast import forecast_pools
from planner.settings import settings_from
from planner.wording.notices import worded
from tests.forecast.made_up import WEEK, coming, days_until, demand_of, forecast_of, hours_before

HOURS = hours_before(WEEK, 60)


def jobs(per_hour, minutes, hours=HOURS, seed=0):
    return demand_of(hours, np.full(len(hours), float(per_hour)), minutes=minutes, seed=seed)


def test_measures_the_length_by_time_of_day_and_its_spread():
    def minutes(hours):
        return 50 + 12 * np.sin(np.asarray(hours.hour) * np.pi / 12)

    forecast = forecast_of(jobs(20, minutes(HOURS)), service={})
    assert forecast.service_minutes == pytest.approx(minutes(coming()), rel=0.04)
    assert forecast.service_cv == pytest.approx(0.5, abs=0.01)
    assert forecast.notices == ()


def test_noise_is_not_taken_for_a_time_of_day():
    assert np.ptp(forecast_of(jobs(0.3, 50), service={}).service_minutes) == 0


def test_recent_months_count_most():
    hours = hours_before(WEEK, 400)
    demand = jobs(10, np.where(days_until(hours) < 180, 70, 50), hours)
    assert forecast_of(demand, service={}).service_minutes.mean() > 67


def test_with_no_lengths_it_asks_rather_than_invents():
    forecast = forecast_of(jobs(5, None), service={})
    assert np.isnan(forecast.service_minutes).all()
    assert forecast.service_cv == 1
    assert "service.minutes" in worded(forecast.notices[0])


@pytest.mark.parametrize(("minutes", "warnings"), [(52, 0), (90, 1)])
def test_the_settings_win_with_a_warning_if_far_from_the_log(minutes, warnings):
    forecast = forecast_of(jobs(5, 50), service={"minutes": minutes, "minutes_cv": 0.8})
    assert set(forecast.service_minutes) == {minutes}
    assert forecast.service_cv == 0.8
    assert (
        sum("take 50 minutes" in warning for warning in map(worded, forecast.notices)) == warnings
    )


def test_pools_lean_on_the_whole_only_when_their_own_jobs_are_few():
    demands = {
        "city": jobs(20, 50),
        "untimed": jobs(1, None),
        "tiny": jobs(0, 50),
        "long": jobs(0.1, 200, seed=1),
        "set": jobs(1, 50, seed=2),
    }
    demands["tiny"].hours.iloc[700] = 1, 1, 90, 90**2
    settings = settings_from({"pool": [{"name": "set", "service": {"minutes": 45}}]})
    forecasts = forecast_pools(demands, WEEK, settings)
    minutes = {pool: forecast.service_minutes.mean() for pool, forecast in forecasts.items()}
    expected = {"city": 50, "untimed": 50, "tiny": 54, "long": 200, "set": 45}
    assert minutes == pytest.approx(expected, rel=0.08)
    assert any("other pools" in warning for warning in map(worded, forecasts["untimed"].notices))


def test_a_priority_whose_set_length_is_far_from_the_log_is_named():
    priority = [{"name": "red", "share": 0.5, "minutes": 90}, {"name": "green"}]
    forecast = forecast_of(jobs(5, 50), service={}, priority=priority)
    [text] = map(worded, forecast.notices)
    assert text.startswith('Priority "red": a job is set to take 90 minutes, but jobs in the log')
    assert worded(forecast.method[-1]) == "By priority, jobs take these minutes: red 90, green 50."
