from itertools import product

import numpy as np
import pytest

from planner import plan_week, settings_from
from planner.domain.horizon import Horizon
from planner.domain.staffing import Staffing
from planner.domain.timeline import Week
from planner.roster.bound import lower_bound
from planner.roster.limits import Limits
from planner.roster.menu import Given
from planner.roster.request import Request
from tests.helpers import MONDAY, TWO_SHIFTS, outlook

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
    promise = Request({"all": settings}, Limits(), {}).promise(forecast, Horizon(day), Given())
    covers = np.array([(np.arange(24) - at) % 24 < hours for at, (hours, _) in SHIFTS.items()])
    prices = [cost for _, cost in SHIFTS.values()]

    def judged(counts):
        evaluation = promise.model.evaluate(Staffing.by_hour(counts @ covers), (), ())
        return evaluation, not promise.miss(evaluation, promise.failing(evaluation))

    rosters = sorted(product(range(9), repeat=3), key=lambda counts: np.dot(counts, prices))
    rosters = [each for each in rosters if (each @ covers >= promise.floor).all()]
    best = next(each for each in rosters if judged(each)[1])
    least = np.dot(best, prices)
    assert 0.85 * least < lower_bound([promise], Limits(), [judged(best)[0]]) <= least + 1e-6
    for far_off in ((1, 0, 1), (8, 8, 8)):
        assert lower_bound([promise], Limits(), [judged(far_off)[0]]) <= least + 1e-6


def test_nothing_is_claimed_for_priorities():
    classes = [{"name": "urgent", "share": 0.3}, {"name": "routine", "reserve": 0}]
    plan = plan_week(outlook(all=0.3), settings_from({"priority": classes, "shift": TWO_SHIFTS}))
    assert plan.facts["gap"] is None
    assert plan.facts["status"] == "feasible"
