import datetime as dt
from collections import Counter

import pytest

from planner import InputError, plan_week, settings_from
from planner.cli import main
from planner.domain.timeline import Week
from planner.results.tables import roster_table
from planner.roster.file import read_pattern
from planner.wording.notices import worded
from tests.helpers import MONDAY, TWO_SHIFTS, outlook, write_log


def shifts_of(tmp_path, text, week=None, **settings):
    (tmp_path / "roster.csv").write_text(text)
    settings = settings_from(settings)
    return read_pattern(tmp_path / "roster.csv", settings).on(week or Week(MONDAY), settings)


@pytest.mark.parametrize(
    "text",
    [
        "day,start,length,count\nTue,19:00,12,2\n",
        "Weekday;Start time;End time;Units\nTuesday;7:00 PM;07:00;2\n",
        "days,start,hours,ambulances\ntue,19:00,12:00,2\n",
        "day,start,minutes,count\ntue,1900,720,2\n",
        "date,start,end,count\n2026-03-03,19:00,07:00,2\n",
        "start,end,units\n2026-03-03 19:00,2026-03-04 07:00,2\n",
    ],
)
def test_each_way_to_type_a_roster_gives_the_same_shifts(tmp_path, text):
    found = [(str(s.start), s.hours, s.cost) for s in shifts_of(tmp_path, text)]
    assert found == [("2027-01-12 19:00:00", 12, 1440)] * 2


def test_offsets_without_a_time_zone_are_not_ignored_silently(tmp_path):
    (tmp_path / "roster.csv").write_text("start,hours,count\n2027-01-11T06:00:00Z,12,1\n")
    (note,) = read_pattern(tmp_path / "roster.csv", settings_from({})).notices
    assert "no timezone is set" in worded(note)


def test_a_typed_shift_takes_the_price_and_breaks_of_its_type(tmp_path):
    menu = [{"name": "long", "hours": 12, "cost": 999, "break_minutes": 30}]
    first, second = shifts_of(tmp_path, "day,start,hours,count\nmon,07:00,12,2\n", shift=menu)
    assert (first.shift, first.cost) == ("long", 999)
    assert first.off_road != second.off_road != ()


def test_a_plans_own_files_read_back_whole_across_a_clock_change(tmp_path):
    menu = [
        {
            "hours": 48,
            "starts": ["07:15"],
            "check_minutes": 15,
            "break_minutes": 60,
            "break_window_hours": [25, 28],
        }
    ]
    settings = {"timezone": "Europe/Brussels", "shift": menu, "service": {"method": "stationary"}}
    week = Week(dt.date(2027, 10, 25), "Europe/Brussels")
    plan = plan_week(outlook(week, all=0.3), settings_from(settings))
    columns = ["start", "end", "cost", "off_road"]
    planned = plan.table("roster")[columns].to_numpy().tolist()
    for name in ("roster.csv", "shifts.csv"):
        read = roster_table(shifts_of(tmp_path, plan.files[name].decode(), week, **settings))
        assert read[columns].to_numpy().tolist() == planned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,start,hours\nmnday,07:00,12\n", 'line 2.*Did you mean "monday"'),
        ("day,start,hours\nmon,07:00,720\n", "line 2.*48 hours"),
        ("day,start,hours,count\nmon,07:00,12,-1\n", "line 2.*whole number"),
        ("day,start\nmon,07:00\n", "how long a shift is"),
        ("day,start,hours,off_road\nmon,07:00,8,16:00 (30 min)\n", "line 2.*within the shift"),
        ("start,hours\n2027-01-11 07:00,8\n2027-02-19 07:00,8\n", "holds one week"),
    ],
)
def test_a_faulty_roster_is_refused_by_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        shifts_of(tmp_path, text)


def test_several_weeks_keep_their_dates_and_repeat_their_pattern_beyond_them(tmp_path):
    rows = [f"2027-01-{day} 07:00,12,{2 + (day == 19)},North" for day in (12, 19, 26)]
    text = "start,hours,ambulances,station\n" + "\n".join(rows)
    shifts = shifts_of(tmp_path, text, Week(MONDAY, days=28))
    assert Counter(shift.start.day for shift in shifts) == {12: 2, 19: 3, 26: 2, 2: 2}
    assert {shift.station for shift in shifts} == {"North"}
    assert len(shifts_of(tmp_path, text, Week(MONDAY).shifted(1))) == 3
    pattern = read_pattern(tmp_path / "roster.csv", settings_from({}))
    assert pattern.own_week == Week(MONDAY, days=21)
    assert [(entry.weekday, entry.ambulances) for entry in pattern.standing().entries] == [(1, 2)]


def test_a_weekly_pattern_fills_a_season(tmp_path):
    shifts = shifts_of(tmp_path, "day,start,hours\nwed,07:00,8\n", Week(MONDAY, days=21))
    assert [shift.start.day for shift in shifts] == [13, 20, 27]


ADVANCED = {**TWO_SHIFTS[0], "name": "advanced", "per_unit_hour": 160, "crew": ["medic", "emt"]}
BASIC = {**TWO_SHIFTS[0], "name": "basic", "crew": ["emt", "emt"]}
UNNAMED = "day,start,hours,count\ndaily,07:00,12,3\ndaily,19:00,12,3\n"
NAMED = "day,start,hours,count,shift\ndaily,07:00,12,1,Advanced\ndaily,07:00,12,2,basic\n"


@pytest.mark.parametrize(
    "command",
    [
        "plan calls.csv --current today.csv",
        "plan calls.csv --base today.csv",
        "compare calls.csv --current today.csv",
        "evaluate today.csv calls.csv",
        "crew today.csv --staff staff.csv --week 2027-01-11",
        "rota today.csv",
    ],
)
def test_a_row_that_fits_types_of_two_prices_is_asked_about(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    write_log("calls.csv", weeks=3, mean=0.5)
    (tmp_path / "today.csv").write_text(UNNAMED)
    (tmp_path / "staff.csv").write_text("name,role,max_hours\nAnn,emt,40\n")
    (tmp_path / "planner.toml").write_text(
        '[[shift]]\nname = "advanced"\nhours = 12\nper_unit_hour = 160\n'
        '[[shift]]\nname = "basic"\nhours = 12\n'
    )
    assert main(command.split()) == 2
    asked = 'today.csv, line 2: is this 12-hour shift "advanced" (160 a unit-hour) or "basic" (120'
    assert asked in capsys.readouterr().err


def planned_beside(tmp_path, text, menu):
    (tmp_path / "today.csv").write_text(text)
    settings = settings_from({"shift": menu, "service": {"method": "stationary"}})
    return plan_week(outlook(all=1.0), settings, current=tmp_path / "today.csv")


def test_named_rows_have_their_own_prices_and_the_crew_left_out_is_named(tmp_path):
    plan = planned_beside(tmp_path, NAMED, [ADVANCED, BASIC])
    assert plan.facts["current"]["cost"] == 7 * 12 * (160 + 2 * 120)
    assert 'No "advanced" shift (medic and emt, 160 a unit-hour) was chosen' in plan.summary()
    remedied = planned_beside(tmp_path, NAMED, [ADVANCED | {"min_per_day": 1}, BASIC])
    assert (remedied.table("roster")["shift"] == "advanced").sum() == 7
    assert "was chosen" not in remedied.summary()


def test_types_that_differ_only_in_crew_are_asked_about_only_where_that_matters(tmp_path):
    menu = [ADVANCED | {"per_unit_hour": 120}, BASIC]
    assert planned_beside(tmp_path, UNNAMED, menu).facts["current"]["cost"] == 7 * 72 * 120
    with pytest.raises(InputError, match="They differ in crew"):
        shifts_of(tmp_path, UNNAMED, shift=menu)


@pytest.mark.parametrize(
    ("own", "row", "cost"),
    [
        ({"days": ["sat", "sun"]}, "mon,07:00,12,", 12 * 120),
        ({"starts": ["08:00"]}, "mon,07:00,12,", 12 * 120),
        ({"starts": ["08:00"]}, "mon,08:00,12,", 12 * 160),
        ({}, "mon,07:00,9,advanced", 9 * 160),
        ({"per_unit_hour": None, "cost": 2400}, "mon,07:00,9,advanced", 9 * 200),
    ],
)
def test_a_rows_day_start_or_name_tells_its_price(tmp_path, own, row, cost):
    text = f"day,start,hours,shift\n{row}\n"
    assert [s.cost for s in shifts_of(tmp_path, text, shift=[ADVANCED | own, BASIC])] == [cost]


@pytest.mark.parametrize("own", [{"night_premium": 0.5}, {"break_minutes": 30}, {"cost": 1500}])
def test_a_name_that_no_type_has_settles_nothing(tmp_path, own):
    menu = [BASIC | {"name": "other"} | own, BASIC]
    with pytest.raises(InputError, match=r'line 2.*No \[\[shift\]\] is named "Day"'):
        shifts_of(tmp_path, "day,start,hours,type\nmon,07:00,12,Day\n", shift=menu)


def test_a_row_of_no_type_is_not_given_the_general_price_silently(tmp_path):
    plan = planned_beside(tmp_path, "day,start,hours,count\ndaily,07:00,24,3\n", [ADVANCED])
    assert "shifts of 24 hours in today.csv are of no type" in plan.summary()
