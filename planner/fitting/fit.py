"""Learns the response model from a log, at the best level that the log allows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calls import CallLog, Plane
from planner.domain.notice import Notice, caution, note
from planner.errors import InputError
from planner.fitting import laws
from planner.fitting.logit_scale import with_matched_distances
from planner.fitting.origins import FEWEST_CALLS, Origins, StageTimes, from_stations, from_the_road
from planner.fitting.plausibility import checked_records
from planner.fitting.stages import fit_stages
from planner.fitting.station_table import StationTable, read_stations
from planner.fitting.stations import with_stations_to_plan
from planner.response.areas import cells_of
from planner.response.model import ResponseModel, Travel, station_key
from planner.response.records import Records
from planner.response.spells import Spells, fleet_seen, free_at
from planner.settings import Settings
from planner.settings.service import ClockStart

_CALM_FREE = 3  # with so many free, a call's time to dispatch is hardly ever a wait for one
_CALM_SHARE = 0.25  # a small or busy fleet is judged with fewer free, to keep this share of calls
_THIN = 1_000  # with fewer timed calls, a share is uncertain by over three points
_LACKS = {
    "places": "say where its calls were",
    "stations": "tie its ambulances to stations",
    "own_stations": "show ambulances that keep to their own stations",
}


@dataclass(frozen=True)
class TooFewTimes:
    """Why a log allows no response model: it has too few times of one ``stage``.

    That is ``"scene"``, or else the stage at which the clock starts. ``calls`` have that time,
    and ``needed`` must. ``pool`` is blank if the log has only one.
    """

    stage: Literal["scene"] | ClockStart
    calls: int
    needed: int
    pool: str

    def __str__(self) -> str:
        whose = f' of pool "{self.pool}"' if self.pool else ""
        if self.stage == "scene":
            calls = f"{self.calls or 'no'} calls{whose}"
            return f"{calls} have an on-scene time, and {self.needed} are needed"
        times = f"{self.stage.replace('_', '-')} times"
        return f'service.clock is "{self.stage}", but the calls{whose} have no {times}, or too few'


class NoResponseModel(InputError):
    """The log does not show enough to model response times. ``reason`` says what it lacks."""

    def __init__(self, reason: TooFewTimes) -> None:
        remedy = f'Name that column as {reason.stage}_time under [log], write clock = "call"'
        if reason.stage == "scene":
            remedy = "Name the log's column of arrivals at the scene as scene_time under [log]"
        super().__init__(
            f"Response times cannot be modelled: {reason}. {remedy}, or plan for the wait until "
            'dispatch with service.measure = "dispatch".'
        )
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
    return fit_records(records, clock, log.plane, _station_table(log, records, own))


def fit_records(
    records: Records, clock: ClockStart, plane: Plane | None, table: StationTable | None = None
) -> ResponseModel:
    """Fit the model to records that have enough on-scene times. No file is read.

    Raises
    ------
    InputError
        If the table of stations cannot be used with these records.
    """
    cells, times = cells_of(records), StageTimes.of(records, clock)
    known = table.stations if table else ()
    origins = from_stations(records, times, cells, known) if cells else None
    if table and not origins:
        raise InputError(
            f"{table.path} cannot be used: the log does not {_LACKS[_lack_of(records)]}, so it "
            "does not show how long the drive from a station takes. Remove fleet.stations, or name "
            "the column of the ambulance's own station as station under [log]."
        )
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
        plane=plane,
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
    counted = int(times.is_timed.sum())
    model = replace(
        model,
        method=(*_method_of_travel(records, origins, counted), *_method_of_stages(model)),
        log_notices=(*_assumptions(records, origins, counted), *origins.doubts),
    )
    return with_stations_to_plan(model, table) if table else model


def fit_call_handling(records: Records) -> ResponseModel:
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
    timed = int(records.calls["response"].count()) if len(records) else 0
    if timed < FEWEST_CALLS:
        raise NoResponseModel(TooFewTimes("scene", timed, FEWEST_CALLS, pool))
    timed = int(np.isfinite(records.logged_minutes("response", clock)).sum())
    if timed < FEWEST_CALLS:
        raise NoResponseModel(TooFewTimes(clock, timed, FEWEST_CALLS, pool))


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


def _lack_of(records: Records) -> Literal["places", "stations", "own_stations"]:
    """Return the first thing that the level ``stations`` needs and these records may lack."""
    if not records.has("x_km"):
        return "places"
    return "own_stations" if records.has("station") or records.has("station_x_km") else "stations"


def _method_of_travel(records: Records, origins: Origins, calls: int) -> Iterator[Notice]:
    """Tell which level was fitted, from so many timed ``calls``, and its law of travel."""
    if origins.stations:
        near, far = origins.travel.by_distance(np.array([1.0, 5.0])).round(1)
        yield note("modelled_by_station", calls=calls)
        yield note("travel_by_distance", near=near, far=far)
        yield note("nearest_station_answered", part=round(origins.nearest_share, 2))
    else:
        few, many = origins.travel.by_free(np.array([2, 10])).round(1)
        yield note("modelled_as_roaming", calls=calls, lacks=_lack_of(records))
        yield note("travel_by_number_free", few=few, many=many)


def _method_of_stages(model: ResponseModel) -> Iterator[Notice]:
    """Tell how long the stages take, where they differ, and what travel adds to a job."""
    tables, bands = model.stages.quantiles, model.stages.band_of_hour
    if model.clock == "en_route":
        yield note("only_travel_counts")
    else:
        handling, turnout = (float(np.median(each)) if each.any() else None for each in tables[:2])
        yield note("stage_medians", handling=handling, turnout=turnout)
    stages = np.array(["handling", "turnout", "travel"])
    yield note(
        "stage_differences",
        by_priority=stages[np.ptp(tables, axis=1).any(axis=(1, 2))],
        by_time=stages[np.ptp(tables, axis=2).any(axis=(1, 2))],
        hours=np.flatnonzero(bands != np.roll(bands, 1)),
    )
    yield note("job_grows_with_travel", minutes=model.job_per_travel)


def _assumptions(records: Records, origins: Origins, calls: int) -> Iterator[Notice]:
    """Tell what had to be assumed, with so many timed ``calls``."""
    if calls < _THIN:
        yield caution("few_on_scene_times", calls=calls)
    if not records.names_units:
        yield caution("fewest_ambulances_assumed", units_left_out=bool(records.doubts))
    if not origins.stations:
        return
    if _lack_of(records) == "stations":
        yield note("nearest_stations_assumed", names_units=records.names_units)
    kept = {station_key(each.name) for each in origins.stations}
    named = records.jobs["station"][origins.records.jobs["station"].isna()].dropna().unique()
    if dropped := sorted(str(name) for name in named if station_key(str(name)) not in kept):
        yield note("occasional_stations", names=dropped)
