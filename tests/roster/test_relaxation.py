"""The lower bound against every roster there is, and a point's price against planning again."""

from itertools import product

import numpy as np
import pytest

from planner import plan_week, settings_from
from planner.assess.model import ServiceModel
from planner.domain.horizon import Horizon
from planner.domain.staffing import Staffing
from planner.domain.timeline import Week
from planner.roster.fleet import roster_fleet
from planner.roster.limits import Limits
from planner.roster.menu import GivenShifts
from planner.roster.problem import FleetProblem
from planner.roster.relaxation import lower_bound
from tests.helpers import MONDAY, TWO_SHIFTS, outlook

MENU = [{"hours": 4, "starts": [f"{hour:02}:00" for hour in range(0, 24, 4)]}]
# Three shifts that overlap, on a day that repeats, so that every roster can be tried.
SHIFTS = {0: (12, 1000), 8: (8, 800), 12: (12, 1300)}


@pytest.mark.parametrize(
    "service",
    [
        {"promise": "hour"},
        {"promise": "week", "target": 0.8, "within_minutes": 15, "hour_floor": 0},
        {"promise": "hour", "rule": "either", "critical_hours": 3},
    ],
)
def test_no_roster_at_all_is_cheaper_than_the_bound(service):
    kinds = [
        {"name": f"from {at}", "hours": h, "cost": c, "starts": [f"{at:02}:00"]}
        for at, (h, c) in SHIFTS.items()
    ]
    settings, day = settings_from({"service": service, "shift": kinds}), Week(MONDAY, days=1)
    forecast = outlook(day, rate_cv=0.1, service_cv=0.6, all=2.0).pools["all"]
    fleet = FleetProblem({"all": settings}, Limits(), {"all": ServiceModel.of(settings)})
    problem = fleet.of_pool(forecast, Horizon(day), GivenShifts())
    covers = np.array([(np.arange(24) - at) % 24 < hours for at, (hours, _) in SHIFTS.items()])
    prices = [cost for _, cost in SHIFTS.values()]

    def judged(counts):
        evaluation = problem.evaluate(Staffing.by_hour(counts @ covers), ())
        return evaluation, not problem.miss(evaluation, problem.failing(evaluation))

    rosters = sorted(product(range(9), repeat=3), key=lambda counts: np.dot(counts, prices))
    rosters = [each for each in rosters if (each @ covers >= problem.floor).all()]
    best = next(each for each in rosters if judged(each)[1])
    least = np.dot(best, prices)
    assert 0.85 * least < lower_bound([problem], Limits(), [judged(best)[0]]) <= least + 1e-6
    for far_off in ((1, 0, 1), (8, 8, 8)):
        assert lower_bound([problem], Limits(), [judged(far_off)[0]]) <= least + 1e-6


def test_nothing_is_claimed_for_priorities():
    classes = [{"name": "urgent", "share": 0.3}, {"name": "routine", "reserve": 0}]
    plan = plan_week(outlook(all=0.3), settings_from({"priority": classes, "shift": TWO_SHIFTS}))
    assert plan.facts["gap"] is None
    assert plan.facts["status"] == "feasible"


def one_point(service, weeks=1, calls=8.0, base=None, **settings):
    settings = settings_from({"service": service, "shift": MENU, **settings})
    plan = plan_week(outlook(Week(MONDAY, days=7 * weeks), all=calls), settings, base=base)
    return plan.facts["pools"]["all"]["one_point"]


@pytest.mark.parametrize(
    ("service", "weeks"), [({"promise": "week"}, 1), ({"method": "stationary"}, 2)]
)
def test_the_price_of_a_point_is_near_that_of_planning_again(service, weeks):
    forecasts = outlook(Week(MONDAY, days=7 * weeks), all=8.0).pools

    def planned(target, explain=False):
        settings = settings_from({"service": service | {"target": target}, "shift": MENU})
        (pool,) = roster_fleet(forecasts, settings, explain=explain).pools
        return pool, sum(shift.cost for shift in pool.shifts)

    usual, cost = planned(0.9, explain=weeks > 1)  # a week's price needs no proof of its gap
    real = {"less": planned(0.89)[1] - cost, "more": planned(0.91)[1] - cost}
    assert real["less"] < real["more"]
    assert usual.with_one_point().one_point == pytest.approx(real, rel=0.35)


def test_standing_shifts_are_not_saved_by_a_lower_target(tmp_path):
    (tmp_path / "base.csv").write_text("start,hours,count\n00:00,24,6\n")
    found = one_point({"method": "stationary"}, weeks=2, calls=0.5, base=tmp_path / "base.csv")
    assert found == {"less": 0, "more": 0}


def test_a_point_has_no_price_past_all_calls_or_where_no_target_decides():
    steady = {"method": "stationary"}
    found = one_point(steady | {"target": 0.99}, calls=2.0)
    assert (found["less"] < 0, found["more"]) == (True, None)
    assert one_point(steady | {"rule": "critical"}, calls=0.5) == {}
    assert one_point(steady, calls=0.5, fleet={"vehicles": 1}) == {}
