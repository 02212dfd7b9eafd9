"""Estimates of the response time by fleet size, which steer the search for shifts.

Ambulances are given to stations one at a time, each where it saves most. The first M of that order
are taken as the deployment of any fleet of M. The hypercube model is then solved in the steady
state on a grid of loads and of spare ambulances (M less the load), and each hour is read off the
grid. Nothing is promised from these estimates.
"""

import numpy as np
from scipy.special import gammaln, softmax, xlogy

from planner.arrays import Floats, Ints
from planner.response.coverage import Coverage, StationCoverage
from planner.response.hypercube import Hypercube, erlang_loss

_LOAD_LEVELS = 4  # at equal spare ambulances the service changes slowly with the load
_SPARE_STEPS = 14  # on a geometric scale, along which the curves are nearly straight
_UTILIZATION = 0.6  # a usual fleet's; it sets the load at which each ambulance is placed
_LEAST_LOAD = 1e-3


def steady_busy(loads: Floats, fleets: Ints) -> Floats:
    """Return ``[case, n]``: the chance of n busy in Erlang's delay model."""
    counts, fleets, loads = np.arange(fleets.max() + 1), fleets[:, None], loads[:, None]
    logs = xlogy(counts, np.maximum(loads, _LEAST_LOAD)) - gammaln(counts + 1)
    queue = -np.log(np.maximum(1 - loads / np.maximum(fleets, 1), 1e-9))
    return softmax(np.where(counts <= fleets, logs + queue * (counts == fleets), -np.inf), axis=1)


def station_order(coverage: StationCoverage, weights: Floats, peak_load: float, size: int) -> Ints:
    """Return ``[M, station]``: the deployment of 0 to ``size`` ambulances, each within the next.

    ``weights[group, measure, band, period]`` say what counts. The stations' minimums are filled
    first. Once all are at their maximums, a larger fleet is deployed like the largest that fits.
    """
    cost = coverage.cost(weights.sum(axis=-1, keepdims=True))
    stations = np.arange(coverage.atoms.stations)
    counts, offered = np.zeros((size + 1, len(stations)), dtype=np.int64), None
    for fleet in range(size):
        now = counts[fleet + 1] = counts[fleet]
        allowed = now < (coverage.least if (now < coverage.least).any() else coverage.most)
        if not allowed.any():
            continue
        load = np.array([min(_UTILIZATION * max(fleet, 1), peak_load)])
        cube = Hypercube(coverage.atoms, now[None], steady_busy(load, now.sum()[None]), offered)
        offered, loss = cube.offered, erlang_loss(cube.offered[0], int(now.max()) + 1)
        saved = cube.blocking_costs(cost)[0] * (loss[stations, now] - loss[stations, now + 1])
        # With hardly any ambulances the model has no loads yet, so the busiest station begins.
        saved = saved if fleet else coverage.first_choices
        counts[fleet + 1, np.where(allowed, saved, -np.inf).argmax()] += 1
    return counts


def steady_outcomes(coverage: Coverage, deployments: Ints, loads: Floats, bands: Ints) -> Floats:
    """Return ``[group, measure, hour, M]`` for the hours' ``loads``, without the wait itself."""
    size = len(deployments) - 1
    levels = np.unique(np.linspace(loads.min() ** 0.5, loads.max() ** 0.5, _LOAD_LEVELS) ** 2)
    spares = np.unique(np.round(np.geomspace(1, size + 1, _SPARE_STEPS))) - 1
    fleets = np.minimum(np.maximum(np.floor(levels), 1)[:, None] + spares, size).astype(np.int64)
    deployed = deployments[fleets.ravel()]
    busy = steady_busy(levels.repeat(len(spares)), deployed.sum(axis=1))
    grid = coverage.measures(deployed, busy).either.reshape(-1, coverage.bands, *fleets.shape)
    curves = np.zeros((len(grid), len(loads), size + 1))
    for level, nearness in enumerate(np.eye(len(levels))):
        shares = np.interp(loads, levels, nearness)
        for hour in np.flatnonzero(shares):
            alike = np.arange(size + 1) - loads[hour] + levels[level]
            place = np.interp(alike, fleets[level] + 1e-9 * spares, np.arange(len(spares)))
            below = np.minimum(place.astype(int), len(spares) - 2)
            row, part = grid[:, bands[hour], level], place - below
            curves[:, hour] += shares[hour] * (
                row[:, below] * (1 - part) + row[:, below + 1] * part
            )
    return np.minimum.accumulate(curves, axis=2).reshape(coverage.groups, -1, *curves.shape[1:])
