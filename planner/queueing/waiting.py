"""The wait of a tagged job, as a first-passage time through changing rates and fleets.

Source: Green and Soares, "Computing time-dependent waiting time probabilities in M(t)/M/s(t)
queuing systems" (Manufacturing and Service Operations Management 9, 2007), with priorities added.
The job has n before it: ambulances busy, and waiting jobs that go first. n falls at the rate
mu E[busy | n], and rises as more urgent jobs arrive. The job is sent once n is under its cutoff.

The chance of still waiting follows the forward equation p' = p Q on n >= cutoff, and the mean
wait still to come follows the backward equation -w' = Q w + 1. Both are solved by uniformization.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, cycle

import numpy as np

from planner.arrays import Floats
from planner.domain.staffing import Staffing
from planner.queueing.closure import MeanBusy
from planner.queueing.master_equation import Arrivals, folded, redrawn, trimmed
from planner.queueing.uniformization import Uniformized, most_events, widened

_GONE = 1e-9  # jobs that are less likely than this to be waiting still are not followed


@dataclass(frozen=True)
class Moments:
    """A few ``minutes`` that stand for one period, with the ``shares`` of it that they stand for.

    ``queued[moment, scenario, i]`` is the chance that a job which arrives then has to wait, with
    its cutoff plus i before it.
    """

    minutes: Floats
    shares: Floats
    queued: Floats


@dataclass(frozen=True)
class Queue:
    """What a waiting job of one class meets, by period.

    ``overtaking`` are the more urgent arrivals. ``chances`` and ``persistence`` are those of the
    forecast's error. The week repeats, so the last period is followed by the period ``again``.
    """

    staffing: Staffing
    busy: MeanBusy
    finish: Floats
    overtaking: Arrivals
    chances: Floats
    persistence: float
    again: int

    def with_residual_lengths(self, moments: Sequence[Moments], service_cv: float) -> "Queue":
        """Return the queue with its clock corrected for jobs that are not exponential.

        Regular jobs are part done when a call comes. The first of c ends after T_S / (c + 1), not
        T_S / c, and Tijms (A First Course in Stochastic Models, 2003) interpolates by cv^2. That
        saves (1 - cv^2) / (c + 1) of one of the job ends that are waited for.
        """
        queued = [at.shares @ at.queued.sum(axis=1) for at in moments]
        ends = [np.average(np.arange(len(each)) + 1, weights=each + _GONE) for each in queued]
        speed = 1 / (1 - (1 - service_cv**2) / (np.maximum(self.busy.cutoffs, 1) + 1) / ends)
        overtaking = replace(self.overtaking, jobs=self.overtaking.jobs * speed[:, None])
        return replace(self, finish=self.finish * speed, overtaking=overtaking)

    def waiting_over(self, moments: Sequence[Moments], limits: Floats) -> Floats:
        """Return ``[period, limit]``: the share of its jobs that wait over that many minutes."""
        edges, cutoffs, periods = self.staffing.edges, self.busy.cutoffs, len(moments)
        arrivals = np.concatenate([at.minutes for at in moments])
        first = np.cumsum([0, *(len(at.minutes) for at in moments)])
        over = np.zeros((len(arrivals), len(limits)))
        jobs, queued = np.zeros(0, int), np.zeros((0, len(self.chances), 1))
        end = cutoff = 0
        for step, period in enumerate(self._onward(0)):
            if step >= periods and not len(jobs):
                break
            start, end = end, end + edges[period + 1] - edges[period]
            queued, cutoff = _recounted(queued, cutoff - cutoffs[period]), cutoffs[period]
            if start % 60 == 0:
                queued = redrawn(queued, self.chances, self.persistence)
            if step < periods:
                new = folded(moments[period].queued, self._out_of_reach(period, limits.max()))
                size = max(queued.shape[-1], new.shape[-1])
                jobs = np.concatenate([jobs, np.arange(first[period], first[period + 1])])
                queued = np.concatenate([widened(queued, size), widened(new, size)])
            entry = np.maximum(arrivals[jobs], start)[:, None]
            deadlines = arrivals[jobs, None] + limits
            still, queued = self._wait_on(period, queued, np.clip(deadlines, entry, end) - entry)
            over[jobs] += still * ((deadlines > start) & (deadlines <= end))
            going_on = (deadlines.max(axis=1) > end) & (still.max(axis=1) > _GONE)
            jobs, queued = jobs[going_on], trimmed(queued[going_on], is_unsure=False)
        shares = np.concatenate([at.shares for at in moments])
        return np.clip(np.add.reduceat(shares[:, None] * over, first[:-1]), 0, 1)

    def mean_wait(self, moments: Sequence[Moments]) -> Floats:
        """Return the mean wait of each period's jobs, those that do not wait included."""
        edges, cutoffs, periods = self.staffing.edges, self.busy.cutoffs, len(moments)
        if not cutoffs.any():
            return np.full(periods, np.inf)
        size = max(
            self._room(period, cutoffs[period] + at.queued.shape[-1], 60)
            for period, at in enumerate(moments)
            if at.queued.any() or not period
        )
        means, later = np.zeros(periods), np.zeros((len(self.chances), size))
        for lap in range(2):  # the first finds what awaits those still queued at the very end
            for period in reversed(range(periods)):
                at, cutoff = moments[period], min(cutoffs[period], size - 1)
                left = edges[period + 1] - np.append(at.minutes, edges[period])
                waits = self._wait_back(period, later[:, cutoff:], left)
                mean = at.shares @ (widened(at.queued, size - cutoff) * waits[:-1]).sum(axis=(1, 2))
                if lap and mean and np.isclose(mean, means[period], rtol=_GONE, atol=0):
                    return means
                means[period], later = mean, np.zeros_like(later)
                if cutoffs[period] < size:
                    later[:, cutoff:] = waits[-1]
                if edges[period] % 60 == 0:
                    later = self.persistence * later + (1 - self.persistence) * self.chances @ later
                if period == self.again:
                    at_the_end = later
            later = at_the_end
        return means

    def _onward(self, period: int) -> Iterator[int]:
        periods = len(self.finish)
        return chain(range(period, periods), cycle(range(self.again, periods)))

    def _wait_on(self, period: int, queued: Floats, minutes: Floats) -> tuple[Floats, Floats]:
        """Return the chance of waiting after ``minutes[job, limit]``, and the longest's state."""
        size = self._room(period, queued.shape[-1], minutes.max())
        falls, rises = self._rates(period, size)
        reach = len(rises)
        bands = np.zeros((reach + 2, *queued.shape[:-1], size))
        for jump, rate in enumerate(rises, start=1):
            bands[reach - jump, ..., jump:] = rate[:, :-jump]
        bands[reach] = -falls - rises.sum(axis=0)
        bands[reach + 1, ..., :-1] = falls[:, 1:]
        system = Uniformized(bands.reshape(reach + 2, -1), reach)
        weights = system.weights(minutes)
        longest = weights[np.arange(len(minutes)), minutes.argmax(axis=1)]
        still, closing = np.zeros(minutes.shape), np.zeros((len(queued), 1, falls.size))
        for which, block in system.powers(widened(queued, size).ravel(), weights.shape[-1]):
            by_job = block.reshape(len(block), len(queued), -1).swapaxes(0, 1)
            still += (weights[..., which] @ by_job.sum(axis=2, keepdims=True))[..., 0]
            closing += longest[:, None, which] @ by_job
        return still, closing.reshape(bands.shape[1:])

    def _wait_back(self, period: int, later: Floats, minutes: Floats) -> Floats:
        """Return the mean wait ``[moment, scenario, i]``, given ``later`` after each of minutes."""
        falls, rises = self._rates(period, later.shape[1])
        bands = np.concatenate([[falls, -falls - rises.sum(axis=0)], rises])
        bands[0, :, 0] = 0  # the job is sent
        system = Uniformized(np.tile(bands.reshape(len(bands), -1), 2), 1)
        weights = system.weights(minutes)
        spent = np.maximum(1 - np.cumsum(weights, axis=1), 0) / system.pace  # between two events
        both = system.combined(np.append(later, np.ones(later.size)), np.vstack([weights, spent]))
        waits = both[: len(minutes), : later.size] + both[len(minutes) :, later.size :]
        return waits.reshape(len(minutes), *later.shape)

    def _rates(self, period: int, size: int) -> tuple[Floats, Floats]:
        """Return the rates ``[scenario, i]`` of a fall by one, and of rises by 1, 2, ..."""
        excess, batches = np.arange(size), self.overtaking.batches
        falls = self.busy.at(period, self.busy.cutoffs[period] + excess) * self.finish[period]
        jumps = np.arange(1, len(batches) + 1)[:, None, None]
        rises = batches[:, None, None] / jumps * self.overtaking.jobs[period][:, None]
        return falls, rises * (excess + jumps < size)

    def _out_of_reach(self, period: int, minutes: float) -> int:
        """Return a place in the queue from which none of a period's jobs is sent in ``minutes``."""
        lengths, cutoffs = np.diff(self.staffing.edges), self.busy.cutoffs
        met, left = [], lengths[period] + minutes
        for later in self._onward(period):
            met.append(later)
            if (left := left - lengths[later]) < 0:
                break
        ending = (self.staffing.ambulances * self.finish)[met].max() * minutes
        return most_events(ending) + cutoffs[met].max() - cutoffs[period] + 1

    def _room(self, period: int, top: int, minutes: float) -> int:
        ending = self.busy.cutoffs[period] * self.finish[period]
        return self.overtaking.room(period, top, ending, minutes)


def _recounted(queued: Floats, fall: int) -> Floats:
    """Count from a cutoff that is lower by ``fall``. If it is higher, the first in line go."""
    if fall > 0:
        return np.concatenate([np.zeros((*queued.shape[:-1], fall)), queued], axis=-1)
    return widened(queued[..., -fall:], max(queued.shape[-1] + fall, 1))
