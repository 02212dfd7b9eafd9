"""Plays jobs against a fleet, with each call's times and stations drawn from the response model.

    response = call handling + wait for a free ambulance + turnout + travel

The wait comes from the engine. A job's length includes getting back, and so grows with its journey.
For a roaming fleet, the number of ambulances free sets the travel time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.domain.run import check_stop
from planner.response.model import ResponseModel
from planner.response.spells import Spells
from planner.simulation.engine import Dispatches, dispatch
from planner.simulation.jobs import Jobs

_ORDERS_AT_ONCE = 20_000  # keeps the random numbers behind the orders to a few megabytes


@dataclass(frozen=True, eq=False)
class Played:
    """What became of each job. One that no ambulance ever took has infinite times.

    Attributes
    ----------
    minutes
        The time that is judged: the response time by the model's clock, or without a model the
        wait. A call's response is that of the first ambulance sent, so its other jobs have NaN.
    waits
        From when the job could be dispatched until it was.
    cells
        Where it was, or -1.
    """

    minutes: Floats
    waits: Floats
    cells: Ints
    sent: Dispatches


def simulate(
    model: ResponseModel | None,
    jobs: Jobs,
    fleet: Spells,
    reserves: Sequence[int],
    chance: np.random.Generator,
) -> Played:
    """Play the jobs. Without a ``model``, each is ready at once and any ambulance takes it."""
    check_stop()
    if model is None:
        lengths, anywhere = jobs.fixed_minutes.tolist(), np.zeros((len(jobs.minutes), 1), np.int64)
        sent = dispatch(
            jobs.minutes, jobs.ranks, anywhere, lambda job, *_: lengths[job], fleet, reserves
        )
        waits = sent.minutes - jobs.minutes
        return Played(waits, waits, jobs.cells, sent)

    bands = model.stages.band_of_hour[jobs.hours]
    by_delay = np.lexsort((jobs.delays, jobs.calls))
    leads = by_delay[np.diff(jobs.calls[by_delay], prepend=-1) > 0]  # each call's first job
    lead = np.searchsorted(jobs.calls[leads], jobs.calls)
    uniforms = chance.random((3, len(leads)))
    handling, turnout, ratios = model.stages.at(jobs.ranks[leads], bands[leads], uniforms)[:, lead]
    cells = _cells(model, jobs.cells[leads], jobs.ranks[leads], chance)
    orders, cells = _orders(model, cells, chance)[lead], cells[lead]

    has_stations = model.level == "stations"
    most_free = int(fleet.on_road(fleet.starts).max(initial=0))
    mean_travel = [
        [model.mean_travel(rank, band, most_free).tolist() for band in range(model.bands)]
        for rank in range(len(model.classes))
    ]
    kinds = zip(jobs.ranks.tolist(), bands.tolist(), cells.tolist(), strict=True)
    by_origin = [
        mean_travel[rank][band][cell] if has_stations else mean_travel[rank][band]
        for rank, band, cell in kinds
    ]
    fixed, per_travel = jobs.fixed_minutes.tolist(), jobs.per_travel.tolist()

    def length(job: int, station: int, free: int) -> float:
        travel = by_origin[job][station if has_stations else free]
        return float(fixed[job] + per_travel[job] * travel)

    ready = jobs.minutes + handling + jobs.delays
    sent = dispatch(ready, jobs.ranks, orders, length, fleet, reserves)
    medians = model.median_travel(most_free)
    medians = medians[cells, sent.stations] if has_stations else medians[sent.free]
    waits = sent.minutes - ready
    response = model.before_leaving(handling, turnout) + model.travel.minutes(medians, ratios)
    response += waits if model.clock == "call" else np.where(np.isinf(waits), np.inf, 0)
    response = np.where(leads[lead] == np.arange(len(lead)), model.as_recorded(response), np.nan)
    return Played(response, waits, cells, sent)


def _cells(model: ResponseModel, known: Ints, ranks: Ints, chance: np.random.Generator) -> Ints:
    cells = known.copy()
    for rank, shares in enumerate(() if model.cells is None else model.cells.shares):
        unknown = (known < 0) & (ranks == rank)
        cells[unknown] = chance.choice(len(shares), int(unknown.sum()), p=shares / shares.sum())
    return cells


def _orders(model: ResponseModel, cells: Ints, chance: np.random.Generator) -> Ints:
    if model.level != "stations":
        return np.zeros((len(cells), 1), np.int64)
    parts = np.array_split(cells, len(cells) // _ORDERS_AT_ONCE + 1)
    return np.concatenate([model.orders(part, chance).astype(np.int16) for part in parts])
