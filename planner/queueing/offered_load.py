"""The offered load of time-varying demand, and the exponential jobs that stand in for real ones.

Source: Eick, Massey and Whitt, "The physics of the Mt/G/infinity queue" (Operations Research 41,
1993). If no job had to wait, the mean number in hand would be the offered load

    m(t) = integral over u >= 0 of lambda(t - u) P(S > u) du,

where the job's length S is gamma distributed here. The master equation has exponential jobs, whose
load obeys m' = lambda - mu m. Integrating that over an hour gives the rate at which they must end
to follow the real load:

    mu = (jobs arriving in the hour - the rise of m over it) / (the integral of m over it).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammainc

from planner.arrays import Floats

# mu is a ratio of two vanishing numbers where the calls stop. Below this load it is 1 / T_S, and it
# is never further than this factor from the range of 1 / T_S.
_EMPTY, _RATE_RANGE = 1e-4, 4
_WIDEST_SCORE = 3.2  # errors beyond it have a chance of 1 in 700 and are very slow to follow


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

    def scaled(self, factor: float) -> "Traffic":
        """Return the same demand with every rate multiplied by ``factor``."""
        return replace(self, calls=self.calls * factor)

    @property
    def offered_load(self) -> Floats:
        """Each hour's mean number of jobs in hand if none had to wait. It lags the calls."""
        return self._load_curve[1]

    @property
    def opening_load(self) -> Floats:
        """The same at the moment when each hour begins."""
        return self._load_curve[0][:-1]

    @cached_property
    def finish_rate(self) -> Floats:
        """mu: the chance per minute that a job in hand ends, in each hour.

        It is 1 / T_S for exponential jobs of one length. Otherwise it is the rate at which
        exponential jobs would carry the same load as the real ones do, hour after hour.
        """
        in_hand, mean = self._load_curve
        finished = self.calls - np.diff(in_hand)
        plain = 1 / self.service_minutes
        rate = np.divide(finished / 60, mean, out=plain.copy(), where=mean > _EMPTY)
        return np.clip(rate, plain.min() / _RATE_RANGE, plain.max() * _RATE_RANGE)

    @cached_property
    def scenarios(self) -> tuple[Floats, Floats]:
        """The forecast's error as a few cases: each hour's factors on its rate, and their chances.

        The factors are lognormal with mean 1. Lateness turns from rare to certain over about
        sqrt(load) jobs, so ``sensitivity`` is the error's size on that scale. A small one leaves
        lateness smooth enough for Gauss-Hermite nodes; a larger one needs an even, finer grid.
        """
        if not self.rate_cv.any():
            return np.ones((self.hours, 1)), np.ones(1)
        sensitivity = float(np.max(self.rate_cv * np.sqrt(self.offered_load)))
        if sensitivity < 0.5:
            scores, chances = np.polynomial.hermite_e.hermegauss(5)
        else:
            points = 7 if sensitivity < 1 else 9 if sensitivity < 2 else 13
            scores = np.linspace(-_WIDEST_SCORE, _WIDEST_SCORE, points)
            chances = np.exp(-(scores**2) / 2)
        chances = chances / chances.sum()
        factors = np.exp(np.outer(np.sqrt(np.log1p(self.rate_cv**2)), scores))
        return factors / (factors @ chances)[:, None], chances

    @property
    def overlap_together(self) -> float:
        """`jobs_together` for exponential jobs that would bunch as much as the real ones.

        Jobs of one call stay out together for the shorter of their lengths, which is half a job's
        mean if they are exponential. In general E[min(S1, S2)] = (1 - G) E[S], where G is the Gini
        coefficient, so the other jobs of a batch count 2 (1 - G) times.
        """
        shape = self.service_cv**-2
        gini = math.exp(math.lgamma(shape + 0.5) - math.lgamma(shape + 1)) / math.sqrt(math.pi)
        return 1 + (self.jobs_together - 1) * 2 * (1 - gini)

    @cached_property
    def _load_curve(self) -> tuple[Floats, Floats]:
        """Jobs in hand at each hour's edges and on average, for gamma-distributed jobs."""
        shape = self.service_cv**-2
        # Fewer than one job in a billion lasts this long, whatever the spread.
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


@dataclass(frozen=True)
class CallClass:
    """A priority class: its own calls, and its time to dispatch.

    It is sent only while more than ``reserve`` ambulances are free. The classes of a fleet share
    one forecast error, and are listed most urgent first, so that their reserves never fall.
    """

    traffic: Traffic
    within_minutes: float
    reserve: int = 0


def pooled(parts: Sequence[Traffic]) -> Traffic:
    """Return several classes as one, whose jobs have the mixture's mean and variance."""
    if len(parts) == 1:
        return parts[0]
    calls, minutes, cv, together = (
        np.array([getattr(part, name) for part in parts])
        for name in ("calls", "service_minutes", "service_cv", "jobs_together")
    )
    weights = calls + 1e-12  # so that an hour without calls has a mean too
    mean = np.average(minutes, axis=0, weights=weights)
    squares = np.average((minutes / mean) ** 2 * (1 + cv[:, None] ** 2), weights=weights)
    # Rounded, so that classes which all come singly are not given batches of two by rounding.
    batch = round(float(np.average(together, weights=weights.sum(axis=1))), 9)
    return replace(
        parts[0],
        calls=calls.sum(axis=0),
        service_minutes=mean,
        service_cv=math.sqrt(squares - 1),
        jobs_together=batch,
    )


def class_loads(parts: Sequence[Traffic], whole: Floats) -> Floats:
    """Return ``[class, hour]``: a load of all jobs together, shared out by each class's calls."""
    calls = np.array([part.calls for part in parts])
    total = calls.sum(axis=0)
    return whole * np.divide(
        calls, total, out=np.full(calls.shape, 1 / len(parts)), where=total > 0
    )


def batch_shares(jobs_together: float) -> Floats:
    """Return the share of jobs that come in batches of 1, 2, ..., using the two nearest sizes."""
    sizes = np.arange(1, math.ceil(jobs_together) + 1)
    return np.maximum(1 - np.abs(sizes - jobs_together), 0)


def places_in_batch(shares: Floats) -> Floats:
    """Return the share of jobs that are first, second, ... in their batch, given `batch_shares`."""
    return np.cumsum((shares / np.arange(1, len(shares) + 1))[::-1])[::-1]
