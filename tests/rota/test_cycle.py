"""The automaton and the flow against brute force, with the checker as the judge of each cycle."""

import random
from collections import Counter
from itertools import permutations, product

import pytest

from planner import InputError
from planner.rota.checker import broken_rules, uncovered
from planner.rota.design import design_cycle
from planner.rota.rules import RotaRules
from planner.rota.values import RotaDuty, RotaLine, WeeklyShift

D = RotaDuty("D", 420, 420, 720)
N = RotaDuty("N", 1140, 1140, 720, is_night=True)
E = RotaDuty("E", 360, 480, 480)
L = RotaDuty("L", 480, 480, 1440, is_night=True)
LIMITS = {
    "least_work_days": [2],
    "most_work_days": [2, 3, 4],
    "least_days_off": [2],
    "most_days_off": [3, 4],
    "shift_days": [{"d": (2, 3)}, {"n": (1, 1)}],
    "forbidden": [(("d", "n"),), (("n", "off", "d"),), (("off", "e", "off"),)],
    "forward_rotation": [True],
    "rest_hours": [11, 13],
    "rest_after_nights_hours": [30, 50],
    "weekly_rest_hours": [35, 60],
    "most_nights": [1, 2],
    "most_weekends": [1, 2],
    "most_week_hours": [36, 48],
    "most_of_type": [{"n": 1}, {"d": 2}],
    "free_weekends": [0.3],
}


def days(text):
    return tuple({"D": D, "N": N, "E": E, "L": L, ".": None}[c] for c in text.replace(" ", ""))


def demand_of(cycle):
    return Counter((day % 7, duty) for day, duty in enumerate(cycle) if duty)


def every_cycle(cycle):
    """Yield every way of dealing each weekday's duties to the lines, Monday's being fixed."""
    columns = [[cycle[::7]], *(set(permutations(cycle[day::7])) for day in range(1, 7))]
    for choice in product(*columns):
        yield tuple(duty for week in zip(*choice, strict=True) for duty in week)


@pytest.mark.parametrize("seed", range(60))
def test_a_rotation_of_two_lines_is_found_exactly_when_brute_force_finds_one(seed):
    chance = random.Random(seed)
    cycle = days("".join(c * chance.randint(1, 2) for c in chance.choices("DNEL.....", k=14)))[:14]
    if not any(cycle):
        cycle = days("DD..... .......")
    chosen = {name: chance.choice(LIMITS[name]) for name in chance.sample(sorted(LIMITS), 2)}
    rules = RotaRules(**chosen, sources={name: name for name in chosen})
    if any(not broken_rules(other, rules) for other in every_cycle(cycle)):
        found = design_cycle(demand_of(cycle), rules, 2).days
        assert (demand_of(found), broken_rules(found, rules)) == (demand_of(cycle), set())
    else:
        with pytest.raises(InputError, match="No rotation of 2 lines covers"):
            design_cycle(demand_of(cycle), rules, 2)


@pytest.mark.parametrize(
    ("limit", "value", "keeps", "breaks"),
    [
        ("least_work_days", 2, "D.....D", "D....D."),
        ("most_work_days", 2, "D.....D", "DD....D"),
        ("least_days_off", 2, ".DDDDD.", ".DDDDDD"),
        ("most_days_off", 5, ".DD....", ".D....."),
        ("shift_days", {"n": (2, 2)}, "DDNN...", "DDN...."),
        ("forbidden", (("n", "off", "d"),), ".DD...N .......", ".DD...N"),
        ("forward_rotation", True, "DN.....", "NN.DE.. ..ND..."),
        ("rest_hours", 12, "DD.....", "DE....."),
        ("rest_hours", 0, "L.E....", "LE....."),
        ("rest_after_nights_hours", 48, "NN..D..", "NN.D..."),
        ("weekly_rest_hours", 36, "DDD.DDD", ".DDDDDD"),
        ("most_nights", 2, "DNN....", "NN....N"),
        ("most_weekends", 1, ".....D. .......", ".....D. ......D ......."),
        ("most_week_hours", 36, "....DDD DDD....", "DDDD..."),
        ("most_of_type", {"n": 1}, "DDN....", "N..N..."),
        ("average_hours", 30, "DDD.... DD.....", "DDD...."),
        ("reference_period", (2, 30), "DDDD... D...... DDD.... D......", "DDDD... D...... DDD...."),
        ("free_weekends", 0.5, "....NN. DD.....", "....NN."),
    ],
)
def test_the_checker_draws_each_line_in_the_right_place(limit, value, keeps, breaks):
    rules = RotaRules(**{limit: value})
    assert limit not in broken_rules(days(keeps), rules)
    assert limit in broken_rules(days(breaks), rules)


def test_the_checker_finds_shifts_without_a_line_and_duties_without_a_shift():
    lines = [RotaLine(days("EE....."))]
    monday, late = WeeklyShift(0, 420, 480, "E"), WeeklyShift(1, 540, 480, "E")
    assert uncovered(lines, [monday, WeeklyShift(1, 480, 480, "E")]) == []
    assert uncovered(lines, [monday, late]) == [late, E]


def test_lines_that_could_only_repeat_themselves_are_no_rotation():
    # Seven lines would each work the same six days for ever.
    rules = RotaRules(most_work_days=6)
    found = design_cycle(demand_of(days("DDDDDDD" * 6)), rules)
    assert (len(found.days), broken_rules(found.days, rules)) == (8 * 7, set())


def test_free_weekends_are_spread_evenly():
    cycle = design_cycle(demand_of(days("DDDDD.. " * 4 + "..DD.DD " * 4)), RotaRules(), 8).days
    worked = [bool(cycle[day] or cycle[day + 1]) for day in range(5, 56, 7)]
    assert worked in ([True, False] * 4, [False, True] * 4)


def test_hours_are_averaged_over_every_reference_period():
    rules = RotaRules(
        most_work_days=6, reference_period=(2, 36), sources={"reference_period": "crew.max_hours"}
    )
    cycle = design_cycle(demand_of(days("DDDDDDD")), rules).days
    weekly = [12 * sum(map(bool, cycle[day : day + 7])) for day in range(0, len(cycle), 7)]
    assert max(weekly[n - 1] + weekly[n] for n in range(len(weekly))) <= 72
