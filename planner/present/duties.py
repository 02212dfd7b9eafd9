"""The roster by unit, by person and as a weekly pattern, for the report and the workbook."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planner.crew import Seat
from planner.domain.shifts import Span, UnitShift
from planner.domain.timeline import Week
from planner.present import words
from planner.results.plan import PlanResult
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE


@dataclass(frozen=True)
class CrewedShift(UnitShift):
    """A shift with its crew. An open seat has no person."""

    seats: tuple[Seat, ...] = ()
    is_carried: bool = False  # from the week before

    def carried_into(self, start: pd.Timestamp) -> "CrewedShift":
        """Return the duty as a later week shows it: without the pauses that are over by then."""
        pauses = tuple(span for span in self.off_road if span[1] > start)
        return replace(self, off_road=pauses, is_carried=True)

    @property
    def has_open_seat(self) -> bool:
        return not self.is_carried and not all(seat.person for seat in self.seats)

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
        """Who is on it, with the times of anyone who works only a part."""
        names = []
        for seat in self.seats:
            name = seat.person or (
                "OPEN SEAT" if seat.role == ANY_ROLE else f"OPEN SEAT: {seat.role}"
            )
            if seat.start > self.start:
                name += f" from {seat.start:%H:%M}"
            if seat.end < self.end:
                name += f" until {seat.end:%H:%M}"
            names.append(name)
        return names


@dataclass(frozen=True)
class ShiftRow:
    """The duties of one unit or person in order. ``group`` is where it serves, or their role."""

    name: str
    group: str
    duties: list[CrewedShift]
    leave: tuple[Span, ...] = ()

    @property
    def hours(self) -> float:
        return sum(duty.hours for duty in self.duties if not duty.is_carried)


def duties_of(plan: PlanResult) -> list[CrewedShift]:
    """Return the plan's duties, and last week's that run into it, in order of start."""
    opening, crews = plan.week.start, plan.crews
    duties = [
        CrewedShift(**vars(shift), seats=tuple(crews.seats_of(shift)) if crews else ())
        for shift in plan.shifts
    ]
    # Last week's pools may have been renamed since, and a bare roster knows last week's shifts
    # only by the people still on them.
    carried = {(s.unit, s.end): CrewedShift(**vars(s), is_carried=True) for s in plan.carried}
    for seat in crews.earlier if crews else ():
        if seat.end > opening:
            bare = CrewedShift(
                seat.pool, seat.unit, seat.shift, seat.start, seat.end, is_carried=True
            )
            duty = carried.get((seat.unit, seat.end), bare)
            carried[seat.unit, seat.end] = replace(duty, seats=(*duty.seats, seat))
    return sorted([*carried.values(), *duties], key=lambda duty: duty.start)


def by_unit(duties: list[CrewedShift]) -> list[ShiftRow]:
    """Return a line for each unit, grouped by pool and station."""
    units = defaultdict(list)
    for duty in duties:
        units[duty.unit].append(duty)
    lines = []
    for unit in sorted(units, key=_natural_order):
        pools = {duty.pool for duty in units[unit]} - {WHOLE_FLEET}
        stations = {duty.station for duty in units[unit] if not duty.is_carried} - {""}
        pool = "shared" if len(pools) > 1 else "".join(pools)
        station = "several stations" if len(stations) > 1 else "".join(stations)
        lines.append(ShiftRow(unit, ", ".join(filter(None, (pool, station))), units[unit]))
    return sorted(lines, key=lambda line: _natural_order(line.group))


def by_person(plan: PlanResult, duties: list[CrewedShift]) -> list[ShiftRow]:
    """Return a line for everyone on the staff, role by role; none if the plan has no crews."""
    if not plan.crews:
        return []
    worked, away = defaultdict(list), defaultdict(list)
    for duty in duties:
        for seat in duty.seats:
            pauses = tuple(span for span in duty.off_road if seat.start <= span[0] < seat.end)
            worked[seat.person].append(
                replace(duty, start=seat.start, end=seat.end, off_road=pauses)
            )
    for absence in plan.crews.absences:
        if absence.kind == "leave":
            away[absence.person].append((absence.start, absence.end))
    people = plan.crews.people
    roles = list(dict.fromkeys(row.role for row in people))
    lines = [ShiftRow(p.person, p.role, worked[p.person], tuple(away[p.person])) for p in people]
    return sorted(lines, key=lambda line: (roles.index(line.group), _natural_order(line.name)))


def weeks_of(week: Week) -> list[Week]:
    """Split a plan's days into sevens."""
    firsts = range(0, week.days, 7)
    return [Week(week.day(day), week.zone, min(7, week.days - day)) for day in firsts]


def during(lines: Sequence[ShiftRow], part: Week) -> list[ShiftRow]:
    """Keep the duties that touch ``part``; those begun before it count as carried in."""
    start, end = part.start, part.end

    def kept(duties: list[CrewedShift]) -> list[CrewedShift]:
        touching = (duty for duty in duties if duty.end > start and duty.start < end)
        return [duty.carried_into(start) if duty.start < start else duty for duty in touching]

    return [replace(line, duties=kept(line.duties)) for line in lines]


def _natural_order(name: str) -> str:
    """Sort A9 before A10, whatever the case."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())


def pattern_rows(shifts: Iterable[UnitShift], week: Week) -> tuple[list[str], list[list[str]]]:
    """Return headings, and for each time of shift the ambulances that start it on each weekday."""
    weekdays = [week.day(day) for day in range(7)]
    starts = Counter((shift.pool, _clocks(shift), shift.start.weekday()) for shift in shifts)
    rows = [
        [_of_pool(clocks, pool), *(str(starts[pool, clocks, d.weekday()] or "") for d in weekdays)]
        for pool, clocks in sorted({key[:2] for key in starts})
    ]
    return ["Shift", *(f"{day:%a}" for day in weekdays)], rows


def extra_rows(extras: Iterable[UnitShift]) -> list[tuple[str, str, int]]:
    """Return the date, the time and place, and the ambulances of each extra shift."""
    alike = Counter(
        (s.start.date(), _of_pool(", ".join(filter(None, (_clocks(s), s.station))), s.pool))
        for s in extras
    )
    return [(words.date(day), what, count) for (day, what), count in sorted(alike.items())]


def _clocks(shift: UnitShift) -> str:
    days = (shift.end.tz_localize(None) - shift.start.tz_localize(None)).days
    clocks = f"{shift.start:%H:%M}{words.TO}{shift.end:%H:%M}"
    return f"{clocks} (+{days} d)" if days else clocks


def _of_pool(text: str, pool: str) -> str:
    return text if pool == WHOLE_FLEET else f"{pool}: {text}"
