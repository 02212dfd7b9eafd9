"""Sums up what `assess` found: by priority and zone, by day and week, and by station and area."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from planner.assess.performance import GroupOutcomes, Outcomes, Performance
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift, costs, unit_hours
from planner.domain.timeline import Week
from planner.response.areas import areas_of
from planner.response.model import Cells, ResponseModel
from planner.results.figures import (
    AreaFigures,
    CurrentFigures,
    GroupFigures,
    GroupResponse,
    PoolFigures,
    ResponseFigures,
    StationFigures,
    WeakestDay,
    WeakHour,
    WeekFigures,
)
from planner.results.terms import share_in_words
from planner.roster.fleet import FleetRoster
from planner.wording.notices import worded

_WEAKEST_HOURS = 5  # as many as a manager will read


def price(shifts: Iterable[UnitShift]) -> float:
    return costs(shifts)["shifts"]


def all_calls(performances: Iterable[Performance]) -> Outcomes:
    """Return the calls of several pools together."""
    return Outcomes(pd.concat([each.all_calls.rows for each in performances], ignore_index=True))


def los_of(outcomes: Outcomes) -> float:
    """Return a level of service as the files give it. Without calls, none is late."""
    return round(outcomes.los, 6) if outcomes.calls else 1.0


def los_by_priority(performances: Mapping[str, Performance]) -> dict[str, dict[str, float]]:
    """Return the level of service by pool, and then by priority."""
    return {
        pool: {group.name: los_of(group) for group in its.priorities}
        for pool, its in performances.items()
    }


def group_figures(group: GroupOutcomes, chance: float, reserves: Sequence[int]) -> GroupFigures:
    """Return the service of a priority or a zone, beside what was asked for."""
    asked, weakest = group.target.terms, group.weakest_day
    return GroupFigures(
        calls_expected=round(group.calls, 2),
        expected_los=los_of(group),
        expected_minutes=round(group.mean_minutes, 3) if group.calls else 0.0,
        target=asked.target,
        within_minutes=asked.within_minutes,
        hour_floor=round(asked.hourly_target, 9),
        promise=share_in_words(asked),
        reserve=reserves[group.target.rank],
        chance=None if asked.rule == "critical" else round(chance, 4),
        weakest_day=weakest,
        weakest_day_los=round(group.daily_los[weakest], 6) if weakest else None,
    )


def weakest_day(pools: Mapping[str, PoolFigures]) -> WeakestDay | None:
    """Return the day on which a priority lies lowest against its target."""
    days = [
        (its.weakest_day_los - its.target, its.weakest_day, its.weakest_day_los, pool, priority)
        for pool, figures in pools.items()
        for priority, its in figures.priorities.items()
        if its.weakest_day and its.weakest_day_los is not None
    ]
    if not days:
        return None
    _, day, los, pool, priority = min(days)
    return WeakestDay(day=day, los=los, pool=pool, priority=priority)


def week_figures(roster: FleetRoster) -> tuple[WeekFigures, ...]:
    """Sum up each week of a season."""
    season = roster.horizon.week
    everyone = all_calls(pool.by_method for pool in roster.pools if pool.by_method)
    spans = [shift.span for shift in (*roster.carried, *roster.shifts)]
    edges = roster.horizon.edges(spans)
    on_duty = roster.horizon.count(spans, edges)

    def figures(week: Week) -> WeekFigures:
        def begun(shifts: Sequence[UnitShift]) -> list[UnitShift]:
            return [shift for shift in shifts if week.start <= shift.start < week.end]

        minutes = season.minute_of(week.start), season.minute_of(week.end)
        own = everyone.where(everyone.rows["time"].between(week.start, week.end, "left"))
        return WeekFigures(
            first_day=week.first_day,
            calls_expected=round(own.calls, 2),
            unit_hours=unit_hours(begun(roster.shifts)),
            cost=price(begun(roster.shifts)),
            extra_shifts=len(begun(roster.extras)),
            expected_los=los_of(own),
            peak_ambulances=int(on_duty[slice(*np.searchsorted(edges, minutes))].max()),
        )

    return tuple(figures(Week(season.day(day), season.zone)) for day in range(0, season.days, 7))


def current_figures(
    file: str, performances: Mapping[str, Performance], hours: pd.DataFrame, week: Week
) -> CurrentFigures:
    """Sum up the roster that the service runs today. ``hours`` are those of ``current.csv``."""
    shifts = [shift for its in performances.values() for shift in its.roster.shifts]
    weakest = hours.nsmallest(_WEAKEST_HOURS, "los").to_dict("records")
    return CurrentFigures(
        file=file,
        unit_hours=unit_hours(shifts),
        cost=price(shifts),
        peak_ambulances=Horizon(week).peak_vehicles(shifts),
        expected_los=los_of(all_calls(performances.values())),
        weakest_hours=tuple(map(WeakHour.model_validate, weakest)),
        pools=los_by_priority(performances),
    )


def response_figures(
    simulated: Performance, model: ResponseModel, week: Week, best_los: Sequence[float] = ()
) -> ResponseFigures:
    """Sum up the simulation of a week. ``best_los`` is by group, if its times are promised."""
    groups = [
        GroupResponse(
            name=group.name,
            is_zone=bool(group.target.zones),
            within_minutes=group.target.terms.within_minutes,
            simulated_los=round(group.los, 4),
            simulation_error=round(group.los_error, 4),
            mean_minutes=round(group.mean_minutes, 2),
            median_minutes=round(group.quantile(0.5), 2),
            p90_minutes=round(group.quantile(0.9), 2),
            logged_los=group.target.calibration.logged_los,
            present_los=group.target.calibration.present_los,
            best_los=round(best_los[number], 4) if best_los else None,
        )
        for number, group in enumerate(simulated.groups)
        if group.calls
    ]
    cells = model.cells if best_los and model.stations else None
    return ResponseFigures(
        clock=model.clock,
        is_promised=bool(best_los),
        stations_assumed=not best_los and bool(model.stations),
        simulated_calls=len(simulated.all_calls.rows),
        groups=tuple(groups),
        method=tuple(map(worded, model.method)),
        stations=_station_figures(simulated, model, week) if cells else (),
        areas=_area_figures(simulated.groups[0], cells) if cells else (),
    )


def _station_figures(
    simulated: Performance, model: ResponseModel, week: Week
) -> tuple[StationFigures, ...]:
    shifts = [shift for shift in simulated.roster.shifts if week.start <= shift.start < week.end]
    calls, horizon, figures = simulated.all_calls.by("station")["calls"], Horizon(week), []
    edges = horizon.edges(shift.span for shift in shifts)
    for number, station in enumerate(model.stations):
        own = [shift for shift in shifts if shift.station == station.name]
        on_duty = horizon.count((shift.span for shift in own), edges)
        figures.append(
            StationFigures(
                name=station.name,
                x_km=round(station.x_km, 2),
                y_km=round(station.y_km, 2),
                is_estimated=station.source == "calls",
                unit_hours=unit_hours(own),
                fewest=on_duty.min(),
                most=on_duty.max(),
                calls=round(calls.get(number, 0.0), 1),
            )
        )
    return tuple(figures)


def _area_figures(most_urgent: Outcomes, cells: Cells) -> tuple[AreaFigures, ...]:
    areas, area_of_cell = areas_of(cells), np.full(len(cells) + 1, -1)  # the last is for no cell
    for number, area in enumerate(areas):
        area_of_cell[area.cells] = number
    rows = most_urgent.rows
    by_area = most_urgent.by(pd.Series(area_of_cell[rows["cell"]], rows.index)).to_dict("index")
    return tuple(
        AreaFigures(
            x_km=round(area.x_km, 3),
            y_km=round(area.y_km, 3),
            side_km=area.side_km,
            calls=round(own["calls"], 2),
            los=round(own["los"], 3),
            mean_minutes=round(own["minutes"], 1),
        )
        for number, area in enumerate(areas)
        if (own := by_area.get(number))
    )
