"""A pool's past laid out as days by hours of the wall clock.

It also finds what a smooth weekly shape cannot hold: closed hours, new opening hours and one-off
surges. New opening hours are found by binary segmentation, with the likelihood ratio of two
multinomial shapes against one. Surges are winsorized against a leave-one-out mean of like hours
and days.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy

from planner.arrays import Floats, Ints
from planner.calls.demand import Demand
from planner.domain.timeline import Week

YEAR_DAYS = 365.25
MEMORY_DAYS = 6 * 365  # older calls say nothing more about next week

_CLOSED_JOBS = 14  # a stretch is closed if it has no job where an even spread would put this many
_CLOSED_HOURS = 3  # fewer may be a clock change, or a lapse in the log
_NEW_SHAPE_SHARE = 0.2  # of the jobs must have moved to other hours
_NEW_SHAPE_DEVIANCE = 100  # far beyond chance, which gives about 15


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
        cells = _cells(pd.DatetimeIndex(jobs.index), first_day)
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

    def date(self, day: int) -> dt.date:
        return self.first_day + dt.timedelta(day)

    def cells(self, hours: pd.DatetimeIndex) -> Ints:
        """Return where the ``hours`` lie in the flattened table."""
        return _cells(hours, self.first_day)

    def before(self, cell: int) -> "History":
        """Return the history as it was known at the start of a cell of the flattened table."""
        known = (np.arange(self.jobs.size) < cell).reshape(-1, 24)
        return replace(self, jobs=self.jobs * known, seen=self.seen * known)

    def since(self, day: int) -> "History":
        """Return the history from a day on."""
        return History(self.date(day), self.jobs[day:], self.seen[day:], self.jobs_together, True)

    def recency(self, half_life_days: float) -> Floats:
        """Return a column of weights that halve with age, from 1 on the last day seen."""
        age = np.maximum(self.days - 1 - np.arange(len(self.jobs)), 0)
        return 0.5 ** (age[:, None] / half_life_days)


def hours_before(demand: Demand, week: Week) -> pd.DataFrame:
    """Return the hours that a forecast for ``week`` may learn from."""
    hours = demand.hours
    if (pd.DatetimeIndex(hours.index).tz is None) != (week.zone is None):
        raise ValueError("the week and the demand must both have a time zone, or neither")
    if week.zone:
        hours = hours.tz_convert(week.zone)
    return hours[hours.index < week.start]


def hour_of_week(hours: pd.Index) -> Ints:
    """Return the hour of the week of each instant, from 0 at the start of Monday."""
    instants = pd.DatetimeIndex(hours)
    return np.asarray(instants.day_of_week * 24 + instants.hour)


def ages(hours: pd.Index, jobs: Floats, enough: float) -> tuple[Floats, float]:
    """Return each hour's age in days, and how far to look back to find ``enough`` of ``jobs``."""
    age = np.asarray((hours[-1] - hours) / pd.Timedelta(days=1))
    return age, age[np.flatnonzero(jobs[::-1].cumsum()[::-1] >= enough).max(initial=0)]


def _cells(hours: pd.DatetimeIndex, first_day: dt.date) -> Ints:
    clock = hours.tz_localize(None).to_numpy().astype("datetime64[h]")
    return (clock - np.datetime64(first_day, "h")).astype(np.int64)


def sums(groups: ArrayLike, values: ArrayLike, size: int = 0) -> Floats:
    """Add up the values of each group: `numpy.bincount`, which is typed as whole numbers."""
    return np.asarray(np.bincount(np.asarray(groups), np.asarray(values), size), dtype=float)


def open_hours(history: History) -> Floats:
    """Return a factor for each hour of the week: 1, or next to nothing if it never has jobs."""
    cells = history.hour_of_week.ravel()
    jobs = sums(cells, history.jobs.ravel(), 168) / history.jobs_together
    seen = sums(cells, history.seen.ravel(), 168)
    if not jobs.any():
        return np.ones(168)
    daily = np.tile(_closed(jobs.reshape(7, 24).sum(axis=0), seen.reshape(7, 24).sum(axis=0)), 7)
    return np.minimum(daily, _closed(jobs, seen * daily))


def _closed(jobs: Floats, seen: Floats) -> Floats:
    stretch = np.cumsum(jobs > 0) % np.count_nonzero(jobs)  # the last joins the first
    hours = sums(stretch, seen * (jobs == 0))[stretch]
    missing = hours * jobs.sum() / seen.sum()
    closed = (jobs == 0) & (missing >= _CLOSED_JOBS) & (hours >= _CLOSED_HOURS)
    return np.where(closed, 0.25 / (missing + 0.25), 1.0)


def new_shape_day(history: History) -> int | None:
    """Return the day from which jobs have come at quite other times than before, if any.

    Weeks are compared by their shares of jobs in each three hours of weekdays and of weekends.
    The change must have lasted two weeks, and nearly every week since must show it.
    """
    weeks = history.days // 7
    first = history.days - 7 * weeks
    hour = history.hour_of_week[first : history.days]
    cells = (np.arange(7 * weeks) // 7 * 16)[:, None] + (hour >= 120) * 8 + hour % 24 // 3
    jobs, seen = (
        sums(cells.ravel(), values[first : history.days].ravel(), 16 * weeks).reshape(-1, 16)
        for values in (history.jobs / history.jobs_together, history.seen)
    )
    usable = np.flatnonzero((seen.sum(axis=1) >= 160) & jobs.any(axis=1))
    start = 0
    while (split := _split(jobs[usable[start:]])) is not None:
        start += split
    return first + 7 * int(usable[start]) if start else None


def _split(weeks: Floats) -> int | None:
    if len(weeks) < 4:
        return None
    before = weeks.cumsum(axis=0)[1:-2]
    after = weeks.sum(axis=0) - before
    deviance = 2 * (
        _log_likelihood(before) + _log_likelihood(after) - _log_likelihood(weeks.sum(axis=0))
    )
    best = int(deviance.argmax())
    old, new = ((jobs + 0.1) / (jobs + 0.1).sum() for jobs in (before[best], after[best]))
    lasting = np.mean(weeks[best + 2 :] @ np.log(new / old) > 0) > 0.8
    moved = np.abs(new - old).sum() / 2 > _NEW_SHAPE_SHARE
    return best + 2 if lasting and moved and deviance[best] > _NEW_SHAPE_DEVIANCE else None


def _log_likelihood(jobs: Floats) -> Floats:
    """Return the multinomial log-likelihood of each row at its own shares."""
    return xlogy(jobs, jobs / jobs.sum(axis=-1, keepdims=True)).sum(axis=-1)


def without_surges(history: History, expected: Floats) -> Floats:
    """Return the jobs, with the hours and days cut back that stand far above others like them."""
    jobs, hour, together = history.jobs, history.hour_of_week, history.jobs_together
    usual = np.maximum(_from_others(jobs, expected, hour), _from_others(jobs, expected, hour % 24))
    # Each limit is what a real effect could add, and then several standard deviations of a count.
    cut = np.minimum(jobs, 1.5 * usual + 5 * np.sqrt(usual * together) + 4 * together)
    days, due = cut.sum(axis=1), expected.sum(axis=1)
    usual = np.maximum(_from_others(days, due, hour[:, 0]), due)
    most = 1.1 * usual + 3 * np.sqrt(usual * together) + 4 * together
    return cut * (most / np.maximum(days, most))[:, None]


def _from_others(jobs: Floats, expected: Floats, kinds: Ints) -> Floats:
    """Return what each cell would hold if it were like the others of its kind."""
    others = sums(kinds.ravel(), jobs.ravel())[kinds] - jobs
    due = sums(kinds.ravel(), expected.ravel())[kinds] - expected
    return expected * np.maximum(others, 0) / np.maximum(due, 1e-6)
