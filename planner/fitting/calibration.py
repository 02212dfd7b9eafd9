"""Sets the response model right against the times that the log really shows: quantile mapping.

The log's recent calls are replayed on the fleet that the log shows. If the model says that more of
them were reached within a limit L than really were, its minutes are too short, and the plan is made
for the limit L' at which the two agree:

    modelled share within L' = logged share within L.

The stretch L / L' then turns all the model's minutes into the log's.

Part of any gap is chance. Unless the target is ``"current"``, the gap g is therefore shrunk by its
standard error s, to g max(1 - (2 s / g)^2, 0), so that a true model is left alone.
"""

import math
from collections.abc import Callable

import numpy as np

from planner.arrays import Bools
from planner.assess.model import Calibration
from planner.assess.performance import Outcomes
from planner.assess.simulated import chances_late
from planner.fitting.observed import CurrentService
from planner.fitting.origins import FEWEST_CALLS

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
    observed = service.observed
    assert observed.response is not None
    model = observed.at_stations_seen(observed.response)

    def own(calls: Outcomes) -> Outcomes:
        calls = calls.of_class(rank)
        return calls if cells is None else calls.where(np.append(cells, False)[calls.rows["cell"]])

    def share(calls: Outcomes, stretch: float) -> float:
        late = chances_late(model, calls.rows, within_minutes / stretch)
        return 1 - float(np.average(late, weights=calls.rows["weight"]))

    logged = own(observed.logged("response"))
    modelled = own(observed.like_logged(service.replay, "response", observed.stations))
    if (count := logged.calls) < FEWEST_CALLS or not modelled.calls:
        return Calibration(name, within_minutes)
    seen, foreseen = logged.share_within(within_minutes), share(modelled, 1)
    error = np.sqrt(max(foreseen * (1 - foreseen), 1 / count) / count)

    def stretch_for(gap: float) -> float:
        return _stretch(lambda factor: share(modelled, factor) - foreseen - gap) if gap else 1.0

    full = stretch_for(seen - foreseen)
    stretch = full if holds_current else stretch_for(_shrunk(seen - foreseen, error))
    weekly, weeks = _weekly_error(logged, modelled, within_minutes, stretch)
    return Calibration(
        name,
        within_minutes,
        stretch=round(stretch, 5),
        logged_los=round(seen, 4),
        present_los=round(share(modelled.unweighted(), full), 3),
        error=round(math.sqrt(error**2 + weekly**2 / max(weeks, 1)), 5),
        weekly_error=round(weekly, 5),
        full_stretch=round(full, 5),
    )


def _weekly_error(
    logged: Outcomes, modelled: Outcomes, within_minutes: float, stretch: float
) -> tuple[float, int]:
    """Return how much the weeks' gaps vary beyond chance, and the number of weeks."""
    last, gaps, chance = logged.rows["time"].max(), [], []
    logged_weeks, modelled_weeks = (
        (last - each.rows["time"]).dt.days // 7 for each in (logged, modelled)
    )
    for week in logged_weeks.unique():
        came = logged.where(logged_weeks == week)
        share = modelled.where(modelled_weeks == week).share_within(within_minutes / stretch)
        if came.calls >= FEWEST_CALLS and not math.isnan(share):
            gaps.append(came.share_within(within_minutes) - share)
            chance.append(share * (1 - share) / came.calls)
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
