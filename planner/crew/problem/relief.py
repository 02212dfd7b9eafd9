"""Seats that change hands in mid-shift. Each part is then a seat of its own."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from planner.crew.inputs.seats import Seat
from planner.crew.inputs.staff import Person, Staff
from planner.settings.crew import name_key
from planner.timeline import Week


def split_for_relief(
    seats: Sequence[Seat],
    published: Sequence[Seat],
    staff: Staff,
    week: Week,
    changes_from: pd.Timestamp | None,
) -> tuple[list[Seat], list[Seat]]:
    """Return the seats to fill and the published ones, both cut wherever someone is relieved.

    Cuts that were published stay. A shift under way at ``changes_from`` is cut where its person's
    absence begins, so that they keep the hours until then. Relief cannot come before
    ``changes_from``.
    """
    on_unit: dict[tuple[str, str], list[Seat]] = {}
    for row in published:
        on_unit.setdefault((name_key(row.pool), row.unit), []).append(row)
    parts = [
        part
        for seat in seats
        for part in _as_published(seat, on_unit.get((name_key(seat.pool), seat.unit), []))
    ]
    people, rows = {person.key: person for person in staff.people}, []
    for row in published:
        person, cuts = people.get(name_key(row.person)), []
        if person and changes_from is not None and row.start < changes_from < row.end:
            leaves = _leaves_at(person, row, week)
            same = next((n for n, part in enumerate(parts) if _where(part) == _where(row)), None)
            if leaves is not None and same is not None:
                cuts = sorted({leaves, max(leaves, changes_from)} - {row.start})
                parts[same : same + 1] = _cut(parts[same], cuts)
        rows += _cut(row, cuts)
    return parts, rows


def _as_published(seat: Seat, rows: list[Seat]) -> list[Seat]:
    """Return a seat in the parts that some of its unit's ``rows`` make up, and use those up."""
    chain: list[Seat] = []
    for row in sorted(rows, key=lambda row: row.start):
        is_next = row.start == (chain[-1].end if chain else seat.start) and row.end <= seat.end
        is_part = (row.start, row.end) != (seat.start, seat.end)
        if is_next and is_part and name_key(row.role) == name_key(seat.role):
            chain.append(row)
    if not chain or chain[-1].end != seat.end:
        return [seat]
    for row in chain:
        rows.remove(row)
    return _cut(seat, [row.start for row in chain[1:]])


def _leaves_at(person: Person, seat: Seat, week: Week) -> pd.Timestamp | None:
    """Return the first instant of a seat's shift at which the person is absent."""
    entries = [entry for entry in (*person.leave, *person.unavailable) if not entry.names_shifts]
    spans = [span for entry in entries for span in entry.spans(week)]
    starts = [start for start, end in spans if start < seat.end and seat.start < end]
    return max(min(starts), seat.start) if starts else None


def _cut(seat: Seat, cuts: Sequence[pd.Timestamp]) -> list[Seat]:
    if not cuts:
        return [seat]
    return [replace(seat, start=a, end=b) for a, b in pairwise((seat.start, *cuts, seat.end))]


def _where(seat: Seat) -> tuple[object, ...]:
    return name_key(seat.pool), seat.unit, seat.start, seat.end, name_key(seat.role)
