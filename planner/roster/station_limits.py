"""The stations' least and most ambulances, as rows of the program that chooses the shifts.

Shifts that put K ambulances on duty at every moment can be split into K that each cover the week,
so totals are enough for stations that have some room. A station whose minimum is its maximum needs
shifts that follow one another exactly, so a layer z of the shifts x is set aside for those:

    z <= x
    on duty(z) = the ambulances of those stations
    sum of minimums <= on duty(x - z) <= sum of maximums.

A row may be broken at a great price, so that there is a roster to write even then.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from planner.domain.horizon import Horizon
from planner.domain.notice import Notice, shortfall
from planner.domain.shifts import Span, UnitShift
from planner.response.coverage import NO_LIMIT
from planner.response.model import Station
from planner.solver import Program, Terms

_BREACH_PRICE = 1000  # of an ambulance-hour outside a station's limits, in ordinary hours


def limit_stations(
    stations: Sequence[Station],
    horizon: Horizon,
    per_unit_hour: float,
    program: Program,
    shifts: Sequence[tuple[int, Span]],
    settled: Sequence[UnitShift],
) -> Terms:
    """Add the rows, and return the cost of breaking them.

    ``shifts`` has the variable that counts the ambulances of each option, and its span.
    """
    exact = [station for station in stations if station.most and station.least == station.most]
    others = [station for station in stations if station not in exact]
    if not any(station.least for station in stations):
        return {}
    edges = horizon.edges([*(span for _, span in shifts), *(shift.span for shift in settled)])
    hours, cost = np.diff(edges) / 60, dict[int, float]()
    layers: list[list[dict[int, float]]] = [[defaultdict(float) for _ in hours] for _ in range(2)]
    for count, span in shifts:
        layer = program.variable(0, sum(station.least for station in exact)) if exact else None
        for period in horizon.periods(span, edges):
            layers[0][period][count] += 1
            if layer is not None:
                layers[0][period][layer] -= 1
                layers[1][period][layer] += 1
        if layer is not None:
            program.require({layer: 1, count: -1}, high=0)
    for group, layer_terms in zip((others, exact), layers, strict=True):
        names = {station.name for station in group}
        there = horizon.count((shift.span for shift in settled if shift.station in names), edges)
        least, most = sum(s.least for s in group), sum(_most(s) for s in group)
        for terms, already, length in zip(layer_terms, there, hours, strict=True):
            if terms:
                under, over = (program.variable(integer=False) for _ in range(2))
                cost |= dict.fromkeys((under, over), _BREACH_PRICE * per_unit_hour * length)
                high = most - already if most < NO_LIMIT else np.inf
                program.require({**terms, under: 1, over: -1}, least - already, high)
    return cost


def breaches(
    shifts: Sequence[UnitShift], stations: Sequence[Station], horizon: Horizon
) -> list[Notice]:
    """Say which stations have fewer than their minimum on duty, or more than their maximum."""
    edges, notices = horizon.edges(shift.span for shift in shifts), []
    in_week = edges[:-1] < 60 * horizon.week.hours
    for station in stations:
        on_duty = horizon.count((s.span for s in shifts if s.station == station.name), edges)
        for key, limit, is_outside in (
            ("min", station.least, on_duty < station.least),
            ("max", station.most, on_duty > _most(station)),
        ):
            if (periods := np.flatnonzero(is_outside & in_week)).size:
                notices.append(
                    shortfall(
                        "station_limit_broken",
                        station=station.name,
                        key=key,
                        limit=limit,
                        hours=np.diff(edges)[periods].sum() / 60,
                        first=horizon.week.instant(edges[periods[0]]),
                    )
                )
    return notices


def _most(station: Station) -> int:
    return NO_LIMIT if station.most is None else station.most
