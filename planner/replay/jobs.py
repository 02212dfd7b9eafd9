"""A log's jobs, each with a moment, a length and a priority, ready to be replayed."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.calls import CallLog
from planner.errors import InputError, unknown_job_length
from planner.forecast.mix import READ_WITHOUT_FILTERS, set_shares
from planner.replay.simulator import Duty, Replayed, replay
from planner.roster.shifts import UnitShift
from planner.settings import Settings
from planner.settings.priority import PrioritySettings
from planner.settings.service import ServiceSettings
from planner.wording import counted

_FEWEST_TO_DRAW_FROM = 30  # fewer lengths fix their mean no better than to a tenth or so
_OTHER_LENGTH = 0.05  # a setting this far from the log changes the service by a point or more
_SEED = 112


@dataclass(frozen=True)
class Jobs:
    """One pool's jobs in order.

    Attributes
    ----------
    arrivals
        Minutes since 1970, as `minutes_of` gives.
    classes
        Each job's priority, from 0 for the most urgent.
    logged
        The jobs' rows of the log, with their places; kept only if response times are judged.
    """

    arrivals: Floats
    durations: Floats
    classes: Ints
    logged: pd.DataFrame | None = None

    def between(self, start: pd.Timestamp, end: pd.Timestamp) -> slice:
        return slice(*np.searchsorted(self.arrivals, [minutes_of(start), minutes_of(end)]))

    def part(self, rows: slice) -> "Jobs":
        logged = None if self.logged is None else self.logged.iloc[rows]
        return Jobs(self.arrivals[rows], self.durations[rows], self.classes[rows], logged)

    def against(self, shifts: Iterable[UnitShift], reserves: Sequence[int]) -> Replayed:
        duties = [
            Duty(
                minutes_of(shift.start),
                minutes_of(shift.end),
                tuple((minutes_of(start), minutes_of(end)) for start, end in shift.off_road),
            )
            for shift in shifts
        ]
        return replay(self.arrivals, self.durations, duties, self.classes, reserves)


def minutes_of(instant: pd.Timestamp) -> float:
    return float(instant.timestamp() / 60)


def jobs_to_replay(log: CallLog, settings: Settings) -> tuple[dict[str, Jobs], list[str]]:
    """Return each pool's jobs, and notes on what the log did not say and had to be drawn.

    Counted jobs are spread at random over their hour. Where priorities go by ``share``, each call's
    is drawn. A job without a length gets that of another job of its class or, failing those, a
    gamma draw around the class's ``minutes``. The draws are seeded.
    """
    chance, pools = np.random.default_rng(_SEED), {}
    notes = ["Each hour's jobs were spread at random over it."] if log.is_counts else []
    lengths = _Lengths(log.jobs["service_minutes"].dropna().to_numpy(), chance)
    for pool, rows in log.jobs.groupby("pool", observed=False):
        own, counts = settings.for_pool(pool), rows["count"].to_numpy().astype(int)
        arrivals = np.repeat(rows["time"].to_numpy("datetime64[us]").astype(np.int64) / 6e7, counts)
        if log.is_counts:
            arrivals += 60 * chance.random(len(arrivals))
        classes = _classes(rows, counts, own.priority, log.is_counts)
        if any(each.share for each in own.priority[:-1]):
            notes.append("Each call's priority was drawn at random, by the shares in the settings.")
        durations = np.repeat(rows["service_minutes"].to_numpy(float), counts)
        for rank, (name, service) in enumerate(own.classes.items()):
            whose = f' of priority "{name}"' * bool(own.priority)
            whose += f' of pool "{pool}"' * (len(log.pools) > 1)
            notes += _other_length(durations[classes == rank], service, whose)
            durations[classes == rank] = lengths.filled(durations[classes == rank], service, pool)
        order = np.argsort(arrivals, kind="stable")
        logged = rows if own.service.measure == "response" and not log.is_counts else None
        pools[pool] = Jobs(arrivals[order], durations[order], classes[order], logged)
    for how, jobs in (+lengths.drawn).items():
        notes.append(
            f"For {counted(jobs, 'job')} without a length in the log, one was drawn {how}."
        )
    return pools, list(dict.fromkeys(notes))


def _classes(
    rows: pd.DataFrame, counts: Ints, priorities: Sequence[PrioritySettings], is_counts: bool
) -> Ints:
    if (shares := set_shares(priorities, 1)) is not None:
        calls = np.arange(counts.sum()) if is_counts else pd.factorize(rows["call"])[0]
        # A stream of its own, so that the other draws are the same with priorities and without.
        draws = np.random.default_rng(_SEED + 1).random(len(calls))[calls]
        return np.searchsorted(shares.cumsum(), draws)
    if "priority" not in rows:
        raise InputError(READ_WITHOUT_FILTERS)
    ranks = pd.Index([each.name for each in priorities]).get_indexer(rows["priority"])
    return np.repeat(np.where(ranks < 0, len(priorities) - 1, ranks), counts)


class _Lengths:
    """Draws the lengths that a log lacks, and counts how."""

    def __init__(self, all_timed: Floats, chance: np.random.Generator) -> None:
        self.all_timed, self.chance, self.drawn = all_timed, chance, Counter[str]()

    def filled(self, durations: Floats, service: ServiceSettings, pool: str) -> Floats:
        untimed, filled = np.isnan(durations), durations.copy()
        timed, missing = durations[~untimed], int(untimed.sum())
        if len(timed) < _FEWEST_TO_DRAW_FROM and service.minutes:
            spread = (service.minutes_cv or 1) ** 2
            filled[untimed] = self.chance.gamma(1 / spread, service.minutes * spread, missing)
            self.drawn["around service.minutes"] += missing
        elif missing:
            if not len(self.all_timed):
                raise unknown_job_length(pool)
            others = timed if len(timed) >= _FEWEST_TO_DRAW_FROM else self.all_timed
            filled[untimed] = self.chance.choice(others, missing)
            self.drawn["from the jobs that have one"] += missing
        return filled


def _other_length(durations: Floats, service: ServiceSettings, whose: str) -> list[str]:
    timed = durations[~np.isnan(durations)]
    if service.minutes and len(timed) and abs(timed.mean() / service.minutes - 1) > _OTHER_LENGTH:
        return [
            f"The replay uses the log's own job lengths{whose}, {timed.mean():.0f} min on "
            f"average, while service.minutes is {service.minutes:g}."
        ]
    return []
