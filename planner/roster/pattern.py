"""A roster as a file holds it, for one week or several, and its shifts on any dates."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from pathlib import Path
from typing import Literal

import pandas as pd

from planner.domain.notice import Notice
from planner.domain.shifts import Span, UnitShift
from planner.domain.timeline import MINUTE, Week, wall_clock
from planner.errors import InputError, suggestion
from planner.roster.menu import Option, Tariff, hourly_rate, premiums
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.fleet import CostSettings, ShiftType
from planner.wording import figure

# The ways in which types of shift can differ. Each caller says which of them it relies on.
Trait = Literal["price", "check or break", "crew"]
ALL_TRAITS: tuple[Trait, ...] = ("price", "check or break", "crew")
JUDGED: tuple[Trait, ...] = ("price", "check or break")  # all that cost and service depend on

_PAUSE = re.compile(r"(?:day ([23]) )?([01]?\d|2[0-3]):([0-5]\d) ?\((\d{1,4}) ?min\)")
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Entry:
    """``ambulances`` alike, starting at a clock time on a weekday (Monday is 0).

    ``minutes`` is the length by the clock, and ``off_road`` has each ambulance's text if given.
    ``week`` counts from 0 in a roster of several weeks. ``line`` is that of its file.
    """

    pool: str
    unit: str
    shift: str
    weekday: int
    clock: int
    minutes: int
    ambulances: int
    off_road: tuple[str, ...] | None
    station: str = ""
    week: int = 0
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Pattern:
    """A roster that can be laid on any week. ``own_week`` is the weeks that its dates name."""

    path: Path
    entries: tuple[Entry, ...]
    own_week: Week | None
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, shifts: Iterable[UnitShift], week: Week) -> "Pattern":
        """Return the pattern of a week's shifts."""
        entries = []
        for s in shifts:
            minutes = (s.end.tz_localize(None) - s.start.tz_localize(None)) // MINUTE
            when = s.slot.weekday, s.slot.clock, minutes
            entries.append(Entry(s.pool, s.unit, s.shift, *when, 1, (off_road_text(s),), s.station))
        return cls(Path(), tuple(entries), week)

    def of_pool(self, pool: str) -> "Pattern":
        return replace(self, entries=tuple(entry for entry in self.entries if entry.pool == pool))

    def for_pools(self, pools: Sequence[str]) -> "Pattern":
        """Spell the pools as the plan does. A roster that names none serves a plan's only pool."""
        if not any(entry.ambulances for entry in self.entries):
            raise InputError(f"{self.path} has no shifts. Give a row for each.")
        known = {pool.casefold(): pool for pool in pools}
        if len(pools) == 1 and self.pools == (WHOLE_FLEET,):
            known[WHOLE_FLEET] = pools[0]
        for pool in self.pools:
            if pool.casefold() not in known:
                whose = "no pool" if pool == WHOLE_FLEET else f'pool "{pool}"'
                raise InputError(
                    f"{self.path} has shifts of {whose}, but the plan's pools are: "
                    f"{', '.join(pools)}.{suggestion(pool, pools)} Use those in its pool column."
                )
        entries = (replace(entry, pool=known[entry.pool.casefold()]) for entry in self.entries)
        return replace(self, entries=tuple(entries))

    def holds(self, date: dt.date) -> bool:
        """Say whether a date lies in the roster's own weeks."""
        own = self.own_week
        return own is not None and own.first_day <= date < own.day(own.days)

    @property
    def pools(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(entry.pool for entry in self.entries))

    @property
    def weeks(self) -> int:
        return self.own_week.days // 7 if self.own_week else 1

    def standing(self) -> "Pattern":
        """Return the weekly pattern: the shifts that run in most weeks, without dated extras."""
        if self.own_week is None or self.weeks == 1:
            return self
        alike: dict[Entry, list[list[Entry]]] = defaultdict(lambda: [[] for _ in range(self.weeks)])
        for entry in self.entries:
            kind = replace(entry, unit="", ambulances=0, off_road=None, week=0)
            alike[kind][entry.week].append(replace(entry, week=0))
        entries = []
        for by_week in alike.values():
            by_week.sort(key=lambda own: sum(entry.ambulances for entry in own))
            entries += by_week[(self.weeks - 1) // 2]
        return replace(self, entries=tuple(entries), own_week=self.own_week.shifted(0))

    def check_types(self, settings: Settings, traits: Collection[Trait]) -> None:
        """Refuse a row that could be of several shift types, if they differ in these ``traits``."""
        views = {pool: settings.for_pool(pool) for pool in self.pools}
        for entry in self.entries:
            kinds, cost = likely_types(entry, views[entry.pool]), views[entry.pool].cost
            open_ = [t for t in traits if t != "check or break" or entry.off_road is None]
            if entry.ambulances and kinds[1:] and (unlike := _differences(kinds, cost, open_)):
                which = " or ".join(
                    f'"{kind.label}" ({figure(hourly_rate(kind, cost))} a unit-hour)'
                    for kind in kinds
                )
                remedy = "Write the name of one in each row of a column headed"
                if entry.shift:
                    remedy = f'No [[shift]] is named "{entry.shift}". {remedy}'
                raise InputError(
                    f"{self.path}, line {entry.line}: is this {entry.minutes / 60:g}-hour shift "
                    f'{which}? They differ in {" and ".join(unlike)}. {remedy} "shift". If some '
                    "of a row's ambulances are of another type, give those a row of their own."
                )

    def on(
        self, week: Week, settings: Settings, traits: Collection[Trait] = ALL_TRAITS
    ) -> tuple[UnitShift, ...]:
        """Return the shifts that start in ``week``, which may be several, priced by the settings.

        A roster of several weeks gives its own shifts on its own dates, and its `standing` pattern
        on any others. ``traits`` are those of a shift's type that the caller relies on.

        Raises
        ------
        InputError
            If they cannot be told for some row.
        """
        self.check_types(settings, traits)
        dated, repeated = defaultdict(list), defaultdict(list)
        for day in range(max(week.days, 7)):
            date = week.day(day)
            number = (date - self.own_week.first_day).days // 7 if self.own_week else -1
            if 0 <= number < self.weeks:
                dated[number, date.weekday()].append(day)
            else:
                repeated[date.weekday()].append(day)
        placed = [
            (entry, day) for entry in self.entries for day in dated[entry.week, entry.weekday]
        ]
        if repeated:
            placed += [(e, day) for e in self.standing().entries for day in repeated[e.weekday]]
        own = {pool: settings.for_pool(pool) for pool in self.pools}
        tariffs = {pool: Tariff(own[pool].cost, settings.holidays, week) for pool in own}
        return tuple(
            shift
            for entry, day in placed
            for shift in _placed(entry, week, day, own[entry.pool], tariffs[entry.pool])
        )


def _placed(
    entry: Entry, week: Week, day: int, settings: Settings, tariff: Tariff
) -> Iterator[UnitShift]:
    span = week.at(day, entry.clock), week.at(day, entry.clock + entry.minutes)
    if span[0] >= span[1]:
        return
    kinds = likely_types(entry, settings)
    kind = _at_length(kinds[0], entry.minutes, settings) if kinds else None
    name = entry.shift or (kind.label if kind else f"{entry.minutes / 60:g}h")
    bare = UnitShift(
        entry.pool, entry.unit, name, *span, tariff.price(span, kind), station=entry.station
    )
    pauses: list[tuple[Span, ...]] = [()]
    if entry.off_road is not None:
        pauses = [off_road_spans(text, span[0], week.zone) for text in entry.off_road]
    elif kind and (option := Option.at(kind, week, day, entry.clock, tariff)):
        pauses = [(*option.check, pause) for pause in option.breaks] or [option.check]
    for _, off_road in zip(range(entry.ambulances), cycle(pauses)):
        yield replace(bare, off_road=tuple(pause for pause in off_road if pause[1] <= span[1]))


def _at_length(kind: ShiftType, minutes: int, settings: Settings) -> ShiftType:
    """Return a named type for a row of any length: its hourly rates hold, but not its pauses."""
    slack = 60 if settings.timezone else 0  # a named shift may have met a clock change
    if abs(kind.hours * 60 - minutes) <= slack + 0.5:
        return kind
    rate = {"cost": None, "per_unit_hour": hourly_rate(kind, settings.cost)}
    return kind.model_copy(update=rate | {"check_minutes": 0, "break_minutes": 0})


def likely_types(entry: Entry, settings: Settings) -> list[ShiftType]:
    """Return the type that a row names, or else those of its length that best fit day and start."""
    name = entry.shift.casefold()
    if named := [kind for kind in settings.shift if kind.label.casefold() == name]:
        return named
    fits = [
        ((entry.weekday in kind.days) + (entry.clock in kind.starts), kind)
        for kind in settings.shift
        if round(kind.hours * 60) == entry.minutes
    ]
    best = max((fit for fit, _ in fits), default=0)
    return [kind for fit, kind in fits if fit == best]


def _differences(
    kinds: Collection[ShiftType], cost: CostSettings, traits: Collection[Trait]
) -> list[Trait]:
    """Return those of the ``traits`` in which some shift types are not alike."""

    def traits_of(kind: ShiftType) -> dict[Trait, object]:
        pause = (kind.break_minutes, kind.break_window) if kind.break_minutes else None
        return {
            "price": (round(hourly_rate(kind, cost), 6), premiums(kind, cost)),
            "check or break": (kind.check_minutes, pause),
            "crew": seats(kind),
        }

    return [trait for trait in traits if len({traits_of(kind)[trait] for kind in kinds}) > 1]


def seats(kind: ShiftType) -> tuple[str, ...]:
    """Return a type's crew in a form that is equal for equal crews."""
    return tuple(sorted(role.casefold() for role in kind.crew))


def off_road_text(shift: UnitShift) -> str:
    """Write a shift's check and break for the column: ``07:00 (15 min), 11:30 (30 min)``.

    A time that lies 24 hours or more into the shift is written ``day 2 11:30 (30 min)``.
    """
    parts = []
    for start, end in shift.off_road:
        day = (start.tz_localize(None) - shift.start.tz_localize(None)) // _DAY
        parts.append(
            f"{f'day {day + 1} ' if day > 0 else ''}{start:%H:%M} ({(end - start) // MINUTE} min)"
        )
    return ", ".join(parts)


def off_road_spans(text: str, start: pd.Timestamp, zone: str | None) -> tuple[Span, ...]:
    """Read the ``off_road`` column for a shift that begins at ``start``."""
    opening, spans = start.hour * 60 + start.minute, []
    for day, hour, minute, length in _PAUSE.findall(text):
        into = (int(hour) * 60 + int(minute) - opening) % 1440 + 1440 * (int(day or 1) - 1)
        begins = wall_clock(start.date(), opening + into, zone)
        spans.append((begins, begins + int(length) * MINUTE))
    return tuple(spans)


def off_road_fits(text: str, clock: int, minutes: int) -> bool:
    """Say whether the text is well formed, and in order within a shift of ``minutes``."""
    start = pd.Timestamp(0) + clock * MINUTE
    moments = [moment for span in off_road_spans(text, start, None) for moment in span]
    moments.append(start + minutes * MINUTE)
    return not _PAUSE.sub("", text).strip(", ") and moments == sorted(moments)
