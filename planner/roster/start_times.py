"""Chooses the start times where only a few are allowed: drop and add, then interchange.

These are the classic heuristics for opening a few of many sites (Kuehn and Hamburger,
1963; Teitz and Bart, 1968). A set of start times is judged by the linear program that may use only
those. The integer program then has no yes-or-no variables, which would make it many times slower.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from planner.roster.choices import added
from planner.roster.cover import CAREFUL, cheapest_cover
from planner.roster.limits import Limits
from planner.roster.menu import Menu
from planner.roster.need import Need
from planner.roster.program import CoverProgram

Clocks = frozenset[int]

_MISSING_HOURS = 1000  # the price of a missing ambulance-hour in unit-hours: more than any shift
_DROPS_TRIED = 4  # the least used start times, of which the one that is missed least goes
_SEEDS = 3  # the most used, from each of which a set is also built up, against a poor local best
_MOVES_TRIED = 4  # the nearest other start times, to which each may move


def with_chosen_starts(menus: Sequence[Menu], needs: Sequence[Need], shared: Limits) -> list[Menu]:
    """Narrow each menu that limits its start times to those that suit its need best."""
    if not any(menu.rules.start_times for menu in menus):
        return list(menus)
    needs = [Need(need.ambulances) for need in needs]
    menus = [replace(menu, clocks=None) for menu in menus]
    judge = _Judge(menus, needs, shared)
    chosen = {n: judge.best(n, menu) for n, menu in enumerate(menus) if menu.rules.start_times}
    if math.isinf(judge.cost):  # the least numbers of some shifts need other start times
        cover = cheapest_cover(menus, needs, shared, CAREFUL)
        for n in chosen:
            used = (c.option.clock for c in cover.model.choices[n] if cover.values[c.count])
            chosen[n] = frozenset(used)
    return [replace(menu, clocks=chosen.get(n)) for n, menu in enumerate(menus)]


class _Judge:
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
            self._linear.bound(choice.count, 0, choice.most * (choice.option.clock in clocks))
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
