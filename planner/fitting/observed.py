"""What the log shows of a stretch of time, and what the model says of the same calls.

Some stations may log no times. The calls that have one are then no fair sample: those from an
untimed station's area are exactly the ones that a neighbour had to come for. So a modelled call is
weighted by how often the station that answered it *in the model* logs a time, and like is
compared with like.
"""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle, islice

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats
from planner.assess.performance import _finite as finite_minutes
from planner.calls import CallLog
from planner.domain.shifts import UnitShift as Shift
from planner.domain.timeline import MINUTES_A_DAY, Week, minute_of
from planner.errors import InputError
from planner.fitting.fit import dispatch_model
from planner.fitting.origins import FEWEST_CALLS
from planner.fitting.plausibility import checked_records
from planner.fitting.stations import with_stations
from planner.response.model import ResponseModel, Station
from planner.response.records import Records
from planner.response.spells import Spells, fleet_seen, free_at_dispatch, on_road_by_hour
from planner.settings import Settings
from planner.settings.service import ClockStart
from planner.simulation.deployment import spells_of as fleet_of
from planner.simulation.jobs import SEED
from planner.simulation.jobs import logged_jobs as jobs_of
from planner.simulation.responses import simulate

LATELY_WEEKS = 8  # long enough to know a share to a point, and short enough to be today's service
_MODELLED_CALLS = 60_000  # the calls are replayed up to so many in all: a share to 0.2 points
_MOST_ROUNDS = 40  # by then a few calls' own chance dwarfs that of the replay
_LENGTH_DRAWS = 4  # of the job lengths that the log lacks, which sway a share far less
_SURE = 0.999  # a target must lie below 1, and no log can show more than this
_OWN_FLEET = 0.8  # separate fleets also help each other now and then
_ROUNDING = 1e-4  # logged minutes have five decimals, and a call at 7:58 is within 7:58


@dataclass(frozen=True, eq=False)
class Times:
    """Calls' times by one measure, logged or modelled.

    ``calls`` has the columns ``minutes``, ``weight``, ``rank``, ``minute``, ``hour``, ``cell``,
    ``station`` (a number, or -1) and ``busy`` (the share of the fleet that the log shows busy).
    """

    calls: pd.DataFrame

    def of(self, rank: int | None = None, cells: Bools | None = None) -> "Times":
        """Return the calls of one class, or in the cells of a mask."""
        calls = self.calls if rank is None else self.calls[self.calls["rank"] == rank]
        return Times(calls if cells is None else calls[np.append(cells, False)[calls["cell"]]])

    def share(self, within_minutes: float) -> float:
        """Return the weighted share in time, or NaN if no call has any weight."""
        weights = self.calls["weight"].to_numpy()
        in_time = self.calls["minutes"].to_numpy() <= within_minutes + _ROUNDING
        return float(weights @ in_time / weights.sum()) if weights.any() else np.nan

    def quantile(self, share: float) -> float:
        """Return the minutes within which this weighted share of the calls lies, or NaN."""
        minutes, weights = self.calls["minutes"].to_numpy(), self.calls["weight"].to_numpy()
        if not weights.any():
            return np.nan
        order = np.argsort(minutes, kind="stable")
        return float(
            minutes[order][np.searchsorted(weights[order].cumsum(), share * weights.sum())]
        )

    def mean(self) -> float:
        """Return the weighted mean, or NaN if no call has any weight."""
        minutes, weights = finite_minutes(self.calls["minutes"]), self.calls["weight"].to_numpy()
        return float(weights @ minutes / weights.sum()) if weights.any() else np.nan

    def where(self, column: str, low: float, high: float) -> "Times":
        """Return the calls whose ``column`` is at least ``low`` and less than ``high``."""
        return Times(self.calls[self.calls[column].between(low, high, inclusive="left")])

    def of_all_calls(self, column: str = "minutes") -> "Times":
        """Return modelled times without the weights, or the ``wait`` alone in their place."""
        return Times(self.calls.assign(weight=1.0, minutes=self.calls[column]))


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
    model: ResponseModel | None
    clock: ClockStart
    misread: tuple[str, ...] = ()

    @property
    def doubts(self) -> tuple[str, ...]:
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
    def cautions(self) -> list[str]:
        """Say so if the pool was no fleet of its own in the log."""
        if self.own_share >= _OWN_FLEET:
            return []
        return [
            f"In the log, this pool's ambulances spent {1 - self.own_share:.0%} of their time on "
            "other pools. A replay of its calls alone finds them free too often. If the calls "
            "share one fleet, plan them as priorities and not as pools."
        ]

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

    def logged(self, measure: str) -> Times:
        """Return the calls of the span that have a logged time by this measure."""
        minutes = self.records.logged_minutes(measure, self.clock)
        calls = self._calls.assign(minutes=minutes, weight=1.0)
        return Times(calls[self._in_span & ~np.isnan(minutes)])

    @property
    def calls_in_span(self) -> pd.DataFrame:
        """The calls that are judged, with a time or without, in the columns of `Times`."""
        return self._calls[self._in_span]

    def modelled(
        self,
        model: ResponseModel,
        measure: str,
        reserves: Sequence[int] = (),
        shifts: Sequence[Shift] | None = None,
    ) -> Times:
        """Replay the calls on the fleet seen, or on these shifts, weighted to match `logged`.

        A further column, ``wait``, has the wait for an ambulance alone.
        """
        if shifts is None and model.level == "stations":
            if not self.stations:  # the log has stopped saying who answered
                return self.nothing()
            model = replace(model, stations=self.stations, logged_stations=self.stations)
        fleet = self.fleet if shifts is None else fleet_of(model, shifts)
        if model.level != "stations":
            fleet = replace(fleet, stations=np.zeros_like(fleet.stations))
        start, end = minute_of(self.span.start), minute_of(self.span.end)
        played_records = self.records.between(start - MINUTES_A_DAY, end)  # a day fills the system
        is_timed = np.isfinite(self.records.logged_minutes(measure, model.clock))
        is_timed |= not is_timed[self._in_span].any()  # with no logged time, all calls count
        calls = self._calls.assign(weight=is_timed)[self._in_span].set_index("call")
        rows = calls.index.get_indexer(played_records.jobs["call"])
        timed = {each.name: each.timed_share for each in self.stations}
        weights = np.array([timed.get(each.name, 0.0) for each in model.stations] + [1.0])
        numbers = pd.Index(list(timed)).get_indexer([each.name for each in model.stations])
        chance, rounds = np.random.default_rng(SEED), []
        count = min(math.ceil(_MODELLED_CALLS / max(len(calls), 1)), _MOST_ROUNDS)
        draws = [jobs_of(model, played_records, chance) for _ in range(min(count, _LENGTH_DRAWS))]
        for jobs in islice(cycle(draws), count):
            played = simulate(model, jobs, fleet, reserves or [0] * len(model.classes), chance)
            judged = (rows >= 0) & ~np.isnan(played.minutes)
            own = calls.iloc[rows[judged]].assign(
                minutes=played.minutes[judged], wait=played.waits[judged]
            )
            if model.level == "stations":
                stations = played.sent.stations[judged]
                own = own.assign(weight=weights[stations], station=np.append(numbers, -1)[stations])
            rounds.append(own)
        return Times(pd.concat(rounds, ignore_index=True).astype({"weight": float}))

    def nothing(self) -> Times:
        """Return what `modelled` would for no calls at all."""
        return Times(self._calls.iloc[:0].assign(minutes=0.0, weight=0.0, wait=0.0))

    @cached_property
    def _calls(self) -> pd.DataFrame:
        calls, cells = self.records.calls, self.model.cells if self.model else None
        free = free_at_dispatch(self.records, self.fleet, bool(self.stations)).sum(axis=1)
        on_road = self.fleet.on_road(self.records.jobs["start"].to_numpy()[calls["first_job"]])
        places = (calls[axis].to_numpy() for axis in ("x_km", "y_km"))
        return calls[["call", "rank", "minute", "hour"]].assign(
            cell=cells.of(*places) if cells else -1,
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
    return Observed(records, stations, span, hours, model, clock, log.account.implausible)


def by_hour_of_week(values: Floats, hours: pd.DatetimeIndex) -> tuple[float, ...]:
    """Return the mean of the values in each hour of the week from Monday, or NaN without any."""
    means = pd.Series(values).groupby(np.asarray(24 * hours.day_of_week + hours.hour)).mean()
    return tuple(means.reindex(range(168)).round(2).tolist())


@dataclass(frozen=True, eq=False)
class CurrentService:
    """A pool's service lately, for ``target = "current"``. Build one with `current_service`.

    ``logged`` and ``modelled`` are alike, so their gap is the model's error. ``planned`` is the
    modelled service of *all* calls, as a plan measures it. A plan that holds it keeps today's
    service, whatever that error and whichever stations log their times.
    """

    observed: Observed
    logged: Times
    modelled: Times
    planned: Times

    def target(self, rank: int, within_minutes: float, cells: Bools | None = None) -> float:
        """Return the share to plan for, for one class or for its calls in some cells."""
        own = self.planned.of(rank, cells)
        if (calls := own.calls["minute"].nunique()) < FEWEST_CALLS:
            raise InputError(
                f'target = "current" needs at least {FEWEST_CALLS} recent calls to go by, and '
                f'"{self.observed.records.classes[rank]}" has {calls}'
                f"{'' if cells is None else ' in that zone'}. Write its target as a share, such "
                "as 0.90."
            )
        return round(float(np.clip(own.share(within_minutes), 1 - _SURE, _SURE)), 3)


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
        observed.records.names_units
        or observed.records.doubts
        or len(observed.logged(measure).calls)
    ):
        raise InputError(
            'target = "current" needs a log that shows today\'s service, by naming its units or '
            "giving their dispatch times, and this input does neither. Write the target as a "
            "share, such as 0.90."
        )
    logged, reserves = observed.logged(measure), [each.reserve or 0 for each in own.priority]
    if measure == "response" and model is not None:
        modelled = observed.modelled(model, measure, reserves)
        return CurrentService(observed, logged, modelled, modelled.of_all_calls())
    modelled = observed.modelled(dispatch_model(observed.records), measure, reserves)
    return CurrentService(observed, logged, modelled, modelled.of_all_calls("wait"))
