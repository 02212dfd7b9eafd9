"""The last step of every plan: what is left of its service if a seat is open."""

from dataclasses import replace
from pathlib import Path

from planner.domain.shifts import unit_hours
from planner.results.figures import PlanFigures, Running
from planner.results.plan import PlanResult
from planner.settings import Settings
from planner.settings.priority import PrioritySettings
from planner.settings.whole import PoolSettings
from planner.workflows.outlook import load_forecast
from planner.workflows.plan import Plan
from planner.workflows.problem import PlanningProblem, build_problem


def finished(
    plan: PlanResult,
    settings: Settings,
    *,
    brief: PlanningProblem | None = None,
    home: Path | None = None,
) -> Plan:
    """Return the public plan, with the service of the shifts that can run.

    Parameters
    ----------
    brief, home
        What a new plan was made for, or else the folder that a stored one was read from.
    """
    if plan.crews and plan.crews.open_seats and plan.figures.expected_los is not None:
        if brief is None and home and plan.forecast is not None:
            planned = _as_planned(plan.figures, settings)
            brief = build_problem(load_forecast(home / "forecast.csv", planned), planned)
        shifts = plan.crews.running(plan.shifts)
        carried = None if plan.figures.repeats else plan.carried
        judged = brief.judge(shifts, plan.figures, carried) if brief else None
        running = Running(
            shifts=len(shifts),
            unit_hours=unit_hours(shifts),
            expected_los=judged.expected_los if judged else None,
            pools=judged.los if judged else {},
        )
        plan = replace(plan, running=running)
    return Plan(plan, settings.csv_byte_order_mark)


def _as_planned(figures: PlanFigures, settings: Settings) -> Settings:
    """Return the settings with a stored plan's own targets, which crewing does not need given."""
    pools = []
    for name, pool in figures.pools.items():
        given = {each.name: each for each in settings.for_pool(name).priority}
        priority = tuple(
            given.get(each, PrioritySettings(name=each)).model_copy(
                update={"target": its.target, "within_minutes": its.within_minutes}
            )
            for each, its in pool.priorities.items()
            if len(pool.priorities) > 1
        )
        own = PoolSettings(name=name, fleet=settings.for_pool(name).fleet)
        pools.append(own.model_copy(update={"service": pool.service, "priority": priority}))
    return settings.model_copy(update={"pool": tuple(pools)})
