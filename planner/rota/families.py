"""Groups shifts that start at about the same time into families, for which a line's day stands."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from planner.rota.values import DAY, Duty, WeeklyShift

Demand = Counter[tuple[int, Duty]]  # (weekday, duty) -> how many lines must have it


def duties_needed(shifts: Sequence[WeeklyShift], family_hours: float, rest_hours: float) -> Demand:
    """Count the duties of each weekday.

    Rest has to hold whichever shift of its family a crew gets. So a family's starts lie at most
    ``family_hours`` apart, and no further than still lets it be worked two days running.
    """
    alike = defaultdict(list)
    for shift in shifts:
        alike[shift.weekday, shift.name, shift.minutes, shift.is_night].append(shift.start)
    demand: Demand = Counter()
    for (weekday, name, minutes, is_night), starts in sorted(alike.items()):
        width = max(min(60 * family_hours, DAY - minutes - 60 * rest_hours), 0)
        starts.sort()
        while starts:
            family = [start for start in starts if start <= starts[0] + width]
            demand[weekday, Duty(name, family[0], family[-1], minutes, is_night)] = len(family)
            starts = starts[len(family) :]
    return demand
