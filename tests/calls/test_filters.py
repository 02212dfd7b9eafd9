import numpy as np
import pandas as pd
import pytest

from planner.calls.parse.filters import matcher
from planner.errors import InputError
from tests.calls.synthetic import assert_same_jobs, clean_log

LOG = clean_log()
URGENT = LOG["Priority"] == "Urgent"
VALUES = ["M5", "m12", "MALC1", "EM5", "", "ALS", "ALS+", "Nord (MED)", "01"]


def pool(name, **keep):
    return {"name": name, "keep": keep}


def jobs_by_pool(log):
    return {name: facts["jobs"] for name, facts in log.describe()["pools"].items()}


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (" m5 ", ["M5"]),
        ("M*", ["M5", "m12", "MALC1"]),
        ("M?", ["M5"]),
        ("M[0-9]*", ["M5", "m12"]),
        (r"M\d+", ["M5", "m12"]),
        (r"^M\d+$", ["M5", "m12"]),
        ("M[0-9]+", ["M5", "m12"]),
        ("^M", ["M5", "m12", "MALC1"]),
        ("M5|ALS", ["M5", "ALS"]),
        ("ALS+", ["ALS+"]),
        ("* (med)", ["Nord (MED)"]),
        ("1", ["01"]),
        ("", [""]),
    ],
)
def test_values_wildcards_and_regular_expressions(entry, expected):
    assert list(filter(matcher(entry, "keep"), VALUES)) == expected


def test_rows_must_match_in_every_column_and_are_never_unusable(read):
    table = LOG.assign(Received=LOG["Received"].where(URGENT | (LOG.index % 2 == 0)))
    log = read(table, log={"keep": {"priority": "URGENT", "Unit": ["M1*", "M2"]}})
    assert_same_jobs(log, LOG[URGENT & LOG["Unit"].str.fullmatch("M1.?|M2")])
    assert list(log.describe()["skipped"]) == ["left out by keep"]


def test_a_filter_that_matches_nothing_lists_the_values(read):
    with pytest.raises(InputError, match=r"log\.keep matches no job.*Routine"):
        read(LOG, log={"keep": {"Priority": "High"}})
    with pytest.raises(InputError, match="not a valid regular expression"):
        read(LOG, log={"keep": {"Priority": "^(High"}})


def test_one_mistyped_value_is_warned_of(read):
    (warning,) = read(LOG, log={"keep": {"Priority": ["Urgent", "Rutine"]}}).warnings
    assert 'Did you mean "Routine"' in warning


def test_a_job_goes_to_the_first_pool_that_matches_and_the_last_takes_the_rest(read):
    log = read(LOG, pool=[pool("hot", Priority="Urgent"), pool("one", Unit="M1"), pool("rest")])
    expected = np.select([URGENT, LOG["Unit"] == "M1"], ["hot", "one"], "rest")
    assert log.pools == ("hot", "one", "rest")
    assert log.jobs["pool"].tolist() == expected.tolist()
    assert f"both match {(URGENT & (LOG['Unit'] == 'M1')).sum()} rows" in log.warnings[0]


def test_jobs_in_no_pool_are_reported_after_repeats_are_gone(read):
    log = read(pd.concat([LOG, LOG]), pool=[pool("hot", Priority="Urgent")])
    assert log.describe()["skipped"] == {
        "repeat of another row": len(LOG),
        "in no pool": (~URGENT).sum(),
    }
    assert "in no pool" in log.warnings[0]


@pytest.mark.parametrize(
    ("pools", "message"),
    [
        ([pool("hot", Priority="High")], r'pool "hot" matches no job.*Urgent'),
        ([pool("hot", Priority="High"), pool("rest")], r'pool "hot" matches no job'),
        ([pool("all", Unit="M*"), pool("one", Unit="M1")], r'"one" gets no jobs'),
    ],
)
def test_an_empty_pool_is_an_error(read, pools, message):
    with pytest.raises(InputError, match=message):
        read(LOG, pool=pools)


def test_a_column_gives_one_pool_for_each_value_however_it_is_spelled(read):
    spellings = ["Base 10", "Base 2", "base  2", "Base 2", "BASE2", ""]
    table = LOG[:600].assign(Base=spellings * 100)
    assert list(jobs_by_pool(read(table, log={"pool_by": "Base"})).items()) == [
        ("Base 2", 400),
        ("Base 10", 100),
        ("(blank)", 100),
    ]
    assert read(table, log={"pool_by": "Base"}, pool=[{"name": "base2"}]).pools[0] == "base2"
    with pytest.raises(InputError, match=r'"Base 3" is not a value of "Base"'):
        read(table, log={"pool_by": "Base"}, pool=[{"name": "Base 3"}])
