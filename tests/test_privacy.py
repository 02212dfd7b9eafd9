"""No file that a plan or a review writes gives away where one patient was.

Lone calls are planted far to the south-west of a town. Their kilometres on the plane are then
large and negative, so that they cannot be taken for minutes, shares or costs.
"""

import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

import planner
from planner.assess import simulated
from planner.fitting.fit import require_response
from planner.response import areas
from planner.response.model import ResponseModel
from tests.town import STATIONS, Town, latitude, longitude, read

FEWEST_IN_CELL, FEWEST_IN_AREA = 5, 20  # as the manual states
LONE = np.array([(-13.37, -17.71), (-19.83, -11.29), (-23.59, -21.13)])
# All that a quiet post ever answered: five farms along one road. Nothing says where the post is.
FARMS = np.array([(-9.1, -33.2), (-9.9, -33.9), (-10.7, -34.6), (-14.3, -36.9), (-15.2, -39.4)])
CLOSE_KM = 0.1  # in the countryside, that is one house
SHIFTS = [{"hours": 12, "starts": ["08:00", "20:00"]}]


@pytest.fixture(scope="module")
def planted():
    rows = Town(days=14, calls_an_hour=2.5).rows()
    lone, farms = np.split(np.arange(1, 9) * 20, [len(LONE)])
    rows.loc[farms, ["unit", "station"]] = "Moor 1", "Moor"
    for at, (x_km, y_km) in ((lone, LONE.T), (farms, FARMS.T)):
        rows.loc[at, "latitude"], rows.loc[at, "longitude"] = latitude(y_km), longitude(x_km)
    return rows


@pytest.fixture(scope="module")
def read_in(tmp_path_factory):
    folder = tmp_path_factory.mktemp("log")
    (table := folder / "stations.csv").write_text("\n".join(["name", *STATIONS, "Moor"]))
    service = {"target": 0.6, "promise": "week"}
    return lambda rows: read(
        rows, folder, service=service, shift=SHIFTS, fleet={"stations": str(table)}
    )


@pytest.fixture(scope="module")
def log_and_settings(planted, read_in):
    log, settings = read_in(planted)
    assert log.jobs["x_km"].notna().all()  # the cleaning took none of them for a mistake
    assert (log.plane.north, log.plane.east) == (50, 5)  # so the town's kilometres are the plane's
    return log, settings


@pytest.fixture(scope="module")
def written(log_and_settings, tmp_path_factory):
    (log, settings), folder = log_and_settings, tmp_path_factory.mktemp("written")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulated, "SAMPLED_CALLS", 8_000)
        planner.plan_week(planner.forecast_week(log, settings), settings).write(folder / "plan")
        planner.review_service(log, settings).write(folder / "review")
    return folder


def text_of(path):
    if not zipfile.is_zipfile(path):
        return path.read_text(encoding="utf-8")
    with zipfile.ZipFile(path) as workbook:
        return " ".join(workbook.read(name).decode() for name in workbook.namelist())


def given_away(text):
    """Return the planted places whose two coordinates are both among a text's numbers."""
    numbers = np.array(re.findall(r"-?\d+(?:\.\d+)?", text), float)

    def holds(value, tolerance):
        return (np.abs(numbers - value) <= tolerance).any()

    return [
        (x_km, y_km)
        for x_km, y_km in [*LONE.tolist(), *FARMS.tolist()]
        if (holds(x_km, CLOSE_KM) and holds(y_km, CLOSE_KM))
        or (holds(latitude(y_km), CLOSE_KM / 111) and holds(longitude(x_km), CLOSE_KM / 71))
    ]


def in_square(log, x_km, y_km, side_km):
    """Say which calls lie in the square with this south-west corner."""
    east, north = log.jobs["x_km"] - x_km, log.jobs["y_km"] - y_km
    return east.between(0, side_km, "left") & north.between(0, side_km, "left")


def test_no_file_holds_a_lone_calls_place_in_kilometres_or_degrees(written):
    files = {path.name: text_of(path) for path in written.rglob("*") if path.is_file()}
    assert {"response.json", "summary.json", "report.html", "review.html"} <= set(files)
    assert {name: found for name, text in files.items() if (found := given_away(text))} == {}


def test_the_search_finds_every_place_in_the_log_and_in_unprotected_cells(
    planted, log_and_settings, monkeypatch
):
    assert len(given_away(planted.to_csv())) == len(LONE) + len(FARMS)
    monkeypatch.setattr(areas, "FEWEST_IN_CELL", 1)
    monkeypatch.setattr(areas, "MOST_CELLS", 10_000)
    cells = require_response(*log_and_settings, "all").cells
    assert len(given_away(f"{cells.x_km.tolist()} {cells.y_km.tolist()}")) == len(LONE) + len(FARMS)


def test_the_model_is_the_same_wherever_nearby_a_lone_call_was(planted, read_in, log_and_settings):
    """A page draws its map from the model, so this holds for pixels as for any other encoding."""
    moved = planted.copy()
    moved.loc[[20, 40, 60], "latitude"] += np.array([0.4, -0.4, 0.4]) / 111
    stored = TypeAdapter(ResponseModel).dump_json
    here, there = (require_response(*each, "all") for each in (log_and_settings, read_in(moved)))
    assert stored(here) == stored(there)


def test_every_stored_cell_holds_enough_calls_of_its_own(written, log_and_settings):
    log = log_and_settings[0]
    cells = json.loads((written / "plan" / "response.json").read_text())["all"]["fitted"]["cells"]
    squares = pd.DataFrame({key: cells[key] for key in ("x_km", "y_km", "side_km")})
    assert len(squares) > 20
    is_left = pd.Series(True, log.jobs.index)
    for x_km, y_km, side in squares.sort_values("side_km").itertuples(index=False):
        is_own = is_left & in_square(log, x_km // side * side, y_km // side * side, side)
        assert is_own.sum() >= FEWEST_IN_CELL
        is_left &= ~is_own


def test_every_area_of_the_map_holds_enough_calls(written, log_and_settings):
    summary = json.loads((written / "plan" / "summary.json").read_text())
    drawn = summary["pools"]["all"]["response"]["areas"]
    assert (written / "plan" / "report.html").read_text("utf-8").count('class="area') == len(drawn)
    assert len(drawn) > 10
    for area in drawn:
        is_inside = in_square(log_and_settings[0], area["x_km"], area["y_km"], area["side_km"])
        assert is_inside.sum() >= FEWEST_IN_AREA
