"""A person's hours in one week: the most that they may work, and what is paid and overtime."""

import math
from collections import Counter
from itertools import pairwise

from planner.crew.column_generation.model import Pay
from planner.crew.problem.availability import Availability
from planner.crew.problem.slots import overlap, workweek_ends

# How far ahead of their average someone with no set days may get, as a share of it: 60 hours
# against 48. Without this the cheapest people would spend a period's hours in its first weeks.
_LEAD = 0.25


def usual_minutes(member: Availability) -> int:
    """Return the most for a week or, with a reference period, for its average week."""
    return math.floor(min(member.person.max_hours, member.rules.max_hours or 168) * 60 + 1e-6)


def max_minutes(member: Availability, weeks_known: int, is_paced: bool) -> int:
    """Return the most minutes that keep every reference period within its average.

    ``weeks_known`` counts the weeks before this one whose rosters are remembered.
    """
    usual, weeks = usual_minutes(member), member.rules.reference_weeks
    if weeks == 1:
        return usual
    worked = Counter[int]()
    for slot in (*member.earlier, *member.later):
        worked[slot.day // 7] += slot.end - slot.start
    fullest = max(sum(worked[last - n] for n in range(weeks)) for last in range(weeks))
    most = min(weeks * usual - fullest, member.rules.max_hours_in_one_week * 60)
    if is_paced:
        known = range(-min(weeks_known, weeks - 1), 0)
        ahead = sum(worked[n] - usual for n in known)
        most = min(most, usual * (1 + _LEAD) - max(ahead, 0))
    return max(0, math.floor(most + 1e-6))


def due_minutes(member: Availability) -> float:
    """Return the week's contracted minutes. Leave takes its share off them."""
    return (member.person.contracted_hours or 0) * 60 * member.share_present


def pay_terms(member: Availability, per_hour: float, ahead: float = 0) -> Pay:
    """Return a person's pay, when they are ``ahead`` of their contract by so many minutes.

    With ``overtime_after_hours``, each minute counts in the fixed workweek in which it falls
    (29 CFR 778.103 to 778.105), after those that earlier shifts have put there.
    """
    rules, due = member.rules, max(due_minutes(member) - ahead, 0)
    room = tuple(
        max(0, (rules.overtime_after_hours or 0) * 60 - worked)
        for span in pairwise(workweek_ends(member.week, rules, range(-1, 3)))
        for worked in [sum(overlap(slot.start, slot.end, *span) for slot in member.earlier)]
    )
    overtime_after = due if member.person.contracted_hours else math.inf
    return Pay(per_hour / 60, due, overtime_after, rules.overtime_premium, workweeks=room)
