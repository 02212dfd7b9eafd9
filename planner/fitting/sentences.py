"""What a response model rests on, and what it cannot know, in a manager's words."""

from collections.abc import Sequence

import numpy as np

from planner.response.model import UNTIMED, ResponseModel, Station, station_key
from planner.response.records import Records
from planner.wording import counted, listed

_STAGE_NAMES = ("call handling", "turnout", "travel")
_THIN = 1_000  # with fewer timed calls, a share is uncertain by over three points


def method(model: ResponseModel, records: Records, nearest_share: float | None) -> tuple[str, ...]:
    """Say which level was fitted, and what it found."""
    timed = counted(_timed(model, records), "call")
    travel = model.travel
    if model.level == "stations":
        near, far = travel.by_distance(np.array([1.0, 5.0]))
        told = [
            f"Response times are modelled station by station, from {timed} with an on-scene time.",
            f"Travel goes by distance: typically {near:.1f} min for 1 km in a straight line, and "
            f"{far:.1f} min for 5 km.",
            f"The nearest station answered {nearest_share:.0%} of the calls. The model prefers "
            "near stations as firmly as the dispatchers did, among those with an ambulance free.",
        ]
    else:
        few, many = travel.by_free(np.array([2, 10]))
        told = [
            f"Response times are modelled for a roaming fleet, from {timed} with an on-scene "
            f"time. Stations are not planned, as {why_no_stations(records)}.",
            f"Travel goes by the number of ambulances free: typically {few:.1f} min with 2 free, "
            f"and {many:.1f} min with 10.",
        ]
    told += [_stage_medians(model), _differences(model)]
    told.append(f"Each minute more of travel adds {model.job_per_travel:.1f} min to a job.")
    return tuple(told)


def why_no_stations(records: Records) -> str:
    if not records.has("x_km"):
        return "the log does not say where its calls were"
    if not records.has("station") and not records.has("station_x_km"):
        return "the log does not tie its ambulances to stations"
    return "the log does not show ambulances that keep to their own stations"


def cautions(model: ResponseModel, records: Records, placed: Records) -> tuple[str, ...]:
    """Say what had to be assumed. ``placed`` are the records with the stations that answered."""
    told = []
    if (timed := _timed(model, records)) < _THIN:
        told.append(f"Only {counted(timed, 'call')} have an on-scene time, so the model is rough.")
    if not records.names_units:
        unnamed = (
            "Without its units, the log" if records.doubts else "The log names no units, so it"
        )
        told.append(
            f"{unnamed} does not show how many ambulances were on the road. "
            "The model assumes the fewest that would seldom have run out. If there were more, "
            "it is too hopeful about a smaller fleet."
        )
    if model.level == "roaming":
        return tuple(told)
    if not records.has("station") and not records.has("station_x_km"):
        how = "each unit to belong to the station nearest most of its calls"
        how = how if records.names_units else "each call to have had the nearest station"
        told.append(f"The log names no stations, so the model takes {how}.")
    kept = {station_key(each.name) for each in model.stations}
    named = records.jobs["station"][placed.jobs["station"].isna()].dropna().unique()
    if dropped := sorted(str(name) for name in named if station_key(str(name)) not in kept):
        told.append(
            f"These answered too seldom to count as stations: {listed(dropped, 10)}. Their calls "
            "still count. To plan shifts there, list them in a table of stations."
        )
    return tuple(told)


def station_cautions(logged: Sequence[Station]) -> list[str]:
    """Say what had to be assumed of those of the log's stations that are planned with."""
    told = []
    if estimated := [each.name for each in logged if each.source == "calls"]:
        told.append(
            f"These stations are placed in the middle of their calls: {listed(estimated)}. Give "
            "their true places in a table of stations (fleet.stations)."
        )
    if untimed := [each.name for each in logged if each.timed_share < UNTIMED]:
        told.append(
            f"These stations log no on-scene times, and are taken to be as quick as the others: "
            f"{listed(untimed)}."
        )
    return told


def misplaced(source: str, name: str, km: float) -> str:
    """Say that a station's given place was passed over for the one that the log's calls show."""
    return (
        f'{source} puts the station "{name}" {km:,.0f} km from its calls, too far to have answered '
        "them. It is taken to be where the log shows it working. Check its coordinates for a wrong "
        "digit or sign."
    )


def remote(source: str, name: str, km: float) -> str:
    """Say that a new station is so far from all calls that it will get no shifts."""
    return (
        f'{source} puts the station "{name}" {km:,.0f} km from the nearest calls, so it can hardly '
        "answer any. Check its coordinates for a wrong digit or sign."
    )


def _timed(model: ResponseModel, records: Records) -> int:
    return int(np.isfinite(records.logged_minutes("response", model.clock)).sum())


def _stage_medians(model: ResponseModel) -> str:
    if model.clock == "en_route":
        return "The clock starts en route, so call handling, any wait and turnout do not count."
    handling, turnout = np.median(model.stages.quantiles[:2], axis=(1, 2, 3))
    shown = [table.any() for table in model.stages.quantiles[:2]]
    if all(shown):
        return f"Call handling typically takes {handling:.1f} min, and turnout {turnout:.1f} min."
    if shown[0]:
        return f"Call handling typically takes {handling:.1f} min. Travel includes turnout."
    if shown[1]:
        return f"Turnout typically takes {turnout:.1f} min. The log shows no call handling."
    return "The log does not show call handling or turnout apart, so travel includes both."


def _differences(model: ResponseModel) -> str:
    tables, found = model.stages.quantiles, []
    starts = np.flatnonzero(model.stages.band_of_hour != np.roll(model.stages.band_of_hour, 1))
    changes = ", ".join(f"{hour:02}:00" for hour in starts)
    for axis, what in ((1, "by priority"), (2, f"by time of day (changing at {changes})")):
        differs = np.ptp(tables, axis=axis).any(axis=(1, 2))
        if differs.any():
            names = [name for name, does in zip(_STAGE_NAMES, differs, strict=True) if does]
            found.append(f"{what} in {' and '.join(names).replace(' and ', ', ', len(names) - 2)}")
    if not found:
        return "The log shows no clear difference by priority or time of day."
    return f"The log shows differences {', and '.join(found)}."
