import numpy as np
import pandas as pd
import pytest

from planner.calls import hourly_demand
from planner.errors import InputError
from tests.calls.synthetic import clean_log


def counts(rate, start="2024-03-04", days=28, zone=None, seed=0):
    hours = pd.date_range(start, periods=24 * days, freq="h", tz=zone)
    calls = np.random.default_rng(seed).poisson(rate, len(hours))
    return pd.DataFrame({"hour": hours.tz_localize(None), "calls": calls})


def hourly(log):
    return hourly_demand(log)["all"].hours["jobs"]


TABLE = counts(2)
HOURS, HOUR = TABLE["hour"].dt, pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.set_axis(["when", "y"], axis=1),
        TABLE.assign(temperature=7.5, row=TABLE.index),
        TABLE.assign(date=TABLE["hour"].dt.date, hour=TABLE["hour"].dt.hour),
        pd.DataFrame({"date": HOURS.date, "hr": HOURS.hour, "Dispatched": TABLE["calls"]}),
        pd.DataFrame({"Hour ending": TABLE["hour"] + HOUR, "calls": TABLE["calls"]}),
        pd.DataFrame({"to": TABLE["hour"] + HOUR, "from": TABLE["hour"], "k": TABLE["calls"]}),
        pd.DataFrame(
            {"yr": HOURS.year, "mnth": HOURS.month, "day": HOURS.day, "hr": HOURS.hour}
            | {"weekday": HOURS.day_of_week, "warmth": 9 + HOURS.hour // 4, "k": TABLE["calls"]}
        ),
        TABLE.set_axis(["when", "k"], axis=1).assign(
            weekday=HOURS.day_of_week,
            t=np.round(12 + 6 * np.sin(TABLE.index / 9)),
            wind=np.random.default_rng(1).random(len(TABLE)),
        ),
        TABLE.set_axis(["when", "all"], axis=1).assign(
            red=TABLE["calls"] // 2, green=TABLE["calls"] - TABLE["calls"] // 2
        ),
        TABLE.assign(date=TABLE["hour"].dt.date, hour=TABLE["hour"].dt.hour + 1),
    ],
)
def test_a_time_and_a_count_are_hourly_counts(read, table):
    log = read(table)
    assert log.is_counts
    assert log.jobs["time"].tolist() == TABLE["hour"].tolist()
    assert hourly(log).tolist() == TABLE["calls"].tolist()


@pytest.mark.parametrize("period", ["1min", "10min", "15min", "30min", "h"])
@pytest.mark.parametrize("layout", ["whole", "without zeros", "by area", "area after area"])
def test_counts_are_found_under_any_name(read, period, layout):
    times = pd.date_range("2024-03-04", periods=1500, freq=period)
    values = np.random.default_rng(0).poisson(1.5, (2, len(times)))
    north, south = (pd.DataFrame({"Interval": times, "Xyz": own}) for own in values)
    both = pd.concat([north.assign(Part="North"), south.assign(Part="South")])
    table = {
        "whole": north,
        "without zeros": north[north["Xyz"] > 0] if period != "1min" else north,
        "by area": both.sort_values("Interval"),
        "area after area": both,
    }[layout]
    facts = read(table).describe()
    assert (facts["kind"], facts["jobs"]) == ("counts", table["Xyz"].sum())


@pytest.mark.parametrize("days", [50, 100, 200, 365])
def test_the_length_of_a_table_never_hides_its_time_of_day(read, days):
    table = counts(2, days=days)
    log = read(table.assign(to=table["hour"] + HOUR).rename(columns={"hour": "from"}))
    assert log.jobs["time"].equals(table["hour"].dt.as_unit("us").rename("time"))


def test_counts_side_by_side_are_asked_about_and_can_be_added_up(read):
    table = TABLE.set_axis(["hour", "North"], axis=1).assign(South=counts(3, seed=1)["calls"])
    with pytest.raises(InputError, match=r'count = \["North", "South"\]'):
        read(table)
    log = read(table, log={"count": ["North", "South"]})
    assert hourly(log).tolist() == (table["North"] + table["South"]).tolist()


@pytest.mark.parametrize("period", ["5min", "15min", "h"])
@pytest.mark.parametrize("per_day", [6, 300])
def test_a_log_with_rounded_times_and_small_numbers_stays_a_log(read, period, per_day):
    log = clean_log(days=3000 // per_day, per_day=per_day)
    table = pd.DataFrame({"Received": log["Received"].dt.floor(period)})
    table["Patients"] = 1 + np.random.default_rng(0).poisson(0.3, len(log))
    assert read(table).describe()["jobs"] == len(log)


def test_quarter_hours_are_added_up(read):
    quarters = TABLE.assign(hour=pd.date_range("2024-03-04", periods=len(TABLE), freq="15min"))
    assert hourly(read(quarters)).tolist() == TABLE["calls"].values.reshape(-1, 4).sum(1).tolist()


def test_absent_hours_are_zero_in_a_table_that_never_writes_zero(read):
    log = read(TABLE[TABLE["calls"] > 0])
    assert hourly(log).tolist() == TABLE["calls"].tolist()
    assert log.describe()["absent_hours"] == "zero"


@pytest.mark.parametrize("table", [TABLE, counts(40)])
def test_absent_hours_are_unknown_if_zeros_are_written_or_implausible(read, table):
    log = read(table.drop([100, 300]))
    assert np.flatnonzero(hourly(log).isna()).tolist() == [100, 300]
    assert log.describe()["absent_hours"] == "unobserved"


def test_the_repeated_hour_is_two_hours(read):
    table = counts(5, "2024-10-21", zone="Europe/Brussels").assign(calls=5)
    assert hourly(read(table, timezone="Europe/Brussels")).dropna().tolist() == [5] * len(table)


def test_overlapping_tables_count_each_hour_once(read):
    cut_short = TABLE[:400].copy()
    cut_short.loc[399, "calls"] = 0
    assert hourly(read(cut_short, TABLE[300:])).tolist() == TABLE["calls"].tolist()
    assert hourly(read(pd.concat([TABLE, TABLE[300:]]))).tolist() == TABLE["calls"].tolist()


def test_rows_for_several_areas_are_added_up_or_split(read):
    other = counts(2, seed=1)
    table = pd.concat([TABLE.assign(area="North"), other.assign(area="South")])
    assert hourly(read(table)).tolist() == (TABLE["calls"] + other["calls"]).tolist()
    pools = hourly_demand(read(table, log={"pool_by": "area"}))
    assert pools["South"].hours["jobs"].tolist() == other["calls"].tolist()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ([TABLE[::24]], "daily counts"),
        ([TABLE[::4]], "each 4 hours"),
        ([TABLE.assign(calls=TABLE["calls"] + 0.5)], "whole number"),
        ([TABLE.assign(calls=0)], "every count is 0"),
        ([TABLE[["hour"]]], "no column of counts"),
        ([pd.date_range("2024-03-04", periods=500, freq="30min").to_frame()], "evenly spaced"),
        ([TABLE.assign(jobs=3)], 'count = "jobs"'),
        ([TABLE, counts(2, seed=1)], "different counts"),
        ([pd.concat([TABLE, TABLE[12:13].assign(calls=99)])], "line 674.*different count"),
        ([TABLE, clean_log()], "one kind"),
    ],
)
def test_counts_that_would_mislead_are_refused(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(*tables)
