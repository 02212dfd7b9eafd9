"""A roster's response times in the call-by-call simulation, with their standard errors.

Every check of one forecast draws the same calls, so that two rosters differ by little but
themselves. Errors come from the spread between the simulated weeks (the method of batch means).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.assess.expectation import chances_late
from planner.assess.model import ServiceModel, Target
from planner.domain.shifts import UnitShift
from planner.forecast.values import Forecast
from planner.response.model import ResponseModel
from planner.simulation.engine import finite_minutes
from planner.simulation.sampling import simulate_forecast

CALLS = 80_000  # gives a share to about a tenth of a point, in a second
# A busy fleet or an uncertain forecast makes weeks differ, and a longer run is then worth its time.
_WANTED_ERROR, _WORTH_REPEATING, _MOST_LONGER = 0.002, 2, 4
_NEAR_ERRORS = 4  # a share further than this from its target is on the right side, however noisy
_FEWEST_WEEKS, _MOST_WEEKS = 12, 1000  # enough to estimate the error; a bound for a tiny service


@dataclass(frozen=True)
class Check:
    """Totals of a simulation. The first six arrays are by group, in the log's minutes.

    Attributes
    ----------
    late, minutes
        The share of calls not in time, and their mean time.
    cell_totals
        ``[3, cell]``: a week's calls of the most urgent class, those late, and their minutes.
    station_calls
        The calls that each station answers first in a week.
    wait_minutes
        The mean wait of all calls for a free ambulance, whether or not the clock counts it.
    """

    calls: int
    late: Floats
    late_error: Floats
    minutes: Floats
    minutes_error: Floats
    median: Floats
    p90: Floats
    cell_totals: Floats
    station_calls: Floats
    wait_minutes: float


def check_roster(
    promises: ServiceModel,
    forecast: Forecast,
    shifts: Sequence[UnitShift],
    reserves: Sequence[int],
    calls: int | None = None,
) -> Check:
    """Simulate the forecast's week, with the shifts that start in it.

    It runs for about so many ``calls``. By default it runs longer if a priority's share is both
    noisy and near its target.
    """
    check = _simulated(promises, forecast, shifts, reserves, calls or CALLS)
    classes = slice(len(promises.reserves))
    errors = np.nan_to_num(check.late_error[classes])
    allowed = np.array([1 - each.terms.target for each in promises.groups[classes]])
    is_near = np.abs(check.late[classes] - allowed) < _NEAR_ERRORS * errors
    longer = min(((errors * is_near).max() / _WANTED_ERROR) ** 2, _MOST_LONGER)
    if calls or longer < _WORTH_REPEATING:
        return check
    return _simulated(promises, forecast, shifts, reserves, round(CALLS * longer))


def _simulated(
    promises: ServiceModel,
    forecast: Forecast,
    shifts: Sequence[UnitShift],
    reserves: Sequence[int],
    calls: int,
) -> Check:
    fitted, week = promises.fitted, forecast.week
    weeks = math.ceil(calls / max(forecast.calls[: week.hours].sum(), 1))
    weeks = min(max(weeks, _FEWEST_WEEKS), _MOST_WEEKS)
    own = [shift for shift in shifts if week.start <= shift.start < week.end]
    drawn = simulate_forecast(fitted, forecast, own, reserves, weeks)
    played = pd.DataFrame(
        {
            "week": drawn.week,
            "rank": drawn.rank,
            "hour": week.hour_starts().hour[(drawn.minute // 60).astype(int)],
            "cell": drawn.cell,
            "station": drawn.station,
            "wait": drawn.wait_minutes,
            "minutes": drawn.response_minutes,
        }
    )
    groups = [_calls_of(each, played, fitted) for each in promises.groups]
    figures = [_figures(*pair, weeks) for pair in zip(promises.groups, groups, strict=True)]
    late, late_error, minutes, minutes_error, median, p90 = np.transpose(figures)
    cell_totals, top = np.zeros((3, 0)), groups[0]
    if fitted.cells and fitted.stations:
        parts = top["weight"], top["late"], top["minutes"] * promises.groups[0].seen.mean_stretch
        cell_totals = np.array([np.bincount(top["cell"], p, len(fitted.cells)) for p in parts])
    answered = np.bincount(drawn.station[drawn.station >= 0], minlength=len(fitted.stations))
    totals = cell_totals / weeks, answered / weeks, float(finite_minutes(drawn.wait_minutes).mean())
    return Check(len(played), late, late_error, minutes, minutes_error, median, p90, *totals)


def _calls_of(promised: Target, played: pd.DataFrame, fitted: ResponseModel) -> pd.DataFrame:
    """Return a group's calls, each with its ``weight`` in the group and its chance ``late``."""
    group, calls = promised.group, played[played["rank"] == promised.rank]
    weight = group.part_of(fitted.cells)[calls["cell"]] if fitted.cells and group.zones else 1.0
    late = chances_late(fitted, calls, group.within_minutes)
    return calls.assign(weight=weight, late=late, minutes=finite_minutes(calls["minutes"]))


def _figures(promised: Target, calls: pd.DataFrame, weeks: int) -> list[float]:
    """Return the first six figures of a `Check`."""
    if not calls["weight"].any():
        return [math.nan] * 6
    minutes, weights, seen = calls["minutes"], calls["weight"], promised.seen
    middle = np.quantile(minutes, [0.5, 0.9], weights=weights, method="inverted_cdf")
    return [
        *_mean_and_error(calls["late"], calls, weeks),
        *_mean_and_error(minutes * seen.mean_stretch, calls, weeks),
        *(middle * seen.stretch),
    ]


def _mean_and_error(values: pd.Series, calls: pd.DataFrame, weeks: int) -> tuple[float, float]:
    mean = np.average(values, weights=calls["weight"])
    residuals = np.bincount(calls["week"], calls["weight"] * (values - mean), weeks)
    return float(mean), float(residuals.std(ddof=1) * math.sqrt(weeks) / calls["weight"].sum())
