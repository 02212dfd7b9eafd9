"""Day-by-hour maps. Blue meets the target and orange misses it; without a target all is blue."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from planner.domain.timeline import Week
from planner.present.report import words
from planner.results.terms import done_in_time
from planner.settings.service import ServiceSettings
from planner.wording import counted, percent

_JUDGED = ("miss2", "miss1", "step1", "step2", "step3")
_PLAIN = ("step0", "step1", "step2", "step3", "step4")


@dataclass(frozen=True)
class Cell:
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
    days: dict[str, list[list[Cell]]]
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


def service_cell(los: float, scale: Scale, tip: str) -> Cell:
    return Cell(str(math.floor(words.points(los))), scale.look(los), tip)


def critical_map(hours: pd.DataFrame, service: ServiceSettings, week: Week) -> HourMap:
    if service.rule == "los":
        scale = Scale((120, 480, 1440, 4320), _PLAIN, words.duration)
    else:
        least = 60 * service.critical_hours
        scale = Scale((least / 2, least, 3 * least, 9 * least), _JUDGED, words.duration)
    event = "all are busy" if service.critical_event == "all_busy" else "a call has to wait"
    cells = (
        Cell(
            words.brief_duration(hour.critical_minutes),
            scale.look(hour.critical_minutes),
            f"{name}\nUntil {event}: {words.duration(hour.critical_minutes)}\n"
            f"On duty: {hour.on_duty}",
        )
        for name, hour in zip(words.hour_names(week), hours.itertuples(), strict=True)
    )
    asked = f" (target: {counted(service.critical_hours, 'hour')})" * (service.rule != "los")
    return _map(f"Mean time until {event}{asked}", cells, hours.critical_minutes, scale, week)


def _map(
    title: str, cells: Iterable[Cell], values: Iterable[float], scale: Scale, week: Week
) -> HourMap:
    """Lay cells out by day and hour. Of several weeks, each place shows the lowest value."""
    places: dict[str, list[list[tuple[float, Cell]]]] = {}
    for start, cell, value in zip(week.hour_starts().to_pydatetime(), cells, values, strict=True):
        places.setdefault(f"{start:%a}", [[] for _ in range(24)])[start.hour].append((value, cell))

    def shown(place: list[tuple[float, Cell]]) -> list[Cell]:
        kept = sorted(place, key=lambda entry: entry[0])[:1] if week.days > 7 else place
        return [cell for _, cell in kept]

    days = {day: list(map(shown, hours)) for day, hours in places.items()}
    return HourMap(title + ", in each hour's worst week" * (week.days > 7), days, scale.legend())
