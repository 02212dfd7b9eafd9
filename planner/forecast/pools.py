"""Each pool's forecast for a week or for several, with how it was made and what to doubt in it."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calls.demand import Demand
from planner.domain.notice import Notice, caution, note
from planner.domain.timeline import HOUR, LOOKAHEAD_HOURS, Week
from planner.errors import InputError
from planner.forecast.history import History, hours_before, new_shape_day, open_hours
from planner.forecast.mix import by_priority
from planner.forecast.model import CountModel, fit_model
from planner.forecast.pattern import MINOR_DAYS, special_dates
from planner.forecast.season import SEASON_DAYS
from planner.forecast.service_time import ServiceTime, measure_jobs, service_time
from planner.forecast.values import Forecast
from planner.public_holidays import holiday_calendar, regional_cautions
from planner.settings import WHOLE_FLEET, Settings

LEAST_HOURS = 5 * 24  # a week's log, less a partial first and last day
FURTHEST_YEARS = 50  # further is a slip in the year

_THIN_DAYS = 28  # fewer than four of each weekday
_FEW_JOBS = 100  # with fewer, the level is uncertain by over 10%
_STALE_DAYS = 14  # by then the last swing of the level has faded
_RECENT_STEP_DAYS = 28  # an older step is no longer news


def forecast_pools(
    demands: Mapping[str, Demand], week: Week, settings: Settings
) -> dict[str, Forecast]:
    """Forecast the days of ``week`` for every pool, from the hours before them alone.

    Raises
    ------
    InputError
        If the log shows less than about a week before the week starts.
    """
    pasts = {pool: _past(pool, demand, week) for pool, demand in demands.items()}
    holidays = holiday_calendar(settings.holidays)
    whole, all_jobs = None, None
    if len(pasts) > 1:
        whole = _whole_model(demands, pasts, week, holidays)
        all_jobs = measure_jobs(pd.concat(pasts.values()).sort_index(kind="stable"))
    forecasts = {}
    for pool, past in pasts.items():
        own, measured = settings.for_pool(pool), measure_jobs(past, all_jobs)
        history = _history(past["jobs"], demands[pool].jobs_together, week)
        model = _fit(_since_new_shape(history), week, holidays, whole)
        length = service_time(measured, own.service, past["jobs"].sum())
        forecast = _forecast(pool, model, length, week, holidays)
        if own.priority:
            forecast = by_priority(forecast, demands[pool], measured, own.priority, own.service)
        # A pool's job length is not needed if each of its classes has one of its own.
        is_needed = not own.priority or any(each.minutes is None for each in own.priority)
        notices = forecast.notices + length.notices if is_needed else forecast.notices
        notices += regional_cautions(settings.holidays, week.first_day.year)
        forecasts[pool] = replace(forecast, notices=notices)
    return forecasts


def weekly_calls(
    demands: Mapping[str, Demand], first: Week, settings: Settings, weeks: int = 52
) -> dict[str, Floats]:
    """Return each pool's expected jobs in each of so many weeks, for a budget."""
    span = Week(first.first_day, first.zone, 7 * weeks)
    starts = [round((span.at(7 * number, 0) - span.start) / HOUR) for number in range(weeks)]
    return {
        pool: np.add.reduceat(forecast.calls[: span.hours], starts)
        for pool, forecast in forecast_pools(demands, span, settings).items()
    }


def _past(pool: str, demand: Demand, week: Week) -> pd.DataFrame:
    hours = hours_before(demand, week)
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
    demands: Mapping[str, Demand],
    pasts: Mapping[str, pd.DataFrame],
    week: Week,
    holidays: Mapping[dt.date, str],
) -> CountModel | None:
    """Fit all pools together, on the hours that the log shows for every one of them."""
    jobs = pd.concat([past["jobs"] for past in pasts.values()], axis=1, sort=True).dropna()
    if len(jobs) < LEAST_HOURS:
        return None
    together = [demands[pool].jobs_together for pool in pasts]
    typical = float(np.average(together, weights=jobs.sum() + 1))
    return _fit(_history(jobs.sum(axis=1), typical, week), week, holidays, None)


def _history(jobs: pd.Series, together: float, week: Week) -> History:
    return History.of(jobs, week.day(week.days + 2), round(max(together, 1.0), 3))


def _since_new_shape(history: History) -> History:
    day = new_shape_day(history)
    return history if day is None else history.since(day)


def _fit(
    history: History, week: Week, holidays: Mapping[dt.date, str], whole: CountModel | None
) -> CountModel:
    if whole and (whole.history.first_day, whole.history.days) != (history.first_day, history.days):
        whole = None
    lead_days = (week.first_day - history.first_day).days - history.days
    return fit_model(history, holidays, range(lead_days, lead_days + week.days), whole)


def _forecast(
    pool: str, model: CountModel, length: ServiceTime, week: Week, holidays: Mapping[dt.date, str]
) -> Forecast:
    """Read the week off the model, rounded to the digits that forecast.csv holds."""
    cells = model.history.cells(week.hour_starts(LOOKAHEAD_HOURS))
    calls, rate_cv = model.predict(cells)
    return Forecast(
        pool=pool,
        week=week,
        calls=calls.round(4),
        rate_cv=rate_cv.round(4),
        rate_persistence=round(model.persistence(cells), 3),
        service_minutes=length.minutes[cells % 24],
        service_cv=length.cv,
        jobs_together=model.history.jobs_together,
        method=(*_describe(model), *length.method),
        notices=tuple(_doubts(model, week)),
        slow_error=model.slow_error,
        special_days=special_dates(week, holidays),
    )


def _describe(model: CountModel) -> Iterator[Notice]:
    """Yield the method, a note for each part of it."""
    history, weeks = model.history, model.uncertainty.weeks
    days, last_day = history.seen.any(axis=1).sum(), history.date(history.days - 1)
    yield note("forecast_history", jobs=history.jobs.sum(), days=days, last_day=last_day)
    yield note("forecast_shape_and_level")
    if model.borrows:
        yield note("forecast_borrows_shape")
    yield note("forecast_with_season") if days >= SEASON_DAYS else note("forecast_without_season")
    if closed := _closed_hours(history):
        yield note("forecast_closed_hours", hours=closed)
    if model.special.holiday[: history.days].any():
        yield note("forecast_with_holidays")
    if weeks >= 2:
        yield note("forecast_errors_measured", weeks=weeks)
    else:
        yield note("forecast_errors_assumed")
    yield note("forecast_slow_error", cv=model.slow_error.mean_cv(28))


def _doubts(model: CountModel, week: Week) -> Iterator[Notice]:
    """Yield what may put the forecast of ``week`` off."""
    history, level, names = model.history, model.level, model.special.names
    first = (week.first_day - history.first_day).days

    days, jobs = round(history.seen.sum() / 24), history.jobs.sum()
    if days < _THIN_DAYS:
        yield caution("history_few_days", days=days, closed_hours=_closed_hours(history))
    elif blind := 168 - len(np.unique(history.hour_of_week[history.seen > 0])):
        yield caution("history_unseen_hours", hours=blind)
    elif jobs < _FEW_JOBS:
        yield caution("history_few_jobs", jobs=jobs)

    if (lead := first - history.days) > _STALE_DAYS:
        yield caution("history_stale", last_day=history.date(history.days - 1), days=lead)
    if history.restarted and history.days < SEASON_DAYS:
        yield caution("history_restarted", day=history.first_day)
    if level.odd_days >= 2 and history.days >= 14:
        yield caution("history_odd_days", days=level.odd_days)
    elif level.step_day is not None and level.day - level.step_day < _RECENT_STEP_DAYS:
        yield caution("history_step", day=history.date(level.step_day))

    seen = {"", *MINOR_DAYS, *names[history.seen.sum(axis=1) >= 12]}
    if unseen := [name for name in names[first : first + week.days] if name not in seen]:
        yield caution("history_unseen_days", names=list(dict.fromkeys(unseen)))
    if week.days > _THIN_DAYS and history.seen.any(axis=1).sum() < SEASON_DAYS:
        yield caution("history_too_short_for_season", weeks=week.days // 7)


def _closed_hours(history: History) -> int:
    return int((open_hours(history) < 1).sum())
