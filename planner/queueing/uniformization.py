"""Uniformization (Jensen's method, or randomization) for a banded linear system x' = Q x.

Source: Grassmann, "Transient solutions in Markovian queueing systems" (Computers and Operations
Research 4, 1977). With a rate ``pace`` no less than any -Q[i, i], and P = I + Q / pace,

    x(t) = sum over m of Poisson(m; pace t) P^m x(0).

One pass through the powers of P gives x at any number of times, with no error from a step size.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from planner.arrays import Floats, Ints
from planner.domain.run import check_stop

_LEAST_PACE = 1e-3  # a minute; any pace will do where nothing moves, but it divides
_BLOCK_CELLS = 2**16  # the powers held at once: half a megabyte, which stays in a processor's cache


def poisson(mean: ArrayLike, terms: int) -> Floats:
    """Return the chances of 0 to ``terms - 1`` events, along a new last axis."""
    means, counts = np.asarray(mean, float)[..., None], np.arange(terms)
    return np.exp(xlogy(counts, means) - means - gammaln(counts + 1))


def most_events(mean: float) -> int:
    """Return a count that a Poisson variable reaches with a chance under 1 in 100 million."""
    return math.ceil(mean + 6 * math.sqrt(mean) + 8)


def widened(values: Floats, size: int) -> Floats:
    """Extend the last axis with zeros, or cut it, to ``size``."""
    out = np.zeros((*values.shape[:-1], size))
    out[..., : values.shape[-1]] = values[..., :size]
    return out


class Uniformized:
    """The system x'[i] = sum over d of ``bands[d, i]`` x[i + d - ``main``].

    ``tied`` names cells that have no equation of their own, and the cells whose values they take.
    """

    def __init__(self, bands: Floats, main: int, tied: tuple[Ints, Ints] | None = None) -> None:
        self.pace = max(-float(bands[main].min()), _LEAST_PACE)
        self._step = bands / self.pace
        self._step[main] += 1
        self._main, self._tied = main, tied

    def transposed(self) -> "Uniformized":
        """Return the adjoint system, which carries a value backward in time."""
        bands = (self._step - (np.arange(len(self._step)) == self._main)[:, None]) * self.pace
        flipped = [np.roll(band, d - self._main) for d, band in enumerate(bands)]
        return Uniformized(np.array(flipped[::-1]), len(bands) - 1 - self._main)

    def weights(self, minutes: Floats) -> Floats:
        """Return ``[..., m]``: the weight of P^m after each of ``minutes``."""
        events = self.pace * minutes
        chances = poisson(events, most_events(events.max()))
        return chances / chances.sum(axis=-1, keepdims=True)

    def powers(self, start: Floats, count: int) -> Iterator[tuple[slice, Floats]]:
        """Yield P^m ``start`` for m under ``count``, in blocks of rows that the next overwrites."""
        bands, width = self._step.shape
        rows = min(max(_BLOCK_CELLS // width, 8), count)
        padded = np.zeros((rows + 1, width + bands - 1))
        block = padded[:, self._main : self._main + width]
        windows = as_strided(padded, (rows, bands, width), (*padded.strides, padded.itemsize))
        terms, ones = np.empty_like(self._step), np.ones(bands)
        block[0] = start
        for first in range(0, count, rows):
            check_stop()
            held = min(rows, count - first)
            for window, after in zip(windows[:held], block[1:], strict=False):
                np.dot(ones, np.multiply(self._step, window, terms), after)  # thrice einsum's speed
                if self._tied:
                    after[self._tied[0]] = after[self._tied[1]]
            yield slice(first, first + held), block[:held]
            block[0] = block[held]

    def combined(self, start: Floats, weights: Floats) -> Floats:
        """Return ``[row, i]``: the powers of P on ``start``, summed by each row of ``weights``."""
        total = np.zeros((len(weights), len(start)))
        for which, block in self.powers(start, weights.shape[1]):
            total += weights[:, which] @ block
        return total
