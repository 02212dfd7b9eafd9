"""Lays out a chart over equal columns, such as hours or weeks.

The drawing stretches to any width, and its labels are placed over it in percentages, so they keep
their size on a phone. In the drawing a column is one unit wide.
"""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.domain.timeline import Week
from planner.present.words import target
from planner.wording import figure

HEIGHT = 1000
_MOST_STEPS = 5  # of the vertical scale


@dataclass(frozen=True)
class Series:
    """A value for each column, NaN where there is none. A ``band`` stands on ``lows``.

    ``look`` is a class of the style sheet.
    """

    label: str
    shape: Literal["line", "dots", "steps", "band", "bars"]
    look: str
    values: ArrayLike
    lows: ArrayLike | None = None


@dataclass(frozen=True)
class Tick:
    """A label for a stretch of the horizontal axis, in percentages of its width."""

    left: float
    width: float
    label: str
    more: str = ""  # left out where there is little room
    names_start: bool = False  # the label is of the stretch's start, not of all of it


@dataclass(frozen=True)
class Chart:
    """``levels`` are the vertical scale from the bottom up; ``tips`` has a text for each column."""

    title: str
    paths: list[tuple[Series, str]]
    levels: list[str]
    ticks: Sequence[Tick]
    tips: Sequence[str]


def chart(
    title: str,
    series: Sequence[Series],
    ticks: Sequence[Tick],
    tips: Sequence[str],
    *,
    show: Callable[[float], str] = figure,
    from_zero: bool = True,
    least_step: float = 1,
) -> Chart:
    """Scale the series, which are drawn in order, and drop those that have no value."""
    drawn = [one for one in series if np.isfinite(_floats(one.values)).any()]
    every = np.concatenate([_floats(one.values) for one in drawn] or [np.zeros(1)])
    levels = round_levels(0 if from_zero else np.nanmin(every), np.nanmax(every), least_step)

    def heights(values: ArrayLike) -> NDArray[np.float64]:
        return HEIGHT * (levels[-1] - _floats(values)) / (levels[-1] - levels[0])

    paths = []
    for one in drawn:
        tops = heights(one.values)
        bottoms = np.full_like(tops, HEIGHT) if one.lows is None else heights(one.lows)
        paths.append((one, "".join(_path(one.shape, run, tops, bottoms) for run in _runs(tops))))
    return Chart(title, paths, [show(level) for level in levels], ticks, tips)


def share_chart(
    title: str,
    series: Sequence[Series],
    ticks: Sequence[Tick],
    tips: Sequence[str],
    least_step: float = 0.01,
) -> Chart:
    """Draw shares of calls, on a scale that begins near the lowest."""
    return chart(title, series, ticks, tips, show=target, from_zero=False, least_step=least_step)


def round_levels(low: float, high: float, least_step: float) -> list[float]:
    """Return evenly spaced round numbers that take in ``low`` and ``high``."""
    rough = max((high - low) / _MOST_STEPS, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * times for times in (1, 2, 5, 10) if power * times >= rough * (1 - 1e-9))
    last = math.ceil(high / step - 1e-9)
    first = math.floor(low / step + 1e-9)
    if first == last:
        first, last = (first - 1, last) if first > 0 else (first, last + 1)
    return [number * step for number in range(first, last + 1)]


def day_ticks(week: Week, minutes: int | None = None) -> list[Tick]:
    """Label each day of an axis that is ``minutes`` long, or each seventh day of a long one."""
    minutes = minutes or 60 * week.hours
    stride = 1 if week.days <= 10 else 7
    ticks, day = [], 0
    while (start := week.minute_of(week.at(day, 0))) < minutes:
        length = min(week.minute_of(week.at(day + stride, 0)), minutes) - start
        date = week.day(day)
        place = placed(start, length, minutes)
        if length < stride * 12 * 60:
            ticks.append(Tick(*place, ""))
        elif stride == 1:
            ticks.append(Tick(*place, f"{date:%a}", f"{date.day}"))
        else:
            ticks.append(date_tick(date, *place))
        day += stride
    return ticks


def date_ticks(dates: Sequence[dt.date], stride: int) -> list[Tick]:
    """Label every ``stride`` columns of an axis that has one for each of the ``dates``."""
    return [
        replace(date_tick(dates[x], *placed(x, stride, len(dates))), names_start=stride > 1)
        for x in range(0, len(dates) - stride + 1, stride)
    ]


def date_tick(date: dt.date, left: float, width: float) -> Tick:
    return Tick(left, width, f"{date.day} {date:%b}", names_start=True)


def placed(start: float, length: float, total: float) -> tuple[float, float]:
    """Return the left edge and the width of a stretch, in percentages of ``total``."""
    return round(100 * start / total, 2), round(100 * length / total, 2)


def _floats(values: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(values, dtype=float)


def _runs(values: NDArray[np.float64]) -> Iterator[range]:
    """Yield each unbroken range of columns that have a value."""
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        yield range(first, end)


def _path(shape: str, run: range, tops: NDArray[np.float64], bottoms: NDArray[np.float64]) -> str:
    if shape == "bars":
        return "".join(f"M{x}.1 {HEIGHT}V{tops[x]:.0f}h.8V{HEIGHT}z" for x in run)
    if shape == "dots":
        return "".join(f"M{x}.5 {tops[x]:.0f}h0" for x in run)
    if shape == "line":
        return "M" + " ".join(f"{x}.5 {tops[x]:.0f}" for x in run) + "h0"
    steps = f"M{run[0]} {tops[run[0]]:.0f}" + "".join(f"V{tops[x]:.0f}h1" for x in run)
    if shape == "steps":
        return steps
    return steps + "".join(f"V{bottoms[x]:.0f}h-1" for x in reversed(run)) + "z"
