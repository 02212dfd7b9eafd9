"""``crew_state.json``: which version of a roster a folder holds, and what has gone out to people.

All the editions of one roster share its ``origin``, a digest of the first. That is how a re-run
finds the other editions, and the weeks that were planned to follow it.
"""

import datetime as dt
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from planner.crew.inputs.seats import Seat, by_person
from planner.domain.timeline import Week, iso
from planner.errors import InputError
from planner.journal import keeper_of, reading
from planner.settings.crew import name_key
from planner.store.earlier import kept_editions

STATE_FILE = "crew_state.json"
_FORMAT_VERSION = 1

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
    changes_from: dt.datetime | None = None

    def holds(self, day: dt.date) -> bool:
        return 0 <= (day - self.first_day).days < self.days

    def overlaps(self, week: Week) -> bool:
        return -self.days < (self.first_day - week.first_day).days < week.days

    def describe(self) -> dict[str, Any]:
        return {
            "format_version": _FORMAT_VERSION,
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
    rows = sorted(
        (seat.person, iso(seat.start), iso(seat.end), seat.unit, seat.role, seat.station)
        for seat in seats
    )
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]


def read_edition(folder: Path) -> Edition | None:
    path = folder / STATE_FILE
    if not path.is_file():
        return None
    try:
        state = json.loads(path.read_bytes())
        if state["format_version"] != _FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer planner; install that release.")
        events = {}
        for event in state["events"]:
            start, end = pd.Timestamp(event["start"]), pd.Timestamp(event["end"])
            key = name_key(event["person"]), start.date(), int(event["number"])
            events[key] = Seat("", "", start, end, "", event["person"])
        postings = Postings(
            {name: str(station) for name, station in state.get("stations", {}).items()},
            {name: int(line) for name, line in state.get("lines", {}).items()},
            dt.date.fromisoformat(state.get("lines_from", state["week"])),
        )
        return Edition(
            first_day=dt.date.fromisoformat(state["week"]),
            revision=int(state["revision"]),
            events=events,
            days=int(state.get("days", 7)),
            origin=str(state.get("origin") or digest(events.values())),
            content=str(state.get("content", "")),
            follows=str(state.get("follows", "")),
            postings=postings,
            changes_from=pd.Timestamp(state["changes_from"]) if state.get("changes_from") else None,
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. Restore it from a copy, or delete it.") from None


def editions_beside(folder: Path, since: dt.date, also: Path | None = None) -> dict[Path, Edition]:
    """Return the editions that last until ``since``, other than the folder's own.

    They are looked for in its neighbours, in ``also``, and among the earlier ones that it keeps. An
    earlier edition has the neighbours of the folder that keeps it, and that folder too.
    """
    found, own, home = {}, folder.resolve(), keeper_of(folder)
    parent = home.resolve().parent if home.name in ("", "..") else home.parent
    others: list[Path] = []
    with suppress(OSError):
        others = sorted(filter(os.path.isdir, parent.iterdir()))
    for other in (*others, *filter(None, [also]), *kept_editions(home)):
        # A neighbour that cannot be read is not ours to complain of.
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError), reading(other):
            state = json.loads((other / STATE_FILE).read_bytes())
            days_since = (since - dt.date.fromisoformat(state["week"])).days
            is_wanted = days_since < state.get("days", 7) and other.resolve() != own
            if is_wanted and (edition := read_edition(other)):
                found[other] = edition
    return found
