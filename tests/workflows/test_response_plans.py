"""Plans for the response time, judged in a synthetic village whose truth the planner never sees."""

import datetime as dt
import json

import numpy as np
import pytest

import planner
from benchmarks.city import City, duties_of, response_minutes
from planner.assess import assess, simulated
from planner.domain.shifts import Roster
from planner.errors import InputError
from planner.response.areas import FEWEST_IN_AREA
from planner.results.cautions import slower_responses
from planner.roster.file import read_pattern
from planner.workflows.problem import build_problem

VILLAGE = City("Village", 50, 4, 11, 2, 0.2, 50, urgent=0.4)
RUN = VILLAGE.day_and_night(7, 6, start=8, first=0.01)
WEEKS = 16
SHIFTS = [{"hours": 12, "starts": ["08:00", "10:00", "20:00", "22:00"]}]
PRIORITIES = [
    {"name": "urgent", "keep": {"Priority": ["urgent"]}},
    {"name": "routine", "within_minutes": 15, "target": 0.9, "reserve": 0},
]


@pytest.fixture(scope="module", autouse=True)
def shorter_simulation():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulated, "SAMPLED_CALLS", 20_000)
        patch.setattr(simulated, "REPLAYED_CALLS", 10_000)
        yield


@pytest.fixture(autouse=True)
def _cache_of_its_own():
    """All these tests share the session's cache instead, so that the village is fitted once."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("village")
    VILLAGE.write_log(folder / "log.csv", RUN, WEEKS)
    return folder


@pytest.fixture(scope="module")
def calls():
    return VILLAGE.calls(weeks=80, seed=1)


def settings_for(service=None, **more):
    asked = {"measure": "response", "target": 0.8, "within_minutes": 9, "promise": "week"}
    return planner.settings_from({"service": asked | (service or {}), "shift": SHIFTS} | more)


def outlook_for(folder, settings, **when):
    return planner.forecast_week(
        planner.read_logs([folder / "log.csv"], settings), settings, **when
    )


@pytest.fixture(scope="module")
def outlook(folder):
    return outlook_for(folder, settings_for())


@pytest.fixture(scope="module")
def plan(folder, outlook):
    plan = planner.plan_week(outlook, settings_for())
    plan.write(folder / "plan")
    return plan


def minutes_under(plan, calls):
    return response_minutes(calls, duties_of(plan.table("roster")))


def test_the_roster_delivers_what_it_promises(plan, calls):
    promised = plan.facts["expected_los"]
    assert plan.is_feasible()
    assert 0.8 <= promised < 0.81
    assert np.mean(minutes_under(plan, calls) <= 9) == pytest.approx(promised, abs=0.015)
    (group,) = plan.facts["pools"]["all"]["response"]["groups"]
    assert group["simulated_los"] == pytest.approx(promised, abs=0.0001)  # it has four decimals


def test_a_plans_own_shifts_as_the_current_roster_get_its_own_figure(folder, outlook, plan):
    problem = build_problem(outlook, settings_for())
    shifts = read_pattern(folder / "plan" / "shifts.csv", problem.settings).on(
        problem.week, problem.settings
    )
    judged = assess(Roster(tuple(shifts)), problem.forecasts["all"], problem.models["all"])
    assert round(judged.all_calls.los, 6) == plan.facts["expected_los"]


def test_a_point_of_response_time_has_a_price(plan):
    point = plan.facts["pools"]["all"]["one_point"]
    assert point["less"] < 0 < point["more"] < plan.facts["cost"]["shifts"] / 5


def test_files_hold_only_totals_over_areas_with_enough_calls(plan, folder):
    response = plan.facts["pools"]["all"]["response"]
    weekly = [area["calls"] for area in response["areas"]]
    assert min(weekly) * WEEKS > 0.6 * FEWEST_IN_AREA
    assert sum(weekly) == pytest.approx(plan.facts["calls_expected"], rel=0.05)
    page = (folder / "plan" / "report.html").read_text()
    assert page.count('<rect class="area') == len(weekly)
    assert page.count('<g class="station') == VILLAGE.stations
    assert (
        sum(station["unit_hours"] for station in response["stations"]) == plan.facts["unit_hours"]
    )


def test_priorities_a_zone_a_mean_breaks_and_station_limits_hold_together(folder, calls):
    (table := folder / "stations.csv").write_text("name,min,max\nS0,,\nS1,1,1\nS2,1,\nS3,,2\n")
    settings = settings_for(
        {"target": 0.7},
        priority=[PRIORITIES[0] | {"mean_minutes": 7.8}, PRIORITIES[1]],
        zone=[{"name": "west", "target": 0.78}],
        fleet={"stations": str(table)},
        shift=[SHIFTS[0] | {"break_minutes": 60, "break_window_hours": [5, 7]}],
        log={"zone": "Zone"},
    )
    plan = planner.plan_week(outlook_for(folder, settings), settings)
    pool = plan.facts["pools"]["all"]
    assert plan.is_feasible(), plan.facts["shortfalls"]
    assert pool["zones"]["west"]["expected_los"] >= 0.78
    assert pool["priorities"]["urgent"]["expected_minutes"] <= 7.8
    on_duty = {
        each["name"]: (each["fewest"], each["most"]) for each in pool["response"]["stations"]
    }
    assert on_duty["S1"] == (1, 1)
    assert on_duty["S2"][0] >= 1
    assert on_duty["S3"][1] <= 2
    duties = []
    roster = plan.table("roster")
    for (station, start, end), pause in zip(duties_of(roster), roster.off_road, strict=True):
        begins = start + (60 * int(pause[:2]) - start) % 1440
        duties += [(station, start, begins), (station, begins + 60, end)]
    minutes = response_minutes(calls, duties)
    west = calls.is_urgent & (calls.place[:, 0] < VILLAGE.side_km / 2)
    assert np.mean(minutes[west] <= 9) == pytest.approx(0.78, abs=0.035)
    assert np.mean(minutes[calls.is_urgent]) < 8.1


def test_current_holds_the_service_that_was_really_given(outlook, calls):
    plan = planner.plan_week(outlook, settings_for({"target": "current"}))
    given = np.mean(response_minutes(calls, RUN) <= 9)
    # It errs on the safe side: shifts come whole, and the city's crews finish jobs in overtime.
    assert -0.005 < np.mean(minutes_under(plan, calls) <= 9) - given < 0.025
    assert plan.facts["unit_hours"] < 1.1 * 84 * 13


def test_a_fall_too_small_to_mention_is_not_called_a_collapse(plan):
    response = plan.result.figures.pools["all"].response
    group = response.groups[0].model_copy(update={"simulated_los": 0.01, "present_los": 0.03})
    assert slower_responses(response.model_copy(update={"groups": (group,)})) == []


def test_a_target_out_of_reach_gets_a_sensible_roster_and_its_reason(outlook, plan, calls):
    short = planner.plan_week(outlook, settings_for({"target": 0.9, "within_minutes": 7}))
    ample = np.mean(response_minutes(calls, VILLAGE.day_and_night(24, 24, 8)) <= 7)
    (group,) = short.facts["pools"]["all"]["response"]["groups"]
    assert not short.is_feasible()
    assert "No fleet can reach 90% of calls within 7 minutes" in short.facts["shortfalls"][0]
    assert group["best_los"] == pytest.approx(ample, abs=0.03)
    assert short.facts["expected_los"] > group["best_los"] - 0.05
    assert short.facts["unit_hours"] < 2 * plan.facts["unit_hours"]


def test_the_next_week_keeps_its_stations(folder, plan):
    first_day = dt.date.fromisoformat(plan.facts["week"]["first_day"]) + dt.timedelta(7)
    settings = settings_for()
    outlook = outlook_for(folder, settings, first_day=first_day)
    following = planner.plan_week(outlook, settings, previous=folder / "plan")
    assert following.is_feasible()
    assert following.facts["previous"]["shifts_kept"] >= 0.9


def test_a_base_without_stations_is_placed_once_for_a_season(folder):
    base = folder / "base.csv"
    base.write_text("day,start,hours,ambulances\ndaily,08:00,12,8\ndaily,20:00,12,6\n")
    settings = settings_for()
    season = planner.plan_week(outlook_for(folder, settings, weeks=2), settings, base=base)
    roster = season.table("roster")
    by_week = roster.groupby([roster.start.dt.isocalendar().week, "station"]).size().unstack()
    assert season.is_feasible()
    assert list(by_week) == ["S0", "S1", "S2", "S3"]
    assert (by_week.nunique() == 1).all()


def test_an_edited_forecast_is_planned_and_a_given_roster_judged_without_the_log(
    folder, plan, calls
):
    today = folder / "today.csv"
    rows = [
        f"daily,{start},12,{n},s{s}" for start in ("08:00", "20:00") for s, n in enumerate("2111")
    ]
    today.write_text("\n".join(["day,start,hours,ambulances,station", *rows]))
    settings = settings_for()
    outlook = planner.load_forecast(folder / "plan" / "forecast.csv", settings)
    again = planner.plan_week(outlook, settings, current=today)
    duties = [(s, 480 + 720 * n, 1200 + 720 * n) for n in range(14) for s in (0, 0, 1, 2, 3)]
    truth = np.mean(response_minutes(calls, duties) <= 9)
    assert again.facts["unit_hours"] == pytest.approx(plan.facts["unit_hours"], rel=0.02)
    assert again.facts["current"]["expected_los"] == pytest.approx(truth, abs=0.025)


def test_a_dispatch_plan_says_how_much_slower_the_response_will_be(outlook, calls):
    settings = planner.settings_from({"shift": SHIFTS, "service": {"target": 0.8}})
    plan = planner.plan_week(outlook, settings)
    response = plan.facts["pools"]["all"]["response"]
    assert not response["is_promised"]
    assert "station" not in plan.table("roster")
    assert response["groups"][0]["simulated_los"] < response["groups"][0]["logged_los"] - 0.1
    assert "fewer than the" in plan.facts["alerts"][0]
    assert "will be reached within 10 minutes, against" in plan.facts["alerts"][1]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"zone": [{"name": "Wets"}], "log": {"zone": "Zone"}}, 'Did you mean "West"'),
        ({"zone": [{"name": "West", "priority": "red"}]}, "no .* is called"),
        ({"zone": [{"name": "West"}], "service": {}}, 'needs service.measure = "response"'),
    ],
)
def test_a_zone_that_cannot_work_is_refused(folder, more, message):
    with pytest.raises(InputError, match=message):
        settings = planner.settings_from({"service": {"measure": "response"}} | more)
        planner.plan_week(outlook_for(folder, settings), settings)


def test_a_forecast_alone_cannot_promise_a_response_time(folder, plan, tmp_path):
    forecast = tmp_path / "forecast.csv"
    forecast.write_bytes((folder / "plan" / "forecast.csv").read_bytes())
    with pytest.raises(InputError, match="needs what the call log shows"):
        planner.plan_week(planner.load_forecast(forecast, settings_for()), settings_for())
    stored = (folder / "plan" / "response.json").read_text()
    (tmp_path / "response.json").write_text(stored)
    other = settings_for({"clock": "dispatch"})
    with pytest.raises(InputError, match="another clock"):
        planner.plan_week(planner.load_forecast(forecast, other), other)
    (tmp_path / "response.json").write_text(json.dumps(json.loads(stored)["all"]))
    with pytest.raises(InputError, match="is damaged"):
        planner.load_forecast(forecast, other)
