"""``backtest.html``: gathers what the page shows of a backtest."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.domain.timeline import Week
from planner.present import words
from planner.present.replays import (
    forecast_rows,
    roster_rows,
    season_in_words,
    service_in_words,
    verdict,
)
from planner.present.report.charts import (
    Chart,
    Series,
    Tick,
    chart,
    date_ticks,
    share_chart,
)
from planner.present.report.maps import HourCell, HourMap, los_scale, service_cell
from planner.present.report.rendering import render
from planner.results.backtest import BacktestResult, PoolScores
from planner.wording import counted, figure, money, percent, within

_MOST_TICKS = 6


@dataclass(frozen=True)
class BacktestView:
    """One pool's part of the page. ``service`` has a chart for each class of calls."""

    name: str
    facts: PoolScores
    rosters: list[tuple[str, ...]]
    forecasts: list[tuple[str, ...]]
    weeks: list[Any]
    service: list[Chart]
    hours: HourMap
    cost: Chart
    calls: Chart


def backtest_page(backtest: BacktestResult) -> bytes:
    """Return ``backtest.html``."""
    facts, pools = backtest.figures, []
    for name, pool in facts.pools.items():
        tables = (backtest.weeks, backtest.hours, backtest.priorities)
        weeks, hours, classes = (table[table.pool == name] for table in tables)
        pools.append(
            BacktestView(
                name,
                pool,
                roster_rows(pool, facts.currency),
                forecast_rows(pool),
                list(weeks.itertuples()),
                [_service_chart(classes, priority, pool) for priority in pool.priorities],
                _delivered_map(hours, pool),
                _cost_chart(weeks, facts.currency),
                _calls_chart(weeks),
            )
        )
    span = Week(facts.first_week, None, (facts.last_week - facts.first_week).days + 7)
    headline, is_short = verdict(facts)
    return render(
        "backtest.html",
        facts.currency,
        facts=facts,
        dates=words.dates_of(span),
        pools=pools,
        notices=facts.notices,
        chains={name: pool.chain for name, pool in facts.pools.items() if pool.chain},
        headline=headline,
        is_short=is_short,
        season=season_in_words(facts),
        meaning=service_in_words(facts),
    )


def _in_time(pool: PoolScores, minutes: float | None) -> str:
    verb = "reached" if pool.measure == "response" else "dispatched"
    return f"{verb} {'in time' if minutes is None else within(minutes)}"


def _service_chart(classes: pd.DataFrame, priority: str, pool: PoolScores) -> Chart:
    own = classes[classes.priority == priority]
    weeks = own[own.plan == "weekly"]
    delivered = own.pivot(index="week", columns="plan", values="delivered_los").loc[weeks.week]
    drawn = [Series("Steady state delivered", "line", "past", delivered.stationary)]
    if "season" in delivered:
        drawn.append(Series("Season delivered", "line", "ink", delivered.season))
    drawn += [
        Series("Promised", "line", "main dashed", weeks.promised_los),
        Series("Delivered", "line", "main", weeks.delivered_los),
    ]
    target = np.full(len(weeks), math.nan) if pool.rule == "critical" else weeks.target
    series = [
        Series("Target", "steps", "ink dashed", target),
        *drawn,
        Series("", "dots", "main large", weeks.delivered_los),
    ]
    told = [
        [f"{s.label}: {words.service(value)}" for value in np.asarray(s.values)]
        for s in drawn[::-1]
    ]
    calls = [counted(jobs, "call") for jobs in weeks.jobs]
    details = ["\n".join(week) for week in zip(calls, *told, strict=True)]
    title = f"Calls {_in_time(pool, pool.priorities[priority].within_minutes)}, week by week"
    if len(pool.priorities) > 1:
        title = f"Priority {priority}: {title.lower()}"
    return share_chart(title, series, *_axis(weeks, details))


def _cost_chart(weeks: pd.DataFrame, currency: str) -> Chart:
    series = [
        Series("These settings", "bars", "fill", weeks.cost),
        Series("Steady state", "dots", "ink large", weeks.stationary_cost),
    ]

    def size(cost: float, unit_hours: float) -> str:
        return f"{money(cost, currency)}, {figure(unit_hours)} unit-hours"

    ours = map(size, weeks.cost, weeks.unit_hours)
    steady = map(size, weeks.stationary_cost, weeks.stationary_unit_hours)
    details = list(map("These settings: {}\nSteady state: {}".format, ours, steady))
    title = words.priced("Cost of shifts a week", currency)
    return chart(title, series, *_axis(weeks, details))


def _calls_chart(weeks: pd.DataFrame) -> Chart:
    series = [
        Series("Came", "bars", "past", weeks.jobs),
        Series("Forecast", "dots", "main large", weeks.calls_expected),
    ]
    details = list(map("Came: {:,}\nForecast: {:,.0f}".format, weeks.jobs, weeks.calls_expected))
    return chart("Calls a week", series, *_axis(weeks, details))


def _axis(weeks: pd.DataFrame, details: list[str]) -> tuple[list[Tick], list[str]]:
    """Return the ticks and the tips of a chart that has a column for each week."""
    days = [dt.date.fromisoformat(week) for week in weeks.week]
    stride = math.ceil(len(days) / _MOST_TICKS) if len(days) > 8 else 1
    tips = [f"Week from {words.date(d)}\n{text}" for d, text in zip(days, details, strict=True)]
    return date_ticks(days, stride), tips


def _delivered_map(hours: pd.DataFrame, pool: PoolScores) -> HourMap:
    """Add up each hour of the week over all the weeks."""
    first, *others = pool.priorities.values()
    scale = los_scale(None if pool.rule == "critical" or others else first.target)
    limit = _in_time(pool, None if others else first.within_minutes)
    clock = [hours.start.dt.day_of_week.to_numpy(), hours.start.dt.hour.to_numpy()]
    days: dict[str, list[list[HourCell]]] = {day: [[] for _ in range(24)] for day in words.WEEKDAYS}
    for (day, hour), jobs, in_time in hours.groupby(clock)[["jobs", "in_time"]].sum().itertuples():
        name = words.WEEKDAYS[day]
        cell = HourCell(words.NOTHING, "empty", f"{name} {hour:02}:00\nNo calls")
        if jobs:
            told = f"{limit.capitalize()}: {percent(in_time / jobs)} of {counted(jobs, 'call')}"
            cell = service_cell(in_time / jobs, scale, f"{name} {hour:02}:00\n{told}")
        days[name][hour].append(cell)
    legend = [*scale.legend(), ("empty", "no calls")]
    return HourMap(f"% of calls {limit}, all weeks together", days, legend)
