"""Subgradient ascent on the Lagrangian dual, for duals from which the master needs few rounds.

The subgradient of `pricing`'s bound at a place is its seats less the people who would take them.
Only its sign is used: a dual moves by its own step, which grows while the sign stays and halves
when it turns (as in Rprop; Riedmiller and Braun, 1993). First each role's hourly dual moves as a
whole, and then each slot's on its own.
"""

from collections import Counter
from collections.abc import Sequence
from statistics import median

from planner.crew.column_generation.model import Place, Vacancies
from planner.crew.column_generation.pricing import Column, Pricing

_ROUNDS = 25  # enough for a step to grow 700-fold, from pay to the cost of an open seat
_GROW, _SHRINK = 1.3, 0.5


def subgradient_ascent(
    pricing: Pricing, people: Counter[int], free: Vacancies
) -> tuple[dict[Place, float], list[Column]]:
    """Return the duals that gave the best bound, and the lines last asked for at each stage."""
    problem, met = pricing.problem, list[Column]()
    rate = median(worker.pay.per_minute for worker in problem.workers)
    usual = {place: rate * problem.lengths[place[0]] for place in free.places}
    best, _ = pricing.solve(usual, people, free)
    for by_slot in (False, True):
        duals = dict(best.duals)
        group_of = {place: place if by_slot else (0, place[1]) for place in duals}
        steps = dict.fromkeys(group_of.values(), 0.1 * rate + 0.0005)  # for a minute of work
        for rounds_left in reversed(range(_ROUNDS)):
            point, columns = pricing.solve(duals, people, free)
            best = max(best, point, key=lambda point: point.bound)
            met += columns if rounds_left < 2 else []
            chosen = columns if by_slot else columns[: len(people)]
            lacking = dict.fromkeys(steps, 0.0)
            for place, seats in _subgradient(pricing, point.duals, chosen, people, free).items():
                lacking[group_of[place]] += seats * problem.lengths[place[0]]
            for group, minutes in lacking.items():
                steps[group] *= _GROW if steps[group] * minutes > 0 else -_SHRINK if minutes else 1
            for place, value in point.duals.items():
                step = steps[group_of[place]] if lacking[group_of[place]] else 0
                duals[place] = value + step * problem.lengths[place[0]]
    return best.duals, met


def _subgradient(
    pricing: Pricing,
    duals: dict[Place, float],
    chosen: Sequence[Column],
    people: Counter[int],
    free: Vacancies,
) -> dict[Place, float]:
    """Return each place's seats less its takers, when each kind shares out its chosen lines."""
    entrances, places = free.entrances(), pricing.problem.places
    lack: dict[Place, float] = {place: free.free[place] for place in duals}
    lines_of_kind = Counter(kind for kind, _ in chosen)
    for kind, line in chosen:
        for slot in pricing.kinds[kind].unpinned(line):
            for role in pricing.kinds[kind].roles:
                if place := entrances[role][slot]:
                    lack[place] -= people[kind] / lines_of_kind[kind]
    for slot, role in sorted(duals, key=lambda place: -len(places[place[1]][place[0]])):
        lower = next((place for place in places[role][slot][1:] if place in duals), None)
        if lower and duals[lower] >= duals[slot, role]:  # those too many would as soon sit there
            lack[lower] += min(lack[slot, role], 0)
    return lack
