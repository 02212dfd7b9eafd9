"""Two years of a small town's calls, synthetic and the same on every run.

The town's ambulances answer them, to give each job its times. That shares nothing with the
planner's own models, so that they have something to learn. The nearest free ambulance mostly goes.
When none is free, calls wait, and emergencies are answered first.
"""

import datetime as dt
import heapq
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from planner.public_holidays import holiday_calendar
from planner.sample.town import DAY_STARTS, DISTRICTS, NIGHT_STARTS, PLANE, STATIONS

ZONE, HOLIDAYS = "Europe/Brussels", "BE"
FIRST_DAY, PLANNED_DAY = dt.date(2025, 1, 6), dt.date(2027, 1, 4)

_URGENT_PER_DAY, _ROUTINE_PER_DAY = 38, 17
_MINUTE = np.timedelta64(60, "s")

_SECOND_NEAREST = 0.12  # how often the dispatcher passes over the nearest
_ROAD_KM_PER_KM = 1.3
_KM_PER_MINUTE = {False: 0.85, True: 0.65}  # by whether the call is routine: no lights and siren
_TURNOUT_MINUTES = 1.5


@dataclass
class _Ambulance:
    name: str
    station: int
    works_nights: bool
    free_at: int = 0


def call_table(seed: int = 2027) -> pd.DataFrame:
    """Return a log with a row for each ambulance sent.

    Calls follow the day, the week, the season and holidays; they grow, and whole days run high or
    low. A few calls take two ambulances, and a few jobs were never cleared.
    """
    # NumPy promises that RandomState's numbers never change, unlike those of its newer generator.
    chance = np.random.RandomState(seed)
    hours = pd.date_range(FIRST_DAY, PLANNED_DAY, freq="h", tz=ZONE, inclusive="left", unit="s")
    counts = chance.poisson(_rates(hours, chance))
    hour, is_routine = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 2)
    received = hours[hour] + chance.randint(60, size=len(hour)) * _MINUTE
    priority = np.where(is_routine, 3, chance.choice([1, 2], len(hour), p=[0.3, 0.7]))
    calls = pd.DataFrame({"received": received, "priority": priority})
    calls = calls.sort_values("received", kind="stable", ignore_index=True)
    calls = calls.join(_places(len(calls), chance))
    sent = 1 + ((calls.priority == 1) & (chance.random_sample(len(calls)) < 0.12))
    jobs = calls.loc[calls.index.repeat(sent)].reset_index(names="call")

    ready = jobs.received + chance.randint(1, 3, len(jobs)) * _MINUTE
    mean = np.where(jobs.priority == 3, 58, 45) * (1 + 0.1 * _bump(ready.dt.hour, 15, 4))
    jobs = jobs.assign(
        ready=(ready - hours[0]) // _MINUTE,
        hour=ready.dt.hour + ready.dt.minute / 60,
        is_routine=jobs.priority == 3,
        work=1 + chance.gamma(3, mean / 3),
    )
    done = _dispatch(jobs, chance)

    def written(minutes: pd.Series, letters: int = len("2027-01-04 07:30")) -> pd.Series:
        times = hours[0] + pd.to_timedelta((60 * minutes).round(), unit="s")
        return times.dt.tz_localize(None).astype(str).str[:letters]

    latitude, longitude = PLANE.from_km(jobs.x_km, jobs.y_km)
    return pd.DataFrame(
        {
            "Call ID": jobs.call + 100_001,
            "Priority": jobs.priority,
            "Unit": done.unit,
            "Received": written((jobs.received - hours[0]) // _MINUTE),
            "Dispatched": written(done.dispatched),
            "Cleared": written(done.cleared).where(chance.random_sample(len(jobs)) > 0.01, ""),
            "On scene": written(done.arrived, len("2027-01-04 07:30:00")),
            "Station": done.station,
            "District": jobs.district,
            "Latitude": latitude.round(3),
            "Longitude": longitude.round(3),
        }
    )


def _places(calls: int, chance: np.random.RandomState) -> pd.DataFrame:
    districts = pd.DataFrame(DISTRICTS)
    own = districts.iloc[chance.choice(len(districts), calls, p=districts.share)]
    own = own.reset_index(drop=True)
    x_km, y_km = (chance.normal(own[axis], own.spread_km) for axis in ("x_km", "y_km"))
    return pd.DataFrame({"district": own["name"], "x_km": x_km, "y_km": y_km})


def _rates(hours: pd.DatetimeIndex, chance: np.random.RandomState) -> NDArray[np.float64]:
    """Return each hour's rate of urgent and of routine calls."""
    clock, weekday = hours.hour.to_numpy(), hours.day_of_week.to_numpy()
    day = (hours.tz_localize(None) - pd.Timestamp(FIRST_DAY)).days.to_numpy()
    calendar = holiday_calendar(HOLIDAYS)
    is_off = (weekday >= 5) | np.array([date in calendar for date in hours.date])
    night_out = 0.9 * _bump(clock, 1, 1.8) * (weekday >= 5)
    urgent = 0.45 + _bump(clock, 11, 2.6) + 0.85 * _bump(clock, 18.5, 3.4) + 0.6 * night_out
    routine = 0.08 + (_bump(clock, 10.5, 2) + 0.8 * _bump(clock, 15, 2.4)) * np.where(
        is_off, 0.35, 1
    )
    season = 1 + 0.07 * np.cos(2 * np.pi * (hours.day_of_year.to_numpy() - 15) / 365)
    level = season * (1 + 0.03 * day / 365) * chance.lognormal(0, 0.06, day.max() + 1)[day]
    shapes = [urgent / urgent.mean() * _URGENT_PER_DAY, routine / routine.mean() * _ROUTINE_PER_DAY]
    return np.transpose(shapes) / 24 * level[:, None]


def _bump(clock: ArrayLike, peak: float, width: float) -> NDArray[np.float64]:
    return np.exp(-((((np.asarray(clock) - peak + 12) % 24 - 12) / width) ** 2) / 2)


def _dispatch(jobs: pd.DataFrame, chance: np.random.RandomState) -> pd.DataFrame:
    """Return each job's unit and station, and the minutes of its dispatch, arrival and end.

    Parameters
    ----------
    jobs
        With ``ready``, the minute from which it can be sent; ``hour`` of the day at that time;
        ``is_routine``; ``x_km`` and ``y_km``; and ``work``, the minutes from arrival until clear.
    """
    homes = [(at, k < s.by_night) for at, s in enumerate(STATIONS) for k in range(s.by_day)]
    fleet = [_Ambulance(f"A{number}", *home) for number, home in enumerate(homes, start=1)]
    km = np.transpose([np.hypot(jobs.x_km - s.x_km, jobs.y_km - s.y_km) for s in STATIONS]).tolist()
    passes_over = chance.random_sample(len(jobs)) < _SECOND_NEAREST
    luck = chance.lognormal(0, 0.25, len(jobs))
    ready, hour, is_routine, work = (
        jobs[c].tolist() for c in ("ready", "hour", "is_routine", "work")
    )
    # A job that finds no ambulance is tried again a minute later, after any that is more urgent.
    queue = [(minute, is_routine[job], job) for job, minute in enumerate(ready)]
    heapq.heapify(queue)
    rows = {}
    while queue:
        now, _, job = heapq.heappop(queue)
        is_day = DAY_STARTS <= (hour[job] + (now - ready[job]) / 60) % 24 < NIGHT_STARTS
        free = [unit for unit in fleet if unit.free_at <= now and (is_day or unit.works_nights)]
        if not free:
            heapq.heappush(queue, (now + 1, is_routine[job], job))
            continue
        free.sort(key=lambda unit: (km[job][unit.station], unit.free_at))
        unit = free[int(passes_over[job] and len(free) > 1)]
        driving = _ROAD_KM_PER_KM * km[job][unit.station] / _KM_PER_MINUTE[is_routine[job]]
        arrived = now + (_TURNOUT_MINUTES + driving) * luck[job]
        unit.free_at = math.ceil(arrived + work[job])
        rows[job] = unit.name, STATIONS[unit.station].name, now, arrived, unit.free_at
    columns = ["unit", "station", "dispatched", "arrived", "cleared"]
    return pd.DataFrame([rows[job] for job in range(len(jobs))], jobs.index, columns)
