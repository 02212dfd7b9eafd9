"""The synthetic town: its districts, its stations, today's ambulances and its staff.

Places are kilometres east and north of a point in the North Sea, so they are nobody's address.
"""

import datetime as dt
import random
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


class TownStation(NamedTuple):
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
    TownStation("Central", 0.3, 0.2, 3, 2),
    TownStation("Harbour", -4, -1.2, 2, 1),
    TownStation("North", 0.8, 4.4, 1, 1),
    TownStation("East", 4.8, -1.8, 1, 1),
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


_STAFF_COLUMNS = (
    "name role max_hours contracted_hours pay_rate shifts leave unavailable request_on "
    "request_off pattern pattern_start"
)
_TITLES = {"paramedic": "Paramedic", "emt": "EMT"}
_PAY_RATES = {"paramedic": 32, "emt": 24}


def staff_table(people: int, first_day: dt.date) -> pd.DataFrame:
    """Return so many people, half paramedics, with leave and requests from ``first_day``."""
    chance = random.Random(5)
    rows: list[dict[str, object]] = []
    for number in range(people):
        role = "emt" if number % 2 else "paramedic"
        row = {
            "name": f"{_TITLES[role]} {number // 2 + 1:02}",
            "role": role,
            "max_hours": 48,
            "contracted_hours": 36,
            "pay_rate": _PAY_RATES[role],
        }
        rows.append(row | _particulars(number, first_day, chance))
    return pd.DataFrame(rows, columns=_STAFF_COLUMNS.split(), dtype=object).fillna("")


def _particulars(number: int, first_day: dt.date, chance: random.Random) -> dict[str, object]:
    """Return what sets a person apart; most people have nothing."""
    day = first_day + dt.timedelta(days=chance.randrange(5))
    if number in (2, 3):
        return {"pattern": "DDNN----", "pattern_start": str(first_day)}
    particulars: dict[int, dict[str, object]] = {
        0: {"request_off": str(day)},
        4: {"max_hours": 24, "contracted_hours": 16},
        5: {"leave": f"{day} to {day + dt.timedelta(days=2)}"},
        7: {"request_on": f"{day} day"},
        9: {"shifts": "day; short"},
        11: {"max_hours": 32, "contracted_hours": 24, "unavailable": "wed 12:00-18:00"},
        14: {"request_off": "weekend"},
    }
    return particulars.get(number % 17, {})
