"""An hour's count of jobs: its distribution, and how well a forecast foretold those that came.

A count with mean m and variance v > m is negative binomial with p = m / v and n = m p / (1 - p).
One that varies no more than its mean is Poisson. `weekly_mean` is the industry's usual forecast,
to compare ours with.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy
from scipy.stats import nbinom, poisson

from planner.arrays import Floats, Ints
from planner.calls.demand import Demand
from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.errors import InputError
from planner.forecast.history import hour_of_week
from planner.forecast.values import Forecast

_OVERDISPERSED = 1 + 1e-6  # nearer to Poisson than this, n is too large to compute with

LEAST_EXPECTED = 0.01  # jobs an hour: a fifth of what one job in 20 weeks would suggest


def count_quantiles(forecast: Forecast, levels: Sequence[float] | Floats) -> Ints:
    """Return, for each level and each hour (lookahead too), the least count that reaches it."""
    return quantiles(forecast.calls, forecast.count_variance, levels)


def cdf(mean: Floats, variance: Floats, counts: Floats) -> Floats:
    """Return P(count <= ``counts``) for counts of the given means and variances."""
    wide = variance > mean * _OVERDISPERSED
    return np.where(wide, nbinom.cdf(counts, *_shape(mean, variance)), poisson.cdf(counts, mean))


def quantiles(mean: Floats, variance: Floats, levels: Sequence[float] | Floats) -> Ints:
    """Return a row of quantiles for each level."""
    wanted = np.asarray(levels, dtype=float)[:, None]
    if not ((wanted > 0) & (wanted < 1)).all():
        raise ValueError(f"quantile levels lie between 0 and 1, but got {levels}")
    wide = variance > mean * _OVERDISPERSED
    counts = np.empty((len(wanted), len(mean)), dtype=np.int64)
    counts[:, wide] = nbinom.ppf(wanted, *_shape(mean[wide], variance[wide]))
    counts[:, ~wide] = poisson.ppf(wanted, mean[~wide])
    return counts


def _shape(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return the negative binomial's n and p; they are NaN or infinite for a Poisson count."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return mean**2 / (variance - mean), mean / variance


def weekly_mean(demand: Demand, week: Week, weeks: int = 20) -> Floats:
    """Return the mean of each hour of the week over the last ``weeks`` logged before ``week``.

    An hour of the week that the log never shows takes the mean of that hour of the day.
    """
    jobs = demand.hours["jobs"]
    jobs = jobs[jobs.index < week.start].dropna()
    if jobs.empty:
        raise InputError(f"The log shows no whole hour before {week.first_day}. Plan a later week.")
    clock = pd.DatetimeIndex(jobs.index).tz_localize(None)
    jobs = jobs[clock > clock[-1] - pd.Timedelta(weeks=weeks)]
    past, coming = hour_of_week(jobs.index), hour_of_week(week.hour_starts(LOOKAHEAD_HOURS))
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
