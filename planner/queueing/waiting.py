"""How long a job waits when n are before it, first come first served, as the fleet changes.

It is dispatched once fewer jobs are before it than there are ambulances, and until then those jobs
end at the rate M mu. Each function works backward in time on a value for every n.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.arrays import Floats
from planner.queueing.uniformization import most_events, poisson


@dataclass(frozen=True)
class Staffing:
    """Ambulances on the road in each period; it starts again after the last.

    ``edges`` are the periods' bounds in minutes from 0, and include every whole hour.
    """

    edges: NDArray[np.int64]
    ambulances: NDArray[np.int64]

    @classmethod
    def by_hour(cls, ambulances: ArrayLike) -> "Staffing":
        counts = np.asarray(ambulances, dtype=np.int64)
        return cls(60 * np.arange(len(counts) + 1), counts)

    @cached_property
    def hour(self) -> NDArray[np.int64]:
        """The hour that each period lies in."""
        return self.edges[:-1] // 60

    @property
    def fewest(self) -> NDArray[np.int64]:
        """Each hour's lowest number of ambulances."""
        return np.minimum.reduceat(self.ambulances, np.flatnonzero(self.edges[:-1] % 60 == 0))

    def hourly(self, by_period: ArrayLike) -> Floats:
        """Average values over the periods of each hour."""
        return np.bincount(self.hour, np.asarray(by_period) * np.diff(self.edges) / 60).astype(
            float
        )

    def cuts(self, period: int, patience: float) -> Floats:
        """Split a period at the moments whose deadline falls on a change of fleet."""
        start, end = self.edges[period : period + 2]
        moments = (self._changes - patience) % self.edges[-1]
        inside = moments[(moments > start + 1e-6) & (moments < end - 1e-6)]
        return np.concatenate([[start], np.sort(inside), [end]])

    @cached_property
    def _changes(self) -> NDArray[np.int64]:
        return self.edges[:-1][self.ambulances != np.roll(self.ambulances, 1)]


def late(
    staffing: Staffing, rates: Floats, period: int, minutes: Floats, patience: float, ahead: Floats
) -> Floats:
    """Return the chance of waiting over ``patience`` for jobs that arrive at ``minutes``.

    ``ahead[moment, n]`` is the chance that n jobs are before such a job; ``rates`` is mu by period.
    """
    periods, chances = len(rates), np.zeros(len(minutes))
    for moment, minute in enumerate(minutes):
        still, at, left = ahead[moment], period, patience
        room = staffing.edges[at + 1] - minute
        while True:
            still = _outlasting(still[::-1], staffing.ambulances[at], rates[at], min(room, left))
            if room >= left:
                break
            at, left = (at + 1) % periods, left - room
            room = staffing.edges[at + 1] - staffing.edges[at]
        chances[moment] = still.sum()
    return chances


def _outlasting(reverse: Floats, ambulances: int, rate: float, minutes: float) -> Floats:
    """Return the chances of still waiting after ``minutes``, by the jobs then before one."""
    queued = len(reverse) - ambulances
    out = np.zeros(len(reverse))
    if queued > 0:
        ending = ambulances * rate * minutes
        ended = poisson(ending, min(queued, most_events(ending)))
        out[ambulances:] = np.convolve(reverse[:queued], ended)[:queued][::-1]
    return out


def mean_waits(
    staffing: Staffing, rates: Floats, minutes: Sequence[Floats], size: int
) -> list[Floats]:
    """Return, for each period, the mean wait ``[moment, n]`` of jobs that arrive at its minutes."""
    waits, later = [], np.zeros(size)
    for lap in range(2):  # the first lap finds what awaits those still queued at the end
        for period in reversed(range(len(rates))):
            start, end = staffing.edges[period : period + 2]
            fleet = staffing.ambulances[period], rates[period]
            if lap:
                waits.append(np.array([_wait(later, *fleet, end - at) for at in minutes[period]]))
            later = _wait(later, *fleet, end - start)
    return waits[::-1]


def _wait(later: Floats, ambulances: int, rate: float, minutes: float) -> Floats:
    """Return the mean wait by n, given the same ``minutes`` later."""
    if not ambulances:
        return later + minutes
    wait, queued = np.zeros(len(later)), len(later) - ambulances
    if queued > 0:
        ended = poisson(ambulances * rate * minutes, queued)
        spent = np.cumsum(np.maximum(1 - np.cumsum(ended), 0)) / (ambulances * rate)
        wait[ambulances:] = spent + np.convolve(later[ambulances:], ended)[:queued]
    return wait
