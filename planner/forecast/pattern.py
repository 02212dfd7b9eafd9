"""What repeats in demand: the hours of the day and week, the seasons and the special days.

The pattern is a log-linear additive model, fitted forward stagewise (Hastie, Tibshirani and
Friedman, The Elements of Statistical Learning, 2009, section 10.3):

    log rate = log level + day + weekend + week + season + recent weeks + special days.

Each term is one penalized Poisson regression (see `effects`), with the terms before it as its
exposure. Each is given with its typical size, as a standard deviation of the logarithm. Those
sizes are only the centres of wide priors, and are what the services in the benchmarks show.

Weighted counts are not Poisson, so they enter as a quasi-likelihood: a cell's totals are multiplied
by their mean over their variance, after which the two are equal.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.forecast.effects import fit_effect, smooth_basis
from planner.forecast.history import YEAR_DAYS, History, open_hours, sums, without_surges
from planner.forecast.season import SEASON_DAYS, fit_season

_SHAPE_HALF_LIFE_DAYS = 540  # habits change over years
_RECENT_HALF_LIFE_DAYS = 35  # a school term or a summer
_SEASON_PARTS = 26  # fortnights
_HOURLY_SD = 0.07  # of the rate, in an hour: what limits the evidence of a busy service
_WIDEST_SD = 0.3  # doubt beyond this is about how far a rate may fall, not rise
_SPECIAL_WEIGHT = 0.1  # little, but a log of Christmas week alone must still give a shape
_BORROWED = 0.5  # a pool differs from the whole by about this share of the whole's own effects

_NEW_YEARS_EVE, _NEW_YEARS_DAY = "31 December", "1 January"
_HALLOWEEN, _YEARS_END, _DAY_AFTER = "31 October", "27 to 30 December", "the day after a holiday"
MINOR_DAYS = {_HALLOWEEN, _YEARS_END, _DAY_AFTER}  # not worth a warning if the log has none
_FIXED = {
    (12, 24): "24 December",
    (12, 25): "25 December",
    (12, 26): "26 December",
    (12, 31): _NEW_YEARS_EVE,
    (1, 1): _NEW_YEARS_DAY,
}
NIGHT_HOURS = 12  # New Year's night, from 20:00 to 08:00


@dataclass(frozen=True)
class SpecialDays:
    """The days that do not follow the weekly round: public holidays and the turn of the year.

    It holds each day's name (empty if it is ordinary), and whether it is a public holiday.
    """

    names: NDArray[np.str_]
    holiday: NDArray[np.bool_]

    @classmethod
    def of(cls, dates: pd.DatetimeIndex, holidays: Mapping[dt.date, str]) -> "SpecialDays":
        days = dates.date
        public = [holidays.get(day, "") for day in days]
        eves = ["", *public[:-1]]
        names = [_name(*day) for day in zip(days, public, eves, strict=True)]
        return cls(np.array(names), np.array(public) != "")

    @property
    def new_years_night(self) -> Ints:
        """For each day and clock hour, the hour of New Year's night that it is, or -1."""
        hours = np.full((len(self.names), 24), -1)
        hours[self.names == _NEW_YEARS_EVE, 20:] = np.arange(4)
        hours[self.names == _NEW_YEARS_DAY, :8] = np.arange(4, NIGHT_HOURS)
        return hours


def special_dates(week: Week, holidays: Mapping[dt.date, str]) -> tuple[dt.date, ...]:
    """Return the days of a forecast, lookahead included, that do not follow the weekly round."""
    dates = pd.date_range(week.day(-1), periods=1 + week.days + LOOKAHEAD_HOURS // 24)
    return tuple(dates[1:][SpecialDays.of(dates, holidays).names[1:] != ""].date)


def _name(day: dt.date, holiday: str, holiday_before: str) -> str:
    if name := _FIXED.get((day.month, day.day), holiday):
        return name
    if (day.month, day.day) == (10, 31):
        return _HALLOWEEN
    if day.month == 12 and day.day > 26:
        return _YEARS_END
    return _DAY_AFTER if holiday_before else ""


@dataclass(frozen=True)
class RatePattern:
    """Each cell's rate as a multiple of the level, and the variance of its logarithm."""

    factor: Floats
    variance: Floats


def fit_pattern(
    history: History, special: SpecialDays, whole: RatePattern | None = None
) -> RatePattern:
    """Fit the effects in turn, from the largest to the smallest, each on what the others left.

    A pool starts from the pattern of the ``whole`` service, and departs from it only as far as its
    own jobs show.
    """
    fit = _Fit(history, special, whole)
    fit.add_week()
    fit.add_year()
    fit.add_recent_weeks()
    fit.add_holidays()
    fit.add_new_years_night()
    fit.add_named_days()
    return RatePattern(fit.factor / fit.factor[: history.days].mean(), fit.variance)


class _Fit:
    """A pattern while its effects are being added."""

    def __init__(self, history: History, special: SpecialDays, whole: RatePattern | None) -> None:
        self.history, self.special, self.borrows = history, special, whole is not None
        self.factor = whole.factor.copy() if whole else np.ones_like(history.jobs)
        self.variance = whole.variance.copy() if whole else np.zeros_like(history.jobs)
        self.hour_of_week = history.hour_of_week
        closed = open_hours(history)[self.hour_of_week]
        self.factor = np.where(closed < 1, np.minimum(self.factor, closed), self.factor)
        self.ordinary = np.where(special.names == "", 1.0, _SPECIAL_WEIGHT)[:, None]
        self.trust = np.where(special.new_years_night < 0, self.ordinary, 0.0)
        self.jobs = history.jobs
        calmer = without_surges(history, self._expected())
        self.jobs = np.where(self.ordinary == 1, calmer, history.jobs)

    def add_week(self) -> None:
        recency = self.history.recency(_SHAPE_HALF_LIFE_DAYS)
        hour = self.hour_of_week % 24
        self._add(hour, day_basis(), 0.4, recency)
        self._add(self.hour_of_week, weekend_basis(), 0.12, recency)
        self._add(self.hour_of_week, smooth_basis(168, 2.5), 0.03, recency)
        self._add(self.hour_of_week, np.eye(168), 0.01, recency)

    def add_year(self) -> None:
        usual = self.ordinary / self.history.jobs_together
        jobs, expected = self.jobs * usual, self.factor * self.history.seen * usual
        typical = 0.03 * (_BORROWED if self.borrows else 1)
        self.factor *= fit_season(jobs.sum(axis=1), expected.sum(axis=1), typical)[:, None]
        if self.history.seen.sum() >= 24 * SEASON_DAYS * 0.8:
            year = np.arange(len(self.jobs)) / YEAR_DAYS % 1
            part = (year * _SEASON_PARTS).astype(int)[:, None]
            self._add(part * 24 + self.hour_of_week % 24, _season_basis(), 0.03, 1.0)

    def add_recent_weeks(self) -> None:
        if self.history.days > 2 * _RECENT_HALF_LIFE_DAYS:
            recency = self.history.recency(_RECENT_HALF_LIFE_DAYS)
            self._add(self.hour_of_week, _recent_basis(), 0.015, recency)

    def add_holidays(self) -> None:
        """Add what all public holidays share: a likeness to Sunday, and a curve of their own."""
        week = self._usual_week()
        like_sunday = np.log(week[6] / week).reshape(-1, 1)
        basis = np.hstack([10 * like_sunday, np.tile(smooth_basis(24, 4), (7, 1))])
        inside = self.special.holiday[:, None] & (self.special.new_years_night < 0)
        self._add(np.where(inside, self.hour_of_week, -1), basis, 0.06)

    def add_new_years_night(self) -> None:
        night, week = self.special.new_years_night, self._usual_week()
        if not self.borrows:  # the night is the same whichever weekday it falls on
            self.factor[night >= 0] *= (week.mean(axis=0) / week).flat[
                self.hour_of_week[night >= 0]
            ]
        smooth = smooth_basis(NIGHT_HOURS, 2, circular=False)
        self._add(night, np.hstack([smooth, 0.3 * np.eye(NIGHT_HOURS)]), 0.3)

    def add_named_days(self) -> None:
        """Add what is each special day's own, in six parts of the day."""
        named = self.special.names != ""
        if named.any():
            kinds, kind = np.unique(self.special.names[named], return_inverse=True)
            cells = np.full_like(self.hour_of_week, -1)
            cells[named] = kind[:, None] * 6 + np.arange(24) // 4
            day = np.hstack([np.ones((6, 1)), smooth_basis(6, 1.2, circular=False)])
            self._add(cells, np.kron(np.eye(len(kinds)), day).astype(float), 0.06)

    def _usual_week(self) -> Floats:
        """Return the pattern's mean on ordinary days, as 7 rows of 24."""
        hours, weights = self.hour_of_week.ravel(), self.ordinary.repeat(24)
        week = sums(hours, self.factor.ravel() * weights) / sums(hours, weights)
        return week.reshape(7, 24)

    def _add(
        self, cells: Ints, basis: Floats, typical: float, recency: Floats | float | None = None
    ) -> None:
        """Fit one effect. ``cells`` gives each hour's row of ``basis``, or -1 if it has none.

        ``typical`` is the effect's usual size. An effect of ordinary days gives ``recency``, each
        day's weight by its age. A special day then counts as a tenth of a day's evidence, even in
        cells that have no other, and New Year's night as none.
        """
        expected = self._expected()
        inside = cells >= 0

        def total(values: Floats) -> Floats:
            return sums(cells[inside], values[inside], len(basis))

        # Scale the weighted totals so that their variance equals their mean, as a count's does.
        trust, age = (1.0, 1.0) if recency is None else (self.trust, recency)
        weights = trust * age
        variance = expected * (self.history.jobs_together + expected * _HOURLY_SD**2)
        due = total(weights * expected)
        scale = due / np.maximum(total(weights * age * variance), 1e-12)
        typical *= _BORROWED if self.borrows else 1
        effect, doubt = fit_effect(basis, total(weights * self.jobs) * scale, due * scale, typical)
        self.factor[inside] *= np.exp(effect)[cells[inside]]
        self.variance[inside] += np.minimum(doubt, _WIDEST_SD**2)[cells[inside]]

    def _expected(self) -> Floats:
        """Return the jobs that the pattern so far expects, at the level of the weeks around."""
        due = self.factor * self.history.seen
        window = np.convolve(np.ones(7), np.ones(21))  # 27 days, with each weekday alike

        def around(values: Floats) -> Floats:
            return np.convolve(values.sum(axis=1) * self.ordinary[:, 0], window)[13:-13]

        return due * (around(self.jobs) / np.maximum(around(due), 1e-12))[:, None]


def day_basis() -> Floats:
    """Curves for the hours of the day, and a little for each hour by itself."""
    return np.hstack([smooth_basis(24, 2.5), 0.1 * np.eye(24)])


def weekend_basis() -> Floats:
    """Curves for the weekend's days and its nights out, and a little for each day's total."""
    hours = np.arange(168)
    curves = np.tile(smooth_basis(24, 2.5), (7, 1))
    weekend = (hours >= 4 * 24 + 18) & (hours < 6 * 24 + 18)
    weekend_days = hours >= 5 * 24
    return np.hstack(
        [
            curves * (weekend - weekend.mean())[:, None],
            0.5 * (weekend_days - weekend_days.mean())[:, None],
            0.25 * np.eye(7)[hours // 24],
        ]
    )


def _season_basis() -> Floats:
    """The broadest curves for how the hours of the day change through the year."""
    basis = np.kron(smooth_basis(_SEASON_PARTS, 4), smooth_basis(24, 2.5)).astype(float)
    return basis[:, (basis**2).mean(axis=0) > 0.004]  # of a variance of 1 in all


def _recent_basis() -> Floats:
    """Curves for a change in the hours of the day, at weekends alone or in a day's total."""
    return np.hstack([np.tile(smooth_basis(24, 2), (7, 1)), weekend_basis()])
