"""Two years of a small town's calls, synthetic and the same on every run."""

import datetime as dt

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.public_holidays import holiday_calendar
from planner.sample.dispatching import answered
from planner.sample.town import DISTRICTS, PLANE

ZONE, HOLIDAYS = "Europe/Brussels", "BE"
FIRST_DAY, PLANNED_DAY = dt.date(2025, 1, 6), dt.date(2027, 1, 4)

_URGENT_PER_DAY, _ROUTINE_PER_DAY = 38, 17
_MINUTE = np.timedelta64(60, "s")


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
    done = answered(jobs, chance)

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


def _bump(clock: NDArray[np.int32], peak: float, width: float) -> NDArray[np.float64]:
    return np.exp(-((((np.asarray(clock) - peak + 12) % 24 - 12) / width) ** 2) / 2)
