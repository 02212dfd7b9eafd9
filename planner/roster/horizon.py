"""The stretch of time that a roster has to cover, and where shifts fall on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Ints
from planner.queueing.waiting import Staffing
from planner.roster.shifts import Span, UnitShift
from planner.timeline import Week


@dataclass(frozen=True)
class Horizon:
    """A week that repeats, or one that runs on into ``extra_hours`` of the next."""

    week: Week
    extra_hours: int = 0

    @property
    def repeats(self) -> bool:
        return self.extra_hours == 0

    @property
    def hours(self) -> int:
        return self.week.hours + self.extra_hours

    def pieces(self, span: Span) -> list[tuple[int, int]]:
        """Return the ranges of minutes that a span takes up: two if it wraps round the week."""
        start, end = map(self.week.minute_of, span)
        length = 60 * self.hours
        laps = range(0, end, length) if self.repeats else (0,)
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
        periods = [period for span in spans for period in self.periods(span, edges)]
        return np.bincount(np.array(periods, dtype=np.int64), minlength=len(edges) - 1)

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
