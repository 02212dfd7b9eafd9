"""Finds when each job was called, dispatched and clear, from columns' names and their order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.calls.detect import vocabulary as names
from planner.calls.detect.samples import Column
from planner.tables.words import quoted
from planner.tables.zones import DAY, HOUR, MINUTE

# Bounds on the usual time from dispatch, in any service.
_LONGEST_TURNOUT = 4 * MINUTE
_LONGEST_RESPONSE = HOUR

AT_BASE = ("clear", 2)  # the role of a time at which the vehicle is back at its station


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """A time in each row: one column, or a date column and a clock column."""

    columns: tuple[Column, ...]

    @property
    def names(self) -> list[str]:
        return [source.name for column in self.columns for source in column.sources]

    @property
    def setting(self) -> str:
        """The value that names this time in the settings file."""
        text = ", ".join(map(quoted, self.names))
        return text if len(self.names) == 1 else f"[{text}]"

    @property
    def words(self) -> str:
        return self.columns[-1].words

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

    @cached_property
    def role(self) -> tuple[str, int]:
        """What the name says that this is, and how good a name it is for that (0 is best)."""
        words = self.columns[-1].words
        if names.UNRELATED.found_in(words):
            return "unrelated", 0
        is_leaving = names.DEPARTED.found_in(words) or names.rank(words, names.DISPATCH) is not None
        if names.AT_BASE.found_in(words) and not is_leaving:
            return AT_BASE
        if names.CONTROL_ROOM.found_in(words) and not names.CREW_TOLD.found_in(words):
            return "call", 1
        if names.STAGE.found_in(words):
            is_clear = names.CLEAR[0].found_in(words) and "scene" not in words
            return ("clear", 0) if is_clear else ("stage", 0)
        # "Call closed" and "call dispatched" are not the call, but "call start" is.
        for role, terms, first in (
            ("dispatch", names.DISPATCH[:1], 0),
            ("clear", names.CLEAR, 0),
            ("call", names.CALL[:2], 0),
            ("dispatch", names.DISPATCH[1:], 1),
            ("call", names.CALL[2:], 2),
        ):
            if (place := names.rank(words, terms)) is not None:
                return role, first + place
        return "unnamed", 0

    def lags(self, earlier: "TimeColumn") -> np.ndarray:
        """Return the seconds since another time, in the sampled rows that have both."""
        lags = self.seconds - earlier.seconds
        lags -= np.nan_to_num(self.columns[-1].stamps.offset - earlier.columns[-1].stamps.offset)
        if not (self.has_date and earlier.has_date):
            lags = (lags + DAY / 2) % DAY - DAY / 2
        return lags[~np.isnan(lags)]

    def lag(self, earlier: "TimeColumn") -> float:
        """Return the usual seconds since another time, or NaN if no row has both."""
        lags = self.lags(earlier)
        return float(np.median(lags)) if len(lags) else np.nan


def times_in(columns: Sequence[Column]) -> list[TimeColumn]:
    """Return the times that a row holds. A clock column is paired with a date named like it."""
    dates = {_stem(column): column for column in reversed(columns) if column.kind == "date"}
    times = []
    for column in columns:
        if column.kind == "clock" and _stem(column) and _stem(column) in dates:
            times.append(TimeColumn((dates[_stem(column)], column)))
        elif column.kind in ("datetime", "clock"):
            times.append(TimeColumn((column,)))
    times = [time for time in times if time.role[0] != "unrelated"]
    # A column with just the hour is only used if there is nothing finer.
    finer = [m for m in times if m.columns[-1].numbers not in ("hours", "hours from 1")]
    return finer or times


def call_choices(times: Sequence[TimeColumn]) -> list[TimeColumn]:
    """Return the time of the call, or several or none if the log leaves it unclear."""
    if len(times) == 1 and (
        times[0].role[0] == "stage" or names.PERIOD_END.found_in(times[0].words)
    ):
        return list(times)
    starts = [m for m in times if m.role[0] in ("call", "dispatch", "unnamed")]
    sent = [time for time in starts if time.role[0] == "dispatch"]
    # A "reception" long after dispatch is the hospital's, not the call's.
    called = [
        time
        for time in starts
        if time.role[0] == "call" and not any(time.lag(other) > 5 * MINUTE for other in sent)
    ]
    others = [time for time in starts if time.role[0] != "call"]
    rivals = _in_order(_best_named(well_filled(called, 0.7)) or well_filled(others, 0.7))
    if not rivals:
        return []
    # Hours before dispatch, the "call" may be a booking, which is not when an ambulance is needed.
    booked = [other for other in sent if other.lag(rivals[0]) > 2 * HOUR and other not in rivals]
    return [rivals[0], *(other for other in rivals[1:] if _is_rival(rivals[0], other)), *booked[:1]]


def with_dates(call: TimeColumn, columns: Sequence[Column]) -> list[TimeColumn]:
    """Give a call's clock time its date; return several or none if that is unclear."""
    if call.has_date:
        return [call]
    dated = [TimeColumn((column,)) for column in columns if column.kind == "date"]
    dated = dated or [TimeColumn((column,)) for column in columns if column.kind == "datetime"]
    for role in ("call", "unnamed", "dispatch"):
        if fitting := _best_named([time for time in dated if time.role[0] == role]):
            differing = [other for other in fitting[1:] if other.lags(fitting[0]).any()]
            return [TimeColumn(date.columns + call.columns) for date in [fitting[0], *differing]]
    return []


def find_dispatch(times: Sequence[TimeColumn], call: TimeColumn) -> TimeColumn | None:
    """Return when the crew is told: by name, or else the first time soon after the call.

    Setting off stands in for it only if nothing else does.
    """
    later = _others(times, call)
    named = [time for time in later if time.role[0] == "dispatch" and time.lag(call) >= -MINUTE]
    best = _best_named(well_filled(named))
    if best and best[0].role[1] == 0:
        told = [time for time in best if names.CREW_TOLD.found_in(time.words)]
        # In North America, the alarm is what comes in to the control room.
        sent = [time for time in best if "alarm" not in time.words.split()]
        return _in_order(told or sent or best)[0]
    if call.role[0] == "dispatch":
        return call if best else None
    soon = [
        time for time in later if time.role[0] == "unnamed" and 0 < time.lag(call) <= 6 * MINUTE
    ]
    return next(iter(_in_order(well_filled(soon) + best)), None)


def could_end_job(time: TimeColumn, start: TimeColumn, times: Sequence[TimeColumn]) -> bool:
    """Whether a time comes after the start, and not before an arrival at the scene or hospital."""
    stages = [other for other in times if other.role[0] == "stage"]
    arrivals = [other for other in stages if names.rank(other.words, names.AT_SCENE) is not None]
    arrivals += [other for other in stages if "hospital" in other.words]
    arrivals = [other for other in arrivals if not names.LEAVING.found_in(other.words)]
    return not time.lag(start) <= 0 and not any(time.lag(other) < 0 for other in arrivals)


def named_clear(times: Sequence[TimeColumn], start: TimeColumn) -> TimeColumn | None:
    """Return the first time whose name says that the ambulance is free again.

    Where that is only its return to base, it was free on leaving the hospital, or the incident.
    """
    ends = [time for time in _others(times, start) if could_end_job(time, start, times)]
    named = well_filled(_best_named(well_filled([t for t in ends if t.role[0] == "clear"])), 0.9)
    clear = _in_order(named)[0] if named else None
    if clear and clear.role == AT_BASE:
        left = [
            time
            for time in ends
            if names.DEPARTED.found_in(time.words)
            and "scene" not in time.words  # the patient may be on board
            and time.known >= 0.7 * clear.known
            and clear.lag(start) / 2 < time.lag(start) <= clear.lag(start)
        ]
        return _in_order(left)[-1] if left else clear
    return clear


def likely_clear(times: Sequence[TimeColumn], start: TimeColumn) -> TimeColumn | None:
    """Return a row's last time, if its name says nothing and it comes a job's length later."""
    later = [m for m in _others(times, start) if 0 < m.lag(start) <= 6 * HOUR]
    later = [time for time in later if time.known >= 0.1 * start.known]
    last = _in_order(later)[-1] if later else None
    return last if last and last.role[0] == "unnamed" and last.lag(start) >= 20 * MINUTE else None


def find_stages(
    times: Sequence[TimeColumn], start: TimeColumn, clear: TimeColumn | None
) -> tuple[TimeColumn | None, TimeColumn | None]:
    """Return when the vehicle set off and when it reached the scene, by name or else by order."""
    between = [
        time
        for time in _others(times, start)
        if time.known >= 0.1 * start.known
        and 0 <= time.lag(start) <= _LONGEST_RESPONSE
        and not (clear and clear.lag(time) <= 0)
        and not names.ELSEWHERE.found_in(time.words)
    ]
    arrivals = [m for m in between if m.role[0] != "clear" and not names.LEAVING.found_in(m.words)]
    ranks = {m: rank for m in arrivals if (rank := names.rank(m.words, names.AT_SCENE)) is not None}
    scenes = [time for time in well_filled(list(ranks)) if ranks[time] < 2] or list(ranks)
    unnamed = [time for time in between if time.role[0] == "unnamed" and time not in ranks]
    if not scenes and clear:
        scenes = [m for m in unnamed if _LONGEST_TURNOUT < m.lag(start) <= 20 * MINUTE]
    scene = _in_order(scenes)[0] if scenes else None
    early = [
        m for m in between if m.lag(start) <= 10 * MINUTE and not (scene and scene.lag(m) <= 0)
    ]
    leaving = [m for m in early if names.EN_ROUTE.found_in(m.words) and m.role[0] != "stage"]
    if not leaving and scene:
        leaving = [m for m in early if m in unnamed and 0 < m.lag(start) <= _LONGEST_TURNOUT]
    return _in_order(leaving)[-1] if leaving else None, scene


def _is_rival(first: TimeColumn, other: TimeColumn) -> bool:
    """Whether ``other`` could as well be the call: it is not simply a later step of the job."""
    lags = other.lags(first)
    if not len(lags):
        return True
    if np.median(np.abs(lags)) <= 5 * MINUTE:
        return False
    if (lags >= 0).mean() < 0.85:
        return True
    return bool(np.median(lags) > (6 * HOUR if other.role[0] == "unnamed" else 30 * MINUTE))


def _others(times: Sequence[TimeColumn], taken: TimeColumn) -> list[TimeColumn]:
    return [time for time in times if time.columns[-1].at != taken.columns[-1].at]


def well_filled(times: Sequence[TimeColumn], share: float = 0.3) -> list[TimeColumn]:
    """Return the times that at least a share as many rows have as have the commonest."""
    most = max((time.known for time in times), default=0)
    return [time for time in times if time.known >= share * most]


def _best_named(times: Sequence[TimeColumn]) -> list[TimeColumn]:
    best = min((time.role[1] for time in times), default=0)
    return [time for time in times if time.role[1] == best]


def _in_order(times: Sequence[TimeColumn]) -> list[TimeColumn]:
    """Sort times by how many of the others usually come before each."""

    def lateness(time: TimeColumn) -> tuple[int, bool, str]:
        before = sum(np.sign(time.lags(other)).sum() > 0 for other in times)
        return int(before), not time.has_date, time.columns[-1].words

    return sorted(times, key=lateness)


def _stem(column: Column) -> str:
    """Return a name without its word for date or time: "call" for both Call Date and CALLTIME."""
    stem = column.words.replace(" ", "")
    for word in ("datum", "date", "data", "fecha", "uhrzeit", "zeit", "time", "hora", "heure"):
        stem = stem.replace(word, "")
    return stem.replace("tijd", "")
