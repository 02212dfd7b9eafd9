"""A pool's past laid out as days by hours of the wall clock."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from planner.arrays import Floats, Ints
from planner.calls.demand import Demand
from planner.domain.timeline import Week

YEAR_DAYS = 365.25
MEMORY_DAYS = 6 * 365  # older calls say nothing more about next week


@dataclass(frozen=True)
class History:
    """Jobs by day and clock hour, from the first day logged to the last day to be forecast.

    Attributes
    ----------
    jobs
        A row of 24 for each day; 0 where nothing was seen.
    seen
        How many real hours the log shows in each cell: 0 in a gap and in the future, and 2 in the
        hour that the clocks repeat.
    restarted
        Whether earlier days were left out, because their jobs came at quite other times.
    """

    first_day: dt.date
    jobs: Floats
    seen: Floats
    jobs_together: float = 1.0
    restarted: bool = False

    @classmethod
    def of(cls, jobs: pd.Series, last_day: dt.date, jobs_together: float = 1.0) -> "History":
        """Lay out hourly counts, of which at least one is not NaN, with room up to ``last_day``."""
        jobs = jobs.dropna()
        first_day = max(jobs.index[0].date(), jobs.index[-1].date() - dt.timedelta(MEMORY_DAYS))
        cells = _cells(jobs.index, first_day)
        kept, size = cells >= 0, ((last_day - first_day).days + 1) * 24
        counts = sums(cells[kept], jobs.to_numpy(float)[kept], size)
        seen = np.bincount(cells[kept], minlength=size).astype(float)
        return cls(first_day, counts.reshape(-1, 24), seen.reshape(-1, 24), jobs_together)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first_day, periods=len(self.jobs))

    @property
    def hour_of_week(self) -> Ints:
        """Each cell's hour of the week, from 0 at the start of Monday."""
        hours = np.arange(self.jobs.size) + 24 * self.first_day.weekday()
        return (hours % 168).reshape(-1, 24)

    @property
    def days(self) -> int:
        """The number of days up to the last one of which the log shows any part."""
        return int(np.flatnonzero(self.seen.any(axis=1)).max(initial=-1)) + 1

    def cells(self, hours: pd.DatetimeIndex) -> Ints:
        """Return where the ``hours`` lie in the flattened table."""
        return _cells(hours, self.first_day)

    def before(self, cell: int) -> "History":
        """Return the history as it was known at the start of a cell of the flattened table."""
        known = (np.arange(self.jobs.size) < cell).reshape(-1, 24)
        return replace(self, jobs=self.jobs * known, seen=self.seen * known)

    def since(self, day: int) -> "History":
        """Return the history from a day on."""
        first_day = self.first_day + dt.timedelta(day)
        return History(first_day, self.jobs[day:], self.seen[day:], self.jobs_together, True)

    def recency(self, half_life_days: float) -> Floats:
        """Return a column of weights that halve with age, from 1 on the last day seen."""
        age = np.maximum(self.days - 1 - np.arange(len(self.jobs)), 0)
        return 0.5 ** (age[:, None] / half_life_days)


def hours_before(demand: Demand, week: Week) -> pd.DataFrame:
    """Return the hours that a forecast for ``week`` may learn from."""
    hours = demand.hours
    if (hours.index.tz is None) != (week.zone is None):
        raise ValueError("the week and the demand must both have a time zone, or neither")
    if week.zone:
        hours = hours.tz_convert(week.zone)
    return hours[hours.index < week.start]


def _cells(hours: pd.DatetimeIndex, first_day: dt.date) -> Ints:
    clock = hours.tz_localize(None).to_numpy().astype("datetime64[h]")
    return (clock - np.datetime64(first_day, "h")).astype(np.int64)


def sums(groups: ArrayLike, values: ArrayLike, size: int = 0) -> Floats:
    """Add up the values of each group: `numpy.bincount`, which is typed as whole numbers."""
    return np.asarray(np.bincount(np.asarray(groups), np.asarray(values), size), dtype=float)
