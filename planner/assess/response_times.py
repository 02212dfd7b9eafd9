"""The response times that shifts at their stations give, by the queue and the coverage model.

The time-dependent queue gives the number busy and the waits, and the coverage model gives who goes.
Jobs last longer when ambulances come from further away, so the two are solved in turn until they
agree on the travel time. The figures are in the model's own minutes, before any correction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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
    Coverage,
    Group,
    Measures,
    StationCoverage,
    ample_fleet,
    coverage_of,
)
from planner.response.model import ResponseModel
from planner.response.surrogate import station_order, steady_outcomes

_AGREEMENT = 0.004  # of a job's length; it moves the share in time by under a tenth of a point
_MOST_SOLVES = 4  # only a fleet near collapse needs more than two or three


@dataclass(frozen=True)
class Queues:
    """Each class's queue under its reserve, if its mean ``travel[class, hour]`` is as assumed."""

    services: Sequence[Service]
    reserves: tuple[int, ...]
    travel: Floats

    @property
    def staffing(self) -> Staffing:
        return self.services[0].staffing


@dataclass(frozen=True, eq=False)
class ResponseWeek:
    """One pool's calls in one week, and how ambulances reach them.

    Attributes
    ----------
    traffics
        Each class's, with the job lengths of the log.
    groups
        The classes, most urgent first, and then any zones.
    """

    response: ResponseModel
    traffics: Sequence[Traffic]
    groups: Sequence[Group]
    horizon: Horizon
    edges: Ints
    _estimates: dict[tuple[int, ...], tuple[Floats, Floats]] = field(
        default_factory=dict, init=False
    )

    @cached_property
    def stations(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.response.stations)

    @cached_property
    def hour(self) -> Ints:
        """The hour that each period lies in."""
        return self.edges[:-1] // 60

    @cached_property
    def bands(self) -> Ints:
        """The band of the day that each hour lies in."""
        return self.response.stages.band_of_hour[self.horizon.hour_starts().hour]

    @cached_property
    def loads(self) -> Floats:
        """By hour, the mean number of ambulances busy if no job had to wait."""
        return pooled(self.traffics).offered_load

    @cached_property
    def coverage(self) -> Coverage:
        return coverage_of(self.response, self.groups, float(self.loads.max()))

    @cached_property
    def calls(self) -> Floats:
        """``[group, hour]``: the jobs expected."""
        cells = self.response.cells
        parts = [
            cells.shares[group.rank] @ group.part_of(cells) if cells and group.zones else 1
            for group in self.groups
        ]
        return np.array([self.traffics[rank].calls for rank in self.ranks]) * np.c_[parts]

    @cached_property
    def period_calls(self) -> Floats:
        """``[group, period]``: the jobs expected."""
        return self.calls[:, self.hour] * np.diff(self.edges) / 60

    @cached_property
    def week_shares(self) -> Floats:
        """``[group, period]``: each period's share of the week's calls; none for the next week."""
        calls = self.period_calls * (self.hour < self.horizon.week.hours)
        return calls / np.maximum(calls.sum(axis=1, keepdims=True), np.finfo(float).tiny)

    @property
    def usual_travel(self) -> Floats:
        """``[class, hour]``: the mean travel time in the log."""
        return self.response.usual_travel[:, self.bands]

    def queues(
        self, staffing: Staffing, reserves: Sequence[int], travel: Floats, demand: float = 1
    ) -> Queues:
        """Solve the queues for jobs with this mean ``travel``, and ``demand`` times the calls."""
        extra, classes = self.response.job_per_travel * (travel - self.usual_travel), []
        for traffic, group, more, reserve in zip(
            self.traffics, self.groups, extra, reserves, strict=False
        ):
            minutes = np.maximum(traffic.service_minutes + more, traffic.service_minutes / 2)
            longer = replace(traffic, calls=demand * traffic.calls, service_minutes=minutes)
            classes.append(CallClass(longer, group.within_minutes, reserve))
        return Queues(evaluate_classes(classes, staffing), tuple(reserves), travel)

    def times(self, queues: Queues, shifts: Sequence[UnitShift]) -> "ResponseTimes":
        """Return the times of shifts that are all at stations, if the ``queues`` hold."""
        if not isinstance(self.coverage, StationCoverage):
            return ResponseTimes(self, queues, queues.staffing.ambulances[:, None])
        by_station = ([s for s in shifts if s.station == name] for name in self.stations)
        on_road = [self.horizon.on_road(own, self.edges).ambulances for own in by_station]
        return ResponseTimes(self, queues, np.column_stack(on_road))

    def estimates(self, reserves: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Return estimates ``[group, hour, M]`` of the share late and of the mean minutes."""
        late, minutes = self.steady[:, LATE], self.steady[:, MINUTES]
        if self.response.clock != "call":
            return late, minutes
        if reserves not in self._estimates:
            classes = [
                # What the journey leaves of the limit is about how long a call can afford to wait.
                CallClass(traffic, max(group.within_minutes - journey[:, -1].mean(), 0), reserve)
                for traffic, group, journey, reserve in zip(
                    self.traffics, self.groups, minutes, reserves, strict=False
                )
            ]
            too_long, wait = (c[self.ranks] for c in steady_curves(classes, late.shape[2] - 1))
            self._estimates[reserves] = late + (1 - late) * too_long, minutes + wait
        return self._estimates[reserves]

    def estimated_travel(self, staffing: Staffing) -> Floats:
        """Return ``[class, hour]``: about the mean travel time of a fleet that is well placed."""
        sizes = np.minimum(staffing.ambulances, self.steady.shape[-1] - 1)
        by_period = self.steady[: len(self.traffics), TRAVEL, self.hour, sizes]
        return np.array([staffing.hourly(row) for row in by_period])

    @cached_property
    def steady(self) -> Floats:
        """``[group, measure, hour, M]``: the surrogate's estimates, without the waits."""
        if isinstance(self.coverage, StationCoverage):
            size = ample_fleet(self.loads.max(), len(self.stations)) + self.coverage.least.sum()
            weights = self.spread(self.even_weights)
            deployments = station_order(self.coverage, weights, self.loads.max(), int(size))
        else:
            deployments = np.arange(self.coverage.tables.shape[-1])[:, None]
        return steady_outcomes(self.coverage, deployments, self.loads, self.bands)

    @property
    def even_weights(self) -> Floats:
        """Weights on each group's share late and mean minutes, by which only the shares count."""
        return np.array([[1.0, 0.0]] * len(self.groups))

    def spread(self, weights: Floats) -> Floats:
        """Turn weights on each group's two figures into ``[group, measure, band, period]``."""
        shares = self.period_calls / np.maximum(self.period_calls.sum(axis=1, keepdims=True), 1e-9)
        spread = np.zeros((len(shares), TRAVEL + 1, self.response.bands, len(self.hour)))
        for measure, weight in zip((LATE, MINUTES), weights.T, strict=True):
            spread[:, measure, self.bands[self.hour], np.arange(len(self.hour))] = (
                weight[:, None] * shares
            )
        return spread

    @cached_property
    def ranks(self) -> Ints:
        """Each group's class."""
        return np.array([group.rank for group in self.groups])


@dataclass(frozen=True, eq=False)
class ResponseTimes:
    """The times under one roster, with ``ambulances[period, station]`` on the road.

    There is one column if they roam. The waits take as long to work out as the queues themselves,
    so each figure is left until it is read.
    """

    week: ResponseWeek
    queues: Queues
    ambulances: Ints

    @cached_property
    def travel(self) -> Floats:
        """``[class, hour]``: the mean travel time that results."""
        by_period = self._measures.either[: len(self.queues.services), TRAVEL, 0]
        return np.array([self.queues.staffing.hourly(row) for row in by_period])

    @cached_property
    def late(self) -> Floats:
        """``[group, period]``: the share of calls not in time."""
        late = self._without_wait[:, LATE]
        if self.week.response.clock == "call":
            late = late + self._measures.late_by_waiting(self._waiting)
        return late.clip(0, 1)

    @cached_property
    def minutes(self) -> Floats:
        """``[group, period]``: their mean time."""
        minutes, services = self._without_wait[:, MINUTES], self.queues.services
        if self.week.response.clock != "call":
            return minutes
        return minutes + np.array([services[rank].wait_by_period for rank in self.week.ranks])

    def consistent(self) -> "ResponseTimes":
        """Solve again until the queues assume the travel time that results."""
        times = self
        for _ in range(_MOST_SOLVES - 1):
            if times._agrees():
                break
            times = times.solved_again()
        return times

    def solved_again(self, demand: float = 1) -> "ResponseTimes":
        """Return the times if the queues assume this `travel`, and ``demand`` times the calls."""
        staffing, reserves = self.queues.staffing, self.queues.reserves
        return replace(self, queues=self.week.queues(staffing, reserves, self.travel, demand))

    def _agrees(self) -> bool:
        week, calls = self.week, self.week.calls[: len(self.travel)]
        work = calls * np.array([traffic.service_minutes for traffic in week.traffics])
        error = np.abs((calls * (self.travel - self.queues.travel)).sum(axis=0)).sum()
        return bool(week.response.job_per_travel * error <= _AGREEMENT * work.sum())

    @cached_property
    def _measures(self) -> Measures:
        week, busy = self.week, self.queues.services[0].busy_by_period
        reserves = np.array(self.queues.reserves)[week.ranks]
        return week.coverage.measures(self.ambulances, busy, reserves).in_bands(
            week.bands[week.hour]
        )

    @cached_property
    def _waiting(self) -> Floats:
        """``[group, period, i]``: the chance of waiting beyond the `WAIT_SHARES` of the limit."""
        services, groups = self.queues.services, self.week.groups
        return np.array(
            [services[g.rank].waiting_over(g.within_minutes * WAIT_SHARES) for g in groups]
        )

    @cached_property
    def _without_wait(self) -> Floats:
        """``[group, measure, period]``, with the chance of a wait from the class's own queue."""
        return replace(self._measures, waits=self._waiting[..., 0]).either[:, :, 0]
