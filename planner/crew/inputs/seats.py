"""A seat on an ambulance shift: one row of ``crew.csv``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from planner.crew.inputs.policy import Policy
from planner.domain.shifts import Span, UnitShift
from planner.domain.timeline import HOUR, Week, spoken
from planner.errors import suggestion
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE, name_key
from planner.tables import read_table

SEAT_COLUMNS = ("pool", "unit", "start", "end", "role", "person", "shift")
DEFAULT_CREW = (ANY_ROLE, ANY_ROLE)


@dataclass(frozen=True)
class Seat:
    """``role`` is the least that the seat needs, and ``person`` is empty while it is open."""

    pool: str
    unit: str
    start: pd.Timestamp
    end: pd.Timestamp
    role: str
    person: str = ""
    shift: str = ""
    station: str = ""

    @property
    def hours(self) -> float:
        return float((self.end - self.start) / HOUR)

    def __str__(self) -> str:
        where = " ".join(word for word in (self.shift, self.unit and f"on {self.unit}") if word)
        return f"{spoken(self.start)} {where}".strip()


def empty_seats(shifts: Sequence[UnitShift], policy: Policy) -> tuple[list[Seat], list[str]]:
    """Return every seat of the shifts, in order of start, and warnings of unknown shift types."""
    crews = {key: policy.crew_of(*key) for key in sorted({(s.pool, s.shift) for s in shifts})}
    warnings = [
        f'The settings have no shift called "{name}", so its crew is two people of any role. '
        "To choose the roles, add a [[shift]] with this name and a crew."
        + suggestion(name, policy.pool(pool).crews)
        for (pool, name), crew in crews.items()
        if crew is None
    ]
    seats = [
        Seat(shift.pool, shift.unit, shift.start, shift.end, role, "", shift.shift, shift.station)
        for shift in sorted(shifts, key=lambda shift: (shift.start, shift.pool))
        for role in crews[shift.pool, shift.shift] or DEFAULT_CREW
    ]
    return seats, list(dict.fromkeys(warnings))


def by_person(seats: Iterable[Seat]) -> dict[str, list[Seat]]:
    """Return each person's seats in order, under their name as it is compared."""
    found: dict[str, list[Seat]] = {}
    for seat in sorted((seat for seat in seats if seat.person), key=lambda seat: seat.start):
        found.setdefault(name_key(seat.person), []).append(seat)
    return found


def crews_of(seats: Iterable[Seat]) -> list[list[Seat]]:
    """Return the rows of each ambulance shift, in order: those of a unit that overlap in time."""
    crews, latest = list[list[Seat]](), dict[tuple[str, str, str], list[Seat]]()
    for seat in sorted(seats, key=lambda seat: seat.start):
        crew = latest.get(unit := (seat.pool, seat.unit, seat.shift), [])
        if not any(seat.start < other.end for other in crew):
            crews.append(crew := [])
            latest[unit] = crew
        crew.append(seat)
    return crews


def span_of(seats: Sequence[Seat]) -> Span:
    return min(seat.start for seat in seats), max(seat.end for seat in seats)


def starting_in(seats: Iterable[Seat], week: Week) -> tuple[Seat, ...]:
    start, end = week.start, week.end
    return tuple(seat for seat in seats if start <= seat.start < end)


def read_seats(path: Path, policy: Policy) -> tuple[list[Seat], list[str]]:
    """Read a ``crew.csv``, which may have been edited; return its seats and the reader's notes."""
    spellings = {"person": ["name", "employee"], "unit": ["ambulance", "vehicle"]}
    columns = {column: spellings.get(column, []) for column in (*SEAT_COLUMNS, "station")}
    table = read_table(path, columns=columns, required=["start", "end", "person"])
    zone, day_first = policy.zone, policy.day_first
    starts, ends = (table.times(column, zone, day_first=day_first) for column in ("start", "end"))
    for row, hours in enumerate((ends - starts) / HOUR):
        if not 0 < hours <= 72:
            raise table.error(row, "end", "a shift must end after its start, within three days")
    rows = zip(
        (pool or WHOLE_FLEET for pool in table.text("pool")),
        table.text("unit"),
        starts,
        ends,
        (role or ANY_ROLE for role in table.text("role")),
        table.text("person"),
        table.text("shift"),
        table.text("station"),
        strict=True,
    )
    return [Seat(*row) for row in rows], list(table.notes)
