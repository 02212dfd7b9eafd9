"""The forecast's errors that last for days and weeks, measured on forecasts of past weeks.

A contract is judged on weeks of calls. Errors that last hours average out over those, but a flu or
a heat wave does not. Each past day's relative error is taken as

    error[d] = swing[d] + own[d] + count noise[d],    swing[d] = r swing[d - 1] + shock[d],

where own[d] is independent from day to day, and the count noise has the variance B / m for m jobs
that come B at a time. A Kalman filter gives the likelihood of each choice of the two sizes and r on
a grid (the prediction error decomposition; Harvey, Forecasting, Structural Time Series Models and
the Kalman Filter, 1989). The variance of the mean error over a week, and over four, is averaged
over the posterior. That counts our doubt about the choice as well, so a short log gives a cautious
answer. The result is the one autoregression that has the same two variances.
"""

import itertools

import numpy as np

from planner.arrays import Floats
from planner.forecast.values import SlowError

_OWN_SDS = np.geomspace(0.005, 0.6, 10)
_SWING_SDS = np.geomspace(0.005, 0.6, 16)
_SWING_DAYS = np.array([1.5, 3, 6, 12, 24])
_OWN, _SWING, _DAYS = np.array(list(itertools.product(_OWN_SDS, _SWING_SDS, _SWING_DAYS))).T
# Log-normal around what the services in the benchmarks show, and within a factor of 2 as a rule.
# On its own, it puts four weeks' total 4% off, where the best-known services are 1.5 to 2% off.
_LOG_PRIOR = -(np.log(_OWN / 0.035) ** 2 + np.log(_SWING / 0.04) ** 2 + np.log(_DAYS / 4) ** 2)
_SPANS = (7, 28)  # days: the usual periods over which a service is judged
_LASTING_DAYS = np.geomspace(0.5, 1000, 200).round(2)


def measure_slow_error(errors: Floats, due: Floats, lasting_variance: float) -> SlowError:
    """Return the slow error that past forecasts show.

    Parameters
    ----------
    errors, due
        Each day's jobs less those forecast, and those forecast (0 where there was no forecast),
        both divided by the jobs that come together.
    lasting_variance
        A relative variance that those forecasts did not meet, and that lasts throughout: that of
        a level which is further ahead than theirs, or which rests on few jobs.
    """
    score = _LOG_PRIOR + _log_likelihood(errors, due)
    posterior = np.exp(score - score.max())
    week, month = (
        np.average(_OWN**2 / span + _SWING**2 * _kept(_DAYS, span), weights=posterior)
        + lasting_variance
        for span in _SPANS
    )
    ratios = _kept(_LASTING_DAYS, _SPANS[1]) / _kept(_LASTING_DAYS, _SPANS[0])
    days = round(float(np.interp(month / week, ratios, _LASTING_DAYS)), 1)
    cv = np.sqrt(month) / SlowError(1.0, days).mean_cv(_SPANS[1])
    return SlowError(round(min(float(cv), 1.0), 4), days)


def _kept(days: Floats, span: int) -> Floats:
    """Return the share of an autoregression's variance that its mean over ``span`` days keeps."""
    lengths, which = np.unique(days, return_inverse=True)
    return np.array([SlowError(1.0, length).mean_cv(span) ** 2 for length in lengths])[which]


def _log_likelihood(errors: Floats, due: Floats) -> Floats:
    correlation, total = np.exp(-1 / _DAYS), np.zeros_like(_DAYS)
    swing, variance = np.zeros_like(_DAYS), _SWING**2
    forecast_days = np.flatnonzero(due > 0)
    for day, gap in zip(forecast_days, np.diff(forecast_days, prepend=0), strict=True):
        kept = correlation**gap
        swing, variance = kept * swing, _SWING**2 + kept**2 * (variance - _SWING**2)
        surprise, spread = errors[day] / due[day] - swing, variance + _OWN**2 + 1 / due[day]
        total -= (np.log(spread) + surprise**2 / spread) / 2
        swing, variance = swing + variance / spread * surprise, variance * (1 - variance / spread)
    return total
