"""What the log shows of a stretch of time, and what the model says of the same calls.

Some stations may log no times. The calls that have one are then no fair sample: those from an
untimed station's area are exactly the ones that a neighbour had to come for. So a modelled call is
weighted by how often the station that answered it *in the model* logs a time, and like is
compared with like.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats
from planner.assess import LoggedCalls, assess
from planner.assess.model import ServiceModel
from planner.assess.performance import Outcomes, Performance
from planner.calls import CallLog
from planner.domain.notice import Notice, caution, note
from planner.domain.shifts import Roster
from planner.domain.timeline import Week, instants_at, minute_of
from planner.errors import InputError
from planner.fitting.origins import FEWEST_CALLS
from planner.fitting.plausibility import checked_records
from planner.fitting.stations import with_stations
from planner.response.model import ResponseModel, Station
from planner.response.records import Records
from planner.response.spells import Spells, fleet_seen, free_at_dispatch, on_road_by_hour
from planner.settings import Settings
from planner.settings.service import ClockStart

LATELY_WEEKS = 8  # long enough to know a share to a point, and short enough to be today's service
_SURE = 0.999  # a target must lie below 1, and no log can show more than this
_OWN_FLEET = 0.8  # separate fleets also help each other now and then


@dataclass(frozen=True, eq=False)
class Observed:
    """One pool in a stretch of its log. Build one with `observe`.

    Attributes
    ----------
    records
        The pool's recent jobs, of which those in ``span`` are judged.
    stations
        Those that answered them; empty unless the model goes by stations.
    hours
        The start of each hour of the span that the log shows whole.
    misread
        The ways in which the whole log, as read, defies common sense.
    """

    records: Records
    stations: tuple[Station, ...]
    span: Week
    hours: pd.DatetimeIndex
    response: ResponseModel | None
    clock: ClockStart
    misread: tuple[Notice, ...] = ()

    @property
    def doubts(self) -> tuple[Notice, ...]:
        """Every reason not to rely on these jobs."""
        return (*self.misread, *self.records.doubts)

    @cached_property
    def fleet(self) -> Spells:
        return fleet_seen(self.records, bool(self.stations))

    @cached_property
    def on_road(self) -> Floats:
        """The ambulances on the road in each of the ``hours``, by station."""
        stations = range(max(len(self.stations), 1))
        return np.stack([on_road_by_hour(self.fleet, self.hours, each) for each in stations])

    @property
    def own_share(self) -> float:
        """The part of the fleet's time that is this pool's, by its share of each unit's jobs."""
        return self.fleet.own_share(minute_of(self.span.start), minute_of(self.span.end))

    @property
    def cautions(self) -> list[Notice]:
        """Say so if the pool was no fleet of its own in the log."""
        if self.own_share >= _OWN_FLEET:
            return []
        return [caution("pool_shares_vehicles", elsewhere=1 - self.own_share)]

    @property
    def unit_hours_seen(self) -> float | None:
        """The hours on the road in a week, or None if the log cannot show them."""
        if self.misread or not self.records.names_units or not len(self.hours):
            return None
        return round(float(168 * self.on_road.sum(axis=0).mean() * self.own_share), 1)

    @property
    def hours_by_station(self) -> dict[str, float]:
        if self.unit_hours_seen is None:
            return {}
        hours = (168 * self.on_road.mean(axis=1)).round(1).tolist()
        return dict(zip((each.name for each in self.stations), hours, strict=False))

    @property
    def calls_in_span(self) -> pd.DataFrame:
        """The calls that are judged, with a time or without.

        They have the columns of `Outcomes`' single calls, and ``busy``: the share of the fleet that
        the log shows busy when each came.
        """
        return self._calls[self._in_span]

    def logged(self, measure: str) -> Outcomes:
        """Return the calls of the span that have a logged time by this measure."""
        minutes = self.records.logged_minutes(measure, self.clock)
        calls = self._calls.assign(minutes=minutes, weight=1.0)
        return Outcomes(calls[self._in_span & ~np.isnan(minutes)])

    def replay(self, model: ServiceModel, roster: Roster | None = None) -> Performance:
        """Play the span's calls against a roster, or else the fleet and the stations seen."""
        if roster is None and model.response and model.response.stations:
            model = replace(model, response=self.at_stations_seen(model.response))
        return assess(roster or self.fleet, LoggedCalls(self.records, self.span), model)

    def at_stations_seen(self, response: ResponseModel) -> ResponseModel:
        return replace(response, stations=self.stations, logged_stations=self.stations)

    def like_logged(
        self, replay: Performance, measure: str, played_at: Sequence[Station]
    ) -> Outcomes:
        """Return a replay's calls in the model's own minutes, weighted to match `logged`.

        ``played_at`` are the stations that the replay's numbers stand for, if it had any.
        """
        assert replay.jobs is not None
        calls = replay.jobs[replay.jobs["minutes"].notna()]
        is_timed = np.isfinite(self.records.logged_minutes(measure, self.clock))
        is_timed |= not is_timed[self._in_span].any()  # with no logged time, all calls count
        known = self._calls.assign(weight=is_timed.astype(float)).set_index("call")
        calls = calls.assign(
            **{name: calls["call"].map(known[name]) for name in ("busy", "weight")}
        )
        if not played_at:
            return Outcomes(calls)
        # A roster's stations may be others than the log's. A last entry stands for none.
        seen = pd.Index([each.name for each in self.stations])
        numbers = np.append(seen.get_indexer(pd.Index([each.name for each in played_at])), -1)
        timed = np.array([each.timed_share for each in self.stations] + [0.0])
        weights = np.where(calls["station"] < 0, 1.0, timed[numbers[calls["station"]]])
        return Outcomes(calls.assign(weight=weights, station=numbers[calls["station"]]))

    @cached_property
    def _calls(self) -> pd.DataFrame:
        calls, cells = self.records.calls, self.response.cells if self.response else None
        free = free_at_dispatch(self.records, self.fleet, bool(self.stations)).sum(axis=1)
        on_road = self.fleet.on_road(self.records.jobs["start"].to_numpy()[calls["first_job"]])
        return calls[["call", "rank", "hour"]].assign(
            time=instants_at(calls["minute"].to_numpy(), self.span.zone),
            cell=cells.of(calls["x_km"].to_numpy(), calls["y_km"].to_numpy()) if cells else -1,
            station=calls["station"].cat.codes.astype(np.int64) if self.stations else -1,
            busy=1 - free / np.maximum(on_road, 1),
        )

    @cached_property
    def _in_span(self) -> Bools:
        minutes = self.records.calls["minute"].to_numpy()
        return np.asarray(
            (minutes >= minute_of(self.span.start)) & (minutes < minute_of(self.span.end))
        )


def observe(
    log: CallLog,
    settings: Settings,
    pool: str,
    model: ResponseModel | None = None,
    span: Week | None = None,
    clock: ClockStart | None = None,
) -> Observed | None:
    """Return what the log shows of a pool in ``span``, by default its last eight weeks.

    There is nothing to show for a table of counts, or for a pool without jobs in that time.
    """
    days = min((log.last.date() - log.first.date()).days + 1, 7 * LATELY_WEEKS)
    span = span or Week(log.last.date() - dt.timedelta(days=days - 1), log.zone, days)
    start, end = minute_of(span.start), minute_of(span.end)
    records, stations = checked_records(log, settings, pool, span), tuple[Station, ...]()
    if not len(records.between(start, end)):
        return None
    if model is not None and model.level == "stations":
        records, stations = with_stations(records, model.logged_stations)
    hours = log.coverage.hours[log.coverage.observed]
    hours = hours[(hours >= span.start) & (hours < span.end)]
    clock = clock or settings.for_pool(pool).service.clock
    return Observed(records, stations, span, hours, model, clock, log.doubts)


def by_hour_of_week(values: Floats, hours: pd.DatetimeIndex) -> tuple[float, ...]:
    """Return the mean of the values in each hour of the week from Monday, or NaN without any."""
    means = pd.Series(values).groupby(np.asarray(24 * hours.day_of_week + hours.hour)).mean()
    return tuple(means.reindex(range(168)).round(2).tolist())


@dataclass(frozen=True, eq=False)
class CurrentService:
    """A pool's service lately. Build one with `current_service`.

    ``replay`` is the modelled service of *all* calls on the fleet seen, as a plan measures it. A
    plan that holds it keeps today's service, whichever stations log their times.
    """

    observed: Observed
    replay: Performance
    notices: tuple[Notice, ...] = ()

    def target(self, rank: int, within_minutes: float) -> float:
        """Return the share of one class's calls to plan for under ``target = "current"``."""
        own, calls = self.replay.priorities[rank], self.observed.calls_in_span
        if (count := (calls["rank"] == rank).sum()) < FEWEST_CALLS:
            raise InputError(
                f'target = "current" needs at least {FEWEST_CALLS} recent calls to go by, and '
                f'"{own.name}" has {count}. Write its target as a share, such as 0.90.'
            )
        return round(float(np.clip(own.share_within(within_minutes), 1 - _SURE, _SURE)), 3)


def current_service(
    log: CallLog, settings: Settings, pool: str, model: ResponseModel | None
) -> CurrentService:
    """Return a pool's recent service by its own measure. The response measure needs a ``model``.

    Raises
    ------
    InputError
        If the log shows neither who was on the road nor how soon they came.
    """
    own = settings.for_pool(pool)
    measure = own.service.measure
    observed = observe(log, settings, pool, model if measure == "response" else None)
    if observed is None or not (
        observed.records.names_units or observed.records.doubts or observed.logged(measure).calls
    ):
        raise InputError(
            'target = "current" needs a log that shows today\'s service, by naming its units or '
            "giving their dispatch times, and this input does neither. Write the target as a "
            "share, such as 0.90."
        )
    judged_by = replace(ServiceModel.of(own), response=observed.response)
    as_set = observed.replay(judged_by)
    if observed.response and any(judged_by.reserves):
        # A reserve in the settings may be only a proposal. Replayed as if it had been in force, its
        # effect would be taken for an error of the model, and calibrated away.
        without = observed.replay(replace(judged_by, reserves=[0] * len(own.classes)))
        if _misfit(observed, without) < _misfit(observed, as_set):
            return CurrentService(observed, without, (note("reserve_taken_as_new"),))
    return CurrentService(observed, as_set)


def _misfit(observed: Observed, replay: Performance) -> float:
    """Return the squared gap from the logged share in time, summed over the timed calls."""
    logged, total = observed.logged("response"), 0.0
    modelled = observed.like_logged(replay, "response", observed.stations)
    for rank, group in enumerate(replay.priorities):
        came, played = logged.of_class(rank), modelled.of_class(rank)
        if came.calls and played.calls:
            limit = group.target.terms.within_minutes
            total += came.calls * (came.share_within(limit) - played.share_within(limit)) ** 2
    return total
