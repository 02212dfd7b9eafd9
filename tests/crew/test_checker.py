import ast
import inspect
from dataclasses import replace
from pathlib import Path

import pytest

from planner.crew import Memory, check_crew, checker, inputs
from planner.crew.inputs.seats import empty_seats
from planner.domain.timeline import HOUR
from planner.present.crews import breach_in_words
from planner.workflows.checking import check_seats


def broken(ours, shifts, row, worked_by="A", rows=slice(None)):
    seats = [
        replace(seat, person=worked_by) for seat in empty_seats(ours.shifts(shifts), ours.policy)[0]
    ]
    return check_crew(seats[rows], ours.staff({"name": "A"} | row), ours.policy, ours.week)


@pytest.mark.parametrize(
    ("rule", "rules", "row", "unlawful", "lawful"),
    [
        ("overlap", {"min_rest_hours": 0}, {}, "0 day, 0 late", "0 day, 0 night"),
        ("min_rest_hours", {}, {}, "0 late, 1 day", "0 day, 1 early"),
        ("weekly_rest_hours", {"weekly_rest_hours": 80}, {}, "3 day", "3 early"),
        ("max_hours", {}, {"max_hours": 20}, "0 day, 1 day", "0 day, 1 late"),
        ("max_hours", {"max_hours": 20}, {}, "0 day, 1 day", "0 day, 1 late"),
        ("max_shifts_in_a_row", {"max_shifts_in_a_row": 1}, {}, "0 day, 1 day", "0 day, 2 day"),
        ("max_nights_in_a_row", {"max_nights_in_a_row": 1}, {}, "0 night, 1 night",
         "0 late, 1 night"),
        ("max_weekends_in_a_row", {"max_weekends_in_a_row": 0}, {}, "6 day", "4 night"),
        ("forbidden_successions", {"forbidden_successions": [["Day", "late"]]}, {},
         "0 day, 1 late", "0 day, 2 late"),
        ("role", {"crew": ["aemt"]}, {}, "0 day", ""),
        ("leave", {}, {"leave": "2027-01-05 19:00 to 2027-01-06"}, "1 late", "1 day"),
        ("leave", {}, {"leave": "2027-01-11"}, "6 night", "6 late"),
        ("unavailable", {}, {"unavailable": "fri 20:00 to mon 07:00"}, "0 early", "0 day"),
        ("unavailable", {}, {"unavailable": "tue nights"}, "1 night", "0 night"),
        ("shifts", {}, {"shifts": "early; nights"}, "0 day", "0 early, 1 full"),
        ("pool", {}, {"pools": "a; b"}, "1 day c", "0 day a, 1 day b"),
        ("pinned", {}, {"pinned": "tue day"}, "1 late", "1 day"),
        ("available", {}, {"available": "mon 06:00-12:00; mon 12:00-15:00"}, "0 day", "0 early"),
        ("available", {}, {"available": "mon-tue; wed late"}, "1 night", "0 night, 2 late"),
        ("available", {}, {"available": "no"}, "0 day", ""),
        ("max_shifts_of_type", {"max_shifts_of_type": {"Day": 1}}, {}, "0 day, 3 day", "0 day"),
        ("max_hours_in_one_week", {"reference_weeks": 2, "max_hours_in_one_week": 20}, {},
         "0 full", "0 day"),
        ("max_hours", {"reference_weeks": 2}, {"max_hours": 12}, "0 full, 3 day", "0 full"),
        ("max_hours", {"reference_weeks": 2, "weeks": 3}, {"max_hours": 12}, "7 full, 14 day",
         "0 full, 14 full"),
        ("min_rest_hours", {"weeks": 2}, {}, "6 night, 7 day", "6 night, 7 night"),
        ("weekly_rest_hours", {"weekly_rest_hours": 80, "weeks": 2}, {}, "10 day", "10 early"),
    ],
)  # fmt: skip
def test_each_rule_is_caught_and_its_edge_is_allowed(service, rule, rules, row, unlawful, lawful):
    ours = service(**rules)
    assert [(breach.person, breach.rule) for breach in broken(ours, unlawful, row)] == [("A", rule)]
    assert broken(ours, lawful, row) == []


def test_a_stranger_and_a_deleted_seat_are_caught(service):
    (breach,) = broken(service(), "0 day", {"name": "Medic 01"}, worked_by="Medic 1")
    assert 'Did you mean "Medic 01"' in breach_in_words(breach)
    (breach,) = broken(service(crew=["paramedic", "emt"]), "0 day", {}, rows=slice(1, 2))
    assert (breach.person, breach.rule) == ("Unit A0", "crew")


def test_the_checker_imports_only_the_readers_of_tables():
    imports = [
        n for n in ast.parse(inspect.getsource(checker)).body if isinstance(n, ast.ImportFrom)
    ]
    ours = {n.module for n in imports if n.module.startswith("planner.crew")}
    assert ours and all(module.startswith("planner.crew.inputs.") for module in ours)


def test_what_the_checker_shares_with_the_model_imports_none_of_it():
    sources = [path.read_text("utf-8") for path in Path(inputs.__file__).parent.glob("*.py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    ours = {module for module in modules if module.startswith("planner.crew")}
    assert ours and all(module.startswith("planner.crew.inputs.") for module in ours)


def test_a_check_needs_no_folder_and_gives_each_breach_as_data(service):
    ours = service()
    seats, _ = empty_seats(ours.shifts("-1 night, 0 day"), ours.policy)
    sunday, monday = (replace(seat, person="A") for seat in seats)
    check = check_seats([monday], ours.staff("A"), ours.settings, ours.week, Memory((sunday,)))
    (breach,) = check.breaches
    seat = {"start": "2027-01-04T07:00:00", "shift": "day", "unit": "A1"}
    assert breach.how.code == "breach_rest"
    assert breach.how.values == {"seat": seat, "hours": 0, "least": 11}


def test_one_instant_is_a_night_in_one_zone_and_a_day_in_another(service):
    london, tokyo = service(zone="Europe/London"), service(zone="Asia/Tokyo")
    (night,), _ = empty_seats(london.shifts("1 night"), london.policy)
    night = replace(night, person="A", shift="", start=night.start + 3 * HOUR)
    day = replace(
        night, start=night.start.tz_convert("Asia/Tokyo"), end=night.end.tz_convert("Asia/Tokyo")
    )
    row = {"name": "A", "shifts": "nights"}
    assert not check_crew([night], london.staff(row), london.policy, london.week)
    assert check_crew([day], tokyo.staff(row), tokyo.policy, tokyo.week)[0].rule == "shifts"
