import pickle

import numpy as np
import pandas as pd
import pytest

from planner.calls import hourly_demand
from planner.errors import InputError
from tests.calls.synthetic import clean_log, minutes_of

CITY = clean_log(days=28, per_day=300)
TIME = CITY["Received"]


def unobserved(log):
    hours = next(iter(hourly_demand(log).values())).hours
    return hours.index[hours["jobs"].isna()]


def test_hours_add_up_as_a_plain_grouping_does(read):
    demand = hourly_demand(read(CITY, log={"pool_by": "Priority"}))
    hours = pd.date_range("2024-03-04", periods=28 * 24, freq="h")
    for name, jobs in CITY.groupby("Priority"):
        minutes = minutes_of(jobs)
        parts = pd.DataFrame({"jobs": 1, "timed": 1, "m": minutes, "squared": minutes**2})
        expected = parts.groupby(jobs["Received"].dt.floor("h")).sum().reindex(hours, fill_value=0)
        assert demand[name].hours.index.equals(hours)
        np.testing.assert_allclose(demand[name].hours, expected)


@pytest.mark.parametrize(("zone", "hours"), [("Europe/Brussels", 671), ("Asia/Kolkata", 672)])
def test_there_is_one_row_for_each_real_hour_of_the_local_days(read, zone, hours):
    table = hourly_demand(read(CITY, timezone=zone))["all"].hours
    assert (len(table), table["jobs"].sum()) == (hours, len(CITY))
    assert table.index[0] == pd.Timestamp("2024-03-04", tz=zone)


def test_an_outage_is_unobserved_in_every_pool(read):
    table = CITY[~TIME.between("2024-03-12 09:30", "2024-03-14 15:30")]
    log = read(table, log={"pool_by": "Priority"})
    assert unobserved(log).equals(pd.date_range("2024-03-12 09:00", "2024-03-14 15:00", freq="h"))
    assert "1 gap" in log.warnings[0]


def test_a_day_with_only_a_trickle_of_calls_is_unobserved(read):
    log = read(CITY[(TIME.dt.day != 12) | (CITY.index % 12 == 0)])
    assert unobserved(log).equals(pd.date_range("2024-03-12", periods=24, freq="h"))


def test_partial_first_and_last_days_are_unobserved(read):
    log = read(CITY[TIME.between("2024-03-04 11:20", "2024-03-31 14:40")])
    assert list(unobserved(log).hour) == [*range(12), *range(14, 24)]
    assert [gap["kind"] for gap in log.describe()["gaps"]] == [
        "partial first day",
        "partial last day",
    ]


def test_a_log_that_ends_shortly_before_midnight_ends_on_a_whole_day(read):
    assert unobserved(read(CITY[TIME < "2024-03-31 23:41"])).empty


@pytest.mark.parametrize("per_day", [0.3, 1, 3, 10, 40])
def test_chance_silences_are_not_gaps(read, per_day):
    table = clean_log(days=730, per_day=per_day)[["Received"]]
    facts = read(table).describe()
    assert facts["jobs"] == len(table)
    assert not [gap for gap in facts["gaps"] if gap["kind"] == "gap"]


def test_a_missing_month_is_a_gap_even_in_a_village(read):
    table = clean_log(days=365, per_day=2)
    missing = unobserved(read(table[table["Received"].dt.month != 7]))
    assert (missing.month == 7).sum() == 31 * 24 > len(missing) - 100


def test_nights_and_weekends_when_the_service_is_closed_are_not_gaps(read):
    assert unobserved(read(CITY[TIME.dt.hour.between(7, 18) & (TIME.dt.day_of_week < 5)])).empty


def test_stray_dates_do_not_stretch_the_history_but_a_real_week_after_a_gap_does(read):
    strays = CITY[:3].assign(Received=pd.to_datetime(["2014-03-05", "2024-04-12", "2042-03-05"]))
    log = read(pd.concat([CITY, strays]))
    assert (log.first, log.last) == (TIME.min(), TIME.max())
    week = clean_log(days=7, per_day=300, start="2024-06-03")
    assert read(pd.concat([CITY, week])).last == week["Received"].max()


def test_jobs_together_counts_a_calls_jobs_at_one_moment_in_one_pool(read):
    table = CITY[:1000].assign(Priority="Urgent")
    later = table[100:200].assign(Unit="X1", Received=TIME + pd.Timedelta(hours=1))
    elsewhere = table[200:300].assign(Unit="X1", Priority="Routine")
    triples = [table[:100].assign(Unit=unit) for unit in ("X1", "X2")]
    log = read(pd.concat([table, later, elsewhere, *triples]), log={"pool_by": "Priority"})
    demand = hourly_demand(log)
    assert demand["Urgent"].jobs_together == pytest.approx((100 * 9 + 1000) / 1300)
    assert demand["Routine"].jobs_together == 1


@pytest.mark.parametrize(
    "cut", ["2024-03-11", "2024-03-13 12:00", "2024-03-19 05:00", "2024-03-25"]
)
def test_a_cut_log_equals_a_file_of_only_the_earlier_rows(read, cut):
    table = CITY[~TIME.between("2024-03-14", "2024-03-22") | (CITY.index == 4400)].copy()
    table.loc[table["Received"] > "2024-03-24", "Priority"] = "New"
    last = table[table["Received"] < cut].tail(1)
    table.loc[last.index, "Available"] = pd.NaT  # its length only comes with a row after the cut
    table = pd.concat([table, last.assign(Received=pd.Timestamp(cut))], ignore_index=True)
    settings = {"timezone": "Europe/Brussels", "log": {"pool_by": "Priority"}}
    whole = read(table, **settings)
    before = pickle.loads(pickle.dumps(whole)).before(pd.Timestamp(cut))
    alone = read(table[table["Received"] < cut], **settings)
    pd.testing.assert_frame_equal(before.jobs, alone.jobs)
    for name, demand in hourly_demand(alone).items():
        pd.testing.assert_frame_equal(hourly_demand(before)[name].hours, demand.hours)
    assert before.describe()["rows"] == len(table)


def test_cutting_leaves_the_whole_log_as_it_was_and_something_must_remain(read):
    log = read(CITY)
    jobs = log.jobs.copy()
    assert log.before(pd.Timestamp("2024-03-11")).last < pd.Timestamp("2024-03-11")
    pd.testing.assert_frame_equal(log.jobs, jobs)
    with pytest.raises(InputError, match="no calls before 2024-03-04"):
        log.before(pd.Timestamp("2024-03-04"))


def test_notices_on_the_reading_and_on_gaps_are_held_apart_and_ranked_together(read):
    table = CITY[~TIME.between("2024-03-12 09:30", "2024-03-14 15:30")]
    late = table["Dispatched"] + pd.Timedelta(minutes=7)
    log = read(table.assign(**{"On scene": late.mask(table.index == 5, late - pd.Timedelta("1h"))}))
    (read_so,), (gap,) = log.account.notices, log.coverage.notices
    assert (read_so.code, read_so.values["errors"]) == ("log_stage_times_left_out", {"scene": 1})
    assert (gap.code, gap.values["hours"]) == ("log_gaps", 55)
    assert log.notices == (gap, read_so)
