import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

from planner import InputError
from planner.fitting.fit import NoResponseModel, TooFewTimes, fit_response, require_response
from planner.fitting.observed import current_service
from planner.response.areas import FEWEST_IN_CELL, MOST_CELLS
from planner.response.model import ResponseModel
from planner.response.records import records_of
from planner.simulation.deployment import spells_of
from planner.simulation.jobs import logged_jobs
from planner.simulation.responses import simulate
from planner.wording.notices import all_worded
from tests.town import COLUMNS, STATIONS, Town, read, true_share

pytestmark = pytest.mark.usefixtures("short_replays")

TIMES = list(COLUMNS.values())[1:6]


def told(model):
    return all_worded(model.notices)


def gaps(log, settings, model, limits=(6, 9, 12)):
    lately = current_service(log, settings, "all", model)
    logged = lately.observed.logged("response")
    modelled = lately.observed.like_logged(lately.replay, "response", lately.observed.stations)
    return np.array([modelled.share_within(each) - logged.share_within(each) for each in limits])


def test_the_stages_are_found_with_the_differences_that_the_town_has(model):
    handling, turnout, ratio = model.stages.quantiles.mean(axis=3)
    night, day = model.stages.band_of_hour[[3, 12]]
    assert model.level == "stations"
    assert (model.stages.band_of_hour == day).nonzero()[0].tolist() == list(range(8, 20))
    assert np.ptp(handling) == 0 and handling[0, 0] == pytest.approx(1.6, rel=0.04)
    assert turnout[:, day] == pytest.approx(1.2, rel=0.04)
    assert turnout[:, night] == pytest.approx(1.92, rel=0.04)
    assert ratio[1] / ratio[0] == pytest.approx(1.3, rel=0.05)
    assert model.job_per_travel == pytest.approx(2, abs=0.6)  # there, and as long again back


def test_no_difference_is_found_where_there_is_none(tmp_path):
    log, settings = read(
        Town(days=21).rows(), tmp_path, priority=[{"name": "a", "share": 0.3}, {"name": "b"}]
    )
    model = require_response(log, settings, "all")
    assert model.bands == 1 and not np.ptp(model.stages.quantiles, axis=1).any()
    assert (records_of(log, settings, "all").jobs["rank"] == 0).mean() == pytest.approx(
        0.3, abs=0.04
    )


def test_the_model_foresees_what_a_smaller_fleet_really_gives(town, rows, logged, model):
    smaller = replace(town, fleet=town.fleet[:5] + town.fleet[8:])  # and the same calls
    truth, chance = smaller.rows(), np.random.default_rng(0)
    jobs = logged_jobs(model, records_of(*logged, "all"), chance)
    fleet = spells_of(model, smaller.shifts(town.days + 1))
    rounds = [simulate(model, jobs, fleet, [0, 0], chance).minutes for _ in range(4)]
    minutes = pd.Series(np.concatenate(rounds)).dropna()
    assert true_share(truth, 9) < true_share(rows, 9) - 0.08
    for limit in (6, 9, 12):
        assert (minutes <= limit).mean() == pytest.approx(true_share(truth, limit), abs=0.03)


def test_stations_without_places_or_times_are_estimated_and_compared_fairly(rows, tmp_path):
    rows = rows.copy()
    hidden = [*TIMES[1:], "station latitude", "station longitude"]
    rows.loc[rows["station"].isin(["North", "East"]), hidden] = None
    log, settings = read(rows, tmp_path)
    model = require_response(log, settings, "all")
    found = {each.name: each for each in model.stations}
    centre, north = found["Centre"], found["North"]
    assert (centre.source, north.source, north.timed_share) == ("log", "calls", 0)
    assert np.hypot(north.x_km - centre.x_km, north.y_km - centre.y_km - 3) < 1
    assert np.abs(gaps(log, settings, model)).max() < 0.025
    assert any('"East", "North"' in text and "no on-scene" in text for text in told(model))


def test_the_square_root_law_is_found_though_traffic_hides_it(tmp_path):
    town = Town(roams=True, day_traffic=1.6)
    rows = town.rows().drop(columns="station")
    travel = (rows["on scene"] - rows["en route"]).dt.total_seconds()
    is_day = rows["received"].dt.hour.between(8, 19)
    assert travel[is_day].median() > travel[~is_day].median()  # although more are free by day
    model = require_response(*read(rows, tmp_path), "all")
    one, four = model.travel.by_free(np.array([1, 4]))
    assert model.level == "roaming" and one / four == pytest.approx(2, abs=0.25)


def test_a_station_column_that_only_names_the_calls_area_gives_no_stations(tmp_path):
    rows = Town(roams=True, days=14).rows()
    rows["station"] = np.where(rows["latitude"] > 50, "North", "South")
    assert require_response(*read(rows, tmp_path), "all").level == "roaming"


def test_a_log_of_alarms_and_arrivals_alone_gives_its_own_times_back(rows, tmp_path):
    bare = rows[["received", "on scene", "minutes"]]
    log, settings = read(bare, tmp_path, service={"minutes": 40})
    model = require_response(log, settings, "all")
    assert model.level == "roaming" and model.cells is None
    assert np.abs(gaps(log, settings, model)).max() < 0.03
    assert any("names no units" in text for text in told(model))
    with pytest.raises(InputError, match="have no dispatch times"):
        require_response(*read(bare, tmp_path, service={"clock": "dispatch"}), "all")


def test_times_in_whole_minutes_are_modelled_as_they_are_logged(rows, tmp_path):
    log, settings = read(rows.assign(**{c: rows[c].dt.floor("min") for c in TIMES}), tmp_path)
    model = require_response(log, settings, "all")
    assert model.whole_minutes and np.abs(gaps(log, settings, model)).max() < 0.02


def test_waits_in_a_busy_service_are_not_taken_for_call_handling(tmp_path):
    rows = Town(calls_an_hour=6.5, days=21).rows()
    assert (rows["dispatched"] - rows["received"]).dt.total_seconds().mean() > 3 * 60
    model = require_response(*read(rows, tmp_path), "all")
    assert model.stages.quantiles[0].mean() == pytest.approx(1.6, rel=0.15)


def test_a_calls_response_is_that_of_its_first_ambulance(rows, logged):
    calls = records_of(*logged, "all").calls
    firsts = rows.groupby("incident")["minutes"].min()
    assert len(calls) == len(firsts) < len(rows)
    assert np.sort(calls["response"]) == pytest.approx(np.sort(firsts), abs=0.02)


def test_without_scene_times_there_is_no_model_and_the_error_says_why(rows, tmp_path):
    log, settings = read(rows.drop(columns="on scene").head(300), tmp_path)
    assert fit_response(log, settings, "all") is None
    with pytest.raises(InputError, match=r"no calls have an on-scene time.*scene_time") as error:
        require_response(log, settings, "all")
    crossed = pickle.loads(pickle.dumps(error.value))
    assert type(crossed) is NoResponseModel and str(crossed) == str(error.value)
    assert crossed.reason == TooFewTimes("scene", 0, 30, "")


STORED = TypeAdapter(ResponseModel)
ODD_LOGS = {
    "one address": lambda rows: rows.assign(latitude=50.0, longitude=5.0),
    "one unit": lambda rows: rows.assign(unit="A1", station="Centre"),
    "a unit for each job": lambda rows: rows.assign(unit=[f"U{n}" for n in range(len(rows))]),
    "the same times": lambda rows: rows.assign(
        **{name: rows["received"] + pd.Timedelta(minutes=3 * n) for n, name in enumerate(TIMES)}
    ),
    "there at once": lambda rows: rows.assign(**dict.fromkeys(TIMES[2:4], rows["dispatched"])),
    "few places": lambda rows: rows.assign(latitude=rows["latitude"].where(rows.index < 7)),
    "few stations": lambda rows: rows.assign(station=rows["station"].where(rows.index < 9)),
    "few units": lambda rows: rows.assign(unit=rows["unit"].where(rows.index < 3)),
    "no clear times": lambda rows: rows.drop(columns="clear"),
    "no dispatch": lambda rows: rows.drop(columns="dispatched"),
    "barely enough": lambda rows: rows.head(34),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ODD_LOGS)
def test_an_odd_log_still_gives_a_sound_model(kind, rows, tmp_path):
    model = fit_response(*read(ODD_LOGS[kind](rows.head(150)), tmp_path), "all")
    late = [model.survival(0, 0, minutes, 5) for minutes in (2, 9, 1000)]
    assert (late[0] >= late[1]).all() and not late[2].any()
    assert np.isfinite(model.mean_minutes(0, 0, 5)).all()
    json.dumps(STORED.dump_python(model, mode="json"), allow_nan=False)


def test_the_stored_model_is_the_same_and_holds_no_lone_call(model, logged):
    stored = STORED.dump_json(model)
    for again in (STORED.validate_json(stored), pickle.loads(pickle.dumps(model))):
        assert STORED.dump_json(again) == stored
        assert (again.survival(1, 0, 9) == model.survival(1, 0, 9)).all()
    cells = model.cells
    assert len(cells) <= MOST_CELLS and cells.calls.min() >= FEWEST_IN_CELL
    assert cells.calls.sum() == logged[0].jobs["call"].nunique()
    assert cells.shares.sum(axis=1) == pytest.approx(1)
    eighths = 8 * cells.x_km / cells.side_km  # so a cell's place is one of 16 in its square
    assert eighths == pytest.approx(eighths.round())
    assert {each.name for each in model.stations} == set(STATIONS)


def test_the_method_tells_what_was_found(model):
    told = " ".join(all_worded(model.method))
    assert "station by station" in told and "typically takes 1.5 min, and turnout" in told
    assert (
        "by priority in travel, and by time of day (changing at 08:00, 20:00) in turnout." in told
    )


def test_an_earlier_releases_sentences_become_notices_and_none_is_told_twice(model):
    estimated = (replace(model.stations[0], source="calls"), *model.stations[1:])
    stored = STORED.dump_python(replace(model, stations=estimated), mode="json")
    derived = 'These stations are placed in the middle of their calls: "Centre".'
    del stored["log_notices"], stored["table_notices"]
    stored |= {
        "method": ["How."],
        "warnings": ["Of the log.", derived, "Of the table."],
        "doubts": ["Too fast.", "Too far."],
        "of_stations": [derived, "Of the table.", "Too far."],
    }
    old = STORED.validate_json(json.dumps(stored))
    assert all_worded(old.method) == ("How.",)
    assert all_worded(old.log_notices) == ("Too fast.", "Of the log.")
    assert all_worded(old.table_notices) == ("Too far.", "Of the table.")
    assert sum(text.startswith(derived) for text in told(old)) == 1
