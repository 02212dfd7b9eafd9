"""A pool's promises in one form: limits on a share of late calls, by hour and over many hours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats
from planner.roster.horizon import Horizon
from planner.roster.service_model import CallGroup, Curves, Evaluation


@dataclass(frozen=True)
class Quota:
    """The highest share of a goal's calls that may be late in some ``hours`` together.

    One that is not ``is_judged`` only steers the program.
    """

    hours: Bools
    late_share: float
    is_judged: bool = True


@dataclass(frozen=True)
class Goal:
    """What is promised of the group of calls that has this ``number`` in its model."""

    number: int
    group: CallGroup
    horizon: Horizon

    @property
    def is_weekly(self) -> bool:
        return self.group.terms.promise == "week"

    @property
    def hourly_target(self) -> Floats:
        """The share in time that each hour must reach."""
        return np.minimum(self.group.terms.hourly_target, self.group.ceiling)

    def late(self, source: Curves | Evaluation) -> Floats:
        """Return this goal's row of an estimate or an evaluation."""
        return source.late[self.number]

    def los(self, evaluation: Evaluation) -> Floats:
        """Return each hour's share in time; 1 in an hour with no calls."""
        late = evaluation.staffing.hourly(self.late(evaluation))
        return np.where(self.group.calls > 0, 1 - late, 1.0)

    def quotas(self) -> Iterator[Quota]:
        """Yield the week's quota, and one for any hours of the next."""
        if self.is_weekly:
            in_week = np.arange(self.horizon.hours) < self.horizon.week.hours
            yield Quota(in_week, 1 - self.group.terms.target)
            if not in_week.all():
                yield Quota(~in_week, 1 - self.group.terms.target, is_judged=False)

    def overshoot(self, quota: Quota, evaluation: Evaluation) -> float:
        """Return the late calls beyond a quota."""
        over = (1 - self.los(evaluation) - quota.late_share) * self.group.calls
        return max(float(over[quota.hours].sum()), 0) if quota.is_judged else 0
