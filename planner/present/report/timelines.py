"""Lays out the roster as bars on a timeline."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from planner.domain.timeline import Week
from planner.present import words
from planner.present.duties import CrewedShift, ShiftRow, during, weeks_of
from planner.present.report.charts import Tick, day_ticks, placed
from planner.roster.pattern import off_road_text
from planner.settings import WHOLE_FLEET
from planner.wording import figure

_LEGEND = {
    "morning": "Starts in the morning",
    "afternoon": "Starts in the afternoon",
    "night": "Starts in the evening or at night",
    "carried": "From the week before",
    "open": "Has an open seat",
    "leave": "On leave",
    "pause": "Check or break",
}


@dataclass(frozen=True)
class Bar:
    """A shift, or a pause within one, in percentages of the timeline's width."""

    left: float
    width: float
    look: str
    label: str = ""
    tip: str = ""


@dataclass(frozen=True)
class GanttChart:
    """Up to seven days, and the hours after them that their last shifts run into."""

    dates: str
    ticks: list[Tick]
    rows: list[tuple[ShiftRow, list[Bar]]]
    legend: list[tuple[str, str]]


def timelines(lines: Sequence[ShiftRow], week: Week) -> list[GanttChart]:
    """Return a timeline for each seven days; none if there is nothing to show."""
    return [_timeline(during(lines, part), part) for part in weeks_of(week)] if lines else []


def _timeline(lines: Sequence[ShiftRow], week: Week) -> GanttChart:
    opening = week.start
    closing = max([week.end, *(duty.end for line in lines for duty in line.duties)])

    def place(start: pd.Timestamp, end: pd.Timestamp) -> tuple[float, float]:
        first = max(start.value, opening.value)
        return placed(first - opening.value, end.value - first, closing.value - opening.value)

    def bars(duty: CrewedShift) -> list[Bar]:
        return [
            Bar(*place(duty.start, duty.end), duty.look, _label(duty), _tip(duty)),
            *(Bar(*place(start, end), "pause") for start, end in duty.off_road if end > opening),
        ]

    def row(line: ShiftRow) -> list[Bar]:
        away = ((start, min(end, closing)) for start, end in line.leave if start < closing)
        leave = [Bar(*place(start, end), "leave") for start, end in away if end > opening]
        return leave + [bar for duty in line.duties for bar in bars(duty)]

    rows = [(line, row(line)) for line in lines]
    used = {bar.look for _, drawn in rows for bar in drawn}
    legend = [(look, label) for look, label in _LEGEND.items() if look in used]
    return GanttChart(words.dates_of(week), day_ticks(week, week.minute_of(closing)), rows, legend)


def _label(duty: CrewedShift) -> str:
    if duty.is_carried:
        return ""
    if duty.hours >= 24:
        return f"{duty.start:%H:%M}, {figure(duty.hours)} h"
    return f"{_clock(duty.start)}{words.TO}{_clock(duty.end)}"


def _clock(instant: pd.Timestamp) -> str:
    return f"{instant.hour}:{instant.minute:02}".removesuffix(":00")


def _tip(duty: CrewedShift) -> str:
    lines = [
        ", ".join(filter(None, (duty.unit, duty.shift, duty.station))),
        f"{words.moment(duty.start)} to {words.moment(duty.end)} ({figure(duty.hours)} h)",
        f"Pool: {duty.pool}" if duty.pool != WHOLE_FLEET else "",
        f"Off the road: {off_road_text(duty)}" if duty.off_road else "",
        *duty.crew,
    ]
    return "\n".join(filter(None, lines))
