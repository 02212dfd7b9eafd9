"""The placing of shifts at stations, against brute force and its own rules."""

import datetime as dt
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.domain.timeline import Week
from planner.response.areas import FEWEST_IN_AREA, areas_of
from planner.response.coverage import NO_LIMIT, StationCoverage
from planner.response.hypercube import Atoms, Hypercube
from planner.response.model import Cells, Station
from planner.response.placement import Placing, Timetable, reference_for
from planner.response.surrogate import station_order, steady_busy
from planner.roster.station_limits import breaches
from planner.wording.notices import all_worded

HORIZON = Horizon(Week(dt.date(2027, 1, 4), days=1))
NAMES = ("A", "B", "C")


def shift(start, hours, station="", pause=None):
    def at(hour):
        return HORIZON.week.start + pd.Timedelta(hours=hour)

    off_road = ((at(pause), at(pause + 1)),) if pause else ()
    return UnitShift("all", "", "", at(start), at(start + hours), 0, off_road, station)


def placing(shifts, seed=0, least=(0, 0, 0), most=(NO_LIMIT,) * 3):
    """Three stations on a road, whose calls are late if the ambulance drives far."""
    rng = np.random.default_rng(seed)
    km = np.abs(np.array([[1.0], [4.0], [8.0]]) - rng.triangular(0, 3, 10, 40))
    orders, share = np.argsort(km, axis=0), np.full(40, 1 / 40)
    late = np.vstack([np.minimum(np.sort(km, axis=0) / 5, 1), np.ones(40)]) * share
    atoms, least, most = Atoms(orders, share, np.ones((3, 40)), 3), np.array(least), np.array(most)
    coverage = StationCoverage(atoms, late[None, None, None].astype(np.float32), least, most)
    table = Timetable(HORIZON, HORIZON.on_road(shifts).edges, NAMES, [], shifts)
    deployments = station_order(coverage, np.ones((1, 1, 1, 1)), 1.5, int(table.fleet.max()))
    busy = steady_busy(0.35 * table.fleet, table.fleet)
    cost = coverage.cost(table.block_hours[None, None, None])
    return Placing(table, atoms, busy, cost, least, most, reference_for(table, deployments))


def lateness(problem, placement):
    cube = Hypercube(problem.atoms, problem.timetable.on_duty(placement), problem.busy)
    return (cube.sent_at_once() * problem.cost).sum() / 24


def placed(problem):
    table = problem.timetable
    names = table.station_names(problem.best())
    return [replace(s, station=name) for s, name in zip(table.unplaced, names, strict=True)]


@pytest.mark.parametrize("seed", [1, 2])
def test_the_placement_is_within_half_a_point_of_the_best_of_all(seed):
    problem = placing([shift(0, 24), shift(6, 12), shift(18, 12), shift(8, 12), shift(10, 6)], seed)
    every = [lateness(problem, np.eye(3, dtype=int)[list(s)]) for s in product(range(3), repeat=5)]
    assert lateness(problem, problem.best()) < min(every) + 0.005 < np.median(every) - 0.02


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 23), st.sampled_from([6, 8, 12])), max_size=6))
def test_limits_are_kept_whenever_the_shifts_allow(extra):
    chains = [shift(start, 8) for start in (7, 15, 23)] + [shift(9, 12), shift(21, 12)]
    least, most = (0, 1, 1), (NO_LIMIT, 2, 1)
    shifts = placed(placing([*chains, *(shift(*each) for each in extra)], 0, least, most))
    stations = [
        Station(name, 0, 0, *limits) for name, *limits in zip(NAMES, least, most, strict=True)
    ]
    assert breaches(shifts, stations, HORIZON) == []


def test_a_limit_that_cannot_be_kept_is_named():
    shifts = placed(placing([shift(0, 24), shift(8, 12)], least=(1, 0, 1)))
    stations = [Station(name, 0, 0, least) for name, least in zip(NAMES, (1, 0, 1), strict=True)]
    (told,) = all_worded(breaches(shifts, stations, HORIZON))
    assert "fewer than its min of 1 on duty for 12 hours, first on Mon 04 Jan 00:00" in told


def test_last_weeks_station_is_kept_unless_a_move_clearly_pays():
    best = [s.station for s in placed(placing([shift(0, 24)] * 5))]
    spare = max(NAMES, key=best.count)
    nearly = [*best]
    nearly[best.index(spare)] = next(name for name in ("A", "B") if name != spare)
    assert [s.station for s in placed(placing([shift(0, 24, s) for s in nearly]))] == nearly
    assert len({s.station for s in placed(placing([shift(0, 24, "C")] * 5))}) > 1


def test_one_stations_crews_take_their_breaks_apart():
    shifts = [shift(8, 12, pause=pause) for pause in (12, 12, 14, 14)]
    table = Timetable(HORIZON, HORIZON.on_road(shifts).edges, NAMES, [], shifts)
    names = table.station_names(np.array([[2, 2, 0]]))
    for station in NAMES[:2]:
        own = [each for each, name in zip(shifts, names, strict=True) if name == station]
        assert HORIZON.on_road(own).ambulances[8:20].min() == 1


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_no_area_of_the_map_has_few_calls_or_shares_a_cell(seed):
    rng = np.random.default_rng(seed)
    x_km, y_km = np.unique(rng.normal(0, 3, (150, 2)) // 0.5 * 0.5 + 0.25, axis=0).T
    calls, side = 5 + rng.geometric(0.1, len(x_km)), np.full(len(x_km), 0.5)
    areas = areas_of(Cells(x_km, y_km, side / 3, side, calls, calls[None] / calls.sum()))
    shown = np.concatenate([area.cells for area in areas])
    assert len(set(shown)) == len(shown) > 0.9 * len(calls)
    for area in areas:
        assert calls[area.cells].sum() >= FEWEST_IN_AREA
        for axis, corner in ((x_km, area.x_km), (y_km, area.y_km)):
            assert (axis[area.cells] - corner) // area.side_km == pytest.approx(0)
