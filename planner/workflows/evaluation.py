"""How any roster does on the calls of a log."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from planner.calls import CallLog
from planner.calls.unsplit import unsplit
from planner.errors import InputError
from planner.progress import Progress
from planner.replay.current import WEAKEST_HOURS, for_pools
from planner.replay.evaluation import played_jobs
from planner.replay.jobs import jobs_to_replay
from planner.results.evaluation import Delivered, Evaluation, EvaluationFigures, Judged
from planner.results.figures import Cost
from planner.roster.file import read_pattern
from planner.roster.horizon import Horizon
from planner.roster.shifts import UnitShift, costs, unit_hours
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.fields import DAY_NAMES
from planner.settings.service import ServiceSettings
from planner.timeline import Week
from planner.wording import counted


def evaluate_roster(
    shifts: str | Path, log: CallLog, settings: Settings, *, weeks: int | None = None
) -> Evaluation:
    r"""Replay the log's calls against a roster that repeats every week.

    Parameters
    ----------
    shifts
        A table of shifts: a plan's ``shifts.csv`` or ``roster.csv``, or a weekly pattern.
    log
        The calls, from `read_logs` with the same settings.
    settings
        The targets, the prices and the shift types.
    weeks
        Keep to the log's last so many weeks. By default the whole log is replayed.

    Returns
    -------
    Evaluation
        The service that the calls got, the roster's cost and its weakest hours.

    Raises
    ------
    InputError
        If the table is unusable, or neither the log nor the settings say how long jobs take.

    Examples
    --------
    One ambulance by day, and two calls at once that take an hour each:

    >>> import pathlib, tempfile, planner
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> calls = [f"{n},2027-01-{4 + n // 2:02} 10:0{n % 2}" for n in range(14)]
    >>> _ = (folder / "calls.csv").write_text("\n".join(["id,call_time", *calls]))
    >>> _ = (folder / "today.csv").write_text("day,start,hours\ndaily,07:00,12")
    >>> settings = planner.settings_from({"service": {"minutes": 60, "minutes_cv": 0.1}})
    >>> log = planner.read_logs([folder / "calls.csv"], settings)
    >>> facts = planner.evaluate_roster(folder / "today.csv", log, settings).facts
    >>> facts["unit_hours"], facts["los"]
    (84.0, 0.5)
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
    figures = EvaluationFigures(
        **dict(_delivered(played)),
        file=pattern.path.name,
        first=first,
        last=last,
        unit_hours=unit_hours(typical),
        cost=Cost(**costs(typical, played.attention.sum() / logged_weeks)),
        currency=settings.cost.currency,
        peak_ambulances=Horizon(priced).peak_vehicles(typical),
        overtime_hours_per_week=round(played.overtime.sum() / 60 / logged_weeks, 2),
        own_week=_delivered(in_own) if pattern.own_week and len(in_own) else None,
        weakest_hours=_weakest(hours).round(6).to_dict("records"),
        pools={
            pool: _judged(rows, settings.for_pool(pool).service)
            for pool, rows in played.groupby("pool", sort=False)
        },
        warnings=(*log.warnings, *pattern.notes, *notes),
    )
    return Evaluation(figures, hours)


def _delivered(played: pd.DataFrame) -> Delivered:
    return Delivered(
        jobs=len(played),
        los=round(played.los.mean(), 6),
        mean_wait_minutes=round(played.wait[np.isfinite(played.wait)].mean(), 4),
        overtime_hours=round(played.overtime.sum() / 60, 2),
    )


def _judged(played: pd.DataFrame, service: ServiceSettings) -> Judged:
    delivered = dict(_delivered(played))
    return Judged(**delivered, target=service.target, within_minutes=service.within_minutes)


def _weakest(hours: pd.DataFrame) -> pd.DataFrame:
    """Return the hours with the lowest service, where a few unlucky jobs count for little."""
    steadied = (hours.jobs * (1 - hours.los) / (hours.jobs + 5))[hours.los < 1]
    return hours.loc[steadied.nlargest(WEAKEST_HOURS).index]
