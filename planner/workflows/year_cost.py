"""The cost of a forecast year, from that of one planned week.

The week's roster is priced on each of the next 52 weeks, which brings in their holiday premiums and
clock changes. It is then scaled to the year's mean calls. Hours grow more slowly than calls, so the
scale comes from a real plan for a week with that many. Hours are nearly linear in calls over a
year's swing, so the mean week stands for them all.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.results.plan import PlanResult
from planner.roster.pattern import Entry, Pattern
from planner.settings import Settings

WEEKS = 52
_DAYS_IN_A_YEAR = 365


@dataclass(frozen=True)
class YearScale:
    """The year's mean week over the planned one, in ``calls`` and in the ``hours`` they take."""

    calls: float = 1.0
    hours: float = 1.0

    def calls_in_year(self, week_calls: float) -> float:
        return week_calls * self.calls * _DAYS_IN_A_YEAR / 7

    def cost_of_year(self, plan: PlanResult, settings: Settings) -> float:
        cost, year = plan.figures.cost, replace(plan.week, days=7 * WEEKS)
        shifts = _cost_over(plan.shifts, year, settings) / WEEKS * self.hours
        mean_week = shifts + cost.vehicles + cost.attentions * self.calls
        return round(mean_week * _DAYS_IN_A_YEAR / 7, 2)


def _cost_over(shifts: Sequence[UnitShift], year: Week, settings: Settings) -> float:
    """Price a weekly roster over many weeks. Shifts that are alike are priced once."""
    by_count: dict[int, list[Entry]] = {}
    entries = Pattern.of(shifts, year).entries
    priced = Counter(replace(entry, unit="", station="", off_road=("",)) for entry in entries)
    for entry, count in priced.items():
        by_count.setdefault(count, []).append(entry)
    return sum(
        count * shift.cost
        for count, alike in by_count.items()
        for shift in Pattern(Path(), tuple(alike), None, ()).on(year, settings)
    )
