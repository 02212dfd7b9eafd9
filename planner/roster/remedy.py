"""What it would take to keep a promise that the caps do not allow."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from planner.domain.shifts import UnitShift, unit_hours
from planner.roster.caps import broken
from planner.roster.limits import Limits, in_week
from planner.roster.promise import Promise
from planner.roster.search import Trial
from planner.wording import counted, money

Search = Callable[[Sequence[Promise], Limits], Trial]

# To find the fewest vehicles, each is priced as if it were on duty all week, twice over.
_VEHICLE_HOURS = 2 * 168


def without_caps(search: Search, asked: Sequence[Promise], shared: Limits) -> Trial | None:
    """Return a roster that keeps the promises once the caps are lifted, if there is one.

    It is the cheapest, unless that has more vehicles than the cap. Then it has the fewest that were
    found, and planning again with that many as the cap finds it again.
    """
    limits = [shared, *(promise.menu.limits for promise in asked)]
    cap = min((each.vehicles for each in limits if each.vehicles), default=None)
    freed = [replace(p, menu=replace(p.menu, limits=p.menu.limits.lifted())) for p in asked]
    if cap is None or any(any(each.weekly_caps()) for each in limits):
        cheapest = search(freed, shared.lifted())
        if cheapest.miss:
            return None
        if cap is None or vehicles_of(cheapest) <= cap:
            return cheapest
    price = _VEHICLE_HOURS * max(promise.menu.hourly_price for promise in asked)
    fewest = search(freed, replace(shared.lifted(), per_vehicle=price))
    if fewest.miss:
        return None
    while (fewer := vehicles_of(fewest) - 1) > cap:
        capped = search(freed, replace(shared.lifted(), vehicles=fewer))
        if capped.miss or vehicles_of(capped) > fewer:
            break
        fewest = capped
    return fewest


def fits(trial: Trial, asked: Sequence[Promise], shared: Limits) -> bool:
    """Say whether a trial keeps within the caps that were asked for."""
    own = zip(asked, trial.rosters, strict=True)
    return not broken(shared, trial.rosters) and not any(
        broken(promise.menu.limits, [roster]) for promise, roster in own
    )


def vehicles_of(trial: Trial) -> int:
    return trial.promises[0].menu.horizon.peak_vehicles(_shifts(trial))


def in_words(freed: Trial, asked: Sequence[Promise], shared: Limits) -> str:
    shifts = in_week(_shifts(freed), asked[0].menu.horizon)
    vehicles = counted(vehicles_of(freed), "vehicle")
    limits = [shared, *(promise.menu.limits for promise in asked)]
    if any(each.vehicles and each.vehicles < vehicles_of(freed) for each in limits):
        vehicles += " (none was found with fewer)"
    if any(each.unit_hours or each.staff_hours for each in limits):
        vehicles += f" and {unit_hours(shifts):,.0f} unit-hours a week"
    cost = money(sum(shift.cost for shift in shifts), shared.currency)
    where = " in every pool" if len(asked) > 1 else ""
    return (
        f"A roster that meets the target{where} uses {vehicles}, and its shifts cost {cost} a week."
    )


def _shifts(trial: Trial) -> list[UnitShift]:
    return [shift for _, shifts in trial.rosters for shift in shifts]
