"""Demand cells: the calls' places as totals, over squares that each hold several calls.

The squares of a grid that hold enough calls become cells. The calls of the others are pooled in
squares twice as wide, and so on, so that no lone address is ever kept.
"""

import numpy as np
import pandas as pd

from planner.response.model import Cells, square_of
from planner.response.records import Records

FEWEST_CALLS = 5  # the usual least count in published health tables
MOST_CELLS = 400  # the planner works out each cell's service in each hour
_SMALLEST_KM = 0.5
_WIDER = 2**0.25  # from one grid to the next that is tried
_DOUBLINGS = 6
_STEPS = 4  # a cell's middle and spread are told only to this part of its side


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

    def by_cell(groups: pd.Series, count: int) -> np.ndarray:
        known = groups.to_numpy(np.int64) >= 0
        keys = groups.to_numpy(np.int64)[known] * len(outline) + cell[known]
        return np.bincount(keys, minlength=count * len(outline)).reshape(count, len(outline))

    by_class, zones = by_cell(calls["rank"], len(records.classes)), calls["zone"].cat
    seen = by_class.sum(axis=0)
    # A class with few calls a cell is drawn towards all calls' pattern, by a Dirichlet prior.
    smoothed = by_class + FEWEST_CALLS * len(outline) * seen / seen.sum()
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
        found.append(squares[groups.size() >= FEWEST_CALLS])
        left = left[groups["x_km"].transform("size") < FEWEST_CALLS]
    return pd.concat(found)
