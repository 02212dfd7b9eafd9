"""The step that fits a pool's model to the log: response times, today's service, and hours seen.

It is all that a plan learns from the log besides its forecast. The store caches it, and keeps it
beside the forecast, so that an edited forecast can be planned without the log.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from planner.assess.model import Calibration, ServiceModel
from planner.calls import CallLog
from planner.domain.notice import Notice, Severity, of_severity
from planner.errors import InputError
from planner.fitting.calibration import calibrate
from planner.fitting.fit import fit_response, require_response
from planner.fitting.observed import current_service, observe
from planner.fitting.station_table import read_stations
from planner.fitting.stations import with_stations_to_plan
from planner.response.model import ResponseModel
from planner.settings import Settings
from planner.settings.service import ZoneSettings
from planner.settings.whole import PoolSettings

_MOSTLY = 0.5  # a cell's logged calls count for a zone if this share of them lies in it
_USUAL_LIMIT = 10  # minutes; for a slower service, its median to the nearest five


@dataclass(frozen=True, eq=False)
class FittedModel:
    """What is known of one pool from the log. Most plans for the wait until dispatch need nothing.

    Attributes
    ----------
    response
        How ambulances are chosen and travel, if the pool is planned for the response time.
    calibrations
        The log's service lately beside the model's, for each target that needs it.
    unit_hours_seen
        The hours on the road in a week lately.
    log_notices
        How the jobs, as read, defy common sense.
    unpromised
        For a pool that is planned for the wait until dispatch: the model of the response times
        that its plan shows but does not promise, calibrated at a usual limit.
    """

    response: ResponseModel | None = None
    calibrations: tuple[Calibration, ...] = ()
    unit_hours_seen: float | None = None
    log_notices: tuple[Notice, ...] = ()
    unpromised: "FittedModel | None" = None

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What defies common sense, and what had to be assumed for the times that are promised."""
        assumed = self.response.notices if self.response else ()
        doubts = of_severity(self.unpromised.notices, Severity.DOUBT) if self.unpromised else ()
        return (*doubts, *self.log_notices, *assumed)

    def service_model(self, settings: Settings) -> ServiceModel:
        """Return what a roster is judged by under the pool's own settings."""
        if settings.service.measure != "response":
            return ServiceModel.of(settings)
        return ServiceModel.of(settings, self.response).calibrated(self.calibrations)

    def unpromised_model(self, settings: Settings) -> ServiceModel | None:
        """Return what gives the response times of a plan for the wait until dispatch, if any."""
        if self.unpromised is None:
            return None
        model = ServiceModel.of(_for_response(settings), self.unpromised.response)
        targets = []
        for target, own in zip(model.targets, self.unpromised.calibrations, strict=True):
            terms = target.terms.model_copy(update={"within_minutes": own.within_minutes})
            targets.append(replace(target, terms=terms, calibration=own))
        return replace(model, targets=targets)


def needs_log(settings: Settings) -> bool:
    """Say whether a pool with these settings cannot be planned from a forecast alone."""
    is_current = any(terms.holds_current for terms in settings.classes.values())
    return is_current or settings.service.measure == "response"


def fit_model(log: CallLog, settings: Settings, pool: str, *, explain: bool = False) -> FittedModel:
    """Fit what the general ``settings`` need to know of one pool.

    With ``explain``, also fit what a plan only shows: hours seen, and unpromised response times.

    Raises
    ------
    InputError
        If the log does not show what is needed.
    """
    own = settings.for_pool(pool)
    if own.service.measure == "response":
        return _fit_response_times(log, settings, pool)
    held = _fit_current_waits(log, settings, pool) if needs_log(own) else None
    if not explain:
        return held or FittedModel()
    response = fit_response(log, settings, pool)
    observed = observe(log, settings, pool, response)
    if observed is None:
        return held or FittedModel()
    fitted = held or FittedModel(None, (), observed.unit_hours_seen, observed.doubts)
    if response and observed.logged("response").calls:
        return replace(fitted, unpromised=_fit_unpromised(log, own, pool, response))
    return fitted


def settings_fitted_on(settings: Settings) -> object:
    """Return all that `fit_model` reads of a pool's own settings, but for the table of stations.

    Other settings with the same give the same model, so it is not fitted again for them.
    """
    service, classes = settings.service, settings.classes
    groups = dict(classes)
    for zone in settings.zone:
        groups[zone.name] = zone.over(list(classes.values())[zone.rank(classes)])
    return (
        (service.measure, service.clock),
        [(name, t.minutes, t.within_minutes, t.holds_current) for name, t in groups.items()],
        [(each.share, each.reserve) for each in settings.priority],
        [(zone.values, zone.rank(classes)) for zone in settings.zone],
    )


def reuse_model(stored: FittedModel, settings: Settings) -> FittedModel:
    """Check a model from ``response.json`` against a pool's own settings, and read their stations.

    Raises
    ------
    InputError
        If it does not hold what the settings need.
    """
    if not needs_log(settings):
        return stored
    service, classes, response = settings.service, settings.classes, stored.response
    is_response = service.measure == "response"
    if is_response != (response is not None) or not (response or stored.calibrations):
        key = 'measure = "response"' if is_response else 'target = "current"'
        raise InputError(
            f"service.{key} needs what the call log shows. Plan from the log, or keep the forecast "
            "beside the response.json that was written with it under the same settings."
        )
    known = {(each.name, each.within_minutes) for each in stored.calibrations if each.present_los}
    held = {(name, terms.within_minutes) for name, terms in classes.items() if terms.holds_current}
    if not held <= known or (
        response and (response.classes, response.clock) != (tuple(classes), service.clock)
    ):
        raise InputError(
            "The response.json beside the forecast was written for other priorities, minutes or "
            "another clock than the settings have. Forecast again from the call log."
        )
    # A target may have become "current" since, and that is held in the fully stretched model.
    targets = ServiceModel.of(settings, response).targets
    names = {each.name for each in targets if each.terms.holds_current}
    calibrations = tuple(
        replace(each, stretch=each.full_stretch or each.stretch) if each.name in names else each
        for each in stored.calibrations
    )
    stored = replace(stored, calibrations=calibrations)
    if response is None or settings.fleet.stations is None:
        return stored
    if not response.stations or response.plane is None or response.cells is None:
        raise InputError(
            f"{settings.fleet.stations} cannot be used, as the log did not show which stations "
            "answered its calls. Remove fleet.stations."
        )
    calls = np.column_stack([response.cells.x_km, response.cells.y_km])
    table = read_stations(settings.fleet.stations, response.plane, calls)
    return replace(stored, response=with_stations_to_plan(response, table))


def with_current_targets(settings: Settings, fitted: Mapping[str, FittedModel]) -> Settings:
    """Return the settings with a number in place of each ``target = "current"``."""
    for pool, its in fitted.items():
        own = settings.for_pool(pool)
        if own.service.measure == "response":
            shares = {each.name: each.terms.target for each in its.service_model(own).targets}
            # A zone that takes "current" from its priority holds its own share, not the priority's.
            zones = tuple(z.model_copy(update={"target": shares[z.name]}) for z in own.zone)
            settings = _with_zones(settings, pool, zones) if zones else settings
        else:
            shares = {each.name: each.present_los or 0 for each in its.calibrations}
        if needs_log(own):
            settings = settings.with_current_targets({pool: shares})
    return settings


def _fit_response_times(log: CallLog, settings: Settings, pool: str) -> FittedModel:
    response = require_response(log, settings, pool)
    lately, calibrations = current_service(log, settings, pool, response), []
    for each in ServiceModel.of(settings.for_pool(pool), response).targets:
        cells = None
        if each.zones and response.cells:
            part = each.group.part_of(response.cells)
            cells = part >= _MOSTLY * part.max()
        within, is_current = each.terms.within_minutes, each.terms.holds_current
        calibrations.append(
            calibrate(lately, each.name, within, each.rank, cells, holds_current=is_current)
        )
    observed = lately.observed
    response = replace(response, log_notices=(*response.log_notices, *lately.notices))
    return FittedModel(response, tuple(calibrations), observed.unit_hours_seen, observed.doubts)


def _fit_current_waits(log: CallLog, settings: Settings, pool: str) -> FittedModel:
    """Find the share that is dispatched in time today, for each class that is to hold it."""
    lately = current_service(log, settings, pool, None)
    calibrations = tuple(
        Calibration(name, within, present_los=lately.target(rank, within))
        for rank, (name, terms) in enumerate(settings.for_pool(pool).classes.items())
        for within in [terms.within_minutes]
        if terms.holds_current
    )
    return FittedModel(None, calibrations, lately.observed.unit_hours_seen, lately.observed.doubts)


def _fit_unpromised(log: CallLog, own: Settings, pool: str, response: ResponseModel) -> FittedModel:
    lately, calibrations = current_service(log, _for_response(own), pool, response), []
    for rank, name in enumerate(own.classes):
        median = lately.observed.logged("response").of_class(rank).quantile(0.5)
        limit = 5 * round(median / 5) if median > _USUAL_LIMIT else _USUAL_LIMIT
        calibrations.append(calibrate(lately, name, limit, rank, None, holds_current=True))
    return FittedModel(response, tuple(calibrations))


def _for_response(own: Settings) -> Settings:
    """Return a pool's own settings as those of one fleet that is judged at the scene."""
    service = own.service.model_copy(update={"measure": "response"})
    return own.model_copy(update={"service": service, "pool": (), "zone": ()})


def _with_zones(settings: Settings, pool: str, zones: tuple[ZoneSettings, ...]) -> Settings:
    pools = {each.name.casefold(): each for each in settings.pool}
    own = pools.get(pool.casefold(), PoolSettings(name=pool))
    pools[pool.casefold()] = own.model_copy(update={"zone": zones})
    return settings.model_copy(update={"pool": tuple(pools.values())})
