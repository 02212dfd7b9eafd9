"""A person's hours in one week: the most that they may work, and what is paid and overtime."""

import math
from collections.abc import Sequence
from itertools import pairwise

from planner.crew.column_generation.model import LONG_AGO, Pay, Slot
from planner.crew.problem.availability import Availability
from planner.crew.problem.slots import overlap, workweek_ends
from planner.domain.timeline import MINUTE

# How far ahead of their average someone with no set days may get, as a share of it: 60 hours
# against 48. Without this the cheapest people would spend a period's hours in its first weeks.
_LEAD = 0.25
_WEEK = 7 * 24 * 60


def usual_minutes(member: Availability) -> int:
    """Return the most for a week or, with a reference period, for its average week."""
    return math.floor(min(member.person.max_hours, member.rules.max_hours or 168) * 60 + 1e-6)


def max_minutes(member: Availability, is_paced: bool) -> int:
    """Return the most minutes still to work that keep every reference period within its average.

    Leave and sickness are neutral in the average (Directive 2003/88/EC, article 16(b)): a period
    allows the usual hours for the share of it that is neither.
    """
    usual, weeks, week = usual_minutes(member), member.rules.reference_weeks, member.week
    most: float = usual
    if weeks > 1:
        numbers = range(1 - weeks, weeks)
        edges = [week.minute_of(week.at(7 * n, 0)) for n in (*numbers, weeks)]
        shares = member.shares_outside(member.person.neutral_leave, edges)
        spare = {n: usual * share for n, share in zip(numbers, shares, strict=True)}
        for slot in (*member.earlier, *member.later):
            if slot.day // 7 in spare:
                spare[slot.day // 7] -= slot.end - slot.start
        most = min(sum(spare[last - n] for n in range(weeks)) for last in range(weeks))
        most = min(most, member.rules.max_hours_in_one_week * 60)
        if is_paced:
            known = (n for n in range(1 - weeks, 0) if edges[n + weeks - 1] >= member.known_from)
            most = min(most, usual * (1 + _LEAD) + min(sum(spare[n] for n in known), 0))
    return max(0, math.floor(most + 1e-6) - _minutes(member.begun))


def pay_terms(member: Availability, per_hour: float, ahead: float = 0) -> Pay:
    """Return the pay for the rest of a week, for someone so many minutes ``ahead`` of contract.

    With ``overtime_after_hours``, each minute counts in the fixed workweek in which it falls
    (29 CFR 778.103 to 778.105), after those that earlier shifts have put there. That holds for
    overtime and for contracted hours alike.
    """
    rules, end = member.rules, member.week.minute_of(member.week.end)
    spans = list(pairwise(workweek_ends(member.week, rules, range(-1, 3))))
    room = overtime_room(member, member.worked)
    due, later = _due(member, 0, end) - _minutes(member.begun), list[float]()
    if spans and member.person.contracted_hours and not lacks_last_week(member):
        # A long work period's contracted hours fall due week by week, or they would go at once.
        due, *later = (
            _due(member, max(opens, member.known_from), min(closes, max(opens + _WEEK, end)))
            - _minutes(member.worked, opens, closes)
            for opens, closes in spans
        )
    due = max(due - ahead, 0)
    return Pay(
        per_hour / 60,
        due,
        due if member.person.contracted_hours else math.inf,
        rules.overtime_premium,
        workweeks=room,
        paid_later=tuple(max(minutes, 0) for minutes in later),
    )


def overtime_room(member: Availability, worked: Sequence[Slot]) -> tuple[float, ...]:
    """Return the minutes left before overtime in each workweek that the week's shifts can reach."""
    return tuple(
        max(0, (member.rules.overtime_after_hours or 0) * 60 - _minutes(worked, *span))
        for span in pairwise(workweek_ends(member.week, member.rules, range(-1, 3)))
    )


def lacks_last_week(member: Availability) -> bool:
    """Say whether the week must stand in for an unknown one before it, to make up a workweek."""
    return member.known_from >= 0 and member.rules.work_period_days == 7


def settled_minutes(member: Availability, line: Sequence[Slot], stand_in: int) -> float:
    """Return the minutes beyond the contract, or short of it, that are settled in a week.

    They are those of the week itself or, if overtime goes by workweeks, of the one that ends in
    it. A longer work period that began before the known rosters cannot be settled. If the week
    `lacks_last_week`, the person is taken to have worked ``stand_in`` minutes before it.
    """
    week, left = member.week, member.person.left
    opens, closes, worked = 0, week.minute_of(week.end), _minutes(line)
    if ends := workweek_ends(week, member.rules, (-1, 0)):
        if ends[1] > closes or (ends[0] < member.known_from and not lacks_last_week(member)):
            return 0
        opens, closes = ends
        worked = _minutes((*member.earlier, *line), *ends) + stand_in * lacks_last_week(member)
    due = _due(member, opens, closes)
    if left:  # a contract runs to the end of the day of leaving, and its end makes no overtime
        gone = week.minute_of(week.at(((left - MINUTE).date() - week.first_day).days + 1, 0))
        due = max(_due(member, opens, min(closes, gone)), min(worked, due))
    return worked - due


def _due(member: Availability, opens: int, closes: int) -> float:
    """Return the contracted minutes between two minutes. Leave takes its share off them."""
    if not member.person.contracted_hours or closes <= opens:
        return 0
    first, last = (member.week.instant(minute).tz_localize(None) for minute in (opens, closes))
    (present,) = member.shares_outside(member.person.leave, (opens, closes))
    return float(member.person.contracted_hours * 60 * present * ((last - first) / MINUTE / _WEEK))


def _minutes(slots: Sequence[Slot], opens: int = LONG_AGO, closes: int = -LONG_AGO) -> int:
    return sum(overlap(slot.start, slot.end, opens, closes) for slot in slots)
