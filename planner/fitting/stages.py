"""Fits the distributions of call handling, turnout and the travel ratio.

Each is the log's own, as quantiles in which recent calls weigh more. The day is cut into the bands
that Schwarz's criterion supports. A band scales a stage only where a rank test shows that it
differs from the rest of the day, and a class has its own distribution only where a
Kolmogorov-Smirnov test shows one.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import ks_2samp, mannwhitneyu, trim_mean

from planner.arrays import Floats, Ints
from planner.domain.timeline import MINUTES_A_WEEK
from planner.response.model import COPULA_EDGES, Stages, independent_copula
from planner.response.records import Records

MOST_BANDS = 4  # night, two rush hours and the rest; the planner keeps a table for each
_QUANTILES = 200
_FEWEST = 50  # fewer calls cannot show a distribution of their own
_SIGNIFICANCE = 0.002  # some 25 tests are made, so one fit in twenty finds a false difference
_TRIM = 0.1  # a band's scale goes by the mean of the middle, as medians of rounded times stick
# Services drift, so a call's weight halves with each four weeks of age, or more slowly if it takes
# longer to gather this many timed calls. Four weeks foretold a year of Nashville best, of 2 to 13.
_HALF_LIFE_WEEKS, _HALF_LIFE_CALLS = 4, 4_000
_PRIOR_CALLS = 500  # about one for each box of the copula
_SEED = 112


def fit_stages(values: Floats, records: Records) -> Stages:
    """Fit the three stages from their values by call, a row each, which are NaN where unknown."""
    ranks, hours = (records.calls[column].to_numpy() for column in ("rank", "hour"))
    classes, weights = len(records.classes), _recency(records.calls["minute"].to_numpy(), values)
    scores = np.stack([_normal_scores(row) for row in values])
    band_of_hour = _bands(scores, hours)
    bands, count = band_of_hour[hours], int(band_of_hour.max()) + 1
    quantiles = np.zeros((len(values), classes, count, _QUANTILES))
    for stage, row in enumerate(values):
        known = ~np.isnan(row)
        if not known.any():
            continue
        scales = _scales(row[known], bands[known], count)
        plain = row / scales[bands]
        for rank in range(classes):
            own = known & (ranks == rank)
            like = own if _differ_in_shape(plain[own], plain[known & ~own]) else known
            quantiles[stage, rank] = scales[:, None] * _quantiles(plain[like], weights[like])
            scores[stage, ranks == rank] = _normal_scores(plain[ranks == rank])
    return Stages(quantiles.round(4), _copula(scores), band_of_hour)


def _copula(scores: Floats) -> Floats:
    """Count the calls in each box of ranks, and draw the shares towards independence."""
    whole = scores[:, ~np.isnan(scores).any(axis=0)]
    ties = np.random.default_rng(_SEED).random(whole.shape)
    ranks = (np.lexsort((ties, whole)).argsort(axis=1) + 0.5) / max(whole.shape[1], 1)
    counts = np.histogramdd(ranks.T, [COPULA_EDGES] * 3)[0] + _PRIOR_CALLS * independent_copula()
    return np.asarray((counts / counts.sum()).round(10))


def _recency(minutes: Floats, values: Floats) -> Floats:
    timed = np.sort(minutes[~np.isnan(values).all(axis=0)])
    if len(timed) < _HALF_LIFE_CALLS:
        return np.ones(len(minutes))
    half_life = max(_HALF_LIFE_WEEKS * MINUTES_A_WEEK, timed[-1] - timed[-_HALF_LIFE_CALLS])
    return np.asarray(0.5 ** ((timed[-1] - minutes) / half_life))


def _quantiles(values: Floats, weights: Floats) -> Floats:
    order = np.argsort(values, kind="stable")
    middles = (weights[order].cumsum() - weights[order] / 2) / weights.sum()
    return np.asarray(np.interp((np.arange(_QUANTILES) + 0.5) / _QUANTILES, middles, values[order]))


def _normal_scores(values: Floats) -> Floats:
    ranks = pd.Series(values).rank().to_numpy()
    return np.asarray(ndtri((ranks - 0.5) / max(np.isfinite(ranks).sum(), 1)))


def _can_compare(own: Floats, rest: Floats) -> bool:
    return min(len(own), len(rest)) >= _FEWEST and len(np.union1d(own, rest)) > 1


def _differ_in_shape(own: Floats, rest: Floats) -> bool:
    if not _can_compare(own, rest):
        return False
    return bool(ks_2samp(own, rest, method="asymp").pvalue < _SIGNIFICANCE)


def _differ_in_size(own: Floats, rest: Floats) -> bool:
    return _can_compare(own, rest) and bool(mannwhitneyu(own, rest).pvalue < _SIGNIFICANCE)


def _scales(values: Floats, bands: Ints, count: int) -> Floats:
    """Return each band's factor: its own where it differs, and else that of all such bands."""
    groups = np.array(
        [
            band if _differ_in_size(values[bands == band], values[bands != band]) else count
            for band in range(count)
        ]
    )
    whole = trim_mean(values, _TRIM)
    samples = [values[groups[bands] == group] for group in groups]
    means = np.array([trim_mean(own, _TRIM) if len(own) >= _FEWEST else whole for own in samples])
    return np.asarray(means / whole) if means.all() else np.ones(count)


def _bands(scores: Floats, hours: Ints) -> Ints:
    """Cut the clock into the runs of hours that best tell the stages' mean scores apart."""
    known = ~np.isnan(scores)

    def up_to(rows: Floats) -> Floats:  # over two days, so that a band can pass midnight
        by_hour = np.stack([np.bincount(hours, row, 24) for row in rows])
        return np.cumsum(np.column_stack([np.zeros(len(rows)), by_hour, by_hour]), axis=1)

    sums, counts = up_to(np.where(known, scores, 0)), up_to(known.astype(float))
    # A band costs a mean for each stage, and two more for the search over where it starts.
    penalty = (known.any(axis=1).sum() + 2) * np.log(max(known.sum(axis=1).max(), 2)) / 2
    best, best_gain = np.zeros(1, np.int64), 0.0
    for count in range(2, MOST_BANDS + 1):
        starts = np.array(list(combinations(range(24), count)))
        ends = np.column_stack([starts[:, 1:], starts[:, 0] + 24])
        total, calls = sums[:, ends] - sums[:, starts], counts[:, ends] - counts[:, starts]
        gains = (total**2 / np.maximum(calls, 1)).sum(axis=(0, 2)) / 2 - penalty * (count - 1)
        if gains.max() > best_gain:
            best, best_gain = starts[gains.round(9).argmax()], gains.max()
    return np.asarray(np.searchsorted(best, np.arange(24), "right") % len(best))
