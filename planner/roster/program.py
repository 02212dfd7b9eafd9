"""The shift-covering integer program, after Dantzig (1954), with breaks after Aykin (1996).

For each pool, with options j (a shift type at a start), places b for a break, and periods p:

    minimize    sum_j c_j x_j + w v + h sum_j d_j
    subject to  sum_b z_jb = x_j                                  each ambulance takes one break
                i_p + sum_j a_jp x_j - sum_jb o_jbp z_jb >= n_p + sum_k y_pk          cover
                sum_{p in A} (L_gp - sum_k s_gpk y_pk) <= the allowance of goal g in A
                v >= the ambulances on duty in p
                d_j >= l_j - x_j
                x, z whole;  x, z, d >= 0;  0 <= y_pk <= 1

x_j ambulances start option j at the price c_j, and z_jb of them take break b. a_jp is 1 if j is on
duty and past its check in p, and o_jbp if that break falls in p. i_p are the ambulances already
settled, and n_p the fewest needed, with which L_gp calls are late. y_pk stands for the k-th
ambulance beyond n_p, which saves s_gpk of them. The savings fall with k, so the y fill in order and
need not be whole. v vehicles cost w each. Of last week's l_j shifts, d_j are dropped or moved, at
the price h of a change; a shift of a type and start time that nobody works yet is charged h too.

The manager's limits are further rows (see `caps`), with a yes-or-no variable for each start time.
The elastic form adds a slack to each row of cover and to each allowance, so that the nearest roster
can be found when none is enough. For the best service, the objective is the late calls instead.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.roster.caps import Cap, Pool, counts_by_type, on_duty, weekly_caps
from planner.roster.choices import Choice, added, choose, on_road, switch
from planner.roster.limits import Limits
from planner.roster.menu import Menu, Option
from planner.roster.need import Need
from planner.solver import Program, Terms, total

# In unit-hours. A change is under half the shortest usual shift, so that one which is no longer
# needed still goes. A vehicle is too little to outweigh a shift, and only settles near ties.
_CHANGE_HOURS, _VEHICLE_HOURS = 3.0, 1.0
# With another aim, the cost still counts this much, so that nothing is spent in vain.
_COST_WEIGHT = 1e-3


class CoverProgram:
    """The program for pools that are planned together. ``shared`` holds their common limits.

    Parameters
    ----------
    elastic
        Let needs go unmet.
    break_ties
        Lean toward fewer vehicles, at the risk of a slightly dearer roster.

    Attributes
    ----------
    counts
        The variables x.
    cost
        The money spent on the chosen shifts, and on vehicles.
    objective
        What is minimized once the needs are met.
    vehicles
        The variables v.
    shortfall, excess
        If elastic: the harm of the missing ambulances, and the late calls over the allowances.
    """

    def __init__(
        self,
        menus: Sequence[Menu],
        needs: Sequence[Need],
        shared: Limits,
        *,
        elastic: bool = False,
        break_ties: bool = False,
    ) -> None:
        self.program = Program()
        self.menus, self.needs = menus, needs
        self.cost: dict[int, float] = defaultdict(float)
        self.shortfall: dict[int, float] = {}
        self.excess: dict[int, float] = {}
        self.caps: list[Cap] = []
        self.vehicles: list[int] = []
        self._penalties: list[tuple[int, float]] = []
        self._late_calls: list[tuple[int, float]] = []
        self.choices = [list(choose(self.program, *p)) for p in zip(menus, needs, strict=True)]
        pools = list(zip(menus, self.choices, strict=True))
        self.counts = list(dict.fromkeys(choice.count for _, own in pools for choice in own))
        self._on_road = [on_road(*pool) for pool in pools]
        for (menu, choices), need, cover in zip(pools, needs, self._on_road, strict=True):
            for choice in choices:
                self.cost[choice.count] += choice.option.cost * _share_seen(menu, choice.option)
            self._cover(menu, need, cover, elastic)
            self._follow_rules(menu, choices)
            self._price_changes(menu, choices)
            self._limit_totals([(menu, choices)], menu.limits)
            vehicles = self._count_vehicles([(menu, choices)])
            self.cost[vehicles] = menu.limits.per_vehicle
            self._penalties.append((vehicles, break_ties * _VEHICLE_HOURS * menu.hourly_price))
        self._limit_totals(pools, shared)
        if shared.per_vehicle:
            self._penalties.append((self._count_vehicles(pools), shared.per_vehicle))
        self.objective = self._objective(pools, shared)

    @property
    def breaks(self) -> list[int]:
        """The variables z."""
        return [taken for own in self.choices for choice in own for taken in choice.breaks]

    def staffing(self, pool: int, values: Floats) -> Staffing:
        chosen = [round(total(terms, values)) for terms in self._on_road[pool]]
        inherited = self.menus[pool].inherited
        return Staffing(inherited.edges, inherited.ambulances + chosen)

    def shifts(self, pool: int, values: Floats) -> Iterator[UnitShift]:
        """Yield a solution's shifts. Those kept from last week have their unit and station."""
        menu = self.menus[pool]
        for choice in self.choices[pool]:
            option, shifts = choice.option, []
            if not choice.breaks:
                shifts = [option.shift(menu.pool)] * round(values[choice.count])
            for pause, takers in zip(option.breaks, choice.breaks, strict=True):
                shifts += [option.shift(menu.pool, pause)] * round(values[takers])
            before = menu.last_week.get(option.slot, [])
            for shift, old in zip(shifts, before, strict=False):
                yield replace(shift, unit=old.unit, station=old.station)
            yield from shifts[len(before) :]

    def _cover(self, menu: Menu, need: Need, on_road: Sequence[Terms], elastic: bool) -> None:
        saved = []
        for period, hours in enumerate(np.diff(menu.edges) / 60):
            saved.append(self._steps(need.marginal_savings[period]))
            missing = {}
            if elastic:
                fewest = menu.rules.min_ambulances
                missing = self._steps(need.shortfall_penalties(period, hours, fewest))
                self.shortfall.update(missing)
            self.program.require(
                {**on_road[period], **dict.fromkeys(saved[-1], -1), **dict.fromkeys(missing, 1)},
                low=need.ambulances[period] - menu.inherited.ambulances[period],
            )
        for allowance in need.allowances:
            assert need.late_calls is not None
            goal, periods = allowance.goal, allowance.periods
            terms = {n: by_goal[goal] for p in periods for n, by_goal in saved[p].items()}
            late = need.late_calls[goal, periods, need.ambulances[periods]].sum()
            if allowance.weight:
                self._late_calls += [(n, -allowance.weight * gain) for n, gain in terms.items()]
                constant = self.program.variable(1, 1, integer=False)
                self._late_calls.append((constant, allowance.weight * late))
                continue
            if elastic:
                over = self.program.variable(integer=False)
                terms[over] = self.excess[over] = 1
            self.program.require(added(terms.items()), low=late - allowance.late_calls)

    def _steps(self, weights: Floats) -> dict[int, Any]:
        """Add a variable for each run of equal weights, which counts up to the run's length."""
        return {
            self.program.variable(0, len(list(run)), integer=False): weight
            for weight, run in groupby(np.round(weights, 7).tolist())
        }

    def _follow_rules(self, menu: Menu, choices: Sequence[Choice]) -> None:
        for terms, fewest, cap in counts_by_type(menu, choices):
            if fewest > 0:
                self.program.require(terms, low=fewest)
            if cap:
                self._cap(cap)
        if menu.rules.start_times:
            standing = {shift.slot.clock for shift in menu.base}
            clocks = sorted({option.clock for option in menu.options} - standing)
            if (most := max(menu.rules.start_times - len(standing), 0)) < len(clocks):
                groups = ([c for c in choices if c.option.clock == at] for at in clocks)
                used = [switch(self.program, group) for group in groups]
                self.program.require(dict.fromkeys(used, 1), high=most)
        if menu.constrain:
            counts = [(choice.count, choice.option.span) for choice in choices]
            self._penalties += menu.constrain(self.program, counts, menu.given.settled).items()

    def _price_changes(self, menu: Menu, choices: Sequence[Choice]) -> None:
        price = menu.rules.per_change
        price = _CHANGE_HOURS * menu.hourly_price if price is None else price
        familiar = {(s.shift, s.slot.clock) for s in (*menu.given.last_week, *menu.base)}
        for choice in choices if familiar and price else ():
            slot = choice.option.slot
            if (slot.shift, slot.clock) not in familiar:
                self._penalties.append((choice.count, price))
            if choice.option.is_this_week and slot in menu.last_week:
                dropped = self.program.variable(integer=False)
                self.program.require({choice.count: 1, dropped: 1}, low=len(menu.last_week[slot]))
                self._penalties.append((dropped, price))

    def _limit_totals(self, pools: Sequence[Pool], limits: Limits) -> None:
        for cap in weekly_caps(pools, limits):
            self._cap(cap)
        for words, most in limits.caps_on_duty():
            for terms, settled in on_duty(pools):
                self._cap(Cap(words, terms, most - settled))

    def _cap(self, cap: Cap) -> None:
        if cap not in self.caps:  # one pool's own limits are often the shared ones
            self.caps.append(cap)
            self.program.require(cap.terms, high=max(cap.most, 0))

    def _count_vehicles(self, pools: Sequence[Pool]) -> int:
        vehicles = self.program.variable()
        self.vehicles.append(vehicles)
        for terms, settled in on_duty(pools):
            self.program.require({**terms, vehicles: -1}, high=-settled)
        return vehicles

    def _objective(self, pools: Sequence[Pool], shared: Limits) -> Terms:
        price = float(np.mean([menu.hourly_price for menu in self.menus]))
        if shared.aim == "cost":
            return added([*self.cost.items(), *self._penalties])
        slight = [(variable, _COST_WEIGHT * cost) for variable, cost in self.cost.items()]
        if shared.aim == "service":
            return added(
                [*((n, late * price) for n, late in self._late_calls), *slight, *self._penalties]
            )
        seat_hours = [  # a pair's hour is priced as a unit-hour
            (
                c.count,
                price / 2 * len(c.option.kind.crew) * c.option.hours * _share_seen(menu, c.option),
            )
            for menu, choices in pools
            for c in choices
        ]
        return added([*seat_hours, *slight, *self._penalties])


def _share_seen(menu: Menu, option: Option) -> float:
    """Next week's shifts are charged only for the part of them that the horizon sees."""
    if option.is_this_week:
        return 1.0
    return sum(end - start for start, end in menu.horizon.pieces(option.span)) / 60 / option.hours
