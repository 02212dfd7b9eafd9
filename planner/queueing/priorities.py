"""The cutoff priority queue in its steady state, in closed form, and sizing by it.

Source: Schaack and Larson, "An N-server cutoff priority queue" (Operations Research 34, 1986).
Class k has the load a_k, and is sent only while fewer than its cutoff c_k = M - reserve are busy.
Jobs are exponential with one mean, which is the unit of time here, and are never interrupted.

Take a level of n busy. Let u be the load of the classes with a cutoff above n, and v that of those
whose cutoff is n. S_n is the time until a job ends at this level, trips to n + 1 included, and E_n
the time until the level falls to n - 1. While n or more are busy, the classes of v form an M/G/1
priority queue with the service time S_n and the busy period E_n:

    E[S_n] = (1 + u E[E_(n+1)]) / n        E[S_n^2] = 2 E[S_n]^2 + u E[E_(n+1)^2] / n
    E[E_n] = E[S_n] / (1 - v E[S_n])       E[E_n^2] = E[S_n^2] / (1 - v E[S_n])^3

The odds of more than n busy against exactly n are u E[E_(n+1)], and under the lowest cutoff the
chances are Erlang B's. Cobham's formula gives the mean wait. For its distribution, let only the
classes before k arrive. The transform of E_n then solves

    E_n(s) = n / (n + s + sum_j a_j (1 - E_min(c_j, n+1)(s))),

and a job that has to wait does so for a Pollaczek-Khinchine time with G = E_(c_k) as its service:

    W(s) = (1 - a_k E[G]) (1 - G(s)) / (E[G] (s - a_k (1 - G(s)))).

That is inverted by the Euler algorithm of Abate and Whitt (ORSA Journal on Computing 7, 1995).

A reserve moves service from the less urgent classes to the more urgent ones, so the fewest
ambulances are needed where every class just meets its standard.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, islice

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Bools, Floats, Ints
from planner.domain.run import check_stop
from planner.queueing.erlang import MOST_AMBULANCES, ROUNDING, Rule, inverse_blocking, keeps_up

_NO_LOAD = 1e-15  # stands in for no calls, as 0 times an endless busy period has no value
# Abate and Whitt's own choices, for an error of about 1e-8.
_DAMPING, _PLAIN_TERMS, _AVERAGED_TERMS = 18.4, 15, 11
_CONVERGED = 1e-12  # the inversion multiplies a transform's error by exp(_DAMPING / 2), or 10,000
_MOST_SWEEPS = 10_000  # a day's wait in a fleet of a thousand at capacity takes about 3,000

# Each ambulance held back cuts the urgent calls' waiting by their share of the load, so a dozen is
# more than any standard needs unless nearly all calls are urgent, and then a reserve hardly helps.
_LARGEST_RESERVE = 12
_MOST_CHOICES = 130  # about a second's work: five classes may then hold back up to 5


@dataclass(frozen=True)
class CutoffQueue:
    """Classes, most urgent first, on fleets of ``ambulances``.

    ``loads[class, ...]`` are the rates of calls times ``ts_minutes``, the mean length of all jobs.
    The three broadcast together, and results are ``[class, ...]``. ``reserves`` never fall down the
    list. An overloaded class waits without end, and the more urgent ones keep their steady state.
    """

    loads: Floats
    ts_minutes: Floats
    ambulances: Ints
    reserves: tuple[int, ...]

    @cached_property
    def p_wait(self) -> Floats:
        """The chance that a job finds its cutoff reached."""
        return self._at_least[list(self.reserves)]

    @cached_property
    def mean_wait(self) -> Floats:
        """Minutes until dispatch, averaged over all of a class's jobs; infinite if overloaded."""
        waits = []
        for rank, reserve in enumerate(self.reserves):
            mean, square, _ = self._levels[reserve]
            before, through = self._spare(rank)
            with np.errstate(divide="ignore", invalid="ignore"):
                cobham = square / (2 * mean * before * through) * self.ts_minutes
                waits.append(np.where(through > ROUNDING, cobham * self.p_wait[rank], np.inf))
        return np.array(waits)

    def late(self, rank: int, minutes: float) -> Floats:
        """Return the share of one class's jobs that wait longer than ``minutes``."""
        if not minutes:
            return self.p_wait[rank]
        keeps_up, (before, _) = np.isfinite(self.mean_wait[rank]), self._spare(rank)
        time, load = np.asarray(minutes / self.ts_minutes)[..., None], self._loads[rank][..., None]
        terms = np.arange(_PLAIN_TERMS + _AVERAGED_TERMS + 1)
        s = (_DAMPING + 2j * np.pi * terms) / (2 * time)
        with np.errstate(all="ignore"):
            mean = (self._levels[self.reserves[rank]][0] / before)[..., None]
            unfinished = 1 - self._passage_transform(rank, s)
            wait = (1 - load * mean) * unfinished / (mean * (s - load * unfinished))
            series = np.real((1 - wait) / s) * np.where(terms, (-1.0) ** terms, 0.5) / time
            binomial = [math.comb(_AVERAGED_TERMS, n) for n in range(_AVERAGED_TERMS + 1)]
            euler = np.cumsum(series, axis=-1)[..., _PLAIN_TERMS:] @ binomial / sum(binomial)
        longer = np.clip(math.exp(_DAMPING / 2) * euler, 0, 1)
        return np.where(keeps_up, self.p_wait[rank] * longer, 1.0)

    def roughly_late(self, rank: int, minutes: float) -> Floats:
        """Return `late` as if waits were exponential, as the top class's are. It is far quicker."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            rate = np.nan_to_num(self.p_wait[rank] / self.mean_wait[rank])
            return self.p_wait[rank] * np.exp(-rate * minutes)

    def critical_minutes(self, *, all_busy: bool = False) -> Floats:
        """Return the paper's <T> for the top class, from the reserve upward.

        It is the mean time until a job of the top class has to wait, averaged over the levels at
        which only that class is sent. With ``all_busy``, both the end and those levels are one
        lower. As in the paper, the climb to a level takes the steady state's mean time under it.
        """
        top, held = self.reserves[0], self.reserves[min(1, len(self.reserves) - 1)]
        cutoff, climbs = np.maximum(self.ambulances - top, 0), []
        with np.errstate(all="ignore"):
            for free in range(top - 1 + all_busy, held + all_busy):  # at the level climbed to
                if free < top:  # a job of the top class waits
                    reached = self.p_wait[0] * np.minimum(self._loads[0] / cutoff, 1)
                    stay = 1 / (cutoff - self._loads[0])
                else:
                    reached, stay = self._at_least[free], self._levels[free][2]
                climb = np.where(reached < 1, stay * (1 - reached) / reached, 0) * self.ts_minutes
                climbs.append(np.where(free < self.ambulances, climb, np.nan))
            passages = np.cumsum(climbs, axis=0)
            return np.nansum(passages, axis=0) / np.maximum((~np.isnan(passages)).sum(axis=0), 1)

    @cached_property
    def _loads(self) -> Floats:
        return np.maximum(self.loads, _NO_LOAD)

    def _load_of(self, ranks: Bools) -> Floats:
        return self._loads[ranks].sum(axis=0)

    def _spare(self, rank: int) -> tuple[Floats, Floats]:
        """Return 1 - the M/G/1 load at a class's cutoff: before that class, and with it."""
        reserve = self.reserves[rank]
        before = self._loads[self.reserves.index(reserve) : rank].sum(axis=0)
        mean = self._levels[reserve][0]
        with np.errstate(invalid="ignore"):
            return 1 - before * mean, 1 - (before + self._loads[rank]) * mean

    @cached_property
    def _levels(self) -> dict[int, tuple[Floats, Floats, Floats]]:
        """E[S_n], E[S_n^2] and E[E_n], by the number free."""
        levels, reserves = {}, np.array(self.reserves)
        fall = fall_square = np.zeros(())
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for free in range(self.reserves[0], self.reserves[-1] + 1):
                busy = np.maximum(self.ambulances - free, 0)
                rising, queueing = self._load_of(reserves < free), self._load_of(reserves == free)
                mean = (1 + rising * fall) / busy
                square = 2 * mean**2 + rising * fall_square / busy
                spare = 1 - queueing * mean
                fall = np.where(spare > ROUNDING, mean / spare, np.inf)
                fall_square = np.where(spare > ROUNDING, square / spare**3, np.inf)
                levels[free] = mean, square, fall
        return levels

    @cached_property
    def _at_least(self) -> Floats:
        """``[free, ...]``: the chance that no more than this many ambulances are free."""
        lowest, reserves = self.reserves[-1], np.array(self.reserves)
        under = np.maximum(self.ambulances - lowest - 1, 0)
        table = np.array(list(islice(inverse_blocking(self._loads.sum(axis=0)), under.max() + 1)))
        inverse = table[under, *np.indices(table.shape[1:], sparse=True)]
        chances = np.zeros((lowest + 1, *inverse.shape))
        with np.errstate(divide="ignore", invalid="ignore"):
            for free in range(lowest, self.reserves[0] - 1, -1):
                odds = self._load_of(reserves <= free) * self._levels[free][2]
                if free == lowest:
                    chances[free] = np.where(np.isinf(odds), 1, 1 / (1 + inverse / odds))
                else:
                    chances[free] = chances[free + 1] / (1 + 1 / odds)
        return chances

    def _passage_transform(self, rank: int, s: NDArray[np.inexact]) -> NDArray[np.inexact]:
        """Return G(s), by substituting the equations for E_n(s) into themselves from 0."""
        levels = range(self.reserves[0], self.reserves[rank] + 1)
        before = list(zip(self._loads[:rank, ..., None], self.reserves, strict=False))
        falls = dict.fromkeys(levels, np.zeros_like(s))
        for _ in range(_MOST_SWEEPS):
            check_stop()
            last = falls[levels[-1]]
            for free in levels:
                busy = np.maximum(self.ambulances - free, 0)[..., None]
                added = sum(load * (1 - falls[max(own, free - 1)]) for load, own in before)
                falls[free] = busy / (busy + s + added)
            if np.abs(falls[levels[-1]] - last).max() < _CONVERGED:
                break
        return falls[levels[-1]]


@dataclass(frozen=True)
class Standard:
    """What one class is promised: ``target`` of it sent ``within_minutes``, and a mean wait."""

    target: float
    within_minutes: float
    mean_minutes: float | None = None

    def is_met(self, queue: CutoffQueue, rank: int) -> Bools:
        """Return where the class of this rank meets the standard, or has no calls."""
        met = queue.mean_wait[rank] <= (self.mean_minutes or math.inf)
        if met.any():
            met = met & (1 - queue.late(rank, self.within_minutes) >= self.target)
        return met | (queue.loads[rank] == 0)


def meets_rule(queue: CutoffQueue, standards: Sequence[Standard], rule: Rule) -> Bools:
    """Return where all classes keep up and meet their standards.

    ``rule`` says whether the top class is judged by its standard, its critical time, either or
    both. The others are always judged by their standards; with none given, only by keeping up.
    """
    met = keeps_up(queue.loads.sum(axis=0), queue.ambulances) | ~queue.loads.any(axis=0)
    met = met & (np.isfinite(queue.mean_wait) | (queue.loads == 0)).all(axis=0)
    by_time = queue.critical_minutes(all_busy=rule.all_busy) >= 60 * rule.critical_hours
    by_los = standards[0].is_met(queue, 0) if standards else by_time
    met = met & rule.is_met(by_los, by_time | (queue.loads[0] == 0))
    for rank, standard in enumerate(standards[1:], start=1):
        if met.any():
            met = met & standard.is_met(queue, rank)
    return met


def fewest_with_reserves(
    loads: Floats,
    ts_minutes: Floats,
    reserves: tuple[int, ...],
    standards: Sequence[Standard],
    rule: Rule,
) -> Ints:
    """Return the fewest ambulances that pass `meets_rule`, for each of ``loads[class, ...]``."""

    def passes(ambulances: Ints) -> Bools:
        return meets_rule(CutoffQueue(loads, ts_minutes, ambulances, reserves), standards, rule)

    too_few = np.ceil(loads.sum(axis=0)).astype(np.int64) - 1
    return np.maximum(_first_to_pass(passes, too_few), rule.min_ambulances)


def choose_reserves(
    loads: Floats,
    ts_minutes: Floats,
    given: Sequence[int | None],
    standards: Sequence[Standard],
    rule: Rule,
) -> CutoffQueue:
    """Return the smallest fleet for one load, with the smallest reserves that it can do with."""
    best = None
    for reserves in reserve_choices(given):
        if best is not None:
            one_fewer = replace(best, ambulances=best.ambulances - 1, reserves=reserves)
            if one_fewer.ambulances < rule.min_ambulances:
                break
            if not meets_rule(one_fewer, standards, rule):
                continue
        fewest = fewest_with_reserves(loads, ts_minutes, reserves, standards, rule)
        best = CutoffQueue(loads, ts_minutes, fewest, reserves)
    assert best is not None
    return best


def resized(
    fewest: CutoffQueue,
    ambulances: int,
    given: Sequence[int | None],
    standards: Sequence[Standard],
    rule: Rule,
) -> CutoffQueue:
    """Return another fleet with the smallest reserves that pass, or else with the ``fewest``'s."""
    fleet = replace(fewest, ambulances=np.asarray(ambulances))
    others = (replace(fleet, reserves=reserves) for reserves in reserve_choices(given))
    return next((other for other in others if meets_rule(other, standards, rule)), fleet)


def reserve_choices(given: Sequence[int | None]) -> list[tuple[int, ...]]:
    """Return the reserves worth trying, smallest first; only those not ``given`` vary.

    The top class has nobody to hold an ambulance back for.
    """
    given = [given[0] or 0, *given[1:]]
    unset = [rank for rank, reserve in enumerate(given) if reserve is None]
    largest = _LARGEST_RESERVE
    while math.comb(largest + len(unset), largest) > _MOST_CHOICES:
        largest -= 1
    choices = set()
    for chosen in combinations_with_replacement(range(largest + 1), len(unset)):
        wanted = [chosen[unset.index(k)] if r is None else r for k, r in enumerate(given)]
        for rank in unset:  # between the nearest reserves that are given
            lower = (reserve for reserve in given[rank:] if reserve is not None)
            wanted[rank] = min(max(wanted[rank - 1 : rank + 1]), next(lower, MOST_AMBULANCES))
        choices.add(tuple(wanted))
    return sorted(choices, key=lambda reserves: (sum(reserves), reserves))


def _first_to_pass(passes: Callable[[Ints], Bools], too_few: Ints) -> Ints:
    """Find the first fleet above ``too_few`` that passes, by doubling and then bisection."""
    enough, step = too_few + 1, 1
    while not (passed := passes(enough)).all():
        too_few = np.where(passed, too_few, enough)
        enough, step = np.where(passed, enough, enough + step), 2 * step
    while (undecided := enough - too_few > 1).any():
        middle = (too_few + enough + 1) // 2
        passed = passes(middle) | ~undecided
        too_few, enough = np.where(passed, too_few, middle), np.where(passed, middle, enough)
    return enough
