"""Synthetic demand with a known rate."""

import datetime as dt

import numpy as np
import pandas as pd

from planner.calls.demand import Demand
from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.forecast import Forecast, forecast_pools
from planner.settings import settings_from

WEEK = Week(dt.date(2024, 5, 6))


def hours_before(week, days):
    return pd.date_range(week.at(-days, 0), week.start, freq="h", inclusive="left")


def days_until(hours, week=WEEK):
    return np.asarray((week.start - hours) / pd.Timedelta(days=1))


def usual(hours):
    """A rate of about 1: busiest at 15:00, and a tenth busier at weekends."""
    daily = 1 + 0.5 * np.sin((np.asarray(hours.hour) - 9) * np.pi / 12)
    return daily * np.where(hours.day_of_week >= 5, 1.1, 1)


def demand_of(hours, rates, *, seed=0, minutes=None, batch=1, pool="all"):
    """Draw Poisson calls; a NaN rate is an hour not logged. Jobs have a cv of 0.5."""
    random = np.random.default_rng(seed)
    jobs = batch * random.poisson(np.nan_to_num(rates) / batch)
    table = pd.DataFrame(0.0, hours, ["jobs", "timed", "minutes", "minutes_squared"])
    table["jobs"] = np.where(np.isnan(rates), np.nan, jobs)
    if minutes is not None:
        hour = np.repeat(np.arange(len(hours)), jobs)
        lengths = random.gamma(4, np.broadcast_to(minutes, len(hours))[hour] / 4)
        table["timed"] = jobs
        table["minutes"] = np.bincount(hour, lengths, len(hours))
        table["minutes_squared"] = np.bincount(hour, lengths**2, len(hours))
    return Demand(pool, table, float(batch))


def forecast_of(demand, week=WEEK, **settings):
    values = {"service": {"minutes": 60}, **settings}
    return forecast_pools({"all": demand}, week, settings_from(values))["all"]


def flat_forecast(calls, rate_cv=0.0, jobs_together=1.0, week=WEEK):
    ones = np.ones(week.hours + LOOKAHEAD_HOURS)
    return Forecast("all", week, calls * ones, rate_cv * ones, 0.7, 60 * ones, 1.0, jobs_together)


def coming(week=WEEK):
    return week.hour_starts(LOOKAHEAD_HOURS)
