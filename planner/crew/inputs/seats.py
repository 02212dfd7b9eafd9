"""The seats on ambulance shifts, each a row of ``crew.csv``, and the settings that make them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from planner.domain.notice import Notice, caution
from planner.domain.shifts import Span, UnitShift
from planner.domain.timeline import HOUR, Week, spoken
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.crew import ANY_ROLE, CrewSettings, name_key
from planner.tables import read_table

SEAT_COLUMNS = ("pool", "unit", "start", "end", "role", "person", "shift")
DEFAULT_CREW = (ANY_ROLE, ANY_ROLE)


@dataclass(frozen=True)
class PoolPolicy:
    """Each shift type's seats, the night in minutes on the clock, and the weekend's days."""

    crews: Mapping[str, tuple[str, ...]]
    night: tuple[int, int]
    weekend: tuple[int, ...]

    @classmethod
    def of(cls, settings: Settings) -> "PoolPolicy":
        crews = {name_key(kind.label): kind.crew for kind in settings.shift}
        return cls(crews, settings.cost.night, settings.cost.weekend)


@dataclass(frozen=True)
class Policy:
    """The ``[crew]`` rules, and what each pool's shifts ask for. Names are as they are compared."""

    rules: CrewSettings
    zone: str | None
    day_first: bool | None
    general: PoolPolicy
    pools: Mapping[str, PoolPolicy]

    @classmethod
    def of(cls, settings: Settings) -> "Policy":
        rules = settings.crew
        day_first = settings.log.day_first if rules.day_first is None else rules.day_first
        pools = {name_key(p.name): PoolPolicy.of(settings.for_pool(p.name)) for p in settings.pool}
        return cls(rules, settings.timezone, day_first, PoolPolicy.of(settings), pools)

    def pool(self, name: str) -> PoolPolicy:
        return self.pools.get(name_key(name), self.general)

    def crew_of(self, pool: str, shift: str) -> tuple[str, ...] | None:
        """Return the roles that a shift type needs, or None if the settings do not have it."""
        return self.pool(pool).crews.get(name_key(shift))

    @property
    def seat_roles(self) -> set[str]:
        """The roles that any shift type asks for."""
        menus = (self.general, *self.pools.values())
        return {name_key(role) for menu in menus for crew in menu.crews.values() for role in crew}

    @property
    def shift_names(self) -> list[str]:
        """The shift types of every pool."""
        menus = (self.general, *self.pools.values())
        return list(dict.fromkeys(name for menu in menus for name in menu.crews))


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

    @property
    def mention(self) -> dict[str, Any]:
        """What a notice holds to name the seat."""
        return {"start": self.start, "shift": self.shift, "unit": self.unit}

    def __str__(self) -> str:
        where = " ".join(word for word in (self.shift, self.unit and f"on {self.unit}") if word)
        return f"{spoken(self.start)} {where}".strip()


def empty_seats(shifts: Sequence[UnitShift], policy: Policy) -> tuple[list[Seat], list[Notice]]:
    """Return every seat of the shifts, in order of start, and notices of unknown shift types."""
    crews = {key: policy.crew_of(*key) for key in sorted({(s.pool, s.shift) for s in shifts})}
    notices = [
        caution("shift_without_crew_setting", shift=name, shifts=list(policy.pool(pool).crews))
        for (pool, name), crew in crews.items()
        if crew is None
    ]
    seats = [
        Seat(shift.pool, shift.unit, shift.start, shift.end, role, "", shift.shift, shift.station)
        for shift in sorted(shifts, key=lambda shift: (shift.start, shift.pool))
        for role in crews[shift.pool, shift.shift] or DEFAULT_CREW
    ]
    return seats, list(dict.fromkeys(notices))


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


def read_seats(path: Path, policy: Policy) -> tuple[list[Seat], list[Notice]]:
    """Read a ``crew.csv``, edited or not; return its seats and the reader's notices."""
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
    return [Seat(*row) for row in rows], list(table.notices)
