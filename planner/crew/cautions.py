"""Notices on settings and staff that are valid, but may not do what their author meant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from planner.crew.inputs.memory import Memory
from planner.crew.inputs.seats import Policy, Seat, crews_of, span_of
from planner.crew.inputs.staff import Staff
from planner.crew.problem.slots import seats_for, workweek_ends
from planner.crew.solve_week import SolvedWeek
from planner.domain.notice import Notice, caution, note
from planner.domain.timeline import HOUR
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE, CrewSettings, name_key

_EU_LONGEST_SHIFT = 13  # hours: 24, less the daily rest


def rule_cautions(seats: Sequence[Seat], staff: Staff, policy: Policy) -> list[Notice]:
    """Return what to doubt in the rules for these seats."""
    if not seats:
        return []
    listed = replace(staff, people=tuple(person for person in staff.people if not person.left))
    return [
        *_hours(seats, listed, policy.rules),
        *_unmatched_names(seats, listed, policy),
        *_without_a_paramedic(seats, staff, policy.rules),
    ]


def roster_cautions(weeks: Sequence[SolvedWeek], memory: Memory) -> Iterator[Notice]:
    """Yield what to doubt in a roster that was just made."""
    yield from _strangers(weeks[0], memory)
    yield from _unfinished_periods(weeks)
    yield from _missed_days(weeks)
    yield from _parted(weeks)
    if any(week.timed_out for week in weeks):
        yield caution("crew_search_stopped", seconds=weeks[0].stated.staff[0].rules.seconds)


def _hours(seats: Sequence[Seat], staff: Staff, rules: CrewSettings) -> Iterator[Notice]:
    most = min(max(person.max_hours for person in staff.people), rules.max_hours or 168)
    most = rules.max_hours_in_one_week if rules.reference_weeks > 1 else most
    for shift, hours in dict(sorted({(name_key(s.shift), s.hours) for s in seats})).items():
        if hours > most:
            yield caution("shift_longer_than_hours", shift=shift, hours=hours, most=most)
        elif rules.preset == "eu" and hours > _EU_LONGEST_SHIFT:
            yield caution("shift_needs_derogation", shift=shift, hours=hours)
    if capped := [p.name for p in staff.people if p.max_hours > (rules.max_hours or 168)]:
        yield caution("hours_capped_by_rule", people=capped, most=rules.max_hours)


def _unmatched_names(seats: Sequence[Seat], staff: Staff, policy: Policy) -> Iterator[Notice]:
    rules, people = policy.rules, staff.people
    shifts = sorted({*policy.shift_names, *(name_key(seat.shift) for seat in seats)})
    named = {name: "forbidden_successions" for pair in rules.forbidden_successions for name in pair}
    named |= dict.fromkeys(rules.max_shifts_of_type, "max_shifts_of_type")
    for name, key in named.items():
        if name_key(name) not in shifts:
            yield caution("rule_names_unknown_shift", key=key, shift=name, shifts=shifts)
    # A role is in order if a shift type needs it, even one that does not run in these weeks.
    needed = (policy.seat_roles - {ANY_ROLE}) | {name_key(seat.role) for seat in seats}
    for role, person in {person.role: person for person in people}.items():
        if needed.isdisjoint(seats_for(person, rules)):
            yield caution("role_without_seat", role=role, roles=sorted(needed))
    pools = sorted({name_key(seat.pool) for seat in seats})
    for pool in dict.fromkeys(pool for person in people for pool in (person.pool, *person.pools)):
        if pool and pool not in pools and pools != [WHOLE_FLEET]:
            yield caution("home_pool_without_shifts", pool=pool, pools=pools)


def _without_a_paramedic(
    seats: Sequence[Seat], staff: Staff, rules: CrewSettings
) -> Iterator[Notice]:
    """Count the crews that lack a paramedic, where the service has some and no role is asked for.

    A service that ranks other roles is told of the highest.
    """
    ranking = [name_key(role) for role in rules.roles]
    wanted = "paramedic" if "paramedic" in ranking else next(iter(ranking), ANY_ROLE)
    able = {p.key for p in staff.people if wanted in seats_for(p, rules)}
    crews = [crew for crew in crews_of(seats) if all(seat.person and seat.unit for seat in crew)]
    lacking = [
        crew
        for crew in crews
        for start, end in [span_of(crew)]
        if all(name_key(seat.role) == ANY_ROLE for seat in crew)
        and sum(s.hours for s in crew if name_key(s.person) in able) < (end - start) / HOUR - 1e-6
    ]
    if able and lacking:
        yield caution(
            "crews_without_top_role",
            lacking=len(lacking),
            crews=len(crews),
            role=wanted,
            seats=sum(seat.start == lacking[0][0].start for seat in lacking[0]),
            shifts=list(dict.fromkeys(crew[0].shift for crew in lacking)),
        )


def _unfinished_periods(weeks: Sequence[SolvedWeek]) -> Iterator[Notice]:
    """Say where pay rests on a workweek or work period that the known rosters do not span."""
    first, last = weeks[0].stated.staff[0], weeks[-1].stated.staff[0]
    rules, is_long = first.rules, first.rules.work_period_days > 7
    has_contracts = any(member.person.contracted_hours for member in weeks[0].stated.staff)
    # The night's last hours, before the first shift of a week starts, are no part worth a warning.
    morning = min((slot.start for slot in first.slots), default=0)
    for opens, closes in pairwise(workweek_ends(first.week, rules, (-1, 0))):
        if opens < first.known_from and (closes > morning if is_long else has_contracts):
            start = first.week.instant(opens)
            yield caution("work_period_start_unknown", start=start, days=rules.work_period_days)
    for opens, closes in pairwise(workweek_ends(last.week.shifted(1), rules, (-1, 0))):
        if opens < 0 and is_long and (has_contracts or closes > morning):
            yield note("work_period_runs_on", start=last.week.shifted(1).instant(opens))


def _strangers(week: SolvedWeek, memory: Memory) -> Iterator[Notice]:
    staff = week.stated.staff
    known, since = {member.person.key for member in staff}, staff[0].week.at(-7, 0)
    last_week = dict.fromkeys(seat.person for seat in memory.earlier if seat.start >= since)
    if gone := [name for name in last_week if name_key(name) not in known]:
        yield caution("last_weeks_people_missing", people=gone)
    published = dict.fromkeys(seat.person for seat in memory.published or () if seat.person)
    gone = [name for name in published if name_key(name) not in known]
    if gone and week.stated.changes_from is None:
        yield caution("published_people_missing", people=gone)


def _missed_days(weeks: Sequence[SolvedWeek]) -> Iterator[Notice]:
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
        yield caution("set_days_missed", people=list(dict.fromkeys(names)))


def _parted(weeks: Sequence[SolvedWeek]) -> Iterator[Notice]:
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
        yield caution("partners_never_together", people=names)
