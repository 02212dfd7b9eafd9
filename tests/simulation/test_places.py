import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.assess import SampledCalls, assess
from planner.assess.model import ServiceModel
from planner.domain.shifts import Roster
from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.forecast import Forecast
from planner.response.model import ResponseModel, Stages, Travel
from planner.response.spells import Spells
from planner.settings import settings_from
from planner.simulation.engine import dispatch
from planner.simulation.jobs import Jobs
from planner.simulation.responses import simulate
from tests.oracle import Duty, replay
from tests.town import START, Town


def always(*stations):
    return Spells.of((-1e9, 1e9, station) for station in stations)


def test_a_small_case_worked_by_hand():
    ready, ranks = np.array([0.0, 1, 2, 3]), np.array([1, 1, 0, 0])
    orders = np.array([[0, 1], [0, 1], [0, 1], [1, 0]])
    sent = dispatch(ready, ranks, orders, lambda job, at, free: 10 + 5 * at, always(0, 1), [0, 1])
    # The second job leaves the last ambulance for the urgent ones, and goes once both are back.
    assert sent.minutes.tolist() == [0, 20, 2, 10]
    assert sent.stations.tolist() == [0, 0, 1, 0]


def test_the_first_station_in_the_order_is_busy_as_erlang_b_says():
    chance, count = np.random.default_rng(1), 30_000
    ready, lengths = np.cumsum(chance.exponential(1, count)), chance.gamma(2, 0.75, count)
    orders, fleet = np.tile([0, 1], (count, 1)), always(0, 0, *[1] * 20)
    sent = dispatch(ready, np.zeros(count, int), orders, lambda j, *_: lengths[j], fleet, [0])
    assert sent.stations.mean() == pytest.approx(1.125 / (1 + 1.5 + 1.125), abs=0.01)


@given(
    st.lists(st.tuples(st.integers(0, 99), st.integers(1, 40), st.integers(0, 1)), min_size=1),
    st.lists(st.tuples(st.integers(0, 99), st.integers(1, 99)), max_size=5),
    st.integers(0, 2),
)
def test_at_one_station_the_waits_are_those_of_the_plain_queue(jobs, shifts, reserve):
    ready, lengths, ranks = np.array(sorted(jobs)).T
    fleet = Spells.of((start, start + length, 0) for start, length in shifts)
    orders = np.zeros((len(ready), 1), int)
    sent = dispatch(ready, ranks, orders, lambda job, *_: lengths[job], fleet, [0, reserve])
    duties = [Duty(start, start + length) for start, length in shifts]
    plain = replay(ready.astype(float), lengths.astype(float), duties, ranks, [0, reserve])
    assert (sent.minutes - ready).tolist() == plain.wait_minutes.tolist()


@pytest.mark.parametrize("clock", ["call", "dispatch", "en_route"])
def test_drawn_times_follow_the_models_own_chances(model, clock):
    model, count, cell = replace(model, clock=clock), 20_000, 7
    calls, nothing = np.arange(count), np.zeros(count)
    rank, hour, cells = (np.full(count, value) for value in (1, 3, cell))
    jobs = Jobs(100.0 * calls, calls, nothing, rank, hour, cells, nothing + 9, nothing + 2)
    played = simulate(model, jobs, always(2), [0, 0], np.random.default_rng(1))
    band = model.stages.band_of_hour[3]
    mean = model.mean_minutes(1, band)[cell, 2]
    assert played.minutes.mean() == pytest.approx(mean, rel=0.01)
    late = model.survival(1, band, mean)[cell, 2]
    assert (played.minutes > mean).mean() == pytest.approx(late, abs=0.012)
    assert played.sent.lengths == pytest.approx(9 + 2 * model.mean_travel(1, band)[cell, 2])


def test_the_copula_keeps_each_stages_own_distribution(model):
    drawn = model.stages.at(0, 0, np.random.default_rng(1).random((3, 50_000)))
    for stage, values in enumerate(drawn):
        table = model.stages.quantiles[stage, 0, 0]
        assert np.quantile(values, [0.1, 0.5, 0.9]) == pytest.approx(
            table[[20, 100, 180]], rel=0.02
        )


def steady(calls, **more):
    hours = np.ones(168 + LOOKAHEAD_HOURS)
    return Forecast("all", Week(START.date()), calls * hours, 0 * hours, 0.0, 60 * hours, **more)


INSTANT = ResponseModel(
    "roaming", ("all",), "call", Stages(np.zeros((3, 1, 1, 2))), Travel(1, 0), np.zeros((1, 1))
)


def sampled(response, forecast, shifts, weeks):
    model = ServiceModel.of(settings_from({"service": {"within_minutes": 10}}), response)
    calls = SampledCalls(forecast, weeks * round(forecast.calls[:168].sum()))
    return assess(Roster(tuple(shifts)), calls, model).all_calls


@pytest.mark.parametrize("response", [INSTANT, None])
def test_calls_drawn_from_a_forecast_wait_as_erlang_c_says(response):
    shifts = Town(fleet=(("", 6, 30),) * 4).shifts(7)  # Sunday's run on into Monday
    drawn = sampled(response, steady(2.0), shifts, weeks=150)
    assert drawn.calls == pytest.approx(2 * 168, rel=0.02)
    late = 4 / 23 * math.exp(-(4 - 2) * 10 / 60)
    assert 1 - drawn.los == pytest.approx(late, abs=0.012)


def test_a_call_that_takes_several_ambulances_is_judged_once():
    shifts = Town(fleet=(("", 0, 24),) * 9).shifts(7)
    drawn = sampled(INSTANT, steady(3.0, jobs_together=2.0), shifts, weeks=30)
    assert drawn.calls == pytest.approx(3 / 1.5 * 168, rel=0.03)


def test_with_no_ambulance_no_call_is_reached(model):
    drawn = sampled(model, steady(1.0), [], weeks=1)
    assert drawn.calls and np.isinf(drawn.rows["minutes"]).all() and drawn.los == 0
