"""Sets the response model right against the times that the log really shows: quantile mapping.

The log's recent calls are replayed on the fleet that the log shows. If the model says that more of
them were reached within a limit L than really were, its minutes are too short, and the plan is made
for the limit L' at which the two agree:

    modelled share within L' = logged share within L.

Part of any gap is chance. Unless the target is ``"current"``, the gap g is therefore shrunk by its
standard error s, to g max(1 - (2 s / g)^2, 0), so that a true model is left alone.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from planner.arrays import Bools
from planner.assess.model import Calibration
from planner.assess.simulated import chances_late
from planner.domain.timeline import MINUTES_A_WEEK
from planner.fitting.fit import FEWEST_CALLS
from planner.fitting.observed import CurrentService, Times

_STANDARD_ERRORS = 2
_FEWEST_WEEKS = 4  # from which a variance says anything
_MOST_STRETCH = 1.5  # a model that is further out does not fit, and `planner review` says so


def calibrate(
    service: CurrentService,
    name: str,
    within_minutes: float,
    rank: int,
    cells: Bools | None,
    *,
    holds_current: bool,
) -> Calibration:
    """Compare the log and the model for one class, or for its calls in some ``cells``."""
    logged, modelled, planned = (
        times.of(rank, cells) for times in (service.logged, service.modelled, service.planned)
    )
    count = len(logged.calls)
    if count < FEWEST_CALLS or not modelled.calls["weight"].any():
        return Calibration(name, within_minutes)
    assert service.observed.model is not None
    model = replace(service.observed.model, stations=service.observed.stations)

    def share(times: Times, stretch: float) -> float:
        late = chances_late(model, times.calls, within_minutes / stretch)
        return 1 - float(np.average(late, weights=times.calls["weight"]))

    seen, foreseen = logged.share(within_minutes), share(modelled, 1)
    error = np.sqrt(max(foreseen * (1 - foreseen), 1 / count) / count)
    gap = seen - foreseen if holds_current else _shrunk(seen - foreseen, error)
    stretch = _stretch(lambda factor: share(modelled, factor) - foreseen - gap) if gap else 1.0
    mean = modelled.mean()
    mean_stretch = 1 + _shrunk(logged.mean() - mean, logged.calls["minutes"].sem()) / mean
    weekly, weeks = _weekly_error(logged, modelled, within_minutes, stretch)
    return Calibration(
        name,
        within_minutes,
        round(stretch, 5),
        round(float(np.clip(mean_stretch, 1 / _MOST_STRETCH, _MOST_STRETCH)), 5),
        round(seen, 4),
        round(share(planned, stretch), 3),
        round(math.sqrt(error**2 + weekly**2 / max(weeks, 1)), 5),
        round(weekly, 5),
    )


def _weekly_error(
    logged: Times, modelled: Times, within_minutes: float, stretch: float
) -> tuple[float, int]:
    """Return how much the weeks' gaps vary beyond chance, and the number of weeks."""
    last, gaps, chance = logged.calls["minute"].max(), [], []
    own, its = ((last - each.calls["minute"]) // MINUTES_A_WEEK for each in (logged, modelled))
    for week, calls in logged.calls.groupby(own):
        share = Times(modelled.calls[its == week]).share(within_minutes / stretch)
        if len(calls) >= FEWEST_CALLS and not math.isnan(share):
            gaps.append(Times(calls).share(within_minutes) - share)
            chance.append(share * (1 - share) / len(calls))
    if len(gaps) < _FEWEST_WEEKS:
        return 0.0, len(gaps)
    return math.sqrt(max(float(np.var(gaps, ddof=1) - np.mean(chance)), 0)), len(gaps)


def _shrunk(gap: float, error: float) -> float:
    return gap * max(1 - (_STANDARD_ERRORS * error / gap) ** 2, 0) if gap else 0.0


def _stretch(excess: Callable[[float], float]) -> float:
    """Return where a falling function is nearest 0. It falls in steps if times are rounded."""
    low, high = 1 / _MOST_STRETCH, _MOST_STRETCH
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    return min(1.0, low, high, key=lambda factor: abs(excess(factor)))
