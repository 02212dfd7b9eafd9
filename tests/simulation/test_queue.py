import math

import ciw
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import Fleet
from planner.response.spells import Spells
from planner.simulation.engine import dispatch, overtime
from tests import oracle
from tests.oracle import Duty


def replay(arrivals, durations, duties, ranks=None, reserves=(0,)):
    """Do as the oracle does, by the planner's engine."""
    ranks = np.zeros(len(arrivals), int) if ranks is None else ranks
    edges = [(d.start, *(at for pause in d.off_road for at in pause), d.end) for d in duties]
    on_road = Spells.of(
        (*spell, 0) for at in edges for spell in zip(at[::2], at[1::2], strict=True)
    )
    lengths, orders = durations.tolist(), np.zeros((len(arrivals), 1), int)
    sent = dispatch(arrivals, ranks, orders, lambda job, *_: lengths[job], on_road, reserves)
    past_end = overtime(sent, Spells.of((duty.start, duty.end, 0) for duty in duties))
    return oracle.Replayed(sent.minutes - arrivals, past_end)


def played(jobs, duties):
    arrivals, durations = np.array(jobs, dtype=float).T
    return replay(arrivals, durations, duties)


def test_a_constant_fleet_gives_erlang_c():
    chance = np.random.default_rng(1)
    arrivals, durations = (
        np.cumsum(chance.exponential(15, 150_000)),
        chance.exponential(50, 150_000),
    )
    waits = replay(arrivals, durations, [Duty(0, 1e9)] * 6).wait_minutes
    fleet = Fleet(15, 50, 6)
    assert (waits > 0).mean() == pytest.approx(fleet.p_occupied, abs=0.007)
    assert (waits <= 10).mean() == pytest.approx(fleet.los(10), abs=0.007)


def test_every_wait_equals_ciws_with_a_constant_fleet():
    chance = np.random.default_rng(2)
    gaps, durations = chance.exponential(15, 3000), chance.gamma(3, 17, 3000)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*gaps, 1e12])],
        service_distributions=[ciw.dists.Sequential(list(durations))],
        number_of_servers=[4],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(1e9)
    theirs = [
        r.waiting_time for r in sorted(simulation.get_all_records(), key=lambda r: r.id_number)
    ]
    assert max(theirs) > 30
    assert replay(np.cumsum(gaps), durations, [Duty(0, 1e9)] * 4).wait_minutes == pytest.approx(
        theirs, abs=1e-6
    )


def test_a_job_is_finished_as_overtime_and_holds_up_the_next():
    result = played([(50, 30), (65, 10)], [Duty(0, 60), Duty(60, 120)])
    assert result.wait_minutes.tolist() == [0, 15]
    assert result.overtime_minutes.tolist() == [20, 0]


def test_a_call_waits_for_a_break_to_end_and_for_ever_after_the_last_shift():
    result = played([(35, 5), (200, 5), (201, 5)], [Duty(0, 120, ((30, 60),))])
    assert result.wait_minutes.tolist() == [25, math.inf, math.inf]


@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(1, 25), st.integers(0, 2)), max_size=15),
    st.lists(st.tuples(st.integers(0, 60), st.integers(1, 60)), max_size=6),
    st.lists(st.integers(0, 2), min_size=3, max_size=3).map(sorted),
)
def test_waits_match_a_minute_by_minute_dispatcher(jobs, shifts, reserves):
    jobs, ends, waits = sorted(jobs), [], [math.inf] * len(jobs)
    for now in range(130):
        on_duty = sum(start <= now < start + length for start, length in shifts)
        for job in sorted(range(len(jobs)), key=lambda job: jobs[job][2]):
            arrival, duration, rank = jobs[job]
            free = on_duty - sum(end > now for end in ends)
            if waits[job] == math.inf and arrival <= now and free > reserves[rank]:
                ends.append(now + duration)
                waits[job] = now - arrival
    arrivals, durations, ranks = np.array(jobs, dtype=int).reshape(-1, 3).T
    duties = [Duty(start, start + length) for start, length in shifts]
    result = replay(1.0 * arrivals, 1.0 * durations, duties, ranks, reserves)
    assert result.wait_minutes.tolist() == waits
    plain = oracle.replay(1.0 * arrivals, 1.0 * durations, duties, ranks, reserves)
    assert plain.wait_minutes.tolist() == waits
    assert result.overtime_minutes.tolist() == plain.overtime_minutes.tolist()


def test_priorities_give_cobhams_mean_waits():
    chance, size = np.random.default_rng(3), 200_000
    arrivals, durations = np.cumsum(chance.exponential(15, size)), chance.exponential(45, size)
    ranks = (chance.random(size) > 0.3).astype(int)
    waits = replay(arrivals, durations, [Duty(0, 1e9)] * 5, ranks, (0, 0)).wait_minutes
    first_free, urgent_load, load = Fleet(15, 45, 5).p_occupied * 45 / 5, 0.3 * 0.6, 0.6
    urgent = first_free / (1 - urgent_load)
    assert waits[ranks == 0].mean() == pytest.approx(urgent, rel=0.05)
    assert waits[ranks == 1].mean() == pytest.approx(urgent / (1 - load), rel=0.05)


def test_the_last_ambulance_is_kept_for_an_urgent_call():
    arrivals, durations = np.array([0.0, 1, 2]), np.array([30.0, 10, 10])
    result = replay(arrivals, durations, [Duty(0, 35)] * 2, np.array([1, 1, 0]), (0, 1))
    assert result.wait_minutes.tolist() == [0, 29, 0]
    assert result.overtime_minutes.tolist() == [0, 5, 0]


def test_overtime_falls_on_the_crew_of_the_station_that_went():
    crews, ready = Spells.of([(0, 20, 0), (0, 100, 1)]), np.array([5.0, 6.0])
    orders = np.array([[0, 1], [0, 1]])
    sent = dispatch(ready, np.zeros(2, int), orders, lambda *_: 30, crews, [0])
    assert overtime(sent, crews).tolist() == [15, 0]
