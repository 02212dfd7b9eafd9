"""Which station each shift works from: an integer program with convex costs.

The hypercube model prices station s being full in block t at V_ts, so with m ambulances the
station costs about V_ts E(a_ts, m), where E is Erlang's loss formula. That is convex in m:

    minimize    sum over t and s of  V_ts E(a_ts, m_ts)  -  K sum over g and s of  h_g k_gs
    subject to  sum over s of y_gs = the size of group g
                m_ts = settled_ts + sum over the groups g on duty in t of y_gs
                least_s <= m_ts <= most_s          (at a great price, if it cannot be)
                k_gs <= y_gs,  k_gs <= last week's y_gs,  y whole.

K is what it is worth to keep a shift of h_g hours at last week's station. The prices hold only near
the *reference* deployment at which they were worked out, and so that should be a good one.

The linear program's answer is rounded, and shifts are then moved and exchanged in pairs while that
saves anything. That is as good and far quicker than branch and bound, which is used only if the
rounding breaks a station's limits.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.domain.horizon import Horizon
from planner.domain.shifts import Span, UnitShift
from planner.response.coverage import NO_LIMIT
from planner.response.hypercube import Atoms, Chances, Hypercube, erlang_loss
from planner.solver import Program

_BREACH = 1e3  # an hour outside a station's limits, in the most that any ambulance-hour saves
_STEADINESS = 0.5  # K, in a typical ambulance's saving: a move must gain half as much as a shift
_MOST_SWEEPS = 3  # of exchanges; later ones find hardly any
_WORTH_MOVING = 1e-3  # of a typical ambulance-hour's saving; less is rounding
_GAP, _NODES = 0.1, 200  # the prices are no finer, and a breach is far outside that gap
_SECONDS = 600  # never reached, so that the answer does not depend on the machine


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
        spans = ([s.span for s in self.settled if s.station == name] for name in self.stations)
        return np.column_stack([self.horizon.count(own, self.block_edges) for own in spans])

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


@dataclass(frozen=True)
class Placing:
    """The problem of placing a timetable's shifts.

    Attributes
    ----------
    busy
        ``[block, n]``: the chance that a call finds n ambulances on duty busy or on a break.
    cost
        ``[rank, atom, block]``: what it costs if all the atom's calls get that station.
    least, most
        Each station's limits on the ambulances on duty.
    reference
        ``[block, station]``: the ambulances at which the prices are worked out.
    """

    timetable: Timetable
    atoms: Atoms
    busy: Floats
    cost: Chances
    least: Ints
    most: Ints
    reference: Ints

    def best(self) -> Ints:
        """Return the placement, by ``[group, station]``."""
        program, objective, placed = self._program()
        linear = program.solve(objective, seconds=_SECONDS, relaxed=True, method="interior_point")
        fractional = linear.unless_error().values[placed]
        placement = self._rounded(fractional)
        if self._hours_outside(placement) > self._hours_outside(fractional) + 1e-3:
            whole = program.solve(
                objective, seconds=_SECONDS, gap=_GAP, nodes=_NODES, method="lean"
            )
            if whole.found:
                exact = np.round(whole.values[placed]).astype(np.int64)
                return min(placement, exact, key=self._hours_outside)
        return placement

    @cached_property
    def _prices(self) -> Floats:
        """``[block, station, 4]``: what an ambulance saves, by its place against the reference.

        The places are: two or more below it, one below, the next, and any further. The prices say
        little far from the reference, so the two outer ones are cautious. The unit is what the
        next ambulance saves in an average hour at the best station.
        """
        cube = Hypercube(self.atoms, self.reference, self.busy)
        loss = erlang_loss(cube.offered, int(self.reference.max()) + 3)
        saved = np.maximum(cube.blocking_costs(self.cost), 0)[..., None] * -np.diff(loss)
        places = np.maximum(self.reference[..., None] + [-2, -1, 0, 2], 0)
        prices = np.take_along_axis(saved, places, axis=2)
        return prices / max(
            prices[..., 2].max(axis=1).sum() / self.timetable.block_hours.sum(), 1e-9
        )

    @cached_property
    def _breach(self) -> Floats:
        """The price, in each block, of an ambulance outside a station's limits."""
        hours = self.timetable.block_hours
        return _BREACH * max((self._prices / hours[:, None, None]).max(), 1) * hours

    @cached_property
    def _keeping(self) -> Floats:
        """K h_g for each group."""
        return _STEADINESS * self.timetable.covers @ self.timetable.block_hours

    def _program(self) -> tuple[Program, dict[int, float], Ints]:
        """Return the program, its objective, and the variables y by ``[group, station]``."""
        table, program, stations = self.timetable, Program(), range(self.atoms.stations)
        placed = np.array([[program.variable(0, size) for _ in stations] for size in table.sizes])
        objective: dict[int, float] = {}
        for row, size in zip(placed.tolist(), table.sizes, strict=True):
            program.require(dict.fromkeys(row, 1), size, size)
        within = np.clip(self.reference, self.least, self.most)
        for block, s in product(np.flatnonzero(table.is_open).tolist(), stations):
            on_duty = table.covers[:, block]
            terms = dict(zip(placed[on_duty > 0, s], on_duty[on_duty > 0], strict=True))
            for sign, size, cost in self._steps(block, s, within[block, s]):
                step = program.variable(0, size, integer=False)
                terms[step], objective[step] = -sign, cost
            wanted = within[block, s] - table.settled_on_duty[block, s]
            program.require(terms, wanted, wanted)
        for group, s in np.argwhere(table.last_week):
            kept = program.variable(0, table.last_week[group, s], integer=False)
            program.require({kept: 1, placed[group, s]: -1}, high=0)
            objective[kept] = -self._keeping[group]
        return program, objective, placed

    def _steps(self, block: int, station: int, count: int) -> list[tuple[int, float, float]]:
        """Return the ways up and down from ``count`` ambulances: sign, how far, and unit cost."""
        far_below, below, above, far_above = self._prices[block, station]
        least, most, breach = self.least[station], self.most[station], self._breach[block]
        down, up = count - least, most - count
        steps = [
            (-1, least, breach),
            (-1, down - 1, far_below),
            (-1, min(down, 1), below),
            (1, min(up, 1), -above),
            (1, up - 1, -far_above),
            (1, np.inf if most < NO_LIMIT else 0, breach),
        ]
        return [(sign, float(size), float(cost)) for sign, size, cost in steps if size > 0]

    def _rounded(self, fractional: Floats) -> Ints:
        """Round each group by its largest fractions, and mend the harm by exchanges."""
        placement = np.floor(fractional + 1e-6).astype(np.int64)
        left_over = self.timetable.sizes - placement.sum(axis=1)
        by_fraction = np.argsort(np.round(placement - fractional, 6), axis=1, kind="stable")
        placement += np.argsort(by_fraction, axis=1) < left_over[:, None]
        gained, lost = self._margins(placement)
        for _ in range(_MOST_SWEEPS):
            before = placement.copy()
            for group, home in np.argwhere((placement > 0) & (left_over > 0)[:, None]):
                if placement[group, home] and self._exchange(placement, group, home, gained, lost):
                    gained, lost = self._margins(placement)
            if np.array_equal(before, placement):
                break
        return placement

    @cached_property
    def _covers(self) -> Floats:
        """The timetable's, with a last row that stands for no shift."""
        covers = self.timetable.covers
        return np.vstack([covers, np.zeros(covers.shape[1])])

    def _margins(self, placement: Ints) -> tuple[Floats, Floats]:
        """Return what one more ambulance saves, and one fewer loses, by block and station."""
        on_duty = self.timetable.settled_on_duty + (self._covers[:-1].T @ placement).astype(int)
        return self._saved(on_duty), self._saved(on_duty - 1)

    def _exchange(
        self, placement: Ints, group: int, home: int, gained: Floats, lost: Floats
    ) -> bool:
        """Move one shift, alone or in exchange for another, if that saves anything."""
        table, own = self.timetable, self._covers[group] > 0
        gains = (1 - self._covers[:, own]) @ (gained - lost[:, [home]])[own]
        gains += self._covers @ ((gained[:, [home]] - lost) * ~own[:, None])
        arriving = self._keeping[:, None] * (placement < table.last_week)
        leaving = self._keeping[:, None] * (placement <= table.last_week)
        gains += arriving[group] - leaving[group, home]
        gains[:-1] += np.where(placement > 0, arriving[:, [home]] - leaving, -np.inf)
        gains[:, home] = gains[group] = 0
        other, station = np.unravel_index(gains.argmax(), gains.shape)
        if gains[other, station] < _WORTH_MOVING:
            return False
        placement[group, [home, station]] += [-1, 1]
        if other < len(placement):
            placement[other, [home, station]] += [1, -1]
        return True

    def _saved(self, on_duty: Ints) -> Floats:
        places = np.clip(on_duty - self.reference + 2, 0, 3)[..., None]
        saved = np.take_along_axis(self._prices, places, axis=2)[..., 0]
        return saved + self._breach[:, None] * ((on_duty < self.least) * 1 - (on_duty >= self.most))

    def _hours_outside(self, placement: Floats | Ints) -> float:
        table = self.timetable
        on_duty = table.settled_on_duty + table.covers.T @ placement
        outside = np.maximum(self.least - on_duty, 0) + np.maximum(on_duty - self.most, 0)
        return float(table.block_hours @ outside.sum(axis=1))


def reference_for(table: Timetable, deployments: Ints) -> Ints:
    """Return a good ``[block, station]`` that holds the settled shifts and last week's stations.

    ``deployments[M, station]`` are nested, and say in which order the other ambulances are added.
    """
    reference = table.on_duty(table.last_week)
    for row, fleet in zip(reference, table.fleet, strict=True):
        filled = np.maximum(deployments, row)
        row[:] = filled[min(np.searchsorted(filled.sum(axis=1), fleet), len(filled) - 1)]
    return reference
