"""The variables of the integer program that count the ambulances on each option."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from planner.roster.menu import Menu, Option
from planner.roster.need import Need
from planner.solver import Program, Terms


@dataclass(frozen=True)
class Choice:
    """An option's variables: how many start it, and how many of them take each break."""

    option: Option
    count: int
    breaks: tuple[int, ...]
    most: int


def choose(program: Program, menu: Menu, need: Need) -> Iterator[Choice]:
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
