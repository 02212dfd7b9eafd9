"""A review's figures: what the log shows, beside what the model says. They are ``review.json``."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from pydantic import computed_field

from planner.domain.notice import Notice, Severity, of_pools, of_severity
from planner.domain.timeline import Week
from planner.results.chain import ChainFigures
from planner.results.figures import Dates, Figures, IfKnown, WithNotices
from planner.settings.service import ClockStart
from planner.wording.notices import all_worded

Measure = Literal["dispatch", "response"]


class Agreement(Figures):
    """Some calls' share in time, as logged and as modelled.

    ``margin`` is the widest gap that a true model would leave by chance, or the least that
    matters if that is more. ``fits`` is None where the log cannot tell.
    """

    label: str
    timed_calls: int
    observed_los: IfKnown
    modelled_los: IfKnown
    margin: IfKnown
    fits: bool | None

    @classmethod
    def untold(cls, label: str) -> "Agreement":
        return cls(
            label=label, timed_calls=0, observed_los=None, modelled_los=None, margin=None, fits=None
        )

    @property
    def gap(self) -> float | None:
        """By how much the model is more hopeful than the log."""
        if self.observed_los is None or self.modelled_los is None:
            return None
        return self.modelled_los - self.observed_los


class StationAgreement(Agreement):
    """The calls that one station answered, their share of all calls, and its hours a week."""

    observed_share: float
    modelled_share: float
    unit_hours_seen: float | None


class ClassReview(Agreement):
    """One priority.

    ``as_planned_los`` is the replay's share as a plan counts it: of all calls, and on the dispatch
    measure without call handling. It is what ``promised_los`` should be set beside, and what
    ``planner evaluate`` gives. ``present_los`` is the share that ``target = "current"`` holds.
    """

    calls: int
    within_minutes: float
    target: IfKnown
    observed_median_minutes: IfKnown
    modelled_median_minutes: IfKnown
    mean_minutes: float | None
    observed_mean_minutes: IfKnown
    modelled_mean_minutes: IfKnown
    as_planned_los: IfKnown
    promised_los: IfKnown
    present_los: IfKnown


class Curve(Figures):
    """The share of all calls within 1, 2, 3, ... minutes by one measure."""

    measure: Measure
    observed: tuple[IfKnown, ...]
    modelled: tuple[IfKnown, ...]


class DayCalls(Figures):
    """The jobs that a plan expected on one day, and those that came, in the hours logged."""

    day: dt.date
    expected: float
    came: int


class PlanReview(Figures):
    """A plan's week beside the real one. ``was_run`` is None if the log names no units."""

    unit_hours: float
    was_run: bool | None
    on_road: tuple[IfKnown, ...]
    days: tuple[DayCalls, ...]

    @property
    def jobs(self) -> tuple[float, int]:
        """The jobs expected, and those that came."""
        return sum(day.expected for day in self.days), sum(day.came for day in self.days)


class PoolReview(Figures):
    """One pool. The breakdowns judge each call by its own priority's limit.

    ``level`` is the response model's, or ``none``. ``checks`` are what the verdict rests on.
    ``on_road`` has the mean number of ambulances seen in each hour of the week, from Monday.
    """

    measure: Measure
    clock: ClockStart
    level: Literal["stations", "roaming", "none"]
    fits: bool | None
    verdict: str
    unit_hours_seen: float | None
    priorities: dict[str, ClassReview]
    plan: PlanReview | None
    method: tuple[str, ...]
    cannot_tell: tuple[str, ...]
    chain: ChainFigures | None
    checks: tuple[Agreement, ...] = ()
    curves: tuple[Curve, ...] = ()
    by_hour: tuple[Agreement, ...] = ()
    by_station: tuple[StationAgreement, ...] = ()
    by_busy: tuple[Agreement, ...] = ()
    on_road: tuple[IfKnown, ...] = ()

    @property
    def reached(self) -> str:
        """The verb for a call that is in time."""
        return "reached" if self.measure == "response" else "dispatched"


class ClassTotal(Figures):
    """One priority over all pools."""

    calls: int
    timed_calls: int
    observed_los: IfKnown
    modelled_los: IfKnown
    promised_los: IfKnown


class ReviewFigures(WithNotices):
    """The whole review.

    ``fits`` is False if any pool's model does not, and None if untold. It is never True beside
    ``doubts``: the ways in which the input, as read, defies common sense.
    """

    period: Dates
    fits: bool | None
    unit_hours_seen: float | None
    priorities: dict[str, ClassTotal]
    pools: dict[str, PoolReview]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def doubts(self) -> tuple[str, ...]:
        return all_worded(of_severity(self.notices, Severity.DOUBT))


def review_figures(
    span: Week,
    pools: Mapping[str, PoolReview],
    of_each_pool: Mapping[str, Sequence[Notice]],
    of_all: Sequence[Notice],
) -> ReviewFigures:
    """Add up the pools' reviews, with the notices of each and those that hold for all."""
    classes: dict[str, list[ClassReview]] = {}
    for pool in pools.values():
        for name, own in pool.priorities.items():
            classes.setdefault(name, []).append(own)
    doubted = [name for name, own in of_each_pool.items() if of_severity(own, Severity.DOUBT)]
    hours = [pool.unit_hours_seen for pool in pools.values() if pool.unit_hours_seen is not None]
    if any(pools[name].unit_hours_seen is None for name in doubted):
        hours = []  # the other pools' would pass for the whole fleet's
    verdicts = {pool.fits for pool in pools.values()}
    fits = None
    if False in verdicts or (True in verdicts and not doubted):
        fits = False not in verdicts
    return ReviewFigures(
        period=Dates.of(span),
        fits=fits,
        unit_hours_seen=round(sum(hours), 1) if hours else None,
        priorities={name: _total(parts) for name, parts in classes.items()},
        pools=dict(pools),
        notices=(*of_pools(of_each_pool), *of_all),
    )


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
