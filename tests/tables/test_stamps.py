import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.tables import zones
from planner.tables.stamps import read_stamps

EPOCH = dt.datetime(1970, 1, 1)
FORMS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.250",
    "%Y/%m/%d %I:%M:%S %p",
    "%d/%m/%y %H:%M:%S",
    "%d.%m.%Y, %H:%M:%S Uhr",
    "%d%b%y:%H:%M:%S",
    "%d-%b-%y %I.%M.%S.000000 %p",
    "%A, %B %d, %Y %I:%M:%S %p",
    "%a %b %d %H:%M:%S CET %Y",
    "%Y%m%dT%H%M%S",
    "%Y%m%d%H%M%S",
]
MOMENTS = st.datetimes(dt.datetime(1995, 1, 1), dt.datetime(2060, 1, 1)).map(
    lambda moment: moment.replace(microsecond=0)
)


def read(text, **options):
    seconds = read_stamps(pa.array([text]), **options).moment[0]
    return None if np.isnan(seconds) else str(EPOCH + dt.timedelta(seconds=seconds))


@given(st.lists(st.tuples(MOMENTS, st.sampled_from(FORMS)), min_size=1, max_size=30))
def test_each_cell_of_a_column_may_have_its_own_form(cells):
    texts = pa.array(["pad"] + [moment.strftime(form) for moment, form in cells])[1:]
    expected = [(moment - EPOCH).total_seconds() for moment, _ in cells]
    assert read_stamps(texts, numbers="dates").moment.tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        "5/3/2024 19:07",
        "5 de marzo de 2024, 7:07 p. m.",
        "mar., 5 mars 2024 à 19h07",
        "5. März 2024 19:07",
        "05-mrt-2024 19:07 uur",
        "5 março 2024 19:07",
        "March 5th, 2024 at 7:07\u202fPM",
        " 2024-03-05 19:07 ",
        "19:07 05/03/2024",
        "45356,7965277778",
        "1709665620",
        "1709665620000",
        "1.70966562e+18",
        "202403051907",
        "050320241907",
        "50320241907",
        "05032024190700",
        "5032024190700",
        "05032024 1907",
        "20240305 19:07",
        "2024年3月5日 19時07分",
        "2024年03月05日 19时7分00秒",
        "2024/3/5 下午 07:07:00",
        "2024. 3. 5. 오후 7:07",
        "2024년 3월 5일 19시 07분",
    ],
)
def test_spellings_of_one_evening(text):
    assert read(text, numbers="dates") == "2024-03-05 19:07:00"


@pytest.mark.parametrize(
    "text",
    [
        "",
        "NULL",
        "0000-00-00 00:00:00",
        "1900-01-01 00:00:00",
        "1970-01-01 00:00:00",
        "9999-12-31 23:59:59",
        "2023-02-29 10:00:00",
        "2024-01-01 25:00:00",
        "Total 01/03/2024",
        "0",
    ],
)
def test_placeholders_and_impossible_times_are_unknown(text):
    assert read(text, numbers="dates") is None


@given(st.lists(MOMENTS, min_size=1), st.sampled_from(["", "%H%M", "%H%M%S"]), st.booleans())
def test_compact_dates_are_read_in_either_order_and_without_a_leading_zero(moments, clock, by_day):
    form = ("%d%m%Y" if by_day else "%m%d%Y") + clock
    texts = [moment.strftime(form) for moment in moments]
    expected = [(dt.datetime.strptime(text, form) - EPOCH).total_seconds() for text in texts]
    for cells in (texts, [text.lstrip("0") for text in texts]):
        stamps = read_stamps(pa.array(cells), by_day, "dates")
        assert stamps.moment.tolist() == expected
        assert np.isnan(stamps.offset).all()
        proof = stamps.orders["day first" if by_day else "month first"]
        assert proof == sum(moment.day > 12 for moment in moments)


def test_epoch_milliseconds_are_not_taken_for_compact_dates():
    milliseconds = 1_012_025_010_000 + 7_000_000 * np.arange(100)  # the first reads as 1 Jan 2025
    stamps = read_stamps(pa.array(milliseconds.astype(str)), numbers="dates")
    assert (stamps.moment == milliseconds / 1000).all()


def test_one_impossible_iso_time_leaves_the_others_readable():
    stamps = read_stamps(pa.array(["2023-02-28 23:51:01", "", "2023-02-29 23:51:01"]))
    assert np.isnan(stamps.moment).tolist() == [False, True, True]


def test_midnight_and_noon():
    assert read("1/2/24 12:05 AM", day_first=False) == "2024-01-02 00:05:00"
    assert read("1/2/24 12:05 PM") == "2024-02-01 12:05:00"
    assert read("2024-01-31 24:00:00") == "2024-02-01 00:00:00"


def test_offsets_are_kept_apart_from_the_clock():
    ends = ["Z", "+05:30", " -0800", "+01", " UTC"]
    stamps = read_stamps(pa.array([f"2024-01-01T10:00:00{end}" for end in ends]))
    assert (stamps.offset / 3600).tolist() == [0, 5.5, -8, 1, 0]
    assert set(stamps.clock) == {36_000}


def test_dates_testify_to_the_order_of_day_and_month():
    orders = read_stamps(pa.array(["13/01/2024", "01/02/2024", "03/03/2024", "00/00/0000"])).orders
    assert orders == {"day first": 1, "month first": 0, "either": 1}


@given(st.lists(st.text("0123456789:-/. TaPMé,e+", max_size=25), max_size=20))
def test_any_text_is_a_time_or_unknown(texts):
    moments = read_stamps(pa.array(texts, pa.string()), numbers="dates").moment
    assert len(moments) == len(texts)
    assert not np.isinf(moments).any()


@pytest.mark.parametrize(
    "zone", ["Europe/Brussels", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata"]
)
def test_clock_changes_agree_with_the_standard_library(zone):
    clocks = [dt.datetime(2023, 1, 1) + dt.timedelta(minutes=30 * step) for step in range(17_520)]
    first, last = zones.to_utc(np.array([(c - EPOCH).total_seconds() for c in clocks]), zone)
    early, late = (
        np.array([c.replace(tzinfo=ZoneInfo(zone), fold=fold).timestamp() for c in clocks])
        for fold in (0, 1)
    )
    assert (first == early).all()
    assert (last == np.maximum(early, late)).all()
