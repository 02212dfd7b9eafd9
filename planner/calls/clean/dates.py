"""Checks that a log's dates make sense together."""

import numpy as np

from planner.calls.detect.samples import some_rows
from planner.errors import InputError
from planner.tables import zones
from planner.tables.limits import MAX_SPAN_YEARS
from planner.tables.zones import DAY, HOUR

_FAR_DAYS = 28  # a day or two of calls further than this from the rest has a wrong month or year
_ENOUGH_ROWS = 20_000  # to show how a file is written


def stray_rows(seconds: np.ndarray) -> np.ndarray:
    """Mark the few rows that are dated far from all others, given sorted times.

    The log is cut wherever its usual rate makes the pause out of the question. The largest piece
    is real, and so is any other that is about as busy as a real stretch of the log.
    """
    is_stray = np.zeros(len(seconds), dtype=bool)
    if len(seconds) < 4:
        return is_stray
    middle = seconds[3 * len(seconds) // 4 - 1] - seconds[len(seconds) // 4]
    per_day = len(seconds) / 2 / (middle / DAY + 1)
    firsts = np.unique(np.searchsorted(seconds, np.arange(seconds[0], seconds[-1] + 1, DAY)))
    firsts = firsts[1:]
    pauses = (seconds[firsts] - seconds[firsts - 1]) / DAY
    is_cut = pauses > max(3, 30 / per_day)
    edges = np.array([0, *firsts[is_cut], len(seconds)])
    nearest = np.minimum([np.inf, *pauses[is_cut]], [*pauses[is_cut], np.inf])
    rows = np.diff(edges)
    days = (seconds[edges[1:] - 1] - seconds[edges[:-1]]) / DAY + 1
    is_busy = (rows >= 10) & (rows / days >= 0.1 * per_day)
    is_real = is_busy & ((days >= 3) | (nearest < _FAR_DAYS)) | (rows >= 0.2 * len(seconds))
    is_real[rows.argmax()] = True
    for piece in np.flatnonzero(~is_real):
        is_stray[edges[piece] : edges[piece + 1]] = True
    return is_stray


def check_span(seconds: np.ndarray, name: str) -> None:
    """Refuse sorted times that cover too many years."""
    if seconds[-1] - seconds[0] > MAX_SPAN_YEARS * 365.25 * DAY:
        first, last = zones.instants(seconds[[0, -1]], None).year
        raise InputError(
            f"{name}: the dates run from {first} to {last}, over the limit of {MAX_SPAN_YEARS} "
            "years. Check that log.call_time is the right column, or give a shorter period."
        )


def follows_duty_days(seconds: np.ndarray) -> bool:
    """Whether a file's times, in its own order, keep the old date past midnight night by night.

    Then the times step back every night, and moving the hours before some change of shift to the
    next day puts them in order. It does not if the file is sorted by date and then by vehicle.
    """
    seconds = seconds[:_ENOUGH_ROWS]
    steps = np.diff(seconds)
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):  # newest first
        seconds = seconds[::-1]
    steps_back = [
        np.count_nonzero(np.diff(seconds + DAY * (seconds % DAY < change)) < -3 * HOUR)
        for change in range(0, DAY // 2 + 1, HOUR // 2)
    ]
    return bool(steps_back[0] >= 5 and min(steps_back) <= 0.1 * steps_back[0])


def check_plausible(seconds: np.ndarray, zone: str | None, name: str) -> None:
    """Refuse the times of one file if they were clearly not written as they were read."""
    some = seconds[some_rows(len(seconds), _ENOUGH_ROWS)]
    if len(some) < 30:
        return
    times = zones.instants(some, zone)
    hours = set(times.hour)
    if len(some) >= 100 and hours == set(range(1, 13)):
        raise InputError(
            f"{name}: every time lies between 01:00 and 12:59, so AM and PM seem to be missing. "
            "Export the times with AM and PM, or on the 24-hour clock."
        )
    years, days = times.year.nunique(), times.day.nunique()
    if years >= 7 and 2 * days <= years and times.year.max() - times.year.min() <= 31:
        raise InputError(
            f"{name}: the dates seem to start with a two-digit year, as in 24/01/31, which looks "
            "like a day. Export them with four-digit years."
        )


def check_hourly(seconds: np.ndarray, file: str) -> None:
    """Refuse counts for periods longer than an hour."""
    steps = np.diff(np.unique(seconds))
    if len(steps) < 5 or (shortest := np.quantile(steps, 0.02, method="lower")) <= HOUR:
        return
    if np.mean(steps % np.median(steps) == 0) > 0.9:
        period = "day" if shortest >= DAY - HOUR else f"{np.median(steps) / HOUR:g} hours"
        raise InputError(
            f"{file} has one count for each {period}. Shifts are planned hour by hour, so "
            "export hourly counts, or each call with its time."
        )
