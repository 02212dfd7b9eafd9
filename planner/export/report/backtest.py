"""``backtest.html``: gathers what the page shows of a backtest."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.export.report import words
from planner.export.report.charts import Chart, Series, Tick, chart, placed
from planner.export.report.maps import Cell, HourMap, los_scale, service_cell
from planner.export.report.rendering import render
from planner.results.backtest import BacktestResult, PoolScores, forecast_rows, roster_rows
from planner.settings.fields import DAY_NAMES
from planner.timeline import Week
from planner.wording import counted, figure, money, percent

_DAYS = [name[:3].title() for name in DAY_NAMES]
_MOST_TICKS = 6


@dataclass(frozen=True)
class PoolView:
    """One pool's part of the page. ``is_met`` is None unless a level of service was required."""

    name: str
    facts: PoolScores
    is_met: bool | None
    rosters: list[tuple[str, ...]]
    forecasts: list[tuple[str, ...]]
    weeks: list[Any]
    service: Chart
    hours: HourMap
    cost: Chart
    calls: Chart


def backtest_page(backtest: BacktestResult) -> bytes:
    facts = backtest.figures
    first, last = facts.first_week, facts.last_week
    pools = []
    for name, pool in facts.pools.items():
        weeks = backtest.weeks[backtest.weeks.pool == name]
        is_judged = pool.rule in ("los", "both") and pool.jobs > 0
        pools.append(
            PoolView(
                name,
                pool,
                (pool.delivered_los or 0) >= pool.target if is_judged else None,
                roster_rows(pool, facts.currency),
                forecast_rows(pool),
                list(weeks.itertuples()),
                _service_chart(weeks, pool),
                _delivered_map(backtest.hours[backtest.hours.pool == name], pool),
                _cost_chart(weeks, facts.currency),
                _calls_chart(weeks),
            )
        )
    dates = words.dates_of(Week(first, None, (last - first).days + 7))
    return render("backtest.html", facts.currency, facts=facts, dates=dates, pools=pools)


def _service_chart(weeks: pd.DataFrame, pool: PoolScores) -> Chart:
    target = np.full(len(weeks), math.nan if pool.rule == "critical" else pool.target)
    series = [
        Series("Target", "steps", "ink dashed", target),
        Series("Steady state delivered", "line", "past", weeks.stationary_delivered_los),
        Series("Promised", "line", "main dashed", weeks.promised_los),
        Series("Delivered", "line", "main", weeks.delivered_los),
        Series("", "dots", "main large", weeks.delivered_los),
    ]
    details = [
        f"Delivered: {words.service(week.delivered_los)} of {counted(week.jobs, 'call')}\n"
        f"Promised: {words.service(week.promised_los)}\n"
        f"Steady state delivered: {words.service(week.stationary_delivered_los)}"
        for week in weeks.itertuples()
    ]
    title = f"Calls dispatched {words.within(pool.within_minutes)}, week by week"
    axis = _axis(weeks, details)
    return chart(title, series, *axis, show=words.target, from_zero=False, least_step=0.01)


def _cost_chart(weeks: pd.DataFrame, currency: str) -> Chart:
    series = [
        Series("These settings", "bars", "fill", weeks.cost),
        Series("Steady state", "dots", "ink large", weeks.stationary_cost),
    ]
    details = [
        f"These settings: {money(week.cost, currency)}, {figure(week.unit_hours)} unit-hours\n"
        f"Steady state: {money(week.stationary_cost, currency)}, "
        f"{figure(week.stationary_unit_hours)} unit-hours"
        for week in weeks.itertuples()
    ]
    title = words.priced("Cost of shifts a week", currency)
    return chart(title, series, *_axis(weeks, details))


def _calls_chart(weeks: pd.DataFrame) -> Chart:
    series = [
        Series("Came", "bars", "past", weeks.jobs),
        Series("Forecast", "dots", "main large", weeks.calls_expected),
    ]
    details = [
        f"Came: {week.jobs:,}\nForecast: {week.calls_expected:,.0f}" for week in weeks.itertuples()
    ]
    return chart("Calls a week", series, *_axis(weeks, details))


def _axis(weeks: pd.DataFrame, details: list[str]) -> tuple[list[Tick], list[str]]:
    """Return the ticks and the tips of a chart that has a column for each week."""
    days = [dt.date.fromisoformat(week) for week in weeks.week]
    stride = math.ceil(len(days) / _MOST_TICKS) if len(days) > 8 else 1
    ticks = [
        Tick(*placed(x, stride, len(days)), f"{days[x].day} {days[x]:%b}", "", stride > 1)
        for x in range(0, len(days) - stride + 1, stride)
    ]
    tips = [f"Week from {words.date(d)}\n{text}" for d, text in zip(days, details, strict=True)]
    return ticks, tips


def _delivered_map(hours: pd.DataFrame, pool: PoolScores) -> HourMap:
    """Add up each hour of the week over all the weeks."""
    scale, limit = (
        los_scale(None if pool.rule == "critical" else pool.target),
        words.within(pool.within_minutes),
    )
    clock = [hours.start.dt.day_of_week.to_numpy(), hours.start.dt.hour.to_numpy()]
    days: dict[str, list[list[Cell]]] = {day: [[] for _ in range(24)] for day in _DAYS}
    for (day, hour), jobs, in_time in hours.groupby(clock)[["jobs", "in_time"]].sum().itertuples():
        name = _DAYS[day]
        cell = Cell(words.NOTHING, "empty", f"{name} {hour:02}:00\nNo calls")
        if jobs:
            told = f"Dispatched {limit}: {percent(in_time / jobs)} of {counted(jobs, 'call')}"
            cell = service_cell(in_time / jobs, scale, f"{name} {hour:02}:00\n{told}")
        days[name][hour].append(cell)
    legend = [*scale.legend(), ("empty", "no calls")]
    return HourMap(f"% of calls dispatched {limit}, all weeks together", days, legend)
