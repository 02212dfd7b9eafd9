"""The shift-covering integer program, after Dantzig (1954), with breaks after Aykin (1996).

For each pool, with options j (a shift type at a start), places b for a break, and periods p:

    minimize    sum_j c_j x_j
    subject to  sum_b z_jb = x_j                                  each ambulance takes one break
                i_p + sum_j a_jp x_j - sum_jb o_jbp z_jb >= n_p + sum_k y_pk          cover
                sum_{p in A} (L_gp(n_p) - sum_k s_gpk y_pk) <= the allowance of goal g in A
                x, z whole and >= 0;  0 <= y_pk <= 1

x_j ambulances start option j at the price c_j, and z_jb of them take break b. a_jp is 1 if j is on
duty and past its check in p, and o_jbp if that break falls in p. i_p are the ambulances inherited,
and n_p the fewest needed. y_pk stands for the k-th ambulance beyond n_p, which saves s_gpk of the
L_gp late calls. The savings fall with k, so the y fill in order and need not be whole.

The manager's limits are further rows: sums of x by type and day or week, the budget, the vehicles
on duty, and a yes-or-no variable for each start time. The elastic form adds a slack to each row of
cover and to each allowance, so that the nearest roster can be found when none is enough.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.queueing.waiting import Staffing
from planner.roster.limits import Limits
from planner.roster.menu import Menu, Option
from planner.roster.need import Need
from planner.roster.shifts import UnitShift
from planner.solver import Program, Terms, total
from planner.timeline import MINUTE


@dataclass(frozen=True)
class Choice:
    """An option's variables: how many start it, and how many of them take each break."""

    option: Option
    count: int
    breaks: tuple[int, ...]
    most: int


@dataclass(frozen=True)
class Cap:
    """An upper limit from the settings, named so that a shortfall can be blamed on it."""

    setting: str
    terms: Terms
    most: float


class CoverProgram:
    """The program for pools that are planned together. ``shared`` holds their common limits.

    With ``elastic``, needs may go unmet: `shortfall` then measures the missing ambulances, and
    `excess` the late calls over the allowances.
    """

    def __init__(
        self, menus: Sequence[Menu], needs: Sequence[Need], shared: Limits, *, elastic: bool
    ) -> None:
        self.program = Program()
        self.menus, self.needs = menus, needs
        self.cost: dict[int, float] = defaultdict(float)
        self.shortfall: dict[int, float] = {}
        self.excess: dict[int, float] = {}
        self.caps: list[Cap] = []
        self.choices = [list(self._choose(*pair)) for pair in zip(menus, needs, strict=True)]
        self._on_road = [_on_road(*pair) for pair in zip(menus, self.choices, strict=True)]
        for pool, (menu, need) in enumerate(zip(menus, needs, strict=True)):
            self._cover(menu, need, self._on_road[pool], elastic)
            self._limit_counts(menu, self.choices[pool])
            self._limit_start_times(menu, self.choices[pool])
            self._limit_totals([pool], menu.limits)
            if menu.constrain:
                counts = [(choice.count, choice.option.span) for choice in self.choices[pool]]
                self.cost.update(menu.constrain(self.program, counts, menu.carried))
        if len(menus) > 1:
            self._limit_totals(range(len(menus)), shared)

    @property
    def has_breaks(self) -> bool:
        return any(choice.breaks for choices in self.choices for choice in choices)

    def staffing(self, pool: int, values: Floats) -> Staffing:
        added = [round(total(terms, values)) for terms in self._on_road[pool]]
        inherited = self.menus[pool].inherited
        return Staffing(inherited.edges, inherited.ambulances + added)

    def shifts(self, pool: int, values: Floats) -> Iterator[UnitShift]:
        """Yield the ambulance shifts of a solution, next week's among them."""
        name = self.menus[pool].pool
        for choice in self.choices[pool]:
            if not choice.breaks:
                yield from [choice.option.shift(name)] * round(values[choice.count])
            for pause, takers in zip(choice.option.breaks, choice.breaks, strict=True):
                yield from [choice.option.shift(name, pause)] * round(values[takers])

    def _choose(self, menu: Menu, need: Need) -> Iterator[Choice]:
        useful = np.array(
            [n + len(need.marginal_savings(p)) for p, n in enumerate(need.ambulances)]
        )
        same, counts = menu.same_weekdays, {}
        for option in menu.options:
            kind, weekday = option.kind, menu.horizon.week.day(option.day).weekday()
            tied = same and option.is_this_week and weekday < 5
            # More than the busiest period can use is never needed, or twice that to cover breaks.
            most = int((useful if tied else useful[menu.periods[option.span]]).max(initial=0))
            most = max(most * (2 if option.breaks else 1), kind.min_per_day, kind.min_per_week)
            key = (kind.label, option.clock, -1 if tied else option.day)
            if key not in counts:
                counts[key] = self.program.variable(0, most)
            count = counts[key]
            breaks = tuple(self.program.variable(0, most) for _ in option.breaks)
            if breaks:
                self.program.require({count: -1, **dict.fromkeys(breaks, 1)}, 0, 0)
            self.cost[count] += option.cost * _share_charged(menu, option)
            yield Choice(option, count, breaks, most)

    def _cover(self, menu: Menu, need: Need, on_road: Sequence[Terms], elastic: bool) -> None:
        saved = []
        for period, hours in enumerate(np.diff(menu.edges) / 60):
            saved.append(self._steps(need.marginal_savings(period)))
            missing = {}
            if elastic:
                missing = self._steps(need.shortfall_penalties(period, hours, menu.min_ambulances))
                self.shortfall.update(missing)
            self.program.require(
                {**on_road[period], **dict.fromkeys(saved[-1], -1), **dict.fromkeys(missing, 1)},
                low=need.ambulances[period] - menu.inherited.ambulances[period],
            )
        for allowance in need.allowances:
            assert need.late_calls is not None
            goal, periods = allowance.goal, allowance.periods
            terms = {step: by_goal[goal] for p in periods for step, by_goal in saved[p].items()}
            if elastic:
                over = self.program.variable(integer=False)
                terms[over] = self.excess[over] = 1
            late = need.late_calls[goal, periods, need.ambulances[periods]].sum()
            self.program.require(terms, low=late - allowance.late_calls)

    def _steps(self, weights: Floats) -> dict[int, Any]:
        """Add a variable for each run of equal weights, which counts up to the run's length."""
        return {
            self.program.variable(0, len(list(run)), integer=False): weight
            for weight, run in groupby(np.round(weights, 7).tolist())
        }

    def _limit_counts(self, menu: Menu, choices: Sequence[Choice]) -> None:
        for kind in menu.kinds:
            own = [choice for choice in choices if choice.option.kind is kind]
            groups = [("week", week) for week in _by_week(own)]
            groups += [("day", list(day)) for _, day in groupby(own, lambda c: c.option.day)]
            for unit, group in groups:
                terms = _added((choice.count, 1) for choice in group)
                if fewest := getattr(kind, f"min_per_{unit}"):
                    self.program.require(terms, low=fewest)
                if (most := getattr(kind, f"max_per_{unit}")) is not None:
                    self._limit(f'max_per_{unit} = {most} of shift "{kind.label}"', terms, most)

    def _limit_start_times(self, menu: Menu, choices: Sequence[Choice]) -> None:
        most, clocks = menu.start_times, sorted({o.clock for o in menu.options})
        if most is not None and most < len(clocks):
            groups = ([c for c in choices if c.option.clock == at] for at in clocks)
            used = [switch(self.program, group) for group in groups]
            self.program.require(dict.fromkeys(used, 1), high=most)

    def _limit_totals(self, pools: Sequence[int], limits: Limits) -> None:
        choices = [choice for pool in pools for choice in self.choices[pool]]
        if (budget := limits.budget) is not None:
            for week in _by_week(choices):
                terms = _added((choice.count, choice.option.cost) for choice in week)
                self._limit(f"cost.weekly_budget = {budget:,.0f}", terms, budget)
        if (vehicles := limits.vehicles) is not None:
            horizon = self.menus[0].horizon
            carried = [shift.span for pool in pools for shift in self.menus[pool].carried]
            edges = horizon.edges([*carried, *(choice.option.span for choice in choices)])
            on_duty = defaultdict(list)
            for choice in choices:
                for period in horizon.periods(choice.option.span, edges):
                    on_duty[period].append((choice.count, 1))
            spare = np.maximum(vehicles - horizon.count(carried, edges), 0)
            for period, counts in on_duty.items():
                self._limit(f"fleet.vehicles = {vehicles}", _added(counts), spare[period])

    def _limit(self, setting: str, terms: Terms, most: float) -> None:
        self.caps.append(Cap(setting, terms, most))
        self.program.require(terms, high=most)


def switch(program: Program, choices: Sequence[Choice]) -> int:
    """Add a yes-or-no variable that must be yes if any of ``choices`` is used."""
    used = program.variable(0, 1)
    for choice in choices:
        program.require({choice.count: 1, used: -choice.most}, high=0)
    return used


def _on_road(menu: Menu, choices: Sequence[Choice]) -> list[Terms]:
    """Return, for each period, the sum that gives the ambulances on the road."""
    parts: list[list[tuple[int, float]]] = [[] for _ in menu.edges[1:]]
    for choice in choices:
        option = choice.option
        effects = [(option.span, choice.count, 1), *((s, choice.count, -1) for s in option.check)]
        effects += [(s, takers, -1) for s, takers in zip(option.breaks, choice.breaks, strict=True)]
        for span, variable, sign in effects:
            for period in menu.periods[span]:
                parts[period].append((variable, sign))
    return [_added(part) for part in parts]


def _by_week(choices: Sequence[Choice]) -> list[list[Choice]]:
    """Group the choices that are being planned by week; only a long table has several."""
    weeks = defaultdict(list)
    for choice in choices:
        if choice.option.is_this_week:
            weeks[choice.option.day // 7].append(choice)
    return list(weeks.values())


def _share_charged(menu: Menu, option: Option) -> float:
    """Next week's shifts are charged only for the part of them that the horizon sees."""
    if option.is_this_week:
        return 1.0
    seen = sum(end - start for start, end in menu.horizon.pieces(option.span))
    return float(seen / ((option.span[1] - option.span[0]) / MINUTE))


def _added(pairs: Iterable[tuple[int, float]]) -> dict[int, float]:
    terms: dict[int, float] = defaultdict(float)
    for variable, weight in pairs:
        terms[variable] += weight
    return {variable: weight for variable, weight in terms.items() if weight}
