"""Where each time zone's main city lies, from the tz database's own table."""

import re
from functools import cache
from importlib.resources import files

import numpy as np

from planner.calls.plane import Plane

_ROW = re.compile(r"^(\w\w)\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t(\S+)", re.MULTILINE)


@cache
def _cities() -> dict[str, tuple[str, float, float]]:
    """Return each zone's country, latitude and longitude."""

    def degrees(whole: str, minutes: str) -> float:
        return float(whole) + float(whole[0] + minutes) / 60

    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    return {
        zone: (country, degrees(*place[:2]), degrees(*place[2:]))
        for country, *place, zone in _ROW.findall(table)
    }


def country_of(zone: str) -> str | None:
    """Return the two letters of a zone's country, if it has one."""
    return _cities()[zone][0] if zone in _cities() else zone[:2] if zone[:3] == "US/" else None


def km_from_city(zone: str, latitude: float, longitude: float) -> float:
    """Return roughly how far a place is from a zone's city, or NaN for a zone such as UTC."""
    if zone not in _cities():
        return np.nan
    return float(np.hypot(*Plane(*_cities()[zone][1:]).to_km(latitude, longitude)))
