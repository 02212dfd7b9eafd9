import codecs
import contextlib
import gzip
import json
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from planner import load_forecast, load_settings
from planner.cli import main
from tests.helpers import write_log, write_requirements

COLUMNS = {
    "forecast": "pool,start,calls,calls_p10,calls_p90,tc_minutes,ts_minutes",
    "requirements": "pool,start,ambulances,ambulances_stationary,on_duty,shortfall,los,"
    "p_occupied,utilization,critical_minutes",
    "shifts": "pool,shift,start,end,ambulances,cost",
    "roster": "pool,unit,shift,start,end",
    "crew": "pool,unit,start,end,role,person",
}


SETTINGS = """
crew = { effort = 0.1 }
shift = [{ hours = 12, starts = ["07:00", "19:00"], crew = ["emt"] }]
"""


def furnish(folder):
    write_log(folder / "calls.csv", weeks=4, mean=0.5)
    (folder / "planner.toml").write_text(SETTINGS)
    rows = "".join(f"P{n},emt,48\n" for n in range(13))
    (folder / "staff.csv").write_text("name,role,max_hours\n" + rows)


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    furnish(tmp_path)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Return what copies a command's folder to the workplace. Each command is run only once."""

    @cache
    def output(command):
        furnish(home := tmp_path_factory.mktemp("made"))
        with contextlib.chdir(home):
            assert run(command) == 0
        return home / "plan"

    return lambda command, folder="plan": shutil.copytree(output(command), folder)


def run(line):
    return main(line.split())


def facts(folder="plan"):
    return json.loads(Path(folder, "summary.json").read_text())


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def test_a_plan_has_its_files_and_they_are_the_same_on_every_run(capsys):
    assert run("plan calls.csv --staff staff.csv") == 0
    said = capsys.readouterr()
    again = [
        sys.executable,
        "-m",
        "planner",
        "plan",
        "calls.csv",
        "--staff",
        "staff.csv",
        "--out",
        "b",
    ]
    subprocess.run(again, check=True, capture_output=True)
    assert contents("plan") == contents("b")
    assert all(
        Path(f"plan/{name}.csv").read_text().startswith(head) for name, head in COLUMNS.items()
    )
    assert not said.out
    assert all(
        word in said.err for word in ("Calls expected", "Unit-hours", "report.html", "scene")
    )


@pytest.mark.parametrize("command", ["plan calls.csv --staff staff.csv", "forecast calls.csv"])
def test_a_byte_order_mark_is_all_that_its_setting_changes(made, command):
    made(command, "plain")
    settings = Path("planner.toml")
    settings.write_text("csv_byte_order_mark = true\n" + settings.read_text())
    run(f"{command} --out marked")
    plain, marked = contents("plain"), contents("marked")
    for name in (name for name in plain if not name.name.startswith(".")):
        assert marked[name] == codecs.BOM_UTF8 * (name.suffix == ".csv") + plain[name]
    read = [
        load_forecast(f"{each}/forecast.csv", load_settings(settings))
        for each in ("marked", "plain")
    ]
    assert read[0].table().equals(read[1].table())
    if command.startswith("forecast"):
        assert run("plan --forecast marked/forecast.csv") == 0


def test_crewing_a_stored_plan_with_too_few_people_gives_the_service_that_is_left(made):
    made("plan calls.csv")
    planned = facts()["expected_los"]
    pd.read_csv("staff.csv").head(4).to_csv("few.csv", index=False)
    assert run("crew plan/roster.csv --staff few.csv") == 3
    assert facts()["expected_los"] < planned - 0.1
    assert facts()["if_fully_crewed"]["expected_los"] == planned
    assert run("crew plan/roster.csv --staff staff.csv") == 0
    assert facts()["expected_los"] == planned and "running" not in facts()


def test_a_plan_from_an_edited_forecast_still_knows_the_hours_in_the_log(capsys):
    log = pd.read_csv(write_log("calls.csv", weeks=4, mean=3.0))
    log.assign(unit=[f"A{row % 12}" for row in log.index]).to_csv("calls.csv", index=False)
    assert run("forecast calls.csv") == 0
    pd.read_csv("plan/forecast.csv")[["start", "ts_minutes"]].assign(calls=0.1).to_csv(
        "plan/forecast.csv", index=False
    )
    run("plan --forecast plan/forecast.csv")
    assert facts()["unit_hours"] < facts()["unit_hours_seen"] / 2
    assert f"Read this first:\n  - {facts()['alerts'][0]}" in capsys.readouterr().err


def test_a_short_plan_is_written_and_exits_3():
    Path("planner.toml").write_text("[fleet]\nvehicles = 1\n")
    assert run(f"cover {write_requirements('need.csv', [2] * 168)}") == 3
    assert json.loads(Path("plan/summary.json").read_text())["status"] == "short"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan", "either call logs or --forecast"),
        ("plan nothing.csv", "nothing.csv"),
        ("plan calls.csv --config nothing.toml", "nothing.toml"),
        ("plan calls.csv --week 2020-01-06", "no calls before"),
        ("plan calls.csv --out staff.csv", "cannot be written"),
        ("plan calls.csv --previous nowhere", "not a folder"),
        ("plan --forecast rates.csv", "service.minutes"),
        ("plan --forecast rates.csv --weeks 2", "holds 1 week"),
        ("plan calls.csv --rota rota.csv", "Add --staff"),
        ("plan calls.csv --weeks 0", "from 1 to 26"),
        ("forecast calls.csv --weeks 27", "from 1 to 26"),
        ("size --tc 0 --ts 50", "T_C"),
        ("size --tc 15 --ts 50 --target 90", "0.90 for 90%"),
        ("size --tc 15 --ts 50 --rule critcal", 'Did you mean "critical"'),
        ("size --tc 15 --ts 50 --ambulances 6 --busy 7", "0 to 6"),
        ("backtest calls.csv --weeks 0", "--weeks"),
        ("example .", "already there"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_writes_nothing(capsys, line, message):
    hours = pd.date_range("2027-01-11", periods=168, freq="h")
    pd.DataFrame({"start": hours, "calls": 1}).to_csv("rates.csv", index=False)
    before = contents(".")
    assert run(line) == 2
    assert message in capsys.readouterr().err
    assert contents(".") == before


def test_size_prints_the_papers_figures_as_json(capsys):
    assert run("size --tc 16 --ts 50 --rule critical --busy 0 --json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["ambulances"], len(facts["critical_minutes_by_state"])) == (6, 7)
    assert (facts["critical_minutes"], facts["critical_minutes_from_busy"]) == pytest.approx(
        (481.964, 586.332), abs=1e-3
    )
    run("size --tc 15 --ts 50 --ambulances 3 --json")
    assert json.loads(capsys.readouterr().out)["mean_wait_if_full"] is None


def test_size_and_help_load_no_heavy_library():
    script = (
        "import sys, planner.cli as c; c.main('size --tc 15 --ts 50'.split()); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stdout.split()
    assert "numpy" in loaded
    assert not {"pandas", "statsmodels", "scipy", "pulp"} & set(loaded)


def test_crewing_a_plan_keeps_it_whole_and_a_sick_call_changes_little(made):
    made("plan calls.csv")
    before = contents("plan")
    assert run("crew plan/shifts.csv --staff staff.csv") == 0
    assert contents("plan")[Path("requirements.csv")] == before[Path("requirements.csv")]
    published = pd.read_csv("plan/crew.csv")
    assert published.person[0] in Path("plan/report.html").read_text()
    staff = pd.read_csv("staff.csv").assign(
        leave=lambda s: (s.name == published.person[0]).map({True: "2027-01-11", False: ""})
    )
    staff.to_csv("staff.csv", index=False)
    assert run("crew plan/shifts.csv --staff staff.csv --published plan") == 0
    assert (pd.read_csv("plan/crew.csv").person != published.person).sum() == 1


def test_crewing_an_edited_roster_keeps_the_edit_and_withdraws_the_report(made):
    made("plan calls.csv")
    edited = pd.read_csv("plan/shifts.csv").assign(ambulances=1)
    edited.to_csv("plan/shifts.csv", index=False)
    Path("planner.toml").write_text(SETTINGS.replace('["emt"]', '["emt", "emt"]'))
    assert run("crew plan/shifts.csv --staff staff.csv") == 0
    assert len(pd.read_csv("plan/crew.csv")) == 2 * len(edited)
    assert set(pd.read_csv("plan/shifts.csv").ambulances) == {1}
    assert not Path("plan/report.html").exists()


def test_the_sample_in_data_is_what_the_generator_makes():
    assert run("example made") == 0
    made, kept = contents("made"), contents(Path(__file__).parents[2] / "data")
    for name, content in made.items():
        unpack = gzip.decompress if name.suffix == ".gz" else bytes
        assert unpack(content) == unpack(kept[name]), name
