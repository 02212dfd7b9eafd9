"""The wait until dispatch as a `ServiceModel`: the queueing evaluator and its surrogate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from planner.arrays import Floats, Ints
from planner.assess.formulas import Formulas
from planner.assess.week_model import CallGroup, Curves, ModelFactory, WeekEvaluation
from planner.domain.horizon import Horizon
from planner.domain.shifts import Span, UnitShift
from planner.domain.staffing import Staffing
from planner.forecast.values import Forecast
from planner.queueing.confidence import BUSIER, late_deviation
from planner.queueing.reserves import reserve_choices
from planner.queueing.surrogate import (
    rank_reserves,
    recalibrate,
    recalibrate_minutes,
    steady_curves,
    steady_lateness,
)
from planner.queueing.transient import Service, evaluate_classes
from planner.roster.groups import over_calls
from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.solver import Program, Terms

_RIVALS = 2  # reserves tried besides the surrogate's first choice; each costs an evaluation


def dispatch_model(settings: Settings) -> ModelFactory:
    """Return the factory of the models for a pool that has these settings."""
    given = [each.reserve for each in settings.priority] or [0]
    return partial(DispatchModel.of, settings.classes, given)


@dataclass(frozen=True)
class DispatchEvaluation:
    """The `Service` of each of the ``formulas``' classes, as an `WeekEvaluation`."""

    formulas: Formulas
    services: Sequence[Service]
    rate_error: float
    stations: Sequence[str] = ()

    @property
    def staffing(self) -> Staffing:
        return self.services[0].staffing

    @cached_property
    def late(self) -> Floats:
        return np.array([service.late_by_period for service in self.services])

    @cached_property
    def minutes(self) -> Floats:
        return np.array([service.wait_by_period for service in self.services])

    @cached_property
    def deviation(self) -> Floats:
        classes = [replace(c, traffic=c.traffic.scaled(BUSIER)) for c in self.formulas.classes]
        pairs = zip(self.services, evaluate_classes(classes, self.staffing), strict=True)
        whole, weeks = self.formulas.traffic, self.formulas.terms.judged_weeks
        return np.array(
            [
                late_deviation(
                    whole, usual.traffic.calls, 1 - usual.los, 1 - busy.los, weeks, self.rate_error
                )
                for usual, busy in pairs
            ]
        )

    @property
    def p_occupied(self) -> Floats:
        return self.services[0].p_occupied

    @property
    def utilization(self) -> Floats:
        return self.services[0].utilization

    @property
    def wait_minutes(self) -> Floats:
        waits = np.transpose([service.wait_minutes for service in self.services])
        calls = np.transpose([service.traffic.calls for service in self.services])
        return np.array([over_calls(*hour, 0) for hour in zip(waits, calls, strict=True)])


@dataclass(frozen=True)
class DispatchModel:
    """Any free ambulance can take any call, and the most urgent call goes first.

    ``choices`` are the reserves still open, and ``rate_error`` is the forecast's relative error in
    the total of the judged weeks.
    """

    names: Sequence[str]
    formulas: Formulas
    edges: Ints
    choices: Sequence[tuple[int, ...]]
    rate_error: float
    fewest: int = 0
    most: None = None

    @classmethod
    def of(
        cls,
        terms: Mapping[str, ServiceSettings],
        given: Sequence[int | None],
        forecast: Forecast,
        horizon: Horizon,
        edges: Ints,
    ) -> "DispatchModel":
        """Return the model with the reserves that are ``given``, and the likeliest of the rest."""
        formulas = Formulas.of(forecast, horizon, terms)
        ranked = rank_reserves(formulas.classes, formulas.standards, given)
        top = formulas.terms
        # The ranking knows neither the critical time nor the stationary method.
        is_ranked = (top.rule, top.method) == ("los", "dynamic")
        choices = ranked[: 1 + _RIVALS] if is_ranked else reserve_choices(given)
        rate_error = forecast.slow_error.mean_cv(7 * top.judged_weeks)
        return cls(list(terms), formulas.with_reserves(ranked[0]), edges, choices, rate_error)

    @cached_property
    def groups(self) -> Sequence[CallGroup]:
        classes = zip(self.names, self.formulas.classes, self.formulas.promised, strict=True)
        return [
            CallGroup(name, each.traffic.calls, terms, reserve=each.reserve)
            for name, each, terms in classes
        ]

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

    def evaluate(
        self, staffing: Staffing, settled: Sequence[UnitShift], planned: Sequence[UnitShift]
    ) -> WeekEvaluation:
        services = evaluate_classes(self.formulas.classes, staffing)
        return DispatchEvaluation(self.formulas, services, self.rate_error)

    def constrain(
        self, program: Program, shifts: Sequence[tuple[int, Span]], settled: Sequence[UnitShift]
    ) -> Terms:
        return {}

    def corrected(self, final: WeekEvaluation) -> None:
        return None

    def for_other_weeks(self) -> None:
        return None

    def neighbours(self) -> Sequence["DispatchModel"]:
        own = self.formulas.reserves
        are_few = len(self.choices) <= 1 + _RIVALS
        return [
            replace(self, formulas=self.formulas.with_reserves(other))
            for other in self.choices
            if other != own and (are_few or set(np.subtract(other, own)) in ({0, 1}, {0, -1}))
        ]

    def with_reserves(self, reserves: Sequence[int]) -> "DispatchModel":
        return replace(self, formulas=self.formulas.with_reserves(reserves), choices=())

    @cached_property
    def _surrogate(self) -> Curves:
        formulas, hour = self.formulas, self.edges[:-1] // 60
        has_means = any(terms.mean_minutes for terms in formulas.promised)
        if len(formulas.classes) == 1 and not has_means:
            within = formulas.terms.within_minutes
            return Curves(steady_lateness(formulas.traffic, within, formulas.ample)[None, hour])
        late, minutes = steady_curves(formulas.classes, formulas.ample)
        return Curves(late[:, hour], minutes[:, hour] if has_means else None)
