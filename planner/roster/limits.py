"""The caps on vehicles and money, apart from the integer program."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from planner.roster.horizon import Horizon
from planner.roster.shifts import UnitShift
from planner.settings import Settings


@dataclass(frozen=True)
class Limits:
    """What one pool, or all together, may use: vehicles at once, money a week, and solver time."""

    vehicles: int | None = None
    budget: float | None = None
    seconds: float = 60
    currency: str = ""

    @classmethod
    def of(cls, settings: Settings) -> "Limits":
        cost = settings.cost
        return cls(
            settings.fleet.vehicles, cost.weekly_budget, settings.solver.seconds, cost.currency
        )

    @property
    def is_capped(self) -> bool:
        return self != self.lifted()

    def lifted(self) -> "Limits":
        return replace(self, vehicles=None, budget=None)

    def allow(self, shifts: Sequence[UnitShift], horizon: Horizon) -> bool:
        """Say whether shifts keep within the caps."""
        if self.vehicles and horizon.peak_vehicles(shifts) > self.vehicles:
            return False
        return not self.budget or week_cost(shifts, horizon) <= self.budget + 0.005


def week_cost(shifts: Sequence[UnitShift], horizon: Horizon) -> float:
    """Return the cost of the shifts that start in the week, not last week's or next week's."""
    return sum(s.cost for s in shifts if horizon.week.start <= s.start < horizon.week.end)
