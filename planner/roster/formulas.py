"""The ambulances that each hour needs by the paper's steady-state formulas."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints
from planner.queueing.offered_load import Traffic
from planner.queueing.sizing import Rule, fewest_ambulances
from planner.queueing.uniformization import most_events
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


def offered_tc_minutes(traffic: Traffic) -> Floats:
    """Return the T_C whose steady load is each hour's offered load, which lags its calls."""
    load = np.where(traffic.calls > 0, traffic.offered_load, 0)
    return between_calls(load * 60 / traffic.service_minutes)


@dataclass(frozen=True)
class Formulas:
    """Hour by hour, for a pool's ``traffic`` and the service ``terms``."""

    traffic: Traffic
    terms: ServiceSettings

    @cached_property
    def stationary(self) -> Ints:
        """The paper's M."""
        tc_minutes = between_calls(self.traffic.calls)
        return fewest_ambulances(tc_minutes, self.traffic.service_minutes, rule_of(self.terms))

    @cached_property
    def by_critical_time(self) -> Ints:
        rule = replace(rule_of(self.terms), name="critical")
        tc_minutes = offered_tc_minutes(self.traffic)
        return fewest_ambulances(tc_minutes, self.traffic.service_minutes, rule)

    @cached_property
    def floor(self) -> Ints:
        """The ambulances whatever the evaluator says: the minimum, rho < 1, the critical time."""
        if self.terms.method == "stationary":
            return self.stationary
        if self.terms.rule in ("critical", "both"):
            return self.by_critical_time
        load = self.traffic.service_minutes / offered_tc_minutes(self.traffic)
        stable = np.where(load > 0, np.floor(load * (1 + 1e-10)) + 1, 0).astype(np.int64)
        return np.maximum(stable, self.terms.min_ambulances)

    @cached_property
    def ample(self) -> int:
        """A fleet larger than any hour could want."""
        loads = self.traffic.scenarios[0].max(axis=1) * self.traffic.offered_load
        together = self.traffic.jobs_together
        ample = round(together * most_events(loads.max() / together))
        return max(ample, int(self.floor.max()) + 1)
