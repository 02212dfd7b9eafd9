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
from planner.domain.staffing import Staffing
from planner.queueing.transient import evaluate
from planner.simulation.simple import Duty, replay
from tests.helpers import TWO_SHIFTS, daily_wave, outlook


def planned(demand, service=None, **settings):
    return plan_week(demand, settings_from({"service": service or {}, **settings}))


def regular_service(calls, day, night, rate_cv=0.0):
    demand = outlook(all=calls, rate_cv=rate_cv)
    staffing = Staffing.by_hour(np.where((np.arange(168) - 7) % 24 < 12, day, night))
    return evaluate(traffic_of(demand.pools["all"], Horizon(demand.week)), staffing, 5)


def test_the_stationary_method_is_the_papers_hour_by_hour():
    plan = planned(
        outlook(all=5.0, rate_cv=0.2), {"method": "stationary"}, cost={"per_attention": 45}
    )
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


def test_an_hourly_promise_is_kept_in_a_replay_where_the_stationary_roster_fails():
    calls, weeks, chance = daily_wave(20.0, swing=0.7), 60, np.random.default_rng(4)
    hour = np.repeat(np.arange(168 * weeks), chance.poisson(np.tile(calls, weeks)))
    arrivals, lengths = (
        np.sort(60 * (hour + chance.random(len(hour)))),
        chance.exponential(60, len(hour)),
    )
    worst = {}
    for method in ("dynamic", "stationary"):
        plan = planned(outlook(all=calls), {"method": method})
        spans = [
            (plan.week.minute_of(s.start), plan.week.minute_of(s.end))
            for s in plan.table("roster").itertuples()
        ]
        duties = [
            Duty(a + 10080 * n, b + 10080 * n) for n in range(-1, weeks + 1) for a, b in spans
        ]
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
def test_the_hours_requirements_account_for_the_whole_cost(tmp_path, calls):
    plan = planned(outlook(all=calls, rate_cv=0.5 if calls < 1 else 0.1))
    (tmp_path / "requirements.csv").write_bytes(plan.files["requirements.csv"])
    covered = cover_requirements(tmp_path / "requirements.csv", settings_from({}))
    assert covered.facts["unit_hours"] == pytest.approx(plan.facts["unit_hours"], rel=0.005)


@pytest.mark.parametrize("promise", ["hour", "week"])
def test_caps_set_to_just_what_a_plan_took_are_enough(promise):
    demand, service = outlook(all=9.0, rate_cv=0.15), {"promise": promise}
    free = planned(demand, service).facts
    caps = {
        "cost": {"weekly_budget": free["cost"]["shifts"]},
        "fleet": {"vehicles": free["peak_ambulances"]},
    }
    assert planned(demand, service, **caps).is_feasible()


def test_a_mistyped_forecast_is_refused_at_once():
    with pytest.raises(InputError, match="50,000 calls of 60 minutes at Mon 11 Jan 03:00"):
        planned(outlook(all=np.where(np.arange(168) == 3, 50_000.0, 5.0)))


def test_uncertainty_costs_ambulances_and_a_weekly_promise_saves_some():
    sure, unsure = (planned(outlook(all=8.0, rate_cv=cv)) for cv in (0, 0.2))
    weekly = planned(outlook(all=8.0), {"promise": "week", "hour_floor": 0.85})
    assert weekly.facts["unit_hours"] < sure.facts["unit_hours"] < unsure.facts["unit_hours"]
    assert 0.9 <= weekly.facts["expected_los"] < 0.91
    assert weekly.table("requirements").los.min() >= 0.85
    assert unsure.table("requirements").los.min() >= 0.9


def test_a_long_allowed_wait_is_not_overstaffed():
    plan = planned(outlook(all=7.0, rate_cv=0.1), {"within_minutes": 60, "promise": "week"})
    assert 0.9 <= plan.facts["expected_los"] < 0.92


def test_the_critical_rule_follows_the_load_that_is_carried():
    calls = np.where(np.arange(24) == 12, 12.0, 1.0)
    plan = planned(outlook(all=calls), {"rule": "critical"})
    hours = plan.table("requirements")
    assert hours.ambulances[12] < hours.ambulances_stationary[12]
    assert (
        hours.ambulances[13]
        > hours.ambulances_stationary[13]
        == fewest_ambulances(60, 60, Rule("critical"))
    )
    assert hours.critical_minutes.min() >= 480
    assert plan.facts["status"] == "optimal"


@pytest.mark.parametrize("promise", ["hour", "week"])
def test_either_is_the_cheaper_rule_and_both_the_dearer(promise):
    hours = {
        rule: planned(
            outlook(all=4.0),
            {"rule": rule, "promise": promise, "critical_hours": 24},
            shift=TWO_SHIFTS,
        ).facts["unit_hours"]
        for rule in ("los", "critical", "either", "both")
    }
    assert (
        hours["either"]
        <= min(hours["los"], hours["critical"])
        < max(hours["los"], hours["critical"])
        <= hours["both"]
    )


@pytest.mark.parametrize("promise", ["hour", "week"])
@pytest.mark.parametrize(
    "limit", [{"fleet": {"vehicles": 7}}, {"cost": {"weekly_budget": 110_000}}]
)
def test_tight_limits_give_the_best_service_and_say_what_is_missing(promise, limit):
    plan = planned(outlook(all=4.0), {"promise": promise}, **limit)
    facts, hours = plan.facts, plan.table("requirements")
    assert facts["status"] == "short"
    assert (
        facts["peak_ambulances"] <= 7
        if "fleet" in limit
        else 109_000 < facts["cost"]["shifts"] <= 110_000
    )
    regular = [(7, 7)] if "fleet" in limit else [(5, 5), (6, 4)]
    assert facts["expected_los"] >= max(
        regular_service(4.0, *pair).week_los for pair in regular
    ) - 0.03 * ("fleet" in limit)
    assert hours.shortfall.any()
    assert (hours.shortfall == (hours.ambulances - hours.on_duty).clip(lower=0)).all()
    assert "A roster that meets the target uses" in plan.summary()


@pytest.mark.parametrize("method", ["dynamic", "stationary"])
@pytest.mark.parametrize("minimum", [0, 2])
def test_a_week_without_calls_needs_the_minimum(method, minimum):
    plan = planned(outlook(all=0.0), {"method": method, "min_ambulances": minimum})
    assert set(plan.table("requirements").ambulances) == {minimum}
    assert (plan.facts["unit_hours"], plan.facts["status"]) == (168 * minimum, "optimal")
