"""Open seats: why each stayed open, and how many more people of which role would close them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from planner.crew.column_generation.model import Line, Pay, Vacancies, Worker, seats_open_to
from planner.crew.column_generation.rules import broken_rule, extended
from planner.crew.column_generation.search import search
from planner.crew.inputs.seats import Seat
from planner.crew.problem.build_problem import DEAREST_SHIFT, WeekProblem
from planner.crew.problem.slots import slot_key
from planner.errors import suggestion
from planner.settings.crew import ANY_ROLE, CrewSettings, name_key

_OBSTACLES = {
    "overlap": "on duty then",
    "leave": "on leave",
    "unavailable": "unavailable",
    "pool": "kept to other pools",
    "shifts": "kept to other shifts",
    "pattern": "off in their pattern",
    "too_long": "with max_hours below this shift's length",
    "max_hours": "would pass max_hours",
    "free": "could do it, but the search stopped first",
}


@dataclass(frozen=True)
class OpenSeat:
    seat: Seat
    reason: str


@dataclass(frozen=True)
class Extras:
    """More people, by role, of up to ``max_hours`` each, and the seats open even with them."""

    people: dict[str, int]
    max_hours: float
    still_open: int
    timed_out: bool = False


def explain(
    seats: Sequence[Seat], lines: Sequence[Line], stated: WeekProblem
) -> tuple[OpenSeat, ...]:
    """Return the open seats, each with what stops the people who are qualified for it."""
    open_seats = [(s, (stated.numbers[slot_key(s)], s.role)) for s in seats if not s.person]
    reasons = {
        place: _reason(*place, lines, stated) for place in {place for _, place in open_seats}
    }
    return tuple(OpenSeat(seat, reasons[place]) for seat, place in open_seats)


def _reason(slot: int, role: str, lines: Sequence[Line], stated: WeekProblem) -> str:
    problem, obstacles = stated.problem, Counter[str]()
    if slot < stated.first_free_slot:
        return "the shift has already begun"
    for worker, member, line in zip(problem.workers, stated.staff, lines, strict=True):
        if name_key(role) in seats_open_to(worker.role, problem.ranking):
            rule = member.closed.get(slot)
            rule = rule or ("too_long" if problem.lengths[slot] > worker.max_minutes else None)
            rule = rule or broken_rule(problem, worker, tuple(sorted((*line, slot))))
            obstacles[rule or "free"] += 1
    if not obstacles:
        hint = suggestion(role, sorted({member.person.role for member in stated.staff}))
        cause = f'nobody has the role "{role}", or one above it in roles under [crew].'
        return (cause + hint).rstrip(".")
    parts = (
        f"{n} {_OBSTACLES.get(rule, f'would break {rule}')}" for rule, n in obstacles.most_common()
    )
    return f"of {obstacles.total()} qualified, {', '.join(parts)}"


def extra_people(
    lines: Sequence[Line], stated: WeekProblem, rules: CrewSettings, deadline: float
) -> Extras:
    """Roster the week again with spare people on offer, and count the fewest that it takes.

    A spare person may work as many hours as most of the staff, and enough for the longest shift.
    """
    problem = stated.problem
    short = Counter[str]()
    for (slot, _), count in Vacancies(problem, lines).free.items():
        if count and slot >= stated.first_free_slot:
            short.update(dict.fromkeys(problem.slots[slot].seats, count))
    usual = Counter(w.max_minutes for w in problem.workers if w.max_minutes).most_common(1)
    minutes = max(usual[0][0] if usual else round(rules.full_time_hours * 60), *problem.lengths)
    minutes = min(minutes, round((rules.max_hours or 168) * 60))
    spares = [
        Worker(
            role=role,
            limits=replace(problem.workers[0].limits, max_weekends=None, one_a_day=False),
            allowed=frozenset(
                n
                for n, slot in enumerate(problem.slots)
                if n >= stated.first_free_slot
                and problem.places[role][n]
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
    return Extras(people, minutes / 60, Vacancies(larger, outcome.lines).count, outcome.timed_out)
