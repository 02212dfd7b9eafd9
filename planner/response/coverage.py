"""The share of calls reached in time, and their mean time, from the ambulances that are free.

A response is R + W. R is call handling, turnout and travel, and depends on who goes. W is the wait
for an ambulance to come free, which the queue gives. With stations, the hypercube model says who
goes. Where ambulances roam, R depends only on the number free. For a limit L,

    P(late) = P(W = 0) P(R > L | sent at once)  +  P(W > 0) P(R > L | sent after waiting)
              + sum over i of  P(R in the i-th part of L | sent after waiting) P(W > L - r_i),

where r_i is the middle of that part. A clock that starts after the call does not count the wait,
but a call that waited still has few ambulances to choose from.

Tables run over ``[group, measure, band]``: the groups of calls that have a promise, the measures
below, and the bands of the day in which times differ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints
from planner.response.hypercube import Atoms, Chances, Hypercube
from planner.response.model import Cells, ResponseModel

# The first measures are P(R > x) at these shares of the limit. Four parts are enough, as the wait's
# distribution is smooth and few calls wait.
LIMIT_SHARES = (1.0, 0.75, 0.5, 0.25)
LATE, MINUTES, TRAVEL = 0, len(LIMIT_SHARES), len(LIMIT_SHARES) + 1
# The shares of the limit at which the wait is needed: 0, and then L - r_i.
WAIT_SHARES = np.array([0, 0.125, 0.375, 0.625, 0.875])
NO_LIMIT = 100_000  # a station's maximum where it has none

_ATOMS = 600  # their orders err by about half a point, which the simulation then corrects
_DEPTH = 12  # staffed stations in an order; all are full only when the whole fleet nearly is
_ROAMING_POSTS = 60  # roaming ambulances keep gaining from more, as if they had so many stations
_USUAL_JOB_MINUTES = 55  # only weighs a distant job against a near one: the queue sets the total


@dataclass(frozen=True)
class Group:
    """Calls that are timed together: those of the class ``rank``, in some ``zones`` or in all."""

    rank: int
    within_minutes: float
    zones: tuple[int, ...] = ()

    def part_of(self, cells: Cells) -> Floats:
        """Return the share of each cell's calls that lie in the zones."""
        if not self.zones:
            return np.ones(len(cells))
        return cells.zone_calls[list(self.zones)].sum(axis=0) / np.maximum(cells.calls, 1)

    def shares(self, cells: Cells) -> Floats:
        """Return each cell's share of the group's calls."""
        weights = cells.shares[self.rank] * self.part_of(cells)
        return weights / weights.sum()


@dataclass(frozen=True)
class Measures:
    """``[group, measure, band, period]`` for calls sent at once, and for those that waited.

    ``waits[group, period]`` is the chance of waiting.
    """

    at_once: Floats
    after_waiting: Floats
    waits: Floats

    @property
    def either(self) -> Floats:
        """The measures over all calls, without the wait itself."""
        return self.at_once + self.waits[:, None, None] * (self.after_waiting - self.at_once)

    def in_bands(self, bands: Ints) -> "Measures":
        """Keep only each period's own band."""
        own = (slice(None), slice(None), bands[None], np.arange(len(bands))[None])
        return Measures(self.at_once[own], self.after_waiting[own], self.waits)

    def late_by_waiting(self, waiting_over: Floats) -> Floats:
        """Return ``[group, period]``: the share of calls that only their wait makes late.

        ``waiting_over[group, period, i]`` is P(W > x) at the `WAIT_SHARES` of the limit.
        """
        over = self.after_waiting[:, : len(LIMIT_SHARES), 0]
        parts = np.diff(over, axis=1, append=1)
        return np.einsum("gip,gpi->gp", parts, waiting_over[..., 1:])


@dataclass(frozen=True)
class StationCoverage:
    """Ambulances that wait at stations.

    Attributes
    ----------
    tables
        ``[group, measure, band, rank, atom]``: the measure if that station goes, times the atom's
        share of the group's calls. The last rank stands for the stations beyond the orders.
    least, most
        Each station's limits on the ambulances on duty.
    """

    atoms: Atoms
    tables: Chances
    least: Ints
    most: Ints

    @property
    def groups(self) -> int:
        return len(self.tables)

    @property
    def bands(self) -> int:
        return int(self.tables.shape[2])

    @cached_property
    def first_choices(self) -> Floats:
        """The share of calls that have each station first in their order."""
        atoms = self.atoms
        return np.bincount(atoms.orders[0], atoms.share, atoms.stations).astype(float)

    def measures(self, ambulances: Ints, busy: Floats, reserves: Ints | int = 0) -> Measures:
        """Solve for ``ambulances[period, station]``, given ``busy[period, n]`` from the queue."""
        cube, reserves = Hypercube(self.atoms, ambulances, busy), np.full(self.groups, reserves)
        at_once, after_waiting = np.zeros((2, *self.tables.shape[:3], len(busy)))
        for reserve in np.unique(reserves):
            tables = self.tables[reserves == reserve]
            at_once[reserves == reserve] = np.tensordot(tables, cube.sent_at_once(reserve))
            after_waiting[reserves == reserve] = np.tensordot(
                tables, cube.sent_after_waiting(reserve)
            )
        return Measures(at_once, after_waiting, _waits(ambulances, busy, reserves))

    def cost(self, weights: Floats) -> Chances:
        """Return ``[rank, atom, period]``, given ``weights[group, measure, band, period]``."""
        return np.tensordot(self.tables, weights.astype(np.float32), axes=((0, 1, 2), (0, 1, 2)))


@dataclass(frozen=True)
class RoamingCoverage:
    """Ambulances without stations: ``tables[group, measure, band, free]``.

    No free ambulance stands for a call that waited, and the last number for any more.
    """

    tables: Floats

    @property
    def groups(self) -> int:
        return len(self.tables)

    @property
    def bands(self) -> int:
        return int(self.tables.shape[2])

    def measures(self, ambulances: Ints, busy: Floats, reserves: Ints | int = 0) -> Measures:
        """As for stations, with all the ``ambulances`` in one column."""
        reserves, most = np.full(self.groups, reserves), self.tables.shape[-1] - 1
        free = ambulances.sum(axis=1, keepdims=True) - np.arange(busy.shape[1])
        at_once, after_waiting = np.zeros((2, *self.tables.shape[:3], len(busy)))
        for group, (table, reserve) in enumerate(zip(self.tables, reserves, strict=True)):
            chances = busy * (free > reserve)
            chances /= np.maximum(chances.sum(axis=1, keepdims=True), np.finfo(float).tiny)
            at_once[group] = np.einsum("mbpn,pn->mbp", table[..., free.clip(0, most)], chances)
            after_waiting[group] = table[..., min(reserve + 1, most) if reserve else 0, None]
        return Measures(at_once, after_waiting, _waits(ambulances, busy, reserves))


Coverage = StationCoverage | RoamingCoverage


def _waits(ambulances: Ints, busy: Floats, reserves: Ints) -> Floats:
    free = ambulances.sum(axis=1, keepdims=True) - np.arange(busy.shape[1])
    return (busy * (free <= reserves[:, None, None])).sum(axis=2)


def coverage_of(model: ResponseModel, groups: Sequence[Group], peak_load: float) -> Coverage:
    """Tabulate a fitted model for some groups of calls.

    ``peak_load`` is the mean number of ambulances busy in the busiest hour, which says how many
    may be free, and how far down its order a call may have to go.
    """
    most_free = ample_fleet(peak_load, _ROAMING_POSTS)
    origins = np.array([_by_origin(model, group, most_free) for group in groups])
    if model.level == "roaming":
        return RoamingCoverage(origins)
    assert model.cells is not None
    shares = np.array([group.shares(model.cells) for group in groups])
    # A cell gets more orders the more it matters to any group, so that small zones are not noisy.
    importance = shares.max(axis=0)
    copies = np.maximum(np.round(_ATOMS * importance / importance.sum()), 1).astype(np.int64)
    cells = np.repeat(np.arange(len(copies)), copies)
    orders = model.orders(cells, np.random.default_rng(0)).T
    stations = len(model.stations)
    depth = min(max(_DEPTH, math.ceil(_DEPTH * stations / (peak_load + _DEPTH))), stations)

    def by_rank(values: Floats) -> Floats:
        ranked = values[..., cells, orders]
        beyond = ranked[..., min(depth, stations - 1) :, :].mean(axis=-2, keepdims=True)
        return np.concatenate([ranked[..., :depth, :], beyond], axis=-2)

    weights = (shares / copies)[:, None, None, None, cells]
    tables = np.array([by_rank(each) for each in origins], np.float32) * weights.astype(np.float32)
    further = by_rank(origins[0, TRAVEL].mean(axis=0))[:-1] - model.usual_travel[0].mean()
    atoms = Atoms(
        orders[:depth],
        (model.cells.calls / model.cells.calls.sum() / copies)[cells],
        np.maximum(1 + model.job_per_travel * further / _USUAL_JOB_MINUTES, 0.5),
        stations,
    )
    least = np.array([station.least for station in model.stations])
    most = [NO_LIMIT if station.most is None else station.most for station in model.stations]
    return StationCoverage(atoms, tables, least, np.array(most))


def ample_fleet(peak_load: float, stations: int) -> int:
    """Return a fleet with which hardly any call finds its first station full.

    That takes a little over a + 3 sqrt(a) + 1 ambulances at a station with the load a.
    """
    return math.ceil(peak_load + 3.5 * math.sqrt(peak_load * stations) + stations + 3)


def _by_origin(model: ResponseModel, group: Group, most_free: int) -> Floats:
    """Return ``[measure, band]``, and then ``[cell, station]`` or the number free."""
    bands = [
        [
            *(
                model.survival(group.rank, band, share * group.within_minutes, most_free)
                for share in LIMIT_SHARES
            ),
            model.mean_minutes(group.rank, band, most_free),
            model.mean_travel(group.rank, band, most_free),
        ]
        for band in range(model.bands)
    ]
    return np.swapaxes(bands, 0, 1)
