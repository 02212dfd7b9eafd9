"""Turns each what-if into the problem that is planned for it, and tries today's roster in it."""

import datetime as dt
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from pydantic_core import to_json

from planner.arrays import Floats
from planner.calls import CallLog
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.fitting.fitted import FittedModel, settings_fitted_on
from planner.fitting.stations import with_changed_stations
from planner.forecast import Forecast
from planner.response.model import station_key
from planner.results.outlook import Outlook
from planner.results.plan import PlanResult
from planner.results.service import all_calls, los_of
from planner.roster.planning_problem import PlanningProblem
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.scenario import ScenarioSettings
from planner.settings.service import PrioritySettings, ServiceSettings
from planner.settings.whole import PoolSettings
from planner.store.plans import StoredRoster
from planner.workflows.forecast import forecast_week
from planner.workflows.problem import build_problem, fit_models

Terms = TypeVar("Terms", ServiceSettings, PrioritySettings)

_SHORTEST_JOB = 1  # minute, as for service.minutes


class LogStudy:
    """Reads the calls, forecasts and fits, again only for settings that make a difference.

    ``read`` returns the calls under some settings. All forecasts are for the week of the first.
    """

    def __init__(self, read: Callable[[Settings], CallLog], first_day: dt.date | None) -> None:
        self._read, self._first_day = read, first_day
        self._logs: dict[Hashable, CallLog] = {}
        self._outlooks: dict[Hashable, Outlook] = {}
        self._fitted: dict[Hashable, FittedModel] = {}

    def outlook(self, settings: Settings) -> Outlook:
        if (reading := _reading_key(settings)) not in self._logs:
            self._logs[reading] = self._read(settings)
        if (key := _forecast_key(settings)) not in self._outlooks:
            self._outlooks[key] = forecast_week(self._logs[reading], settings, self._first_day)
            self._first_day = self._outlooks[key].week.first_day
        return self._outlooks[key]

    def problem(self, settings: Settings, demand: float = 1) -> PlanningProblem:
        """Return the problem with so many times the calls. Its plan will not be explained."""
        fitted = self.fitted(settings)
        fitted = {pool: replace(its, unpromised=None) for pool, its in fitted.items()}
        return build_problem(self.outlook(settings).scaled(demand), settings, fitted)

    def fitted(self, settings: Settings, *, explain: bool = False) -> dict[str, FittedModel]:
        """Return each pool's model. One that was fitted to ``explain`` serves for later calls."""
        outlook, models = self.outlook(settings), {}
        assert outlook.calls
        for pool in outlook.pools:
            own = settings.for_pool(pool)
            key = _reading_key(settings), pool, own.fleet.stations, repr(settings_fitted_on(own))
            if key not in self._fitted:
                self._fitted[key] = fit_models(outlook.calls, settings, [pool], explain=explain)[
                    pool
                ]
            models[pool] = self._fitted[key]
        return models


@dataclass(frozen=True, eq=False)
class BaseCase:
    """The settings as they stand, their plan, and the roster that is run today if it is another."""

    problem: PlanningProblem
    plan: PlanResult
    current: StoredRoster | None

    def service_in(self, problem: PlanningProblem, own_plan: PlanResult) -> float | None:
        """Return the share of calls in time if today's shifts ran unchanged; None for other pools.

        Shifts that no longer have a vehicle are cancelled, and those of a closed station move.
        """
        if own_plan is self.plan and not self.current:
            return own_plan.figures.dynamic_los
        pattern = self.current.pattern if self.current else None
        shifts = self.problem.shifts_of(pattern, problem.week) if pattern else self.plan.shifts
        pools = {shift.pool for shift in shifts}
        if len(problem.forecasts) > 1 and not pools <= problem.forecasts.keys():
            if not (pattern and problem.allows_one_fleet and pools == {WHOLE_FLEET}):
                return None
            problem = problem.for_pattern(pattern)
        vehicles = problem.settings.fleet.vehicles
        if vehicles and vehicles != self.problem.settings.fleet.vehicles:
            shifts = _within_vehicles(shifts, vehicles, problem.week)
        responses = [model.response for model in problem.models.values() if model.response]
        still_open = {station.name for response in responses for station in response.stations}
        moved = [
            shift if shift.station in still_open else replace(shift, station="")
            for shift in self.problem.spell_stations(shifts)
        ]
        found = problem.assess(moved, self._reserves_in(problem, own_plan))
        return los_of(all_calls(found.values()))

    def _reserves_in(
        self, problem: PlanningProblem, own_plan: PlanResult
    ) -> Mapping[str, Sequence[int]]:
        """Dispatchers keep today's reserves, unless the scenario has other classes of calls."""
        if self.current:
            return problem.reserves_under(self.current.reserves)
        ours, its = (
            {name: list(pool.priorities) for name, pool in plan.figures.pools.items()}
            for plan in (self.plan, own_plan)
        )
        return (self.plan if ours == its else own_plan).figures.reserves


def usual_scenarios(vehicles: int) -> list[ScenarioSettings]:
    """Return the questions of most budget seasons, for a fleet of so many ``vehicles``."""
    usual = [
        ScenarioSettings(name="5% more calls", demand=1.05),
        ScenarioSettings(name="5% fewer calls", demand=0.95),
        ScenarioSettings(name="jobs 10 minutes longer", extra_job_minutes=10),
    ]
    if lost := min(2, vehicles // 2):
        name = "two vehicles fewer" if lost == 2 else "one vehicle fewer"
        usual.append(ScenarioSettings(name=name, fewer_vehicles=lost))
    return usual


def scenario_problem(
    scenario: ScenarioSettings, general: Settings, study: LogStudy, in_use: int
) -> PlanningProblem:
    """Return the problem of a scenario. The base plan has so many vehicles ``in_use``.

    Raises
    ------
    InputError
        If the scenario is impossible. The message names it.
    """
    try:
        settings = general.under(scenario)
        if scenario.fewer_vehicles:
            settings = _with_fewer_vehicles(settings, scenario.fewer_vehicles, in_use)
        problem = study.problem(settings, scenario.demand)
        if scenario.close_stations or scenario.open_stations:
            problem = replace(problem, fitted=_with_stations(scenario, problem.fitted))
        if extra := scenario.extra_job_minutes:
            forecasts = {pool: _longer(its, extra) for pool, its in problem.forecasts.items()}
            whole = problem.whole and _longer(problem.whole, extra)
            problem = replace(problem, forecasts=forecasts, whole=whole)
    except InputError as error:
        raise InputError(f'Scenario "{scenario.name}": {error}') from None
    return problem


def changes_nothing(
    scenario: ScenarioSettings, problem: PlanningProblem, base: PlanningProblem
) -> bool:
    """Say whether a scenario is the base again, as when each priority overrides its target."""

    def in_force(of: PlanningProblem) -> bytes:
        """Return every value that holds in each pool, whether it was given or is a default."""
        resolved = {"pool": None, "scenario": None}
        views = of.pool_settings.values()
        return to_json([dict(own) | resolved | {"service": own.classes} for own in views])

    own_keys = scenario.model_dump(exclude_defaults=True).keys() - scenario.changes.keys()
    return own_keys == {"name"} and in_force(problem) == in_force(base)


def with_late_calls(problem: PlanningProblem, factor: float) -> PlanningProblem:
    """Return the problem in which each target allows ``factor`` times as many late calls."""

    def moved(terms: Terms) -> Terms:
        shares = {key: getattr(terms, key) for key in ("target", "hour_floor", "day_floor")}
        update = {key: _moved(share, factor) for key, share in shares.items() if share}
        return terms.model_copy(update=update)

    pools = []
    for name, own in problem.pool_settings.items():
        written = (
            pool for pool in problem.settings.pool if pool.name.casefold() == name.casefold()
        )
        update = {"service": moved(own.service), "priority": tuple(map(moved, own.priority))}
        pools.append(next(written, PoolSettings(name=name)).model_copy(update=update))
    return replace(problem, settings=problem.settings.model_copy(update={"pool": tuple(pools)}))


def _with_fewer_vehicles(settings: Settings, fewer: int, in_use: int) -> Settings:
    """Cap the fleet at ``fewer`` than it has, or if that is not set, than it has ``in_use``."""
    owned = settings.fleet.vehicles or in_use
    if fewer >= owned:
        raise InputError(f"fewer_vehicles = {fewer} leaves none of the {owned}. Lower it.")
    fleet = settings.fleet.model_copy(update={"vehicles": owned - fewer})
    return settings.model_copy(update={"fleet": fleet})


def _within_vehicles(
    shifts: Sequence[UnitShift], vehicles: int, week: Week
) -> tuple[UnitShift, ...]:
    """Cancel the shortest shift of the busiest moment, until so many ``vehicles`` are enough."""
    horizon, left = Horizon(week), sorted(shifts, key=lambda shift: shift.hours)
    edges = horizon.edges(shift.span for shift in left)
    periods = {shift.span: horizon.periods(shift.span, edges) for shift in left}
    on_duty = horizon.count((shift.span for shift in left), edges)
    while on_duty.max(initial=0) > vehicles:
        busiest = on_duty.argmax()
        left.remove(lost := next(shift for shift in left if busiest in periods[shift.span]))
        on_duty[periods[lost.span]] -= 1
    return tuple(left)


def _with_stations(
    scenario: ScenarioSettings, fitted: Mapping[str, FittedModel]
) -> dict[str, FittedModel]:
    """Close stations in each pool that has them, and open the new ones to every pool."""
    responses = {pool: its.response for pool, its in fitted.items() if its.response}
    if not responses:
        raise InputError(
            "a station makes a difference only to the time until the scene. Set "
            'measure = "response" under [service], or remove close_stations and open_stations.'
        )
    names = {
        pool: {station_key(s.name) for s in model.stations} for pool, model in responses.items()
    }
    known = set().union(*names.values())
    opened = [(new.name, new.latitude, new.longitude) for new in scenario.open_stations]
    changed = dict(fitted)
    for pool, model in responses.items():
        if known and not model.stations:
            continue  # its ambulances roam
        of_others = known - names[pool]
        closed = [name for name in scenario.close_stations if station_key(name) not in of_others]
        changed[pool] = replace(fitted[pool], response=with_changed_stations(model, closed, opened))
    return changed


def _moved(share: float, factor: float) -> float:
    """Multiply the odds of being late, which keeps any share between 0 and 1."""
    return round(share / (share + factor * (1 - share)), 6)


def _longer(forecast: Forecast, extra_minutes: float) -> Forecast:
    def lengthened(minutes: Floats) -> Floats:
        if np.nanmin(minutes + extra_minutes, initial=np.inf) < _SHORTEST_JOB:
            raise InputError(
                f"extra_job_minutes = {extra_minutes:g} would leave nothing of jobs that last "
                f"{np.nanmin(minutes):.0f} minutes. Raise it."
            )
        return minutes + extra_minutes

    classes = (replace(c, service_minutes=lengthened(c.service_minutes)) for c in forecast.classes)
    minutes = lengthened(forecast.service_minutes)
    return replace(forecast, service_minutes=minutes, classes=tuple(classes))


def _views(settings: Settings) -> list[Settings]:
    return [settings, *(settings.for_pool(pool.name) for pool in settings.pool)]


def _reading_key(settings: Settings) -> Hashable:
    """Return all that decides which jobs are read, and which pool and priority each has."""
    pools = [(pool.name, pool.keep) for pool in settings.pool]
    classes = [[(each.name, each.keep) for each in own.priority] for own in _views(settings)]
    return repr((settings.log, settings.timezone, pools, classes))


def _forecast_key(settings: Settings) -> Hashable:
    """Return all that the forecast depends on."""
    each = [
        (
            [(terms.minutes, terms.minutes_cv) for terms in own.classes.values()],
            [priority.share for priority in own.priority],
        )
        for own in _views(settings)
    ]
    return _reading_key(settings), settings.holidays, repr(each)
