"""A forecast as the traffic that the evaluator takes, within the limits of what it can solve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.domain.horizon import Horizon
from planner.domain.timeline import spoken
from planner.errors import InputError, unknown_job_length
from planner.forecast.values import Forecast
from planner.queueing.offered_load import Traffic

MOST_ERLANGS, MOST_CALLS = 1000, 3000  # beyond which one evaluation takes minutes


def first_hour_past_limit(forecast: Forecast) -> int | None:
    """Find a load for which the evaluator would take too long, or an unknown one."""
    erlangs = forecast.calls * forecast.service_minutes / 60
    within = (erlangs <= MOST_ERLANGS) & (forecast.calls <= MOST_CALLS)
    return None if within.all() else int(within.argmin())


def traffic_of(forecast: Forecast, horizon: Horizon) -> Traffic:
    if np.isnan(forecast.service_minutes).any():
        raise unknown_job_length(forecast.pool)
    if (hour := first_hour_past_limit(forecast)) is not None:
        start = forecast.week.instant(60 * hour)
        raise InputError(
            f'Pool "{forecast.pool}" expects {forecast.calls[hour]:,.0f} calls of '
            f"{forecast.service_minutes[hour]:g} minutes at {spoken(start)}. "
            f"A pool is limited to {MOST_ERLANGS:,} busy ambulances and {MOST_CALLS:,} calls an "
            "hour. Check the forecast, or split the calls into pools."
        )
    return Traffic(
        forecast.calls[: horizon.hours],
        forecast.service_minutes[: horizon.hours],
        forecast.rate_cv[: horizon.hours],
        horizon.week.hours,
        forecast.rate_persistence,
        forecast.service_cv,
        forecast.jobs_together,
    )


def class_traffic(forecast: Forecast, horizon: Horizon, names: Sequence[str]) -> list[Traffic]:
    """Return the traffic of each class that the settings name; one class is all the calls."""
    whole, hours = traffic_of(forecast, horizon), slice(horizon.hours)
    if len(names) == 1:
        return [whole]
    classes = {each.name.casefold(): each for each in forecast.classes}
    if sorted(classes) != sorted(name.casefold() for name in names):
        held = ", ".join(each.name for each in forecast.classes) or "none"
        raise InputError(
            f"The settings have the priorities {', '.join(names)}, but the forecast has {held}. "
            "Forecast again with these settings."
        )
    return [
        replace(
            whole,
            calls=whole.calls * each.share[hours],
            service_minutes=each.service_minutes[hours],
            service_cv=each.service_cv,
            jobs_together=each.jobs_together,
        )
        for each in (classes[name.casefold()] for name in names)
    ]
