"""What the integer program is asked to cover."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints

# Once this share of a period's avoidable late calls is left, one last step stands for all further
# ambulances: no cheap roster buys them, and each would be a variable.
_NEGLIGIBLE = 1e-3
# A missing ambulance-hour weighs at least this many late calls, so quiet hours are covered too.
_LEAST_PENALTY = 0.01


@dataclass(frozen=True)
class Allowance:
    """A limit on one goal's late calls in some periods together.

    ``overshoot`` is by how many the last roster broke it. With a ``weight`` it is no limit, and
    the late calls count that much in the objective instead.
    """

    goal: int
    periods: Ints
    late_calls: float
    overshoot: float = 0
    weight: float = 0


@dataclass(frozen=True)
class Need:
    """One pool's need in each period of its menu.

    Attributes
    ----------
    ambulances
        The fewest on the road, by period.
    late_calls
        ``[goal, period, M]``: the calls that are late with M ambulances. It prices both the
        allowances and, if ``ambulances`` cannot be met, each one that is missing. Without it, every
        missing ambulance-hour counts the same.
    """

    ambulances: Ints
    late_calls: Floats | None = None
    allowances: tuple[Allowance, ...] = ()

    @cached_property
    def marginal_savings(self) -> list[Floats]:
        """By period, ``[k, goal]``: the late calls saved by the k-th ambulance over the need."""
        return [self._savings(period) for period in range(len(self.ambulances))]

    def _savings(self, period: int) -> Floats:
        if self.late_calls is None or not self.allowances:
            return np.zeros((0, 1))
        avoidable = self.late_calls[:, period] - self.late_calls[:, period, -1:]
        late = avoidable[:, self.ambulances[period] :]
        useful = max(int((late > _NEGLIGIBLE * avoidable[:, :1]).any(axis=0).sum()), 1)
        return -np.diff(late[:, :useful], append=0).T

    def shortfall_penalties(self, period: int, hours: float, min_ambulances: int) -> Floats:
        """Return the harm of the first, second, ... missing ambulance; it never falls.

        One that is missing from ``min_ambulances`` outweighs any other.
        """
        needed = self.ambulances[period]
        below_minimum = np.arange(needed)[::-1] < min_ambulances
        if self.late_calls is None:
            return hours * (1 + _NEGLIGIBLE * below_minimum)
        late = self.late_calls[:, period, : needed + 1].sum(axis=0)
        lost = np.maximum(np.maximum.accumulate(np.diff(late[::-1])), _LEAST_PENALTY * hours)
        return lost + below_minimum * (hours + self.late_calls[:, :, 0].sum(axis=0).max())
