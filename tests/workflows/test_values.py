"""The workflows as a program drives them: on values, fitted once, watched and stopped."""

import tomllib
from pathlib import Path

import pytest

import planner
from planner.crew import Memory, read_staff
from planner.crew.crewing import Crewing
from planner.domain.timeline import Week
from planner.results.plan import PreviousWeek
from planner.roster.pattern import Pattern
from planner.store import cache
from planner.store.folder import publish
from planner.store.plans import StoredRoster
from planner.workflows.crew import make_crews
from planner.workflows.plan import make_plan
from tests.helpers import MONDAY, TWO_SHIFTS, outlook

SERVICE = Path(__file__).parents[1] / "stored" / "release-a387fad"
STEADY = planner.settings_from(
    {"service": {"method": "stationary"}, "shift": TWO_SHIFTS, "crew": {"effort": 0.05}}
)


@pytest.fixture(scope="module")
def first():
    return make_plan(outlook(all=0.05), STEADY)


def test_a_week_follows_another_and_is_crewed_again_without_a_folder(first, tmp_path, monkeypatch):
    (tmp_path / "staff.csv").write_text("name,role,max_hours\nA,emt,48\nB,emt,48\n")
    crewing = Crewing(read_staff(tmp_path / "staff.csv", STEADY), Memory())
    pattern, forecast = (
        Pattern.of(first.shifts, first.week),
        outlook(Week(MONDAY).shifted(1), all=0.05),
    )
    (tmp_path / "staff.csv").unlink()
    monkeypatch.chdir(tmp_path)
    previous = PreviousWeek(first.shifts, first.figures.as_previous(first.week))
    plan = make_plan(forecast, STEADY, previous=previous, current=StoredRoster(pattern))
    assert plan.figures.previous.shifts_kept == 1
    assert plan.figures.current.unit_hours == first.figures.unit_hours
    own = Pattern.of(plan.shifts, plan.week)
    crewed = make_crews(own, plan.week, crewing, STEADY, planned=plan, outlook=forecast)
    assert crewed.figures == plan.figures and crewed.expected_los < plan.expected_los / 2
    assert "previous_crews_unknown" in [each.code for each in crewed.notices]
    assert list(tmp_path.iterdir()) == []


def test_a_comparison_fits_once_for_all_its_scenarios_even_without_a_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    fits, fit = [], cache.fit_model
    monkeypatch.setattr(cache, "fit_model", lambda *a, **k: fits.append(a) or fit(*a, **k))
    written = tomllib.loads((SERVICE / "season.toml").read_text())
    asked = [{"name": "dear", "cost": {"per_unit_hour": 200}}]
    settings = planner.settings_from(
        written | {"service": {"target": "current"}, "scenario": asked}
    )
    base, dear = planner.compare_scenarios([SERVICE / "calls.csv.gz"], settings).figures.scenarios
    assert len(fits) == 1
    assert (dear.promise, dear.unit_hours) == (base.promise, base.unit_hours)
    assert dear.cost == 2 * base.cost


def test_each_step_is_reported_and_a_stop_before_the_write_leaves_no_folder(tmp_path):
    steps = []
    with planner.Run(progress=lambda step, *_: steps.append(step)):
        planner.plan_week(outlook(all=0.05), STEADY)
    assert "Rosters planned" in steps
    with pytest.raises(planner.Stopped), planner.Run(stop=lambda: True):
        publish(tmp_path / "plan", {"a.csv": b"a"})
    assert list(tmp_path.iterdir()) == []
