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

from icalendar import Calendar, Event, Timezone, TimezoneStandard

from planner.crew import CrewRoster, Edition, EventKey, Seat, events_of
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE, name_key

_IDS = uuid.UUID("6f1f0c0e-5a4b-4c57-9d0a-3e7a61b2c8d4")  # changing it would duplicate every event
_LONGEST_STEM = 50  # letters of up to four bytes, within the 255 that file systems allow
_WINDOWS_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"


def calendar_files(roster: CrewRoster) -> dict[str, bytes]:
    """Return each person's calendar by its file name."""
    edition, current = roster.edition, events_of(roster.seats)
    names = {key[0]: seat.person for key, seat in edition.events.items()}
    names |= {name_key(load.person): load.person for load in roster.people}
    calendars = {key: _calendar(name) for key, name in names.items()}
    crews: dict[tuple[str, str], list[Seat]] = {}
    for seat in current.values():
        crews.setdefault((seat.pool, seat.unit), []).append(seat)
    for key, seat in sorted(edition.events.items()):
        event = _event(key, seat, edition)
        if key in current:
            on_unit = crews[seat.pool, seat.unit]
            mates = [s.person for s in on_unit if s.start < seat.end and seat.start < s.end]
            _describe(event, seat, mates)
        else:
            event.add("summary", "Cancelled shift")
            event.add("status", "CANCELLED")
        calendars[key[0]].add_component(event)
    for calendar in calendars.values():
        if not calendar.subcomponents:
            calendar.add_component(_universal_time())
    files = file_names(names.values())
    return {files[name]: calendars[key].to_ical() for key, name in names.items()}


def file_names(people: Iterable[str]) -> dict[str, str]:
    """Return a file name for each person that is safe, and unique even where case is ignored."""
    stems = {name: _stem(name) for name in people}
    uses = Counter(stems.values())
    return {
        name: f"{stem}.ics"
        if stem and uses[stem] == 1 and not re.fullmatch(_WINDOWS_DEVICES, stem)
        else f"{stem or 'person'}_{uuid.uuid5(_IDS, name_key(name)).hex[:8]}.ics"
        for name, stem in stems.items()
    }


def _stem(name: str) -> str:
    """Return a name's letters and digits in any script, with no accents on the Latin ones."""
    kept = ""
    for letter in unicodedata.normalize("NFKD", name.casefold()):
        kind = unicodedata.category(letter)[0]
        if kind in "LN" or (kind == "M" and not kept[-1:].isascii()):
            kept += letter
        elif kind != "M" and letter != "\u2019":
            kept += " "
    return "-".join(unicodedata.normalize("NFC", kept).split()).casefold()[:_LONGEST_STEM]


def _calendar(name: str) -> Calendar:
    calendar = Calendar()
    calendar.add("prodid", "-//ambulance-planner//crews//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", _printable(f"Shifts of {name}"))
    return calendar


def _universal_time() -> Timezone:
    """Return a component that shows nothing: RFC 5545 (3.6) allows no calendar without one."""
    standard, zone = TimezoneStandard(), Timezone()
    standard.add("dtstart", dt.datetime(1970, 1, 1))
    standard.add("tzoffsetfrom", dt.timedelta())
    standard.add("tzoffsetto", dt.timedelta())
    zone.add("tzid", "UTC")
    zone.add_component(standard)
    return zone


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
        f"Station: {seat.station}" if seat.station else "",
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
