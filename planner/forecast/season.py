"""The yearly season and the growth of demand, told apart from a level that wanders and steps.

This is a structural time series model (Harvey, Forecasting, Structural Time Series Models and the
Kalman Filter, 1989), fitted by generalized least squares. With r[w] the logarithm of week w's jobs
over those expected,

    r[w] = x[w]'b + level[w] + swing[w] + noise[w],    level[w] = level[w - 1] + step[w].

x holds the time, for growth, and the year's harmonics, the k-th divided by k so that broad curves
are preferred. All terms are independent and normal: b has the prior variances p, the steps q, the
swings s, and the noise 1 / count, as the logarithm of a Poisson count has.

Differencing removes the level. With D the difference matrix and Z = D X, the changes z = D r have
the covariance

    C = Z diag(p) Z' + diag(q) + D diag(s + 1 / count) D',

and with a = inverse(C) z, each term's posterior mean is its covariance with z, times a:

    b = p Z'a,    step = q a,    swing = s D'a.

The variances are then estimated again from these means, and the whole is repeated:

- The harmonics share one p, by MacKay's evidence update ("Bayesian interpolation", Neural
  Computation 4, 1992): sum(b^2) / sum(g), where g[j] = p[j] Z[j]' inverse(C) Z[j] is how far the
  data settle b[j]. The typical size counts as one more harmonic.
- Each step and swing gets its usual variance plus a multiple of its own square. This is the
  reweighting that fits a heavy-tailed law, so a pandemic or a closed station becomes a few large
  steps, and does not come back next year as a season.
"""

import numpy as np

from planner.arrays import Floats
from planner.forecast.history import YEAR_DAYS, sums

SEASON_DAYS = 450  # with less, a season cannot be told from a change of level
_HARMONICS = np.arange(1, 13)  # down to a month; shorter effects are those of special days
_GROWTH_SD = 0.03  # a year: services grow by a few percent
_GROWTH_DAYS = 180  # growth is carried no further than this past the log's end
_WANDER_SD = 0.005  # of the level, from week to week
_SWING_SD = 0.02  # of a single week, from weather and the like
_ROUNDS = 10  # of estimating the variances; a fixed number keeps the result reproducible
_FIRST_WANDER = 4  # times the usual, so that a real step can show itself in the first round
_STEP_GAIN = 1.5  # above 1, a step that stands out frees itself further in each round
_SWING_GAIN = 0.5  # below 1, so that a lasting change is put down to a step, not to many swings
_MEDIAN_CHI_SQUARE = 1 / 2.2  # of one degree of freedom: makes a median of squares a variance


def fit_season(jobs: Floats, expected: Floats, typical: float) -> Floats:
    """Return each day's factor for season and growth, from daily totals.

    ``typical`` is the size of the first harmonic when the data say nothing.
    """
    seen = np.flatnonzero(expected)
    if len(seen) < SEASON_DAYS or jobs.sum() < SEASON_DAYS / 7:
        return np.ones(len(jobs))
    week = (seen[-1] - seen) // 7
    _, week = np.unique(-week, return_inverse=True)
    counts, due = sums(week, jobs[seen]), sums(week, expected[seen])
    middle = sums(week, seen) / np.bincount(week)
    ratio = np.log((counts + 0.5) / due)
    noise = 1 / (_smoothed(counts) + 0.5)
    terms = _terms(middle, seen[-1])
    coefficients = _fit(terms, ratio - ratio.mean(), noise, np.diff(middle) / 7, typical)
    return np.exp(_terms(np.arange(len(jobs), dtype=float), seen[-1]) @ coefficients)


def _terms(days: Floats, last_day: int) -> Floats:
    angles = np.outer(days, 2 * np.pi * _HARMONICS / YEAR_DAYS)
    growth = np.minimum(days - last_day, _GROWTH_DAYS) / YEAR_DAYS
    return np.column_stack([growth, np.cos(angles) / _HARMONICS, np.sin(angles) / _HARMONICS])


def _fit(terms: Floats, ratio: Floats, noise: Floats, apart: Floats, typical: float) -> Floats:
    """Regress the weekly changes, whose errors are a step of the walk and two weeks' noise."""
    terms, change = np.diff(terms, axis=0), np.diff(ratio)
    steps, swing = apart * (_FIRST_WANDER * _WANDER_SD) ** 2, np.full(len(ratio), _SWING_SD**2)
    prior = np.r_[_GROWTH_SD, np.full(terms.shape[1] - 1, 2 * typical)] ** 2
    for _ in range(_ROUNDS):
        own = noise + swing
        covariance = np.diag(steps + own[1:] + own[:-1])
        covariance -= np.diag(own[1:-1], 1) + np.diag(own[1:-1], -1)
        precision = np.linalg.inv(covariance + (terms * prior) @ terms.T)
        weights = precision @ change  # a
        coefficients = prior * (terms.T @ weights)
        settled = prior * ((precision @ terms) * terms).sum(axis=0)  # g
        prior[1:] = (typical**2 + (coefficients[1:] ** 2).sum()) / (1 + settled[1:].sum())
        prior[0] = _GROWTH_SD**2 + coefficients[0] ** 2
        steps = apart * _WANDER_SD**2 + _STEP_GAIN * _smoothed((steps * weights) ** 2)
        swings = swing * np.diff(np.r_[0, weights, 0])
        usual_swing = max(_SWING_SD**2, np.median(swings**2 * own / swing) / _MEDIAN_CHI_SQUARE)
        swing = usual_swing + _SWING_GAIN * swings**2
    return coefficients


def _smoothed(values: Floats) -> Floats:
    """Average over five weeks, as a change of level often takes several."""
    return np.convolve(np.pad(values, 2, mode="edge"), np.array([1, 2, 3, 2, 1]) / 9, "valid")
