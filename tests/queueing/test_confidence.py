import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.domain.staffing import Staffing
from planner.queueing.confidence import allowed_lateness, chance_met, late_deviation
from tests.helpers import daily_wave
from tests.queueing.made_up import chances_met, classes_of, simulated, traffic


@pytest.mark.parametrize("error", [0, 0.05])
def test_the_chance_is_the_share_of_simulated_periods_that_pass(error):
    fleet, periods, days = np.repeat([5, 8, 10, 7], [7, 3, 9, 5]), 250, 14
    asked = daily_wave(4.0, 24), (0.25, 0.75), (1, 20), (0, 1)
    lasting = np.random.default_rng(0).normal(1, error, periods).repeat(days)
    shares = [
        np.bincount(period, waits <= limit) / np.bincount(period)
        for (arrivals, waits), limit in zip(
            simulated(classes_of(*asked), fleet, periods * days, lasting), asked[2], strict=True
        )
        for period in [(arrivals // (1440 * days)).astype(int)]
    ]
    classes = classes_of(*asked, rate_cv=error, rate_persistence=0.98)
    for passing in (0.5, 0.9):  # the made-up week is one day long
        targets = [np.quantile(share, 1 - passing) for share in shares]
        chances = chances_met(classes, Staffing.by_hour(fleet), targets, days, error)
        assert chances == pytest.approx([passing] * 2, abs=0.1 if passing < 0.9 else 0.05)


def test_lateness_that_the_load_does_not_change_is_binomial():
    demand, late = traffic(np.full(168, 5.0)), np.full(168, 0.2)
    deviation = late_deviation(demand, demand.calls, late, late, weeks=4, rate_error=0.05)
    assert 0.2 * deviation == pytest.approx(np.sqrt(0.2 * 0.8 / (4 * 168 * 5)))
    assert late_deviation(demand, demand.calls, 0 * late, 0 * late, 4, 0.05) == 0


@given(st.floats(0.01, 1), st.floats(0.5, 0.999), st.floats(0.7, 0.999))
def test_the_allowed_lateness_gives_the_confidence_asked(deviation, target, confidence):
    allowed = allowed_lateness(deviation, target, confidence)
    assert chance_met(allowed, deviation, target) == pytest.approx(confidence)
    assert allowed_lateness(deviation, target, 0.5) <= 1 - target
