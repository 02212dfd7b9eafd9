import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import Fleet, InputError, Rule, fewest_ambulances

mp.mp.dps = 40
RULES = ("los", "critical", "either", "both")


def papers_occupied(erlangs, ambulances):
    load = mp.mpf(erlangs)
    full = load**ambulances / mp.factorial(ambulances) / (1 - load / ambulances)
    return full / (mp.fsum(load**n / mp.factorial(n) for n in range(ambulances)) + full)


def papers_passages(tc, ts, ambulances):
    gamma = mp.mpf(tc) / ts

    def climb(n):
        terms = (
            gamma ** (i - k) * mp.factorial(i) / mp.factorial(k)
            for k in range(n - 1)
            for i in range(k + 1, n)
        )
        return tc * (n + mp.fsum(terms))

    return [float(climb(ambulances + 1) - climb(n)) for n in range(ambulances + 1)]


def test_the_papers_example_has_its_reference_values():
    fleet = Fleet(15, 50, 6)
    figures = fleet.p_occupied, fleet.rho, fleet.mean_queue_if_full, fleet.los(10), fleet.los(30)
    assert figures == pytest.approx((0.148217, 0.555556, 1.25, 0.913049, 0.970076), abs=5e-7)
    assert fleet.mean_queue_if_full == pytest.approx(fleet.mean_wait_if_full / 15)  # Little's law


@pytest.mark.parametrize(
    ("ambulances", "tc", "minutes", "crossing"),
    [(6, 16, 481.964, 15.981), (7, 13.2, 478.247, 13.213)],
)
def test_the_critical_time_crosses_eight_hours_where_it_should(ambulances, tc, minutes, crossing):
    assert Fleet(tc, 50, ambulances).critical_minutes() == pytest.approx(minutes, abs=5e-4)
    below, above = (Fleet(crossing + d, 50, ambulances).critical_minutes() for d in (-6e-4, 6e-4))
    assert below < 480 < above


def test_the_passage_is_to_the_first_wait_unless_all_busy_is_asked():
    fleet = Fleet(16, 50, 6)
    assert fleet.critical_minutes_by_state()[0] == pytest.approx(586.332, abs=5e-4)
    assert fleet.critical_minutes_by_state(all_busy=True)[[0, 6]] == pytest.approx(
        [316.124, 0], abs=5e-4
    )


@given(st.floats(2, 100), st.floats(10, 120), st.integers(1, 14))
def test_passages_match_the_papers_double_sum(tc, ts, ambulances):
    found = Fleet(tc, ts, ambulances).critical_minutes_by_state()
    assert found == pytest.approx(papers_passages(tc, ts, ambulances), rel=1e-11)


@pytest.mark.parametrize(
    ("erlangs", "ambulances"), [(1e-6, 1), (0.9, 1), (170, 180), (5000, 5001), (5000, 5300)]
)
def test_occupation_matches_forty_digits_at_any_size(erlangs, ambulances):
    fleet, exact = Fleet(60 / erlangs, 60, ambulances), float(papers_occupied(erlangs, ambulances))
    assert fleet.p_occupied == pytest.approx(exact, rel=1e-10)
    assert fleet.state_probabilities(ambulances)[-1] / (1 - fleet.rho) == pytest.approx(
        exact, rel=1e-8
    )


@given(st.floats(0.05, 0.9), st.integers(1, 40))
def test_the_state_probabilities_give_the_other_figures(rho, ambulances):
    fleet = Fleet(50 / (rho * ambulances), 50, ambulances)
    chances = fleet.state_probabilities(ambulances + 400)
    busy = chances @ np.minimum(np.arange(len(chances)), ambulances)
    queue = chances[ambulances:] / chances[ambulances:].sum()
    mean = queue @ np.arange(401)
    assert chances.sum() == pytest.approx(1)
    assert fleet.p_busy == pytest.approx(busy / ambulances)
    assert fleet.mean_queue_if_full == pytest.approx(mean)
    assert fleet.queue_deviation_if_full**2 == pytest.approx(queue @ (np.arange(401) - mean) ** 2)
    assert ambulances * fleet.attention_cost_per_hour(45) == pytest.approx(
        45 * 60 / fleet.tc_minutes
    )


@given(
    st.floats(0.001, 300),
    st.sampled_from(RULES),
    st.floats(0.3, 0.999),
    st.floats(0, 30),
    st.floats(0.1, 100),
    st.booleans(),
)
def test_the_fewest_is_the_first_fleet_that_passes(erlangs, name, target, within, hours, all_busy):
    def passes(ambulances):
        fleet = Fleet(60 / erlangs, 60, ambulances)
        los = fleet.los(within) >= target
        time = fleet.critical_minutes(all_busy=all_busy) >= 60 * hours
        verdicts = {"los": los, "critical": time, "either": los or time, "both": los and time}
        return fleet.rho < 1 - 1e-9 and verdicts[name]

    fewest = int(
        fewest_ambulances(60 / erlangs, 60, Rule(name, target, within, hours, all_busy=all_busy))
    )
    assert passes(fewest)
    assert not any(passes(fewer) for fewer in range(max(int(erlangs) - 1, 1), fewest))


def test_no_rule_passes_an_overloaded_fleet():
    assert Fleet(1, 50, 44).critical_minutes() >= 60
    assert fewest_ambulances(1, 50, Rule("critical", critical_hours=1)) == 51
    assert fewest_ambulances(0.1 * 3, 0.9, Rule("critical", critical_hours=1e-4)) == 4


def test_arrays_are_sized_like_single_hours_and_no_calls_need_the_minimum():
    between, rule = [math.inf, 15, 60 / 5000, 1e9], Rule(min_ambulances=2)
    sized = fewest_ambulances(between, 60, rule).tolist()
    assert sized == [int(fewest_ambulances(tc, 60, rule)) for tc in between]
    assert sized[0] == sized[3] == 2


def test_an_overloaded_fleet_gives_no_service():
    fleet = Fleet(10, 50, 5)
    assert (fleet.los(30), fleet.p_occupied, fleet.mean_wait_if_full) == (0, 1, math.inf)


@pytest.mark.parametrize(
    "given", [(0, 50, 1), (math.nan, 50, 1), (15, -1, 1), (15, 50, 1.5), (1e-9, 50, 1)]
)
def test_impossible_fleets_are_refused(given):
    with pytest.raises(InputError):
        Fleet(*given)
