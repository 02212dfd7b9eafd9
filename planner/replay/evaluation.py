"""A log's jobs played against a roster, and each judged by its own class's limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.calls import CallLog
from planner.replay.jobs import Jobs
from planner.response.fit import require_response
from planner.response.logged import simulate_jobs
from planner.response.model import ResponseModel
from planner.roster.shifts import UnitShift
from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.timeline import Week

_ROUNDING = 1e-6  # minutes: clock times are held as floating-point minutes since 1970


@dataclass(frozen=True)
class Yardstick:
    """What a pool's jobs are judged by.

    Attributes
    ----------
    classes
        Each class's terms, the most urgent first.
    response
        The model of response times, or None to judge the wait until dispatch.
    """

    classes: Mapping[str, ServiceSettings]
    response: ResponseModel | None = None

    @classmethod
    def of(cls, past: CallLog, settings: Settings, pool: str) -> "Yardstick":
        """Return a pool's. A response model is fitted to ``past``, which must not be replayed."""
        own = settings.for_pool(pool)
        is_response = own.service.measure == "response"
        return cls(own.classes, require_response(past, settings, pool) if is_response else None)


def played_jobs(
    jobs: Jobs,
    shifts: Sequence[UnitShift],
    span: Week,
    yardstick: Yardstick,
    reserves: Sequence[int],
) -> pd.DataFrame:
    """Return a row for each job in ``span``. The day before is played too, to fill the system.

    Returns
    -------
    pandas.DataFrame
        ``time``, ``priority``, the ``wait`` until dispatch, the ``minutes`` that are judged,
        ``in_time`` as 1 or 0, and the ``overtime`` in minutes. A job that no ambulance took waits
        for ever. Only a call's first ambulance has a response time; the others' are NaN.
    """
    jobs = jobs.part(jobs.between(span.at(-1, 0), span.end))
    result, rows = jobs.against(shifts, reserves), jobs.between(span.start, span.end)
    waits = minutes = result.wait_minutes
    if yardstick.response and jobs.logged is not None and len(jobs.logged):
        at_scene = simulate_jobs(
            yardstick.response,
            jobs.logged,
            shifts,
            reserves,
            ranks=jobs.classes,
            minutes=jobs.durations,
        )
        waits, minutes = at_scene.wait_minutes, at_scene.response_minutes
    limits = np.array([terms.within_minutes for terms in yardstick.classes.values()])[jobs.classes]
    in_time = np.where(np.isnan(minutes), np.nan, minutes <= limits + _ROUNDING)
    milliseconds = np.round(jobs.arrivals[rows] * 60e3).astype(np.int64)
    times = pd.to_datetime(milliseconds, unit="ms", utc=bool(span.zone))
    return pd.DataFrame(
        {
            "time": times.tz_convert(span.zone) if span.zone else times,
            "priority": pd.Categorical.from_codes(jobs.classes[rows], list(yardstick.classes)),
            "wait": waits[rows],
            "minutes": minutes[rows],
            "in_time": in_time[rows],
            "overtime": result.overtime_minutes[rows],
        }
    )
