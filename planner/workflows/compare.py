"""The budget job: one reading of the log -> a plan for each scenario -> a table and a page."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import CallLog, hourly_demand
from planner.domain.notice import Severity, of_severity
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import doubts_of
from planner.forecast import weekly_calls
from planner.parallel import run_all
from planner.present.comparison_files import write_comparison
from planner.results.comparison import ComparisonFigures, CurvePoint, ScenarioFigures
from planner.results.figures import FORMAT_VERSION
from planner.results.plan import PlanResult
from planner.results.terms import labelled, measure_in_words, promises_in_words
from planner.roster.file import read_pattern
from planner.settings import Settings
from planner.settings.priority import ALL_CALLS
from planner.settings.scenario import BASE, ScenarioSettings
from planner.settings.service import ServiceSettings
from planner.workflows import scenarios as what_if
from planner.workflows.problem import PlanningProblem, build_problem
from planner.workflows.response import beside_the_log
from planner.workflows.today import Today
from planner.workflows.weekly import plan_shifts
from planner.workflows.year_cost import WEEKS, YearScale

# The odds of a late call at each point of the curve, over those of the target. Round a target of
# 90% they give about 80%, 86%, 93% and 95%.
_CURVE = (2.25, 1.5, 0.7, 0.47)
# Travel sets a limit to the share reached in time, near which a point costs a fortune. So under the
# response measure each step is this power of the above: about 2 and 4 points round 80%.
_RESPONSE_STEP = 1 / 3
_SOME_CALLS = 1e-12  # lets a week without calls be averaged
_SAME_CALLS = 0.01  # a year's mean this near the planned week's is not worth another plan


@dataclass(frozen=True)
class Comparison:
    """Scenarios side by side. It comes from `compare_scenarios`."""

    figures: ComparisonFigures = field(repr=False)
    byte_order_mark: bool = field(default=False, repr=False)

    @property
    def facts(self) -> dict[str, Any]:
        """The content of ``compare.json``."""
        return self.figures.as_json()

    def table(self) -> pd.DataFrame:
        """Return the rows of ``compare.csv``: one for each scenario, ``base`` first."""
        return self.figures.table()

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return self.figures.summary()

    def write(self, folder: str | Path) -> None:
        """Save ``compare.html``, ``compare.csv`` and ``compare.json`` in a folder."""
        write_comparison(self.figures, folder, self.byte_order_mark)


def compare_scenarios(
    paths: Sequence[str | Path],
    settings: Settings,
    first_day: dt.date | None = None,
    *,
    current: str | Path | None = None,
) -> Comparison:
    """Plan the settings and each of their scenarios, side by side.

    Parameters
    ----------
    paths
        Files, folders or patterns, as for `read_logs`. They are read once, and again only for a
        scenario that changes how they are read.
    settings
        With no ``[[scenario]]``, the usual ones are planned, and the curve of cost against service.
    first_day
        The first day of the week to plan. By default, the first Monday after the log ends.
    current
        The roster that the service runs today, to try in each scenario. By default the base plan's.

    Returns
    -------
    Comparison
        The figures of each plan, including those that fall short.

    Raises
    ------
    InputError
        If a file is unusable or a scenario is impossible.

    Examples
    --------
    >>> import pandas as pd, planner
    >>> hours = pd.date_range("2026-12-07", periods=4 * 168, freq="h")
    >>> pd.DataFrame({"start": hours, "calls": 4}).to_csv("counts.csv", index=False)
    >>> service = {"minutes": 50, "method": "stationary"}
    >>> busier = {"name": "twice the calls", "demand": 2}
    >>> settings = planner.settings_from({"service": service, "scenario": [busier]})
    >>> compare_scenarios(["counts.csv"], settings).table().vehicles.tolist()
    [7, 11]
    """
    pattern = read_pattern(current, settings) if current else None
    outlooks = what_if.Outlooks(paths, first_day)
    outlook = outlooks.outlook(settings)
    brief = build_problem(outlook, settings)
    if pattern:
        brief.for_pattern(pattern)  # so that a fault is reported before the search
    base = beside_the_log(_plan(brief), outlook.calls, brief.pools, brief.settings, brief.learnt)

    asked = settings.scenario or what_if.usual_scenarios(base.figures.peak_ambulances)
    scenarios = [ScenarioSettings(name=BASE), *asked]
    briefs = [brief, *(_brief(each, settings, outlooks, base) for each in asked)]
    has_curve = not settings.scenario and any(s.rule != "critical" for s in _services(brief))
    step = _RESPONSE_STEP if any(s.measure == "response" for s in _services(brief)) else 1
    curve = [what_if.with_late_calls(brief, factor**step) for factor in _CURVE if has_curve]
    year_calls = _year_over_week(outlooks.log(settings), brief.week, settings)
    is_other_level = abs(year_calls - 1) > _SAME_CALLS
    mean_week = [build_problem(outlook.scaled(year_calls), settings)] * is_other_level

    jobs = [(each,) for each in (*briefs[1:], *curve, *mean_week)]
    plans = [base, *run_all(_plan, jobs, len(jobs), "Plans made")]
    year_hours = plans[-1].figures.unit_hours / base.figures.unit_hours if is_other_level else 1
    year = YearScale(year_calls, year_hours)
    today = Today(brief, base, pattern)
    rows = [(*each, today, year) for each in zip(scenarios, briefs, plans, strict=False)]
    on_curve = [base, *plans[len(briefs) :][: len(curve)]] if curve else []
    # In a small fleet several targets take the same roster, which stands for the highest.
    by_target = sorted(map(_point, on_curve), key=lambda point: point.target)
    points = {(point.cost, point.expected_los): point for point in by_target}
    figures = ComparisonFigures(
        format_version=FORMAT_VERSION,
        week=base.figures.week,
        currency=base.figures.currency,
        measure=measure_in_words(*_services(brief)),
        current_roster=pattern.path.name if pattern else None,
        year_calls=round(year.calls_in_year(base.figures.calls_expected or 0)),
        scenarios=tuple(run_all(_figures, rows, len(rows), "Rosters tried")),
        curve=tuple(points.values()),
        notices=(
            *of_severity(base.notices, Severity.CAUTION, Severity.NOTE),
            *outlook.warnings,
            *(pattern.notes if pattern else ()),
        ),
    )
    return Comparison(figures, settings.csv_byte_order_mark)


@contextmanager
def _in_scenario(scenario: ScenarioSettings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f'Scenario "{scenario.name}": {error}') from None


def _brief(
    scenario: ScenarioSettings, general: Settings, outlooks: what_if.Outlooks, base: PlanResult
) -> PlanningProblem:
    with _in_scenario(scenario):
        settings = general.under(scenario)
        if fewer := scenario.fewer_vehicles:
            settings = what_if.with_fewer_vehicles(settings, fewer, base.figures.peak_ambulances)
        return what_if.brief_for(scenario, outlooks.outlook(settings), settings)


def _plan(brief: PlanningProblem) -> PlanResult:
    return plan_shifts(brief, explain=False)


def _services(brief: PlanningProblem) -> list[ServiceSettings]:
    return [brief.settings.for_pool(pool).service for pool in brief.pools]


def _year_over_week(log: CallLog, week: Week, settings: Settings) -> float:
    """Return the calls of the coming year's mean week over those of the planned one."""
    by_pool = weekly_calls(hourly_demand(log.before(week.start)), week, settings, WEEKS)
    weekly = np.sum(list(by_pool.values()), axis=0)
    return float(weekly.mean() / weekly[0]) if weekly[0] else 1.0


def _point(plan: PlanResult) -> CurvePoint:
    figures = plan.figures
    groups = [group for pool in figures.pools.values() for group in pool.priorities.values()]
    weights = [group.calls_expected + _SOME_CALLS for group in groups]
    return CurvePoint(
        target=round(np.average([group.target for group in groups], weights=weights), 6),
        status=figures.status,
        expected_los=figures.expected_los or 0,
        unit_hours=figures.unit_hours,
        cost=figures.cost.total,
    )


def _figures(
    scenario: ScenarioSettings,
    brief: PlanningProblem,
    plan: PlanResult,
    today: Today,
    year: YearScale,
) -> ScenarioFigures:
    figures, settings = plan.figures, brief.settings
    current_los, notes = today.service_in(brief, plan)
    if scenario.name != BASE and what_if.changes_nothing(scenario, brief, today.brief):
        notes.append(
            "It changes nothing that the shifts depend on. A priority's or a pool's own keys "
            "come before the general ones."
        )
    doubts = [text for text in doubts_of(brief.learnt) if text not in doubts_of(today.brief.learnt)]
    promises = {pool: [promises_in_words(settings.for_pool(pool))] for pool in brief.pools}
    classes = {
        ", ".join(
            [pool] * (len(brief.pools) > 1) + [name] * (name != ALL_CALLS)
        ): group.expected_los
        for pool, own in figures.pools.items()
        for name, group in own.priorities.items()
    }
    return ScenarioFigures(
        name=scenario.name,
        status=figures.status,
        unit_hours=figures.unit_hours,
        cost=figures.cost.total,
        expected_los=figures.expected_los,
        vehicles=figures.peak_ambulances,
        people=sum((figures.headcount or {}).values()),
        calls_expected=figures.calls_expected or 0,
        year_cost=year.cost_of_year(plan, settings),
        current_los=current_los,
        promise=". ".join(labelled(promises)),
        priorities=classes if len(classes) > 1 else {},
        notices=(
            *doubts,
            *of_severity(figures.notices, Severity.SHORTFALL, Severity.DOUBT, Severity.ALERT),
            *notes,
        ),
    )
