"""Each pool's forecast for a week."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planner.calls.demand import Demand
from planner.errors import InputError
from planner.forecast.explain import describe, doubts
from planner.forecast.history import History
from planner.forecast.irregular import new_shape_day
from planner.forecast.model import Model, fit_model
from planner.forecast.service_time import Measured, measure_jobs, service_time
from planner.forecast.values import Forecast
from planner.public_holidays import holiday_calendar, regional_cautions
from planner.settings import WHOLE_FLEET, Settings
from planner.timeline import LOOKAHEAD_HOURS, Week

LEAST_HOURS = 5 * 24  # a week's log, less a partial first and last day
FURTHEST_YEARS = 50


def forecast_pools(
    demands: Mapping[str, Demand], week: Week, settings: Settings
) -> dict[str, Forecast]:
    """Forecast a week for every pool, from the hours before it alone.

    Raises
    ------
    InputError
        If the log shows less than about a week before the week starts.
    """
    pasts = {pool: _past(pool, demand, week) for pool, demand in demands.items()}
    whole, all_jobs = None, None
    if len(pasts) > 1:
        whole = _whole_model(demands, pasts, week, settings)
        all_jobs = measure_jobs(pd.concat(pasts.values()).sort_index(kind="stable"))
    forecasts = {}
    for pool, past in pasts.items():
        history = _history(past["jobs"], demands[pool].jobs_together, week)
        model = _fit(_since_new_shape(history), week, settings, whole)
        measured = measure_jobs(past, all_jobs)
        forecasts[pool] = _forecast(pool, model, measured, past["jobs"].sum(), week, settings)
    return forecasts


def _past(pool: str, demand: Demand, week: Week) -> pd.DataFrame:
    hours = demand.hours
    if (hours.index.tz is None) != (week.zone is None):
        raise ValueError("the week and the demand must both have a time zone, or neither")
    if week.zone:
        hours = hours.tz_convert(week.zone)
    hours = hours[hours.index < week.start]
    seen = hours["jobs"].dropna()
    log = "The log" if pool == WHOLE_FLEET else f'The log of pool "{pool}"'
    if len(seen) < LEAST_HOURS:
        raise InputError(
            f"{log} shows {len(seen)} whole hours before {week.first_day}, and a forecast needs "
            f"about a week (at least {LEAST_HOURS} hours). Give a longer log, or plan a later week."
        )
    if week.first_day.year - seen.index[-1].year > FURTHEST_YEARS:
        raise InputError(
            f"{log} ends on {seen.index[-1].date()}, over {FURTHEST_YEARS} years before the week "
            f"of {week.first_day}. Check the year given to --week."
        )
    return hours


def _whole_model(
    demands: Mapping[str, Demand], pasts: Mapping[str, pd.DataFrame], week: Week, settings: Settings
) -> Model | None:
    """Fit all pools together, on the hours that the log shows for every one of them."""
    jobs = pd.concat([past["jobs"] for past in pasts.values()], axis=1, sort=True).dropna()
    if len(jobs) < LEAST_HOURS:
        return None
    together = [demands[pool].jobs_together for pool in pasts]
    typical = float(np.average(together, weights=jobs.sum() + 1))
    return _fit(_history(jobs.sum(axis=1), typical, week), week, settings, None)


def _history(jobs: pd.Series, together: float, week: Week) -> History:
    return History.of(jobs, week.day(week.days + 2), round(max(together, 1.0), 3))


def _since_new_shape(history: History) -> History:
    day = new_shape_day(history)
    return history if day is None else history.since(day)


def _fit(history: History, week: Week, settings: Settings, whole: Model | None) -> Model:
    if whole and (whole.history.first_day, whole.history.days) != (history.first_day, history.days):
        whole = None
    lead_days = (week.first_day - history.first_day).days - history.days
    return fit_model(history, holiday_calendar(settings.holidays), lead_days, whole)


def _forecast(
    pool: str, model: Model, measured: Measured | None, jobs: float, week: Week, settings: Settings
) -> Forecast:
    """Read the week off the model, rounded to the digits that forecast.csv holds."""
    cells = model.history.cells(week.hour_starts(LOOKAHEAD_HOURS))
    calls, rate_cv = model.predict(cells)
    length = service_time(measured, settings.for_pool(pool).service, jobs)
    return Forecast(
        pool=pool,
        week=week,
        calls=calls.round(4),
        rate_cv=rate_cv.round(4),
        rate_persistence=round(model.persistence(cells), 3),
        service_minutes=length.minutes[cells % 24],
        service_cv=length.cv,
        jobs_together=model.history.jobs_together,
        method=describe(model) + length.method,
        warnings=doubts(model, week)
        + length.warnings
        + regional_cautions(settings.holidays, week.first_day.year),
    )
