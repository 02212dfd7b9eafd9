"""What plan folders remember of the weeks before, during and after those being crewed.

``crew.csv`` is a folder's own weeks as they stand, edits included. ``crew_history.csv`` has the
weeks before them, and ``crew_following.csv`` the rest of a season of which they are a part.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from planner.crew.inputs.editions import (
    Edition,
    Postings,
    digest,
    editions_beside,
    events_of,
    read_edition,
)
from planner.crew.inputs.leavers import published_people
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat, read_seats, starting_in
from planner.crew.inputs.staff import Person
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.journal import keeper_of, reading
from planner.rota import Rota, read_rota

CREW_FILE, HISTORY_FILE, FOLLOWING_FILE = "crew.csv", "crew_history.csv", "crew_following.csv"
ROTA_FILE = "crew_rota.csv"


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


@dataclass(frozen=True)
class Memory:
    """The seats worked before some weeks, published for them (if any), and published after them.

    ``edition`` is the published one, and ``newer`` has those made from it since, by folder.
    ``rest_of_season`` is the part of ``later`` that the new folder must remember. ``people`` has
    the terms of those on the published roster.
    """

    earlier: tuple[Seat, ...] = ()
    published: tuple[Seat, ...] | None = None
    later: tuple[Seat, ...] = ()
    rest_of_season: tuple[Seat, ...] = ()
    edition: Edition | None = None
    newer: Mapping[Path, Edition] = field(default_factory=dict)
    follows: str = ""
    postings: Postings = field(default_factory=Postings)
    rota: Rota | None = None
    people: Mapping[str, Person] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def next_edition(
        self, week: Week, seats: Sequence[Seat], postings: Postings
    ) -> tuple[Edition, list[str]]:
        """Return the edition that ``seats`` make, and a warning if it passes over another."""
        content, events = digest(seats), events_of(seats)
        first = Edition(
            week.first_day, 0, events, week.days, content, content, self.follows, postings
        )
        if self.published is None:
            return first, []
        last = self.edition or replace(first, events={}, origin=digest(self.published))
        issued, revision, warnings = events_of(self.published), last.revision + 1, []
        for edition in (last, *self.newer.values()):
            issued |= {key: seat for key, seat in edition.events.items() if first.holds(key[1])}
        if self.newer:
            folder, newest = max(self.newer.items(), key=lambda item: item[1].revision)
            revision = newest.revision + (newest.content != content)  # or it is the same run again
            if newest.content != content:
                warnings.append(
                    f"{folder} held revision {newest.revision} of this roster. The calendars carry "
                    "on from it, but the changes are counted from the older one that was given. If "
                    f"people have seen revision {newest.revision}, use --published {folder}."
                )
        return replace(
            first, revision=revision, events=issued | events, origin=last.origin
        ), warnings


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
    own, later, notes = memory.edition, memory.later, list(memory.warnings)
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
                    notes.append(
                        f"The week from {ahead.first_day} is taken to be as published in {heir}. "
                        "If it is not, give its folder as --next."
                    )
    newer = {folder: other for folder, other in newer.items() if other.overlaps(week)}
    return replace(memory, later=later, newer=newer, warnings=tuple(notes))


def _together(before: Memory, own: Memory) -> Memory:
    """Return a published roster's memory, with the weeks before it as they are now known."""
    return replace(
        own,
        earlier=before.earlier or own.earlier,
        follows=before.follows or own.follows,
        warnings=before.warnings + own.warnings,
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
    later = tuple(seat for seat in seats if seat.start >= week.end)
    return Memory(
        earlier=_recent(seats, week, policy),
        later=tuple(seat for seat in later if seat.person),
        rest_of_season=later,
        follows=edition.follows,
        postings=edition.postings,
    )


def _recent(seats: Sequence[Seat], week: Week, policy: Policy) -> tuple[Seat, ...]:
    days = 7 * policy.rules.remembered_weeks
    return starting_in((s for s in seats if s.person), Week(week.day(-days), week.zone, days))


def _from_folder(folder: Path, week: Week, policy: Policy) -> Memory:
    path, start, end = folder / CREW_FILE, week.start, week.end
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that a plan was written to.")
    if not path.is_file():
        warning = f"{folder} has no {CREW_FILE}, so everyone starts the week rested and equal."
        return Memory(warnings=(warning,))
    seats, warnings = read_seats(path, policy)
    if not seats:
        return Memory(warnings=(f"{path} has no rows, so everyone starts the week rested.",))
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
    memory = Memory(
        earlier=_recent([*_stored(folder / HISTORY_FILE, policy), *seats], week, policy),
        follows=edition.origin if edition else "",
        postings=edition.postings if edition else Postings(),
    )
    if (during := starting_in(seats, week)) and (is_in_step or start <= first):
        later = tuple(seat for seat in seats if seat.start >= end)
        return replace(
            memory,
            published=during,
            later=tuple(seat for seat in later if seat.person),
            rest_of_season=later,
            edition=edition if is_in_step else None,
            follows=edition.follows if edition else "",
            people=published_people(folder, policy),
            rota=read_rota(folder / ROTA_FILE) if (folder / ROTA_FILE).is_file() else None,
            warnings=tuple(warnings),
        )
    if during:
        warnings.append(
            f"{path} runs into this week; its shifts from {week.first_day} are ignored."
        )
    if (last := max(seat.start for seat in seats)) < week.at(-7, 0):
        warnings.append(
            f"{path} ends on {last.date()}, so last week's shifts are unknown and everyone starts "
            "the week rested. Give last week's folder as --previous."
        )
    return replace(memory, warnings=tuple(warnings))
