import re

import numpy as np
import pandas as pd
import pytest

from planner import InputError, review_service
from planner.calls import Plane
from planner.domain.notice import Severity, of_severity
from planner.fitting.fit import require_response
from planner.fitting.fitted import FittedModel, reuse_model
from planner.fitting.observed import observe
from planner.fitting.station_table import read_stations
from planner.fitting.stations import with_changed_stations, with_stations_to_plan
from planner.response.model import station_key
from planner.simulation.deployment import stations_of
from planner.wording.notices import all_worded, worded
from tests.town import STATIONS, Town, latitude, longitude, read

pytestmark = pytest.mark.usefixtures("short_replays")

HEADER = "name,latitude,longitude,min,max\n"


def line(name, x_km, y_km, limits=","):
    return f"{name},{latitude(y_km):.5f},{longitude(x_km):.5f},{limits}\n"


def doubts_of(model):
    return all_worded(of_severity(model.notices, Severity.DOUBT))


def fitted(rows, folder, table):
    (folder / "stations.csv").write_text(table, encoding="utf-8")
    log, settings = read(rows, folder, fleet={"stations": str(folder / "stations.csv")})
    return log, settings, require_response(log, settings, "all")


def test_a_table_opens_moves_and_closes_stations_without_rewriting_the_past(rows, tmp_path):
    table = HEADER + "centre,,,1,3\n" + line("North", 0, 6) + line("Süd", 0, -3, ",2")
    log, settings, model = fitted(rows.head(1500), tmp_path, table)
    centre, north, south = model.stations
    assert (centre.source, centre.least, centre.most, south.most) == ("log", 1, 3, 2)
    assert north.y_km - centre.y_km == pytest.approx(6, abs=0.05)
    assert centre.appeal and not north.appeal and not south.appeal
    past = {each.name: each for each in model.logged_stations}
    assert len(past) == 4 and past["North"].y_km - centre.y_km == pytest.approx(3, abs=0.05)
    assert len(observe(log, settings, "all", model).hours_by_station) == 4
    told = " ".join(all_worded(model.notices))
    assert 'new to the log: "Süd"' in told and 'as if closed: "East", "West"' in told


def test_units_are_tied_to_the_tables_stations_when_the_log_names_none(town, rows, tmp_path):
    table = HEADER + "".join(line(name, *place) for name, place in STATIONS.items())
    bare = rows.head(1500).drop(columns=["station", "station latitude", "station longitude"])
    log, settings, model = fitted(bare, tmp_path, table)
    hours = observe(log, settings, "all", model).hours_by_station
    assert hours == pytest.approx({"Centre": 420, "East": 252, "North": 252, "West": 252}, rel=0.07)


@pytest.fixture(scope="module")
def short_log(rows, tmp_path_factory):
    """A log of a day or two, and settings that name a table for each test to write."""
    folder = tmp_path_factory.mktemp("short")
    return read(rows.head(120), folder, fleet={"stations": str(folder / "stations.csv")})


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("", "lists 0 stations"),
        (",50,5,,\n", "line 2.*give the station a name"),
        ("A,50,5,,\na,50,5,,\n", "line 3.*line 2 has that station too"),
        ("A,5,50,,\n", "km from the calls.*swapped"),
        ("A,50,,,\n", '"longitude" is blank: give both'),
        ("A,50,5,3,2\n", "above the station's max of 2"),
        ("A,50,5,1.5,\n", "whole number"),
        ("A,50,5,,0\n", "every station has a max of 0"),
        ("Nort,,,,\n", 'has no place.*Did you mean "North"'),
    ],
)
def test_a_faulty_table_is_refused_in_plain_words(lines, message, short_log):
    log, settings = short_log
    settings.fleet.stations.write_text(HEADER + lines)
    with pytest.raises(InputError, match=message):
        require_response(log, settings, "all")


def test_the_error_for_a_station_without_a_place_points_to_unread_coordinates(model, tmp_path):
    table = table_in("name,phi,lambda\nMoor,50.1,5.1", model.plane, tmp_path)
    with pytest.raises(InputError, match=r'has no place.*head them "latitude" and "longitude"'):
        with_stations_to_plan(model, table)


def test_a_table_is_refused_where_the_log_cannot_use_it(rows, tmp_path):
    table = HEADER + "".join(line(name, *place) for name, place in STATIONS.items())
    with pytest.raises(InputError, match="does not say where its calls were"):
        fitted(rows.head(120).drop(columns=["latitude", "longitude"]), tmp_path, table)
    with pytest.raises(InputError, match="does not tie its ambulances to stations"):
        fitted(Town(roams=True, days=5).rows().drop(columns="station"), tmp_path, table)


def test_a_what_if_changes_only_the_stations_to_plan(model):
    changed = with_changed_stations(model, ["west"], [("South", latitude(-3), longitude(0))])
    assert [each.name for each in changed.stations] == ["Centre", "East", "North", "South"]
    assert changed.logged_stations == model.logged_stations
    southmost = model.cells.y_km.argmin()
    assert changed.survival(0, 0, 9)[southmost].min() < model.survival(0, 0, 9)[southmost].min()
    with pytest.raises(InputError, match='Did you mean "West"'):
        with_changed_stations(model, ["Wset"])
    with pytest.raises(InputError, match="closes every station"):
        with_changed_stations(model, list(STATIONS))


def test_shifts_without_a_station_are_dealt_by_the_stations_calls(model):
    shifts = Town(fleet=(("", 0, 24),) * 40).shifts(1)
    calls = np.bincount(model.distances.argmin(axis=1), model.cells.calls)
    assert np.bincount(stations_of(model, shifts)) == pytest.approx(40 * calls / calls.sum(), abs=1)
    with pytest.raises(InputError, match='shifts at "Moon"'):
        stations_of(model, Town(fleet=(("Moon", 0, 24),)).shifts(1))


def test_names_match_as_a_spreadsheet_saves_them():
    assert station_key("St-Michel (Méd.)") == station_key("ST MICHEL MED")
    assert station_key("07") == station_key("7")
    assert station_key("Post 1-2") != station_key("Post 12")


def table_with(**places):
    return HEADER + "".join(line(name, *place) for name, place in (STATIONS | places).items())


def place_of(model, name):
    """Return a station's km east and north of Centre."""
    stations = {each.name: each for each in model.stations}
    return tuple(
        getattr(stations[name], a) - getattr(stations["Centre"], a) for a in ("x_km", "y_km")
    )


@pytest.fixture(scope="module")
def unplaced(rows):
    return rows.head(900).drop(columns=["station latitude", "station longitude"])


def test_a_mistyped_station_is_named_with_its_distance_and_kept_at_its_calls(unplaced, tmp_path):
    log, settings, model = fitted(unplaced, tmp_path, table_with(North=(0, 114), Moor=(0, -60)))
    mistyped, new = doubts_of(model)
    assert re.search('"North" 11[12] km from its calls', mistyped)
    assert re.search(r'"Moor" 5\d km from the nearest calls', new)
    assert place_of(model, "North") == pytest.approx((0, 3), abs=1)
    assert review_service(log, settings).facts["fits"] is not True
    (tmp_path / "stations.csv").write_text(table_with(East=(9.5, -1)))
    mended = reuse_model(FittedModel(model), settings).response
    assert not doubts_of(mended) and "Moor" not in " ".join(all_worded(mended.notices))
    assert '"East" by 6.0 km' in worded(mended.notices[-1])


@pytest.mark.parametrize("km", [40, 222])
def test_a_station_that_the_log_misplaces_is_named_too(km, rows, tmp_path):
    rows = rows.head(900).copy()
    rows.loc[rows["station"] == "North", "station latitude"] = latitude(3 + km)
    model = require_response(*read(rows, tmp_path), "all")
    (misplaced,) = doubts_of(model)
    assert re.match(f'The log puts the station "North" ({km}|{km + 1}) km', misplaced)
    assert place_of(model, "North") == pytest.approx((0, 3), abs=1)
    assert not doubts_of(with_changed_stations(model, ["North"]))


def test_a_remote_station_whose_drives_are_that_long_is_left_where_it_is(unplaced, tmp_path):
    rows = unplaced.copy()
    for stage in ("on scene", "clear"):
        rows.loc[rows["station"] == "North", stage] += pd.Timedelta(minutes=30)
    model = fitted(rows.drop(columns="unit"), tmp_path, table_with(North=(0, 38)))[2]
    assert not doubts_of(model) and place_of(model, "North") == pytest.approx((0, 38), abs=0.1)


def test_a_what_if_names_a_new_station_far_from_all_calls(model):
    assert not doubts_of(with_changed_stations(model, [], [("Near", latitude(-9), longitude(0))]))
    far = with_changed_stations(model, [], [("Far", latitude(-111), longitude(0))])
    assert re.search(r'"Far" 10\d km from the nearest calls', doubts_of(far)[0])


def test_a_closed_station_is_not_asked_for_its_place(unplaced, tmp_path):
    model = fitted(unplaced, tmp_path, HEADER + "North,,,,\n" + line("Center", 0, 0))[2]
    estimated, changed = map(worded, model.notices[-2:])
    assert 'in the middle of their calls: "North". Give' in estimated
    assert 'new to the log: "Center"' in changed and 'closed: "Centre", "East", "West"' in changed


DEGREES, METRES = Plane(50, 5), Plane(345_000, 400_000, "metres")


def table_in(text, plane, folder):
    (folder / "stations.csv").write_text(text, encoding="utf-8")
    return read_stations(folder / "stations.csv", plane, np.zeros((1, 2)))


@pytest.mark.parametrize(
    ("plane", "headers", "cells"),
    [
        (METRES, "STATION_EASTING,STATION_NORTHING", "401000,347000"),
        (METRES, "POINT_Y,POINT_X,Lat,Long", "347000,401000,53.01,-1.98"),
        (METRES, "XCoord,YCoord,Notes,Notes", "401000,347000,a,b"),
        (METRES, "Grid", "401000 347000"),
        (DEGREES, "StationLatitude,Lon (WGS84),Long name", "50.018,5.014,Station 1"),
        (DEGREES, "X,Y", "5.014,50.018"),
        (DEGREES, "Location", '"(50.018, 5.014)"'),
        (DEGREES, "Units,Place", '"11,12,13,14","50,018;5,014"'),
        (DEGREES, "WKT", "POINT (5.014 50.018)"),
    ],
)
def test_coordinates_are_read_under_their_usual_headers(plane, headers, cells, tmp_path):
    (station,) = table_in(f"STATION_NAME,{headers}\nMill,{cells}\n", plane, tmp_path).stations
    assert (station.x_km, station.y_km) == pytest.approx((1, 2), abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name,old lat,new lat,lon\nA,50,50.1,5",
            '"old lat", "new lat" could each be the latitude',
        ),
        ("name,coordinates\nA,by the mill", "write two coordinates"),
        ("name,GPS lat,GPS lon\nA,50°01'N,5°01'E", "write a number"),
        ("name,Site easting,Site northing\nA,401000,347000", "but the log does not"),
        ("name,lat,lon,x,y\nA,50,5,,\nB,,,401000,347000", "line 3.*in the same two columns"),
    ],
)
def test_coordinates_that_cannot_be_used_are_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        table_in(text, DEGREES, tmp_path)


def test_a_table_whose_coordinates_go_unrecognized_says_so(tmp_path):
    notes = list(map(worded, table_in("name,phi,lambda\nA,50.1,5.1", DEGREES, tmp_path).notices))
    assert '"phi" was not used' in notes[0] and "gives no coordinates" in notes[-1]
