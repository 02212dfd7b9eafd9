"""A week's calls as the queue feels them: the load that they carry over, and their uncertainty."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainc

from planner.arrays import Floats


@dataclass(frozen=True)
class Traffic:
    """Hour-by-hour demand. The arrays and the shape parameters are those of a forecast.

    The first ``week_hours`` repeat, which says what is in hand when the week begins; any hours
    after them are the start of the next week.
    """

    calls: Floats
    service_minutes: Floats
    rate_cv: Floats
    week_hours: int
    rate_persistence: float = 0.0
    service_cv: float = 1.0
    jobs_together: float = 1.0

    @property
    def hours(self) -> int:
        return len(self.calls)

    @property
    def offered_load(self) -> Floats:
        """Each hour's mean number of jobs in hand if none had to wait. It lags the calls."""
        return self._carried[1]

    @property
    def opening_load(self) -> Floats:
        """The same at the moment when each hour begins."""
        return self._carried[0][:-1]

    @cached_property
    def finish_rate(self) -> Floats:
        """mu: the chance per minute that a job in hand ends, in each hour.

        It is 1 / T_S for exponential jobs of one length. Otherwise it is the rate at which
        exponential jobs would carry the same load as the real ones do, hour after hour.
        """
        in_hand, mean = self._carried
        finished = self.calls - np.diff(in_hand)
        plain = 1 / self.service_minutes
        rate = np.divide(finished / 60, mean, out=plain.copy(), where=mean > 1e-4)
        return np.clip(rate, 0.25 / self.service_minutes.max(), 4 * plain.max())

    @cached_property
    def scenarios(self) -> tuple[Floats, Floats]:
        """The forecast's error as a few cases: each hour's factors on its rate, and their chances.

        The factors are lognormal with mean 1. A large fleet is sensitive to small errors, so it
        gets a finer grid.
        """
        if not self.rate_cv.any():
            return np.ones((self.hours, 1)), np.ones(1)
        sensitivity = float(np.max(self.rate_cv * np.sqrt(self.offered_load)))
        if sensitivity < 0.5:
            scores, chances = np.polynomial.hermite_e.hermegauss(5)
        else:
            scores = np.linspace(-3.2, 3.2, 7 if sensitivity < 1 else 9 if sensitivity < 2 else 13)
            chances = np.exp(-(scores**2) / 2)
        chances = chances / chances.sum()
        factors = np.exp(np.outer(np.sqrt(np.log1p(self.rate_cv**2)), scores))
        return factors / (factors @ chances)[:, None], chances

    @property
    def overlap_together(self) -> float:
        """`jobs_together` for exponential jobs that would bunch as much as the real ones.

        Jobs of one call stay out together for the shorter of their lengths, which is half a job's
        mean if they are exponential and more if they are regular.
        """
        shape = self.service_cv**-2
        gini = math.exp(math.lgamma(shape + 0.5) - math.lgamma(shape + 1)) / math.sqrt(math.pi)
        return 1 + (self.jobs_together - 1) * 2 * (1 - gini)

    @cached_property
    def _carried(self) -> tuple[Floats, Floats]:
        """Jobs in hand at each hour's edges and on average, for gamma-distributed jobs."""
        shape = self.service_cv**-2
        longest = self.service_minutes.max() * (6 + 24 * self.service_cv**2)
        reach = min(math.ceil(longest / 60), 4 * self.week_hours)
        source = np.concatenate([np.arange(-reach, 0) % self.week_hours, np.arange(self.hours)])
        means, which = np.unique(self.service_minutes[source], return_inverse=True)
        mean, age = means[:, None], 60.0 * np.maximum(np.arange(-1, reach + 2), 0)
        ended = [gammainc(shape + n, age * shape / mean) for n in range(3)]
        served = mean * ended[1] + age * (1 - ended[0])  # E[min(S, age)]
        squared = mean**2 * (1 + 1 / shape) * ended[2] + age**2 * (1 - ended[0])
        # What one call an hour leaves in hand at the end of each later hour, and through it.
        at_end = np.diff(served)[:, 1:] / 60
        through = np.diff(age * served - squared / 2, n=2) / 3600
        totals = np.zeros((2, len(source) + reach))
        for lag in range(reach + 1):
            for row, kernel in enumerate((at_end, through)):
                totals[row, lag : lag + len(source)] += self.calls[source] * kernel[which, lag]
        totals = np.maximum(totals[:, : len(source)], 0)
        return totals[0, reach - 1 :], totals[1, reach:]


def batch_shares(jobs_together: float) -> Floats:
    """Return the share of jobs that come in batches of 1, 2, ..., using the two nearest sizes."""
    sizes = np.arange(1, math.ceil(jobs_together) + 1)
    return np.maximum(1 - np.abs(sizes - jobs_together), 0)
