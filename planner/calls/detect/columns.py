"""The columns that are read from one file."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from planner.calls.account import Alternative
from planner.calls.detect.coordinates import Coordinates
from planner.calls.detect.durations import Duration
from planner.calls.detect.samples import Column
from planner.calls.detect.time_columns import TimeColumn
from planner.calls.detect.vehicles import Vehicles
from planner.domain.notice import Notice
from planner.settings.log import COLUMN_KEYS
from planner.tables.zones import DAY, MINUTE

_LEGS = {
    "response_minutes": ("call", "scene"),
    "turnout_minutes": ("dispatch", "en_route"),
    "on_scene_minutes": ("scene", "leave_scene"),
    "transport_minutes": ("leave_scene", "hospital"),
    "at_hospital_minutes": ("hospital", "clear"),
    "return_minutes": ("clear", "base"),
}


@dataclass(frozen=True)
class Columns:
    """The columns that are read from one file. It is a table of counts if ``count`` is set.

    Attributes
    ----------
    times
        By the stage of the job. There is always a ``"call"``.
    spare_call
        What stands for the time of the call in the rows where that is blank.
    labels
        What names the call, the vehicle, its station, the zone and the hospital, by key.
    breakdown
        The columns, such as an area, by which a table of counts may have several rows an hour.
    seconds_late
        How long after its period's start the time of a count is: the period, if it is its end.
    priority
        What seems to hold the calls' priority. It is read only if a filter names it.
    mixture
        The sign, if there is one, that not all the vehicles are ambulances.
    guesses
        The notice on each choice that rests on weak evidence, under the key that settles it.
    notices
        The others on the choice.
    """

    times: dict[str, TimeColumn]
    duration: Duration | None = None
    spare_call: TimeColumn | None = None
    labels: dict[str, Column] = field(default_factory=dict)
    place: Coordinates | None = None
    station_place: Coordinates | None = None
    vehicles: Vehicles = field(default_factory=Vehicles)
    count: tuple[Column, ...] = ()
    seconds_late: float = 0
    breakdown: tuple[Column, ...] = ()
    mixture: Notice | None = None
    priority: Column | None = None
    alternatives: dict[str, list[Alternative]] = field(default_factory=dict)
    guesses: dict[str, Notice] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    @property
    def call(self) -> TimeColumn:
        return self.times["call"]

    @property
    def dispatch(self) -> TimeColumn | None:
        return self.times.get("dispatch")

    @property
    def clear(self) -> TimeColumn | None:
        return self.times.get("clear")

    @property
    def start(self) -> TimeColumn:
        """What a job is timed from."""
        return self.dispatch or self.call

    @cached_property
    def job_seconds(self) -> np.ndarray:
        """The length of each sampled job, or NaN if it is unknown or absurd."""
        seconds = self.clear.since(self.start) if self.clear else np.nan * self.call.seconds
        if self.duration:
            seconds = self.duration.read(self.duration.column.cells)
        return np.where((seconds > 0) & (seconds <= DAY / 2), seconds, np.nan)

    @cached_property
    def figures(self) -> dict[str, float]:
        """What the sampled rows come to. All the minutes but a job's mean are medians."""
        times, timed = self.times, self.job_seconds[self.job_seconds > 0]
        lengths = {"service_minutes": timed.mean() if len(timed) else np.nan}
        lengths |= {n: times[b].lag(times[a]) for n, (a, b) in _LEGS.items() if {a, b} <= {*times}}
        return (
            {"usable_rows": self.call.known, "timed_rows": len(timed)}
            | {f"{key}s": len(column.values) for key, column in self.labels.items()}
            | {name: round(float(x) / MINUTE, 1) for name, x in lengths.items() if not np.isnan(x)}
        )

    def instants(self, time: TimeColumn) -> np.ndarray:
        """Return a time of the sampled jobs in seconds from 1970, though it may have no date."""
        return self.call.seconds + time.since(self.call)

    def used(self) -> list[Column]:
        times = (*self.times.values(), self.spare_call)
        groups = (*times, self.place, self.station_place, self.vehicles)
        grouped = [source for g in groups if g for column in g.columns for source in column.sources]
        return [*grouped, *self._singles().values(), *self.count, *self.breakdown]

    def as_settings(self) -> dict[str, str | list[str] | None]:
        """Return the choice under the keys of ``[log]``."""
        chosen: dict[str, str | list[str] | None] = dict.fromkeys(COLUMN_KEYS)
        chosen |= {f"{stage}_time": time.value for stage, time in self.times.items()}
        if counts := [column.name for column in self.count]:
            chosen["count"] = counts if len(counts) > 1 else counts[0]
        chosen |= {key: column.name for key, column in self._singles().items()}
        for prefix, place in (("", self.place), ("station_", self.station_place)):
            chosen |= place.as_settings(prefix) if place else {}
        return chosen

    def _singles(self) -> dict[str, Column]:
        more = {
            "duration": self.duration and self.duration.column,
            "unit_count": self.vehicles.count,
        }
        return self.labels | {key: column for key, column in more.items() if column}
