"""How good a forecast was, and the industry's usual forecast to compare it with."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy

from planner.arrays import Floats
from planner.calls.demand import Demand
from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.errors import InputError
from planner.forecast.counts import cdf
from planner.forecast.values import Forecast

LEAST_EXPECTED = 0.01  # jobs an hour: a fifth of what one job in 20 weeks would suggest


def weekly_mean(demand: Demand, week: Week, weeks: int = 20) -> Floats:
    """Return the mean of each hour of the week over the last ``weeks`` logged before ``week``.

    An hour of the week that the log never shows takes the mean of that hour of the day.
    """
    jobs = demand.hours["jobs"]
    jobs = jobs[jobs.index < week.start].dropna()
    if jobs.empty:
        raise InputError(f"The log shows no whole hour before {week.first_day}. Plan a later week.")
    clock = jobs.index.tz_localize(None)
    jobs = jobs[clock > clock[-1] - pd.Timedelta(weeks=weeks)]
    past, coming = _hour_of_week(jobs.index), _hour_of_week(week.hour_starts(LOOKAHEAD_HOURS))
    weekly = jobs.groupby(past).mean().reindex(coming).to_numpy()
    daily = jobs.groupby(past % 24).mean().reindex(coming % 24).fillna(jobs.mean()).to_numpy()
    return np.where(np.isnan(weekly), daily, weekly)


def poisson_deviance(actual: ArrayLike, expected: ArrayLike) -> float:
    """Return the mean Poisson deviance over the hours of ``actual`` that are not NaN.

    ``expected`` may run on for longer. A job in an hour that expected none would score infinity,
    so such an hour is taken to have expected at least `LEAST_EXPECTED`.
    """
    jobs = np.asarray(actual, dtype=float)
    known = ~np.isnan(jobs)
    jobs, mean = jobs[known], np.asarray(expected, dtype=float)[: len(known)][known]
    mean = np.where(jobs > 0, np.maximum(mean, LEAST_EXPECTED), mean)
    deviance = 2 * (xlogy(jobs, jobs) - xlogy(jobs, mean) - jobs + mean)
    return float(deviance.mean()) if known.any() else math.nan


def interval_coverage(
    forecast: Forecast, actual: ArrayLike, low: float = 0.1, high: float = 0.9
) -> float:
    """Return the share of hours between two quantiles: ``high - low`` if they are calibrated.

    A whole-number count spans a range of probability, and counts for the part of that range which
    lies inside (the non-randomized probability integral transform of Czado, Gneiting and Held,
    Biometrics 65, 2009). NaN hours are left out.
    """
    jobs = np.asarray(actual, dtype=float)
    known = np.flatnonzero(~np.isnan(jobs))
    if not len(known):
        return math.nan
    mean, variance = forecast.calls[known], forecast.count_variance[known]
    below, upto = cdf(mean, variance, jobs[known] - 1), cdf(mean, variance, jobs[known])
    inside = np.clip(upto, low, high) - np.clip(below, low, high)
    spans = upto > below  # a count too unlikely to span anything is a point, at 0 or 1
    share = np.divide(inside, upto - below, out=1.0 * ((low <= upto) & (upto <= high)), where=spans)
    return float(share.mean())


def _hour_of_week(hours: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(hours.day_of_week * 24 + hours.hour)
