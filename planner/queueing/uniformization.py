"""The paper's master equation, solved by uniformization while rates and fleet stand still.

A state is an array ``[scenario, n]``: the chance of that forecast error with n jobs in hand.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from planner.arrays import Floats

_NEGLIGIBLE = 1e-7
_NEGLIGIBLE_IF_UNSURE = 3e-5
_LONGEST_QUEUE = 400  # beyond three times the fleet; only a collapsed service comes near it


def poisson(mean: ArrayLike, terms: int) -> Floats:
    """Return the chances of 0 to ``terms - 1`` events, along a new last axis."""
    means, counts = np.asarray(mean, float)[..., None], np.arange(terms)
    return np.exp(xlogy(counts, means) - means - gammaln(counts + 1))


def most_events(mean: float) -> int:
    """Return a count that a Poisson variable all but never reaches."""
    return math.ceil(mean + 6 * math.sqrt(mean) + 8)


@dataclass(frozen=True)
class Rates:
    """What drives the number of jobs in hand during one period.

    Attributes
    ----------
    jobs
        lambda, in jobs a minute, for each scenario.
    batches
        The share of jobs that come 1, 2, ... at a time.
    finish
        mu. Jobs end at the rate min(n, M) mu.
    service_cv
        A job's standard deviation over its mean.
    """

    jobs: Floats
    batches: Floats
    finish: float
    ambulances: int
    service_cv: float

    def flows(self, size: int) -> Floats:
        """Return ``[d, scenario, n]``: the rate of reaching n from n + d - the largest batch."""
        jumps, states = len(self.batches), np.arange(size)
        calm = self._calm()[:, None] * (states > self.ambulances)
        down = np.minimum(states, self.ambulances) * self.finish - calm
        up = self.jobs[:, None] - calm
        flows = np.zeros((jumps + 2, len(self.jobs), size))
        flows[jumps] = -down
        flows[jumps + 1, :, :-1] = down[:, 1:]
        for jump, share in enumerate(self.batches, start=1):
            flows[jumps - jump, :, jump:] = up[:, :-jump] * share / jump
            flows[jumps, :, :-jump] -= up[:, :-jump] * share / jump
        return flows

    def room(self, top: int, minutes: float) -> int:
        """Return how many states hold all that can happen in ``minutes``, given ``top`` now."""
        jobs, jumps = float(self.jobs.max()), len(self.batches)
        growth = max(jobs - min(top, self.ambulances) * self.finish, 0) * minutes
        spread = math.sqrt(jobs * minutes * jumps) * max(self.service_cv, 1)
        return math.ceil(top + growth + 3 * spread + 4 * jumps)

    def _calm(self) -> Floats:
        """Return the rate to take off both arrivals and finishes while a queue stands.

        Busy crews with regular jobs finish them more evenly than the paper's exponential ones, so
        a queue wanders less. Taking the same off both sides keeps its drift and P(occup), and
        gives it the variance lambda + cv^2 M mu of the real queue. It is 0 when cv is 1.
        """
        capacity = self.ambulances * self.finish
        batch = self.batches @ np.arange(1, len(self.batches) + 1)
        return np.minimum(capacity * (1 - self.service_cv**2) / (1 + batch), self.jobs)


def advance(state: Floats, rates: Rates, minutes: Floats, largest_fleet: int) -> Floats:
    """Return the state after each of ``minutes``, the last of which is the longest.

    ``largest_fleet`` sets the longest queue that is followed: calls beyond it are late, and leave
    no backlog.
    """
    span, jumps, top = float(minutes[-1]), len(rates.batches), state.shape[1]
    size = max(min(rates.room(top, span), 3 * largest_fleet + _LONGEST_QUEUE), top)
    weights = rates.flows(size).reshape(jumps + 2, -1)
    pace = 1e-12 - weights[jumps].min()
    weights /= pace
    weights[jumps] += 1

    steps, width = most_events(pace * span), weights.shape[1]
    padded = np.zeros((steps, jumps + width + 1))
    walk, windows = padded[:, jumps:-1], sliding_window_view(padded, width, axis=1)
    walk[0] = widened(state, size).ravel()
    for before, after in zip(windows, walk[1:], strict=False):
        np.einsum("dn,dn->n", weights, before, out=after)
    chances = poisson(pace * minutes, steps)
    chances /= chances.sum(axis=1, keepdims=True)
    return (chances @ walk).reshape(len(minutes), len(state), size)


def after_shift_end(state: Floats, before: int, after: int) -> Floats:
    """Return the state once the fleet falls from ``before`` to ``after`` ambulances.

    The master equation would hand the leaving crews' jobs back to the queue, but they finish them.
    While j such jobs remain, the next to end is one of theirs with chance j / (M + j), so that
    share is taken out at once; a little less, since in truth it takes some minutes.
    """
    size, out = state.shape[1], state.copy()
    if min(before, size - 1) <= after:
        return out
    out[:, after + 1 :] = 0
    removed = np.ones(1)  # the chance that 0, 1, ... jobs are taken out
    for in_hand in range(after + 1, min(before + 1, size)):
        extra = (in_hand - after - 0.5) / (in_hand - 0.5)
        removed = np.convolve(removed, [1 - extra, extra])
        out[:, after : in_hand + 1] += state[:, in_hand, None] * removed[::-1]
    for count, chance in enumerate(removed):  # with a queue, all the leaving crews are busy
        out[:, in_hand + 1 - count : size - count] += chance * state[:, in_hand + 1 :]
    return out


def trimmed(state: Floats) -> Floats:
    """Fold the highest n into the last one kept, while they are all but impossible.

    A forecast's worst case has a long backlog that is slow to follow, and is not known so finely.
    """
    negligible = _NEGLIGIBLE if len(state) == 1 else _NEGLIGIBLE_IF_UNSURE
    size = max(int((np.cumsum(state.sum(axis=0)[::-1]) > negligible).sum()), 1)
    return np.column_stack([state[:, : size - 1], state[:, size - 1 :].sum(axis=1)])


def widened(values: Floats, size: int) -> Floats:
    """Extend the last axis with zeros, or cut it, to ``size``."""
    out = np.zeros((*values.shape[:-1], size))
    out[..., : values.shape[-1]] = values[..., :size]
    return out
