"""A pool's forecast for one week, or for several."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats
from planner.domain.notice import Notice
from planner.domain.timeline import HOUR, LOOKAHEAD_HOURS, Week


@dataclass(frozen=True)
class ClassForecast:
    """One priority's part of a `Forecast`, on the same hours.

    Attributes
    ----------
    share
        The class's share of each hour's jobs. The shares of all classes add up to 1.
    service_minutes, service_cv, jobs_together
        As in `Forecast`, for the jobs of this class alone.
    """

    name: str
    share: Floats
    service_minutes: Floats
    service_cv: float = 1.0
    jobs_together: float = 1.0


@dataclass(frozen=True)
class SlowError:
    """The part of the rate's error that lasts for days and weeks, as in a heat wave or a flu.

    It is a factor on each day's rate with mean 1, common to all classes: a first-order
    autoregression. It is a part of ``rate_cv``, not an addition to it.

    Attributes
    ----------
    cv
        The factor's standard deviation on one day.
    days
        How long it lasts: days that lie ``k`` apart have the correlation ``exp(-k / days)``.
    """

    cv: float = 0.0
    days: float = 7.0

    def mean_cv(self, days: int) -> float:
        """Return the standard deviation of the factor's mean over so many days in a row."""
        apart = np.arange(1, days)
        pairs = days + 2 * (days - apart) @ np.exp(-apart / self.days)
        return float(self.cv * np.sqrt(pairs) / days)


@dataclass(frozen=True)
class Forecast:
    """Expected jobs, their length and the uncertainty, for each hour.

    The arrays cover the week's hours and then ``LOOKAHEAD_HOURS`` more. An hour's true rate is
    ``calls`` times a factor with mean 1, so its count has the variance
    ``calls * jobs_together + (calls * rate_cv) ** 2``.

    Attributes
    ----------
    calls
        Expected jobs: 60 / T_C.
    rate_cv
        The factor's standard deviation; 0 if the rate is known exactly.
    rate_persistence
        The factor's correlation from one hour to the next.
    service_minutes
        T_S of the jobs that start in the hour; NaN if neither the log nor the settings give it.
    service_cv
        A job's standard deviation over its mean; 1 for the paper's exponential jobs.
    jobs_together
        As in `Demand`.
    method
        How the forecast was made, as notes to be read in order.
    notices
        What to doubt in it.
    classes
        The priorities, most urgent first; empty without any. With them, ``service_minutes`` and
        ``service_cv`` are those of all jobs together.
    slow_error
        The part of the factor that lasts for days and weeks.
    special_days
        The dates that do not follow the weekly round, such as public holidays, in order.
    """

    pool: str
    week: Week
    calls: Floats
    rate_cv: Floats
    rate_persistence: float
    service_minutes: Floats
    service_cv: float = 1.0
    jobs_together: float = 1.0
    method: tuple[Notice, ...] = ()
    notices: tuple[Notice, ...] = ()
    classes: tuple[ClassForecast, ...] = ()
    slow_error: SlowError = SlowError()
    special_days: tuple[dt.date, ...] = ()

    def __post_init__(self) -> None:
        hours = self.week.hours + LOOKAHEAD_HOURS
        for name in ("calls", "rate_cv", "service_minutes"):
            if len(getattr(self, name)) != hours:
                raise ValueError(f"{name} needs {hours} entries, not {len(getattr(self, name))}")
        for name in ("calls", "rate_cv"):
            values = getattr(self, name)
            if not (np.isfinite(values) & (values >= 0)).all():
                raise ValueError(f"{name} must be finite and not negative")

    @property
    def count_variance(self) -> Floats:
        """The variance of each hour's count of jobs."""
        return self.calls * self.jobs_together + (self.calls * self.rate_cv) ** 2

    def one_week(self, number: int) -> "Forecast":
        """Return one week of a longer forecast, counted from 0, with its own lookahead."""
        week = Week(self.week.day(7 * number), self.week.zone)
        first = round((week.start - self.week.start) / HOUR)
        hours = slice(first, first + week.hours + LOOKAHEAD_HOURS)
        return replace(
            self,
            week=week,
            calls=self.calls[hours],
            rate_cv=self.rate_cv[hours],
            service_minutes=self.service_minutes[hours],
            classes=tuple(
                replace(each, share=each.share[hours], service_minutes=each.service_minutes[hours])
                for each in self.classes
            ),
            special_days=tuple(d for d in self.special_days if week.day(0) <= d < week.day(9)),
        )
