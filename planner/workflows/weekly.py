"""The second half of the weekly job: forecast -> requirements -> shifts -> crews."""

from dataclasses import replace
from pathlib import Path

from planner.crew import read_staff
from planner.domain.shifts import unit_hours
from planner.errors import InputError
from planner.results.assemble import current_figures, roster_plan
from planner.results.plan import PlanResult
from planner.roster.file import read_pattern
from planner.roster.fleet import cover_fleet, roster_fleet
from planner.roster.pattern import Pattern
from planner.roster.requirements import read_requirements
from planner.settings import Settings
from planner.workflows.crewing import with_crews
from planner.workflows.finishing import finished
from planner.workflows.outlook import Outlook
from planner.workflows.plan import Plan
from planner.workflows.previous import Previous, read_previous
from planner.workflows.problem import PlanningProblem, build_problem
from planner.workflows.response import base_at_stations, beside_the_log, with_response
from planner.workflows.staffing import StaffGoal, plan_for_staff

PathLike = str | Path


def plan_week(
    outlook: Outlook,
    settings: Settings,
    *,
    previous: PathLike | None = None,
    staff: PathLike | None = None,
    current: PathLike | None = None,
    base: PathLike | None = None,
    rota: PathLike | None = None,
) -> Plan:
    """Find the cheapest roster that gives the service asked for.

    Parameters
    ----------
    outlook
        The forecast. One of several weeks gives a season: a weekly pattern, and dated extra shifts.
    settings
        The service's settings.
    previous
        The plan folder that holds the week before. Its last shifts run into this plan, and its
        shifts and crews are kept unless a change pays. Without it the week repeats.
    staff
        A staff table, to put people in the seats.
    current
        The roster that the service runs today, to show beside the new one.
    base
        Standing shifts, such as a season's ``pattern.csv``. All are kept, and only what the outlook
        needs is added. If it is a plan's folder with crews, they are changed as little as possible.
    rota
        A ``rota.csv``, whose lines the ``staff`` work.

    Returns
    -------
    Plan
        The best plan found, even if it falls short: see `Plan.is_feasible`.

    Raises
    ------
    InputError
        If a file is unusable, or does not fit the outlook or the settings.

    Examples
    --------
    >>> import pandas as pd, planner
    >>> hours = pd.date_range("2027-01-04", periods=168, freq="h")
    >>> pd.DataFrame({"start": hours, "calls": 4}).to_csv("rates.csv", index=False)
    >>> settings = planner.settings_from({"service": {"minutes": 50, "method": "stationary"}})
    >>> plan = planner.plan_week(planner.load_forecast("rates.csv", settings), settings)
    >>> plan.is_feasible(), plan.facts["peak_ambulances"]
    (True, 7)
    """
    if rota and not staff:
        raise InputError("--rota puts people on its lines, so it needs a staff table. Add --staff.")
    brief = build_problem(outlook, settings)
    folder, base, rota = (Path(path) if path else None for path in (previous, base, rota))
    people = read_staff(staff, settings) if staff else None
    today = read_pattern(current, settings) if current else None
    standing = read_pattern(base, settings) if base else None
    if standing:
        standing = base_at_stations(standing, brief.pools, brief.settings, brief.learnt)
    if today:
        brief.for_pattern(today)  # so that a fault is reported before the search
    before = read_previous(folder, brief.week, brief.pools, settings) if folder else None

    def plan_with(goal: StaffGoal) -> PlanResult:
        plan = plan_shifts(brief, before, standing, goal)
        if people is None:
            return plan
        return with_crews(
            plan, plan.shifts, people, settings, previous=folder, rota=rota, base=base
        )

    plan = _with_log(plan_for_staff(plan_with, people, settings, brief.week), outlook, brief)
    if any(t.holds_current for p in brief.pools for t in settings.for_pool(p).classes.values()):
        plan = plan.with_figures(holds_current=True)
    if today:
        plan = _beside_current(plan, today, brief)
    return finished(plan, settings, brief=brief)


def cover_requirements(path: PathLike, settings: Settings) -> Plan:
    """Find the cheapest shifts that give a stated number of ambulances in each hour.

    Parameters
    ----------
    path
        A table of ``start, ambulances`` for each hour of 1 to 35 days, which is taken to repeat.
    settings
        The service's settings, for the shifts allowed, their prices and any limits.

    Returns
    -------
    Plan
        A plan that says nothing of service, as no calls were forecast.

    Raises
    ------
    InputError
        If a cell is unusable or an hour is missing.

    Examples
    --------
    >>> import pandas as pd, planner
    >>> hours = pd.date_range("2027-01-04", periods=24, freq="h")
    >>> pd.DataFrame({"start": hours, "ambulances": 2}).to_csv("needs.csv", index=False)
    >>> planner.cover_requirements("needs.csv", planner.settings_from({})).facts["unit_hours"]
    48.0
    """
    needed = read_requirements(path, settings)
    roster = cover_fleet(needed.week, needed.ambulances, settings)
    return finished(roster_plan(roster, {}, settings, needed.notes), settings)


def plan_shifts(
    brief: PlanningProblem,
    before: Previous | None = None,
    base: Pattern | None = None,
    goal: StaffGoal | None = None,
    *,
    explain: bool = True,
) -> PlanResult:
    """Plan the shifts alone.

    Without ``explain`` no gap is proven, no point of service is priced, pools are not compared with
    one fleet, and no other process is started.
    """
    roster = roster_fleet(
        brief.pools,
        brief.settings,
        before.carried if before else None,
        whole=brief.whole if explain else None,
        explain=explain,
        models=brief.models,
        last_week=before.shifts if before else (),
        base=base,
        **vars(goal or StaffGoal()),
    )
    warnings = (*(before.warnings if before else ()), *(base.notes if base else ()))
    plan = roster_plan(roster, brief.pools, brief.settings, warnings)
    plan = with_response(plan, roster, brief.learnt)
    if base or brief.week.days > 7:
        plan = plan.with_figures(extra_unit_hours=unit_hours(roster.extras))
    last = before.figures if before else None
    kept = None if roster.kept is None else round(roster.kept, 4)
    last = last and last.model_copy(update={"shifts_kept": kept})
    return plan.with_figures(previous=last, current=None)


def _with_log(plan: PlanResult, outlook: Outlook, brief: PlanningProblem) -> PlanResult:
    learnt = {**outlook.stored, **brief.learnt}
    plan = beside_the_log(plan, outlook.calls, brief.pools, brief.settings, learnt)
    plan = replace(plan, history=outlook.history)
    return plan.with_figures(log=outlook.log).with_warnings(outlook.warnings)


def _beside_current(plan: PlanResult, today: Pattern, brief: PlanningProblem) -> PlanResult:
    judged = brief.judge_pattern(today)
    figures = current_figures(today.path.name, judged, brief.week)
    plan = replace(plan, current=judged.hours)
    return plan.with_figures(current=figures).with_warnings(today.notes)
