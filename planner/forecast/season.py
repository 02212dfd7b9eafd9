"""The yearly season and the growth of demand, told apart from a level that wanders and steps."""

import numpy as np

from planner.arrays import Floats
from planner.forecast.history import YEAR_DAYS, sums

SEASON_DAYS = 450  # with less, a season cannot be told from a change of level
_HARMONICS = np.arange(1, 13)
_GROWTH_SD = 0.03  # a year
_GROWTH_DAYS = 180  # growth is carried no further than this past the log's end
_WANDER_SD = 0.005  # of the level, from week to week
_SWING_SD = 0.02  # of a single week, from weather and the like


def fit_season(jobs: Floats, expected: Floats, typical: float) -> Floats:
    """Return each day's factor for season and growth, from daily totals.

    The logarithm of each week's jobs over those expected is a yearly curve, plus steady growth,
    plus a random walk, plus noise. The variances are re-estimated in turn, with one for each step
    of the walk, so a pandemic or a closed station becomes a few large steps and not a season.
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
    steps, swing = apart * (4 * _WANDER_SD) ** 2, np.full(len(ratio), _SWING_SD**2)
    prior = np.r_[_GROWTH_SD, np.full(terms.shape[1] - 1, 2 * typical)] ** 2
    for _ in range(10):
        own = noise + swing
        covariance = np.diag(steps + own[1:] + own[:-1])
        covariance -= np.diag(own[1:-1], 1) + np.diag(own[1:-1], -1)
        precision = np.linalg.inv(covariance + (terms * prior) @ terms.T)
        pull = precision @ change
        coefficients = prior * (terms.T @ pull)
        learnt = prior * ((precision @ terms) * terms).sum(axis=0)
        prior[1:] = (typical**2 + (coefficients[1:] ** 2).sum()) / (1 + learnt[1:].sum())
        prior[0] = _GROWTH_SD**2 + coefficients[0] ** 2
        steps = apart * _WANDER_SD**2 + 1.5 * _smoothed((steps * pull) ** 2)
        swings = swing * np.diff(np.r_[0, pull, 0])
        usual_swing = max(_SWING_SD**2, 2.2 * float(np.median(swings**2 * own / swing)))
        swing = usual_swing + 0.5 * swings**2
    return coefficients


def _smoothed(values: Floats) -> Floats:
    return np.convolve(np.pad(values, 2, mode="edge"), np.array([1, 2, 3, 2, 1]) / 9, "valid")
