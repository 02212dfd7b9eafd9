"""The cheapest shifts that cover a need, or the best there are if none can."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from planner.arrays import Floats
from planner.errors import InputError
from planner.queueing.waiting import Staffing
from planner.roster.limits import Limits
from planner.roster.menu import Menu
from planner.roster.need import Need
from planner.roster.program import CoverProgram
from planner.roster.shifts import UnitShift
from planner.solver import Solution, Terms, total


@dataclass(frozen=True)
class Effort:
    """When a search stops: within ``gap`` of its bound, or after ``nodes``.

    With no nodes it settles for the best rounding of the linear program, if there is one.
    """

    gap: float
    nodes: int


PROOF = Effort(gap=0.0, nodes=5000)
CAREFUL = Effort(gap=5e-3, nodes=2000)
DRAFT = Effort(gap=2e-3, nodes=0)
_GAP_WITH_BREAKS = 0.01  # breaks make even a rounding slow to prove


@dataclass(frozen=True)
class Cover:
    """A solution. ``bound`` is a proven lower bound on ``cost`` for the same need."""

    model: CoverProgram
    values: Floats
    bound: float
    is_complete: bool
    timed_out: bool

    @property
    def cost(self) -> float:
        return total(self.model.cost, self.values)

    @cached_property
    def staffing(self) -> list[Staffing]:
        return [self.model.staffing(pool, self.values) for pool in range(len(self.model.menus))]

    def shifts(self, pool: int) -> list[UnitShift]:
        """Return a pool's ambulance shifts, next week's among them."""
        return list(self.model.shifts(pool, self.values))


def cheapest_cover(
    menus: Sequence[Menu], needs: Sequence[Need], shared: Limits, effort: Effort = PROOF
) -> Cover:
    """Meet every need at the least cost; failing that, come as near as the limits allow."""
    model = CoverProgram(menus, needs, shared, elastic=False)
    found = _minimize(model, model.cost, shared, effort)
    if found.found:
        return Cover(model, found.values, found.bound, True, found.timed_out)

    model = CoverProgram(menus, needs, shared, elastic=True)
    found = _minimize(model, model.shortfall, shared, effort)
    if found.unless_error().status == "limit" and not found.found:
        raise InputError("No roster was found in the time allowed; raise solver.seconds.")
    if not found.found:
        raise InputError(_contradiction(menus, model))
    model.program.require(model.shortfall, high=found.objective * (1 + 1e-9) + 1e-6)
    if model.excess:
        found = _minimize(model, model.excess, shared, effort, found.values)
        # The last few late calls would cost a fortune, so stop a hair short of the best.
        allowed = sum(allowance.late_calls for need in needs for allowance in need.allowances)
        spare = 0.01 * allowed if found.objective > 1e-6 else 1e-6
        model.program.require(model.excess, high=found.objective + spare)
    found = _minimize(model, model.cost, shared, effort, found.values)
    return Cover(model, found.values, found.bound, False, found.timed_out)


def least_cost(menus: Sequence[Menu], needs: Sequence[Need], shared: Limits) -> float:
    """Return a cost that no cover can beat: infinite if there is no cover."""
    model = CoverProgram(menus, needs, shared, elastic=False)
    fractional = any(need.allowances for need in needs) or model.has_breaks
    return model.program.solve(
        model.cost, seconds=shared.seconds, nodes=1, relaxed=fractional, method="lean"
    ).bound


def _minimize(
    model: CoverProgram,
    objective: Terms,
    shared: Limits,
    effort: Effort,
    start: Floats | None = None,
) -> Solution:
    """Minimize within the effort, but go on until there is an answer or proof of none."""
    limits: dict[str, Any] = {"seconds": shared.seconds, "method": "lean"}
    if not effort.nodes:
        linear = model.program.solve(objective, relaxed=True, **limits)
        if linear.found:
            near = model.program.near(linear.values, model.cost)
            gap = max(effort.gap, _GAP_WITH_BREAKS) if model.has_breaks else effort.gap
            rounded = near.solve(objective, gap=gap, nodes=1, **limits)
            if rounded.found:
                return replace(rounded, status="limit", bound=linear.bound)
    nodes = max(effort.nodes, 1)
    found = model.program.solve(objective, gap=effort.gap, nodes=nodes, start=start, **limits)
    if found.found or (found.status == "infeasible" and start is None):
        return found
    if start is not None:
        return Solution("limit", start, total(objective, start), 0, found.duals, found.timed_out)
    first = model.program.solve(objective, seconds=max(shared.seconds, 60), method="first_answer")
    return replace(first, timed_out=found.timed_out)


def _contradiction(menus: Sequence[Menu], model: CoverProgram) -> str:
    minimums = {
        f'{key} = {getattr(kind, key)} of shift "{kind.label}"': None
        for menu in menus
        for kind in menu.kinds
        for key in ("min_per_day", "min_per_week")
        if getattr(kind, key)
    }
    limits = dict.fromkeys(cap.setting for cap in model.caps)
    for menu in menus:
        if menu.start_times:
            limits[f"fleet.start_times = {menu.start_times}"] = None
        if menu.same_weekdays:
            limits["fleet.same_weekdays"] = None
    return (
        f"No roster has the shifts that the settings demand ({'; '.join(minimums)}) within their "
        f"limits ({'; '.join(limits)}). Lower a minimum or raise a limit."
    )
