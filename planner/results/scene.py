"""Sums up a roster's simulated response times as `ResponseFigures`, and in sentences."""

from collections.abc import Sequence

import numpy as np

from planner.assess.model import ServiceModel
from planner.assess.simulated import Check
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift, unit_hours
from planner.domain.timeline import Week
from planner.response.areas import areas_of
from planner.response.model import ResponseModel
from planner.results.response import AreaFigures, GroupResponse, ResponseFigures, StationFigures
from planner.wording import CLOCK_STARTS, percent, time_limit

_FAR_BELOW = 0.85  # of the hours seen, which are themselves a low estimate
_COLLAPSE = 0.5  # of the present share: longer journeys then feed on each other, unlike in the log
_CLEARLY_SLOWER = 0.03  # in the share in time: well beyond the error of a calibrated model
_NOTABLE_WAIT = 1.0  # minutes on average, which is as long as a whole turnout


def response_figures(
    promises: ServiceModel,
    check: Check,
    shifts: Sequence[UnitShift],
    week: Week,
    best: Sequence[float] | None = None,
) -> ResponseFigures:
    """Return the figures of a week's shifts. ``best`` is by group, if they were planned for it."""
    fitted = promises.fitted
    groups = [
        GroupResponse(
            name=each.name,
            is_zone=bool(each.zones),
            within_minutes=each.terms.within_minutes,
            simulated_los=round(1 - check.late[number], 4),
            simulation_error=round(check.late_error[number], 4),
            mean_minutes=round(check.minutes[number], 2),
            median_minutes=round(check.median[number], 2),
            p90_minutes=round(check.p90[number], 2),
            logged_los=each.seen.logged_los,
            present_los=each.seen.present_los,
            best_los=None if best is None else round(best[number], 4),
        )
        for number, each in enumerate(promises.groups)
        if np.isfinite(check.late[number])
    ]
    own = [shift for shift in shifts if week.start <= shift.start < week.end]
    has_map = best is not None and bool(fitted.stations)
    return ResponseFigures(
        clock=fitted.clock,
        is_promised=best is not None,
        stations_assumed=best is None and bool(fitted.stations),
        simulated_calls=check.calls,
        groups=tuple(groups),
        method=fitted.method,
        stations=_stations(fitted, check, own, week) if has_map else (),
        areas=_areas(fitted, check) if has_map else (),
    )


def far_below(hours: float, seen: float | None, is_promised: bool) -> list[str]:
    """Say so if a week's planned ``hours`` are far fewer than those ``seen`` in the log."""
    if not seen or hours >= _FAR_BELOW * seen:
        return []
    reason = (
        "Check the model against this service with planner review, and cut in steps."
        if is_promised
        else "It promises only the wait until dispatch. With fewer ambulances free, the nearest is "
        "further away, so patients will wait longer. Do not cut the fleet on this plan alone. With "
        'on-scene times in the log, plan for those instead (measure = "response").'
    )
    return [
        f"This plan has {hours:,.0f} ambulance-hours a week, {1 - hours / seen:.0%} fewer than the "
        f"{seen:,.0f} that the log shows on the road. {reason}"
    ]


def uncounted_wait(clock: str, check: Check) -> list[str]:
    """Say so if calls will wait for an ambulance, and the promise's clock does not show it."""
    if clock == "call" or check.wait_minutes < _NOTABLE_WAIT:
        return []
    return [
        f"Under this plan calls wait {check.wait_minutes:.1f} minutes on average for a free "
        f"ambulance. The promise leaves that out, as it counts from {CLOCK_STARTS[clock]}. To "
        'limit the wait too, plan with clock = "call" and keep the larger roster.'
    ]


def slower(response: ResponseFigures) -> list[str]:
    """Say which calls will clearly be reached later than they are now."""
    told = []
    for group in response.groups:
        expected, present = group.simulated_los, group.present_los or 0
        if expected < present - _CLEARLY_SLOWER:
            calls = "calls" if group.name == "all" else f"{group.name} calls"
            told.append(
                f"Under this plan about {percent(expected)} of {calls} will be reached within "
                f"{time_limit(group.within_minutes, 'minutes')}, against {percent(present)} "
                "lately."
            )
            if expected < _COLLAPSE * present:
                told[-1] += " The log has never seen so busy a fleet, so that figure is only rough."
    return told


def _stations(
    fitted: ResponseModel, check: Check, shifts: Sequence[UnitShift], week: Week
) -> tuple[StationFigures, ...]:
    horizon, figures = Horizon(week), []
    edges = horizon.edges(shift.span for shift in shifts)
    for station, calls in zip(fitted.stations, check.station_calls, strict=True):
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
                calls=round(calls, 1),
            )
        )
    return tuple(figures)


def _areas(fitted: ResponseModel, check: Check) -> tuple[AreaFigures, ...]:
    assert fitted.cells is not None
    return tuple(
        AreaFigures(
            x_km=round(area.x_km, 3),
            y_km=round(area.y_km, 3),
            side_km=area.side_km,
            calls=round(calls, 2),
            los=round(1 - late / calls, 3),
            mean_minutes=round(minutes / calls, 1),
        )
        for area in areas_of(fitted.cells)
        for calls, late, minutes in [check.cell_totals[:, area.cells].sum(axis=1)]
        if calls
    )
