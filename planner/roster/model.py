"""The integer program for shift cover: how many ambulances start each option."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from planner.arrays import Floats
from planner.queueing.waiting import Staffing
from planner.roster.menu import Menu, Option
from planner.roster.need import Need
from planner.roster.shifts import UnitShift
from planner.settings import Settings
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
class Limit:
    """An upper limit from the settings, named so that a shortfall can be blamed on it."""

    setting: str
    terms: Terms
    most: float


class CoverModel:
    """The program for pools that are planned together. ``shared`` holds their common limits.

    With ``elastic``, needs may go unmet: `harm` then measures the missing ambulances, and
    `excess` the late calls over the allowances.
    """

    def __init__(
        self, menus: Sequence[Menu], needs: Sequence[Need], shared: Settings, *, elastic: bool
    ) -> None:
        self.program = Program()
        self.menus, self.needs = menus, needs
        self.cost: dict[int, float] = defaultdict(float)
        self.harm: dict[int, float] = {}
        self.excess: dict[int, float] = {}
        self.limits: list[Limit] = []
        self.choices = [list(self._choose(*pair)) for pair in zip(menus, needs, strict=True)]
        self._on_road = [_on_road(*pair) for pair in zip(menus, self.choices, strict=True)]
        for pool, (menu, need) in enumerate(zip(menus, needs, strict=True)):
            self._cover(menu, need, self._on_road[pool], elastic)
            self._limit_counts(menu, self.choices[pool])
            self._limit_start_times(menu, self.choices[pool])
            self._limit_totals([pool], menu.settings)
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

    def switch(self, choices: Sequence[Choice]) -> int:
        """Add a yes-or-no variable that must be yes if any of ``choices`` is used."""
        used = self.program.variable(0, 1)
        for choice in choices:
            self.program.require({choice.count: 1, used: -choice.most}, high=0)
        return used

    def _choose(self, menu: Menu, need: Need) -> Iterator[Choice]:
        useful = np.array([n + len(need.gains(p)) for p, n in enumerate(need.ambulances)])
        same, counts = menu.settings.fleet.same_weekdays, {}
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
        saved: list[Terms] = []
        for period, hours in enumerate(np.diff(menu.edges) / 60):
            gains = self._steps(need.gains(period))
            harms = {}
            if elastic:
                harms = self._steps(need.harms(period, hours, menu.settings.service.min_ambulances))
                self.harm.update(harms)
            saved.append(gains)
            self.program.require(
                {**on_road[period], **dict.fromkeys(gains, -1), **dict.fromkeys(harms, 1)},
                low=need.ambulances[period] - menu.inherited.ambulances[period],
            )
        for allowance in need.allowances:
            assert need.late_calls is not None
            periods = allowance.periods
            terms = {step: gain for period in periods for step, gain in saved[period].items()}
            if elastic:
                over = self.program.variable(integer=False)
                terms[over] = self.excess[over] = 1
            late = need.late_calls[periods, need.ambulances[periods]].sum()
            self.program.require(terms, low=late - allowance.late_calls)

    def _steps(self, weights: Floats) -> dict[int, float]:
        """Add a variable for each run of equal weights, which counts up to the run's length."""
        return {
            self.program.variable(0, len(list(run)), integer=False): weight
            for weight, run in groupby(np.round(weights, 7).tolist())
        }

    def _limit_counts(self, menu: Menu, choices: Sequence[Choice]) -> None:
        for kind in menu.settings.shift:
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
        most, clocks = menu.settings.fleet.start_times, sorted({o.clock for o in menu.options})
        if most is not None and most < len(clocks):
            used = [self.switch([c for c in choices if c.option.clock == at]) for at in clocks]
            self.program.require(dict.fromkeys(used, 1), high=most)

    def _limit_totals(self, pools: Sequence[int], settings: Settings) -> None:
        choices = [choice for pool in pools for choice in self.choices[pool]]
        if (budget := settings.cost.weekly_budget) is not None:
            for week in _by_week(choices):
                terms = _added((choice.count, choice.option.cost) for choice in week)
                self._limit(f"cost.weekly_budget = {budget:,.0f}", terms, budget)
        if (vehicles := settings.fleet.vehicles) is not None:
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
        self.limits.append(Limit(setting, terms, most))
        self.program.require(terms, high=most)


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
