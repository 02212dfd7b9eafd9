"""The distribution of an hour's count: negative binomial, or Poisson if it varies no more."""

from collections.abc import Sequence

import numpy as np
from scipy.special import betainc, pdtr

from planner.arrays import Floats
from planner.forecast.history import Integers
from planner.forecast.values import Forecast


def count_quantiles(forecast: Forecast, levels: Sequence[float] | Floats) -> Integers:
    """Return, for each level and each hour (lookahead too), the least count that reaches it."""
    return quantiles(forecast.calls, forecast.count_variance, levels)


def cdf(mean: Floats, variance: Floats, counts: Floats) -> Floats:
    """Return P(count <= ``counts``) for counts of the given means and variances."""
    whole = np.floor(np.maximum(counts, 0))
    wide = variance > mean * (1 + 1e-7)
    success = np.divide(mean, variance, out=np.full(np.shape(wide), 0.5), where=wide)
    size = np.where(wide, mean * success / (1 - success), 1.0)
    upto = np.where(wide, betainc(size, whole + 1, success), pdtr(whole, mean))
    return np.select([np.isnan(counts), counts < 0], [np.nan, 0.0], upto)


def quantiles(mean: Floats, variance: Floats, levels: Sequence[float] | Floats) -> Integers:
    """Return a row of quantiles for each level, found by bisection."""
    wanted = np.asarray(levels, dtype=float)[:, None]
    if not ((wanted > 0) & (wanted < 1)).all():
        raise ValueError(f"quantile levels lie between 0 and 1, but got {levels}")
    high = np.ceil(mean + np.sqrt(variance * wanted / (1 - wanted)))  # Cantelli's bound
    low = np.full_like(high, -1)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = cdf(mean, variance, middle) >= wanted
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high.astype(np.int64)
