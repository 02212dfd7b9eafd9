"""What a pool was promised: whether a roster keeps it, and what to ask of the next one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.assess.formulas import Formulas
from planner.assess.week_model import Curves, WeekEvaluation, WeekModel
from planner.roster.goals import Goal
from planner.roster.menu import Menu
from planner.roster.need import Allowance, Need
from planner.settings.service import ServiceSettings


@dataclass(frozen=True)
class Promise:
    """The goals of a ``model``'s groups of calls, in the periods of a pool's menu.

    ``moved_by`` is added to each group's target, to ask what another would need.
    """

    menu: Menu
    model: WeekModel
    formulas: Formulas
    moved_by: float = 0

    @property
    def terms(self) -> ServiceSettings:
        """The most urgent class's, which also say the method and the rule."""
        return self.formulas.terms

    @property
    def reserves(self) -> tuple[int, ...]:
        return tuple(group.reserve for group in self.model.groups if group.is_priority)

    def with_model(self, model: WeekModel) -> "Promise":
        other = replace(self, model=model)
        return replace(other, formulas=self.formulas.with_reserves(other.reserves))

    def with_targets_moved(self, change: float) -> "Promise":
        promised = tuple(_moved(terms, change) for terms in self.formulas.promised)
        formulas = replace(self.formulas, promised=promised)
        return replace(self, formulas=formulas, moved_by=self.moved_by + change)

    @cached_property
    def goals(self) -> list[Goal]:
        """Each group's target, in their order, and then any limits on the mean."""
        goals = []
        for number, group in enumerate(self.model.groups):
            by_formula = self.terms.method == "stationary" or (
                number == 0 and self.terms.rule == "critical"
            )
            group = replace(group, terms=_moved(group.terms, self.moved_by))
            goals.append(Goal(number, group, self.menu.horizon, is_binding=not by_formula))
        return goals + [replace(g, is_mean=True) for g in goals if g.group.terms.mean_minutes]

    @property
    def is_weekly(self) -> bool:
        """Whether late calls are pooled over many hours, so that every ambulance counts."""
        return self.menu.limits.aim == "service" or any(goal.is_weekly for goal in self.goals)

    @property
    def is_fixed(self) -> bool:
        """Whether a formula gives each hour's ambulances, so that covering `floor` is enough."""
        return not self.is_weekly and not any(goal.is_binding for goal in self.goals)

    @cached_property
    def floor(self) -> Ints:
        """Each hour's ambulances whatever the LOS."""
        return np.maximum(self.formulas.floor, self.model.fewest)

    @cached_property
    def estimate(self) -> Ints:
        """About how many ambulances each hour takes to reach the targets."""
        return self._ambulances(self.model.curves(), to_target=True)

    def failing(self, evaluation: WeekEvaluation) -> Bools:
        """Return which hours miss what is promised of each hour."""
        fewest = evaluation.staffing.fewest
        met = [goal.los(evaluation) >= goal.hourly_target for goal in self.goals]
        if self.terms.rule == "either":
            met[0] |= fewest >= self.formulas.by_critical_time
        return ~np.all(met, axis=0) | (fewest < self.floor)

    def calls_too_late(self, evaluation: WeekEvaluation) -> float:
        """Return the late calls beyond what the quotas allow."""
        return sum(over for goal in self.goals for _, over in goal.missed(evaluation))

    def mendable(self, evaluation: WeekEvaluation) -> Bools:
        """Return the failing hours, but for those in which some period is beyond every shift."""
        return self.failing(evaluation) & (self.menu.inherited.hourly(~self.menu.reachable) == 0)

    def miss(self, evaluation: WeekEvaluation, hours: Bools) -> float:
        """Measure, in about late calls, how badly the week and these failing hours do."""
        # One ambulance under the floor counts as a tenth of an average hour's calls.
        weight = max(self.formulas.traffic.calls.mean(), 1) / 10
        by_hour = np.maximum(self.floor - evaluation.staffing.fewest, 0) * weight
        for goal in self.goals:
            by_hour += goal.group.calls * np.maximum(goal.hourly_target - goal.los(evaluation), 0)
        return float(by_hour[hours].sum()) + self.calls_too_late(evaluation)

    def lateness(self, evaluation: WeekEvaluation) -> float:
        """Return the weighted late calls, which the best service minimizes."""
        return sum(
            each.weight
            * float((self._calls[n] * self.goals[n].late(evaluation))[each.periods].sum())
            for n, each in enumerate(self._weights())
        )

    def need(self, known: WeekEvaluation | None = None, cut_factor: float = 1) -> Need:
        """Return the need as it looks from a ``known`` roster's evaluation, or a first guess."""
        curves, inherited = self.model.curves(known, cut_factor), self.menu.inherited
        most = curves.late.shape[2] - 1
        ambulances = np.minimum(self._ambulances(curves), most)[inherited.hour]
        beyond_reach = np.minimum(ambulances, inherited.ambulances)
        ambulances = np.where(self.menu.reachable, ambulances, beyond_reach)
        late_calls = np.array([goal.late(curves) for goal in self.goals]) * self._calls[:, :, None]
        if not self.is_weekly:
            return Need(ambulances, late_calls)
        fleets = known.staffing.ambulances if known else self.estimate[inherited.hour]
        convex = np.array([_convex(late, np.minimum(fleets, most)) for late in late_calls])
        weights = self._weights() if self.menu.limits.aim == "service" else ()
        return Need(ambulances, convex, (*self._allowances(known), *weights))

    def _ambulances(self, curves: Curves, *, to_target: bool = False) -> Ints:
        """Return each hour's fewest ambulances for what it is promised, or for the full target."""
        inherited, fewest = self.menu.inherited, []
        weights = np.diff(inherited.edges)[:, None] / 60
        firsts = np.flatnonzero(inherited.edges[:-1] % 60 == 0)
        for goal in self.goals:
            target = goal.hourly_target
            if to_target and goal.is_binding and not goal.is_mean:
                target = np.minimum(
                    np.full_like(target, goal.group.terms.target), goal.group.ceiling
                )
            hourly = np.add.reduceat(goal.late(curves) * weights, firsts)
            fewest.append((hourly > 1 - target[:, None]).sum(axis=1) * (goal.group.calls > 0))
        if self.terms.rule == "either":
            fewest[0] = np.minimum(fewest[0], self.formulas.by_critical_time)
        return np.max([*fewest, self.floor], axis=0)

    def _allowances(self, known: WeekEvaluation | None) -> Iterator[Allowance]:
        for number, goal in enumerate(self.goals):
            missed = goal.missed(known) if known else []
            for quota in goal.quotas(known):
                periods = np.flatnonzero(quota.hours[self.menu.inherited.hour])
                late_calls = quota.late_share * self._calls[number, periods].sum()
                over = sum(by for own, by in missed if np.array_equal(own.hours, quota.hours))
                yield Allowance(number, periods, late_calls, overshoot=over)

    def _weights(self) -> Iterator[Allowance]:
        """Weigh each goal's late calls by how few of them its target allows."""
        for number, goal in enumerate(self.goals):
            weight = 1 / (1 - goal.group.terms.target)
            yield Allowance(number, np.arange(len(self.menu.edges) - 1), 0, weight=weight)

    @cached_property
    def _calls(self) -> Floats:
        """``[goal, period]``."""
        hourly = np.array([goal.group.calls for goal in self.goals])
        return hourly[:, self.menu.inherited.hour] * np.diff(self.menu.edges) / 60


def _moved(terms: ServiceSettings, change: float) -> ServiceSettings:
    return terms.model_copy(update={"target": terms.target + change})


def _convex(late_calls: Floats, anchors: Ints) -> Floats:
    """Keep each curve's value at its anchor, and make every ambulance save less than the last."""
    saved, periods = -np.diff(late_calls), np.arange(len(anchors))
    steepest = saved.argmax(axis=1)[:, None]
    saved = np.where(np.arange(saved.shape[1]) < steepest, saved.max(axis=1)[:, None], saved)
    curves = np.pad(-np.cumsum(np.minimum.accumulate(saved, axis=1), axis=1), ((0, 0), (1, 0)))
    lift = np.maximum((late_calls - curves)[periods, anchors], -curves[:, -1])
    return curves + lift[:, None]
