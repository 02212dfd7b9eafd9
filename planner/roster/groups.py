"""What a roster gives each group of calls, over its week or its season."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Floats
from planner.domain.horizon import Horizon
from planner.domain.timeline import Week
from planner.queueing.confidence import chance_met
from planner.settings.service import ServiceSettings


@dataclass(frozen=True)
class GroupService:
    """The service of one priority or zone.

    Attributes
    ----------
    terms
        The promise that was planned for: less than was asked if that ``is_out_of_reach``.
    hourly_calls, hourly_los, hourly_minutes
        The calls, their share in time and their mean time in each hour of ``week``.
    evaluated_los
        The share in time by the evaluator, even if the method is stationary.
    deviation
        How the late share of ``terms.judged_weeks`` varies, as `late_deviation` gives it.
    """

    name: str
    terms: ServiceSettings
    reserve: int
    week: Week
    hourly_calls: Floats
    hourly_los: Floats
    hourly_minutes: Floats
    deviation: float = math.nan
    is_out_of_reach: bool = False
    evaluated_los: float = math.nan

    @property
    def calls(self) -> float:
        return float(self.hourly_calls.sum())

    @property
    def target(self) -> float:
        return self.terms.target

    @property
    def expected_los(self) -> float:
        return over_calls(self.hourly_los, self.hourly_calls, 1.0)

    @property
    def mean_minutes(self) -> float:
        return over_calls(self.hourly_minutes, self.hourly_calls, 0.0)

    @property
    def chance(self) -> float:
        """That of meeting the target asked for, over the calls of the judged weeks."""
        if self.is_out_of_reach:
            return 0.0
        if math.isnan(self.deviation):
            return math.nan
        return float(chance_met(1 - self.evaluated_los, self.deviation, self.target))

    @cached_property
    def daily_los(self) -> dict[dt.date, float]:
        """The share in time on each day that has calls."""
        days = Horizon(self.week).days
        calls = np.bincount(days, self.hourly_calls)
        in_time = np.bincount(days, self.hourly_calls * self.hourly_los)
        return {self.week.day(int(d)): float(in_time[d] / calls[d]) for d in np.flatnonzero(calls)}

    @property
    def weakest_day(self) -> dt.date | None:
        # Rounded, so that the first of several equal days is named on every processor.
        return min(self.daily_los, key=lambda day: round(self.daily_los[day], 6), default=None)

    @property
    def weakest_day_los(self) -> float:
        return min(self.daily_los.values(), default=math.nan)


def joined(weeks: Sequence[GroupService], season: Week, deviation: float) -> GroupService:
    """Return one group's service over consecutive weeks."""
    shares, calls = np.transpose([(week.evaluated_los, week.calls) for week in weeks])
    return replace(
        weeks[0],
        week=season,
        hourly_calls=np.concatenate([week.hourly_calls for week in weeks]),
        hourly_los=np.concatenate([week.hourly_los for week in weeks]),
        hourly_minutes=np.concatenate([week.hourly_minutes for week in weeks]),
        deviation=deviation,
        evaluated_los=over_calls(shares, calls, 1.0),
        is_out_of_reach=any(week.is_out_of_reach for week in weeks),
    )


def over_calls(values: Floats, calls: Floats, without_calls: float) -> float:
    """Average values over the calls that they belong to."""
    some = calls > 0
    return float(np.average(values[some], weights=calls[some])) if some.any() else without_calls
