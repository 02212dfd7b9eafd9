"""The judge's figures for a forecast depend on the roster alone, and agree with the simulation."""

from dataclasses import replace

import numpy as np
import pytest

from planner import settings_from
from planner.assess import SampledCalls, assess, simulated
from planner.assess.expected import week_model
from planner.assess.stations import place_shifts
from planner.assess.traffic import traffic_of
from planner.domain.horizon import Horizon
from planner.domain.shifts import Roster
from planner.domain.staffing import Staffing
from planner.queueing.transient import evaluate
from tests.assess.road import STATIONS, WEEK, daily, figures, forecast, model_for, settings_for

EVERYWHERE = ("West", "Centre", "East")
USUAL = daily(("West", *EVERYWHERE), EVERYWHERE)
MODEL = model_for(settings_for())
WITH_ZONE = model_for(settings_for(zone=[{"name": "hills", "target": 0.75}]))


@pytest.fixture(scope="module", autouse=True)
def shorter_simulation():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulated, "SAMPLED_CALLS", 5_000)
        yield


@pytest.fixture(scope="module")
def usual():
    return assess(Roster(USUAL), forecast(), MODEL)


def uncorrected(shifts, model):
    horizon = Horizon(WEEK)
    staffing = horizon.on_road(shifts)
    return week_model(model, forecast(), horizon, staffing.edges).evaluate(staffing, shifts)


def test_a_roster_is_placed_and_judged_the_same_whatever_was_judged_before():
    rosters = {"a": daily([""] * 5, [""] * 4), "b": daily([""] * 4, [""] * 3)}
    calls, seen = forecast(), {"a": [], "b": []}
    for name in "abab":
        seen[name].append(figures(assess(Roster(rosters[name]), calls, WITH_ZONE)))
    assert seen["a"][0] == seen["a"][1] != seen["b"][0] == seen["b"][1]


def test_a_model_of_the_week_remembers_nothing_of_the_rosters_that_it_placed():
    horizon, large, small = Horizon(WEEK), daily([""] * 5, [""] * 4), daily([""] * 4, [""] * 3)
    model = week_model(WITH_ZONE, forecast(), horizon, horizon.on_road(large).edges)

    def placed(shifts):
        found = model.place_and_evaluate(horizon.on_road(shifts), (), shifts)
        return found.stations, found.late.tolist()

    first, between, again = map(placed, (large, small, large))
    assert first == again != between


def test_neither_the_order_of_shifts_nor_their_units_matter(usual):
    named = tuple(replace(shift, unit=f"A{number}") for number, shift in enumerate(USUAL[::-1]))
    assert figures(assess(Roster(named), forecast(), MODEL)) == figures(usual)


@pytest.mark.parametrize("stations", [STATIONS, ()])
def test_the_hours_are_moved_until_the_week_is_the_simulations(stations):
    model = model_for(settings_for(), stations)
    (judged,) = assess(Roster(USUAL), forecast(), model).groups
    (played,) = assess(Roster(USUAL), SampledCalls(forecast()), model).groups
    assert judged.los == pytest.approx(played.los, abs=1e-9)
    assert judged.mean_minutes == pytest.approx(played.mean_minutes, abs=1e-9)
    alone = uncorrected(USUAL, model)
    assert 1e-4 < abs(1 - alone.over_week(alone.late)[0] - played.los) < 0.03
    assert np.corrcoef(judged.rows["in_time"], alone.by_hour(alone.late)[0])[0, 1] < -0.999


def test_the_correction_does_not_hide_that_no_shift_is_carried_into_the_week(usual):
    (bare,) = assess(Roster(USUAL, carried=()), forecast(), MODEL).groups
    assert bare.rows["in_time"][:6].max() < 0.01
    later = usual.groups[0].rows["in_time"][48:].tolist()
    assert bare.rows["in_time"][48:].tolist() == pytest.approx(later, abs=0.002)


def test_a_seasons_later_weeks_take_the_correction_of_its_first(usual):
    shifts = daily(("West", *EVERYWHERE), EVERYWHERE, range(14))
    season = assess(Roster(shifts), forecast(weeks=2), MODEL)
    first, second = season.groups[0].rows["in_time"].to_numpy().reshape(2, 168)
    assert first.tolist() == usual.groups[0].rows["in_time"].tolist()
    assert second == pytest.approx(first, abs=1e-3)
    assert season.roster.shifts == shifts


def test_shifts_without_a_station_are_placed_and_the_others_stay():
    shifts = daily(["East", "", ""], ["", "", ""])
    placed = place_shifts(shifts, forecast(), MODEL)
    assert [shift.span for shift in placed] == [shift.span for shift in shifts]
    assert {shift.station for shift in placed[::6]} == {"East"}
    worse = [replace(shift, station=shift.station or "Centre") for shift in shifts]
    late = [
        found.over_week(found.late) for found in (uncorrected(s, MODEL) for s in (placed, worse))
    ]
    assert late[0] < late[1] - 0.05


def test_a_zones_target_draws_ambulances_to_it():
    shifts = daily([""] * 4, [""] * 4)
    east = [
        sum(shift.station == "East" for shift in place_shifts(shifts, forecast(), model))
        for model in (MODEL, WITH_ZONE)
    ]
    assert east[0] < east[1]


def test_the_wait_until_dispatch_is_that_of_the_queue():
    calls, shifts = forecast(), daily([""] * 4, [""] * 3)
    found = assess(Roster(shifts), calls, model_for(settings_from({})))
    on_duty = np.where((np.arange(168) - 7) % 24 < 12, 4, 3)
    queue = evaluate(traffic_of(calls, Horizon(WEEK)), Staffing.by_hour(on_duty), 5)
    assert found.groups[0].rows["in_time"].tolist() == queue.los.tolist()
    assert found.hours["on_duty"].tolist() == on_duty.tolist()
    assert found.simulated is None


def test_the_weeks_last_calls_are_taken_by_shifts_that_start_at_midnight():
    shifts, model = daily([""] * 3, [""] * 3, start=0), model_for(settings_from({}))
    repeating, following = (
        assess(Roster(shifts, carried=carried), forecast(), model).groups[0].rows.iloc[-1]
        for carried in (None, ())
    )
    assert following["minutes"] == pytest.approx(repeating["minutes"], rel=1e-3)
    assert following["in_time"] == pytest.approx(repeating["in_time"], abs=1e-6)
