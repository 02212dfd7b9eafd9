"""The check of a crew roster, edited or not, against the hard rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from planner.crew import Breach, Seat, check_crew, read_staff
from planner.crew.cautions import rule_cautions
from planner.crew.checker import departures
from planner.crew.inputs.editions import Edition, read_edition
from planner.crew.inputs.memory import CREW_FILE, Folders, recall
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import read_seats
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.journal import reading
from planner.settings import Settings
from planner.store.plans import stored_figures
from planner.wording import counted
from planner.workflows.crewing import in_plans_zone

_MOST_WEEKS = 53  # more is a mistyped year rather than a roster


@dataclass(frozen=True)
class Check:
    """What a check found. ``departures`` leave a pattern or a custom, which a swap may do."""

    breaches: tuple[Breach, ...]
    departures: tuple[Breach, ...]
    warnings: tuple[str, ...]
    seats: tuple[Seat, ...]
    week: Week
    knows_before: bool
    knows_after: bool

    def summary(self) -> str:
        weeks = "week" if self.week.days == 7 else counted(self.week.days // 7, "week")
        it = "it" if self.week.days == 7 else "them"
        return "\n".join(
            [
                *(f"Warning: {text}" for text in self.warnings),
                *(f"Note: {departure}" for departure in self.departures),
                *map(str, self.breaches),
                f"Broken rules: {len(self.breaches) or 'none'}. Checked {len(self.seats)} seats, "
                f"of which {sum(not seat.person for seat in self.seats)} are open, in the {weeks} "
                f"from {self.week.first_day}, {'and' if self.knows_before else 'without'} the "
                f"shifts before {it}{f', and with those after {it}' * self.knows_after}.",
            ]
        )


def check_roster(
    crew: Path,
    staff: Path,
    settings: Settings,
    previous: Path | None = None,
    following: Path | None = None,
) -> Check:
    """Check a ``crew.csv``. The plan folder that it is in supplies the weeks around it."""
    path = crew / CREW_FILE if crew.is_dir() else crew
    with reading(path.parent):
        edition = read_edition(path.parent)
        settings = in_plans_zone(settings, stored_figures(path.parent) if edition else None, path)
        policy = Policy.of(settings)
        seats, notes = read_seats(path, policy)
    people, week = read_staff(staff, settings), _weeks_of(seats, path, edition, settings.timezone)
    is_own = edition and edition.first_day == week.first_day and path.name == CREW_FILE
    folders = Folders(previous, path.parent if is_own else None, following, home=path.parent)
    memory = recall(folders, week, policy)
    listed = {person.key for person in people.people}
    leavers = [person for key, person in memory.people.items() if person.left and key not in listed]
    people = replace(people, people=(*people.people, *leavers))
    people.require_known((seat.shift for seat in seats), (seat.pool for seat in seats), policy)
    if not all(seat.shift for seat in seats):
        notes.append(f"{path}: some rows name no shift, so rules that name shifts miss them.")
    warnings = *people.warnings, *notes, *memory.warnings, *rule_cautions(seats, people, policy)
    return Check(
        breaches=tuple(check_crew(seats, people, policy, week, memory.earlier, memory.later)),
        departures=tuple(departures(seats, people, policy, week)),
        warnings=tuple(dict.fromkeys(warnings)),
        seats=tuple(seats),
        week=week,
        knows_before=bool(memory.earlier),
        knows_after=bool(memory.later),
    )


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
