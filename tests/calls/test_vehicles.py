"""Rows that list or count several vehicles."""

import numpy as np
import pandas as pd
import pytest

from planner.calls import hourly_demand
from tests.calls.synthetic import clean_log, minutes_of

LOG = clean_log()
SENT = np.random.default_rng(0).choice([1, 1, 1, 2, 3], len(LOG))
NUMBERS = [[(row + 4 * k) % 12 + 1 for k in range(sent)] for row, sent in enumerate(SENT)]


def listing(name, between):
    return [between.join(map(name.format, numbers)) for numbers in NUMBERS]


def nth(rank):
    return [f"M{numbers[rank]}" if rank < len(numbers) else "" for numbers in NUMBERS]


LAYOUTS = [
    *({"Units": listing("M{}", between)} for between in (" ", ", ", ";", "/", " + ", " and ")),
    {"Unit": listing("Medic {}", " ")},
    {"Unit": listing("1{:02}", ",")},
    {"Vehicles": [str([f"M{number}" for number in numbers]) for numbers in NUMBERS]},
    {"Fahrzeuge": listing("RTW 1/83/{}", ", ")},
    {"Unit 1": nth(0), "Unit 2": nth(1), "Unit 3": nth(2)},
    {"Ambulances": SENT},
    {"Number of units": SENT, "NumCalls": SENT[::-1]},
    {"First unit": nth(0), "Units sent": SENT},
    {"Units": listing("M{}", " "), "Unit count": SENT},
]


@pytest.mark.parametrize("columns", LAYOUTS)
@pytest.mark.parametrize("dropped", [["Unit"], ["Unit", "Incident"]])
def test_a_row_is_as_many_jobs_as_vehicles(read, columns, dropped):
    log = read(LOG.drop(columns=dropped).assign(**columns))
    facts = log.describe()
    assert (facts["jobs"], facts["calls"]) == (SENT.sum(), len(LOG))
    assert (facts["rows"], facts["rows_in_files"]) == (SENT.sum(), len(LOG))
    np.testing.assert_allclose(log.jobs["service_minutes"], minutes_of(LOG).repeat(SENT))
    together = hourly_demand(log)["all"].jobs_together
    assert together == pytest.approx((SENT**2).sum() / SENT.sum())


@pytest.mark.parametrize(
    "columns",
    [
        {"Unit": "RTW 1/83/" + LOG["Unit"].str[1:]},
        {"Unit": "Medic " + LOG["Unit"].str[1:] + " North"},
        {"Unit": LOG["Unit"] + ", ALS"},
        {"Ambulance assigned": 1 + LOG.index % 6},
        {"Vehicles involved": SENT},
        {"Units available": SENT},
        {"Unit sequence": SENT},
    ],
)
def test_other_rows_are_one_job(read, columns):
    assert len(read(LOG.assign(**columns)).jobs) == len(LOG)


def test_a_count_on_each_vehicles_own_row_is_not_multiplied(read):
    table = LOG.assign(**{"Units sent": SENT}).loc[LOG.index.repeat(SENT)]
    table["Unit"] = [f"M{number}" for numbers in NUMBERS for number in numbers]
    assert len(read(table).jobs) == SENT.sum()


def test_a_filter_chooses_among_the_vehicles_of_a_row(read):
    table = LOG.assign(Unit=["E7, " + units for units in listing("M{}", ", ")])
    assert any("fire engines" in warning for warning in read(table).warnings)
    facts = read(table, log={"keep": {"Unit": "M*"}}).describe()
    assert (facts["jobs"], facts["skipped"]) == (SENT.sum(), {"left out by keep": len(LOG)})


@pytest.mark.parametrize("dropped", [["Unit"], ["Unit", "Incident"]])
def test_overlapping_exports_count_each_vehicle_once(read, dropped):
    table = LOG.drop(columns=dropped).assign(Ambulances=SENT)
    assert len(read(table[:400], table[300:]).jobs) == SENT.sum()
    assert len(read(pd.concat([table[:400], table[300:]])).jobs) == SENT.sum()


@pytest.mark.parametrize(("name", "times"), [("Ambulance minutes", SENT), ("Duration", 1)])
def test_a_total_over_the_vehicles_is_shared_among_them(read, name, times):
    table = LOG[["Received"]].assign(Ambulances=SENT, **{name: minutes_of(LOG) * times})
    np.testing.assert_allclose(read(table).jobs["service_minutes"], minutes_of(LOG).repeat(SENT))


def test_the_settings_can_make_every_row_one_job(read):
    table = LOG.assign(Unit=listing("M{}", " "), Ambulances=SENT)
    assert len(read(table, log={"unit_count": ""}).jobs) == len(LOG)
