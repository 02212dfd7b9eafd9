"""Goals, and the need that follows from them, on figures that are written down."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from planner import InputError, settings_from
from planner.assess.model import ServiceModel
from planner.domain.horizon import Horizon
from planner.domain.staffing import Staffing
from planner.domain.timeline import Week
from planner.roster.limits import Limits
from planner.roster.menu import GivenShifts
from planner.roster.problem import FleetProblem
from planner.roster.search import PoolTrial
from planner.roster.shortfall import of_goals, of_handover
from planner.wording.notices import all_worded
from tests.helpers import MONDAY, TWO_SHIFTS, outlook

WEEKLY = {"promise": "week"}


def fleet_for(service, **more):
    settings = settings_from({"service": service, "shift": TWO_SHIFTS, **more})
    return FleetProblem({"all": settings}, Limits(), {"all": ServiceModel.of(settings)})


def problem_for(service, handover_hours=0):
    forecast = outlook(all=np.full(168, 2.0)).pools["all"]
    return fleet_for(service).of_pool(
        forecast, Horizon(Week(MONDAY), 0, handover_hours), GivenShifts()
    )


def seen(late, minutes=0.0, deviation=0.0, hours=168):
    """Return an evaluation of five ambulances with these shares late in each hour."""
    return SimpleNamespace(
        staffing=Staffing.by_hour(np.full(hours, 5)),
        late=np.resize(late, (1, hours)),
        minutes=np.full((1, hours), minutes),
        deviation=np.array([deviation]),
    )


def told(finder, problem, evaluation):
    return all_worded(finder(PoolTrial(problem, problem.need(), [], evaluation)))


def miss(problem, evaluation):
    return problem.miss(evaluation, problem.failing(evaluation))


def test_an_hourly_promise_fails_each_hour_by_itself_and_a_weekly_one_pools_them():
    evaluation = seen(np.where(np.arange(168) == 30, 0.25, 0.05))
    assert np.flatnonzero(problem_for({}).failing(evaluation)).tolist() == [30]
    assert miss(problem_for({}), evaluation) == pytest.approx(2 * 0.15)
    assert miss(problem_for(WEEKLY), evaluation) == 0
    assert problem_for(WEEKLY | {"hour_floor": 0.8}).failing(evaluation).sum() == 1


def test_a_week_and_its_days_that_miss_are_named():
    problem, evaluation = problem_for(WEEKLY), seen(np.where(np.arange(168) < 48, 0.24, 0.1))
    assert miss(problem, evaluation) == pytest.approx(2 * 48 * (0.14 + 0.09))
    assert told(of_goals, problem, evaluation) == (
        "The week reaches 86.0%, under the target of 90.0%.",
        "Under the day's floor of 85.0%: Mon 11 Jan (76.0%), Tue 12 Jan (76.0%).",
    )


def test_a_confidence_asks_for_more_the_more_the_weeks_vary():
    problem = problem_for(WEEKLY | {"confidence": 0.9})
    assert miss(problem, seen(0.09, deviation=0.05)) == 0
    assert told(of_goals, problem, seen(0.09, deviation=0.2)) == (
        "The week reaches 91.0%, but a confidence of 90% takes 92.0%.",
    )


def test_a_limit_on_the_mean_is_a_goal_of_its_own():
    problem = problem_for(WEEKLY | {"mean_minutes": 2})
    assert miss(problem, seen(0.05, minutes=1.9)) == 0
    assert told(of_goals, problem, seen(0.05, minutes=2.5)) == (
        "The week has a mean of 2.5 min, over the limit of 2 min.",
    )


def test_weak_hours_after_the_weeks_end_are_a_caution_and_no_shortfall():
    problem = problem_for(WEEKLY, handover_hours=7)
    evaluation = seen(np.where(np.arange(175) < 168, 0.05, 0.2), hours=175)
    assert told(of_goals, problem, evaluation) == ()
    (text,) = told(of_handover, problem, evaluation)
    assert text.startswith("The last shifts are too few for the early hours of Mon 18 Jan, which")
    assert told(of_handover, problem, seen(0.05, hours=175)) == ()


def test_an_hourly_need_follows_what_the_last_roster_gave():
    problem = problem_for({})
    needs = [set(problem.need(seen(late)).ambulances) for late in (0.001, 0.09, 0.2)]
    assert max(needs[0]) < 5
    assert needs[1:] == [{5}, {6}]


def test_a_weekly_need_passes_through_the_last_roster_and_each_ambulance_saves_less():
    need = problem_for(WEEKLY).need(seen(0.12))
    assert need.late_calls[0, :, 5] == pytest.approx(2 * 0.12, rel=1e-3)
    assert np.diff(need.late_calls, 2).min() > -1e-12
    week = need.allowances[0]
    assert (week.late_calls, week.overshoot) == pytest.approx((0.1 * 336, 0.02 * 336))


@pytest.mark.parametrize(
    ("service", "aim", "message"),
    [
        ({"measure": "response"}, "cost", 'measure = "response" needs the call log'),
        ({"target": "current"}, "cost", 'target = "current" needs the call log'),
        ({"min_ambulances": 1001}, "cost", "more than the 1,000"),
        ({}, "service", "so it needs a limit"),
    ],
)
def test_what_no_search_could_answer_is_refused(service, aim, message):
    with pytest.raises(InputError, match=message):
        replace(fleet_for(service), shared=Limits(aim=aim)).check()
