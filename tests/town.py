"""A made-up town with a known truth. It is played unit by unit, with none of the planner's code.

Its ambulances drive along a grid of streets, which the planner's straight lines only approximate.
"""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner import read_logs, settings_from
from planner.domain.shifts import UnitShift

START = pd.Timestamp("2027-01-04")
STATIONS = {"North": (0.0, 3.0), "East": (3.5, -1.0), "West": (-3.5, -1.0), "Centre": (0.0, 0.0)}
KM_A_DEGREE = 111.2
COLUMNS = {
    "call_id": "incident",
    "call_time": "received",
    "dispatch_time": "dispatched",
    "en_route_time": "en route",
    "scene_time": "on scene",
    "clear_time": "clear",
    "unit": "unit",
    "station": "station",
}


def latitude(y_km):
    return 50 + y_km / KM_A_DEGREE


def longitude(x_km):
    return 5 + x_km / (KM_A_DEGREE * math.cos(math.radians(50)))


@dataclass(frozen=True)
class Town:
    """``fleet`` has each unit's station, and the hours at which it starts and ends each day."""

    fleet: tuple = (
        *((name, 0, 24) for name in STATIONS),
        ("Centre", 0, 24),
        *((name, 8, 20) for name in STATIONS),
    )
    days: int = 42
    calls_an_hour: float = 3.5
    roams: bool = False
    night_turnout: float = 1.0
    routine_slowness: float = 1.0
    day_traffic: float = 1.0
    second_ambulance: float = 0.0
    seed: int = 1

    @property
    def unit_hours(self):
        return 7 * sum(end - start for _, start, end in self.fleet)

    def shifts(self, days=None):
        return [
            UnitShift(
                "all",
                f"A{number}",
                "",
                START + dt.timedelta(day, hours=start),
                START + dt.timedelta(day, hours=end),
                station="" if self.roams else station,
            )
            for day in range(days or self.days)
            for number, (station, start, end) in enumerate(self.fleet)
        ]

    def rows(self):
        """Return the log, with the true ``minutes`` to the scene of each row."""
        chance = np.random.default_rng(self.seed)
        hours = np.arange(24 * self.days)
        rates = self.calls_an_hour * (1 - 0.5 * np.cos((hours - 2) * math.pi / 12))
        starts = np.repeat(hours, chance.poisson(rates))
        free_from, rows = [0.0] * len(self.fleet), []
        for call, minute in enumerate(np.sort(60 * (starts + chance.random(len(starts))))):
            x, y = chance.normal(0, 2.2, 2)
            is_urgent = chance.random() < 0.4
            ready = minute + chance.gamma(4, 0.4)
            for _ in range(1 + (chance.random() < self.second_ambulance)):
                unit, sent, free = self._choose(ready, free_from, x, y)
                is_day = 8 <= minute / 60 % 24 < 20
                left = sent + chance.gamma(6, 0.2) * (1 if is_day else self.night_turnout)
                usual = self._drive(unit, free, x, y) * (self.day_traffic if is_day else 1)
                usual *= 1 if is_urgent else self.routine_slowness
                there = left + usual * chance.lognormal(0, 0.25)
                free_from[unit] = there + chance.gamma(4, 8) + usual
                times = (minute, sent, left, there, free_from[unit])
                station = self.fleet[unit][0]
                rows.append((call, *times, f"A{unit}", station, is_urgent, x, y, there - minute))
        columns = [*COLUMNS.values(), "urgent", "x", "y", "minutes"]
        table = pd.DataFrame(rows, columns=columns)
        for name in columns[1:6]:
            table[name] = (START + pd.to_timedelta(table[name], unit="min")).dt.round("s")
        return table.assign(
            priority=np.where(table.pop("urgent"), "red", "green"),
            latitude=latitude(table.pop("y")).round(5),
            longitude=longitude(table.pop("x")).round(5),
        )

    def _choose(self, now, free_from, x, y):
        while True:
            free = [
                unit
                for unit, (_, start, end) in enumerate(self.fleet)
                if free_from[unit] <= now and start <= now / 60 % 24 < end
            ]
            if free:
                nearest = min(free, key=lambda u: (self._drive(u, 1, x, y), free_from[u]))
                return nearest, now, len(free)
            now = min([at for at in free_from if at > now] + [now // 60 * 60 + 60])

    def _drive(self, unit, free, x, y):
        if self.roams:
            return 10 / math.sqrt(free)
        east, north = STATIONS[self.fleet[unit][0]]
        return 1 + 1.2 * (abs(x - east) + abs(y - north))


def true_share(rows, minutes):
    return (rows.groupby("incident")["minutes"].min() <= minutes).mean()


def with_station_places(rows):
    east, north = np.array([STATIONS[name] for name in rows["station"]]).T
    return rows.assign(
        **{"station latitude": latitude(north), "station longitude": longitude(east)}
    )


def read(rows, folder, **sections):
    """Save the rows as a log, and return it with its settings."""
    path = folder / "calls.csv"
    rows.drop(columns="minutes").to_csv(path, index=False)
    columns = {key: name if name in rows else "" for key, name in COLUMNS.items()}
    service = {"measure": "response", "within_minutes": 9} | sections.pop("service", {})
    settings = settings_from(
        {"log": columns | sections.pop("log", {}), "service": service, **sections}
    )
    return read_logs([path], settings), settings
