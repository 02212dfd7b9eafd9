"""Which station answered each job, and where the stations are.

A log's station column may only say in whose area the call lay, while the ambulances roam. The two
are told apart by how often a unit's next job has the same station as its last, beyond what chance
would give (Cohen's kappa).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.errors import InputError, suggestion
from planner.response.model import ResponseModel, Station, distances_to
from planner.response.records import MINUTES_A_DAY, Records
from planner.response.station_table import FURTHEST_KM, MOST_STATIONS, StationTable, station_key
from planner.tables.words import listed

_OWN_STATION = 0.7  # from this kappa up, the column names the unit's station and not the call's
_OWN_AREA = 0.25  # from this one up, units mostly keep to one area, which is then their station
_FEWEST_JOBS = 5  # fewer would put a station at a patient's address
# A post for events, or a neighbour's station, answers little and on few days. It is no place to
# plan shifts at unless the stations' table lists it.
_OCCASIONAL_JOBS, _OCCASIONAL_DAYS = 0.25, 0.5
_MOVED = 2  # a listed place this many times further off than its usual call is a planned move


def with_stations(
    records: Records, known: Sequence[Station] = ()
) -> tuple[Records, tuple[Station, ...]]:
    """Return the records with the station that answered each job, and those stations in order.

    There are none if the ambulances roam, or if nothing says where they come from. ``known`` are
    stations whose places are given.
    """
    jobs = records.jobs
    labels = _answering(jobs, tuple(each for each in known if not math.isnan(each.x_km)))
    by_key = {station_key(each.name): each for each in known}
    spellings = {str(name): station_key(str(name)) for name in labels.dropna().unique()}
    keys = labels.map(spellings)
    usual_jobs = keys.count() / max(keys.nunique(), 1)
    days = (jobs["minute"] // MINUTES_A_DAY).nunique()
    found = {}
    for key, own in jobs.groupby(keys):
        is_regular = len(own) >= _OCCASIONAL_JOBS * usual_jobs or (
            (own["minute"] // MINUTES_A_DAY).nunique() >= _OCCASIONAL_DAYS * days
        )
        if key in by_key or (is_regular and len(own) >= _FEWEST_JOBS):
            name = by_key[key].name if key in by_key else str(labels[own.index].mode()[0])
            if station := _placed(name, own, by_key.get(key)):
                found[key] = station
    if not found or len(found) > MOST_STATIONS:
        return records, ()
    codes = pd.Index(list(found)).get_indexer(keys)
    is_timed = records.calls["response"].notna().groupby(codes[records.calls.index]).mean()
    stations = tuple(
        replace(
            station.like(by_key.get(key, station)),
            timed_share=round(float(is_timed.get(code, 0.0)), 4),
        )
        for code, (key, station) in enumerate(found.items())
    )
    names = [station.name for station in stations]
    return records.with_stations(pd.Categorical.from_codes(codes, names)), stations


def stations_to_plan(
    logged: Sequence[Station], table: StationTable
) -> tuple[tuple[Station, ...], list[str]]:
    """Return the table's stations, placed by the log where it is silent, and what it changes."""
    by_key = {station_key(each.name): each for each in logged}
    stations, opened = [], []
    for station in table.stations:
        seen = by_key.pop(station_key(station.name), None)
        if math.isnan(station.x_km):
            if seen is None:
                raise InputError(
                    f'{table.path}: the station "{station.name}" has no place, and the log has no '
                    f"such station.{suggestion(station.name, [each.name for each in logged])} "
                    "Give its coordinates, or spell it as the log does."
                )
            station = replace(station, x_km=seen.x_km, y_km=seen.y_km, source=seen.source)
        if seen is None:
            opened.append(station.name)
        stations.append(station.like(seen) if seen else station)
    notes = list(table.notes)
    if opened:
        notes.append(f"{table.path.name} has stations that are new to the log: {listed(opened)}.")
    if by_key:
        closed = listed(each.name for each in by_key.values())
        notes.append(f"{table.path.name} leaves out stations of the log, as if closed: {closed}.")
    return tuple(stations), notes


def with_changed_stations(
    model: ResponseModel,
    close: Sequence[str] = (),
    open: Sequence[tuple[str, float, float]] = (),
) -> ResponseModel:
    """Return the model with some stations closed, and others opened.

    ``open`` gives each name, latitude and longitude, or the log's projected y and x.

    Raises
    ------
    InputError
        If the model has no stations, a name is unknown or taken, or no station would be left.
    """
    if model.level != "stations" or model.plane is None or model.cells is None:
        raise InputError(
            "No station can be opened or closed, as the log does not show which stations "
            "answered its calls and where they were. Remove that change."
        )
    stations = {station_key(each.name): each for each in model.stations}
    names = [each.name for each in model.stations]
    for name in close:
        if stations.pop(station_key(name), None) is None:
            raise InputError(
                f'There is no station "{name}" to close.{suggestion(name, names)} The stations '
                f"are {listed(names)}."
            )
    for name, north, east in open:
        if station_key(name) in stations:
            raise InputError(f'"{name}" is open already. To move it, close it too.')
        x_km, y_km = model.plane.to_km(north, east)
        station = Station(name, float(x_km), float(y_km))
        away = distances_to((station,), model.cells.x_km, model.cells.y_km).min()
        if away > FURTHEST_KM:
            raise InputError(
                f'The new station "{name}" lies {away:,.0f} km from the calls. Check the signs, '
                "and that its latitude and longitude are not swapped."
            )
        stations[station_key(name)] = station
    if not stations:
        raise InputError("That closes every station. Leave at least one open.")
    return replace(model, stations=tuple(stations.values()))


def _answering(jobs: pd.DataFrame, known: tuple[Station, ...]) -> pd.Series:
    """Return the name of each job's station, which is blank throughout if ambulances roam."""
    labels, is_guess = jobs["station"].astype(object), False
    if labels.isna().all() and jobs["station_x_km"].notna().any():
        places = jobs[["station_x_km", "station_y_km"]].dropna().round(1)
        labels = pd.Series(map(_named, *places.to_numpy().T), places.index).reindex(jobs.index)
    elif labels.isna().all() and known:
        located = jobs.dropna(subset=["x_km", "y_km"])
        km = distances_to(known, located["x_km"].to_numpy(), located["y_km"].to_numpy())
        names = np.array([station.name for station in known], object)[km.argmin(axis=1)]
        labels, is_guess = pd.Series(names, located.index, object).reindex(jobs.index), True
    pairs = pd.DataFrame({"unit": jobs["unit"], "label": labels}).dropna()
    following = pairs.groupby("unit", observed=True)["label"].shift(-1).dropna()
    by_chance = float((pairs["label"].value_counts(normalize=True) ** 2).sum())
    if not len(following) or by_chance > 1 - 1e-9:
        return labels
    kappa = ((following == pairs["label"][following.index]).mean() - by_chance) / (1 - by_chance)
    if kappa >= _OWN_STATION and not is_guess:
        return labels
    if kappa < _OWN_AREA:
        return pd.Series(None, jobs.index, object)
    homes = pairs.groupby("unit", observed=True)["label"].agg(lambda own: own.mode()[0])
    return jobs["unit"].astype(object).map(homes.to_dict())


def _named(x_km: float, y_km: float) -> str:
    """Name a station after its place, so that the name holds from one export to the next."""
    return f"{abs(y_km):.1f} km {'SN'[int(y_km >= 0)]} {abs(x_km):.1f} km {'WE'[int(x_km >= 0)]}"


def _placed(name: str, jobs: pd.DataFrame, given: Station | None) -> Station | None:
    """Return where a station stood during the log: as logged, as given, or amid its calls."""
    logged = jobs[["station_x_km", "station_y_km"]].dropna()
    if len(logged):
        x_km, y_km = logged.median().round(3).tolist()
        return Station(name, x_km, y_km, source="log")
    scenes = jobs[["x_km", "y_km"]].dropna()
    if given is not None and math.isnan(given.x_km):
        given = None
    if len(scenes) < _FEWEST_JOBS:
        return given
    x_km, y_km = (round(float(middle), 1) for middle in scenes.median())
    reach = np.hypot(scenes["x_km"] - x_km, scenes["y_km"] - y_km).median()
    if given is not None and math.hypot(given.x_km - x_km, given.y_km - y_km) <= _MOVED * reach:
        return given
    return Station(name, x_km, y_km, source="calls")
