"""Squares for a map, each with so many calls that no patient can be picked out: a quadtree.

The smallest squares come first, and each one that has enough calls becomes an area. The calls of
the others pass up to the square twice as wide, and so on. Towns are thus drawn finely, and the
countryside coarsely.
"""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Ints
from planner.response.model import Cells

FEWEST_CALLS = 20  # in the log; twice the ten below which health statistics usually hide a count
_MOST_AREAS = 300  # more would be too small to read, and too noisy in the simulation


@dataclass(frozen=True)
class Area:
    """A square by its south-west corner, and the cells whose calls it stands for."""

    x_km: float
    y_km: float
    side_km: float
    cells: Ints


def areas_of(cells: Cells) -> list[Area]:
    """Group the model's cells into areas, the larger first.

    A cell so far from the others that no square near it has enough calls is in no area.
    """
    fewest = max(FEWEST_CALLS, cells.calls.sum() / _MOST_AREAS)
    places, left = np.column_stack([cells.x_km, cells.y_km]), np.arange(len(cells))
    areas, side = [], float(cells.side_km.min())
    # A square over half as wide as all the calls would no longer say where they are.
    widest = max(float(np.ptp(places, axis=0).max()) / 2, side)
    while side <= widest:
        fitting = left[cells.side_km[left] <= side * 1.001]
        corners, square = np.unique(places[fitting] // side * side, axis=0, return_inverse=True)
        is_enough = np.bincount(square, cells.calls[fitting]) >= fewest
        areas += [
            Area(corners[number, 0], corners[number, 1], side, fitting[square == number])
            for number in np.flatnonzero(is_enough)
        ]
        left, side = np.setdiff1d(left, fitting[is_enough[square]]), 2 * side
    return areas[::-1]
