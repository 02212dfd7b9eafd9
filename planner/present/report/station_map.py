"""The map of a plan: its stations with their ambulances, over the service in each area.

It is drawn in the page itself, so it opens offline and asks no map service for anything.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from planner.present.report.maps import los_scale
from planner.results.figures import PoolFigures
from planner.results.response import AreaFigures, ResponseFigures, StationFigures
from planner.wording import counted, figure, percent

_SIZE = 600  # the drawing's longer side, in its own units
_MARGIN = 28  # room for a station's mark at the edge, and for the scale
_FAR_UNDER = 0.25  # the darkest colour begins so far under the target: areas differ more than hours
_MOST_CALLS = 0.9  # squares over twice as wide as those with this share would dwarf the town
_MARK_SPACING = 34  # a mark's width: nearer ones are moved apart, with a line to their true place


@dataclass(frozen=True)
class Square:
    x: float
    y: float
    side: float
    look: str
    tip: str


@dataclass(frozen=True)
class Mark:
    """A station's mark at ``x`` and ``y``; the station itself is at ``true_x`` and ``true_y``."""

    x: float
    y: float
    true_x: float
    true_y: float
    letter: str
    ambulances: str
    station: StationFigures
    tip: str


@dataclass(frozen=True)
class StationMap:
    """The drawing. The scale's bar is ``bar`` long, which stands for ``bar_km``.

    ``left_out`` is the share of calls whose squares are too wide to draw.
    """

    width: float
    height: float
    squares: list[Square]
    marks: list[Mark]
    legend: list[tuple[str, str]]
    bar: float
    bar_km: float
    left_out: float


def station_maps(pools: Mapping[str, PoolFigures]) -> dict[str, StationMap | None]:
    """Return a map, or None, for each pool whose response times are known."""
    maps = {}
    for name, pool in pools.items():
        if pool.response:
            first = pool.response.groups[0]
            # Against a target out of reach every area would be one colour, so the mean stands in.
            target = round(min(pool.terms_of(first.name).target, first.simulated_los + 0.005), 2)
            maps[name] = _station_map(pool.response, target)
    return maps


def _station_map(response: ResponseFigures, target: float) -> StationMap | None:
    """Draw the map, in orange where an area is under ``target``; None if there are no stations."""
    if not response.stations:
        return None
    areas, left_out = _narrow_enough(response.areas)
    corners = [(s.x_km, s.y_km) for s in response.stations]
    corners += [(a.x_km + d * a.side_km, a.y_km + d * a.side_km) for a in areas for d in (0, 1)]
    (west, east), (south, north) = ((min(axis), max(axis)) for axis in zip(*corners, strict=True))
    extent = max(east - west, north - south, 1)
    per_km, scale = (_SIZE - 2 * _MARGIN) / extent, los_scale(target, max(target - _FAR_UNDER, 0))
    # A long thin area is centred in a drawing that still has room for the marks and the scale.
    width, height = (
        max(km * per_km + 2 * _MARGIN, _SIZE / 2) for km in (east - west, north - south)
    )

    def at(x_km: float, y_km: float) -> tuple[float, float]:
        x, y = (x_km - (west + east) / 2) * per_km, ((south + north) / 2 - y_km) * per_km
        return round(width / 2 + x, 1), round(height / 2 + y, 1)

    squares = [
        Square(
            *at(area.x_km, area.y_km + area.side_km),
            round(area.side_km * per_km, 1),
            scale.look(area.los),
            _area_tip(area),
        )
        for area in areas
    ]
    marks: list[Mark] = []
    for number, station in enumerate(response.stations):
        place = at(station.x_km, station.y_km)
        clear = _clear_of(marks, *place, width, height)
        marks.append(
            Mark(*clear, *place, _letter(number), _range(station), station, _station_tip(station))
        )
    bar_km = 10.0 ** math.floor(math.log10(extent / 3))
    bar = bar_km * per_km, bar_km
    return StationMap(width, height, squares, marks, scale.legend(), *bar, left_out)


def _narrow_enough(areas: Sequence[AreaFigures]) -> tuple[list[AreaFigures], float]:
    """Return the areas to draw, and the share of calls in the others."""
    sides, calls = np.array([a.side_km for a in areas]), np.array([a.calls for a in areas])
    if not calls.any():
        return list(areas), 0.0
    widest = 2.001 * np.quantile(sides, _MOST_CALLS, weights=calls, method="inverted_cdf")
    return [a for a in areas if a.side_km <= widest], calls[sides > widest].sum() / calls.sum()


def _clear_of(
    marks: list[Mark], x: float, y: float, width: float, height: float
) -> tuple[float, float]:
    """Return the first point on a spiral from a station at which its mark hides no other."""
    for step in range(400):
        reach, angle = _MARK_SPACING * step / 24, step * math.tau / 12
        near = round(x + reach * math.cos(angle), 1), round(y + reach * math.sin(angle), 1)
        room = min(*near, width - near[0], height - near[1])
        is_clear = all(math.dist(near, (mark.x, mark.y)) >= _MARK_SPACING for mark in marks)
        if is_clear and room >= _MARK_SPACING / 2:
            return near
    return x, y


def _letter(number: int) -> str:
    """Return A to Z, then AA, AB and so on, as a spreadsheet names its columns."""
    return ("" if number < 26 else _letter(number // 26 - 1)) + chr(ord("A") + number % 26)


def _range(station: StationFigures) -> str:
    same = station.fewest == station.most
    return str(station.most) if same else f"{station.fewest}\N{EN DASH}{station.most}"


def _station_tip(station: StationFigures) -> str:
    lines = [station.name, f"On duty: {_range(station)}"]
    lines += [f"{counted(round(station.unit_hours), 'ambulance-hour')} a week"]
    return "\n".join(lines + ["Its place is estimated from its calls"] * station.is_estimated)


def _area_tip(area: AreaFigures) -> str:
    return (
        f"Reached in time: {percent(area.los)}\nMean: {area.mean_minutes:.1f} minutes\n"
        f"Calls a week: {figure(round(area.calls, 1))}"
    )
