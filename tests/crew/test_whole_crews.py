import contextlib
import itertools
from collections import Counter
from dataclasses import replace

import pytest

from planner.crew.column_generation.model import Vacancies, broken_rule
from planner.crew.column_generation.search import search
from planner.crew.whole_crews import gather_open_seats, standing
from tests.crew.test_search import lawful_lines, random_problem


def short_of_staff(seed):
    problem = random_problem(seed, slots=4, workers=3)
    slots = tuple(replace(slot, seats={"any": 2}) for slot in problem.slots)
    workers = tuple(replace(worker, max_minutes=1440) for worker in problem.workers)
    return replace(problem, slots=slots, workers=workers)


def test_as_many_ambulances_run_as_in_the_best_roster_by_brute_force():
    for problem in map(short_of_staff, range(25)):
        most = 0
        for lines in itertools.product(*(lawful_lines(problem, w) for w in problem.workers)):
            with contextlib.suppress(ValueError):  # more people than seats
                most = max(most, [*Vacancies(problem, lines).free.values()].count(0))
        first = search(problem, deadline=float("inf"), effort=0.1).lines
        lines = gather_open_seats(problem, first, effort=1, spread=True)
        assert standing(problem, lines).cannot_run == 4 - most
        assert not any(map(broken_rule, [problem] * 3, problem.workers, lines))


@pytest.mark.parametrize("crew", [["any", "any"], ["paramedic", "emt"]])
def test_nobody_rides_alone_and_every_day_loses_its_share(service, crew):
    ours = service(crew=crew)
    shifts = ours.shifts(", ".join(f"{day} day" for day in range(4) for _ in range(3)))
    roles = ["paramedic", "emt"] * 2
    people = [{"name": n, "role": role, "max_hours": 24} for n, role in enumerate(roles)]
    roster = ours.roster(shifts, *people)
    assert (len(roster.open_seats), roster.cannot_run) == (16, 8)
    assert set(Counter(shift.start for shift in roster.running(shifts)).values()) == {1}
    assert ours.roster(shifts, *people, published=ours.write(roster)).changes == ()


@pytest.mark.parametrize("shifts", ["0 day, 0 day", "0 day, 0 late"])
def test_two_people_left_alone_by_sick_calls_make_one_crew(service, shifts):
    ours = service(crew=["any", "any"])
    first = ours.roster(shifts, *"ABCD")
    sick = first.seats[0].person, first.seats[3].person
    people = [{"name": name, "unavailable": "mon" * (name in sick)} for name in "ABCD"]
    assert ours.roster(shifts, *people, published=ours.write(first)).cannot_run == 1
