"""A re-run's seats: those that have begun, and those that change hands in mid-shift."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import pandas as pd

from planner.crew.inputs.seats import Seat, crews_of, span_of
from planner.crew.inputs.staff import Person, Staff
from planner.domain.shifts import Span
from planner.domain.timeline import Week
from planner.settings import WHOLE_FLEET
from planner.settings.crew import name_key


def split_for_relief(
    seats: Sequence[Seat],
    published: Sequence[Seat],
    staff: Staff,
    week: Week,
    changes_from: pd.Timestamp | None,
) -> tuple[list[Seat], list[Seat]]:
    """Return the seats to fill and the published ones, both cut wherever someone is relieved.

    Each part of a seat is a seat of its own, and cuts that were published stay. Shifts that start
    before ``changes_from`` have their published seats and people, whatever ``seats`` says of them.
    One under way is cut where its person's absence begins, so that they keep the hours until then.
    Relief cannot come before ``changes_from``.
    """
    crews, published = begun_crews(published, seats, changes_from)
    people, kept, cut = {person.key: person for person in staff.people}, [], []
    for row in chain(*crews):
        assert changes_from is not None
        person, cuts, until = people.get(name_key(row.person)), [], changes_from
        is_under_way = row.start < changes_from < row.end
        if person and is_under_way and (leaves := absent_from(person, row, week)) is not None:
            cuts = sorted({leaves, max(leaves, changes_from)} - {row.start})
            until = min(leaves, changes_from)
        for part in _cut(row, cuts):
            cut.append(part)
            kept.append(replace(part, person=person.name if person and part.start < until else ""))
    on_unit: dict[tuple[str, str], list[Seat]] = {}
    for row in published:
        on_unit.setdefault((name_key(row.pool), row.unit), []).append(row)
    parts = [
        part
        for seat in seats
        if changes_from is None or seat.start >= changes_from
        for part in _as_published(seat, on_unit.get((name_key(seat.pool), seat.unit), []))
    ]
    return [*kept, *parts], [*cut, *published]


def begun_crews(
    published: Sequence[Seat], seats: Sequence[Seat], changes_from: pd.Timestamp | None
) -> tuple[list[list[Seat]], list[Seat]]:
    """Return the published rows of each shift that starts before ``changes_from``, and the rest.

    Rows that make up a shift of ``seats`` are one shift, even if its whole crew was relieved.
    """
    if changes_from is None:
        return [], list(published)
    past = [seat for seat in seats if seat.start < changes_from]
    spans: dict[tuple[str, str], dict[Span, list[Seat]]] = {}
    for seat in past:
        spans.setdefault((seat.pool, seat.unit), {})[seat.start, seat.end] = []
    others: list[Seat] = []
    for row in _completed(published, past):
        own = spans.get((row.pool, row.unit), {})
        around = (rows for (start, end), rows in own.items() if start <= row.start < row.end <= end)
        own.get((row.start, row.end), next(around, others)).append(row)
    crews = []
    for span, rows in (item for own in spans.values() for item in own.items()):
        if rows and span_of(rows) == span and len({row.shift for row in rows}) == 1:
            crews.append(rows)
        else:
            others += rows
    crews += crews_of(others)
    crews.sort(key=lambda rows: (span_of(rows)[0], rows[0].pool))
    to_come = [row for rows in crews if span_of(rows)[0] >= changes_from for row in rows]
    return [rows for rows in crews if span_of(rows)[0] < changes_from], to_come


def _completed(published: Sequence[Seat], seats: Sequence[Seat]) -> Iterator[Seat]:
    """Yield the rows. One that lost its unit or shift in an edit takes the like seat's."""
    spare = list(seats)
    for row in published:
        alike = [
            seat
            for seat in (() if row.unit and row.shift else spare)
            if (seat.start, seat.end) == (row.start, row.end)
            and row.unit in ("", seat.unit)
            and row.pool in (WHOLE_FLEET, seat.pool)
        ]
        if alike:
            spare.remove(seat := min(alike, key=lambda seat: seat.role != row.role))
        yield replace(seat, person=row.person) if alike else row


def _as_published(seat: Seat, rows: list[Seat]) -> list[Seat]:
    """Return a seat in the parts that some of its unit's ``rows`` make up, and use those up."""
    parts: list[Seat] = []
    for row in sorted(rows, key=lambda row: row.start):
        is_next = row.start == (parts[-1].end if parts else seat.start) and row.end <= seat.end
        is_part = (row.start, row.end) != (seat.start, seat.end)
        if is_next and is_part and name_key(row.role) == name_key(seat.role):
            parts.append(row)
    if not parts or parts[-1].end != seat.end:
        return [seat]
    for row in parts:
        rows.remove(row)
    return _cut(seat, [row.start for row in parts[1:]])


def absent_from(person: Person, seat: Seat, week: Week) -> pd.Timestamp | None:
    """Return the first instant of a seat's shift at which the person is absent."""
    entries = [entry for entry in (*person.leave, *person.away) if not entry.names_shifts]
    spans = [span for entry in entries for span in entry.spans(week)]
    starts = [start for start, end in spans if start < seat.end and seat.start < end]
    return max(min(starts), seat.start) if starts else None


def _cut(seat: Seat, cuts: Sequence[pd.Timestamp]) -> list[Seat]:
    if not cuts:
        return [seat]
    return [replace(seat, start=a, end=b) for a, b in pairwise((seat.start, *cuts, seat.end))]
