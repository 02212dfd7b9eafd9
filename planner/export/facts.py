"""What ``summary.json`` says of a roster."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from planner.export.text import FORMAT_VERSION
from planner.forecast import Forecast
from planner.roster.fleet import FleetRoster
from planner.roster.horizon import Horizon
from planner.roster.pool import PoolRoster
from planner.roster.shifts import UnitShift, costs, unit_hours
from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.timeline import Week
from planner.wording import counted, figure, percent

Facts = dict[str, Any]

_OFTEN_TOGETHER = 1.15

_STATUSES = ("optimal", "feasible", "short")  # from best to worst


def roster_facts(
    roster: FleetRoster,
    settings: Settings,
    forecasts: Mapping[str, Forecast],
    warnings: Sequence[str],
) -> Facts:
    """Describe the whole roster and each pool. ``forecasts`` is empty for a plain cover."""
    pools = {
        pool.pool: _pool_facts(pool, roster, settings, forecasts.get(pool.pool))
        for pool in roster.pools
    }
    each = list(pools.values())
    status = max((pool["status"] for pool in each), key=_STATUSES.index)
    shortfalls = labelled({pool.pool: pool.shortfalls for pool in roster.pools})
    facts: Facts = bare_facts(roster.shifts, roster.horizon.week, settings) | {
        "status": status,
        "shifts_status": status,
        "gap": _mean(each, "gap", [pool["cost"]["shifts"] for pool in each]),
        "cost": costs(roster.shifts, sum(pool["cost"]["attentions"] for pool in each)),
        "warnings": [*shortfalls, *warnings, *_cautions(roster, settings, pools)],
        "shortfalls": shortfalls,
        "peak_ambulances": roster.horizon.peak_vehicles([*roster.carried, *roster.shifts]),
        "repeats": roster.horizon.repeats,
        "pools": pools,
    }
    if forecasts:
        calls = [pool["calls_expected"] for pool in each]
        facts |= {key: _mean(each, key, calls) for key in ("expected_los", "dynamic_los")}
        facts["calls_expected"] = round(sum(calls), 2)
    if shared := roster.if_shared:
        cost = costs(shared.shifts)["shifts"]
        facts["shared_fleet"] = {
            "unit_hours": unit_hours(shared.shifts),
            "cost": cost,
            "peak_ambulances": roster.horizon.peak_vehicles([*roster.carried, *shared.shifts]),
            "expected_los": round(shared.expected_los, 6),
            "promise": promise_in_words(settings.service),
            "short": bool(shared.shortfalls),
            "cost_of_splitting": round(facts["cost"]["shifts"] - cost, 2),
        }
    return facts


def bare_facts(shifts: Sequence[UnitShift], week: Week, settings: Settings) -> Facts:
    """Describe shifts of which nothing else is known, with the keys that every summary has."""
    return {
        "format_version": FORMAT_VERSION,
        "status": "feasible",
        "gap": None,
        "unit_hours": unit_hours(shifts),
        "cost": costs(shifts),
        "expected_los": None,
        "warnings": [],
        "shortfalls": [],
        "week": {
            "first_day": week.first_day.isoformat(),
            "days": week.days,
            "hours": week.hours,
            "timezone": week.zone,
        },
        "currency": settings.cost.currency,
        "peak_ambulances": Horizon(week).peak_vehicles(shifts),
    }


def labelled(by_pool: Mapping[str, Sequence[str]]) -> list[str]:
    """Join the pools' sentences, naming the pools of each unless it holds for all."""
    told = []
    for text in dict.fromkeys(text for texts in by_pool.values() for text in texts):
        pools = [pool for pool, texts in by_pool.items() if text in texts]
        label = f"Pool{'s' * (len(pools) > 1)} {', '.join(pools)}: "
        told.append(text if len(pools) == len(by_pool) else label + text)
    return told


def promise_in_words(service: ServiceSettings) -> str:
    within = f"within {figure(service.within_minutes)} min" if service.within_minutes else "at once"
    los = f"{figure(100 * service.target)}% of calls dispatched {within}"
    if service.promise == "week" and service.method == "dynamic":
        los += f" over the week, and {figure(100 * service.hourly_target)}% in any hour"
    else:
        los += " in every hour"
    event = (
        "every ambulance is busy" if service.critical_event == "all_busy" else "a call has to wait"
    )
    critical = f"a mean of at least {counted(service.critical_hours, 'hour')} until {event}"
    either, both = f"{los}, or {critical}", f"{los}, and {critical}"
    return {"los": los, "critical": critical, "either": either, "both": both}[service.rule]


def price_cautions(settings: Settings) -> list[str]:
    """Return what to doubt in the prices of one pool's shifts."""
    cost, menu, said = settings.cost, settings.shift, []
    is_priced = "per_unit_hour" in cost.model_fields_set
    if not is_priced and not all(kind.cost or kind.per_unit_hour for kind in menu):
        said.append(
            f"Costs use a placeholder of {cost.per_unit_hour:g} per unit-hour. Set "
            "per_unit_hour under [cost]."
        )
    if not settings.holidays and (cost.holiday_premium or any(k.holiday_premium for k in menu)):
        said.append('holiday_premium needs a country, as in holidays = "BE".')
    return said


def _pool_facts(
    pool: PoolRoster, roster: FleetRoster, settings: Settings, forecast: Forecast | None
) -> Facts:
    own, hours = settings.for_pool(pool.pool), pool.hours
    carried = [shift for shift in roster.carried if shift.pool == pool.pool]
    facts: Facts = {
        "status": "short" if pool.shortfalls else "optimal" if pool.gap == 0 else "feasible",
        "gap": round(pool.gap, 6),
        "unit_hours": unit_hours(pool.shifts),
        "cost": costs(pool.shifts, hours["attention_cost"].sum() if forecast else 0),
        "peak_ambulances": roster.horizon.peak_vehicles([*carried, *pool.shifts]),
    }
    if forecast is None:
        return facts
    calls, lengths = forecast.calls[: len(hours)], forecast.service_minutes[: len(hours)]
    return facts | {
        "calls_expected": round(calls.sum(), 2),
        "expected_los": round(pool.expected_los, 6),
        "dynamic_los": round(pool.dynamic_los, 6),
        "lowest_hour_los": hours["los"].min(),
        "promise": promise_in_words(own.service),
        "service": own.service.model_dump()
        | {"hourly_target": round(own.service.hourly_target, 9)},
        "service_minutes": round(np.average(lengths, weights=calls + 1e-12), 1),
        "service_cv": forecast.service_cv,
        "jobs_together": forecast.jobs_together,
        "one_point": pool.one_point,
        "forecast_method": forecast.method,
    }


def _cautions(roster: FleetRoster, settings: Settings, pools: Mapping[str, Facts]) -> list[str]:
    """Return what a manager should know before relying on the figures."""
    told: dict[str, list[str]] = {}
    for pool in roster.pools:
        own, facts = settings.for_pool(pool.pool), pools[pool.pool]
        said = told[pool.pool] = price_cautions(own)
        if pool.timed_out:
            said.append(
                f"A search stopped after {counted(settings.solver.seconds, 'second')}, "
                "so the roster may differ from run to run. Raise seconds under [solver]."
            )
        if facts.get("jobs_together", 1) > _OFTEN_TOGETHER and own.service.rule != "los":
            said.append(
                "The critical time supposes one ambulance for each call, but calls here often take "
                "several, so ambulances will run out sooner than it says."
            )
        if "promise" in facts and own.service.method == "stationary":
            if own.service.promise == "week":
                said.append('promise = "week" needs method = "dynamic"; each hour was sized alone.')
            if pool.dynamic_los < pool.expected_los - 0.005:
                said.append(
                    "The stationary method ignores the load carried from hour to hour and the "
                    f"forecast's error. With them, expect {percent(pool.dynamic_los)} in time."
                )
    return labelled(told)


def _mean(pools: Sequence[Facts], key: str, weights: Sequence[float]) -> float:
    values = [pool[key] for pool in pools]
    return (
        round(math.fsum(np.multiply(values, weights)) / sum(weights), 6)
        if any(weights)
        else max(values)
    )
