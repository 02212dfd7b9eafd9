"""Finds when each job was called, dispatched and clear, from columns' names and their order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.calls import vocabulary as names
from planner.calls.samples import Column
from planner.tables.words import quoted
from planner.tables.zones import DAY, HOUR, MINUTE

# Bounds on the usual time from dispatch, in any service.
_LONGEST_TURNOUT = 4 * MINUTE
_LONGEST_RESPONSE = HOUR


@dataclass(frozen=True, eq=False)
class Moment:
    """A time in each row: one column, or a date column and a clock column."""

    columns: tuple[Column, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def setting(self) -> str:
        """The value that names this moment in the settings file."""
        text = ", ".join(map(quoted, self.names))
        return text if len(self.columns) == 1 else f"[{text}]"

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

    def lags(self, earlier: "Moment") -> np.ndarray:
        """Return the seconds since another moment, in the sampled rows that have both."""
        lags = self.seconds - earlier.seconds
        if not (self.has_date and earlier.has_date):
            lags = (lags + DAY / 2) % DAY - DAY / 2
        return lags[~np.isnan(lags)]

    def lag(self, earlier: "Moment") -> float:
        """Return the usual seconds since another moment, or NaN if no row has both."""
        lags = self.lags(earlier)
        return float(np.median(lags)) if len(lags) else np.nan


def moments_in(columns: Sequence[Column]) -> list[Moment]:
    """Return the times that a row holds. A clock column is paired with a date named like it."""
    dates = {_stem(column): column for column in reversed(columns) if column.kind == "date"}
    moments = []
    for column in columns:
        if column.kind == "clock" and _stem(column) and _stem(column) in dates:
            moments.append(Moment((dates[_stem(column)], column)))
        elif column.kind in ("datetime", "clock"):
            moments.append(Moment((column,)))
    moments = [moment for moment in moments if moment.role[0] != "unrelated"]
    # A column with just the hour is only used if there is nothing finer.
    finer = [m for m in moments if m.columns[-1].numbers not in ("hours", "hours from 1")]
    return finer or moments


def call_choices(moments: Sequence[Moment]) -> list[Moment]:
    """Return the moment of the call, or several or none if the log leaves it unclear."""
    if len(moments) == 1 and moments[0].role[0] == "stage":
        return list(moments)
    starts = [m for m in moments if m.role[0] in ("call", "dispatch", "unnamed")]
    sent = [moment for moment in starts if moment.role[0] == "dispatch"]
    # A "reception" long after dispatch is the hospital's, not the call's.
    called = [
        moment
        for moment in starts
        if moment.role[0] == "call" and not any(moment.lag(other) > 5 * MINUTE for other in sent)
    ]
    others = [moment for moment in starts if moment.role[0] != "call"]
    rivals = _in_order(_best_named(_well_filled(called, 0.7)) or _well_filled(others, 0.7))
    if not rivals:
        return []
    # Hours before dispatch, the "call" may be a booking, which is not when an ambulance is needed.
    booked = [other for other in sent if other.lag(rivals[0]) > 2 * HOUR and other not in rivals]
    return [rivals[0], *(other for other in rivals[1:] if _is_rival(rivals[0], other)), *booked[:1]]


def with_dates(call: Moment, columns: Sequence[Column]) -> list[Moment]:
    """Give a call's clock time its date; return several or none if that is unclear."""
    if call.has_date:
        return [call]
    dated = [Moment((column,)) for column in columns if column.kind == "date"]
    dated = dated or [Moment((column,)) for column in columns if column.kind == "datetime"]
    for role in ("call", "unnamed", "dispatch"):
        if fitting := _best_named([moment for moment in dated if moment.role[0] == role]):
            differing = [other for other in fitting[1:] if other.lags(fitting[0]).any()]
            return [Moment(date.columns + call.columns) for date in [fitting[0], *differing]]
    return []


def find_dispatch(moments: Sequence[Moment], call: Moment) -> Moment | None:
    """Return the first moment that is named as a dispatch, or else one soon after the call."""
    later = _others(moments, call)
    named = [m for m in later if m.role[0] == "dispatch" and m.lag(call) >= -MINUTE]
    if best := _best_named(_well_filled(named)):
        return _in_order(best)[0]
    if call.role[0] == "dispatch":
        return None
    soon = [m for m in later if m.role[0] == "unnamed" and 0 < m.lag(call) <= 6 * MINUTE]
    return _in_order(_well_filled(soon))[0] if soon else None


def named_clear(moments: Sequence[Moment], start: Moment) -> Moment | None:
    """Return the first moment whose name says that the ambulance is free again."""
    named = [m for m in _others(moments, start) if m.role[0] == "clear" and not m.lag(start) <= 0]
    best = _well_filled(_best_named(_well_filled(named)), 0.9)
    return _in_order(best)[0] if best else None


def later_clear(moments: Sequence[Moment], start: Moment, clear: Moment) -> Moment | None:
    """Return a moment named as well as ``clear`` that would make jobs half as long again."""
    rivals = [m for m in _well_filled(moments) if m.role == clear.role and m is not clear]
    return next((m for m in rivals if m.lag(start) > 1.5 * clear.lag(start)), None)


def likely_clear(moments: Sequence[Moment], start: Moment) -> Moment | None:
    """Return a row's last moment, if its name says nothing and it comes a job's length later."""
    later = [m for m in _others(moments, start) if 0 < m.lag(start) <= 6 * HOUR]
    later = [moment for moment in later if moment.known >= 0.1 * start.known]
    last = _in_order(later)[-1] if later else None
    return last if last and last.role[0] == "unnamed" and last.lag(start) >= 20 * MINUTE else None


def find_stages(
    moments: Sequence[Moment], start: Moment, clear: Moment | None
) -> tuple[Moment | None, Moment | None]:
    """Return when the vehicle set off and when it reached the scene, by name or else by order."""
    between = [
        moment
        for moment in _others(moments, start)
        if moment.known >= 0.1 * start.known
        and 0 <= moment.lag(start) <= _LONGEST_RESPONSE
        and not (clear and clear.lag(moment) <= 0)
        and not names.ELSEWHERE.found_in(moment.words)
    ]
    arrivals = [m for m in between if m.role[0] != "clear" and not names.LEAVING.found_in(m.words)]
    ranks = {m: rank for m in arrivals if (rank := names.rank(m.words, names.AT_SCENE)) is not None}
    scenes = [moment for moment in _well_filled(list(ranks)) if ranks[moment] < 2] or list(ranks)
    unnamed = [moment for moment in between if moment.role[0] == "unnamed" and moment not in ranks]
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


def _is_rival(first: Moment, other: Moment) -> bool:
    """Whether ``other`` could as well be the call: it is not simply a later step of the job."""
    lags = other.lags(first)
    if not len(lags):
        return True
    if np.median(np.abs(lags)) <= 5 * MINUTE:
        return False
    if (lags >= 0).mean() < 0.85:
        return True
    return bool(np.median(lags) > (6 * HOUR if other.role[0] == "unnamed" else 30 * MINUTE))


def _others(moments: Sequence[Moment], taken: Moment) -> list[Moment]:
    return [moment for moment in moments if moment.columns[-1].at != taken.columns[-1].at]


def _well_filled(moments: Sequence[Moment], share: float = 0.3) -> list[Moment]:
    most = max((moment.known for moment in moments), default=0)
    return [moment for moment in moments if moment.known >= share * most]


def _best_named(moments: Sequence[Moment]) -> list[Moment]:
    best = min((moment.role[1] for moment in moments), default=0)
    return [moment for moment in moments if moment.role[1] == best]


def _in_order(moments: Sequence[Moment]) -> list[Moment]:
    """Sort moments by how many of the others usually come before each."""

    def lateness(moment: Moment) -> tuple[int, bool, str]:
        before = sum(np.sign(moment.lags(other)).sum() > 0 for other in moments)
        return int(before), not moment.has_date, moment.columns[-1].words

    return sorted(moments, key=lateness)


def _stem(column: Column) -> str:
    """Return a name without its word for date or time: "call" for both Call Date and CALLTIME."""
    stem = column.words.replace(" ", "")
    for word in ("datum", "date", "data", "fecha", "uhrzeit", "zeit", "time", "hora", "heure"):
        stem = stem.replace(word, "")
    return stem.replace("tijd", "")
