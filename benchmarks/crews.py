"""Named crews for 60, 150 and 600 people, beside the plain person-by-shift program.

Run as ``python -m benchmarks.crews``. Shifts and staff are synthetic. The plain program is given
the target time, the starting roster that ours has, and an easier job: only rest, maximum hours,
roles and leave bind it, and it has no goals beyond seats and pay.
"""

import datetime as dt
import math
import random
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from planner.crew import Staff, assign_crews, read_staff
from planner.crew.column_generation.model import Vacancies
from planner.crew.inputs.seats import Policy, empty_seats
from planner.crew.problem.availability import pay_terms
from planner.crew.problem.build_problem import Surroundings, build_problem, first_lines
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.present.crews import crew_facts
from planner.settings import settings_from
from planner.solver import Program

WEEK = Week(dt.date(2027, 1, 4), "Europe/Brussels")
CREW = ["paramedic", "emt"]
SETTINGS = settings_from(
    {
        "timezone": WEEK.zone,
        "shift": [{"hours": 8, "crew": CREW}, {"hours": 12, "crew": CREW}],
        "crew": {"preset": "eu"},
    }
)
POLICY = Policy.of(SETTINGS)
TARGET_SECONDS = {60: 10, 150: 30, 600: 180}
POOLS = ("north", "south")


def synthetic_shifts(hours: float, mixed: bool) -> list[UnitShift]:
    """Return so many unit-hours: two shifts a day, or two lengths on any hour in two pools."""
    chance, shifts = random.Random(1), []
    while hours > 0:
        day, pool = len(shifts) % 7, chance.choice(POOLS) if mixed else POOLS[0]
        if mixed:
            length = chance.choice([8, 12])
            hour = chance.choices(
                range(6, 24), [6, 8, 5, 3, 2, 1, 1, 1, 3, 3, 1, 1, 3, 4, 1, 1, 3, 3]
            )[0]
        else:
            length, hour = 12, chance.choice([7, 7, 7, 19, 19])
        start, end = WEEK.at(day, hour * 60), WEEK.at(day, (hour + length) * 60)
        shifts.append(UnitShift(pool, f"A{len(shifts)}", f"{length}h", start, end))
        hours -= length
    return shifts


def synthetic_staff(people: int, individual: bool) -> Staff:
    """Return people who differ only in role, or who each have their own pay, leave and requests."""
    chance, rows = random.Random(2), []
    for n in range(people):
        row = {"name": f"Person {n}", "role": CREW[n % 2], "max_hours": 48}
        if individual:
            part_time, first = chance.random() < 0.15, chance.randrange(7)
            row |= {
                "max_hours": 24 if part_time else 48,
                "contracted_hours": 16 if part_time else 36,
                "pay_rate": round(chance.uniform(22, 28) + 8 * (n % 2 == 0), 2),
                "pool": chance.choice(POOLS),
                "leave": f"{WEEK.day(first)} to {WEEK.day(first + 3)}" * (chance.random() < 0.1),
                "request_off": str(WEEK.day(chance.randrange(7))) * (chance.random() < 0.4),
                "shifts": "days" * (chance.random() < 0.1),
            }
        rows.append(row)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(rows).to_csv(Path(folder, "staff.csv"), index=False)
        return read_staff(Path(folder, "staff.csv"), SETTINGS)


def plain_program(shifts: list[UnitShift], staff: Staff, seconds: float) -> tuple[int, float]:
    """Return the open seats and pay that a yes-or-no variable per person and slot reaches."""
    seats, _ = empty_seats(shifts, POLICY)
    stated = build_problem(seats, staff, POLICY, WEEK, Surroundings())
    problem, program, costs, works = stated.problem, Program(), {}, []
    slots, rest = problem.slots, problem.workers[0].limits.rest_minutes
    moments = sorted({slot.start for slot in slots})
    busy = [[n for n, s in enumerate(slots) if s.start <= t < s.end + rest] for t in moments]
    start = {}
    for worker, line in zip(problem.workers, first_lines(problem), strict=True):
        own = {n: program.variable(0, 1) for n in sorted(worker.allowed)}
        works.append(own)
        start |= {x: float(n in line) for n, x in own.items()}
        for together in busy:
            program.require({own[n]: 1 for n in together if n in own}, high=1)
        minutes = {x: problem.lengths[n] for n, x in own.items()}
        program.require(minutes, high=worker.max_minutes)
        pay = worker.pay
        for above, share in ((pay.paid_minutes, 1), (pay.overtime_after, pay.overtime_premium)):
            if above < math.inf:
                extra = program.variable(integer=False)
                program.require(minutes | {extra: -1}, high=above)
                start[extra] = max(problem.minutes_of(line) - above, 0)
                costs[extra] = share * pay.per_minute
        costs |= {x: -problem.open_costs[n] for n, x in own.items()}
    for n, slot in enumerate(slots):
        on = {own[n]: w.role for w, own in zip(problem.workers, works, strict=True) if n in own}
        program.require(dict.fromkeys(on, 1), high=sum(slot.seats.values()))
        program.require({x: 1 for x, role in on.items() if role == "emt"}, high=slot.seats["emt"])
    solution = program.solve(costs, seconds=seconds, start=np.array([*start.values()]))
    lines = [
        tuple(n for n, x in own.items() if solution.found and solution.values[x]) for own in works
    ]
    pay = sum(
        pay_terms(member, member.person.pay_rate or 0).of(problem.minutes_of(line))
        for member, line in zip(stated.staff, lines, strict=True)
    )
    return Vacancies(problem, lines).count, pay


def main() -> None:
    print(
        "| People | Staff | Slots | Seats | Open | Gap | Requests granted | CPU s "
        "| Plain: open | Plain: CPU s | Pay / plain | Time / plain |"
    )
    print("|---" * 12 + "|")
    for people, target in TARGET_SECONDS.items():
        for mixed, individual in ((False, False), (True, False), (True, True)):
            staff = synthetic_staff(people, individual)
            hours = sum(person.max_hours for person in staff.people) / len(CREW)
            shifts = synthetic_shifts(hours * (0.85 if individual else 0.95), mixed)
            began = time.process_time()
            facts = crew_facts(assign_crews(shifts, staff, SETTINGS, WEEK))
            between = time.process_time()
            plain_open, plain_pay = plain_program(shifts, staff, target)
            ours, plain = between - began, time.process_time() - between
            cells = (
                people,
                "individual" if individual else "alike",
                len({(shift.pool, shift.start, shift.end) for shift in shifts}),
                facts["seats"],
                len(facts["open_seats"]),
                "unknown" if facts["gap"] is None else f"{facts['gap']:.2%}",
                f"{facts['requests_granted']} of {facts['requests']}",
                f"{ours:.1f}",
                plain_open,
                f"{plain:.1f}",
                f"{facts['pay'] / plain_pay:.4f}" if plain_pay and not plain_open else "",
                f"{ours / plain:.2f}",
            )
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
