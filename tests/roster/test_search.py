"""Rosters for the wait until dispatch, against the paper, a replay and brute force."""

import itertools

import numpy as np
import pytest

from planner import (
    Fleet,
    InputError,
    Rule,
    cover_requirements,
    fewest_ambulances,
    plan_week,
    settings_from,
)
from planner.assess.traffic import traffic_of
from planner.domain.horizon import Horizon
from planner.domain.shifts import costs, unit_hours
from planner.domain.staffing import Staffing
from planner.domain.timeline import Week
from planner.queueing.transient import evaluate
from planner.roster.fleet import cover_fleet, roster_fleet
from planner.wording.notices import all_worded
from tests.helpers import MONDAY, TWO_SHIFTS, daily_wave, outlook
from tests.oracle import Duty, replay

# The made-up calls are alike every day, so one day that repeats is the same problem as a week.
DAY = Week(MONDAY, days=1)


def planned(demand, service=None, **settings):
    return plan_week(demand, settings_from({"service": service or {}, **settings}))


def searched(demand, service=None, explain=False, **settings):
    """Return the roster alone, without the proof and the pages that take most of a plan's time."""
    settings = settings_from({"service": service or {}, **settings})
    (pool,) = roster_fleet(demand.pools, settings, explain=explain).pools
    return pool


def los(pool):
    return pool.performance.all_calls.los


def cost_and_peak(pool):
    return costs(pool.shifts)["shifts"], Horizon(DAY).peak_vehicles(pool.shifts)


def regular_service(calls, day, night, rate_cv=0.0):
    demand = outlook(DAY, all=calls, rate_cv=rate_cv)
    staffing = Staffing.by_hour(np.where((np.arange(24) - 7) % 24 < 12, day, night))
    return evaluate(traffic_of(demand.pools["all"], Horizon(demand.week)), staffing, 5)


def test_the_stationary_method_is_the_papers_hour_by_hour(tmp_path):
    demand, prices = outlook(all=5.0, rate_cv=0.2), {"per_attention": 45}
    plan = planned(demand, {"method": "stationary"}, cost=prices, shift=TWO_SHIFTS)
    hours, calls = plan.table("requirements"), plan.table("forecast").calls
    fleets = [
        Fleet(60 / rate, 60, on_duty) for rate, on_duty in zip(calls, hours.on_duty, strict=True)
    ]
    assert hours.ambulances.tolist() == fewest_ambulances(60 / calls, 60).tolist()
    assert hours.los.tolist() == pytest.approx([fleet.los(5) for fleet in fleets], abs=1e-6)
    assert hours.critical_minutes.tolist() == pytest.approx([f.critical_minutes() for f in fleets])
    assert (plan.facts["status"], plan.facts["gap"]) == ("optimal", 0)
    assert plan.facts["cost"]["attentions"] == pytest.approx(45 * calls.sum(), abs=0.01)
    assert plan.table("shifts").attention_cost.sum() == pytest.approx(45 * calls.sum(), abs=0.05)
    (tmp_path / "requirements.csv").write_bytes(plan.files["requirements.csv"])
    settings = settings_from({"shift": TWO_SHIFTS})
    covered = cover_requirements(tmp_path / "requirements.csv", settings)
    assert covered.facts["unit_hours"] == plan.facts["unit_hours"]


def test_each_hour_has_the_papers_m_by_either_rule():
    demand = outlook(DAY, all=5.0)
    hours = searched(demand, {"method": "stationary", "rule": "both"}, shift=TWO_SHIFTS).hours
    between_calls = 60 / demand.pools["all"].calls[:24]
    for rule in ("los", "critical"):
        fewest = fewest_ambulances(between_calls, 60, Rule(rule))
        assert hours[f"ambulances_{rule}"].tolist() == fewest.tolist()
    assert (hours.ambulances_los != hours.ambulances_critical).any()


def test_an_hourly_promise_is_kept_in_a_replay_where_the_stationary_roster_fails():
    calls, weeks, chance = daily_wave(20.0, swing=0.7), 60, np.random.default_rng(4)
    hour = np.repeat(np.arange(168 * weeks), chance.poisson(np.tile(calls, weeks)))
    arrivals, lengths = (
        np.sort(60 * (hour + chance.random(len(hour)))),
        chance.exponential(60, len(hour)),
    )
    worst = {}
    for method in ("dynamic", "stationary"):
        shifts = searched(outlook(DAY, all=calls), {"method": method}).shifts
        spans = [tuple(map(Week(MONDAY).minute_of, shift.span)) for shift in shifts]
        days = range(-1, 7 * weeks + 1)
        duties = [Duty(a + 1440 * day, b + 1440 * day) for day in days for a, b in spans]
        in_time = replay(arrivals, lengths, duties).wait_minutes <= 5
        worst[method] = (np.bincount(hour % 24, in_time) / np.bincount(hour % 24)).min()
    assert worst["dynamic"] > 0.88
    assert worst["stationary"] < 0.8


@pytest.mark.parametrize("promise", ["hour", "week"])
def test_the_search_is_no_dearer_than_trying_every_regular_roster(promise):
    demand, passing = outlook(all=3.0, rate_cv=0.1), []
    for day, night in itertools.product(range(5, 9), range(4, 8)):
        service = regular_service(3.0, day, night, rate_cv=0.1)
        lowest = service.los.min()
        if lowest >= 0.9 if promise == "hour" else service.week_los >= 0.9 and lowest >= 0.7:
            passing.append(84 * (day + night))
    facts = planned(demand, {"promise": promise}, shift=TWO_SHIFTS).facts
    assert facts["unit_hours"] <= min(passing)
    assert facts["expected_los"] >= 0.9
    assert (facts["status"] == "optimal") == (facts["gap"] == 0)


@pytest.mark.parametrize("calls", [0.075, 0.5, 6.0])
def test_the_hours_requirements_account_for_the_whole_cost(calls):
    pool = searched(outlook(DAY, all=calls, rate_cv=0.5 if calls < 1 else 0.1))
    needed = {"all": pool.hours.ambulances.to_numpy()}
    covered = cover_fleet(DAY, needed, settings_from({}))
    assert unit_hours(covered.shifts) == pytest.approx(unit_hours(pool.shifts), rel=0.005)


@pytest.mark.parametrize("promise", ["hour", "week"])
def test_caps_set_to_just_what_a_plan_took_are_enough(promise):
    demand, service = outlook(DAY, all=9.0, rate_cv=0.15), {"promise": promise}
    cost, peak = cost_and_peak(searched(demand, service))
    caps = {"cost": {"weekly_budget": cost}, "fleet": {"vehicles": peak}}
    assert not searched(demand, service, **caps).is_short


def test_a_mistyped_forecast_is_refused_at_once():
    with pytest.raises(InputError, match="50,000 calls of 60 minutes at Mon 11 Jan 03:00"):
        planned(outlook(all=np.where(np.arange(168) == 3, 50_000.0, 5.0)))


def test_uncertainty_costs_ambulances_and_a_weekly_promise_saves_some():
    sure, unsure = (searched(outlook(DAY, all=8.0, rate_cv=cv)) for cv in (0, 0.2))
    weekly = searched(outlook(DAY, all=8.0), {"promise": "week", "hour_floor": 0.85})
    assert unit_hours(weekly.shifts) < unit_hours(sure.shifts) < unit_hours(unsure.shifts)
    assert 0.9 <= los(weekly) < 0.91
    assert weekly.hours.los.min() >= 0.85
    assert unsure.hours.los.min() >= 0.9


def test_a_long_allowed_wait_is_not_overstaffed():
    pool = searched(outlook(DAY, all=7.0, rate_cv=0.1), {"within_minutes": 60, "promise": "week"})
    assert 0.9 <= los(pool) < 0.92


def test_the_critical_rule_follows_the_load_that_is_carried():
    calls = np.where(np.arange(24) == 12, 12.0, 1.0)
    pool = searched(outlook(DAY, all=calls), {"rule": "critical"}, explain=True)
    hours = pool.hours
    assert hours.ambulances[12] < hours.ambulances_stationary[12]
    assert (
        hours.ambulances[13]
        > hours.ambulances_stationary[13]
        == fewest_ambulances(60, 60, Rule("critical"))
    )
    assert hours.critical_minutes.min() >= 480
    assert (pool.gap, pool.is_short) == (0, False)


@pytest.mark.parametrize("promise", ["hour", "week"])
def test_either_is_the_cheaper_rule_and_both_the_dearer(promise):
    def hours_under(rule):
        service = {"rule": rule, "promise": promise, "critical_hours": 24}
        return unit_hours(searched(outlook(DAY, all=4.0), service, shift=TWO_SHIFTS).shifts)

    either, both, *each = map(hours_under, ("either", "both", "los", "critical"))
    assert either <= min(each) < max(each) <= both


@pytest.mark.parametrize("promise", ["hour", "week"])
@pytest.mark.parametrize("limit", [{"fleet": {"vehicles": 7}}, {"cost": {"weekly_budget": 15_400}}])
def test_tight_limits_give_the_best_service_and_say_what_is_missing(promise, limit):
    pool = searched(outlook(DAY, all=4.0), {"promise": promise}, **limit)
    (cost, peak), hours = cost_and_peak(pool), pool.hours
    assert pool.is_short
    if "fleet" in limit:
        assert peak <= 7
        assert los(pool) >= regular_service(4.0, 7, 7).week_los - 0.03
    else:
        assert cost == 15_360  # shifts cost multiples of 480
        assert los(pool) >= max(regular_service(4.0, *pair).week_los for pair in [(5, 5), (6, 4)])
    assert hours.shortfall.any()
    assert (hours.shortfall == (hours.ambulances - hours.on_duty).clip(lower=0)).all()
    assert "A roster that meets the target uses" in " ".join(all_worded(pool.notices))


@pytest.mark.parametrize("method", ["dynamic", "stationary"])
@pytest.mark.parametrize("minimum", [0, 2])
def test_a_week_without_calls_needs_the_minimum(method, minimum):
    plan = planned(
        outlook(all=0.0), {"method": method, "min_ambulances": minimum}, shift=TWO_SHIFTS
    )
    assert set(plan.table("requirements").ambulances) == {minimum}
    assert (plan.facts["unit_hours"], plan.facts["status"]) == (168 * minimum, "optimal")
