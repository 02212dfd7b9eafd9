"""Maps of the service, by day and hour or by area.

Blue meets the target and orange misses it; without a target all is blue. The map of the stations
is drawn in the page itself, so it opens offline and asks no map service for anything.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from openpyxl.utils import get_column_letter

from planner.domain.timeline import Week
from planner.present import words
from planner.results.figures import AreaFigures, PoolFigures, ResponseFigures, StationFigures
from planner.results.terms import done_in_time
from planner.settings.service import ServiceSettings
from planner.wording import counted, figure, percent

_JUDGED = ("miss2", "miss1", "step1", "step2", "step3")
_PLAIN = ("step0", "step1", "step2", "step3", "step4")

_SIZE = 600  # the station map's longer side, in its own units
_MARGIN = 28  # room for a station's mark at the edge, and for the scale
_FAR_UNDER = 0.25  # the darkest colour begins so far under the target: areas differ more than hours
_MOST_CALLS = 0.9  # squares over twice as wide as those with this share would dwarf the town
_MARK_SPACING = 34  # a mark's width: nearer ones are moved apart, with a line to their true place


@dataclass(frozen=True)
class HourCell:
    text: str
    look: str
    tip: str


@dataclass(frozen=True)
class Scale:
    """Classes of the style sheet, and the values at which each after the first begins."""

    edges: Sequence[float]
    looks: Sequence[str]
    show: Callable[[float], str]

    def look(self, value: float) -> str:
        return self.looks[bisect_right(self.edges, value + 1e-9)]

    def legend(self) -> list[tuple[str, str]]:
        edges = [self.show(edge) for edge in self.edges]
        between = (f"{low} to {high}" for low, high in pairwise(edges))
        labels = [f"under {edges[0]}", *between, f"{edges[-1]} or more"]
        widths = [high - low for low, high in pairwise([0, *self.edges, math.inf])]
        return [
            (look, label)
            for look, label, width in zip(self.looks, labels, widths, strict=True)
            if width > 0
        ]


@dataclass(frozen=True)
class HourMap:
    """Each day has 24 places. A clock change leaves one empty, or puts two cells in it."""

    title: str
    days: dict[str, list[list[HourCell]]]
    legend: list[tuple[str, str]]


def los_scale(target: float | None, floor: float | None = None) -> Scale:
    """Return the scale of a level of service. ``floor`` is the least that any hour may have."""
    if target is None:
        return Scale((0.7, 0.8, 0.9, 0.95), _PLAIN, words.target)
    low = floor if floor is not None and floor < target else max(target - 0.1, 0)
    better = (max(target, round(1 - (1 - target) / times, 3)) for times in (2, 5))
    return Scale((low, target, *better), _JUDGED, words.target)


def service_map(
    hours: pd.DataFrame, service: ServiceSettings, week: Week, whose: str = "calls"
) -> HourMap:
    """Map the ``los`` of hours that have an ``on_duty``; of a season, each hour's worst week."""
    scale = los_scale(None if service.rule == "critical" else service.target, service.hourly_target)
    done = done_in_time(service)
    cells = (
        service_cell(los, scale, f"{name}\n{done.capitalize()}: {percent(los)}\nOn duty: {on_duty}")
        for name, los, on_duty in zip(words.hour_names(week), hours.los, hours.on_duty, strict=True)
    )
    return _map(f"% of {whose} {done}", cells, hours.los, scale, week)


def service_cell(los: float, scale: Scale, tip: str) -> HourCell:
    return HourCell(str(math.floor(words.points(los))), scale.look(los), tip)


def critical_map(hours: pd.DataFrame, service: ServiceSettings, week: Week) -> HourMap:
    if service.rule == "los":
        scale = Scale((120, 480, 1440, 4320), _PLAIN, words.duration)
    else:
        least = 60 * service.critical_hours
        scale = Scale((least / 2, least, 3 * least, 9 * least), _JUDGED, words.duration)
    event = "all are busy" if service.critical_event == "all_busy" else "a call has to wait"
    cells = (
        HourCell(
            words.brief_duration(minutes),
            scale.look(minutes),
            f"{name}\nUntil {event}: {words.duration(minutes)}\nOn duty: {on_duty}",
        )
        for name, minutes, on_duty in zip(
            words.hour_names(week), hours.critical_minutes, hours.on_duty, strict=True
        )
    )
    title = f"Mean time until {event}"
    if service.rule != "los":
        title += f" (target: {counted(service.critical_hours, 'hour')})"
    return _map(title, cells, hours.critical_minutes, scale, week)


def _map(
    title: str, cells: Iterable[HourCell], values: Iterable[float], scale: Scale, week: Week
) -> HourMap:
    """Lay cells out by day and hour. Of several weeks, each place shows the lowest value."""
    places: dict[str, list[list[tuple[float, HourCell]]]] = {}
    for start, cell, value in zip(week.hour_starts().to_pydatetime(), cells, values, strict=True):
        places.setdefault(f"{start:%a}", [[] for _ in range(24)])[start.hour].append((value, cell))

    def shown(place: list[tuple[float, HourCell]]) -> list[HourCell]:
        kept = sorted(place, key=lambda entry: entry[0])[:1] if week.days > 7 else place
        return [cell for _, cell in kept]

    days = {day: list(map(shown, hours)) for day, hours in places.items()}
    if week.days > 7:
        title += ", in each hour's worst week"
    return HourMap(title, days, scale.legend())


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
    for number, station in enumerate(response.stations, 1):
        place = at(station.x_km, station.y_km)
        clear = _clear_of(marks, *place, width, height)
        letter = get_column_letter(number)  # A to Z, then AA
        marks.append(Mark(*clear, *place, letter, _range(station), station, _station_tip(station)))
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


def _range(station: StationFigures) -> str:
    same = station.fewest == station.most
    return str(station.most) if same else f"{station.fewest}{words.TO}{station.most}"


def _station_tip(station: StationFigures) -> str:
    lines = [station.name, f"On duty: {_range(station)}"]
    lines.append(f"{counted(round(station.unit_hours), 'ambulance-hour')} a week")
    if station.is_estimated:
        lines.append("Its place is estimated from its calls")
    return "\n".join(lines)


def _area_tip(area: AreaFigures) -> str:
    return (
        f"Reached in time: {percent(area.los)}\nMean: {area.mean_minutes:.1f} minutes\n"
        f"Calls a week: {figure(round(area.calls, 1))}"
    )
