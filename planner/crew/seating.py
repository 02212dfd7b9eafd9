"""Puts the people of each slot on its ambulances, and lists what a re-run changed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.crew.column_generation.model import Line, seats_open_to
from planner.crew.inputs.seats import Seat
from planner.crew.problem.build_problem import WeekProblem
from planner.crew.problem.slots import slot_key
from planner.settings.crew import name_key


@dataclass(frozen=True)
class Change:
    """The seat's person goes on it, comes off it, or moves to it from another on the same shift."""

    kind: Literal["on", "off", "moved"]
    seat: Seat

    def __str__(self) -> str:
        verb = {
            "on": "now works",
            "off": "comes off",
            "moved": f"moves to the {self.seat.role} seat,",
        }
        return f"{self.seat.person} {verb[self.kind]} {self.seat}"


def seat_people(
    seats: Sequence[Seat], lines: Sequence[Line], stated: WeekProblem, published: Sequence[Seat]
) -> tuple[Seat, ...]:
    """Fill the seats. People keep their published seats, and open seats go on the last units."""
    held = dict(zip(map(_held, published), _places(published), strict=True))
    places = _places(seats)
    rows_of: dict[int, list[int]] = {}
    for row, seat in enumerate(seats):
        rows_of.setdefault(stated.numbers[slot_key(seat)], []).append(row)
    filled = list(seats)
    for slot, rows in rows_of.items():
        people = [
            member.person for member, line in zip(stated.staff, lines, strict=True) if slot in line
        ]
        units = list(dict.fromkeys(seats[row].unit for row in rows))
        costs = np.full((len(people), len(rows)), np.inf)
        for n, person in enumerate(people):
            roles = seats_open_to(name_key(person.role), stated.problem.ranking)
            for m, row in enumerate(rows):
                seat = replace(seats[row], person=person.name)
                if name_key(seat.role) in roles:
                    rank = roles.index(name_key(seat.role)) / len(roles) / len(rows)
                    kept = (_held(seat) in held) + (held.get(_held(seat)) == places[row]) / 2
                    costs[n, m] = units.index(seat.unit) + rank - 2 * len(rows) ** 2 * kept
        for n, m in zip(*linear_sum_assignment(costs), strict=True):
            filled[rows[m]] = replace(seats[rows[m]], person=people[n].name)
    return tuple(filled)


def changes_between(published: Sequence[Seat], seats: Sequence[Seat]) -> tuple[Change, ...]:
    """Return the changes in order of time; whoever comes off is listed before who goes on."""
    before, after = ({_held(s)[:4]: s for s in roster if s.person} for roster in (published, seats))
    changes = [Change("off", seat) for key, seat in before.items() if key not in after]
    for key, seat in after.items():
        if key not in before or _held(seat) != _held(before[key]):
            changes.append(Change("moved" if key in before else "on", seat))
    return tuple(sorted(changes, key=lambda c: (c.seat.start, c.seat.pool, c.seat.unit)))


def _places(seats: Sequence[Seat]) -> list[int]:
    """Number the like seats of each ambulance shift, so that a re-run keeps the rows in order."""
    counters: dict[tuple[object, ...], Iterator[int]] = defaultdict(count)
    return [next(counters[_held(seat)[1:]]) for seat in seats]


def _held(seat: Seat) -> tuple[object, ...]:
    return (
        name_key(seat.person),
        seat.start,
        seat.end,
        name_key(seat.pool),
        seat.unit,
        name_key(seat.role),
    )
