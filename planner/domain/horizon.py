"""The stretch of time that a roster has to cover, and where shifts fall on it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.domain.shifts import Span, UnitShift
from planner.domain.staffing import Staffing
from planner.domain.timeline import Week


@dataclass(frozen=True)
class Horizon:
    """A week that repeats, or one that runs on into ``extra_hours`` of the next.

    The next week's first ``handover_hours`` depend on this week's last shifts. A week that repeats
    has them too, with the ambulances of its own first hours, so that those suit both Mondays.
    """

    week: Week
    extra_hours: int = 0
    handover_hours: int = 0

    @property
    def repeats(self) -> bool:
        return self.extra_hours == 0

    @property
    def hours(self) -> int:
        return self.week.hours + max(self.extra_hours, self.handover_hours)

    def hour_starts(self) -> pd.DatetimeIndex:
        return self.week.hour_starts(self.hours - self.week.hours)

    @cached_property
    def days(self) -> Ints:
        """The day that each hour lies in, counted from 0."""
        elapsed = self.hour_starts().tz_localize(None) - pd.Timestamp(self.week.first_day)
        return np.asarray(elapsed.days, dtype=np.int64)

    def pieces(self, span: Span) -> list[tuple[int, int]]:
        """Return the ranges of minutes that a span takes up: more than one if the week repeats."""
        start, end = map(self.week.minute_of, span)
        week, length = 60 * self.week.hours, 60 * self.hours
        laps = range(-week, end, week) if self.repeats else (0,)
        ranges = ((max(start - lap, 0), min(end - lap, length)) for lap in laps)
        return [(low, high) for low, high in ranges if low < high]

    def edges(self, spans: Iterable[Span]) -> Ints:
        """Return the bounds of the periods within which none of ``spans`` starts or ends."""
        bounds = [minute for span in set(spans) for piece in self.pieces(span) for minute in piece]
        return np.union1d(60 * np.arange(self.hours + 1), bounds).astype(np.int64)

    def periods(self, span: Span, edges: Ints) -> list[int]:
        """Return the periods that a span takes up."""
        ranges = (range(*np.searchsorted(edges, piece)) for piece in self.pieces(span))
        return [period for periods in ranges for period in periods]

    def count(self, spans: Iterable[Span], edges: Ints) -> Ints:
        """Return how many of ``spans`` hold in each period."""
        counts = np.zeros(len(edges) - 1, dtype=np.int64)
        for span, times in Counter(spans).items():
            for piece in self.pieces(span):
                counts[slice(*np.searchsorted(edges, piece))] += times
        return counts

    def on_road(self, shifts: Sequence[UnitShift], edges: Ints | None = None) -> Staffing:
        """Count the ambulances that can take a call: on duty, and not on a check or a break."""
        duties = [shift.span for shift in shifts]
        pauses = [span for shift in shifts for span in shift.off_road]
        edges = self.edges(duties + pauses) if edges is None else edges
        return Staffing(edges, self.count(duties, edges) - self.count(pauses, edges))

    def peak_vehicles(self, shifts: Sequence[UnitShift]) -> int:
        """Return the most ambulances on duty at once."""
        duties = [shift.span for shift in shifts]
        return int(self.count(duties, self.edges(duties)).max())
