"""A pool's jobs and calls, in the one shape that fitting and replaying read.

Every column is always there, blank where the log has nothing, and moments are minutes since 1970.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.calls import CallLog
from planner.domain.timeline import MINUTES_A_WEEK, Week, minute_of, minutes_since_1970
from planner.settings import Settings
from planner.settings.service import ClockStart

_NUMBERS = (
    *("service_minutes", "dispatch_minutes", "en_route_minutes", "scene_minutes"),
    *("x_km", "y_km", "station_x_km", "station_y_km", "stray_station_x_km", "stray_station_y_km"),
)
_NAMES = ("unit", "station", "zone")
_SEED = 112
# Streets and habits change, so half a year is learnt from. A small service needs longer to gather
# enough calls, and a large one gains nothing from more of them but a wait.
_RECENT_WEEKS, _LONGEST_WEEKS = 26, 156
_ENOUGH_JOBS, _MOST_JOBS = 3_000, 60_000
_MARGIN_WEEKS = 4  # around a span: enough to know each unit's habits, and when its shifts began
_FEWEST_TO_DRAW_FROM = 30
_TYPICAL_JOB_MINUTES = 60.0  # stands in only where neither the log nor the settings give a length


@dataclass(frozen=True, eq=False)
class Records:
    """One pool's jobs, in the order of their calls' times.

    Attributes
    ----------
    jobs
        The log's columns, and ``minute``, ``hour`` (of the clock), ``weekday``, ``rank`` (the
        class), ``start``, ``end`` and ``room``. The ambulance was busy from start to end, with
        drawn values where the log has none, and had ``room`` minutes until its next job.
        ``unit``, ``station`` and ``zone`` are categorical. ``unit_share`` is the share of the
        unit's jobs that are this pool's.
    doubts
        Why the log's units were left out, if they were.
    """

    jobs: pd.DataFrame
    classes: tuple[str, ...]
    doubts: tuple[str, ...] = ()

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

    ``settings`` are the general ones. A table of counts gives no records, as it has no single job.
    """
    rows = log.jobs.iloc[:0] if log.is_counts else log.jobs[log.jobs["pool"] == pool]
    minutes = minutes_since_1970(rows["time"])
    if span is not None:
        margin = _MARGIN_WEEKS * MINUTES_A_WEEK
        edges = [minute_of(span.start) - margin, minute_of(span.end) + margin]
        rows = rows.iloc[slice(*np.searchsorted(minutes, edges))]
    elif len(rows):
        weeks = np.array([_RECENT_WEEKS, _LONGEST_WEEKS])
        recent, oldest = np.searchsorted(minutes, minutes[-1] - MINUTES_A_WEEK * weeks)
        first = max(min(recent, len(rows) - _ENOUGH_JOBS), oldest, len(rows) - _MOST_JOBS)
        rows = rows.iloc[first:]
    if len(log.pools) > 1 and len(rows) and "unit" in rows:
        during = log.jobs[log.jobs["time"].between(rows["time"].min(), rows["time"].max())]
        shares = (during["pool"] == pool).groupby(during["unit"], observed=True).transform("mean")
        rows = rows.assign(unit_share=shares)
    return records_from(rows, settings.for_pool(pool))


def records_from(rows: pd.DataFrame, settings: Settings) -> Records:
    """Return these rows of ``CallLog.jobs`` as records. ``settings`` are their pool's."""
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
    stated = [each.minutes or _TYPICAL_JOB_MINUTES for each in settings.classes.values()]
    jobs["stated"] = np.array(stated)[jobs["rank"]]
    following = jobs.sort_values("start").groupby("unit", observed=True)["start"].shift(-1)
    jobs["room"] = (following - jobs["start"]).reindex(jobs.index).fillna(np.inf)
    lengths = lengths_at(jobs, np.random.default_rng(_SEED).random(len(jobs)))
    jobs["end"] = jobs["start"] + np.minimum(lengths, jobs["room"])
    return Records(jobs, tuple(settings.classes))


def lengths_at(jobs: pd.DataFrame, chances: Floats) -> Floats:
    """Return the jobs' lengths, with a quantile of its class's for each that the log lacks.

    Such jobs are often those that were called off, so only lengths that fit its ``room`` count.
    If no job has a length, they are exponential with the ``stated`` mean.
    """
    lengths, ranks = jobs["service_minutes"].to_numpy(copy=True), jobs["rank"].to_numpy()
    is_known, room = ~np.isnan(lengths), jobs["room"].to_numpy()
    if not is_known.any():
        return np.minimum(-np.log1p(-chances) * jobs["stated"].to_numpy(), room)
    for rank in np.unique(ranks[~is_known]):
        like, unknown = is_known & (ranks == rank), ~is_known & (ranks == rank)
        seen = np.sort(lengths[like if like.sum() >= _FEWEST_TO_DRAW_FROM else is_known])
        places = chances[unknown] * np.searchsorted(seen, room[unknown], "right")
        lengths[unknown] = np.minimum(seen[places.astype(np.int64)], room[unknown])
    return np.asarray(lengths)


def _ranks(rows: pd.DataFrame, calls: pd.Series, settings: Settings) -> Ints:
    """Return each job's class. Where classes go by ``share``, each call's is drawn."""
    names = list(settings.classes)
    if len(names) == 1:
        return np.zeros(len(rows), np.int64)
    if "priority" in rows:
        ranks = pd.Index(names).get_indexer(rows["priority"].astype(object))
        return np.asarray(np.where(ranks < 0, len(names) - 1, ranks), np.int64)
    numbers, distinct = pd.factorize(calls)
    limits = np.cumsum([each.share or 0 for each in settings.priority[:-1]])
    return np.searchsorted(limits, np.random.default_rng(_SEED).random(len(distinct)))[numbers]


def _unless_negative(minutes: pd.Series) -> pd.Series:
    return minutes.where(minutes >= 0)
