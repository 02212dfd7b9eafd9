"""How any roster does on the calls of a log."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.assess.expected import WEAKEST_HOURS, for_pools
from planner.assess.replayed import Yardstick, played_jobs
from planner.calls import CallLog
from planner.calls.unsplit import unsplit
from planner.domain.horizon import Horizon
from planner.domain.run import Progress
from planner.domain.shifts import UnitShift, costs, unit_hours
from planner.domain.timeline import HOUR, Week
from planner.errors import InputError
from planner.fitting.fitted import (
    FittedModel,
    assumptions_of,
    doubts_of,
    fit_model,
    with_current_targets,
)
from planner.results.evaluation import (
    ClassDelivered,
    Delivered,
    Evaluation,
    EvaluationFigures,
    PoolDelivered,
)
from planner.results.figures import Cost
from planner.roster.file import read_pattern
from planner.roster.pattern import Pattern
from planner.roster.shift_types import JUDGED
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.fields import DAY_NAMES
from planner.settings.service import ServiceSettings
from planner.simulation.replay_jobs import jobs_to_replay, length_notes
from planner.wording import counted, percent
from planner.workflows.reserves import reserves_of

_DAYS_TO_LEARN = 56  # eight weeks show each station's area well enough
_BRIEF_GAP = 3  # hours; with no time zone set, the clocks skip one every year
_UNSEEN_HOURS = 6  # a log that ends with Sunday evening's last call still shows that week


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
    log = unsplit(log) if pattern.pools == (WHOLE_FLEET,) else log
    pools, notes = jobs_to_replay(log, settings)
    is_response = any(settings.for_pool(pool).service.measure == "response" for pool in pools)
    span, last = _span(log, weeks, is_response, notes), log.last.date()
    learnt = fit_model(log.before(span.start) if is_response else log, settings, pools)
    settings = with_current_targets(settings, learnt)
    notes += length_notes(pools, {pool: [span] for pool in pools}, settings)
    notes += [*assumptions_of(learnt), *_gaps(log, span), *unjudged_zones(settings, pools)]
    own = pattern.own_week or Week(last - dt.timedelta(days=last.weekday()), settings.timezone)
    duties, tables, reserves = _laid_out(pattern, own, span, settings), [], {}
    for pool, jobs in pools.items():
        terms = settings.for_pool(pool)
        reserves[pool] = reserves_of(pattern.path, pool, terms.priority, notes)
        own_shifts = [shift for shift in duties if shift.pool == pool]
        table = played_jobs(
            jobs, own_shifts, span, yardstick(terms, learnt.get(pool)), reserves[pool]
        )
        tables.append(table.assign(pool=pool, attention=terms.cost.per_attention))
    played = pd.concat(tables, ignore_index=True)
    if never := int(np.isinf(played.wait).sum()):
        notes.append(
            f"{counted(never, 'job')} never got an ambulance; the mean wait leaves them out."
        )
    own_week = _own_week(played, own, span, log, notes) if pattern.own_week else None

    # A pattern without dates is priced for an ordinary week, with no holiday or clock change. One
    # of several weeks differs from week to week, so it is priced for those that were replayed.
    priced = _whole_weeks(own, span) if pattern.weeks > 1 else pattern.own_week
    priced = priced or Week(own.first_day)
    prices = settings if pattern.own_week else settings.model_copy(update={"holidays": None})
    typical = pattern.on(priced, prices, JUDGED)
    logged_weeks = (
        log.coverage.observed[log.coverage.hours >= span.start].sum() / 168 or span.days / 7
    )
    weekly = (replace(shift, cost=shift.cost * 7 / priced.days) for shift in typical)
    hours = _by_hour_of_week(played)
    figures = EvaluationFigures(
        **dict(_delivered(played)),
        file=pattern.path.name,
        first=span.first_day,
        last=last,
        unit_hours=round(unit_hours(typical) * 7 / priced.days, 4),
        cost=Cost(**costs(weekly, played.attention.sum() / logged_weeks)),
        currency=settings.cost.currency,
        peak_ambulances=Horizon(priced).peak_vehicles(typical),
        overtime_hours_per_week=round(played.overtime.sum() / 60 / logged_weeks, 2),
        own_week=own_week,
        roster_weeks=pattern.weeks,
        weakest_hours=_weakest(hours).round(6).to_dict("records"),
        pools={
            pool: _judged(rows, settings.for_pool(pool), reserves[pool])
            for pool, rows in played.groupby("pool", sort=False)
        },
        warnings=tuple(
            dict.fromkeys([*doubts_of(learnt), *of_whole_log(log, span), *pattern.notes, *notes])
        ),
    )
    return Evaluation(figures, hours)


def yardstick(own: Settings, learnt: FittedModel | None) -> Yardstick:
    """Return what a pool's calls are judged by, given what was learnt from earlier ones."""
    if learnt is None or learnt.fitted is None:
        return Yardstick(own.classes)
    return Yardstick(own.classes, learnt.fitted, learnt.seen)


def unjudged_zones(settings: Settings, pools: Iterable[str]) -> list[str]:
    """Say so if the settings have targets that a replay does not check."""
    has_zones = any(settings.for_pool(pool).zone for pool in pools)
    return ["The replay judges each priority over the whole area, not each [[zone]]."] * has_zones


def of_whole_log(log: CallLog, span: Week) -> list[str]:
    """Return the warnings on how a log was read, marked if they count more than ``span``.

    Those on its gaps are about the forecast, and are left out.
    """
    label = "In the whole log: " * (span.start > log.first)
    return [*log.account.implausible, *(label + text for text in log.account.warnings)]


def _span(log: CallLog, weeks: int | None, is_response: bool, notes: list[str]) -> Week:
    """Return the days to replay. Response times need earlier days to be learnt from."""
    logged = (log.last.date() - log.first.date()).days + 1
    days = min(7 * weeks, logged) if weeks else logged
    if is_response and logged - days < min(_DAYS_TO_LEARN, logged // 2):
        days = logged - min(_DAYS_TO_LEARN, logged // 2)
        notes.append(
            f"The log's first {counted(logged - days, 'day')} served to learn response times, and "
            "were not replayed."
        )
    return Week(log.last.date() - dt.timedelta(days=days - 1), log.zone, days)


def _gaps(log: CallLog, span: Week) -> list[str]:
    """Say so if the log lacks hours of the days replayed, as the roster is not tried in those."""
    gaps = [gap for gap in log.coverage.gaps() if gap.kind == "gap" and gap.end > span.start]
    lacking = sum((gap.end - max(gap.start, span.start)) // HOUR for gap in gaps)
    if lacking <= _BRIEF_GAP:
        return []
    return [
        f"The log has no calls, or far too few, in {lacking:,} of the {span.hours:,} hours "
        f"replayed, the last before {gaps[-1].end:%Y-%m-%d %H:%M}. The roster is not tried in "
        "those. If an export is missing, add it."
    ]


def _whole_weeks(own: Week, span: Week) -> Week:
    """Return the weeks that hold ``span``, starting on the weekday of the roster's ``own``."""
    early = (span.first_day - own.first_day).days % 7
    return Week(span.day(-early), own.zone, 7 * math.ceil((early + span.days) / 7))


def _laid_out(pattern: Pattern, own: Week, span: Week, settings: Settings) -> list[UnitShift]:
    """Repeat the roster over ``span``, and a week to either side."""
    weeks = _whole_weeks(own, span)
    progress, shifts = Progress("Laying out the roster"), list[UnitShift]()
    for number in range(-1, weeks.days // 7 + 1):
        week = Week(weeks.day(7 * number), own.zone)
        progress.update(f"week of {week.first_day}")
        shifts += pattern.on(week, settings, JUDGED)
    return shifts


def _own_week(
    played: pd.DataFrame, own: Week, span: Week, log: CallLog, notes: list[str]
) -> Delivered | None:
    """Score the weeks that the roster's dates name, if all of them were replayed."""
    rows = played[(played.time >= own.start) & (played.time < own.end)]
    if rows.empty:
        return None
    hours = log.coverage.hours
    shown = log.coverage.observed[(hours >= max(own.start, span.start)) & (hours < own.end)].sum()
    if shown >= own.hours - _UNSEEN_HOURS * own.days / 7:
        return _delivered(rows)
    notes.append(
        f"Only {shown} of the {own.hours} hours for which the roster was made were replayed, too "
        f"few to judge it on them. In those, {percent(rows.in_time.mean())} of jobs were in time."
    )
    return None


def _delivered(played: pd.DataFrame) -> Delivered:
    return Delivered(
        jobs=len(played),
        los=round(played.in_time.mean(), 6),
        mean_minutes=round(played.minutes[np.isfinite(played.minutes)].mean(), 4),
        mean_wait_minutes=round(played.wait[np.isfinite(played.wait)].mean(), 4),
        overtime_hours=round(played.overtime.sum() / 60, 2),
    )


def _judged(played: pd.DataFrame, own: Settings, reserves: Sequence[int]) -> PoolDelivered:
    def beside(rows: pd.DataFrame, service: ServiceSettings) -> dict[str, Any]:
        asked = {"target": service.target, "within_minutes": service.within_minutes}
        return dict(_delivered(rows)) | asked

    classes = {
        name: ClassDelivered(
            **beside(played[played.priority == name], service),
            mean_minutes_limit=service.mean_minutes,
            reserve=reserve,
        )
        for (name, service), reserve in zip(own.classes.items(), reserves, strict=True)
    }
    return PoolDelivered(
        **beside(played, own.service),
        measure=own.service.measure,
        clock=own.service.clock,
        priorities=classes,
    )


def _by_hour_of_week(played: pd.DataFrame) -> pd.DataFrame:
    played = played.assign(day=played.time.dt.day_of_week, hour=played.time.dt.hour)
    hours = played.groupby(["pool", "day", "hour"]).in_time.agg(jobs="count", los="mean").dropna()
    return hours.reset_index().assign(day=lambda h: [DAY_NAMES[day].title() for day in h.day])


def _weakest(hours: pd.DataFrame) -> pd.DataFrame:
    """Return the hours with the lowest service, where a few unlucky jobs count for little."""
    steadied = (hours.jobs * (1 - hours.los) / (hours.jobs + 5))[hours.los < 1]
    return hours.loc[steadied.nlargest(WEAKEST_HOURS).index]
