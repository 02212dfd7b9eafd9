"""A less noisy share of late calls from a simulation, by conditioning (Rao-Blackwellization).

Whether one simulated call is late is mostly the luck of its own handling, turnout and travel, which
says nothing of the roster. For a call that did not wait, that luck is replaced by its mean: the
chance of being late from the station that the simulation sent. The share keeps its expectation, and
its error falls to about half. That matters, as near the limit that travel sets, a tenth of a point
is worth a per cent of the fleet.
"""

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.response.model import ResponseModel


def chances_late(model: ResponseModel, calls: pd.DataFrame, limit: float) -> Floats:
    """Return each simulated call's chance of taking over ``limit`` minutes.

    ``calls`` has the columns ``minutes``, ``wait``, ``rank``, ``hour`` (of the clock), ``cell`` and
    ``station``. Where the last two are unknown, and for roaming ambulances, the answer is 0 or 1.
    """
    late = (calls["minutes"].to_numpy() > limit).astype(float)
    if model.level != "stations":
        return late
    ranks, cells, stations = (calls[name].to_numpy() for name in ("rank", "cell", "station"))
    bands = model.stages.band_of_hour[calls["hour"]]
    is_plain = (calls["wait"].to_numpy() == 0) & (cells >= 0) & (stations >= 0)
    for rank, band in np.ndindex(len(model.classes), model.bands):
        if (own := is_plain & (ranks == rank) & (bands == band)).any():
            late[own] = model.survival(rank, band, limit)[cells[own], stations[own]]
    return late
