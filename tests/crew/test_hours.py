import random

import pandas as pd
import pytest

from planner.crew import check_crew
from planner.errors import InputError
from planner.present.crews import crew_facts, crew_summary
from planner.wording.notices import all_worded, worded

NIGHTS_THEN_DAYS = "4 night, 5 night, 6 night", "2 day, 3 day, 4 day"


def test_hours_past_the_workweeks_end_count_in_the_next(service):
    ours, person = service(preset="us"), {"name": "A", "pay_rate": 20}
    first = ours.roster(NIGHTS_THEN_DAYS[0], person)
    ours.next_week()
    previous = ours.write(first)
    second = ours.roster(NIGHTS_THEN_DAYS[1], person, previous=previous)
    assert (first.overtime_hours, second.overtime_hours, second.pay) == (0, 3, 37.5 * 20)
    other = {"name": "B", "pay_rate": 21}
    assert ours.roster(NIGHTS_THEN_DAYS[1], person, other, previous=previous).overtime_hours == 0


@pytest.mark.parametrize("start", ["mon", "sun", "wed 12:00", "mon 07:00"])
def test_overtime_is_that_of_each_workweek_counted_hour_by_hour(service, start):
    chance = random.Random(start)
    ours = service(
        weeks=3,
        zone="America/Chicago",
        first_day="2027-03-08",  # the clocks go forward in the first week
        overtime_after_hours=24,
        workweek_start=start,
        effort=0.05,
    )
    shifts = ",".join(f"{day} {chance.choice(['day', 'night', 'full'])}" for day in range(21))
    roster = ours.roster(shifts, *"ABC")
    day, _, clock = start.partition(" ")
    offset = pd.Timedelta(days={"mon": 0, "wed": 2, "sun": 6}[day])
    offset += pd.Timedelta(f"{clock or '0:00'}:00")
    for load in roster.people:
        own = [seat for seat in roster.seats if seat.person == load.person]
        hours = [h for s in own for h in pd.date_range(s.start, s.end, freq="h", inclusive="left")]
        workweeks = (pd.DatetimeIndex(hours).tz_localize(None) - offset).to_period("W")
        assert load.overtime_hours == (workweeks.value_counts() - 24).clip(lower=0).sum()


def test_contracted_hours_that_are_not_worked_are_reported(service):
    roster = service().roster("0 day", {"name": "A", "contracted_hours": 36}, "B")
    assert (roster.idle_hours, crew_facts(roster)["idle_hours"]) == (24, 24)
    assert "not worked: 24 hours" in crew_summary(roster)


def test_hours_are_averaged_over_the_reference_period(service):
    person = {"name": "A", "max_hours": 56, "contracted_hours": 56, "pay_rate": 1}
    person |= {"pattern": "24/48", "pattern_start": "2027-01-04"}
    shifts = ",".join(f"{day} full" for day in range(0, 21, 3))
    assert len(service(weeks=3).roster(shifts, person).open_seats) == 1
    roster = service(weeks=3, reference_weeks=3, max_hours_in_one_week=72).roster(shifts, person)
    assert roster.is_complete()
    assert (roster.pay, roster.overtime_hours, roster.idle_hours) == (168, 0, 0)


def test_a_heavy_week_is_paid_back_within_the_period(service):
    ours, person = service(reference_weeks=2), {"name": "A", "max_hours": 48}
    shifts = "0 day, 1 day, 2 day, 3 day, 4 day"
    first = ours.roster(shifts, person)
    ours.next_week()
    second = ours.roster(shifts, person, previous=ours.write(first))
    assert [roster.people[0].hours for roster in (first, second)] == [60, 36]


@pytest.mark.parametrize("column", ["leave", "sick"])
def test_leave_is_neutral_in_the_average(service, column):
    ours = service(weeks=4, reference_weeks=4)
    person = {"name": "A", "max_hours": 48, "pattern": "WWWWW--", "pattern_start": "2027-01-04"}
    shifts = ",".join(f"{day} day" for day in range(7, 28) if day % 7 < 5)
    without = ours.roster(shifts, person)
    assert without.people[0].hours == 3 * 60
    person[column] = "2027-01-04 to 2027-01-10; 2027-01-05"
    assert ours.roster(shifts, person).people[0].hours == 3 * 48
    (breach,) = check_crew(without.seats, ours.staff(person), ours.policy, ours.week)
    assert "averages 60 hours in the 4 weeks from 2027-01-04, leave aside" in worded(breach.how)


def test_new_leave_costs_a_published_season_only_the_shifts_in_it(service):
    ours, person = service(weeks=2, reference_weeks=2), {"name": "A", "max_hours": 24}
    shifts = "0 day, 1 day, 7 day, 8 day"
    published = ours.write(ours.roster(shifts, person))
    again = ours.roster(shifts, person | {"leave": "2027-01-11 to 2027-01-17"}, published=published)
    assert [seat.person for seat in again.seats] == ["A", "A", "", ""]


PITMAN = [
    {"name": name, "max_hours": 72, "pay_rate": 10, "contracted_hours": 36}
    | {"pattern": "Pitman", "pattern_start": start}
    for name, start in (("A", "2027-01-04"), ("B", "2027-01-11"))
]


def test_overtime_and_contracted_hours_share_one_workweek(service):
    """From Sunday, the weeks of this pattern have 48 and 36 hours; from Monday, 60 and 24."""
    shifts = ",".join(f"{day} day" for day in range(14))
    for start, figures in (("sun", (880, 8, 0)), ("mon", (1060, 20, 12))):
        roster = service(weeks=2, preset="us", workweek_start=start).roster(shifts, *PITMAN)
        assert {(p.pay, p.overtime_hours, p.idle_hours) for p in roster.people} == {figures}
        assert any("began before the rosters" in text for text in all_worded(roster.notices)) == (
            start == "sun"
        )


def test_a_workweeks_contracted_hours_are_settled_and_filled_across_plans(service):
    ours, cheap = service(preset="us", workweek_start="sun"), {"name": "B", "pay_rate": 5}
    person = {"name": "A", "pay_rate": 10, "contracted_hours": 24}
    previous = ours.write(ours.roster("2 day, 6 day", person))
    ours.next_week()
    # Last Sunday leaves one shift of the contract, and this Sunday begins the next workweek's.
    roster = ours.roster("1 day, 2 day, 3 day, 6 day", person, cheap, previous=previous)
    assert [(p.hours, p.idle_hours) for p in roster.people] == [(24, 0), (24, 0)]
    assert roster.seats[-1].person == "A"
    assert ours.roster("6 day", person, previous=previous).idle_hours == 12


@pytest.mark.parametrize(
    ("days", "most", "overtime"), [(28, 212, 28 + 4 + 4), (27, 204, 3 * 12), (24, 182, 3 * 10)]
)
def test_the_recipe_for_section_7k(service, days, most, overtime):
    """In 84 days of 24/48, three periods end. Of 28 days they have 10, 9 and 9 shifts."""
    rules = {"preset": "us", "work_period_days": days, "overtime_after_hours": most}
    ours = service(weeks=12, work_period_start="2027-01-04 07:00", effort=0.01, **rules)
    person = {"name": "A", "max_hours": 72, "pay_rate": 10}
    roster = ours.roster(",".join(f"{day} full" for day in range(0, 84, 3)), person)
    assert (roster.overtime_hours, roster.pay) == (overtime, 10 * (28 * 24 + overtime / 2))
    assert any("runs past this plan" in text for text in all_worded(roster.notices)) == (days != 28)


def test_a_work_period_carries_over_from_plan_to_plan(service):
    rules = {"work_period_days": 14, "overtime_after_hours": 106, "work_period_start": "2026-12-21"}
    ours, person = service(**rules), {"name": "A", "max_hours": 72, "pay_rate": 10}
    previous, dearer = (
        ours.write(ours.roster("0 full, 2 full, 4 full", person)),
        person | {"name": "B", "pay_rate": 11},
    )
    ours.next_week()
    assert ours.roster("0 full, 3 full", person, previous=previous).overtime_hours == 120 - 106
    assert ours.roster("0 full, 3 full", person, dearer, previous=previous).pay == 24 * 21
    assert "began before the rosters" in worded(ours.roster("0 full", person).notices[0])


def test_least_overtime_comes_before_pay(service):
    people = [
        {"name": name, "contracted_hours": hours, "pay_rate": rate}
        for name, hours, rate in (("A", 12, 10), ("B", None, 40))
    ]
    assert service().roster("0 day, 1 day", *people).overtime_hours == 12
    assert service(goal="least_overtime").roster("0 day, 1 day", *people).overtime_hours == 0


@pytest.mark.parametrize(
    "rules",
    [
        {"workweek_start": "sun"},
        {"max_hours_in_one_week": 70},
        {"overtime_after_hours": 212},
        {"overtime_after_hours": 212, "work_period_days": 28},
        {"preset": "us", "work_period_days": 28, "work_period_start": "2027-01-04"},
        {"preset": "us", "work_period_start": "sun"},
        {"preset": "us", "workweek_start": "weekend"},
    ],
)
def test_a_key_that_could_do_nothing_is_refused(service, rules):
    with pytest.raises(InputError, match=list(rules)[-1]):
        service(**rules)
