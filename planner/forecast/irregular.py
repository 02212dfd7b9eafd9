"""What a smooth weekly shape cannot hold: closed hours, new opening hours and one-off surges.

New opening hours are found by binary segmentation, with the likelihood ratio of two multinomial
shapes against one. Surges are winsorized against a leave-one-out mean of like hours and days.
"""

import numpy as np
from scipy.special import xlogy

from planner.arrays import Floats, Ints
from planner.forecast.history import History, sums

_CLOSED_JOBS = 14  # a stretch is closed if it has no job where an even spread would put this many
_CLOSED_HOURS = 3  # fewer may be a clock change, or a lapse in the log
_NEW_SHAPE_SHARE = 0.2  # of the jobs must have moved to other hours
_NEW_SHAPE_DEVIANCE = 100  # far beyond chance, which gives about 15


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
    deviance = 2 * (_fit(before) + _fit(after) - _fit(weeks.sum(axis=0)))
    best = int(deviance.argmax())
    old, new = ((jobs + 0.1) / (jobs + 0.1).sum() for jobs in (before[best], after[best]))
    lasting = np.mean(weeks[best + 2 :] @ np.log(new / old) > 0) > 0.8
    moved = np.abs(new - old).sum() / 2 > _NEW_SHAPE_SHARE
    return best + 2 if lasting and moved and deviance[best] > _NEW_SHAPE_DEVIANCE else None


def _fit(jobs: Floats) -> Floats:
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
