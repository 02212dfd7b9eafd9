"""What today's roster would deliver in a scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from planner.assess.expected import for_pools
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.results.figures import PlanFigures
from planner.results.plan import PlanResult
from planner.roster.pattern import Pattern
from planner.roster.shift_types import JUDGED
from planner.settings import WHOLE_FLEET
from planner.workflows.problem import PlanningProblem
from planner.workflows.response import at_known_stations


@dataclass(frozen=True)
class Today:
    """The base ``brief`` and its ``plan``, which is today's roster without a ``pattern``."""

    brief: PlanningProblem
    plan: PlanResult
    pattern: Pattern | None

    def service_in(
        self, brief: PlanningProblem, own_plan: PlanResult
    ) -> tuple[float | None, list[str]]:
        """Return the share of calls in time if today's shifts ran unchanged, or why it is unknown.

        Shifts that no longer have a vehicle are cancelled, and those of a closed station move.
        """
        if own_plan is self.plan and not self.pattern:
            return own_plan.figures.dynamic_los, []
        shifts = self.plan.shifts
        if self.pattern:
            pattern = for_pools(self.pattern, self.brief.pools)
            shifts = pattern.on(brief.week, self.brief.settings, JUDGED)
        pools = {shift.pool for shift in shifts}
        if len(brief.pools) > 1 and not pools <= brief.pools.keys():
            if not (self.pattern and brief.whole and not brief.learnt and pools == {WHOLE_FLEET}):
                return None, ["Its pools are not those of today's roster, so that was not tried."]
            brief = brief.for_pattern(self.pattern)
        if (vehicles := brief.settings.fleet.vehicles) and (
            vehicles != self.brief.settings.fleet.vehicles
        ):
            shifts = _within_vehicles(shifts, vehicles, brief.week)
        models = [its.fitted for its in brief.learnt.values() if its.fitted]
        still_open = {station.name for model in models for station in model.stations}
        moved = [
            shift if shift.station in still_open else replace(shift, station="")
            for shift in at_known_stations(shifts, self.brief.learnt)
        ]
        # Dispatchers keep today's reserves, unless the scenario has other classes of calls.
        is_alike = _classes(own_plan.figures) == _classes(self.plan.figures)
        under = self.pattern or (self.plan if is_alike else own_plan).figures
        return brief.judge(moved, under).expected_los, []


def _classes(figures: PlanFigures) -> dict[str, list[str]]:
    return {name: list(pool.priorities) for name, pool in figures.pools.items()}


def _within_vehicles(
    shifts: Sequence[UnitShift], vehicles: int, week: Week
) -> tuple[UnitShift, ...]:
    """Cancel the shortest shift of the busiest moment, until so many ``vehicles`` are enough."""
    horizon, left = Horizon(week), sorted(shifts, key=lambda shift: shift.hours)
    edges = horizon.edges(shift.span for shift in left)
    periods = {shift.span: horizon.periods(shift.span, edges) for shift in left}
    on_duty = horizon.count((shift.span for shift in left), edges)
    while on_duty.max(initial=0) > vehicles:
        busiest = on_duty.argmax()
        left.remove(lost := next(shift for shift in left if busiest in periods[shift.span]))
        on_duty[periods[lost.span]] -= 1
    return tuple(left)
