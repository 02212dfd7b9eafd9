import contextlib
import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.crew.inputs.cells import date_order, read_entries
from planner.domain.timeline import Week

WEEK = Week(dt.date(2027, 1, 4), "Europe/Brussels")


@pytest.mark.parametrize(
    ("cell", "stretches"),
    [
        ("2027-01-05", "5 00:00>6 00:00"),
        ("2027-01-05T00:00:00", "5 00:00>6 00:00"),
        ("5-Jan-27; 7 January 2027", "5 00:00>6 00:00, 7 00:00>8 00:00"),
        ("05/01/2027 - 06/01/2027", "5 00:00>6 00:00, 6 00:00>7 00:00"),
        ("2027-01-05..2027-01-06", "5 00:00>6 00:00, 6 00:00>7 00:00"),
        ("2027-01-05 14:00-18:30", "5 14:00>5 18:30"),
        ("2027-01-05 10pm to 6 AM", "5 22:00>6 06:00"),
        ("2027-01-05 14:00 to 2027-01-07", "5 14:00>8 00:00"),
        ("2027-01-05 to 2027-01-07 08:00", "5 00:00>7 08:00"),
        ("2027-01-05T13:00:00Z/2027-01-06T09:00:00+01:00", "5 14:00>6 09:00"),
        ("2027-01-05T14:00-18:00", "5 14:00>5 18:00"),
        ("Thu-Fri 08:00-12:00", "7 08:00>7 12:00, 8 08:00>8 12:00"),
        ("thursday 18:00 to fri 06:00", "7 18:00>8 06:00"),
        ("weekend", "9 00:00>10 00:00, 10 00:00>11 00:00"),
    ],
)
def test_stretches_of_time_are_read_as_typed(cell, stretches):
    spans = [span for entry in read_entries(cell, True, WEEK.zone) for span in entry.spans(WEEK)]
    inside = [(a, b) for a, b in spans if WEEK.start <= a < WEEK.end]
    assert ", ".join(f"{a.day} {a:%H:%M}>{b.day} {b:%H:%M}" for a, b in inside) == stretches


def test_a_shift_is_named_by_its_start_name_and_pool():
    (entry,) = read_entries("mon-wed 07:30 Long Day in non-urgent", None, None)
    assert (entry.weekdays, entry.opens) == ((0, 1, 2), 450)
    assert (entry.shift, entry.pool) == ("long day", "non-urgent")


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("05/01/2027", "day or the month first"),
        ("2027-02-30", "not a date"),
        ("2027-01-08 to 2027-01-05", "ends before it starts"),
        ("mon 25:00-26:00", "not a time"),
        ("next week", "not understood"),
        ("month", "not a day"),
        ("mon to 2027-01-05", "not understood"),
    ],
)
def test_what_is_unclear_is_refused(cell, words):
    with pytest.raises(ValueError, match=words):
        read_entries(cell, None, None)


def test_the_order_of_day_and_month_comes_from_all_the_cells():
    assert date_order(["05/01/2027", "2027-01-13; 13/01/2027"]) is True
    assert date_order(["01/05/2027-01/13/2027"]) is False
    assert date_order(["05/01/2027", "2027-01-13"]) is None


PIECES = [
    "2027-01-05",
    "9999-12-31",
    "1/2/27",
    "sun",
    "24:00",
    "0:00",
    "7am",
    " ",
    "-",
    " to ",
    "x",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
def test_any_text_is_refused_or_gives_stretches_that_run_forwards(cell):
    entries = ()
    with contextlib.suppress(ValueError):
        entries = read_entries(cell, True, WEEK.zone)
    stretches = [span for entry in entries if not entry.names_shifts for span in entry.spans(WEEK)]
    assert all(start < end for start, end in stretches)
