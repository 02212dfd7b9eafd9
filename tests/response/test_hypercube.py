"""The approximate hypercube against the exact Markov chain of every station's number busy."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.response.hypercube import Atoms, Hypercube, erlang_loss


def town(stations, seed, atoms=30):
    rng = np.random.default_rng(seed)
    apart = np.linalg.norm(rng.normal(size=(stations, 1, 2)) - rng.normal(size=(atoms, 2)), axis=2)
    orders = np.argsort(apart, axis=0)
    share = rng.dirichlet(np.full(atoms, 3.0))
    return Atoms(orders, share, np.ones(orders.shape), stations), np.sort(apart, axis=0)


def exact(atoms, ambulances, load, reserve=0):
    """Return p(n), and who goes while more than ``reserve`` are free, with a queue at the top."""
    states = np.array(list(product(*(range(m + 1) for m in ambulances))))
    number = {tuple(state): n for n, state in enumerate(states)}
    rates, ranks = np.zeros((len(states), len(states))), np.zeros((len(states), len(atoms.share)))
    steps, fleet = np.eye(len(ambulances), dtype=int), sum(ambulances)
    for n, state in enumerate(states):
        for station in np.flatnonzero(state):
            rates[n, number[tuple(state - steps[station])]] = state[station]
        ranks[n] = (state < ambulances)[atoms.orders].argmax(axis=0)
        for atom, rank in enumerate(ranks[n].astype(int) if state.sum() < fleet else ()):
            after = state + steps[atoms.orders[rank, atom]]
            rates[n, number[tuple(after)]] += load * atoms.share[atom]
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(len(states))[0])
    chances[-1] /= 1 - load / fleet
    chances /= chances.sum()
    prompt = chances * (states.sum(axis=1) < fleet - reserve)
    sent = np.array([prompt @ (ranks == rank) for rank in range(len(ambulances))]) / prompt.sum()
    return np.bincount(states.sum(axis=1), chances), sent


def solved(atoms, ambulances, busy):
    return Hypercube(atoms, np.array([ambulances]), busy[None])


@pytest.mark.parametrize("reserve", [0, 1, 2])
@pytest.mark.parametrize(
    ("ambulances", "load"),
    [([1] * 6, 2.0), ([1] * 6, 4.0), ([3, 2, 2, 1], 3.0), ([4, 4, 3], 7.0), ([2, 0, 3, 1, 0], 2.5)],
)
def test_cover_is_near_that_of_the_exact_chain(ambulances, load, reserve):
    atoms, km = town(len(ambulances), seed=len(ambulances))
    busy, truth = exact(atoms, ambulances, load, reserve)
    sent = solved(atoms, ambulances, busy).sent_at_once(reserve)[:-1, :, 0]
    for limit in (0.7, 1.2, 2.0):
        cover, true_cover = (((km < limit) * each).sum(axis=0) for each in (sent, truth))
        assert cover @ atoms.share == pytest.approx(true_cover @ atoms.share, abs=0.02)


def test_independent_ambulances_would_overstate_cover():
    ambulances, load = [4, 4, 3], 7.0
    atoms, _ = town(3, seed=3)
    busy, truth = exact(atoms, ambulances, load)
    first_choice = truth[0] @ atoms.share * busy[:-1].sum()
    independent = (1 - (load / 11) ** np.array(ambulances)[atoms.orders[0]]) @ atoms.share
    ours = solved(atoms, ambulances, busy).sent_at_once()[0, :, 0] @ atoms.share * busy[:-1].sum()
    assert independent - first_choice > 0.05
    assert ours == pytest.approx(first_choice, abs=0.02)


def test_a_call_that_waited_takes_whichever_ambulance_comes_free():
    atoms, _ = town(3, seed=1)
    cube = solved(atoms, [3, 0, 1], np.array([0.1, 0.2, 0.2, 0.2, 0.3]))
    by_station = atoms.by_station(cube.sent_after_waiting()[:-1]) / len(atoms.share)
    assert by_station[0] == pytest.approx([0.75, 0, 0.25], abs=1e-6)


def test_blocking_costs_foresee_the_exact_gain_of_one_more_ambulance():
    ambulances, load = np.array([2, 1, 1, 1]), 1.5
    atoms, km = town(4, seed=5)
    cost = (km > 1.0) * atoms.share
    busy, truth = exact(atoms, ambulances, load)
    cube = solved(atoms, ambulances, busy)
    values = cube.blocking_costs(np.vstack([cost, atoms.share]).astype(np.float32)[..., None])[0]
    loss = erlang_loss(cube.offered[0], 3)
    foreseen = values * (loss[range(4), ambulances] - loss[range(4), ambulances + 1])
    more = [exact(atoms, ambulances + step, load)[1] for step in np.eye(4, dtype=int)]
    gains = np.array([(cost * (truth - sent)).sum() for sent in more])
    assert gains[foreseen.argmax()] > 0.9 * gains.max()
    assert np.corrcoef(foreseen, gains)[0, 1] > 0.9


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 5), min_size=1, max_size=6), st.integers(0, 99), st.integers(0, 2))
def test_every_call_gets_one_ambulance_from_a_station_that_has_any(ambulances, seed, reserve):
    atoms, _ = town(len(ambulances), seed)
    busy = np.random.default_rng(seed).dirichlet(np.full(12, 0.3))
    cube = solved(atoms, ambulances, busy)
    for sent in (cube.sent_at_once(reserve), cube.sent_after_waiting(reserve)):
        assert sent.min() >= 0
        assert sent.sum(axis=0) == pytest.approx(1, abs=1e-4)
        assert sent[:-1, :, 0][np.array(ambulances)[atoms.orders] == 0] == pytest.approx(0)
        assert sent[-1] == pytest.approx(0 if sum(ambulances) else 1, abs=1e-4)
