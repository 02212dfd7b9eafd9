"""Warnings about settings and staff that are valid, but may not do what their author meant."""

from collections.abc import Iterator, Sequence

from planner.crew.column_generation.model import Line
from planner.crew.inputs.memory import Memory
from planner.crew.inputs.policy import Policy
from planner.crew.problem.build_problem import WeekProblem
from planner.errors import suggestion
from planner.settings import WHOLE_FLEET
from planner.settings.crew import CrewSettings, name_key

_EU_LONGEST_SHIFT = 13 * 60  # 24 hours, less the daily rest


def cautions(
    stated: WeekProblem, lines: Sequence[Line], memory: Memory, policy: Policy
) -> list[str]:
    if not stated.problem.slots:
        return []
    return [
        *_hours(stated, policy.rules),
        *_unmatched_names(stated, policy),
        *_strangers(stated, memory),
        *(_missed_patterns(stated, lines) if policy.rules.strict_patterns else ()),
    ]


def _hours(stated: WeekProblem, rules: CrewSettings) -> Iterator[str]:
    problem = stated.problem
    most = max(worker.max_minutes for worker in problem.workers)
    longest = dict(sorted((slot.shift, slot.end - slot.start) for slot in problem.slots))
    for shift, minutes in longest.items():
        if minutes > most:
            yield (
                f'The shift "{shift}" lasts {minutes / 60:g} hours, and nobody may work more than '
                f"{most / 60:g} in the week. Raise max_hours, or use shorter shifts."
            )
        elif rules.preset == "eu" and minutes > _EU_LONGEST_SHIFT:
            yield (
                f'The shift "{shift}" lasts {minutes / 60:g} hours, which leaves no 11 hours of '
                "rest in 24. Under EU rules that needs a derogation; check that you have one."
            )
    capped = [t.person.name for t in stated.staff if t.person.max_hours > (rules.max_hours or 168)]
    if capped:
        yield (
            f"max_hours under [crew] holds {_some(capped)} to {rules.max_hours:g} hours, which is "
            "less than the staff table allows."
        )


def _unmatched_names(stated: WeekProblem, policy: Policy) -> Iterator[str]:
    slots, people = stated.problem.slots, [member.person for member in stated.staff]
    shifts = sorted({*policy.shift_names, *(slot.shift for slot in slots)})
    for name in dict.fromkeys(name for pair in policy.rules.forbidden_successions for name in pair):
        if name_key(name) not in shifts:
            yield (
                f'crew.forbidden_successions names "{name}", which is not a shift, so it forbids '
                f"nothing.{suggestion(name, shifts)}"
            )
    needed = sorted({role for slot in slots for role in slot.seats})
    for role in dict.fromkeys(person.role for person in people):
        if not any(stated.problem.places[name_key(role)]):
            yield (
                f'No seat suits the role "{role}". Name it in a shift\'s crew, or rank it in roles '
                f"under [crew].{suggestion(role, needed)}"
            )
    pools = sorted({slot.pool for slot in slots})
    for pool in dict.fromkeys(pool for person in people for pool in (person.pool, *person.pools)):
        if pool and pool not in pools and pools != [WHOLE_FLEET]:
            yield (
                f'The staff table names the pool "{pool}", which has no shifts this week.'
                + suggestion(pool, pools)
            )


def _strangers(stated: WeekProblem, memory: Memory) -> Iterator[str]:
    known, since = {name_key(t.person.name) for t in stated.staff}, stated.staff[0].week.at(-7, 0)
    last_week = dict.fromkeys(seat.person for seat in memory.earlier if seat.start >= since)
    if gone := [name for name in last_week if name_key(name) not in known]:
        yield (
            f"{_some(gone)} worked last week but cannot be found in the staff table. If a name "
            "was changed, change it in last week's crew.csv too, or that person's rest is not kept."
        )
    begun = {key[0] for key, slot in stated.numbers.items() if slot < stated.first_free_slot}
    worked = dict.fromkeys(
        s.person for s in memory.published or () if s.person and s.start in begun
    )
    if gone := [name for name in worked if name_key(name) not in known]:
        yield (
            f"{_some(gone)} worked earlier this week but cannot be found in the staff table, so "
            "those shifts now count as open. Keep a leaver's row until the week is over, and "
            "enter the days left under unavailable."
        )


def _missed_patterns(stated: WeekProblem, lines: Sequence[Line]) -> Iterator[str]:
    names = [
        member.person.name
        for member, line in zip(stated.staff, lines, strict=True)
        if {member.slots[n].day for n in member.in_pattern if n not in member.closed}
        - {day for n in line for day in (member.slots[n].day, member.slots[n].last_day)}
    ]
    if names:
        yield (
            f"A working day of their pattern is not rostered for {_some(names)}: the seats are "
            "taken, or a rule such as max_hours forbids it."
        )


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")
