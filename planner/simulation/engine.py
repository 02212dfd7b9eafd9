"""A discrete-event simulation of a fleet with places, which plays jobs one by one.

Station s has M_s(t) ambulances on the road and n_s(t) jobs in hand, so max(M_s - n_s, 0) are free.
The oldest waiting job of class k is dispatched as soon as more than ``reserve[k]`` are free at all
stations together, the most urgent class first. It takes an ambulance from the first station in its
order of preference that has one. No job is interrupted, and its length includes getting back. A
roaming fleet is a single station, where the number free sets the travel time.

It shares no code with the hypercube model or the queueing evaluator, so that each checks the other.
"""

import heapq
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats, Ints
from planner.response.model import ResponseModel
from planner.response.spells import Spells

_ORDERS_AT_ONCE = 20_000  # keeps the random numbers behind the orders to a few megabytes
_NEVER_MINUTES = 1440.0  # a day is long enough to show in a mean, and leaves it finite


@dataclass(frozen=True, eq=False)
class Jobs:
    """The jobs to play, in any order. Every array has an entry for each.

    Attributes
    ----------
    minutes
        When the job's call came.
    calls
        Its call's number, from 0. The jobs of a call share one place, handling time and order.
    delays
        How long after its call's first job it is asked for.
    ranks, hours, cells
        Its class, hour of the clock, and cell. A cell of -1 is drawn from the model's.
    fixed_minutes, per_travel
        It lasts ``fixed_minutes`` plus ``per_travel`` times the mean travel from its origin.
    """

    minutes: Floats
    calls: Ints
    delays: Floats
    ranks: Ints
    hours: Ints
    cells: Ints
    fixed_minutes: Floats
    per_travel: Floats


@dataclass(frozen=True, eq=False)
class Played:
    """What became of each job.

    Attributes
    ----------
    response_minutes
        By the model's clock. A call's response is that of the first ambulance sent, so its other
        jobs have NaN. A job that no ambulance ever took has an infinite wait and response.
    wait_minutes, job_minutes
        From when the job could be dispatched until it was, and its length.
    cells, stations
        Where it was, and which station answered (-1 if none did).
    free
        The ambulances free when it could first be dispatched.
    """

    response_minutes: Floats
    wait_minutes: Floats
    job_minutes: Floats
    cells: Ints
    stations: Ints
    free: Ints


def finite_minutes(minutes: ArrayLike) -> Floats:
    """Return response times for a mean, with a day for each call that no ambulance ever took."""
    return np.where(np.isinf(minutes), _NEVER_MINUTES, minutes)


def simulate(
    model: ResponseModel,
    jobs: Jobs,
    fleet: Spells,
    reserves: Sequence[int],
    chance: np.random.Generator,
) -> Played:
    """Draw each call's times and preferences from the model, and play the jobs against a fleet."""
    bands = model.stages.band_of_hour[jobs.hours]
    by_delay = np.lexsort((jobs.delays, jobs.calls))
    leads = by_delay[np.diff(jobs.calls[by_delay], prepend=-1) > 0]  # each call's first job
    lead = np.searchsorted(jobs.calls[leads], jobs.calls)
    uniforms = chance.random((3, len(leads)))
    handling, turnout, ratios = model.stages.at(jobs.ranks[leads], bands[leads], uniforms)[:, lead]
    cells = _cells(model, jobs.cells[leads], jobs.ranks[leads], chance)
    orders, cells = _orders(model, cells, chance)[lead], cells[lead]

    has_stations = model.level == "stations"
    most_free = int(fleet.on_road(fleet.starts).max(initial=0))
    mean_travel = [
        [model.mean_travel(rank, band, most_free).tolist() for band in range(model.bands)]
        for rank in range(len(model.classes))
    ]
    kinds = zip(jobs.ranks.tolist(), bands.tolist(), cells.tolist(), strict=True)
    by_origin = [
        mean_travel[rank][band][cell] if has_stations else mean_travel[rank][band]
        for rank, band, cell in kinds
    ]
    fixed, per_travel = jobs.fixed_minutes.tolist(), jobs.per_travel.tolist()

    def length(job: int, station: int, free: int) -> float:
        travel = by_origin[job][station if has_stations else free]
        return float(fixed[job] + per_travel[job] * travel)

    ready = jobs.minutes + handling + jobs.delays
    sent = dispatch(ready, jobs.ranks, orders, length, fleet, reserves)
    medians = model.median_travel(most_free)
    medians = medians[cells, sent.stations] if has_stations else medians[sent.free_then]
    waits = sent.minutes - ready
    response = model.before_leaving(handling, turnout) + model.travel.minutes(medians, ratios)
    response += waits if model.clock == "call" else np.where(np.isinf(waits), np.inf, 0)
    response = np.where(leads[lead] == np.arange(len(lead)), model.as_recorded(response), np.nan)
    return Played(response, waits, sent.lengths, cells, sent.stations, sent.free_at_first)


@dataclass(frozen=True, eq=False)
class Dispatches:
    """For each job: when it was sent, from where, its length, and how many ambulances were free.

    ``free_at_first`` is from when it was ready, and ``free_then`` from just before it was sent.
    """

    minutes: Floats
    stations: Ints
    lengths: Floats
    free_at_first: Ints
    free_then: Ints


def dispatch(
    ready: Floats,
    ranks: Ints,
    orders: Ints,
    length: Callable[[int, int, int], float],
    fleet: Spells,
    reserves: Sequence[int],
) -> Dispatches:
    """Dispatch each job in its turn.

    Parameters
    ----------
    ready, ranks, orders
        For each job: when it can be sent, its class, and all stations in order of preference.
    length
        Gives a job's minutes from its number, its station and the ambulances then free.
    reserves
        For each class: its jobs are sent only while more than this many ambulances are free.
    """
    count = len(ready)
    turns = np.argsort(ready, kind="stable")
    coming, times = turns.tolist(), [*ready[turns].tolist(), math.inf]
    classes, favourites = ranks.tolist(), orders[:, 0].tolist()
    changes = _changes(fleet)
    returns = [(math.inf, 0)]  # when each job in hand ends, and its station
    spare = [0] * orders.shape[1]  # by station: on the road less jobs in hand
    queues: list[deque[int]] = [deque() for _ in reserves]
    minutes, stations, lengths = [math.inf] * count, [-1] * count, [0.0] * count
    free_at_first, free_then = [0] * count, [0] * count
    turn = free = 0
    now = times[0]
    while now < math.inf:
        while changes[-1][0] <= now or returns[0][0] <= now:
            if changes[-1][0] <= now:
                _, station, step = changes.pop()
            else:
                station, step = heapq.heappop(returns)[1], 1
            free += max(spare[station] + step, 0) - max(spare[station], 0)
            spare[station] += step
        while times[turn] <= now:
            job = coming[turn]
            queues[classes[job]].append(job)
            free_at_first[job] = free
            turn += 1
        for queue, reserve in zip(queues, reserves, strict=True):
            while queue and free > reserve:
                job = queue.popleft()
                station = favourites[job]
                if spare[station] <= 0:
                    station = next(each for each in orders[job].tolist() if spare[each] > 0)
                minutes[job], stations[job], free_then[job] = now, station, free
                lengths[job] = length(job, station, free)
                heapq.heappush(returns, (now + lengths[job], station))
                spare[station] -= 1
                free -= 1
        # With nobody waiting, only a new job can lead to a dispatch.
        now = min(times[turn], changes[-1][0], returns[0][0]) if any(queues) else times[turn]
    return Dispatches(
        np.array(minutes),
        np.array(stations, np.int64),
        np.array(lengths),
        np.array(free_at_first, np.int64),
        np.array(free_then, np.int64),
    )


def _changes(fleet: Spells) -> list[tuple[float, int, int]]:
    """Return each (minute, station, step) in the number on the road, the latest first."""
    stations = fleet.stations.tolist()
    changes = [(math.inf, 0, 0)]
    for moments, step in ((fleet.starts, 1), (fleet.ends, -1)):
        changes += [(at, each, step) for at, each in zip(moments.tolist(), stations, strict=True)]
    return sorted(changes, reverse=True)


def _cells(model: ResponseModel, known: Ints, ranks: Ints, chance: np.random.Generator) -> Ints:
    cells = known.copy()
    for rank, shares in enumerate(() if model.cells is None else model.cells.shares):
        unknown = (known < 0) & (ranks == rank)
        cells[unknown] = chance.choice(len(shares), int(unknown.sum()), p=shares / shares.sum())
    return cells


def _orders(model: ResponseModel, cells: Ints, chance: np.random.Generator) -> Ints:
    if model.level != "stations":
        return np.zeros((len(cells), 1), np.int64)
    parts = np.array_split(cells, len(cells) // _ORDERS_AT_ONCE + 1)
    return np.concatenate([model.orders(part, chance).astype(np.int16) for part in parts])
