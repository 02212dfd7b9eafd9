"""Turns a what-if into the brief that is planned for it."""

import datetime as dt
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from planner.arrays import Floats
from planner.calls import CallLog, read_logs
from planner.errors import InputError
from planner.fitting.fitted import FittedModel
from planner.fitting.stations import with_changed_stations
from planner.forecast import Forecast
from planner.response.model import station_key
from planner.settings import Settings
from planner.settings.priority import PrioritySettings
from planner.settings.scenario import ScenarioSettings
from planner.settings.service import ServiceSettings
from planner.settings.whole import PoolSettings
from planner.workflows.outlook import Outlook, forecast_week
from planner.workflows.problem import PlanningProblem, build_problem

Terms = TypeVar("Terms", ServiceSettings, PrioritySettings)

_SHORTEST_JOB = 1  # minute, as for service.minutes


class Outlooks:
    """Reads the logs and forecasts from them, again only for settings that make a difference."""

    def __init__(self, paths: Sequence[str | Path], first_day: dt.date | None) -> None:
        self._paths, self._first_day = paths, first_day
        self._logs: dict[Hashable, CallLog] = {}
        self._outlooks: dict[Hashable, Outlook] = {}

    def log(self, settings: Settings) -> CallLog:
        if (key := _reading_key(settings)) not in self._logs:
            self._logs[key] = read_logs(self._paths, settings)
        return self._logs[key]

    def outlook(self, settings: Settings) -> Outlook:
        """Return the forecast. All are for the week of the first."""
        if (key := _forecast_key(settings)) not in self._outlooks:
            self._outlooks[key] = forecast_week(self.log(settings), settings, self._first_day)
            self._first_day = self._outlooks[key].week.first_day
        return self._outlooks[key]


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


def brief_for(scenario: ScenarioSettings, outlook: Outlook, settings: Settings) -> PlanningProblem:
    """Return the brief of a scenario's settings, with its calls, stations and lengths of jobs."""
    brief = build_problem(outlook.scaled(scenario.demand), settings)
    if scenario.close_stations or scenario.open_stations:
        brief = replace(brief, learnt=_with_stations(scenario, brief.learnt))
    if not (extra := scenario.extra_job_minutes):
        return brief
    pools = {pool: _longer(forecast, extra) for pool, forecast in brief.pools.items()}
    return replace(brief, pools=pools, whole=brief.whole and _longer(brief.whole, extra))


def with_fewer_vehicles(settings: Settings, fewer: int, in_use: int) -> Settings:
    """Cap the fleet at ``fewer`` than it has, or if that is not set, than it has ``in_use``."""
    owned = settings.fleet.vehicles or in_use
    if fewer >= owned:
        raise InputError(f"fewer_vehicles = {fewer} leaves none of the {owned}. Lower it.")
    fleet = settings.fleet.model_copy(update={"vehicles": owned - fewer})
    return settings.model_copy(update={"fleet": fleet})


def changes_nothing(
    scenario: ScenarioSettings, brief: PlanningProblem, base: PlanningProblem
) -> bool:
    """Say whether a scenario is the base again, as when each priority overrides its target."""

    def in_force(of: PlanningProblem) -> object:
        views = [of.settings.for_pool(pool) for pool in of.pools]
        rest = [own.model_dump(exclude={"service", "pool", "scenario"}) for own in views]
        return rest, [terms.model_dump() for own in views for terms in own.classes.values()]

    return scenario == ScenarioSettings(name=scenario.name) and in_force(brief) == in_force(base)


def with_late_calls(brief: PlanningProblem, factor: float) -> PlanningProblem:
    """Return the brief in which each target allows ``factor`` times as many late calls."""

    def moved(terms: Terms) -> Terms:
        shares = {key: getattr(terms, key) for key in ("target", "hour_floor", "day_floor")}
        update = {key: _moved(share, factor) for key, share in shares.items() if share}
        return terms.model_copy(update=update)

    pools = []
    for name in brief.pools:
        own = brief.settings.for_pool(name)
        written = (pool for pool in brief.settings.pool if pool.name.casefold() == name.casefold())
        update = {"service": moved(own.service), "priority": tuple(map(moved, own.priority))}
        pools.append(next(written, PoolSettings(name=name)).model_copy(update=update))
    return replace(brief, settings=brief.settings.model_copy(update={"pool": tuple(pools)}))


def _with_stations(
    scenario: ScenarioSettings, learnt: Mapping[str, FittedModel]
) -> dict[str, FittedModel]:
    """Close stations in each pool that has them, and open the new ones to every pool."""
    fitted = {pool: its.fitted for pool, its in learnt.items() if its.fitted}
    if not fitted:
        raise InputError(
            "a station makes a difference only to the time until the scene. Set "
            'measure = "response" under [service], or remove close_stations and open_stations.'
        )
    names = {pool: {station_key(s.name) for s in model.stations} for pool, model in fitted.items()}
    known = set().union(*names.values())
    opened = [(new.name, new.latitude, new.longitude) for new in scenario.open_stations]
    changed = dict(learnt)
    for pool, model in fitted.items():
        if known and not model.stations:
            continue  # its ambulances roam
        of_others = known - names[pool]
        closed = [name for name in scenario.close_stations if station_key(name) not in of_others]
        changed[pool] = replace(learnt[pool], fitted=with_changed_stations(model, closed, opened))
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
    """Return all that the forecast and the fitted response times depend on."""
    fitted = {"minutes", "minutes_cv", "measure", "clock", "within_minutes"}
    each = [
        (
            own.fleet.stations,
            own.zone,
            [terms.model_dump(include=fitted) for terms in own.classes.values()],
            [terms.holds_current for terms in own.classes.values()],
            [priority.share for priority in own.priority],
        )
        for own in _views(settings)
    ]
    return _reading_key(settings), settings.holidays, repr(each)
