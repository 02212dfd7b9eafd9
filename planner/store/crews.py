"""Reads what plan folders remember of the weeks before, during and after those being crewed.

``crew.csv`` is a folder's own weeks as they stand, edits included. ``crew_history.csv`` has the
weeks before them, and ``crew_following.csv`` the rest of a season of which they are a part.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from planner.crew.inputs.memory import UNLIMITED_HOURS, Memory, Postings
from planner.crew.inputs.seats import Policy, Seat, read_seats, starting_in
from planner.crew.inputs.staff import Person
from planner.domain.notice import caution, note
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.journal import keeper_of, reading
from planner.rota import read_rota
from planner.store.editions import editions_beside, read_edition
from planner.tables import read_table
from planner.tables.numbers import decimal_mark, read_number

CREW_FILE, HISTORY_FILE, FOLLOWING_FILE = "crew.csv", "crew_history.csv", "crew_following.csv"
ROTA_FILE, PEOPLE_FILE = "crew_rota.csv", "people.csv"

_TERMS = ("max_hours", "contracted_hours", "pay_rate")
_NUMBERS = (*_TERMS, "pay", "hours", "idle_hours", "overtime_hours")
_PEOPLE_COLUMNS = ("person", "role", "pool", "station", "left", *_NUMBERS)


@dataclass(frozen=True)
class Folders:
    """The plan folders that bear on some weeks.

    Attributes
    ----------
    previous
        The weeks before. Without it everyone starts rested. If it also holds these weeks, it
        counts as ``published``.
    published
        These weeks, of which as little as possible is changed.
    following
        The weeks after. By default they are looked for beside ``published``.
    base
        A season that is being topped up. With crews for these weeks, it counts as ``published``.
    home
        Where the shifts come from, which may remember the weeks before.
    replaces
        Where the result will go, which may hold a later edition than ``published``.
    """

    previous: Path | None = None
    published: Path | None = None
    following: Path | None = None
    base: Path | None = None
    home: Path | None = None
    replaces: Path | None = None


def recall(folders: Folders, week: Week, policy: Policy) -> Memory:
    """Read whichever plan folders are given."""
    memory, source = Memory(), folders.previous
    if folders.previous:
        with reading(folders.previous):
            memory = _from_folder(folders.previous, week, policy)
    elif folders.home and not folders.published:
        with reading(folders.home):
            memory = _from_home(folders.home, week, policy)
    if folders.published:
        with reading(source := folders.published):
            memory = _together(memory, _require_published(source, week, policy))
    elif memory.published is None and folders.base:
        with reading(folders.base):
            if base := _crewed_base(folders.base, week):
                memory, source = _together(memory, _from_folder(base, week, policy)), base
    if source and memory.published is not None:
        memory = _with_neighbours(memory, source, week, policy, folders)
    elif folders.following:
        memory = replace(memory, later=_following(folders.following, week, policy))
    return memory


def _with_neighbours(
    memory: Memory, source: Path, week: Week, policy: Policy, folders: Folders
) -> Memory:
    """Add the later editions of the roster in ``source``, and the weeks published after it."""
    own, later, notices = memory.edition, memory.later, list(memory.notices)
    beside = editions_beside(source, week.first_day, folders.replaces) if own else {}
    newer = {
        folder: other
        for folder, other in beside.items()
        if own and other.origin == own.origin and other.revision > own.revision
    }
    if folders.following:
        later = _following(folders.following, week, policy)
    elif own:
        origin = own.origin
        for number in range(policy.rules.remembered_weeks):
            ahead = Week(week.day(week.days + 7 * number), week.zone)
            heirs = [
                folder
                for folder, other in beside.items()
                if other.holds(ahead.first_day)
                and (
                    folder in newer
                    or origin == other.follows
                    or origin == other.origin != own.origin
                )
            ]
            if heirs:
                standing = [folder for folder in heirs if keeper_of(folder) == folder]
                heir = max(standing or heirs[::-1], key=lambda folder: beside[folder].revision)
                seats = starting_in(_following(heir, week, policy), ahead)
                later = (*(s for s in later if not ahead.start <= s.start < ahead.end), *seats)
                origin = beside[heir].origin
                if not number:
                    notices.append(
                        note("next_week_assumed", first_day=ahead.first_day, folder=heir)
                    )
    own_weeks = {str(folder): other for folder, other in newer.items() if other.overlaps(week)}
    return replace(memory, later=later, newer=own_weeks, notices=tuple(notices))


def _together(before: Memory, own: Memory) -> Memory:
    """Return a published roster's memory, with the weeks before it as they are now known."""
    return replace(
        own,
        earlier=before.earlier or own.earlier,
        follows=before.follows or own.follows,
        notices=before.notices + own.notices,
    )


def _require_published(folder: Path, week: Week, policy: Policy) -> Memory:
    if not (folder / CREW_FILE).is_file():
        raise InputError(f"{folder} has no {CREW_FILE}. Give the published plan's folder.")
    if (memory := _from_folder(folder, week, policy)).published is None:
        raise InputError(
            f"{folder / CREW_FILE} is not the roster of the week from {week.first_day}. "
            "If it is last week's, give it as --previous."
        )
    return memory


def _crewed_base(base: Path, week: Week) -> Path | None:
    folder = base.parent if base.is_file() else base
    edition = read_edition(folder) if (folder / CREW_FILE).is_file() else None
    return folder if edition and edition.holds(week.first_day) else None


def _following(folder: Path, week: Week, policy: Policy) -> tuple[Seat, ...]:
    with reading(folder):
        if not (folder / CREW_FILE).is_file():
            raise InputError(f"{folder} has no {CREW_FILE}. Give --next a plan folder with crews.")
        seats = [*_stored(folder / CREW_FILE, policy), *_stored(folder / FOLLOWING_FILE, policy)]
    end = week.end
    if seats and all(seat.start < end for seat in seats):
        raise InputError(
            f"{folder} has no shifts from {end.date()} on. Give --next the week that follows."
        )
    return tuple(seat for seat in seats if seat.person and seat.start >= end)


def _stored(path: Path, policy: Policy) -> list[Seat]:
    has_rows = path.is_file() and len(path.read_bytes().strip().splitlines()) > 1
    return read_seats(path, policy)[0] if has_rows else []


def _from_home(folder: Path, week: Week, policy: Policy) -> Memory:
    """Return what a folder that was crewed for these same weeks knows of the others."""
    edition = read_edition(folder)
    if not (edition and edition.holds(week.first_day)):
        return Memory()
    seats = [*_stored(folder / HISTORY_FILE, policy), *_stored(folder / FOLLOWING_FILE, policy)]
    seats += _stored(folder / CREW_FILE, policy) if edition.days > week.days else []
    memory = Memory.around(week, seats, policy.rules)
    return replace(memory, follows=edition.follows, postings=edition.postings)


def _from_folder(folder: Path, week: Week, policy: Policy) -> Memory:
    """Return what a folder knows. It may hold these weeks, or those before them."""
    path, start, end = folder / CREW_FILE, week.start, week.end
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that a plan was written to.")
    if not path.is_file():
        return Memory(notices=(caution("previous_has_no_crews", folder=folder),))
    seats, notices = read_seats(path, policy)
    if not seats:
        return Memory(notices=(caution("previous_crews_empty", file=path),))
    edition = read_edition(folder)
    first, last = min(seat.start for seat in seats), max(seat.start for seat in seats)
    if edition:
        is_in_step = (week.first_day - edition.first_day).days % 7 == 0
    else:
        is_in_step = start <= first or (last - first).days >= 7
    if first >= end or (start <= first and end <= last and not is_in_step):
        raise InputError(
            f"{path} has shifts after the week from {week.first_day}. Give the folder of "
            "this week or of the one before."
        )
    seats += _stored(folder / FOLLOWING_FILE, policy)
    history = [seat for seat in _stored(folder / HISTORY_FILE, policy) if seat.start < start]
    memory = Memory.around(week, [*history, *seats], policy.rules)
    postings = edition.postings if edition else Postings()
    if (during := starting_in(seats, week)) and (is_in_step or start <= first):
        return replace(
            memory,
            published=during,
            edition=edition if is_in_step else None,
            follows=edition.follows if edition else "",
            postings=postings,
            people=_published_people(folder, policy),
            rota=read_rota(folder / ROTA_FILE) if (folder / ROTA_FILE).is_file() else None,
            notices=tuple(notices),
        )
    if during:
        notices.append(caution("previous_crews_overlap", file=path, first_day=week.first_day))
    if (last := max(seat.start for seat in seats)) < week.at(-7, 0):
        notices.append(caution("previous_crews_too_old", file=path, last_day=last.date()))
    follows = edition.origin if edition else ""
    return Memory(memory.earlier, follows=follows, postings=postings, notices=tuple(notices))


def _published_people(folder: Path, policy: Policy) -> dict[str, Person]:
    """Return the terms on which a folder's people were rostered, by name as it is compared.

    A file or a row that an edit has made unreadable stops no run: `with_leavers` says whose pay is
    then unknown.
    """
    people = []
    with suppress(InputError):
        table = read_table(folder / PEOPLE_FILE, dict.fromkeys(_PEOPLE_COLUMNS, ()), ["person"])
        mark = decimal_mark(cell for column in _NUMBERS for cell in table.text(column))
        for cells in zip(*map(table.text, _PEOPLE_COLUMNS), strict=True):
            with suppress(ValueError, TypeError):
                people.append(_person(dict(zip(_PEOPLE_COLUMNS, cells, strict=True)), mark, policy))
    return {person.key: person for person in people}


def _person(row: Mapping[str, str], mark: str | None, policy: Policy) -> Person:
    # The planner marks no thousands, so a comma that nothing else explains is a decimal one.
    own = {
        name: read_number(row[name], mark or ("," if "," in row[name] else "."))
        for name in _NUMBERS
        if row[name]
    }
    if any(map(math.isnan, own.values())):
        raise ValueError("a figure is not a number")
    paid = own.get("hours", 0) + own.get("idle_hours", 0)
    paid += policy.rules.overtime_premium * own.get("overtime_hours", 0)
    left = pd.Timestamp(row["left"]) if row["left"] else None
    return Person(
        name=row["person"],
        role=row["role"],
        max_hours=own.get("max_hours", UNLIMITED_HOURS),
        contracted_hours=own.get("contracted_hours"),
        # The first release wrote no rate, which its pay and hours give.
        pay_rate=own.get("pay_rate", own["pay"] / paid if "pay" in own and paid else None),
        pool=row["pool"],
        station=row["station"],
        left=left and left.tz_convert(policy.zone) if policy.zone else left,
    )
