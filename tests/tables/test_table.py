import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.errors import InputError
from planner.present.text import csv_bytes
from planner.tables import read_table
from planner.wording.notices import worded

COLUMNS = {"name": ["person"], "role": [], "hours": ["max hours"], "start": []}


@pytest.fixture
def table(tmp_path):
    def read(text, required=(), encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv", COLUMNS, required)

    return read


def test_titles_blanks_totals_and_repeated_headers_are_not_rows(table):
    staff = table(
        "Staff list\n\nPERSON ;Rôle;Max_Hours;Notes\nAnn;EMT;37,5;\n;;;\n"
        "PERSON ;Rôle;Max_Hours;Notes\nBo;EMT;40\nTotal;;77,5;\n"
    )
    assert staff.text("name") == ["Ann", "Bo"]
    assert staff.numbers("hours").tolist() == [37.5, 40]
    assert (staff.lines, staff.unknown) == ([4, 7], ["Notes"])
    assert "start" not in staff and staff.text("start") == ["", ""]
    assert [worded(note).split("(")[-1] for note in staff.notices] == ["line 6).", "line 8)."]


def test_an_unquoted_comma_in_a_name_shifts_nothing(table):
    staff = table("name,role,hours\nAnn,EMT,40\nSmith, Bo,EMT,36\nCy,EMT,37,5\nDi,EMT,20,,\n")
    assert staff.text("name") == ["Ann", "Smith, Bo", "Cy", "Di"]
    assert staff.numbers("hours").tolist() == [40, 36, 37.5, 20]
    assert "line 3, 4" in worded(staff.notices[0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850"])
def test_accents_survive_any_usual_encoding(table, encoding):
    staff = table("name\trole\nZoë Muñoz\tEMT\nAndré Müller\tEMT\n", encoding=encoding)
    assert staff.text("name") == ["Zoë Muñoz", "André Müller"]


@given(st.lists(st.text("ab=+-@',;\"é", min_size=1, max_size=8), min_size=1, max_size=6))
def test_what_the_planner_writes_reads_back_the_same(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("table") / "t.csv"
    path.write_bytes(csv_bytes(pd.DataFrame({"name": names, "role": "EMT", "hours": 1.125})))
    staff = read_table(path, COLUMNS)
    assert staff.text("name") == names
    assert set(staff.numbers("hours")) == {1.125}


def test_a_missing_column_is_named_with_the_nearest(table):
    with pytest.raises(InputError, match=r'no column "role"\. Did you mean "Rolle"'):
        table("name,Rolle\nAnn,EMT\n", required=["role"])


def test_two_columns_of_one_name_are_refused(table):
    with pytest.raises(InputError, match="two columns"):
        table("name,hours,Hours\nAnn,1,2\n")


def test_a_bad_cell_is_named_by_line_column_and_value(table):
    staff = table("name,Max hours\nAnn,\n\nBo,lots\n")
    with pytest.raises(InputError, match='line 2, column "Max hours" is blank'):
        staff.numbers("hours")
    with pytest.raises(InputError, match='line 4, column "Max hours" is "lots"'):
        staff.numbers("hours", blank=0)


def test_a_comma_that_could_be_either_is_not_guessed(table):
    with pytest.raises(InputError, match="thousands or decimals"):
        table('name,hours\nAnn,"1,250"\n').numbers("hours")


def test_the_repeated_hour_follows_the_order_of_the_rows(table):
    rows = "".join(f"2024-10-27 0{hour}:00,1\n" for hour in (1, 2, 2, 3))
    times = table("start,hours\n" + rows).times("start", "Europe/Brussels")
    assert list(times) == list(pd.date_range(times[0], periods=4, freq="h"))


def test_offsets_are_converted_only_if_there_is_a_zone(table):
    shifts = table("start,name\n2024-07-01T07:00:00-04:00,a\n,b\n")
    assert shifts.times("start", "UTC", blank_ok=True)[0].hour == 11
    assert list(shifts.times("start", None, blank_ok=True)) == [pd.Timestamp(2024, 7, 1, 7), pd.NaT]


def test_ambiguous_dates_need_a_setting_or_a_run_of_days(table):
    few = table("start\n01/02/2027 07:00\n")
    with pytest.raises(InputError, match="day or the month"):
        few.times("start", None)
    assert few.times("start", None, day_first=False)[0].month == 1
    week = table("start\n" + "".join(f"1/{day}/2027 07:00\n" for day in range(4, 11)))
    assert set(week.times("start", None).month) == {1}
    assert "month first" in worded(week.notices[0])


def test_clock_times_as_people_type_them(table):
    typed = ["7", "07:30", "7.30", "0730", "7:30 pm", "19h30", "0.3125", "0015", "24:00"]
    clocks = table("name,start\n" + "".join(f"a,{text}\n" for text in typed)).clocks("start")
    assert clocks.tolist() == [420, 450, 450, 450, 1170, 1170, 450, 15, 1440]


def test_the_sheet_with_the_required_columns_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Staff")
    for row in ([], ["Name", "Start", "Hours"], ["Ann", dt.time(7, 30), 37.5]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    staff = read_table(tmp_path / "t.xlsx", COLUMNS, ["name"])
    assert (staff.lines, staff.text("start"), staff.text("hours")) == ([3], ["07:30:00"], ["37.5"])


def test_a_cell_can_hold_both_coordinates(table):
    cells = ["(51.7, 2.6)", "POINT (2.6 51.7)", "[150000, 170000]", "12, 14", ""]
    stations = table("name;start\n" + "".join(f"S{n};{cell}\n" for n, cell in enumerate(cells)))
    expected = [[51.7, 51.7, 170000, np.nan, np.nan], [2.6, 2.6, 150000, np.nan, np.nan]]
    np.testing.assert_array_equal(stations.places("start"), expected)


def test_each_unknown_column_is_named(table):
    (notice,) = table("name,Notes\nAnn,late\n").unused_columns()
    assert worded(notice).endswith('t.csv: the column "Notes" was not used.')
