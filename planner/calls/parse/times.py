"""Turns the time columns of one file into instants and lengths of jobs."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from planner.calls.detect.columns import Columns
from planner.calls.detect.time_columns import TimeColumn
from planner.calls.rows import TIMED_STAGES
from planner.errors import InputError
from planner.tables import zones
from planner.tables.sheet import Batch
from planner.tables.stamps import Stamps, proven_day_first, read_stamps
from planner.tables.zones import DAY, HOUR

_EARLY_DISPATCH = 3 * HOUR  # a bare clock time this little before the call is on the same day
CALL_AT_MIDNIGHT, JOB_AT_MIDNIGHT = 1, 2  # bits of one byte a row, to spare memory


@dataclass(frozen=True)
class RowTimes:
    """The times of some rows, in seconds, with NaN where they are unknown.

    Attributes
    ----------
    call
        From 1970: UTC if a zone is set, else as the clock shows.
    repeat
        How much later the call may have been, in the hour that the clocks repeat; else 0.
    dispatch
        As the file writes it. It only tells rows apart.
    midnights
        `CALL_AT_MIDNIGHT` for a call at exactly 00:00:00; `JOB_AT_MIDNIGHT` for dispatch or clear.
    stages
        From the call to each of `TIMED_STAGES` that the file has, as columns for `Rows`.
    """

    call: np.ndarray
    repeat: np.ndarray
    dispatch: np.ndarray
    seconds: np.ndarray
    midnights: np.ndarray
    stages: dict[str, np.ndarray]


class TimeReader:
    """Reads a file's times with one order of day and month, noting what speaks for each order."""

    def __init__(self, columns: Columns, zone: str | None, day_first: bool) -> None:
        self._columns, self._zone, self.day_first = columns, zone, day_first
        self.orders: Counter[str] = Counter()
        self.offsets_are_utc: set[bool] = set()  # for each batch whose calls have offsets
        date = columns.call.columns[0]
        is_shared = columns.dispatch is not None and columns.dispatch.columns[0].at == date.at
        self._has_dispatch_date = is_shared and TimeColumn((date,)).name_points("dispatch") > 2

    def read(self, batch: Batch) -> RowTimes:
        columns, unknown = self._columns, np.full(len(batch), np.nan)
        call = start = self._stamps(columns.call, batch)
        is_blank = np.isnan(call.moment)
        if columns.spare_call:
            spare = self._stamps(columns.spare_call, batch)
            parts = ((s.date, s.clock, s.offset) for s in (spare, call))
            call = start = Stamps(*np.where(is_blank, *parts))
        midnights = _at_midnight(call).astype(np.uint8) * CALL_AT_MIDNIGHT
        dispatch = seconds = unknown
        if columns.dispatch:
            start = _dated(self._later_stamps(columns.dispatch, batch), call, _EARLY_DISPATCH)
            dispatch = start.moment
            if self._has_dispatch_date:  # a call just before midnight came in on the day before
                is_eve = (call.moment - dispatch > DAY - _EARLY_DISPATCH) & ~_at_midnight(start)
                call = replace(call, date=call.date - DAY * is_eve)
        if columns.clear:
            clear = _dated(self._later_stamps(columns.clear, batch), start, 0)
            seconds = self._between(start, clear)
            midnights[_at_midnight(clear) | _at_midnight(start)] |= JOB_AT_MIDNIGHT
        elif columns.duration:
            seconds = columns.duration.read(batch.text(columns.duration.column.at))
        stages = {"dispatch_time": self._between(call, start)} if columns.dispatch else {}
        for stage in TIMED_STAGES[1:]:
            if moment := columns.times.get(stage):
                stamps = _dated(self._later_stamps(moment, batch), call, _EARLY_DISPATCH)
                since = np.where(_at_midnight(stamps), np.nan, self._between(call, stamps))
                stages[f"{stage}_time"] = since
        for since in stages.values():
            since[is_blank] = np.nan
        if not np.isnan(call.offset).all():
            self.offsets_are_utc.add(bool(np.nanmax(np.abs(call.offset)) == 0))
        first, last = self._instants(call) if self._zone else (call.moment, call.moment)
        return RowTimes(first, last - first, dispatch, seconds, midnights, stages)

    def proven_order(self, file: str) -> bool | None:
        """Return whether the dates read so far put the day first, or None if they do not tell."""
        by_day, by_month = self.orders["day first"], self.orders["month first"]
        if min(by_day, by_month) > 0.02 * max(by_day, by_month) + 3:
            raise InputError(
                f"{file}: some dates put the day first and others the month, as happens when a "
                "spreadsheet from another country saves the file. Export it again."
            )
        return proven_day_first(self.orders)

    def _stamps(self, moment: TimeColumn, batch: Batch) -> Stamps:
        parts = [
            read_stamps(column.cells_in(batch), self.day_first, column.numbers)
            for column in moment.columns
        ]
        self.orders += parts[0].orders
        stamps = parts[0].at(parts[1]) if len(parts) == 2 else parts[0]
        return replace(stamps, offset=np.nan_to_num(stamps.offset)) if moment.is_in_utc else stamps

    def _later_stamps(self, moment: TimeColumn, batch: Batch) -> Stamps:
        """Leave out a date that is only the call's, as the job may have passed midnight since."""
        date, *clock = moment.columns
        is_own = self._has_dispatch_date and moment is self._columns.dispatch
        if clock and date.at == self._columns.call.columns[0].at and not is_own:
            moment = TimeColumn(tuple(clock))
        return self._stamps(moment, batch)

    def _instants(self, stamps: Stamps) -> tuple[np.ndarray, np.ndarray]:
        """Return the first and last instant that each stamp can mean."""
        first = last = stamps.moment
        if self._zone:
            first, last = zones.to_utc(first, self._zone)
        plain = np.isnan(stamps.offset)
        if plain.all():
            return first, last
        exact = stamps.moment - stamps.offset
        return np.where(plain, first, exact), np.where(plain, last, exact)

    def _between(self, start: Stamps, end: Stamps) -> np.ndarray:
        """Return the real time that passed; in a repeated hour, the shortest that is possible."""
        (start_first, start_last), (end_first, end_last) = map(self._instants, (start, end))
        seconds = end_first - start_last
        if self._zone:
            if (seconds < 0).any():
                same_side = np.minimum(end_first - start_first, end_last - start_last)
                seconds = np.where(seconds < 0, same_side, seconds)
                seconds = np.where(seconds < 0, end_last - start_first, seconds)
            return seconds
        one_offset = np.isnan(start.offset) != np.isnan(end.offset)
        if not one_offset.any():
            return seconds
        return np.where(one_offset, end.moment - start.moment, seconds)


def _at_midnight(stamps: Stamps) -> np.ndarray:
    """Mark the times at exactly 00:00:00, and the dates without a time."""
    return stamps.moment == stamps.date


def _dated(stamps: Stamps, earlier: Stamps, slack: int) -> Stamps:
    """Put bare clock times on the day that makes them follow an earlier moment."""
    bare = np.isnan(stamps.date) & ~np.isnan(stamps.clock)
    if not bare.any():
        return stamps
    since = earlier.moment - slack
    date = since + (stamps.clock - since) % DAY - stamps.clock
    offset = np.where(bare, earlier.offset, stamps.offset)
    return Stamps(np.where(bare, date, stamps.date), stamps.clock, offset)


def in_second_hour(times: np.ndarray) -> np.ndarray:
    """Say which calls of a repeated hour came after the clocks went back, given in file order.

    In a sorted file, those are the rows after the times step back. Otherwise nothing tells, and
    the calls of odd minutes go to the second hour so that neither hour looks empty.
    """
    is_second = times // 60 % 2 == 1
    nights = times // (30 * DAY)
    for night in np.unique(nights):
        rows = np.flatnonzero(nights == night)
        steps = np.diff(times[rows])
        back, forward = np.flatnonzero(steps < 0), np.flatnonzero(steps > 0)
        if len(back) == 1 and len(forward) != 1:
            is_second[rows] = np.arange(len(rows)) > back[0]
        elif len(forward) == 1 and len(back) > 1:  # newest first
            is_second[rows] = np.arange(len(rows)) <= forward[0]
    return is_second
