"""Among equally cheap rosters, one with few different shifts."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.roster.cover import Cover
from planner.roster.program import Choice, switch

_FEW_PATTERNS = 8  # few enough for an exact search to be quick
_SECONDS = 20


def simplest(cover: Cover) -> Cover:
    """Return a cover that costs no more, with as few pairs of shift type and start as were found.

    Proving the fewest takes far longer than proving the cost, so this is a quick descent.
    """
    model, values = cover.model, cover.values
    program = model.program.copy()
    program.require(model.cost, high=cover.cost * (1 + 1e-9))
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
    for smoothing in (20, 3, 3):
        weights = 1 / (usage(guide) + smoothing)
        dear = {c.count: w for group, w in zip(patterns, weights, strict=True) for c in group}
        linear = program.solve(dear, seconds=_SECONDS, relaxed=True)
        guide = linear.values if linear.found else guide
    near = program.near(guide, model.cost)
    rounded = near.solve(dear, seconds=_SECONDS, gap=0.05, nodes=1, method="lean")
    if rounded.found and used(rounded.values) < used(values):
        values = rounded.values

    if model.has_breaks:
        return replace(cover, values=values)  # each further solve would take seconds
    if used(values) <= _FEW_PATTERNS:
        switches = [switch(program, group) for group in patterns]
        fewest = program.solve(
            dict.fromkeys(switches, 1), seconds=_SECONDS, nodes=50, method="lean"
        )
        better = fewest.found and used(fewest.values) < used(values)
        return replace(cover, values=fewest.values if better else values)
    for number in np.argsort(usage(values), kind="stable"):
        without = program.copy()
        for choice in patterns[number]:
            without.bound(choice.count, 0, 0)
        if usage(values)[number]:
            linear = without.solve(model.cost, seconds=_SECONDS, relaxed=True)
            if not linear.found:
                continue
            near = without.near(linear.values, model.cost)
            rounded = near.solve(model.cost, seconds=_SECONDS, gap=1, nodes=1, method="lean")
            if not rounded.found:
                continue
            values = rounded.values
        program = without
    return replace(cover, values=values)
