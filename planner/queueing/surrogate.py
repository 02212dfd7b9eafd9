"""A surrogate for the evaluator: the modified-offered-load approximation, which steers the search.

Source: Jennings, Mandelbaum, Massey and Whitt, "Server staffing to meet time-varying demand"
(Management Science 42, 1996). Each hour is taken to be in the steady state of its offered load a,
which lags the calls. That is averaged over a lognormal error f in the rate, weighted by the jobs:

    late(M) = E[f P(wait > t | load f a, M ambulances)].

It proves nothing: every roster is judged by the master equation.
"""

import numpy as np

from planner.arrays import Floats, Ints
from planner.queueing.erlang import erlang_c, inverse_blocking
from planner.queueing.offered_load import Traffic

_SCORES = np.linspace(-4, 4, 41)  # of the error; fine, as lateness has a kink where rho reaches 1
_RARE = 1e-12  # a floor under shares, so that they have a logarithm
_LEAST_LOAD = 1e-3  # likewise for an hour without calls
_SATURATED = 0.98  # with more than this late, all fleets look alike and say nothing of the slide


def steady_lateness(traffic: Traffic, within_minutes: float, most: int) -> Floats:
    """Return ``[hour, M]``: the share of jobs late with 0 to ``most`` ambulances."""
    load = np.maximum(traffic.offered_load, _LEAST_LOAD)
    # Jobs that come together widen the load much as a forecast error does.
    variance = traffic.rate_cv**2 + (traffic.overlap_together - 1) / 2 / np.maximum(load, 1)
    sigma = np.sqrt(np.log1p(variance))[:, None]
    loads = load[:, None] * np.exp(sigma * _SCORES - sigma**2 / 2)
    jobs = loads * np.exp(-(_SCORES**2) / 2)
    jobs /= jobs.sum(axis=1, keepdims=True)
    patience = (within_minutes / traffic.service_minutes)[:, None]
    late = [
        (jobs * erlang_c(loads, ambulances, inverse, patience)).sum(axis=1)
        for ambulances, inverse in zip(range(most + 1), inverse_blocking(loads), strict=False)
    ]
    return np.transpose(late)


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


slid = recalibrate
