import json

import pandas as pd
import pytest

import planner
from planner.cli import main
from planner.workflows import compare
from planner.workflows.compare import compare_scenarios
from tests.helpers import MONDAY, TWO_SHIFTS

STEADY = {"service": {"minutes": 50, "method": "stationary"}, "shift": TWO_SHIFTS}


@pytest.fixture
def counts(tmp_path):
    """Four calls in every hour, so that the paper's formulas give each answer."""
    hours = pd.date_range(end=pd.Timestamp(MONDAY), periods=4 * 168 + 1, freq="h")[:-1]
    pd.DataFrame({"start": hours, "calls": 4}).to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


def compared(counts, *asked, current=None, **general):
    settings = planner.settings_from(STEADY | general | {"scenario": list(asked)})
    return compare_scenarios([counts], settings, current=current).facts


def test_each_scenario_gets_the_fleet_of_the_formulas_from_one_reading(counts, monkeypatch):
    readings, read = [], compare.read_logs
    monkeypatch.setattr(compare, "read_logs", lambda *a: readings.append(a) or read(*a))
    found = compared(
        counts,
        {"name": "busy", "demand": 2},
        {"name": "slow", "extra_job_minutes": 40},
        {"name": "strict", "service": {"target": 0.999}},
        {"name": "lost", "fewer_vehicles": 2},
    )["scenarios"]
    fewest = planner.fewest_ambulances
    fleets = [7, fewest(7.5, 50), fewest(15, 90), fewest(15, 50, planner.Rule(target=0.999)), 5]
    assert [each["name"] for each in found] == ["base", "busy", "slow", "strict", "lost"]
    assert [each["unit_hours"] for each in found] == [168 * fleet for fleet in fleets]
    assert [each["status"] == "short" for each in found] == [False] * 4 + [True]
    assert len(readings) == 1
    assert "scenario_changes_nothing" not in [n["code"] for each in found for n in each["notices"]]
    todays = [(15, 50, 7), (7.5, 50, 7), (15, 90, 7), (15, 50, 7), (15, 50, 5)]
    for each, fleet in zip(found, todays, strict=True):
        if fleet[0] == 15:  # near saturation, a week is too short for the steady state
            assert each["current_los"] == pytest.approx(planner.Fleet(*fleet).los(5), abs=0.06)
    assert found[1]["current_los"] < 0.5


def test_the_year_pays_for_its_holidays_and_its_jobs(counts):
    cost = {"per_unit_hour": 100, "per_attention": 10, "holiday_premium": 1}
    plain, belgian = compared(counts, {"name": "BE", "holidays": "BE"}, cost=cost)["scenarios"]
    assert plain["year_cost"] == pytest.approx(365 * 24 * (7 * 100 + 4 * 10), rel=1e-3)
    holidays = (belgian["year_cost"] - plain["year_cost"]) / (24 * 7 * 100)
    assert 10 <= holidays <= 12.1  # Belgium has ten, and the calendar adds two Sundays


def test_with_no_scenarios_the_usual_ones_and_the_curve_are_planned(counts, tmp_path, capsys):
    (tmp_path / "today.csv").write_text("start,hours,ambulances\n07:00,24,5\n")
    (tmp_path / "a.toml").write_text(
        '[service]\nminutes = 50\nmethod = "stationary"\n[[shift]]\nhours = 24\nstarts = "07:00"'
    )
    options = [f"--config={tmp_path}/a.toml", f"--current={tmp_path}/today.csv"]
    assert main(["compare", str(counts), *options, f"--out={tmp_path}", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert len(facts["scenarios"]) == len(pd.read_csv(tmp_path / "compare.csv")) == 5
    assert facts["scenarios"][0]["current_los"] == pytest.approx(0.72, abs=0.03)
    for point in facts["curve"]:
        fleet = planner.fewest_ambulances(15, 50, planner.Rule(target=point["target"]))
        assert point["unit_hours"] == 168 * fleet
    assert len({point["unit_hours"] for point in facts["curve"]}) == len(facts["curve"]) > 1
    assert round(facts["curve"][-1]["target"], 2) == 0.95
    assert {round(point["target"], 2) for point in facts["curve"]} <= {0.8, 0.86, 0.9, 0.93, 0.95}
    assert "Cost against service" in (tmp_path / "compare.html").read_text(encoding="utf-8")


def test_a_scenario_without_effect_says_so_and_its_name_stays_text(counts, tmp_path):
    scenario = {"name": "=<i>", "service": {"target": 0.9}}
    found = compare_scenarios([counts], planner.settings_from(STEADY | {"scenario": [scenario]}))
    found.write(tmp_path)
    assert found.figures.scenarios[1].notices[0].code == "scenario_changes_nothing"
    assert "changes nothing" in found.facts["scenarios"][1]["warnings"][0]
    assert "\n'=<i>," in (tmp_path / "compare.csv").read_text(encoding="utf-8")
    assert "=&lt;i&gt;" in (tmp_path / "compare.html").read_text(encoding="utf-8")


def test_a_scenario_changes_a_named_priority_and_leaves_the_rest():
    classes = [{"name": "urgent", "share": 0.2, "within_minutes": 1}, {"name": "routine"}]
    change = {"name": "x", "priority": [{"name": "Urgent", "target": 0.99}]}
    settings = planner.settings_from({"priority": classes, "scenario": [change]})
    urgent, routine = settings.under(settings.scenario[0]).classes.values()
    assert (urgent.target, urgent.within_minutes, routine.target) == (0.99, 1, 0.9)
    assert settings.classes["urgent"].target == 0.9


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"name": "Base"}, "is taken"),
        ({"name": "x", "demnd": 2}, 'Did you mean "demand"'),
        ({"name": "x", "target": 0.95}, "write service = { target"),
        ({"name": "x", "service": {"target": 95}}, 'scenario "x": service.target = 95'),
        ({"name": "x", "fewer_vehicles": 7}, 'Scenario "x".*leaves none'),
        ({"name": "x", "extra_job_minutes": -50}, 'Scenario "x".*leave nothing'),
        ({"name": "x", "close_stations": ["North"]}, 'Scenario "x".*measure = "response"'),
    ],
)
def test_an_impossible_scenario_is_named(counts, scenario, message):
    with pytest.raises(planner.InputError, match=message):
        compared(counts, scenario)
