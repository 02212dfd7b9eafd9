"""Synthetic cities whose truth is known, to judge plans for response time.

Nothing here comes from the planner, and the truth is not of the form that the planner fits: roads
follow a grid, ambulances accelerate and then cruise, the rush hours slow them by degrees, and the
spread of each time is gamma. The planner sees only the log that a city writes.
"""

import heapq
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

WEEK = 7 * 1440
FIRST_DAY = pd.Timestamp("2025-01-06")  # a Monday
Duty = tuple[int, float, float]  # the station, and the start and end in minutes of the week


@dataclass(frozen=True)
class Calls:
    """Calls in order of time. ``delay`` is call handling, and ``task`` runs from scene to clear."""

    minute: np.ndarray
    place: np.ndarray
    is_urgent: np.ndarray
    delay: np.ndarray
    turnout: np.ndarray
    travel: np.ndarray  # [call, station]
    order: np.ndarray  # [call, rank]: the stations by their usual travel time
    task: np.ndarray


@dataclass(frozen=True)
class City:
    """A square of ``side_km`` with ``towns`` in it. A ``rural`` share of calls falls anywhere."""

    name: str
    calls_a_day: float
    stations: int
    side_km: float
    towns: int
    rural: float
    kmh: float
    urgent: float = 0.0
    seed: int = 0

    def places(self, count: int, rng: np.random.Generator) -> np.ndarray:
        layout = np.random.default_rng(self.seed)
        centres = layout.uniform(0.2, 0.8, (self.towns, 2)) * self.side_km
        sizes = 1 / np.arange(1, self.towns + 1)
        town = rng.choice(self.towns, count, p=sizes / sizes.sum())
        spread = 0.13 * self.side_km * np.sqrt(sizes[town, None])
        urban = centres[town] + spread * rng.normal(size=(count, 2))
        anywhere = rng.uniform(0, self.side_km, (count, 2))
        return np.where(rng.random((count, 1)) < self.rural, anywhere, urban)

    @cached_property
    def sites(self) -> np.ndarray:
        """The stations: near the middle of their calls, as history would have left them."""
        rng = np.random.default_rng([self.seed, 1])
        middles, _ = kmeans2(self.places(5000, rng), self.stations, minit="++", seed=rng)
        return middles + rng.normal(0, 0.08 * self.side_km / self.stations**0.5, middles.shape)

    def calls(self, weeks: int, seed: int) -> Calls:
        rng, hours = np.random.default_rng([self.seed, 2, seed]), np.arange(168 * weeks)
        angle = 2 * np.pi * (hours % 24) / 24
        shape = 1 + 0.42 * np.cos(angle - 3.9) + 0.14 * np.cos(2 * angle - 5.2)
        shape *= np.array([1.05, 1, 1, 1, 1.04, 0.98, 0.93])[hours // 24 % 7]
        rates = self.calls_a_day / 24 * shape * rng.gamma(400, 1 / 400, 7 * weeks).repeat(24)
        hour = np.repeat(hours, rng.poisson(rates))
        minute, count = np.sort(60 * (hour + rng.random(len(hour)))), len(hour)
        place, clock = self.places(count, rng), minute / 60 % 24
        apart = np.abs(place[:, None] - self.sites)
        road_km = 0.6 * apart.sum(axis=2) + 0.5 * np.linalg.norm(apart, axis=2)
        cruise, ramp_km = self.kmh / 60, 1.5
        usual = np.where(road_km < ramp_km, 2 * np.sqrt(road_km * ramp_km), road_km + ramp_km)
        rush = 1 + 0.2 * np.exp(-((clock - 8.5) ** 2) / 3) + 0.25 * np.exp(-((clock - 17) ** 2) / 4)
        travel = usual / cruise * (rush * rng.gamma(16, 1 / 16, count))[:, None]
        return Calls(
            minute,
            place,
            rng.random(count) < self.urgent,
            rng.gamma(4, 0.3, count),
            rng.gamma(4, 0.25, count) * np.where(clock < 6, 1.4, 1),
            travel,
            np.argsort(usual, axis=1),
            rng.gamma(4, 11, count),
        )

    def day_and_night(self, day: int, night: int, start: int, first: float = 0.5) -> list[Duty]:
        """Return 12-hour fleets, dealt to the stations in proportion to their calls.

        ``first`` is the divisor of a station's first ambulance: near 0, each station gets one.
        """
        duties = []
        for fleet, hour in ((day, start), (night, start + 12)):
            dealt = np.zeros(self.stations)
            for _ in range(fleet):
                station = int(np.argmax(self._catchments / np.where(dealt, dealt + 0.5, first)))
                dealt[station] += 1
                starts = 60 * (hour + 24 * np.arange(7))
                duties += [(station, begins, begins + 720) for begins in starts]
        return duties

    def write_log(self, path: Path, duties: Sequence[Duty], weeks: int) -> None:
        """Write the log of ``weeks`` under a roster, as a dispatch system would."""
        calls = self.calls(weeks, seed=0)
        sent, duty = dispatch(calls, duties)
        station = np.array([each[0] for each in duties])[duty]
        scene = sent + calls.turnout + calls.travel[np.arange(len(sent)), station]
        times = {"Received": calls.minute, "Dispatched": sent, "En route": sent + calls.turnout}
        times |= {"On scene": scene, "Cleared": scene + calls.task}
        log = {"Call ID": np.arange(len(sent))}
        log |= {k: (FIRST_DAY + pd.to_timedelta(v, "min")).round("s") for k, v in times.items()}
        log |= {"Unit": _call_signs(duties)[duty], "Station": [f"S{n}" for n in station]}
        log |= {"Priority": np.where(calls.is_urgent, "urgent", "routine")}
        log |= {"Zone": np.where(calls.place[:, 0] < self.side_km / 2, "West", "East")}
        for prefix, km in (("", calls.place), ("Station ", self.sites[station])):
            log[f"{prefix}Latitude"] = np.round(45 + km[:, 1] / 111.13, 5)
            log[f"{prefix}Longitude"] = np.round(5 + km[:, 0] / 78.7, 5)
        pd.DataFrame(log).to_csv(path, index=False)

    @cached_property
    def _catchments(self) -> np.ndarray:
        places = self.places(20_000, np.random.default_rng([self.seed, 3]))
        nearest = np.linalg.norm(places[:, None] - self.sites, axis=2).argmin(axis=1)
        return np.bincount(nearest, minlength=self.stations)


def duties_of(roster: pd.DataFrame) -> list[Duty]:
    """Return the rows of a week's ``roster.csv`` as duties."""
    monday = roster.start.min().normalize()
    starts, ends = ((roster[end] - monday) / pd.Timedelta(minutes=1) for end in ("start", "end"))
    return list(zip(roster.station.str[1:].astype(int), starts, ends, strict=True))


def response_minutes(calls: Calls, duties: Sequence[Duty], reserve: int = 0) -> np.ndarray:
    """Return each call's minutes from the call to the scene, under a roster that repeats."""
    sent, duty = dispatch(calls, duties, reserve)
    station = np.array([each[0] for each in duties])[duty]
    return sent - calls.minute + calls.turnout + calls.travel[np.arange(len(sent)), station]


def dispatch(
    calls: Calls, duties: Sequence[Duty], reserve: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return when each call is given the nearest free ambulance, and that ambulance's duty.

    Urgent calls go first, and the others only while more than ``reserve`` are free. A crew that
    is out when its shift ends finishes the job.
    """
    ready, order = (calls.minute + calls.delay).tolist(), calls.order.tolist()
    ending, coming = 0, 1  # the kinds of event; a call is 2, and at one moment they go in order
    events = [(minute, 2, call, 0.0) for call, minute in enumerate(ready)]
    for lap in range(-WEEK, int(max(ready)) + 2 * WEEK, WEEK):
        for duty, (_, start, end) in enumerate(duties):
            events += [(lap + start, coming, duty, lap + end), (lap + end, ending, duty, lap + end)]
    heapq.heapify(events)
    free: list[list[tuple[int, float]]] = [[] for _ in order[0]]
    queues, spare = (deque[int](), deque[int]()), 0
    sent, answered = np.full(len(ready), np.inf), np.zeros(len(ready), dtype=int)
    while events:
        now, kind, number, end = heapq.heappop(events)
        if kind == coming and now < end:
            free[duties[number][0]].append((number, end))
            spare += 1
        elif kind == ending and (number, end) in free[duties[number][0]]:
            free[duties[number][0]].remove((number, end))
            spare -= 1
        elif kind == 2:
            queues[0 if calls.is_urgent[number] else 1].append(number)
        for queue, held in zip(queues, (0, reserve), strict=True):
            while queue and spare > held:
                call = queue.popleft()
                station = next(s for s in order[call] if free[s])
                (duty, end), spare = free[station].pop(0), spare - 1
                sent[call], answered[call] = now, duty
                job = calls.turnout[call] + calls.travel[call, station] + calls.task[call]
                heapq.heappush(events, (now + job, coming, duty, end))
    return sent, answered


def _call_signs(duties: Sequence[Duty]) -> np.ndarray:
    """Name each duty's vehicle by its station, its start and its place among those alike."""
    table = pd.DataFrame(duties, columns=["station", "start", "end"])
    place = table.groupby(["station", "start"]).cumcount()
    rows = zip(table.station, table.start % 1440 // 60, place, strict=True)
    return np.array([f"A{station}-{hour:02.0f}-{number}" for station, hour, number in rows])
