"""The crew problem in numbers: no names, files or settings.

Times are real minutes from the start of the period, and days are counted from 0. A *line* is one
person's work: the numbers of their slots, in order.

The hard rules are the resource extension functions `wait` and `work`: steps from one label to the
next. A step that breaks a rule gives the rule's name in place of a label. A label forgets whatever
no rule can ask about again, so that different pasts with the same future are equal.
"""

import copy
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from planner.settings.crew import ANY_ROLE

Line = tuple[int, ...]
Place = tuple[int, str]  # a slot's seats for one role

LONG_AGO = -1_000_000  # a minute or a day beyond the reach of any rule


@dataclass(frozen=True)
class CrewSlot:
    """The ambulances of one pool and station on the same shift, whose crews are alike.

    ``last_day`` is ``day``, unless the shift lasts right through the following day. ``weekend``
    numbers the weekend in which the shift starts, if any. ``clock`` is the start on the clock, and
    ``later`` has the minutes that fall in the period's second and third workweeks.
    """

    shift: str
    start: int
    end: int
    day: int
    last_day: int
    seats: Mapping[str, int] = field(hash=False)
    night: bool = False
    weekend: int | None = None
    pool: str = ""
    station: str = ""
    ambulances: int = 1
    clock: int = 0
    later: tuple[int, ...] = ()


@dataclass(frozen=True)
class WorkLimits:
    """The hard rules on the order and number of one person's shifts. None is no limit."""

    rest_minutes: int = 0
    weekly_rest_minutes: int = 0
    max_run: int = 1000
    max_night_run: int | None = None
    one_a_day: bool = False
    min_run: int = 1
    min_days_off: int = 1
    max_weekends: int | None = None
    max_of_shift: tuple[tuple[str, int], ...] = ()
    forbidden: frozenset[tuple[str, str]] = frozenset()


class Label(NamedTuple):
    """All that the rules need to know of a person's work so far: its resources used."""

    minutes: int = 0
    last_day: int = LONG_AGO
    run: int = 0
    night_run: int = 0
    last_shift: str = ""
    weekends: tuple[int, ...] = ()
    counted_shifts: tuple[str, ...] = ()
    later: tuple[int, ...] = ()


NO_PAST = Label()


def added(one: tuple[int, ...], other: tuple[int, ...]) -> tuple[int, ...]:
    """Add minutes workweek by workweek."""
    return tuple(map(sum, zip_longest(one, other, fillvalue=0))) if other else one


@dataclass(frozen=True)
class Pay:
    """What a person costs. ``paid_minutes`` are paid whether or not they are worked.

    Overtime begins after ``overtime_after`` minutes in all or, where ``workweeks`` are given,
    after so many in each of them. ``overtime_penalty`` is a cost per minute that is not pay.
    With ``paid_later``, ``paid_minutes`` are those of the first workweek alone, and so many minutes
    of each later one cost nothing more, as they will be paid in any case.
    """

    per_minute: float = 0
    paid_minutes: float = 0
    overtime_after: float = math.inf
    overtime_premium: float = 0
    to_hire: float = 0
    workweeks: tuple[float, ...] = ()
    overtime_penalty: float = 0
    paid_later: tuple[float, ...] = ()

    def overtime(self, minutes: float, later: tuple[int, ...] = ()) -> float:
        """Return the overtime in ``minutes``, of which ``later`` fall after the first workweek."""
        if not self.workweeks:
            return max(0, minutes - self.overtime_after)
        worked = (minutes - sum(later), *later)
        return sum(max(0, m - room) for m, room in zip(worked, self.workweeks, strict=False))

    def of(self, minutes: float, later: tuple[int, ...] = ()) -> float:
        overtime = self.overtime(minutes, later)
        paid = max(minutes, self.paid_minutes)
        if later and self.paid_later:
            paid = max(minutes - sum(later), self.paid_minutes)
            paid += sum(max(0, m - due) for m, due in zip(later, self.paid_later, strict=False))
        paid += self.overtime_premium * overtime
        return (
            self.per_minute * paid + self.overtime_penalty * overtime + self.to_hire * (minutes > 0)
        )


@dataclass(frozen=True)
class Worker:
    """One person. Equal workers are interchangeable, and the search treats them as one kind.

    ``prices`` adds a cost (or, if negative, a reward) for working given slots. ``past`` and
    ``last_end`` carry in the work before the period, and ``future`` is the first run of shifts
    after it. ``partners`` work the very same line, and add their seats and pay to it.
    """

    role: str
    limits: WorkLimits
    allowed: frozenset[int]
    max_minutes: int
    pinned: Line = ()
    pay: Pay = Pay()
    prices: tuple[tuple[int, float], ...] = ()
    past: Label = NO_PAST
    last_end: int = LONG_AGO
    future: tuple[CrewSlot, ...] = ()
    partners: tuple["Worker", ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, as pricing looks up each worker in every round, and the prices may be hundreds."""
        return hash(tuple(getattr(self, each.name) for each in fields(self)))

    @cached_property
    def roles(self) -> tuple[str, ...]:
        return (self.role, *(partner.role for partner in self.partners))

    def pay_of(self, minutes: float, later: tuple[int, ...] = ()) -> float:
        pay = self.pay.of(minutes, later)
        for partner in self.partners:
            pay += partner.pay.of(minutes, later)
        return pay

    @cached_property
    def price_of(self) -> dict[int, float]:
        return dict(self.prices)

    def unpinned(self, line: Line) -> Line:
        return tuple(slot for slot in line if slot not in self.pinned) if self.pinned else line


def seats_open_to(role: str, ranking: Sequence[str]) -> tuple[str, ...]:
    """Return the roles of the seats that a person of ``role`` may take, highest first."""
    lower = ranking[ranking.index(role) + 1 :] if role in ranking else ()
    return tuple(dict.fromkeys((role, *lower, ANY_ROLE)))


@dataclass(frozen=True)
class Problem:
    """Give each worker a lawful line, for the least sum of pay, prices and seats left open.

    ``slots`` are in order of start, and ``open_costs`` has the cost of an open seat on each.
    """

    slots: tuple[CrewSlot, ...]
    workers: tuple[Worker, ...]
    days: int
    minutes: int
    open_costs: tuple[float, ...]
    ranking: tuple[str, ...] = ()

    @cached_property
    def lengths(self) -> list[int]:
        return [slot.end - slot.start for slot in self.slots]

    @cached_property
    def places(self) -> dict[str, list[tuple[Place, ...]]]:
        """For each role and slot, the places that the role may take there, highest first."""
        roles = set[str]().union(*(w.roles for w in self.workers), *(s.seats for s in self.slots))
        return {
            role: [
                tuple((n, seat) for seat in seats_open_to(role, self.ranking) if seat in slot.seats)
                for n, slot in enumerate(self.slots)
            ]
            for role in sorted(roles)
        }

    @property
    def seat_minutes(self) -> int:
        """All the work that there is."""
        return sum(sum(slot.seats.values()) * (slot.end - slot.start) for slot in self.slots)

    def minutes_of(self, line: Line) -> int:
        return sum(map(self.lengths.__getitem__, line))

    def later_of(self, line: Line) -> tuple[int, ...]:
        later: tuple[int, ...] = ()
        for n in line:
            later = added(later, self.slots[n].later)
        return later

    def pay_of(self, worker: Worker, line: Line) -> float:
        later = self.later_of(line) if worker.pay.workweeks else ()
        return worker.pay_of(self.minutes_of(line), later)

    def line_cost(self, worker: Worker, line: Line) -> float:
        cost = self.pay_of(worker, line)
        return cost + sum(worker.price_of.get(n, 0) for n in line) if worker.prices else cost

    def cost(self, lines: Sequence[Line]) -> float:
        """Return the objective of a roster, given as each worker's line."""
        free = Vacancies(self, lines).free
        unfilled = sum(self.open_costs[slot] * count for (slot, _), count in free.items())
        return sum(map(self.line_cost, self.workers, lines)) + unfilled

    def seated(
        self, slot: int, people: Counter[str], ambulances: int
    ) -> tuple[Counter[str], Counter[str]]:
        """Seat people, counted by role, on so many of a slot's ambulances.

        Return the seats and the people that are left over.
        """
        own, spare = self.slots[slot], Counter[str]()
        free = Counter({role: n * ambulances // own.ambulances for role, n in own.seats.items()})
        for role in sorted(people, key=lambda role: (len(self.places[role][slot]), role)):
            spare[role] = people[role]
            for _, seat in self.places[role][slot]:
                seated = min(spare[role], free[seat])
                spare[role] -= seated
                free[seat] -= seated
        return +free, +spare

    def around_others(self, group: Sequence[int], lines: Sequence[Line]) -> "Problem":
        """Return the problem of a ``group`` of workers, in the seats that the others leave."""
        members = set(group)
        others = [() if who in members else line for who, line in enumerate(lines)]
        free = Vacancies(self, others).free
        slots = tuple(
            replace(slot, seats={role: free[n, role] for role in slot.seats})
            for n, slot in enumerate(self.slots)
        )
        return replace(self, slots=slots, workers=tuple(self.workers[who] for who in group))


class Vacancies:
    """The seats still free once some lines are worked.

    Each person takes the highest seat left to them. That keeps free the seats that most people
    could take, and gives the same vacancies in whatever order people come.
    """

    def __init__(self, problem: Problem, lines: Sequence[Line]) -> None:
        self._places = problem.places
        self._entrances: dict[str, list[Place | None]] | None = None
        self.free = {
            (n, role): count
            for n, slot in enumerate(problem.slots)
            for role, count in slot.seats.items()
        }
        for worker, line in zip(problem.workers, lines, strict=True):
            self.take(worker, line)

    @property
    def count(self) -> int:
        return sum(self.free.values())

    @property
    def places(self) -> list[Place]:
        """The places with room."""
        return [place for place, count in self.free.items() if count]

    def entrances(self) -> dict[str, list[Place | None]]:
        """Return the highest place with room for each role on each slot."""
        if self._entrances is None:  # every round of pricing asks, and seats are seldom taken
            self._entrances = {
                role: [self.place_for(role, slot) for slot in range(len(slots))]
                for role, slots in self._places.items()
            }
        return self._entrances

    def copy(self) -> "Vacancies":
        other = copy.copy(self)
        other.free = dict(self.free)
        return other

    def place_for(self, role: str, slot: int) -> Place | None:
        return next((place for place in self._places[role][slot] if self.free[place]), None)

    def has_room(self, worker: Worker, slot: int) -> bool:
        taken: list[Place] = []
        for role in worker.roles:
            places = self._places[role][slot]
            if not (place := next((p for p in places if self.free[p] > taken.count(p)), None)):
                return False
            taken.append(place)
        return True

    def take(self, worker: Worker, slots: Iterable[int]) -> None:
        self._entrances = None
        for slot in slots:
            for role in worker.roles:
                if not (place := self.place_for(role, slot)):
                    raise ValueError(f"slot {slot} has no seat left for the role {role}")
                self.free[place] -= 1


def wait(label: Label, day: int, limits: WorkLimits) -> Label | str:
    """Return the label on the morning of ``day``, with no further work before then."""
    minutes, last_day, run, _, _, weekends, counted, later = label
    if last_day >= day - 1 or last_day == LONG_AGO:
        return label
    if 0 < run < limits.min_run and run <= last_day:  # a run from day 0 may have begun earlier
        return "min_shifts_in_a_row"
    if day - last_day > limits.min_days_off:
        last_day = LONG_AGO
    return Label(minutes, last_day, 0, 0, "", weekends, counted, later)


def work(label: Label, slot: CrewSlot, minutes: int, limits: WorkLimits) -> Label | str:
    """Return the label after ``slot``, given the label on the morning of its day."""
    worked, last_day, run, night_run, last_shift, weekends, counted, later = label
    if 0 < slot.day - last_day - 1 < limits.min_days_off:
        return "min_days_off_in_a_row"
    if limits.one_a_day and slot.day <= last_day:
        return "one_a_day"
    if run >= limits.max_run:
        return "max_shifts_in_a_row"
    if limits.max_night_run is not None:
        night_run = night_run + 1 if slot.night else 0
        if night_run > limits.max_night_run:
            return "max_nights_in_a_row"
    if limits.forbidden:
        if (last_shift, slot.shift) in limits.forbidden:
            return "forbidden_successions"
        last_shift = slot.shift if any(a == slot.shift for a, _ in limits.forbidden) else ""
    if limits.max_weekends is not None and slot.weekend is not None:
        # Only their number and the latest matter, so the latest stands for them all.
        weekends = (slot.weekend,) * (len(weekends) + (slot.weekend not in weekends))
        if len(weekends) > limits.max_weekends:
            return "max_weekends_in_a_row"
    for shift, most in limits.max_of_shift:
        if shift == slot.shift:
            if counted.count(shift) >= most:
                return "max_shifts_of_type"
            counted = tuple(sorted((*counted, shift)))
    worked, later = worked + minutes, added(later, slot.later)
    return Label(worked, slot.last_day, run + 1, night_run, last_shift, weekends, counted, later)


def broken_rule(problem: Problem, worker: Worker, line: Line) -> str | None:
    """Return the first rule on rest, runs or hours that ``line`` breaks, if any."""
    limits, last_end = worker.limits, worker.last_end
    slots = [problem.slots[number] for number in line]
    longest_rest = 0
    for slot in slots:
        if slot.start - last_end < limits.rest_minutes:
            return "overlap" if slot.start < last_end else "min_rest_hours"
        longest_rest = max(longest_rest, slot.start - max(last_end, 0))
        last_end = slot.end
    if problem.minutes_of(line) > worker.max_minutes:
        return "max_hours"
    if max(longest_rest, problem.minutes - max(last_end, 0)) < limits.weekly_rest_minutes:
        return "weekly_rest_hours"
    label = worker.past
    for slot in slots:
        morning = wait(label, slot.day, limits)
        after = morning if isinstance(morning, str) else work(morning, slot, 0, limits)
        if isinstance(after, str):
            return after
        label = after
    end = wait(label, problem.days, limits)
    return end if isinstance(end, str) else broken_later(end, worker)


def broken_later(label: Label, worker: Worker) -> str | None:
    """Return the rule on runs that the worker's next shifts break, after the last label."""
    if not worker.future or not label.run:
        return None
    own = worker.limits
    limits = WorkLimits(
        max_run=own.max_run, max_night_run=own.max_night_run, forbidden=own.forbidden
    )
    for slot in worker.future:
        if slot.day > label.last_day + 1:
            break
        if isinstance(after := work(label, slot, 0, limits), str):
            return after
        label = after
    return None


def extended(
    problem: Problem, lines: Sequence[Line], offers: Sequence[Sequence[int]]
) -> tuple[Line, ...]:
    """Add to each worker's line those of the slots offered to them that are free and lawful."""
    lines, free, shortest = list(lines), Vacancies(problem, lines), min(problem.lengths, default=0)
    for who, worker in enumerate(problem.workers):
        offered = [slot for slot in offers[who] if slot in worker.allowed]
        # All at once comes first, as a rule on the shortest run may forbid each alone.
        for more in (offered, *([slot] for slot in offered)):
            if problem.minutes_of(lines[who]) + shortest > worker.max_minutes:
                break
            more = [slot for slot in more if slot not in lines[who]]
            if more and all(free.has_room(worker, slot) for slot in more):
                longer = tuple(sorted((*lines[who], *more)))
                if not broken_rule(problem, worker, longer):
                    lines[who] = longer
                    free.take(worker, more)
    return tuple(lines)
