"""A made-up response model, which needs no log: three stations along a road of 12 km."""

import numpy as np

from planner import settings_from
from planner.assess.model import ServiceModel
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.response.model import Cells, ResponseModel, Stages, Station, Travel
from tests.helpers import MONDAY, TWO_SHIFTS, outlook

STATIONS = (Station("West", 2, 0), Station("Centre", 6, 0), Station("East", 10, 0))
WEEK = Week(MONDAY)


def road(stations=STATIONS):
    """Return the model. Most calls are in the west; without stations, ambulances roam."""
    x_km, calls = np.arange(12) + 0.5, np.array([6, 12, 12, 9, 6, 6, 6, 3, 3, 3, 3, 3]) * 10
    zones = np.array([calls * (x_km < 8), calls * (x_km > 8)])
    shares, side = calls[None] / calls.sum(), np.ones(12)
    cells = Cells(x_km, 0 * x_km, side / 3, side, calls, shares, ("town", "hills"), zones)
    handling = turnout = np.linspace(0.5, 1.5, 21)
    stages = Stages(
        np.array([handling, turnout, np.exp(np.linspace(-0.5, 0.5, 21))])[:, None, None]
    )
    if not stations:
        return ResponseModel("roaming", ("all",), "call", stages, Travel(1, 6), np.array([[5.0]]))
    travel, usual = Travel(1, 0, 1.5), np.array([[4.0]])
    return ResponseModel(
        "stations", ("all",), "call", stages, travel, usual, cells=cells, stations=tuple(stations)
    )


def settings_for(service=None, **more):
    asked = {"measure": "response", "target": 0.7, "within_minutes": 8, "promise": "week"}
    return settings_from({"service": asked | (service or {}), "shift": TWO_SHIFTS} | more)


def model_for(settings, stations=STATIONS):
    is_response = settings.service.measure == "response"
    return ServiceModel.of(settings, road(stations) if is_response else None)


def forecast(calls=1.5, weeks=1):
    return outlook(Week(MONDAY, days=7 * weeks), all=calls).pools["all"]


def daily(day, night, days=range(7), start=7):
    """Return 12-hour shifts at each of these stations; "" leaves one to be placed."""
    return tuple(
        UnitShift("all", "", "long", WEEK.at(d, at), WEEK.at(d, at + 720), station=station)
        for d in days
        for at, stations in ((60 * start, day), (60 * start + 720, night))
        for station in stations
    )


def figures(performance):
    """Return all of a performance that a plan reports, in a form that can be compared."""
    return (
        [(group.rows.to_numpy().tolist(), group.chance) for group in performance.groups],
        performance.hours.to_numpy().tolist(),
        sorted((shift.start, shift.station) for shift in performance.roster.shifts),
    )
