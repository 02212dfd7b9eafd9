"""The roster by unit and by person, as the report and the workbook both show it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from planner.crew.seats import Seat
from planner.results.plan import PlanResult
from planner.roster.shifts import UnitShift
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE
from planner.timeline import Week


@dataclass(frozen=True)
class Duty(UnitShift):
    """A shift with its crew. ``seats`` are roles and people; an open seat has no person."""

    seats: tuple[tuple[str, str], ...] = ()
    is_carried: bool = False  # from the week before

    @property
    def has_open_seat(self) -> bool:
        return not self.is_carried and not all(person for _, person in self.seats)

    @property
    def look(self) -> str:
        """What its colour shows: the part of the day that it starts in, unless it is special."""
        if self.is_carried:
            return "carried"
        if self.has_open_seat:
            return "open"
        hour = self.start.hour
        return "morning" if 4 <= hour < 12 else "afternoon" if 12 <= hour < 18 else "night"

    @property
    def crew(self) -> list[str]:
        return [
            person or ("OPEN SEAT" if role == ANY_ROLE else f"OPEN SEAT: {role}")
            for role, person in self.seats
        ]


@dataclass(frozen=True)
class Line:
    """The duties of one unit or person in order. ``group`` is the unit's pool or person's role."""

    name: str
    group: str
    duties: list[Duty]

    @property
    def hours(self) -> float:
        return sum(duty.hours for duty in self.duties if not duty.is_carried)


def duties_of(plan: PlanResult) -> list[Duty]:
    """Return the plan's duties, and last week's that run into it, in order of start."""
    opening = plan.week.start

    def key_of(shift: UnitShift | Seat) -> tuple[object, ...]:
        # Pools may number their units alike, and last week's may have been renamed since.
        return shift.unit, shift.start, shift.end, shift.pool if shift.start >= opening else None

    shifts, seats = {}, defaultdict(list)
    for seat in (*plan.crews.earlier, *plan.crews.seats) if plan.crews else ():
        if seat.end > opening:
            # A bare roster knows last week's shifts only by the people still on them.
            shifts[key_of(seat)] = UnitShift(seat.pool, seat.unit, seat.shift, seat.start, seat.end)
            seats[key_of(seat)].append((seat.role, seat.person))
    shifts |= {key_of(shift): shift for shift in (*plan.carried, *plan.shifts)}
    duties = (
        Duty(**vars(shift), seats=tuple(seats[key]), is_carried=shift.start < opening)
        for key, shift in shifts.items()
    )
    return sorted(duties, key=lambda duty: duty.start)


def by_unit(duties: list[Duty]) -> list[Line]:
    """Return a line for each unit. One that serves several pools belongs to none."""
    units = defaultdict(list)
    for duty in duties:
        units[duty.unit].append(duty)
    lines = []
    for unit in sorted(units, key=_as_read):
        pools = {duty.pool for duty in units[unit]} - {WHOLE_FLEET}
        lines.append(Line(unit, "shared" if len(pools) > 1 else "".join(pools), units[unit]))
    return sorted(lines, key=lambda line: _as_read(line.group))


def by_person(plan: PlanResult, duties: list[Duty]) -> list[Line]:
    """Return a line for everyone on the staff, role by role; none if the plan has no crews."""
    if not plan.crews:
        return []
    worked = defaultdict(list)
    for duty in duties:
        for _, person in duty.seats:
            worked[person].append(duty)
    people = plan.crews.people
    roles = list(dict.fromkeys(row.role for row in people))
    lines = [Line(row.person, row.role, worked[row.person]) for row in people]
    return sorted(lines, key=lambda line: (roles.index(line.group), _as_read(line.name)))


def weeks_of(week: Week) -> list[Week]:
    """Split a table of requirements' days into sevens."""
    firsts = range(0, week.days, 7)
    return [Week(week.day(day), week.zone, min(7, week.days - day)) for day in firsts]


def during(lines: Sequence[Line], part: Week) -> list[Line]:
    """Keep the duties that touch ``part``; those begun before it count as carried in."""
    start, end = part.start, part.end

    def kept(duties: list[Duty]) -> list[Duty]:
        touching = (duty for duty in duties if duty.end > start and duty.start < end)
        return [replace(duty, is_carried=True) if duty.start < start else duty for duty in touching]

    return [replace(line, duties=kept(line.duties)) for line in lines]


def _as_read(name: str) -> str:
    """Sort A9 before A10, whatever the case."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())
