"""A surrogate for the evaluator: the modified-offered-load approximation, which steers the search.

Source: Jennings, Mandelbaum, Massey and Whitt, "Server staffing to meet time-varying demand"
(Management Science 42, 1996). Each hour is taken to be in the steady state of its offered load a,
which lags the calls. That is averaged over a lognormal error f in the rate, weighted by the jobs:

    late(M) = E[f P(wait > t | load f a, M ambulances)].

With priorities, the steady state is that of the cutoff queue, with exponential waits.
It proves nothing: every roster is judged by the master equation.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import Floats, Ints
from planner.domain.run import check_stop
from planner.queueing.erlang import erlang_c, inverse_blocking
from planner.queueing.offered_load import CallClass, Traffic, class_loads, pooled
from planner.queueing.priorities import CutoffQueue, Standard, reserve_choices
from planner.queueing.uniformization import most_events

_SCORES = np.linspace(-4, 4, 41)  # of the error; fine, as lateness has a kink where rho reaches 1
_FEWER_SCORES = np.linspace(-3.5, 3.5, 15)  # for priorities, where each costs ten times as much
_PEAK_JOBS = 3  # a peak lasts about this many jobs' lengths, which limits the queue that it builds
_TYPICAL_HOURS = 8  # enough to stand for a week's range of loads when reserves are compared
_CLOSE = 1.02  # reserves estimated within this factor of the best may prove to be the best
_RARE = 1e-12  # a floor under shares, so that they have a logarithm
_LEAST_LOAD = 1e-3  # likewise for an hour without calls
_SATURATED = 0.98  # with more than this late, all fleets look alike and say nothing of the slide


def steady_lateness(traffic: Traffic, within_minutes: float, most: int) -> Floats:
    """Return ``[hour, M]``: the share of jobs late with 0 to ``most`` ambulances."""
    factors, jobs = _errors(traffic, _SCORES)
    loads = np.maximum(traffic.offered_load, _LEAST_LOAD)[:, None] * factors
    patience = (within_minutes / traffic.service_minutes)[:, None]
    late = [
        (jobs * erlang_c(loads, ambulances, inverse, patience)).sum(axis=1)
        for ambulances, inverse in zip(range(most + 1), inverse_blocking(loads), strict=False)
    ]
    return np.transpose(late)


def steady_curves(
    classes: Sequence[CallClass], most: int, hours: Ints | slice = slice(None)
) -> tuple[Floats, Floats]:
    """Return the share late and the mean wait ``[class, hour, M]``, for 0 to ``most`` ambulances.

    The wait is finite even in overload: it is at most the time to clear the queue of one peak,
    which is the excess load and a random walk's spread.
    """
    parts, fleets = [each.traffic for each in classes], np.arange(most + 1)[:, None, None]
    traffic = pooled(parts)
    factors, jobs = (values[hours] for values in _errors(traffic, _FEWER_SCORES))
    loads = class_loads(parts, np.maximum(traffic.offered_load, _LEAST_LOAD))[:, None, hours, None]
    minutes = traffic.service_minutes[hours, None]
    queue = CutoffQueue(loads * factors, minutes, fleets, tuple(each.reserve for each in classes))
    late, waits = [], []
    for rank, (each, load) in enumerate(zip(classes, np.cumsum(queue.loads, axis=0), strict=True)):
        spare = np.maximum(fleets - each.reserve, 0) - load
        backlog = _PEAK_JOBS * np.maximum(-spare, 0) + np.sqrt(2 * _PEAK_JOBS * (load + 1))
        longest = minutes * backlog / np.maximum(spare + queue.loads[rank], 1)
        late.append((jobs * queue.roughly_late(rank, each.within_minutes)).sum(axis=2).T)
        waits.append((jobs * np.minimum(queue.mean_wait[rank], longest)).sum(axis=2).T)
    # The urgent classes' shares can rise by a hair with M, as the others stop being overloaded.
    return np.minimum.accumulate(late, axis=2), np.minimum.accumulate(waits, axis=2)


def rank_reserves(
    classes: Sequence[CallClass], standards: Sequence[Standard], given: Sequence[int | None]
) -> list[tuple[int, ...]]:
    """Return the reserves that seem to need the fewest ambulance-hours, and those close behind.

    Each is judged on a few typical hours, by the fractional fleet that meets every standard.
    """
    choices = reserve_choices(given)
    if len(choices) == 1:
        return choices
    traffic = pooled([each.traffic for each in classes])
    by_load = np.argsort(traffic.offered_load[: traffic.week_hours].round(6), kind="stable")
    hours = by_load[(np.arange(_TYPICAL_HOURS) * 2 + 1) * len(by_load) // (2 * _TYPICAL_HOURS)]
    peak = (traffic.offered_load[:, None] * traffic.scenarios[0])[hours].max()
    needs = []
    for reserves in choices:
        check_stop()
        held = [replace(each, reserve=r) for each, r in zip(classes, reserves, strict=True)]
        curves = steady_curves(held, most_events(peak) + reserves[-1], hours)
        fleets = np.zeros(len(hours))
        for each, standard, late, wait in zip(classes, standards, *curves, strict=True):
            own = np.maximum(
                _fleet_for(late, 1 - standard.target),
                _fleet_for(wait, standard.mean_minutes) if standard.mean_minutes else 0,
            )
            fleets = np.maximum(fleets, own * (each.traffic.calls[hours] > 0))
        needs.append(round(float(fleets.sum()), 6))  # so that rounding breaks no tie
    ranked = np.argsort(needs, kind="stable")
    return [choices[index] for index in ranked if needs[index] <= _CLOSE * min(needs)]


def recalibrate(curves: Floats, fleets: Ints, late: Floats, cut_factor: float) -> Floats:
    """Slide each curve sideways until it gives the known ``late`` at its ``fleets``.

    A ``cut_factor`` above 1 stretches the part below that fleet, as if a cut did less harm.
    """
    sizes, out = np.arange(curves.shape[1]), np.empty_like(curves)
    for row, curve, fleet, known in zip(out, curves, fleets, late, strict=True):
        rarity = np.maximum.accumulate(-np.log(np.maximum(curve, _RARE))) + 1e-9 * sizes
        like = np.interp(-np.log(np.clip(known, _RARE, _SATURATED)), rarity, sizes)
        steps = np.where(sizes < fleet, (sizes - fleet) / cut_factor, sizes - fleet)
        # The slide fades out toward one ambulance, where it would be out of all proportion.
        slide = (like - fleet) * np.where(
            sizes < fleet, np.maximum(sizes - 1, 0) / max(fleet - 1, 1), 1
        )
        row[:] = np.exp(-np.interp(fleet + steps + slide, sizes, rarity))
    return out


def recalibrate_minutes(curves: Floats, fleets: Ints, minutes: Floats, cut_factor: float) -> Floats:
    """Do as `recalibrate` for curves of a mean time."""
    longest = curves[:, :1]
    return longest * recalibrate(curves / longest, fleets, minutes / longest[:, 0], cut_factor)


def _errors(traffic: Traffic, scores: Floats) -> tuple[Floats, Floats]:
    """Return ``[hour, score]``: factors on the load, and the share of the jobs that meet each."""
    # Batches add (b - 1) / 2 times the load to its variance, much as a forecast error does.
    bunching = (traffic.overlap_together - 1) / 2 / np.maximum(traffic.offered_load, 1)
    sigma = np.sqrt(np.log1p(traffic.rate_cv**2 + bunching))[:, None]
    factors = np.exp(sigma * scores - sigma**2 / 2)
    jobs = factors * np.exp(-(scores**2) / 2)
    return factors, jobs / jobs.sum(axis=1, keepdims=True)


def _fleet_for(curves: Floats, limit: float) -> Floats:
    """Return the fractional M at which each falling curve reaches ``limit``."""
    rarities, sizes = -np.log(np.maximum(curves, _RARE)), np.arange(curves.shape[1])
    return np.array([np.interp(-np.log(limit), rarity, sizes) for rarity in rarities])
