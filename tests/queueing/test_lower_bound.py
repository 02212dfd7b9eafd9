from itertools import product

import numpy as np
import pytest

from planner.domain.staffing import Staffing
from planner.queueing import lower_bound
from planner.queueing.offered_load import CallClass
from planner.queueing.transient import evaluate
from tests.helpers import daily_wave
from tests.queueing.made_up import by_hour, simulated, traffic

REAL = {"rate_cv": 0.15, "rate_persistence": 0.7, "service_cv": 0.6, "jobs_together": 1.3}


def bounds(demand, near, within):
    periods = len(near.ambulances)
    return lower_bound.lateness_bounds(
        demand, near, within, np.zeros(periods, int), np.ones(periods)
    )


def least(windows, fleet):
    def entry(window):
        pairs = zip(window.fewest, window.periods, strict=True)
        return tuple(np.searchsorted(sizes, fleet[period], "right") - 1 for sizes, period in pairs)

    return np.array([window.late[entry(window)] for window in windows])


@pytest.mark.parametrize(
    ("shape", "within", "edges"),
    [({}, 0, [0, 60, 120, 180]), (REAL, 5, [0, 60, 120, 180]), (REAL, 40, [0, 60, 90, 120])],
)
def test_no_small_roster_at_all_beats_the_bound(shape, within, edges):
    demand, edges = traffic(np.array([1.0, 2.0, 0.5])[: edges[-1] // 60], **shape), np.array(edges)
    windows = bounds(demand, Staffing(edges, np.array([3, 3, 3])), within)
    for fleet in product([1, 3, 9], repeat=3):
        late = evaluate(demand, Staffing(edges, np.array(fleet)), within).late_by_period
        assert (least(windows, fleet) <= late + 1e-4).all(), fleet


@pytest.mark.parametrize("shape", [{}, REAL])
def test_the_bound_is_reached_with_plenty_of_ambulances_outside_its_window(shape):
    demand, fleet = traffic(daily_wave(4.0, 24), **shape), np.tile([40] * 9 + [5, 6, 4], 2)
    late = evaluate(demand, Staffing.by_hour(fleet), 0).late_by_period
    windows = bounds(demand, Staffing.by_hour(np.minimum(fleet, 6)), 0)
    assert least(windows, fleet)[10::12] == pytest.approx(late[10::12], rel=0.02)
    late = evaluate(demand, Staffing.by_hour(fleet), 20).late_by_period
    windows = bounds(demand, Staffing.by_hour(np.minimum(fleet, 6)), 20)
    assert least(windows, fleet)[9::12] == pytest.approx(late[9::12], rel=0.02)


@pytest.mark.parametrize("most_work", [0, np.inf])
def test_a_simulation_does_not_beat_the_bound_even_after_a_sharp_cut(most_work, monkeypatch):
    monkeypatch.setattr(lower_bound, "_MOST_WORK", most_work)
    demand, fleet = traffic(daily_wave(4.0, 24)), np.tile([15, 15, 3, 15, 15, 5], 4)
    bound = least(bounds(demand, Staffing.by_hour(fleet), 5), fleet)
    [(arrivals, waits)] = simulated([CallClass(demand, 5)], fleet, laps=1000)
    late = by_hour(arrivals, waits > 5)
    assert (bound <= late + 0.025).all()
    assert bound.sum() > 0.7 * late.sum()
