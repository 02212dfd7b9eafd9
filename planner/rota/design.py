"""From a week of shifts to a whole rota, or to the rules that make one impossible.

The shifts are split into parts that each get a rotation, and those with near starts become one
duty. For each part `flow` finds the fewest lines on the rules' `automaton`, and then the most
comfortable days for that many. `ordering` puts these in order, and `checker` verifies the result.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from planner.domain.run import Progress
from planner.errors import InputError
from planner.rota.automaton import Arc, build_automaton
from planner.rota.checker import broken_rules, uncovered
from planner.rota.flow import Circulation, find_circulation, is_relaxation_feasible
from planner.rota.ordering import euler_circuit, in_even_order
from planner.rota.rules import RotaRules
from planner.rota.values import DAY, RELIEF, Days, DutyCounts, Rota, RotaDuty, RotaLine, WeeklyShift
from planner.settings.crew import MOST_LINES, RotaSettings
from planner.wording import counted

_LINES_FOR_EVEN_HOURS = 6  # added one by one, if no order keeps the hours of a reference period
_MOST_COMFORT_ARCS = 60_000  # beyond this the search for comfort would take minutes


@dataclass(frozen=True)
class _Part:
    """The shifts that one rotation covers."""

    pool: str
    station: str
    shifts: tuple[WeeklyShift, ...]
    rules: RotaRules
    family_hours: float

    @property
    def demand(self) -> DutyCounts:
        return duties_needed(self.shifts, self.family_hours, self.rules.rest_hours)

    @cached_property
    def fewest(self) -> Circulation:
        """A lawful rotation of the fewest lines. It is kept, as it is the slowest to find."""
        return _lawful(self.demand, self.rules, None)


@dataclass(frozen=True)
class Cycle:
    """A rotation's days from its first Monday, and whether no fewer lines would do."""

    days: Days
    is_fewest: bool


def design_rota(
    shifts: Sequence[WeeklyShift],
    rules: Mapping[str, RotaRules],
    shape: RotaSettings,
    leave_allowance: float,
    lines: int | None = None,
) -> tuple[Rota, bool]:
    """Design the rota, given each pool's ``rules``. Also say if its lines are proven the fewest.

    Each pool has rotations of its own, and so has each station if ``shape`` asks for that.
    ``lines`` counts the working lines of all the rotations, without the relief lines.
    """

    def group(shift: WeeklyShift) -> tuple[str, str]:
        return shift.pool, shift.station if shape.by_station else ""

    wholes = [
        _Part(pool, station, tuple(own), rules[pool], shape.family_hours)
        for (pool, station), own in groupby(sorted(shifts, key=group), group)
    ]
    parts = [part for whole in wholes for part in _split(whole, shape.max_lines)]
    sizes = _shared_out(lines, parts, shape.max_lines) if lines else [None] * len(parts)
    working: list[RotaLine] = []
    progress, is_fewest = Progress("Rotations designed", len(parts)), len(parts) == len(wholes)
    for number, (part, size) in enumerate(zip(parts, sizes, strict=True), start=1):
        cycle = design_cycle(part.demand, part.rules, size, None if size else part.fewest)
        is_fewest &= cycle.is_fewest
        weeks = (cycle.days[monday : monday + 7] for monday in range(0, len(cycle.days), 7))
        working += [RotaLine(week, str(number), part.pool, part.station) for week in weeks]
        progress.update(number)
    if wrong := uncovered(working, shifts):
        raise RuntimeError(f"the lines and the shifts differ in {wrong[0]}")
    relief = shape.relief_lines
    if relief == "leave":
        relief = relief_for_leave(len(working), leave_allowance)
    # Relief lines go to the pools and stations in proportion to their working lines.
    homes = [working[(2 * n + 1) * len(working) // (2 * relief)] for n in range(relief)]
    spare = [
        RotaLine((None,) * 7, RELIEF, home.pool, home.station, is_relief=True) for home in homes
    ]
    return Rota((*working, *spare)), is_fewest


def relief_for_leave(working_lines: int, leave_allowance: float) -> int:
    """Return the relief lines that cover everyone's leave, that of the relief crews included."""
    return math.ceil(round(working_lines * leave_allowance / (1 - leave_allowance), 9))


def _split(whole: _Part, max_lines: int | None) -> list[_Part]:
    """Deal shifts into the fewest like parts that each need at most ``max_lines``."""
    if max_lines is None or (needed := whole.fewest.lines) <= max_lines:
        return [whole]
    # Dealt in turn by weekday and time, each part gets its share of the nights and the weekends.
    in_turn = sorted(whole.shifts)
    least = math.ceil(needed / max_lines)
    problem = ""
    for count in range(least, min(2 * least, len(in_turn)) + 1):
        parts = [replace(whole, shifts=tuple(in_turn[n::count])) for n in range(count)]
        parts = [parts[parts.index(part)] for part in parts]  # equal parts share one search
        try:
            if all(part.fewest.lines <= max_lines for part in parts):
                return parts
        except InputError as error:
            problem = f" For one of the smaller rotations: {error}"
            break
    raise InputError(
        f"One rotation takes {needed} lines, and no split was found that keeps "
        f"rota.max_lines = {max_lines}. Raise it.{problem}"
    )


def _shared_out(lines: int, parts: Sequence[_Part], max_lines: int | None) -> Sequence[int | None]:
    """Give each rotation its fewest lines, and each further line to the hardest worked."""
    if len(parts) == 1 and lines <= (max_lines or lines):
        return [lines]
    sizes = [part.fewest.lines for part in parts]
    if not sum(sizes) <= lines <= len(parts) * (max_lines or lines):
        most = f" and at most {len(parts) * max_lines} (rota.max_lines)" if max_lines else ""
        raise InputError(
            f"--lines is {lines}, but these shifts, as {len(parts)} separate rotations, take at "
            f"least {sum(sizes)}{most}. Give such a number, or leave out --lines."
        )
    minutes = [sum(shift.minutes for shift in part.shifts) for part in parts]
    while sum(sizes) < lines:
        with_room = (n for n, size in enumerate(sizes) if size != max_lines)
        sizes[max(with_room, key=lambda n: minutes[n] / sizes[n])] += 1
    return sizes


def duties_needed(
    shifts: Sequence[WeeklyShift], family_hours: float, rest_hours: float
) -> DutyCounts:
    """Count the duties of each weekday. A duty stands for a family of shifts with near starts.

    Rest has to hold whichever shift of its family a crew gets. So a family's starts lie at most
    ``family_hours`` apart, and no further than still lets it be worked two days running.
    """
    alike = defaultdict(list)
    for shift in shifts:
        alike[shift.weekday, shift.name, shift.minutes, shift.is_night].append(shift.start)
    demand: DutyCounts = Counter()
    for (weekday, name, minutes, is_night), starts in sorted(alike.items()):
        width = max(min(60 * family_hours, DAY - minutes - 60 * rest_hours), 0)
        starts.sort()
        while starts:
            family = [start for start in starts if start <= starts[0] + width]
            demand[weekday, RotaDuty(name, family[0], family[-1], minutes, is_night)] = len(family)
            starts = starts[len(family) :]
    return demand


def design_cycle(
    demand: DutyCounts,
    rules: RotaRules,
    lines: int | None = None,
    lawful: Circulation | None = None,
) -> Cycle:
    """Return a comfortable rotation of ``lines``, or of the fewest that the rules allow.

    ``lawful`` is any rotation of that many, if one is known already.
    """
    lawful = lawful or _lawful(demand, rules, lines)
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
    demand: DutyCounts, rules: RotaRules, lines: int | None
) -> tuple[list[Arc], DutyCounts, range, float]:
    """Return the arguments of `find_circulation` for a lawful rotation, comfortable or not."""
    hours = sum(duty.minutes * shifts for (_, duty), shifts in demand.items()) / 60
    by_hours = math.ceil(round(hours / min(rules.average_hours, rules.reference_period[1]), 9))
    least = max(by_hours, lines or 1)
    # Once each shift has its own break after it, further lines could only lengthen the breaks.
    plenty = demand.total() * (2 + rules.least_days_off // 7)
    most = lines or max(least, min(plenty, MOST_LINES))
    arcs = build_automaton(demand, rules, with_discomfort=False)
    return arcs, demand, range(least, most + 1), rules.free_weekends


def _search(demand: DutyCounts, rules: RotaRules, lines: int | None) -> Circulation:
    return find_circulation(*_problem(demand, rules, lines))


def _lawful(demand: DutyCounts, rules: RotaRules, lines: int | None) -> Circulation:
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


def _conflict(demand: DutyCounts, rules: RotaRules, lines: int | None) -> str:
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
