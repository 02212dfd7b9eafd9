"""The finished crew roster, with the hours, pay and requests of each person on it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import pandas as pd

from planner.crew.column_generation.model import Pay
from planner.crew.inputs.memory import Edition
from planner.crew.inputs.seats import Seat
from planner.crew.inputs.staff import Staff
from planner.crew.problem.availability import overtime_room, settled_minutes, usual_minutes
from planner.crew.problem.goals import repeats
from planner.crew.problem.slots import merged
from planner.crew.seating import Change
from planner.crew.shortage import Extras, OpenSeat
from planner.crew.solve_week import SolvedWeek
from planner.domain.notice import Notice, note
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.rota import Rota


@dataclass(frozen=True)
class Workload:
    """A row of ``people.csv``: one person's work in all the plan's weeks.

    ``contracted_hours`` and ``max_hours`` are for one week, and ``line`` is the rota line of the
    first. The totals add the remembered weeks. ``left`` is when a leaver went from the staff table.
    """

    person: str
    role: str
    shifts: int
    hours: float
    overtime_hours: float
    pay: float | None
    nights: int
    weekend_shifts: int
    pool: str
    contracted_hours: float | None
    max_hours: float
    requests: int
    requests_refused: tuple[Notice, ...]
    total_shifts: int
    total_hours: float
    total_nights: int
    total_weekend_shifts: int
    idle_hours: float = 0
    station: str = ""
    line: int | None = None
    pay_rate: float | None = None
    left: pd.Timestamp | None = None


@dataclass(frozen=True)
class Absence:
    """A stretch of time in which a person is on leave or unavailable."""

    person: str
    kind: Literal["leave", "unavailable"]
    start: pd.Timestamp
    end: pd.Timestamp


@dataclass(frozen=True)
class CrewRoster:
    """People on seats, verified by the checker.

    ``optimal`` is true if no roster is better on seats and pay. Otherwise ``gap`` is the most by
    which pay could be too high, as a share of it, or None if more than pay might be improved.
    No roster has fewer than ``fewest_open`` open seats.
    ``changes`` is None unless the roster is a re-run of a published one. ``kept`` is the share
    of people's shifts that are those of their line or pattern, or else of the week before.
    """

    seats: tuple[Seat, ...]
    people: tuple[Workload, ...]
    optimal: bool
    gap: float | None
    open_seats: tuple[OpenSeat, ...]
    fewest_open: int
    extras: Extras | None
    changes: tuple[Change, ...] | None
    earlier: tuple[Seat, ...]
    edition: Edition
    currency: str = ""
    notices: tuple[Notice, ...] = ()
    absences: tuple[Absence, ...] = ()
    kept: float | None = None
    rest_of_season: tuple[Seat, ...] = ()
    rota: Rota | None = None

    @property
    def cannot_run(self) -> int:
        """The ambulance shifts that lack someone."""
        return len({(gap.seat.pool, gap.seat.unit, gap.seat.start) for gap in self.open_seats})

    @property
    def revision(self) -> int:
        """How many times the roster has been changed since it was published."""
        return self.edition.revision

    @property
    def idle_hours(self) -> float:
        """The contracted hours that are paid for but not worked."""
        return round(sum(load.idle_hours for load in self.people), 2)

    def seats_of(self, shift: UnitShift) -> list[Seat]:
        """Return an ambulance shift's seats. One that changes hands has a row for each part."""
        seats = self._by_unit.get((shift.pool, shift.unit), [])
        return [seat for seat in seats if shift.start <= seat.start and seat.end <= shift.end]

    def running(self, shifts: Iterable[UnitShift]) -> tuple[UnitShift, ...]:
        """Return the shifts that have a whole crew, off the road for any part that has none."""
        running = []
        for shift in shifts:
            gaps = [(seat.start, seat.end) for seat in self.seats_of(shift) if not seat.person]
            off_road = merged([*shift.off_road, *gaps]) if gaps else shift.off_road
            if shift.span not in off_road:
                running.append(replace(shift, off_road=off_road))
        return tuple(running)

    @cached_property
    def _by_unit(self) -> dict[tuple[str, str], list[Seat]]:
        units: dict[tuple[str, str], list[Seat]] = {}
        for seat in self.seats:
            units.setdefault((seat.pool, seat.unit), []).append(seat)
        return units

    def is_complete(self) -> bool:
        """Say whether every seat is filled."""
        return not self.open_seats

    @property
    def status(self) -> Literal["optimal", "feasible", "short"]:
        return "short" if self.open_seats else "optimal" if self.optimal else "feasible"

    @property
    def pay(self) -> float | None:
        """The pay with overtime, or None if the staff have no pay rates."""
        amounts = [load.pay for load in self.people if load.pay is not None]
        return round(sum(amounts), 2) if amounts else None

    @property
    def overtime_hours(self) -> float:
        return round(sum(load.overtime_hours for load in self.people), 2)


def workload(who: int, weeks: Sequence[SolvedWeek]) -> Workload:
    """Return a person's workload. Contracted hours are settled for each reference period."""
    first = weeks[0].stated.staff[who]
    person, rules, place = first.person, first.rules, first.place
    overtime, idle, balances = 0.0, 0.0, minutes_ahead(who, weeks)
    for start in range(0, len(weeks), rules.reference_weeks):
        period = weeks[start : start + rules.reference_weeks]
        ahead = sum(balances[start : start + rules.reference_weeks])
        if rules.overtime_after_hours is not None:
            overtime += sum(_workweek_overtime(who, week) for week in period)
        elif person.contracted_hours:
            overtime += max(ahead, 0)
        idle += max(-ahead, 0)
    worked = [week.stated.problem.slots[n] for week in weeks for n in week.lines[who]]
    minutes, ever = sum(slot.end - slot.start for slot in worked), [*first.earlier, *worked]
    paid = minutes + idle + rules.overtime_premium * overtime
    requests = [(r, week) for week in weeks for r in week.stated.preferences[who].requests]
    return Workload(
        person=person.name,
        role=person.role,
        shifts=len(worked),
        hours=round(minutes / 60, 2),
        overtime_hours=round(overtime / 60, 2),
        pay=None if person.pay_rate is None else round(person.pay_rate * paid / 60, 2),
        nights=sum(slot.night for slot in worked),
        weekend_shifts=sum(slot.weekend is not None for slot in worked),
        pool=person.pool,
        contracted_hours=person.contracted_hours,
        max_hours=round(usual_minutes(first) / 60, 2),
        requests=len(requests),
        requests_refused=tuple(
            note(
                "request_refused",
                kind=request.kind,
                entry=request.entry,
                day=request.day,
                week=week.stated.staff[who].week.first_day if len(weeks) > 1 else None,
            )
            for request, week in requests
            if not request.is_granted(week.lines[who])
        ),
        total_shifts=len(ever),
        total_hours=round(sum(slot.end - slot.start for slot in ever) / 60, 2),
        total_nights=sum(slot.night for slot in ever),
        total_weekend_shifts=sum(slot.weekend is not None for slot in ever),
        idle_hours=round(idle / 60, 2),
        station=person.station,
        line=place.number_on(first.week.first_day) if place else None,
        pay_rate=person.pay_rate,
        left=person.left,
    )


def minutes_ahead(who: int, weeks: Sequence[SolvedWeek]) -> list[float]:
    """Return the minutes beyond a person's contract that are settled in each of some weeks.

    For a first workweek whose start is unknown, they count as having worked the most that any of
    these weeks puts into its next workweek. A single week is thus taken to repeat.
    """
    stand_in = max((sum(w.stated.problem.later_of(w.lines[who])) for w in weeks), default=0)
    return [
        settled_minutes(member, [member.slots[n] for n in week.lines[who]], stand_in)
        for week in weeks
        for member in [week.stated.staff[who]]
    ]


def share_kept(weeks: Sequence[SolvedWeek]) -> float | None:
    """Return the share of people's shifts that were to be expected, if that can be known.

    Those are the shifts of their pattern or rota line or, for people with neither, the same shifts
    as a week before. Relief work under a rota is left out.
    """
    kept = []
    for week in weeks:
        staff = week.stated.staff
        has_rota = any(member.place for member in staff)
        knows_last_week = any(slot.day >= -7 for member in staff for slot in member.earlier[-1:])
        if not (knows_last_week or has_rota or all(member.person.pattern for member in staff)):
            continue  # a few people's patterns say nothing of the roster as a whole
        for member, line in zip(staff, week.lines, strict=True):
            last_week = [slot for slot in member.earlier if slot.day >= -7]
            for n, slot in ((n, member.slots[n]) for n in line):
                if member.place or member.person.pattern:
                    kept += [] if member.is_relief(slot.day) else [n in member.own]
                elif not has_rota:
                    kept.append(any(repeats(slot, earlier) for earlier in last_week))
    return round(sum(kept) / len(kept), 4) if kept else None


def absences(staff: Staff, week: Week) -> Iterator[Absence]:
    opens, closes = week.start, week.end
    for person in staff.people:
        for entry in (*person.leave, *person.away):
            for start, end in () if entry.names_shifts else entry.spans(week):
                if start < closes and opens < end:
                    on_leave = entry in person.leave
                    yield Absence(person.name, "leave" if on_leave else "unavailable", start, end)


def _workweek_overtime(who: int, week: SolvedWeek) -> float:
    problem, line = week.stated.problem, week.lines[who]
    member = week.stated.staff[who]
    terms = Pay(workweeks=overtime_room(member, member.earlier))
    return terms.overtime(problem.minutes_of(line), problem.later_of(line))
