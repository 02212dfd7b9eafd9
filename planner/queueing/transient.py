"""The service that a changing fleet gives to changing demand."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from planner.arrays import Floats
from planner.queueing import waiting
from planner.queueing.offered_load import Traffic, batch_shares
from planner.queueing.uniformization import (
    Rates,
    advance,
    after_shift_end,
    most_events,
    poisson,
    trimmed,
    widened,
)
from planner.queueing.waiting import Staffing

_WARM_UP_HOURS = 24
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Moments:
    """A few moments that stand for one period, with the share of it that each stands for.

    ``in_hand[moment, n]`` is the chance of n jobs then, and ``ahead`` the chance that a job which
    arrives then has n before it. They differ because busy days have more jobs, and jobs bunch.
    """

    minutes: Floats
    shares: Floats
    in_hand: Floats
    ahead: Floats


@dataclass(frozen=True)
class Service:
    """What a roster achieves. Arrays are by hour, unless they say by period."""

    traffic: Traffic
    staffing: Staffing
    within_minutes: float
    moments: tuple[Moments, ...]

    @cached_property
    def late_by_period(self) -> Floats:
        """The share of each period's jobs that are not dispatched in time."""
        late = np.zeros(len(self.moments))
        for period, at in enumerate(self.moments):
            chances = waiting.late(
                self.staffing, self._rates, period, at.minutes, self.within_minutes, at.ahead
            )
            late[period] = at.shares @ chances
        return np.clip(late, 0, 1)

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
    def p_occupied(self) -> Floats:
        """P(occup): the share of the time with no ambulance free."""
        pairs = zip(self.moments, self.staffing.ambulances, strict=True)
        return self.staffing.hourly([at.shares @ at.in_hand[:, m:].sum(axis=1) for at, m in pairs])

    @property
    def utilization(self) -> Floats:
        """P(busy): the share of the ambulances' time on the road that is spent on jobs."""
        busy = [
            at.shares @ at.in_hand @ np.minimum(np.arange(at.in_hand.shape[1]), ambulances)
            for at, ambulances in zip(self.moments, self.staffing.ambulances, strict=True)
        ]
        on_road = self.staffing.hourly(self.staffing.ambulances)
        return self.staffing.hourly(busy) / np.where(on_road > 0, on_road, 1)

    @property
    def wait_minutes(self) -> Floats:
        """The mean wait until dispatch over all jobs, those that do not wait included."""
        size = max(at.ahead.shape[1] for at in self.moments)
        waits = waiting.mean_waits(
            self.staffing, self._rates, [at.minutes for at in self.moments], size
        )
        means = [
            at.shares @ (widened(at.ahead, size) * wait).sum(axis=1)
            for at, wait in zip(self.moments, waits, strict=True)
        ]
        hourly = self.staffing.hourly(means)
        return np.where(
            self.traffic.calls > 0, hourly if self.staffing.ambulances.any() else np.inf, 0
        )

    @cached_property
    def _rates(self) -> Floats:
        return self.traffic.finish_rate[self.staffing.hour]


def evaluate(traffic: Traffic, staffing: Staffing, within_minutes: float) -> Service:
    """Solve the master equation through the week, averaged over the forecast's error.

    The week opens in the state in which it closes: a day's warm-up finds that state, and the week
    is run once more if a backlog shows that a day was too short.
    """
    periods = np.arange(len(staffing.ambulances))
    week = periods[staffing.hour < traffic.week_hours]
    first_hour = max(traffic.week_hours - _WARM_UP_HOURS, 0)
    factors, chances = traffic.scenarios
    loads = traffic.opening_load[first_hour] * factors[first_hour]
    opening = chances[:, None] * poisson(loads, most_events(loads.max()))
    *_, (_, opening) = _run(
        traffic, staffing, within_minutes, opening, week[staffing.hour[week] >= first_hour]
    )
    for _ in range(2):
        moments, states = zip(
            *_run(traffic, staffing, within_minutes, opening, periods), strict=True
        )
        closing = states[week[-1]]
        if _mean(closing) <= 1.01 * _mean(opening) + 0.01:
            break
        opening = closing
    return Service(traffic, staffing, within_minutes, moments)


def least_lateness(
    traffic: Traffic, edges: NDArray[np.int64], within_minutes: float, most: int
) -> Floats:
    """Return ``[period, M]``: a share late that no roster with M ambulances then can beat.

    It supposes that no job before a call has had to wait, and that a call is in time whenever its
    deadline falls after the period. It is then late only if M of those jobs outlast its deadline.
    """
    plenty = 100 * most_events(traffic.offered_load.max())
    staffing = Staffing(edges, plenty + np.arange(len(edges) - 1))  # so that every period is cut
    moments = evaluate(traffic, staffing, within_minutes).moments
    size = max(at.ahead.shape[1] for at in moments)
    ahead = [
        widened((at.shares * (at.minutes + within_minutes <= end)) @ at.ahead, size)
        for at, end in zip(moments, edges[1:], strict=True)
    ]
    outlasts = np.exp(-traffic.finish_rate.max() * within_minutes)
    before, fleets = np.arange(size)[:, None], np.arange(most + 1)
    return np.array(ahead) @ bdtrc(np.minimum(fleets - 1, before), before, outlasts)


def _run(
    traffic: Traffic, staffing: Staffing, patience: float, state: Floats, periods: NDArray[np.int64]
) -> Iterator[tuple[Moments, Floats]]:
    """Yield each period's moments and its closing state."""
    factors, chances = traffic.scenarios
    batches = batch_shares(traffic.overlap_together)
    shares = batch_shares(traffic.jobs_together)
    places = np.cumsum((shares / np.arange(1, len(shares) + 1))[::-1])[::-1]  # in one's own batch
    largest = min(int(staffing.ambulances.max()), most_events(4 * traffic.offered_load.max()))
    for period in periods:
        hour, (start, end) = staffing.hour[period], staffing.edges[period : period + 2]
        if start % 60 == 0:
            # The error lasts into this hour, or else is drawn afresh.
            kept = traffic.rate_persistence
            state = kept * state + (1 - kept) * np.outer(chances, state.sum(axis=0))
        state = after_shift_end(state, *staffing.ambulances[[period - 1, period]])
        cuts = staffing.cuts(period, patience)
        halves = np.diff(cuts)[:, None] / 2
        minutes = (cuts[:-1, None] + halves * (1 + _NODES)).ravel()
        rates = Rates(
            traffic.calls[hour] / 60 * factors[hour],
            batches,
            traffic.finish_rate[hour],
            staffing.ambulances[period],
            traffic.service_cv,
        )
        states = advance(state, rates, np.append(minutes, end) - start, largest)
        state = trimmed(states[-1])
        seen = factors[hour] @ states[:-1]
        ahead = np.zeros((len(seen), seen.shape[1] + len(places) - 1))
        for place, share in enumerate(places):
            ahead[:, place : place + seen.shape[1]] += share * seen
        weights = (halves * _WEIGHTS).ravel() / (end - start)
        yield Moments(minutes, weights, states[:-1].sum(axis=1), ahead), state


def _mean(state: Floats) -> float:
    return float(state.sum(axis=0) @ np.arange(state.shape[1]))
