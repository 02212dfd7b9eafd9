"""The synthetic town: its districts, its stations and the ambulances that it runs today.

Places are kilometres east and north of a point in the North Sea, so they are nobody's address.
"""

from typing import NamedTuple

import pandas as pd

from planner.calls import Plane

PLANE = Plane(51.7, 2.6)
DAY_STARTS, NIGHT_STARTS = 7, 19  # o'clock


class District(NamedTuple):
    """Calls scatter normally about a district's middle, by ``spread_km``."""

    name: str
    x_km: float
    y_km: float
    spread_km: float
    share: float


class Station(NamedTuple):
    name: str
    x_km: float
    y_km: float
    by_day: int
    by_night: int


DISTRICTS = (
    District("Old Town", 0, 0, 1.2, 0.40),
    District("Docks", -4.5, -1.5, 1.1, 0.22),
    District("Northfield", 1, 5, 1.3, 0.20),
    District("The Hills", 5.5, -2, 1.6, 0.18),
)
STATIONS = (
    Station("Central", 0.3, 0.2, 3, 2),
    Station("Harbour", -4, -1.2, 2, 1),
    Station("North", 0.8, 4.4, 1, 1),
    Station("East", 4.8, -1.8, 1, 1),
)


def station_table() -> pd.DataFrame:
    """Return the table that ``fleet.stations`` names."""
    stations = pd.DataFrame(STATIONS)
    latitude, longitude = PLANE.from_km(stations["x_km"], stations["y_km"])
    table = {"name": stations["name"], "latitude": latitude, "longitude": longitude}
    return pd.DataFrame(table).round(4)


def roster_table() -> pd.DataFrame:
    """Return today's roster, which is the one that answered the log's calls."""
    rows = [
        ("all", "daily", f"{start:02}:00", 12, ambulances, station.name)
        for station in STATIONS
        for start, ambulances in ((DAY_STARTS, station.by_day), (NIGHT_STARTS, station.by_night))
    ]
    return pd.DataFrame(rows, columns=["pool", "day", "start", "hours", "ambulances", "station"])
