"""Turns a whole log's coordinates into kilometres, leaving out those that cannot be right.

Which number is the latitude, and whether a grid is in feet, is judged by the time zone's country
and main city, which the tz database lists.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calls.plane import KM_PER_UNIT, Plane
from planner.calls.rows import Rows
from planner.domain.notice import Notice, caution, note

_HIGHEST_LATITUDE = 72  # no town with an ambulance service lies nearer a pole, but on Svalbard
_FAR_FROM_CITY_KM = 1500  # few places are further from their time zone's city
# A place is an error beyond both of these: kilometres from the middle, and times the distance
# that holds nine calls in ten. Long transfers stay, and a geocoder's other continent goes.
_FAR_KM, _FAR_TIMES = 100, 6
_LARGEST_EASTING_METRES = 900_000  # UTM and most national grids stay below it
_USUAL_SPEEDS = (10, 60)  # km/h in a straight line, from a jammed city to open country
_FEWEST_DRIVES = 50  # for a typical speed
_ORIGIN_KM = 10  # the origin is rounded to about this
_MANY_FAR_AWAY = 0.02  # share of the places given, above which it is worth a notice
_TOO_MANY_UNPLACED = 0.15  # share of the jobs; one hospital or care home can have a tenth
_MANY_PLACES, _SAMPLE = 100, 50_000  # with fewer places, they are the middles of districts

_CITY_ROW = re.compile(r"^(\w\w)\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t(\S+)", re.MULTILINE)


@dataclass(frozen=True)
class Ground:
    """The plane of a log, how far from its origin a place can be, and what had to be assumed."""

    plane: Plane
    radius_km: float
    notices: tuple[Notice, ...]

    def to_km(self, north: Floats, east: Floats) -> tuple[Floats, Floats]:
        """Place each row. One that is far away is tried with its two numbers swapped, else NaN."""
        x_km, y_km = self.plane.to_km(north, east)
        far = np.flatnonzero(np.hypot(x_km, y_km) > self.radius_km)
        swapped = np.array(self.plane.to_km(east[far], north[far]))
        x_km[far], y_km[far] = np.where(np.hypot(*swapped) <= self.radius_km, swapped, np.nan)
        return x_km, y_km


def ground_of(
    north: Floats,
    east: Floats,
    unit: str | None,
    zone: str | None,
    day_first: bool | None,
    speed: float,
) -> Ground | None:
    """Lay a plane under some places, or return None if none is known.

    Parameters
    ----------
    unit
        That of projected coordinates, if the settings or the columns' names give it.
    zone, day_first
        The time zone and the order of the dates, which hint at where in the world this is.
    speed
        The drives' typical km/h in a straight line if x and y are metres, or NaN.
    """
    known = ~np.isnan(north + east)
    if not known.any():
        return None
    north, east, notices = north[known], east[known], []
    middle = float(np.median(north)), float(np.median(east))
    if max(map(abs, middle)) <= 180 and unit != "kilometres":
        if _is_swapped(*middle, zone):
            north, east, middle = east, north, (middle[1], middle[0])
            notices.append(note("log_coordinates_swapped"))
        plane = Plane(round(middle[0], 1), round(middle[1], 1))
    else:
        if unit is None:
            unit, other_kmh = _grid_unit(middle, zone, day_first, speed)
            notices.append(caution("log_coordinate_unit_guessed", unit=unit, other_kmh=other_kmh))
        step = _ORIGIN_KM / KM_PER_UNIT[unit]
        plane = Plane(round(middle[0] / step) * step, round(middle[1] / step) * step, unit)
    as_given, swapped = np.hypot(*plane.to_km(north, east)), np.hypot(*plane.to_km(east, north))
    distances = np.minimum(as_given, swapped)
    # The median bounds the usual distance, in case over a tenth of the places are wrong.
    usual = min(np.quantile(distances, 0.9), _FAR_TIMES * np.median(distances))
    return Ground(plane, max(_FAR_KM, _FAR_TIMES * float(usual)), tuple(notices))


def place_columns(rows: Rows, ground: Ground) -> tuple[dict[str, np.ndarray], list[Notice]]:
    """Return where the scenes and the stations are on the plane, and notices."""
    columns: dict[str, np.ndarray] = {}
    notices = list(ground.notices)
    for prefix in ("", "station_"):
        if f"{prefix}north" not in rows:
            continue
        north, east = rows.pop(f"{prefix}north"), rows.pop(f"{prefix}east")
        x_km, y_km = ground.to_km(north, east)
        given, placed = (np.count_nonzero(~np.isnan(values)) for values in (north, x_km))
        if given - placed > _MANY_FAR_AWAY * given:
            notices.append(
                caution("log_places_far_away", share=1 - placed / given, of_stations=bool(prefix))
            )
        if not prefix:
            notices += _unplaced(len(rows), int(given), x_km + 1j * y_km)
        if prefix and placed < given:  # kept apart, so that the station can be named
            strays = np.where(np.isnan(x_km), ground.plane.to_km(north, east), np.nan)
            columns |= {"stray_station_x_km": strays[0], "stray_station_y_km": strays[1]}
        if placed:
            columns |= {f"{prefix}x_km": x_km, f"{prefix}y_km": y_km}
    return columns, notices


def speed_in_metres(jobs: Mapping[str, Any], north: Floats, east: Floats) -> float:
    """Return the drives' typical straight-line km/h if x and y are metres, or NaN if unknown.

    A drive is taken to start in the middle of the calls of its station, or else of its vehicle.
    """
    start = jobs.get("en_route_minutes", jobs.get("dispatch_minutes"))
    owner = jobs.get("station", jobs.get("unit"))
    if start is None or owner is None or "scene_minutes" not in jobs:
        return np.nan
    scenes = pd.DataFrame({"east": east, "north": north}) * KM_PER_UNIT["metres"]
    away = scenes - scenes.groupby(owner, observed=True).transform("median")
    hours = pd.Series(jobs["scene_minutes"] - start) / 60
    speeds = (np.hypot(away["east"], away["north"]) / hours[hours > 0]).dropna()
    return float(speeds.median()) if len(speeds) >= _FEWEST_DRIVES else np.nan


def _unplaced(jobs: int, given: int, places: np.ndarray) -> list[Notice]:
    """Warn if many jobs have no place of their own, as the others then stand for them."""
    notices = []
    if (share := 1 - given / jobs) > _TOO_MANY_UNPLACED:
        notices.append(caution("log_jobs_unplaced", share=share, are_blank=True))
    # A geocoder puts the addresses that it cannot find at one point.
    same = pd.Series(places[-_SAMPLE:]).value_counts(normalize=True)
    if len(same) > _MANY_PLACES and same.iloc[0] > _TOO_MANY_UNPLACED:
        notices.append(caution("log_jobs_unplaced", share=same.iloc[0], are_blank=False))
    return notices


def _grid_unit(
    middle: tuple[float, float], zone: str | None, day_first: bool | None, speed: float
) -> tuple[str, float | None]:
    """Return feet or metres, and the drives' km/h in the other unit if that rules it out.

    Only US grids are in feet.
    """
    is_american = (
        _country_of(zone) == "US" if zone else None if day_first is None else not day_first
    )
    in_feet = speed * KM_PER_UNIT["feet"] / KM_PER_UNIT["metres"]
    if is_american is not False and speed > _USUAL_SPEEDS[1]:
        return "feet", speed
    if in_feet < _USUAL_SPEEDS[0]:
        return "metres", in_feet
    return "feet" if is_american and not _is_like_utm(*middle) else "metres", None


def _is_swapped(latitude: float, longitude: float, zone: str | None) -> bool:
    if abs(longitude) > 90:
        return False
    if zone and not np.isnan(as_given := _km_from_city(zone, latitude, longitude)):
        return as_given > max(_FAR_FROM_CITY_KM, 2 * _km_from_city(zone, longitude, latitude))
    return abs(latitude) > _HIGHEST_LATITUDE


def _is_like_utm(north: float, east: float) -> bool:
    """Whether an American place is in metres. State plane coordinates are mostly in feet."""
    return east < 0 or (east < _LARGEST_EASTING_METRES and 2_700_000 < north < 5_500_000)


@cache
def _cities() -> dict[str, tuple[str, float, float]]:
    """Return each zone's country, latitude and longitude."""

    def degrees(whole: str, minutes: str) -> float:
        return float(whole) + float(whole[0] + minutes) / 60

    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    return {
        zone: (country, degrees(*place[:2]), degrees(*place[2:]))
        for country, *place, zone in _CITY_ROW.findall(table)
    }


def _country_of(zone: str) -> str | None:
    """Return the two letters of a zone's country, if it has one."""
    return _cities()[zone][0] if zone in _cities() else zone[:2] if zone[:3] == "US/" else None


def _km_from_city(zone: str, latitude: float, longitude: float) -> float:
    """Return roughly how far a place is from a zone's city, or NaN for a zone such as UTC."""
    if zone not in _cities():
        return np.nan
    return float(np.hypot(*Plane(*_cities()[zone][1:]).to_km(latitude, longitude)))
