"""Squares for a map, each with so many calls that no patient can be picked out: a quadtree.

The smallest squares come first, and each one that has enough calls becomes an area. The calls of
the others pass up to the square twice as wide. If they are still too few there, they join an area
within that square, which grows to its size, or else pass up again. Towns are thus drawn finely, and
the countryside coarsely.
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
    places, side = np.column_stack([cells.x_km, cells.y_km]), float(cells.side_km.min())
    # A square over half as wide as all the calls would no longer say where they are.
    widest = max(float(np.ptp(places, axis=0).max()) / 2, side)
    areas: dict[int, Area] = {}  # by the number of one of its cells
    owner = np.full(len(cells), -1)
    while side <= widest:
        corners, square = np.unique(places // side * side, axis=0, return_inverse=True)
        is_left = (owner < 0) & (cells.side_km <= side * 1.001)
        for number in np.unique(square[is_left]):
            own = np.flatnonzero(is_left & (square == number))
            within = [areas[each] for each in np.unique(owner[square == number]) if each >= 0]
            if cells.calls[own].sum() < fewest and within:
                joined = max(within, key=lambda a: (a.side_km, -cells.calls[a.cells].sum()))
                own = np.union1d(own, areas.pop(owner[joined.cells[0]]).cells)
            if cells.calls[own].sum() >= fewest:
                areas[own[0]] = Area(corners[number, 0], corners[number, 1], side, own)
                owner[own] = own[0]
        side *= 2
    return sorted(areas.values(), key=lambda area: -area.side_km)
