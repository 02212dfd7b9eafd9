import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.stats import gamma

from planner import Fleet
from planner.domain.staffing import Staffing
from planner.queueing import master_equation
from planner.queueing.offered_load import CallClass, Traffic
from planner.queueing.transient import evaluate
from tests.helpers import daily_wave
from tests.queueing.made_up import by_hour, simulated, traffic

DAY = np.repeat([4, 7, 9, 6], [7, 3, 9, 5])


def simulated_los(demand, fleet, within, days=2000):
    """Return each hour's LOS and the mean wait."""
    [(arrivals, waits)] = simulated([CallClass(demand, within)], fleet, days)
    return by_hour(arrivals, waits <= within), waits.mean()


@settings(max_examples=8)
@given(st.integers(1, 30), st.floats(0.1, 0.7), st.sampled_from([0, 5, 75]))
def test_a_constant_week_is_the_papers_steady_state(ambulances, rho, within):
    service = evaluate(
        traffic(np.full(96, rho * ambulances)), Staffing.by_hour([ambulances] * 96), within
    )
    fleet = Fleet(60 / (rho * ambulances), 60, ambulances)
    assert service.los[-1] == pytest.approx(fleet.los(within), abs=1e-4)
    assert service.p_occupied[-1] == pytest.approx(fleet.p_occupied, abs=1e-4)
    assert service.utilization[-1] == pytest.approx(rho, abs=1e-4)
    assert service.wait_minutes[-1] == pytest.approx(fleet.mean_wait, rel=2e-3, abs=1e-4)


def test_changing_rates_match_a_direct_integration_of_the_master_equation():
    calls, states = daily_wave(3.0, 24, swing=0.9), np.arange(70)
    down, state, occupied = np.minimum(states, 6), np.eye(71)[0], []
    for rate in np.tile(calls, 4):
        flows = np.diag(np.full(69, rate), -1) + np.diag(down[1:], 1)
        flows -= np.diag(flows.sum(axis=0))

        def change(_, p, flows=flows):
            return np.append(flows @ p[:-1], p[6:-1].sum())

        state = solve_ivp(change, (0, 1), np.append(state[:-1], 0), rtol=1e-9, atol=1e-12).y[:, -1]
        occupied.append(state[-1])
    service = evaluate(traffic(calls), Staffing.by_hour([6] * 24), 0)
    assert service.p_occupied == pytest.approx(occupied[-24:], abs=1e-5)
    assert 1 - service.los == pytest.approx(occupied[-24:], abs=1e-5)


@pytest.mark.parametrize(
    ("shape", "within"),
    [
        ({}, 45),
        ({"rate_cv": 0.2, "rate_persistence": 0.8}, 5),
        ({"jobs_together": 1.4}, 5),
        ({"service_cv": 0.55}, 5),
        ({"service_cv": 0.6, "minutes": np.repeat([45.0, 70.0], 12), "jobs_together": 1.2}, 10),
    ],
)
def test_a_changing_fleet_matches_a_simulation(shape, within):
    demand = traffic(daily_wave(4.0, 24), **shape)
    service = evaluate(demand, Staffing.by_hour(DAY), within)
    los, wait = simulated_los(demand, DAY, within)
    assert service.los == pytest.approx(los, abs=0.04)
    assert service.week_los == pytest.approx(np.average(los, weights=demand.calls), abs=0.008)
    assert np.average(service.wait_minutes, weights=demand.calls) == pytest.approx(wait, rel=0.2)


def test_crews_finish_their_jobs_when_the_service_closes():
    is_open = (np.arange(24) >= 8) & (np.arange(24) < 18)
    demand, fleet = traffic(3.0 * is_open), 5 * is_open
    service = evaluate(demand, Staffing.by_hour(fleet), 5)
    los, _ = simulated_los(demand, fleet, 5)
    assert service.los[is_open] == pytest.approx(los[is_open], abs=0.015)


def test_the_offered_load_is_the_integral_of_jobs_not_yet_ended():
    calls = daily_wave(10.0, 24)
    lasting = gamma(4, scale=50 / 4).sf
    exact = sum(
        calls[9 - ago] / 60 * quad(lasting, 60 * ago, 60 * ago + 60)[0] for ago in range(12)
    )
    demand = traffic(calls, minutes=50.0, service_cv=0.5)
    assert demand.opening_load[10] == pytest.approx(exact)
    assert demand.offered_load.mean() == pytest.approx(10 * 50 / 60)


def test_hours_past_the_week_go_on_as_the_week_begins():
    calls, fleet = daily_wave(4.0, 24), DAY - 1
    week = evaluate(traffic(calls), Staffing.by_hour(fleet), 90)
    demand = Traffic(np.resize(calls, 30), np.full(30, 60.0), np.zeros(30), week_hours=24)
    longer = evaluate(demand, Staffing.by_hour(np.resize(fleet, 30)), 90)
    assert longer.los == pytest.approx(np.resize(week.los, 30), abs=1e-3)
    assert longer.wait_minutes == pytest.approx(np.resize(week.wait_minutes, 30), rel=0.01)


@pytest.mark.parametrize(
    "shape",
    [{"jobs_together": 1.4}, {"service_cv": 0.55, "rate_cv": 0.04, "rate_persistence": 0.7}],
)
def test_a_large_fleet_on_cells_is_close_to_its_master_equation(shape, monkeypatch):
    demand = traffic(np.array([120.0, 170, 210, 190, 150, 110]), **shape)
    staffing = Staffing.by_hour([139, 158, 198, 212, 184, 150])
    coarse = evaluate(demand, staffing, 2)
    monkeypatch.setattr(master_equation, "_CELLS_TO_A_DEVIATION", 1000)
    exact = evaluate(demand, staffing, 2)
    assert 0 < np.abs(coarse.los - exact.los).max() < 0.005
    assert 0.7 < exact.week_los < 0.95


def test_an_overloaded_week_does_not_open_with_an_empty_queue():
    service = evaluate(traffic(np.full(168, 4.4)), Staffing.by_hour([4] * 168), 5)
    assert service.los.max() < 0.02


def test_no_ambulances_give_no_service():
    service = evaluate(traffic(np.full(24, 1.0)), Staffing.by_hour([0] * 24), 5)
    assert service.week_los == pytest.approx(0, abs=1e-6)
    assert np.isinf(service.wait_minutes).all()
