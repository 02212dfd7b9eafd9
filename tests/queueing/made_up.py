"""Made-up demand, and a small simulator of calls drawn from it."""

from collections import deque
from dataclasses import replace
from heapq import heappop, heappush

import numpy as np

from planner.queueing.confidence import BUSIER, chance_met, late_deviation
from planner.queueing.offered_load import CallClass, Traffic, pooled
from planner.queueing.transient import evaluate_classes


def traffic(calls, rate_cv=0.0, minutes=60.0, **shape):
    hours = len(calls)
    return Traffic(calls, np.resize(minutes, hours), np.full(hours, rate_cv), hours, **shape)


def classes_of(calls, shares, limits, reserves, minutes=None, **shape):
    minutes = minutes or [60.0] * len(shares)
    return [
        CallClass(traffic(calls * share, minutes=length, **shape), limit, reserve)
        for share, length, limit, reserve in zip(shares, minutes, limits, reserves, strict=True)
    ]


def chances_met(classes, staffing, targets, weeks, rate_error):
    """Return each class's chance of meeting its target for the wait until dispatch."""
    traffic = pooled([each.traffic for each in classes])
    busier = [replace(each, traffic=each.traffic.scaled(BUSIER)) for each in classes]
    pairs = zip(*(evaluate_classes(both, staffing) for both in (classes, busier)), strict=True)
    chances = []
    for (usual, busy), target in zip(pairs, targets, strict=True):
        late = 1 - usual.los, 1 - busy.los
        deviation = late_deviation(traffic, usual.traffic.calls, *late, weeks, rate_error)
        chances.append(chance_met(1 - usual.week_los, deviation, target))
    return chances


def simulated(classes, fleet, laps, lap_factors=1.0):
    """Return each class's arrival minutes and waits, as the hours of ``fleet`` repeat."""
    chance, hours, first = np.random.default_rng(3), len(fleet) * laps, classes[0].traffic
    sigma = np.sqrt(np.log1p(np.tile(first.rate_cv, laps) ** 2))
    redrawn = np.cumsum(chance.random(hours) >= first.rate_persistence)
    factors = np.exp(sigma * chance.standard_normal(hours + 1)[redrawn] - sigma**2 / 2)
    factors *= np.resize(lap_factors, laps).repeat(len(fleet))
    drawn = [_drawn(each.traffic, factors, chance) for each in classes]
    arrivals, lengths = np.concatenate(drawn, axis=1)
    ranks = np.repeat(np.arange(len(classes)), [len(times) for times, _ in drawn])
    order = np.argsort(arrivals, kind="stable")
    arrivals, ranks = arrivals[order], ranks[order]
    waits = dispatched(arrivals, lengths[order], ranks, fleet, [each.reserve for each in classes])
    return [(arrivals[ranks == rank], waits[ranks == rank]) for rank in range(len(classes))]


def dispatched(arrivals, lengths, ranks, fleet, reserves):
    """Return each job's wait. It is several times quicker than the replay, which does more."""
    times, lengths, ranks = [*arrivals.tolist(), np.inf], lengths.tolist(), ranks.tolist()
    queues, ends, starts = [deque() for _ in reserves], [np.inf], [0.0] * len(ranks)
    lines, fleet = list(zip(queues, reserves, strict=True)), list(map(int, fleet))
    job = hour = waiting = 0
    while job < len(ranks) or waiting:
        now = min(times[job], ends[0], 60 * hour + 60) if waiting else times[job]
        hour = int(now // 60)
        while ends[0] <= now:
            heappop(ends)
        if now == times[job]:
            queues[ranks[job]].append(job)
            job, waiting = job + 1, waiting + 1
        for queue, reserve in lines:
            while (
                queue and fleet[hour % len(fleet)] - len(ends) >= reserve
            ):  # ends has one entry to spare
                starts[queue[0]], waiting = now, waiting - 1
                heappush(ends, now + lengths[queue.popleft()])
    return np.array(starts) - arrivals


def by_hour(arrivals, values):
    """Average the jobs' values by their hour of the day."""
    hour = (arrivals // 60 % 24).astype(int)
    return np.bincount(hour, values, 24) / np.maximum(np.bincount(hour, minlength=24), 1)


def _drawn(demand, factors, chance):
    paired = demand.jobs_together - 1  # the share of jobs that come in twos
    batches = chance.poisson(np.resize(demand.calls, len(factors)) * factors * (1 - paired / 2))
    hour = np.repeat(np.arange(len(factors)), batches)
    arrivals = 60 * (hour + chance.random(len(hour)))
    arrivals = np.repeat(arrivals, 1 + (chance.random(len(hour)) < paired / (2 - paired)))
    spread, means = (
        demand.service_cv**2,
        demand.service_minutes[(arrivals // 60).astype(int) % demand.hours],
    )
    return arrivals, chance.gamma(1 / spread, means * spread)
