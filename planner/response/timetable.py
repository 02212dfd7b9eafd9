"""A roster as the placing of shifts sees it: groups of like shifts, over blocks of time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.domain.horizon import Horizon
from planner.domain.shifts import Span, UnitShift


@dataclass(frozen=True)
class Timetable:
    """Shifts that are ``settled`` at a station, and others that are to be placed.

    A *group* is the shifts to be placed that have the same start and end. A *block* is a run of
    the periods between ``edges`` in which no shift starts or ends. A *placement* is an array
    ``[group, station]`` of how many go where.
    """

    horizon: Horizon
    edges: Ints
    stations: tuple[str, ...]
    settled: Sequence[UnitShift]
    unplaced: Sequence[UnitShift]

    @cached_property
    def groups(self) -> dict[Span, list[int]]:
        """The numbers of each group's shifts among ``unplaced``."""
        groups = defaultdict(list)
        for number, shift in enumerate(self.unplaced):
            groups[shift.span].append(number)
        return dict(sorted(groups.items()))

    @cached_property
    def sizes(self) -> Ints:
        """The number of shifts in each group."""
        return np.array([len(group) for group in self.groups.values()], dtype=np.int64)

    @cached_property
    def block_edges(self) -> Ints:
        spans = {*self.groups, *(shift.span for shift in self.settled)}
        bounds = [bound for span in spans for piece in self.horizon.pieces(span) for bound in piece]
        return np.union1d(self.edges[[0, -1]], bounds).astype(np.int64)

    @cached_property
    def block_hours(self) -> Floats:
        return np.diff(self.block_edges) / 60

    @cached_property
    def covers(self) -> Ints:
        """``[group, block]``: the ambulances that one shift of the group puts on duty."""
        counts = [self.horizon.count([span], self.block_edges) for span in self.groups]
        return np.array(counts, dtype=np.int64).reshape(len(counts), len(self.block_hours))

    @cached_property
    def last_week(self) -> Ints:
        """The placement of those shifts that name the station that they had last week."""
        placement = np.zeros((len(self.groups), len(self.stations)), dtype=np.int64)
        for row, group in zip(placement, self.groups.values(), strict=True):
            for number in group:
                if (station := self.unplaced[number].station) in self.stations:
                    row[self.stations.index(station)] += 1
        return placement

    @cached_property
    def settled_on_duty(self) -> Ints:
        """``[block, station]``: the ambulances of the settled shifts."""
        spans = [(shift.station, shift.span) for shift in self.settled]
        return self._count(spans, self.block_edges)

    @cached_property
    def fleet(self) -> Ints:
        """The ambulances on duty in each block."""
        return self.settled_on_duty.sum(axis=1) + self.sizes @ self.covers

    @cached_property
    def is_open(self) -> Bools:
        """Whether any shift that is to be placed is on duty in each block."""
        return np.asarray(self.covers.any(axis=0))

    @cached_property
    def block_of_period(self) -> Ints:
        return np.searchsorted(self.block_edges, self.edges[:-1], side="right") - 1

    def by_block(self, values: Floats) -> Floats:
        """Add values up over the periods of each block, along the first axis."""
        return np.add.reduceat(values, np.searchsorted(self.edges, self.block_edges[:-1]))

    def on_duty(self, placement: Ints) -> Ints:
        """Return the ambulances on duty by ``[block, station]``."""
        return self.settled_on_duty + self.covers.T @ placement

    def on_road(self, stations: Sequence[str]) -> Ints:
        """Return ``[period, station]``: those not on a check or break, given `station_names`."""
        placed = [(shift.station, shift) for shift in self.settled]
        placed += zip(stations, self.unplaced, strict=True)
        duties = [(station, shift.span) for station, shift in placed]
        pauses = [(station, span) for station, shift in placed for span in shift.off_road]
        return self._count(duties, self.edges) - self._count(pauses, self.edges)

    def station_names(self, placement: Ints) -> tuple[str, ...]:
        """Return the station of each unplaced shift.

        A shift keeps last week's station where the placement allows. The others are dealt out in
        the order of their breaks, so that one station's crews do not all eat at once.
        """
        names = [""] * len(self.unplaced)
        for counts, group in zip(placement.tolist(), self.groups.values(), strict=True):
            left = dict(zip(self.stations, counts, strict=True))
            for number in group:
                if left.get(station := self.unplaced[number].station):
                    names[number] = station
                    left[station] -= 1
            turns = sorted(((n + 0.5) / size, s) for s, size in left.items() for n in range(size))
            waiting = sorted((self.unplaced[n].off_road, n) for n in group if not names[n])
            for (_, number), (_, station) in zip(waiting, turns, strict=True):
                names[number] = station
        return tuple(names)

    def _count(self, spans: Sequence[tuple[str, Span]], edges: Ints) -> Ints:
        periods = {span: self.horizon.periods(span, edges) for span in {span for _, span in spans}}
        counts = np.zeros((len(edges) - 1, len(self.stations)), dtype=np.int64)
        for station, span in spans:
            np.add.at(counts[:, self.stations.index(station)], periods[span], 1)
        return counts
