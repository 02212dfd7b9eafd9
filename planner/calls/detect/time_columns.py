"""The moments that a row holds: columns of dates and times, and clock times with their dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from planner.calls.detect import vocabulary as names
from planner.calls.detect.samples import Column
from planner.tables.zones import DAY, HOUR
from planner.wording import toml_value

_NAMED_OTHERWISE = -3  # the points of a name that says the time is some other stage


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """A time in each row: one column, or a date column and a clock column."""

    columns: tuple[Column, ...]
    is_misnamed: bool = False  # if so, its name is no evidence
    _lag_since: dict["TimeColumn", float] = field(default_factory=dict, init=False, repr=False)

    @property
    def value(self) -> str | list[str]:
        """What names this time in the settings: a column, or a list of them."""
        headers = [source.name for column in self.columns for source in column.sources]
        return headers if len(headers) > 1 else headers[0]

    @property
    def setting(self) -> str:
        """The value as the settings file writes it."""
        return toml_value(self.value)

    @property
    def words(self) -> str:
        return self.columns[-1].words

    @property
    def at(self) -> int:
        """The position of the column with the time of day."""
        return self.columns[-1].at

    @property
    def has_date(self) -> bool:
        return self.columns[0].kind != "clock"

    @property
    def is_in_utc(self) -> bool:
        """Whether the name says so; ``Time (UTC+1)`` does not."""
        words = self.columns[-1].words
        return names.IN_UTC.found_in(words) and not re.search(r"(utc|gmt) \d", words)

    @cached_property
    def seconds(self) -> np.ndarray:
        """The sampled times: from 1970 if they have a date, else from midnight."""
        first, last = self.columns[0].stamps, self.columns[-1].stamps
        if len(self.columns) == 2:
            return first.at(last).moment
        return first.moment if self.has_date else first.clock

    @cached_property
    def known(self) -> int:
        """How many of the sampled rows have this time."""
        return int((~np.isnan(self.seconds)).sum())

    def name_points(self, stage: str) -> float:
        """Return how far the name says that this is some stage: 0 if it says nothing."""
        points = None if self.is_misnamed else names.stage_points(self.words)
        return 0 if points is None else points.get(stage, _NAMED_OTHERWISE)

    @property
    def may_start_job(self) -> bool:
        return any(self.name_points(stage) >= 0 for stage in ("call", "dispatch", "en_route"))

    def since(self, earlier: "TimeColumn") -> np.ndarray:
        """Return each sampled row's seconds since another time, or NaN."""
        lags = self.seconds - earlier.seconds
        lags -= np.nan_to_num(self.columns[-1].stamps.offset - earlier.columns[-1].stamps.offset)
        return lags if self.has_date and earlier.has_date else (lags + DAY / 2) % DAY - DAY / 2

    def lags(self, earlier: "TimeColumn") -> np.ndarray:
        """Return the seconds since another time, in the sampled rows that have both."""
        lags = self.since(earlier)
        return lags[~np.isnan(lags)]

    def lag(self, earlier: "TimeColumn") -> float:
        """Return the usual seconds since another time, or NaN if no row has both."""
        if earlier not in self._lag_since:  # every alternative asks for the same few
            lags = self.lags(earlier)
            self._lag_since[earlier] = float(np.median(lags)) if len(lags) else np.nan
        return self._lag_since[earlier]


def times_in(columns: Sequence[Column]) -> list[TimeColumn]:
    """Return the times that a row holds. A clock column is paired with a date named like it."""
    dates = {_stem(column): column for column in reversed(columns) if column.kind == "date"}
    times = []
    for column in columns:
        if column.kind == "clock" and _stem(column) and _stem(column) in dates:
            times.append(TimeColumn((dates[_stem(column)], column)))
        elif column.kind in ("datetime", "clock"):
            times.append(TimeColumn((column,)))
    times = [time for time in times if not names.UNRELATED.found_in(time.words)]
    return [time for time in times if not any(_is_hour_of(time, finer) for finer in times)]


def with_dates(call: TimeColumn, columns: Sequence[Column]) -> list[TimeColumn]:
    """Give a call's clock time its date; return several or none if that is unclear."""
    if call.has_date:
        return [call]
    usable = [column for column in columns if not names.UNRELATED.found_in(column.words)]
    dated = [TimeColumn((column,)) for column in usable if column.kind == "date"]
    dated = dated or [TimeColumn((column,)) for column in usable if column.kind == "datetime"]
    dated = [date for date in dated if date.known >= 0.7 * max(each.known for each in dated)]
    # The date of the dispatch will do, but only after one that has no name.
    points = {d: max(d.name_points("call"), min(d.name_points("dispatch"), -1)) for d in dated}
    best = [date for date in dated if points[date] == max(points.values()) > _NAMED_OTHERWISE]
    # Dates that differ only on the few jobs that pass midnight are later stages' dates.
    best.sort(key=lambda date: np.sign(date.lags(dated[0])).sum())
    differing = [date for date in best[1:] if np.mean(np.abs(date.since(best[0])) > 0) > 0.2]
    return [replace(call, columns=date.columns + call.columns) for date in [*best[:1], *differing]]


def _is_hour_of(time: TimeColumn, finer: TimeColumn) -> bool:
    """Whether a time is just the hour of another."""
    if (time.seconds % HOUR > 0).any() or not (finer.seconds % HOUR > 0).any():
        return False
    lags = finer.lags(time)
    is_within = np.count_nonzero((lags >= 0) & (lags < HOUR)) > 0.9 * time.known
    return bool(is_within and lags.std() > HOUR / 6)  # a later stage keeps step instead


def _stem(column: Column) -> str:
    """Return a name without its word for date or time: "call" for both Call Date and CALLTIME."""
    stem = column.words.replace(" ", "")
    for word in ("datum", "date", "data", "fecha", "uhrzeit", "zeit", "time", "hora", "heure"):
        stem = stem.replace(word, "")
    return stem.replace("tijd", "")
