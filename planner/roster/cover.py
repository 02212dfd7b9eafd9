"""The cheapest shifts that cover a need, or the best there are if none can."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from planner.arrays import Floats
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.errors import InputError
from planner.roster.limits import Limits
from planner.roster.menu import Menu
from planner.roster.need import Need
from planner.roster.program import CoverProgram
from planner.solver import Program, Solution, Terms, total


@dataclass(frozen=True)
class Effort:
    """When a search stops: within ``gap`` of its bound, or after ``nodes``.

    With no nodes it settles for the best rounding of the linear program, if there is one.
    """

    gap: float
    nodes: int


PROOF = Effort(gap=0.0, nodes=5000)
CAREFUL = Effort(gap=5e-3, nodes=2000)
DRAFT = Effort(gap=1e-3, nodes=0)
_GAP_WITH_BREAKS = 0.01  # breaks make even a rounding slow to prove
# The last few late calls would cost a fortune, so a roster that cannot keep its allowance stops
# this share of it short of the best.
_NEAR_ENOUGH = 0.01
_FIRST_ANSWER_SECONDS = 60  # a plan needs some roster, however low solver.seconds is set


@dataclass(frozen=True)
class Cover:
    """A solution. ``bound`` is a proven lower bound on ``objective`` for the same need."""

    model: CoverProgram
    values: Floats
    bound: float
    is_complete: bool
    timed_out: bool

    @property
    def cost(self) -> float:
        return total(self.model.cost, self.values)

    @property
    def objective(self) -> float:
        return total(self.model.objective, self.values)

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
    # A proof is of the cost alone, and leaves it to `simplest` to break its ties.
    break_ties = effort != PROOF or any(menu.base or menu.last_week for menu in menus)
    model = CoverProgram(menus, needs, shared, break_ties=break_ties)
    found = minimize(model, model.program, model.objective, shared, effort)
    if found.found:
        return Cover(model, found.values, found.bound, True, found.timed_out)

    model = CoverProgram(menus, needs, shared, elastic=True, break_ties=break_ties)
    program = model.program
    found = minimize(model, program, model.shortfall, shared, effort)
    if found.status == "infeasible":
        raise InputError(_contradiction(model))
    if not found.found:
        raise InputError("No roster was found in the time allowed; raise solver.seconds.")
    program.require(model.shortfall, high=found.objective * (1 + 1e-9) + 1e-6)
    timed_out = found.timed_out
    if model.excess:
        found = minimize(model, program, model.excess, shared, effort, found.values)
        allowed = sum(
            max(each.late_calls for each in need.allowances) for need in needs if need.allowances
        )
        spare = _NEAR_ENOUGH * allowed if found.objective > 1e-6 else 1e-6
        program.require(model.excess, high=found.objective + spare)
        timed_out |= found.timed_out
    found = minimize(model, program, model.objective, shared, effort, found.values)
    return Cover(model, found.values, found.bound, False, timed_out or found.timed_out)


def patched(cover: Cover, needs: Sequence[Need], shared: Limits) -> Cover | None:
    """Meet the needs by only adding to a cover's shifts, if the limits allow it."""
    model = CoverProgram(cover.model.menus, needs, shared, break_ties=True)
    for count, before in zip(model.counts, cover.model.counts, strict=True):
        model.program.bound(count, cover.values[before])
    found = model.program.dive(
        model.objective, (model.counts, model.breaks), seconds=shared.seconds
    )
    timed_out = found.unless_error().timed_out
    return Cover(model, found.values, 0, True, timed_out) if found.found else None


def relaxed_cost(menu: Menu, need: Need, shared: Limits) -> float:
    """Return the objective of a cover in fractions of a shift: infinite if there is none."""
    model = CoverProgram([menu], [need], shared)
    found = model.program.solve(model.objective, seconds=shared.seconds, relaxed=True)
    return found.unless_error().objective


def minimize(
    model: CoverProgram,
    program: Program,
    objective: Terms,
    shared: Limits,
    effort: Effort,
    start: Floats | None = None,
) -> Solution:
    """Minimize within the effort, but go on until there is an answer or proof of none.

    ``program`` is the model's own, or a copy with further rows.
    """

    def solve(program: Program, **how: Any) -> Solution:
        return program.solve(objective, seconds=shared.seconds, method="lean", **how).unless_error()

    timed_out = False
    if not effort.nodes:
        stages = model.counts, model.breaks
        dived = program.dive(objective, stages, seconds=shared.seconds).unless_error()
        if dived.status == "infeasible" and start is None:
            return dived
        # With breaks, the search below takes five times as long, and is as often worse as better.
        if dived.found and (model.breaks or dived.objective <= dived.bound * (1 + effort.gap)):
            return dived
        linear, rounded = solve(program, relaxed=True), dived
        if linear.found:
            gap = max(effort.gap, _GAP_WITH_BREAKS) if model.breaks else effort.gap
            rounded = solve(program.near(linear.values, model.counts), gap=gap, nodes=1)
        timed_out = dived.timed_out or linear.timed_out or rounded.timed_out
        if (best := min(dived, rounded, key=lambda found: found.objective)).found:
            return replace(best, status="limit", bound=dived.bound, timed_out=timed_out)
    found = solve(program, gap=effort.gap, nodes=max(effort.nodes, 1), start=start)
    timed_out |= found.timed_out
    if found.found or (found.status == "infeasible" and start is None):
        return replace(found, timed_out=timed_out)
    if start is not None:
        return Solution("limit", start, total(objective, start), 0, found.duals, timed_out)
    seconds = max(shared.seconds, _FIRST_ANSWER_SECONDS)
    first = program.solve(objective, seconds=seconds, method="first_answer").unless_error()
    return replace(first, timed_out=timed_out or first.timed_out)


def _contradiction(model: CoverProgram) -> str:
    minimums = {
        f'{key} = {getattr(kind, key)} of shift "{kind.label}"': None
        for menu in model.menus
        for kind in menu.rules.kinds
        for key in ("min_per_day", "min_per_week")
        if getattr(kind, key)
    }
    limits = dict.fromkeys(cap.words for cap in model.caps)
    for rules in (menu.rules for menu in model.menus):
        if rules.start_times:
            limits[f"fleet.start_times = {rules.start_times}"] = None
        if rules.same_weekdays:
            limits["fleet.same_weekdays"] = None
    return (
        f"No roster has the shifts that the settings demand ({'; '.join(minimums)}) within "
        f"{'; '.join(limits)}. Lower a minimum or raise a limit."
    )
