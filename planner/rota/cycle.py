"""Designs one rotation, or names the rules that make it impossible."""

import math
from dataclasses import dataclass

from planner.errors import InputError
from planner.rota.automaton import Arc, build_automaton
from planner.rota.checker import broken_rules
from planner.rota.families import Demand
from planner.rota.flow import Circulation, find_circulation, is_relaxation_feasible
from planner.rota.ordering import euler_circuit, in_even_order
from planner.rota.rules import Rules
from planner.rota.values import Days
from planner.settings.rota import MOST_LINES
from planner.wording import counted

_LINES_FOR_EVEN_HOURS = 6  # added one by one, if no order keeps the hours of a reference period
_MOST_COMFORT_ARCS = 60_000  # beyond this the search for comfort would take minutes


@dataclass(frozen=True)
class Cycle:
    """A rotation's days from its first Monday, and whether no fewer lines would do."""

    days: Days
    is_fewest: bool


def fewest_lines(demand: Demand, rules: Rules) -> int:
    """Return the fewest lines that cover ``demand``, or raise `InputError` with the reason."""
    return _lawful(demand, rules, None).lines


def design_cycle(demand: Demand, rules: Rules, lines: int | None = None) -> Cycle:
    """Return a comfortable rotation of ``lines``, or of the fewest that the rules allow."""
    lawful = _lawful(demand, rules, lines)
    automaton = build_automaton(demand, rules, with_discomfort=True)
    for size in [lines] if lines else range(lawful.lines, lawful.lines + 1 + _LINES_FOR_EVEN_HOURS):
        found = Circulation([], is_proven=False)
        if len(automaton) <= _MOST_COMFORT_ARCS:
            found = find_circulation(automaton, demand, range(size, size + 1), rules.free_weekends)
        if not found.arcs:
            found = lawful if size == lawful.lines else _search(demand, rules, size)
        if not found.arcs:
            continue
        days = in_even_order(euler_circuit(found.arcs), automaton, rules)
        if not (broken := broken_rules(days, rules)):
            return Cycle(days, is_fewest=not lines and lawful.is_proven and size == lawful.lines)
        if broken != {"reference_period"}:  # the one rule that only the order of the lines keeps
            raise RuntimeError(f"the rotation breaks {sorted(broken)}")
    raise InputError(
        f"No order of {counted(size, 'line')} was found that keeps "
        f"{rules.sources['reference_period']} over every {rules.reference_period[0]} weeks. Ask "
        "for more lines, or lower crew.max_hours_in_one_week."
    )


def _problem(
    demand: Demand, rules: Rules, lines: int | None
) -> tuple[list[Arc], Demand, range, float]:
    """Return the arguments of `find_circulation` for a lawful rotation, comfortable or not."""
    hours = sum(duty.minutes * shifts for (_, duty), shifts in demand.items()) / 60
    by_hours = math.ceil(round(hours / min(rules.average_hours, rules.reference_period[1]), 9))
    least = max(by_hours, lines or 1)
    # Once each shift has its own break after it, further lines could only lengthen the breaks.
    plenty = demand.total() * (2 + rules.least_days_off // 7)
    most = lines or max(least, min(plenty, MOST_LINES))
    arcs = build_automaton(demand, rules, with_discomfort=False)
    return arcs, demand, range(least, most + 1), rules.free_weekends


def _search(demand: Demand, rules: Rules, lines: int | None) -> Circulation:
    return find_circulation(*_problem(demand, rules, lines))


def _lawful(demand: Demand, rules: Rules, lines: int | None) -> Circulation:
    found = _search(demand, rules, lines)
    if found.arcs:
        return found
    asked = f"rotation of {counted(lines, 'line')}" if lines else "rotation"
    if not found.is_proven:
        raise InputError(
            f"No {asked} was found, though one may exist. Allow a wider range of days in a row "
            "under [rota], or ask for another number of lines."
        )
    reason = _conflict(demand, rules, lines)
    fewest = _search(demand, rules, None).lines if lines else 0
    remedy = f" With these rules the fewest lines are {fewest}." if fewest else ""
    raise InputError(f"No {asked} covers these shifts: {reason}{remedy}")


def _conflict(demand: Demand, rules: Rules, lines: int | None) -> str:
    """Name the rules that cannot hold together, by a deletion filter."""
    busiest = max(
        sum(n for (day, _), n in demand.items() if day == weekday) for weekday in range(7)
    )
    if lines and lines < busiest:
        return f"one day has {busiest} shifts, and a line works one a day. Ask for more lines."
    # Where the relaxation already fails, it is a far quicker test than the search.
    by_relaxation = not is_relaxation_feasible(*_problem(demand, rules, lines))
    # The longest run goes last, as lifting it makes every later automaton larger.
    for limit in sorted(rules.sources, key=lambda name: name == "most_work_days"):
        problem = _problem(demand, rules.without(limit), lines)
        if by_relaxation:
            still_fails = not is_relaxation_feasible(*problem)
        else:
            still_fails = find_circulation(*problem) == Circulation([], is_proven=True)
        if still_fails:
            rules = rules.without(limit)
    blamed = list(dict.fromkeys(rules.sources.values()))
    if not blamed:
        return "a line would have two shifts at once, or never a day off. Ask for more lines."
    if len(blamed) == 1:
        return f"{blamed[0]} cannot be kept. Relax it."
    return f"these rules cannot all be kept: {'; '.join(blamed)}. Relax one of them."
