"""Past weeks for a backtest: what was known before each, and how a plan did on what came."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from planner.assess.replayed import Yardstick, played_jobs
from planner.calls import CallLog, Demand, hourly_demand
from planner.domain.shifts import UnitShift
from planner.domain.timeline import HOUR, Week
from planner.errors import InputError
from planner.forecast import (
    Forecast,
    interval_coverage,
    poisson_deviance,
    weekly_mean,
)
from planner.roster.groups import over_calls
from planner.roster.pool import PoolRoster
from planner.simulation.replay_jobs import Jobs
from planner.wording import counted

DEFAULT_WEEKS = 12
_HISTORY = 13 * 24  # hours: a fortnight, less a partial first day
_LEAST_SHOWN = 0.9  # the share of its hours that the log must show for a week to be scored


@dataclass(frozen=True)
class Case:
    """One past week: what was known before it, and the hours and jobs that came."""

    week: Week
    past: CallLog
    came: Mapping[str, pd.Series]
    jobs: Mapping[str, Jobs]

    @cached_property
    def known(self) -> dict[str, Demand]:
        return hourly_demand(self.past)


@dataclass(frozen=True)
class Scored:
    """How one pool's roster did in one week: in all, in each hour and for each class."""

    jobs: int
    totals: dict[str, Any]
    hours: pd.DataFrame
    classes: pd.DataFrame


def past_weeks(log: CallLog, weeks: int | None, notice: int = 0) -> tuple[list[Week], list[str]]:
    """Return the last Monday-to-Sunday weeks that the log shows, with a fortnight before them.

    That fortnight must end ``notice`` weeks before the first of them.
    """
    if weeks is not None and weeks < 1:
        raise InputError(f"--weeks is {weeks}; give 1 or more.")
    shown = pd.Series(log.coverage.observed, log.coverage.hours)
    chosen: list[Week] = []
    week, gappy = Week.after(log.last, log.zone).shifted(-1), []
    while (
        len(chosen) < (weeks or DEFAULT_WEEKS)
        and shown[shown.index < week.shifted(-notice).start].sum() >= _HISTORY
    ):
        if shown.reindex(week.hour_starts(), fill_value=False).mean() >= _LEAST_SHOWN:
            chosen.insert(0, week)
        elif chosen:
            gappy.append(str(week.first_day))
        week = week.shifted(-1)
    if not chosen:
        more = f" and {notice} more for the notice" if notice else ""
        raise InputError(
            f"The log runs from {log.first.date()} to {log.last.date()}. A backtest needs a whole "
            f"week from Monday to Sunday, with two weeks of calls before it{more}; give a "
            "longer log."
        )
    warnings = [f"Weeks left out for gaps in the log: {', '.join(gappy[::-1])}."] * bool(gappy)
    if weeks and len(chosen) < weeks:
        warnings.append(
            f"The log is long enough for only {counted(len(chosen), 'week')} of the {weeks} asked."
        )
    return chosen, warnings


def cases(log: CallLog, jobs: Mapping[str, Jobs], weeks: list[Week]) -> Iterator[Case]:
    """Yield each week's case. The day before the week is replayed too, to fill the system."""
    demands = hourly_demand(log)
    for week in weeks:
        yield Case(
            week,
            log.before(week.start),
            {pool: d.hours["jobs"].reindex(week.hour_starts()) for pool, d in demands.items()},
            {pool: own.part(own.between(week.at(-1, 0), week.end)) for pool, own in jobs.items()},
        )


def delivered(
    shifts: Sequence[UnitShift],
    planned: Week,
    case: Case,
    pool: str,
    yardstick: Yardstick,
    reserves: Sequence[int] = (0,),
) -> pd.DataFrame:
    """Replay a week against shifts that repeat beyond their ``planned`` days; see `played_jobs`."""
    week, length = case.week, planned.end - planned.start
    laps = (_moved(shift, lap * length) for lap in (-1, 0, 1) for shift in shifts)
    near = [shift for shift in laps if week.at(-7, 0) <= shift.start < week.at(14, 0)]
    return played_jobs(case.jobs[pool], near, week, yardstick, reserves)


def score_roster(roster: PoolRoster, planned: Week, case: Case, yardstick: Yardstick) -> Scored:
    """Set what a roster delivered in one of its ``planned`` weeks beside its promise for it."""
    week, reserves = case.week, [each.reserve for each in roster.priorities]
    played = delivered(roster.shifts, planned, case, roster.pool, yardstick, reserves)
    shifts = [shift for shift in roster.shifts if week.start <= shift.start < week.end]
    # A roster that was sized for the wait until dispatch promised nothing of response times.
    is_promised = bool(yardstick.response) == (roster.priorities[0].terms.measure == "response")
    is_dynamic = roster.priorities[0].terms.method == "dynamic"  # steady state gives no chance
    first = planned.minute_of(week.start) // 60
    own_hours = slice(first, first + week.hours)
    calls = np.array([each.hourly_calls[own_hours] for each in roster.priorities])
    los = np.array([each.hourly_los[own_hours] for each in roster.priorities])
    totals = {
        "promised_los": over_calls(los, calls, 1.0) if is_promised else math.nan,
        "delivered_los": played.in_time.mean(),
        "unit_hours": sum(shift.hours for shift in shifts),
        "cost": sum(shift.cost for shift in shifts),
        "overtime_hours": played.overtime.sum() / 60,
        "short": bool(roster.shortfalls),
    }
    hours = played.groupby((played.time - week.start) // HOUR).in_time.agg(
        jobs="count", in_time="sum"
    )
    rows = []
    for rank, (name, service) in enumerate(yardstick.classes.items()):
        own, promised = played[played.priority == name], roster.priorities[rank]
        expected_los = over_calls(los[rank], calls[rank], 1.0)
        rows.append(
            {
                "pool": roster.pool,
                "week": str(week.first_day),
                "plan": "",
                "priority": name,
                "calls_expected": calls[rank].sum(),
                "jobs": own.in_time.count(),
                "target": service.target,
                "promised_los": expected_los if is_promised else math.nan,
                "promised_chance": promised.chance if is_promised and is_dynamic else math.nan,
                "delivered_los": own.in_time.mean(),
                "mean_minutes": own.minutes[np.isfinite(own.minutes)].mean(),
                "reserve": promised.reserve,
            }
        )
    return Scored(
        len(played), totals, hours.reindex(range(week.hours), fill_value=0), pd.DataFrame(rows)
    )


def forecast_scores(forecast: Forecast, case: Case) -> dict[str, Any]:
    """Score the forecast and the 20-week mean, whose interval is that of a Poisson count."""
    came = case.came[forecast.pool].to_numpy()
    mean = weekly_mean(case.known[forecast.pool], case.week)
    usual = replace(forecast, calls=mean, rate_cv=0 * mean, jobs_together=1.0)
    scores: dict[str, Any] = {"calls_expected": forecast.calls[: len(came)].sum()}
    for prefix, rival in (("", forecast), ("mean_20_weeks_", usual)):
        scores |= {
            f"{prefix}deviance": poisson_deviance(came, rival.calls),
            f"{prefix}absolute_error": np.nanmean(np.abs(came - rival.calls[: len(came)])),
            f"{prefix}coverage": interval_coverage(rival, came),
        }
    return scores


def _moved(shift: UnitShift, by: pd.Timedelta) -> UnitShift:
    off_road = tuple((start + by, end + by) for start, end in shift.off_road)
    return replace(shift, start=shift.start + by, end=shift.end + by, off_road=off_road)
