"""The level of demand, followed from day to day by a dynamic generalized linear model.

The method is that of West, Harrison and Migon ("Dynamic generalized linear models and Bayesian
forecasting", JASA 80, 1985). A day's count is Poisson with the mean

    due * level * (1 + swing) * (1 + the day's own noise),

where the level is a random walk and the swing an autoregression that fades within days or weeks.
Before a day is seen, that mean is m, with the relative variance V. Taken as a gamma prior of shape
k = 1 / V, it makes the count y negative binomial. A part of the state that has the covariance c
with the day's relative rate is then updated by linear Bayes:

    its mean rises by c k (y - m) / (k + m),    its variance falls by c^2 k y / (k + y).

How large the three parts are differs between services. So a filter runs for each of several
choices, and their forecasts are averaged by how well each has predicted the days so far (dynamic
model averaging: Raftery, Karny and Ettler, Technometrics 52, 2010). A CUSUM of the surprises (Page,
Biometrika 41, 1954) finds a lasting step, and the filters then start afresh.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from planner.arrays import Floats, Ints
from planner.domain.run import check_stop
from planner.forecast.history import YEAR_DAYS

# Each choice, with the weight that it has before any day is seen. The heavy ones are what the
# services in the benchmarks show; the light ones let a far more restless service be followed.
_WANDER_SDS = {0.001: 3, 0.003: 4, 0.008: 2, 0.02: 0.3, 0.06: 0.03}
_SWING_SDS = {0.015: 3, 0.03: 4, 0.06: 2, 0.15: 0.2}
_SWINGS_KEPT = {0.6: 1, 0.87: 1}  # from day to day: a swing lasts two days, or a week
_DAY_SDS = {0.015: 4, 0.04: 3, 0.1: 1, 0.3: 0.1}
_CHOICES = (_WANDER_SDS, _SWING_SDS, _SWINGS_KEPT, _DAY_SDS)
_WANDER, _SWING, _KEPT, _DAY = np.array(list(itertools.product(*_CHOICES))).T
_PRIOR = np.log(list(itertools.product(*(choice.values() for choice in _CHOICES)))).sum(axis=1)

_MEMORY = 0.997  # the share of a filter's record that still counts a day later: a year's memory
_SURPRISE = 3.0  # standard deviations; a day further out is taken as only this far
_STEP_ALLOWANCE, _STEP_EVIDENCE = 0.75, 8.0  # four wholly surprising days in a row make a step
_UNDONE_DAYS = 21  # many steps are soon undone, so for this long half the evidence will do
_DRIFT_SD = 0.04  # a year: growth or decline that the log cannot foretell
_FURTHEST = 0.5  # the most that the level is thought to stray, however old the log
_WIDEST = 4.0  # the relative variance of a level about which nothing is known


@dataclass(frozen=True)
class Level:
    """What each filter knows at the end of a day. Variances are relative to the level squared.

    Attributes
    ----------
    step_day
        The first day of the last lasting change that was found.
    odd_days
        How many days in a row, up to this one, were far from what was expected.
    """

    day: int
    weights: Floats
    level: Floats
    swing: Floats
    level_variance: Floats
    swing_variance: Floats
    covariance: Floats
    step_day: int | None = None
    odd_days: int = 0

    def on(self, days: Ints) -> tuple[Floats, Floats]:
        """Return the level expected on later ``days``, and its relative variance."""
        lead = np.maximum(days - self.day, 0)[:, None]
        kept = _KEPT**lead
        means = self.level * (1 + self.swing * kept)
        variances = (
            self.level_variance
            + np.minimum(lead * _WANDER**2 + (_DRIFT_SD * lead / YEAR_DAYS) ** 2, _FURTHEST**2)
            + 2 * kept * self.covariance
            + kept**2 * self.swing_variance
            + (1 - kept**2) * _SWING**2
            + _DAY**2
        )
        mean = means @ self.weights
        return mean, ((means / mean[:, None] - 1) ** 2 + variances) @ self.weights


def follow_level(jobs: Floats, due: Floats, doubt: Floats, days: range) -> dict[int, Level]:
    """Return what is known of the level at the end of each of ``days``.

    Parameters
    ----------
    jobs
        Each day's jobs, divided by the jobs that come together.
    due
        What a level of 1 would bring in the hours that the log shows; 0 if it shows none.
    doubt
        The relative variance of ``due``, which makes a holiday count for less.
    """
    first = slice(days.start, days.start + 7)
    filters = _Filters((jobs[first].sum() + 0.5) / max(due[first].sum(), 1))
    rise, fall = _Cusum(+1), _Cusum(-1)
    levels, step_day, odd_days = {}, None, 0
    for day in days:
        check_stop()
        filters.pass_night()
        if due[day] > 0:
            surprise = filters.see(float(jobs[day]), float(due[day]), float(doubt[day]))
            odd_days = odd_days + 1 if abs(surprise) >= _SURPRISE else 0
            for run in (rise, fall):
                if run.is_step(day, surprise):
                    since = slice(run.first_day, day + 1)
                    filters.restart(jobs[since].sum(), due[since].sum())
                    step_day, odd_days, rise, fall = run.first_day, 0, _Cusum(+1), _Cusum(-1)
                    (fall if run.direction > 0 else rise).likely_until = day + _UNDONE_DAYS
                    break
        levels[day] = Level(day, filters.weights, *filters.state, step_day, odd_days)
    return levels


@dataclass
class _Cusum:
    """The evidence that days have been too high, or too low, for too long: Page's CUSUM."""

    direction: int
    evidence: float = 0.0
    first_day: int = 0
    likely_until: int = -1

    def is_step(self, day: int, surprise: float) -> bool:
        if self.evidence < 1:
            self.first_day = day
        self.evidence = max(0.0, self.evidence + self.direction * surprise - _STEP_ALLOWANCE)
        return self.evidence > _STEP_EVIDENCE / (2 if day <= self.likely_until else 1)


class _Filters:
    """Kalman filters for counts, one for each choice: a gamma prior meets a Poisson count."""

    def __init__(self, level: float) -> None:
        self.record = np.zeros_like(_PRIOR)
        self.weights = np.exp(_PRIOR) / np.exp(_PRIOR).sum()
        zero = np.zeros_like(_PRIOR)
        self.state = (zero + level, zero, zero + 1.0, _SWING**2, zero)

    def restart(self, jobs: float, due: float) -> None:
        """Forget the old level, and take the new one from the days since it stepped."""
        zero, swing = np.zeros_like(_PRIOR), _SWING**2
        variance = 1 / (jobs + 0.5) + swing + _DAY**2 + 0.1**2
        self.state = (zero + (jobs + 0.5) / due, zero, variance, swing, -swing)

    def pass_night(self) -> None:
        level, swing, level_variance, swing_variance, covariance = self.state
        self.state = (
            level,
            swing * _KEPT,
            np.minimum(level_variance + _WANDER**2, _WIDEST),
            _SWING**2 + _KEPT**2 * (swing_variance - _SWING**2),
            covariance * _KEPT,
        )

    def see(self, jobs: float, due: float, doubt: float) -> float:
        """Learn from one day, and return how many standard deviations off it was, capped."""
        level, swing, level_variance, swing_variance, covariance = self.state
        with_level, with_swing = level_variance + covariance, swing_variance + covariance
        variance = with_level + with_swing + _DAY**2 + doubt
        mean = level * (1 + swing) * due
        jobs, surprise = _tempered(jobs, float(mean @ self.weights), float(variance @ self.weights))

        shape = 1 / variance
        after, total = shape + jobs, shape + mean
        self.record = (
            _MEMORY * self.record
            + (  # the negative binomial's log-likelihood
                gammaln(after) - gammaln(shape) + shape * np.log(shape / total)
            )
            + jobs * np.log(mean / total)
        )
        score = self.record + _PRIOR
        weights = np.exp(score - score.max())
        self.weights = weights / weights.sum()

        error, learnt = shape * (jobs - mean) / total, shape * jobs / after
        moved = np.maximum(1 + with_level * error, 0.1)
        self.state = (
            level * moved,
            np.maximum(swing + with_swing * error, -0.9),
            level_variance - with_level**2 * learnt,
            swing_variance - with_swing**2 * learnt,
            covariance - with_level * with_swing * learnt,
        )
        return surprise


def _tempered(jobs: float, mean: float, relative_variance: float) -> tuple[float, float]:
    """Pull a freak count in, judging it by its square root, whose noise is nearly normal."""
    centre, sd = math.sqrt(mean + 0.375), 0.5 * math.sqrt(1 + mean * relative_variance)
    surprise = (math.sqrt(jobs + 0.375) - centre) / sd
    if abs(surprise) <= _SURPRISE:
        return jobs, surprise
    surprise = math.copysign(_SURPRISE, surprise)
    return max((centre + surprise * sd) ** 2 - 0.375, 0.0), surprise
