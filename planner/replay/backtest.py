"""Past weeks for a backtest: what was known before each, and how a plan did on what came."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import CallLog, Demand, hourly_demand
from planner.errors import InputError
from planner.forecast import (
    Forecast,
    interval_coverage,
    poisson_deviance,
    weekly_mean,
)
from planner.replay.jobs import Jobs, in_time, minutes_of
from planner.roster.pool import PoolRoster
from planner.roster.shifts import UnitShift
from planner.settings import Settings
from planner.timeline import Week
from planner.wording import counted

DEFAULT_WEEKS = 12
_HISTORY = 13 * 24  # hours: a fortnight, less a partial first day
_LEAST_SHOWN = 0.9  # the share of its hours that the log must show for a week to be scored


@dataclass(frozen=True)
class Case:
    """One past week: what was known before it, and the hours and jobs that came."""

    week: Week
    known: Mapping[str, Demand]
    came: Mapping[str, pd.Series]
    jobs: Mapping[str, Jobs]


def past_weeks(log: CallLog, weeks: int | None) -> tuple[list[Week], list[str]]:
    """Return the last Monday-to-Sunday weeks that the log shows, with a fortnight before them."""
    if weeks is not None and weeks < 1:
        raise InputError(f"--weeks is {weeks}; give 1 or more.")
    shown = pd.Series(log.coverage.observed, log.coverage.hours)
    chosen: list[Week] = []
    week, gappy = Week.after(log.last, log.zone).shifted(-1), []
    while (
        len(chosen) < (weeks or DEFAULT_WEEKS) and shown[shown.index < week.start].sum() >= _HISTORY
    ):
        if shown.reindex(week.hour_starts(), fill_value=False).mean() >= _LEAST_SHOWN:
            chosen.insert(0, week)
        elif chosen:
            gappy.append(str(week.first_day))
        week = week.shifted(-1)
    if not chosen:
        raise InputError(
            f"The log runs from {log.first.date()} to {log.last.date()}. A backtest needs a whole "
            "week from Monday to Sunday, with two weeks of calls before it; give a longer log."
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
            hourly_demand(log.before(week.start)),
            {pool: d.hours["jobs"].reindex(week.hour_starts()) for pool, d in demands.items()},
            {pool: own.part(own.between(week.at(-1, 0), week.end)) for pool, own in jobs.items()},
        )


def delivered(roster: PoolRoster, case: Case, settings: Settings) -> pd.DataFrame:
    """Replay a week against its roster, which repeats; return each hour's jobs and how they did."""
    week, jobs = case.week, case.jobs[roster.pool]
    length = week.end - week.start
    result = jobs.against(
        _moved(shift, lap * length) for lap in (-1, 0, 1) for shift in roster.shifts
    )
    rows = jobs.between(week.start, week.end)
    hour = ((jobs.arrivals[rows] - minutes_of(week.start)) // 60).astype(int)
    within = settings.for_pool(roster.pool).service.within_minutes
    sums = {
        "jobs": None,
        "in_time": in_time(result.wait_minutes[rows], within),
        "overtime_hours": result.overtime_minutes[rows] / 60,
    }
    return pd.DataFrame({key: np.bincount(hour, each, week.hours) for key, each in sums.items()})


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
