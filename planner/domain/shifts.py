"""Shifts, and the rosters that are made of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from planner.domain.timeline import HOUR

Span = tuple[pd.Timestamp, pd.Timestamp]


class Slot(NamedTuple):
    """What makes a shift the same from week to week. ``clock`` is in minutes past midnight."""

    weekday: int
    shift: str
    clock: int


@dataclass(frozen=True)
class UnitShift:
    """One ambulance on one shift.

    ``shift`` is the shift type's name. ``off_road`` holds the vehicle check and the meal break,
    which are paid for but answer no calls. ``station`` is empty unless stations are planned.
    """

    pool: str
    unit: str
    shift: str
    start: pd.Timestamp
    end: pd.Timestamp
    cost: float = 0.0
    off_road: tuple[Span, ...] = ()
    station: str = ""

    @property
    def hours(self) -> float:
        """Real hours on duty, which a clock change can make one more or fewer."""
        return float((self.end - self.start) / HOUR)

    @property
    def span(self) -> Span:
        return self.start, self.end

    @property
    def slot(self) -> Slot:
        return Slot(self.start.weekday(), self.shift, 60 * self.start.hour + self.start.minute)


@dataclass(frozen=True)
class Roster:
    """One pool's shifts, and the rule by which dispatchers use them.

    Attributes
    ----------
    reserves
        By priority: its calls are sent only while more than this many ambulances are free. If
        empty, those of the settings hold.
    carried
        The shifts of the week before a forecast. With None, its first week follows itself.
    """

    shifts: tuple[UnitShift, ...]
    reserves: tuple[int, ...] = ()
    carried: tuple[UnitShift, ...] | None = None


def unit_hours(shifts: Iterable[UnitShift]) -> float:
    """Return the shifts' hours together, as summaries give them."""
    return round(sum(shift.hours for shift in shifts), 4)


def costs(shifts: Iterable[UnitShift], attentions: float = 0) -> dict[str, float]:
    """Return the cost of the ``shifts``, of the ``attentions`` and their ``total``, to the cent."""
    standing, attentions = round(sum(shift.cost for shift in shifts), 2), round(attentions, 2)
    return {"shifts": standing, "attentions": attentions, "total": round(standing + attentions, 2)}
