"""Finds the hours that a log does not really show: outages and partial days.

A silence is an outage only if the log's own rate, for those hours of the week and in the weeks
around them, makes it next to impossible. So a city's silent hour is a gap, and a village's silent
day is not.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from planner.domain.notice import Notice, caution, note
from planner.domain.timeline import wall_clock
from planner.tables import zones
from planner.tables.zones import HOUR

_AROUND_HOURS = 28 * 24  # on each side, for the usual rate
# How surprising a silence must be, as minus the logarithm of its chance.
_OUTAGE = 16.0  # the log has thousands of silences, so this must be very rare
_ABSENT = 7.0  # an hour that a table of counts leaves out is suspect already
_EDGE = 4.6  # one in a hundred: an export has to start and end somewhere
_NEARLY_EMPTY = 0.2  # share of a day's usual jobs


@dataclass(frozen=True)
class Gap:
    """Hours that are left out of the history; ``end`` is the first hour after them."""

    start: pd.Timestamp
    end: pd.Timestamp
    hours: int
    kind: Literal["gap", "partial first day", "partial last day"]


@dataclass(frozen=True)
class Coverage:
    """Every hour of the days from a log's first to its last, and which of them it shows whole.

    Attributes
    ----------
    edges
        Where each hour's rows start among the log's, and where the last hour's end.
    absent_is_zero
        For a table of counts with hours missing, whether those are taken to have had no calls.
    """

    hours: pd.DatetimeIndex
    edges: np.ndarray
    observed: np.ndarray
    absent_is_zero: bool | None = None

    def gaps(self) -> list[Gap]:
        gaps = []
        for start, end in zip(*_runs(~self.observed), strict=True):
            kind: Literal["gap", "partial first day", "partial last day"] = "gap"
            if start == 0 and end <= 25:
                kind = "partial first day"
            elif end == len(self.hours) and end - start <= 25:
                kind = "partial last day"
            after = self.hours[end - 1] + pd.Timedelta(hours=1)
            gaps.append(Gap(self.hours[start], after, int(end - start), kind))
        return gaps

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those on the gaps and the partial last day, which the forecast leaves out."""
        found, notices = self.gaps(), []
        # A single hour is not worth a notice: with no zone set, the clocks skip one every year.
        if gaps := [gap for gap in found if gap.kind == "gap" and gap.hours > 3]:
            longest, hours = max(gaps, key=lambda gap: gap.hours), sum(gap.hours for gap in gaps)
            notices.append(
                caution(
                    "log_gaps", gaps=len(gaps), hours=hours, start=longest.start, end=longest.end
                )
            )
        if found and found[-1].kind == "partial last day" and found[-1].hours > 1:
            notices.append(note("log_last_day_partial", start=found[-1].start))
        return tuple(notices)


def coverage_of(times: pd.Series, counts: np.ndarray | None, zone: str | None) -> Coverage:
    """Judge a log from its sorted times, and their counts if it is a table of counts."""
    first, last = times.iloc[0], times.iloc[-1]
    start, end = wall_clock(first.date(), 0, zone), wall_clock(last.date(), 24 * 60, zone)
    starts = np.arange(start.value // 10**9, end.value // 10**9, HOUR)
    hours = pd.date_range(start, periods=len(starts), freq="h", unit="us")
    edges = np.append(pd.DatetimeIndex(times, copy=False).searchsorted(hours), len(times))
    clock = zones.to_clock(starts, zone) // HOUR
    if counts is None:
        usual = _Usual(np.diff(edges), clock)
        ends = [(first - start).total_seconds() / HOUR, (last - start).total_seconds() / HOUR]
        return Coverage(hours, edges, _observed_in_log(usual, *ends))
    usual = _Usual(np.diff(np.append(0, np.cumsum(counts))[edges]), clock)
    return Coverage(hours, edges, *_observed_in_counts(usual, np.diff(edges) == 0))


class _Usual:
    """A log's jobs by hour, and the rate that they usually come at."""

    def __init__(self, jobs: np.ndarray, clock: np.ndarray) -> None:
        self.jobs, self.clock = jobs, clock
        self._slot = clock % (168 if len(jobs) >= 14 * 24 else 24)
        self.fit(np.ones(len(jobs), dtype=bool))

    def fit(self, observed: np.ndarray) -> None:
        """Learn the weekly shape, and how much jobs bunch together, from the observed hours."""
        jobs, slot = self.jobs * observed, self._slot
        self.shape = (np.bincount(slot, jobs) / np.maximum(1, np.bincount(slot, observed)))[slot]
        self._jobs_before = np.append(0, np.cumsum(jobs))
        self._shape_before = np.append(0, np.cumsum(self.shape * observed))
        places = np.arange(len(jobs))
        found, weight = self._around(places, places + 1)
        self.expected = self.shape * found / weight
        # Differences between neighbours ignore slow swings, which do not make silence likelier.
        both = observed[1:] & observed[:-1]
        spread = (np.diff(jobs - self.expected)[both] ** 2).sum()
        total = (self.expected[1:] + self.expected[:-1])[both].sum()
        self.bunching = float(np.clip(spread / max(total, 1), 1, 5))

    def surprise(self, starts: np.ndarray, ends: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Return -log of the chance that, of the jobs around, none fell in spans of this weight."""
        found, around = self._around(starts, ends)
        return found / self.bunching * np.log1p(weight / around)

    def silences(self, threshold: float, silent: np.ndarray) -> np.ndarray:
        """Mark the runs of silent hours that are more surprising than ``threshold``."""
        starts, ends = _runs(silent)
        before = np.append(0, np.cumsum(self.shape))
        is_gap = self.surprise(starts, ends, before[ends] - before[starts]) > threshold
        steps = np.zeros(len(silent) + 1, dtype=int)
        steps[starts[is_gap]], steps[ends[is_gap]] = 1, -1
        return np.cumsum(steps[:-1]) > 0

    def outages(self, missing: np.ndarray) -> np.ndarray:
        """Add outages to the hours known to be missing. Each round sharpens the usual rate."""
        for _ in range(4):
            self.fit(~missing)
            found = self.silences(_OUTAGE, self.jobs == 0) & ~missing
            if not found.any():
                break
            missing = missing | found
        return missing

    def nearly_empty_days(self, observed: np.ndarray) -> np.ndarray:
        """Mark the days on which only a trickle of the usual jobs was recorded."""
        day = self.clock // 24 - self.clock[0] // 24
        jobs, expected = (np.bincount(day, part * observed) for part in (self.jobs, self.expected))
        return ((jobs < _NEARLY_EMPTY * expected) & (expected > 2 * _OUTAGE * self.bunching))[day]

    def _around(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the jobs, and the shape's weight, in the observed weeks around some spans."""
        low = np.maximum(starts - _AROUND_HOURS, 0)
        high = np.minimum(ends + _AROUND_HOURS, len(self.jobs))
        jobs, weight = (
            before[starts] - before[low] + before[high] - before[ends]
            for before in (self._jobs_before, self._shape_before)
        )
        return jobs, np.maximum(weight, 1e-9)


def _observed_in_log(usual: _Usual, first: float, last: float) -> np.ndarray:
    """``first`` and ``last`` are the hours from the first midnight to the first and last job."""
    places = np.arange(len(usual.jobs))
    outside = (places < int(first)) | (places > int(last))
    silent = usual.outages(outside) & ~outside
    missing = silent.copy()
    missing[1:] |= silent[:-1]  # an outage starts and ends somewhere in the hours beside it
    missing[:-1] |= silent[1:]
    missing |= usual.nearly_empty_days(~missing & ~outside)
    for unseen in (np.clip(first - places, 0, 1), np.clip(places + 1 - last, 0, 1)):
        span = np.flatnonzero(unseen)
        if len(span):
            # In a log of a day or two, these hours were never seen, and the average stands in.
            shape = usual.shape if len(places) >= 4 * 24 else usual.jobs[~outside].mean()
            weight = np.array([(shape * unseen).sum()])
            surprise = usual.surprise(span[:1], span[-1:] + 1, weight)[0]
            missing[span] |= surprise > (_EDGE if len(span) > 1 else _OUTAGE + _EDGE)
    return ~missing if not missing.all() else ~outside


def _observed_in_counts(usual: _Usual, absent: np.ndarray) -> tuple[np.ndarray, bool | None]:
    """An absent hour had no calls if the table leaves such hours out and the rate allows it."""
    present = np.flatnonzero(~absent)
    holes = len(_runs(absent[present[0] : present[-1]])[0])
    zeros = np.count_nonzero(usual.jobs[present] == 0)
    missing = absent.copy()
    if zeros < holes:
        outside = absent.copy()
        outside[present[0] : present[-1]] = False
        usual.outages(outside)
        missing = usual.silences(_ABSENT, absent) | usual.silences(_EDGE, outside)
    # One row for the hour that the clocks repeat may hold the calls of either or both.
    for twin in np.flatnonzero(np.diff(usual.clock) == 0):
        missing[twin : twin + 2] |= absent[twin] != absent[twin + 1]
    missing = usual.outages(missing)
    missing |= usual.nearly_empty_days(~missing)
    return ~missing, bool((absent & ~missing).any()) if holes else None


def _runs(marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of marked places starts, and the place after its end."""
    changes = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return changes[::2], changes[1::2]
