"""Puts a roster's shifts at the model's stations, and works out how long its jobs last."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InputError, suggestion
from planner.response.model import ResponseModel, station_key
from planner.response.spells import Shift, Spells
from planner.wording import listed

_LEAST_FIXED = 0.1  # however short a class's jobs, this share of them is not travel


def fleet_of(model: ResponseModel, shifts: Sequence[Shift]) -> Spells:
    """Return the shifts as a fleet. Those without a station are dealt out by the stations' calls.

    Raises
    ------
    InputError
        If a shift names a station that the model does not have.
    """
    return Spells.of_shifts(shifts, stations_of(model, shifts))


def stations_of(model: ResponseModel, shifts: Sequence[Shift]) -> list[int]:
    """Return each shift's station. One without goes, as it starts, by Sainte-Laguë's rule."""
    if model.level != "stations" or model.cells is None:
        return [0] * len(shifts)
    names = [station.name for station in model.stations]
    numbers = {station_key(name): number for number, name in enumerate(names)}
    for name in sorted({shift.station for shift in shifts} - {""}):
        if station_key(name) not in numbers:
            raise InputError(
                f'The roster has shifts at "{name}", which is not one of the stations: '
                f"{listed(names)}.{suggestion(name, names)} Correct the name, or add the station "
                "to the table that fleet.stations names."
            )
    calls = np.bincount(model.distances.argmin(axis=1), model.cells.calls, len(names)) + 1e-9
    least = np.array([station.least for station in model.stations])
    most = np.array([np.inf if each.most is None else each.most for each in model.stations])
    stations = [numbers[station_key(shift.station)] if shift.station else -1 for shift in shifts]
    running: list[int] = []
    for at in sorted(range(len(shifts)), key=lambda at: (shifts[at].start, stations[at] < 0)):
        if stations[at] < 0:
            running = [other for other in running if shifts[other].end > shifts[at].start]
            there = np.bincount([stations[other] for other in running], minlength=len(names))
            claims = (calls / (2 * there + 1), there < least, there < most)
            stations[at] = int(np.lexsort(claims)[-1])
        running.append(at)
    return stations


def job_terms(
    model: ResponseModel,
    lengths: Floats,
    means: Floats,
    ranks: Ints,
    hours: Ints,
    travel: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the fixed minutes, and those for each minute of travel, of jobs with these lengths.

    A job that is twice its class's mean also gains twice as much from a longer journey, so that
    none can come out below zero. ``travel`` is the mean travel at which each length holds, and is
    by default the usual one.
    """
    usual = model.usual_travel[ranks, model.stages.band_of_hour[hours]]
    slope = np.minimum(model.job_per_travel, (1 - _LEAST_FIXED) * means / np.maximum(usual, 1e-9))
    fixed = means - slope * usual
    at = usual if travel is None else np.where(np.isnan(travel), usual, travel)
    scale = lengths / np.maximum(fixed + slope * at, 1e-9)
    return scale * fixed, scale * slope
