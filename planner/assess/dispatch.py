"""The wait until dispatch as a `WeekModel`: the time-dependent queue, and its surrogate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from planner.arrays import Floats, Ints
from planner.assess.formulas import Formulas
from planner.assess.model import ServiceModel
from planner.assess.week_model import Curves, WeekEvaluation, WeekModel, WeekTarget
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.forecast.values import Forecast
from planner.queueing.confidence import BUSIER
from planner.queueing.priorities import reserve_choices
from planner.queueing.surrogate import (
    rank_reserves,
    recalibrate,
    recalibrate_minutes,
    steady_curves,
    steady_lateness,
)
from planner.queueing.transient import evaluate_classes

_RIVALS = 2  # reserves tried besides the surrogate's first choice; each costs an evaluation


class DispatchEvaluation(WeekEvaluation):
    """The queues' own waits."""

    def _late(self) -> Floats:
        return np.array([service.late_by_period for service in self.services])

    def _minutes(self) -> Floats:
        return np.array([service.wait_by_period for service in self.services])

    def _late_if_busier(self) -> Floats:
        busier = [replace(c, traffic=c.traffic.scaled(BUSIER)) for c in self.model.formulas.classes]
        return np.array([each.late_by_period for each in evaluate_classes(busier, self.staffing)])


@dataclass(frozen=True, eq=False)
class DispatchWeekModel(WeekModel):
    """Any free ambulance can take any call, and the most urgent call goes first.

    ``choices`` are the reserves that the search may try.
    """

    choices: Sequence[tuple[int, ...]]

    @classmethod
    def of(cls, service: ServiceModel, forecast: Forecast, horizon: Horizon, edges: Ints) -> Self:
        formulas = Formulas.of(forecast, horizon, service)
        ranked = rank_reserves(formulas.classes, formulas.standards, service.reserves)
        # The ranking knows neither the critical time nor the stationary method.
        is_ranked = (formulas.terms.rule, formulas.terms.method) == ("los", "dynamic")
        choices = ranked[: 1 + _RIVALS] if is_ranked else reserve_choices(service.reserves)
        return cls(service, forecast, horizon, edges, formulas.with_reserves(ranked[0]), choices)

    @cached_property
    def calls(self) -> Floats:
        return np.array([each.traffic.calls for each in self.formulas.classes])

    def evaluate(
        self, staffing: Staffing, shifts: Sequence[UnitShift], like: WeekEvaluation | None = None
    ) -> WeekEvaluation:
        return DispatchEvaluation(self, evaluate_classes(self.formulas.classes, staffing))

    @cached_property
    def targets(self) -> Sequence[WeekTarget]:
        pairs = zip(self.service.targets, self.calls, strict=True)
        return [WeekTarget(target.name, calls, target.terms) for target, calls in pairs]

    def curves(self, known: WeekEvaluation | None = None, cut_factor: float = 1) -> Curves:
        guess = self._surrogate
        if known is None:
            return guess
        fleets, minutes = known.staffing.ambulances, None
        pairs = zip(guess.late, known.late, strict=True)
        late = np.array([recalibrate(curve, fleets, seen, cut_factor) for curve, seen in pairs])
        if guess.minutes is not None:
            pairs = zip(guess.minutes, known.minutes, strict=True)
            minutes = np.array(
                [recalibrate_minutes(c, fleets, seen, cut_factor) for c, seen in pairs]
            )
        return Curves(late, minutes)

    def other_reserves(self) -> list[tuple[int, ...]]:
        """Return all the other choices if they are few, and otherwise those one step away."""
        own, are_few = self.reserves, len(self.choices) <= 1 + _RIVALS
        return [
            other
            for other in self.choices
            if other != own and (are_few or set(np.subtract(other, own)) in ({0, 1}, {0, -1}))
        ]

    @cached_property
    def _surrogate(self) -> Curves:
        formulas, hour = self.formulas, self.edges[:-1] // 60
        has_means = any(terms.mean_minutes for terms in formulas.promised)
        if len(formulas.classes) == 1 and not has_means:
            within = formulas.terms.within_minutes
            return Curves(steady_lateness(formulas.traffic, within, formulas.ample)[None, hour])
        late, minutes = steady_curves(formulas.classes, formulas.ample)
        return Curves(late[:, hour], minutes[:, hour] if has_means else None)
