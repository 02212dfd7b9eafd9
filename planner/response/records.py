"""A pool's jobs and calls, in the one shape that fitting and replaying read.

Every column is always there, blank where the log has nothing, and moments are minutes since 1970.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from planner.arrays import Floats, Ints
from planner.calls import CallLog
from planner.domain.notice import Notice
from planner.domain.timeline import MINUTES_A_WEEK, Week, minute_of, minutes_since_1970
from planner.errors import InputError, unknown_job_length
from planner.forecast.mix import READ_WITHOUT_FILTERS, set_shares
from planner.settings import Settings
from planner.settings.service import ClockStart, ServiceSettings

_NUMBERS = (
    *("service_minutes", "dispatch_minutes", "en_route_minutes", "scene_minutes"),
    *("x_km", "y_km", "station_x_km", "station_y_km", "stray_station_x_km", "stray_station_y_km"),
)
_NAMES = ("unit", "station", "zone")
# Each kind of draw has a stream of its own. In a shared one, a job's length would go with its class
# or with its moment in the hour, and the queue would be longer for it.
_LENGTH_SEED, _CLASS_SEED, _MOMENT_SEED = 112, 113, 114
# Streets and habits change, so half a year is learnt from. A small service needs longer to gather
# enough calls, and a large one gains nothing from more of them but a wait.
_RECENT_WEEKS, _LONGEST_WEEKS = 26, 156
_ENOUGH_JOBS, _MOST_JOBS = 3_000, 60_000
_MARGIN_WEEKS = 4  # around a span: enough to know each unit's habits, and when its shifts began
_FEWEST_TO_DRAW_FROM = 30  # fewer lengths fix their mean no better than to a tenth or so
_QUANTILES = 2_000  # that stand for a gamma distribution; their mean is within 0.02% of its own
_TYPICAL_JOB_MINUTES = 60.0  # stands in only where neither the log nor the settings give a length


class JobLengths(NamedTuple):
    """What a class's jobs without a length draw one from, in rising order, and its source."""

    minutes: Floats
    source: Literal["log", "settings", "guess"]


@dataclass(frozen=True, eq=False)
class Records:
    """One pool's jobs, in the order of their calls' times.

    Attributes
    ----------
    jobs
        The log's columns, and ``minute``, ``hour`` (of the clock), ``weekday``, ``rank`` (the
        class), ``start``, ``end``, ``room`` and ``luck``. The ambulance was busy from start to end,
        and had ``room`` minutes until its next job. A length that the log lacks is the quantile
        ``luck`` of its class's.
        ``unit``, ``station`` and ``zone`` are categorical. ``unit_share`` is the share of the
        unit's jobs that are this pool's.
    lengths
        By class.
    doubts
        Why the log's units were left out, if they were.
    """

    jobs: pd.DataFrame
    classes: tuple[str, ...]
    lengths: tuple[JobLengths, ...]
    doubts: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.jobs)

    def has(self, column: str) -> bool:
        return bool(self.jobs[column].notna().any())

    @property
    def names_units(self) -> bool:
        """Whether most jobs name their unit, without which the units seen are not the fleet."""
        return bool(self.jobs["unit"].count() > len(self) / 2)

    def between(self, start: float, end: float = np.inf) -> "Records":
        rows = slice(*np.searchsorted(self.jobs["minute"], [start, end]))
        return replace(self, jobs=self.jobs.iloc[rows].reset_index(drop=True))

    def with_stations(self, stations: pd.Categorical) -> "Records":
        return replace(self, jobs=self.jobs.assign(station=stations))

    def for_another_fleet(self) -> "Records":
        """Return the jobs without their ``room``, so that drawn lengths keep their class's mean."""
        return replace(self, jobs=self.jobs.assign(room=np.inf))

    def lengths_at(self, chances: Floats | None = None) -> Floats:
        """Return the jobs' lengths, with a quantile of its class's for each that the log lacks.

        The quantiles are by default the jobs' own ``luck``. Only lengths that fit a job's ``room``
        count, since in the fleet that the log shows no unit had two jobs at once.
        """
        chances = self.jobs["luck"].to_numpy() if chances is None else chances
        lengths = self.jobs["service_minutes"].to_numpy(copy=True)
        ranks, room = self.jobs["rank"].to_numpy(), self.jobs["room"].to_numpy()
        for rank, (minutes, _) in enumerate(self.lengths):
            unknown = np.isnan(lengths) & (ranks == rank)
            places = chances[unknown] * np.searchsorted(minutes, room[unknown], "right")
            lengths[unknown] = np.minimum(minutes[places.astype(np.int64)], room[unknown])
        return lengths

    @cached_property
    def calls(self) -> pd.DataFrame:
        """A row for each call: that of its first ambulance on scene, or else the first sent.

        The index is that job's row. ``first_job`` is the row of the first sent. ``handling`` runs
        from the call to that dispatch, and ``response`` to the first arrival. ``turnout`` and
        ``travel`` are the arriving crew's own. A time that runs backwards is unknown.
        """
        jobs = self.jobs
        moments = pd.DataFrame(
            {
                "called": jobs["minute"],
                "sent": jobs["minute"] + _unless_negative(jobs["dispatch_minutes"]),
                "arrived": jobs["minute"] + _unless_negative(jobs["scene_minutes"]),
            }
        )
        firsts = moments.groupby(jobs["call"]).transform("min")
        by_dispatch = jobs["call"].iloc[np.argsort(moments["sent"].to_numpy(), kind="stable")]
        first_sent = by_dispatch.drop_duplicates()
        by_arrival = jobs["call"].iloc[np.lexsort((moments["sent"], moments["arrived"]))]
        calls = jobs.assign(
            minute=firsts["called"],
            # Sums of minutes since 1970 are exact to well within a millisecond.
            handling=(firsts["sent"] - firsts["called"]).round(5),
            response=(firsts["arrived"] - firsts["called"]).round(5),
            turnout=_unless_negative(jobs["en_route_minutes"] - jobs["dispatch_minutes"]),
            travel=_unless_negative(jobs["scene_minutes"] - jobs["en_route_minutes"]).round(5),
            first_job=jobs["call"].map(pd.Series(first_sent.index, first_sent.to_numpy())),
        )
        return calls.loc[by_arrival.drop_duplicates().index.sort_values()]

    def logged_minutes(self, measure: str, clock: ClockStart) -> Floats:
        """Return each call's logged time by a measure, or NaN where the log does not show it."""
        calls = self.calls
        if measure == "dispatch":
            return np.asarray(calls["handling"])
        if clock == "en_route":
            return np.asarray(calls["travel"])
        start = calls["handling"] if clock == "dispatch" else 0
        return np.asarray(_unless_negative(calls["response"] - start).round(5))


def records_of(log: CallLog, settings: Settings, pool: str, span: Week | None = None) -> Records:
    """Return one pool's recent jobs, or those in and around ``span``.

    ``settings`` are the general ones. A table of counts has no single job to learn from, and so
    gives no records; `records_to_replay` makes some up.
    """
    rows = log.jobs.iloc[:0] if log.is_counts else log.jobs[log.jobs["pool"] == pool]
    if span is not None:
        rows = _around(rows, span)
    elif len(rows):
        minutes, weeks = minutes_since_1970(rows["time"]), np.array([_RECENT_WEEKS, _LONGEST_WEEKS])
        recent, oldest = np.searchsorted(minutes, minutes[-1] - MINUTES_A_WEEK * weeks)
        first = max(min(recent, len(rows) - _ENOUGH_JOBS), oldest, len(rows) - _MOST_JOBS)
        rows = rows.iloc[first:]
    if len(log.pools) > 1 and len(rows) and "unit" in rows:
        during = log.jobs[log.jobs["time"].between(rows["time"].min(), rows["time"].max())]
        shares = (during["pool"] == pool).groupby(during["unit"], observed=True).transform("mean")
        rows = rows.assign(unit_share=shares)
    return records_from(rows, settings.for_pool(pool), log.jobs["service_minutes"])


def records_to_replay(log: CallLog, settings: Settings, pool: str, span: Week) -> Records:
    """Return one pool's jobs in and around ``span``. Counted ones are spread over their hours.

    Raises
    ------
    InputError
        If neither the log nor the settings say how long the jobs take.
    """
    rows = _around(log.jobs[log.jobs["pool"] == pool], span)
    if log.is_counts:
        rows = rows.loc[rows.index.repeat(rows["count"].astype(int))]
        chance = np.random.default_rng([_MOMENT_SEED, log.pools.index(pool)])
        seconds = 3600 * chance.random(len(rows))
        rows = rows.assign(time=rows["time"] + pd.to_timedelta(seconds.round(3), unit="s"))
        rows = rows.drop(columns="call", errors="ignore").sort_values("time", kind="stable")
    records = records_from(rows, settings.for_pool(pool), log.jobs["service_minutes"])
    if any(records.lengths[rank].source == "guess" for rank in records.jobs["rank"].unique()):
        raise unknown_job_length(pool)
    return records


def records_from(
    rows: pd.DataFrame, settings: Settings, other_lengths: pd.Series | None = None
) -> Records:
    """Return these rows of ``CallLog.jobs`` as records.

    ``settings`` are their pool's. ``other_lengths`` are drawn from if the rows have too few.
    """
    rows = rows.reset_index(drop=True)
    jobs = rows.reindex(columns=list(_NUMBERS)).astype(float)
    for name in _NAMES:
        values = rows[name] if name in rows else pd.Series(None, rows.index, dtype=object)
        jobs[name] = values.astype("category").cat.remove_unused_categories()
    jobs["call"] = rows.get("call", rows.index)
    jobs["unit_share"] = rows.get("unit_share", 1.0)
    jobs["minute"] = minutes_since_1970(rows["time"])
    jobs["hour"] = rows["time"].dt.hour.astype(np.int64)
    jobs["weekday"] = rows["time"].dt.day_of_week.astype(np.int64)
    jobs["rank"] = _ranks(rows, jobs["call"], settings)
    handling = _unless_negative(jobs["dispatch_minutes"])
    jobs["start"] = jobs["minute"] + handling.fillna(handling.median() if handling.count() else 0)
    following = jobs.sort_values("start").groupby("unit", observed=True)["start"].shift(-1)
    jobs["room"] = (following - jobs["start"]).reindex(jobs.index).fillna(np.inf)
    logged = jobs["service_minutes"]
    others = logged if other_lengths is None or logged.count() else other_lengths
    lengths = tuple(
        _lengths_to_draw(logged[jobs["rank"] == rank], service, others)
        for rank, service in enumerate(settings.classes.values())
    )
    jobs["luck"] = np.random.default_rng(_LENGTH_SEED).random(len(jobs))
    records = Records(jobs, tuple(settings.classes), lengths)
    end = jobs["start"] + np.minimum(records.lengths_at(), jobs["room"])
    return replace(records, jobs=jobs.assign(end=end))


def _around(rows: pd.DataFrame, span: Week) -> pd.DataFrame:
    margin = _MARGIN_WEEKS * MINUTES_A_WEEK
    edges = [minute_of(span.start) - margin, minute_of(span.end) + margin]
    return rows.iloc[slice(*np.searchsorted(minutes_since_1970(rows["time"]), edges))]


def _lengths_to_draw(own: pd.Series, service: ServiceSettings, others: pd.Series) -> JobLengths:
    """Prefer a class's ``own`` logged lengths, then its settings, and then the ``others``."""
    if own.count() >= _FEWEST_TO_DRAW_FROM:
        return JobLengths(np.sort(own.dropna()), "log")
    if others.count() and not service.minutes:
        return JobLengths(np.sort(others.dropna()), "log")
    variance, mean = (service.minutes_cv or 1) ** 2, service.minutes or _TYPICAL_JOB_MINUTES
    gamma = gammaincinv(1 / variance, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    return JobLengths(gamma * mean * variance, "settings" if service.minutes else "guess")


def _ranks(rows: pd.DataFrame, calls: pd.Series, settings: Settings) -> Ints:
    """Return each job's class. Where classes go by ``share``, each call's is drawn."""
    if (shares := set_shares(settings.priority, 1)) is not None:
        numbers, distinct = pd.factorize(calls)
        draws = np.random.default_rng(_CLASS_SEED).random(len(distinct))
        return np.searchsorted(shares.cumsum(), draws)[numbers]
    if "priority" not in rows:
        raise InputError(READ_WITHOUT_FILTERS)
    ranks = pd.Index(list(settings.classes)).get_indexer(pd.Index(rows["priority"].astype(object)))
    return np.where(ranks < 0, len(settings.classes) - 1, ranks)


def _unless_negative(minutes: pd.Series) -> pd.Series:
    return minutes.where(minutes >= 0)
