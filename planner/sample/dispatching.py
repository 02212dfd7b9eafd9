"""Answers the synthetic calls with the town's ambulances, to give each job its times.

It shares nothing with the planner's own models, so that they have something to learn. The nearest
free ambulance mostly goes. When none is free, calls wait, and emergencies are answered first.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.sample.town import DAY_STARTS, NIGHT_STARTS, STATIONS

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


def answered(jobs: pd.DataFrame, chance: np.random.RandomState) -> pd.DataFrame:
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
