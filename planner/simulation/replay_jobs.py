"""A log's jobs, each with a moment, a length and a priority, ready to be replayed."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.calls import CallLog
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.errors import InputError, unknown_job_length
from planner.forecast.mix import READ_WITHOUT_FILTERS, set_shares
from planner.settings import Settings
from planner.settings.priority import PrioritySettings
from planner.settings.service import ServiceSettings
from planner.simulation.simple import Duty, Replayed, replay
from planner.wording import counted

_FEWEST_TO_DRAW_FROM = 30  # fewer lengths fix their mean no better than to a tenth or so
_OTHER_LENGTH = 0.05  # a setting this far from the log changes the service by a point or more
_SEED = 112
_LOGGED, _FROM_OTHERS, _FROM_SETTINGS = range(3)  # where a job's length comes from
_DRAWN = {_FROM_OTHERS: "from the jobs that have one", _FROM_SETTINGS: "around service.minutes"}


@dataclass(frozen=True)
class Jobs:
    """One pool's jobs in order.

    Attributes
    ----------
    arrivals
        Minutes since 1970, as `minutes_of` gives.
    classes
        Each job's priority, from 0 for the most urgent.
    sources
        Whether each length is the log's own, or how it was drawn.
    logged
        The jobs' rows of the log, with their places; kept only if response times are judged.
    """

    arrivals: Floats
    durations: Floats
    classes: Ints
    sources: Ints
    logged: pd.DataFrame | None = None

    def between(self, start: pd.Timestamp, end: pd.Timestamp) -> slice:
        return slice(*np.searchsorted(self.arrivals, [minutes_of(start), minutes_of(end)]))

    def part(self, rows: slice) -> "Jobs":
        logged = None if self.logged is None else self.logged.iloc[rows]
        return Jobs(
            self.arrivals[rows],
            self.durations[rows],
            self.classes[rows],
            self.sources[rows],
            logged,
        )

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
    """Return each pool's jobs, and notes on how their moments and priorities were drawn.

    Counted jobs are spread at random over their hour. Where priorities go by ``share``, each call's
    is drawn. A job without a length gets that of another job of its class or, failing those, a
    gamma draw around the class's ``minutes``. The draws are seeded, and are the same whichever
    weeks are then replayed.
    """
    chance, pools = np.random.default_rng(_SEED), {}
    notes = ["Each hour's jobs were spread at random over it."] if log.is_counts else []
    all_timed = log.jobs["service_minutes"].dropna().to_numpy()
    for pool, rows in log.jobs.groupby("pool", observed=False):
        own, counts = settings.for_pool(pool), rows["count"].to_numpy().astype(int)
        arrivals = np.repeat(rows["time"].to_numpy("datetime64[us]").astype(np.int64) / 6e7, counts)
        if log.is_counts:
            arrivals += 60 * chance.random(len(arrivals))
        classes = _classes(rows, counts, own.priority, log.is_counts)
        if any(each.share for each in own.priority[:-1]):
            notes.append("Each call's priority was drawn at random, by the shares in the settings.")
        durations = np.repeat(rows["service_minutes"].to_numpy(float), counts)
        sources, is_timed = np.full(len(durations), _LOGGED), ~np.isnan(durations)
        for rank, service in enumerate(own.classes.values()):
            timed, untimed = durations[(classes == rank) & is_timed], (classes == rank) & ~is_timed
            if missing := int(untimed.sum()):
                if not (drawn := _drawn_lengths(timed, missing, all_timed, service, chance)):
                    raise unknown_job_length(pool)
                durations[untimed], sources[untimed] = drawn
        order = np.argsort(arrivals, kind="stable")
        logged = rows if own.service.measure == "response" and not log.is_counts else None
        pools[pool] = Jobs(
            arrivals[order], durations[order], classes[order], sources[order], logged
        )
    return pools, list(dict.fromkeys(notes))


def length_notes(
    pools: Mapping[str, Jobs], replayed: Mapping[str, Sequence[Week]], settings: Settings
) -> list[str]:
    """Say what to know of the lengths of the jobs in the days that each pool ``replayed``."""
    notes, drawn = [], Counter[int]()
    for pool, spans in replayed.items():
        jobs, own = pools[pool], settings.for_pool(pool)
        is_replayed = np.zeros(len(jobs.arrivals), bool)
        for span in spans:
            is_replayed[jobs.between(span.start, span.end)] = True
        drawn.update(jobs.sources[is_replayed].tolist())
        for rank, (name, service) in enumerate(own.classes.items()):
            whose = f' of priority "{name}"' * bool(own.priority)
            whose += f' of pool "{pool}"' * (len(pools) > 1)
            is_timed = is_replayed & (jobs.classes == rank) & (jobs.sources == _LOGGED)
            notes += _other_length(jobs.durations[is_timed], service, whose)
    return notes + [
        f"For {drawn[source]:,} of the {counted(drawn.total(), 'job')} replayed the log has no "
        f"length, so one was drawn {how}."
        for source, how in _DRAWN.items()
        if drawn[source]
    ]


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


def _drawn_lengths(
    timed: Floats,
    missing: int,
    all_timed: Floats,
    service: ServiceSettings,
    chance: np.random.Generator,
) -> tuple[Floats, int] | None:
    """Return the lengths that a class lacks and their source, or None if nothing tells them."""
    if len(timed) < _FEWEST_TO_DRAW_FROM and service.minutes:
        spread = (service.minutes_cv or 1) ** 2
        return chance.gamma(1 / spread, service.minutes * spread, missing), _FROM_SETTINGS
    others = timed if len(timed) >= _FEWEST_TO_DRAW_FROM else all_timed
    return (chance.choice(others, missing), _FROM_OTHERS) if len(others) else None


def _other_length(timed: Floats, service: ServiceSettings, whose: str) -> list[str]:
    if service.minutes and len(timed) and abs(timed.mean() / service.minutes - 1) > _OTHER_LENGTH:
        return [
            f"The replay uses the log's own job lengths{whose}, {timed.mean():.0f} min on "
            f"average, while service.minutes is {service.minutes:g}."
        ]
    return []
