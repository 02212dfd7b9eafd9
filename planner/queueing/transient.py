"""The evaluator: the service that a changing fleet gives to changing demand, class by class.

Source: Ingolfsson and others, "Combining integer programming and the randomization method to
schedule employees" (European Journal of Operational Research 202, 2010). `master_equation` is
solved period by period, and `waiting` follows the jobs that arrive at a few moments t of each. With
f the forecast error's factor on the rate, the share of class k that waits longer than w is

    the mean over t of  sum over f, n of  f P(f, N_k(t) = n) P(wait > w | f, n before it at t).

The weight f is there because busy days have more jobs. The mean over t is by Gauss-Legendre
quadrature, in pieces that end where a deadline falls on a change of fleet.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats, Ints
from planner.domain.staffing import Staffing
from planner.queueing.closure import MeanBusy, mean_busy
from planner.queueing.master_equation import (
    Arrivals,
    Chain,
    advance,
    after_shift_end,
    behind_own_batch,
    redrawn,
    trimmed,
)
from planner.queueing.offered_load import CallClass, Traffic, batch_shares, places_in_batch, pooled
from planner.queueing.uniformization import most_events, poisson, widened
from planner.queueing.waiting import Moments, Queue

WARM_UP_HOURS = 24  # a queue that keeps up forgets its start within a day
# Moments to a piece of a period. The top class's lateness follows each change of fleet within
# minutes. The others' is smoothed by their longer waits, and each moment costs far more to follow.
_TOP_NODES, _LOWER_NODES = 4, 2
_GAUSS = {nodes: np.polynomial.legendre.leggauss(nodes) for nodes in (_TOP_NODES, _LOWER_NODES)}
_LONGEST_QUEUE = 400  # beyond three times the fleet; only a collapsed service comes near it


@dataclass(frozen=True)
class Service:
    """What a roster achieves for one class. Arrays are by hour, unless they say by period.

    Attributes
    ----------
    busy_by_period
        ``[period, n]``: the chance that an arriving call finds n ambulances busy.
    p_occupied
        P(occup): the share of the time with no ambulance to send, even to the top class.
    utilization
        P(busy): the share of the whole fleet's time on the road that is spent on jobs.
    """

    traffic: Traffic
    staffing: Staffing
    within_minutes: float
    busy_by_period: Floats
    p_occupied: Floats
    utilization: Floats
    _queue: Queue
    _moments: Sequence[Moments]

    def waiting_over(self, minutes: ArrayLike) -> Floats:
        """Return ``[period, ...]``: the share of jobs that wait longer than each of ``minutes``."""
        limits = np.asarray(minutes, float)
        return self._queue.waiting_over(self._moments, limits.ravel()).reshape(-1, *limits.shape)

    @cached_property
    def late_by_period(self) -> Floats:
        """The share of each period's jobs that are not dispatched in time."""
        return self.waiting_over(self.within_minutes)

    @cached_property
    def wait_by_period(self) -> Floats:
        """The mean wait until dispatch over all jobs, those that do not wait included."""
        return self._queue.mean_wait(self._moments)

    @property
    def los(self) -> Floats:
        """The share of jobs dispatched in time; 1 in an hour with no calls."""
        return np.where(self.traffic.calls > 0, 1 - self.staffing.hourly(self.late_by_period), 1.0)

    @property
    def week_los(self) -> float:
        """The same over all the week's jobs."""
        calls = self.traffic.calls[: self.traffic.week_hours]
        return float(np.average(self.los[: len(calls)], weights=calls)) if calls.any() else 1.0

    @property
    def wait_minutes(self) -> Floats:
        """The mean wait; 0 in an hour with no calls."""
        return np.where(self.traffic.calls > 0, self.staffing.hourly(self.wait_by_period), 0)


def evaluate(traffic: Traffic, staffing: Staffing, within_minutes: float) -> Service:
    """Return the service of one class of calls, first come first served."""
    return evaluate_classes([CallClass(traffic, within_minutes)], staffing)[0]


def evaluate_classes(classes: Sequence[CallClass], staffing: Staffing) -> tuple[Service, ...]:
    """Return the service of each class, most urgent first, averaged over the forecast's error.

    The week opens in the state in which it closes: a day's warm-up finds that state, and the week
    is run once more if a backlog shows that a day was too short.
    """
    model = _Evaluator(classes, staffing)
    traffic, periods = model.traffic, np.arange(len(staffing.ambulances))
    first_hour, week = max(traffic.week_hours - WARM_UP_HOURS, 0), periods[: model.last + 1]
    opening = [opening_state(traffic, first_hour)] * len(classes)
    opening = model.run(opening, week[staffing.hour[week] >= first_hour])[-1].closing
    for _ in range(2):
        run = model.run(opening, periods)
        closing = run[model.last].closing
        if _mean(closing[-1]) <= 1.01 * _mean(opening[-1]) + 0.01:
            break
        opening = closing

    most = min(int(staffing.ambulances.max()), max(period.busy.shape[1] for period in run)) + 1
    over_time, as_found = np.stack([widened(period.busy, most) for period in run], axis=1)
    is_full = np.arange(most) >= staffing.cutoffs(classes[0].reserve)[:, None]
    on_road = staffing.hourly(staffing.ambulances)
    fleet = (
        widened(as_found, staffing.ambulances.max() + 1),
        staffing.hourly((over_time * is_full).sum(axis=1)),
        staffing.hourly(over_time @ np.arange(most)) / np.where(on_road > 0, on_road, 1),
    )
    services = []
    for rank, (each, queue) in enumerate(zip(classes, model.queues, strict=True)):
        moments = [period.moments[rank] for period in run]
        # Reserves make small cutoffs common. One class keeps the paper's wait, on the safe side.
        if len(classes) > 1:
            queue = queue.with_residual_lengths(moments, traffic.service_cv)
        services.append(
            Service(each.traffic, staffing, each.within_minutes, *fleet, queue, moments)
        )
    return tuple(services)


@dataclass(frozen=True)
class _Period:
    """A solved period. ``busy[:, n]`` is the chance of n busy: over time, and as calls find it."""

    busy: Floats
    moments: list[Moments]
    closing: list[Floats]


class _Evaluator:
    """Each class's chain and queue under one roster."""

    def __init__(self, classes: Sequence[CallClass], staffing: Staffing) -> None:
        reserves = [each.reserve for each in classes]
        if reserves != sorted(reserves):
            raise ValueError(f"reserves {reserves} let a less urgent class go first")
        self.classes, self.staffing = classes, staffing
        self.traffic = traffic = pooled([each.traffic for each in classes])
        self.last, again = staffing.ends_of_week(traffic.week_hours)
        self.chains: list[Chain] = []
        self.queues: list[Queue] = []
        hour, (factors, chances) = staffing.hour, traffic.scenarios
        finish = traffic.finish_rate[hour]
        largest = min(int(staffing.ambulances.max()), most_events(4 * traffic.offered_load.max()))
        longest = 3 * largest + _LONGEST_QUEUE
        overtaking = Arrivals(np.zeros((len(hour), 1)), np.ones(1))
        for rank, reserve in enumerate(reserves):
            upper = pooled([each.traffic for each in classes[: rank + 1]])
            jobs = (upper.calls[:, None] / 60 * factors)[hour]
            cutoffs, freer = staffing.cutoffs(reserve), reserves.index(reserve)
            if freer:  # some classes may use this one's reserve
                urgent = self.chains[freer - 1]
                urgent_load, load = urgent.arrivals.jobs / finish[:, None], jobs / finish[:, None]
                busy, as_met = mean_busy(urgent.busy, urgent_load, load - urgent_load, cutoffs)
            else:
                busy = MeanBusy.without_reserve(cutoffs, len(chances))
                as_met = MeanBusy.without_reserve(cutoffs, overtaking.jobs.shape[1])
            arrivals = Arrivals(jobs, batch_shares(upper.overlap_together))
            self.chains.append(Chain(arrivals, busy, finish, traffic.service_cv, longest))
            # Nothing overtakes the top class, so the rate of calls has no say in its waits.
            errors = chances if rank else np.ones(1), traffic.rate_persistence
            self.queues.append(Queue(staffing, as_met, finish, overtaking, *errors, again))
            # What delays a long wait is the work that overtakes it, so count in mean jobs.
            work = (upper.service_minutes / traffic.service_minutes)[hour, None]
            overtaking = Arrivals(jobs * work, batch_shares(upper.jobs_together))
        self._places = [places_in_batch(batch_shares(c.traffic.jobs_together)) for c in classes]

    def run(self, states: list[Floats], periods: Ints) -> list[_Period]:
        """Solve the periods one after another, from ``states``."""
        solved = []
        for period in periods:
            solved.append(self._solve(states, period))
            states = solved[-1].closing
        return solved

    def _solve(self, states: list[Floats], period: int) -> _Period:
        (start, end), hour = self.staffing.edges[period : period + 2], self.staffing.hour[period]
        factors, chances = self.traffic.scenarios
        if start % 60 == 0:
            states = [redrawn(state, chances, self.traffic.rate_persistence) for state in states]
        previous = period - 1 if period else self.last
        states = [
            after_shift_end(state, *chain.busy.cutoffs[[previous, period]])
            for state, chain in zip(states, self.chains, strict=True)
        ]
        nodes = [
            quadrature(
                self.staffing.cuts(period, each.within_minutes),
                _LOWER_NODES if rank else _TOP_NODES,
            )
            for rank, each in enumerate(self.classes)
        ]
        minutes = np.concatenate([*(at for at, _ in nodes), [end]])
        solved = advance(self.chains, states, period, minutes - start)

        moments, first = [], 0
        for rank, (at, spans) in enumerate(nodes):
            shares = spans / (end - start)
            own, first = solved[rank][first : first + len(at)], first + len(at)
            found = own * factors[hour][:, None]
            cutoff = self.chains[rank].busy.cutoffs[period]
            if not rank:
                found = found.sum(axis=1, keepdims=True)
                counts = np.array([shares @ own.sum(axis=1), shares @ found[:, 0]])
                busy = np.add.reduceat(counts, np.arange(min(cutoff + 1, counts.shape[1])), axis=1)
            ahead = behind_own_batch(found, self._places[rank])[..., cutoff:]
            queued = trimmed(widened(ahead, max(ahead.shape[-1], 1)), is_unsure=False)
            moments.append(Moments(at, shares, queued))
        return _Period(busy, moments, [trimmed(state[-1], len(chances) > 1) for state in solved])


def opening_state(traffic: Traffic, hour: int) -> Floats:
    """Return the state at the start of an hour if no job had ever waited, to warm up from."""
    factors, chances = traffic.scenarios
    loads = traffic.opening_load[hour] * factors[hour]
    return chances[:, None] * poisson(loads, most_events(loads.max()))


def quadrature(cuts: Floats, count: int = _TOP_NODES) -> tuple[Floats, Floats]:
    """Return ``count`` moments between each two ``cuts``, and the minutes that each stands for."""
    (nodes, weights), halves = _GAUSS[count], np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _mean(state: Floats) -> float:
    return float(state.sum(axis=0) @ np.arange(state.shape[1]))
