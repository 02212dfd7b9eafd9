"""Chooses the stations of a week's shifts, for all the pool's targets at once.

With several targets, shifts are placed for a weighted sum of them. The weights are Lagrange
multipliers, found by multiplicative updates: the target that is furthest from being met gains.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats
from planner.assess.model import ServiceModel
from planner.assess.response_times import Queues, ResponseTimes, ResponseWeek
from planner.assess.traffic import class_traffic
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.forecast.values import Forecast
from planner.response.coverage import LATE, MINUTES, StationCoverage
from planner.response.placement import Placing, Timetable, reference_for
from planner.response.surrogate import station_order

_ZONE_ROUNDS = 4  # of new weights for one roster; a search carries them on to the next
_BALANCED = 0.05  # once less than this share of the weight moves, more rounds change little
_LEAST_WEIGHT = 1e-3  # so that a target with room to spare can win its weight back
# A limit on the mean starts as if ten minutes of it weighed as much as a late call.
_WEIGHT_UNITS = np.array([1, 0.1])


@dataclass(frozen=True)
class Placed:
    """Shifts at their stations, their first ``times``, and the ``weights`` to place others by."""

    shifts: tuple[UnitShift, ...]
    times: ResponseTimes
    weights: Floats


def place_shifts(
    shifts: Sequence[UnitShift],
    forecast: Forecast,
    model: ServiceModel,
    horizon: Horizon | None = None,
) -> tuple[UnitShift, ...]:
    """Return a week's shifts in their order, with those that lack a station at the best.

    Nothing changes unless the model has stations. Without a ``horizon`` the week repeats.
    """
    names = {station.name for station in model.stations}
    if not (model.response and names) or all(shift.station in names for shift in shifts):
        return tuple(shifts)
    horizon = horizon or Horizon(forecast.week)
    staffing, groups = horizon.on_road(shifts), [target.group for target in model.targets]
    traffics = class_traffic(forecast, horizon, model.response.classes)
    week = ResponseWeek(model.response, traffics, groups, horizon, staffing.edges)
    queues = week.queues(staffing, model.reserves_under(), week.estimated_travel(staffing))
    allowed = [
        (1 - each.terms.target, (each.terms.mean_minutes or np.nan) / each.calibration.stretch)
        for each in model.targets
    ]
    return best_placement(week, queues, shifts, (), np.array(allowed), week.even_weights).shifts


def best_placement(
    week: ResponseWeek,
    queues: Queues,
    settled: Sequence[UnitShift],
    planned: Sequence[UnitShift],
    allowed: Floats,
    weights: Floats,
) -> Placed:
    """Place the ``planned`` shifts, and any ``settled`` ones that are at no known station.

    Parameters
    ----------
    allowed
        ``[group, 2]``: the share late and the mean minutes (or NaN) that the week may have.
    weights
        ``[group, 2]``: those to start from.
    """
    shifts, coverage = (*settled, *planned), week.coverage
    stays = [shift.station in week.stations for shift in settled] + [False] * len(planned)
    if all(stays) or not isinstance(coverage, StationCoverage):
        return Placed(shifts, week.times(queues, shifts), weights)
    given = list(zip(shifts, stays, strict=True))
    table = Timetable(
        week.horizon,
        week.edges,
        week.stations,
        [shift for shift, stay in given if stay],
        [shift for shift, stay in given if not stay],
    )
    busy, tried = _busy_on_duty(week, table, queues), []
    has_zones = len(week.groups) > len(queues.services)
    for _ in range(_ZONE_ROUNDS if has_zones else 1):
        spread = week.spread(weights)
        deployments = station_order(coverage, spread, week.loads.max(), int(table.fleet.max()))
        cost, reference = (
            coverage.cost(table.by_block(spread.T).T),
            reference_for(table, deployments),
        )
        placing = Placing(
            table, coverage.atoms, busy, cost, coverage.least, coverage.most, reference
        )
        names = iter(table.station_names(placing.best()))
        shifts = tuple(s if stay else replace(s, station=next(names)) for s, stay in given)
        times = week.times(queues, shifts)
        if np.isfinite(allowed).sum() == 1:
            return Placed(shifts, times, weights)
        pressure = _pressure(week, times, allowed)
        tried.append((np.nanmax(pressure), shifts, times))
        weights, moved = _reweighed(weights, pressure)
        if moved < _BALANCED:
            break
    _, shifts, times = min(tried, key=lambda each: each[0])
    return Placed(shifts, times, weights)


def _busy_on_duty(week: ResponseWeek, table: Timetable, queues: Queues) -> Floats:
    """Return ``[block, n]``, in which an ambulance on a check or a break counts as busy."""
    off_road = table.fleet[table.block_of_period] - queues.staffing.ambulances
    found = queues.services[0].busy_by_period
    busy = np.zeros((len(found), found.shape[1] + off_road.max()))
    busy[np.c_[: len(found)], off_road[:, None] + np.arange(found.shape[1])] = found
    calls = week.period_calls[: len(queues.services)].sum(axis=0)[:, None] + 1e-9
    return table.by_block(calls * busy) / table.by_block(calls)


def _pressure(week: ResponseWeek, times: ResponseTimes, allowed: Floats) -> Floats:
    """Return the log of how far each figure is above its best, over how far it may be."""
    best = week.steady[:, [LATE, MINUTES]][:, :, week.hour, -1]
    has_means = np.isfinite(allowed[:, 1]).any()
    figures = np.stack([times.late, times.minutes if has_means else best[:, 1]], axis=1)
    least, now = (np.einsum("gmp,gp->gm", each, week.week_shares) for each in (best, figures))
    room = np.maximum(allowed - least, 1e-3 * allowed)
    return np.log(np.maximum((now - least) / room, 1e-2))


def _reweighed(weights: Floats, pressure: Floats) -> tuple[Floats, float]:
    """Move weight toward the targets under most pressure; also return the share that moved."""
    is_promised = np.isfinite(pressure)
    before = np.where(weights > 0, weights / _WEIGHT_UNITS, is_promised * 1.0)
    after = before * np.exp(np.nan_to_num(pressure - np.nanmax(pressure)).clip(-1, 0))
    after = is_promised * np.maximum(after / after.sum(), _LEAST_WEIGHT)
    return after * _WEIGHT_UNITS, float(np.abs(after - before / before.sum()).sum() / 2)
