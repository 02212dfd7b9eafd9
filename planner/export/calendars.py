"""A calendar file for each person.

An event's id depends on the person and the date, so importing a re-run moves a changed shift. A
shift that was taken away stays in the file as a cancelled event.
"""

import datetime as dt
import re
import unicodedata
import uuid
from collections import Counter
from collections.abc import Iterable

import pandas as pd
from icalendar import Calendar, Event

from planner.crew.inputs.memory import Edition, EventKey, events_of
from planner.crew.inputs.seats import Seat
from planner.crew.roster import CrewRoster
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE, name_key

_IDS = uuid.UUID("6f1f0c0e-5a4b-4c57-9d0a-3e7a61b2c8d4")  # changing it would duplicate every event
_WINDOWS_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"


def calendar_files(roster: CrewRoster) -> dict[str, bytes]:
    """Return each person's calendar by its file name."""
    edition, current = roster.edition, events_of(roster.seats)
    names = {key[0]: seat.person for key, seat in edition.events.items()}
    names |= {name_key(load.person): load.person for load in roster.people}
    calendars = {key: _calendar(name) for key, name in names.items()}
    crews: dict[tuple[str, str, pd.Timestamp], list[str]] = {}
    for seat in current.values():
        crews.setdefault((seat.pool, seat.unit, seat.start), []).append(seat.person)
    for key, seat in sorted(edition.events.items()):
        event = _event(key, seat, edition)
        if key in current:
            _describe(event, seat, crews[seat.pool, seat.unit, seat.start])
        else:
            event.add("summary", "Cancelled shift")
            event.add("status", "CANCELLED")
        calendars[key[0]].add_component(event)
    files = file_names(names.values())
    return {files[name]: calendars[key].to_ical() for key, name in names.items()}


def file_names(people: Iterable[str]) -> dict[str, str]:
    """Return a file name for each person that is safe, and unique even where case is ignored."""
    stems = {}
    for name in people:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        any_script = unicodedata.normalize("NFKC", name)
        words = re.findall(r"[^\W_]+", letters if re.search("[A-Za-z]", letters) else any_script)
        stems[name] = "-".join(words).casefold()[:50]
    uses = Counter(stems.values())
    return {
        name: f"{stem}.ics"
        if stem and uses[stem] == 1 and not re.fullmatch(_WINDOWS_DEVICES, stem)
        else f"{stem or 'person'}_{uuid.uuid5(_IDS, name_key(name)).hex[:8]}.ics"
        for name, stem in stems.items()
    }


def _calendar(name: str) -> Calendar:
    calendar = Calendar()
    calendar.add("prodid", "-//ambulance-planner//crews//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", _printable(f"Shifts of {name}"))
    return calendar


def _event(key: EventKey, seat: Seat, edition: Edition) -> Event:
    event = Event()
    event.add("uid", f"{uuid.uuid5(_IDS, '|'.join(map(str, key)))}@ambulance-planner")
    # The time of writing would make the files differ from run to run; this only has to rise.
    issued = dt.datetime.combine(edition.first_day - dt.timedelta(days=7), dt.time(), dt.UTC)
    event.add("dtstamp", issued + dt.timedelta(minutes=edition.revision))
    event.add("sequence", edition.revision)
    for name, instant in (("dtstart", seat.start), ("dtend", seat.end)):
        moment = instant.to_pydatetime()
        event.add(name, moment.astimezone(dt.UTC) if moment.tzinfo else moment)
    return event


def _describe(event: Event, seat: Seat, crew: list[str]) -> None:
    mates = ", ".join(name for name in crew if name != seat.person)
    details = [
        f"Pool: {seat.pool}" if seat.pool != WHOLE_FLEET else "",
        f"Seat: {seat.role}" if name_key(seat.role) != ANY_ROLE else "",
        f"With: {mates}" if mates else "",
    ]
    event.add("summary", _printable(f"{seat.shift} shift on {seat.unit}".strip()))
    event.add("status", "CONFIRMED")
    if any(details):
        event.add("description", "\n".join(_printable(detail) for detail in details if detail))


def _printable(text: str) -> str:
    """Replace control characters, which the format does not allow."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)
