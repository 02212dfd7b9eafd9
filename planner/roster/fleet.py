"""The rosters of all pools: each on its own, or together if they compete for a shared limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planner.arrays import Ints
from planner.forecast.values import Forecast
from planner.parallel import run_all
from planner.roster.cover import cheapest_cover
from planner.roster.dispatch import dispatch_model
from planner.roster.formulas import Formulas
from planner.roster.horizon import Horizon
from planner.roster.limits import Limits
from planner.roster.load import traffic_of
from planner.roster.menu import Menu
from planner.roster.need import Need
from planner.roster.pool import PoolRoster, gap_between, roster_of, roster_together
from planner.roster.promise import Promise
from planner.roster.service_model import ModelFactory
from planner.roster.shifts import UnitShift
from planner.roster.simplify import simplest
from planner.roster.units import name_units
from planner.settings import Settings
from planner.timeline import Week


@dataclass(frozen=True)
class FleetRoster:
    """Every pool's roster. ``if_shared`` is the roster of one fleet for all their calls."""

    horizon: Horizon
    pools: tuple[PoolRoster, ...]
    shifts: tuple[UnitShift, ...]
    carried: tuple[UnitShift, ...] = ()
    if_shared: PoolRoster | None = None


def roster_fleet(
    forecasts: Mapping[str, Forecast],
    settings: Settings,
    carried: Sequence[UnitShift] | None = None,
    *,
    whole: Forecast | None = None,
    explain: bool = True,
    models: Mapping[str, ModelFactory] | None = None,
) -> FleetRoster:
    """Plan every pool's shifts and name their units.

    Parameters
    ----------
    carried
        Last week's shifts. Without them the week repeats.
    whole
        The forecast of all pools' calls together, to plan one shared fleet for comparison.
    explain
        As in `roster_together`. Without it the pools are planned in this process.
    models
        The pools whose service is not the wait until dispatch, and the model of each.
    """
    week = next(iter(forecasts.values())).week
    longest = max(kind.hours for pool in forecasts for kind in settings.for_pool(pool).shift)
    horizon = Horizon(week, 0 if carried is None else 24 if longest <= 24 else 48)
    carried = tuple(carried or ())
    shared = Limits.of(settings)

    def promise(forecast: Forecast, own: Settings, carried: Sequence[UnitShift]) -> Promise:
        menu = Menu.of(forecast.pool, own, horizon, carried)
        model = (models or {}).get(forecast.pool, dispatch_model(own))(
            forecast, horizon, menu.edges
        )
        formulas = Formulas(traffic_of(forecast, horizon), own.service)
        return Promise(replace(menu, constrain=model.constrain), model, formulas)

    promises = [
        promise(forecast, settings.for_pool(pool), [s for s in carried if s.pool == pool])
        for pool, forecast in forecasts.items()
    ]
    jobs = [([each], shared, explain) for each in promises]
    if whole:  # the largest job goes first
        jobs.insert(0, ([promise(whole, settings, carried)], shared, False))
    done = (
        run_all(roster_together, jobs, len(jobs), "Fleets planned")
        if explain
        else [roster_together(*job) for job in jobs]
    )
    pools = [roster for (roster,) in done[-len(promises) :]]
    shifts = [*carried, *(shift for pool in pools for shift in pool.shifts)]
    if len(pools) > 1 and not shared.allow(shifts, horizon):
        pools = roster_together(promises, shared, explain)
    return replace(
        _named(horizon, pools, carried, settings), if_shared=done[0][0] if whole else None
    )


def cover_fleet(week: Week, ambulances: Mapping[str, Ints], settings: Settings) -> FleetRoster:
    """Find the cheapest shifts that give each pool its ``ambulances`` in each hour."""
    horizon = Horizon(week)
    menus = [Menu.of(pool, settings.for_pool(pool), horizon) for pool in ambulances]
    shared, pools = Limits.of(settings), []
    for group in [menus] if shared.is_capped else [[menu] for menu in menus]:
        needs = [Need(ambulances[menu.pool][menu.inherited.hour]) for menu in group]
        cover = simplest(cheapest_cover(group, needs, shared))
        for number, menu in enumerate(group):
            hours = {
                "pool": menu.pool,
                "start": week.hour_starts(),
                "ambulances": ambulances[menu.pool],
            }
            gap = gap_between(cover.cost, cover.bound)
            pools.append(roster_of(cover, number, pd.DataFrame(hours), gap))
    return _named(horizon, pools, (), settings)


def _named(
    horizon: Horizon, pools: Sequence[PoolRoster], carried: Sequence[UnitShift], settings: Settings
) -> FleetRoster:
    shifts = [shift for pool in pools for shift in pool.shifts]
    signs = {pool.pool: settings.for_pool(pool.pool).fleet.call_signs for pool in pools}
    repeating = horizon.week if horizon.repeats else None
    named = name_units(shifts, carried, settings.fleet.vehicles, repeating, signs)
    return FleetRoster(horizon, tuple(pools), named, tuple(carried))
