"""Reads ``fleet.stations``: each station's name and place, and its least and most ambulances."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats
from planner.calls import Plane
from planner.calls.detect.vocabulary import EASTING, LATITUDE, LONGITUDE, NORTHING, words_of
from planner.domain.notice import Notice, caution
from planner.errors import InputError, suggestion
from planner.response.model import Station, station_key
from planner.tables import Table, read_table
from planner.tables.words import squashed
from planner.wording import listed, quoted, tidy

_COLUMNS = {
    "name": ["station", "station name", "base", "post", "site"],
    "latitude": ["lat"],
    "longitude": ["lon", "long", "lng"],
    "x": ["easting", "x coordinate", "east"],
    "y": ["northing", "y coordinate", "north"],
    "min": ["minimum", "least", "min ambulances", "min units"],
    "max": ["maximum", "most", "max ambulances", "max units", "capacity", "bays"],
}
_DEGREES, _PROJECTED = ("latitude", "longitude"), ("y", "x")
_COORDINATE_WORDS = {"latitude": LATITUDE, "longitude": LONGITUDE, "x": EASTING, "y": NORTHING}
_NUMERIC = re.compile(r"\W*[NSEW]?\W*\d")  # so that 51°42'N is refused, and not passed over
_LIST = re.compile(r"\d{1,4}(,\d{1,4})+")  # "11,12,13,14" is no place with decimal commas
MOST_STATIONS = 300  # each is a rank in every cell's order, and a set of shifts to choose from
_MOST_AMBULANCES = 1_000
FURTHEST_KM = 500  # from the nearest call: beyond any drive, so a sign or a column is wrong


@dataclass(frozen=True)
class StationTable:
    """The table's stations, with NaN for a place that it leaves to the log.

    ``wanted_headers`` are those that would give places. They are empty unless the table gives no
    place at all and has a column that was not understood.
    """

    path: Path
    stations: tuple[Station, ...]
    notices: tuple[Notice, ...] = ()
    wanted_headers: tuple[str, ...] = ()

    def lacks_place(self, name: str, logged: list[str]) -> InputError:
        """Return the error for a station without a place that is none of the ``logged`` ones."""
        message = (
            f'{self.path}: the station "{name}" has no place, and the log has no such station.'
            f"{suggestion(name, logged)} Give its coordinates, or spell it as the log does."
        )
        if self.wanted_headers:
            headers = " and ".join(map(quoted, self.wanted_headers))
            message += f" The table gives no coordinates. If it is meant to, head them {headers}."
        return InputError(message)


def read_stations(path: Path, plane: Plane, calls: Floats) -> StationTable:
    """Read the stations onto the log's plane, where ``calls`` has a row of x and y for each call.

    Raises
    ------
    InputError
        For a name that is blank or repeated, a place far from the calls, or limits that clash.
    """
    table = _read(path)
    if not 0 < len(table) <= MOST_STATIONS:
        raise InputError(
            f"{path} lists {len(table):,} stations. Give a row for each, and at most "
            f"{MOST_STATIONS}."
        )
    names, (x_km, y_km) = _names(table), _places(table, plane, KDTree(calls))
    least, most = _limits(table, "min", 0), _limits(table, "max", math.inf)
    for row in np.flatnonzero(least > most).tolist():
        raise table.error(row, "min", f"it is above the station's max of {most[row]:g}; lower it")
    if not most.any():
        raise table.error(0, "max", "every station has a max of 0; leave it blank for no limit")
    stations = tuple(
        Station(name, float(x), float(y), int(low), None if math.isinf(high) else int(high))
        for name, x, y, low, high in zip(names, x_km, y_km, least, most, strict=True)
    )
    notices = [*table.notices, *table.unused_columns()]
    headers: tuple[str, ...] = ()
    if table.unknown and np.isnan(x_km).all():
        headers = ("latitude", "longitude") if plane.in_degrees else ("x", "y")
        notices.append(caution("station_table_without_places", path=path, headers=headers))
    return StationTable(path, stations, tuple(notices), headers)


def _names(table: Table) -> list[str]:
    names, rows = [tidy(name) for name in table.text("name")], dict[str, int]()
    for row, name in enumerate(names):
        if not name:
            raise table.error(row, "name", "give the station a name")
        if (first := rows.setdefault(station_key(name), row)) != row:
            problem = f"line {table.lines[first]} has that station too; give each one row"
            raise table.error(row, "name", problem)
    return names


def _read(path: Path) -> Table:
    """Read the table, with the coordinates that it may have under headers of its own."""
    table = read_table(path, _COLUMNS, required=["name"])
    keys = {header: squashed(re.sub(r" \(\d+\)$", "", header)) for header in table.unknown}
    single = [header for header, key in keys.items() if [*keys.values()].count(key) == 1]
    if not single:
        return table
    others = read_table(path, _COLUMNS | {header: [] for header in single}, required=["name"])
    paired = [header for header in single if _holds_pairs(others, header)]
    found: dict[str, str] = {}  # the table's own header for each wanted column
    for column, keywords in _COORDINATE_WORDS.items():
        headers = [
            header
            for header in single
            if keywords.found_in(words_of(header))
            and any(_NUMERIC.match(text) for text in others.text(header))
            and header not in (*paired, *found.values())
        ]
        if column in table or not headers:
            continue
        if len(headers) > 1:
            raise InputError(
                f'{path}: {listed(headers)} could each be the {column}. Head one "{column}".'
            )
        found[column] = headers[0]
    paired = [header for header in single if keys[header] == "coordinates"] or paired
    if paired and not found and not any(column in table for column in _COORDINATE_WORDS):
        found["coordinates"] = paired[0]
    return replace(
        table,
        unknown=[header for header in table.unknown if header not in found.values()],
        headers=table.headers | found,
        cells=table.cells | {column: others.text(header) for column, header in found.items()},
    )


def _holds_pairs(table: Table, column: str) -> bool:
    cells = zip(table.text(column), table.places(column)[0], strict=True)
    return any(not math.isnan(north) and not _LIST.fullmatch(text) for text, north in cells)


def _places(table: Table, plane: Plane, calls: KDTree) -> tuple[Floats, Floats]:
    """Return each station's ``x_km`` and ``y_km``, which are NaN where the table is blank."""

    def away(north: Floats, east: Floats) -> Floats:
        is_given = ~np.isnan(north)
        places = np.column_stack(plane.to_km(north, east))
        return np.where(is_given, calls.query(np.nan_to_num(places))[0], 0)

    if "coordinates" in table:
        column, pairs = "coordinates", table.places("coordinates")
        for row, text in enumerate(table.text(column)):
            if text and np.isnan(pairs[:, row]).any():
                raise table.error(row, column, 'write two coordinates, such as "51.70, 2.60"')
        north, east = min(pairs, pairs[::-1], key=lambda order: float(away(*order).sum()))
    else:
        column, north, east = _coordinates(table, plane)
    km = away(north, east)
    for row in np.flatnonzero(km > FURTHEST_KM).tolist():
        raise table.error(
            row,
            column,
            f'that puts the station "{table.text("name")[row]}" {km[row]:,.0f} km from the calls; '
            "check the signs and decimal marks, that its two coordinates are not swapped, and that "
            "they are in the same system as the log's",
        )
    return plane.to_km(north, east)


def _coordinates(table: Table, plane: Plane) -> tuple[str, Floats, Floats]:
    """Return the northward column's name, and the values of both, preferring the log's system."""
    systems = [_DEGREES, _PROJECTED] if plane.in_degrees else [_PROJECTED, _DEGREES]
    filled = [pair for pair in systems if any(text for name in pair for text in table.text(name))]
    given = filled[0] if filled else systems[0]
    north, east = (table.numbers(column, blank=math.nan) for column in given)
    for row in np.flatnonzero(np.isnan(east) != np.isnan(north)).tolist():
        blank = given[1] if np.isnan(east[row]) else given[0]
        raise table.error(row, blank, "give both coordinates, or neither to use the log's place")
    for row in np.flatnonzero(np.isnan(north)).tolist():
        if any(table.text(name)[row] for name in systems[1]):
            raise table.error(row, given[0], "give every station's place in the same two columns")
    # Mapping programs head degrees X and Y too.
    are_degrees = plane.in_degrees and not (np.abs([north, east]) > 180).any()
    if given != systems[0] and not are_degrees:
        raise InputError(
            f"{table.path} gives places as {given[0]} and {given[1]}, but the log does not. Give "
            f'the columns "{systems[0][0]}" and "{systems[0][1]}", in the same system as the log.'
        )
    return given[0], north, east


def _limits(table: Table, column: str, blank: float) -> Floats:
    values = table.numbers(column, blank=math.nan)
    for row, value in enumerate(values):
        if not math.isnan(value) and (value % 1 or not 0 <= value <= _MOST_AMBULANCES):
            raise table.error(row, column, f"write a whole number from 0 to {_MOST_AMBULANCES:,}")
    return np.where(np.isnan(values), blank, values)
