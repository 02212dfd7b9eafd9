"""Every shift that a pool may run in a given week, and what each costs."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from planner.arrays import Bools, Ints
from planner.domain.horizon import Horizon
from planner.domain.run import check_stop
from planner.domain.shifts import Slot, Span, UnitShift
from planner.domain.staffing import Staffing
from planner.domain.timeline import HOUR, MINUTE, Week
from planner.errors import InputError
from planner.public_holidays import earns_premium
from planner.roster.limits import Limits, in_week
from planner.settings import Settings
from planner.settings.fleet import DEFAULT_MENU, CostSettings, ShiftType
from planner.solver import Program, Terms

Constrain = Callable[[Program, Sequence[tuple[int, Span]], Sequence[UnitShift]], Terms]
MOST_STARTS = 600  # pairs of shift type and start time: 33 types on the hour, which take a minute
_BREAK_STEP = 15  # minutes between the places on offer for a break that is shorter than this

_DAYS_AFTER = 5  # the start of the next week, and the longest shift after that
_PREMIUMS = ("night_premium", "weekend_premium", "holiday_premium")


class Tariff:
    """Prices shifts that start in or just after one week.

    A premium is paid on the minutes that earn it, by the local clock, and premiums add up.
    """

    def __init__(self, cost: CostSettings, holidays: str | None, week: Week) -> None:
        self._cost, self._week = cost, week
        days = max(week.days, 7) + _DAYS_AFTER
        minutes = pd.date_range(week.start, periods=days * 1440, freq="min").tz_localize(None)
        dusk, dawn = cost.night
        dates = map(week.day, range(days))
        paid = [pd.Timestamp(day) for day in dates if earns_premium(holidays, day)]
        earning = np.array(
            [
                (minutes.hour * 60 + minutes.minute - dusk) % 1440 < (dawn - dusk) % 1440,
                np.isin(minutes.day_of_week, cost.weekend),
                minutes.normalize().isin(paid),
            ]
        )
        self._earned = np.pad(np.cumsum(earning, axis=1), ((0, 0), (1, 0)))

    def price(self, span: Span, kind: ShiftType | None = None) -> float:
        """Return the cost of one ambulance for ``span``, at its shift type's own rates if any."""
        start, end = map(self._week.minute_of, span)
        base = (kind and kind.cost) or hourly_rate(kind, self._cost) * (end - start) / 60
        shares = (self._earned[:, end] - self._earned[:, start]) / (end - start)
        return round(float(base * (1 + shares @ premiums(kind, self._cost))), 6)


def hourly_rate(kind: ShiftType | None, cost: CostSettings) -> float:
    """Return the price of a unit-hour without premiums: a type's own, or else the general one."""
    if kind and kind.cost:
        return kind.cost / kind.hours
    return (kind and kind.per_unit_hour) or cost.per_unit_hour


def premiums(kind: ShiftType | None, cost: CostSettings) -> tuple[float, ...]:
    """Return the premiums for nights, weekends and holidays: a type's own, or else the general."""
    return tuple(
        getattr(cost if getattr(kind, key, None) is None else kind, key) for key in _PREMIUMS
    )


@dataclass(frozen=True)
class Option:
    """A shift type at one start. ``day`` counts from 0.

    ``check`` holds the vehicle check if there is one, and ``breaks`` each place for the break.
    """

    kind: ShiftType
    day: int
    slot: Slot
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
        check_stop()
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
            Slot(week.day(day).weekday(), kind.label, clock),
            day < week.days,
            clock,
            (start, end),
            tariff.price((start, end), kind),
            ((start, start + check * MINUTE),) if check else (),
            tuple((start + n * MINUTE, start + (n + pause) * MINUTE) for n in offsets),
        )

    @cached_property
    def hours(self) -> float:
        return float((self.span[1] - self.span[0]) / HOUR)

    def shift(self, pool: str, *pause: Span) -> UnitShift:
        """Return one ambulance on this shift, as yet without a unit name."""
        return UnitShift(pool, "", self.kind.label, *self.span, self.cost, (*self.check, *pause))


@dataclass(frozen=True)
class ShiftRules:
    """The manager's rules and prices for one pool's roster as a whole."""

    kinds: tuple[ShiftType, ...]
    start_times: int | None
    same_weekdays: bool
    min_ambulances: int
    per_attention: float
    per_change: float | None

    @classmethod
    def of(cls, settings: Settings) -> "ShiftRules":
        fleet, cost = settings.fleet, settings.cost
        return cls(
            settings.shift,
            fleet.start_times,
            fleet.same_weekdays,
            settings.service.min_ambulances,
            cost.per_attention,
            cost.per_change,
        )

    def seats(self, shift: UnitShift) -> Sequence[str]:
        """Return a shift's seats: the usual pair if it is of no listed type."""
        own = (kind.crew for kind in self.kinds if kind.label == shift.shift)
        return next(own, DEFAULT_MENU[0].crew)


@dataclass(frozen=True)
class GivenShifts:
    """The shifts that a plan starts from.

    Attributes
    ----------
    carried
        Last week's that run into this one.
    base
        Standing shifts that stay as they are, those that start on the horizon next week included.
    last_week
        All of last week's, which the plan changes only where that pays.
    """

    carried: tuple[UnitShift, ...] = ()
    base: tuple[UnitShift, ...] = ()
    last_week: tuple[UnitShift, ...] = ()

    @property
    def settled(self) -> tuple[UnitShift, ...]:
        """Those on the road whatever is chosen."""
        return self.carried + self.base

    def of_pool(self, pool: str) -> "GivenShifts":
        parts = self.carried, self.base, self.last_week
        return GivenShifts(
            *(tuple(shift for shift in part if shift.pool == pool) for part in parts)
        )


@dataclass(frozen=True)
class Menu:
    """A pool's choices in one week.

    Attributes
    ----------
    edges
        The bounds of the periods in which the number on the road cannot change.
    periods
        Those that each shift, check and break takes up.
    clocks
        If given, the only start times still on offer.
    constrain
        Adds the rows of the pool's model of service to the integer program.
    other_weeks
        For a pattern, the option in each slot in the weeks whose caps it must also keep.
    """

    pool: str
    horizon: Horizon
    rules: ShiftRules
    limits: Limits
    given: GivenShifts
    all_options: tuple[Option, ...]
    edges: Ints
    periods: Mapping[Span, list[int]]
    clocks: frozenset[int] | None = None
    constrain: Constrain | None = None
    other_weeks: tuple[Mapping[Slot, Option], ...] = ()

    @classmethod
    def of(
        cls, pool: str, settings: Settings, horizon: Horizon, given: GivenShifts | None = None
    ) -> "Menu":
        """Lay the shift types of a pool's own ``settings`` on the horizon.

        Raises
        ------
        InputError
            If there are too many to choose from in reasonable time.
        """
        given = given or GivenShifts()
        options = options_in(horizon.week, settings, horizon.extra_hours // 24)
        spans = {span for o in options for span in (o.span, *o.check, *o.breaks)}
        settled = (span for shift in given.settled for span in (shift.span, *shift.off_road))
        edges = horizon.edges([*spans, *settled])
        periods = {span: horizon.periods(span, edges) for span in spans}
        limits = replace(Limits.of(settings), per_vehicle=settings.cost.per_vehicle)
        return cls(pool, horizon, ShiftRules.of(settings), limits, given, options, edges, periods)

    @cached_property
    def options(self) -> tuple[Option, ...]:
        return tuple(o for o in self.all_options if self.clocks is None or o.clock in self.clocks)

    @cached_property
    def base(self) -> list[UnitShift]:
        """The standing shifts that start in this week."""
        return in_week(self.given.base, self.horizon)

    @cached_property
    def last_week(self) -> Mapping[Slot, list[UnitShift]]:
        slots = defaultdict(list)
        for shift in self.given.last_week:
            slots[shift.slot].append(shift)
        return dict(slots)

    @cached_property
    def hourly_price(self) -> float:
        """A typical price of a unit-hour, which sets the scale of what has no price of its own."""
        return float(np.median([o.cost / o.hours for o in self.all_options] or [1]))

    @cached_property
    def inherited(self) -> Staffing:
        """What the settled shifts put on the road."""
        return self.horizon.on_road(self.given.settled, self.edges)

    @cached_property
    def reachable(self) -> Bools:
        """Whether any option can put an ambulance on the road in each period."""
        reached = set().union(*map(self.on_road, self.all_options))
        return np.isin(np.arange(len(self.edges) - 1), list(reached))

    def on_road(self, option: Option) -> set[int]:
        """Return the periods in which an option can have an ambulance on the road."""
        pauses = option.check + (option.breaks if len(option.breaks) == 1 else ())
        return set(self.periods[option.span]).difference(*(self.periods[span] for span in pauses))


def options_in(week: Week, settings: Settings, extra_days: int = 0) -> tuple[Option, ...]:
    """Return each shift type at each of its starts, in a week and ``extra_days`` after it."""
    if (pairs := sum(len(set(kind.starts)) for kind in settings.shift)) > MOST_STARTS:
        raise InputError(
            f"The {len(settings.shift):,} [[shift]] sections have {pairs:,} start times between "
            f"them, and a plan can choose from {MOST_STARTS}. Remove some, or give each a shorter "
            "list of starts: one without any has 18."
        )
    tariff = Tariff(settings.cost, settings.holidays, week)
    placed = (
        Option.at(kind, week, day, clock, tariff)
        for day in range(week.days + extra_days)
        for kind in settings.shift
        if week.day(day).weekday() in kind.days
        for clock in sorted(set(kind.starts))
    )
    return tuple(option for option in placed if option)


def handover_hours(kinds: Iterable[ShiftType], weekday: int) -> int:
    """Return a week's first hours, which its own shifts are too late to cover in full."""
    ready = (min(kind.starts) + kind.check_minutes for kind in kinds if weekday in kind.days)
    return min(math.ceil(min(ready, default=1440) / 60), 24)
