"""How any roster does on the calls of a log."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.assess import LoggedCalls, assess
from planner.assess.performance import Performance
from planner.calls import CallLog
from planner.calls.log import unsplit
from planner.domain.horizon import Horizon
from planner.domain.notice import Notice, caution, note, of_pools
from planner.domain.run import Progress
from planner.domain.shifts import Roster, UnitShift, costs, unit_hours
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import with_current_targets
from planner.present.replays import evaluation_summary
from planner.response.records import records_to_replay
from planner.results import evaluation
from planner.results.evaluation import Delivered, EvaluationFigures
from planner.results.figures import Cost
from planner.roster.pattern import JUDGED, Pattern
from planner.settings import WHOLE_FLEET, Settings
from planner.store.plans import StoredRoster, read_roster
from planner.workflows.problem import fit_models

_DAYS_TO_LEARN = 56  # eight weeks show each station's area well enough
_UNSEEN_HOURS = 6  # a log that ends with Sunday evening's last call still shows that week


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
        return evaluation_summary(self.figures)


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
    return evaluate(read_roster(shifts, settings), log, settings, weeks)


def evaluate(
    given: StoredRoster, log: CallLog, settings: Settings, weeks: int | None = None
) -> Evaluation:
    """Do as `evaluate_roster`, with a roster that has been read."""
    if weeks is not None and weeks < 1:
        raise InputError(f"--weeks is {weeks}; give 1 or more.")
    log = unsplit(log) if given.pattern.pools == (WHOLE_FLEET,) else log
    pattern, last = given.pattern.for_pools(log.pools), log.last.date()
    is_response = any(settings.for_pool(pool).service.measure == "response" for pool in log.pools)
    span, notices = _days_to_replay(log, weeks, is_response)
    calls = {p: LoggedCalls(records_to_replay(log, settings, p, span), span) for p in log.pools}
    fitted = fit_models(log.before(span.start) if is_response else log, settings, log.pools)
    own_days = pattern.own_week or Week(last - dt.timedelta(days=last.weekday()), settings.timezone)
    shifts, replays = _laid_out(pattern, _whole_weeks(own_days, span), settings), {}
    for pool in log.pools:
        own, chosen = settings.for_pool(pool), given.reserves.get(pool, {})
        model = fitted[pool].service_model(own)
        held = model.reserves_under([chosen.get(name, 0) for name in own.classes])
        roster = Roster(tuple(shift for shift in shifts if shift.pool == pool), held)
        replays[pool] = assess(roster, calls[pool], model)
        if unset := [
            p.name for p in own.priority[1:] if p.reserve is None and p.name not in chosen
        ]:
            notices.append(note("no_reserve_set", priorities=unset))
    if any(t.holds_current for pool in log.pools for t in settings.for_pool(pool).classes.values()):
        # Today's service is one figure wherever it is shown: that of the whole log's last weeks.
        settings = with_current_targets(settings, fit_models(log, settings, log.pools))

    total, hours = evaluation.delivered(replays.values()), evaluation.hours_of_week(replays)
    pools = {p: evaluation.pool_delivered(its, settings.for_pool(p)) for p, its in replays.items()}
    own_week, unjudged = _in_own_week(replays, pattern.own_week, span, log)
    logged_weeks = log.coverage.observed[log.coverage.hours >= span.start].sum() / 168
    logged_weeks = logged_weeks or span.days / 7
    attentions = sum(its.jobs * settings.for_pool(p).cost.per_attention for p, its in pools.items())
    priced, typical = _priced(pattern, own_days, span, settings)
    weekly = (replace(shift, cost=shift.cost * 7 / priced.days) for shift in typical)
    figures = EvaluationFigures(
        **dict(total),
        file=pattern.path.name,
        first=span.first_day,
        last=last,
        unit_hours=round(unit_hours(typical) * 7 / priced.days, 4),
        cost=Cost(**costs(weekly, attentions / logged_weeks)),
        currency=settings.cost.currency,
        peak_ambulances=Horizon(priced).peak_vehicles(typical),
        overtime_hours_per_week=round(total.overtime_hours / logged_weeks, 2),
        own_week=own_week,
        roster_weeks=pattern.weeks,
        weakest_hours=evaluation.weakest_hours(hours),
        pools={pool: its for pool, its in pools.items() if its.jobs},
        notices=(
            *of_pools({pool: its.notices for pool, its in fitted.items()}),
            *evaluation.replay_notices(log, settings, {p: [its] for p, its in calls.items()}),
            *pattern.notices,
            *notices,
            *evaluation.gap_notices(log, span),
            *_never_sent(replays),
            *unjudged,
        ),
    )
    return Evaluation(figures, hours)


def _days_to_replay(
    log: CallLog, weeks: int | None, is_response: bool
) -> tuple[Week, list[Notice]]:
    """Return the log's last days. Response times need earlier ones to be learnt from."""
    logged, notices = (log.last.date() - log.first.date()).days + 1, []
    days = min(7 * weeks, logged) if weeks else logged
    if is_response and logged - days < (to_learn := min(_DAYS_TO_LEARN, logged // 2)):
        days = logged - to_learn
        notices.append(note("first_days_learnt_from", days=to_learn))
    return Week(log.last.date() - dt.timedelta(days=days - 1), log.zone, days), notices


def _whole_weeks(own: Week, span: Week) -> Week:
    """Return the weeks that hold ``span``, starting on the weekday of the roster's ``own``."""
    early = (span.first_day - own.first_day).days % 7
    return Week(span.day(-early), own.zone, 7 * math.ceil((early + span.days) / 7))


def _laid_out(pattern: Pattern, weeks: Week, settings: Settings) -> list[UnitShift]:
    """Repeat the roster over some whole ``weeks``, and one more to either side."""
    count = weeks.days // 7 + 2
    progress, shifts = Progress("Weeks laid out", count), list[UnitShift]()
    for number in range(count):
        shifts += pattern.on(Week(weeks.day(7 * (number - 1)), weeks.zone), settings, JUDGED)
        progress.update(number + 1)
    return shifts


def _priced(
    pattern: Pattern, own: Week, span: Week, settings: Settings
) -> tuple[Week, Sequence[UnitShift]]:
    """Return the days that the roster is priced for, and its shifts in them.

    One without dates is priced for an ordinary week, with no holiday or clock change. One of
    several weeks differs from week to week, so it is priced for those that were replayed.
    """
    days = _whole_weeks(own, span) if pattern.weeks > 1 else pattern.own_week
    days = days or Week(own.first_day)
    prices = settings if pattern.own_week else settings.model_copy(update={"holidays": None})
    return days, pattern.on(days, prices, JUDGED)


def _in_own_week(
    replays: Mapping[str, Performance], own: Week | None, span: Week, log: CallLog
) -> tuple[Delivered | None, list[Notice]]:
    """Score the weeks that the roster's dates name, if all of them were replayed."""
    if own is None or not (found := evaluation.delivered(replays.values(), days=own)).jobs:
        return None, []
    hours = log.coverage.hours
    shown = log.coverage.observed[(hours >= max(own.start, span.start)) & (hours < own.end)].sum()
    if shown >= own.hours - _UNSEEN_HOURS * own.days / 7:
        return found, []
    return None, [caution("own_week_in_part", shown=shown, hours=own.hours, los=found.los)]


def _never_sent(replays: Mapping[str, Performance]) -> list[Notice]:
    jobs = pd.concat(replay.jobs for replay in replays.values())
    never = math.ceil(round(jobs.loc[np.isinf(jobs["wait"]), "weight"].sum(), 6))
    return [caution("jobs_never_sent", jobs=never)] if never else []
