"""The diffusion approximation of a large fleet's master equation, on cells of several states.

Source: Scharfetter and Gummel's finite volumes (IEEE Transactions on Electron Devices 16, 1969).
When hundreds are busy, the number in hand spreads over dozens of states and one job hardly matters.
Cells of s states then keep its drift v and its variance 2 D a minute if it moves one cell

    up at the rate D B(-s v / D) / s^2,  down at the rate D B(s v / D) / s^2,  B(x) = x / (e^x - 1).

These rates also keep the decay of a standing queue. There are s times fewer states and s^2 times
fewer events than in the master equation.
"""

import math

import numpy as np
from scipy.special import exprel

from planner.arrays import Floats
from planner.queueing.uniformization import Uniformized

# This keeps each hour's share late within half a point of the master equation's, and leaves that
# equation as it is with under 64 busy.
_CELLS_TO_A_DEVIATION = 4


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
