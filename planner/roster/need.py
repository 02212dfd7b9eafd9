"""What the integer program is asked to cover."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints


@dataclass(frozen=True)
class Allowance:
    """A limit on the late calls of some periods together."""

    periods: Ints
    late_calls: float


@dataclass(frozen=True)
class Need:
    """One pool's need in each period of its menu.

    Attributes
    ----------
    ambulances
        The fewest on the road, by period.
    late_calls
        ``[period, M]``: the calls that are late with M ambulances. It prices both the allowances
        and, if ``ambulances`` cannot be met, each one that is missing. Without it, every missing
        ambulance-hour counts the same.
    """

    ambulances: Ints
    late_calls: Floats | None = None
    allowances: tuple[Allowance, ...] = ()

    def gains(self, period: int) -> Floats:
        """Return the late calls saved by each ambulance beyond ``ambulances``, while any are."""
        if self.late_calls is None or not self.allowances:
            return np.zeros(0)
        late = self.late_calls[period, self.ambulances[period] :]
        useful = max(int((late > 1e-3 * self.late_calls[period, 0]).sum()), 1)
        return -np.diff(late[:useful], append=0)

    def harms(self, period: int, hours: float, min_ambulances: int) -> Floats:
        """Return the harm of the first, second, ... missing ambulance; it never falls."""
        needed = self.ambulances[period]
        below_minimum = np.arange(needed)[::-1] < min_ambulances
        if self.late_calls is None:
            return hours * (1 + 1e-3 * below_minimum)
        lost = np.maximum.accumulate(np.diff(self.late_calls[period, : needed + 1][::-1]))
        return np.maximum(lost, 0.01 * hours) + below_minimum * (
            hours + self.late_calls[:, 0].max()
        )
