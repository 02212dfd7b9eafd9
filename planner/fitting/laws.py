"""Fits the laws that `planner.response.model` states: travel, the station chosen, a job's length.

Logged travel times have a long tail of buttons pressed late, so the travel laws are fitted to
medians, by least absolute deviations of the logarithms.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, least_squares, minimize
from scipy.sparse import csr_array
from scipy.special import log_softmax
from scipy.stats import median_abs_deviation

from planner.arrays import Bools, Floats, Ints
from planner.response.model import NEAREST_KM, Preference, Travel

SHORTEST_TRAVEL = 0.1  # minutes: a crew that is there at once must still have a logarithm
_SMOOTHING = 0.05  # deviations below 5% count as squares, so that the fit has a gradient
_SLOWEST_CRUISE, _FASTEST_CRUISE = 10.0, 0.4  # minutes a straight-line km: 6 and 150 km/h
_TAIL = 0.05  # the share at each end that is trimmed before means are compared
_LAW_DOUBT = 0.25  # the prior's standard deviation, for the share of travel that obeys the law
_FIRMEST = 200.0  # at this slope, a station 2% further off goes once in 50 times
_LOOSEST = 1.0  # however rarely a range of distances is seen, nearer stations still come first
_KNOTS = (0.2, 0.4, 0.6, 0.8, 0.95)  # quantiles of the distances driven
_STATION_DOUBT = 0.5  # a prior standard deviation: odds within a factor of e, 19 times in 20
_CELL_DOUBT = 1.0  # wider, since a district's border can turn the odds about within one cell
_MOST_PAIRS = 300_000  # of a call and a station: weeks of calls, and a fit in half a second
_TOLERANCE = 1e-6  # of the likelihood's logarithm, relative: far within its own sampling error
_PROJECTIONS = 5  # rounds; each leaves a small part of the effects that the last one left
_FREAK_JOB = 6  # times the median job: a longer one must not tilt a least-squares slope further
_JOB_PRIOR, _JOB_DOUBT, _JOB_MOST = 1.0, 0.5, 3.0  # the way there; up to there, onward and back


def travel_by_distance(km: Floats, minutes: Floats) -> Travel:
    """Fit the median a + b sqrt(d) + c d, with no term below zero."""
    terms, logs = np.column_stack([np.ones(len(km)), np.sqrt(km), km]), np.log(minutes)
    usual = float(np.median(minutes))

    def errors(weights: Floats) -> Floats:
        return np.asarray(np.log(terms @ weights) - logs)

    def gradients(weights: Floats) -> Floats:
        return terms / (terms @ weights)[:, None]

    found = least_squares(
        errors,
        [usual / 3, usual / 3, 1.0],
        jac=gradients,
        bounds=([0, 0, _FASTEST_CRUISE], [np.inf, np.inf, _SLOWEST_CRUISE]),
        loss="soft_l1",
        f_scale=_SMOOTHING,
    )
    fixed, root, per_km = found.x.round(4).tolist()
    return Travel(fixed, root, per_km)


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
    return Travel(round(float(usual * (1 - share)), 4), round(float(root), 4))


def with_spread(travel: Travel, medians: Floats, minutes: Floats) -> Travel:
    """Add the narrowing that is likeliest if the logarithms' errors have Laplace's distribution."""
    usual, worst = np.round([np.median(medians), max((minutes - medians).max(), 0)], 4).tolist()
    travel = replace(travel, usual_minutes=usual, worst_overrun=worst)
    errors = np.log(minutes / medians)

    def likeliest(side: Bools) -> float:
        if not side.any():
            return 0.0
        powers = np.arange(21) / 20  # from a spread in proportion to the median, to a constant one
        spreads = np.array([travel.spread(medians[side], power) for power in powers])
        scales = (np.abs(errors[side]) / spreads).mean(axis=1)
        return float(powers[np.argmin(np.log(scales) + np.log(spreads).mean(axis=1))])

    return replace(travel, narrowing=(likeliest(errors < 0), likeliest(errors > 0)))


def paces_from(errors: Floats, stations: Ints, count: int) -> Floats:
    """Return each station's factor on the median, from the errors in the logarithms of travel.

    Each station's median error is drawn towards none by empirical Bayes (Efron and Morris, 1975),
    so that stations differ only as far as they do beyond chance.
    """
    by_station = pd.Series(errors).groupby(stations)
    medians = by_station.median().reindex(range(count), fill_value=0).to_numpy()
    calls = np.bincount(stations, minlength=count)
    # The variance of a median of n is pi / 2n times that of one value, if they are normal.
    noise = np.pi / 2 * median_abs_deviation(errors, scale="normal") ** 2 / np.maximum(calls, 1e-9)
    between = max(np.average(medians**2 - noise, weights=calls), 0) + 1e-12
    return np.asarray(np.exp(medians * between / (between + noise)).round(3))


def preference_from(
    km: Floats, cells: Ints, is_free: Bools, chosen: Ints
) -> tuple[Preference, Floats]:
    """Fit the conditional logit (McFadden, 1974), and return it with the stations' appeals.

    ``km`` and the appeals are by cell and station, and ``is_free`` by call and station. An appeal
    is a station's own term plus one for the cell, each with a normal prior. Distance is fitted
    first and alone, so that it explains all it can, as it must for a new station.
    """
    recent = slice(-(_MOST_PAIRS // km.shape[1]), None)
    cells, is_free, chosen = cells[recent], is_free[recent].copy(), chosen[recent]
    calls = np.arange(len(chosen))
    is_free[calls, chosen] = True  # whatever was inferred
    if not (is_free.sum(axis=1) > 1).any():
        return Preference(), np.zeros(km.shape)
    in_cell = csr_array((np.ones(len(calls)), (cells, calls)), shape=(len(km), len(calls)))
    closed = np.where(is_free, 0, -np.inf)

    def deviance(utility: Floats) -> tuple[float, Floats]:
        """Return the negative log-likelihood, and its gradient in the utilities."""
        logs = log_softmax(utility[cells] + closed, axis=1)
        excess = np.exp(logs)
        excess[calls, chosen] -= 1
        return -logs[calls, chosen].sum(), in_cell @ excess

    knots = np.unique(np.quantile(km[cells, chosen], _KNOTS).round(2))
    ranges = Preference(knots_km=tuple(knots[knots > NEAREST_KM].tolist()))
    costs = ranges.costs(km)

    def by_slopes(slopes: Floats) -> tuple[float, Floats]:
        value, gradient = deviance(-np.tensordot(slopes, costs, 1))
        return value, -np.tensordot(costs, gradient, 2)

    slopes = _least(by_slopes, np.full(len(costs), 3.0), (_LOOSEST, _FIRMEST))
    preference = replace(ranges, slopes=tuple(slopes.round(2).tolist()))
    by_distance = preference.utility(km)

    def by_terms(flat: Floats) -> tuple[float, Floats]:
        terms = flat.reshape(-1, km.shape[1])  # in the prior's units; the stations' own come first
        value, gradient = deviance(
            by_distance + _STATION_DOUBT * terms[0] + _CELL_DOUBT * terms[1:]
        )
        gradient = np.vstack([_STATION_DOUBT * gradient.sum(axis=0), _CELL_DOUBT * gradient])
        return value + float(flat @ flat) / 2, gradient.ravel() + flat

    terms = _least(by_terms, np.zeros(km.size + km.shape[1])).reshape(-1, km.shape[1])
    return preference, (_STATION_DOUBT * terms[0] + _CELL_DOUBT * terms[1:]).round(1)


def _least(
    function: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    limits: tuple[float, float] | None = None,
) -> Floats:
    bounds = Bounds(*limits) if limits else None
    found = minimize(function, start, jac=True, bounds=bounds, method="L-BFGS-B", tol=_TOLERANCE)
    return np.asarray(found.x)


def job_per_travel(travel: Floats, lengths: Floats, strata: Sequence[Ints]) -> float:
    """Return the minutes that a job gains for each minute more of mean travel.

    Outlying calls are also far from hospital, whoever answers them, and some stations get the
    long cases. So each kind of stratum has its effect removed, by alternating projections.
    The slope is drawn towards its prior as far as it is uncertain.
    """
    if len(lengths) < 2:
        return _JOB_PRIOR
    lengths = np.minimum(lengths, _FREAK_JOB * np.median(lengths))
    for each in [*strata] * _PROJECTIONS:
        travel, lengths = _within(travel, each), _within(lengths, each)
    weight = lengths.var() / _JOB_DOUBT**2 + 1e-12
    slope = (travel @ lengths + weight * _JOB_PRIOR) / (travel @ travel + weight)
    return round(float(np.clip(slope, 0, _JOB_MOST)), 3)


def _within(values: Floats, strata: Ints) -> Floats:
    """Return the values less their stratum's mean."""
    return np.asarray(values - pd.Series(values).groupby(strata).transform("mean"))
