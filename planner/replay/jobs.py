"""A log's jobs, each with a moment and a length, ready to be replayed."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calls import CallLog
from planner.errors import unknown_job_length
from planner.replay.simulator import Duty, Replayed, replay
from planner.roster.shifts import UnitShift
from planner.settings import Settings
from planner.wording import counted

_FEWEST_TO_DRAW_FROM = 30
_SEED = 112


@dataclass(frozen=True)
class Jobs:
    """One pool's jobs in order. ``arrivals`` are minutes since 1970, as `minutes_of` gives."""

    arrivals: Floats
    durations: Floats

    def between(self, start: pd.Timestamp, end: pd.Timestamp) -> slice:
        return slice(*np.searchsorted(self.arrivals, [minutes_of(start), minutes_of(end)]))

    def part(self, rows: slice) -> "Jobs":
        return Jobs(self.arrivals[rows], self.durations[rows])

    def against(self, shifts: Iterable[UnitShift]) -> Replayed:
        duties = [
            Duty(
                minutes_of(shift.start),
                minutes_of(shift.end),
                tuple((minutes_of(start), minutes_of(end)) for start, end in shift.off_road),
            )
            for shift in shifts
        ]
        return replay(self.arrivals, self.durations, duties)


def minutes_of(instant: pd.Timestamp) -> float:
    return float(instant.timestamp() / 60)


def jobs_to_replay(log: CallLog, settings: Settings) -> tuple[dict[str, Jobs], list[str]]:
    """Return each pool's jobs, and notes on what the log did not say and had to be drawn.

    Counted jobs are spread at random over their hour. A job without a length gets that of another
    job in the log or, failing those, a gamma draw around ``service.minutes``. The draws are seeded.
    """
    chance, pools = np.random.default_rng(_SEED), {}
    notes = ["Each hour's jobs were spread at random over it."] if log.is_counts else []
    drawn = Counter[str]()
    all_timed = log.jobs["service_minutes"].dropna().to_numpy()
    for pool, rows in log.jobs.groupby("pool", observed=False):
        service, counts = settings.for_pool(pool).service, rows["count"].to_numpy().astype(int)
        arrivals = np.repeat(rows["time"].to_numpy("datetime64[us]").astype(np.int64) / 6e7, counts)
        if log.is_counts:
            arrivals = np.sort(arrivals + 60 * chance.random(len(arrivals)))
        durations = np.repeat(rows["service_minutes"].to_numpy(float), counts)
        untimed = np.isnan(durations)
        timed, missing = durations[~untimed], int(untimed.sum())
        if len(timed) < _FEWEST_TO_DRAW_FROM and service.minutes:
            spread = (service.minutes_cv or 1) ** 2
            durations[untimed] = chance.gamma(1 / spread, service.minutes * spread, missing)
            drawn["around service.minutes"] += missing
        elif missing:
            if not len(all_timed):
                raise unknown_job_length(pool)
            others = timed if len(timed) >= _FEWEST_TO_DRAW_FROM else all_timed
            durations[untimed] = chance.choice(others, missing)
            drawn["from the jobs that have one"] += missing
        whose = f' of pool "{pool}"' if len(log.pools) > 1 else ""
        if service.minutes and len(timed) and abs(timed.mean() / service.minutes - 1) > 0.05:
            notes.append(
                f"The replay uses the log's own job lengths{whose}, {timed.mean():.0f} min on "
                f"average, while service.minutes is {service.minutes:g}."
            )
        pools[pool] = Jobs(arrivals, durations)
    for how, jobs in (+drawn).items():
        notes.append(
            f"For {counted(jobs, 'job')} without a length in the log, one was drawn {how}."
        )
    return pools, notes


def in_time(wait_minutes: Floats, within_minutes: float) -> Floats:
    """Return 1 for each wait that is short enough, allowing for rounding in the clock times."""
    return (wait_minutes <= within_minutes + 1e-6).astype(float)
