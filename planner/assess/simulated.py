"""A roster's performance when calls are played against it one by one.

The draws are seeded, so that two rosters meet the same calls and differ by little but themselves
(common random numbers).
"""

import math
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.assess.model import ServiceModel, Target
from planner.assess.performance import ROUNDING, GroupOutcomes, Performance
from planner.domain.shifts import Roster
from planner.domain.timeline import MINUTES_A_DAY, Week, instants_at, minute_of
from planner.forecast.values import Forecast
from planner.response.model import ResponseModel
from planner.response.records import Records
from planner.response.spells import Spells
from planner.simulation.deployment import spells_of, stations_of
from planner.simulation.engine import overtime
from planner.simulation.jobs import SEED, Jobs, logged_jobs, sampled_jobs
from planner.simulation.responses import Played, simulate

SAMPLED_CALLS = 80_000  # give a share to about a tenth of a point, in a second
# A busy fleet or an uncertain forecast makes weeks differ, and a longer run is then worth its time.
_WANTED_ERROR, _WORTH_REPEATING, _MOST_LONGER = 0.002, 2, 4
_NEAR_ERRORS = 4  # a share further than this from its target is on the right side, however noisy
_FEWEST_WEEKS, _MOST_WEEKS = 12, 1000  # enough to estimate the error; a bound for a tiny service

REPLAYED_CALLS = 60_000  # logged calls are played again up to so many in all: a share to 0.2 points
MOST_REPLAYS = 40  # by then a few calls' own chance dwarfs that of the replay
_LENGTH_DRAWS = 4  # of the job lengths that the log lacks, which sway a share far less


@dataclass(frozen=True, eq=False)
class SampledCalls:
    """About so many ``calls`` drawn from one week's forecast, against a roster that repeats.

    By default they are enough for a promise: more, if a share is both noisy and near its target.
    """

    forecast: Forecast
    calls: int | None = None


@dataclass(frozen=True, eq=False)
class LoggedCalls:
    """A log's own calls in ``span``. The day before is played too, to fill the system.

    Where a model draws their response times, they are played many times over to find what to
    expect. With ``once`` they keep the luck of a single run, as real days do.
    """

    records: Records
    span: Week
    once: bool = False


def replayed_performance(
    roster: Roster | Spells, demand: LoggedCalls, model: ServiceModel
) -> Performance:
    """Do `assess`'s work for a log's own calls."""
    seen, roster = (roster, Roster(())) if isinstance(roster, Spells) else (None, roster)
    roster = _settled(roster, model)
    jobs = _replay(roster, seen, demand, model.response)
    groups = tuple(_outcomes(jobs, each, model, demand.once) for each in model.targets)
    return Performance(roster, groups, jobs=jobs)


def sampled_performance(roster: Roster, demand: SampledCalls, model: ServiceModel) -> Performance:
    """Do `assess`'s work for calls that are drawn from a forecast."""
    roster = _settled(roster, model)

    def sampled(calls: int) -> Performance:
        jobs = _sample(roster, demand.forecast, model.response, calls)
        return Performance(roster, tuple(_outcomes(jobs, each, model) for each in model.targets))

    first = sampled(demand.calls or SAMPLED_CALLS)
    errors = [
        each.los_error
        for each in first.priorities
        if abs(each.los - each.target.terms.target) < _NEAR_ERRORS * each.los_error
    ]
    longer = min((max(errors, default=0) / _WANTED_ERROR) ** 2, _MOST_LONGER)
    if demand.calls or longer < _WORTH_REPEATING:
        return first
    return sampled(round(SAMPLED_CALLS * longer))


def chances_late(model: ResponseModel | None, calls: pd.DataFrame, limit: float) -> Floats:
    """Return each simulated call's chance of taking over ``limit`` of the model's minutes.

    Whether one call is late is mostly the luck of its own handling, turnout and travel, which says
    nothing of the roster. For a call that did not wait, that luck is replaced by its mean: the
    chance of being late from the station that was sent (Rao-Blackwellization). The share keeps its
    expectation, and its error falls to about half. That matters, as near the limit that travel
    sets, a tenth of a point is worth a per cent of the fleet. Without stations it is 0 or 1.
    """
    late = (calls["minutes"].to_numpy() > limit + ROUNDING).astype(float)
    if model is None or model.level != "stations":
        return late
    ranks, cells, stations = (calls[name].to_numpy() for name in ("rank", "cell", "station"))
    bands = model.stages.band_of_hour[calls["hour"]]
    is_plain = (calls["wait"].to_numpy() == 0) & (cells >= 0) & (stations >= 0)
    for rank, band in np.ndindex(len(model.classes), model.bands):
        if (own := is_plain & (ranks == rank) & (bands == band)).any():
            late[own] = model.survival(rank, band, limit)[cells[own], stations[own]]
    return late


def _settled(roster: Roster, model: ServiceModel) -> Roster:
    """Fill in the reserves, and put the shifts in an order that their units' names do not sway."""
    shifts = sorted(roster.shifts, key=lambda s: (s.start, s.end, s.station, s.off_road))
    return replace(roster, shifts=tuple(shifts), reserves=roster.reserves or model.reserves_under())


def _sample(
    roster: Roster, forecast: Forecast, response: ResponseModel | None, calls: int
) -> pd.DataFrame:
    """Play draws of the week one after another. What runs past its end covers the next's start."""
    week, chance = forecast.week, np.random.default_rng(SEED)
    weeks = math.ceil(calls / max(forecast.calls[: week.hours].sum(), 1))
    weeks, length = min(max(weeks, _FEWEST_WEEKS), _MOST_WEEKS), 60.0 * week.hours
    once = spells_of(response, [s for s in roster.shifts if week.start <= s.start < week.end])
    fleet = once.repeated(length * np.arange(-1, weeks + 1) - minute_of(week.start))
    jobs = sampled_jobs(response, forecast, weeks, chance)
    rows = _rows(jobs, simulate(response, jobs, fleet, roster.reserves, chance))
    batch, minute = np.divmod(jobs.minutes, length)
    time = instants_at(minute_of(week.start) + minute, week.zone)
    return rows.assign(time=time, batch=batch.astype(np.int64), weight=1 / weeks)


def _replay(
    roster: Roster, seen: Spells | None, demand: LoggedCalls, response: ResponseModel | None
) -> pd.DataFrame:
    """Play the logged jobs against the fleet that was ``seen``, or else the roster."""
    start, end = minute_of(demand.span.start), minute_of(demand.span.end)
    records = demand.records.between(start - MINUTES_A_DAY, end)
    fleet, duties = seen, None
    if fleet is None:
        records, stations = records.for_another_fleet(), stations_of(response, roster.shifts)
        fleet = Spells.of_shifts(roster.shifts, stations)
        duties = Spells.of_shifts([replace(s, off_road=()) for s in roster.shifts], stations)
    elif response is None or response.level != "stations":
        fleet = replace(fleet, stations=np.zeros_like(fleet.stations))
    replays, chance = 1, np.random.default_rng(SEED)
    if response and not demand.once:
        calls = records.between(start).jobs["call"].nunique()
        replays = min(math.ceil(REPLAYED_CALLS / max(calls, 1)), MOST_REPLAYS)
    draws = [logged_jobs(response, records, chance) for _ in range(min(replays, _LENGTH_DRAWS))]
    batches = []
    for batch, jobs in enumerate(islice(cycle(draws), replays)):
        played = simulate(response, jobs, fleet, roster.reserves, chance)
        rows = _rows(jobs, played).assign(
            time=instants_at(jobs.minutes, demand.span.zone),
            call=records.jobs["call"],
            overtime=overtime(played.sent, duties) if duties else 0.0,
            batch=batch,
            weight=1 / replays,
        )
        batches.append(rows[jobs.minutes >= start])
    return pd.concat(batches, ignore_index=True)


def _rows(jobs: Jobs, played: Played) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "rank": jobs.ranks,
            "hour": jobs.hours,
            "cell": played.cells,
            "station": played.sent.stations,
            "wait": played.waits,
            "minutes": played.minutes,
        }
    )


def _outcomes(
    jobs: pd.DataFrame, target: Target, model: ServiceModel, keeps_luck: bool = False
) -> GroupOutcomes:
    """Judge the calls of one priority or zone, and turn the model's minutes into the log's."""
    calls = jobs[(jobs["rank"] == target.rank) & jobs["minutes"].notna()]
    response, group = model.response, target.group
    late = chances_late(None if keeps_luck else response, calls, group.within_minutes)
    calls = calls.assign(in_time=1 - late, minutes=calls["minutes"] * target.calibration.stretch)
    if target.zones and response and response.cells:
        calls["weight"] *= group.part_of(response.cells)[calls["cell"]]
    return GroupOutcomes(calls, target)
