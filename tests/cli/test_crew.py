"""``planner crew`` on the folders that other commands wrote."""

import json
from pathlib import Path

import pandas as pd
import pytest
from openpyxl import load_workbook

from planner.cli import main
from tests.helpers import write_log, write_requirements

ZONE = 'timezone = "Europe/Brussels"\n'
REST = """
[service]
minutes = 50
method = "stationary"
[[shift]]
hours = 12
starts = ["07:00", "19:00"]
[crew]
effort = 0.1
"""


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("planner.toml").write_text(ZONE + REST)
    write_staff(f"P{n}" for n in range(8))


def write_staff(names):
    Path("staff.csv").write_text("name,role,max_hours\n" + "".join(f"{n},emt,48\n" for n in names))


def run(line):
    return main(line.split())


def plan(first_day, options):
    days = pd.date_range(first_day, periods=8, tz="Europe/Brussels")
    hours = pd.date_range(days[0], days[-1], freq="h", inclusive="left")
    pd.DataFrame({"start": hours, "calls": 0.05}).to_csv("calls.csv", index=False)
    assert run(f"plan --forecast calls.csv {options}") == 0


def facts(folder="plan"):
    return json.loads(Path(folder, "summary.json").read_text())


def least_rest_hours(*folders):
    seats = pd.concat([pd.read_csv(f"{folder}/crew.csv") for folder in folders], ignore_index=True)
    starts, ends = (pd.to_datetime(seats[column], utc=True) for column in ("start", "end"))
    return (starts - ends.groupby(seats.person).shift()).min() / pd.Timedelta(hours=1)


@pytest.mark.parametrize("is_edited", [False, True])
def test_crewing_a_plan_again_remembers_the_week_before(is_edited):
    plan("2027-01-04", "--staff staff.csv --out last")
    plan("2027-01-11", "--staff staff.csv --previous last")
    if is_edited:
        pd.read_csv("plan/roster.csv")[:-1].to_csv("plan/roster.csv", index=False)
    assert run("crew plan/roster.csv --staff staff.csv") == 0
    assert len(pd.read_csv("plan/crew_history.csv")) == 28
    assert least_rest_hours("last", "plan") >= 11


def test_crewing_a_following_week_warns_until_it_is_given_the_week_before():
    plan("2027-01-04", "--staff staff.csv --out last")
    plan("2027-01-11", "--previous last")
    run("crew plan --staff staff.csv")
    assert "everyone starts rested" in str(facts()["warnings"])
    run("crew plan --staff staff.csv --previous last")
    assert "everyone starts rested" not in str(facts()["warnings"])


def test_a_plans_shifts_keep_their_time_zone(capsys):
    plan("2027-03-22", "")  # the clocks go forward
    Path("planner.toml").write_text(REST)
    assert run("crew plan/shifts.csv --staff staff.csv") == 0
    assert facts()["crew"]["hours"] == 2 * 167
    assert Path("plan/report.html").exists()
    Path("planner.toml").write_text('timezone = "America/New_York"\n' + REST)
    assert run("crew plan/shifts.csv --staff staff.csv") == 2
    assert 'planned with timezone = "Europe/Brussels"' in capsys.readouterr().err


def test_a_cover_of_one_day_leaves_the_other_six_for_the_weekly_rest():
    run(f"cover {write_requirements('needs.csv', [1] * 24)}")
    assert run("crew plan/shifts.csv --staff staff.csv") == 0
    assert facts()["crew"]["seats_filled"] == 4


@pytest.mark.parametrize("folder, first_day", [("previous", "01-09"), ("published", "01-02")])
def test_a_pattern_takes_its_week_from_the_folder_given(folder, first_day):
    plan("2027-01-02", "--staff staff.csv --out known")
    Path("typed.csv").write_text("day,start,hours,ambulances\nmon-fri,07:00,12,1\n")
    assert run(f"crew typed.csv --staff staff.csv --{folder} known") == 0
    assert facts()["week"]["first_day"] == f"2027-{first_day}"
    assert "Costs use a placeholder" in str(facts()["warnings"])


def test_an_edited_roster_keeps_its_plans_week_and_the_old_tables_are_named(capsys):
    plan("2027-01-02", "")  # a Saturday
    pd.read_csv("plan/roster.csv")[4:].to_csv("plan/roster.csv", index=False)
    assert run("crew plan/roster.csv --staff staff.csv") == 0
    assert facts()["week"]["first_day"] == "2027-01-02"
    assert "requirements.csv and shifts.csv were left" in capsys.readouterr().err


def test_a_newer_forecast_in_the_folder_is_not_shown_as_the_plans():
    def headings():
        return [cell.value for cell in load_workbook("plan/roster.xlsx")["Hours"][3]]

    plan("2027-01-11", "")
    run("crew plan --staff staff.csv")
    assert "Calls expected" in headings()
    assert run(f"forecast {write_log('log.csv', weeks=2)}") == 0
    run("crew plan --staff staff.csv")
    assert "Calls expected" not in headings()


def test_deleting_a_leaver_in_mid_week_warns_that_their_past_shifts_are_opened():
    plan("2027-01-04", "--staff staff.csv")
    leaver = pd.read_csv("plan/crew.csv").person[0]
    write_staff(f"P{n}" for n in range(10) if f"P{n}" != leaver)
    assert run("crew plan --staff staff.csv --published plan --changes-from 2027-01-07T06:00") == 3
    assert f"{leaver} worked earlier this week" in str(facts()["warnings"])


def test_pools_that_number_their_units_alike_both_reach_the_wall():
    Path("typed.csv").write_text(
        "pool,unit,day,start,hours\nnorth,1,mon,07:00,12\nsouth,1,mon,07:00,12\n"
    )
    assert run("crew typed.csv --staff staff.csv --week 2027-01-04") == 0
    cells = [c for row in load_workbook("plan/roster.xlsx")["By unit"].values for c in row]
    assert sum(str(cell).startswith("07:00") for cell in cells) == 2


@pytest.mark.parametrize("time, status", [("06:30", 0), ("06:30+00:00", 3)])
def test_the_time_of_a_change_may_have_an_offset(time, status):
    plan("2027-01-04", "--staff staff.csv")
    absent = pd.read_csv("plan/crew.csv").person[0]  # from Monday 07:00, which is 06:00 UTC
    write_staff(f"P{n}" for n in range(10) if f"P{n}" != absent)
    line = f"crew plan --staff staff.csv --published plan --changes-from 2027-01-04T{time}"
    assert run(line) == status


def test_a_unit_with_two_shifts_at_once_is_warned_of():
    rows = ["M1,mon,07:00,12", "M1,mon,09:00,12", "M2,mon,07:00,12", "M2,mon,19:00,12"]
    Path("typed.csv").write_text("\n".join(["unit,day,start,hours", *rows]))
    run("crew typed.csv --staff staff.csv --week 2027-01-04")
    (warning,) = (text for text in facts()["warnings"] if "at once" in text)
    assert "unit M1 has two shifts at once on Monday at 09:00" in warning
