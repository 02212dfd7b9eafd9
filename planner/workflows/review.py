"""The review: what really happened, beside what a model fitted on earlier calls says."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from planner.calls import CallLog
from planner.domain.notice import Notice, caution, note
from planner.domain.run import Progress
from planner.domain.shifts import Roster
from planner.domain.timeline import HOUR, Week
from planner.errors import InputError
from planner.fitting.fit import NoResponseModel, fit_call_handling, require_response
from planner.fitting.fitted import with_current_targets
from planner.fitting.plausibility import checked_records
from planner.present.files import review_files
from planner.present.replays import review_summary
from planner.response.records import records_from
from planner.results.pool_review import EarlierModels, PoolReviewer, ReviewedPlan
from planner.results.review import ReviewFigures, review_figures
from planner.settings import Settings
from planner.settings.service import ALL_CALLS, ClockStart
from planner.store.folder import publish
from planner.store.plans import StoredPlan, read_plan
from planner.wording import listed
from planner.workflows.problem import fit_models

DEFAULT_WEEKS = 4  # a contract's month
_ENOUGH_JOBS, _MOST_WEEKS = 1_000, 52  # a small service needs longer to know a share to 3 points
_LEAST_EARLIER_DAYS = 3


@dataclass(frozen=True)
class Review:
    """What a log shows, beside what the model says. It comes from `review_service`."""

    figures: ReviewFigures = field(repr=False)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The content of ``review.json``."""
        return self.figures.as_json()

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return review_summary(self.figures)

    def write(self, folder: str | Path) -> None:
        """Save the page and the figures in ``folder``, which is made if need be."""
        publish(folder, review_files(self.figures))


def review_service(
    log: CallLog, settings: Settings, *, plan: str | Path | None = None, weeks: int | None = None
) -> Review:
    r"""Set the times that the log shows beside those of a model fitted on earlier calls only.

    Parameters
    ----------
    log
        The calls, from `read_logs` with the same settings.
    settings
        As for `plan_week`.
    plan
        A plan's folder. Its days are reviewed, on its roster, and its forecast and promise are
        judged too. Without one, the fleet is inferred from the units' jobs.
    weeks
        How many of the log's last weeks to review, from Monday to Sunday: 4 by default, and more
        for a small service.

    Returns
    -------
    Review
        Logged and modelled service, and whether the model fits.

    Raises
    ------
    InputError
        If the log is under two days long or holds only counts, or the plan does not go with it.

    Examples
    --------
    One ambulance has a call every hour, and is sent after two minutes:

    >>> import pathlib, pandas, planner
    >>> calls = pandas.date_range("2027-01-04", periods=14 * 24, freq="h")
    >>> minute = pandas.Timedelta(minutes=1)
    >>> columns = {"call time": calls, "dispatch time": calls + 2 * minute}
    >>> columns |= {"clear time": calls + 45 * minute, "unit": "A1"}
    >>> pandas.DataFrame(columns).to_csv("calls.csv", index=False)
    >>> settings = planner.Settings()
    >>> facts = planner.review_service(planner.read_logs(["calls.csv"], settings), settings).facts
    >>> facts["unit_hours_seen"], facts["priorities"]["all"]["observed_los"], facts["fits"]
    (168.0, 1.0, True)
    """
    if plan is not None and weeks is not None:
        raise InputError("--weeks and --plan both say which days to review. Give one of them.")
    stored = None if plan is None else read_plan(Path(plan), settings)
    if plan is not None and not (stored and stored.figures.pools):
        raise InputError(f"{plan} holds no plan. Give a folder that planner plan wrote.")
    return review_log(log, settings, stored, weeks)


def review_log(
    log: CallLog, settings: Settings, plan: StoredPlan | None = None, weeks: int | None = None
) -> Review:
    """Do as `review_service`, with a plan that has been read."""
    if plan is None and log.is_counts:
        raise InputError(
            "A review needs each call's own times, and this input holds only counts. Give a call "
            "log, or judge a plan's forecast with --plan, or run planner backtest."
        )
    span, notices = _plans_days(plan, log, settings) if plan else _last_weeks(log, weeks)
    progress, pools, of_pool = Progress("Pools reviewed", len(log.pools)), {}, {}
    for pool in log.pools:
        planned = _planned(plan, pool, span, settings) if plan else None
        terms = planned.terms if planned else settings.for_pool(pool).classes
        models = _fit_before(log, settings, pool, span, plan, next(iter(terms.values())).clock)
        present = {} if plan else _present_shares(log, settings, pool)
        reviewer = PoolReviewer(log, settings, pool, span, models, planned, present)
        pools[pool], of_pool[pool] = reviewer.review()
        progress.update(len(pools))
    return Review(review_figures(span, pools, of_pool, [*notices, *log.notices]))


def _fit_before(
    log: CallLog,
    settings: Settings,
    pool: str,
    span: Week,
    plan: StoredPlan | None,
    clock: ClockStart,
) -> EarlierModels:
    """Fit on the calls before the span. Without enough of those, a plan's own model serves."""
    stored = plan.fitted[pool].response if plan and pool in plan.fitted else None
    stored = stored if stored and stored.clock == clock else None
    if log.first >= span.start:
        nothing = records_from(log.jobs.iloc[:0], settings.for_pool(pool))
        return EarlierModels(
            fit_call_handling(nothing), stored, note("untold_without_earlier_calls")
        )
    earlier = log.before(span.start)
    handling = fit_call_handling(checked_records(earlier, settings, pool))
    try:
        fitted = require_response(earlier, settings, pool, clock)
    except NoResponseModel as error:
        few = error.reason
        lacks = note(
            "untold_with_too_few_times", stage=few.stage, calls=few.calls, needed=few.needed
        )
        return EarlierModels(handling, stored, lacks)
    is_richer = stored is not None and stored.timed_calls > fitted.timed_calls
    return EarlierModels(handling, stored if is_richer else fitted)


def _present_shares(log: CallLog, settings: Settings, pool: str) -> dict[str, float]:
    """Return the very share that a plan would hold for each ``target = "current"``."""
    held = [name for name, terms in settings.for_pool(pool).classes.items() if terms.holds_current]
    try:
        fitted = fit_models(log, settings, [pool] if held else [])
        classes = with_current_targets(settings, fitted).for_pool(pool).classes
    except InputError:  # the review says for itself what the log cannot tell
        return {}
    return {name: classes[name].target for name in held}


def _planned(plan: StoredPlan, pool: str, span: Week, settings: Settings) -> ReviewedPlan:
    """Return one pool of a plan, with its shifts from two days earlier to cover the first hours."""
    own, terms = plan.figures.pools[pool], settings.for_pool(pool).classes
    if own.service:  # a plan's figures do not keep each class's limit on the mean
        terms = {
            name: own.terms_of(name).model_copy(update={"mean_minutes": given.mean_minutes})
            for name, given in terms.items()
        }
    shifts = plan.pattern.on(Week(span.day(-2), span.zone, span.days + 3), settings, traits=())
    reserves = tuple(each.reserve for each in own.priorities.values())
    hours = plan.forecast
    return ReviewedPlan(
        Roster(tuple(shift for shift in shifts if shift.pool == pool), reserves),
        terms,
        {name: own.priorities.get(name, own).expected_los for name in terms},
        None if hours is None else hours[hours["pool"] == pool].groupby("start")["calls"].sum(),
        plan.fitted[pool].calibrations if pool in plan.fitted else (),
    )


def _plans_days(plan: StoredPlan, log: CallLog, settings: Settings) -> tuple[Week, list[Notice]]:
    """Return those of a plan's days that the log reaches."""
    _check_settings(plan, log, settings)
    week, folder = (
        Week(plan.figures.week.first_day, log.zone, plan.figures.week.days),
        plan.pattern.path.parent,
    )
    shown = log.coverage.hours[log.coverage.observed].intersection(week.hour_starts())
    if shown.empty:
        raise InputError(
            f"{folder} is a plan for {week.first_day} to {week.day(week.days - 1)}, and the log, "
            f"from {log.first.date()} to {log.last.date()}, shows none of those hours. Review it "
            "once they have passed, with an export that holds them."
        )
    first, last, notices = shown[0].date(), shown[-1].date(), []
    span = Week(first, log.zone, (last - first).days + 1)
    if span.days < week.days:
        notices.append(caution("plan_reviewed_in_part", shown=span.days, days=week.days))
    if plan.forecast is None:
        notices.append(note("plan_without_forecast", folder=folder))
    return span, [*notices, *plan.pattern.notices]


def _check_settings(plan: StoredPlan, log: CallLog, settings: Settings) -> None:
    figures, folder = plan.figures, plan.pattern.path.parent
    pairs = [
        ("time zone", [figures.week.timezone or "none"], [log.zone or "none"]),
        ("pools", sorted(figures.pools), sorted(log.pools)),
    ]
    for name, pool in figures.pools.items():
        planned = list(pool.priorities) or [ALL_CALLS]
        pairs.append(("priorities", planned, list(settings.for_pool(name).classes)))
    for what, planned, given in pairs:
        if planned != given:
            raise InputError(
                f"{folder} was planned with the {what} {listed(planned)}, but these settings give "
                f"{listed(given)}. Review it with the settings that it was made with (--config)."
            )


def _last_weeks(log: CallLog, weeks: int | None) -> tuple[Week, list[Notice]]:
    """Return the last whole weeks that leave calls to learn from, or else the log's later half."""
    if weeks is not None and weeks < 1:
        raise InputError(f"--weeks is {weeks}; give 1 or more.")
    shown = log.coverage.hours[log.coverage.observed]
    first, after = log.first.date(), (shown[-1] + HOUR).date() if len(shown) else log.first.date()
    if (after - first).days < 2:
        raise InputError(
            f"The log runs from {first} to {log.last.date()}. A review needs at least a day to "
            "learn from and a day to judge; give a longer log."
        )
    monday = after - dt.timedelta(days=after.weekday())
    days = (monday - first).days
    most = (days - _LEAST_EARLIER_DAYS) // 7
    if most < 1:
        half = (after - first).days // 2
        told = caution("no_whole_week_to_review", days=half)
        return Week(after - dt.timedelta(days=half), log.zone, half), [told]
    wanted = round(_ENOUGH_JOBS * days / 7 / len(log.jobs))
    usual = int(np.clip(min(max(wanted, DEFAULT_WEEKS), days // 14), 1, _MOST_WEEKS))
    chosen, notices = min(weeks or usual, most), []
    if weeks and chosen < weeks:
        notices.append(caution("fewer_weeks_reviewed", weeks=chosen, asked=weeks))
    return Week(monday - dt.timedelta(weeks=chosen), log.zone, 7 * chosen), notices
