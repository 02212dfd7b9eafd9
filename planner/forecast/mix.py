"""The mix of priorities: each class's share of each hour's jobs, and the length of its jobs.

Given an hour's total N, its jobs are multinomial over the classes. By the usual equivalence, that
is fitted as one Poisson regression for each class k, with N as the exposure:

    jobs[k] ~ Poisson(N * p[k] * exp(day[k] + weekend[k])),

after which each hour's shares are scaled to add up to 1. The overall share p[k] follows recent
weeks. The two effects are those of `effects`, so they vanish unless the log shows them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calls.demand import Demand
from planner.domain.notice import caution, note
from planner.domain.timeline import LOOKAHEAD_HOURS
from planner.errors import InputError
from planner.forecast.effects import fit_effect
from planner.forecast.history import ages, hour_of_week, hours_before, sums
from planner.forecast.pattern import day_basis, weekend_basis
from planner.forecast.service_time import MeasuredJobs, measure_jobs, service_time
from planner.forecast.values import ClassForecast, Forecast
from planner.settings import Settings
from planner.settings.service import PrioritySettings, ServiceSettings

READ_WITHOUT_FILTERS = (
    "The log was read without these [[priority]] filters. Read it with the same settings, or give "
    "each priority a share in place of keep."
)
_SHARE_HALF_LIFE_DAYS = 28  # a change in triage moves the shares at once
_SHAPE_HALF_LIFE_DAYS = 365  # but hardly how they vary through the day
_ENOUGH_JOBS = 2000  # fixes a share to about a point; a quiet service looks back until it has them
_DAY_SD, _WEEKEND_SD = 0.1, 0.04  # the effects' typical sizes, in the logarithm of a share


def by_priority(
    forecast: Forecast,
    demand: Demand,
    measured: MeasuredJobs | None,
    priorities: Sequence[PrioritySettings],
    service: ServiceSettings,
) -> Forecast:
    """Split a forecast into its classes: by their settings' shares, or as the log shows them."""
    hours = forecast.week.hour_starts(LOOKAHEAD_HOURS)
    shares = set_shares(priorities, len(hours))
    lengths, together = [measured] * len(priorities), [forecast.jobs_together] * len(priorities)
    method, notices = note("priority_shares_set"), list(forecast.notices)
    if shares is None:
        if len(demand.classes) != len(priorities):
            raise InputError(READ_WITHOUT_FILTERS)
        pasts = [hours_before(each, forecast.week) for each in demand.classes]
        jobs = pd.concat([past["jobs"] for past in pasts], axis=1)
        weekly = fit_mix(jobs, forecast.jobs_together)[:-1]
        shares = np.floor(1e4 * weekly[:, hour_of_week(hours)]) / 1e4
        lengths = [measure_jobs(past, measured) for past in pasts]
        together = [round(max(each.jobs_together, 1.0), 3) for each in demand.classes]
        method = note("priority_shares_measured")
        notices += [
            caution("priority_without_jobs", priority=each.name)
            for each, count in zip(priorities, jobs.sum(), strict=True)
            if not count
        ]
    classes = []
    for each, share, own, batch in zip(
        priorities, with_rest(shares), lengths, together, strict=True
    ):
        length = service_time(own, each.over(service), 0, each.name)
        classes.append(
            ClassForecast(each.name, share, length.minutes[hours.hour], length.cv, batch)
        )
        if each.minutes:
            notices += length.notices
    means = [(each.name, each.service_minutes.mean()) for each in classes]
    methods = (*forecast.method, method, note("priority_job_lengths", minutes=means))
    forecast = replace(forecast, method=methods, notices=tuple(notices))
    return with_classes(forecast, classes)


def fit_mix(jobs: pd.DataFrame, jobs_together: float) -> Floats:
    """Return ``[class, hour of the week]``: the shares, from a column of hourly jobs for each."""
    jobs = jobs.dropna() / jobs_together
    counts, total = jobs.to_numpy().T, jobs.to_numpy().sum(axis=1)
    hour = hour_of_week(jobs.index)
    age, enough = ages(jobs.index, total, _ENOUGH_JOBS)
    recent, lasting = (
        0.5 ** (age / max(days, enough)) for days in (_SHARE_HALF_LIFE_DAYS, _SHAPE_HALF_LIFE_DAYS)
    )
    day = np.tile(day_basis(), (7, 1))
    exposure, shares = sums(hour, lasting * total, 168), []
    for own in counts:
        came, share = sums(hour, lasting * own, 168), np.ones(168)
        share *= (came.sum() + 0.5) / (exposure.sum() + 1)  # half a job keeps a share above 0
        for basis, typical in ((day, _DAY_SD), (weekend_basis(), _WEEKEND_SD)):
            share *= np.exp(fit_effect(basis, came, exposure * share, typical)[0])
        shares.append(
            share * (recent @ own + 0.5) / (recent @ (total * share[hour]) + share.mean())
        )
    return np.array(shares) / np.sum(shares, axis=0)


def under_settings(forecast: Forecast, own: Settings) -> Forecast:
    """Apply a pool's job lengths and shares to a forecast that was made under other settings.

    Raises
    ------
    InputError
        If filters pick the priorities, and the forecast was not made with them.
    """
    hours = len(forecast.calls)

    def as_set(jobs: ClassForecast, service: ServiceSettings) -> ClassForecast:
        minutes = (
            np.full(hours, float(service.minutes)) if service.minutes else jobs.service_minutes
        )
        return replace(
            jobs, service_minutes=minutes, service_cv=service.minutes_cv or jobs.service_cv
        )

    whole = ClassForecast(
        "", np.ones(hours), forecast.service_minutes, forecast.service_cv, forecast.jobs_together
    )
    if not own.priority:
        whole = as_set(whole, own.service)
        return replace(
            forecast, classes=(), service_minutes=whole.service_minutes, service_cv=whole.service_cv
        )
    classes, shares = list(forecast.classes), set_shares(own.priority, hours)
    if [each.name for each in classes] != list(own.classes):
        if shares is None:
            raise InputError(READ_WITHOUT_FILTERS)
        classes = [replace(whole, name=name) for name in own.classes]
    if shares is not None:
        classes = [
            replace(each, share=s) for each, s in zip(classes, with_rest(shares), strict=True)
        ]
    return with_classes(forecast, list(map(as_set, classes, own.classes.values())))


def set_shares(priorities: Sequence[PrioritySettings], hours: int) -> Floats | None:
    """Return ``[class, hour]`` for all classes but the last, or None if filters pick them."""
    shares = [each.share for each in priorities[:-1]]
    return None if None in shares else np.outer(np.array(shares, dtype=float), np.ones(hours))


def with_rest(shares: Floats) -> Floats:
    """Add the last class's share, which is what the others leave."""
    return np.vstack([shares, np.maximum(1 - shares.sum(axis=0), 0).round(12)])


def with_classes(forecast: Forecast, classes: Sequence[ClassForecast]) -> Forecast:
    """Return the forecast with its classes, and with the mean and spread of their jobs together."""
    minutes = np.sum([each.share * each.service_minutes for each in classes], axis=0)
    squares = np.sum(
        [each.share * each.service_minutes**2 * (1 + each.service_cv**2) for each in classes],
        axis=0,
    )
    hours = forecast.week.hours
    spread = np.average((squares / minutes**2)[:hours], weights=forecast.calls[:hours] + 1e-12) - 1
    cv = forecast.service_cv if np.isnan(spread) else round(min(float(spread), 9) ** 0.5, 3)
    return replace(
        forecast, classes=tuple(classes), service_minutes=minutes.round(2), service_cv=cv
    )
