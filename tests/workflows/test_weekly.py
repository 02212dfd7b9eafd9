import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import planner
from planner import InputError, plan_week, settings_from
from planner.domain.timeline import Week
from planner.results.plan import PreviousWeek
from planner.store.plans import write_plan
from planner.workflows.plan import plan_shifts
from planner.workflows.problem import build_problem
from tests.helpers import MONDAY, TWO_SHIFTS, on_duty_at, outlook, write_log

STEADY = {"service": {"method": "stationary"}, "shift": TWO_SHIFTS}
THREE_STARTS = [{"hours": 12, "starts": ["01:00", "07:00", "19:00"]}]
NEXT = Week(MONDAY).shifted(1)


def from_log(path, settings, first_day=None, **options):
    forecast = planner.forecast_week(planner.read_logs([path], settings), settings, first_day)
    return plan_week(forecast, settings, **options)


def week_before(calls, settings):
    """Return a week of shifts for so many calls an hour: one day's, seven times over."""
    day = plan_shifts(build_problem(outlook(Week(MONDAY, days=1), all=calls), settings)).shifts
    steps = pd.to_timedelta(range(7), "D")
    return PreviousWeek(
        tuple(replace(s, start=s.start + by, end=s.end + by) for by in steps for s in day)
    )


@pytest.fixture(scope="module")
def steady_plan():
    return plan_week(outlook(all=np.full(1, 3.0)), settings_from(STEADY))


@pytest.fixture
def last_week(steady_plan, tmp_path):
    write_plan(tmp_path / "last", steady_plan.files)
    return tmp_path / "last"


def test_last_weeks_shifts_count_as_published_and_the_last_night_covers_next_monday(last_week):
    calls = np.concatenate([np.full(168, 1.0), np.full(48, 8.0)])
    plan = plan_week(outlook(NEXT, all=calls), settings_from(STEADY), previous=last_week)
    hours, roster = plan.table("requirements"), plan.table("roster")
    assert hours.on_duty[:8].tolist() == [6] * 7 + [3]
    assert on_duty_at(roster, NEXT.end) == planner.fewest_ambulances(7.5, 60)
    assert roster.start.max() < NEXT.end
    assert plan.facts["previous"]["unit_hours"] == 6 * 168


def test_hours_that_only_last_week_can_cover_are_blamed_on_it(last_week):
    plan = plan_week(outlook(NEXT, all=np.full(1, 6.0)), settings_from(STEADY), previous=last_week)
    short = plan.table("requirements").query("shortfall > 0")
    assert short.index.tolist() == list(range(7))
    assert "last week's shifts" in short.cause[0]


@pytest.mark.parametrize("promise", ["hour", "week"])
def test_a_dynamic_plan_follows_the_last_and_leaves_its_vehicles_alone(promise):
    settings = settings_from({"service": {"promise": promise}, "shift": THREE_STARTS})
    previous = week_before(4.0, settings)
    roster = plan_shifts(build_problem(outlook(NEXT, all=4.0), settings), previous)
    busy_until = {shift.unit: shift.end for shift in roster.carried}
    assert busy_until and not roster.pools[0].is_short
    assert all(s.start >= busy_until.get(s.unit, s.start) for s in roster.shifts)


def test_the_rest_of_the_week_keeps_its_promise_when_last_weeks_night_is_a_little_short():
    previous = week_before(9.0, settings_from({}))
    problem = build_problem(outlook(NEXT, all=10.0), settings_from({}))
    hours = plan_shifts(problem, previous).pools[0].hours
    assert 0 < hours.shortfall.to_numpy().nonzero()[0].max() < 6
    assert hours.los[6:].min() >= 0.9


def test_names_that_look_like_missing_values_or_formulas_stay_text():
    plan = plan_week(outlook(**{"NA": 0.1, "=1+1": 0.1}), settings_from(STEADY))
    assert set(plan.table("roster").pool) == {"NA", "=1+1"}
    assert b"\n=" not in plan.files["roster.csv"]


def test_a_previous_plan_of_another_week_or_a_newer_release_is_refused(last_week):
    with pytest.raises(InputError, match="holds the week from 2027-01-11"):
        plan_week(outlook(all=1.0), settings_from(STEADY), previous=last_week)
    (last_week / "summary.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="newer planner"):
        plan_week(outlook(NEXT, all=1.0), settings_from(STEADY), previous=last_week)


def test_only_calls_before_the_week_are_used(tmp_path):
    whole, settings, monday = (
        write_log(tmp_path / "whole.csv"),
        settings_from(STEADY),
        Week(MONDAY).day(-7),
    )
    pd.read_csv(whole).query("call_time < '2027-01-04'").to_csv(tmp_path / "cut.csv", index=False)
    one, other = from_log(whole, settings, monday), from_log(tmp_path / "cut.csv", settings)
    assert all(one.files[name] == other.files[name] for name in ("forecast.csv", "roster.csv"))


def test_planning_from_the_written_forecast_gives_the_same_roster(tmp_path):
    settings = settings_from({"shift": TWO_SHIFTS})
    plan = from_log(write_log(tmp_path / "calls.csv", mean=1.0), settings)
    write_plan(tmp_path, plan.files)
    again = plan_week(planner.load_forecast(tmp_path / "forecast.csv", settings), settings)
    assert all(plan.files[name] == again.files[name] for name in ("requirements.csv", "roster.csv"))


def test_pools_have_their_own_rules_and_are_compared_with_one_fleet(tmp_path):
    path = write_log(tmp_path / "calls.csv", weeks=3)
    low = {"name": "low", "service": {"within_minutes": 60}, "cost": {"per_unit_hour": 50}}
    pools = [{"name": "high", "keep": {"priority": "high"}}, low]
    split, whole = (
        from_log(path, settings_from(STEADY | {"pool": pools})).facts,
        from_log(path, settings_from(STEADY)).facts,
    )
    high, low = split["pools"].values()
    assert low["unit_hours"] < high["unit_hours"]
    assert (high["cost"]["shifts"], low["cost"]["shifts"]) == (
        120 * high["unit_hours"],
        50 * low["unit_hours"],
    )
    assert split["shared_fleet"]["cost"] == whole["cost"]["shifts"]


@pytest.mark.parametrize("method", ["stationary", "dynamic"])
def test_pools_share_a_vehicle_cap_and_its_vehicles(method):
    by_day = np.where((np.arange(24) - 8) % 24 < 10, 3.0, 0.1)
    demand = outlook(Week(MONDAY, days=1), day=by_day, night=np.roll(by_day, 12))
    for vehicles, is_enough in ((9, True), (6, False)):
        settings = {
            "service": {"method": method},
            "shift": TWO_SHIFTS,
            "fleet": {"vehicles": vehicles},
        }
        roster = plan_shifts(build_problem(demand, settings_from(settings)))
        assert any(pool.is_short for pool in roster.pools) != is_enough
        assert len({shift.unit for shift in roster.shifts}) <= vehicles
        assert sum(pool.hours.on_duty for pool in roster.pools).max() <= vehicles


def test_todays_roster_is_judged_on_the_same_forecast(tmp_path):
    (tmp_path / "today.csv").write_text("day,start,hours,count\ndaily,07:00,24,6\n")
    plan = plan_week(
        outlook(all=np.full(1, 4.0)), settings_from(STEADY), current=tmp_path / "today.csv"
    )
    assert plan.facts["current"]["unit_hours"] == 6 * 168
    assert plan.facts["current"]["expected_los"] == pytest.approx(
        planner.Fleet(15, 60, 6).los(5), abs=1e-3
    )


@pytest.mark.parametrize(("rule", "is_warned"), [("critical", True), ("los", False)])
def test_the_critical_rule_warns_when_calls_often_take_several_ambulances(rule, is_warned):
    demand = outlook(all=1.0)
    paired = replace(demand, pools={"all": replace(demand.pools["all"], jobs_together=1.5)})
    plan = plan_week(paired, settings_from({"service": {"rule": rule}, "shift": TWO_SHIFTS}))
    assert ("run out sooner" in plan.summary()) == is_warned


def test_every_public_name_can_be_loaded():
    assert [getattr(planner, name).__name__ for name in planner.__all__] == planner.__all__
