"""The ambulances that each hour needs by the steady-state formulas, and what they then give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints
from planner.assess.model import ServiceModel
from planner.assess.traffic import class_traffic
from planner.domain.horizon import Horizon
from planner.forecast.values import Forecast
from planner.queueing.erlang import Rule, fewest_ambulances
from planner.queueing.offered_load import CallClass, Traffic, class_loads, pooled
from planner.queueing.priorities import CutoffQueue, Standard, fewest_with_reserves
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


@dataclass(frozen=True)
class Formulas:
    """Hour by hour, for a pool's ``classes`` of calls and the service that is ``promised`` them."""

    classes: tuple[CallClass, ...]
    promised: tuple[ServiceSettings, ...]

    @classmethod
    def of(cls, forecast: Forecast, horizon: Horizon, model: ServiceModel) -> "Formulas":
        """Take a model's priorities from a forecast, as yet with no reserves."""
        terms = {target.name: target.terms for target in model.targets if not target.zones}
        pairs = zip(class_traffic(forecast, horizon, list(terms)), terms.values(), strict=True)
        classes = (CallClass(traffic, own.within_minutes) for traffic, own in pairs)
        return cls(tuple(classes), tuple(terms.values()))

    def with_reserves(self, reserves: Sequence[int]) -> "Formulas":
        pairs = zip(self.classes, reserves, strict=True)
        return replace(self, classes=tuple(replace(each, reserve=r) for each, r in pairs))

    def with_rule(self, rule: str) -> "Formulas":
        if rule == self.terms.rule:
            return self
        top = self.terms.model_copy(update={"rule": rule})
        return replace(self, promised=(top, *self.promised[1:]))

    @property
    def terms(self) -> ServiceSettings:
        """The most urgent class's, which also say the method and the rule."""
        return self.promised[0]

    @property
    def reserves(self) -> tuple[int, ...]:
        return tuple(each.reserve for each in self.classes)

    @property
    def standards(self) -> list[Standard]:
        return [Standard(t.target, t.within_minutes, t.mean_minutes) for t in self.promised]

    @cached_property
    def traffic(self) -> Traffic:
        """All classes together."""
        return pooled([each.traffic for each in self.classes])

    @cached_property
    def tc_minutes(self) -> Floats:
        """T_C as the method sees it. The dynamic one takes that of the offered load, which lags."""
        if self.terms.method == "stationary":
            return between_calls(self.traffic.calls)
        load = np.where(self.traffic.calls > 0, self.traffic.offered_load, 0)
        return between_calls(load * 60 / self.traffic.service_minutes)

    def queue(self, ambulances: Ints) -> CutoffQueue:
        """Return each hour's steady state with these ambulances."""
        minutes = self.traffic.service_minutes
        return CutoffQueue(self._loads(self.tc_minutes), minutes, ambulances, self.reserves)

    @cached_property
    def stationary(self) -> Ints:
        """The paper's M."""
        return self._fewest(between_calls(self.traffic.calls), self.standards, rule_of(self.terms))

    @cached_property
    def by_critical_time(self) -> Ints:
        return self._fewest(self.tc_minutes, (), replace(rule_of(self.terms), name="critical"))

    @cached_property
    def floor(self) -> Ints:
        """The ambulances whatever the evaluator says: the minimum, rho < 1, the critical time."""
        if self.terms.method == "stationary":
            return self.stationary
        if self.terms.rule in ("critical", "both"):
            return self.by_critical_time
        load = self.traffic.service_minutes / self.tc_minutes
        # With no more than its reserve on the road, a class would never be sent.
        stable = np.maximum(np.floor(load * (1 + 1e-10)), max(self.reserves)).astype(np.int64) + 1
        return np.maximum(stable * (load > 0), self.terms.min_ambulances)

    @cached_property
    def ample(self) -> int:
        """A fleet larger than any hour could want."""
        loads = self.traffic.scenarios[0].max(axis=1) * self.traffic.offered_load
        together = self.traffic.jobs_together
        ample = round(together * most_events(loads.max() / together)) + max(self.reserves)
        return max(ample, int(self.floor.max()) + 1)

    def _loads(self, tc_minutes: Floats) -> Floats:
        parts = [each.traffic for each in self.classes]
        return class_loads(parts, self.traffic.service_minutes / tc_minutes)

    def _fewest(self, tc_minutes: Floats, standards: Sequence[Standard], rule: Rule) -> Ints:
        minutes = self.traffic.service_minutes
        if len(self.classes) == 1 and not self.terms.mean_minutes:
            return fewest_ambulances(tc_minutes, minutes, rule)
        return fewest_with_reserves(
            self._loads(tc_minutes), minutes, self.reserves, standards, rule
        )
