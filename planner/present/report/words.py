"""Dates, lengths of time and changes as the pages and the workbook write them."""

import datetime as dt
import math
from collections.abc import Callable

import pandas as pd

from planner.domain.timeline import Week
from planner.wording import figure, percent

NOTHING = "\N{EN DASH}"
TO = "\N{EN DASH}"
YEAR_MINUTES = 365 * 24 * 60


def service(share: float | None) -> str:
    """Return a level of service, or a dash where there was no job to measure it on."""
    return NOTHING if share is None or math.isnan(share) else percent(share)


def points(share: float) -> float:
    """Return a level of service as the number that `percent` shows."""
    return float(percent(share).rstrip("%"))


def target(share: float) -> str:
    return f"{figure(100 * share)}%"


def priced(label: str, currency: str) -> str:
    return f"{label} ({currency})" if currency else label


def signed(change: float, show: Callable[[float], str]) -> str:
    """Return ``+12``, or ``no change`` if it is too small to show."""
    if show(abs(change)) == show(0):
        return "no change"
    return ("+" if change > 0 else "\N{MINUS SIGN}") + show(abs(change))


def date(day: dt.date | str) -> str:
    """Return ``Mon 4 Jan 2027``. ISO text is read as the clock showed it."""
    day = dt.date.fromisoformat(day[:10]) if isinstance(day, str) else day
    return f"{day:%a} {day.day} {day:%b %Y}"


def moment(instant: dt.datetime | str) -> str:
    """Return ``Mon 4 Jan 07:00``."""
    instant = dt.datetime.fromisoformat(instant) if isinstance(instant, str) else instant
    return instant.strftime(f"%a {instant.day} %b %H:%M")


def dates_of(week: Week) -> str:
    first, last = date(week.first_day), date(week.day(week.days - 1))
    return first if first == last else f"{first.removesuffix(last[-5:])} to {last}"


def hour_names(week: Week) -> list[str]:
    """Name each hour of the week, telling apart the two that a clock change makes alike."""
    clocks: pd.DatetimeIndex = week.hour_starts().tz_localize(None)
    return [
        moment(clock) + (", after the clocks go back" if is_again else "")
        for clock, is_again in zip(clocks.to_pydatetime(), clocks.duplicated(), strict=True)
    ]


def duration(minutes: float) -> str:
    """Return a time to the critical condition, rounded down as a level of service is."""
    if minutes >= YEAR_MINUTES:
        return "over a year"
    length, unit = _in_units(minutes)
    return f"{figure(math.floor(length * 10 + 1e-6) / 10)} {unit}"


def brief_duration(minutes: float) -> str:
    """Return the same in three or four characters."""
    if minutes >= YEAR_MINUTES:
        return "1y+"
    length, unit = _in_units(minutes)
    return f"{math.floor(length + 1e-7)}{unit[0]}"


def _in_units(minutes: float) -> tuple[float, str]:
    if minutes < 60:
        return minutes, "min"
    return (minutes / 60, "h") if minutes < 72 * 60 else (minutes / 1440, "days")
