"""How any roster does on the calls of a log."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import CallLog
from planner.calls.unsplit import unsplit
from planner.errors import InputError
from planner.progress import Progress
from planner.replay.current import WEAKEST_HOURS, for_pools
from planner.replay.jobs import Jobs, in_time, jobs_to_replay
from planner.roster.file import read_pattern
from planner.roster.horizon import Horizon
from planner.roster.shifts import UnitShift, costs, unit_hours
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.fields import DAY_NAMES
from planner.timeline import Week
from planner.wording import LOS_MEANS, bulleted, counted, figure, money, percent


@dataclass(frozen=True)
class Evaluation:
    """``facts`` is what ``planner evaluate --json`` prints; ``hours`` is by hour of the week."""

    facts: dict[str, Any]
    hours: pd.DataFrame

    def summary(self) -> str:
        """Return a few lines for a manager."""
        facts, pools = self.facts, self.facts["pools"]
        rows = [
            ("Unit-hours", f"{figure(facts['unit_hours'])} a week"),
            ("Cost of shifts", f"{money(facts['cost']['shifts'], facts['currency'])} a week"),
            ("Peak ambulances", str(facts["peak_ambulances"])),
        ]
        for name, pool in pools.items():
            label = f"{name}: " if len(pools) > 1 else ""
            reached = f"{percent(pool['los'])} within {figure(pool['within_minutes'])} min"
            rows.append(
                ("Service level", f"{label}{reached}; the target is {percent(pool['target'])}")
            )
        rows.append(("", f"({LOS_MEANS})"))
        if own := facts["own_week"]:
            rows.append(("Its own week", f"{percent(own['los'])} of {counted(own['jobs'], 'job')}"))
        rows.append(("Mean wait", f"{facts['mean_wait_minutes']:.1f} min"))
        rows.append(("Overtime", f"{facts['overtime_hours_per_week']:,.1f} unit-hours a week"))
        for place, hour in enumerate(facts["weakest_hours"]):
            label = f"{hour['pool']}, " if len(pools) > 1 else ""
            told = f"{hour['day']} {hour['hour']:02}:00: {percent(hour['los'])}"
            rows.append(
                (
                    "" if place else "Weakest hours",
                    f"{label}{told} of {counted(hour['jobs'], 'job')}",
                )
            )
        jobs = counted(facts["jobs"], "job")
        head = f"{facts['file']} on {jobs}, {facts['first']} to {facts['last']}"
        lines = [head, *(f"  {label:<16}{text}" for label, text in rows)]
        return "\n".join(lines + bulleted("Warnings:", facts["warnings"]))


def evaluate_roster(
    shifts: str | Path, log: CallLog, settings: Settings, *, weeks: int | None = None
) -> Evaluation:
    """Replay the log's calls against a roster that repeats every week.

    ``weeks`` keeps to the log's last so many weeks.
    """
    if weeks is not None and weeks < 1:
        raise InputError(f"--weeks is {weeks}; give 1 or more.")
    pattern = for_pools(read_pattern(shifts, settings), log.pools)
    pools, notes = jobs_to_replay(
        unsplit(log) if pattern.pools == (WHOLE_FLEET,) else log, settings
    )
    last, first = log.last.date(), log.first.date()
    if weeks and 7 * weeks <= (last - first).days:
        first = last - dt.timedelta(days=7 * weeks - 1)
    span = Week(first, settings.timezone, (last - first).days + 1)
    own = pattern.own_week or Week(last - dt.timedelta(days=last.weekday()), settings.timezone)
    numbers = range((first - own.first_day).days // 7 - 1, (last - own.first_day).days // 7 + 2)
    progress = Progress("Laying out the roster")
    duties: list[UnitShift] = []
    for number in numbers:
        progress.update(f"week of {own.shifted(number).first_day}")
        duties += pattern.on(own.shifted(number), settings)
    played = pd.concat(
        played_jobs(pool, jobs, duties, span, settings) for pool, jobs in pools.items()
    )

    if never := int(np.isinf(played.wait).sum()):
        notes.append(
            f"{counted(never, 'job')} never got an ambulance; the mean wait leaves them out."
        )
    hours = played.groupby(["pool", "day", "hour"]).agg(jobs=("los", "size"), los=("los", "mean"))
    hours = hours.reset_index().assign(day=lambda h: [DAY_NAMES[day].title() for day in h.day])
    # A pattern without dates is priced for an ordinary week, with no holiday or clock change.
    priced = pattern.own_week or Week(own.first_day)
    typical = pattern.on(
        priced, settings if pattern.own_week else settings.model_copy(update={"holidays": None})
    )
    in_own = played[(played.time >= own.start) & (played.time < own.end)]
    logged_weeks = (
        log.coverage.observed[log.coverage.hours >= span.start].sum() / 168 or span.days / 7
    )
    facts = _scores(played) | {
        "file": pattern.path.name,
        "first": str(first),
        "last": str(last),
        "unit_hours": unit_hours(typical),
        "cost": costs(typical, played.attention.sum() / logged_weeks),
        "currency": settings.cost.currency,
        "peak_ambulances": Horizon(priced).peak_vehicles(typical),
        "overtime_hours_per_week": round(played.overtime.sum() / 60 / logged_weeks, 2),
        "own_week": _scores(in_own) if pattern.own_week and len(in_own) else None,
        "weakest_hours": _weakest(hours).round(6).to_dict("records"),
        "pools": {
            pool: _scores(rows)
            | settings.for_pool(pool).service.model_dump(include={"target", "within_minutes"})
            for pool, rows in played.groupby("pool", sort=False)
        },
        "warnings": [*log.warnings, *pattern.notes, *notes],
    }
    return Evaluation(facts, hours)


def played_jobs(
    pool: str, jobs: Jobs, shifts: Sequence[UnitShift], span: Week, settings: Settings
) -> pd.DataFrame:
    """Return a row for each of the pool's jobs in ``span``; the day before fills the system."""
    jobs, own = jobs.part(jobs.between(span.at(-1, 0), span.end)), settings.for_pool(pool)
    result = jobs.against(shift for shift in shifts if shift.pool == pool)
    rows = jobs.between(span.start, span.end)
    times = pd.to_datetime(
        np.round(jobs.arrivals[rows] * 60e3).astype(np.int64), unit="ms", utc=bool(span.zone)
    )
    times = times.tz_convert(span.zone) if span.zone else times
    return pd.DataFrame(
        {
            "pool": pool,
            "time": times,
            "day": times.day_of_week,
            "hour": times.hour,
            "wait": result.wait_minutes[rows],
            "los": in_time(result.wait_minutes[rows], own.service.within_minutes),
            "overtime": result.overtime_minutes[rows],
            "attention": own.cost.per_attention,
        }
    )


def _scores(played: pd.DataFrame) -> dict[str, Any]:
    return {
        "jobs": len(played),
        "los": round(played.los.mean(), 6),
        "mean_wait_minutes": round(played.wait[np.isfinite(played.wait)].mean(), 4),
        "overtime_hours": round(played.overtime.sum() / 60, 2),
    }


def _weakest(hours: pd.DataFrame) -> pd.DataFrame:
    """Return the hours with the lowest service, where a few unlucky jobs count for little."""
    steadied = (hours.jobs * (1 - hours.los) / (hours.jobs + 5))[hours.los < 1]
    return hours.loc[steadied.nlargest(WEAKEST_HOURS).index]
