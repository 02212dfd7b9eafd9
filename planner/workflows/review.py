"""The review: what really happened, beside what a model fitted on earlier calls says."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from planner.calls import CallLog
from planner.domain.timeline import HOUR, Week
from planner.errors import InputError
from planner.journal import reading
from planner.present.review_files import write_review
from planner.results.figures import Dates
from planner.results.review import ClassReview, ClassTotal, ReviewFigures, review_summary
from planner.results.terms import labelled
from planner.settings import Settings
from planner.wording import counted
from planner.workflows.pool_review import review_pool
from planner.workflows.reviewed_plan import read_plan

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
        write_review(self.figures, folder)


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
    if plan is None and log.is_counts:
        raise InputError(
            "A review needs each call's own times, and this input holds only counts. Give a call "
            "log, or judge a plan's forecast with --plan, or run planner backtest."
        )
    reviewed = None
    if plan is not None:
        with reading(plan):
            reviewed = read_plan(Path(plan), log, settings)
    span, warnings = (reviewed.span, [*reviewed.warnings]) if reviewed else _last_weeks(log, weeks)
    pools, doubted = {}, {}
    for name in log.pools:
        pools[name], notes, doubted[name] = review_pool(log, settings, name, span, reviewed)
        warnings += [f"{name}: {note}" if len(log.pools) > 1 else note for note in notes]
    classes: dict[str, list[ClassReview]] = {}
    for pool in pools.values():
        for name, own in pool.priorities.items():
            classes.setdefault(name, []).append(own)
    verdicts = {pool.fits for pool in pools.values()}
    doubts = labelled(doubted)
    hours = [pool.unit_hours_seen for pool in pools.values() if pool.unit_hours_seen is not None]
    if any(doubted[name] and pool.unit_hours_seen is None for name, pool in pools.items()):
        hours = []  # the other pools' would pass for the whole fleet's
    figures = ReviewFigures(
        period=Dates.of(span),
        fits=False if False in verdicts else True if True in verdicts and not doubts else None,
        unit_hours_seen=round(sum(hours), 1) if hours else None,
        priorities={name: _total(parts) for name, parts in classes.items()},
        pools=pools,
        warnings=tuple(dict.fromkeys([*doubts, *warnings, *log.warnings])),
        doubts=tuple(doubts),
    )
    return Review(figures)


def _last_weeks(log: CallLog, weeks: int | None) -> tuple[Week, list[str]]:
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
        told = (
            "The log has no week from Monday to Sunday with earlier calls to learn from, so its "
            f"last {counted(half, 'day')} are reviewed. So few days say little about other weeks."
        )
        return Week(after - dt.timedelta(days=half), log.zone, half), [told]
    wanted = round(_ENOUGH_JOBS * days / 7 / len(log.jobs))
    usual = int(np.clip(min(max(wanted, DEFAULT_WEEKS), days // 14), 1, _MOST_WEEKS))
    chosen, warnings = min(weeks or usual, most), []
    if weeks and chosen < weeks:
        warnings.append(
            f"The review covers {counted(chosen, 'week')} and not {weeks}, as the model needs "
            "earlier calls to learn from."
        )
    return Week(monday - dt.timedelta(weeks=chosen), log.zone, 7 * chosen), warnings


def _total(parts: list[ClassReview]) -> ClassTotal:
    """Add up one priority over the pools. Both shares are of the same pools, if they can be."""
    compared = [part for part in parts if part.gap is not None] or parts
    return ClassTotal(
        calls=sum(part.calls for part in parts),
        timed_calls=sum(part.timed_calls for part in parts),
        observed_los=_mean((part.observed_los, part.timed_calls) for part in compared),
        modelled_los=_mean((p.modelled_los, p.timed_calls or p.calls) for p in compared),
        promised_los=_mean((part.promised_los, part.calls) for part in parts),
    )


def _mean(weighted: Iterable[tuple[float | None, int]]) -> float | None:
    known = [(share, weight) for share, weight in weighted if share is not None and weight]
    total = sum(weight for _, weight in known)
    return round(sum(share * weight for share, weight in known) / total, 6) if total else None
