"""The count model: a pattern, times a level, with the uncertainty of its own past forecasts.

Those past forecasts are a rolling-origin evaluation (Hyndman and Athanasopoulos, Forecasting:
Principles and Practice, 3rd edition, section 5.10): each trial week is forecast from the days
before it alone.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from planner.arrays import Floats, Ints
from planner.forecast.history import History
from planner.forecast.level import Level, follow_level
from planner.forecast.pattern import RatePattern, SpecialDays, fit_pattern
from planner.forecast.uncertainty import (
    Uncertainty,
    measure_slow_error,
    measure_uncertainty,
    tempered_errors,
)
from planner.forecast.values import SlowError

_LEVEL_DAYS = 420  # how far back the level's filters start: over a year, and so past their memory
_TRIAL_WEEKS = 52  # each season once
_REFITS = 2  # the pattern is fitted afresh this many times during the trial weeks
_LONGEST_TRIAL_LEAD_DAYS = 28  # further ahead, the level's own variance takes over
# In a log of a week or two, a step in demand is read both as the week's shape and as a new level,
# and their product can be far beyond any hour seen. No hour's mean is this many times the busiest.
_BEYOND_BUSIEST = 1.5


@dataclass(frozen=True)
class CountModel:
    """A fitted model.

    Attributes
    ----------
    patterns
        The pattern as fitted before each of some days; the last has seen the whole history.
    slow_error
        The errors that last for days, in the days that the model was fitted to forecast.
    borrows
        Whether the patterns started from those of all pools together.
    """

    history: History
    special: SpecialDays
    patterns: Mapping[int, RatePattern]
    level: Level
    uncertainty: Uncertainty
    slow_error: SlowError
    borrows: bool

    @property
    def pattern(self) -> RatePattern:
        return self.patterns[max(self.patterns)]

    def predict(self, cells: Ints) -> tuple[Floats, Floats]:
        """Return the expected jobs in some cells of the history's table, and their rate_cv."""
        calls, variance = _predict(self.pattern, self.level, cells)
        most = _BEYOND_BUSIEST * self.history.jobs.max() + 1
        rate_cv = self.uncertainty.rate_cv(variance, self.history.hour_of_week.ravel()[cells])
        return np.minimum(calls * self.history.jobs_together, most), rate_cv

    def persistence(self, cells: Ints) -> float:
        """Return the correlation of the rate's error from one of these hours to the next."""
        calls, variance = _predict(self.pattern, self.level, cells)
        return self.uncertainty.persistence(float(np.average(variance, weights=calls + 1e-12)))

    def updated(self, history: History) -> "CountModel":
        """Return the model with its level brought up to date, and the rest as fitted."""
        return replace(self, history=history, level=_latest_level(history, self.pattern))


def fit_model(
    history: History,
    holidays: Mapping[dt.date, str],
    leads: range = range(7),
    whole: CountModel | None = None,
) -> CountModel:
    """Fit the model, and measure its errors by forecasting past weeks from what came before them.

    Parameters
    ----------
    leads
        The days to be forecast, counted from 0 for the one after the log's end.
    whole
        The model of all pools together, on the same days, from which a pool borrows its pattern.
    """
    special = whole.special if whole else SpecialDays.of(history.dates, holidays)
    cuts = list(whole.patterns) if whole else _cuts(history)
    patterns = {
        cut: fit_pattern(history.before(24 * cut), special, whole.patterns[cut] if whole else None)
        for cut in cuts
    }
    trial_lead = min(leads.start + (len(leads) - 7) // 14 * 7, _LONGEST_TRIAL_LEAD_DAYS)
    forecast, variance = _trials(history, patterns, trial_lead)
    level = _latest_level(history, patterns[cuts[-1]])
    uncertainty = measure_uncertainty(history, forecast, variance)

    wanted, tried = (
        level.on(history.days + np.array(days))[1].mean()
        for days in (leads, range(trial_lead, trial_lead + 7))
    )
    together = history.jobs_together
    slow_error = measure_slow_error(
        tempered_errors(history, forecast, variance).sum(axis=1) / together,
        forecast.sum(axis=1) / together,
        max(wanted - tried, 0) + together / (history.jobs.sum() + together),
    )
    return CountModel(history, special, patterns, level, uncertainty, slow_error, whole is not None)


def _trials(
    history: History, patterns: Mapping[int, RatePattern], lead_days: int
) -> tuple[Floats, Floats]:
    """Forecast past weeks blind; return each cell's mean (0 if it has none) and model variance."""
    forecast, variance = np.zeros(history.jobs.size), np.zeros(history.jobs.size)
    for cut, end in pairwise(patterns):
        levels = _levels(history, patterns[cut], cut, end)
        for origin in range(cut, end, 7):
            first = origin + lead_days
            cells = np.arange(24 * first, 24 * min(first + 7, history.days))
            if history.seen[max(origin - 7, 0) : origin].any():
                forecast[cells], variance[cells] = _predict(
                    patterns[cut], levels[origin - 1], cells
                )
    forecast = np.where(history.seen == 1, forecast.reshape(-1, 24), 0) * history.jobs_together
    return forecast, np.minimum(variance, 1.0).reshape(-1, 24)


def _cuts(history: History) -> list[int]:
    """Return the days before which a pattern is fitted: the trials take the later half at most."""
    seen = np.flatnonzero(history.seen.any(axis=1))
    weeks = min(len(seen) // 14, _TRIAL_WEEKS)
    back = {weeks * part // _REFITS for part in range(1, _REFITS + 1)} - {0}
    return sorted({history.days, *(int(seen[-7 * count]) for count in back)})


def _latest_level(history: History, pattern: RatePattern) -> Level:
    return _levels(history, pattern, history.days, history.days)[history.days - 1]


def _levels(history: History, pattern: RatePattern, first: int, end: int) -> dict[int, Level]:
    """Follow the level up to the day before ``end``, starting well before the day ``first``."""
    due = pattern.factor * history.seen
    doubt = (due * pattern.variance).sum(axis=1) / np.maximum(due.sum(axis=1), 1e-12)
    seen = np.flatnonzero(history.seen[:first].any(axis=1))
    days = range(seen[-_LEVEL_DAYS:][0], end)
    doubt -= np.median(doubt[days])  # what all days share does not tell them apart
    jobs = history.jobs.sum(axis=1) / history.jobs_together
    return follow_level(jobs, due.sum(axis=1), np.maximum(doubt, 0), days)


def _predict(pattern: RatePattern, level: Level, cells: Ints) -> tuple[Floats, Floats]:
    days, day = np.unique(cells // 24, return_inverse=True)
    mean, variance = level.on(days)
    return (
        mean[day] * pattern.factor.ravel()[cells],
        variance[day] + pattern.variance.ravel()[cells],
    )
