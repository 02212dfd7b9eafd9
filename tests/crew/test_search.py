import contextlib
import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.crew.column_generation import search as search_module
from planner.crew.column_generation.model import (
    CrewSlot,
    Label,
    Pay,
    Problem,
    Vacancies,
    Worker,
    WorkLimits,
    broken_rule,
)
from planner.crew.column_generation.pricing import Network
from planner.crew.column_generation.search import search


def random_problem(seed, slots, workers, every_rule=False):
    chance, made = random.Random(seed), []
    for _ in range(slots):
        day, hour, hours = chance.randrange(7), chance.choice([6, 14, 22]), chance.choice([8, 12])
        start = day * 1440 + hour * 60
        seats = chance.choice(
            [{"any": 1}, {"high": 1, "low": 1}, {"low": 1}, {"high": 1, "any": 1}]
        )
        weekend = {0: 0, 6: 1}.get(day)
        made.append(
            CrewSlot(f"{hours}h", start, start + hours * 60, day, day, seats, hour == 22, weekend)
        )
    made.sort(key=lambda slot: slot.start)
    limits = WorkLimits(
        rest_minutes=chance.choice([0, 660]),
        weekly_rest_minutes=chance.choice([0, 2100, 4000]),
        max_run=chance.randint(1, 4),
        max_night_run=chance.choice([None, 0, 1]),
        one_a_day=chance.random() < 0.3,
        min_run=chance.choice([1, 2]) if every_rule else 1,
        min_days_off=chance.choice([1, 2, 3]) if every_rule else 1,
        max_weekends=chance.choice([None, 1]),
        max_of_shift=chance.choice([(), (("8h", 1),)]),
        forbidden=chance.choice([frozenset(), frozenset({("12h", "8h")})]),
    )
    people = [
        Worker(
            role=chance.choice(["high", "low", "other"]),
            limits=limits,
            allowed=frozenset(n for n in range(slots) if chance.random() < 0.85),
            max_minutes=chance.choice([20, 32, 48]) * 60,
            pay=Pay(chance.randint(1, 3) / 60, chance.choice([0, 960]), 1200, 0.5),
            prices=((chance.randrange(slots), chance.randint(-9, 9)),),
            **chance.choice(
                [{}, {"past": Label(0, -1, 1), "last_end": chance.choice([-200, 400])}]
            ),
        )
        for _ in range(workers)
    ]
    people[-1] = chance.choice(people)
    if every_rule:
        made = [replace(s, later=(max(0, s.end - max(s.start, 7000)),)) for s in made]
        monday = (CrewSlot("8h", 10440, 10920, 7, 7, {}, night=True),)
        pay = replace(people[0].pay, workweeks=(600, 480))
        people[0] = replace(people[0], pay=pay, future=monday)
    return Problem(tuple(made), tuple(people), 7, 10080, (1000,) * slots, ("high", "low"))


def lawful_lines(problem, worker):
    slots = sorted(worker.allowed)
    lines = (line for n in range(len(slots) + 1) for line in itertools.combinations(slots, n))
    return [line for line in lines if not broken_rule(problem, worker, line)]


@given(st.integers())
def test_the_network_holds_exactly_the_lawful_lines_and_finds_the_cheapest(seed):
    problem = random_problem(seed, slots=10, workers=2, every_rule=True)
    network = Network(problem, problem.workers)
    for worker in problem.workers:
        prices = np.random.default_rng(abs(seed)).uniform(-50, 10, 10)
        prices[[n for n in range(10) if n not in worker.allowed]] = math.inf
        cost = {
            line: problem.pay_of(worker, line) + prices[list(line)].sum()
            for line in lawful_lines(problem, worker)
        }
        assert set(network.lines_within(worker, prices, 1e6)) == set(cost)
        (best,) = network.cheapest([worker], prices[:, None])
        assert cost[best] == pytest.approx(min(cost.values()))


@given(st.integers())
def test_the_search_matches_brute_force(seed):
    problem = random_problem(seed, slots=5, workers=3)
    rosters = itertools.product(*(lawful_lines(problem, worker) for worker in problem.workers))
    least = math.inf
    for lines in rosters:
        with contextlib.suppress(ValueError):  # more people than seats
            least = min(least, problem.cost(lines))
    outcome = search(problem, deadline=math.inf)
    assert outcome.optimal
    assert outcome.cost == pytest.approx(least)


def test_a_higher_role_leaves_the_lower_seat_for_those_who_need_it():
    slot = CrewSlot("day", 0, 480, 0, 0, {"high": 1, "low": 1})
    for roles in itertools.permutations(["high", "low"]):
        workers = tuple(Worker(role, WorkLimits(), frozenset({0}), 480) for role in roles)
        problem = Problem((slot,), workers, 1, 1440, (1,), ("high", "low"))
        assert Vacancies(problem, [(0,)] * 2).count == 0


def test_shifts_of_very_many_lengths_are_rostered_lawfully_with_no_claim_of_a_bound():
    problem = random_problem(1, slots=30, workers=6)
    slots = tuple(replace(slot, end=slot.end + 7 * n + 1) for n, slot in enumerate(problem.slots))
    workers = tuple(replace(worker, max_minutes=3600) for worker in problem.workers)
    problem = replace(problem, slots=slots, workers=workers)
    outcome = search(problem, deadline=math.inf, effort=0.1)
    assert any(outcome.lines)
    assert outcome.bound == -math.inf
    assert not any(map(broken_rule, [problem] * 6, problem.workers, outcome.lines))


def test_a_very_large_staff_is_searched_in_groups_with_no_claim_of_a_bound(monkeypatch):
    monkeypatch.setattr(search_module, "_MOST_AT_ONCE", 4)
    monkeypatch.setattr(search_module, "_GROUP", 3)
    problem = random_problem(3, slots=20, workers=9)
    outcome = search(problem, deadline=math.inf, effort=0.1, start=[()] * 9)
    assert outcome.bound == -math.inf
    assert outcome.cost == problem.cost(outcome.lines) < 0.7 * problem.cost([()] * 9)
    assert not any(map(broken_rule, [problem] * 9, problem.workers, outcome.lines))


def test_the_clock_stops_the_search_with_the_roster_that_it_was_given():
    problem = random_problem(2, slots=8, workers=3)
    start = search(problem, deadline=math.inf).lines
    outcome = search(problem, deadline=0, start=start)
    assert (outcome.lines, outcome.timed_out, outcome.optimal) == (start, True, False)
