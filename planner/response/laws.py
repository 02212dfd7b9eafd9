"""Fits the laws that `planner.response.model` states: travel, the station chosen, a job's length.

Logged travel times have a long tail of buttons pressed late, so the travel laws are fitted to
medians, by least absolute deviations of the logarithms.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, minimize
from scipy.special import log_softmax

from planner.arrays import Bools, Floats, Ints
from planner.response.model import Preference, Travel

SHORTEST_TRAVEL = 0.1  # minutes: a crew that is there at once must still have a logarithm
_SMOOTHING = 0.05  # deviations below 5% count as squares, so that the fit has a gradient
_SLOWEST_CRUISE, _FASTEST_CRUISE = 10.0, 0.4  # minutes a straight-line km: 6 and 150 km/h
_TAIL = 0.05  # the share at each end that is trimmed before means are compared
_LAW_DOUBT = 0.25  # the prior's standard deviation, for the share of travel that obeys the law
_FIRMEST = 200.0  # at this, a station 2% further off goes once in 50 times
_MOST_CHOICES = 10_000  # more would not move two coefficients
_JOB_PRIOR, _JOB_DOUBT, _JOB_MOST = 1.0, 0.5, 3.0  # the way there; up to there, onward and back


def travel_by_distance(km: Floats, minutes: Floats) -> Travel:
    """Fit the median a + b sqrt(d) + c d, with no term below zero."""
    terms, logs = np.column_stack([np.ones(len(km)), np.sqrt(km), km]), np.log(minutes)
    usual = float(np.median(minutes))
    found = least_squares(
        lambda weights: np.log(terms @ weights) - logs,
        [usual / 3, usual / 3, 1.0],
        jac=lambda weights: terms / (terms @ weights)[:, None],
        bounds=([0, 0, _FASTEST_CRUISE], [np.inf, np.inf, _SLOWEST_CRUISE]),
        loss="soft_l1",
        f_scale=_SMOOTHING,
    )
    travel = Travel(*(round(float(weight), 4) for weight in found.x))
    return _with_spread(travel, travel.by_distance(km), minutes)


def travel_by_free(
    free: Ints, minutes: Floats, strata: Ints | None, prior_share: float = 1.0
) -> Travel:
    """Fit the median m (1 - s + s sqrt(usual n / n)), where s is the share that obeys the law.

    More ambulances are free by day, when the traffic is worst, so across the day travel can even
    seem to rise with their number. Only calls of the same stratum (hour and class) are compared.
    Without strata, the number free is not known well enough to learn from, and the prior stands.
    """
    relative = np.sqrt(np.median(np.maximum(free, 1)) / np.maximum(free, 1))
    share, logs = prior_share, np.log(minutes)
    if strata is not None:
        trimmed = _within(np.clip(logs, *np.quantile(logs, [_TAIL, 1 - _TAIL])), strata)
        shares = np.linspace(0, 1, 101)
        errors = np.array(
            [((trimmed - _within(np.log1p(s * (relative - 1)), strata)) ** 2).sum() for s in shares]
        )
        deviance = errors / max(errors.min() / len(logs), 1e-12)
        share = shares[np.argmin(deviance + ((shares - prior_share) / _LAW_DOUBT) ** 2)]
    usual = np.exp(np.median(logs - np.log1p(share * (relative - 1))))
    root = usual * share * np.sqrt(np.median(np.maximum(free, 1)))
    travel = Travel(round(float(usual * (1 - share)), 4), round(float(root), 4))
    return _with_spread(travel, travel.by_free(free), minutes) if strata is not None else travel


def _with_spread(travel: Travel, medians: Floats, minutes: Floats) -> Travel:
    """Add the narrowing that is likeliest if the logarithms' errors have Laplace's distribution."""
    errors, usual = np.abs(np.log(minutes / medians)), round(float(np.median(medians)), 4)

    def deviance(candidate: Travel) -> float:
        spread = candidate.spread(medians)
        return float(np.log((errors / spread).mean() + 1e-12) + np.log(spread).mean())

    powers = np.arange(21) / 20  # from a spread in proportion to the median, to a constant one
    return min(
        (replace(travel, usual_minutes=usual, narrowing=float(power)) for power in powers),
        key=deviance,
    )


def preference_from(km: Floats, is_free: Bools, chosen: Ints) -> Preference:
    """Fit the conditional logit (McFadden, 1974) by maximum likelihood.

    ``km`` and ``is_free`` are by call and station. The chosen station was evidently free.
    """
    km, is_free, chosen = km[-_MOST_CHOICES:], is_free[-_MOST_CHOICES:], chosen[-_MOST_CHOICES:]
    calls = np.arange(len(chosen))
    is_free = is_free.copy()
    is_free[calls, chosen] = True
    if not (is_free.sum(axis=1) > 1).any():
        return Preference()
    costs = np.stack([km, np.log(km)])
    costs -= costs[:, calls, chosen][:, :, None]

    def deviance(weights: Floats) -> tuple[float, Floats]:
        utility = np.where(is_free, -np.tensordot(weights, costs, 1), -np.inf)
        logs = log_softmax(utility, axis=1)
        return -logs[calls, chosen].mean(), -(np.exp(logs) * costs).sum(axis=2).mean(axis=1)

    found = minimize(deviance, [0.5, 2.0], jac=True, bounds=[(0, _FIRMEST)] * 2, method="L-BFGS-B")
    return Preference(*(round(float(weight), 3) for weight in found.x))


def job_per_travel(travel: Floats, lengths: Floats, strata: Ints) -> float:
    """Return the minutes that a job gains for each minute more of mean travel.

    Outlying calls are also far from hospital, whoever answers them, so only jobs of the same
    stratum are compared. The slope is drawn towards its prior as far as it is uncertain.
    """
    if len(lengths) < 2:
        return _JOB_PRIOR
    travel, lengths = _within(travel, strata), _within(lengths, strata)
    weight = lengths.var() / _JOB_DOUBT**2 + 1e-12
    slope = (travel @ lengths + weight * _JOB_PRIOR) / (travel @ travel + weight)
    return round(float(np.clip(slope, 0, _JOB_MOST)), 3)


def _within(values: Floats, strata: Ints) -> Floats:
    """Return the values less their stratum's mean."""
    return np.asarray(values - pd.Series(values).groupby(strata).transform("mean"))
