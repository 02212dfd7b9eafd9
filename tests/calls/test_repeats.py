import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.calls import read_logs
from planner.calls.labels import text_keys
from planner.settings import settings_from
from tests.calls.synthetic import assert_same_jobs, clean_log

LOG = clean_log()
MINUTE = pd.Timedelta(minutes=1)


def bare_minutes(seed):
    """Return a busy log of nothing but minutes, many of which hold several calls."""
    return clean_log(days=2, per_day=1500, seed=seed)["Received"].dt.floor("min").to_frame()


def test_two_units_on_a_call_are_two_jobs_and_the_same_unit_is_one(read):
    again = LOG[:30].assign(Received=LOG["Received"] + MINUTE, Unit=LOG["Unit"].str.lower())
    facts = read(pd.concat([LOG, LOG[:10].assign(Unit="M99"), again])).describe()
    assert (facts["jobs"], facts["calls"]) == (len(LOG) + 10, len(LOG))
    assert facts["skipped"] == {"repeat of another row": 30}


def test_a_repeated_unit_keeps_the_earliest_call_and_a_usable_length(read):
    rows = [LOG.assign(Received=LOG["Received"] + MINUTE / 60), LOG.assign(Available=pd.NaT)]
    assert_same_jobs(read(pd.concat(rows)), LOG)


def test_without_units_an_id_at_another_time_is_another_vehicle(read):
    table = LOG[["Incident", "Received"]]
    later = table[:7].assign(Received=table["Received"] + MINUTE)
    facts = read(pd.concat([table, later, table[:20]])).describe()
    assert (facts["jobs"], facts["calls"]) == (len(LOG) + 7, len(LOG))


@pytest.mark.parametrize("ids", [LOG.index % 400, LOG.groupby(LOG["Received"].dt.date).cumcount()])
def test_ids_that_start_again_are_new_calls(read, ids):
    facts = read(LOG.assign(Incident=ids + 1), log={"call_id": "Incident"}).describe()
    assert facts["jobs"] == facts["calls"] == len(LOG)


@pytest.mark.parametrize("blank", ["", "NULL", "0", "2.4E+07"])
def test_missing_or_rounded_ids_merge_nothing(read, blank):
    ids = LOG["Incident"].astype(str).mask(LOG.index % 2 == 0, blank)
    assert_same_jobs(read(LOG.assign(Incident=ids)), LOG)


def test_two_calls_in_one_minute_without_ids_are_two_calls(read):
    table = bare_minutes(0)
    assert table.duplicated().sum() > 100
    assert read(table).describe()["calls"] == len(table)


def test_identical_rows_that_nothing_identifies_are_kept_with_a_warning(read):
    table = pd.concat([LOG, LOG[::10]]).sort_index().drop(columns=["Incident", "Unit"])
    log = read(table)
    assert len(log.jobs) == len(table)
    assert "match another to the second" in log.warnings[0]


@pytest.mark.parametrize("dropped", [[], ["Incident"], ["Unit"], ["Incident", "Unit"]])
def test_overlapping_exports_count_once_even_if_one_was_taken_mid_job(read, dropped):
    first, second = LOG[:400].drop(columns=dropped), LOG[300:].drop(columns=dropped)
    assert_same_jobs(read(pd.concat([first, second])), LOG)
    first.loc[398:, "Available"] = pd.NaT
    assert_same_jobs(read(first, second, second), LOG)


def test_overlapping_exports_of_bare_minutes_count_once(read):
    table = bare_minutes(0)
    time = table["Received"]
    assert len(read(table[time < "2024-03-05 06:00"], table[time >= "2024-03-05"]).jobs) == len(
        time
    )


def test_two_districts_that_share_minutes_by_chance_lose_nothing(read):
    north, south = bare_minutes(1), bare_minutes(2)
    assert len(read(north, south).jobs) == len(north) + len(south)


@given(st.lists(st.tuples(*[st.integers(1, 6)] * 3, st.booleans()), min_size=2, max_size=40))
def test_jobs_are_the_distinct_pairs_of_call_and_unit(tmp_path_factory, rows):
    table = pd.DataFrame(rows, columns=["id", "unit", "minute", "file"])
    table["time"] = pd.Timestamp("2024-03-04 10:01") + (10 * table["id"] + table["minute"]) * MINUTE
    folder = tmp_path_factory.mktemp("log")
    for file, part in table.groupby("file"):
        part[["id", "unit", "time"]].to_csv(folder / f"{file}.csv", index=False)
    jobs = read_logs([folder], settings_from({"log": {"call_id": "id", "unit": "unit"}})).jobs
    assert jobs["time"].tolist() == sorted(table.groupby(["id", "unit"])["time"].min())
    assert jobs["call"].nunique() == table["id"].nunique()


@given(st.lists(st.text("abAB123", min_size=1, max_size=30), min_size=1, max_size=30))
def test_keys_are_equal_just_when_the_texts_are(texts):
    keys = text_keys(pa.array(texts))
    assert len(set(keys)) == len({text.lower() for text in texts})
    assert np.array_equal(keys, [text_keys(pa.array([text.lower()]))[0] for text in texts])
