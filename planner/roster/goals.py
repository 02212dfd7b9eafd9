"""A pool's promises in one form: limits on a share of late calls, by hour and over many hours.

A limit on the mean time takes the same form. Its minutes are scaled so that the limit itself
equals the share of late calls that the group's target allows, and the two then weigh alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from planner.arrays import Bools, Floats
from planner.assess.week_model import CallGroup, Curves, WeekEvaluation
from planner.domain.horizon import Horizon
from planner.queueing.confidence import allowed_lateness

_ENDLESS_MINUTES = 10_080  # stands for the wait when no ambulance ever comes

Scope = Literal["week", "day", "handover", "next week"]


@dataclass(frozen=True)
class Quota:
    """The highest share of a goal's calls that may be late in some ``hours`` together."""

    scope: Scope
    hours: Bools
    late_share: float


@dataclass(frozen=True)
class Goal:
    """The target, or if ``is_mean`` the limit on the mean, of a model's group of this ``number``.

    It does not bind where one of the paper's formulas decides instead.
    """

    number: int
    group: CallGroup
    horizon: Horizon
    is_binding: bool = True
    is_mean: bool = False

    @property
    def is_weekly(self) -> bool:
        terms = self.group.terms
        # Travel can put a rush hour's mean beyond any fleet, so a mean response is the week's.
        by_week = terms.promise == "week" or (self.is_mean and terms.measure == "response")
        return self.is_binding and by_week

    @cached_property
    def hourly_target(self) -> Floats:
        """The share in time that each hour must reach."""
        terms, hours = self.group.terms, self.horizon.hours
        if not self.is_binding or (self.is_mean and self.is_weekly):
            return np.full(hours, -np.inf)
        return np.minimum(np.full(hours, terms.hourly_target), self.group.ceiling)

    def late(self, source: Curves | WeekEvaluation) -> Floats:
        """Return this goal's row of an estimate or an evaluation."""
        if not self.is_mean:
            return source.late[self.number]
        terms, minutes = self.group.terms, source.minutes
        assert minutes is not None
        assert terms.mean_minutes
        scale = (1 - terms.target) / terms.mean_minutes
        return np.fmin(minutes[self.number], _ENDLESS_MINUTES) * scale

    def los(self, evaluation: WeekEvaluation) -> Floats:
        """Return each hour's share in time; 1 in an hour with no calls."""
        late = evaluation.staffing.hourly(self.late(evaluation))
        return np.where(self.group.calls > 0, 1 - late, 1.0)

    def quotas(self, known: WeekEvaluation | None) -> Iterator[Quota]:
        """Yield the quotas of a weekly promise. That of next week only steers the program.

        With a confidence, the week's is the share that leaves room for the ``known`` deviation.
        """
        if not self.is_weekly:
            return
        terms, horizon = self.group.terms, self.horizon
        past_end = np.arange(horizon.hours) - horizon.week.hours
        allowed = 1 - terms.target
        if terms.confidence and known and not self.is_mean and not self.group.out_of_reach:
            deviation = float(known.deviation[self.number])
            allowed = min(allowed_lateness(deviation, terms.target, terms.confidence), allowed)
        yield Quota("week", past_end < 0, allowed)
        if not horizon.repeats:
            yield Quota("next week", past_end >= 0, allowed)
        if self.is_mean or not terms.daily_target:
            return
        for day in range(horizon.week.days):
            yield from self._floor("day", horizon.days == day)
        yield from self._floor("handover", (past_end >= 0) & (past_end < horizon.handover_hours))

    def missed(self, evaluation: WeekEvaluation) -> list[tuple[Quota, float]]:
        """Return the quotas that a roster breaks, each with its late calls beyond it."""
        late, calls = 1 - self.los(evaluation), self.group.calls
        overshoots = (
            (quota, float(((late - quota.late_share) * calls)[quota.hours].sum()))
            for quota in self.quotas(evaluation)
            if quota.scope != "next week"
        )
        return [(quota, over) for quota, over in overshoots if over > 0]

    def _floor(self, scope: Scope, hours: Bools) -> Iterator[Quota]:
        calls = self.group.calls * hours
        if calls.any():
            reachable = float((calls * self.group.ceiling).sum() / calls.sum())
            yield Quota(scope, hours, 1 - min(self.group.terms.daily_target, reachable))
