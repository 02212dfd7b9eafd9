"""The caps on vehicles, money and hours, and what the search aims at within them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.settings import Settings

Aim = Literal["cost", "seat_hours", "service"]
CapKey = Literal[
    "vehicles",
    "room",
    "budget",
    "unit_hours",
    "staff_hours",
    "max_per_day",
    "max_per_week",
    "start_times",
]


class CapName(NamedTuple):
    """Which cap is meant. ``whose`` holds the shift type or the roles that it is for, if any."""

    key: CapKey
    most: float
    whose: tuple[str, ...] = ()


@dataclass(frozen=True)
class StaffHours:
    """The ``hours`` a week that people can work in the seats of some ``roles``; None for any."""

    roles: frozenset[str] | None
    hours: float

    def used(self, cost: float, hours: float, seats: Sequence[str]) -> float:
        return hours * sum(self.roles is None or seat.casefold() in self.roles for seat in seats)


@dataclass(frozen=True)
class WeeklyCap:
    """A cap on a week's total, and what a shift's cost, hours and seats use of it."""

    name: CapName
    used: Callable[[float, float, Sequence[str]], float]


@dataclass(frozen=True)
class Limits:
    """What one pool, or all together, may use.

    Attributes
    ----------
    vehicles, room
        The most on duty at once: by the setting, and in the stations.
    budget, unit_hours, staff_hours
        The most in each week.
    per_vehicle
        The weekly price of each vehicle, counted at the busiest moment.
    aim
        Among rosters that keep the promise: the least cost, the fewest of people's hours, or the
        best service that the caps allow.
    seconds
        The safety stop of each call to the solver.
    """

    vehicles: int | None = None
    budget: float | None = None
    unit_hours: float | None = None
    staff_hours: tuple[StaffHours, ...] = ()
    room: int | None = None
    per_vehicle: float = 0
    aim: Aim = "cost"
    seconds: float = 60
    currency: str = ""

    @classmethod
    def of(cls, settings: Settings) -> "Limits":
        """Return the caps in the settings. The price of a vehicle is left to each pool's menu."""
        fleet, cost = settings.fleet, settings.cost
        return cls(
            fleet.vehicles,
            cost.weekly_budget,
            fleet.max_unit_hours,
            seconds=settings.solver.seconds,
            currency=cost.currency,
        )

    @property
    def is_capped(self) -> bool:
        return bool(self.vehicles) or any(self.weekly_caps())

    def lifted(self) -> "Limits":
        return replace(
            self, vehicles=None, budget=None, unit_hours=None, staff_hours=(), aim="cost"
        )

    def caps_on_duty(self) -> Iterator[CapName]:
        if self.vehicles is not None:
            yield CapName("vehicles", self.vehicles)
        if self.room is not None:
            yield CapName("room", self.room)

    def weekly_caps(self) -> Iterator[WeeklyCap]:
        if self.budget is not None:
            yield WeeklyCap(CapName("budget", self.budget), lambda cost, hours, seats: cost)
        if self.unit_hours is not None:
            yield WeeklyCap(CapName("unit_hours", self.unit_hours), lambda _, hours, seats: hours)
        for staff in self.staff_hours:
            roles = tuple(sorted(staff.roles or ()))
            yield WeeklyCap(CapName("staff_hours", staff.hours, roles), staff.used)


def in_week(shifts: Sequence[UnitShift], horizon: Horizon) -> list[UnitShift]:
    """Return the shifts that start in the week, not last week's or next week's."""
    start, end = horizon.week.start, horizon.week.end
    return [shift for shift in shifts if start <= shift.start < end]
