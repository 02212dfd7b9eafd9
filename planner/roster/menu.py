"""Every shift that a pool may run in a given week."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Bools, Ints
from planner.queueing.waiting import Staffing
from planner.roster.horizon import Horizon
from planner.roster.limits import Limits
from planner.roster.shifts import Span, UnitShift
from planner.roster.tariff import Tariff
from planner.settings import Settings
from planner.settings.fleet import ShiftType
from planner.solver import Program, Terms
from planner.timeline import MINUTE, Week

Constrain = Callable[[Program, Sequence[tuple[int, Span]], Sequence[UnitShift]], Terms]
_BREAK_STEP = 15  # minutes between the places on offer for a break that is shorter than this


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
        offsets = (
            sorted({*range(opens, latest, max(round(pause), _BREAK_STEP)), latest}) if pause else []
        )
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
    """A pool's choices in one week, and the manager's rules for them.

    Attributes
    ----------
    edges
        The bounds of the periods in which the number on the road cannot change.
    periods
        Those that each shift, check and break takes up.
    carried
        Last week's shifts that run into this one.
    clocks
        If given, the only start times still on offer.
    constrain
        Adds the rows of the pool's model of service to the integer program.
    """

    pool: str
    horizon: Horizon
    kinds: tuple[ShiftType, ...]
    all_options: tuple[Option, ...]
    edges: Ints
    periods: Mapping[Span, list[int]]
    limits: Limits
    start_times: int | None
    same_weekdays: bool
    min_ambulances: int
    per_attention: float
    carried: tuple[UnitShift, ...] = ()
    clocks: frozenset[int] | None = None
    constrain: Constrain | None = None

    @classmethod
    def of(
        cls, pool: str, settings: Settings, horizon: Horizon, carried: Sequence[UnitShift] = ()
    ) -> "Menu":
        """Lay the shift types of a pool's own ``settings`` on the horizon."""
        week, fleet = horizon.week, settings.fleet
        tariff = Tariff(settings.cost, settings.holidays, week)
        placed = (
            Option.at(kind, week, day, clock, tariff)
            for day in range(week.days + horizon.extra_hours // 24)
            for kind in settings.shift
            if week.day(day).weekday() in kind.days
            for clock in sorted(set(kind.starts))
        )
        options = tuple(option for option in placed if option)
        spans = {span for o in options for span in (o.span, *o.check, *o.breaks)}
        edges = horizon.edges([*spans, *(span for s in carried for span in (s.span, *s.off_road))])
        periods = {span: horizon.periods(span, edges) for span in spans}
        rules = fleet.start_times, fleet.same_weekdays, settings.service.min_ambulances
        limits = Limits.of(settings)
        return cls(
            pool,
            horizon,
            settings.shift,
            options,
            edges,
            periods,
            limits,
            *rules,
            settings.cost.per_attention,
            tuple(carried),
        )

    @cached_property
    def options(self) -> tuple[Option, ...]:
        return tuple(o for o in self.all_options if self.clocks is None or o.clock in self.clocks)

    @cached_property
    def inherited(self) -> Staffing:
        """What last week's shifts put on the road."""
        return self.horizon.on_road(self.carried, self.edges)

    @cached_property
    def reachable(self) -> Bools:
        """Whether any option can put an ambulance on the road in each period."""
        reached = [period for option in self.all_options for period in self.on_road(option)]
        return np.isin(np.arange(len(self.edges) - 1), reached)

    def on_road(self, option: Option) -> set[int]:
        """Return the periods in which an option can have an ambulance on the road."""
        pauses = option.check + (option.breaks if len(option.breaks) == 1 else ())
        return set(self.periods[option.span]).difference(*(self.periods[span] for span in pauses))
