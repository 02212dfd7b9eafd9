"""The week's timeline: hours, offsets and clock changes.

An instant is a ``pandas.Timestamp``: in the service's zone when one is set, else a plain clock
time. Subtracting two of them always gives real elapsed time.
"""

import datetime as dt
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from planner.arrays import Floats

MINUTE = pd.Timedelta(minutes=1)
HOUR = pd.Timedelta(hours=1)
MINUTES_A_DAY = 24 * 60
MINUTES_A_WEEK = 7 * MINUTES_A_DAY
LOOKAHEAD_HOURS = 48  # the longest shift: how far a week's roster can reach into the next


@lru_cache(maxsize=8192)
def wall_clock(day: dt.date, minutes: float, zone: str | None) -> pd.Timestamp:
    """Return the instant at which the clock shows ``minutes`` past midnight of ``day``.

    ``minutes`` may run into later days. A time that the clocks skip becomes the moment of the
    jump, and a time that they repeat is its first occurrence.
    """
    clock = dt.datetime.combine(day, dt.time()) + dt.timedelta(minutes=minutes)
    if zone is None:
        return pd.Timestamp(clock)
    while True:
        instant = clock.replace(tzinfo=ZoneInfo(zone)).astimezone(dt.UTC)
        if instant.astimezone(ZoneInfo(zone)).replace(tzinfo=None) == clock:
            return pd.Timestamp(instant).tz_convert(zone)
        clock += dt.timedelta(minutes=1)


def minutes_since_1970(times: pd.Series | pd.DatetimeIndex) -> Floats:
    return np.asarray(times.to_numpy("datetime64[us]").astype(np.int64) / 6e7)


def minute_of(instant: pd.Timestamp) -> float:
    return float(instant.timestamp() / 60)


def instants_at(minutes: Floats, zone: str | None) -> pd.DatetimeIndex:
    """Undo `minutes_since_1970`, to the millisecond."""
    instants = pd.DatetimeIndex(np.round(minutes * 60e3).astype("datetime64[ms]"))
    return instants.tz_localize("UTC").tz_convert(zone) if zone else instants


def iso(instant: pd.Timestamp) -> str:
    """Write an instant as the output files do: ISO 8601, with the offset if there is a zone."""
    return str(instant.isoformat(timespec="seconds"))


def spoken(instant: pd.Timestamp) -> str:
    """Write an instant as messages do: ``Mon 04 Jan 07:00``."""
    return str(instant.strftime("%a %d %b %H:%M"))


@dataclass(frozen=True)
class Week:
    """The ``days`` from the midnight that starts ``first_day``. Seven have 167, 168 or 169 hours.

    A season of N weeks has 7 N days, and a table of requirements any number.
    """

    first_day: dt.date
    zone: str | None = None
    days: int = 7

    @classmethod
    def after(cls, last_call: pd.Timestamp, zone: str | None) -> "Week":
        """Return the week from the first Monday after ``last_call``."""
        return cls(last_call.date() + dt.timedelta(days=7 - last_call.weekday()), zone)

    @cached_property
    def start(self) -> pd.Timestamp:
        return self.at(0, 0)

    @cached_property
    def end(self) -> pd.Timestamp:
        return self.at(self.days, 0)

    @cached_property
    def hours(self) -> int:
        return math.ceil((self.end - self.start) / HOUR)

    def day(self, number: int) -> dt.date:
        """Return the date of a day, counted from 0; it may lie outside the week."""
        return self.first_day + dt.timedelta(days=number)

    def at(self, day: int, minutes: float) -> pd.Timestamp:
        """Return the instant of a clock time on a day counted from 0."""
        return wall_clock(self.day(day), minutes, self.zone)

    def hour_starts(self, extra_hours: int = 0) -> pd.DatetimeIndex:
        """Return the start of each hour, and of ``extra_hours`` more after the week."""
        return pd.date_range(self.start, periods=self.hours + extra_hours, freq="h")

    def minute_of(self, instant: pd.Timestamp) -> int:
        """Return the real minutes from the week's start to ``instant``."""
        return round((instant.value - self.start.value) / MINUTE.value)

    def instant(self, minute: float) -> pd.Timestamp:
        """Return the instant that lies ``minute`` real minutes after the week's start."""
        return self.start + minute * MINUTE

    def shifted(self, number: int) -> "Week":
        """Return the seven days that begin ``number`` weeks after ``first_day``, or before it."""
        return Week(self.day(7 * number), self.zone)
