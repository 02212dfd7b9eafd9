"""The columns that are read from one file."""

from dataclasses import dataclass, field

from planner.calls.detect.coordinates import Coordinates
from planner.calls.detect.durations import Duration
from planner.calls.detect.identities import Mixture
from planner.calls.detect.samples import Column
from planner.calls.detect.time_columns import TimeColumn
from planner.calls.detect.vehicles import Vehicles
from planner.settings.log import COLUMN_KEYS


@dataclass(frozen=True)
class Columns:
    """The columns that are read from one file. It is a table of counts if ``count`` is set.

    Attributes
    ----------
    breakdown
        The columns, such as an area, by which a table of counts may have several rows an hour.
    seconds_late
        How long after its period's start the time of a count is: the period, if it is its end.
    priority
        What seems to hold the calls' priority. It is read only if a filter names it.
    guesses
        What was chosen on weak evidence, as a sentence for the user under the key concerned.
    notes
        Other sentences about the choice.
    """

    call: TimeColumn
    dispatch: TimeColumn | None = None
    clear: TimeColumn | None = None
    duration: Duration | None = None
    en_route: TimeColumn | None = None
    scene: TimeColumn | None = None
    place: Coordinates | None = None
    station_place: Coordinates | None = None
    station: Column | None = None
    zone: Column | None = None
    call_id: Column | None = None
    unit: Column | None = None
    vehicles: Vehicles = field(default_factory=Vehicles)
    count: tuple[Column, ...] = ()
    seconds_late: float = 0
    breakdown: tuple[Column, ...] = ()
    mixture: Mixture | None = None
    priority: Column | None = None
    guesses: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def used(self) -> list[Column]:
        groups = (*self._times().values(), self.place, self.station_place, self.vehicles)
        grouped = [source for g in groups if g for column in g.columns for source in column.sources]
        return [*grouped, *filter(None, self._singles().values()), *self.count, *self.breakdown]

    def as_settings(self) -> dict[str, str | list[str] | None]:
        """Return the choice under the keys of ``[log]``."""
        chosen: dict[str, str | list[str] | None] = dict.fromkeys(COLUMN_KEYS)
        several = {key: time.names for key, time in self._times().items() if time}
        for key, names in (several | {"count": [column.name for column in self.count]}).items():
            chosen[key] = names if len(names) > 1 else next(iter(names), None)
        chosen |= {key: column.name for key, column in self._singles().items() if column}
        for prefix, place in (("", self.place), ("station_", self.station_place)):
            chosen |= place.as_settings(prefix) if place else {}
        return chosen

    def _times(self) -> dict[str, TimeColumn | None]:
        return {
            "call_time": self.call,
            "dispatch_time": self.dispatch,
            "en_route_time": self.en_route,
            "scene_time": self.scene,
            "clear_time": self.clear,
        }

    def _singles(self) -> dict[str, Column | None]:
        return {
            "duration": self.duration.column if self.duration else None,
            "call_id": self.call_id,
            "unit": self.unit,
            "unit_count": self.vehicles.count,
            "station": self.station,
            "zone": self.zone,
        }
