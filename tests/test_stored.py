"""What a released planner stored still opens, whole. The files in stored/ are never edited."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import planner
from planner.cli import main
from planner.domain.notice import Severity
from planner.store.plans import stored_figures
from tests.helpers import outlook

STORED = Path(__file__).parent / "stored"
FIRST, SECOND = "format-1", "release-a387fad"


@pytest.fixture
def use(tmp_path, monkeypatch):
    """Return what moves into a copy of a release's files, and gives their settings."""

    def enter(release, config="planner.toml"):
        monkeypatch.chdir(shutil.copytree(STORED / release, tmp_path / "stored"))
        return planner.load_settings(config)

    return enter


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_bytes())


def lost(old, new, path=""):
    """Return the places in some JSON whose value another has dropped or changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [place for k in old for place in lost(old[k], new.get(k, ...), f"{path}.{k}")]
    return [] if old == new else [path]


def test_every_stored_release_is_tested():
    assert sorted(folder.name for folder in STORED.iterdir()) == [FIRST, SECOND]


@pytest.mark.parametrize(
    ("release", "folder", "config"),
    [(FIRST, "plan", "planner.toml"), (SECOND, "season", "season.toml")],
)
def test_its_forecast_plans_the_same_shifts(use, release, folder, config):
    use(release)
    assert main(["plan", f"--forecast={folder}/forecast.csv", f"--config={config}", "--out=a"]) == 0
    old = pd.read_csv(f"{folder}/shifts.csv")
    assert pd.read_csv("a/shifts.csv")[old.columns].equals(old)
    assert summary("a").get("unit_hours_seen") == summary(folder).get("unit_hours_seen")


@pytest.mark.parametrize("release", [FIRST, SECOND])
def test_its_crews_pass_the_check_and_are_crewed_again_without_a_change(use, release):
    settings = use(release)
    assert main(["check", "plan/crew.csv", "--staff", "staff.csv"]) == 0
    plan = planner.crew_shifts("plan/roster.csv", "staff.csv", settings, published="plan")
    assert plan.facts["crew"]["changes"] == []
    assert len(plan.table("requirements")) == 168
    old = summary("plan")
    del old["crew"]  # which now counts a revision
    assert lost(old, plan.facts) == []
    plan.write("again")
    assert stored_figures(Path("again")).notices == stored_figures(Path("plan")).notices


def test_the_next_week_follows_on_from_the_first_releases_plan(use):
    settings = use(FIRST)
    week = planner.load_forecast("plan/forecast.csv", settings).week.shifted(1)
    plan = planner.plan_week(outlook(week, all=0.05), settings, previous="plan", staff="staff.csv")
    assert plan.facts["previous"]["unit_hours"] == 168
    assert (len(plan.table("carried")), len(plan.table("crew_history"))) == (1, 14)


def test_stored_sentences_keep_their_severity(use):
    use(SECOND)
    notices, old = stored_figures(Path("plan")).notices, summary("plan")
    assert [each.values["text"] for each in notices] == old["warnings"]
    assert [each.severity for each in notices] == [Severity.ALERT] * 3 + [Severity.CAUTION] * 2


def test_a_stored_response_model_plans_as_well_without_the_log(use):
    settings, old = use(SECOND), summary("plan")
    plan = planner.plan_week(planner.load_forecast("plan/forecast.csv", settings), settings)
    assert plan.is_feasible() and plan.facts["unit_hours"] == old["unit_hours"]
    assert set(plan.table("roster").station) <= {"North", "East", "West"}
    new, old = (facts["pools"]["all"]["response"] for facts in (plan.facts, old))
    assert new["method"] == old["method"]
    assert [g["present_los"] for g in new["groups"]] == [g["present_los"] for g in old["groups"]]
    assert "Only 492 calls have an on-scene time, so the model is rough." in plan.facts["warnings"]


def test_a_stored_response_plan_is_judged_again_when_people_are_missing(use):
    settings = use(SECOND)
    pd.read_csv("staff.csv").head(5).to_csv("few.csv", index=False)
    facts = planner.crew_shifts("plan", "few.csv", settings).facts
    assert facts["if_fully_crewed"]["expected_los"] == summary("plan")["expected_los"]
    assert facts["expected_los"] < facts["if_fully_crewed"]["expected_los"] - 0.05


def test_a_stored_response_plan_is_a_base_with_its_stations_and_crews(use):
    settings = use(SECOND)
    forecast = planner.load_forecast("plan/forecast.csv", settings).scaled(0.8)
    plan = planner.plan_week(forecast, settings, base="plan", staff="staff.csv")
    old, columns = pd.read_csv("plan/roster.csv"), ["unit", "shift", "station"]
    assert sorted(plan.table("roster")[columns].values.tolist()) == sorted(
        old[columns].values.tolist()
    )
    assert plan.facts["crew"]["changes"] == []


def test_the_next_week_follows_on_from_a_plan_with_stations(use):
    settings = use(SECOND)
    forecast = planner.forecast_week(planner.read_logs(["calls.csv.gz"], settings), settings)
    plan = planner.plan_week(forecast, settings, previous="plan", staff="staff.csv")
    assert plan.facts["previous"]["unit_hours"] == 336 and plan.facts["previous"]["shifts_kept"] > 0
    assert (len(plan.table("carried")), len(plan.table("crew_history"))) == (2, 28)


def test_a_stored_season_is_topped_up_and_followed(use):
    settings, old = use(SECOND, "season.toml"), summary("season")
    season = planner.load_forecast("season/forecast.csv", settings).week
    topped = planner.plan_week(outlook(season.shifted(1), all=0.1), settings, base="season")
    assert topped.facts["unit_hours"] == old["weeks"][1]["unit_hours"]
    after = planner.plan_week(outlook(season.shifted(2), all=0.1), settings, previous="season")
    assert after.facts["previous"]["cost"]["shifts"] == old["weeks"][1]["cost"]


def test_people_work_a_stored_rota(use):
    settings = use(SECOND, "season.toml")
    pd.read_csv("staff.csv").drop(columns="leave").to_csv("staff.csv", index=False)
    plan = planner.crew_shifts("season", "staff.csv", settings, rota="rota/rota.csv")
    assert plan.is_feasible() and plan.facts["crew"]["kept"] == 1
    assert plan.facts["weeks"] == summary("season")["weeks"]


@pytest.mark.parametrize(
    ("folder", "config"), [("plan", "planner.toml"), ("season", "season.toml")]
)
def test_a_stored_plan_is_reviewed(use, folder, config):
    settings = use(SECOND, config)
    log = planner.read_logs(["calls.csv.gz"], settings)
    beside = planner.review_service(log, settings, plan=folder).facts["pools"]["all"]["plan"]
    expected = sum(day["expected"] for day in beside["days"])
    assert expected == pytest.approx(summary(folder)["calls_expected"], rel=0.02)
