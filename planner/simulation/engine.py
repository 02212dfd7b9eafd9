"""The discrete-event engine, which dispatches jobs one by one.

The discipline is the non-preemptive priority queue with cutoffs (Schaack and Larson, "An N-server
cutoff priority queue", Operations Research 34, 1986), with stations. Station s has M_s(t)
ambulances on the road and n_s(t) jobs in hand. The oldest waiting job of class k is dispatched as
soon as

    sum over s of max(M_s - n_s, 0) > reserve[k],

the most urgent class first. It takes an ambulance from the first station in its order of
preference that has one. No job is interrupted, by an urgent call or by the end of a shift. A fleet
without stations is a single station.

It shares no code with the hypercube model or the queueing evaluator, so that each checks the other.
"""

import heapq
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.response.spells import Spells


@dataclass(frozen=True, eq=False)
class Dispatches:
    """For each job: when it was sent, from where, its length, and how many were free just before.

    One that no ambulance ever took is sent at infinity, from station -1.
    """

    minutes: Floats
    stations: Ints
    lengths: Floats
    free: Ints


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
    free_then = [0] * count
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
        np.array(free_then, np.int64),
    )


def _changes(fleet: Spells) -> list[tuple[float, int, int]]:
    """Return each (minute, station, step) in the number on the road, the latest first."""
    stations = fleet.stations.tolist()
    changes = [(math.inf, 0, 0)]
    for moments, step in ((fleet.starts, 1), (fleet.ends, -1)):
        changes += [(at, each, step) for at, each in zip(moments.tolist(), stations, strict=True)]
    return sorted(changes, reverse=True)


def overtime(sent: Dispatches, duties: Spells) -> Floats:
    """Return the minutes by which each job runs past the shift of the crew that takes it.

    ``duties`` are whole shifts, breaks included. A job goes to its station's free crew with the
    most time left, as a dispatcher would choose.
    """
    past_end = np.zeros(len(sent.minutes))
    by_time = np.argsort(sent.minutes, kind="stable")
    for station in np.unique(duties.stations):
        own, jobs = duties.stations == station, by_time[sent.stations[by_time] == station]
        coming = sorted(zip(duties.starts[own].tolist(), duties.ends[own].tolist(), strict=True))
        coming.reverse()
        free: list[float] = []  # shifts' ends, negated so that the latest is first
        out: list[tuple[float, float]] = []  # (job's end, shift's end)
        starts, ends = sent.minutes[jobs], sent.minutes[jobs] + sent.lengths[jobs]
        for job, start, end in zip(jobs.tolist(), starts.tolist(), ends.tolist(), strict=True):
            while coming and coming[-1][0] <= start:
                heapq.heappush(free, -coming.pop()[1])
            while out and out[0][0] <= start:
                heapq.heappush(free, -heapq.heappop(out)[1])
            shift_end = -heapq.heappop(free)
            heapq.heappush(out, (end, shift_end))
            past_end[job] = max(end - shift_end, 0)
    return past_end
