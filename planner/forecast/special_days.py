"""The days that do not follow the weekly round: public holidays and the turn of the year."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import Ints
from planner.domain.timeline import LOOKAHEAD_HOURS, Week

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
    """Each day's name (empty if it is ordinary), and whether it is a public holiday."""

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
