"""What is known of the weeks before, during and after those being crewed.

A published roster has editions. All of them share its ``origin``, a digest of the first, by which a
re-run finds the other editions and the weeks that were planned to follow.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from planner.crew.inputs.seats import Seat, by_person, starting_in
from planner.crew.inputs.staff import Person, Staff
from planner.domain.notice import Notice, caution
from planner.domain.timeline import Week, iso
from planner.rota import Rota
from planner.settings.crew import CrewSettings

STATE_VERSION = 1  # of the form in which an edition is stored
UNLIMITED_HOURS = 168  # a week, for a leaver of whom nothing is on record

EventKey = tuple[str, dt.date, int]  # a person, a date, and which of their shifts that day


@dataclass(frozen=True)
class Postings:
    """People's home stations, and their rota lines in the week of ``monday``, by name."""

    stations: Mapping[str, str] = field(default_factory=dict)
    lines: Mapping[str, int] = field(default_factory=dict)
    monday: dt.date = dt.date.min


@dataclass(frozen=True)
class Edition:
    """One version of a roster, with every calendar event ever issued for its days.

    ``content`` is a digest of its seats, and ``follows`` is the origin of the roster before it.
    The shifts before ``changes_from`` had begun when it was made.
    """

    first_day: dt.date
    revision: int
    events: dict[EventKey, Seat]
    days: int = 7
    origin: str = ""
    content: str = ""
    follows: str = ""
    postings: Postings = Postings()
    changes_from: pd.Timestamp | None = None

    def holds(self, day: dt.date) -> bool:
        return 0 <= (day - self.first_day).days < self.days

    def overlaps(self, week: Week) -> bool:
        return -self.days < (self.first_day - week.first_day).days < week.days

    def describe(self) -> dict[str, Any]:
        """Return the edition as it is stored, in JSON's own types."""
        return {
            "format_version": STATE_VERSION,
            "week": self.first_day.isoformat(),
            "days": self.days,
            "revision": self.revision,
            "origin": self.origin,
            "content": self.content,
            "follows": self.follows,
            "stations": dict(self.postings.stations),
            "lines": dict(self.postings.lines),
            "lines_from": self.postings.monday.isoformat(),
            "changes_from": self.changes_from and self.changes_from.isoformat(),
            "events": [
                {
                    "person": seat.person,
                    "number": key[2],
                    "start": iso(seat.start),
                    "end": iso(seat.end),
                }
                for key, seat in sorted(self.events.items())
            ],
        }


def events_of(seats: Iterable[Seat]) -> dict[EventKey, Seat]:
    """Return the seats by the key that stays the same when a shift is moved within its day."""
    events: dict[EventKey, Seat] = {}
    for name, own in by_person(seats).items():
        days = [seat.start.date() for seat in own]
        for n, (day, seat) in enumerate(zip(days, own, strict=True)):
            events[name, day, days[:n].count(day)] = seat
    return events


def digest(seats: Iterable[Seat]) -> str:
    """Return a short name for who works what, whatever the order of the seats."""
    rows = sorted(
        (seat.person, iso(seat.start), iso(seat.end), seat.unit, seat.role, seat.station)
        for seat in seats
    )
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Memory:
    """The seats worked before some weeks, published for them (if any), and published after them.

    ``edition`` is the published one, and ``newer`` has those made from it since, by the name of the
    place where each is kept. ``rest_of_season`` is the part of ``later`` that must be stored with
    the new edition. ``people`` has the terms of those on the published roster.
    """

    earlier: tuple[Seat, ...] = ()
    published: tuple[Seat, ...] | None = None
    later: tuple[Seat, ...] = ()
    rest_of_season: tuple[Seat, ...] = ()
    edition: Edition | None = None
    newer: Mapping[str, Edition] = field(default_factory=dict)
    follows: str = ""
    postings: Postings = field(default_factory=Postings)
    rota: Rota | None = None
    people: Mapping[str, Person] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    @classmethod
    def around(cls, week: Week, seats: Sequence[Seat], rules: CrewSettings) -> "Memory":
        """Return a memory of the ``seats`` after ``week``, and those lately worked before it."""
        days = 7 * rules.remembered_weeks
        worked = [seat for seat in seats if seat.person]
        return cls(
            earlier=starting_in(worked, Week(week.day(-days), week.zone, days)),
            later=tuple(seat for seat in worked if seat.start >= week.end),
            rest_of_season=tuple(seat for seat in seats if seat.start >= week.end),
        )

    def next_edition(
        self, week: Week, seats: Sequence[Seat], postings: Postings
    ) -> tuple[Edition, list[Notice]]:
        """Return the edition that ``seats`` make, and a notice if it passes over another."""
        content, events = digest(seats), events_of(seats)
        first = Edition(
            week.first_day, 0, events, week.days, content, content, self.follows, postings
        )
        if self.published is None:
            return first, []
        last = self.edition or replace(first, events={}, origin=digest(self.published))
        issued, revision, notices = events_of(self.published), last.revision + 1, []
        for edition in (last, *self.newer.values()):
            issued |= {key: seat for key, seat in edition.events.items() if first.holds(key[1])}
        if self.newer:
            place, newest = max(self.newer.items(), key=lambda item: item[1].revision)
            revision = newest.revision + (newest.content != content)  # or it is the same run again
            if newest.content != content:
                notices.append(
                    caution("newer_edition_passed_over", place=place, revision=newest.revision)
                )
        edition = replace(first, revision=revision, events=issued | events, origin=last.origin)
        return edition, notices


def with_leavers(
    staff: Staff, begun: Iterable[Seat], known: Mapping[str, Person], now: pd.Timestamp
) -> Staff:
    """Return the staff, followed by any others who are on the shifts begun before ``now``.

    They keep the terms that are ``known``, so that their hours and pay stay on record.
    """
    listed, leavers, notices = {person.key for person in staff.people}, [], []
    has_pay = any(person.pay_rate is not None for person in staff.people)
    for key, own in by_person(begun).items():
        if key in listed:
            continue
        person = known.get(key) or Person(own[0].person, own[0].role, UNLIMITED_HOURS)
        if not has_pay:
            person = replace(person, pay_rate=None)
        elif person.pay_rate is None:
            notices.append(caution("leaver_without_pay_rate", person=person.name))
        if not person.left:
            notices.append(caution("leaver_assumed", person=person.name))
        is_on_record = person.left and own[-1].start < person.left
        leavers.append(person if is_on_record else replace(person, left=now))
    return replace(staff, people=(*staff.people, *leavers), notices=(*staff.notices, *notices))
