"""``planner crew`` on the folders that other commands wrote."""

import json
import shutil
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


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """Plan a week in the workplace. A plan that another test has made is copied from there."""
    made = {}

    def plan(first_day, options):
        if (first_day, options) in made:
            shutil.copytree(made[first_day, options], ".", dirs_exist_ok=True)
            return
        days = pd.date_range(first_day, periods=8, tz="Europe/Brussels")
        hours = pd.date_range(days[0], days[-1], freq="h", inclusive="left")
        pd.DataFrame({"start": hours, "calls": 0.05}).to_csv("calls.csv", index=False)
        assert run(f"plan --forecast calls.csv {options}") == 0
        made[first_day, options] = shutil.copytree(".", tmp_path_factory.mktemp("made") / "copy")

    return plan


def facts(folder="plan"):
    return json.loads(Path(folder, "summary.json").read_text())


def least_rest_hours(*folders):
    seats = pd.concat([pd.read_csv(f"{folder}/crew.csv") for folder in folders], ignore_index=True)
    starts, ends = (pd.to_datetime(seats[column], utc=True) for column in ("start", "end"))
    return (starts - ends.groupby(seats.person).shift()).min() / pd.Timedelta(hours=1)


@pytest.mark.parametrize("is_edited", [False, True])
def test_crewing_a_plan_again_remembers_the_week_before(plan, is_edited):
    plan("2027-01-04", "--staff staff.csv --out last")
    plan("2027-01-11", "--staff staff.csv --previous last")
    if is_edited:
        pd.read_csv("plan/roster.csv")[:-1].to_csv("plan/roster.csv", index=False)
    assert run("crew plan/roster.csv --staff staff.csv") == 0
    assert len(pd.read_csv("plan/crew_history.csv")) == 28
    assert least_rest_hours("last", "plan") >= 11


def test_crewing_a_following_week_warns_until_it_is_given_the_week_before(plan):
    plan("2027-01-04", "--staff staff.csv --out last")
    plan("2027-01-11", "--previous last")
    run("crew plan --staff staff.csv")
    assert "everyone starts rested" in str(facts()["warnings"])
    run("crew plan --staff staff.csv --previous last")
    assert "everyone starts rested" not in str(facts()["warnings"])


def test_a_plans_shifts_keep_their_time_zone(plan, capsys):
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
def test_a_pattern_takes_its_week_from_the_folder_given(plan, folder, first_day):
    plan("2027-01-02", "--staff staff.csv --out known")
    Path("typed.csv").write_text("day,start,hours,ambulances\nmon-fri,07:00,12,1\n")
    assert run(f"crew typed.csv --staff staff.csv --{folder} known") == 0
    assert facts()["week"]["first_day"] == f"2027-{first_day}"
    assert "Costs use a placeholder" in str(facts()["warnings"])


def test_an_edited_roster_keeps_its_plans_week_and_the_old_tables_are_named(plan, capsys):
    plan("2027-01-02", "")  # a Saturday
    pd.read_csv("plan/roster.csv")[4:].to_csv("plan/roster.csv", index=False)
    assert run("crew plan/roster.csv --staff staff.csv") == 0
    assert facts()["week"]["first_day"] == "2027-01-02"
    assert "requirements.csv and shifts.csv were left" in capsys.readouterr().err


def test_a_newer_forecast_in_the_folder_is_not_shown_as_the_plans(plan):
    def headings():
        return [cell.value for cell in load_workbook("plan/roster.xlsx")["Hours"][3]]

    plan("2027-01-11", "")
    run("crew plan --staff staff.csv")
    assert "Calls expected" in headings()
    assert run(f"forecast {write_log('log.csv', weeks=2)}") == 0
    run("crew plan --staff staff.csv")
    assert "Calls expected" not in headings()


def table(name):
    return pd.read_csv(f"plan/{name}.csv")


def before(rows, time="2027-01-07T06"):
    return rows[rows.start < time].to_dict("records")


@pytest.mark.parametrize("has_rates", [True, False], ids=["now", "first release"])
def test_a_leavers_shifts_hours_pay_and_calendar_stay(has_rates):
    rows = [f"P{n},emt,48,{20.125 + n}\n" for n in range(10)]
    Path("staff.csv").write_text("".join(["name,role,max_hours,pay_rate\n", *rows]))
    Path("typed.csv").write_text("day,start,hours\ndaily,07:00,12\n")
    run("crew typed.csv --staff staff.csv --week 2027-01-04")
    published, leaver = table("crew"), table("crew").person[0]
    if not has_rates:
        table("people").drop(columns="pay_rate").to_csv("plan/people.csv", index=False)
    Path("staff.csv").write_text(Path("staff.csv").read_text().replace(rows[int(leaver[1])], ""))
    shifts = sum(row["person"] == leaver for row in before(published))
    for flag in ("--changes-from 2027-01-07T06:00", "--changes-from 2027-01-08T06:00" * has_rates):
        assert run(f"crew plan --staff staff.csv --published plan {flag}") == 0
        assert before(table("crew")) == before(published)
        own = table("people").set_index("person").loc[leaver]
        assert (own.hours, own.pay) == (12 * shifts, 12 * shifts * (20.125 + int(leaver[1])))
        assert own.left == "2027-01-07T06:00:00+01:00"
        assert Path(f"plan/calendars/{leaver.lower()}.ics").read_text().count("CONFIRMED") == shifts
    assert run("check plan --staff staff.csv") == 0
    table("crew").replace(table("crew").person.iloc[-1], leaver).to_csv(
        "plan/crew.csv", index=False
    )
    assert run("check plan --staff staff.csv") == 3


def test_past_shifts_stay_when_the_shifts_or_their_crews_are_changed():
    Path("typed.csv").write_text("unit,day,start,hours\nM1,daily,07:00,12\nM2,mon,07:00,12\n")
    run("crew typed.csv --staff staff.csv --week 2027-01-04")
    crew, roster = table("crew"), table("roster")
    Path("typed.csv").write_text("unit,day,start,hours\nM1,daily,08:00,12\nM3,tue,07:00,12\n")
    Path("planner.toml").write_text(ZONE + REST.replace("[crew]", 'crew = ["emt"]\n[crew]'))
    line = "crew typed.csv --staff staff.csv --published plan --changes-from 2027-01-07T06:00"
    assert run(line) == 0
    assert before(table("crew")) == before(crew)
    now, then = (t.sort_values(["start", "unit"]).iloc[:, :6] for t in (table("roster"), roster))
    assert before(now) == before(then)
    assert table("crew").start[8:].str[11:16].tolist() == ["08:00"] * 4
    assert "typed.csv now differs from them" in str(facts()["warnings"])


def test_crews_without_a_paramedic_are_counted_and_the_remedy_works():
    rows = "A,paramedic,48,30\nB,paramedic,48,30\nC,emt,48,20\nD,emt,48,20\nE,emt,48,20\n"
    Path("staff.csv").write_text("name,role,max_hours,pay_rate\n" + rows)
    Path("typed.csv").write_text("day,start,hours,ambulances\ndaily,07:00,12,1\n")
    run("crew typed.csv --staff staff.csv --week 2027-01-04")
    lacking = 7 - table("crew").query("person in ['A', 'B']").start.nunique()
    (warning,) = (text for text in facts()["warnings"] if "paramedic" in text)
    assert warning.startswith(f"{lacking} of the 7 crews have no paramedic")
    remedy = warning[warning.index("crew = ") : warning.index("]") + 1]
    Path("planner.toml").write_text(ZONE + REST.replace("[crew]", f"{remedy}\n[crew]"))
    assert run("crew typed.csv --staff staff.csv --week 2027-01-04") == 0
    assert table("crew").query("person in ['A', 'B']").start.nunique() == 7
    assert "paramedic" not in str(facts()["warnings"])


def test_pools_that_number_their_units_alike_both_reach_the_wall():
    Path("typed.csv").write_text(
        "pool,unit,day,start,hours\nnorth,1,mon,07:00,12\nsouth,1,mon,07:00,12\n"
    )
    assert run("crew typed.csv --staff staff.csv --week 2027-01-04") == 0
    cells = [c for row in load_workbook("plan/roster.xlsx")["By unit"].values for c in row]
    assert sum(str(cell).startswith("07:00") for cell in cells) == 2


@pytest.mark.parametrize("time, has_begun", [("06:30", False), ("06:30+00:00", True)])
def test_the_time_of_a_change_may_have_an_offset(plan, time, has_begun):
    plan("2027-01-04", "--staff staff.csv --out last")
    Path("last").rename("plan")
    absent = pd.read_csv("plan/crew.csv").person[0]  # from Monday 07:00, which is 06:00 UTC
    write_staff(f"P{n}" for n in range(10) if f"P{n}" != absent)
    line = f"crew plan --staff staff.csv --published plan --changes-from 2027-01-04T{time}"
    assert run(line) == 0
    assert (table("crew").person[0] == absent) == has_begun


def test_a_unit_with_two_shifts_at_once_is_warned_of():
    rows = ["M1,mon,07:00,12", "M1,mon,09:00,12", "M2,mon,07:00,12", "M2,mon,19:00,12"]
    Path("typed.csv").write_text("\n".join(["unit,day,start,hours", *rows]))
    run("crew typed.csv --staff staff.csv --week 2027-01-04")
    (warning,) = (text for text in facts()["warnings"] if "at once" in text)
    assert "unit M1 has two shifts at once on Monday at 09:00" in warning
