"""A call log once it is read: one clean table of jobs, and the account of how it came about."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import summary
from planner.calls.account import LATER, STRAY, Account, Tally
from planner.calls.clean.coverage import Coverage, coverage_of
from planner.calls.clean.dates import stray_rows
from planner.calls.plane import Plane
from planner.domain.notice import Notice, Severity, of_severity, ranked
from planner.domain.timeline import iso, wall_clock
from planner.errors import InputError
from planner.settings import WHOLE_FLEET
from planner.tables import zones
from planner.wording.notices import all_worded


@dataclass(frozen=True, eq=False)
class CallLog:
    """The jobs of one or more exports. Build one with `read_logs`.

    Attributes
    ----------
    jobs
        Sorted by ``time``, that of the call. ``count`` is 1 in a log; a table of counts has a row
        for each hour and pool that it states, zeros included. ``service_minutes`` runs from
        dispatch to clear, and is NaN if unknown or unusable. The jobs of one call share a ``call``
        number, which is never the log's own id. ``pool`` is categorical.

        Further columns are there only if the log has them, and are missing where a row does not:

        ``priority``
            The name of the ``[[priority]]`` whose filter picks the job. Where pools have their
            own priorities, ``fleet_priority`` is the class under the general ones.
        ``dispatch_minutes``, ``en_route_minutes``, ``scene_minutes``, ``leave_scene_minutes``,
        ``hospital_minutes``, ``base_minutes``
            From the call's ``time``.
        ``unit``, ``station``, ``zone``, ``hospital``
            Categorical. Vehicles are numbered from 0, and their names are not kept.
        ``x_km``, ``y_km``, ``station_x_km``, ``station_y_km``
            The scene and the station, east and north on ``plane``.
        ``stray_station_x_km``, ``stray_station_y_km``
            A station's place that was left out for lying far outside the service's area.
    pools_follow_values
        Whether the pools are a column's values, so that a pool exists only once it has a job.
    timed_later
        For a job whose length stands on a later, repeated row: its place, and that row's time.
    plane
        What turns the log's coordinates into kilometres and back, if it has any.
    classes
        For each pool whose priorities go by filters, their names, most urgent first.
    is_counts
        Whether the files were tables of counts, rather than calls one by one.
    account
        How each file was read, which rows were skipped and why, and the notices on that.

    Examples
    --------
    >>> times = pd.to_datetime(["2027-01-04 07:10", "2027-01-04 09:30"]).as_unit("us")
    >>> log = CallLog(pd.DataFrame({"time": times, "pool": pd.Categorical(["all", "all"])}))
    >>> log.pools, len(log.before(pd.Timestamp("2027-01-04 08:00")).jobs)
    (('all',), 1)
    """

    jobs: pd.DataFrame
    is_counts: bool = False
    account: Account = field(default_factory=Account)
    pools_follow_values: bool = False
    timed_later: pd.Series | None = None
    plane: Plane | None = None
    classes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def pools(self) -> tuple[str, ...]:
        return tuple(self.jobs["pool"].cat.categories)

    @property
    def first(self) -> pd.Timestamp:
        return self.jobs["time"].iloc[0]

    @property
    def last(self) -> pd.Timestamp:
        return self.jobs["time"].iloc[-1]

    @property
    def zone(self) -> str | None:
        return str(self.first.tz) if self.first.tz else None

    @cached_property
    def coverage(self) -> Coverage:
        """Which hours the log shows whole, judged on all pools together."""
        counts = self.jobs["count"].to_numpy() if self.is_counts else None
        return coverage_of(self.jobs["time"], counts, self.zone)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those on how the log was read and on the hours that it lacks, the gravest first."""
        return ranked([*self.account.notices, *self.coverage.notices])

    @property
    def doubts(self) -> tuple[Notice, ...]:
        """The ways in which the jobs, as read, defy common sense."""
        return of_severity(self.account.notices, Severity.DOUBT)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices as sentences."""
        return all_worded(self.notices)

    def before(self, instant: pd.Timestamp) -> "CallLog":
        """Return the log as it would be if it held only the rows before ``instant``.

        Parameters
        ----------
        instant
            Without a zone, it is taken to be on the log's own clock.

        Raises
        ------
        InputError
            If the log has no call before it.
        """
        instant = self._in_own_zone(pd.Timestamp(instant))
        if instant > self.last:
            return self
        if instant <= self.first:
            raise InputError(
                f"The log starts at {iso(self.first)}, so it has no calls before {iso(instant)} to "
                "plan from. Choose a later week, or give an earlier export."
            )
        jobs = self.jobs.iloc[: self.jobs["time"].searchsorted(instant.as_unit("us"))]
        account = self.account.skipping(LATER, Tally(len(self.jobs) - len(jobs)))
        timed_later = self.timed_later
        if timed_later is not None:
            timed_later = timed_later[timed_later.index < len(jobs)]
            if len(unknown := timed_later.index[timed_later >= instant]):
                jobs.loc[unknown, "service_minutes"] = np.nan
        is_stray = stray_rows(zones.seconds_of(jobs["time"]))
        if is_stray.any():
            jobs, timed_later = jobs[~is_stray].reset_index(drop=True), None
            account = account.skipping(STRAY, Tally(int(is_stray.sum())))
        if self.pools_follow_values:
            is_used = np.bincount(jobs["pool"].cat.codes, minlength=len(self.pools)) > 0
            if not is_used.all():
                jobs["pool"] = jobs["pool"].cat.remove_unused_categories()
        return replace(self, jobs=jobs, account=account, timed_later=timed_later)

    def describe(self) -> dict[str, Any]:
        """Return how the log was understood, as ``planner inspect --json`` prints it."""
        return summary.describe(self.jobs, self.is_counts, self.account, self.coverage)

    def summary(self) -> str:
        """Return how the log was understood, as ``planner inspect`` prints it."""
        return summary.as_text(self.describe(), self.notices)

    def _in_own_zone(self, instant: pd.Timestamp) -> pd.Timestamp:
        if self.zone is None:
            return instant.tz_localize(None)
        if instant.tz is None:
            minutes = (instant - instant.normalize()).total_seconds() / 60
            return wall_clock(instant.date(), minutes, self.zone)
        return instant.tz_convert(self.zone)


def unsplit(log: CallLog) -> CallLog:
    """Return the log with all its jobs in one pool."""
    pool = pd.Categorical.from_codes(
        np.zeros(len(log.jobs), dtype=np.int8), pd.Index([WHOLE_FLEET])
    )
    jobs = log.jobs.assign(pool=pool)
    if "fleet_priority" in jobs:
        jobs["priority"] = jobs.pop("fleet_priority")
    classes = {WHOLE_FLEET: log.classes[WHOLE_FLEET]} if WHOLE_FLEET in log.classes else {}
    if not classes:
        jobs = jobs.drop(columns="priority", errors="ignore")
    return replace(log, jobs=jobs, pools_follow_values=False, classes=classes)
