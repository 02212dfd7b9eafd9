"""Pinned shifts: finds the slot that each pin means, or says which rule stands in its way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planner.crew.column_generation.model import CrewSlot, Line, Problem, Vacancies, broken_rule
from planner.crew.inputs.cells import TimeEntry
from planner.crew.problem.availability import Availability
from planner.errors import InputError
from planner.settings.crew import name_key

_NO_SEAT = "no seat"
_UNNAMED_RULES = {  # those that no setting or column names
    "next_week": "on rest before their shifts in the week after",
    "one_a_day": "one shift a day in a pattern",
}


@dataclass(frozen=True)
class Pin:
    """Worker number ``who`` must work one of ``slots``; earlier ones are preferred."""

    who: int
    text: str
    slots: tuple[int, ...]


def pins_of(who: int, member: Availability, changes_from: pd.Timestamp | None) -> list[Pin]:
    """Return a person's pins in the week. Their home pool and station are preferred.

    A pin that they have already worked, or that it is too late for, asks nothing more.
    """

    def preference(entry: TimeEntry, slot: CrewSlot) -> tuple[int, bool, bool]:
        fills_stretch = 0 if entry.closes is None else slot.start - slot.end
        away = slot.station != name_key(member.person.station)
        return fills_stretch, slot.pool != member.person.pool, away

    pins, now = [], member.week.minute_of(changes_from) if changes_from else 0
    for entry in member.person.pinned:
        for day, slots in member.named_by(entry).items():
            to_come = [n for n in slots if member.slots[n].start >= now]
            is_too_late = changes_from and day <= changes_from.date() and not to_come
            if not is_too_late and not any(member.slots[n] in member.begun for n in slots):
                to_come.sort(key=lambda n: preference(entry, member.slots[n]))
                pins.append(Pin(who, f'"{entry.text}" on {day:%a %d %b}', tuple(to_come)))
    return pins


def with_pins(
    problem: Problem, pins: Sequence[Pin], everyone: Sequence[Availability], source: str
) -> Problem:
    """Return the problem with every pin placed, or raise an InputError that lists the conflicts."""
    ordered = sorted(pins, key=lambda pin: len(pin.slots))
    for _ in range(1 + 3 * sum(len(pin.slots) > 1 for pin in pins)):
        lines, conflicts = _place(problem, ordered, everyone)
        if not conflicts:
            workers = (
                replace(worker, pinned=line, allowed=worker.allowed.union(line))
                for worker, line in zip(problem.workers, lines, strict=True)
            )
            return replace(problem, workers=tuple(workers))
        # A pin with a choice may have taken what another needed, so the losers go first next time.
        ordered.sort(key=lambda pin: pin not in conflicts)
    _, conflicts = _place(problem, sorted(pins, key=lambda pin: len(pin.slots)), everyone)
    raise InputError(
        "\n".join(f"{source}: {text}" for text in conflicts.values())
        + "\nRemove or move the pin, or change the rule."
    )


def _place(
    problem: Problem, pins: Sequence[Pin], everyone: Sequence[Availability]
) -> tuple[list[Line], dict[Pin, str]]:
    lines: list[Line] = [()] * len(problem.workers)
    free, conflicts = Vacancies(problem, lines), {}
    for pin in pins:
        worker, member, line = problem.workers[pin.who], everyone[pin.who], lines[pin.who]
        if any(slot in line for slot in pin.slots):
            continue
        obstacles = {
            slot: member.barred(slot)
            or broken_rule(problem, worker, tuple(sorted((*line, slot))))
            or (None if free.has_room(worker, slot) else _NO_SEAT)
            for slot in pin.slots
        }
        slot = next((slot for slot, rule in obstacles.items() if rule is None), None)
        if slot is not None:
            lines[pin.who] = tuple(sorted((*line, slot)))
            free.take(worker, [slot])
            continue
        rules = list(dict.fromkeys(str(rule) for rule in obstacles.values()))
        if not rules:
            cause = "the roster has no such shift"
        elif rules == [_NO_SEAT]:
            holders = (who for who, own in enumerate(lines) if {*own} & {*pin.slots})
            rivals = [everyone[who].person.name for who in holders]
            cause = f"its seats for that role are already pinned to {', '.join(rivals)}"
        else:
            others = [
                other.text for other in pins if other.who == pin.who and {*other.slots} & {*line}
            ]
            names = (_UNNAMED_RULES.get(rule, rule) for rule in rules if rule != _NO_SEAT)
            cause = f"that breaks the rule {' or '.join(names)}"
            if others and not all(map(member.barred, pin.slots)):
                cause += f", given the pins to {', '.join(others)}"
        conflicts[pin] = f"{member.person.name} is pinned to {pin.text}, but {cause}."
    return lines, conflicts
