"""How many people some weeks' shifts need, before there is a staff table."""

import math
from collections.abc import Sequence
from itertools import accumulate

from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat, empty_seats
from planner.domain.shifts import UnitShift
from planner.domain.timeline import HOUR
from planner.settings import Settings
from planner.settings.crew import CrewSettings, name_key


def headcount(shifts: Sequence[UnitShift], settings: Settings) -> dict[str, int]:
    """Return the full-time people needed in each role, with ``crew.leave_allowance`` added.

    It is an estimate: the most that the hours, the number of shifts or the busiest moment need.
    """
    by_role: dict[str, list[Seat]] = {}
    for seat in empty_seats(shifts, Policy.of(settings))[0]:
        by_role.setdefault(name_key(seat.role), []).append(seat)
    starts = [shift.start.date() for shift in shifts]
    weeks = (max(starts) - min(starts)).days // 7 + 1 if shifts else 1
    present = 1 - settings.crew.leave_allowance
    return {
        seats[0].role: math.ceil(_at_work(seats, settings.crew, weeks) / present - 1e-9)
        for _, seats in sorted(by_role.items())
    }


def _at_work(seats: Sequence[Seat], rules: CrewSettings, weeks: int) -> float:
    hours_each = min(rules.full_time_hours, rules.max_hours or math.inf)
    shifts_each = 7 * rules.max_shifts_in_a_row / (rules.max_shifts_in_a_row + 1)
    rest = rules.min_rest_hours * HOUR
    comings_and_goings = sorted(
        [(seat.start, 1) for seat in seats] + [(seat.end + rest, -1) for seat in seats]
    )
    return max(
        sum(seat.hours for seat in seats) / hours_each / weeks,
        len(seats) / shifts_each / weeks,
        *accumulate(step for _, step in comings_and_goings),
    )
