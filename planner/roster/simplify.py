"""Among equally cheap rosters, one with the fewest vehicles and then few different shifts."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.roster.choices import Choice, added, switch
from planner.roster.cover import Cover
from planner.roster.limits import Limits
from planner.solver import Program, Solution, Terms, total

_FEW_PATTERNS = 8  # few enough for an exact search to be quick
_NODES = 50  # of such a search, which nearly always ends at its root
_SMOOTHING = (20, 3, 3)  # shifts added to each pattern's use, so that an unused one can come back


def simplest(cover: Cover, shared: Limits) -> Cover:
    """Return a cover that costs no more, with as few pairs of shift type and start as were found.

    Proving the fewest takes far longer than proving the cost, so this is a quick descent by
    reweighted l1 minimization (Candes, Wakin and Boyd, 2008). A roster that follows last week's or
    a standing one is left as it is.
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
