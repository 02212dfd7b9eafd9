"""Warnings about settings and staff that are valid, but may not do what their author meant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from planner.crew.column_generation.model import seats_open_to
from planner.crew.inputs.memory import Memory
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat, crews_of, span_of
from planner.crew.inputs.staff import Staff
from planner.crew.problem.slots import workweek_ends
from planner.crew.solve_week import SolvedWeek
from planner.domain.timeline import HOUR
from planner.errors import suggestion
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE, CrewSettings, name_key

_EU_LONGEST_SHIFT = 13  # hours: 24, less the daily rest


def rule_cautions(seats: Sequence[Seat], staff: Staff, policy: Policy) -> list[str]:
    """Return what to doubt in the rules for these seats."""
    if not seats:
        return []
    listed = replace(staff, people=tuple(person for person in staff.people if not person.left))
    return [
        *_hours(seats, listed, policy.rules),
        *_unmatched_names(seats, listed, policy),
        *_without_a_paramedic(seats, staff, policy.rules),
    ]


def roster_cautions(weeks: Sequence[SolvedWeek], memory: Memory) -> Iterator[str]:
    """Yield what to doubt in a roster that was just made."""
    yield from _strangers(weeks[0], memory)
    yield from _unfinished_periods(weeks)
    yield from _missed_days(weeks)
    yield from _parted(weeks)
    if any(week.timed_out for week in weeks):
        yield (
            f"The search for crews was stopped after {weeks[0].stated.staff[0].rules.seconds:g} "
            "seconds, so the roster may be poor and may differ from run to run. Raise seconds "
            "under [crew]."
        )


def _hours(seats: Sequence[Seat], staff: Staff, rules: CrewSettings) -> Iterator[str]:
    most = min(max(person.max_hours for person in staff.people), rules.max_hours or 168)
    most = rules.max_hours_in_one_week if rules.reference_weeks > 1 else most
    for shift, hours in dict(sorted({(name_key(s.shift), s.hours) for s in seats})).items():
        lasts = f'The shift "{shift}" lasts' if shift else "A shift lasts"
        if hours > most:
            yield (
                f"{lasts} {hours:g} hours, and nobody may work more than {most:g} in the week. "
                "Raise max_hours, or use shorter shifts."
            )
        elif rules.preset == "eu" and hours > _EU_LONGEST_SHIFT:
            yield (
                f"{lasts} {hours:g} hours, which leaves no 11 hours of rest in 24. Under EU rules "
                "that needs a derogation; check that you have one."
            )
    if capped := [p.name for p in staff.people if p.max_hours > (rules.max_hours or 168)]:
        yield (
            f"max_hours under [crew] holds {_some(capped)} to {rules.max_hours:g} hours, which is "
            "less than the staff table allows."
        )


def _unmatched_names(seats: Sequence[Seat], staff: Staff, policy: Policy) -> Iterator[str]:
    rules, people = policy.rules, staff.people
    shifts = sorted({*policy.shift_names, *(name_key(seat.shift) for seat in seats)})
    named = {name: "forbidden_successions" for pair in rules.forbidden_successions for name in pair}
    for name, key in (
        named | dict.fromkeys(rules.max_shifts_of_type, "max_shifts_of_type")
    ).items():
        if name_key(name) not in shifts:
            yield (
                f'crew.{key} names "{name}", which is not a shift, so it forbids '
                f"nothing.{suggestion(name, shifts)}"
            )
    # A role is in order if a shift type needs it, even one that does not run in these weeks.
    needed = (policy.seat_roles - {ANY_ROLE}) | {name_key(seat.role) for seat in seats}
    ranking = [name_key(role) for role in rules.roles]
    for role in dict.fromkeys(person.role for person in people):
        if needed.isdisjoint(seats_open_to(name_key(role), ranking)):
            yield (
                f'No seat suits the role "{role}". Name it in a shift\'s crew, or rank it in roles '
                f"under [crew].{suggestion(role, sorted(needed))}"
            )
    pools = sorted({name_key(seat.pool) for seat in seats})
    for pool in dict.fromkeys(pool for person in people for pool in (person.pool, *person.pools)):
        if pool and pool not in pools and pools != [WHOLE_FLEET]:
            yield (
                f'The staff table names the pool "{pool}", which has no shifts this week.'
                + suggestion(pool, pools)
            )


def _without_a_paramedic(seats: Sequence[Seat], staff: Staff, rules: CrewSettings) -> Iterator[str]:
    """Count the crews that lack a paramedic, where the service has some and no role is asked for.

    A service that ranks other roles is told of the highest.
    """
    ranking = [name_key(role) for role in rules.roles]
    wanted = "paramedic" if "paramedic" in ranking else next(iter(ranking), ANY_ROLE)
    able = {p.key for p in staff.people if wanted in seats_open_to(name_key(p.role), ranking)}
    crews = [crew for crew in crews_of(seats) if all(seat.person and seat.unit for seat in crew)]
    lacking = [
        crew
        for crew in crews
        for start, end in [span_of(crew)]
        if all(name_key(seat.role) == ANY_ROLE for seat in crew)
        and sum(s.hours for s in crew if name_key(s.person) in able) < (end - start) / HOUR - 1e-6
    ]
    if able and lacking:
        names = " and ".join(dict.fromkeys(f'"{crew[0].shift}"' for crew in lacking))
        others = ', "any"' * (sum(seat.start == lacking[0][0].start for seat in lacking[0]) - 1)
        yield (
            f"{len(lacking):,} of the {len(crews):,} crews {'have' if lacking[1:] else 'has'} no "
            f'{wanted}, as their shifts ask for no role. To require one, set crew = ["{wanted}"'
            f"{others}] in a [[shift]] named {names}."
        )


def _unfinished_periods(weeks: Sequence[SolvedWeek]) -> Iterator[str]:
    """Say where pay rests on a workweek or work period that the known rosters do not span."""
    first, last = weeks[0].stated.staff[0], weeks[-1].stated.staff[0]
    rules, is_long = first.rules, first.rules.work_period_days > 7
    has_contracts = any(member.person.contracted_hours for member in weeks[0].stated.staff)
    # The night's last hours, before the first shift of a week starts, are no part worth a warning.
    morning = min((slot.start for slot in first.slots), default=0)
    for opens, closes in pairwise(workweek_ends(first.week, rules, (-1, 0))):
        if opens < first.known_from and (closes > morning if is_long else has_contracts):
            yield (
                f"The {'work period' if is_long else 'workweek'} from "
                f"{first.week.instant(opens):%a %d %b} began before the rosters that are known, so "
                "its overtime and idle hours may be too low. If the week before had crews, give "
                "its folder as --previous."
            )
    for opens, closes in pairwise(workweek_ends(last.week.shifted(1), rules, (-1, 0))):
        if opens < 0 and is_long and (has_contracts or closes > morning):
            yield (
                f"The work period from {last.week.shifted(1).instant(opens):%a %d %b} runs past "
                "this plan. Its overtime and idle hours are complete only with the plans that "
                "follow, each made with --previous."
            )


def _strangers(week: SolvedWeek, memory: Memory) -> Iterator[str]:
    staff = week.stated.staff
    known, since = {member.person.key for member in staff}, staff[0].week.at(-7, 0)
    last_week = dict.fromkeys(seat.person for seat in memory.earlier if seat.start >= since)
    if gone := [name for name in last_week if name_key(name) not in known]:
        yield (
            f"{_some(gone)} worked last week but cannot be found in the staff table. If a name "
            "was changed, change it in last week's crew.csv too, or that person's rest is not kept."
        )
    published = dict.fromkeys(seat.person for seat in memory.published or () if seat.person)
    gone = [name for name in published if name_key(name) not in known]
    if gone and week.stated.changes_from is None:
        yield (
            f"{_some(gone)} cannot be found in the staff table, so all their published shifts are "
            "taken away. To keep those already worked, run this again on the roster as it was "
            "published, with --changes-from."
        )


def _missed_days(weeks: Sequence[SolvedWeek]) -> Iterator[str]:
    """Name the people who lose a day of their pattern or line, but not by a swap or pin."""
    names = [
        member.person.name
        for week in weeks
        if week.stated.published is None
        for member, line in zip(week.stated.staff, week.lines, strict=True)
        if member.has_set_days
        and not member.person.pinned
        and {member.slots[n].day for n in member.own if n not in member.closed}
        - {day for n in line for day in (member.slots[n].day, member.slots[n].last_day)}
    ]
    if names:
        yield (
            "A working day of their pattern or rota line is not rostered for "
            f"{_some(list(dict.fromkeys(names)))}: the seats are taken, or a rule such as "
            "max_hours forbids it."
        )


def _parted(weeks: Sequence[SolvedWeek]) -> Iterator[str]:
    """Name the fixed partners who both work, but never together."""
    units: dict[str, set[tuple[object, ...]]] = {}
    for seat in (seat for week in weeks for seat in week.seats):
        units.setdefault(name_key(seat.person), set()).add((seat.pool, seat.unit, seat.start))
    if names := [
        person.name
        for person in (member.person for member in weeks[0].stated.staff)
        if person.partner
        and {person.key, person.partner} <= units.keys()
        and units[person.key].isdisjoint(units[person.partner])
    ]:
        yield (
            f"{_some(names)} never ride with their partner. Check that one ambulance has a seat "
            "for both roles, and that their shifts, patterns or lines agree."
        )


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")
