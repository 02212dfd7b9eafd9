"""The way into this package: from forecasts or requirements to every pool's named shifts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planner.arrays import Ints
from planner.assess.model import ServiceModel
from planner.domain.horizon import Horizon
from planner.domain.notice import caution
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.forecast.values import Forecast
from planner.roster.cover import cheapest_cover, simplest
from planner.roster.limits import Aim, Limits, StaffHours
from planner.roster.menu import GivenShifts, Menu
from planner.roster.need import Need
from planner.roster.pattern import Pattern
from planner.roster.pool import PoolRoster, gap_between, roster_of, roster_week
from planner.roster.problem import FleetProblem
from planner.roster.season import roster_pattern, roster_weeks
from planner.roster.station_limits import breaches
from planner.roster.units import name_units
from planner.settings import Settings


@dataclass(frozen=True)
class FleetRoster:
    """Every pool's roster.

    Attributes
    ----------
    shifts, extras
        All of them with their units, and those among them that are on top of a standing pattern.
    carried
        Last week's shifts that run into the first.
    kept
        The share of last week's shifts that the first week has too, at the same station.
    if_shared
        The roster of one fleet for all the pools' calls.
    """

    horizon: Horizon
    pools: tuple[PoolRoster, ...]
    shifts: tuple[UnitShift, ...]
    carried: tuple[UnitShift, ...] = ()
    extras: tuple[UnitShift, ...] = ()
    kept: float | None = None
    if_shared: PoolRoster | None = None


def roster_fleet(
    forecasts: Mapping[str, Forecast],
    settings: Settings,
    carried: Sequence[UnitShift] | None = None,
    *,
    whole: Forecast | None = None,
    explain: bool = True,
    models: Mapping[str, ServiceModel] | None = None,
    last_week: Sequence[UnitShift] = (),
    base: Pattern | None = None,
    staff_hours: Sequence[StaffHours] = (),
    best_service: bool = False,
    fewest_hours: bool = False,
) -> FleetRoster:
    """Plan every pool's shifts for the forecasts' week or weeks, and name their units.

    Parameters
    ----------
    forecasts
        By pool. Several weeks make a season: one weekly pattern, and dated extra shifts.
    carried
        Last week's shifts that run into this one. Without them the week repeats.
    whole
        The forecast of all pools' calls together, to plan one shared fleet for comparison. That is
        done only for one week that is planned afresh for the wait until dispatch.
    explain
        Work out the gap and the price of a point of service, and plan the pools in parallel.
    models
        What each pool is judged by. Any that is left out is judged by the wait until dispatch.
    last_week
        All of last week's shifts, which are kept unless a change pays for itself.
    base
        Standing shifts, which are all kept; only what the weeks need is added.
    staff_hours
        Limits on the hours in seats, for all pools together.
    best_service, fewest_hours
        Aim at the best service within the limits, or at the fewest hours in seats that keep the
        promise, instead of at the least cost.

    Returns
    -------
    FleetRoster
        The nearest roster if none keeps the promise; its pools' ``notices`` then say why.

    Raises
    ------
    InputError
        If the settings contradict each other or the forecasts, or the problem is past the limits.
    """
    week, limits = next(iter(forecasts.values())).week, Limits.of(settings)
    own = {pool: settings.for_pool(pool) for pool in forecasts}
    best_service = best_service or any(each.fleet.best_service for each in own.values())
    aim: Aim = "service" if best_service else "seat_hours" if fewest_hours else "cost"
    models = {pool: (models or {}).get(pool) or ServiceModel.of(own[pool]) for pool in own}
    fleet = FleetProblem(own, replace(limits, staff_hours=tuple(staff_hours), aim=aim), models)
    fleet.check()
    if base:
        base = base.for_pools(list(forecasts))
        if carried is None and base.weeks > 1 and base.holds(week.day(-1)):
            before = fleet.laid(base, week.shifted(-1))
            carried = [shift for shift in before if shift.end > week.start]
    horizon, shared = fleet.horizon(week, repeats=carried is None), None
    if week.days > 7:
        designed = None if base else roster_pattern(fleet, forecasts, last_week)
        if designed:
            named = _name_shifts(designed, (), settings, Week(week.first_day))
            base = Pattern.of(named, Week(week.first_day))
        assert base
        pools = roster_weeks(fleet, forecasts, base, carried, designed, explain)
    else:
        standing = fleet.standing(base, horizon) if base else ()
        given = GivenShifts(tuple(carried or ()), standing, () if base else tuple(last_week))
        problems = [fleet.of_pool(f, horizon, given.of_pool(p)) for p, f in forecasts.items()]
        beside = None
        if whole and not (base or aim != "cost" or _cannot_share(whole, settings)):
            alone = FleetProblem(
                {whole.pool: settings}, fleet.shared, {whole.pool: ServiceModel.of(settings)}
            )
            beside = alone.of_pool(whole, horizon, GivenShifts(given.carried))
        pools = roster_week(problems, fleet.shared, explain=explain, beside=beside)
        shared = pools.pop() if beside else None
        pools = [pool.with_one_point() for pool in pools] if explain else pools
    repeating = week if horizon.repeats and not base else None
    shifts = _name_shifts(pools, carried or (), settings, repeating)
    return FleetRoster(
        replace(horizon, handover_hours=0),
        tuple(_with_last_notices(pool, shifts, fleet, horizon) for pool in pools),
        shifts,
        tuple(carried or ()),
        _extras(shifts, pools),
        share_kept(last_week, [s for s in shifts if s.start < week.shifted(0).end]),
        shared,
    )


def cover_fleet(week: Week, ambulances: Mapping[str, Ints], settings: Settings) -> FleetRoster:
    """Find the cheapest shifts that give each pool its ``ambulances`` in each hour."""
    if settings.fleet.best_service:
        raise InputError(
            "fleet.best_service needs a forecast, and a table of requirements has none. Remove it."
        )
    horizon, shared, pools = Horizon(week), Limits.of(settings), []
    menus = [Menu.of(pool, settings.for_pool(pool), horizon) for pool in ambulances]
    for group in [menus] if shared.is_capped else [[menu] for menu in menus]:
        needs = [Need(ambulances[menu.pool][menu.inherited.hour]) for menu in group]
        cover = simplest(cheapest_cover(group, needs, shared), shared)
        for number, menu in enumerate(group):
            hours = {
                "pool": menu.pool,
                "start": week.hour_starts(),
                "ambulances": ambulances[menu.pool],
            }
            gap = gap_between(cover.cost, cover.bound)
            pools.append(roster_of(cover, number, pd.DataFrame(hours), gap, cover.shifts(number)))
    return FleetRoster(horizon, tuple(pools), _name_shifts(pools, (), settings, week))


def share_kept(before: Sequence[UnitShift], after: Sequence[UnitShift]) -> float | None:
    """Return the share of one week's shifts that the next has too; None if there were none."""
    old, new = (Counter((s.pool, s.slot, s.station) for s in week) for week in (before, after))
    return (old & new).total() / len(before) if before else None


def _cannot_share(whole: Forecast, settings: Settings) -> bool:
    """Say whether the general settings promise something that one fleet cannot be planned for."""
    return len(whole.classes or [None]) != len(settings.classes) or any(
        terms.holds_current or terms.measure == "response" for terms in settings.classes.values()
    )


def _name_shifts(
    pools: Sequence[PoolRoster],
    carried: Sequence[UnitShift],
    settings: Settings,
    repeating: Week | None,
) -> tuple[UnitShift, ...]:
    own = {pool.pool: settings.for_pool(pool.pool) for pool in pools}
    vehicles = settings.fleet.vehicles
    if len(own) == 1:
        # Vehicles that are paid for pass between stations rather than stand idle.
        (only,) = own.values()
        caps = vehicles, only.fleet.vehicles, 1 if only.cost.per_vehicle else None
        vehicles = min(filter(None, caps), default=None)
    signs = {pool: each.fleet.call_signs for pool, each in own.items()}
    shifts = [shift for pool in pools for shift in pool.shifts]
    return name_units(shifts, carried, vehicles, repeating, signs)


def _extras(named: Sequence[UnitShift], pools: Sequence[PoolRoster]) -> tuple[UnitShift, ...]:
    """Find the pools' extra shifts among the named ones: of those alike, any that was renamed."""
    left, extras = Counter(replace(s, unit="") for pool in pools for s in pool.extras), []
    standing = {shift for pool in pools for shift in pool.shifts if shift.unit}
    for shift in sorted(named, key=lambda shift: shift in standing) if left else ():
        if left[bare := replace(shift, unit="")]:
            left[bare] -= 1
            extras.append(shift)
    return tuple(sorted(extras, key=lambda shift: (shift.start, shift.unit)))


def _with_last_notices(
    pool: PoolRoster, named: Sequence[UnitShift], fleet: FleetProblem, horizon: Horizon
) -> PoolRoster:
    """Add what only the finished roster shows: stations' limits broken, and call signs lacking."""
    assert pool.performance
    judged, signs = pool.performance.roster, fleet.settings[pool.pool].fleet.call_signs
    shifts = (*(judged.carried or ()), *judged.shifts)
    notices = breaches(shifts, fleet.models[pool.pool].stations, horizon)
    units = {shift.unit for shift in named if shift.pool == pool.pool}
    if signs and (unsigned := sorted(units.difference(signs))):
        notices.append(caution("too_few_call_signs", units=unsigned))
    return replace(pool, notices=(*pool.notices, *notices))
