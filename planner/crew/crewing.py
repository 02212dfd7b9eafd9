"""Crews for a plan's shifts, and shifts that suit the people employed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planner.crew.assign import assign_crews
from planner.crew.inputs.memory import Memory
from planner.crew.inputs.seats import Policy
from planner.crew.inputs.staff import Staff
from planner.crew.roster import CrewRoster
from planner.crew.staffing import staff_hours
from planner.domain.notice import Notice, caution
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.roster.fleet import FleetRoster
from planner.roster.limits import StaffHours
from planner.rota import Rota
from planner.settings import Settings

_ATTEMPTS = 4  # each plans and crews again; the second is nearly always enough
_WORTH_CUTTING = 0.75  # a cut of all the excess hours must at least bring them down to this share
_ROUNDING = 0.005  # of the hours worked: overtime that whole shifts leave over, and is let stand


@dataclass(frozen=True, eq=False)
class Crewing:
    """Who can work, what is remembered of the weeks around, and the rota that they work, if any.

    Published shifts that start before ``changes_from`` stay as they are.
    """

    staff: Staff
    memory: Memory
    rota: Rota | None = None
    changes_from: pd.Timestamp | None = None

    def assign(
        self, shifts: Sequence[UnitShift], week: Week, settings: Settings, *, lacks_previous: bool
    ) -> CrewRoster:
        """Put people on shifts. ``lacks_previous`` if they follow a week that was not given."""
        memory = self.memory
        if lacks_previous and not memory.earlier:
            memory = replace(memory, notices=(*memory.notices, caution("previous_crews_unknown")))
        return assign_crews(
            shifts,
            self.staff,
            settings,
            whole_weeks(week),
            memory,
            rota=self.rota,
            changes_from=self.changes_from,
        )


@dataclass(frozen=True)
class StaffGoal:
    """What the search for shifts is told of the staff. The default is the cheapest roster."""

    staff_hours: tuple[StaffHours, ...] = ()
    best_service: bool = False
    fewest_hours: bool = False


def whole_weeks(week: Week) -> Week:
    """Return the whole weeks that hold some days, as the rules span those."""
    return replace(week, days=7 * math.ceil(week.days / 7))


def plan_for_staff(
    plan_with: Callable[[StaffGoal], FleetRoster],
    crewing: Crewing,
    settings: Settings,
    week: Week,
    *,
    has_previous: bool,
) -> tuple[FleetRoster, CrewRoster, tuple[Notice, ...]]:
    """Return the shifts and crews that ``goal`` under ``[crew]`` asks for, and notice of a miss.

    Hours alone do not say that shifts can be crewed, as rest, runs and people's restrictions also
    bind. So a plan for the best service that leaves seats open, or takes more overtime than is
    allowed, is made again with those hours taken off. Overtime that fewer shifts hardly lower, such
    as that of a rota's long weeks, is no reason to give up service.
    """

    def attempt(goal: StaffGoal) -> tuple[FleetRoster, CrewRoster]:
        roster = plan_with(goal)
        lacks_previous = not (roster.horizon.repeats or has_previous)
        return roster, crewing.assign(roster.shifts, week, settings, lacks_previous=lacks_previous)

    staff, rules, seats = crewing.staff, settings.crew, Policy.of(settings).seat_roles
    if rules.goal == "cost":
        return *attempt(StaffGoal()), ()
    if rules.goal == "least_overtime":
        most = staff_hours(staff, rules, week, seats, overtime=math.inf)
        return *attempt(StaffGoal(tuple(most), fewest_hours=True)), ()
    limits, weeks = staff_hours(staff, rules, week, seats, rules.max_overtime_hours), week.days / 7
    crewed, its_excess = None, math.inf  # the last attempt with every seat filled
    for _ in range(_ATTEMPTS):
        roster, crews = attempt(StaffGoal(tuple(limits), best_service=True))
        seat_hours = sum(seat.hours for seat in crews.seats)
        unfilled = sum(gap.seat.hours for gap in crews.open_seats)
        too_much = crews.overtime_hours - rules.max_overtime_hours * weeks
        if not unfilled and too_much <= _ROUNDING * seat_hours:
            return roster, crews, ()
        if crewed and too_much > _WORTH_CUTTING * its_excess:
            break
        if not unfilled:
            crewed, its_excess = (roster, crews), too_much
        used = [
            sum(limit.used(0, seat.hours, [seat.role]) for seat in crews.seats) / weeks
            for limit in limits
        ]
        kept = 1 - (unfilled + max(too_much, 0)) / seat_hours
        limits = [
            replace(limit, hours=math.floor(hours * kept)) if hours else limit
            for limit, hours in zip(limits, used, strict=True)
        ]
    return *(crewed or (roster, crews)), (caution("staff_cannot_crew_any_plan"),)
