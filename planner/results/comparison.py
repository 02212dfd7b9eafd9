"""Scenarios side by side: their figures, their table, and the cost of a year."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from planner.domain.notice import Notice
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.results.chain import ChainFigures, plan_chains
from planner.results.figures import Dates, Figures, IfKnown, PoolFigures, Status, WithNotices
from planner.results.plan import PlanResult
from planner.results.tables import SOME_CALLS
from planner.roster.pattern import Entry, Pattern
from planner.settings import Settings
from planner.settings.service import ALL_CALLS

YEAR_WEEKS = 52
_DAYS_IN_A_YEAR = 365


class ScenarioFigures(WithNotices):
    """One scenario's plan, for a week unless the name says otherwise.

    Attributes
    ----------
    cost, year_cost
        Of shifts, vehicles and jobs together.
    current_los
        What today's roster would deliver in this scenario, by this scenario's own measure.
    priorities
        The share in time of each class of calls, if there are several.
    chains
        From the calls to the cost, by pool.
    """

    name: str
    status: Status
    unit_hours: float
    cost: float
    expected_los: IfKnown
    vehicles: int
    people: int
    calls_expected: float
    year_cost: float
    current_los: IfKnown
    promise: str
    priorities: dict[str, float]
    chains: dict[str, ChainFigures]


class CurvePoint(Figures):
    """A real plan for higher or lower targets. ``target`` is their mean, by calls."""

    target: float
    status: Status
    expected_los: float
    unit_hours: float
    cost: float


class ComparisonFigures(WithNotices):
    """What ``compare.json`` holds. The first scenario is the settings as they stand."""

    format_version: int
    week: Dates
    currency: str
    measure: str
    current_roster: str | None
    year_calls: float
    scenarios: tuple[ScenarioFigures, ...]
    curve: tuple[CurvePoint, ...]

    def table(self) -> pd.DataFrame:
        """Return the rows of ``compare.csv``."""
        nested = {"priorities", "chains", "notices", "warnings"}
        return pd.DataFrame([each.model_dump(exclude=nested) for each in self.scenarios])


@dataclass(frozen=True)
class YearScale:
    """The year's mean week over the planned one, in ``calls`` and in the ``hours`` they take.

    The week's roster is priced on each of the next 52 weeks, which brings in their holiday premiums
    and clock changes. It is then scaled to the year's mean calls. Hours grow more slowly than
    calls, so the scale comes from a real plan for a week with that many. Hours are nearly linear in
    calls over a year's swing, so the mean week stands for them all.
    """

    calls: float = 1.0
    hours: float = 1.0

    def calls_in_year(self, week_calls: float) -> float:
        return week_calls * self.calls * _DAYS_IN_A_YEAR / 7

    def cost_of_year(self, plan: PlanResult, settings: Settings) -> float:
        cost, year = plan.figures.cost, replace(plan.week, days=7 * YEAR_WEEKS)
        shifts = _cost_over(plan.shifts, year, settings) / YEAR_WEEKS * self.hours
        mean_week = shifts + cost.vehicles + cost.attentions * self.calls
        return round(mean_week * _DAYS_IN_A_YEAR / 7, 2)


def scenario_figures(
    name: str,
    plan: PlanResult,
    settings: Settings,
    year: YearScale,
    current_los: float | None,
    notices: Sequence[Notice],
) -> ScenarioFigures:
    """Sum up one scenario's plan."""
    figures, classes = plan.figures, {}
    for pool, its in figures.pools.items():
        for priority, group in its.priorities.items():
            parts = (
                pool if len(figures.pools) > 1 else "",
                "" if priority == ALL_CALLS else priority,
            )
            classes[", ".join(filter(None, parts))] = group.expected_los
    return ScenarioFigures(
        name=name,
        status=figures.status,
        unit_hours=figures.unit_hours,
        cost=figures.cost.total,
        expected_los=figures.expected_los,
        vehicles=figures.peak_ambulances,
        people=sum((figures.headcount or {}).values()),
        calls_expected=figures.calls_expected or 0,
        year_cost=year.cost_of_year(plan, settings),
        current_los=current_los,
        promise=_promises(figures.pools),
        priorities=classes if len(classes) > 1 else {},
        chains=plan_chains(plan),
        notices=tuple(notices),
    )


def curve_points(plans: Iterable[PlanResult]) -> tuple[CurvePoint, ...]:
    """Return cost against service. A roster that several targets take stands for the highest."""
    by_target = sorted(map(_curve_point, plans), key=lambda point: point.target)
    return tuple({(point.cost, point.expected_los): point for point in by_target}.values())


def _curve_point(plan: PlanResult) -> CurvePoint:
    figures = plan.figures
    groups = [group for pool in figures.pools.values() for group in pool.priorities.values()]
    weights = [group.calls_expected + SOME_CALLS for group in groups]
    return CurvePoint(
        target=round(np.average([group.target for group in groups], weights=weights), 6),
        status=figures.status,
        expected_los=figures.expected_los or 0,
        unit_hours=figures.unit_hours,
        cost=figures.cost.total,
    )


def _promises(pools: Mapping[str, PoolFigures]) -> str:
    """Return what the pools are promised, naming them unless all are promised the same."""
    whose: dict[str, list[str]] = {}
    for name, pool in pools.items():
        whose.setdefault(pool.promise or "", []).append(name)
    if len(whose) == 1:
        return next(iter(whose))
    return ". ".join(
        f"{'Pools' if len(names) > 1 else 'Pool'} {', '.join(names)}: {promise}"
        for promise, names in whose.items()
    )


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
