"""Plans for the people employed: the best service that they can give, or the least overtime."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from planner.crew import Staff
from planner.crew.capacity import staff_hours
from planner.crew.inputs.policy import Policy
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.results.plan import PlanResult
from planner.roster.limits import StaffHours
from planner.settings import Settings

_ATTEMPTS = 4  # each plans and crews again; the second is nearly always enough
_WORTH_CUTTING = 0.75  # a cut of all the excess hours must at least bring them down to this share
_ROUNDING = 0.005  # of the hours worked: overtime that whole shifts leave over, and is let stand


@dataclass(frozen=True)
class StaffGoal:
    """What the search for shifts is told of the staff. The default is the cheapest roster."""

    staff_hours: tuple[StaffHours, ...] = ()
    best_service: bool = False
    fewest_hours: bool = False


def plan_for_staff(
    plan_with: Callable[[StaffGoal], PlanResult],
    staff: Staff | None,
    settings: Settings,
    week: Week,
) -> PlanResult:
    """Return the plan that ``goal`` under ``[crew]`` asks for. ``plan_with`` plans and crews.

    Hours alone do not say that shifts can be crewed, as rest, runs and people's restrictions also
    bind. So a plan for the best service that leaves seats open, or takes more overtime than is
    allowed, is made again with those hours taken off. Overtime that fewer shifts hardly lower, such
    as that of a rota's long weeks, is no reason to give up service.
    """
    rules = settings.crew
    if rules.goal == "cost":
        return plan_with(StaffGoal())
    if staff is None:
        raise InputError(f'goal = "{rules.goal}" under [crew] needs a staff table. Give --staff.')
    seats = Policy.of(settings).seat_roles
    if rules.goal == "least_overtime":
        most = staff_hours(staff, rules, week, seats, overtime=math.inf)
        return plan_with(StaffGoal(tuple(most), fewest_hours=True))
    limits, weeks = staff_hours(staff, rules, week, seats, rules.max_overtime_hours), week.days / 7
    crewed, its_excess = None, math.inf  # the last plan with every seat filled
    for _ in range(_ATTEMPTS):
        plan = plan_with(StaffGoal(tuple(limits), best_service=True))
        assert plan.crews is not None
        seat_hours = sum(seat.hours for seat in plan.crews.seats)
        unfilled = sum(gap.seat.hours for gap in plan.crews.open_seats)
        too_much = plan.crews.overtime_hours - rules.max_overtime_hours * weeks
        if not unfilled and too_much <= _ROUNDING * seat_hours:
            return plan
        if crewed and too_much > _WORTH_CUTTING * its_excess:
            break
        if not unfilled:
            crewed, its_excess = plan, too_much
        used = [
            sum(limit.used(0, seat.hours, [seat.role]) for seat in plan.crews.seats) / weeks
            for limit in limits
        ]
        kept = 1 - (unfilled + max(too_much, 0)) / seat_hours
        limits = [
            replace(limit, hours=math.floor(hours * kept)) if hours else limit
            for limit, hours in zip(limits, used, strict=True)
        ]
    return (crewed or plan).with_warnings(
        [
            "No plan was found that these people can crew within the overtime allowed, as their "
            "restrictions bind more than their hours. This is the nearest that was found."
        ]
    )
