from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from planner import Fleet, Rule
from planner.domain.staffing import Staffing
from planner.queueing.priorities import (
    CutoffQueue,
    Standard,
    choose_reserves,
    fewest_with_reserves,
    meets_rule,
    reserve_choices,
)
from planner.queueing.surrogate import rank_reserves, steady_curves
from planner.queueing.transient import evaluate, evaluate_classes
from tests.helpers import daily_wave
from tests.oracle import Duty, replay
from tests.queueing.made_up import by_hour, classes_of, dispatched, simulated, traffic

DAY = np.repeat([5, 8, 10, 7], [7, 3, 9, 5])


def steady(loads, ambulances, reserves):
    return CutoffQueue(np.array(loads, float), np.array(60.0), np.array(ambulances), reserves)


def whole_chain(loads, ambulances, reserves, longest):
    """Return every state (busy, each class's queue) and the generator, in units of a job."""
    cutoffs = [ambulances - reserve for reserve in reserves]
    states = [
        (busy, *queues)
        for busy in range(ambulances + 1)
        for queues in product(
            *(range(n if busy >= c else 1) for c, n in zip(cutoffs, longest, strict=True))
        )
    ]
    index, moves = {state: n for n, state in enumerate(states)}, []
    for number, state in enumerate(states):
        busy, steps = state[0], np.eye(len(state), dtype=int)
        changes = [(steps[0 if busy < c else k + 1], loads[k]) for k, c in enumerate(cutoffs)]
        sent = [k + 1 for k, c in enumerate(cutoffs) if state[k + 1] and busy <= c]
        for step, rate in [*changes, (-steps[sent[0] if sent else 0], busy)]:
            if (target := tuple(state + step)) in index:
                moves.append((number, index[target], rate))
    rows, columns, rates = zip(*moves, strict=True)
    flows = coo_array((rates, (rows, columns)), shape=(len(states),) * 2).tocsr()
    return np.array(states), flows - diags_array(flows.sum(axis=1))


def steady_chances(generator):
    rest = spsolve(generator[1:, 1:].T.tocsc(), -generator[[0], 1:].toarray()[0])
    return np.append(1, rest) / (1 + rest.sum())


@pytest.mark.parametrize("reserves", [(0, 0, 0), (0, 1, 1), (0, 0, 2), (0, 1, 3)])
def test_the_closed_forms_match_the_whole_markov_chain(reserves):
    loads = [0.5, 0.7, 0.4]
    states, generator = whole_chain(loads, 6, reserves, (7, 9, 20))
    chances, queue = steady_chances(generator), steady(loads, 6, reserves)
    waiting = [chances[states[:, 0] >= 6 - reserve].sum() for reserve in reserves]
    assert queue.p_wait == pytest.approx(waiting, rel=1e-4)
    assert queue.mean_wait == pytest.approx(60 * (chances @ states[:, 1:]) / loads, rel=1e-3)


@pytest.mark.parametrize("reserve", [0, 1, 2])
def test_the_inverted_transform_matches_a_tagged_job_in_the_whole_chain(reserve):
    states, generator = whole_chain([1.0, 0.6], 5, (0, reserve), (12, 30))
    # Behind the tagged job nothing of its class matters, and it has gone when its queue is empty.
    _, draining = whole_chain([1.0, 0.0], 5, (0, reserve), (12, 30))
    waits = states[:, 2] > 0
    joined = np.roll(steady_chances(generator), 1)[waits]
    still = joined @ expm(draining.toarray()[waits][:, waits] * 25 / 60)
    assert steady([1.0, 0.6], 5, (0, reserve)).late(1, 25) == pytest.approx(still.sum(), rel=1e-5)


@given(st.integers(1, 200), st.floats(0.1, 0.98), st.floats(0.05, 0.95), st.floats(0, 60))
def test_without_reserves_priorities_only_move_the_wait(ambulances, rho, share, within):
    load = rho * ambulances
    fleet = Fleet(60 / load, 60, ambulances)
    queue = steady([share * load, (1 - share) * load], ambulances, (0, 0))
    assert queue.p_wait == pytest.approx(fleet.p_occupied)
    assert queue.mean_wait @ [share, 1 - share] == pytest.approx(fleet.mean_wait)
    alone = steady([load], ambulances, (0,))
    assert alone.late(0, within) == pytest.approx(1 - fleet.los(within), abs=1e-7)


def test_the_top_class_keeps_its_steady_state_when_the_other_is_overloaded():
    queue = steady([1.0, 9.0], 4, (0, 1))
    assert (queue.late(1, 600), queue.mean_wait[1]) == (1, np.inf)
    assert queue.p_wait[0] == pytest.approx(1 / 4)  # three are always busy, and it keeps one more


def test_the_critical_time_is_the_papers_from_the_reserve_upward():
    paper = Fleet(16, 60, 7)
    for all_busy, states in ((False, slice(5, 8)), (True, slice(4, 7))):
        expected = paper.critical_minutes_by_state(all_busy=all_busy)[states].mean()
        queue = steady([60 / 16, 0], 7, (0, 2))
        assert queue.critical_minutes(all_busy=all_busy) == pytest.approx(expected)
    times = [steady([1, 3], 8, (0, reserve)).critical_minutes() for reserve in range(3)]
    assert times[0] < times[1] < times[2] < steady([1, 0], 8, (0, 2)).critical_minutes()


@settings(max_examples=8)
@given(
    st.floats(0.2, 30),
    st.floats(0.05, 0.9),
    st.sampled_from([None, 2.0]),
    st.sampled_from(["los", "critical", "either", "both"]),
    st.booleans(),
)
def test_no_smaller_fleet_passes_with_any_reserve(load, share, mean, name, all_busy):
    loads, rule = np.array([share, 1 - share]) * load, Rule(name, all_busy=all_busy)
    asked = [Standard(0.97, 1), Standard(0.9, 20, mean)], rule
    best = choose_reserves(loads, np.array(60.0), [None, None], *asked)
    assert meets_rule(best, *asked)
    for reserve in range(8):
        fewer = np.arange(int(best.ambulances))
        assert not meets_rule(steady(loads[:, None], fewer, (0, reserve)), *asked).any()


def test_hours_are_sized_together_as_alone_and_no_calls_need_the_minimum():
    loads = np.array([[0, 1, 0, 10.0], [0, 3, 2, 30]])
    asked = (0, 1), [Standard(0.95, 1), Standard(0.9, 20)], Rule(min_ambulances=1)
    together = fewest_with_reserves(loads, np.full(4, 60.0), *asked).tolist()
    assert together == [fewest_with_reserves(hour, np.array(60.0), *asked) for hour in loads.T]
    assert together[0] == 1


def test_reserves_that_are_set_stay_and_the_others_keep_their_order():
    choices = reserve_choices([None, None, 2, None])
    assert choices[0] == (0, 0, 2, 2)
    assert all(r[0] == 0 and r[2] == 2 and list(r) == sorted(r) for r in choices)
    assert reserve_choices([None, 20, None]) == [(0, 20, 20)]


@pytest.mark.parametrize(
    ("ambulances", "loads", "reserves", "limits"),
    [
        (2, [0.2, 0.2], (0, 1), (1, 60)),
        (4, [1.4, 0.4], (0, 2), (0, 60)),
        (30, [6, 18], (0, 1), (1, 20)),
        (10, [1, 2, 2, 2], (0, 0, 0, 0), (1, 5, 20, 60)),
        (12, [1, 2, 2, 2, 1], (0, 1, 1, 2, 3), (1, 5, 20, 60, 120)),
    ],
)
def test_a_constant_week_is_the_closed_forms(ambulances, loads, reserves, limits):
    classes = classes_of(np.ones(36), loads, limits, reserves)
    services = evaluate_classes(classes, Staffing.by_hour([ambulances] * 36))
    queue = steady(loads, ambulances, reserves)
    for rank, service in enumerate(services):
        minutes = [0, limits[rank], 3 * limits[rank] + 10]
        exact = [float(queue.late(rank, wait)) for wait in minutes]
        assert service.waiting_over(minutes)[-1] == pytest.approx(exact, abs=0.004)
        assert service.wait_minutes[-1] == pytest.approx(queue.mean_wait[rank], rel=0.04)
        found = service.busy_by_period[-1]
        assert found[ambulances - reserves[rank] :].sum() == pytest.approx(exact[0], abs=0.002)
        assert found @ np.arange(len(found)) == pytest.approx(sum(loads), rel=0.002)


@pytest.mark.parametrize(
    ("shares", "limits", "reserves", "shape"),
    [
        ((0.25, 0.75), (1, 20), (0, 1), {"rate_cv": 0.2, "rate_persistence": 0.8}),
        ((0.4, 0.6), (1, 30), (0, 1), {"service_cv": 0.6, "minutes": (40.0, 70.0)}),
        ((0.2, 0.5, 0.3), (0, 10, 90), (0, 1, 2), {"jobs_together": 1.3}),
    ],
)
def test_a_changing_fleet_and_mix_match_a_simulation(shares, limits, reserves, shape):
    tilt = daily_wave(1.0, 24, swing=0.3)[::-1]
    mix = [
        shares[0] * tilt,
        *(share * (1 - shares[0] * tilt) / (1 - shares[0]) for share in shares[1:]),
    ]
    classes = classes_of(daily_wave(4.0, 24), mix, limits, reserves, **shape)
    services = evaluate_classes(classes, Staffing.by_hour(DAY))
    for service, (arrivals, waits) in zip(services, simulated(classes, DAY, 2000), strict=True):
        in_time = waits <= service.within_minutes
        assert service.week_los == pytest.approx(in_time.mean(), abs=0.01)
        assert service.los == pytest.approx(by_hour(arrivals, in_time), abs=0.05)
        mean = np.average(service.wait_minutes, weights=service.traffic.calls)
        assert mean == pytest.approx(waits.mean(), rel=0.15, abs=0.1)


def test_the_simulator_of_these_tests_dispatches_as_the_replay_does():
    chance = np.random.default_rng(0)
    arrivals, lengths = np.sort(chance.uniform(0, 7200, 600)), chance.exponential(60, 600)
    ranks = chance.integers(0, 3, 600)
    duties = [Duty(60 * h, 60 * h + 60) for h in range(240) for _ in range(DAY[h % 24])]
    waits = replay(arrivals, lengths, duties, ranks, (0, 1, 2)).wait_minutes
    assert dispatched(arrivals, lengths, ranks, DAY, (0, 1, 2)) == pytest.approx(waits)
    assert (waits > 0).mean() > 0.3


def test_a_class_without_calls_changes_nothing():
    calls, staffing = daily_wave(4.0, 24), Staffing.by_hour(DAY)
    alone = evaluate(traffic(calls), staffing, 5)
    for shares, reserves in (((1, 0), (0, 2)), ((0, 1), (0, 0))):
        services = evaluate_classes(classes_of(calls, shares, (5, 5), reserves), staffing)
        assert services[shares.index(1)].los == pytest.approx(alone.los, abs=0.003)
        assert services[shares.index(0)].week_los == 1


def test_a_class_waits_for_the_next_shift_while_the_fleet_is_no_more_than_its_reserve():
    fleet = np.repeat([1, 0, 6], [6, 2, 16])
    classes = classes_of(np.full(24, 1.0), (0.4, 0.6), (5, 30), (0, 1))
    services = evaluate_classes(classes, Staffing.by_hour(fleet))
    assert services[1].los[:7] == pytest.approx(0, abs=1e-4)
    for service, (arrivals, waits) in zip(services, simulated(classes, fleet, 3000), strict=True):
        assert service.week_los == pytest.approx((waits <= service.within_minutes).mean(), abs=0.01)
        assert service.wait_minutes[:8] == pytest.approx(by_hour(arrivals, waits)[:8], rel=0.15)


@settings(max_examples=10)
@given(
    st.lists(st.sampled_from([0, 1, 3, 25]), min_size=4, max_size=4),
    st.lists(st.sampled_from([0, 0.01, 2, 12]), min_size=4, max_size=4),
    st.lists(st.integers(0, 20), min_size=2, max_size=2),
    st.sampled_from([0.1, 1, 3]),
)
def test_any_roster_gives_shares_and_waits_that_make_sense(fleet, calls, reserves, cv):
    reserves, shape = (0, *sorted(reserves)), {"service_cv": cv, "jobs_together": 1.2}
    classes = classes_of(np.array(calls, float), (0.5, 0.2, 0.3), (5, 5, 5), reserves, **shape)
    services = evaluate_classes(classes, Staffing.by_hour(fleet))
    waiting = np.array([service.waiting_over([0, 5, 100]) for service in services])
    assert ((waiting >= 0) & (waiting <= 1)).all()
    assert (np.diff(waiting, axis=2) <= 1e-3).all()
    assert all((service.wait_by_period >= -1e-9).all() for service in services)
    assert services[0].busy_by_period.sum(axis=1) == pytest.approx(1)
    late, waits = steady_curves(classes, 30)
    assert np.isfinite(waits).all()
    assert ((late >= 0) & (late <= 1 + 1e-9)).all()


def test_the_surrogate_is_near_the_steady_state_and_finds_its_best_reserve():
    classes = classes_of(np.full(24, 8.0), (0.25, 0.75), (1, 20), (0, 1))
    late, waits = steady_curves(classes, 20)
    queue = steady([[2], [6]], np.arange(12, 21), (0, 1))
    assert late[:, 12, 12:] == pytest.approx(
        np.array([queue.late(0, 1), queue.late(1, 20)]), abs=0.005
    )
    assert waits[:, 12, 12:] == pytest.approx(queue.mean_wait)
    ranked = rank_reserves(classes, [Standard(0.99, 1), Standard(0.8, 20)], [None, None])
    best = choose_reserves(
        np.array([2.0, 6]),
        np.array(60.0),
        [None] * 2,
        [Standard(0.99, 1), Standard(0.8, 20)],
        Rule(),
    )
    assert ranked[0] == best.reserves != (0, 0)
