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

from planner.domain.notice import caution, doubt
from planner.domain.timeline import MINUTES_A_DAY
from planner.errors import InputError, suggestion
from planner.fitting.plausibility import FAR_KM, could_have_answered, km_beyond_calls, km_outside
from planner.fitting.station_table import FURTHEST_KM, MOST_STATIONS, StationTable
from planner.response.areas import FEWEST_IN_CELL
from planner.response.model import SAME_PLACE_KM, ResponseModel, Station, distances_to, station_key
from planner.response.records import Records
from planner.wording import listed

_OWN_STATION = 0.7  # from this kappa up, the column names the unit's station and not the call's
_OWN_AREA = 0.25  # from this one up, units mostly keep to one area, which is then their station
# A post for events, or a neighbour's station, answers little and on few days. It is no place to
# plan shifts at unless the stations' table lists it.
_OCCASIONAL_JOBS, _OCCASIONAL_DAYS = 0.25, 0.5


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
        if key in by_key or (is_regular and len(own) >= FEWEST_IN_CELL):
            name = by_key[key].name if key in by_key else str(labels[own.index].mode()[0])
            if station := _placed(name, own, by_key.get(key)):
                found[key] = station
    if not found or len(found) > MOST_STATIONS:
        return records, ()
    codes = pd.Index(list(found)).get_indexer(pd.Index(keys))
    is_timed = records.calls["response"].notna().groupby(codes[records.calls.index]).mean()
    stations = tuple(
        replace(
            station.like(by_key.get(key, station)),
            timed_share=round(float(is_timed.get(code, 0.0)), 4),
        )
        for code, (key, station) in enumerate(found.items())
    )
    names = pd.CategoricalDtype([station.name for station in stations])
    return records.with_stations(pd.Categorical.from_codes(codes, dtype=names)), stations


def with_stations_to_plan(model: ResponseModel, table: StationTable) -> ResponseModel:
    """Return the model with the table's stations, each placed by the log where need be.

    Raises
    ------
    InputError
        If neither the table nor the log has a station's place.
    """
    unlisted = {station_key(each.name): each for each in model.logged_stations}
    file, notices = table.path.name, list(table.notices)
    stations, opened, moved = [], [], []
    for station in table.stations:
        seen = unlisted.pop(station_key(station.name), None)
        if seen is None:
            if math.isnan(station.x_km):
                raise table.lacks_place(station.name, [s.name for s in model.logged_stations])
            opened.append(station.name)
            if km := km_beyond_calls(station, model):
                notices.append(doubt("station_remote", file=file, name=station.name, km=round(km)))
            stations.append(station)
            continue
        km = station.km_from(seen)
        if is_astray := km > SAME_PLACE_KM and km_beyond_calls(station, model):
            notices.append(doubt("station_misplaced", file=file, name=station.name, km=round(km)))
        elif km > SAME_PLACE_KM:
            moved.append((station.name, round(km, 1)))
        if is_astray or math.isnan(km):
            station = replace(seen, name=station.name, least=station.least, most=station.most)
        stations.append(station.like(seen))
    closed = [each.name for each in unlisted.values()]
    if opened or closed or moved:
        notices.append(
            caution("stations_changed", file=file, opened=opened, closed=closed, moved=moved)
        )
    return replace(model, stations=tuple(stations), table_notices=tuple(notices))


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
    names, notices = [each.name for each in model.stations], list(model.table_notices)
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
        away = km_beyond_calls(station, model)
        if away > FURTHEST_KM:
            raise InputError(
                f'The new station "{name}" lies {away:,.0f} km from the calls. Check the signs, '
                "and that its latitude and longitude are not swapped."
            )
        if away:
            notices.append(doubt("station_remote", file=None, name=name, km=round(away)))
        stations[station_key(name)] = station
    if not stations:
        raise InputError("That closes every station. Leave at least one open.")
    return replace(model, stations=tuple(stations.values()), table_notices=tuple(notices))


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
    scenes, logged = jobs.dropna(subset=["x_km", "y_km"]), None
    for prefix in ("stray_station", "station"):
        if len(places := jobs[[f"{prefix}_x_km", f"{prefix}_y_km"]].dropna()):
            x_km, y_km = places.median().round(3).tolist()
            logged = Station(name, x_km, y_km, source="log")
    if logged and could_have_answered(logged, scenes):
        return logged
    if given and (math.isnan(given.x_km) or not could_have_answered(given, scenes)):
        given = None
    # A given place that is a little outside its calls is a planned move. One that is far outside
    # is still here only if the drives' own times vouch for it.
    calls = scenes.drop_duplicates("call")
    if len(calls) < FEWEST_IN_CELL or (given and not 0 < km_outside(given, scenes) <= FAR_KM):
        return given
    x_km, y_km = _middle(calls["x_km"]), _middle(calls["y_km"])
    rejected_km = round(km_outside(logged, scenes), 1) if logged else 0.0
    return Station(name, x_km, y_km, source="calls", rejected_km=rejected_km)


def _middle(km: pd.Series) -> float:
    """Return the mean of the five or six middle values, as the median is one patient's address."""
    trimmed = (len(km) - FEWEST_IN_CELL) // 2
    return round(float(km.sort_values().iloc[trimmed : len(km) - trimmed].mean()), 1)
