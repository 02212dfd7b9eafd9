"""The past weeks of a backtest: what was known before each, and how a plan did on what came."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from planner.assess import LoggedCalls, assess
from planner.assess.model import ServiceModel
from planner.assess.performance import Outcomes, Performance
from planner.calls import CallLog, Demand, hourly_demand
from planner.domain.notice import Notice, caution, note
from planner.domain.shifts import Roster, UnitShift
from planner.domain.timeline import HOUR, MINUTES_A_DAY, Week, minute_of
from planner.errors import InputError
from planner.forecast import Forecast, interval_coverage, poisson_deviance, weekly_mean
from planner.response.records import records_to_replay
from planner.roster.pool import PoolRoster
from planner.settings import Settings

DEFAULT_WEEKS = 12
_HISTORY = 13 * 24  # hours: a fortnight, less a partial first day
_LEAST_SHOWN = 0.9  # the share of its hours that the log must show for a week to be scored


@dataclass(frozen=True)
class PastWeek:
    """A week, the log ``before`` it, and each pool's jobs that ``came`` by hour and its calls."""

    week: Week
    before: CallLog
    came: Mapping[str, pd.Series]
    calls: Mapping[str, LoggedCalls]

    @cached_property
    def known(self) -> dict[str, Demand]:
        """Each pool's demand before the week."""
        return hourly_demand(self.before)

    def replay(self, roster: Roster, planned: Week, pool: str, model: ServiceModel) -> Performance:
        """Play the week's calls against a roster that repeats beyond its ``planned`` days."""
        length = planned.end - planned.start
        laps = (_moved(shift, lap * length) for lap in (-1, 0, 1) for shift in roster.shifts)
        near = (s for s in laps if self.week.at(-7, 0) <= s.start < self.week.at(14, 0))
        return assess(replace(roster, shifts=tuple(near)), self.calls[pool], model)


@dataclass(frozen=True)
class WeekScores:
    """How one pool's roster did in one week: in all, in each hour and for each class."""

    jobs: int
    totals: dict[str, Any]
    hours: pd.DataFrame
    classes: pd.DataFrame


def choose_weeks(
    log: CallLog, weeks: int | None, notice: int = 0
) -> tuple[list[Week], list[Notice]]:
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
    notices = [note("weeks_with_gaps", weeks=gappy[::-1])] if gappy else []
    if weeks and len(chosen) < weeks:
        notices.append(caution("fewer_weeks_backtested", weeks=len(chosen), asked=weeks))
    return chosen, notices


def calls_by_week(
    log: CallLog, settings: Settings, weeks: Sequence[Week]
) -> dict[Week, dict[str, LoggedCalls]]:
    """Return each week's calls by pool. They keep the luck of a single replay."""
    calls: dict[Week, dict[str, LoggedCalls]] = {week: {} for week in weeks}
    for pool in log.pools:
        records = records_to_replay(log, settings, pool, span_of(weeks))
        for week in weeks:
            own = records.between(minute_of(week.start) - MINUTES_A_DAY, minute_of(week.end))
            calls[week][pool] = LoggedCalls(own, week, once=True)
    return calls


def past_weeks(log: CallLog, calls: Mapping[Week, Mapping[str, LoggedCalls]]) -> Iterator[PastWeek]:
    """Yield the weeks of `calls_by_week` one at a time, as each holds a copy of the log."""
    demands = hourly_demand(log)
    for week, own in calls.items():
        came = {
            pool: its.hours["jobs"].reindex(week.hour_starts()) for pool, its in demands.items()
        }
        yield PastWeek(week, log.before(week.start), came, own)


def span_of(weeks: Sequence[Week]) -> Week:
    """Return the days from the first of these weeks to the last."""
    return replace(weeks[0], days=(weeks[-1].first_day - weeks[0].first_day).days + 7)


def score_roster(
    roster: PoolRoster, planned: Week, past: PastWeek, model: ServiceModel
) -> WeekScores:
    """Set what a roster delivered in one of its ``planned`` weeks beside its promise for it."""
    assert roster.performance and roster.by_method
    week, reserves = past.week, roster.performance.roster.reserves
    replay = past.replay(Roster(roster.shifts, reserves), planned, roster.pool, model)
    assert replay.jobs is not None
    terms = roster.by_method.priorities[0].target.terms
    # A roster that was sized for the wait until dispatch promised nothing of response times.
    is_promised = bool(model.response) == (terms.measure == "response")
    has_chance = is_promised and terms.method == "dynamic"  # steady state gives none

    def in_week(expected: Outcomes) -> Outcomes:
        return expected.where(expected.rows["time"].between(week.start, week.end, inclusive="left"))

    def promised_los(expected: Outcomes) -> float:
        return np.nan_to_num(in_week(expected).los, nan=1) if is_promised else math.nan

    shifts = [shift for shift in roster.shifts if week.start <= shift.start < week.end]
    totals = {
        "promised_los": promised_los(roster.by_method.all_calls),
        "delivered_los": replay.all_calls.los,
        "unit_hours": sum(shift.hours for shift in shifts),
        "cost": sum(shift.cost for shift in shifts),
        "overtime_hours": replay.jobs["overtime"].sum() / 60,
        "short": roster.is_short,
    }
    calls = replay.all_calls.rows
    hours = calls.groupby((calls["time"] - week.start) // HOUR)["in_time"]
    by_hour = pd.DataFrame({"jobs": hours.count(), "in_time": hours.sum()})
    by_hour = by_hour.reindex(range(week.hours), fill_value=0)
    classes = [
        {
            "pool": roster.pool,
            "week": str(week.first_day),
            "plan": "",
            "priority": came.name,
            "calls_expected": in_week(expected).calls,
            "jobs": len(came.rows),
            "target": came.target.terms.target,
            "promised_los": promised_los(expected),
            "promised_chance": roster.performance.groups[rank].chance if has_chance else math.nan,
            "delivered_los": came.los,
            "mean_minutes": came.where(np.isfinite(came.rows["minutes"])).mean_minutes,
            "reserve": reserves[rank],
        }
        for rank, (came, expected) in enumerate(
            zip(replay.priorities, roster.by_method.priorities, strict=True)
        )
    ]
    return WeekScores(len(replay.jobs), totals, by_hour, pd.DataFrame(classes))


def forecast_scores(forecast: Forecast, past: PastWeek) -> dict[str, Any]:
    """Score the forecast and the 20-week mean, whose interval is that of a Poisson count."""
    came = past.came[forecast.pool].to_numpy()
    mean = weekly_mean(past.known[forecast.pool], past.week)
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
