import datetime as dt
import io
import re
import zipfile
from dataclasses import replace
from functools import cache

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

from planner.present.workbook import workbooks
from planner.present.workbook.xlsx import Cell, Worksheet, heading, xlsx_bytes
from planner.wording import LOS_MEANS, percent
from tests.present.test_report_plans import HOSTILE, KINDS, plan_of


@cache
def files_of(kind):
    return workbooks(plan_of(kind).result)


@cache
def book_of(kind, name="roster.xlsx"):
    return openpyxl.load_workbook(io.BytesIO(files_of(kind)[name]))


def rows_of(kind, sheet):
    headings, *rows = book_of(kind)[sheet].iter_rows(min_row=3, values_only=True)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def on_the_wall(kind, sheet):
    """Return the name, day and text of each filled cell on the sheets that begin so."""
    return [
        (next(iter(row.values())), day.date(), text)
        for name in book_of(kind).sheetnames
        if name.startswith(sheet)
        for row in rows_of(kind, name)
        for day, text in row.items()
        if isinstance(day, dt.datetime) and text
    ]


def test_the_wall_comes_first_and_sheets_need_their_figures():
    wall, lists = ["By unit", "By person"], ["Shifts", "Hours", "Costs"]
    assert book_of("hostile").sheetnames == [*wall, *lists, "People", "Open seats", "Notes"]
    assert book_of("simple").sheetnames == ["By unit", *lists, "Notes"]
    assert book_of("bare").sheetnames == [*wall, "Shifts", "Costs", "People", "Notes"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_shift_is_on_the_wall_once_under_its_unit_and_day(kind):
    shown = [(unit, day, text[:5]) for unit, day, text in on_the_wall(kind, "By unit")]
    roster = plan_of(kind).table("roster")
    wanted = [(row.unit, row.start.date(), f"{row.start:%H:%M}") for row in roster.itertuples()]
    assert sorted(entry for entry in shown if entry[2] != "on un") == sorted(wanted)


@pytest.mark.parametrize("kind", KINDS)
def test_each_breakdown_adds_up_to_the_plan(kind):
    facts, sums = plan_of(kind).facts, {}
    for row in rows_of(kind, "Costs"):
        sums[row["Breakdown"]] = sums.get(row["Breakdown"], 0) + list(row.values())[-1]
    assert sums.pop("Attending calls", 0) == facts["cost"]["attentions"]
    assert sums.pop("Total", facts["cost"]["shifts"]) == facts["cost"]["total"]
    assert sums == pytest.approx(dict.fromkeys(sums, facts["cost"]["shifts"]))
    assert sum(row["Unit-hours"] for row in rows_of(kind, "Shifts")) == facts["unit_hours"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_sheet_is_frozen_fitted_and_set_up_to_print(kind):
    on_wall = [
        name for name in book_of(kind).sheetnames if name.startswith(("By ", "Pat", "Extra"))
    ]
    for sheet in book_of(kind):
        assert sheet.freeze_panes.endswith("4")
        assert sheet.print_title_rows == ("$1:$3" if sheet.title in on_wall else None)
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        for row in sheet.iter_rows(min_row=4):
            for cell in row:
                if isinstance(cell.value, int | float):
                    width = sheet.column_dimensions[cell.column_letter].width
                    assert width > len(f"{cell.value:,.2f}")


def test_each_person_has_their_own_seats_and_those_off_duty_are_listed():
    crew = plan_of("bare").table("crew")
    shown = [(name, day, text.split("\n")[1]) for name, day, text in on_the_wall("bare", "By p")]
    assert sorted(shown) == sorted(zip(crew.person, crew.start.dt.date, crew.unit, strict=True))
    assert [row["Name"] for row in rows_of("bare", "By person")] == [f"P{n}" for n in range(1, 12)]


def test_open_seats_show_on_the_wall_and_pay_does_not():
    crew = plan_of("hostile").facts["crew"]
    wall = "\n".join(text for *_, text in on_the_wall("hostile", "By unit"))
    assert wall.count("OPEN SEAT") == len(rows_of("hostile", "Open seats"))
    assert wall.count("OPEN SEAT") == crew["seats"] - crew["seats_filled"] > 0
    assert not any("Pay" in str(heading) for heading in rows_of("hostile", "By person")[0])


def test_only_the_wall_is_printed_and_its_own_file_has_no_pay():
    assert book_of("hostile", "wall.xlsx").sheetnames == ["By unit", "By person"]
    for sheet in book_of("hostile"):
        area = sheet[sheet.print_area.split("!")[1].replace("$", "")]
        if sheet.title.startswith("By "):
            assert len(area) == sheet.max_row
        else:
            assert area.value is None


def test_the_wall_shows_leave_and_which_edition_it_is():
    away = [
        (name, day.day) for name, day, text in on_the_wall("sick call", "By p") if text == "Leave"
    ]
    assert away == [(name, day) for name in ("P1", "P2") for day in range(12, 18)]
    assert book_of("sick call")["By unit"]["A1"].value.endswith("(revision 1)")
    assert book_of("bare")["By person"]["A1"].value.endswith("(first issue)")


def test_units_are_grouped_by_station_and_a_relief_shows_who_works_which_part():
    plan = plan_of("bare").result
    shifts = [replace(s, station="South" if s.unit == "A01" else "North") for s in plan.shifts]
    first, *others = plan.crews.seats
    noon = first.start + dt.timedelta(hours=4)
    seats = (replace(first, end=noon), replace(first, start=noon, person="Relief"), *others)
    plan = replace(plan, shifts=tuple(shifts), crews=replace(plan.crews, seats=seats))
    book = openpyxl.load_workbook(io.BytesIO(workbooks(plan)["wall.xlsx"]))
    rows = list(book["By unit"].iter_rows(min_row=3, values_only=True))
    assert [row[:2] for row in rows] == [("Unit", "Station"), ("A02", "North"), ("A01", "South")]
    assert f"{first.person} until 12:00\nRelief from 12:00" in rows[2][3]
    own = next(
        row for row in book["By person"].iter_rows(values_only=True) if row[0] == first.person
    )
    assert own[3] == "08:00\N{EN DASH}12:00\nA01\nSouth"


def test_carried_shifts_and_breaks_show_on_the_wall():
    carried = [text for *_, text in on_the_wall("following", "By unit") if "until" in text]
    assert carried == ["on until 07:00\nlong"] * len(plan_of("following").table("carried"))
    first = on_the_wall("167 hours", "By unit")[0][2]
    assert re.fullmatch(r"07:15.Thu 07:15\ncheck 07:15.07:30\nbreak \d\d:\d\d.\d\d:\d\d", first)


def test_times_are_the_clocks_and_hours_are_those_that_pass():
    night = dt.datetime(2026, 10, 24, 19)
    row = next(row for row in rows_of("169 hours", "Shifts") if row["Start"] == night)
    assert (row["End"], row["Hours each"]) == (dt.datetime(2026, 10, 25, 7), 13)
    twice = [
        r for r in rows_of("169 hours", "Hours") if r["Hour from"] == row["End"].replace(hour=2)
    ]
    assert [row["UTC offset"] for row in twice] == ["+0200", "+0100"]


def test_service_is_a_number_that_is_never_rounded_up():
    shown = [row["Dispatched in time"] for row in rows_of("logged", "Hours")]
    exact = plan_of("logged").table("requirements").los
    assert [f"{share:.1%}" for share in shown] == list(map(percent, exact))
    assert sum(LOS_MEANS in row["Note"] for row in rows_of("logged", "Notes")) == 1


def test_endless_times_are_words_and_a_cover_has_no_service():
    assert {row["Time to critical (h)"] for row in rows_of("no shifts", "Hours")} == {"over a year"}
    assert list(rows_of("35 days", "Hours")[0]) == ["Hour from", "Required", "On duty", "Short"]


def test_a_narrow_printed_sheet_is_as_wide_as_its_title():
    page = book_of("season", "wall.xlsx")["Pattern"]
    width = sum(
        column.width * (column.max - column.min + 1) for column in page.column_dimensions.values()
    )
    assert width > 1.4 * len(page["A1"].value)


def test_names_stay_text():
    names = {row["Name"] for row in rows_of("hostile", "By person")}
    assert names >= {*HOSTILE, "NA", "#N/A", "007", "W" * 300}
    assert rows_of("hostile", "Shifts")[0]["Shift"] == "=<b>\N{REPLACEMENT CHARACTER}"
    cells = [cell for sheet in book_of("hostile") for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type in "fe" for cell in cells)
    assert all(cell.quotePrefix for cell in cells if cell.value == "=1+1")


@given(st.text(min_size=1) | st.sampled_from(["_x0041_", "=A1", "\ufffe", " a "]))
def test_any_text_can_be_stored(text):
    content = xlsx_bytes([Worksheet("S", "", "", [heading("Name")], [[Cell(text)]])])
    read = unescape(openpyxl.load_workbook(io.BytesIO(content)).active["A4"].value)
    for was, now in zip(text, read, strict=True):
        assert now == was or (now == "\N{REPLACEMENT CHARACTER}" and not was.isprintable())


def test_the_file_holds_no_clock_time():
    content = files_of("simple")["roster.xlsx"]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert {entry.date_time for entry in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}
        assert not re.search(rb"\d\d:\d\d", archive.read("docProps/core.xml"))
    assert content == workbooks(plan_of("simple").result)["roster.xlsx"]
