"""How a roster did on the calls of a log, and what to know of any such replay."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from planner.assess import LoggedCalls
from planner.assess.performance import Outcomes, Performance
from planner.calls import CallLog
from planner.domain.notice import Notice, Severity, caution, note
from planner.domain.timeline import HOUR, Week, minute_of
from planner.results.figures import Cost, Figures, IfKnown, WithNotices
from planner.settings import Settings
from planner.settings.fields import DAY_NAMES
from planner.settings.service import ServiceSettings

_WEAKEST_HOURS = 5  # as many as a manager will read
_STEADYING_JOBS = 5  # taken to be in time in every hour, so that a few unlucky ones rank low
_OTHER_LENGTH = 0.05  # a setting this far from the log changes the service by a point or more
_BRIEF_GAP = 3  # hours; with no time zone set, the clocks skip one every year


class Delivered(Figures):
    """The service that some jobs got. The means leave out those never reached.

    ``los`` and ``mean_minutes`` are by the chosen measure, and the wait is that until dispatch.
    """

    jobs: int
    los: IfKnown
    mean_minutes: IfKnown
    mean_wait_minutes: IfKnown
    overtime_hours: float


class BesideTarget(Delivered):
    """The same beside its target."""

    target: IfKnown
    within_minutes: float


class ClassDelivered(BesideTarget):
    """One priority's service, with the ambulances that it left free for more urgent calls."""

    mean_minutes_limit: float | None
    reserve: int


class PoolDelivered(BesideTarget):
    """One pool's service, each job judged by its own class's limit. A lone class is ``all``."""

    measure: str
    clock: str
    priorities: dict[str, ClassDelivered]


class HourDelivered(Figures):
    """One hour of the week, over all the weeks."""

    pool: str
    day: str
    hour: int
    jobs: int
    los: float


class EvaluationFigures(Delivered, WithNotices):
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
    roster_weeks: int
    weakest_hours: tuple[HourDelivered, ...]
    pools: dict[str, PoolDelivered]


def delivered(
    replays: Iterable[Performance], rank: int | None = None, days: Week | None = None
) -> Delivered:
    """Add up some pools' replays: all their jobs, or those of one priority or of some ``days``."""

    def own(tables: Iterable[pd.DataFrame | None]) -> Outcomes:
        rows = pd.concat(tables, ignore_index=True)
        rows = rows if rank is None else rows[rows["rank"] == rank]
        if days is not None:
            rows = rows[rows["time"].between(days.start, days.end, inclusive="left")]
        return Outcomes(rows)

    replays = list(replays)
    jobs, calls = own(each.jobs for each in replays), own(each.all_calls.rows for each in replays)
    return Delivered(
        jobs=round(jobs.calls),
        los=round(calls.los, 6),
        mean_minutes=round(calls.where(np.isfinite(calls.rows["minutes"])).mean_minutes, 4),
        mean_wait_minutes=round(jobs.where(np.isfinite(jobs.rows["wait"])).mean_wait, 4),
        overtime_hours=round(float(jobs.rows["overtime"] @ jobs.rows["weight"]) / 60, 2),
    )


def pool_delivered(replay: Performance, settings: Settings) -> PoolDelivered:
    """Set a pool's replay beside the targets of its own ``settings``."""

    def beside(service: ServiceSettings, rank: int | None = None) -> dict[str, Any]:
        asked = {"target": service.target, "within_minutes": service.within_minutes}
        return dict(delivered([replay], rank)) | asked

    classes = {
        name: ClassDelivered(
            **beside(service, rank),
            mean_minutes_limit=service.mean_minutes,
            reserve=replay.roster.reserves[rank],
        )
        for rank, (name, service) in enumerate(settings.classes.items())
    }
    service = settings.service
    return PoolDelivered(
        **beside(service), measure=service.measure, clock=service.clock, priorities=classes
    )


def hours_of_week(replays: Mapping[str, Performance]) -> pd.DataFrame:
    """Return ``pool, day, hour, jobs, los`` for each hour of the week that had a call."""
    rows = []
    for pool, replay in sorted(replays.items()):
        clock = replay.all_calls.rows["time"].dt
        hours = replay.all_calls.by(24 * clock.day_of_week + clock.hour)
        rows += [
            (pool, DAY_NAMES[number // 24].title(), number % 24, round(calls), los)
            for number, calls, los in zip(hours.index, hours["calls"], hours["los"], strict=True)
        ]
    return pd.DataFrame(rows, columns=list(HourDelivered.model_fields))


def weakest_hours(hours: pd.DataFrame) -> tuple[HourDelivered, ...]:
    """Return the hours of the week with the lowest service."""
    late = (hours["jobs"] * (1 - hours["los"]) / (hours["jobs"] + _STEADYING_JOBS)).astype(float)
    weakest = hours.loc[late[hours["los"] < 1].round(9).nlargest(_WEAKEST_HOURS).index]
    return tuple(map(HourDelivered.model_validate, weakest.round(6).to_dict("records")))


def replay_notices(
    log: CallLog, settings: Settings, replayed: Mapping[str, Sequence[LoggedCalls]]
) -> list[Notice]:
    """Say how the log was read, and what had to be drawn for each pool's ``replayed`` days."""
    notices = list(log.account.notices)
    starts = [each.span.start for spans in replayed.values() for each in spans]
    if any(each.severity != Severity.DOUBT for each in notices) and min(starts) > log.first:
        notices.append(note("counts_are_of_whole_log"))
    if log.is_counts:
        notices.append(note("jobs_spread_over_hours"))
    drawn, total = Counter[str](), 0
    for pool, spans in replayed.items():
        own = settings.for_pool(pool)
        if any(each.share for each in own.priority[:-1]):
            notices.append(note("priorities_drawn"))
        if own.zone:
            notices.append(caution("zones_not_replayed"))
        if not spans:
            continue
        jobs = pd.concat(
            each.records.between(minute_of(each.span.start), minute_of(each.span.end)).jobs
            for each in spans
        )
        total += len(jobs)
        for rank, (name, service) in enumerate(own.classes.items()):
            lengths = jobs.loc[jobs["rank"] == rank, "service_minutes"]
            drawn[spans[0].records.lengths[rank].source] += int(lengths.isna().sum())
            if service.minutes and abs(lengths.mean() / service.minutes - 1) > _OTHER_LENGTH:
                notices.append(
                    caution(
                        "logged_lengths_differ",
                        priority=name if own.priority else "",
                        pool=pool if len(replayed) > 1 else "",
                        logged=lengths.mean(),
                        stated=service.minutes,
                    )
                )
    return notices + [
        note("lengths_drawn", drawn=count, jobs=total, source=source)
        for source, count in sorted(drawn.items())
        if count
    ]


def gap_notices(log: CallLog, span: Week) -> list[Notice]:
    """Say so if the log lacks hours of the days replayed, as the roster is not tried in those."""
    gaps = [gap for gap in log.coverage.gaps() if gap.kind == "gap" and gap.end > span.start]
    lacking = sum((gap.end - max(gap.start, span.start)) // HOUR for gap in gaps)
    if lacking <= _BRIEF_GAP:
        return []
    return [caution("hours_not_replayed", lacking=lacking, hours=span.hours, last=gaps[-1].end)]
