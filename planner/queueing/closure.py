"""The closure that keeps the cutoff priority queue one-dimensional: how many are busy, given N.

For a class with cutoff c, let N be the ambulances busy plus the waiting jobs of that class and of
more urgent ones. N falls at the rate mu E[busy | N]. Up to c that is mu N, and with no reserve it
is mu c beyond. With a reserve, N = c + j + q, where j comes from the classes that may use the
reserve and q counts the waiting jobs that may not. j settles within a few job ends, so the split
is taken from the steady state of (j, q), a quasi-birth-and-death process. In units of mu, with the
loads u of the former classes and v of the latter, and d(j) busy:

    c pi(0, q) = v sum_j pi(j, q - 1)                                   across the cut under q
    (u + v + d(j)) pi(j, q) = u pi(j - 1, q) + d(j + 1) pi(j + 1, q) + v pi(j, q - 1)

Averaging d(j) over j + q = N - c gives a birth-and-death process with exactly the steady state of
N. A waiting job has q before it whenever the queue is longer than q, so averaging with the weights
sum over q' > q of pi(j, q') instead gives one with exactly the steady state's mean wait.
"""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints

_SETTLED = 12  # jobs past the reserve, after which E[busy | N] no longer moves
_LEAST_LOAD = 1e-3  # stands in for no calls or no ambulances, so that the equations can be solved
_OVERLOADED = 10  # times capacity: past this all are busy anyway, and the chances could overflow
_SLOWEST_DECAY = 0.999  # of the queue's tail, which has no sum at capacity


@dataclass(frozen=True)
class MeanBusy:
    """E[busy | N]: N itself up to the period's cutoff, and ``beyond[period, scenario, N - c]``."""

    cutoffs: Ints
    beyond: Floats

    @classmethod
    def without_reserve(cls, cutoffs: Ints, scenarios: int) -> "MeanBusy":
        return cls(cutoffs, np.broadcast_to(cutoffs[:, None, None], (len(cutoffs), scenarios, 1)))

    def at(self, period: int, counts: Ints) -> Floats:
        """Return ``[scenario, count]`` for one period."""
        excess = counts - self.cutoffs[period]
        return np.where(excess < 0, counts, self.beyond[period].take(excess, axis=1, mode="clip"))


def mean_busy(
    urgent: MeanBusy, urgent_load: Floats, own_load: Floats, cutoffs: Ints
) -> tuple[MeanBusy, MeanBusy]:
    """Return E[busy | N] over time, and as a waiting job with N before it meets it.

    ``urgent`` is the closure of the classes that may use the reserve, and the loads are
    ``[period, scenario]``.
    """
    levels = np.arange(int((urgent.cutoffs - cutoffs).max()) + _SETTLED)
    busy = np.array([urgent.at(period, cutoff + levels) for period, cutoff in enumerate(cutoffs)])
    joint = _steady_state(*(np.maximum(x, _LEAST_LOAD) for x in (busy, urgent_load, own_load)))
    last, before = joint[-1].sum(axis=-1), joint[-2].sum(axis=-1)
    decay = np.minimum(last / np.maximum(before, np.finfo(float).tiny), _SLOWEST_DECAY)
    longer = np.cumsum(joint[:0:-1], axis=0)[::-1] + joint[-1] * (decay / (1 - decay))[..., None]
    return MeanBusy(cutoffs, _averaged(busy, joint)), MeanBusy(cutoffs, _averaged(busy, longer))


def _steady_state(busy: Floats, urgent: Floats, own: Floats) -> Floats:
    """Return pi, up to a factor, as ``[q, period, scenario, j]``.

    An overloaded queue has no steady state, and is given the split that it has at capacity.
    """
    busy = np.moveaxis(busy, -1, 0)
    size, urgent = len(busy), np.minimum(urgent, _OVERLOADED * busy[-1])
    at_cutoff = 1 / (1 + np.cumprod(urgent / busy[1:], axis=0).sum(axis=0))
    own = np.minimum(own, busy[0] * at_cutoff)

    # Gaussian elimination from the highest j, written without subtraction: the chances can span
    # more orders of magnitude than a library's solver has digits.
    pivots, leak = np.empty_like(busy), own
    for j in range(size - 1, 0, -1):
        pivots[j] = busy[j] + leak
        leak = own + urgent * leak / pivots[j]
    joint = np.zeros((size + 1, *busy.shape))
    for q, level in enumerate(joint):
        inflow = own * joint[q - 1]
        level[0] = inflow.sum(axis=0) / busy[0] if q else 1
        for j in range(size - 2, 0, -1):
            inflow[j] += inflow[j + 1] * busy[j + 1] / pivots[j + 1]
        for j in range(1, size):
            level[j] = (urgent * level[j - 1] + inflow[j]) / pivots[j]
    return np.moveaxis(joint, 1, -1)


def _averaged(busy: Floats, weights: Floats) -> Floats:
    """Average ``busy[..., j]`` by ``weights[q, ..., j]`` over each diagonal j + q."""
    size = busy.shape[-1]
    total, mass = np.zeros((2, *busy.shape))
    for q, level in enumerate(weights[:size]):
        mass[..., q:] += level[..., : size - q]
        total[..., q:] += (level * busy)[..., : size - q]
    return np.divide(total, mass, out=busy.astype(float), where=mass > 0)
