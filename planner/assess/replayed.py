"""A log's jobs played against a roster, and each judged by its own class's limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.assess.model import Calibration
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.response.model import ResponseModel
from planner.settings.service import ServiceSettings
from planner.simulation.logged import simulate_jobs
from planner.simulation.replay_jobs import Jobs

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
    calibrations
        How each class's modelled minutes compare with logged ones. Plans allow for that too.
    """

    classes: Mapping[str, ServiceSettings]
    response: ResponseModel | None = None
    calibrations: Sequence[Calibration] = ()

    def judge(self, minutes: Floats, ranks: Ints) -> tuple[Floats, Floats]:
        """Return the real minutes for some simulated ones, and 1 for those in time; NaN stays."""
        found = {each.name: (each.stretch, each.mean_stretch) for each in self.calibrations}
        stretch, mean_stretch = np.array([found.get(name, (1, 1)) for name in self.classes]).T
        limits = np.array([terms.within_minutes for terms in self.classes.values()]) / stretch
        in_time = np.where(np.isnan(minutes), np.nan, minutes <= limits[ranks] + _ROUNDING)
        return minutes * mean_stretch[ranks], in_time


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
        )
        waits, minutes = at_scene.wait_minutes, at_scene.response_minutes
    minutes, in_time = yardstick.judge(minutes, jobs.classes)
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
