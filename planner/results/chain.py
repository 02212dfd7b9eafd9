"""The chain from calls to cost, after Pury, "Analytic queueing model for ambulance services".

1. each hour's mean time between calls T_C, and the length of a job T_S = 1 / mu;
2. the fewest ambulances M that meet the level-of-service rule, and the critical-time rule;
3. the ambulances that the shifts put on duty;
4. an ambulance-hour's cost of attending calls, C mu rho, where one job costs C.

Here rho = T_S / (M T_C) is taken with the mean number on duty for M. So C mu rho times the
unit-hours is C times the calls, which is the ``attentions`` of a plan's cost.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from planner.assess.formulas import between_calls, rule_of
from planner.calls import Demand
from planner.domain.timeline import Week
from planner.queueing.erlang import fewest_ambulances
from planner.results.figures import Figures, IfKnown, PoolFigures
from planner.results.plan import PlanResult
from planner.settings import Settings

_WEEK_HOURS = 168


class AmbulanceRange(Figures):
    """The ambulances of the quietest and the busiest hour, and their sum over all hours."""

    fewest: int
    most: int
    hours: float

    @classmethod
    def of(cls, ambulances: ArrayLike, hours: int) -> "AmbulanceRange":
        each = np.asarray(ambulances, dtype=float)
        return cls(fewest=each.min(), most=each.max(), hours=round(each.mean() * hours, 2))


class ChainFigures(Figures):
    """One pool's chain over so many ``hours``. What is not known is None.

    Attributes
    ----------
    shortest_tc_minutes
        T_C in the busiest hour.
    by_los, by_critical_time
        M under each of the two rules.
    attentions
        C times the calls.
    """

    hours: int
    calls: float
    shortest_tc_minutes: IfKnown
    ts_minutes: IfKnown
    by_los: AmbulanceRange | None
    by_critical_time: AmbulanceRange | None
    on_duty: AmbulanceRange | None
    unit_hours: float | None
    attentions: float

    @property
    def tc_minutes(self) -> float:
        """T_C over all the hours; infinite without calls."""
        return 60 * self.hours / self.calls if self.calls else math.inf

    @property
    def per_attention(self) -> float:
        """C."""
        return self.attentions / self.calls if self.calls else 0.0

    @property
    def mu(self) -> float | None:
        """The jobs that an ambulance finishes in an hour of work."""
        return 60 / self.ts_minutes if self.ts_minutes else None

    @property
    def rho(self) -> float | None:
        """The share of the unit-hours that the jobs take."""
        return self.calls / self.mu / self.unit_hours if self.mu and self.unit_hours else None

    @property
    def attentions_per_unit_hour(self) -> float | None:
        """C mu rho."""
        return self.attentions / self.unit_hours if self.unit_hours else None


def chain_hours(plan: PlanResult) -> dict[str, pd.DataFrame]:
    """Return each pool's requirements with its ``calls``, and NaN in the columns that it lacks.

    An earlier release stored M only for the plan's own rule, which may be one of the two.
    """
    if plan.requirements is None:
        return {}
    hours = plan.requirements
    if plan.forecast is not None:
        hours = hours.merge(plan.forecast[["pool", "start", "calls"]], "left", ["pool", "start"])
    by_pool = {}
    for name, pool in plan.figures.pools.items():
        own = hours[hours.pool == name]
        rule = pool.service.rule if pool.service else None
        stored = {f"ambulances_{rule}": own.ambulances_stationary}
        columns = ("calls", "ambulances_los", "ambulances_critical")
        lacking = (key for key in columns if key not in own or own[key].isna().any())
        by_pool[name] = own.assign(**{key: stored.get(key, math.nan) for key in lacking})
    return by_pool


def plan_chains(plan: PlanResult) -> dict[str, ChainFigures]:
    """Return the chain of each pool that was planned from a forecast."""
    pools, hours = plan.figures.pools, chain_hours(plan)
    return {name: _planned(pools[name], own) for name, own in hours.items() if pools[name].service}


def _planned(pool: PoolFigures, hours: pd.DataFrame) -> ChainFigures:
    def ambulances(column: pd.Series) -> AmbulanceRange | None:
        return None if column.isna().any() else AmbulanceRange.of(column, len(hours))

    calls = hours.calls.to_numpy(dtype=float)
    return ChainFigures(
        hours=len(hours),
        calls=(pool.calls_expected or 0) if np.isnan(calls).any() else round(calls.sum(), 4),
        shortest_tc_minutes=round(between_calls(calls).min(), 2),
        ts_minutes=pool.service_minutes,
        by_los=ambulances(hours.ambulances_los),
        by_critical_time=ambulances(hours.ambulances_critical),
        on_duty=ambulances(hours.on_duty),
        unit_hours=pool.unit_hours,
        attentions=pool.cost.attentions,
    )


def logged_chain(
    demand: Demand, span: Week, settings: Settings, unit_hours: float | None
) -> ChainFigures | None:
    """Return the chain of the mean week of ``span``, or None if no call came in it.

    Each hour of the day has its mean of the calls that came, since single hours vary by chance.
    All calls are given the target of the most urgent. ``settings`` are the pool's own, and
    ``unit_hours`` those of a week.
    """
    starts = pd.DatetimeIndex(demand.hours.index)
    hours = demand.hours[(starts >= span.start) & (starts < span.end)].dropna(subset="jobs")
    if not hours.jobs.any():
        return None
    by_hour = hours.jobs.groupby(pd.DatetimeIndex(hours.index).hour).mean()
    tc_minutes, calls = between_calls(by_hour.to_numpy()), hours.jobs.mean() * _WEEK_HOURS
    timed = hours.timed.sum()
    ts_minutes = settings.service.minutes or (hours.minutes.sum() / timed if timed else None)
    terms = next(iter(settings.classes.values()))

    def fewest(rule: str) -> AmbulanceRange | None:
        if ts_minutes is None or (rule == "los" and terms.holds_current):
            return None
        # The critical-time rule does not use the target, but needs one that is a number.
        target = terms.target if rule == "los" else 0.5
        asked = rule_of(terms.model_copy(update={"rule": rule, "target": target}))
        return AmbulanceRange.of(fewest_ambulances(tc_minutes, ts_minutes, asked), _WEEK_HOURS)

    return ChainFigures(
        hours=_WEEK_HOURS,
        calls=round(calls, 4),
        shortest_tc_minutes=round(tc_minutes.min(), 2),
        ts_minutes=ts_minutes and round(ts_minutes, 1),
        by_los=fewest("los"),
        by_critical_time=fewest("critical"),
        on_duty=None,
        unit_hours=unit_hours,
        attentions=round(calls * settings.cost.per_attention, 2),
    )
