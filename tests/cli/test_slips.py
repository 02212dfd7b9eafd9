"""Published work survives a forgotten flag, a killed run and a full disk."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import planner
from planner import journal
from planner.cli import main
from tests.helpers import write_log

SETTINGS = """
service = { minutes = 50, method = "stationary" }
shift = [{ hours = 12, starts = ["07:00", "19:00"] }]
crew = { effort = 0.05 }
scenario = [{ name = "more", demand = 1.1 }]
"""
CREW = "crew days.csv --staff staff.csv --week"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("planner.toml").write_text(SETTINGS)
    Path("days.csv").write_text("unit,day,start,hours\nM1,daily,07:00,12\n")
    rows = "".join(f"P{n},emt,48,{20 + n}\n" for n in range(9))
    Path("staff.csv").write_text("name,role,max_hours,pay_rate\n" + rows)


def run(line):
    return main(line.split())


def files(folder, but=("earlier", "replaced", ".planner-lock", ".planner-kept.json")):
    found = {path.relative_to(folder): path for path in Path(folder).rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in found.items() if name.parts[0] not in but}


def swap():
    crew = pd.read_csv("plan/crew.csv")
    crew.loc[0, "person"] = "P8"
    crew.to_csv("plan/crew.csv", index=False)


@pytest.mark.parametrize("is_reissued", [True, False])
def test_a_forgotten_published_keeps_the_swap_and_says_how_to_carry_on(capsys, is_reissued):
    run(f"{CREW} 2027-01-04")
    swap()
    if is_reissued:
        run("crew plan --staff staff.csv --published plan")
    published = files("plan")
    assert run("crew plan --staff staff.csv") == 0
    assert pd.read_csv("plan/crew.csv").person[0] != "P8"
    flag, kept = capsys.readouterr().err.split()[-2:]
    assert files(kept) == published
    assert run(f"check {kept} --staff staff.csv") == 0
    assert run(f"crew {kept} --staff staff.csv {flag} {kept}") == 0
    assert pd.read_csv("plan/crew.csv").person[0] == "P8"
    assert f"SEQUENCE:{1 + is_reissued}" in Path("plan/calendars/p8.ics").read_text()


def test_a_forgotten_out_keeps_the_week_before_which_still_knows_the_week_after(capsys):
    run(f"{CREW} 2027-01-04")
    published, kept = files("plan"), Path("plan/earlier/2027-01-04_1")
    run(f"{CREW} 2027-01-11")
    assert files(kept) == published
    assert run(f"{CREW} 2027-01-11 --previous {kept}") == 0
    assert len(pd.read_csv("plan/crew_history.csv")) == 14
    run(f"crew {kept} --staff staff.csv --published {kept} --out revised")
    assert "as published in plan." in capsys.readouterr().err


def test_a_plan_without_staff_keeps_the_crews_that_it_removes(caplog):
    run(f"{CREW} 2027-01-04")
    published = files("plan")
    hours = pd.date_range("2027-01-04", periods=24, freq="h")
    pd.DataFrame({"start": hours, "ambulances": 1}).to_csv("needs.csv", index=False)
    planner.cover_requirements("needs.csv", planner.load_settings("planner.toml")).write("plan")
    assert not Path("plan/crew.csv").exists()
    assert files("plan/earlier/2027-01-04_1") == published
    assert "2027-01-04_1" in caplog.text


def test_another_rota_keeps_the_one_that_people_work(capsys):
    run("rota days.csv")
    worked = files("rota")
    assert run("rota days.csv --lines 4") == 0
    assert files(capsys.readouterr().err.split()[-1]) == worked


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """Return a folder with a log, a `whole` plan, and that `plan` half replaced by another."""
    home = tmp_path_factory.mktemp("killed")
    write_log(home / "log.csv", weeks=3, mean=0.1)
    (home / "staff.csv").write_text("name,role,max_hours\nA,emt,48\nB,emt,48\n")
    (home / "planner.toml").write_text(SETTINGS)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        run("plan log.csv --week 2027-01-04 --staff staff.csv --out whole")
        shutil.copytree("whole", "plan")
        patch.setattr(journal, "roll_back", lambda _: None)  # a dead process tidies nothing
        real = os.replace
        patch.setattr(os, "replace", lambda a, b: 1 / 0 if b.name[0] == "." else real(a, b))
        with pytest.raises(ZeroDivisionError):
            garbled = {path.as_posix(): b"another plan" for path in files("whole")}
            journal.replace_all(Path("plan"), dict(sorted(garbled.items(), reverse=True)), ())
    return home


class Recovered(Exception):
    """Ends a command once it has undone the write, as the rest of it would take seconds."""


@pytest.mark.parametrize(
    "line",
    [
        "evaluate plan log.csv",
        "evaluate plan/shifts.csv log.csv",
        "rota plan",
        "plan log.csv --base plan/roster.csv --out new",
        "plan log.csv --current plan --out new",
        "plan log.csv --previous plan --out new",
        "plan --forecast plan/forecast.csv --out new",
        "compare log.csv --current plan/shifts.csv",
        "review log.csv --plan plan",
        "check plan/crew.csv --staff staff.csv",
        "cover plan/requirements.csv --out new",
        "crew plan --staff staff.csv --out new",
        f"{CREW} 2027-01-04 --published plan --out new",
        f"{CREW} 2026-12-28 --next plan --out new",
        f"{CREW} 2027-01-04 --rota plan/crew_rota.csv --out new",
    ],
)
def test_every_reader_undoes_a_killed_write_before_it_reads(killed, monkeypatch, line):
    shutil.copytree(killed / "plan", "plan")
    shutil.copy(killed / "log.csv", ".")
    assert Path("plan/roster.csv").read_bytes() == b"another plan"
    real = journal.roll_back

    def roll_back(folder):
        real(folder)
        if folder.name == "plan":
            raise Recovered

    monkeypatch.setattr(journal, "roll_back", roll_back)
    with pytest.raises(Recovered):
        run(line)  # on reading any of the garbled files it would stop with status 2
    assert files("plan") == files(killed / "whole")


def test_a_file_that_is_too_large_is_one_sentence_and_loses_nothing(capsys):
    resource = pytest.importorskip("resource")
    run(f"{CREW} 2027-01-04")
    before, limits = files("plan", but=()), resource.getrlimit(resource.RLIMIT_FSIZE)
    capsys.readouterr()
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        statuses = run(f"{CREW} 2027-01-11"), run("example sample")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [line for line in capsys.readouterr().err.splitlines() if "Crews" not in line] == [
        f"Error: {folder}: cannot be written (File too large), so nothing was changed; make room "
        "on the disk, or choose another folder."
        for folder in ("plan", "sample")
    ]
    assert (statuses, files("plan", but=()), files("sample")) == ((2, 2), before, {})
