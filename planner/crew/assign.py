"""Puts named people on a week's shifts: the crew stages, in order."""

import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from planner.crew.annealing import Preferences, SoftCosts, improve
from planner.crew.cautions import cautions
from planner.crew.checker import check_crew
from planner.crew.column_generation.model import Line, Problem
from planner.crew.column_generation.search import search
from planner.crew.inputs.memory import recall
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import empty_seats
from planner.crew.inputs.staff import Staff
from planner.crew.problem.availability import Availability
from planner.crew.problem.build_problem import KEPT_SHIFT, WeekProblem, build_problem
from planner.crew.roster import Absence, CrewRoster, Workload
from planner.crew.seating import changes_between, seat_people
from planner.crew.shortage import explain, extra_people
from planner.errors import InputError
from planner.roster.shifts import UnitShift
from planner.settings import Settings
from planner.timeline import Week, spoken

_TRADES_PER_PERSON = 2000


def assign_crews(
    shifts: Sequence[UnitShift],
    staff: Staff,
    settings: Settings,
    week: Week,
    *,
    previous: Path | None = None,
    published: Path | None = None,
    changes_from: pd.Timestamp | None = None,
    home: Path | None = None,
) -> CrewRoster:
    """Fill the seats of the shifts that start in ``week``, for the least pay and the most comfort.

    Parameters
    ----------
    previous
        Last week's plan folder. Without it everyone starts the week rested: rest does not wrap
        round from the week's end. A folder that holds this same week counts as ``published``.
    published
        This week's plan folder, of which as little as possible is changed.
    changes_from
        In such a re-run, shifts that start before this instant stay as they were published.
    home
        The folder that the shifts come from, which may remember the weeks before.
    """
    rules, deadline = settings.crew, time.monotonic() + settings.crew.seconds
    policy = Policy.of(settings)
    _require_one_week(shifts, week)
    seats, unknown_shifts = empty_seats(shifts, policy)
    staff.require_known((s.shift for s in shifts), (s.pool for s in shifts), policy)
    memory = recall(previous, published, week, policy, home)
    if changes_from is not None and memory.published is None:
        raise InputError("A time to change the roster from needs the published roster as well.")
    stated = build_problem(seats, staff, policy, week, memory, changes_from)
    problem = stated.problem

    tolerance = rules.gap * _rough_pay(problem)
    outcome = search(
        problem, deadline=deadline, tolerance=tolerance, effort=rules.effort, start=stated.start
    )
    trades = round(rules.effort * _TRADES_PER_PERSON * len(staff.people))
    soft_costs = SoftCosts(problem, stated.preferences, rules.weights)
    lines, cut_short = improve(problem, outcome.lines, soft_costs, trades, deadline)

    filled = seat_people(seats, lines, stated, memory.published or ())
    if breaches := check_crew(filled, staff, policy, week, memory.earlier):
        raise RuntimeError(f"the roster failed its check and was not written: {breaches[0]}")
    open_seats = explain(filled, lines, stated)
    extras = extra_people(lines, stated, rules, deadline) if open_seats else None

    warnings = [
        *staff.warnings,
        *unknown_shifts,
        *memory.warnings,
        *cautions(stated, lines, memory, policy),
    ]
    if outcome.timed_out or cut_short or (extras and extras.timed_out):
        warnings.append(
            f"The search for crews was stopped after {rules.seconds:g} seconds, so the roster may "
            "be poor and may differ from run to run. Raise seconds under [crew]."
        )
    excess = max(problem.cost(lines) - outcome.bound, 0)
    optimal = outcome.optimal or excess <= 1e-3
    return CrewRoster(
        seats=filled,
        people=tuple(map(_workload, stated.staff, stated.preferences, lines)),
        optimal=optimal,
        gap=0.0 if optimal else _pay_gap(stated, lines, excess),
        open_seats=open_seats,
        fewest_open=_fewest_open(problem, outcome.bound),
        extras=extras,
        changes=None if memory.published is None else changes_between(memory.published, filled),
        earlier=memory.earlier,
        edition=memory.next_edition(week, filled),
        currency=settings.cost.currency,
        warnings=tuple(warnings),
        absences=tuple(_absences(staff, week)),
    )


def _require_one_week(shifts: Sequence[UnitShift], week: Week) -> None:
    for shift in shifts:
        if not week.start <= shift.start < week.end:
            raise InputError(
                f"The shift at {spoken(shift.start)} is outside the seven days from "
                f"{week.first_day}. Crews are rostered a week at a time: split the shifts by week, "
                "and give each week's folder to the next as --previous."
            )


def _absences(staff: Staff, week: Week) -> Iterator[Absence]:
    for person in staff.people:
        for entry in (*person.leave, *person.unavailable):
            for start, end in () if entry.names_shifts else entry.spans(week):
                if start < week.end and week.start < end:
                    on_leave = entry in person.leave
                    yield Absence(person.name, "leave" if on_leave else "unavailable", start, end)


def _rough_pay(problem: Problem) -> float:
    """Return the pay for all the work that the staff can do, at their average rate."""
    work = min(problem.seat_minutes, sum(worker.max_minutes for worker in problem.workers))
    return work * sum(worker.pay.per_minute for worker in problem.workers) / len(problem.workers)


def _pay_gap(stated: WeekProblem, lines: Sequence[Line], excess: float) -> float | None:
    """Return the cost above the bound as a share of pay, unless it could be a seat or a change."""
    problem = stated.problem
    pay = sum(
        w.pay.of(problem.minutes_of(line)) for w, line in zip(problem.workers, lines, strict=True)
    )
    return round(excess / pay, 6) if excess < min(pay / 10, 0.9 * KEPT_SHIFT) else None


def _fewest_open(problem: Problem, bound: float) -> int:
    """Return the open seats that it takes to reach the bound, even at the highest pay."""
    rest = bound - sum(worker.pay.of(worker.max_minutes) for worker in problem.workers)
    return math.ceil(rest / max(problem.open_costs) - 1e-6) if rest > 0 else 0


def _workload(member: Availability, preferences: Preferences, line: Line) -> Workload:
    person, worked = member.person, [member.slots[n] for n in line]
    ever = [*member.earlier, *worked]
    minutes, pay = sum(slot.end - slot.start for slot in worked), member.pay(person.pay_rate or 0)
    return Workload(
        person=person.name,
        role=person.role,
        shifts=len(worked),
        hours=round(minutes / 60, 2),
        overtime_hours=round(pay.overtime(minutes) / 60, 2),
        pay=None if person.pay_rate is None else round(pay.of(minutes), 2),
        nights=sum(slot.night for slot in worked),
        weekend_shifts=sum(slot.weekend is not None for slot in worked),
        pool=person.pool,
        contracted_hours=person.contracted_hours,
        max_hours=round(member.max_minutes / 60, 2),
        requests=len(preferences.requests),
        requests_refused=tuple(r.text for r in preferences.requests if not r.is_granted(line)),
        total_shifts=len(ever),
        total_hours=round(sum(slot.end - slot.start for slot in ever) / 60, 2),
        total_nights=sum(slot.night for slot in ever),
        total_weekend_shifts=sum(slot.weekend is not None for slot in ever),
        idle_hours=round(max(pay.paid_minutes - minutes, 0) / 60, 2),
    )
