"""The rarer things that a log's reader has to say, word for word."""

import numpy as np
import pandas as pd
import pytest

from planner.calls import read_logs
from planner.settings import settings_from
from tests.calls.synthetic import clean_log, rewritten

LOG = clean_log(per_day=10).sample(150, random_state=0).sort_index(ignore_index=True)


@pytest.mark.parametrize(
    ("rows", "ending"),
    [
        (15, "10% of those with one. They count as demand, but not towards the average length."),
        (90, "60% of those with one. No lengths are used. Check dispatch_time, clear_time or "),
    ],
)
def test_absurd_lengths_are_left_out_and_if_most_are_then_all(read, rows, ending):
    table = LOG.assign(Available=LOG["Available"].mask(LOG.index < rows, LOG["Dispatched"]))
    log = read(table, log={"clear_time": "Available"})
    (warning,) = log.warnings
    assert warning.startswith(
        f"{rows} jobs (a.csv line 2, 3, 4, 5, 6 and more) have a length that is zero, negative or "
        f"over 12 hours, which is {ending}"
    )
    assert log.jobs["service_minutes"].count() == (135 if rows == 15 else 0)


def test_a_file_whose_dates_overrule_the_settings_is_named(read):
    files = rewritten(LOG[:75], "%d/%m/%Y %T"), rewritten(LOG[75:], "%m/%d/%Y %T")
    assert read(*files, log={"day_first": True}).warnings == (
        "b.csv was read with the month first, despite log.day_first.",
    )


def test_a_guessed_encoding_is_told_where_it_names_pools(tmp_path):
    table = LOG.assign(Area=np.where(LOG.index % 2, "Liège", "Ixelles"))
    table.to_csv(tmp_path / "a.csv", index=False, encoding="cp1252")
    log = read_logs([tmp_path / "a.csv"], settings_from({"log": {"pool_by": "Area"}}))
    assert log.warnings == (
        "Text that is not UTF-8 was read as cp1252. If the pools' names look wrong, set "
        "log.encoding.",
    )


def test_a_second_count_of_the_vehicles_is_named(read):
    counts = {"Ambulances": 1 + (LOG.index % 9 == 0), "Vehicles": 1 + LOG.index % 2}
    assert (
        'The vehicles sent are counted by "Ambulances", not by "Vehicles". Check that, and confirm '
        "it with unit_count under [log]."
    ) in read(LOG.drop(columns="Unit").assign(**counts)).warnings


def test_a_lone_time_of_another_stage_stands_for_the_call(read):
    assert read(LOG[["Available"]]).warnings == (
        'There is no other, so "Available" stands for the time of the call.',
    )


def test_stations_far_from_the_calls_are_told_apart_from_scenes(read):
    latitude, longitude = np.random.default_rng(0).normal([50.85, 4.35], 0.02, (len(LOG), 2)).T
    places = pd.DataFrame({"Latitude": latitude, "Longitude": longitude, "Station longitude": 4.3})
    places["Station latitude"] = np.where(LOG.index % 3, 50.8, 20.8)
    assert read(LOG.join(places.round(4))).warnings == (
        "33% of the stations' coordinates lie far outside the service's area, and are left out. "
        "Those jobs still count as demand.",
    )
