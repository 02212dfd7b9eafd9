"""Designs one rotation, or names the rules that make it impossible."""

import math
from dataclasses import dataclass

from planner.errors import InputError
from planner.rota.automaton import build_automaton
from planner.rota.checker import broken_rules
from planner.rota.families import Demand
from planner.rota.flow import Circulation, find_circulation
from planner.rota.ordering import in_even_order
from planner.rota.rules import Rules
from planner.rota.values import Days
from planner.settings.rota import MOST_LINES
from planner.wording import counted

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
    size, is_fewest = lawful.lines, lawful.is_proven and lines is None
    arcs = build_automaton(demand, rules, with_discomfort=True)
    candidates = [lawful]
    if len(arcs) <= _MOST_COMFORT_ARCS:
        sizes = range(size, size + 1)
        candidates.insert(0, find_circulation(arcs, demand, sizes, rules.free_weekends))
    for found in candidates:
        days = found.arcs and in_even_order(found.arcs, rules)
        if days and not (broken := broken_rules(days, rules)):
            return Cycle(days, is_fewest)
    if broken != {"reference_period"}:  # the one rule that only the order of the lines can keep
        raise RuntimeError(f"the rotation breaks {sorted(broken)}")
    if lines is None and size < demand.total():
        for more in range(size + 1, 2 * size + 2):
            found = _search(demand, rules, more)
            if found.arcs and not broken_rules(days := in_even_order(found.arcs, rules), rules):
                return Cycle(days, is_fewest=False)
    raise InputError(
        f"No order of {counted(size, 'line')} was found that keeps "
        f"{rules.sources['reference_period']} over every {rules.reference_period[0]} weeks. Ask "
        "for more lines, or lower crew.max_hours_in_one_week."
    )


def _search(demand: Demand, rules: Rules, lines: int | None) -> Circulation:
    hours = sum(duty.minutes * shifts for (_, duty), shifts in demand.items()) / 60
    by_hours = math.ceil(round(hours / min(rules.average_hours, rules.reference_period[1]), 9))
    least = max(by_hours, lines or 1)
    # With a week or more to each shift, further lines could only lengthen the breaks.
    most = lines or max(
        least, min(MOST_LINES, demand.total() * (1 + rules.least_days_off // 6) + 1)
    )
    arcs = build_automaton(demand, rules, with_discomfort=False)
    return find_circulation(arcs, demand, range(least, most + 1), rules.free_weekends)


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
    """Name rules that cannot hold together, and no others, by a deletion filter."""
    busiest = max(
        sum(n for (day, _), n in demand.items() if day == weekday) for weekday in range(7)
    )
    if lines and lines < busiest:
        return f"one day has {busiest} shifts, and a line works one a day. Ask for more lines."
    # The longest run goes last, as lifting it makes every later automaton larger.
    for limit in sorted(rules.sources, key=lambda name: name == "most_work_days"):
        found = _search(demand, rules.without(limit), lines)
        if not found.arcs and found.is_proven:
            rules = rules.without(limit)
    blamed = list(dict.fromkeys(rules.sources.values()))
    if not blamed:
        return "a line would have two shifts at once, or never a day off. Ask for more lines."
    if len(blamed) == 1:
        return f"{blamed[0]} cannot be kept. Relax it."
    return f"these rules cannot all be kept: {'; '.join(blamed)}. Relax one of them."
