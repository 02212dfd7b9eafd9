"""Small inputs that tests of several stages share."""

import datetime as dt

import numpy as np
import pandas as pd

from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.forecast import Forecast
from planner.workflows.forecast import Outlook

MONDAY = dt.date(2027, 1, 11)
TWO_SHIFTS = [{"name": "long", "hours": 12, "starts": ["07:00", "19:00"]}]


def daily_wave(mean, hours=168, swing=0.5):
    return mean * (1 + swing * np.sin(2 * np.pi * (np.arange(hours) - 8) / 24))


def outlook(week=None, rate_cv=0.0, service_cv=1.0, **pools):
    """An outlook whose pools have these calls an hour: a mean to wave round, or an array."""
    week = week or Week(MONDAY)
    hours = week.hours + LOOKAHEAD_HOURS

    def forecast(pool, calls):
        calls = daily_wave(calls, hours) if np.isscalar(calls) else np.resize(calls, hours)
        spread, minutes = np.full(hours, rate_cv), np.full(hours, 60.0)
        return Forecast(pool, week, calls.round(4), spread, 0.8, minutes, service_cv)

    return Outlook({pool: forecast(pool, calls) for pool, calls in pools.items()})


def write_requirements(path, ambulances, start=MONDAY, zone=None):
    starts = pd.date_range(start, periods=len(ambulances), freq="h", tz=zone)
    table = pd.DataFrame({"start": [hour.isoformat() for hour in starts], "ambulances": ambulances})
    table.to_csv(path, index=False)
    return path


def write_log(path, weeks=6, mean=3.0, seed=1):
    """Write a log of hour-long exponential jobs that ends on the Sunday before MONDAY."""
    chance = np.random.default_rng(seed)
    hours = np.repeat(np.arange(168 * weeks), chance.poisson(daily_wave(mean, 168 * weeks)))
    start = pd.Timestamp(MONDAY) - pd.Timedelta(weeks=weeks)
    seconds = np.sort((hours + chance.random(len(hours))) * 3600).astype(int)
    calls = start + pd.to_timedelta(seconds, unit="s")
    lengths = pd.to_timedelta(np.ceil(chance.exponential(3600, len(calls))), unit="s")
    columns = {"call_time": calls, "dispatch_time": calls, "clear_time": calls + lengths}
    priority = chance.choice(["high", "low"], len(calls))
    pd.DataFrame(columns | {"priority": priority}).to_csv(path, index=False)
    return path


def on_duty_at(table, instant):
    """Count the rows of a roster table that are on duty at an instant."""
    return int(((table.start <= instant) & (instant < table.end)).sum())
