"""A simple simulator of one fleet without places: the oracle for the planner's engine and queues.

The discipline is the non-preemptive priority queue with cutoffs (Schaack and Larson, "An N-server
cutoff priority queue", Operations Research 34, 1986). With M(t) ambulances on the road and n(t)
jobs in hand, the oldest waiting job of class k is dispatched as soon as

    M(t) - n(t) > reserve[k],

the most urgent class first. No job is interrupted, by an urgent call or by the end of a shift.

It shares no code with the planner.
"""

import heapq
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints


@dataclass(frozen=True)
class Duty:
    """One ambulance's shift in minutes, with the spans in which it answers no calls."""

    start: float
    end: float
    off_road: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Replayed:
    """Each job's wait until dispatch (infinite if no ambulance ever came), and its overtime."""

    wait_minutes: Floats
    overtime_minutes: Floats


def replay(
    arrivals: Floats,
    durations: Floats,
    duties: Sequence[Duty],
    classes: Ints | None = None,
    reserves: Sequence[int] = (0,),
) -> Replayed:
    """Dispatch each job in its turn.

    Parameters
    ----------
    arrivals, durations
        In minutes, with the arrivals in rising order.
    classes
        Each job's priority, from 0 for the most urgent. Without them, all jobs are of class 0.
    reserves
        For each class: its jobs are sent only while more than this many ambulances are free.
    """
    changes, on_road = _on_road(duties)
    times, lengths = [*arrivals.tolist(), math.inf], durations.tolist()
    ranks = [0] * len(lengths) if classes is None else classes.tolist()
    queues: list[deque[int]] = [deque() for _ in reserves]
    busy: list[float] = []  # when each job in hand ends
    dispatches = [math.inf] * len(lengths)
    coming, now = 0, times[0]
    while now < math.inf:
        while times[coming] <= now:
            queues[ranks[coming]].append(coming)
            coming += 1
        while busy and busy[0] <= now:
            heapq.heappop(busy)
        period = bisect_right(changes, now)
        for queue, reserve in zip(queues, reserves, strict=True):
            while queue and on_road[period - 1] - len(busy) > reserve:
                job = queue.popleft()
                dispatches[job] = now
                if lengths[job] > 0:
                    heapq.heappush(busy, now + lengths[job])
        now = times[coming]
        if any(queues):  # otherwise only an arrival can lead to a dispatch
            now = min(now, changes[period], busy[0] if busy else math.inf)
    starts = np.array(dispatches)
    return Replayed(starts - arrivals, _overtime(starts, starts + durations, duties))


def _on_road(duties: Sequence[Duty]) -> tuple[list[float], list[int]]:
    """Return the moments at which the number on the road changes, and that number after each."""
    steps = {-math.inf: 0, math.inf: 0}
    for duty in duties:
        for begin, finish in ((duty.start, duty.end), *(span[::-1] for span in duty.off_road)):
            steps[begin] = steps.get(begin, 0) + 1
            steps[finish] = steps.get(finish, 0) - 1
    changes = sorted(steps)
    return changes, np.cumsum([steps[moment] for moment in changes]).tolist()


def _overtime(starts: Floats, ends: Floats, duties: Sequence[Duty]) -> Floats:
    """Return how far each job runs past the shift of the crew that takes it.

    A job goes to the free crew with the most time left, as a dispatcher would choose.
    """
    coming = sorted(((duty.start, duty.end) for duty in duties), reverse=True)
    free: list[float] = []  # shift ends, negated so that the latest is first
    out: list[tuple[float, float]] = []  # (job's end, shift's end)
    overtime = np.zeros(len(starts))
    order = np.argsort(starts, kind="stable")
    for job, start, end in zip(order, starts[order].tolist(), ends[order].tolist(), strict=True):
        if start == math.inf:
            break
        while coming and coming[-1][0] <= start:
            heapq.heappush(free, -coming.pop()[1])
        while out and out[0][0] <= start:
            heapq.heappush(free, -heapq.heappop(out)[1])
        shift_end = -heapq.heappop(free)
        heapq.heappush(out, (end, shift_end))
        overtime[job] = max(end - shift_end, 0)
    return overtime
