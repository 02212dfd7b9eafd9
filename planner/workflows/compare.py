"""The budget job: one reading of the log -> a plan for each scenario -> a table and a page."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import CallLog, hourly_demand, read_logs
from planner.domain.notice import Severity, caution, note, of_severity
from planner.forecast import weekly_calls
from planner.parallel import run_all
from planner.present.files import comparison_files
from planner.present.summary import comparison_summary
from planner.results.assemble import plan_result
from planner.results.comparison import (
    YEAR_WEEKS,
    ComparisonFigures,
    ScenarioFigures,
    YearScale,
    curve_points,
    scenario_figures,
)
from planner.results.figures import FORMAT_VERSION
from planner.results.outlook import Outlook
from planner.results.plan import PlanResult
from planner.results.terms import measure_in_words
from planner.roster.planning_problem import PlanningProblem
from planner.settings import Settings
from planner.settings.scenario import BASE, ScenarioSettings
from planner.store.folder import publish
from planner.store.plans import StoredRoster, read_roster
from planner.workflows.plan import plan_shifts
from planner.workflows.problem import build_problem
from planner.workflows.scenarios import (
    BaseCase,
    LogStudy,
    changes_nothing,
    scenario_problem,
    usual_scenarios,
    with_late_calls,
)

# The odds of a late call at each point of the curve, over those of the target. Round a target of
# 90% they give about 80%, 86%, 93% and 95%.
_CURVE = (2.25, 1.5, 0.7, 0.47)
# Travel sets a limit to the share reached in time, near which a point costs a fortune. So under the
# response measure each step is this power of the above: about 2 and 4 points round 80%.
_RESPONSE_STEP = 1 / 3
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
        return comparison_summary(self.figures)

    def write(self, folder: str | Path) -> None:
        """Save ``compare.html``, ``compare.csv`` and ``compare.json`` in a folder."""
        publish(folder, comparison_files(self.figures, self.byte_order_mark))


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
    today = read_roster(current, settings) if current else None
    figures = make_comparison(partial(read_logs, paths), settings, first_day, current=today)
    return Comparison(figures, settings.csv_byte_order_mark)


def make_comparison(
    read: Callable[[Settings], CallLog],
    settings: Settings,
    first_day: dt.date | None = None,
    *,
    current: StoredRoster | None = None,
) -> ComparisonFigures:
    """Do `compare_scenarios`' work, on values. ``read`` gives the calls under some settings."""
    study = LogStudy(read, first_day)
    outlook = study.outlook(settings)
    problem = build_problem(outlook, settings, study.fitted(settings, explain=True))
    if current:
        problem.for_pattern(current.pattern)  # so that a fault is reported before the search
    base = _plan(problem, outlook)

    in_use, services = base.figures.peak_ambulances, base.figures.terms
    asked = settings.scenario or usual_scenarios(in_use)
    problems = [scenario_problem(each, settings, study, in_use) for each in asked]
    curve = []
    if not settings.scenario and any(each.rule != "critical" for each in services):
        step = _RESPONSE_STEP if any(each.measure == "response" for each in services) else 1
        curve = [with_late_calls(study.problem(settings), factor**step) for factor in _CURVE]
    year_calls = _year_over_week(outlook, settings)
    mean_week = [study.problem(settings, year_calls)] if abs(year_calls - 1) > _SAME_CALLS else []

    jobs = [(each,) for each in (*problems, *curve, *mean_week)]
    plans = run_all(_plan, jobs, len(jobs), "Plans made")
    year_hours = plans.pop().figures.unit_hours / base.figures.unit_hours if mean_week else 1
    year, base_case = YearScale(year_calls, year_hours), BaseCase(problem, base, current)
    cases = [
        (ScenarioSettings(name=BASE), problem, base),
        *zip(asked, problems, plans, strict=False),
    ]
    rows = [(*case, base_case, year) for case in cases]
    return ComparisonFigures(
        format_version=FORMAT_VERSION,
        week=base.figures.week,
        currency=base.figures.currency,
        measure=measure_in_words(*services),
        current_roster=current.pattern.path.name if current else None,
        year_calls=round(year.calls_in_year(base.figures.calls_expected or 0)),
        scenarios=tuple(run_all(_try_scenario, rows, len(rows), "Rosters tried")),
        curve=curve_points([base, *plans[len(problems) :]]) if curve else (),
        notices=(
            *of_severity(base.notices, Severity.CAUTION, Severity.NOTE),
            *outlook.notices,
            *(current.pattern.notices if current else ()),
        ),
    )


def _plan(problem: PlanningProblem, outlook: Outlook | None = None) -> PlanResult:
    return plan_result(problem, plan_shifts(problem), outlook)


def _year_over_week(outlook: Outlook, settings: Settings) -> float:
    """Return the calls of the coming year's mean week over those of the planned one."""
    assert outlook.calls
    by_pool = weekly_calls(hourly_demand(outlook.calls), outlook.week, settings, YEAR_WEEKS)
    weekly = np.sum(list(by_pool.values()), axis=0)
    return float(weekly.mean() / weekly[0]) if weekly[0] else 1.0


def _try_scenario(
    scenario: ScenarioSettings,
    problem: PlanningProblem,
    plan: PlanResult,
    base: BaseCase,
    year: YearScale,
) -> ScenarioFigures:
    """Try today's roster in a scenario, and sum it up with its own grave notices."""
    notices = list(of_severity(plan.notices, Severity.SHORTFALL, Severity.DOUBT, Severity.ALERT))
    if scenario.name != BASE:
        known = of_severity(base.plan.notices, Severity.DOUBT)
        notices = [notice for notice in notices if notice not in known]
        if changes_nothing(scenario, problem, base.problem):
            notices.append(caution("scenario_changes_nothing"))
    if (current_los := base.service_in(problem, plan)) is None:
        notices.append(note("scenario_has_other_pools"))
    return scenario_figures(scenario.name, plan, problem.settings, year, current_los, notices)
