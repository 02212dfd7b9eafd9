"""The hours that a staff can give to each kind of seat, before there are shifts."""

from collections import Counter
from statistics import fmean

from planner.crew.inputs.staff import Staff
from planner.crew.problem.availability import Availability
from planner.crew.problem.hours import usual_minutes
from planner.domain.timeline import Week
from planner.roster.limits import StaffHours
from planner.settings.crew import ANY_ROLE, CrewSettings, name_key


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
