"""The calls' places as totals over squares, so that no patient can be picked out: two quadtrees.

The model works on *cells*. The squares of a grid that hold enough calls become cells. The calls of
the others are pooled in squares twice as wide, and so on, so that no lone address is ever kept.

A map shows *areas*, which need more calls and are made of cells in the same way. Cells that are
still too few in the wider square join an area within it, which grows to its size, or else pass up
again. Towns are thus drawn finely, and the countryside coarsely.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.response.model import Cells, square_of
from planner.response.records import Records

FEWEST_IN_CELL = 5  # calls in the log: the usual least count in published health tables
FEWEST_IN_AREA = 20  # twice the ten below which health statistics usually hide a count
MOST_CELLS = 400  # the planner works out each cell's service in each hour
_MOST_AREAS = 300  # more would be too small to read, and too noisy in the simulation
_SMALLEST_KM = 0.5  # a finer cell would change a drive by seconds
_WIDER = 2**0.25  # from one grid to the next that is tried
_DOUBLINGS = 6  # to 32 km or more; calls that are still too few count for the nearest cell
_STEPS = 4  # a cell's middle and spread are told only to this part of its side


@dataclass(frozen=True)
class Area:
    """A square by its south-west corner, and the cells whose calls it stands for."""

    x_km: float
    y_km: float
    side_km: float
    cells: Ints


def cells_of(records: Records) -> Cells | None:
    """Return the finest cells that are few enough, or None if too few calls have a place."""
    calls = records.calls.dropna(subset=["x_km", "y_km"])
    side = _SMALLEST_KM
    while len(squares := _squares(calls, round(side, 2))) > MOST_CELLS:
        side *= _WIDER
    if not len(squares):
        return None
    step = squares["side"].to_numpy() / _STEPS
    x_km, y_km = ((squares[axis].to_numpy() // step + 0.5) * step for axis in ("x_km", "y_km"))
    spread = np.maximum(np.round(squares["spread"].to_numpy() / step, 1), 1) * step
    nobody = np.zeros(len(squares), np.int64)
    outline = Cells(x_km, y_km, spread, step * _STEPS, nobody, np.zeros((0, 0)))
    cell = outline.of(calls["x_km"].to_numpy(), calls["y_km"].to_numpy())

    def by_cell(groups: pd.Series, count: int) -> Ints:
        known = groups.to_numpy(np.int64) >= 0
        keys = groups.to_numpy(np.int64)[known] * len(outline) + cell[known]
        return np.bincount(keys, minlength=count * len(outline)).reshape(count, len(outline))

    by_class, zones = by_cell(calls["rank"], len(records.classes)), calls["zone"].cat
    seen = by_class.sum(axis=0)
    # A class with few calls a cell is drawn towards all calls' pattern, by a Dirichlet prior.
    smoothed = by_class + FEWEST_IN_CELL * len(outline) * seen / seen.sum()
    return Cells(
        x_km,
        y_km,
        spread,
        outline.side_km,
        seen,
        smoothed / smoothed.sum(axis=1, keepdims=True),
        tuple(map(str, zones.categories)),
        by_cell(zones.codes, len(zones.categories)),
    )


def _squares(calls: pd.DataFrame, side: float) -> pd.DataFrame:
    """Return the ``side``, mean place and ``spread`` of each square that holds enough calls."""
    left, found = calls[["x_km", "y_km"]], []
    for width in side * 2.0 ** np.arange(_DOUBLINGS + 1):
        groups = left.groupby(square_of(left["x_km"].to_numpy(), left["y_km"].to_numpy(), width))
        squares = groups.mean().assign(side=width, spread=np.sqrt(groups.var(ddof=0).sum(axis=1)))
        found.append(squares[groups.size() >= FEWEST_IN_CELL])
        left = left[groups["x_km"].transform("size") < FEWEST_IN_CELL]
    return pd.concat(found)


def areas_of(cells: Cells) -> list[Area]:
    """Group the model's cells into areas, the larger first.

    A cell so far from the others that no square near it has enough calls is in no area.
    """
    fewest = max(FEWEST_IN_AREA, cells.calls.sum() / _MOST_AREAS)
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
