"""The approximate hypercube model: which station answers a call, given how busy the fleet is.

The model is Larson's (1975), with Jarvis's (1985) job lengths that depend on who goes where, and
several ambulances to a station as in Budge, Ingolfsson and Erkut (2009). An *atom* is a place with
an order of stations, and its call takes the first station in the order that is not *full*, which
means that all its m_s ambulances are busy.

The distribution p(n) of the number busy among all M ambulances is given, by the time-dependent
queue. If the busy ones were a random choice, z named ambulances would all be busy with the chance

    C(z) = sum over n of p(n) n! (M - z)! / ((n - z)! M!),

and a station that follows z busy ambulances in an order would be full with the chance
e = C(z + m_s) / C(z). That holds Larson's correction factor Q. Stations differ, however, and a
station's own ambulances are busy together more often than a random choice. So each station is
taken as an Erlang loss system with the offered load a_s, full with the chance B_s = E(a_s, m_s),
and e is tilted by how far B_s departs from the random choice:

    odds(b) = odds(e) odds(B_s) / odds(C(m_s)).

The chance that an atom's call goes to its k-th station is b_1 ... b_(k-1) (1 - b_k). The offered
loads are the fixed point at which each station carries its share of the mean number busy,

    a_s (1 - B_s) = E[n] * (work sent to s) / (all work).

A class with a reserve of r is not sent while 1 to r are free, which is a share h of the times when
any is. Who would go at those times is worked out as above, and taken out by total probability:

    P(k | over r free) = (P(k | any free) - h P(k | 1 to r free)) / (1 - h).

Conditioning on over r free directly would overstate cover by up to 7 points at large stations.

`Hypercube.blocking_costs` prices a station being full, with Kelly's (1988) implied costs for the
load that an answered call puts on its station.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from planner.arrays import Floats, Ints
from planner.domain.run import check_stop
from planner.queueing.erlang import inverse_blocking

# Arrays of [rank, atom, period] are large, and the approximation is good to two digits at best.
Chances = NDArray[np.float32]

_TOLERANCE = 1e-3  # in a station's chance of being full: far below the approximation's own error
_MOST_ITERATIONS = 40  # only an overloaded fleet needs over ten, and its calls are late anyway
_IMPLIED_COST_ROUNDS = 2  # a third changes no choice of station: each round is damped by B_s
_MOST_HELD = 0.9  # a larger h would magnify the error, for a class that is hardly ever sent at once
_TINY = 1e-12


@dataclass(frozen=True)
class Atoms:
    """The places that calls come from, each with its order of stations.

    Attributes
    ----------
    orders
        ``[rank, atom]``: the stations, first choice first. It may stop short of the last ones.
    share
        Each atom's share of the calls.
    job_length
        ``[rank, atom]``: the length of such a job, relative to the others.
    stations
        How many stations there are.
    """

    orders: Ints
    share: Floats
    job_length: Floats
    stations: int

    def by_station(self, values: Chances) -> Floats:
        """Add values of ``[rank, atom, period]`` up to ``[period, station]``."""
        return np.asarray(self._membership @ values.reshape(self.orders.size, -1), float).T

    @cached_property
    def work(self) -> Chances:
        """``[rank, atom, 1]``: the work that an atom gives if that station takes all its calls."""
        return (self.share * self.job_length).astype(np.float32)[..., None]

    @cached_property
    def _membership(self) -> csr_array:
        size = self.orders.size
        ones = np.ones(size, np.float32)
        return csr_array((ones, (self.orders.ravel(), np.arange(size))), (self.stations, size))


def erlang_loss(offered: Floats, most: int) -> Floats:
    """Return Erlang's loss formula for 0 to ``most`` ambulances, along a new last axis."""
    return 1 / np.stack(list(islice(inverse_blocking(offered), most + 1)), axis=-1)


class Hypercube:
    """The model solved for many periods at once.

    Parameters
    ----------
    ambulances
        ``[period, station]``: those on the road.
    busy
        ``[period, n]``: the chance that a call finds n busy. Any mass from M upward means all.
    offered
        The `offered` loads of a similar case, to start from.

    Attributes
    ----------
    offered
        ``[period, station]``: a_s. For an empty station, it is the load that passes it by.

    Examples
    --------
    With both ambulances free nine times in ten, nearly all calls get their first choice.

    >>> atoms = Atoms(np.array([[0, 1], [1, 0]]), np.array([0.5, 0.5]), np.ones((2, 2)), 2)
    >>> cube = Hypercube(atoms, np.array([[1, 1]]), np.array([[0.9, 0.1, 0.0]]))
    >>> round(float(cube.sent_at_once()[0, 0, 0]), 2)
    0.95
    """

    def __init__(
        self, atoms: Atoms, ambulances: Ints, busy: Floats, offered: Floats | None = None
    ) -> None:
        self.atoms, self.ambulances = atoms, ambulances
        self._fleet = ambulances.sum(axis=1)
        self._busy = np.zeros((len(busy), max(int(self._fleet.max()), 1) + 1))
        self._busy[:, : busy.shape[1]] = busy[:, : self._busy.shape[1]]
        self._before, self._lookup = self._index_orders()
        some_free = self._with_free(1)
        self._random = self._random_choice(some_free)
        loss = self._as_loss_system(some_free)
        self._load = loss @ np.arange(loss.shape[1])
        self._all_busy = np.take_along_axis(self._all_named_busy(loss), ambulances, axis=1)
        even = self._load[:, None] * ambulances / np.maximum(self._fleet, 1)[:, None]
        self.offered = even if offered is None else offered
        self._full = self._solve()

    def sent_at_once(self, reserve: int = 0) -> Chances:
        """Return ``[rank, atom, period]``: who goes, when more than ``reserve`` are free.

        One more rank than the orders have stands for all the stations that they leave out.
        """
        sent = _first_free(self._full)
        if not reserve:
            return sent
        counts = np.arange(self._busy.shape[1])
        few_free = self._with_free(1) * (counts >= (self._fleet - reserve)[:, None])
        held = few_free.sum(axis=1)
        random = self._random_choice(few_free / np.maximum(held, _TINY)[:, None])
        when_held = _first_free(self._tilted(random, self._blocking()).take(self._lookup))
        rest = np.maximum(sent - np.minimum(held, _MOST_HELD).astype(np.float32) * when_held, 0)
        return np.asarray(rest / rest.sum(axis=0))

    def sent_after_waiting(self, reserve: int = 0) -> Chances:
        """Return the same for a call that waited, and so has ``reserve + 1`` to choose from."""
        last = np.arange(self._busy.shape[1]) == np.maximum(self._fleet - reserve - 1, 0)[:, None]
        return _first_free(self._random_choice(last * 1.0).astype(np.float32).take(self._lookup))

    def blocking_costs(self, cost: Chances) -> Floats:
        """Return ``[period, station]``: the rise in the mean cost of a call per unit of B_s.

        ``cost[rank, atom, period]`` is that of sending each station, as in `sent_at_once`, times
        the atom's share of the calls. An ambulance more at station s saves about this value times
        ``E(a_s, m_s) - E(a_s, m_s + 1)``.
        """
        atoms, full = self.atoms, self._full
        reached = _reached(full)[:-1]
        one_fewer = np.maximum(self.ambulances - 1, 0)
        sensitivity = self._load[:, None] * (self._blocking(one_fewer) - self._blocking())
        values = np.zeros(self.ambulances.shape)
        for _ in range(_IMPLIED_COST_ROUNDS + 1):
            implied = np.maximum(values * sensitivity, 0).T.astype(np.float32)
            surplus, onward = cost[:-1] + atoms.work * implied[atoms.orders], cost[-1]
            for rank in reversed(range(len(full))):
                own = surplus[rank].copy()
                surplus[rank] = onward - own
                onward = own + full[rank] * surplus[rank]
            values = atoms.by_station(reached * surplus)
        return values

    def _solve(self) -> Chances:
        """Find the offered loads, and return b for each ``[rank, atom, period]``."""
        atoms, blocking = self.atoms, self._blocking()
        for _ in range(_MOST_ITERATIONS):
            check_stop()
            full = self._tilted(self._random, blocking).take(self._lookup)
            passing = _reached(full)[:-1] * atoms.work
            carried = atoms.by_station(passing * (1 - full))
            scale = (self._load / np.maximum(carried.sum(axis=1), _TINY))[:, None]
            staffed = scale * carried / np.maximum(1 - blocking, _TINY)
            self.offered = np.where(self.ambulances > 0, staffed, 0)
            before, blocking = blocking, self._blocking()
            if np.abs(blocking - before).max() < _TOLERANCE:
                break
        passing_by = np.minimum(scale * atoms.by_station(passing), self._load[:, None])
        self.offered = np.where(self.ambulances > 0, self.offered, passing_by)
        return full

    def _blocking(self, ambulances: Ints | None = None) -> Floats:
        counts = self.ambulances if ambulances is None else ambulances
        table = erlang_loss(self.offered, int(counts.max()))
        return np.take_along_axis(table, counts[..., None], axis=2)[..., 0]

    def _tilted(self, random: Floats, blocking: Floats) -> Chances:
        """Return b for each ``[period, station, z]``, from e."""
        tilt = _odds(blocking) / _odds(self._all_busy)
        raised = random * tilt[..., None]
        return (raised / (raised + 1 - random)).astype(np.float32)

    def _index_orders(self) -> tuple[int, Ints]:
        """Return the largest z, and where each ``[rank, atom, period]`` finds its b."""
        periods, stations = self.ambulances.shape
        counts = self.ambulances.T[self.atoms.orders]
        before = np.cumsum(counts, axis=0) - counts
        most = int(before.max())
        rows = np.arange(periods) * stations + self.atoms.orders[..., None]
        return most, before + rows * (most + 1)

    def _with_free(self, free: int) -> Floats:
        """Return p(n) given that at least ``free`` are; with too small a fleet, all are."""
        counts, most = np.arange(self._busy.shape[1]), np.maximum(self._fleet - free, 0)[:, None]
        chances = self._busy * (counts <= most) + _TINY * (counts == most)
        return chances / chances.sum(axis=1, keepdims=True)

    def _as_loss_system(self, some_free: Floats) -> Floats:
        """Return p(n) for the times when no call waits, which is what Erlang's formula sees."""
        periods, fleet = np.arange(len(some_free)), self._fleet
        counts = np.arange(some_free.shape[1])
        below = self._busy * (counts < fleet[:, None])
        mean_busy = below @ counts + fleet * np.maximum(1 - below.sum(axis=1), 0)
        chances = some_free.copy()
        chances[periods, fleet] += chances[periods, fleet - 1] * mean_busy / np.maximum(fleet, 1)
        return chances / chances.sum(axis=1, keepdims=True)

    def _all_named_busy(self, chances: Floats) -> Floats:
        """Return C(z) for each ``[period, z]``."""
        named = np.ones((len(chances), self._before + int(self.ambulances.max()) + 1))
        counts = np.arange(chances.shape[1])
        for z in range(named.shape[1] - 1):
            chances = chances * np.maximum(counts - z, 0) / np.maximum(self._fleet - z, 1)[:, None]
            named[:, z + 1] = chances.sum(axis=1)
        return named

    def _random_choice(self, chances: Floats) -> Floats:
        """Return e for each ``[period, station, z]``."""
        named, z = self._all_named_busy(chances), np.arange(self._before + 1)
        after = named[np.arange(len(named))[:, None, None], self.ambulances[..., None] + z]
        random = after / np.maximum(named[:, None, z], np.finfo(float).tiny)
        return np.where(self.ambulances[..., None] > 0, random, 1)


def _odds(chance: Floats) -> Floats:
    return np.maximum(chance, _TINY) / np.maximum(1 - chance, _TINY)


def _reached(full: Chances) -> Chances:
    """Return the chance that a call gets as far as each rank, and past the last."""
    reached = np.ones((len(full) + 1, *full.shape[1:]), np.float32)
    for rank, chance in enumerate(full):
        np.multiply(reached[rank], chance, out=reached[rank + 1])
    return reached


def _first_free(full: Chances) -> Chances:
    sent = _reached(full)
    sent[:-1] *= 1 - full
    return sent
