import datetime as dt

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from planner.domain.timeline import Week, iso, wall_clock

ZONES = [None, "Europe/Brussels", "America/Santiago", "Asia/Kathmandu", "America/New_York"]


def test_a_skipped_time_is_the_jump_and_a_repeated_one_is_the_first():
    assert (
        iso(wall_clock(dt.date(2027, 3, 28), 150, "Europe/Brussels")) == "2027-03-28T03:00:00+02:00"
    )
    assert (
        iso(wall_clock(dt.date(2027, 10, 31), 150, "Europe/Brussels"))
        == "2027-10-31T02:30:00+02:00"
    )


def test_a_log_that_ends_on_a_monday_plans_the_next():
    ends = ("2027-01-03 23:59", "2027-01-04 00:01")
    assert [Week.after(pd.Timestamp(end), None).first_day.day for end in ends] == [4, 11]


@given(st.dates(dt.date(2020, 1, 1), dt.date(2030, 1, 1)), st.sampled_from(ZONES))
def test_a_weeks_hours_fill_its_seven_days(day, zone):
    week = Week(day, zone)
    hours = week.hour_starts()
    assert hours[-1] + pd.Timedelta(hours=1) == week.end == week.shifted(1).start
    assert sorted(set(hours.date)) == [week.day(n) for n in range(7)]
    assert set(hours.minute) == {0}
