"""A season's weekly pattern and extra shifts as tables, and its service day by day."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.present.report import words
from planner.present.report.charts import Chart, Series, chart, date_tick, placed
from planner.settings import WHOLE_FLEET
from planner.wording import percent

_MOST_TICKS = 9  # dates that fit side by side on a page


def pattern_rows(shifts: Iterable[UnitShift], week: Week) -> tuple[list[str], list[list[str]]]:
    """Return headings, and for each time of shift the ambulances that start it on each weekday."""
    weekdays = [week.day(day) for day in range(7)]
    starts = Counter((shift.pool, _clocks(shift), shift.start.weekday()) for shift in shifts)
    rows = [
        [_of_pool(clocks, pool), *(str(starts[pool, clocks, d.weekday()] or "") for d in weekdays)]
        for pool, clocks in sorted({key[:2] for key in starts})
    ]
    return ["Shift", *(f"{day:%a}" for day in weekdays)], rows


def extra_rows(extras: Iterable[UnitShift]) -> list[tuple[str, str, int]]:
    """Return the date, the time and place, and the ambulances of each extra shift."""
    alike = Counter(
        (s.start.date(), _of_pool(", ".join(filter(None, (_clocks(s), s.station))), s.pool))
        for s in extras
    )
    return [(words.date(day), what, count) for (day, what), count in sorted(alike.items())]


def daily_service_chart(title: str, hours: pd.DataFrame, target: float | None) -> Chart:
    """Draw each day's share in time, from hours that have ``start, calls, los``."""
    weights, days = hours.calls + 1e-12, hours.start.dt.date
    los = (hours.los * weights).groupby(days).sum() / weights.groupby(days).sum()
    dates: list[dt.date] = list(los.index)
    stride = 7 * math.ceil(len(dates) / 7 / _MOST_TICKS)
    ticks = [
        date_tick(dates[x], *placed(x, stride, len(dates)))
        for x in range(0, len(dates) - stride + 1, stride)
    ]
    series = [
        Series("Target", "steps", "ink dashed", np.full(len(los), target or math.nan)),
        Series("Expected", "line", "main", los),
    ]
    tips = [f"{words.date(day)}\nIn time: {percent(share)}" for day, share in los.items()]
    return chart(title, series, ticks, tips, show=words.target, from_zero=False, least_step=0.01)


def _clocks(shift: UnitShift) -> str:
    days = (shift.end.tz_localize(None) - shift.start.tz_localize(None)).days
    return f"{shift.start:%H:%M}{words.TO}{shift.end:%H:%M}" + f" (+{days} d)" * bool(days)


def _of_pool(text: str, pool: str) -> str:
    return text if pool == WHOLE_FLEET else f"{pool}: {text}"
