"""The check of a crew roster, edited or not, against the hard rules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from planner.crew import CrewCheck, Edition, Memory, Policy, Seat, Staff, check_crew, read_staff
from planner.crew.cautions import rule_cautions
from planner.crew.checker import departures
from planner.crew.inputs.seats import read_seats
from planner.domain.notice import caution, ranked
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.journal import reading
from planner.settings import Settings
from planner.store.crews import CREW_FILE, Folders, recall
from planner.store.editions import read_edition
from planner.store.plans import in_plans_zone, stored_figures

_MOST_WEEKS = 53  # more is a mistyped year rather than a roster


def check_seats(
    seats: Sequence[Seat], staff: Staff, settings: Settings, week: Week, memory: Memory
) -> CrewCheck:
    """Check the seats of whole weeks, beside those that ``memory`` has before and after them."""
    policy, listed = Policy.of(settings), {person.key for person in staff.people}
    leavers = [person for key, person in memory.people.items() if person.left and key not in listed]
    staff = replace(staff, people=(*staff.people, *leavers))
    staff.require_known((seat.shift for seat in seats), (seat.pool for seat in seats), policy)
    return CrewCheck(
        breaches=tuple(check_crew(seats, staff, policy, week, memory.earlier, memory.later)),
        departures=tuple(departures(seats, staff, policy, week)),
        notices=ranked((*staff.notices, *memory.notices, *rule_cautions(seats, staff, policy))),
        seats=tuple(seats),
        week=week,
        knows_before=bool(memory.earlier),
        knows_after=bool(memory.later),
    )


def check_roster(
    crew: Path,
    staff: Path,
    settings: Settings,
    previous: Path | None = None,
    following: Path | None = None,
) -> CrewCheck:
    """Check a ``crew.csv``. The plan folder that it is in supplies the weeks around it."""
    path = crew / CREW_FILE if crew.is_dir() else crew
    with reading(path.parent):
        edition = read_edition(path.parent)
        settings = in_plans_zone(settings, stored_figures(path.parent) if edition else None, path)
        policy = Policy.of(settings)
        seats, notices = read_seats(path, policy)
    people, week = read_staff(staff, settings), _weeks_of(seats, path, edition, settings.timezone)
    is_own = edition and edition.first_day == week.first_day and path.name == CREW_FILE
    folders = Folders(previous, path.parent if is_own else None, following, home=path.parent)
    memory = recall(folders, week, policy)
    if not all(seat.shift for seat in seats):
        notices.append(caution("crew_rows_without_shift", file=path))
    memory = replace(memory, notices=(*notices, *memory.notices))
    return check_seats(seats, people, settings, week, memory)


def _weeks_of(seats: Sequence[Seat], path: Path, edition: Edition | None, zone: str | None) -> Week:
    """Return the seats' weeks: those of their plan folder if they fit, or else the fewest.

    These begin on a Monday, unless the seats are seven days that span one.
    """
    if not seats:
        raise InputError(f"{path} has no seats to check.")
    first, last = min(s.start for s in seats).date(), max(s.start for s in seats).date()
    if edition and edition.holds(first):
        start = edition.first_day
    else:
        days = (last - first).days
        is_in_step = (days + first.weekday()) // 7 == days // 7 or days >= 7
        start = Week(first).day(-first.weekday() * is_in_step)
    weeks = math.ceil(((last - start).days + 1) / 7)
    if weeks > _MOST_WEEKS:
        raise InputError(f"{path} has shifts from {first} to {last}. Correct the mistyped date.")
    own = edition.days if edition and start == edition.first_day else 0
    return Week(start, zone, max(7 * weeks, own))
