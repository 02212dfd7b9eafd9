"""Each refinement of the response model finds what was planted for it, and fails without it."""

import numpy as np
import pandas as pd
import pytest

from planner.fitting.fit import require_response
from planner.fitting.observed import observe
from planner.simulation.jobs import logged_jobs
from planner.simulation.responses import simulate
from tests.town import START, latitude, longitude, read

CALLS = 4_000
SITES = {"West": -3.0, "East": 3.0}  # km along a valley
EAST_PACE = 1.3


def valley(x_km, stations, handling, travel, gaps, job_minutes):
    """Return the rows of a log in which each of the ``stations`` has one ambulance."""
    received = START + pd.to_timedelta(gaps.cumsum(), "min")
    minutes = {"dispatched": handling, "en route": handling + 1, "on scene": handling + 1 + travel}
    minutes["clear"] = handling + job_minutes
    return pd.DataFrame(
        {
            "received": received.round("s"),
            **{k: (received + pd.to_timedelta(v, "min")).round("s") for k, v in minutes.items()},
            "unit": stations.index,
            "station": stations.index,
            "latitude": latitude(np.linspace(0.05, 0.45, len(x_km))),
            "longitude": longitude(x_km),
            "station latitude": latitude(0.25),
            "station longitude": longitude(stations.to_numpy()),
            "minutes": minutes["on scene"],
        }
    )


@pytest.fixture(scope="module")
def habits(tmp_path_factory):
    """The rows and the model of a valley in which both ambulances are always free.

    East's crews are slower, and West has a district on East's side of the middle. A journey is
    early or late by as many minutes however long it is, and late when call handling was slow too.
    """
    chance = np.random.default_rng(1)
    x_km = chance.uniform(-12, 12, CALLS)
    is_wests = (x_km < 0) | ((x_km > 1) & (x_km < 2))
    stations = pd.Series(SITES)[np.where(is_wests, "West", "East")]
    km, luck = np.abs(x_km - stations.to_numpy()), chance.uniform(-1, 1, CALLS)
    travel = (2 + km + 1.5 * luck) * np.where(stations.index == "East", EAST_PACE, 1)
    rows = valley(x_km, stations, 3 + 2 * luck, travel, np.full(CALLS, 30), 25)
    model = require_response(*read(rows, tmp_path_factory.mktemp("valley")), "all")
    return rows.assign(km=km, cell=model.cells.of(x_km, np.full(CALLS, 0.25))), model


def number_of(model, name):
    return [each.name for each in model.stations].index(name)


def test_a_station_whose_crews_are_slower_has_its_own_pace(habits):
    model = habits[1]
    medians = {}
    for name in SITES:
        km, minutes = (
            each[:, number_of(model, name)] for each in (model.distances, model.median_travel())
        )
        medians[name] = minutes[np.abs(km - 4).argmin()]
    assert medians["East"] / medians["West"] == pytest.approx(EAST_PACE, abs=0.1)


def test_a_district_is_answered_by_its_own_station_though_another_is_nearer(habits):
    model = habits[1]

    def sent_from_west(low_km, high_km):
        cells = np.flatnonzero((model.cells.x_km > low_km) & (model.cells.x_km < high_km))
        firsts = model.orders(cells.repeat(500), np.random.default_rng(0))[:, 0]
        return (firsts == number_of(model, "West")).mean()

    assert sent_from_west(1, 2) > 0.9
    assert sent_from_west(0, 1) < 0.1


def test_long_journeys_spread_less_in_proportion_than_short_ones(habits):
    model = habits[1]
    quartiles = np.quantile(model.stages.quantiles[2], [0.25, 0.75])
    short, long = (np.ptp(model.travel.minutes(np.full(2, m), quartiles)) for m in (5.0, 10.0))
    assert long / short == pytest.approx(1, abs=0.25)  # it would be 2 in proportion


def test_stages_that_are_slow_together_give_the_logged_share_of_late_calls(habits):
    rows, model = habits
    own = rows[(rows["station"] == "West") & rows["km"].between(3.5, 4.5)]
    limit = own["minutes"].quantile(0.8)
    late = model.survival(0, 0, limit)[own["cell"], number_of(model, "West")]
    assert late.mean() == pytest.approx(0.2, abs=0.04)


def test_a_replay_drives_as_far_as_the_log_though_the_log_hides_who_was_free(tmp_path):
    """Crews are often off the road after a job. Unscaled, the replay drives a tenth too far."""
    chance = np.random.default_rng(2)
    sites = pd.Series({f"S{n}": 3.0 * n - 7.5 for n in range(6)})
    x_km, gaps = chance.uniform(-9, 9, 2_000), chance.exponential(25, 2_000)
    free_at, sent = np.zeros(len(sites)), []
    for now, x in zip(gaps.cumsum(), x_km, strict=True):
        costs = np.abs(sites.to_numpy() - x) * chance.lognormal(0, 0.3, len(sites))
        sent.append(np.lexsort((costs, free_at > now))[0])
        free_at[sent[-1]] = now + 40 + chance.choice([0, 200], p=[0.7, 0.3])
    stations = sites.iloc[sent]
    rows = valley(
        x_km, stations, np.ones(len(x_km)), 2 + np.abs(x_km - stations.to_numpy()), gaps, 40
    )
    log, settings = read(rows, tmp_path)
    model = require_response(log, settings, "all")
    seen = observe(log, settings, "all", model)
    jobs = logged_jobs(model, seen.records, chance)
    logged = model.distances[jobs.cells, seen.records.jobs["station"].cat.codes]
    replays = [simulate(model, jobs, seen.fleet, [0], chance).sent.stations for _ in range(5)]
    replayed = model.distances[jobs.cells, np.array(replays)]
    assert np.log(replayed).mean() == pytest.approx(np.log(logged).mean(), abs=0.06)
