"""A quick estimate of how lateness changes with the fleet, for steering a search.

It is the paper's steady state at the load that each hour carries, over the forecast's error. It
proves nothing: every roster is judged by the master equation.
"""

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats
from planner.queueing.offered_load import Traffic

_SCORES = np.linspace(-4, 4, 41)
_RARE = 1e-12


def steady_lateness(traffic: Traffic, within_minutes: float, most: int) -> Floats:
    """Return ``[hour, M]``: the share of jobs late with 0 to ``most`` ambulances."""
    load = np.maximum(traffic.offered_load, 1e-3)
    # Jobs that come together widen the load much as a forecast error does.
    variance = traffic.rate_cv**2 + (traffic.overlap_together - 1) / 2 / np.maximum(load, 1)
    sigma = np.sqrt(np.log1p(variance))[:, None]
    loads = load[:, None] * np.exp(sigma * _SCORES - sigma**2 / 2)
    jobs = loads * np.exp(-(_SCORES**2) / 2)
    jobs /= jobs.sum(axis=1, keepdims=True)
    patience = (within_minutes / traffic.service_minutes)[:, None]
    late, blocking = np.ones((traffic.hours, most + 1)), np.ones_like(loads)
    for ambulances in range(1, most + 1):
        blocking = loads * blocking / (ambulances + loads * blocking)
        spare = np.maximum(ambulances - loads, 0)
        occupied = np.where(spare > 0, ambulances * blocking / (spare + loads * blocking), 1)
        late[:, ambulances] = (jobs * occupied * np.exp(-spare * patience)).sum(axis=1)
    return late


def slid(curves: Floats, fleets: NDArray[np.int64], late: Floats, daring: float) -> Floats:
    """Slide each curve sideways until it gives the known ``late`` at its ``fleets``.

    ``daring`` above 1 stretches the part below that fleet, as if a cut did less harm.
    """
    sizes, out = np.arange(curves.shape[1]), np.empty_like(curves)
    for row, curve, fleet, known in zip(out, curves, fleets, late, strict=True):
        rarity = np.maximum.accumulate(-np.log(np.maximum(curve, _RARE))) + 1e-9 * sizes
        # Far into overload every size looks alike, so start from where the curve begins to fall.
        like = np.interp(-np.log(np.clip(known, _RARE, 0.98)), rarity, sizes)
        steps = np.where(sizes < fleet, (sizes - fleet) / daring, sizes - fleet)
        # The slide fades out toward one ambulance, where it would be out of all proportion.
        slide = (like - fleet) * np.where(
            sizes < fleet, np.maximum(sizes - 1, 0) / max(fleet - 1, 1), 1
        )
        row[:] = np.exp(-np.interp(fleet + steps + slide, sizes, rarity))
    return out
