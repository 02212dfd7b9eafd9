"""The ``off_road`` column: a shift's check and break, as ``07:00 (15 min), 11:30 (30 min)``.

A time that lies 24 hours or more into the shift is written ``day 2 11:30 (30 min)``.
"""

import re

import pandas as pd

from planner.domain.shifts import Span, UnitShift
from planner.domain.timeline import MINUTE, wall_clock

_ONE = re.compile(r"(?:day ([23]) )?([01]?\d|2[0-3]):([0-5]\d) ?\((\d{1,4}) ?min\)")
_DAY = pd.Timedelta(days=1)


def off_road_text(shift: UnitShift) -> str:
    parts = []
    for start, end in shift.off_road:
        day = (start.tz_localize(None) - shift.start.tz_localize(None)) // _DAY
        parts.append(
            f"{f'day {day + 1} ' if day > 0 else ''}{start:%H:%M} ({(end - start) // MINUTE} min)"
        )
    return ", ".join(parts)


def off_road_spans(text: str, start: pd.Timestamp, zone: str | None) -> tuple[Span, ...]:
    """Read the column for a shift that begins at ``start``."""
    opening, spans = start.hour * 60 + start.minute, []
    for day, hour, minute, length in _ONE.findall(text):
        into = (int(hour) * 60 + int(minute) - opening) % 1440 + 1440 * (int(day or 1) - 1)
        begins = wall_clock(start.date(), opening + into, zone)
        spans.append((begins, begins + int(length) * MINUTE))
    return tuple(spans)


def fits(text: str, clock: int, minutes: int) -> bool:
    """Say whether the text is well formed, and in order within a shift of ``minutes``."""
    start = pd.Timestamp(0) + clock * MINUTE
    moments = [moment for span in off_road_spans(text, start, None) for moment in span]
    moments.append(start + minutes * MINUTE)
    return not _ONE.sub("", text).strip(", ") and moments == sorted(moments)
