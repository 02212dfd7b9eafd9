"""One week's roster, from its problem: search, whole crews, annealing and seating, in order."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from planner.crew.annealing import Preferences, SoftCosts, improve
from planner.crew.column_generation.model import Line, Problem, Vacancies, extended
from planner.crew.column_generation.search import Outcome, search
from planner.crew.inputs.seats import Seat
from planner.crew.problem.availability import Availability
from planner.crew.problem.build_problem import WeekProblem, first_lines
from planner.crew.problem.goals import KEPT_SHIFT
from planner.crew.seating import Clash, seat_people
from planner.crew.shortage import Extras, OpenSeat, explain, extra_people
from planner.crew.teams import Team, as_teams, held_together, working_teams
from planner.crew.whole_crews import (
    gather_open_seats,
    standing,
    with_more_ambulances,
    without_open_seats,
)
from planner.errors import InputError
from planner.settings.crew import CrewSettings

_TRADES_PER_PERSON = 1000  # at effort 1; twice as many lower the soft costs by about 4%
_REPACKINGS = 2  # searches for more whole crews; the first finds nearly all that there are
# With more people than this on a rota, all of them are searched only if relief leaves a seat open.
# That is four times as quick, but proves no bound.
_LARGE_ROTA = 24
_PEOPLE_PER_STOP = 1000  # the safety stop is `seconds` for each so many people


@dataclass(frozen=True)
class SolvedWeek:
    """A week's lines and seats, those that had begun included.

    ``excess`` is the most by which their cost could be too high, and ``pay`` is the part of that
    cost which is pay. No roster has fewer than ``fewest_open`` open seats.
    """

    stated: WeekProblem
    lines: tuple[Line, ...]
    seats: tuple[Seat, ...]
    excess: float
    pay: float
    open_seats: tuple[OpenSeat, ...]
    fewest_open: int
    extras: Extras | None
    timed_out: bool


def solve_week(
    stated: WeekProblem,
    rules: CrewSettings,
    teams: Sequence[Team],
    published: Sequence[Seat] | None,
    last_week: Sequence[Seat],
) -> SolvedWeek:
    """Crew a week. It is solved again while seating cannot keep apart those who must be."""
    problem = stated.problem
    solver, offers = _Solver(problem, rules), stated.published
    is_settled, cutoff = False, stated.changes_from
    still_to_come = [seat for seat in published or () if cutoff is None or seat.start >= cutoff]
    if offers is None and (working := working_teams(stated, teams)):
        merged, preferences = as_teams(stated, working)
        is_large_rota = sum(bool(member.place) for member in stated.staff) > _LARGE_ROTA
        lines = first_lines(merged)  # a line's days fit together whichever starts they get
        lines = lines if is_large_rota else solver.search(merged, lines).lines
        lines = solver.anneal(merged, lines, preferences)
        problem, offers = held_together(problem, merged, working, lines)
        if is_large_rota:
            offers = solver.cover_with_relief(problem, offers, stated.staff)
            is_settled = not Vacancies(problem, offers).count
    lines = first_lines(problem, *filter(None, [offers]))
    bound = None
    while True:
        if list(lines) == stated.published and not Vacancies(problem, lines).count:
            bound = problem.cost(lines)  # nothing has changed, so nothing is better
        elif is_settled:
            bound, is_settled = -math.inf, False
            lines = solver.anneal(problem, lines, stated.preferences)
        else:
            outcome = solver.search(problem, lines)
            bound = outcome.bound if bound is None else bound
            filled, lines = solver.gather(problem, outcome.lines, still_to_come)
            lines = solver.anneal(filled, lines, stated.preferences)
        seats, clashes = seat_people(stated, lines, teams, published or (), last_week)
        if not clashes:
            break
        problem = _kept_apart(problem, clashes, stated)
        lines = extended(problem, [worker.pinned for worker in problem.workers], lines)
    open_seats = explain(seats, lines, replace(stated, problem=problem))
    extras = extra_people(lines, stated, rules, solver.deadline) if open_seats else None
    return SolvedWeek(
        stated=stated,
        lines=tuple(begun + line for begun, line in zip(stated.begun, lines, strict=True)),
        seats=seats,
        excess=max(problem.cost(lines) - bound, 0),
        pay=sum(map(problem.pay_of, problem.workers, lines)),
        open_seats=open_seats,
        fewest_open=_fewest_open(problem, bound) + sum(not s.person for s in stated.begun_seats),
        extras=extras,
        timed_out=solver.timed_out or bool(extras and extras.timed_out),
    )


class _Solver:
    """Runs the searches of one week under one safety stop."""

    def __init__(self, problem: Problem, rules: CrewSettings) -> None:
        self._rules, self.timed_out = rules, False
        workers = problem.workers
        stops = math.ceil(len(workers) / _PEOPLE_PER_STOP)
        self.deadline = time.monotonic() + rules.seconds * stops
        work = min(problem.seat_minutes, sum(worker.max_minutes for worker in workers))
        rough_pay = work * sum(worker.pay.per_minute for worker in workers) / len(workers)
        self._tolerance = rules.gap * rough_pay

    def search(self, problem: Problem, start: Sequence[Line]) -> Outcome:
        outcome = search(
            problem,
            deadline=self.deadline,
            tolerance=self._tolerance,
            effort=self._rules.effort,
            start=start,
        )
        self.timed_out |= outcome.timed_out
        return outcome

    def cover_with_relief(
        self, problem: Problem, offers: Sequence[Line], staff: Sequence[Availability]
    ) -> list[Line]:
        """Keep those who work all of their rota line on it, and roster the rest around them."""
        lines = list(extended(problem, [worker.pinned for worker in problem.workers], offers))
        own_days = [{problem.slots[n].day for n in member.own} for member in staff]
        loose = [
            who
            for who, line in enumerate(lines)
            if not own_days[who] or not own_days[who] <= {problem.slots[n].day for n in line}
        ]
        if loose:
            rest = problem.around_others(loose, lines)
            start = first_lines(rest, [lines[who] for who in loose])
            for who, line in zip(loose, self.search(rest, start).lines, strict=True):
                lines[who] = line
        return lines

    def gather(
        self, problem: Problem, lines: tuple[Line, ...], published: Sequence[Seat] | None
    ) -> tuple[Problem, tuple[Line, ...]]:
        """Gather any open seats. Return the problem of the seats then filled, and its roster."""
        if not Vacancies(problem, lines).count:
            return problem, lines
        # A re-run leaves alone a shortage that is no worse than the one that was published.
        known = {(s.pool, s.unit, s.start) for s in published or () if not s.person}
        gathered, first, how = lines, standing(problem, lines), (self._rules.effort, not published)
        if first.cannot_run > len(known):
            gathered = gather_open_seats(problem, lines, *how)
        for _ in range(_REPACKINGS):
            best = standing(problem, gathered)
            more = with_more_ambulances(problem, gathered, best.open_seats - first.open_seats)
            if more is None:
                break
            again = gather_open_seats(problem, self.search(*more).lines, *how)
            if standing(problem, again).cannot_run >= best.cannot_run:
                break
            gathered = again
        filled = without_open_seats(problem, gathered)
        return filled, lines if gathered == lines else self.search(filled, gathered).lines

    def anneal(
        self, problem: Problem, lines: Sequence[Line], preferences: Sequence[Preferences]
    ) -> tuple[Line, ...]:
        trades = round(self._rules.effort * _TRADES_PER_PERSON * len(lines))
        soft_costs = SoftCosts(problem, preferences, self._rules.weights)
        lines, timed_out = improve(problem, lines, soft_costs, trades, self.deadline)
        self.timed_out |= timed_out
        return lines


def _kept_apart(problem: Problem, clashes: Sequence[Clash], stated: WeekProblem) -> Problem:
    """Close a slot to one of each two who clash there: the one with the lesser claim to it."""
    workers, pairs = list(problem.workers), dict[frozenset[int], list[tuple[int, int]]]()
    for who, other, slot in clashes:
        pairs.setdefault(frozenset((who, other)), []).append((who, slot))
    for pair, claims in pairs.items():
        if not (free := [(who, n) for who, n in claims if n not in workers[who].pinned]):
            names = " and ".join(stated.staff[who].person.name for who in sorted(pair))
            raise InputError(
                f"{names} must not ride together (not_with), but both are pinned to "
                f"{stated.seats[stated.slot_of.index(claims[0][1])]}. Remove or move a pin."
            )
        loser, _ = max(free, key=lambda claim: workers[claim[0]].price_of.get(claim[1], 0))
        closed = {n for who, n in free if who == loser}
        workers[loser] = replace(workers[loser], allowed=workers[loser].allowed - closed)
    return replace(problem, workers=tuple(workers))


def _fewest_open(problem: Problem, bound: float) -> int:
    """Return the open seats that it takes to reach the bound, even at the highest other costs."""
    rest, shortest = bound, min(problem.lengths, default=1)
    for worker in problem.workers:
        dearest = max((0, *worker.price_of.values()))
        unworked = worker.pay.paid_minutes if worker.pay.paid_later else 0
        rest -= worker.pay.of(worker.max_minutes + unworked)
        rest -= dearest * (worker.max_minutes // shortest)
    return math.ceil(rest / max(problem.open_costs) - 1e-6) if rest > 0 else 0


def pay_gap(weeks: Sequence[SolvedWeek]) -> float | None:
    """Return the cost above the bounds as a share of pay, unless it could be a seat or a change."""
    if all(
        week.excess <= 1e-3 or week.excess < min(week.pay / 10, 0.9 * KEPT_SHIFT) for week in weeks
    ):
        return round(sum(week.excess for week in weeks) / sum(week.pay for week in weeks), 6)
    return None
