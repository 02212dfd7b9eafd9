"""Puts a roster's shifts at stations, and works out the response times that it then gives.

The time-dependent queue gives the number busy and the waits, and the coverage model gives who goes.
Jobs last longer when ambulances come from further away, so the two are solved in turn until they
agree on the travel time.

With several promises, shifts are placed for a weighted sum of them. The weights are Lagrange
multipliers, found by multiplicative updates: the promise that is furthest from being kept gains.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.queueing.offered_load import CallClass, Traffic, pooled
from planner.queueing.surrogate import steady_curves
from planner.queueing.transient import Service, evaluate_classes
from planner.response.coverage import (
    LATE,
    MINUTES,
    TRAVEL,
    WAIT_SHARES,
    Group,
    StationCoverage,
    ample_fleet,
    coverage_of,
)
from planner.response.model import ResponseModel
from planner.response.placement import Placing, reference_for
from planner.response.surrogate import station_order, steady_outcomes
from planner.response.timetable import Timetable

_AGREEMENT = 0.004  # of a job's length; it moves the share in time by under a tenth of a point
_MOST_SOLVES = 4  # only a fleet near collapse needs more than two
_ZONE_ROUNDS = 4  # of new weights for one roster; they carry over to the next roster
_BALANCED = 0.05  # promises that are this near in `_pressure` need no more rounds
_LEAST_WEIGHT = 1e-3  # so that a promise with room to spare can win its weight back


@dataclass(frozen=True)
class Times:
    """The response times under one roster, before any correction.

    Attributes
    ----------
    shifts
        The settled shifts and then the planned ones, each at its station.
    ambulances
        ``[period, station]``: those on the road; one column if they roam.
    late, minutes
        ``[group, period]``: the share of calls not in time, and their mean time.
    travel
        ``[class, hour]``: the mean travel time.
    """

    shifts: tuple[UnitShift, ...]
    ambulances: Ints
    services: Sequence[Service]
    late: Floats
    minutes: Floats
    travel: Floats


class Evaluator:
    """One pool's week. It remembers the last roster, and the weights and travel that it led to.

    Parameters
    ----------
    traffics
        Each class's, with the job lengths of the log.
    groups
        The classes, most urgent first, and then any zones.
    """

    def __init__(
        self,
        fitted: ResponseModel,
        traffics: Sequence[Traffic],
        groups: Sequence[Group],
        horizon: Horizon,
        edges: Ints,
    ) -> None:
        self.fitted, self.traffics, self.groups = fitted, traffics, groups
        self.horizon, self.edges, self.hour = horizon, edges, edges[:-1] // 60
        self.bands = fitted.stages.band_of_hour[horizon.hour_starts().hour]
        self.loads = pooled(traffics).offered_load
        self.coverage = coverage_of(fitted, groups, float(self.loads.max()))
        self.names = tuple(station.name for station in fitted.stations)
        self._ranks = np.array([group.rank for group in groups])
        self._weights = np.array([[1.0, 0.0]] * len(groups))
        self._travel_error = np.zeros((len(traffics), 1))
        self._last: dict[object, Times] = {}

    @cached_property
    def calls(self) -> Floats:
        """``[group, hour]``: the jobs expected."""
        cells = self.fitted.cells
        parts = [
            cells.shares[group.rank] @ group.part_of(cells) if cells and group.zones else 1
            for group in self.groups
        ]
        return np.array([self.traffics[rank].calls for rank in self._ranks]) * np.c_[parts]

    @cached_property
    def week_shares(self) -> Floats:
        """``[group, period]``: each period's share of the week's calls; none for the next week."""
        calls = self._period_calls * (self.hour < self.horizon.week.hours)
        return calls / np.maximum(calls.sum(axis=1, keepdims=True), np.finfo(float).tiny)

    def guide(self, reserves: Sequence[int]) -> tuple[Floats, Floats]:
        """Return estimates ``[group, hour, M]`` of the share late and of the mean minutes."""
        late, minutes = self._steady[:, LATE], self._steady[:, MINUTES]
        if self.fitted.clock != "call":
            return late, minutes
        classes = [
            # What the journey leaves of the limit is about how long a call can afford to wait.
            CallClass(traffic, max(group.within_minutes - journey[:, -1].mean(), 0), reserve)
            for traffic, group, journey, reserve in zip(
                self.traffics, self.groups, minutes, reserves, strict=False
            )
        ]
        too_long, wait = steady_curves(classes, late.shape[2] - 1)
        return late + (1 - late) * too_long[self._ranks], minutes + wait[self._ranks]

    def times(
        self,
        staffing: Staffing,
        settled: Sequence[UnitShift],
        planned: Sequence[UnitShift],
        reserves: Sequence[int],
        allowed: Floats | None = None,
    ) -> Times:
        """Place the ``planned`` shifts, and any settled ones at no known station, and judge them.

        ``allowed[group]`` has the share late and the mean minutes (or NaN) that the week may have.
        """
        if (asked := (tuple(settled), tuple(planned), tuple(reserves))) in self._last:
            return self._last[asked]
        sizes = np.minimum(staffing.ambulances, self._steady.shape[-1] - 1)
        by_period = self._steady[: len(self.traffics), TRAVEL, self.hour, sizes]
        guess = np.array([staffing.hourly(row) for row in by_period])
        travel = guess + self._travel_error
        services = self._queue(staffing, travel, reserves)
        if isinstance(self.coverage, StationCoverage):
            times = self._placed(settled, planned, services, reserves, allowed)
        else:
            roaming = staffing.ambulances[:, None]
            times = self._judged((*settled, *planned), roaming, services, reserves)
        for _ in range(_MOST_SOLVES - 1):
            if self._agree(times.travel, travel):
                break
            travel = times.travel
            services = self._queue(staffing, travel, reserves)
            times = self._judged(times.shifts, times.ambulances, services, reserves)
        self._last = {asked: times}
        self._travel_error = (times.travel - guess).mean(axis=1, keepdims=True)
        return times

    def busier(self, times: Times, reserves: Sequence[int], factor: float) -> Times:
        """Judge the same roster, at the same stations, with ``factor`` times the calls."""
        services = self._queue(times.services[0].staffing, times.travel, reserves, factor)
        return self._judged(times.shifts, times.ambulances, services, reserves)

    @cached_property
    def _period_calls(self) -> Floats:
        return self.calls[:, self.hour] * np.diff(self.edges) / 60

    @cached_property
    def _steady(self) -> Floats:
        """``[group, measure, hour, M]``, without the waits."""
        if isinstance(self.coverage, StationCoverage):
            size = ample_fleet(self.loads.max(), len(self.names)) + int(self.coverage.least.sum())
            weights = self._spread(np.array([[1.0, 0.0]] * len(self.groups)))
            deployments = self._deployments(self.coverage, weights, size)
        else:
            deployments = np.arange(self.coverage.tables.shape[-1])[:, None]
        return steady_outcomes(self.coverage, deployments, self.loads, self.bands)

    def _deployments(self, coverage: StationCoverage, weights: Floats, size: int) -> Ints:
        return station_order(coverage, weights.sum(axis=-1, keepdims=True), self.loads.max(), size)

    def _spread(self, weights: Floats) -> Floats:
        """Turn weights on each group's two figures into ``[group, measure, band, period]``."""
        calls = self._period_calls / np.maximum(self._period_calls.sum(axis=1, keepdims=True), 1e-9)
        spread = np.zeros((len(calls), TRAVEL + 1, self.fitted.bands, len(self.hour)))
        for measure, weight in zip((LATE, MINUTES), weights.T, strict=True):
            spread[:, measure, self.bands[self.hour], np.arange(len(self.hour))] = (
                weight[:, None] * calls
            )
        return spread

    def _queue(
        self, staffing: Staffing, travel: Floats, reserves: Sequence[int], factor: float = 1
    ) -> Sequence[Service]:
        extra = self.fitted.job_per_travel * (travel - self.fitted.usual_travel[:, self.bands])
        classes = []
        for traffic, group, more, reserve in zip(
            self.traffics, self.groups, extra, reserves, strict=False
        ):
            minutes = np.maximum(traffic.service_minutes + more, traffic.service_minutes / 2)
            longer = replace(traffic, calls=factor * traffic.calls, service_minutes=minutes)
            classes.append(CallClass(longer, group.within_minutes, reserve))
        return evaluate_classes(classes, staffing)

    def _agree(self, travel: Floats, assumed: Floats) -> bool:
        calls = self.calls[: len(travel)]
        work = calls * np.array([traffic.service_minutes for traffic in self.traffics])
        error = self.fitted.job_per_travel * np.abs((calls * (travel - assumed)).sum(axis=0)).sum()
        return bool(error <= _AGREEMENT * work.sum())

    def _judged(
        self,
        shifts: tuple[UnitShift, ...],
        ambulances: Ints,
        services: Sequence[Service],
        reserves: Sequence[int],
    ) -> Times:
        waiting = np.array(
            [services[g.rank].waiting_over(g.within_minutes * WAIT_SHARES) for g in self.groups]
        )
        outcomes = self.coverage.outcomes(
            ambulances, services[0].busy_by_period, np.array(reserves)[self._ranks]
        ).in_bands(self.bands[self.hour], waiting[..., 0])
        either = outcomes.either[:, :, 0]
        late, minutes = either[:, LATE], either[:, MINUTES]
        if self.fitted.clock == "call":
            late = late + outcomes.late_by_waiting(waiting)
            minutes = minutes + np.array([services[rank].wait_by_period for rank in self._ranks])
        travel = np.array([services[0].staffing.hourly(row) for row in either[:, TRAVEL]])
        return Times(
            shifts, ambulances, services, late.clip(0, 1), minutes, travel[: len(services)]
        )

    def _placed(
        self,
        settled: Sequence[UnitShift],
        planned: Sequence[UnitShift],
        services: Sequence[Service],
        reserves: Sequence[int],
        allowed: Floats | None,
    ) -> Times:
        """Put the shifts at stations, and judge them."""
        coverage = self.coverage
        assert isinstance(coverage, StationCoverage)
        stays = [shift.station in self.names for shift in settled] + [False] * len(planned)
        given = list(zip((*settled, *planned), stays, strict=True))
        table = Timetable(
            self.horizon,
            self.edges,
            self.names,
            [shift for shift, stay in given if stay],
            [shift for shift, stay in given if not stay],
        )

        def at_stations(names: Sequence[str]) -> Times:
            moved = iter(names)
            shifts = (s if stay else replace(s, station=next(moved)) for s, stay in given)
            return self._judged(tuple(shifts), table.on_road(names), services, reserves)

        if not table.unplaced:
            return at_stations(())
        busy, tried = self._busy_on_duty(table, services[0]), []
        for number in range(_ZONE_ROUNDS if len(self.groups) > len(services) else 1):
            weights = self._spread(self._weights)
            cost = coverage.cost(table.by_block(weights.T).T)
            deployments = self._deployments(coverage, weights, int(table.fleet.max()))
            limits, reference = (coverage.least, coverage.most), reference_for(table, deployments)
            placement = Placing(table, coverage.atoms, busy, cost, *limits, reference).best()
            placed = at_stations(table.station_names(placement))
            if allowed is None or np.isfinite(allowed).sum() == 1:
                return placed
            pressure = self._pressure(placed, allowed)
            tried.append((np.nanmax(pressure), number, placed))
            if self._reweigh(pressure) < _BALANCED:
                break
        return min(tried)[-1]

    def _busy_on_duty(self, table: Timetable, service: Service) -> Floats:
        """Return ``[block, n]``, in which an ambulance on a check or a break counts as busy."""
        off_road = table.fleet[table.block_of_period] - service.staffing.ambulances
        found = service.busy_by_period
        busy = np.zeros((len(found), found.shape[1] + off_road.max()))
        busy[np.c_[: len(found)], off_road[:, None] + np.arange(found.shape[1])] = found
        calls = self._period_calls[: len(self.traffics)].sum(axis=0)[:, None] + 1e-9
        return table.by_block(calls * busy) / table.by_block(calls)

    def _pressure(self, times: Times, allowed: Floats) -> Floats:
        """Return the log of how far each figure is above its best, over how far it may be."""
        best = self._steady[:, [LATE, MINUTES]][:, :, self.hour, -1]
        figures = np.stack([times.late, times.minutes], axis=1)
        least, now = (np.einsum("gmp,gp->gm", each, self.week_shares) for each in (best, figures))
        room = np.maximum(allowed - least, 1e-3 * allowed)
        return np.log(np.maximum((now - least) / room, 1e-2))

    def _reweigh(self, pressure: Floats) -> float:
        """Move weight toward the promises under most pressure; return the share that moved."""
        is_promised = np.isfinite(pressure)
        # A limit on the mean starts as if ten minutes of it weighed as much as a late call.
        scale = np.array([1, 0.1])
        before = np.where(self._weights > 0, self._weights / scale, is_promised * 1.0)
        after = before * np.exp(np.nan_to_num(pressure - np.nanmax(pressure)).clip(-1, 0))
        after = is_promised * np.maximum(after / after.sum(), _LEAST_WEIGHT)
        self._weights = after * scale
        return float(np.abs(after - before / before.sum()).sum() / 2)
