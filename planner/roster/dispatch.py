"""The wait until dispatch as a `ServiceModel`: the queueing evaluator and its surrogate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from planner.arrays import Floats, Ints
from planner.forecast.values import Forecast
from planner.queueing.offered_load import Traffic
from planner.queueing.surrogate import recalibrate, steady_lateness
from planner.queueing.transient import Service, evaluate
from planner.queueing.waiting import Staffing
from planner.roster.formulas import Formulas
from planner.roster.horizon import Horizon
from planner.roster.load import traffic_of
from planner.roster.service_model import CallGroup, Curves, Evaluation, ModelFactory
from planner.roster.shifts import Span, UnitShift
from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.solver import Program, Terms


def dispatch_model(settings: Settings) -> ModelFactory:
    """Return the factory of the models for a pool that has these settings."""
    return partial(DispatchModel, {"all": settings.service})


@dataclass(frozen=True)
class DispatchEvaluation:
    """Each class's `Service`, as an `Evaluation`."""

    services: Sequence[Service]
    stations: Sequence[str] = ()

    @property
    def staffing(self) -> Staffing:
        return self.services[0].staffing

    @cached_property
    def late(self) -> Floats:
        return np.array([service.late_by_period for service in self.services])

    @cached_property
    def minutes(self) -> Floats:
        return np.array([service.wait_minutes[self.staffing.hour] for service in self.services])

    @property
    def deviation(self) -> Floats:
        return np.full(len(self.services), np.nan)

    @property
    def p_occupied(self) -> Floats:
        return self.services[0].p_occupied

    @property
    def utilization(self) -> Floats:
        return self.services[0].utilization

    @property
    def wait_minutes(self) -> Floats:
        return self.services[0].wait_minutes


@dataclass(frozen=True)
class DispatchModel:
    """Any free ambulance can take any call. ``terms`` are by class, most urgent first."""

    terms: dict[str, ServiceSettings]
    forecast: Forecast
    horizon: Horizon
    edges: Ints
    fewest: int = 0
    most: None = None

    @cached_property
    def groups(self) -> Sequence[CallGroup]:
        return [CallGroup(name, self._traffic.calls, terms) for name, terms in self.terms.items()]

    def curves(self, known: Evaluation | None = None, cut_factor: float = 1) -> Curves:
        if known is None:
            return self._surrogate
        fleets, pairs = (
            known.staffing.ambulances,
            zip(self._surrogate.late, known.late, strict=True),
        )
        return Curves(np.array([recalibrate(c, fleets, late, cut_factor) for c, late in pairs]))

    def evaluate(
        self, staffing: Staffing, settled: Sequence[UnitShift], planned: Sequence[UnitShift]
    ) -> Evaluation:
        within = self.groups[0].terms.within_minutes
        return DispatchEvaluation([evaluate(self._traffic, staffing, within)])

    def constrain(
        self, program: Program, shifts: Sequence[tuple[int, Span]], settled: Sequence[UnitShift]
    ) -> Terms:
        return {}

    def corrected(self, final: Evaluation) -> None:
        return None

    def neighbours(self) -> Sequence["DispatchModel"]:
        return ()

    def with_reserves(self, reserves: Sequence[int]) -> "DispatchModel":
        return replace(self)

    @cached_property
    def _traffic(self) -> Traffic:
        return traffic_of(self.forecast, self.horizon)

    @cached_property
    def _surrogate(self) -> Curves:
        terms = self.groups[0].terms
        ample = Formulas(self._traffic, terms).ample
        hourly = steady_lateness(self._traffic, terms.within_minutes, ample)
        return Curves(hourly[None, self.edges[:-1] // 60])
