"""Puts the people of each slot on its ambulances, and lists what a re-run changed.

A linear assignment fills as many ambulances as can run and keeps people in their published seats.
Pairs then swap seats while that keeps apart those who must be, and brings people to their partners
and their usual vehicles.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, permutations
from typing import Literal

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.crew.column_generation.model import Line
from planner.crew.inputs.seats import Seat
from planner.crew.problem.build_problem import WeekProblem
from planner.crew.problem.slots import seats_for
from planner.crew.teams import Team
from planner.crew.whole_crews import whole_crews
from planner.settings.crew import name_key

# What a seat is worth to a person. Each outweighs all below it.
_APART = -1e12  # beside someone that they must not ride with
_RUNNING = 1e9  # on an ambulance that has a whole crew
_PUBLISHED = 1e6
_TEAM = 1e3
_LAST_WEEK = 8  # beside the partner of a week ago; half that for the vehicle of a week ago
_MOST_FAMILIAR = 4  # recent shifts with a partner, or at half a point each on a vehicle

Clash = tuple[int, int, int]  # two people who must not ride together, and the slot where they do


@dataclass(frozen=True)
class Change:
    """The seat's person goes on it, comes off it, or moves to it from another on the same shift."""

    kind: Literal["on", "off", "moved"]
    seat: Seat


def seat_people(
    stated: WeekProblem,
    lines: Sequence[Line],
    teams: Sequence[Team],
    published: Sequence[Seat],
    last_week: Sequence[Seat],
) -> tuple[tuple[Seat, ...], list[Clash]]:
    """Fill the seats, and name the people who could not be kept apart."""
    seating, filled, clashes = _Seating(stated, teams, published, last_week), list(stated.seats), []
    rows_of, people_on = defaultdict(list), defaultdict(list)
    for row, slot in enumerate(stated.slot_of):
        rows_of[slot].append(row)
    for who, line in enumerate(lines):
        for slot in line:
            people_on[slot].append(who)
    for slot, people in sorted(people_on.items()):
        for who, row in seating.rows_for(people, slot, rows_of[slot]).items():
            filled[row] = replace(filled[row], person=stated.staff[who].person.name)
        seating.get_used_to(filled[row] for row in rows_of[slot])
    if any(preferences.avoids for preferences in stated.preferences):
        clashes = list(_clashes(stated, filled))
    return tuple(filled), clashes


def changes_between(published: Sequence[Seat], seats: Sequence[Seat]) -> tuple[Change, ...]:
    """Return the changes in order of time; whoever comes off is listed before who goes on."""
    before, after = ({_held(s)[:4]: s for s in roster if s.person} for roster in (published, seats))
    changes = [Change("off", seat) for key, seat in before.items() if key not in after]
    for key, seat in after.items():
        if key not in before or _held(seat) != _held(before[key]):
            changes.append(Change("moved" if key in before else "on", seat))
    return tuple(sorted(changes, key=lambda c: (c.seat.start, c.seat.pool, c.seat.unit)))


class _Seating:
    def __init__(
        self,
        stated: WeekProblem,
        teams: Sequence[Team],
        published: Sequence[Seat],
        last_week: Sequence[Seat],
    ) -> None:
        self._stated, self._seats = stated, stated.seats
        self._numbers = {member.person.key: who for who, member in enumerate(stated.staff)}
        self._roles = [seats_for(member.person, member.rules) for member in stated.staff]
        self._team = {who: team for team in teams for who in team}
        self._held = {
            _held(s)[:4]: (s, n) for s, n in zip(published, _places(published), strict=True)
        }
        self._places = _places(stated.seats)
        # For each person, the weekdays on which they lately had each partner and each vehicle.
        self._partners: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._vehicles: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        self.get_used_to(last_week)

    def get_used_to(self, seats: Iterable[Seat]) -> None:
        crews = defaultdict(list)
        for seat in seats:
            if (who := self._numbers.get(name_key(seat.person))) is not None:
                crews[seat.pool, seat.unit, seat.start].append(who)
                self._vehicles[who][seat.unit].append(seat.start.weekday())
        for (_, _, start), crew in crews.items():
            for who, other in permutations(crew, 2):
                self._partners[who][other].append(start.weekday())

    def rows_for(self, people: Sequence[int], slot: int, rows: Sequence[int]) -> dict[int, int]:
        """Return the row of each person on a slot. Open seats go on the last units."""
        problem, seats = self._stated.problem, self._seats
        units, roles = [seats[r].unit for r in rows], [name_key(seats[r].role) for r in rows]
        fits = {
            # Of the seats that a person may take, the highest is a little better.
            own: np.array([-own.index(role) / 100 if role in own else -np.inf for role in roles])
            for own in {self._roles[who] for who in people}
        }
        values = np.array([fits[self._roles[who]] for who in people])
        rows_on: dict[str, list[int]] = defaultdict(list)
        for m, unit in enumerate(units):
            rows_on[unit].append(m)
        kept, weekday = Counter[str](), seats[rows[0]].start.weekday()
        for n, who in enumerate(people):
            for unit, days in self._vehicles[who].items():
                values[n, rows_on.get(unit, [])] += _familiarity(days, weekday) / 2
            name = self._stated.staff[who].person.key
            if held := self._held.get((name, *_held(seats[rows[0]])[1:4])):
                seat, place = held
                kept[seat.unit] += 1
                for m in rows_on.get(seat.unit, ()):
                    same_role = roles[m] == name_key(seat.role)
                    same_row = same_role and self._places[rows[m]] == place
                    values[n, m] += _PUBLISHED * (1 + same_role / 2 + same_row / 4)
        running = whole_crews(problem, slot, Counter(problem.workers[who].role for who in people))
        for order, unit in enumerate(sorted(rows_on, key=lambda unit: -kept[unit])):
            values[:, rows_on[unit]] += _RUNNING if order < running else -order * _TEAM
        matched = (side.tolist() for side in linear_sum_assignment(values, maximize=True))
        row_of: dict[int, int] = dict(zip(*matched, strict=True))
        self._swap_seats(people, row_of, values, units, weekday)
        return {people[n]: rows[m] for n, m in row_of.items()}

    def _swap_seats(
        self,
        people: Sequence[int],
        row_of: dict[int, int],
        values: np.ndarray,
        units: Sequence[str],
        weekday: int,
    ) -> None:
        """Improve ``row_of`` by swaps. People are numbered here by their place in ``people``."""
        here = {who: n for n, who in enumerate(people)}
        bonds: list[dict[int, float]] = []
        for who in people:
            ties = {o: _familiarity(days, weekday) for o, days in self._partners[who].items()}
            ties |= dict.fromkeys(self._team[who], _TEAM)
            ties |= dict.fromkeys(self._stated.preferences[who].avoids, _APART)
            bonds.append({here[o]: tie for o, tie in ties.items() if o in here and o != who})
        crews: dict[str, set[int]] = defaultdict(set)
        for n, m in row_of.items():
            crews[units[m]].add(n)

        def worth(n: int, instead_of: int) -> float:
            m = row_of[instead_of]
            mates = crews[units[m]] - {instead_of}
            return float(values[n, m]) + sum(bonds[n].get(mate, 0) for mate in mates)

        improved = True
        while improved:
            improved = False
            for a in range(len(people)):
                liked = (crews[units[row_of[mate]]] for mate, tie in bonds[a].items() if tie > 0)
                in_clash = worth(a, a) < _APART / 2
                for b in range(len(people)) if in_clash else sorted(set().union(*liked)):
                    one, other = crews[units[row_of[a]]], crews[units[row_of[b]]]
                    gain = worth(a, b) + worth(b, a) - worth(a, a) - worth(b, b)
                    if one is not other and gain > 0.1:
                        one ^= {a, b}
                        other ^= {a, b}
                        row_of[a], row_of[b], improved = row_of[b], row_of[a], True


def _familiarity(weekdays: Sequence[int], today: int) -> float:
    return min(len(weekdays), _MOST_FAMILIAR) + _LAST_WEEK * (today in weekdays)


def _clashes(stated: WeekProblem, seats: Sequence[Seat]) -> Iterator[Clash]:
    """Yield each clash from both sides. A seat that changes hands meets those of other slots."""
    numbers = {member.person.name: who for who, member in enumerate(stated.staff)}
    on_unit = defaultdict(list)
    for row, seat in enumerate(seats):
        if seat.person:
            on_unit[seat.pool, seat.unit].append(row)
    for rows in on_unit.values():
        for one, other in permutations(rows, 2):
            a, b = seats[one], seats[other]
            avoided = numbers[b.person] in stated.preferences[numbers[a.person]].avoids
            can_change = stated.slot_of[one] >= stated.first_free_slot
            if avoided and can_change and a.start < b.end and b.start < a.end:
                yield numbers[a.person], numbers[b.person], stated.slot_of[one]


def _places(seats: Sequence[Seat]) -> list[int]:
    """Number the like seats of each ambulance shift, so that a re-run keeps the rows in order."""
    counters: dict[tuple[object, ...], Iterator[int]] = defaultdict(count)
    return [next(counters[_held(seat)[1:]]) for seat in seats]


def _held(seat: Seat) -> tuple[object, ...]:
    person, pool, role = map(name_key, (seat.person, seat.pool, seat.role))
    return person, seat.start, seat.end, pool, seat.unit, role
