"""Who was on the road, inferred from the units' jobs.

A log shows when a unit was busy, and never when it was idle and on duty. Idle time is measured
here in *calls to the whole pool*, since a unit on duty gets a roughly fixed share of them at any
hour. Its idle spells are then nearly exponential, with a mean m of its own, and:

1. A unit is off in those hours of the day, or of the week, in which it never starts a job though
   it would have had many.
2. It is off during any other spell of more than a few times m.
3. By the lack of memory, it came on about m before the job that ends such a spell, and stayed
   about m / 2 after the job that begins one, as half of all shifts end during a job.

A unit that stood by and was never sent leaves no trace, so the hours are a lower estimate.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats, Ints
from planner.domain.shifts import UnitShift
from planner.domain.timeline import MINUTES_A_DAY, minute_of, minutes_since_1970
from planner.response.records import Records

_SLOT_MINUTES = 5
_OFF_DUTY_IDLES = 6  # one idle spell in 400 is as long, and taking it for time off loses 1% of all
_MISSED_JOBS = 7  # so many expected and none seen happens once in 1,000 runs of hours
_RAREST_USE = 3  # a unit that seems to idle longer than this many of its fellows' spells was off
_FEWEST_IDLES = 8  # fewer cannot tell a quiet post from a unit that comes out now and then
# Without units, the fleet is taken to meet this share of dispatches at once, in each block of the
# day. A block is as short as leaves it enough jobs.
_BUSIEST, _SPARE_DEVIATIONS = 0.999, 3.1  # the same share, for a normal number of jobs in hand
_BLOCK_HOURS, _JOBS_A_BLOCK = (1, 2, 4, 8), 50


@dataclass(frozen=True, eq=False)
class Spells:
    """Spells on the road, one ambulance each: their minutes, and their stations' numbers.

    Where there are no stations, every spell is at number 0. ``shares`` has the part of each spell
    that counts as this pool's, where its vehicles also served other pools.
    """

    starts: Floats
    ends: Floats
    stations: Ints
    shares: Floats | float = 1.0

    @classmethod
    def of(cls, spells: Iterable[tuple[float, float, int]]) -> "Spells":
        starts, ends, stations = np.array(list(spells), float).reshape(-1, 3).T
        return cls(starts, ends, stations.astype(np.int64))

    @classmethod
    def of_shifts(cls, shifts: Sequence[UnitShift], stations: Sequence[int]) -> "Spells":
        """Return the shifts' time on the road, between their checks and breaks."""
        spells = []
        for shift, station in zip(shifts, stations, strict=True):
            pauses = (moment for span in shift.off_road for moment in span)
            edges = [minute_of(moment) for moment in (shift.start, *pauses, shift.end)]
            spells += [(a, b, station) for a, b in zip(edges[::2], edges[1::2], strict=True)]
        return cls.of(spell for spell in spells if spell[1] > spell[0])

    def repeated(self, offsets: Floats) -> "Spells":
        """Return a copy of the spells for each of these minutes later."""
        starts, ends = ((offsets[:, None] + each).ravel() for each in (self.starts, self.ends))
        return Spells(starts, ends, np.tile(self.stations, len(offsets)))

    def on_road(self, moments: Floats, station: int | None = None) -> Ints:
        """Return how many are on the road at each moment, at one station or at all."""
        own = slice(None) if station is None else self.stations == station
        return _open_at(moments, self.starts[own], self.ends[own], "right")

    def own_share(self, start: float, end: float) -> float:
        """Return the part of the time on the road between two minutes that is this pool's."""
        minutes = self.ends.clip(start, end) - self.starts.clip(start, end)
        return float((minutes * self.shares).sum() / minutes.sum()) if minutes.any() else 1.0


def on_road_by_hour(fleet: Spells, hours: pd.DatetimeIndex, station: int | None = None) -> Floats:
    """Return the mean number on the road in each of these hours."""
    moments = minutes_since_1970(hours)[:, None] + np.arange(2.5, 60, 5)
    return np.asarray(fleet.on_road(moments, station).mean(axis=1))


def fleet_seen(records: Records, by_station: bool) -> Spells:
    """Return the fleet that answered these jobs.

    Stations are numbered as the categories of ``station``, and a job without one is left out. If
    the log names no units, the result is only an assumption: the fewest that seldom ran out.
    """
    jobs = _placed_jobs(records, by_station)
    if not records.names_units:
        return _fleet_needed(jobs, records.jobs)
    grid = _Grid.over(records)
    units = [_Unit.of(own, grid) for _, own in jobs.groupby("unit", observed=True)]
    idles: dict[int, list[Floats]] = {}
    for unit in units:
        idles.setdefault(unit.home, []).append(unit.idles)
    usual = {home: _mean_idle(np.concatenate(some)) for home, some in idles.items()}
    anywhere = _mean_idle(np.concatenate([np.zeros(0), *(unit.idles for unit in units)]))
    spells, shares = [], []
    for unit in units:
        idle = min(usual[unit.home], anywhere)
        if len(unit.idles) >= _FEWEST_IDLES:
            idle = min(_mean_idle(unit.idles), _RAREST_USE * usual[unit.home])
        spells += (own := unit.spells(idle, grid))
        shares += [unit.share] * len(own)
    return replace(Spells.of(spells), shares=np.array(shares))


def free_at_dispatch(records: Records, fleet: Spells, by_station: bool) -> Ints:
    """Return, by call and station, the ambulances that were free just before its first dispatch."""
    moments = records.jobs["start"].to_numpy()[records.calls["first_job"]]
    return free_at(moments, records, fleet, by_station)


def free_at(moments: Floats, records: Records, fleet: Spells, by_station: bool) -> Ints:
    """Return, by moment and station, the ambulances that were free just before it."""
    stations = len(records.jobs["station"].cat.categories) if by_station else 1
    free = np.zeros((len(moments), stations), np.int64)
    for station, own in _by_place(_placed_jobs(records, by_station)):
        busy = _open_at(moments, own["start"].to_numpy(), own["end"].to_numpy(), "left")
        free[:, station] = np.maximum(fleet.on_road(moments, station) - busy, 0)
    return free


def _placed_jobs(records: Records, by_station: bool) -> pd.DataFrame:
    """Return the jobs in order of dispatch, each with its station's number as ``place``."""
    jobs = records.jobs
    jobs = jobs.assign(place=jobs["station"].cat.codes.astype(np.int64) if by_station else 0)
    return jobs[jobs["place"] >= 0].sort_values("start", kind="stable")


def _by_place(jobs: pd.DataFrame) -> list[tuple[int, pd.DataFrame]]:
    return [(place, jobs[jobs["place"] == place]) for place in np.unique(jobs["place"]).tolist()]


def _open_at(moments: Floats, starts: Floats, ends: Floats, side: Literal["left", "right"]) -> Ints:
    """Count the spans that hold each moment. With ``left``, one that starts at it does not."""
    begun = np.searchsorted(np.sort(starts), moments, side)
    return np.maximum(begun - np.searchsorted(np.sort(ends), moments, "right"), 0)


@dataclass(frozen=True, eq=False)
class _Grid:
    """Short slots of time from ``origin``: the pool's jobs in each, and its hour of the week."""

    origin: float
    jobs: Ints
    hour_of_week: Ints

    @classmethod
    def over(cls, records: Records) -> "_Grid":
        jobs = records.jobs
        origin = (jobs["minute"].min() // 60 - 24) * 60
        slots = int((jobs["end"].max() + MINUTES_A_DAY - origin) // _SLOT_MINUTES)
        hours = np.arange(slots) * _SLOT_MINUTES // 60
        # The clock's offset from elapsed time is read from the jobs, so that it follows changes.
        job_hours = ((jobs["minute"] - origin) // 60).to_numpy(np.int64)
        offsets = (24 * jobs["weekday"] + jobs["hour"]).to_numpy() - job_hours
        next_job = np.minimum(np.searchsorted(job_hours, hours), len(jobs) - 1)
        starts = ((jobs["start"] - origin) // _SLOT_MINUTES).to_numpy(np.int64)
        return cls(origin, np.bincount(starts, minlength=slots), (hours + offsets[next_job]) % 168)


@dataclass(frozen=True, eq=False)
class _Unit:
    """One unit's jobs, on the slots from a day before its first to a day after its last.

    Attributes
    ----------
    first_slot
        Where these slots begin in the grid.
    starts, ends, stations
        Each job's first and last slot, and its station.
    is_usual
        Whether a slot lies in the hours in which the unit ever works.
    calls_by
        The pool's calls in those hours, up to and including each slot.
    share
        The share of its jobs that are this pool's.
    """

    first_slot: int
    starts: Ints
    ends: Ints
    stations: Ints
    is_usual: Bools
    calls_by: Ints
    share: float

    @classmethod
    def of(cls, jobs: pd.DataFrame, grid: _Grid) -> "_Unit":
        slots = ((jobs[["start", "end"]].to_numpy() - grid.origin) // _SLOT_MINUTES).astype(int)
        day = MINUTES_A_DAY // _SLOT_MINUTES
        span = slice(max(slots.min() - day, 0), slots.max() + day)
        starts, ends = (slots - span.start).T
        calls, hours = grid.jobs[span], grid.hour_of_week[span]
        is_usual = _usual_hours(starts, calls, hours % 24, 24)
        is_usual &= _usual_hours(starts, calls * is_usual, hours, 168)
        stations, share = jobs["place"].to_numpy(), float(jobs["unit_share"].iloc[0])
        return cls(span.start, starts, ends, stations, is_usual, np.cumsum(calls * is_usual), share)

    @property
    def home(self) -> int:
        return int(np.bincount(self.stations).argmax())

    @property
    def idles(self) -> Floats:
        """The pool's calls from each job's end to the next one's start."""
        return np.asarray(self.calls_by[self.starts[1:]] - self.calls_by[self.ends[:-1]], float)

    def spells(self, idle: float, grid: _Grid) -> list[tuple[float, float, int]]:
        """Return the unit's spells on the road, given its mean idle spell."""
        slots = np.arange(len(self.is_usual))
        last = np.searchsorted(self.starts, slots, "right") - 1  # the job begun last, or -1
        # A spell that the log's start or end cuts off is taken to go on for half of the limit.
        unseen, stop = idle * _OFF_DUTY_IDLES / 2, self.first_slot + len(slots)
        before = np.inf if grid.jobs[: self.first_slot].any() else unseen
        after = np.inf if grid.jobs[stop:].any() else self.calls_by[-1] + unseen
        since = self.calls_by - np.append(self.calls_by[self.ends], -before)[last]
        until = np.append(self.calls_by[self.starts], after)[last + 1] - self.calls_by
        is_near = (since + until <= _OFF_DUTY_IDLES * idle) | (since < idle / 2) | (until <= idle)
        is_busy = slots <= np.append(self.ends, -1)[last]
        nearest = np.where(is_busy | (since <= until), last, last + 1).clip(0, len(self.ends) - 1)
        stations = np.where(is_busy | (is_near & self.is_usual), self.stations[nearest], -1)
        edges = np.flatnonzero(np.diff(stations, prepend=-1, append=-1))
        minutes = grid.origin + (self.first_slot + edges) * _SLOT_MINUTES
        runs = zip(minutes[:-1], minutes[1:], stations[edges[:-1]], strict=True)
        return [run for run in runs if run[2] >= 0]


def _usual_hours(starts: Ints, calls: Ints, hours: Ints, cycle: int) -> Bools:
    """Return, for each slot, whether its hour of the cycle is one in which the unit works."""
    has_jobs = np.bincount(hours[starts], minlength=cycle) > 0
    expected = np.bincount(hours, calls, cycle) * len(starts) / max(calls.sum(), 1)
    runs = np.cumsum(has_jobs) % has_jobs.sum()  # idle hours in a row share a number, cyclically
    missed = np.bincount(runs, expected * ~has_jobs)[runs]
    return np.asarray(has_jobs | (missed < _MISSED_JOBS))[hours]


def _mean_idle(idles: Floats) -> float:
    """Return the mean of the idle spells on duty, given these and the spells off duty too."""
    if not len(idles):
        return 1.0
    mean = max(np.median(idles) / np.log(2), 1.0)
    for _ in range(3):  # each round drops the spells that the last showed to be time off
        mean = max(idles[idles <= _OFF_DUTY_IDLES * mean].mean(), 1.0)
    return float(mean)


def _fleet_needed(jobs: pd.DataFrame, every_job: pd.DataFrame) -> Spells:
    """Return the fewest ambulances, by station and part of the day, that seldom ran out."""
    first = every_job.iloc[0]
    midnight = first["minute"] // 60 * 60 - 60 * first["hour"]
    spells: list[tuple[float, float, int]] = []
    for station, own in _by_place(jobs):
        hours = next((h for h in _BLOCK_HOURS if len(own) * h / 24 >= _JOBS_A_BLOCK), 24)
        edges = np.arange(midnight, every_job["end"].max() + MINUTES_A_DAY, 60 * hours)
        starts = own["start"].to_numpy()
        in_hand = pd.Series(_open_at(starts, starts, own["end"].to_numpy(), "right"))
        blocks = ((starts - midnight) // 60 % 24 // hours).astype(np.int64)
        by_block = in_hand.groupby(blocks)
        needed = by_block.mean() + _SPARE_DEVIATIONS * by_block.std(ddof=0)
        if own["service_minutes"].notna().any():  # a fleet that ran out shows its size
            needed = needed.clip(upper=by_block.quantile(_BUSIEST))
        needed = needed.reindex(range(24 // hours), fill_value=1)
        for block, count in enumerate(needed):
            for start in edges[block :: 24 // hours]:
                spells += [(start, start + 60 * hours, station)] * max(round(count), 1)
    return Spells.of(spells)
