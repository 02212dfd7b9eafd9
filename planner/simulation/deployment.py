"""Puts a roster's shifts at the model's stations."""

from collections.abc import Sequence

import numpy as np

from planner.domain.shifts import UnitShift
from planner.errors import InputError, suggestion
from planner.response.model import ResponseModel, station_key
from planner.response.spells import Spells
from planner.wording import listed


def spells_of(model: ResponseModel | None, shifts: Sequence[UnitShift]) -> Spells:
    """Return the shifts' time on the road, at the stations that `stations_of` gives."""
    return Spells.of_shifts(shifts, stations_of(model, shifts))


def stations_of(model: ResponseModel | None, shifts: Sequence[UnitShift]) -> list[int]:
    """Return the number of each shift's station.

    One that names none goes, as it starts, to the station with the most calls for each ambulance
    (Sainte-Laguë's rule), within the stations' limits.

    Raises
    ------
    InputError
        If a shift names a station that the model does not have.
    """
    if model is None or model.level != "stations" or model.cells is None:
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
