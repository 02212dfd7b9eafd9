"""The distribution of an hour's count: negative binomial, or Poisson if it varies no more.

A count with mean m and variance v > m is negative binomial with p = m / v and n = m p / (1 - p).
"""

from collections.abc import Sequence

import numpy as np
from scipy.stats import nbinom, poisson

from planner.arrays import Floats, Ints
from planner.forecast.values import Forecast

_OVERDISPERSED = 1 + 1e-6  # nearer to Poisson than this, n is too large to compute with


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
