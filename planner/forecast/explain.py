"""How a forecast was made, and what to doubt in it, in a manager's words."""

import datetime as dt

import numpy as np

from planner.domain.timeline import Week
from planner.forecast.irregular import open_hours
from planner.forecast.model import Model
from planner.forecast.season import SEASON_DAYS
from planner.forecast.special_days import MINOR_DAYS

_THIN_DAYS = 28  # fewer than four of each weekday
_FEW_JOBS = 100  # with fewer, the level is uncertain by over 10%
_STALE_DAYS = 14  # by then the last swing of the level has faded
_RECENT_STEP_DAYS = 28  # an older step is no longer news


def describe(model: Model) -> tuple[str, ...]:
    """Return the method, a sentence each."""
    history, weeks = model.history, model.uncertainty.weeks
    days = np.count_nonzero(history.seen.any(axis=1))
    sentences = [
        f"The forecast learns from {history.jobs.sum():,.0f} jobs on {days:,} days, "
        f"up to {_date(model, history.days - 1)}.",
        "Each hour's rate is a smooth weekly shape times a level that follows recent weeks.",
    ]
    if model.borrows:
        sentences.append(
            "The shape starts from that of all pools together, and departs from it as far as "
            "this pool's own jobs show."
        )
    sentences.append(
        "The yearly season and steady growth are allowed for, as far as the log shows them."
        if days >= SEASON_DAYS
        else "The log is too short to show a yearly season, which takes about 15 months."
    )
    if closed := _closed_hours(model):
        sentences.append(f"{closed} hours of the week never have a job, and get next to nothing.")
    if model.special.holiday[: history.days].any():
        sentences.append("Public holidays have their own effects, learnt from those in the log.")
    sentences.append(
        f"The uncertainty comes from the errors made in forecasting {weeks} past weeks blind."
        if weeks >= 2
        else "The uncertainty is mostly assumed, as the log has too few weeks to measure it on."
    )
    sentences.append(
        f"Apart from chance, four weeks' calls are typically {model.slow_error.mean_cv(28):.1%} "
        "above or below the forecast."
    )
    return tuple(sentences)


def doubts(model: Model, week: Week) -> tuple[str, ...]:
    """Return the warnings, each with its cause and remedy."""
    first = (week.first_day - model.history.first_day).days
    return (
        *_thin(model),
        *_stale(model, first),
        *_restarted(model),
        *_changed(model),
        *_unseen_days(model, first, week.days),
        *_no_season(model, week),
    )


def _thin(model: Model) -> list[str]:
    days, jobs = model.history.seen.sum() / 24, model.history.jobs.sum()
    if round(days) < _THIN_DAYS:
        closed = _closed_hours(model)
        empty = f" {closed} hours of the week had no job, and count as closed." if closed else ""
        return [
            f"The history is thin: {days:.0f} days, so the forecast is rough and its uncertainty "
            f"is wide.{empty} Eight weeks of calls or more give a better plan."
        ]
    if blind := 168 - len(np.unique(model.history.hour_of_week[model.history.seen > 0])):
        return [
            f"The log never shows {blind} of the week's 168 hours, so their rates are taken from "
            "the hours around them. If they have no calls, give them counts of 0."
        ]
    if jobs < _FEW_JOBS:
        return [
            f"The history is thin: {jobs:.0f} {'job' if jobs == 1 else 'jobs'} in all, so the "
            "forecast is rough. Give a longer log if there is one."
        ]
    return []


def _stale(model: Model, first: int) -> list[str]:
    lead = first - model.history.days
    if lead <= _STALE_DAYS:
        return []
    return [
        f"The history is stale: it ends on {_date(model, model.history.days - 1)}, {lead:,} days "
        "before the week starts. Demand may have moved since, so the uncertainty is wider. "
        "Give a newer log if there is one."
    ]


def _restarted(model: Model) -> list[str]:
    if not model.history.restarted or model.history.days >= SEASON_DAYS:
        return []
    return [
        f"Since about {model.history.first_day} jobs have come at quite other times than before, "
        "so earlier days are left out. If the service did not change then, check the log's times."
    ]


def _changed(model: Model) -> list[str]:
    level = model.level
    if level.odd_days >= 2 and model.history.days >= 14:
        return [
            f"The log's last {level.odd_days} days were far from usual, and are treated mostly as "
            "a one-off. If the change will last, edit calls in forecast.csv and plan from that."
        ]
    if level.step_day is not None and level.day - level.step_day < _RECENT_STEP_DAYS:
        return [
            f"Demand changed sharply around {_date(model, level.step_day)}, and the forecast "
            "follows the new level. Check that the log is complete from then on."
        ]
    return []


def _unseen_days(model: Model, first: int, days: int) -> list[str]:
    names = model.special.names
    seen = {"", *MINOR_DAYS, *names[model.history.seen.sum(axis=1) >= 12]}
    unseen = dict.fromkeys(name for name in names[first : first + days] if name not in seen)
    if not unseen:
        return []
    night = " New Year's night is often the busiest of the year." if "1 January" in unseen else ""
    return [
        f"The log shows no earlier {' or '.join(unseen)}, so the forecast cannot know how it "
        f"differs from other days.{night} Give a log of over a year, or edit calls in "
        "forecast.csv and plan from that."
    ]


def _no_season(model: Model, week: Week) -> list[str]:
    if week.days <= _THIN_DAYS or model.history.seen.any(axis=1).sum() >= SEASON_DAYS:
        return []
    return [
        f"The forecast runs for {week.days // 7} weeks, but the log is too short to show a yearly "
        "season, so the later weeks are uncertain. Give 15 months of calls if you have them, and "
        "top the plan up week by week."
    ]


def _closed_hours(model: Model) -> int:
    return int((open_hours(model.history) < 1).sum())


def _date(model: Model, day: int) -> dt.date:
    return model.history.first_day + dt.timedelta(days=day)
