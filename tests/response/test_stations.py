import numpy as np
import pytest

from planner import InputError
from planner.response.fit import require_response
from planner.response.observed import observe
from planner.response.rosters import stations_of
from planner.response.station_table import station_key
from planner.response.stations import with_changed_stations
from tests.response.town import STATIONS, Town, latitude, longitude, read

HEADER = "name,latitude,longitude,min,max\n"


def line(name, x_km, y_km, limits=","):
    return f"{name},{latitude(y_km):.5f},{longitude(x_km):.5f},{limits}\n"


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
    told = " ".join(model.warnings)
    assert 'new to the log: "Süd"' in told and 'as if closed: "East", "West"' in told


def test_units_are_tied_to_the_tables_stations_when_the_log_names_none(town, rows, tmp_path):
    table = HEADER + "".join(line(name, *place) for name, place in STATIONS.items())
    bare = rows.head(1500).drop(columns=["station", "station latitude", "station longitude"])
    log, settings, model = fitted(bare, tmp_path, table)
    hours = observe(log, settings, "all", model).hours_by_station
    assert hours == pytest.approx({"Centre": 420, "East": 252, "North": 252, "West": 252}, rel=0.07)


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
def test_a_faulty_table_is_refused_in_plain_words(lines, message, rows, tmp_path):
    with pytest.raises(InputError, match=message):
        fitted(rows.head(120), tmp_path, HEADER + lines)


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
