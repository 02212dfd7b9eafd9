"""The number of ambulances on the road, as a step function of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats, Ints


@dataclass(frozen=True)
class Staffing:
    """Ambulances on the road in each period; it starts again after the last.

    ``edges`` are the periods' bounds in minutes from 0, and include every whole hour.
    """

    edges: Ints
    ambulances: Ints

    @classmethod
    def by_hour(cls, ambulances: ArrayLike) -> "Staffing":
        counts = np.asarray(ambulances, dtype=np.int64)
        return cls(60 * np.arange(len(counts) + 1), counts)

    @cached_property
    def hour(self) -> Ints:
        """The hour that each period lies in."""
        return self.edges[:-1] // 60

    @property
    def fewest(self) -> Ints:
        """Each hour's lowest number of ambulances."""
        return np.minimum.reduceat(self.ambulances, np.flatnonzero(self.edges[:-1] % 60 == 0))

    def hourly(self, by_period: ArrayLike) -> Floats:
        """Average values over the periods of each hour."""
        return np.bincount(self.hour, np.asarray(by_period) * np.diff(self.edges) / 60).astype(
            float
        )

    def cutoffs(self, reserve: int) -> Ints:
        """Return, by period, the number busy at which a class with this reserve has to wait."""
        return np.maximum(self.ambulances - reserve, 0)

    def ends_of_week(self, week_hours: int) -> tuple[int, int]:
        """Return the period that the first follows, and the one that follows the last.

        The first ``week_hours`` repeat, and any hours after them begin the next week.
        """
        hours = [week_hours, self.hour[-1] + 1 - week_hours]
        next_week, again = np.searchsorted(self.hour, hours).tolist()
        return next_week - 1, again

    def cuts(self, period: int, patience: float) -> Floats:
        """Split a period at the moments whose deadline falls on a change of fleet."""
        start, end = self.edges[period : period + 2]
        moments = (self._changes - patience) % self.edges[-1]
        inside = moments[(moments > start + 1e-6) & (moments < end - 1e-6)]
        return np.concatenate([[start], np.sort(inside), [end]])

    @cached_property
    def _changes(self) -> Ints:
        return self.edges[:-1][self.ambulances != np.roll(self.ambulances, 1)]
