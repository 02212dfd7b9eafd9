"""What a plan learns from the log besides its forecast: response times, and today's service.

It is kept in the plan's folder as ``response.json``, so that an edited forecast can be planned, and
a stored plan judged, without the log.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from planner.assess.model import Calibration, ServiceModel
from planner.calls import CallLog
from planner.errors import InputError
from planner.fitting.calibration import calibrate
from planner.fitting.fit import require_response
from planner.fitting.observed import Observed, current_service, observe
from planner.fitting.station_table import read_stations
from planner.fitting.stations import with_stations_to_plan
from planner.response.model import ResponseModel
from planner.results.terms import labelled
from planner.settings import Settings
from planner.settings.whole import PoolSettings
from planner.settings.zone import ZoneSettings

FILE_NAME = "response.json"
_MOSTLY = 0.5  # a cell's logged calls count for a zone if this share of them lies in it


@dataclass(frozen=True, eq=False)
class FittedModel:
    """What one pool's plan knows of the log.

    ``fitted`` is None unless it is planned for the response time. ``log_doubts`` say how the jobs,
    as read, defy common sense.
    """

    fitted: ResponseModel | None
    seen: tuple[Calibration, ...]
    unit_hours_seen: float | None
    log_doubts: tuple[str, ...] = ()

    @classmethod
    def of_hours(cls, observed: Observed | None) -> "FittedModel | None":
        """Return only the hours on the road or why they are unknown, if the log tells either."""
        if observed is None or (observed.unit_hours_seen is None and not observed.doubts):
            return None
        return cls(None, (), observed.unit_hours_seen, observed.doubts)

    @property
    def doubts(self) -> tuple[str, ...]:
        """All that defies common sense, in the log or in the stations."""
        return (*self.log_doubts, *(self.fitted.doubts if self.fitted else ()))

    def promises(self, settings: Settings) -> ServiceModel:
        """Return what the pool's own settings promise at the scene."""
        assert self.fitted is not None
        return ServiceModel.of(self.fitted, settings).calibrated(self.seen)


_FILE = TypeAdapter(dict[str, FittedModel])


def needs_log(settings: Settings) -> bool:
    """Say whether a pool with these settings cannot be planned from a forecast alone."""
    is_current = any(terms.holds_current for terms in settings.classes.values())
    return is_current or settings.service.measure == "response"


def fit_model(log: CallLog, settings: Settings, pools: Collection[str]) -> dict[str, FittedModel]:
    """Learn what the general ``settings`` need to know of each pool; nothing, for most.

    Raises
    ------
    InputError
        If the log does not show it.
    """
    return {p: _learn(log, settings, p) for p in pools if needs_log(settings.for_pool(p))}


def with_hours_seen(
    learnt: Mapping[str, FittedModel], log: CallLog, settings: Settings
) -> dict[str, FittedModel]:
    """Add the hours on the road of each other pool whose units the log names."""
    known = dict(learnt)
    for pool in log.pools:
        if pool not in known and (hours := FittedModel.of_hours(observe(log, settings, pool))):
            known[pool] = hours
    return known


def recall(
    stored: Mapping[str, FittedModel], settings: Settings, pools: Collection[str]
) -> dict[str, FittedModel]:
    """Do as `fit_model`, from what was learnt before. The table of stations is read afresh."""
    views = {pool: settings.for_pool(pool) for pool in pools}
    return {p: _recalled(stored.get(p), own) for p, own in views.items() if needs_log(own)}


def with_current_targets(settings: Settings, learnt: Mapping[str, FittedModel]) -> Settings:
    """Return the settings with a number in place of each ``target = "current"``."""
    for pool, its in learnt.items():
        own = settings.for_pool(pool)
        if its.fitted is None:
            shares = {each.name: each.present_los or 0 for each in its.seen}
        else:
            shares = {each.name: each.terms.target for each in its.promises(own).groups}
            # A zone that takes "current" from its priority holds its own share, not the priority's.
            zones = tuple(z.model_copy(update={"target": shares[z.name]}) for z in own.zone)
            settings = _with_zones(settings, pool, zones) if zones else settings
        settings = settings.with_current_targets({pool: shares})
    return settings


def doubts_of(learnt: Mapping[str, FittedModel]) -> list[str]:
    """Return what defies common sense in any pool."""
    return labelled({pool: its.doubts for pool, its in learnt.items()})


def assumptions_of(learnt: Mapping[str, FittedModel]) -> list[str]:
    """Return what the pools' models of response times had to assume."""
    return labelled(
        {pool: its.fitted.warnings if its.fitted else () for pool, its in learnt.items()}
    )


def to_bytes(learnt: Mapping[str, FittedModel]) -> bytes | None:
    """Return the content of the file, or None if nothing was learnt."""
    return _FILE.dump_json(dict(learnt)) + b"\n" if learnt else None


def read_learnt(folder: Path) -> dict[str, FittedModel]:
    """Read a folder's file, if it has one."""
    path = folder / FILE_NAME
    try:
        return _FILE.validate_json(path.read_bytes()) if path.is_file() else {}
    except (ValidationError, OSError):
        raise InputError(f"{path} is damaged. Remove it, and plan from the call log.") from None


def _learn(log: CallLog, settings: Settings, pool: str) -> FittedModel:
    own = settings.for_pool(pool)
    fitted = require_response(log, settings, pool) if own.service.measure == "response" else None
    lately = current_service(log, settings, pool, fitted)
    seen = []
    if fitted is None:
        for rank, (name, terms) in enumerate(own.classes.items()):
            if terms.holds_current:
                share = lately.target(rank, terms.within_minutes)
                seen.append(Calibration(name, terms.within_minutes, present_los=share))
    else:
        for each in ServiceModel.of(fitted, own).groups:
            cells = None
            if each.zones and fitted.cells:
                part = each.group.part_of(fitted.cells)
                cells = part >= _MOSTLY * part.max()
            within, is_current = each.terms.within_minutes, each.terms.holds_current
            seen.append(
                calibrate(lately, each.name, within, each.rank, cells, holds_current=is_current)
            )
    return FittedModel(fitted, tuple(seen), lately.observed.unit_hours_seen, lately.observed.doubts)


def _recalled(stored: FittedModel | None, settings: Settings) -> FittedModel:
    service, classes = settings.service, settings.classes
    is_response = service.measure == "response"
    if stored is None or is_response != (stored.fitted is not None):
        key = 'measure = "response"' if is_response else 'target = "current"'
        raise InputError(
            f"service.{key} needs what the call log shows. Plan from the log, or keep the forecast "
            f"beside the {FILE_NAME} that was written with it under the same settings."
        )
    known = {(each.name, each.within_minutes) for each in stored.seen if each.present_los}
    held = {(name, terms.within_minutes) for name, terms in classes.items() if terms.holds_current}
    fitted = stored.fitted
    if not held <= known or (
        fitted and (fitted.classes, fitted.clock) != (tuple(classes), service.clock)
    ):
        raise InputError(
            f"The {FILE_NAME} beside the forecast was written for other priorities, minutes or "
            "another clock than the settings have. Forecast again from the call log."
        )
    if fitted is None or settings.fleet.stations is None:
        return stored
    if not fitted.stations or fitted.plane is None or fitted.cells is None:
        raise InputError(
            f"{settings.fleet.stations} cannot be used, as the log did not show which stations "
            "answered its calls. Remove fleet.stations."
        )
    calls = np.column_stack([fitted.cells.x_km, fitted.cells.y_km])
    table = read_stations(settings.fleet.stations, fitted.plane, calls)
    return replace(stored, fitted=with_stations_to_plan(fitted, table))


def _with_zones(settings: Settings, pool: str, zones: tuple[ZoneSettings, ...]) -> Settings:
    pools = {each.name.casefold(): each for each in settings.pool}
    own = pools.get(pool.casefold(), PoolSettings(name=pool))
    pools[pool.casefold()] = own.model_copy(update={"zone": zones})
    return settings.model_copy(update={"pool": tuple(pools.values())})
