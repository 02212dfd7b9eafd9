"""Holds a pool's hours, speeds and stations against common sense, before anything rests on them.

A wrong column or digit gives figures that agree with each other and with nothing real. Each failed
check is a *doubt*: a notice that every result shows first, and that forbids the verdict "fits".
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.calls import CallLog
from planner.domain.notice import Notice, doubt
from planner.domain.timeline import Week, minutes_since_1970
from planner.response.model import ResponseModel, Station, distances_to
from planner.response.records import Records, records_of
from planner.response.spells import Spells, fleet_seen, on_road_by_hour
from planner.settings import Settings

# That is a job in two days. Shifts cannot be told from days off by so few, and a rural post with a
# job a day is busy for twice as long.
_LEAST_BUSY = 0.02
_MOST_BUSY = 1.1  # of the hours on the road: the tenth allows for jobs that are closed late
_MOST_SPARE = 8  # times the most ever busy at once; 30 posts with a job a day each come to five
# In a straight line: roads are longer, so no ambulance averages the first, and it beats a walk.
_FASTEST_KMH, _SLOWEST_KMH = 120, 2
_TOO_FAST_SHARE = 0.25  # of a station's drives; buttons pressed late explain fewer
_REAL_DRIVE = 0.5  # minutes; a shorter one is two buttons pressed together
_AMID = 2  # times its usual call's distance from their middle: a station within that is among them
_NEAR_KM = 5  # a few minutes' drive, by which any station may lie to one side of its calls
FAR_KM = 20  # a drive of over a quarter of an hour, which few standards allow
_FAR_TIMES = 3  # the distance from a station within which nine calls in ten lie


def checked_records(
    log: CallLog, settings: Settings, pool: str, span: Week | None = None
) -> Records:
    """Return `records_of`, but without units that cannot show the fleet, and with the reason."""
    records = records_of(log, settings, pool, span)
    doubts = _doubts_of_units(records, log) if records.names_units else ()
    if not doubts:
        return records
    unnamed = replace(log, jobs=log.jobs.drop(columns="unit"))
    return replace(records_of(unnamed, settings, pool, span), doubts=doubts)


def _doubts_of_units(records: Records, log: CallLog) -> tuple[Notice, ...]:
    """Set the hours on the road that the units' jobs imply against the hours of those jobs."""
    jobs = records.jobs.dropna(subset="unit")
    hours = log.coverage.hours[log.coverage.observed]
    first, last, minutes = jobs["start"].min(), jobs["end"].max(), minutes_since_1970(hours)
    hours = hours[(minutes >= first) & (minutes < last)]
    if hours.empty:
        return ()
    starts = jobs["start"].to_numpy()
    ends = (jobs["start"] + jobs["service_minutes"]).fillna(jobs["end"]).to_numpy()
    in_hand, fleet = Spells(starts, ends, np.zeros(len(jobs), np.int64)), fleet_seen(records, False)
    busy, on_road = (on_road_by_hour(each, hours).mean() for each in (in_hand, fleet))
    own, peak = on_road * fleet.own_share(first, last), max(in_hand.on_road(starts).max(), 1)
    if busy > _MOST_BUSY * on_road:
        finding, share = "overworked", busy / max(on_road, 1e-9)
    elif busy < _LEAST_BUSY * own:
        finding, share = "idle", busy / own
    elif own > _MOST_SPARE * peak:
        finding, share = "too_many", busy / own
    else:
        return ()
    return (
        doubt("units_cannot_show_hours", finding=finding, busy=share, on_duty=own, most_busy=peak),
    )


def doubts_of_speed(km: Floats, minutes: Floats, *, may_be_slow: bool) -> tuple[Notice, ...]:
    """Judge the drives from the stations. They ``may_be_slow`` if they include a call's wait."""
    kmh = float(np.median(60 * km / minutes))
    if kmh <= _FASTEST_KMH and (may_be_slow or kmh >= _SLOWEST_KMH):
        return ()
    return (doubt("impossible_speed", kmh=round(kmh, 1)),)


def km_outside(station: Station, jobs: pd.DataFrame) -> float:
    """Return a place's distance from the middle of these jobs, or 0 if it lies among them."""
    x_km, y_km = jobs["x_km"].median(), jobs["y_km"].median()
    reach = np.hypot(jobs["x_km"] - x_km, jobs["y_km"] - y_km).median()
    km = float(np.hypot(station.x_km - x_km, station.y_km - y_km))
    return km if km > _AMID * reach else 0.0


def could_have_answered(station: Station, jobs: pd.DataFrame) -> bool:
    """Say whether a station in this place can have answered these jobs, which all have places.

    A remote station's long drives vouch for it. Without times, only the distance can be judged.
    """
    if jobs.empty or (off := km_outside(station, jobs)) <= _NEAR_KM:
        return True
    km = np.hypot(jobs["x_km"] - station.x_km, jobs["y_km"] - station.y_km)
    left = jobs["en_route_minutes"].fillna(jobs["dispatch_minutes"]).fillna(0)
    minutes = jobs["scene_minutes"] - left
    speeds = (60 * km / minutes)[minutes >= _REAL_DRIVE]
    if speeds.empty:
        return off <= FAR_KM
    return bool((speeds > _FASTEST_KMH).mean() <= _TOO_FAST_SHARE)


def km_beyond_calls(station: Station, model: ResponseModel) -> float:
    """Return how far a place is from the nearest calls, or 0 if it is not far for this service."""
    assert model.cells is not None
    km = distances_to((station, *model.logged_stations), model.cells.x_km, model.cells.y_km)
    usual = np.quantile(km[:, 1:].min(axis=1).repeat(model.cells.calls), 0.9)
    nearest = float(km[:, 0].min())
    return nearest if nearest > max(FAR_KM, _FAR_TIMES * usual) else 0.0
