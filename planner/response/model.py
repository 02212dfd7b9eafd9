"""The response model: where calls arise, which ambulance goes, and how long it takes to arrive.

A response time is the sum of four parts (Ingolfsson, Budge and Erkut, "Optimal ambulance location
with random delays and travel times", Health Care Management Science 11, 2008):

    response = call handling + wait for a free ambulance + turnout + travel.

The wait belongs to whoever plays a fleet against the calls. The other three are held here, each
as a table of quantiles by class and by band of the day, and joined by a checkerboard copula: a
call that is logged late, for one, also seems to be reached at once.

Travel is log-location-scale, as in Budge, Ingolfsson and Zerom ("Empirical analysis of ambulance
travel times", Management Science 56, 2010), but with the log's own residuals in place of their
t distribution:

    travel = m * ratio ** (m / usual m) ** -narrowing,

where the median m depends on the distance d from the station, or on the number free n:

    m = a + b * sqrt(d) + c * d     speeding up and then cruising (Kolesar, Walker and Hausner,
                                    Operations Research 23, 1975)
    m = a + b / sqrt(n)             the square-root law (Kolesar and Blum, Management Science 19,
                                    1973)

The station that answers is a multinomial logit choice among those with a free ambulance, with a
utility that falls piecewise linearly in log(d). That is the same as drawing an order of all the
stations, by utility plus Gumbel noise, and sending the first that has an ambulance.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, PlainSerializer, PlainValidator, model_validator
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.calls import Plane
from planner.calls.labels import label_key
from planner.domain.notice import Notice, Severity, caution, doubt, note, stored_notice
from planner.settings.service import ClockStart

Level = Literal["stations", "roaming"]
Source = Literal["table", "log", "calls"]

_AS_LIST = PlainSerializer(lambda array: array.tolist())
StoredFloats = Annotated[Floats, PlainValidator(lambda v: np.asarray(v, np.float64)), _AS_LIST]
StoredInts = Annotated[Ints, PlainValidator(lambda v: np.asarray(v, np.int64)), _AS_LIST]

# Chances are averages over a rank-1 lattice of so many points, which is good to a tenth of a
# point. Of the generators (1, g, g * g), this g has the least worst-case error (Korobov's P2).
_LATTICE_POINTS, _LATTICE_GENERATOR = 4093, 806
_GRID_POINTS = 48  # medians at which a chance is worked out; between them it is nearly straight
_SPREAD_LIMITS = (0.4, 1.6)  # so that journeys unlike any in the log keep a believable spread
# Finest at the ends, where the stages hang together most.
COPULA_EDGES = np.array([0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1])
SAME_PLACE_KM = 0.5  # less changes a drive by seconds
UNTIMED = 0.05  # a station with a smaller `timed_share` has stray times at most
NEAREST_KM = 0.1  # no scene is closer: it keeps the logarithm finite for a call at the door
_SQUARES_ACROSS = 1e6  # more than any grid has from pole to pole
# What each clock counts besides travel. A wait for a free ambulance goes with call handling.
COUNTED_STAGES = {"call": ("handling", "turnout"), "dispatch": ("turnout",), "en_route": ()}
# How the sentences began that earlier releases stored, and that now follow from the stations.
_DERIVED_SENTENCES = ("These stations ", "The log puts the station ")


@dataclass(frozen=True)
class Station:
    """A place where ambulances wait.

    Attributes
    ----------
    least, most
        The ambulances that it must, and can, have on duty. ``most`` is None without a limit.
    source
        Where its place came from: the stations' table, the log, or the middle of its calls.
    timed_share
        The share of the calls it answered that have an on-scene time in the log.
    pace, appeal
        The factor on its median travel times, and the term in its utility for each cell, which
        stands for districts, rivers and one-way streets. A new station is like the average one.
    rejected_km
        How far from its calls the log's coordinates put it, if they were passed over for that.
    """

    name: str
    x_km: float
    y_km: float
    least: int = 0
    most: int | None = None
    source: Source = "table"
    timed_share: float = 0.0
    pace: float = 1.0
    appeal: tuple[float, ...] = ()
    rejected_km: float = 0.0

    def km_from(self, other: "Station") -> float:
        return float(np.hypot(self.x_km - other.x_km, self.y_km - other.y_km))

    def like(self, other: "Station") -> "Station":
        """Return this station with what the log showed of the other's habits."""
        appeal = () if self.km_from(other) > SAME_PLACE_KM else other.appeal
        return replace(self, timed_share=other.timed_share, pace=other.pace, appeal=appeal)


@dataclass(frozen=True, eq=False)
class Cells:
    """Where calls arise, as totals over squares that each hold several calls.

    Attributes
    ----------
    x_km, y_km, spread_km
        About the middle of the cell's calls, and their root mean square distance from there.
    side_km
        The side of the cell's square, whose corner is at ``floor(x_km / side_km) * side_km``. A
        larger square holds the calls that the smaller cells within it left over.
    calls
        The calls seen in each cell.
    shares
        By class and cell: the share of the class's calls. Each row adds up to 1.
    zones, zone_calls
        The log's zones, and the calls seen by zone and cell.
    """

    x_km: StoredFloats
    y_km: StoredFloats
    spread_km: StoredFloats
    side_km: StoredFloats
    calls: StoredInts
    shares: StoredFloats
    zones: tuple[str, ...] = ()
    zone_calls: StoredInts = field(default_factory=lambda: np.zeros((0, 0), np.int64))

    def __len__(self) -> int:
        return len(self.calls)

    def of(self, x_km: Floats, y_km: Floats) -> Ints:
        """Return each place's cell: the smallest square that holds it, or else the nearest cell.

        A place that is unknown gets -1.
        """
        found = np.full(len(x_km), -1)
        for side in np.unique(self.side_km):
            own = np.flatnonzero(self.side_km == side)
            squares = pd.Index(square_of(self.x_km[own], self.y_km[own], side))
            at = squares.get_indexer(pd.Index(square_of(x_km, y_km, side)))
            found = np.where((found < 0) & (at >= 0), own[at], found)
        outside = (found < 0) & np.isfinite(x_km + y_km)
        middles = KDTree(np.column_stack([self.x_km, self.y_km]))
        found[outside] = middles.query(np.column_stack([x_km[outside], y_km[outside]]))[1]
        return found


def square_of(x_km: Floats, y_km: Floats, side_km: float) -> Floats:
    """Return a number that names each place's square in a grid, or NaN for an unknown place."""
    return np.floor(x_km / side_km) * _SQUARES_ACROSS + np.floor(y_km / side_km)


@dataclass(frozen=True)
class Travel:
    """The median travel time, and how its spread narrows on longer journeys.

    ``fixed``, ``root`` and ``per_km`` are the module's a, b and c. ``narrowing`` is for
    journeys that are quicker than their median, and for those that are slower. ``worst_overrun``
    is the most minutes by which a logged journey exceeded its median. No modelled one exceeds its
    own by more, as a freak ratio raised to a higher power would be days. It is a day if unknown.
    """

    fixed: float
    root: float
    per_km: float = 0.0
    usual_minutes: float = 1.0
    narrowing: tuple[float, float] = (0.0, 0.0)
    worst_overrun: float = 1440.0

    def by_distance(self, km: Floats) -> Floats:
        return self.fixed + self.root * np.sqrt(km) + self.per_km * km

    def by_free(self, free: Floats | Ints) -> Floats:
        """A call that had to wait gets the first ambulance to come free, as if one were."""
        return self.fixed + self.root / np.sqrt(np.maximum(free, 1))

    def minutes(self, medians: Floats, ratios: Floats) -> Floats:
        minutes = medians * ratios ** self._power(medians, ratios)
        return np.minimum(minutes, medians + self.worst_overrun)

    def ratios(self, medians: Floats, minutes: Floats) -> Floats:
        """Undo `minutes`."""
        return (minutes / medians) ** (1 / self._power(medians, minutes / medians))

    def spread(self, medians: Floats, narrowing: float) -> Floats:
        return np.clip((medians / self.usual_minutes) ** -narrowing, *_SPREAD_LIMITS)

    def _power(self, medians: Floats, ratios: Floats) -> Floats:
        quick, slow = (self.spread(medians, narrowing) for narrowing in self.narrowing)
        return np.where(ratios < 1, quick, slow)


@dataclass(frozen=True)
class Preference:
    """How firmly nearer stations are preferred. By default the nearest all but always goes.

    The utility falls by ``slopes[i]`` for each unit of log(km) in the i-th range of distances,
    and the ranges meet at ``knots_km``.
    """

    slopes: tuple[float, ...] = (200.0,)
    knots_km: tuple[float, ...] = ()

    def costs(self, km: Floats) -> Floats:
        """Return how much of log(km) lies in each range, along a new first axis."""
        edges = pairwise([NEAREST_KM, *self.knots_km, np.inf])
        return np.stack([np.log(np.clip(km, low, high) / low) for low, high in edges])

    def utility(self, km: Floats) -> Floats:
        return -np.tensordot(self.slopes, self.costs(km), 1)


def independent_copula() -> Floats:
    widths = np.diff(COPULA_EDGES)
    return np.asarray(np.einsum("i,j,k->ijk", widths, widths, widths))


@dataclass(frozen=True, eq=False)
class Stages:
    """The distributions of call handling, turnout and the travel ratio.

    Attributes
    ----------
    quantiles
        By stage (in that order), class, band, and evenly spaced probability.
    copula
        The share of calls in each box of the three stages' ranks, which meet at `COPULA_EDGES`.
    band_of_hour
        The band of each of the 24 hours of the clock.
    """

    quantiles: StoredFloats
    copula: StoredFloats = field(default_factory=independent_copula)
    band_of_hour: StoredInts = field(default_factory=lambda: np.zeros(24, np.int64))

    def at(self, classes: Ints | int, bands: Ints | int, uniforms: Floats) -> Floats:
        """Return the three stages, a row each, for three rows of independent uniform numbers."""
        steps = self.quantiles.shape[-1]
        places = self._ranks(uniforms) * steps - 0.5
        below = np.clip(places.astype(np.int64), 0, steps - 2)
        stage = np.arange(3)[:, None]
        low, high = (self.quantiles[stage, classes, bands, below + step] for step in (0, 1))
        return low + (high - low) * np.clip(places - below, 0, 1)

    def _ranks(self, uniforms: Floats) -> Floats:
        """Invert each stage's distribution of ranks, given the boxes of the stages before it."""
        boxes: list[Ints] = []
        ranks, calls = np.empty_like(uniforms), np.arange(uniforms.shape[1])
        for stage, uniform in enumerate(uniforms):
            shares = self.copula.sum(axis=tuple(range(stage + 1, 3)))[tuple(boxes)]
            shares = np.broadcast_to(shares, (len(calls), len(self.copula)))
            tops = shares.cumsum(axis=1)
            wanted = uniform * tops[:, -1]
            box = (tops[:, :-1] < wanted[:, None]).sum(axis=1)
            from_top = (tops[calls, box] - wanted) / shares[calls, box]
            ranks[stage] = COPULA_EDGES[box + 1] - from_top * np.diff(COPULA_EDGES)[box]
            boxes.append(box)
        return ranks


class _Sentences(BaseModel):
    """What earlier releases stored. ``of_stations`` repeats those that rest on the table."""

    method: list[str] = []
    warnings: list[str]
    doubts: list[str] = []
    of_stations: list[str] = []


@dataclass(frozen=True, eq=False)
class ResponseModel:
    """What one pool's log shows about its response times. Build one with `require_response`.

    The methods answer for every *origin* at once: by cell and station at the level ``stations``,
    and by the number free, from 0 to ``most_free``, at the level ``roaming``. None of them
    includes a wait for a free ambulance. A log that allows neither level has no model.

    Attributes
    ----------
    classes
        The priorities' names, most urgent first, or ``("all",)``.
    clock
        Whether a response time starts at the call, at its first dispatch, or en route.
    plane, cells
        None if the log has no places, which only the level ``roaming`` can do without.
    stations, logged_stations
        The stations to plan with, and those that answered the log's calls. They differ when the
        stations' table opens or closes one.
    whole_minutes
        Whether the log's times are whole minutes. Response times are then rounded too, since the
        service is judged on its log.
    timed_calls
        How many calls the times were learnt from.
    job_per_travel, usual_travel
        A job lasts its class's mean length plus ``job_per_travel`` times the excess of its
        origin's `mean_travel` over ``usual_travel``, the log's mean by class and band.
    method
        What was learnt, and from what.
    log_notices, table_notices
        The parts of `notices` that come from the log, and from the stations' table or a scenario.
    """

    level: Level
    classes: tuple[str, ...]
    clock: ClockStart
    stages: Stages
    travel: Travel
    usual_travel: StoredFloats
    job_per_travel: float = 1.0
    plane: Plane | None = None
    cells: Cells | None = None
    stations: tuple[Station, ...] = ()
    logged_stations: tuple[Station, ...] = ()
    preference: Preference = Preference()
    whole_minutes: bool = False
    timed_calls: int = 0
    method: tuple[Notice, ...] = ()
    log_notices: tuple[Notice, ...] = ()
    table_notices: tuple[Notice, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _read_sentences(cls, stored: Any) -> Any:
        """Turn the sentences of an earlier release's ``response.json`` into notices."""
        if not isinstance(stored, dict) or "warnings" not in stored:
            return stored
        old = _Sentences.model_validate(stored)
        method = [stored_notice(text, Severity.NOTE) for text in old.method]
        of_log, of_table = list[Notice](), list[Notice]()
        for severity, texts in ((Severity.CAUTION, old.warnings), (Severity.DOUBT, old.doubts)):
            for text in texts:
                if not text.startswith(_DERIVED_SENTENCES):
                    own = of_table if text in old.of_stations else of_log
                    own.append(stored_notice(text, severity))
        return stored | {"method": method, "log_notices": of_log, "table_notices": of_table}

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What had to be assumed, and what defies common sense, with the stations to plan with."""
        logged = {station_key(each.name): each for each in self.logged_stations}
        found = list(self.log_notices)
        if names := [each.name for each in self.stations if each.source == "calls"]:
            found.append(caution("stations_placed_by_calls", names=names))
        untimed = {key for key, each in logged.items() if each.timed_share < UNTIMED}
        if names := [each.name for each in self.stations if station_key(each.name) in untimed]:
            found.append(note("stations_without_times", names=names))
        misplaced = [
            doubt("station_misplaced", file=None, name=each.name, km=each.rejected_km)
            for each in self.stations
            if each.rejected_km
        ]
        return (*found, *self.table_notices, *misplaced)

    @property
    def bands(self) -> int:
        return int(self.stages.quantiles.shape[2])

    @cached_property
    def distances(self) -> Floats:
        """The root mean square km from each cell's calls to each station."""
        if self.cells is None:
            return np.zeros((0, len(self.stations)))
        return distances_to(self.stations, self.cells.x_km, self.cells.y_km, self.cells.spread_km)

    def as_logged(self) -> "ResponseModel":
        """Return the model with the stations that the service really had."""
        return replace(self, stations=self.logged_stations)

    def as_recorded(self, minutes: Floats) -> Floats:
        """Return response times as this log would show them."""
        return np.round(minutes) if self.whole_minutes else minutes

    def before_leaving(self, handling: Floats, turnout: Floats) -> Floats:
        """Return the minutes of these stages that the clock counts."""
        counted = COUNTED_STAGES[self.clock]
        return handling * ("handling" in counted) + turnout * ("turnout" in counted)

    def orders(self, cells: Ints, chance: np.random.Generator) -> Ints:
        """Draw, for a call in each of these cells, the stations in order of preference."""
        appeals = [each.appeal or [0.0] * len(self.distances) for each in self.stations]
        utility = (self.preference.utility(self.distances) + np.transpose(appeals))[cells]
        return np.argsort(-utility - chance.gumbel(size=utility.shape), axis=1, kind="stable")

    def median_travel(self, most_free: int = 0) -> Floats:
        """Return the median travel time from each origin, before class and band have their say."""
        if self.level == "stations":
            return self.travel.by_distance(self.distances) * [each.pace for each in self.stations]
        return self.travel.by_free(np.arange(most_free + 1))

    def survival(self, rank: int, band: int, minutes: float, most_free: int = 0) -> Floats:
        """Return the chance, from each origin, that a response takes longer than ``minutes``."""
        medians = self.median_travel(most_free)
        grid, before, travel = self._on_lattice(rank, band, medians)
        return np.interp(medians, grid, (self.as_recorded(before + travel) > minutes).mean(axis=1))

    def mean_minutes(self, rank: int, band: int, most_free: int = 0) -> Floats:
        """Return the mean response time from each origin."""
        medians = self.median_travel(most_free)
        grid, before, travel = self._on_lattice(rank, band, medians)
        return np.interp(medians, grid, (before + travel).mean(axis=1))

    def mean_travel(self, rank: int, band: int, most_free: int = 0) -> Floats:
        """Return the mean travel time from each origin."""
        return self.mean_travel_at(rank, band, self.median_travel(most_free))

    def mean_travel_at(self, rank: int, band: int, medians: Floats) -> Floats:
        """Return the mean travel time of journeys with these medians."""
        grid = _grid_over(medians)
        travel = self.travel.minutes(grid[:, None], self.stages.quantiles[2, rank, band])
        return np.interp(medians, grid, travel.mean(axis=1))

    def _on_lattice(self, rank: int, band: int, medians: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a grid of medians, the minutes before leaving, and the travel at each median."""
        steps = _LATTICE_GENERATOR ** np.arange(3)[:, None] * np.arange(_LATTICE_POINTS)
        uniforms = (steps % _LATTICE_POINTS + 0.5) / _LATTICE_POINTS
        handling, turnout, ratios = self.stages.at(rank, band, uniforms)
        grid = _grid_over(medians)
        return (
            grid,
            self.before_leaving(handling, turnout),
            self.travel.minutes(grid[:, None], ratios),
        )


def distances_to(
    stations: tuple[Station, ...], x_km: Floats, y_km: Floats, spread_km: Floats | float = 0.0
) -> Floats:
    """Return the straight-line km from each place to each station."""
    east = x_km[:, None] - np.array([station.x_km for station in stations])
    north = y_km[:, None] - np.array([station.y_km for station in stations])
    blur = np.reshape(spread_km, (-1, 1))
    return np.maximum(np.sqrt(east**2 + north**2 + blur**2), NEAREST_KM)


def _grid_over(medians: Floats) -> Floats:
    return np.geomspace(medians.min(), medians.max() * 1.001, _GRID_POINTS)


def station_key(name: str) -> str:
    """Return what is compared of a station's name: not its case, accents or punctuation.

    As in the log, ``01`` is ``1``. A mark between digits stays, so that ``1-2`` is not ``12``.
    """
    return re.sub(r"(?<!\d)\W|\W(?!\d)", "", label_key(name)) or name
