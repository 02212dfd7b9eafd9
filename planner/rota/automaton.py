"""The rules of a rotation as a finite automaton over days.

A state holds all that the rules need to remember at midnight: the weekday, the run so far, when
the last shift ends, and this week's hours. An arc is one day's duty or day off. The lawful
rotations are then exactly the closed walks. This is the layered graph of the "regular" constraint
(Pesant 2004), wrapped round the week. States with the same future are merged by Moore's partition
refinement, which makes the integer program several times smaller.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from planner.domain.run import check_stop
from planner.errors import InputError
from planner.rota.rules import RotaRules
from planner.rota.values import DAY, DutyCounts, RotaDuty
from planner.settings.crew import OFF, name_key

_MOST_STATES = 400_000  # about half a minute to build, and more than the solver could use

# Discomfort, where the rules allow these at all. Only the order of the weights matters much: what
# harms sleep comes first, then what harms family life, then mere changes of start time.
_NIGHT_THEN_DAY = 8
_BACKWARD_STEP = 4
_SINGLE_DAY_OFF = 3
_WEEKEND_WORKED = 3
_SINGLE_SHIFT = 2
_DAY_THEN_NIGHT = 2
_OTHER_START = 1
_DAY_OFF_TOO_MANY = 1
_LONG_BREAK = 5  # days off in a row, beyond which they would be better spent elsewhere
_SAME_START = 60  # minutes by which two starts may differ and feel alike


class Arc(NamedTuple):
    """One day. ``frees_weekend`` marks the last day of a weekend without a shift."""

    tail: int
    head: int
    weekday: int
    duty: RotaDuty | None
    discomfort: int
    frees_weekend: bool


class _State(NamedTuple):
    """What is remembered at the midnight that starts ``weekday``."""

    weekday: int
    yesterday: RotaDuty | None = None
    run: int = 0  # working days in a row or, after a day off, days off
    same_shift: int = 0
    nights: int = 0
    recent: tuple[str, ...] = ()  # the last days, as far as they begin a forbidden sequence
    rested_at: float = -math.inf  # minutes from this midnight at which a shift may start
    night_rest_at: float = -math.inf  # the same for a shift that does not continue the nights
    free_since: float | None = None  # None once this week's weekly rest is had
    last_end: float = 0  # of a shift that runs on past this midnight
    week_minutes: int = 0
    week_shifts: tuple[str, ...] = ()  # of the types that have a weekly limit
    worked_weekend: bool = False
    weekends: int = 0


def build_automaton(demand: DutyCounts, rules: RotaRules, with_discomfort: bool) -> list[Arc]:
    """Return the arcs that lie on some lawful rotation of the duties in ``demand``."""
    stepper = _Stepper(rules, with_discomfort)
    choices = [[None, *sorted(duty for day, duty in demand if day == n)] for n in range(7)]
    # Every rotation has a day off, and its past fades from the states that follow.
    states = [_State(weekday, run=rules.least_days_off) for weekday in range(7)]
    numbers, arcs = {state: number for number, state in enumerate(states)}, []
    for tail, state in enumerate(states):  # which grows as it is read
        check_stop()
        for duty in choices[state.weekday]:
            if not stepper.allows(state, duty) or not (after := stepper.next_state(state, duty)):
                continue
            if after not in numbers:
                numbers[after] = len(states)
                states.append(after)
            is_free = state.weekday == rules.last_weekend_day and not (duty or state.worked_weekend)
            cost = _discomfort(state, duty, rules) if with_discomfort else 0
            is_counted = with_discomfort or rules.free_weekends > 0
            arcs.append(
                Arc(tail, numbers[after], state.weekday, duty, cost, is_free and is_counted)
            )
        if len(states) > _MOST_STATES:
            raise InputError(
                "These shifts and rules allow too many different lines to search. Use fewer start "
                "times (fleet.start_times), wider families (rota.family_hours) or shorter runs."
            )
    return _merged(_on_cycles(arcs))


class _Stepper:
    """Moves a state on by one day."""

    def __init__(self, rules: RotaRules, with_discomfort: bool) -> None:
        self.rules = rules
        self._beginnings = {names[:n] for names in rules.forbidden for n in range(len(names))}
        most_off = int(rules.most_days_off) if rules.most_days_off < math.inf else 1
        # Longer breaks than this all have the same future.
        self._off_counted = max(rules.least_days_off, most_off, _LONG_BREAK * with_discomfort)

    def allows(self, state: _State, duty: RotaDuty | None) -> bool:
        """Say whether the rules on runs and on rest let ``duty`` follow."""
        rules, yesterday, name = self.rules, state.yesterday, _name(duty)
        days = (*state.recent, name)
        if any(days[-len(names) :] == names for names in rules.forbidden):
            return False
        least, most = rules.shift_days.get(_name(yesterday), (0, math.inf))
        if state.same_shift >= most if name == _name(yesterday) else state.same_shift < least:
            return False
        if duty is None:
            return (
                state.run >= rules.least_work_days if yesterday else state.run < rules.most_days_off
            )
        if state.run >= rules.most_work_days if yesterday else state.run < rules.least_days_off:
            return False
        if yesterday and rules.forward_rotation and _is_backward(yesterday, duty):
            return False
        continues_nights = yesterday is not None and duty.is_night
        return duty.earliest >= state.rested_at and (
            continues_nights or duty.earliest >= state.night_rest_at
        )

    def next_state(self, state: _State, duty: RotaDuty | None) -> _State | None:
        """Return the state at the next midnight, or None if a week's or a run's limit is passed."""
        rules, name = self.rules, _name(duty)
        after = self._worked(state, duty) if duty else state
        if (
            after.nights > rules.most_nights
            or after.week_minutes > 60 * rules.most_week_hours
            or after.week_shifts.count(name) > rules.most_of_type.get(name, 7)
            or after.weekends > rules.most_weekends
        ):
            return None
        free_since = after.free_since
        if free_since is not None and DAY - free_since >= 60 * rules.weekly_rest_hours:
            free_since = None
        run = state.run + 1 if bool(duty) == bool(state.yesterday) else 1
        days = (*state.recent, name)
        after = after._replace(
            weekday=(state.weekday + 1) % 7,
            yesterday=duty,
            run=run if duty else min(run, self._off_counted),
            same_shift=after.same_shift if duty else 0,
            nights=after.nights if duty else 0,
            recent=next((days[n:] for n in range(len(days)) if days[n:] in self._beginnings), ()),
            rested_at=max(after.rested_at - DAY, 0),
            night_rest_at=max(after.night_rest_at - DAY, 0),
            free_since=None if free_since is None else free_since - DAY,
            last_end=max(after.last_end - DAY, 0),
        )
        if state.weekday == rules.last_weekend_day:
            weekends = after.weekends if after.worked_weekend else 0
            after = after._replace(worked_weekend=False, weekends=weekends)
        if after.weekday:
            return after
        if free_since is not None:
            return None  # the week has ended without its weekly rest
        opens = after.last_end if rules.weekly_rest_hours else None
        return after._replace(week_minutes=0, week_shifts=(), free_since=opens)

    def _worked(self, state: _State, duty: RotaDuty) -> _State:
        """Add a duty to the state. Nothing is counted that no rule limits, to keep states few."""
        rules, name, end = self.rules, _name(duty), duty.latest + duty.minutes
        has_weekly_rest = (
            state.free_since is None
            or duty.earliest - state.free_since >= 60 * rules.weekly_rest_hours
        )
        same_shift = state.same_shift + 1 if name == _name(state.yesterday) else 1
        opens_weekend = state.weekday in rules.weekend and not state.worked_weekend
        counted = (name,) if name in rules.most_of_type else ()
        minutes = duty.minutes if rules.most_week_hours < math.inf else 0
        return state._replace(
            same_shift=same_shift if name in rules.shift_days else 0,
            nights=state.nights + 1 if duty.is_night and rules.most_nights < math.inf else 0,
            rested_at=end + 60 * rules.rest_hours,
            night_rest_at=end + 60 * rules.rest_after_nights_hours if duty.is_night else 0,
            free_since=None if has_weekly_rest else end,
            last_end=end,
            week_minutes=state.week_minutes + minutes,
            week_shifts=tuple(sorted((*state.week_shifts, *counted))),
            worked_weekend=state.worked_weekend or opens_weekend,
            weekends=state.weekends + (opens_weekend and rules.most_weekends < math.inf),
        )


def _name(duty: RotaDuty | None) -> str:
    return name_key(duty.shift) if duty else OFF


def _is_backward(yesterday: RotaDuty, today: RotaDuty) -> bool:
    return today.latest < yesterday.earliest


def _discomfort(state: _State, duty: RotaDuty | None, rules: RotaRules) -> int:
    yesterday = state.yesterday
    if duty is None:
        if yesterday:
            return _SINGLE_SHIFT * (state.run == 1 and yesterday.minutes < DAY)
        return _DAY_OFF_TOO_MANY * (state.run >= _LONG_BREAK)
    cost = _WEEKEND_WORKED * (state.weekday in rules.weekend and not state.worked_weekend)
    if yesterday is None:
        return cost + _SINGLE_DAY_OFF * (state.run == 1)
    if yesterday.is_night != duty.is_night:
        cost += _DAY_THEN_NIGHT if duty.is_night else _NIGHT_THEN_DAY
    if abs(duty.earliest - yesterday.earliest) > _SAME_START:
        cost += _BACKWARD_STEP if _is_backward(yesterday, duty) else _OTHER_START
    return cost


def _on_cycles(arcs: Sequence[Arc]) -> list[Arc]:
    """Drop the arcs that come from nowhere or lead to a dead end."""
    while True:
        passable = {arc.tail for arc in arcs} & {arc.head for arc in arcs}
        kept = [arc for arc in arcs if arc.tail in passable and arc.head in passable]
        if len(kept) == len(arcs):
            return kept
        arcs = kept


def _merged(arcs: Sequence[Arc]) -> list[Arc]:
    """Merge the states whose arcs have the same labels and lead to merged states."""
    labels = _numbered(arc[2:] for arc in arcs)
    leaving = defaultdict(list)
    for arc, label in zip(arcs, labels, strict=True):
        leaving[arc.tail].append((label, arc.head))
    group = dict.fromkeys(leaving, 0)
    while True:
        futures = (tuple((label, group[head]) for label, head in out) for out in leaving.values())
        finer = dict(zip(leaving, _numbered(futures), strict=True))
        if finer == group:
            moved = (arc._replace(tail=group[arc.tail], head=group[arc.head]) for arc in arcs)
            return list(dict.fromkeys(moved))
        group = finer


def _numbered(things: Iterable[Hashable]) -> list[int]:
    """Give equal things equal numbers, in the order in which they first come."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(thing, len(numbers)) for thing in things]
