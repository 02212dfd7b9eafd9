"""The master equation of a fleet with priority classes, while its rates and size stand still.

Source: Pury's paper for one class; Schaack and Larson, "An N-server cutoff priority queue"
(Operations Research 34, 1986) for the discipline. Class k is sent only while fewer than its cutoff
c_k = M - reserve are busy. Let N_k be the ambulances busy plus the waiting jobs of classes 1 to k,
so that a job of class k waits if and only if it finds N_k >= c_k. The tails F_k(n) = P(N_k >= n)
obey

    F_k(n)' = L_k P(N_k = n - 1) - mu E[busy | N_k = n] P(N_k = n)      for n > c_(k+1)
    F_k(n)  = F_(k+1)(n)                                                for n <= c_(k+1)

where L_k is the rate of classes 1 to k together. The second line holds because no less urgent job
waits while fewer than its cutoff are busy. So the least urgent class has the paper's equation for
all jobs in hand, and each other class branches off the next at that one's cutoff. `closure` gives
E[busy | N_k]; without reserves it is min(n, M), and the equations are exact. A batch of jobs
crosses several levels at once.

A class's state is an array ``[scenario, n]``: the chance of that forecast error with N_k = n.

A large fleet of one class gets the diffusion approximation, on cells of several states, by
Scharfetter and Gummel's finite volumes (IEEE Transactions on Electron Devices 16, 1969).
When hundreds are busy, the number in hand spreads over dozens of states and one job hardly matters.
Cells of s states then keep its drift v and its variance 2 D a minute if it moves one cell

    up at the rate D B(-s v / D) / s^2,  down at the rate D B(s v / D) / s^2,  B(x) = x / (e^x - 1).

These rates also keep the decay of a standing queue. There are s times fewer states and s^2 times
fewer events than in the master equation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from planner.arrays import Floats, Ints
from planner.queueing.closure import MeanBusy
from planner.queueing.offered_load import places_in_batch
from planner.queueing.uniformization import Uniformized, widened

# The chance under which long queues are no longer followed: past the sixth decimal of the files
# with known rates, and coarser with forecast error, whose worst case is not known so finely.
_NEGLIGIBLE, _NEGLIGIBLE_IF_UNSURE = 1e-7, 3e-5

# This keeps each hour's share late within half a point of the master equation's, and leaves that
# equation as it is with under 64 busy.
_CELLS_TO_A_DEVIATION = 4


@dataclass(frozen=True)
class Arrivals:
    """Jobs by ``[period, scenario]``, a minute, and the share that come 1, 2, ... at a time."""

    jobs: Floats
    batches: Floats

    def room(self, period: int, top: int, ending: float, minutes: float, cv: float = 1) -> int:
        """Return a count that holds all that can happen in ``minutes``, given ``top`` now.

        ``top`` is already far in the tail, so its drift and three deviations more are ample.
        """
        jobs, jumps = float(self.jobs[period].max()), len(self.batches)
        growth = max(jobs - ending, 0) * minutes
        return math.ceil(
            top + growth + 3 * math.sqrt(jobs * minutes * jumps) * max(cv, 1) + 4 * jumps
        )


@dataclass(frozen=True)
class Chain:
    """What drives N_k, by period.

    Attributes
    ----------
    arrivals
        Those of classes 1 to k.
    finish
        mu, the rate at which one job ends.
    service_cv
        A job's standard deviation over its mean: 1 for the paper's exponential jobs.
    longest
        The largest N_k that is followed: calls beyond it are late, and leave no backlog.
    """

    arrivals: Arrivals
    busy: MeanBusy
    finish: Floats
    service_cv: float
    longest: int

    def size(self, period: int, top: int, minutes: float) -> int:
        """Return how many states the period needs, given ``top`` at its start."""
        ending = min(top, self.busy.cutoffs[period]) * self.finish[period]
        room = self.arrivals.room(period, top, ending, minutes, self.service_cv)
        return max(min(room, self.longest), top)

    def bands(self, period: int, counts: Ints, reach: int, fleets: Ints | None = None) -> Floats:
        """Return ``[d, scenario, count]``: the factor of F(n + d - ``reach``) in F(n)'.

        The first ``reach`` counts are only looked back at, and get no equation. For one class,
        ``fleets`` are sizes to take in place of the period's own, along a new axis after d.
        """
        up, down = self._rates(period, counts, fleets)
        bands = np.zeros((reach + 2, *down.shape))
        rows = bands[..., reach:]
        for back, share in enumerate(places_in_batch(self.arrivals.batches), start=1):
            crossing = share * up[..., reach - back : -back]
            rows[reach - back] += crossing
            rows[reach - back + 1] -= crossing
        rows[reach] -= down[..., reach:]
        rows[reach + 1, ..., :-1] = down[..., reach:-1]
        return bands

    def cell(self, period: int, state: Floats) -> int:
        """Return how many states `diffuse` can take together: 1 unless very many stay busy."""
        in_hand = state.sum(axis=0) @ np.arange(state.shape[1])
        coming = self.arrivals.jobs[period].min() / self.finish[period]
        return cell_size(min(in_hand, coming, self.busy.cutoffs[period]))

    def diffuse(self, period: int, state: Floats, minutes: Floats, cell: int) -> Floats:
        """Return the states after ``minutes``, on cells that have an edge at the cutoff."""
        size, spare = (
            self.size(period, state.shape[1], minutes[-1]),
            -(self.busy.cutoffs[period] + 1) % cell,
        )
        cells = (len(state), (spare + size) // cell + 1, cell)
        counts = np.arange(cells[1] * cell) - spare
        up, down = (rate.reshape(cells) for rate in self._rates(period, np.maximum(counts, 1)))
        padded = np.roll(widened(state, len(counts)), spare, axis=1).reshape(cells)
        solved = diffused(padded, up - down, self._batch * up + down, minutes)
        return solved.reshape(len(minutes), len(state), -1)[..., spare:]

    def _rates(
        self, period: int, counts: Ints, fleets: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Return the rates at which jobs come and end at each count."""
        jobs = self.arrivals.jobs[period][:, None]
        if fleets is None:
            cutoff, busy = self.busy.cutoffs[period], self.busy.at(period, counts)
        else:
            cutoff, busy = fleets[:, None, None], np.minimum(counts, fleets[:, None, None])
        damping = np.minimum(self._damping * busy * self.finish[period], jobs) * (counts > cutoff)
        return jobs - damping, busy * self.finish[period] - damping

    @cached_property
    def _batch(self) -> float:
        """The mean size of a job's batch."""
        return float(self.arrivals.batches @ np.arange(1, len(self.arrivals.batches) + 1))

    @property
    def _damping(self) -> float:
        """x / D, where the rate x is taken off both arrivals and job ends while a queue stands.

        Busy crews with regular jobs end them more evenly than exponential ones would. With jobs
        arriving in batches of b and ending at the rate D, the real queue's variance grows by
        b L + cv^2 D a minute, and this chain's by b (L - x) + (D - x). They agree when
        x = (1 - cv^2) D / (1 + b). The drift L - D is untouched, and so is the chance of waiting.
        """
        return (1 - self.service_cv**2) / (1 + self._batch)


def advance(
    chains: Sequence[Chain], states: Sequence[Floats], period: int, minutes: Floats
) -> list[Floats]:
    """Return each class's state ``[moment, scenario, n]`` after ``minutes``, longest last.

    The tails lie end to end in one vector, from the least urgent class up. Before each class's own
    counts come a few from the chain that it branches off, which a batch can jump from.
    """
    if len(chains) == 1 and (cell := chains[0].cell(period, states[0])) > 1:
        return [chains[0].diffuse(period, states[0], minutes, cell)]
    reach, scenarios = max(len(chain.arrivals.batches) for chain in chains), len(states[0])
    bands, starts, shared, sources = [], [], [], []
    cells: list[Ints] = []  # by class, [scenario, n + reach - 1]: where F(n) is in the vector
    used = junction = 0
    for chain, state in zip(chains[::-1], states[::-1], strict=True):
        size = chain.size(period, max(state.shape[1], junction + 1), minutes[-1])
        counts = np.arange(junction + 1 - reach, size)
        own = used + np.arange(scenarios * len(counts)).reshape(scenarios, -1)
        if cells:
            shared.append(own[:, :reach].ravel())
            sources.append(cells[-1][:, junction : junction + reach].ravel())
            own = np.hstack([cells[-1][:, : junction + reach], own[:, reach:]])
        cells.append(own)
        bands.append(chain.bands(period, counts, reach).reshape(reach + 2, -1))
        starts.append(to_tails(state, counts).ravel())
        used, junction = used + len(starts[-1]), min(chain.busy.cutoffs[period], size - 1)

    start = np.concatenate(starts)
    tied = (np.concatenate(shared), np.concatenate(sources)) if shared else None
    if tied:
        start[tied[0]] = start[tied[1]]
    system = Uniformized(np.hstack(bands), reach, tied)
    solved = system.combined(start, system.weights(minutes))
    return [from_tails(solved[:, where[:, reach - 1 :]]) for where in cells[::-1]]


def to_tails(state: Floats, counts: Ints) -> Floats:
    """Return P(N >= n) for each n of ``counts``, which rise and may be negative."""
    tails = np.cumsum(state[..., ::-1], axis=-1)[..., ::-1]
    return widened(tails, counts[-1] + 1).take(counts, axis=-1, mode="clip")


def from_tails(tails: Floats) -> Floats:
    """Return P(N = n), given P(N >= n) from n = 0."""
    state = tails.copy()
    state[..., :-1] -= tails[..., 1:]
    return state


def behind_own_batch(found: Floats, places: Floats) -> Floats:
    """Return the chance of n before a job: those ``found``, and the earlier ones of its batch."""
    size = found.shape[-1]
    ahead = np.zeros((*found.shape[:-1], size + len(places) - 1))
    for place, share in enumerate(places):
        ahead[..., place : place + size] += share * found
    return ahead


def redrawn(state: Floats, chances: Floats, persistence: float) -> Floats:
    """Return ``[..., scenario, n]`` once an hour's error has either lasted or been drawn afresh."""
    afresh = chances[:, None] * state.sum(axis=-2, keepdims=True)
    return persistence * state + (1 - persistence) * afresh


def leaving_share(busy: int, after: Ints) -> Floats:
    """Return the chance that the job of the ``busy``-th crew is taken out as the fleet falls.

    The master equation would hand the leaving crews' jobs back to the queue, but they finish them.
    While j such jobs remain, the next to end is one of theirs with chance j / (M + j), so that
    share is taken out at once. In truth it takes some minutes, for which j - 1/2 stands for j.
    """
    return np.maximum(busy - after - 0.5, 0) / (busy - 0.5)


def after_shift_end(state: Floats, before: int, after: Ints) -> Floats:
    """Return the state once the cutoff falls from ``before`` to ``after``, which may be several."""
    out = state * np.ones(np.shape(after))
    for busy in range(min(before, state.shape[-1] - 1), after.min(), -1):
        moved = leaving_share(busy, after) * out[..., busy:]
        out[..., busy:] -= moved
        out[..., busy - 1 : -1] += moved
    return out


def trimmed(state: Floats, is_unsure: bool) -> Floats:
    """Drop the highest n while they are all but impossible."""
    tail = np.cumsum(state.reshape(-1, state.shape[-1]).sum(axis=0)[::-1])
    negligible = _NEGLIGIBLE_IF_UNSURE if is_unsure else _NEGLIGIBLE
    return folded(state, max(int((tail > negligible).sum()), 1))


def folded(state: Floats, size: int) -> Floats:
    """Return at most ``size`` states, the last of which stands for all beyond it."""
    out = state[..., :size].copy()
    out[..., -1] += state[..., size:].sum(axis=-1)
    return out


def cell_size(load: float) -> int:
    """Return how many states can make one cell when ``load`` ambulances are busy."""
    return max(int(math.sqrt(load) / _CELLS_TO_A_DEVIATION), 1)


def diffused(state: Floats, drift: Floats, variance: Floats, minutes: Floats) -> Floats:
    """Return the state after each of ``minutes``. The others are ``[scenario, cell, n in it]``."""
    size, spread = state.shape[-1], variance.mean(axis=-1) / 2
    peclet = size * drift.mean(axis=-1) / spread
    up, down = (spread / size**2 / exprel(sign * peclet) for sign in (-1, 1))
    up[:, -1] = down[:, 0] = 0
    bands = np.array([np.roll(up.ravel(), 1), -(up + down).ravel(), np.roll(down.ravel(), -1)])
    system = Uniformized(bands, 1)
    cells = system.combined(state.sum(axis=-1).ravel(), system.weights(minutes))
    mean = cells.reshape(len(minutes), *spread.shape) / size

    # Each cell is shared out along a slope: that of D p, which is smooth even where D jumps.
    slope = np.gradient(spread * mean, size, axis=-1) / spread
    slope = np.clip(slope, -2 * mean / size, 2 * mean / size)  # so that no chance is negative
    return mean[..., None] + slope[..., None] * (np.arange(size) - (size - 1) / 2)
