"""The chance that a roster meets its target over a few weeks, by the delta method.

Let n_h be all the jobs of hour h, and g_h the rise in a class's late calls then for a unit rise in
the logarithm of the load. g comes from evaluating the roster again with a few more calls, so the
method serves any measure of lateness. The variance of the late calls over W weeks has four parts:

    (W e sum g_h)^2                          the forecast's error e in the total of those weeks
    W sum k_h g_h^2 (b + cv^2) / n_h         chance in the load: batches of b, lengths of spread cv
    W sum (k_h - 1) g_h cov(h, i) g_i        errors that last some hours, beyond their linear effect
    W sum calls_h p_h (1 - p_h)              which calls happen to be the late ones, p_h of them

The second is why late calls come in runs, and is many times the last, binomial one. k allows for
lateness being a threshold of the load and not a straight line. For a Gaussian load whose memory
fades exponentially, Mehler's expansion in the Hermite polynomials He gives it as

    k = sum over m >= 1 of He_(m-1)(z)^2 / (m m!),  where P(Z > z) = p.

A queue remembers longer than that load does, so k is raised by a factor found by simulation.

The share late is positive and skewed, so it is taken to be lognormal.
"""

import math

import numpy as np
from scipy.special import eval_hermitenorm, factorial, ndtr, ndtri

from planner.arrays import Floats
from planner.queueing.offered_load import Traffic

BUSIER = 1.01  # small enough for the slope of the largest fleet, and far above rounding
_ORDERS = np.arange(1, 31)  # of Mehler's expansion; the rest add under 2%
# With 1 to 60 ambulances busy, the variance by chance was 1 to 1.5 times that of the expansion. It
# was less for a class that has a reserve held for it, whose chance is thus understated a little.
_QUEUE_MEMORY = 1.3
# k grows without limit in hours that are all but never late, and so count for little.
_RAREST = 1e-3


def late_deviation(
    traffic: Traffic,
    calls: Floats,
    late: Floats,
    late_busier: Floats,
    weeks: int,
    rate_error: float,
) -> float:
    """Return the standard deviation of a class's share late over ``weeks``, relative to its mean.

    ``traffic`` is the whole fleet's. ``calls`` and the share ``late`` are the class's, by hour, and
    ``late_busier`` is that share with every rate times `BUSIER`. ``rate_error`` is the standard
    deviation of the forecast's relative error in the total of so many weeks.
    """
    week = slice(traffic.week_hours)
    calls, late, rate_cv = calls[week], late[week], traffic.rate_cv[week]
    if not (late_calls := float(calls @ late)) > 0:
        return 0.0
    slopes = calls * np.maximum(late_busier[week] - late, 0) / math.log(BUSIER)
    bend = _QUEUE_MEMORY * _threshold_factor(late)
    # A quiet hour's lateness comes from the jobs of the busier hours before it.
    jobs = np.maximum(traffic.calls, 60 * traffic.offered_load / traffic.service_minutes)[week]
    noise = (traffic.jobs_together + traffic.service_cv**2) / np.maximum(jobs, 1e-9)
    apart = np.abs(np.subtract.outer(*2 * [np.arange(len(calls))]))
    swings = slopes * rate_cv * np.sqrt(bend - 1)
    by_chance = (
        bend * noise @ slopes**2
        + swings @ traffic.rate_persistence**apart @ swings
        + calls @ (late * (1 - late))
    )
    return math.sqrt((rate_error * slopes.sum()) ** 2 + by_chance / weeks) / late_calls


def chance_met(late_share: float, deviation: float, target: float) -> float:
    """Return the chance that ``target`` is in time, given the mean share late and its deviation."""
    if late_share <= 0 or deviation <= 0:
        return float(late_share <= 1 - target)
    sigma = math.sqrt(math.log1p(deviation**2))
    return float(ndtr(math.log((1 - target) / late_share) / sigma + sigma / 2))


def allowed_lateness(deviation: float, target: float, confidence: float) -> float:
    """Return the mean share late at which `chance_met` is ``confidence``.

    It is never above 1 - ``target``, so the target is also kept on average.
    """
    sigma = math.sqrt(math.log1p(deviation**2))
    return (1 - target) * math.exp(min(sigma**2 / 2 - sigma * float(ndtri(confidence)), 0))


def _threshold_factor(late: Floats) -> Floats:
    scores = ndtri(np.clip(late, _RAREST, 1 - _RAREST))[:, None]
    return eval_hermitenorm(_ORDERS - 1, scores) ** 2 @ (1 / (_ORDERS * factorial(_ORDERS)))
