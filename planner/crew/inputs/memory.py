"""What a plan folder remembers, for next week's roster and for a re-run of its own.

``crew.csv`` is the week as it stands, edits included. ``crew_history.csv`` has the weeks before
it and never the week itself, so a re-run cannot count that twice.
"""

import datetime as dt
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat, by_person, read_seats
from planner.errors import InputError
from planner.settings.crew import REMEMBERED_WEEKS, name_key
from planner.timeline import Week, iso

CREW_FILE, HISTORY_FILE, STATE_FILE = "crew.csv", "crew_history.csv", "crew_state.json"
_FORMAT_VERSION = 1

EventKey = tuple[str, dt.date, int]  # a person, a date, and which of their shifts that day


@dataclass(frozen=True)
class Edition:
    """Which version of a week's roster this is, and every calendar event issued for the week."""

    first_day: dt.date
    revision: int
    events: dict[EventKey, Seat]

    def describe(self) -> dict[str, Any]:
        return {
            "format_version": _FORMAT_VERSION,
            "week": self.first_day.isoformat(),
            "revision": self.revision,
            "events": [
                {
                    "person": seat.person,
                    "number": key[2],
                    "start": iso(seat.start),
                    "end": iso(seat.end),
                }
                for key, seat in self.events.items()
            ],
        }


@dataclass(frozen=True)
class Memory:
    """The seats worked before the week, and those already published for it, if any."""

    earlier: tuple[Seat, ...] = ()
    published: tuple[Seat, ...] | None = None
    edition: Edition | None = None
    warnings: tuple[str, ...] = ()

    def next_edition(self, week: Week, seats: Sequence[Seat]) -> Edition:
        if self.published is None:
            return Edition(week.first_day, 0, events_of(seats))
        last = self.edition or Edition(week.first_day, 0, events_of(self.published))
        return Edition(week.first_day, last.revision + 1, last.events | events_of(seats))


def events_of(seats: Iterable[Seat]) -> dict[EventKey, Seat]:
    """Return the seats by the key that stays the same when a shift is moved within its day."""
    events: dict[EventKey, Seat] = {}
    for name, own in by_person(seats).items():
        days = [seat.start.date() for seat in own]
        for n, (day, seat) in enumerate(zip(days, own, strict=True)):
            events[name, day, days[:n].count(day)] = seat
    return events


def recall(
    previous: Path | None,
    published: Path | None,
    week: Week,
    policy: Policy,
    home: Path | None = None,
) -> Memory:
    """Read last week's plan folder, this week's, both or neither.

    With neither, the weeks before are those that the plan folder ``home`` remembers, if it was
    crewed for this same week.
    """
    memory = Memory()
    if previous is not None:
        memory = _from_previous(previous, week, policy)
    elif home and not published:
        edition = read_edition(home)
        if edition and edition.first_day == week.first_day:
            memory = Memory(tuple(_read_history(home, policy)))
    if published is not None:
        if not (published / CREW_FILE).is_file():
            raise InputError(f"{published} has no {CREW_FILE}. Give the published plan's folder.")
        own = _from_previous(published, week, policy)
        if own.published is None:
            raise InputError(
                f"{published / CREW_FILE} is not the roster of the week from {week.first_day}. "
                "If it is last week's, give it as --previous."
            )
        earlier = memory.earlier or own.earlier
        memory = replace(own, earlier=earlier, warnings=memory.warnings + own.warnings)
    return memory


def _read_history(folder: Path, policy: Policy) -> list[Seat]:
    """Return the seats worked before a plan folder's own week."""
    path = folder / HISTORY_FILE
    has_rows = path.is_file() and len(path.read_bytes().strip().splitlines()) > 1
    return read_seats(path, policy)[0] if has_rows else []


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
        return Edition(dt.date.fromisoformat(state["week"]), int(state["revision"]), events)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. Restore it from a copy, or delete it.") from None


def _from_previous(folder: Path, week: Week, policy: Policy) -> Memory:
    path = folder / CREW_FILE
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that a plan was written to.")
    if not path.is_file():
        warning = f"{folder} has no {CREW_FILE}, so everyone starts the week rested and equal."
        return Memory(warnings=(warning,))
    seats, warnings = read_seats(path, policy)
    if not seats:
        return Memory(warnings=(f"{path} has no rows, so everyone starts the week rested.",))
    before = [seat for seat in seats if seat.start < week.start]
    earlier = tuple(
        seat
        for seat in (*_read_history(folder, policy), *before)
        if seat.person and week.at(-7 * REMEMBERED_WEEKS, 0) <= seat.start < week.start
    )
    if not before:
        if any(seat.start >= week.end for seat in seats):
            raise InputError(
                f"{path} has shifts after the week from {week.first_day}. Give the folder of "
                "this week or of the one before."
            )
        edition = read_edition(folder)
        edition = edition if edition and edition.first_day == week.first_day else None
        return Memory(earlier, tuple(seats), edition, tuple(warnings))
    if len(before) < len(seats):
        warnings.append(
            f"{path} runs into this week; its shifts from {week.first_day} are ignored."
        )
    if (last := max(seat.start for seat in before)) < week.at(-7, 0):
        warnings.append(
            f"{path} ends on {last.date()}, so last week's shifts are unknown and everyone starts "
            "the week rested. Give last week's folder as --previous."
        )
    return Memory(earlier, warnings=tuple(warnings))
