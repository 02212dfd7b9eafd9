"""The shift scheduling instances of schedulingbenchmarks.org, solved by the crew model.

Run as ``python -m benchmarks.rostering DATA_FOLDER``. Each roster is checked and scored here from
the instance's own text. A search ends when it is proven best or its `effort` is spent.

This measures the column generation alone. The instances go straight to it, past the staff table,
the checker, the annealing and the seating, and over 14 or 28 days at once where the planner takes
a week. Their least hours and their cost of over-cover are not the planner's rules, and are
expressed here through pay and extra seats.
"""

import csv
import math
import sys
import time
from collections import Counter
from itertools import groupby, pairwise
from pathlib import Path

from planner.crew.column_generation.model import CrewSlot, Pay, Problem, Worker, WorkLimits
from planner.crew.column_generation.search import search

EFFORT = 1  # the planner's default

Instance = dict[str, list[list[str]]]  # the rows of each section
Roster = dict[str, list[str]]  # each person's shift on each day; "" is off


class LeastMinutes(Pay):
    """The instances' least total of minutes, as a cost that no other can outweigh."""

    def of(self, minutes: float, *_: object) -> float:
        return 10_000 * (minutes < self.paid_minutes)


def read_instance(path: Path) -> Instance:
    sections: Instance = {}
    for line in path.read_text().splitlines():
        if line.startswith("SECTION_"):
            rows = sections[line.strip().removeprefix("SECTION_")] = []
        elif line.strip() and not line.startswith("#"):
            rows.append(line.strip().split(","))
    return sections


def as_problem(instance: Instance) -> tuple[Problem, int]:
    """Return the crew problem, and what to add to its cost: requests to work are rewards in it."""
    days = int(instance["HORIZON"][0][0])
    lengths = {shift: int(minutes) for shift, minutes, _ in instance["SHIFTS"]}
    cover = sorted(instance["COVER"], key=lambda row: int(row[0]))
    # The shifts have no clock times. Starting a day's all at once allows one shift a day. Each has
    # a second slot, free to leave open, for the people beyond its cover.
    slots, open_costs, surplus_costs = [], [], Counter[int]()
    for day, shift, needed, under, over in ((int(d), s, *map(int, more)) for d, s, *more in cover):
        start, weekend = day * 1440, day // 7 if day % 7 >= 5 else None
        for seats in (needed, len(instance["STAFF"])):
            span = start, start + lengths[shift], day, day
            slots.append(CrewSlot(shift, *span, {"any": seats}, weekend=weekend))
        open_costs += [under, 0]
        surplus_costs[len(slots) - 1] = over
    forbidden = frozenset((a, b) for a, _, bs in instance["SHIFTS"] for b in bs.split("|") if b)
    days_off = {name: set(map(int, off)) for name, *off in instance["DAYS_OFF"]}
    workers = []
    for name, caps, *limits in instance["STAFF"]:
        max_minutes, min_minutes, max_run, min_run, min_off, max_weekends = map(int, limits)
        most, prices = _caps(caps), surplus_costs.copy()
        for section, sign in (("SHIFT_ON_REQUESTS", -1), ("SHIFT_OFF_REQUESTS", 1)):
            for who, day, shift, weight in instance[section]:
                for n, slot in enumerate(slots):
                    if (who, int(day), shift) == (name, slot.day, slot.shift):
                        prices[n] += sign * int(weight)
        workers.append(
            Worker(
                role="any",
                limits=WorkLimits(
                    max_run=max_run,
                    min_run=min_run,
                    min_days_off=min_off,
                    max_weekends=max_weekends,
                    max_of_shift=tuple((shift, n) for shift, n in most.items() if 0 < n < days),
                    forbidden=forbidden,
                ),
                allowed=frozenset(
                    n
                    for n, slot in enumerate(slots)
                    if most[slot.shift] and slot.day not in days_off.get(name, ())
                ),
                max_minutes=max_minutes,
                pay=LeastMinutes(paid_minutes=min_minutes),
                prices=tuple(prices.items()),
            )
        )
    problem = Problem(tuple(slots), tuple(workers), days, days * 1440, tuple(open_costs))
    return problem, sum(int(row[3]) for row in instance["SHIFT_ON_REQUESTS"])


def score(instance: Instance, roster: Roster) -> int:
    """Return the published objective of a roster, having checked its hard rules."""
    lengths = {shift: int(minutes) for shift, minutes, _ in instance["SHIFTS"]}
    barred = {shift: after.split("|") for shift, _, after in instance["SHIFTS"]}
    for name, caps, *limits in instance["STAFF"]:
        max_minutes, min_minutes, max_run, min_run, min_off, max_weekends = map(int, limits)
        own = roster[name]
        runs = [(on, len(list(days))) for on, days in groupby(own, key=bool)]
        assert min_minutes <= sum(lengths[shift] for shift in own if shift) <= max_minutes
        assert all(own.count(shift) <= most for shift, most in _caps(caps).items())
        assert all(length <= max_run for on, length in runs if on)
        assert all(length >= (min_run if on else min_off) for on, length in runs[1:-1])
        assert sum(any(own[day : day + 2]) for day in range(5, len(own), 7)) <= max_weekends
        assert not any(a and b and b in barred[a] for a, b in pairwise(own))
    assert not any(roster[name][int(day)] for name, *off in instance["DAYS_OFF"] for day in off)
    total = sum(int(w) for n, d, s, w in instance["SHIFT_ON_REQUESTS"] if roster[n][int(d)] != s)
    total += sum(int(w) for n, d, s, w in instance["SHIFT_OFF_REQUESTS"] if roster[n][int(d)] == s)
    for day, shift, needed, under, over in instance["COVER"]:
        spare = sum(own[int(day)] == shift for own in roster.values()) - int(needed)
        total += spare * int(over) if spare > 0 else -spare * int(under)
    return total


def solve(instance: Instance, effort: float) -> tuple[int, float]:
    """Return the objective reached, and a bound that no roster can beat."""
    problem, offset = as_problem(instance)
    # Objectives are whole numbers, so one that is less than 1 above the bound is the best.
    outcome = search(problem, deadline=math.inf, tolerance=0.99, effort=effort)
    roster = {name: [""] * problem.days for name, *_ in instance["STAFF"]}
    for own, line in zip(roster.values(), outcome.lines, strict=True):
        for n in line:
            own[problem.slots[n].day] = problem.slots[n].shift
    objective = score(instance, roster)
    assert objective == round(outcome.cost + offset)
    return objective, outcome.bound + offset


def _caps(text: str) -> dict[str, int]:
    return {shift: int(most) for shift, most in (cap.split("=") for cap in text.split("|"))}


def main(folder: Path) -> None:
    print("| Instance | Effort | Best known | Found | Ratio | Lower bound | Proven | CPU s |")
    print("|---" * 8 + "|")
    known = list(csv.reader((folder / "best_known.csv").read_text().splitlines()))[1:]
    for name, best in known:
        began = time.process_time()
        found, bound = solve(read_instance(folder / name), EFFORT)
        print(
            f"| {Path(name).stem} | {EFFORT} | {best} | {found} | {found / int(best):.3f} "
            f"| {bound:.1f} | {'yes' if found - bound < 1 else 'no'} "
            f"| {time.process_time() - began:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Give the data folder, which holds rostering/Instance1.txt and the others.")
    main(Path(sys.argv[1], "rostering"))
