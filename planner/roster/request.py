"""Plans one week for all pools: each on its own, or together if they compete for a shared limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from planner.assess.dispatch import dispatch_model
from planner.assess.formulas import Formulas
from planner.assess.traffic import MOST_ERLANGS
from planner.assess.week_model import ModelFactory
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.forecast.values import Forecast
from planner.parallel import run_all
from planner.roster.caps import broken
from planner.roster.limits import Limits
from planner.roster.menu import Given, Menu, handover_hours, options_in
from planner.roster.pattern import Pattern
from planner.roster.pool import PoolRoster, roster_together
from planner.roster.promise import Promise
from planner.settings import Settings

# A week's calls revise the forecast by less than its error in their total, so this many standard
# deviations of that error are seldom passed.
_REVISION = 1.5


@dataclass(frozen=True)
class Request:
    """What holds in every week that is planned.

    Attributes
    ----------
    settings
        Each pool's own. They go no further than this.
    shared
        The limits of all pools together.
    models
        For the pools whose service is not the wait until dispatch.
    reserves
        Each pool's, once they have been chosen.
    """

    settings: Mapping[str, Settings]
    shared: Limits
    models: Mapping[str, ModelFactory]
    reserves: Mapping[str, Sequence[int]] = field(default_factory=dict)

    def horizon(self, week: Week, *, repeats: bool) -> Horizon:
        """Return the week, with as much of the next as its last shifts have to allow for."""
        menus = [own.shift for own in self.settings.values()]
        handover = max(handover_hours(kinds, week.day(week.days).weekday()) for kinds in menus)
        longest = max(kind.hours for kinds in menus for kind in kinds)
        return Horizon(week, 0 if repeats else 24 if longest <= 24 else 48, handover)

    def check(self) -> None:
        """Refuse what no search could answer."""
        for pool, own in self.settings.items():
            for terms in own.classes.values():
                if terms.holds_current or (terms.measure == "response" and pool not in self.models):
                    key = 'target = "current"' if terms.holds_current else 'measure = "response"'
                    raise InputError(f"service.{key} needs the call log. Plan from the log.")
            if own.service.min_ambulances > MOST_ERLANGS:
                raise InputError(
                    f"service.min_ambulances = {own.service.min_ambulances:,} is more than the "
                    f"{MOST_ERLANGS:,} that a pool is limited to. Lower it."
                )
            is_capped = any(self.shared.weekly_caps()) or any(Limits.of(own).weekly_caps())
            if self.shared.aim == "service" and not is_capped:
                raise InputError(
                    "fleet.best_service spends all that it is allowed, so it needs a limit. Set "
                    "fleet.max_unit_hours or cost.weekly_budget."
                )

    def laid(self, pattern: Pattern, week: Week) -> tuple[UnitShift, ...]:
        """Return a pattern's shifts in a week, at each pool's prices."""
        return tuple(
            shift
            for pool, own in self.settings.items()
            for shift in pattern.of_pool(pool).on(week, own)
        )

    def standing(self, pattern: Pattern, horizon: Horizon) -> tuple[UnitShift, ...]:
        """Return a pattern's shifts that start on the horizon."""
        return self.laid(pattern, replace(horizon.week, days=7 + horizon.extra_hours // 24))

    def promise(self, forecast: Forecast, horizon: Horizon, given: Given) -> Promise:
        """Return what a forecast's pool is promised."""
        pool, own = forecast.pool, self.settings[forecast.pool]
        if not given.base and own.service.method == "dynamic":
            forecast = _with_margin(forecast, horizon)
        formulas = Formulas.of(forecast, horizon, own.classes)
        menu = Menu.of(pool, own, horizon, given)
        if pool in self.reserves and own.priority:
            pairs = zip(own.priority, self.reserves[pool], strict=True)
            held = tuple(each.model_copy(update={"reserve": reserve}) for each, reserve in pairs)
            own = own.model_copy(update={"priority": held})
        model = self.models.get(pool, dispatch_model(own))(forecast, horizon, menu.edges)
        if pool in self.reserves:
            model = model.with_reserves(self.reserves[pool])
        limits = replace(menu.limits, aim=self.shared.aim, room=model.most)
        menu = replace(menu, limits=limits, constrain=model.constrain)
        return Promise(menu, model, formulas).with_model(model)

    def in_weeks(self, promise: Promise, weeks: Sequence[Week]) -> Promise:
        """Make a pattern's promise keep the weekly caps at the prices and hours of real weeks."""
        own = self.settings[promise.menu.pool]
        others = ({option.slot: option for option in options_in(week, own)} for week in weeks)
        return replace(promise, menu=replace(promise.menu, other_weeks=tuple(others)))


def _with_margin(forecast: Forecast, horizon: Horizon) -> Forecast:
    """Raise the next week's first hours, as its own forecast may when it is too late to add to."""
    calls, first = forecast.calls.copy(), horizon.week.hours
    calls[first : first + horizon.handover_hours] *= 1 + _REVISION * forecast.slow_error.mean_cv(7)
    return replace(forecast, calls=calls)


def roster_week(
    promises: Sequence[Promise],
    shared: Limits,
    *,
    explain: bool,
    is_top_up: bool = False,
    beside: Promise | None = None,
) -> list[PoolRoster]:
    """Return each pool's roster, and last that of a promise ``beside`` them, for comparison.

    To ``explain``, they are planned in parallel; the rest is as in `roster_together`.
    """
    jobs = [([promise], shared, explain, is_top_up) for promise in promises]
    if beside:  # the largest job goes first
        jobs.insert(0, ([beside], shared, False, is_top_up))
    done = (
        run_all(roster_together, jobs, len(jobs), "Fleets planned")
        if explain
        else [roster_together(*job) for job in jobs]
    )
    pools = [roster for (roster,) in done[-len(promises) :]]
    pairs = zip(promises, pools, strict=True)
    rosters = [(each.menu, [*each.menu.given.carried, *pool.shifts]) for each, pool in pairs]
    if len(pools) > 1 and broken(shared, rosters):
        pools = roster_together(promises, shared, explain, is_top_up)
    return [*pools, *(done[0] if beside else ())]
