"""``planner check``: the hard rules that an edited crew roster breaks."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from planner.crew import Seat, check_crew, read_staff
from planner.crew.inputs.memory import read_edition, recall
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import read_seats
from planner.errors import InputError
from planner.export.folder import reading
from planner.settings import Settings
from planner.timeline import Week


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    path = arguments.crew / "crew.csv" if arguments.crew.is_dir() else arguments.crew
    staff, policy = read_staff(arguments.staff, settings), Policy.of(settings)
    with reading(path.parent), reading(arguments.previous or path.parent):
        seats, notes = read_seats(path, policy)
        week = _week_of(seats, path, settings)
        memory = recall(arguments.previous, None, week, policy, home=path.parent)
    staff.require_known((seat.shift for seat in seats), (seat.pool for seat in seats), policy)
    breaches = check_crew(seats, staff, policy, week, memory.earlier)

    if not all(seat.shift for seat in seats):
        notes.append(f"{path}: some rows name no shift, so rules that name shifts miss them.")
    lines = [f"Warning: {text}" for text in (*staff.warnings, *notes, *memory.warnings)]
    lines += map(str, breaches)
    lines.append(
        f"Broken rules: {len(breaches) or 'none'}. Checked {len(seats)} seats, of which "
        f"{sum(not seat.person for seat in seats)} are open, in the week from {week.first_day}, "
        f"{'and' if memory.earlier else 'without'} the shifts before it."
    )
    print("\n".join(lines), file=sys.stderr)
    return 3 if breaches else 0


def _week_of(seats: Sequence[Seat], path: Path, settings: Settings) -> Week:
    """Return the seats' week: that of the plan folder which they are in, if they fit it."""
    if not seats:
        raise InputError(f"{path} has no seats to check.")
    first, last = min(seat.start for seat in seats), max(seat.start for seat in seats)
    if edition := read_edition(path.parent):
        week = Week(edition.first_day, settings.timezone)
        if week.start <= first and last < week.end:
            return week
    from_first = Week(first.date(), settings.timezone)
    for week in (Week(from_first.day(-first.weekday()), settings.timezone), from_first):
        if last < week.end:
            return week
    raise InputError(
        f"{path} has shifts from {first.date()} to {last.date()}. Check one week at a time, with "
        "the week before as --previous."
    )
