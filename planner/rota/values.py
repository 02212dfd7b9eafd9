"""A rota, and the week of shifts that it covers. Times are clock minutes past midnight."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from planner.domain.notice import Notice

DAY = 24 * 60
WEEK = 7 * DAY
RELIEF = "relief"


@dataclass(frozen=True, order=True)
class WeeklyShift:
    """One ambulance's shift in the weekly pattern. Monday is ``weekday`` 0."""

    weekday: int
    start: int
    minutes: int
    name: str
    is_night: bool = False
    pool: str = "all"
    station: str = ""


@dataclass(frozen=True, order=True)
class RotaDuty:
    """A working day: any shift of one name that starts from ``earliest`` to ``latest``.

    ``minutes`` and ``is_night`` are known in a rota that was designed, not in one that was read.
    """

    shift: str
    earliest: int = 0
    latest: int = DAY - 1
    minutes: int = 0
    is_night: bool = False

    def fits(self, shift: str, start: int) -> bool:
        """Say whether a shift of that name and clock time belongs to this duty's family."""
        is_same_name = shift.casefold().split() == self.shift.casefold().split()
        return is_same_name and self.earliest <= start <= self.latest


Days = tuple[RotaDuty | None, ...]  # from a Monday; None is a day off
DutyCounts = Counter[tuple[int, RotaDuty]]  # (weekday, duty) -> how many lines must have it


@dataclass(frozen=True)
class RotaLine:
    """One ambulance's crew for a week. The crew of a relief line takes whatever needs cover."""

    days: Days
    rotation: str = "1"
    pool: str = "all"
    station: str = ""
    is_relief: bool = False

    @property
    def hours(self) -> float:
        return hours_of(self.days)


@dataclass(frozen=True)
class Rota:
    """Lines in order. Each week a crew moves to the next of its rotation, or back to the first."""

    lines: tuple[RotaLine, ...]
    notices: tuple[Notice, ...] = ()

    @property
    def rotations(self) -> dict[str, tuple[RotaLine, ...]]:
        names = dict.fromkeys(line.rotation for line in self.lines)
        return {name: tuple(line for line in self.lines if line.rotation == name) for name in names}


def hours_of(days: Iterable[RotaDuty | None]) -> float:
    """Return the hours worked in some days."""
    return sum(duty.minutes for duty in days if duty) / 60
