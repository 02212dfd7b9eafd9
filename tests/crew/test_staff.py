import datetime as dt

import pytest

from planner.crew import read_staff
from planner.crew.inputs.cells import read_work_pattern
from planner.crew.inputs.seats import Policy
from planner.errors import InputError
from planner.settings import Settings, settings_from
from planner.wording.notices import worded


def test_a_table_from_a_spreadsheet_is_read(tmp_path):
    path = tmp_path / "staff.csv"
    path.write_text(
        "Employee;Grade;Max Hours;Hourly rate;Leave;Requests of\n"
        "Zoé;EMT;37,5;€ 21,50;13/01/2027;x\n",
        encoding="utf-16",
    )
    staff = read_staff(path, Settings())
    (person,) = staff.people
    assert (person.name, person.max_hours, person.pay_rate) == ("Zoé", 37.5, 21.5)
    assert person.leave[0].first == dt.date(2027, 1, 13)
    assert 'Did you mean "request_off"' in worded(staff.notices[0])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"name": " a "}, "line 2 has this name too"),
        ({"role": ""}, "empty"),
        ({"max_hours": ""}, "hours in one week"),
        ({"max_hours": 170}, "hours in one week"),
        ({"contracted_hours": 61}, "more than max_hours"),
        ({"pay_rate": -1}, "pay for one hour"),
        ({"leave": "2027-01-05 14:00"}, "not a stretch of time"),
        ({"unavailable": "tue 14:00"}, "has no end"),
        ({"pattern": "DD--"}, "pattern_start"),
        ({"pattern": "pitmann", "pattern_start": "2027-01-04"}, 'Did you mean "pitman"'),
    ],
)
def test_a_bad_cell_is_named_with_its_line(service, row, words):
    with pytest.raises(InputError, match=f"staff.csv, line 3.*{words}"):
        service().staff("A", {"name": "B"} | row)


def test_a_missing_rate_is_the_roles_average_with_a_warning(service):
    rates = [("emt", 20), ("emt", 22), ("paramedic", 40), ("emt", None)]
    people = [
        {"name": f"P{n}", "role": role, "pay_rate": pay} for n, (role, pay) in enumerate(rates)
    ]
    staff = service().staff(*people)
    assert staff.people[3].pay_rate == 21
    assert "such as P3" in worded(staff.notices[0])
    assert service(pay_rate=30).staff(*people).people[3].pay_rate == 30


@pytest.mark.parametrize(
    ("text", "cycle"),
    [
        ("dd nn ----", "DDNN----"),
        ("24/48", "W--"),
        ("48/96", "WW----"),
        ("4 on 4 off nights", "NNNN----"),
        ("Pitman", "WW--WWW--WW---"),
        ("DNOO", "DN--"),
    ],
)
def test_patterns_are_spelled_out(text, cycle):
    letters = {("days",): "D", ("nights",): "N", ("days", "nights"): "W", (): "-"}
    pattern = read_work_pattern(text, dt.date(2027, 1, 4), Policy.of(Settings()))
    assert "".join(letters[day] for day in pattern.cycle) == cycle
    assert pattern.on(dt.date(2027, 1, 3)) == ()


def test_a_preset_supplies_only_what_the_file_leaves_out():
    rules = settings_from({"crew": {"preset": "EU", "max_hours": 60}}).crew
    assert (rules.min_rest_hours, rules.weekly_rest_hours, rules.max_hours) == (11, 35, 60)
    with pytest.raises(InputError, match=r"crew\.roles.*each role once"):
        settings_from({"crew": {"roles": ["emt", "EMT"]}})
