"""A roster that repeats weekly, and its shifts in any one week."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path

from planner.roster.menu import Option
from planner.roster.off_road import off_road_spans
from planner.roster.shifts import Span, UnitShift
from planner.roster.tariff import Tariff
from planner.settings import Settings
from planner.settings.fleet import ShiftType
from planner.timeline import Week


@dataclass(frozen=True)
class Entry:
    """``ambulances`` alike, starting at a clock time on a weekday (Monday is 0).

    ``minutes`` is the length by the clock, and ``off_road`` has each ambulance's text if given.
    """

    pool: str
    unit: str
    shift: str
    weekday: int
    clock: int
    minutes: int
    ambulances: int
    off_road: tuple[str, ...] | None


@dataclass(frozen=True)
class Pattern:
    """A roster that can be laid on any week. ``own_week`` is the one that its dates name."""

    path: Path
    entries: tuple[Entry, ...]
    own_week: Week | None
    notes: tuple[str, ...]

    @property
    def pools(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(entry.pool for entry in self.entries))

    def on(self, week: Week, settings: Settings) -> tuple[UnitShift, ...]:
        """Return the shifts that start in ``week``, priced by the settings."""
        tariffs = {
            pool: Tariff(settings.for_pool(pool).cost, settings.holidays, week)
            for pool in self.pools
        }
        return tuple(
            shift
            for entry in self.entries
            for shift in _placed(entry, week, settings.for_pool(entry.pool), tariffs[entry.pool])
        )


def _placed(entry: Entry, week: Week, settings: Settings, tariff: Tariff) -> Iterator[UnitShift]:
    day = (entry.weekday - week.first_day.weekday()) % 7
    span = week.at(day, entry.clock), week.at(day, entry.clock + entry.minutes)
    if span[0] >= span[1]:
        return
    kind = _kind_of(entry, settings)
    name = entry.shift or (kind.label if kind else f"{entry.minutes / 60:g}h")
    bare = UnitShift(entry.pool, entry.unit, name, *span, tariff.price(span, kind))
    pauses: list[tuple[Span, ...]] = [()]
    if entry.off_road is not None:
        pauses = [off_road_spans(text, span[0], week.zone) for text in entry.off_road]
    elif kind and (option := Option.at(kind, week, day, entry.clock, tariff)):
        pauses = [(*option.check, pause) for pause in option.breaks] or [option.check]
    for _, off_road in zip(range(entry.ambulances), cycle(pauses)):
        yield replace(bare, off_road=tuple(pause for pause in off_road if pause[1] <= span[1]))


def _kind_of(entry: Entry, settings: Settings) -> ShiftType | None:
    """Return the shift type of the same length: by name, else by start, else the first."""
    slack = 60 if settings.timezone else 0  # a named shift may have met a clock change
    for kind in settings.shift:
        if kind.label.casefold() == entry.shift.casefold():
            return kind if abs(kind.hours * 60 - entry.minutes) <= slack + 0.5 else None
    alike = [kind for kind in settings.shift if round(kind.hours * 60) == entry.minutes]
    return min(alike, key=lambda kind: entry.clock not in kind.starts, default=None)
