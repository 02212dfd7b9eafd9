"""The charts of one pool's recent demand, its forecast, and the service of a season's days."""

import datetime as dt
import math

import numpy as np
import pandas as pd

from planner.domain.timeline import Week
from planner.present import words
from planner.present.report.charts import (
    Chart,
    Series,
    chart,
    date_tick,
    date_ticks,
    day_ticks,
    placed,
    share_chart,
)
from planner.wording import figure, percent

_MOST_TICKS = 10  # dates that fit side by side on a page
_MOST_SHARE_TICKS = 9  # beside a scale in percent, which is wider
_BREAK_COLUMNS = 3  # stand for the days between the log's end and the week, if there are more


def daily_chart(history: pd.DataFrame, forecast: pd.DataFrame, week: Week) -> Chart:
    """Draw the log's last days, then the planned ones.

    Hours that the log does not show are drawn paler, with the usual calls of that time of day.
    """
    usual = history.jobs.groupby(history.start.dt.hour).transform("mean")
    days = history.assign(likely=history.jobs.fillna(usual)).groupby(history.start.dt.date)
    logged = days.agg(jobs=("jobs", "sum"), hours=("jobs", "count"), likely=("likely", "sum"))
    expected = forecast.groupby(forecast.start.dt.date).calls.sum()
    between = (week.first_day - logged.index[-1]).days - 1
    blank = min(between, _BREAK_COLUMNS)

    totals, estimates, tips = [], [], []
    for day, jobs, hours, likely in logged.itertuples():
        is_whole = hours == Week(day, week.zone, 1).hours
        totals.append(jobs if hours else math.nan)
        estimates.append(likely if hours and not is_whole else math.nan)
        partly = f"The log shows {hours} of its hours"
        if hours:
            partly += f", with {jobs:,.0f} calls"
        tips.append(f"{words.date(day)}\n" + (f"Calls: {jobs:,.0f}" if is_whole else partly))
    tips += [f"Not in the log\nIt ends on {words.date(logged.index[-1])}"] * blank
    for day, calls in zip(expected.index, expected, strict=True):
        tips.append(f"{words.date(day)}\nForecast: {calls:,.0f}")

    start, stride = len(logged) + blank, 7 * math.ceil(len(tips) / 7 / _MOST_TICKS)
    firsts = {x: logged.index[x] for x in range(len(logged) % stride, len(logged), stride)}
    firsts |= {
        start + day: week.day(day) for day in range(0, max(week.days - stride, 0) + 1, stride)
    }
    ticks = [date_tick(day, *placed(x, stride, len(tips))) for x, day in firsts.items()]
    later = [math.nan] * (len(tips) - len(totals))
    series = [
        Series("Likely in hours not logged", "bars", "unseen", estimates + later),
        Series("In the log", "bars", "past", totals + later),
        Series("Forecast", "bars", "main", [math.nan] * start + list(expected)),
    ]
    title = "Calls a day"
    if between > blank:
        title += f" (the {between:,} days before the week are not in the log)"
    return chart(title, series, ticks, tips)


def hourly_chart(history: pd.DataFrame | None, forecast: pd.DataFrame, week: Week) -> Chart:
    """Draw the forecast and its interval, over the same hours of the log's last seven days."""
    title = "Calls an hour, in the first week" if week.days > 7 else "Calls an hour"
    week = Week(week.first_day, week.zone)
    forecast = forecast.head(week.hours)
    came = np.full(len(forecast), math.nan)
    if history is not None:
        last = history.tail(168)
        by_hour = dict(zip(_hour_of_week(last), last.jobs, strict=True))
        came = np.array([by_hour.get(hour, math.nan) for hour in _hour_of_week(forecast)])
    hours = (words.hour_names(week), forecast.calls, forecast.calls_p10, forecast.calls_p90, came)
    tips = [
        f"{name}\nForecast: {figure(calls)}\n80% interval: {figure(low)} to {figure(high)}"
        + ("" if math.isnan(jobs) else f"\nIn the log's last week: {figure(jobs)}")
        for name, calls, low, high, jobs in zip(*hours, strict=True)
    ]
    series = [
        Series("80% interval", "band", "wash", forecast.calls_p90, forecast.calls_p10),
        Series("The log's last week", "dots", "past", came),
        Series("Forecast", "line", "main", forecast.calls),
    ]
    return chart(title, series, day_ticks(week), tips)


def daily_service_chart(title: str, hours: pd.DataFrame, target: float | None) -> Chart:
    """Draw each day's share in time, from hours that have ``start, calls, los``."""
    weights, days = hours.calls + 1e-12, hours.start.dt.date
    los = (hours.los * weights).groupby(days).sum() / weights.groupby(days).sum()
    dates: list[dt.date] = list(los.index)
    stride = 7 * math.ceil(len(dates) / 7 / _MOST_SHARE_TICKS)
    series = [
        Series("Target", "steps", "ink dashed", np.full(len(los), target or math.nan)),
        Series("Expected", "line", "main", los),
    ]
    tips = [
        f"{words.date(day)}\nIn time: {percent(share)}"
        for day, share in zip(dates, los, strict=True)
    ]
    return share_chart(title, series, date_ticks(dates, stride), tips)


def _hour_of_week(table: pd.DataFrame) -> list[int]:
    return list(table.start.dt.day_of_week * 24 + table.start.dt.hour)
