"""Reads ``fleet.stations``: each station's name and place, and its least and most ambulances."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from planner.arrays import Floats
from planner.calls import Plane, label_key
from planner.errors import InputError
from planner.response.model import Station
from planner.tables import Table, read_table
from planner.tables.words import tidy

_COLUMNS = {
    "name": ["station", "station name", "base", "post", "site"],
    "latitude": ["lat"],
    "longitude": ["lon", "long", "lng"],
    "x": ["easting", "x coordinate"],
    "y": ["northing", "y coordinate"],
    "min": ["minimum", "least", "min ambulances", "min units"],
    "max": ["maximum", "most", "max ambulances", "max units", "capacity", "bays"],
}
MOST_STATIONS = 300  # each is a rank in every cell's order, and a set of shifts to choose from
_MOST_AMBULANCES = 1_000
FURTHEST_KM = 500  # from the calls: beyond any drive, so a sign or a column is wrong


@dataclass(frozen=True)
class StationTable:
    """The table's stations, with NaN for a place that it leaves to the log, and notes on it."""

    path: Path
    stations: tuple[Station, ...]
    notes: tuple[str, ...] = ()


def read_stations(path: Path, plane: Plane, middle: tuple[float, float]) -> StationTable:
    """Read the stations onto the log's plane, whose calls lie around ``middle``.

    Raises
    ------
    InputError
        For a name that is blank or repeated, a place far from the calls, or limits that clash.
    """
    table = read_table(path, _COLUMNS, required=["name"])
    if not 0 < len(table) <= MOST_STATIONS:
        raise InputError(
            f"{path} lists {len(table):,} stations. Give a row for each, and at most "
            f"{MOST_STATIONS}."
        )
    names, (x_km, y_km) = _names(table), _places(table, plane, middle)
    least, most = _limits(table, "min", 0), _limits(table, "max", math.inf)
    for row in np.flatnonzero(least > most).tolist():
        raise table.error(row, "min", f"it is above the station's max of {most[row]:g}; lower it")
    if not most.any():
        raise table.error(0, "max", "every station has a max of 0; leave it blank for no limit")
    stations = tuple(
        Station(name, float(x), float(y), int(low), None if math.isinf(high) else int(high))
        for name, x, y, low, high in zip(names, x_km, y_km, least, most, strict=True)
    )
    unused = [f'{path}: the column "{name}" was not used.' for name in table.unknown]
    return StationTable(path, stations, (*table.notes, *unused))


def station_key(name: str) -> str:
    """Return what is compared of a station's name: not its case, accents or punctuation.

    As in the log, ``01`` is ``1``. A mark between digits stays, so that ``1-2`` is not ``12``.
    """
    return re.sub(r"(?<!\d)\W|\W(?!\d)", "", label_key(name)) or name


def _names(table: Table) -> list[str]:
    names, rows = [tidy(name) for name in table.text("name")], dict[str, int]()
    for row, name in enumerate(names):
        if not name:
            raise table.error(row, "name", "give the station a name")
        if (first := rows.setdefault(station_key(name), row)) != row:
            problem = f"line {table.lines[first]} has that station too; give each one row"
            raise table.error(row, "name", problem)
    return names


def _places(table: Table, plane: Plane, middle: tuple[float, float]) -> tuple[Floats, Floats]:
    wanted, other = ("x", "y"), ("longitude", "latitude")
    if plane.in_degrees:
        wanted, other = other, wanted
    if not any(column in table for column in wanted) and any(column in table for column in other):
        raise InputError(
            f"{table.path} gives places as {other[1]} and {other[0]}, but the log does not. Give "
            f'the columns "{wanted[1]}" and "{wanted[0]}", in the same system as the log.'
        )
    east, north = (table.numbers(column, blank=math.nan) for column in wanted)
    for row in np.flatnonzero(np.isnan(east) != np.isnan(north)).tolist():
        blank = wanted[0] if np.isnan(east[row]) else wanted[1]
        raise table.error(row, blank, "give both coordinates, or neither to use the log's place")
    x_km, y_km = plane.to_km(north, east)
    away = np.hypot(x_km - middle[0], y_km - middle[1])
    for row in np.flatnonzero(away > FURTHEST_KM).tolist():
        raise table.error(
            row,
            wanted[1],
            f"that puts the station {away[row]:,.0f} km from the calls; check the signs and "
            f"decimal marks, and that {wanted[1]} and {wanted[0]} are not swapped",
        )
    return x_km, y_km


def _limits(table: Table, column: str, blank: float) -> Floats:
    values = table.numbers(column, blank=math.nan)
    for row, value in enumerate(values):
        if not math.isnan(value) and (value % 1 or not 0 <= value <= _MOST_AMBULANCES):
            raise table.error(row, column, f"write a whole number from 0 to {_MOST_AMBULANCES:,}")
    return np.where(np.isnan(values), blank, values)
