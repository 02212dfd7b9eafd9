import random

import pandas as pd
import pytest

from planner.errors import InputError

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
    assert (roster.idle_hours, roster.describe()["idle_hours"]) == (24, 24)
    assert "not worked: 24 hours" in roster.summary()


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
        {"preset": "us", "workweek_start": "weekend"},
    ],
)
def test_a_key_that_could_do_nothing_is_refused(service, rules):
    with pytest.raises(InputError, match=list(rules)[-1]):
        service(**rules)
