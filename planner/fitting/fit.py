"""Learns the response model from a log, at the best level that the log allows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calls import CallLog
from planner.errors import InputError
from planner.fitting import laws, sentences
from planner.fitting.cells import cells_of
from planner.fitting.logit_scale import with_matched_distances
from planner.fitting.origins import FEWEST_CALLS, StageTimes, from_stations, from_the_road
from planner.fitting.plausibility import checked_records
from planner.fitting.stages import fit_stages
from planner.fitting.station_table import StationTable, read_stations
from planner.fitting.stations import with_stations_to_plan
from planner.response.model import ResponseModel, Station, Travel
from planner.response.records import Records
from planner.response.spells import Spells, fleet_seen, free_at
from planner.settings import Settings
from planner.settings.service import ClockStart

_CALM_FREE = 3  # with so many free, a call's time to dispatch is hardly ever a wait for one
_CALM_SHARE = 0.25  # a small or busy fleet is judged with fewer free, to keep this share of calls


class NoResponseModel(InputError):
    """The log does not show enough to model response times. ``reason`` says what it lacks."""

    def __init__(self, reason: str, remedy: str = "") -> None:
        super().__init__(f"Response times cannot be modelled: {reason}. {remedy}".strip())
        self.reason = reason


def fit_response(log: CallLog, settings: Settings, pool: str) -> ResponseModel | None:
    """Return `require_response`'s model, or None if the log allows none."""
    try:
        return require_response(log, settings, pool)
    except NoResponseModel:
        return None


def require_response(
    log: CallLog, settings: Settings, pool: str, clock: ClockStart | None = None
) -> ResponseModel:
    """Learn one pool's response model from the log's recent calls.

    Parameters
    ----------
    settings
        The general settings, from which the pool's priorities, clock and stations are taken.
    clock
        Another clock than the settings' own.

    Raises
    ------
    NoResponseModel
        If the log has too few on-scene times.
    InputError
        If ``fleet.stations`` cannot be read, or cannot be used with this log.
    """
    own, records = settings.for_pool(pool), checked_records(log, settings, pool)
    clock = clock or own.service.clock
    _check_times(records, clock, pool if len(log.pools) > 1 else "")
    table = _station_table(log, records, own)
    model = _model_from(records, clock, table.stations if table else ())
    if table and model.level != "stations":
        raise InputError(
            f"{table.path} cannot be used: {sentences.why_no_stations(records)}, so it does not "
            "show how long the drive from a station takes. Remove fleet.stations, or name the "
            "column of the ambulance's own station as station under [log]."
        )
    return with_stations_to_plan(replace(model, plane=log.plane), table)


def _model_from(
    records: Records, clock: ClockStart, known: tuple[Station, ...] = ()
) -> ResponseModel:
    """Fit the model to records that have enough on-scene times."""
    cells, times = cells_of(records), StageTimes.of(records, clock)
    origins = from_stations(records, times, cells, known) if cells else None
    origins = origins or from_the_road(records, times)
    calls, medians, timed = records.calls, origins.medians, origins.is_fitted
    travel = laws.with_spread(origins.travel, medians[timed], times.travel[timed])
    values = [
        _calm(times.handling, origins.records, origins.fleet, bool(origins.stations)),
        times.turnout,
        travel.ratios(medians, times.travel),
    ]
    stages = fit_stages(np.stack(values), records)
    model = ResponseModel(
        "stations" if origins.stations else "roaming",
        records.classes,
        clock,
        stages,
        travel,
        usual_travel=np.zeros(stages.quantiles.shape[1:3]),
        cells=cells,
        stations=origins.stations,
        logged_stations=origins.stations,
        preference=origins.preference,
        whole_minutes=_are_whole(calls["response"]),
        timed_calls=int(timed.sum()),
    )
    model = _with_job_lengths(model, calls, medians)
    if origins.stations:
        model = with_matched_distances(model, origins.records, origins.fleet)
    return replace(
        model,
        method=sentences.method(model, records, origins.nearest_share),
        warnings=sentences.cautions(model, records, origins.records),
        doubts=origins.doubts,
    )


def dispatch_model(records: Records) -> ResponseModel:
    """Return a model in which a response ends at dispatch: call handling, and then the wait."""
    calls = records.calls
    values = np.full((3, len(calls)), np.nan)
    if calls["handling"].count() >= FEWEST_CALLS:
        values[0] = _calm(calls["handling"].to_numpy(), records, fleet_seen(records, False), False)
    stages = fit_stages(values, records)
    return ResponseModel(
        "roaming",
        records.classes,
        "call",
        stages,
        Travel(fixed=1.0, root=0.0),  # every travel ratio is 0, so this adds nothing
        usual_travel=np.zeros(stages.quantiles.shape[1:3]),
        job_per_travel=0.0,
        whole_minutes=_are_whole(calls["handling"]),
        timed_calls=int(np.isfinite(values[0]).sum()),
    )


def _check_times(records: Records, clock: ClockStart, pool: str) -> None:
    whose = f' of pool "{pool}"' if pool else ""
    or_else = 'or plan for the wait until dispatch with service.measure = "dispatch".'
    timed = int(records.calls["response"].count()) if len(records) else 0
    if timed < FEWEST_CALLS:
        raise NoResponseModel(
            f"{timed or 'no'} calls{whose} have an on-scene time, and {FEWEST_CALLS} are needed",
            f"Name the log's column of arrivals at the scene as scene_time under [log], {or_else}",
        )
    if np.isfinite(records.logged_minutes("response", clock)).sum() < FEWEST_CALLS:
        raise NoResponseModel(
            f'service.clock is "{clock}", but the calls{whose} have no {clock.replace("_", "-")} '
            "times, or too few",
            f'Name that column as {clock}_time under [log], write clock = "call", {or_else}',
        )


def _station_table(log: CallLog, records: Records, settings: Settings) -> StationTable | None:
    if (path := settings.fleet.stations) is None:
        return None
    if log.plane is None or not records.has("x_km"):
        raise InputError(
            f"{path} cannot be used, as the log does not say where its calls were. Name its "
            "columns as latitude and longitude under [log], or remove fleet.stations."
        )
    return read_stations(path, log.plane, records.jobs[["x_km", "y_km"]].dropna().to_numpy())


def _calm(handling: Floats, records: Records, fleet: Spells, by_station: bool) -> Floats:
    """Keep the times to dispatch of calls that found ambulances free, as the others also waited."""
    is_known = ~np.isnan(handling)
    free = free_at(records.calls["minute"].to_numpy(), records, fleet, by_station).sum(axis=1)
    for least in range(_CALM_FREE, 0, -1):
        if (is_known & (free >= least)).sum() >= max(_CALM_SHARE * is_known.sum(), FEWEST_CALLS):
            return np.where(free >= least, handling, np.nan)
    return handling


def _are_whole(minutes: pd.Series) -> bool:
    known = minutes.dropna()
    return bool(known.any() and (known % 1 == 0).mean() > 0.9)


def _with_job_lengths(model: ResponseModel, calls: pd.DataFrame, medians: Floats) -> ResponseModel:
    """Add the usual travel of the jobs whose lengths are logged, and how lengths grow with it."""
    ranks, hours = calls["rank"].to_numpy(), calls["hour"].to_numpy()
    bands = model.stages.band_of_hour[hours]
    lengths = calls["service_minutes"].to_numpy()
    has_length = ~np.isnan(medians + lengths)
    counted = has_length if has_length.sum() >= FEWEST_CALLS else ~np.isnan(medians)
    travel, usual = np.zeros(len(calls)), model.usual_travel.copy()
    for rank, band in np.ndindex(usual.shape):
        own = counted & (ranks == rank) & (bands == band)
        like = own if own.sum() >= FEWEST_CALLS else counted
        travel[like & own] = (means := model.mean_travel_at(rank, band, medians[like]))[own[like]]
        usual[rank, band] = means.mean()
    strata = [24 * ranks + hours]
    if model.cells is not None and model.level == "stations":
        strata.append(model.cells.of(calls["x_km"].to_numpy(), calls["y_km"].to_numpy()))
        strata.append(calls["station"].cat.codes.to_numpy(np.int64))
    strata = [each[has_length] for each in strata]
    slope = laws.job_per_travel(travel[has_length], lengths[has_length], strata)
    return replace(model, usual_travel=usual.round(4), job_per_travel=slope)
