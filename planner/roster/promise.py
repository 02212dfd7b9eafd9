"""What a pool was promised: whether a roster keeps it, and what to ask of the next one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from planner.queueing.offered_load import Traffic
from planner.queueing.sizing import Rule, fewest_ambulances
from planner.queueing.surrogate import slid, steady_lateness
from planner.queueing.transient import Service, evaluate, least_lateness
from planner.queueing.uniformization import most_events
from planner.queueing.waiting import Staffing
from planner.roster.menu import Menu
from planner.roster.need import Allowance, Need
from planner.settings.service import ServiceSettings


def rule_of(service: ServiceSettings) -> Rule:
    return Rule(
        service.rule,
        service.target,
        service.within_minutes,
        service.critical_hours,
        service.min_ambulances,
        all_busy=service.critical_event == "all_busy",
    )


def between_calls(calls_per_hour: Floats) -> Floats:
    """Return T_C in minutes: infinite where there are no calls."""
    with np.errstate(divide="ignore", over="ignore"):
        return 60 / calls_per_hour


@dataclass(frozen=True)
class Promise:
    """The service settings ``terms``, for a pool's ``traffic`` in the periods of its menu."""

    menu: Menu
    traffic: Traffic
    terms: ServiceSettings

    @property
    def is_weekly(self) -> bool:
        return self.terms.promise == "week" and not self.is_fixed

    @property
    def is_fixed(self) -> bool:
        """Whether a formula gives each hour's ambulances, so that covering `floor` is enough."""
        return self.terms.method == "stationary" or self.terms.rule == "critical"

    def evaluate(self, staffing: Staffing) -> Service:
        return evaluate(self.traffic, staffing, self.terms.within_minutes)

    @cached_property
    def carried_tc_minutes(self) -> Floats:
        """The T_C whose steady load is the load that each hour really carries."""
        traffic = self.traffic
        load = np.where(traffic.calls > 0, traffic.offered_load, 0)
        return between_calls(load * 60 / traffic.service_minutes)

    @cached_property
    def stationary(self) -> Ints:
        """The paper's M, hour by hour."""
        tc_minutes = between_calls(self.traffic.calls)
        return fewest_ambulances(tc_minutes, self.traffic.service_minutes, rule_of(self.terms))

    @cached_property
    def by_critical_time(self) -> Ints:
        rule = rule_of(self.terms.model_copy(update={"rule": "critical"}))
        return fewest_ambulances(self.carried_tc_minutes, self.traffic.service_minutes, rule)

    @cached_property
    def floor(self) -> Ints:
        """Each hour's ambulances whatever the LOS: the minimum, rho < 1, and the critical time."""
        if self.terms.method == "stationary":
            return self.stationary
        if self.terms.rule in ("critical", "both"):
            return self.by_critical_time
        load = self.traffic.service_minutes / self.carried_tc_minutes
        stable = np.where(load > 0, np.floor(load * (1 + 1e-10)) + 1, 0).astype(np.int64)
        return np.maximum(stable, self.terms.min_ambulances)

    @cached_property
    def estimate(self) -> Ints:
        """About how many ambulances each hour takes to reach the target."""
        return self.ambulances(self._guide, self.terms.target)

    def failing(self, service: Service) -> NDArray[np.bool_]:
        """Return which hours miss what is promised of each hour."""
        fewest = service.staffing.fewest
        if self.is_fixed:
            return fewest < self.floor
        by_los = service.los >= self.terms.hourly_target
        met = rule_of(self.terms).is_met(by_los, fewest >= self.by_critical_time)
        return ~met | (fewest < self.floor)

    def calls_too_late(self, service: Service) -> float:
        """Return the late calls beyond what a weekly promise allows."""
        short = self.terms.target - service.week_los if self.is_weekly else 0
        return max(short, 0) * float(self.traffic.calls[: self.traffic.week_hours].sum())

    def mendable(self, service: Service) -> NDArray[np.bool_]:
        """Return the failing hours, but for those in which some period is beyond every shift."""
        return self.failing(service) & (self.menu.inherited.hourly(~self.menu.reachable) == 0)

    def miss(self, service: Service, hours: NDArray[np.bool_]) -> float:
        """Measure, in about late calls, how badly the week and these failing hours do."""
        calls = self.traffic.calls
        late = calls * np.maximum(self.terms.hourly_target - service.los, 0)
        missing = np.maximum(self.floor - service.staffing.fewest, 0) * max(calls.mean() / 10, 0.1)
        by_hour = missing + (0 if self.is_fixed else late)
        return float(by_hour[hours].sum()) + self.calls_too_late(service)

    def first_need(self) -> Need:
        """Return a first guess at the need."""
        return self._need(self._guide, self.estimate[self.menu.inherited.hour])

    def next_need(self, service: Service, daring: float = 1) -> Need:
        """Return the need as it looks from an evaluated roster; ``daring`` is as in `slid`."""
        on_road = service.staffing.ambulances
        return self._need(slid(self._guide, on_road, service.late_by_period, daring), on_road)

    def least_need(self) -> Need:
        """Return a need that every roster which keeps the promise also meets."""
        hour = self.menu.inherited.hour
        if self.is_fixed:
            return Need(self.floor[hour])
        late = least_lateness(self.traffic, self.menu.edges, self.terms.within_minutes, self._most)
        if self.is_weekly:
            return Need(self.floor[hour], late * self._calls[:, None], self._allowances()[:1])
        if len(hour) == self.traffic.hours:
            return Need(self.ambulances(late, self.terms.target)[hour])
        if self.terms.rule == "either":
            return Need(self.floor[hour])
        allowed = (1 - self.terms.target) * self.traffic.calls
        hourly = tuple(
            Allowance(np.flatnonzero(hour == h), calls) for h, calls in enumerate(allowed)
        )
        return Need(self.floor[hour], late * self._calls[:, None], hourly)

    def ambulances(self, late: Floats, target: float) -> Ints:
        """Return each hour's fewest ambulances, given the share ``late[period, M]``."""
        hourly = np.array([self.menu.inherited.hourly(column) for column in late.T]).T
        too_late = (hourly > 1 - target) & (self.traffic.calls > 0)[:, None]
        by_los = too_late.sum(axis=1)
        if self.terms.rule == "either":
            by_los = np.minimum(by_los, self.by_critical_time)
        return self.floor if self.is_fixed else np.maximum(by_los, self.floor)

    def _need(self, late: Floats, on_road: Ints) -> Need:
        hourly = np.minimum(self.ambulances(late, self.terms.hourly_target), self._most)
        ambulances, late_calls = hourly[self.menu.inherited.hour], late * self._calls[:, None]
        inherited = np.minimum(ambulances, self.menu.inherited.ambulances)
        ambulances = np.where(self.menu.reachable, ambulances, inherited)
        if not self.is_weekly:
            return Need(ambulances, late_calls)
        anchors = np.minimum(on_road, self._most)
        return Need(ambulances, _convex(late_calls, anchors), self._allowances())

    def _allowances(self) -> tuple[Allowance, ...]:
        """One allowance for the week, and one for any hours of the next."""
        in_week = self.menu.inherited.hour < self.traffic.week_hours
        return tuple(
            Allowance(np.flatnonzero(part), (1 - self.terms.target) * self._calls[part].sum())
            for part in (in_week, ~in_week)
            if part.any()
        )

    @cached_property
    def _guide(self) -> Floats:
        hourly = steady_lateness(self.traffic, self.terms.within_minutes, self._most)
        return hourly[self.menu.inherited.hour]

    @cached_property
    def _calls(self) -> Floats:
        return self.traffic.calls[self.menu.inherited.hour] * np.diff(self.menu.edges) / 60

    @cached_property
    def _most(self) -> int:
        """A fleet larger than any hour could want."""
        loads = self.traffic.scenarios[0].max(axis=1) * self.traffic.offered_load
        together = self.traffic.jobs_together
        ample = round(together * most_events(loads.max() / together))
        return max(ample, int(self.floor.max()) + 1)


def _convex(late_calls: Floats, anchors: Ints) -> Floats:
    """Keep each curve's value at its anchor, and make every ambulance save less than the last."""
    curves = np.empty_like(late_calls)
    for curve, late, anchor in zip(curves, late_calls, anchors, strict=True):
        saved = -np.diff(late)
        steepest = int(saved.argmax())
        saved[:steepest] = saved[steepest]
        curve[:] = np.concatenate([[0], -np.cumsum(np.minimum.accumulate(saved))])
        curve += max(late[anchor] - curve[anchor], -curve[-1])
    return curves
