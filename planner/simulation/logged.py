"""Replays a log's own calls, at their own times and places, through the response model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.response.model import ResponseModel, station_key
from planner.response.records import Records, lengths_at, records_from
from planner.response.spells import Shift
from planner.settings import Settings
from planner.simulation.engine import Jobs, Played, simulate
from planner.simulation.rosters import fleet_of, job_terms

SEED = 112
_AXES = ("x_km", "y_km")


def simulate_jobs(
    model: ResponseModel,
    rows: pd.DataFrame,
    shifts: Sequence[Shift],
    reserves: Sequence[int] = (),
    *,
    ranks: Ints | None = None,
    minutes: Floats | None = None,
    seed: int = SEED,
) -> Played:
    """Play some rows of ``CallLog.jobs`` against a roster, and return what became of each.

    Parameters
    ----------
    reserves
        By class; none if empty.
    ranks, minutes
        Each row's class and length. By default all are of the first class, and as long as logged.
    """
    jobs = records_from(rows, Settings()).jobs
    jobs = jobs.assign(rank=0 if ranks is None else ranks)
    if minutes is not None:
        jobs = jobs.assign(service_minutes=minutes)
    chance = np.random.default_rng(seed)
    to_play = jobs_of(model, Records(jobs, model.classes), chance)
    reserves = reserves or [0] * len(model.classes)
    return simulate(model, to_play, fleet_of(model, shifts), reserves, chance)


def jobs_of(model: ResponseModel, records: Records, chance: np.random.Generator) -> Jobs:
    """Return the records as jobs to play. One without a length gets that of another."""
    jobs = records.jobs
    ranks, hours = jobs["rank"].to_numpy(), jobs["hour"].to_numpy()
    by_call = jobs.groupby("call")
    cells = np.full(len(jobs), -1)
    if model.cells is not None:
        cells = model.cells.of(*(by_call[axis].transform("first").to_numpy() for axis in _AXES))
    lengths = lengths_at(jobs, chance.random(len(jobs)))
    means = pd.Series(lengths).groupby(ranks).transform("mean").to_numpy()
    travel = np.where(jobs["service_minutes"].isna(), np.nan, _logged_travel(model, jobs, cells))
    return Jobs(
        by_call["minute"].transform("min").to_numpy(),
        pd.factorize(jobs["call"])[0],
        (jobs["start"] - by_call["start"].transform("min")).to_numpy(),
        ranks,
        hours,
        cells,
        *job_terms(model, lengths, means, ranks, hours, travel),
    )


def _logged_travel(model: ResponseModel, jobs: pd.DataFrame, cells: Ints) -> Floats:
    """Return the mean travel from the station that really answered each job, where it is known."""
    travel = np.full(len(jobs), np.nan)
    if model.level != "stations":
        return travel
    logged, names = model.as_logged(), jobs["station"].cat
    keys = pd.Index([station_key(each.name) for each in logged.stations])
    numbers = keys.get_indexer([station_key(str(name)) for name in names.categories])
    stations = np.append(numbers, -1)[names.codes]
    bands = model.stages.band_of_hour[jobs["hour"]]
    for rank, band in np.ndindex(model.usual_travel.shape):
        own = (jobs["rank"].to_numpy() == rank) & (bands == band) & (stations >= 0) & (cells >= 0)
        travel[own] = logged.mean_travel(rank, band)[cells[own], stations[own]]
    return travel
