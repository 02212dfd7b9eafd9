"""The charts of one pool's recent demand and its forecast."""

import math

import numpy as np
import pandas as pd

from planner.domain.timeline import Week
from planner.present.report import words
from planner.present.report.charts import Chart, Series, chart, date_tick, day_ticks, placed
from planner.wording import figure

_MOST_TICKS = 10  # dates that fit side by side on a page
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
        partly = f"The log shows {hours} of its hours" + (f", with {jobs:,.0f} calls" * bool(hours))
        tips.append(f"{words.date(day)}\n" + (f"Calls: {jobs:,.0f}" if is_whole else partly))
    tips += [f"Not in the log\nIt ends on {words.date(logged.index[-1])}"] * blank
    tips += [f"{words.date(day)}\nForecast: {calls:,.0f}" for day, calls in expected.items()]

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
    skipped = f" (the {between:,} days before the week are not in the log)" * (between > blank)
    return chart(f"Calls a day{skipped}", series, ticks, tips)


def hourly_chart(history: pd.DataFrame | None, forecast: pd.DataFrame, week: Week) -> Chart:
    """Draw the forecast and its interval, over the same hours of the log's last seven days."""
    title = "Calls an hour" + ", in the first week" * (week.days > 7)
    week = Week(week.first_day, week.zone)
    forecast = forecast.head(week.hours)
    came = np.full(len(forecast), math.nan)
    if history is not None:
        last = history.tail(168)
        by_hour = dict(zip(_hour_of_week(last), last.jobs, strict=True))
        came = np.array([by_hour.get(hour, math.nan) for hour in _hour_of_week(forecast)])
    tips = [
        f"{name}\nForecast: {figure(hour.calls)}\n"
        f"80% interval: {figure(hour.calls_p10)} to {figure(hour.calls_p90)}"
        + ("" if math.isnan(jobs) else f"\nIn the log's last week: {figure(jobs)}")
        for name, hour, jobs in zip(
            words.hour_names(week), forecast.itertuples(), came, strict=True
        )
    ]
    series = [
        Series("80% interval", "band", "wash", forecast.calls_p90, forecast.calls_p10),
        Series("The log's last week", "dots", "past", came),
        Series("Forecast", "line", "main", forecast.calls),
    ]
    return chart(title, series, day_ticks(week), tips)


def _hour_of_week(table: pd.DataFrame) -> list[int]:
    return list(table.start.dt.day_of_week * 24 + table.start.dt.hour)
