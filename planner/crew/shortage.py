"""Open seats: why each stayed open, and how many more people of which role would close them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from planner.crew.column_generation.model import (
    Line,
    Pay,
    Place,
    Vacancies,
    Worker,
    broken_rule,
    extended,
    seats_open_to,
)
from planner.crew.column_generation.search import search
from planner.crew.inputs.seats import Seat
from planner.crew.problem.availability import limits_of
from planner.crew.problem.build_problem import WeekProblem
from planner.crew.problem.goals import DEAREST_SHIFT
from planner.crew.problem.slots import seats_for
from planner.domain.notice import Notice, note, shortfall
from planner.settings.crew import ANY_ROLE, CrewSettings, name_key


@dataclass(frozen=True)
class OpenSeat:
    """A seat that nobody takes. ``obstacles`` has what stops each qualified person, by name."""

    seat: Seat
    reason: Notice
    obstacles: Mapping[str, Notice] = field(default_factory=dict)


@dataclass(frozen=True)
class Extras:
    """More people, by role, of up to ``max_hours`` each, and the seats open even with them."""

    people: dict[str, int]
    max_hours: float
    still_open: int
    timed_out: bool = False


def enough_for_all(weeks: Sequence[Extras]) -> Extras | None:
    """Return the extra people that are enough for each of some weeks."""
    if not weeks:
        return None
    people = Counter[str]()
    for week in weeks:
        people |= Counter(week.people)
    hours, still_open = max(w.max_hours for w in weeks), sum(w.still_open for w in weeks)
    return Extras(dict(sorted(people.items())), hours, still_open)


def explain(
    seats: Sequence[Seat], lines: Sequence[Line], stated: WeekProblem
) -> tuple[OpenSeat, ...]:
    """Return the open seats, each with what stops the people who are qualified for it."""
    open_seats, explained = [], dict[Place, OpenSeat]()
    for seat, slot in zip(seats, stated.slot_of, strict=True):
        if not seat.person:
            if (place := (slot, seat.role)) not in explained:
                explained[place] = _open_seat(seat, slot, lines, stated)
            open_seats.append(replace(explained[place], seat=seat))
    return tuple(open_seats)


def _open_seat(seat: Seat, slot: int, lines: Sequence[Line], stated: WeekProblem) -> OpenSeat:
    if slot < stated.first_free_slot:
        return OpenSeat(seat, shortfall("seat_has_begun"))
    people, rules = [member.person for member in stated.staff], stated.staff[0].rules
    obstacles = {
        person.name: _obstacle(rule_against(who, slot, lines[who], stated) or "free")
        for who, person in enumerate(people)
        if name_key(seat.role) in seats_for(person, rules) and not person.left
    }
    if not obstacles:
        roles = sorted({person.role for person in people})
        return OpenSeat(seat, shortfall("seat_role_not_on_staff", role=seat.role, roles=roles))
    reason = shortfall("seat_closed_to_the_qualified", qualified=len(obstacles))
    return OpenSeat(seat, reason, obstacles)


def rule_against(who: int, slot: int, line: Line, stated: WeekProblem) -> str | None:
    """Return the first rule that stops a person from adding a slot to their ``line``, if any."""
    problem, worker = stated.problem, stated.problem.workers[who]
    if slot in line:
        return "overlap"
    if rule := stated.staff[who].closed.get(slot):
        return rule
    if slot not in worker.allowed:  # it was closed to them after a clash
        return "not_with"
    if problem.lengths[slot] > worker.max_minutes:
        return "too_long"
    return broken_rule(problem, worker, tuple(sorted((*line, slot))))


@cache
def _obstacle(rule: str) -> Notice:
    return note("cannot_take_seat", rule=rule)


def extra_people(
    lines: Sequence[Line], stated: WeekProblem, rules: CrewSettings, deadline: float
) -> Extras:
    """Roster the week again with spare people on offer, and count the fewest that it takes.

    A spare person may work as many hours as most of the staff, and enough for the longest shift.
    """
    problem = stated.problem
    short = Counter[str]()
    for (slot, _), count in Vacancies(problem, lines).free.items():
        if count:
            short.update(dict.fromkeys(problem.slots[slot].seats, count))
    usual = Counter(w.max_minutes for w in problem.workers if w.max_minutes).most_common(1)
    minutes = max(usual[0][0] if usual else round(rules.full_time_hours * 60), *problem.lengths)
    minutes = min(minutes, round((rules.max_hours or 168) * 60))
    spares = [
        Worker(
            role=role,
            limits=limits_of(rules),
            allowed=frozenset(
                n
                for n, slot in enumerate(problem.slots)
                if problem.places[role][n]
                and (slot.weekend is None or rules.max_weekends_in_a_row != 0)
            ),
            max_minutes=minutes,
            # Of two roles that would do, the lower is asked for.
            pay=Pay(to_hire=DEAREST_SHIFT + len(seats_open_to(role, problem.ranking)) / 10),
        )
        for role, count in sorted(short.items())
        for _ in range(count)
    ]
    staff = [replace(worker, pay=Pay(), prices=()) for worker in problem.workers]
    larger = replace(problem, workers=(*staff, *spares))
    offers = [*[()] * len(staff), *(sorted(spare.allowed) for spare in spares)]
    start = extended(larger, [*lines, *[()] * len(spares)], offers)
    outcome = search(
        larger,
        deadline=deadline,
        tolerance=0.95 * DEAREST_SHIFT,
        effort=rules.effort / 3,
        start=start,
    )
    hired = Counter(
        w.role for w, line in zip(spares, outcome.lines[len(staff) :], strict=True) if line
    )
    spelling = {name_key(role): role for role in (*(t.person.role for t in stated.staff), ANY_ROLE)}
    people = {spelling.get(role, role): count for role, count in sorted(hired.items())}
    too_late = sum(not seat.person for seat in stated.begun_seats)
    still_open = Vacancies(larger, outcome.lines).count + too_late
    return Extras(people, minutes / 60, still_open, outcome.timed_out)
