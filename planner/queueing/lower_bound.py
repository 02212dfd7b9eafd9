"""Lower bounds on a period's lateness that hold for every roster, first come first served.

More ambulances at any time never make a job wait longer. So a period's share late is at least what
it would be with unlimited ambulances outside a short window, which is the idea of the strict lower
bounds of Ingolfsson and others (see `transient`). Here the window is the period and its two
neighbours, with the fleets b, c and d:

    late(b, c, d) = x(b) R(b, c) v(c) + the jobs whose deadline falls in the next period (c, d).

x(b) is the state that the earlier period leaves, from the forward equation. R is the change of
shift. v(c) is the lateness that each opening state leads to, from the backward equation. So one
pass each way for every fleet gives the whole table. A fleet that is not in the table is credited
with the lateness of the next larger one, and deadlines beyond the window count as met.

A pool too large for that, or one whose hours are cut into many periods, gets the bound of the
infinite-server queue: no earlier job has waited, and a job is late only if c of them outlast its
deadline.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import bdtrc, pdtr

from planner.arrays import Bools, Floats, Ints
from planner.domain.staffing import Staffing
from planner.queueing.closure import MeanBusy
from planner.queueing.master_equation import (
    Arrivals,
    Chain,
    advance,
    after_shift_end,
    behind_own_batch,
    folded,
    from_tails,
    leaving_share,
    redrawn,
    to_tails,
    trimmed,
)
from planner.queueing.offered_load import Traffic, batch_shares, places_in_batch
from planner.queueing.transient import WARM_UP_HOURS, opening_state, quadrature
from planner.queueing.uniformization import Uniformized, most_events, poisson, widened

UNLIMITED = 10**9
_ROUNDING = 1e-4  # by which the evaluator may differ, as it takes other moments and other tails
_MOST_FLEETS = 16  # in a period's table: each whole number that matters, for fleets up to about 60
_MOST_PIECES = 2  # of an hour, on average: shorter windows take longer and still leave a wide gap
_MOST_WORK = 3e9  # states times steps, over all tables: a few seconds


@dataclass(frozen=True)
class Window:
    """``late[i, j, ...]`` bounds one period's share late, given the fleets of some ``periods``.

    It holds where the fleet of ``periods[0]``, the period itself, is from ``fewest[0][i]`` to just
    under the next entry, that of ``periods[1]`` likewise from ``fewest[1][j]``, and so on. The last
    entry of each has no upper end. No roster in question is later than ``most_late`` then.
    """

    periods: tuple[int, ...]
    fewest: tuple[Ints, ...]
    late: Floats
    most_late: float

    @cached_property
    def is_allowed(self) -> Bools:
        """Which entries are within ``most_late``. The last, of unlimited fleets, always counts."""
        is_allowed = self.late <= self.most_late + _ROUNDING
        is_allowed.flat[-1] = True
        return is_allowed

    @cached_property
    def entries(self) -> Ints:
        """``[period, entry]``: the fewest ambulances of each allowed entry."""
        pairs = zip(self.fewest, self.is_allowed.nonzero(), strict=True)
        return np.array([sizes[at] for sizes, at in pairs])


def lateness_bounds(
    traffic: Traffic,
    near: Staffing,
    within_minutes: float,
    floor: Ints,
    most_late: Floats,
    *,
    is_quick: bool = False,
) -> list[Window]:
    """Return a bound for each period, finest around the roster ``near``.

    They cover every roster that has ``floor`` ambulances and at most the share ``most_late``, both
    by period. The bound that ``is_quick`` leaves out all queueing, as does that of a large fleet.
    """
    model = _UnlimitedOutside(traffic, near, within_minutes)
    alone = [model.without_queue(period) for period in range(len(floor))]
    floor = np.maximum(
        floor,
        [(late > most + _ROUNDING).sum() for late, most in zip(alone, most_late, strict=True)],
    )
    grids = [_grid(*fleets) for fleets in zip(floor, near.ambulances, strict=True)]
    tables: list[tuple[tuple[int, ...], Floats]]
    work = (len(grid) * model.work(period) for period, grid in enumerate(grids))
    if is_quick or len(grids) > _MOST_PIECES * traffic.hours or sum(work) > _MOST_WORK:
        fewest = [
            np.arange(low, max(len(late), low + 1)) for low, late in zip(floor, alone, strict=True)
        ]
        tables = [((p,), late.take(fewest[p], mode="clip")) for p, late in enumerate(alone)]
    else:
        fewest = [np.append(low, grid[:-1] + 1) for low, grid in zip(floor, grids, strict=True)]
        tables = list(model.tables(grids))
    return [
        Window(periods, tuple(fewest[period] for period in periods), late, most)
        for (periods, late), most in zip(tables, most_late, strict=True)
    ]


def _grid(floor: int, near: int) -> Ints:
    """Return the fleets to solve for: closest together around ``near``, and then unlimited.

    Lateness has all but gone at sqrt(M) more than a roster needs.
    """
    near = max(near, floor)
    fleets = np.arange(floor, near + max(math.isqrt(near), 2) + 1)
    if len(fleets) >= _MOST_FLEETS:
        low, high = np.arcsinh((fleets[[0, -1]] - near) / math.isqrt(near) * 2)
        spaced = near + np.sinh(np.linspace(low, high, _MOST_FLEETS - 1)) * math.isqrt(near) / 2
        fleets = np.unique(np.round(spaced).astype(np.int64))
    return np.append(fleets, UNLIMITED)


@dataclass(frozen=True)
class _UnlimitedOutside:
    """The evaluator's master equation, with unlimited ambulances but in a few periods."""

    traffic: Traffic
    staffing: Staffing
    patience: float

    def without_queue(self, period: int) -> Floats:
        """Return the infinite-server bound for 0, 1, 2, ... ambulances, until it is 0."""
        ahead = self._unlimited[period][1]
        outlasts = math.exp(-self._chain.finish[period] * self.patience)
        before, fleets = np.arange(len(ahead))[:, None], np.arange(len(ahead) + 1)
        return ahead @ bdtrc(np.minimum(fleets - 1, before), before, outlasts)

    def work(self, period: int) -> float:
        """Return the states times the steps that one fleet's two passes take."""
        size, jobs = self._size(period), self._chain.arrivals.jobs[period]
        pace = jobs.max() + size * self._chain.finish[period]
        return 2 * size * len(jobs) * most_events(pace * self._lengths[period])

    def tables(self, grids: list[Ints]) -> Iterator[tuple[tuple[int, ...], Floats]]:
        """Yield each period with those before and after it, and late[c, b, d]."""
        last, again = self.staffing.ends_of_week(self.traffic.week_hours)
        before, closing = last, self._solve(last, grids[last])[0]
        for period, fleets in enumerate(grids):
            after = period + 1 if period + 1 < len(grids) else again
            opening = self._redrawn(period, closing)
            closing, values, crossing = self._solve(period, fleets)
            inside = _across_shift_change(opening, grids[before], values, fleets)
            beyond = self._beyond(period, fleets, crossing, after, grids[after])
            yield (period, before, after), np.clip(inside[:, :, None] + beyond[:, None], 0, 1)
            before = period

    def _solve(self, period: int, fleets: Ints) -> tuple[Floats, Floats, Floats]:
        """Return x and v, each ``[fleet, scenario, n]``, and ``[moment, fleet, n]``.

        The last is the chance that n are before a job whose deadline is in the next period.
        """
        chain, size, length = self._chain, self._size(period), self._lengths[period]
        reach, fleets = len(chain.arrivals.batches), np.minimum(fleets, size + len(self._places))
        counts = np.arange(1 - reach, size)
        bands = chain.bands(period, counts, reach, fleets)
        system, shape = Uniformized(bands.reshape(reach + 2, -1), reach), bands.shape[1:]
        factors = self.traffic.scenarios[0][self.staffing.hour[period]]

        opening = folded(self._unlimited[period][0], size)
        opening = after_shift_end(opening, size, fleets[:, None, None])
        weights = system.weights(np.append(self._crossing(period)[0], length))
        tails = system.combined(to_tails(opening, counts).ravel(), weights).reshape(-1, *shape)
        states = from_tails(tails[..., reach - 1 :])

        ending = fleets[:, None] * chain.finish[period] * self.patience
        late = sum(
            share * _at_most(counts + place - fleets[:, None], ending)
            for place, share in enumerate(self._places)
        )
        steps = np.diff(late, prepend=0)[:, None] * factors[:, None]  # the tails' weights in it
        minutes, shares = self._inside(period)
        weights = shares[None] @ system.weights(minutes)
        values = np.cumsum(system.transposed().combined(steps.ravel(), weights).reshape(shape), -1)
        ahead = behind_own_batch(factors @ states[:-1], self._places)
        return states[-1], values[..., reach - 1 :], ahead

    def _beyond(self, period: int, fleets: Ints, ahead: Floats, after: int, later: Ints) -> Floats:
        """Return ``[c, d]``: the share that is late at a deadline in the next period."""
        minutes, shares = self._crossing(period)
        finish, counts = self._chain.finish, np.arange(ahead.shape[-1])
        left = (self._lengths[period] - minutes)[:, None]
        ending = np.minimum(fleets, len(counts)) * finish[period] * left
        ended = poisson(ending, most_events(ending.max()))
        padded = widened(ahead, len(counts) + ended.shape[-1] - 1)
        still = (sliding_window_view(padded, ended.shape[-1], axis=-1) @ ended[..., None])[..., 0]
        still *= counts >= fleets[:, None]
        ending = later * finish[after] * np.maximum(self.patience - left, 0)
        late = _at_most(counts[:, None] - later, ending[:, None])
        return np.tensordot(shares, still @ late, 1)

    def _inside(self, period: int) -> tuple[Floats, Floats]:
        """Return moments for the jobs whose deadline is in the period, and their shares of it."""
        return self._moments(period, 0, self._lengths[period] - self.patience)

    def _crossing(self, period: int) -> tuple[Floats, Floats]:
        """Return the same for those whose deadline is in the next period."""
        again = self.staffing.ends_of_week(self.traffic.week_hours)[1]
        first = self._lengths[period] - self.patience
        following = self._lengths[period + 1 if period + 1 < len(self._lengths) else again]
        return self._moments(period, first, first + following)

    def _moments(self, period: int, start: float, end: float) -> tuple[Floats, Floats]:
        minutes, spans = quadrature(np.clip([start, end], 0, self._lengths[period]))
        return minutes, spans / self._lengths[period]

    def _redrawn(self, period: int, state: Floats) -> Floats:
        if self.staffing.edges[period] % 60:
            return state
        return redrawn(state, self.traffic.scenarios[1], self.traffic.rate_persistence)

    def _size(self, period: int) -> int:
        """Return the states followed: a queue cut short only lowers the bound."""
        opening, ahead = self._unlimited[period]
        top = max(opening.shape[1], len(ahead))
        return top + math.isqrt(top) + 1

    @cached_property
    def _unlimited(self) -> list[tuple[Floats, Floats]]:
        """By period, with no queue ever: its opening state, and what `_inside` jobs find."""
        traffic, hour = self.traffic, self.staffing.hour
        first_hour = max(traffic.week_hours - WARM_UP_HOURS, 0)
        warm_up = np.flatnonzero((hour >= first_hour) & (hour < traffic.week_hours))
        factors, chances = traffic.scenarios
        state, solved = opening_state(traffic, first_hour), []
        for period in (*warm_up, *range(len(hour))):
            state, (minutes, shares) = self._redrawn(period, state), self._inside(period)
            [states] = advance(
                [self._chain], [state], period, np.append(minutes, self._lengths[period])
            )
            ahead = behind_own_batch(shares @ (factors[hour[period]] @ states[:-1]), self._places)
            solved.append((state, trimmed(ahead, len(chances) > 1)))
            state = trimmed(states[-1], len(chances) > 1)
        return solved[len(warm_up) :]

    @cached_property
    def _chain(self) -> Chain:
        traffic, hour = self.traffic, self.staffing.hour
        jobs = (traffic.calls[:, None] / 60 * traffic.scenarios[0])[hour]
        return Chain(
            Arrivals(jobs, batch_shares(traffic.overlap_together)),
            MeanBusy.without_reserve(np.full(len(hour), UNLIMITED), jobs.shape[1]),
            traffic.finish_rate[hour],
            traffic.service_cv,
            UNLIMITED,
        )

    @cached_property
    def _places(self) -> Floats:
        return places_in_batch(batch_shares(self.traffic.jobs_together))

    @cached_property
    def _lengths(self) -> Ints:
        return np.diff(self.staffing.edges)


def _at_most(counts: Ints, mean: Floats) -> Floats:
    """Return the chance of at most ``counts`` Poisson events, which is 0 for a negative count."""
    return np.where(counts >= 0, pdtr(np.maximum(counts, 0), mean * (counts >= 0)), 0)


def _across_shift_change(states: Floats, before: Ints, values: Floats, after: Ints) -> Floats:
    """Return x(b) R(b, c) v(c) as ``[c, b]``, by carrying v back through one crew at a time."""
    size, values = values.shape[-1], values.copy()
    states, late = widened(folded(states, size), size), np.zeros((len(after), len(before)))
    busy = after[0]
    for column, fleet in enumerate(before):
        while busy < min(fleet, size - 1):
            busy += 1
            fewer = values[..., busy - 1 : -1] - values[..., busy:]
            values[..., busy:] += leaving_share(busy, after[:, None, None]) * fewer
        late[:, column] = values.reshape(len(after), -1) @ states[column].ravel()
    return late
