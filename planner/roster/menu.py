"""Every shift that a pool may run in a given week."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Ints
from planner.queueing.waiting import Staffing
from planner.roster.horizon import Horizon
from planner.roster.shifts import Span, UnitShift
from planner.roster.tariff import Tariff
from planner.settings import Settings
from planner.settings.fleet import ShiftType
from planner.timeline import MINUTE, Week


@dataclass(frozen=True)
class Option:
    """A shift type at one start. ``day`` counts from 0.

    ``check`` holds the vehicle check if there is one, and ``breaks`` each place for the break.
    """

    kind: ShiftType
    day: int
    is_this_week: bool
    clock: int
    span: Span
    cost: float
    check: tuple[Span, ...]
    breaks: tuple[Span, ...]

    @classmethod
    def at(
        cls, kind: ShiftType, week: Week, day: int, clock: int, tariff: Tariff
    ) -> "Option | None":
        """Place a shift by the wall clock, so that it still meets the next across a clock change.

        Returns None if the clocks skip all of it.
        """
        start, end = week.at(day, clock), week.at(day, clock + round(kind.hours * 60))
        length, check, pause = (end - start) // MINUTE, kind.check_minutes, kind.break_minutes
        if length <= check + pause:
            return None
        opens, closes = kind.break_window
        latest = round(min(closes, length) - pause)
        offsets = sorted({*range(opens, latest, max(round(pause), 15)), latest}) if pause else []
        return cls(
            kind,
            day,
            day < week.days,
            clock,
            (start, end),
            tariff.price((start, end), kind),
            ((start, start + check * MINUTE),) if check else (),
            tuple((start + n * MINUTE, start + (n + pause) * MINUTE) for n in offsets),
        )

    def shift(self, pool: str, *pause: Span) -> UnitShift:
        """Return one ambulance on this shift, as yet without a unit name."""
        return UnitShift(pool, "", self.kind.label, *self.span, self.cost, (*self.check, *pause))


@dataclass(frozen=True)
class Menu:
    """A pool's choices. ``settings`` are the pool's own, and ``carried`` are last week's shifts.

    ``clocks``, if given, narrows the start times on offer.
    """

    pool: str
    settings: Settings
    horizon: Horizon
    carried: tuple[UnitShift, ...] = ()
    clocks: frozenset[int] | None = None

    @cached_property
    def options(self) -> tuple[Option, ...]:
        return tuple(o for o in self.all_options if self.clocks is None or o.clock in self.clocks)

    @cached_property
    def all_options(self) -> tuple[Option, ...]:
        week = self.horizon.week
        tariff = Tariff(self.settings, week)
        options = (
            Option.at(kind, week, day, clock, tariff)
            for day in range(week.days + self.horizon.extra_hours // 24)
            for kind in self.settings.shift
            if week.day(day).weekday() in kind.days
            for clock in sorted(set(kind.starts))
        )
        return tuple(option for option in options if option)

    @cached_property
    def edges(self) -> Ints:
        """The bounds of the periods in which the number on the road cannot change."""
        spans = [span for o in self.all_options for span in (o.span, *o.check, *o.breaks)]
        spans += [span for shift in self.carried for span in (shift.span, *shift.off_road)]
        return self.horizon.edges(spans)

    @cached_property
    def inherited(self) -> Staffing:
        """What last week's shifts put on the road."""
        return self.horizon.on_road(self.carried, self.edges)

    @cached_property
    def reachable(self) -> NDArray[np.bool_]:
        """Whether any option can put an ambulance on the road in each period."""
        reached = [period for option in self.all_options for period in self.on_road(option)]
        return np.isin(np.arange(len(self.edges) - 1), reached)

    def on_road(self, option: Option) -> set[int]:
        """Return the periods in which an option can have an ambulance on the road."""
        pauses = option.check + (option.breaks if len(option.breaks) == 1 else ())
        return set(self.periods[option.span]).difference(*(self.periods[span] for span in pauses))

    @cached_property
    def periods(self) -> dict[Span, list[int]]:
        """The periods that each shift, check and break takes up."""
        spans = {span for o in self.all_options for span in (o.span, *o.check, *o.breaks)}
        return {span: self.horizon.periods(span, self.edges) for span in spans}
