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

The manager's limits are further rows (see `Cap`), with a yes-or-no variable for each start time.
The elastic form adds a slack to each row of cover and to each allowance, so that the nearest roster
can be found when none is enough. For the best service, the objective is the late calls instead.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.roster.limits import CapKey, CapName, Limits, in_week
from planner.roster.menu import Menu, Option
from planner.roster.need import Need
from planner.settings.fleet import ShiftType
from planner.solver import Program, Terms, total

# In unit-hours. A change is under half the shortest usual shift, so that one which is no longer
# needed still goes. A vehicle is too little to outweigh a shift, and only settles near ties.
_CHANGE_HOURS, _VEHICLE_HOURS = 3.0, 1.0
# With another aim, the cost still counts this much, so that nothing is spent in vain.
_COST_WEIGHT = 1e-3


@dataclass(frozen=True)
class Choice:
    """An option's variables: how many start it, and how many of them take each break."""

    option: Option
    count: int
    breaks: tuple[int, ...]
    most: int


@dataclass(frozen=True)
class Cap:
    """One row of a cap: ``terms <= most``.

    ``most`` is what the settled shifts leave of it, and is negative if they alone break it.
    """

    name: CapName
    terms: Terms
    most: float


PoolChoices = tuple[Menu, Sequence[Choice]]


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
        self.choices = [list(_choose(self.program, *p)) for p in zip(menus, needs, strict=True)]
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
            if break_ties:
                self._penalties.append((vehicles, _VEHICLE_HOURS * menu.hourly_price))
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
        for terms, fewest, cap in _counts_by_type(menu, choices):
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

    def _limit_totals(self, pools: Sequence[PoolChoices], limits: Limits) -> None:
        for cap in _weekly_caps(pools, limits):
            self._cap(cap)
        for name in limits.caps_on_duty():
            for terms, settled in _on_duty(pools):
                self._cap(Cap(name, terms, name.most - settled))

    def _cap(self, cap: Cap) -> None:
        if cap not in self.caps:  # one pool's own limits are often the shared ones
            self.caps.append(cap)
            self.program.require(cap.terms, high=max(cap.most, 0))

    def _count_vehicles(self, pools: Sequence[PoolChoices]) -> int:
        vehicles = self.program.variable()
        self.vehicles.append(vehicles)
        for terms, settled in _on_duty(pools):
            self.program.require({**terms, vehicles: -1}, high=-settled)
        return vehicles

    def _objective(self, pools: Sequence[PoolChoices], shared: Limits) -> Terms:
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


def _choose(program: Program, menu: Menu, need: Need) -> Iterator[Choice]:
    """Add each option's variables. Weekdays that must be alike share theirs."""
    useful = need.ambulances + [len(savings) for savings in need.marginal_savings]
    same, counts = menu.rules.same_weekdays and not menu.given.base, {}
    for option in menu.options:
        kind, tied = option.kind, same and option.is_this_week and option.slot.weekday < 5
        # More than the busiest period can use is never needed, or twice that to cover breaks.
        most = int((useful if tied else useful[menu.periods[option.span]]).max(initial=0))
        most = max(most * (2 if option.breaks else 1), kind.min_per_day, kind.min_per_week)
        most = max(most, len(menu.last_week.get(option.slot, ())))
        key = (kind.label, option.clock, -1 if tied else option.day)
        if key not in counts:
            counts[key] = program.variable(0, most)
        breaks = tuple(program.variable(0, most) for _ in option.breaks)
        if breaks:
            program.require({counts[key]: -1, **dict.fromkeys(breaks, 1)}, 0, 0)
        yield Choice(option, counts[key], breaks, most)


def on_road(menu: Menu, choices: Sequence[Choice]) -> list[Terms]:
    """Return, for each period, the sum that gives the chosen ambulances on the road."""
    parts: list[list[tuple[int, float]]] = [[] for _ in menu.edges[1:]]
    for choice in choices:
        option = choice.option
        effects = [(option.span, choice.count, 1), *((s, choice.count, -1) for s in option.check)]
        effects += [(s, takers, -1) for s, takers in zip(option.breaks, choice.breaks, strict=True)]
        for span, variable, sign in effects:
            for period in menu.periods[span]:
                parts[period].append((variable, sign))
    return [added(part) for part in parts]


def switch(program: Program, choices: Sequence[Choice]) -> int:
    """Add a yes-or-no variable that must be yes if any of ``choices`` is used."""
    used = program.variable(0, 1)
    for choice in choices:
        program.require({choice.count: 1, used: -choice.most}, high=0)
    return used


def added(pairs: Iterable[tuple[int, float]]) -> dict[int, float]:
    """Add up the weights of each variable."""
    terms: dict[int, float] = defaultdict(float)
    for variable, weight in pairs:
        terms[variable] += weight
    return {variable: weight for variable, weight in terms.items() if weight}


def _counts_by_type(
    menu: Menu, choices: Sequence[Choice]
) -> Iterator[tuple[Terms, int, Cap | None]]:
    """Yield, for each shift type in each week and on each day, its count, fewest and cap."""

    def row(
        kind: ShiftType, group: Iterable[Choice], taken: int, key: CapKey, fewest: int
    ) -> tuple[Terms, int, Cap | None]:
        terms, most = added((choice.count, 1) for choice in group), getattr(kind, key)
        cap = None if most is None else Cap(CapName(key, most, (kind.label,)), terms, most - taken)
        return terms, fewest - taken, cap

    for kind in menu.rules.kinds:
        own = [choice for choice in choices if choice.option.kind is kind]
        standing = [s.start.date() for s in menu.given.base if s.shift == kind.label]
        in_base = sum(shift.shift == kind.label for shift in menu.base)
        for group in _by_week(own):
            yield row(kind, group, in_base, "max_per_week", kind.min_per_week)
        for day, same_day in groupby(own, lambda choice: choice.option.day):
            taken = standing.count(menu.horizon.week.day(day))
            yield row(kind, same_day, taken, "max_per_day", kind.min_per_day)


def _weekly_caps(pools: Sequence[PoolChoices], limits: Limits) -> Iterator[Cap]:
    """Yield the caps on money and hours in each week, for these pools together."""
    choices = [choice for _, own in pools for choice in own]
    for cap in limits.weekly_caps():
        left = cap.name.most - sum(
            cap.used(shift.cost, shift.hours, menu.rules.seats(shift))
            for menu, _ in pools
            for shift in menu.base
        )
        weeks = [[(c.count, c.option) for c in week] for week in _by_week(choices)]
        for others in zip(*(menu.other_weeks for menu, _ in pools), strict=True):
            weeks.append(
                [
                    (choice.count, other[choice.option.slot])
                    for other, (_, own) in zip(others, pools, strict=True)
                    for choice in own
                    if choice.option.is_this_week and choice.option.slot in other
                ]
            )
        rows = [added((n, cap.used(o.cost, o.hours, o.kind.crew)) for n, o in w) for w in weeks]
        yield from (Cap(cap.name, row, left) for n, row in enumerate(rows) if row not in rows[:n])


def _on_duty(pools: Sequence[PoolChoices]) -> Iterator[tuple[Terms, int]]:
    """Yield the shifts on duty at each moment that could be the busiest: chosen, and settled."""
    horizon, choices = pools[0][0].horizon, [choice for _, own in pools for choice in own]
    settled = [shift.span for menu, _ in pools for shift in menu.given.settled]
    spans = {choice.option.span for choice in choices}
    edges = horizon.edges([*settled, *spans])
    periods = {span: horizon.periods(span, edges) for span in spans}
    counts = defaultdict(list)
    for choice in choices:
        for period in periods[choice.option.span]:
            counts[period].append((choice.count, 1))
    # The number on duty rises only when a shift starts.
    starts = [0, *(start for span in {*settled, *spans} for start, _ in horizon.pieces(span))]
    taken = horizon.count(settled, edges)
    for period in np.unique(np.searchsorted(edges, starts)):
        yield added(counts[period]), int(taken[period])


def broken(limits: Limits, rosters: Sequence[tuple[Menu, Sequence[UnitShift]]]) -> list[CapName]:
    """Name the caps that these pools' shifts break together. Settled ones are to be included."""
    horizon = rosters[0][0].horizon
    everything = [shift for _, shifts in rosters for shift in shifts]
    names = [cap for cap in limits.caps_on_duty() if horizon.peak_vehicles(everything) > cap.most]
    for cap in limits.weekly_caps():
        used = sum(
            cap.used(shift.cost, shift.hours, menu.rules.seats(shift))
            for menu, shifts in rosters
            for shift in in_week(shifts, horizon)
        )
        if used > cap.name.most + 0.005:  # half a cent, for the rounding of prices
            names.append(cap.name)
    return names


def _by_week(choices: Sequence[Choice]) -> list[list[Choice]]:
    """Group the choices that are being planned by week; only a long table has several."""
    weeks = defaultdict(list)
    for choice in choices:
        if choice.option.is_this_week:
            weeks[choice.option.day // 7].append(choice)
    return list(weeks.values())
