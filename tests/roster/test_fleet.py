"""A plan reports the judge's figures for its shifts, and the judge has passed them."""

from dataclasses import replace

import pytest

from planner.assess import assess, expected, simulated
from planner.domain.horizon import Horizon
from planner.domain.shifts import Roster
from planner.roster import search
from planner.roster.fleet import roster_fleet
from planner.roster.limits import Limits
from planner.roster.menu import GivenShifts
from planner.roster.problem import FleetProblem
from planner.wording.notices import all_worded
from tests.assess.road import STATIONS, WEEK, daily, figures, forecast, model_for, settings_for

SUNDAY_NIGHT = daily((), ("West", "West", "Centre", "East"), days=[-1])
NO_FLOORS = {"target": 0.8, "hour_floor": 0, "day_floor": 0}  # so that the week's share decides
MEASURES = {"response": NO_FLOORS, "dispatch": NO_FLOORS | {"measure": "dispatch", "target": 0.9}}


@pytest.fixture(scope="module", autouse=True)
def shorter_simulation():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulated, "SAMPLED_CALLS", 8_000)
        yield


def planned(settings, calls, carried=None, stations=STATIONS):
    models = {"all": model_for(settings, stations)}
    return roster_fleet({"all": calls}, settings, carried, explain=False, models=models)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("weeks", "carried"), [(1, SUNDAY_NIGHT), (2, None)])
def test_a_plans_own_shifts_get_exactly_its_figures(measure, weeks, carried):
    settings, calls = settings_for(MEASURES[measure]), forecast(weeks=weeks)
    roster = planned(settings, calls, carried)
    (pool,) = roster.pools
    again = assess(Roster(roster.shifts, carried=carried), calls, model_for(settings))
    assert figures(again) == figures(pool.performance)
    assert pool.hours["los"].tolist() == again.groups[0].rows["in_time"].round(6).tolist()
    assert pool.notices == ()
    assert settings.service.target <= again.groups[0].los < settings.service.target + 0.02
    assert roster.extras == ()  # the weeks are alike, so a pattern that was passed is enough


def test_the_search_goes_on_until_the_judge_passes_a_roster(monkeypatch):
    """The first two simulations just miss the target, as their noise can have it."""
    sample, losses = expected.sampled_performance, []

    def unlucky(*arguments):
        found = sample(*arguments)
        (group,) = found.groups
        losses.append(group.los - 0.798 if len(losses) < 2 else losses[-1])
        rows = group.rows.assign(in_time=group.rows["in_time"] - losses[-1])
        return replace(found, groups=(replace(group, rows=rows),))

    monkeypatch.setattr(expected, "sampled_performance", unlucky)
    monkeypatch.setattr(search, "_MOST_SEARCHES", 1)
    (pool,) = planned(settings_for(NO_FLOORS), forecast()).pools
    assert len(losses) > 2
    assert not pool.is_short
    assert 0.8 <= pool.performance.groups[0].los < 0.82


def test_verifying_gives_the_search_the_judges_hours_and_corrects_its_model():
    settings = settings_for()
    fleet = FleetProblem({"all": settings}, Limits(), {"all": model_for(settings)})
    problem = fleet.of_pool(forecast(), Horizon(WEEK), GivenShifts())
    cover = search.cheapest_cover([problem.menu], [problem.need()], Limits(), search.DRAFT)
    (pool,) = search.verify(search.evaluate_cover([problem], cover, Limits())).pools
    (judged,) = pool.verdict.performance().groups
    hours = pool.problem.goals[0].los(pool.evaluation)
    assert hours == pytest.approx(judged.rows["in_time"].to_numpy(), abs=1e-12)
    before, after = (
        each.evaluate(cover.staffing[0], cover.shifts(0)) for each in (problem, pool.problem)
    )
    errors = [abs(1 - each.over_week(each.late)[0] - judged.los) for each in (before, after)]
    assert errors[1] < 1e-9 < 1e-4 < errors[0]


def test_a_stations_minimum_that_the_vehicles_cannot_give_makes_the_plan_short():
    stations = [replace(station, least=1) for station in STATIONS]
    settings = settings_for({"target": 0.2}, fleet={"vehicles": 2})
    (pool,) = planned(settings, forecast(0.3), stations=stations).pools
    assert pool.is_short
    assert {notice.code for notice in pool.notices} == {"station_limit_broken"}
    assert sum(notice.values["hours"] for notice in pool.notices) == 168


def test_too_few_call_signs_are_no_shortfall():
    service = {
        "measure": "dispatch",
        "method": "stationary",
        "promise": "hour",
        "min_ambulances": 2,
    }
    (pool,) = planned(settings_for(service, fleet={"call_signs": ["Medic"]}), forecast(0.01)).pools
    assert not pool.is_short
    (text,) = all_worded(pool.notices)
    assert text.startswith("There are too few call signs, so some vehicles have numbers: ")
    assert text.endswith(". Add to fleet.call_signs.")
