"""``report.html``: gathers what the page shows of a plan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from planner.domain.timeline import Week
from planner.present import words
from planner.present.crews import why_open
from planner.present.duties import (
    CrewedShift,
    by_person,
    by_unit,
    duties_of,
    extra_rows,
    pattern_rows,
)
from planner.present.report.beside import (
    Measure,
    beside_current,
    beside_previous,
    beside_shared,
    current_hours,
    current_views,
)
from planner.present.report.chain import ChainView, chain_views, is_weekly
from planner.present.report.charts import Chart
from planner.present.report.demand import daily_chart, daily_service_chart, hourly_chart
from planner.present.report.maps import HourMap, critical_map, service_map, station_maps
from planner.present.report.rendering import render
from planner.present.report.timelines import timelines
from planner.results.figures import PoolFigures
from planner.results.plan import PlanResult
from planner.results.terms import done_in_time, measure_in_words, verb
from planner.settings.log import COLUMN_KEYS
from planner.settings.service import ServiceSettings


@dataclass(frozen=True)
class PlanView:
    """One pool's part of the page. A plain cover has no ``demand``, ``days`` or ``maps``."""

    name: str
    figures: PoolFigures
    chain: ChainView
    demand: list[Chart]
    days: list[Chart]
    maps: list[HourMap]
    critical: HourMap | None
    is_uncertain: bool  # whether its forecast states an error

    @property
    def is_weekly(self) -> bool:
        return is_weekly(self.figures)


def report_page(plan: PlanResult) -> bytes:
    """Return the report of a plan that has requirements."""
    figures, week, duties = plan.figures, plan.week, duties_of(plan)
    today, weakest = None, len(figures.current.weakest_hours) if figures.current else 0
    if plan.current is not None and plan.requirements is not None:
        today = current_hours(plan.current, plan.requirements, figures.pools)

    def shown(measures: list[Measure]) -> list[tuple[str, ...]]:
        return [measure.shown(figures.currency) for measure in measures]

    return render(
        "report.html",
        figures.currency,
        plan=plan,
        dates=words.dates_of(week),
        notices=plan.notices,
        verb=verb,
        why_open=why_open,
        measure_in_words=measure_in_words,
        COLUMN_KEYS=COLUMN_KEYS,
        pools=_pools(plan),
        drawings=station_maps(figures.pools),
        pattern=pattern_rows(plan.pattern, week),
        extras=extra_rows(plan.extras),
        wrapped=_on_duty_at_start(duties, week) if figures.repeats else 0,
        by_unit=timelines(by_unit(duties), week),
        by_person=timelines(by_person(plan, duties), week),
        previous=shown(beside_previous(figures)),
        shared=shown(beside_shared(figures)),
        current=shown(beside_current(figures)),
        today=[] if today is None else current_views(plan, today),
        weakest=[] if today is None else today.nsmallest(weakest, "los").itertuples(),
    )


def _pools(plan: PlanResult) -> list[PlanView]:
    needs, forecasts, histories = map(_by_pool, (plan.requirements, plan.forecast, plan.history))
    views, week, chains = [], plan.week, chain_views(plan)
    for name, figures in plan.figures.pools.items():
        hours, forecast, history = needs[name], forecasts.get(name), histories.get(name)
        demand, days, maps, critical = [], [], [], None
        if forecast is not None:
            demand = [] if history is None else [daily_chart(history, forecast, week)]
            demand.append(hourly_chart(history, forecast, week))
            hours = hours.assign(calls=forecast.calls.to_numpy())
        for whose, terms, rows in _classes(figures, hours, _by_pool(plan.priorities).get(name)):
            maps.append(service_map(rows, terms, week, whose))
            if week.days > 7 and "calls" in rows:
                title = f"Share of {whose} {done_in_time(terms)}, day by day"
                target = None if terms.rule == "critical" else terms.target
                days.append(daily_service_chart(title, rows, target))
        service = figures.service  # a fleet that is sized for travel hardly ever runs out
        if service and (service.measure, service.rule) != ("response", "los"):
            critical = critical_map(hours, service, week)
        is_uncertain = forecast is not None and bool(forecast.rate_cv.any())
        views.append(
            PlanView(name, figures, chains[name], demand, days, maps, critical, is_uncertain)
        )
    return views


def _classes(
    pool: PoolFigures, hours: pd.DataFrame, by_class: pd.DataFrame | None
) -> Iterator[tuple[str, ServiceSettings, pd.DataFrame]]:
    """Yield whose calls they are, their promise and their hours, for each priority or for all."""
    if pool.service and len(pool.priorities) < 2:
        yield "calls", pool.terms_of(next(iter(pool.priorities), "")), hours
    elif by_class is not None:
        for name in by_class.priority.unique():
            rows = by_class[by_class.priority == name].assign(on_duty=hours.on_duty.to_numpy())
            yield f"{name} calls", pool.terms_of(name), rows


def _on_duty_at_start(duties: list[CrewedShift], week: Week) -> int:
    """Count the shifts that a repeating plan has under way when it begins."""
    end, length = week.end, week.end - week.start
    return sum(math.ceil((duty.end - end) / length) for duty in duties if duty.end > end)


def _by_pool(table: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    return {} if table is None else {str(pool): rows for pool, rows in table.groupby("pool")}
