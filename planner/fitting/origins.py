"""Fits where ambulances come from, at either level, and the travel law that goes with it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats
from planner.domain.notice import Notice
from planner.fitting import laws
from planner.fitting.plausibility import doubts_of_speed
from planner.fitting.stations import with_stations
from planner.response.model import (
    COUNTED_STAGES,
    Cells,
    Preference,
    Station,
    Travel,
    distances_to,
)
from planner.response.records import Records
from planner.response.spells import Spells, fleet_seen, free_at_dispatch
from planner.settings.service import ClockStart

FEWEST_CALLS = 30  # with fewer times, not even a median is known to a tenth
_MOSTLY = 0.5  # a stage is fitted apart only if this share of the timed calls shows it
_ON_THE_ROAD = 0.6  # without the earlier stages, about this share of a response is travel


@dataclass(frozen=True, eq=False)
class StageTimes:
    """Each call's stages, NaN unless its clock times it.

    A stage that the clock counts and the log lacks is part of travel. ``is_whole`` says whether
    that makes travel the whole time from the call.
    """

    handling: Floats
    turnout: Floats
    travel: Floats
    is_whole: bool

    @classmethod
    def of(cls, records: Records, clock: ClockStart) -> "StageTimes":
        calls = records.calls
        left, stages = pd.Series(records.logged_minutes("response", clock), calls.index), []
        for name in ("handling", "turnout"):
            if name not in COUNTED_STAGES[clock]:
                stages.append(calls[name].where(left.notna()).to_numpy())
                continue
            stage = calls[name].where(calls[name] <= left)
            if stage.count() < _MOSTLY * left.count():
                stage = left * 0
            stages.append(stage.to_numpy())
            left = left - stage.fillna(np.minimum(stage.median(), left))
        travel = np.maximum(left.to_numpy(), laws.SHORTEST_TRAVEL)
        return cls(stages[0], stages[1], travel, clock != "en_route" and not np.nansum(stages))

    @property
    def is_timed(self) -> Bools:
        return ~np.isnan(self.travel)


@dataclass(frozen=True, eq=False)
class Origins:
    """Where ambulances come from, and the travel law that goes with it.

    ``medians`` and ``is_fitted`` are by call: its median travel (NaN if its origin is unknown),
    and whether the law was fitted to it.
    """

    records: Records
    travel: Travel
    medians: Floats
    is_fitted: Bools
    fleet: Spells
    stations: tuple[Station, ...] = ()
    preference: Preference = field(default_factory=Preference)
    nearest_share: float = 0.0
    doubts: tuple[Notice, ...] = ()


def from_stations(
    records: Records, times: StageTimes, cells: Cells, known: tuple[Station, ...]
) -> Origins | None:
    """Fit the first level, if the log allows it.

    Distances are taken from each call's cell and not from its own place, because the model is
    used on cells: the blur is then part of the fitted spread, and biases nothing.
    """
    records, stations = with_stations(records, known)
    calls = records.calls
    x_km, y_km = calls["x_km"].to_numpy(), calls["y_km"].to_numpy()
    cell, answered = cells.of(x_km, y_km), np.asarray(calls["station"].cat.codes, np.int64)
    placed = (cell >= 0) & (answered >= 0)
    fitted = placed & times.is_timed
    if not stations or fitted.sum() < FEWEST_CALLS:
        return None
    km = distances_to(stations, cells.x_km, cells.y_km, cells.spread_km)
    driven = np.where(placed, km[cell, answered], np.nan)
    travel = laws.travel_by_distance(driven[fitted], times.travel[fitted])
    errors = np.log(times.travel / travel.by_distance(driven))
    paces = laws.paces_from(errors[fitted], answered[fitted], len(stations))
    fleet = fleet_seen(records, True)
    free = free_at_dispatch(records, fleet, True)
    preference, appeals = laws.preference_from(km, cell[placed], free[placed] > 0, answered[placed])
    nearest = distances_to(stations, x_km[placed], y_km[placed]).argmin(axis=1)
    return Origins(
        records,
        travel,
        travel.by_distance(driven) * paces[answered],
        fitted,
        fleet,
        tuple(
            replace(station, pace=pace, appeal=tuple(appeal))
            for station, pace, appeal in zip(
                stations, paces.tolist(), appeals.T.tolist(), strict=True
            )
        ),
        preference,
        float((nearest == answered[placed]).mean()),
        doubts_of_speed(driven[fitted], times.travel[fitted], may_be_slow=times.is_whole),
    )


def from_the_road(records: Records, times: StageTimes) -> Origins:
    """Fit the second level: travel by the number free."""
    calls, timed = records.calls, times.is_timed
    fleet = fleet_seen(records, False)
    free = free_at_dispatch(records, fleet, False)[:, 0]
    strata = (24 * calls["rank"] + calls["hour"]).to_numpy()[timed]
    knows_busy = records.names_units or records.has("service_minutes")
    prior = _ON_THE_ROAD if times.is_whole else 1.0
    travel = laws.travel_by_free(
        free[timed], times.travel[timed], strata if knows_busy else None, prior
    )
    medians = travel.by_free(free)
    if not knows_busy:  # the numbers free are then made up, and say nothing of any one call
        medians = np.full(len(medians), np.exp(np.log(medians).mean()))
    return Origins(records, travel, medians, timed, fleet)
