"""A given roster, such as the one that a service runs today, judged on a forecast.

It is judged week by week, by the same model of service that a plan is searched with.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.assess.model import ServiceModel
from planner.assess.performance import Performance
from planner.assess.week_model import ModelFactory
from planner.domain.horizon import Horizon
from planner.domain.shifts import Roster, UnitShift
from planner.domain.timeline import LOOKAHEAD_HOURS
from planner.forecast import Forecast
from planner.roster.pattern import Pattern
from planner.settings import WHOLE_FLEET

WEAKEST_HOURS = 5  # as many as a manager will read
_SOME_WEIGHT = 1e-12  # lets hours without calls be averaged


@dataclass(frozen=True)
class Judged:
    """What some shifts achieve.

    Attributes
    ----------
    hours
        ``pool, start, on_duty, los, calls`` for each hour.
    los, minutes
        The share of calls in time and their mean time, by pool and then by priority.
    """

    shifts: tuple[UnitShift, ...]
    hours: pd.DataFrame
    los: dict[str, dict[str, float]]
    minutes: dict[str, dict[str, float]]

    @property
    def expected_los(self) -> float:
        """The share of all calls in time."""
        return _mean(self.hours.los, self.hours.calls)


def for_pools(pattern: Pattern, pools: Collection[str]) -> Pattern:
    """Match a roster's pools with the log's. One that names none is a single fleet."""
    is_one_fleet = pattern.pools == (WHOLE_FLEET,)
    return pattern.for_pools([WHOLE_FLEET] if is_one_fleet else list(pools))


def judge(
    shifts: Sequence[UnitShift],
    forecasts: Mapping[str, Forecast],
    models: Mapping[str, ModelFactory],
    reserves: Mapping[str, Sequence[int]],
    carried: Sequence[UnitShift] | None = None,
) -> Judged:
    """Work out the service of dated shifts.

    Parameters
    ----------
    shifts
        Those of all pools, in all the forecast's weeks. One that names no station is taken to
        stand at the best.
    forecasts, models
        Each pool's calls, and its model of service. A single pool has all the shifts.
    reserves
        The ambulances that each priority of a pool leaves free; none for a pool that is left out.
    carried
        The shifts of the week before. Without them the first week repeats.
    """
    rows, los, minutes = [], {}, {}
    for pool, forecast in forecasts.items():
        own = [s for s in (*(carried or ()), *shifts) if s.pool == pool or len(forecasts) == 1]
        weeks = (
            _one_week(own, forecast.one_week(n), models[pool], reserves.get(pool), repeats)
            for n in range(forecast.week.days // 7)
            for repeats in [n == 0 and carried is None]
        )
        by_class = pd.concat(weeks)
        classes = dict(list(by_class.groupby("priority", sort=False)))
        los[pool] = {name: _mean(its.los, its.calls) for name, its in classes.items()}
        minutes[pool] = {name: _mean(its.minutes, its.calls) for name, its in classes.items()}
        rows.append(_all_classes(list(classes.values()), pool))
    return Judged(tuple(shifts), pd.concat(rows, ignore_index=True), los, minutes)


def _one_week(
    shifts: Sequence[UnitShift],
    forecast: Forecast,
    factory: ModelFactory,
    reserves: Sequence[int] | None,
    repeats: bool,
) -> pd.DataFrame:
    """Return a row for each priority and hour."""
    week = forecast.week
    horizon = Horizon(week, 0 if repeats else LOOKAHEAD_HOURS // 2)
    end = week.instant(60 * horizon.hours)
    shifts = [shift for shift in shifts if shift.end > week.start and shift.start < end]
    staffing = horizon.on_road(shifts)
    model = factory(forecast, horizon, staffing.edges)
    classes = [group for group in model.groups if group.is_priority]
    model = model.with_reserves(reserves or [group.reserve for group in classes])
    given = [s for s in shifts if s.station], [s for s in shifts if not s.station]
    found = model.evaluate(staffing, *given)
    if corrected := model.corrected(found):  # as a plan's own figures are
        found = corrected.evaluate(staffing, *given)

    def hourly(by_period: np.ndarray) -> np.ndarray:
        return np.bincount(staffing.hour, by_period * np.diff(staffing.edges) / 60)[: week.hours]

    return pd.concat(
        pd.DataFrame(
            {
                "priority": group.name,
                "start": week.hour_starts(),
                "on_duty": staffing.fewest[: week.hours],
                "los": 1 - hourly(late),
                "minutes": hourly(minutes),
                "calls": group.calls[: week.hours],
            }
        )
        for group, late, minutes in zip(classes, found.late, found.minutes, strict=False)
    )


def _all_classes(classes: Sequence[pd.DataFrame], pool: str) -> pd.DataFrame:
    calls = np.array([its.calls for its in classes])
    los = np.average([its.los for its in classes], axis=0, weights=calls + _SOME_WEIGHT)
    hours = classes[0][["start", "on_duty"]].assign(
        los=los.round(6), calls=calls.sum(axis=0).round(4)
    )
    hours.insert(0, "pool", pool)
    return hours


def _mean(values: pd.Series, calls: pd.Series) -> float:
    return round(float(np.average(values, weights=calls + _SOME_WEIGHT)), 6)


def expected_performance(roster: Roster, forecast: Forecast, model: ServiceModel) -> Performance:
    raise NotImplementedError  # SCAFFOLD
