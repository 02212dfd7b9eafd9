"""How a roster did on the calls of a log: the figures and their summary."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from planner.results.figures import Cost, Figures, IfKnown
from planner.wording import LOS_MEANS, bulleted, counted, figure, money, percent


class Delivered(Figures):
    """The service that some jobs got. The mean wait leaves out those never reached."""

    jobs: int
    los: IfKnown
    mean_wait_minutes: IfKnown
    overtime_hours: float


class Judged(Delivered):
    """The same beside its target."""

    target: IfKnown
    within_minutes: float


class HourDelivered(Figures):
    """One hour of the week, over all the weeks."""

    pool: str
    day: str
    hour: int
    jobs: int
    los: float


class EvaluationFigures(Delivered):
    """What ``planner evaluate --json`` prints. Hours and money are those of one week."""

    file: str
    first: dt.date
    last: dt.date
    unit_hours: float
    cost: Cost
    currency: str
    peak_ambulances: int
    overtime_hours_per_week: float
    own_week: Delivered | None
    weakest_hours: tuple[HourDelivered, ...]
    pools: dict[str, Judged]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Evaluation:
    """How a roster did on the calls of a log. It comes from `evaluate_roster`.

    Attributes
    ----------
    hours
        ``pool, day, hour, jobs, los`` for each hour of the week that had a job.
    """

    figures: EvaluationFigures
    hours: pd.DataFrame = field(repr=False)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """What ``planner evaluate --json`` prints."""
        return self.figures.as_json()

    def summary(self) -> str:
        """Return a few lines for a manager."""
        figures, pools = self.figures, self.figures.pools
        rows = [
            ("Unit-hours", f"{figure(figures.unit_hours)} a week"),
            ("Cost of shifts", f"{money(figures.cost.shifts, figures.currency)} a week"),
            ("Peak ambulances", str(figures.peak_ambulances)),
        ]
        for name, pool in pools.items():
            label = f"{name}: " if len(pools) > 1 else ""
            rows.append(("Service level", label + _beside_target(pool)))
        rows.append(("", f"({LOS_MEANS})"))
        if figures.own_week:
            rows.append(("Its own week", _share_of_jobs(figures.own_week)))
        if figures.mean_wait_minutes is not None:
            rows.append(("Mean wait", f"{figures.mean_wait_minutes:.1f} min"))
        rows.append(("Overtime", f"{figures.overtime_hours_per_week:,.1f} unit-hours a week"))
        for place, hour in enumerate(figures.weakest_hours):
            label = f"{hour.pool}, " if len(pools) > 1 else ""
            told = f"{label}{hour.day} {hour.hour:02}:00: {_share_of_jobs(hour)}"
            rows.append(("" if place else "Weakest hours", told))
        head = (
            f"{figures.file} on {counted(figures.jobs, 'job')}, {figures.first} to {figures.last}"
        )
        lines = [head, *(f"  {label:<16}{text}" for label, text in rows)]
        return "\n".join(lines + bulleted("Warnings:", figures.warnings))


def _beside_target(judged: Judged) -> str:
    reached = f"{percent(judged.los or 0)} within {figure(judged.within_minutes)} min"
    return (
        reached if judged.target is None else f"{reached}; the target is {percent(judged.target)}"
    )


def _share_of_jobs(some: Delivered | HourDelivered) -> str:
    return f"{percent(some.los or 0)} of {counted(some.jobs, 'job')}"
