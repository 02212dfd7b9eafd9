"""What the integer program is asked to cover, and a table of requirements that gives it by hour."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from planner.arrays import Floats, Ints
from planner.domain.notice import Notice, note
from planner.domain.timeline import HOUR, Week, iso
from planner.errors import InputError
from planner.queueing.erlang import MOST_AMBULANCES
from planner.settings import WHOLE_FLEET, Settings
from planner.tables import read_table

# Once this share of a period's avoidable late calls is left, one last step stands for all further
# ambulances: no cheap roster buys them, and each would be a variable.
_NEGLIGIBLE = 1e-3
# A missing ambulance-hour weighs at least this many late calls, so quiet hours are covered too.
_LEAST_PENALTY = 0.01

_COLUMNS = {
    "pool": ["fleet"],
    "start": ["hour", "time", "datetime", "timestamp"],
    "ambulances": ["required", "needed", "units", "vehicles", "count"],
}
_MOST_DAYS = 35


@dataclass(frozen=True)
class Allowance:
    """A limit on one goal's late calls in some periods together.

    ``overshoot`` is by how many the last roster broke it. With a ``weight`` it is no limit, and
    the late calls count that much in the objective instead.
    """

    goal: int
    periods: Ints
    late_calls: float
    overshoot: float = 0
    weight: float = 0


@dataclass(frozen=True)
class Need:
    """One pool's need in each period of its menu.

    Attributes
    ----------
    ambulances
        The fewest on the road, by period.
    late_calls
        ``[goal, period, M]``: the calls that are late with M ambulances. It prices both the
        allowances and, if ``ambulances`` cannot be met, each one that is missing. Without it, every
        missing ambulance-hour counts the same.
    """

    ambulances: Ints
    late_calls: Floats | None = None
    allowances: tuple[Allowance, ...] = ()

    @cached_property
    def marginal_savings(self) -> list[Floats]:
        """By period, ``[k, goal]``: the late calls saved by the k-th ambulance over the need."""
        return [self._savings(period) for period in range(len(self.ambulances))]

    def _savings(self, period: int) -> Floats:
        if self.late_calls is None or not self.allowances:
            return np.zeros((0, 1))
        avoidable = self.late_calls[:, period] - self.late_calls[:, period, -1:]
        late = avoidable[:, self.ambulances[period] :]
        useful = max(int((late > _NEGLIGIBLE * avoidable[:, :1]).any(axis=0).sum()), 1)
        return -np.diff(late[:, :useful], append=0).T

    def shortfall_penalties(self, period: int, hours: float, min_ambulances: int) -> Floats:
        """Return the harm of the first, second, ... missing ambulance; it never falls.

        One that is missing from ``min_ambulances`` outweighs any other.
        """
        needed = self.ambulances[period]
        below_minimum = np.arange(needed)[::-1] < min_ambulances
        if self.late_calls is None:
            return hours * (1 + _NEGLIGIBLE * below_minimum)
        late = self.late_calls[:, period, : needed + 1].sum(axis=0)
        lost = np.maximum(np.maximum.accumulate(np.diff(late[::-1])), _LEAST_PENALTY * hours)
        return lost + below_minimum * (hours + self.late_calls[:, :, 0].sum(axis=0).max())


@dataclass(frozen=True)
class Requirements:
    """Each pool's ambulances in every hour of some whole days."""

    week: Week
    ambulances: dict[str, Ints]
    notices: tuple[Notice, ...]


def read_requirements(path: str | Path, settings: Settings) -> Requirements:
    """Read ``start, ambulances``, with no hour missing between the first and the last."""
    table = read_table(path, _COLUMNS, required=["start", "ambulances"])
    if not len(table):
        raise InputError(f"{path} has no rows. Give a row of start and ambulances for each hour.")
    starts = table.times("start", settings.timezone, day_first=settings.log.day_first)
    needed, first = table.numbers("ambulances"), starts.min().date()
    week = Week(first, settings.timezone, (starts.max().date() - first).days + 1)
    if week.days > _MOST_DAYS:
        problem = f"that is over {_MOST_DAYS} days after the first row's {first}; split the table"
        raise table.error(int(starts.argmax()), "start", problem)
    hours = np.asarray((starts - week.start) / HOUR)
    for row in np.flatnonzero(hours % 1)[:1]:
        raise table.error(row, "start", "each row is one hour and starts on the hour; correct it")
    for row in np.flatnonzero((needed % 1 != 0) | (needed < 0) | (needed > MOST_AMBULANCES))[:1]:
        raise table.error(row, "ambulances", f"write a whole number from 0 to {MOST_AMBULANCES:,}")
    zone_hint = "" if settings.timezone else " If the clocks change then, set timezone."
    rows: dict[str, Ints] = {}
    for row, (pool, hour) in enumerate(zip(table.text("pool"), hours.astype(int), strict=True)):
        own = rows.setdefault(pool or WHOLE_FLEET, np.full(week.hours, -1))
        if own[hour] >= 0:
            problem = f"line {table.lines[own[hour]]} has the same hour; keep one.{zone_hint}"
            raise table.error(row, "start", problem)
        own[hour] = row
    low, high = int(hours.min()), int(hours.max()) + 1
    for pool, own in rows.items():
        for hour in low + np.flatnonzero(own[low:high] < 0)[:1]:
            of_pool = f' of pool "{pool}"' if len(rows) > 1 else ""
            raise InputError(
                f"{path}: the hour {iso(week.instant(60 * hour))}{of_pool} is missing. Add a row "
                f"for it, with 0 if it needs no ambulance.{zone_hint}"
            )
    notices = list(table.notices)
    if unlisted := week.hours - (high - low):
        notices.append(note("requirements_part_days", path=path, hours=unlisted))
    ambulances = {
        pool: np.where(own < 0, 0, needed[own]).astype(np.int64) for pool, own in rows.items()
    }
    return Requirements(week, ambulances, tuple(notices))
