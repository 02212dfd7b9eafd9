"""People against hours, before anyone is given a shift: how many are needed, and what they give."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from statistics import fmean

from planner.crew.inputs.seats import Policy, Seat, empty_seats
from planner.crew.inputs.staff import Staff
from planner.crew.problem.availability import Availability, usual_minutes
from planner.domain.shifts import UnitShift
from planner.domain.timeline import HOUR, Week
from planner.roster.limits import StaffHours
from planner.settings import Settings
from planner.settings.crew import ANY_ROLE, CrewSettings, name_key


def headcount(shifts: Sequence[UnitShift], settings: Settings) -> dict[str, int]:
    """Return the full-time people needed in each role, with ``crew.leave_allowance`` added.

    It is an estimate: the most that the hours, the number of shifts or the busiest moment need.
    """
    by_role: dict[str, list[Seat]] = {}
    for seat in empty_seats(shifts, Policy.of(settings))[0]:
        by_role.setdefault(name_key(seat.role), []).append(seat)
    starts = [shift.start.date() for shift in shifts]
    weeks = (max(starts) - min(starts)).days // 7 + 1 if shifts else 1
    present = 1 - settings.crew.leave_allowance
    return {
        seats[0].role: math.ceil(_at_work(seats, settings.crew, weeks) / present - 1e-9)
        for _, seats in sorted(by_role.items())
    }


def _at_work(seats: Sequence[Seat], rules: CrewSettings, weeks: int) -> float:
    hours_each = min(rules.full_time_hours, rules.max_hours or math.inf)
    shifts_each = 7 * rules.max_shifts_in_a_row / (rules.max_shifts_in_a_row + 1)
    rest = rules.min_rest_hours * HOUR
    comings_and_goings = sorted(
        [(seat.start, 1) for seat in seats] + [(seat.end + rest, -1) for seat in seats]
    )
    return max(
        sum(seat.hours for seat in seats) / hours_each / weeks,
        len(seats) / shifts_each / weeks,
        *accumulate(step for _, step in comings_and_goings),
    )


def staff_hours(
    staff: Staff, rules: CrewSettings, week: Week, seats: set[str], overtime: float
) -> list[StaffHours]:
    """Return limits on the hours of an average week, with up to ``overtime`` hours among all.

    ``seats`` are the roles that shifts may ask for. A set of them can have no more hours than the
    people who may take one of them (Hall's condition); the sets that can bind are each role with
    those ranked above it, and all together. Leave is taken off, but not other restrictions.
    """
    ordinary, extra = dict[str, float](), dict[str, float]()
    weeks = [Week(week.day(day), week.zone) for day in range(0, week.days, 7)]
    for person in staff.people:
        members = [Availability(person, (), each, rules) for each in weeks]
        present, role = fmean(member.share_present for member in members), name_key(person.role)
        most = usual_minutes(members[0]) / 60
        plain = (rules.overtime_after_hours or 0) * 7 / rules.work_period_days
        own = min(plain or person.contracted_hours or most, most)
        ordinary[role] = ordinary.get(role, 0) + own * present
        extra[role] = extra.get(role, 0) + (most - own) * present
    share = min(overtime / max(sum(extra.values()), 1), 1)
    hours = Counter({role: round(ordinary[role] + share * extra[role]) for role in ordinary})
    ranking, limits = [name_key(role) for role in rules.roles], []
    takers = set(hours) if ANY_ROLE in seats else set[str]()
    for seat in sorted(seats - {ANY_ROLE}):
        roles = ranking[: ranking.index(seat) + 1] if seat in ranking else [seat]
        limits.append(StaffHours(frozenset(roles), sum(hours[role] for role in roles)))
        takers.update(roles)
    return [*limits, StaffHours(None, sum(hours[role] for role in takers))]
