"""The cheapest shifts that cover a need, or the best there are if none can.

`cheapest_cover` solves the integer program of `program`. Two heuristics stand in for parts that
would make it many times slower: `with_chosen_starts` picks the start times beforehand where only a
few are allowed, and `simplest` breaks ties afterwards toward few vehicles and few different shifts.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.errors import InputError
from planner.roster.limits import CapName, Limits
from planner.roster.menu import Menu
from planner.roster.need import Need
from planner.roster.program import Choice, CoverProgram, added, switch
from planner.solver import Program, Solution, Terms, total

_GAP_WITH_BREAKS = 0.01  # breaks make even a rounding slow to prove
# The last few late calls would cost a fortune, so a roster that cannot keep its allowance stops
# this share of it short of the best.
_NEAR_ENOUGH = 0.01
_FIRST_ANSWER_SECONDS = 60  # a plan needs some roster, however low solver.seconds is set

_FEW_PATTERNS = 8  # few enough for an exact search to be quick
_NODES = 50  # of such a search, which nearly always ends at its root
_SMOOTHING = (20, 3, 3)  # shifts added to each pattern's use, so that an unused one can come back

Clocks = frozenset[int]

_MISSING_HOURS = 1000  # the price of a missing ambulance-hour in unit-hours: more than any shift
_DROPS_TRIED = 4  # the least used start times, of which the one that is missed least goes
_SEEDS = 3  # the most used, from each of which a set is also built up, against a poor local best
_MOVES_TRIED = 4  # the nearest other start times, to which each may move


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
    limits = dict.fromkeys(_cap_in_words(cap.name) for cap in model.caps)
    for rules in (menu.rules for menu in model.menus):
        if rules.start_times:
            limits[_cap_in_words(CapName("start_times", rules.start_times))] = None
        if rules.same_weekdays:
            limits["fleet.same_weekdays"] = None
    return (
        f"No roster has the shifts that the settings demand ({'; '.join(minimums)}) within "
        f"{'; '.join(limits)}. Lower a minimum or raise a limit."
    )


def _cap_in_words(cap: CapName) -> str:
    most, whose = cap.most, " and ".join(cap.whose)
    if cap.key in ("max_per_day", "max_per_week"):
        return f'the limit on a type of shift ({cap.key} = {most} of shift "{whose}")'
    seats = f" for {whose} seats" if whose else ""
    return {
        "vehicles": f"the limit on vehicles (fleet.vehicles = {most})",
        "start_times": f"fleet.start_times = {most}",
        "room": f"the stations' room for {most} ambulances",
        "budget": f"the budget (cost.weekly_budget = {most:,.0f})",
        "unit_hours": f"the limit on hours (fleet.max_unit_hours = {most:,g})",
        "staff_hours": f"the staff's total of {most:,.0f} hours a week{seats}",
    }[cap.key]


def simplest(cover: Cover, shared: Limits) -> Cover:
    """Return a cover that costs no more, with the fewest vehicles and then few different shifts.

    Proving the fewest pairs of shift type and start takes far longer than proving the cost, so
    this is a quick descent by reweighted l1 minimization (Candes, Wakin and Boyd, 2008). A roster
    that follows last week's or a standing one is left as it is.
    """
    model, values, solutions = cover.model, cover.values, []
    if any(menu.base or menu.last_week for menu in model.menus):
        return cover

    def solve(program: Program, objective: Terms, **how: Any) -> Solution:
        solutions.append(program.solve(objective, seconds=shared.seconds, method="lean", **how))
        return solutions[-1].unless_error()

    def settled(values: Floats) -> Cover:
        timed_out = cover.timed_out or any(each.timed_out for each in solutions)
        return replace(cover, values=values[: len(cover.values)], timed_out=timed_out)

    program = model.program.copy()
    program.require(model.cost, high=cover.cost * (1 + 1e-9))
    if model.objective != added(model.cost.items()):
        program.require(model.objective, high=cover.objective + 1e-9 * abs(cover.objective))
    vehicles = dict.fromkeys(model.vehicles, 1.0)
    if not model.breaks:
        leanest = solve(program, vehicles, nodes=_NODES, start=values)
        values = leanest.values if leanest.found else values
    program.require(vehicles, high=total(vehicles, values))
    grouped: dict[tuple[int, str, int], list[Choice]] = defaultdict(list)
    for pool, choices in enumerate(model.choices):
        for choice in choices:
            if choice.option.is_this_week:
                grouped[pool, choice.option.kind.label, choice.option.clock].append(choice)
    patterns = list(grouped.values())

    def usage(values: Floats) -> Floats:
        return np.array([sum(values[choice.count] for choice in group) for group in patterns])

    def used(values: Floats) -> int:
        return int(np.count_nonzero(usage(values)))

    # Make the little-used patterns dear, and so draw their shifts into the much-used ones.
    guide = values
    for smoothing in _SMOOTHING:
        weights = 1 / (usage(guide) + smoothing)
        dear = {c.count: w for group, w in zip(patterns, weights, strict=True) for c in group}
        linear = solve(program, dear, relaxed=True)
        guide = linear.values if linear.found else guide
    near = program.near(guide, model.counts)
    rounded = solve(near, dear, gap=0.05, nodes=1)
    if rounded.found and used(rounded.values) < used(values):
        values = rounded.values

    if model.breaks:
        return settled(values)  # each further solve would take seconds
    if used(values) <= _FEW_PATTERNS:
        switches = [switch(program, group) for group in patterns]
        fewest = solve(program, dict.fromkeys(switches, 1), nodes=_NODES)
        better = fewest.found and used(fewest.values) < used(values)
        return settled(fewest.values if better else values)
    relaxed = program.relaxation(model.cost)

    def rounding(program: Program) -> Floats | None:
        if math.isinf(relaxed.solve()):
            return None
        if (whole := program.if_whole(relaxed.values)) is not None:
            return whole
        found = solve(program.near(relaxed.values, model.counts), model.cost, gap=1, nodes=1)
        return found.values if found.found else None

    for number in np.argsort(usage(values), kind="stable"):
        without = program.copy()
        for choice in patterns[number]:
            without.bound(choice.count, 0, 0)
            relaxed.bound(choice.count, 0, 0)
        if usage(values)[number]:
            if (other := rounding(without)) is None:
                for choice in patterns[number]:
                    relaxed.bound(choice.count, 0, choice.most)
                continue
            values = other
        program = without
    return settled(values)


def with_chosen_starts(menus: Sequence[Menu], needs: Sequence[Need], shared: Limits) -> list[Menu]:
    """Narrow each menu that limits its start times to those that suit its need best.

    It drops and adds, then interchanges: the classic heuristics for opening a few of many sites
    (Kuehn and Hamburger, 1963; Teitz and Bart, 1968). A set of start times is judged by the linear
    program that may use only those. The integer program then has no yes-or-no variables.
    """
    if not any(menu.rules.start_times for menu in menus):
        return list(menus)
    needs = [Need(need.ambulances) for need in needs]
    menus = [replace(menu, clocks=None) for menu in menus]
    pricer = _StartTimePricer(menus, needs, shared)
    chosen = {n: pricer.best(n, menu) for n, menu in enumerate(menus) if menu.rules.start_times}
    if math.isinf(pricer.cost):  # the least numbers of some shifts need other start times
        cover = cheapest_cover(menus, needs, shared, CAREFUL)
        for n in chosen:
            used = (c.option.clock for c in cover.model.choices[n] if cover.values[c.count])
            chosen[n] = frozenset(used)
    return [replace(menu, clocks=chosen.get(n)) for n, menu in enumerate(menus)]


class _StartTimePricer:
    """Prices sets of start times, for one pool after another."""

    def __init__(self, menus: Sequence[Menu], needs: Sequence[Need], shared: Limits) -> None:
        free = [replace(menu, rules=replace(menu.rules, start_times=None)) for menu in menus]
        self._model = model = CoverProgram(free, needs, shared, elastic=True, break_ties=True)
        price = _MISSING_HOURS * max(menu.hourly_price for menu in menus)
        missing = ((variable, price * harm) for variable, harm in model.shortfall.items())
        objective = added([*model.objective.items(), *missing])
        self._linear = model.program.relaxation(objective)
        self.cost = self._linear.solve()

    def best(self, pool: int, menu: Menu) -> Clocks:
        """Return the pool's best start times, and leave the program held to them."""
        offered = sorted({option.clock for option in menu.options})
        standing = frozenset(shift.slot.clock for shift in menu.base)
        most, costs = max(menu.rules.start_times or 0, len(standing)), {}

        def cost(clocks: Clocks) -> float:
            if clocks not in costs:
                costs[clocks] = self._allow(pool, clocks)
            return costs[clocks]

        def dropped(clocks: Clocks) -> Clocks:
            while len(clocks) > most and (least := self._by_use(pool, clocks, standing)):
                clocks = min((clocks - {clock} for clock in least[:_DROPS_TRIED]), key=cost)
            return clocks

        def grown(clocks: Clocks) -> Clocks:
            while len(clocks) < most:
                clocks = min(
                    (clocks | {clock} for clock in offered if clock not in clocks), key=cost
                )
            return clocks

        def interchanged(clocks: Clocks) -> Clocks:
            moved = (other for other in _moves(clocks, offered) if standing <= other)
            best = min([clocks, *moved], key=cost)
            return clocks if best == clocks else interchanged(best)

        clocks = standing.union(offered)
        if len(standing) == most:
            clocks = standing
        elif len(clocks) > most:
            seeds = self._by_use(pool, clocks, standing)[-_SEEDS:]
            starts = [dropped(clocks), *(grown(standing | {seed}) for seed in seeds)]
            starts = [start for start in starts if len(start) <= most]
            clocks = min(map(interchanged, starts), key=cost, default=standing)
        self.cost = self._allow(pool, clocks)
        return clocks

    def _by_use(self, pool: int, clocks: Clocks, standing: Clocks) -> list[int]:
        """Return the start times that could go, least used first; none if they are too few."""
        if math.isinf(self._allow(pool, clocks)):
            return []
        values, use = self._linear.values, dict.fromkeys(clocks - standing, 0.0)
        for choice in self._model.choices[pool]:
            if choice.option.clock in use:
                use[choice.option.clock] += values[choice.count]
        return sorted(use, key=lambda clock: (round(use[clock], 6), clock))

    def _allow(self, pool: int, clocks: Clocks) -> float:
        for choice in self._model.choices[pool]:
            self._linear.bound(choice.count, 0, choice.most if choice.option.clock in clocks else 0)
        return float(f"{self._linear.solve():.8g}")  # so that rounding breaks no tie


def _moves(clocks: Clocks, offered: Sequence[int]) -> Iterator[Clocks]:
    """Yield the sets in which one start time has moved, or several that relieve each other."""
    for clock in sorted(clocks):
        others = sorted(set(offered) - clocks, key=lambda other: (abs(other - clock), other))
        yield from (clocks - {clock} | {other} for other in others[:_MOVES_TRIED])
    step = int(np.diff(offered).min(initial=60))
    for clock in sorted(clocks):
        for hours in (4, 8, 12):  # the usual lengths of a shift are multiples of these
            chain = {other for other in clocks if (other - clock) % (60 * hours) == 0}
            for moved in ({at - step for at in chain}, {at + step for at in chain}):
                if moved <= set(offered):
                    yield clocks - chain | moved
