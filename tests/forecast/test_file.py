import datetime as dt

import numpy as np
import pandas as pd
import pytest

from planner.domain.timeline import Week
from planner.errors import InputError
from planner.forecast import count_quantiles, forecast_pools, forecast_table, read_forecast
from planner.present.text import csv_bytes
from planner.settings import settings_from
from planner.wording.notices import worded
from tests.forecast.made_up import WEEK, demand_of, flat_forecast, hours_before, usual

ZONE = "Europe/Brussels"
AUTUMN = Week(dt.date(2024, 10, 26), ZONE)


@pytest.fixture
def read(tmp_path):
    def written_and_read(table, **settings):
        (tmp_path / "forecast.csv").write_bytes(csv_bytes(table))
        return read_forecast(tmp_path / "forecast.csv", settings_from(settings))

    return written_and_read


@pytest.fixture
def table():
    return forecast_table([flat_forecast(30, 0.2)])


def edited(table, row, column, value):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


def test_the_table_starts_with_the_promised_columns_and_has_no_gap_without_calls():
    table = forecast_table([flat_forecast(4), flat_forecast(0)])
    assert ",".join(table).startswith("pool,start,calls,calls_p10,calls_p90,tc_minutes,ts_minutes")
    assert table.iloc[0, 2:7].tolist() == [4, 2, 7, 15, 60]
    assert len(table) == 2 * 168
    assert table["tc_minutes"][168:].isna().all()


@pytest.mark.parametrize("week", [WEEK, AUTUMN, Week(dt.date(2024, 3, 25), ZONE)])
def test_a_written_forecast_reads_back_exactly_in_any_order(read, week):
    hours, zone = hours_before(week, 30), {"timezone": week.zone}
    demands = {
        "=1+1": demand_of(hours, 9 * usual(hours), minutes=47, batch=2),
        "rare": demand_of(hours, 0.01 * usual(hours), minutes=80),
    }
    written = forecast_pools(demands, week, settings_from(zone))
    found = read(forecast_table(written.values()).sample(frac=1, random_state=0), **zone)
    for pool, forecast in written.items():
        assert (found[pool].week, found[pool].notices) == (week, ())
        for name in ("calls", "rate_cv", "service_minutes"):
            ours, theirs = (getattr(each, name)[: week.hours] for each in (forecast, found[pool]))
            assert np.array_equal(ours, theirs)
        for name in (
            "rate_persistence",
            "service_cv",
            "jobs_together",
            "slow_error",
            "special_days",
        ):
            assert getattr(found[pool], name) == getattr(forecast, name)


def test_start_and_calls_alone_are_exact_and_repeat_into_the_lookahead(read):
    table = pd.DataFrame({"Start": WEEK.hour_starts(), "Calls": np.arange(168)})
    forecast = read(table, service={"minutes": 55})["all"]
    assert forecast.calls.tolist() == [*range(168), *range(48)]
    assert not forecast.rate_cv.any()
    assert set(forecast.service_minutes) == {55}
    assert forecast.notices == ()
    assert "service.minutes" in worded(read(table)["all"].notices[0])


def test_the_repeated_hour_goes_by_row_order_when_pools_are_interleaved(read):
    clock = AUTUMN.hour_starts().tz_localize(None)
    table = pd.DataFrame(
        {"pool": ["a", "b"] * 169, "start": clock.repeat(2), "calls": np.arange(169).repeat(2)}
    )
    for forecast in read(table, timezone=ZONE).values():
        assert forecast.calls.tolist() == [*range(169), *range(27), *range(28, 49)]


@pytest.mark.parametrize("rate_cv", [0, 0.1, 0.3])
def test_the_interval_gives_the_uncertainty_when_rate_cv_is_absent(read, rate_cv):
    written = flat_forecast(np.linspace(5, 80, 216), rate_cv)
    forecast = read(forecast_table([written]).iloc[:, :7])["all"]
    assert forecast.rate_cv == pytest.approx(rate_cv, abs=0.02)
    widths = (np.diff(count_quantiles(each, [0.1, 0.9]), axis=0) for each in (written, forecast))
    assert next(widths)[0, :168] == pytest.approx(next(widths)[0, :168], abs=1)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("tc_minutes", 1, "line 7: tc_minutes is not 60 / calls"),
        ("calls_p90", 70, "line 7: calls_p10 and calls_p90 do not follow"),
        ("ts_minutes", 75, "line 7: ts_minutes differs from service.minutes = 60"),
    ],
)
def test_an_edit_that_has_no_effect_is_warned_of(read, table, column, value, words):
    forecast = read(edited(table, 5, column, value), service={"minutes": 60})["all"]
    assert (forecast.calls[5], forecast.rate_cv[5], forecast.service_minutes[5]) == (30, 0.2, 60)
    assert [words in warning for warning in map(worded, forecast.notices)] == [True]


def test_a_misspelt_column_or_pool_is_warned_of(read, table):
    table = table.rename(columns={"rate_cv": "rate_vc"}).assign(pool="nort")
    warnings = " ".join(map(worded, read(table, pool=[{"name": "north"}])["nort"].notices))
    assert 'Did you mean "rate_cv"?' in warnings
    assert 'Did you mean "north"?' in warnings


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("calls", -2, "cannot be negative"),
        ("calls", "many", "write a number"),
        ("calls", "", "is blank"),
        ("ts_minutes", 0, "from 0.01"),
        ("ts_minutes", "", "fill it in"),
        ("rate_cv", 20, "from 0 to 3"),
        ("jobs_together", 2, "one value for the whole week"),
        ("pool", "", "name this one"),
        ("start", "2024-05-06T04:00:00", "line 6 has the same hour"),
        ("start", "2024-05-06T05:30:00", "on the hour"),
        ("start", "2023-05-06T05:00:00", "outside the 7 days from 2024-05-06"),
    ],
)
def test_a_bad_cell_is_named_by_its_line(read, table, column, value, words):
    with pytest.raises(InputError, match=f'forecast.csv, line 7, column "{column}".*{words}'):
        read(edited(table, 5, column, value))


@pytest.mark.parametrize(
    ("dropped", "words"),
    [
        ([5], "2024-05-06T05:00:00.* is missing after line 6"),
        ([0, 1], "2024-05-06T00:00:00.* is missing before line 2, and 1 more"),
        (range(144, 168), "2024-05-12T00:00:00.* is missing after line 145, and 23 more"),
        (range(168), "no rows"),
    ],
)
def test_missing_hours_are_named(read, table, dropped, words):
    with pytest.raises(InputError, match=words):
        read(table.drop(index=list(dropped)))


def test_changing_offsets_ask_for_a_time_zone_and_a_constant_one_does_not(read):
    with pytest.raises(InputError, match=r"from \+02:00 to \+01:00.*Set timezone"):
        read(forecast_table([flat_forecast(3, week=AUTUMN)]))
    india = Week(WEEK.first_day, "Asia/Kolkata")
    assert read(forecast_table([flat_forecast(3, week=india)]))["all"].week == WEEK


def test_several_weeks_read_back_across_a_clock_change(read):
    season = Week(dt.date(2024, 10, 14), ZONE, 21)
    written = flat_forecast(np.arange(season.hours + 48.0), week=season)
    found = read(forecast_table([written]), timezone=ZONE)["all"]
    assert found.week == season
    assert found.calls.tolist() == [*range(505), *range(337, 385)]
    with pytest.raises(InputError, match=r"2024-11-03T00:00.* is missing"):
        read(forecast_table([written])[:-24], timezone=ZONE)


def test_a_from_to_table_is_placed_by_its_starts(read):
    starts = WEEK.hour_starts()
    table = pd.DataFrame({"To": starts.shift(1), "From": starts, "Calls": np.arange(168)})
    forecast = read(table, service={"minutes": 55})["all"]
    assert (forecast.week, forecast.calls[:3].tolist(), forecast.notices) == (WEEK, [0, 1, 2], ())


@pytest.mark.parametrize("name", ["SoMa", "Somme", "Total care"])
def test_a_pool_whose_name_means_a_sum_is_kept(read, table, name):
    assert list(read(pd.concat([table, table.assign(pool=name)]))) == ["all", name]


def test_a_pools_name_may_be_retyped_in_another_case(read, table):
    assert list(read(edited(table, 5, "pool", "ALL"))) == ["all"]


def test_columns_pools_and_priorities_that_the_settings_overrule_are_named(read, table):
    priority = [{"name": "Red", "share": 0.25, "minutes": 40}, {"name": "rest"}]
    table = table.assign(share_red=0.5, ts_ratio_red=1.0, rate_cw=0)
    forecast = read(table, priority=priority, pool=[{"name": "alle"}])["all"]
    endings = [
        'the column "rate_cw" is not used. Did you mean "rate_cv"?',
        'line 2 and 167 more: ts_minutes times ts_ratio_red differs from priority "Red", where '
        "minutes = 40. The setting is used; remove it to use the file's figures.",
        'share_red differs from priority "Red", where share = 0.25. The setting is used; remove it '
        "to use the file's figures.",
        'is named "all", so the general settings apply to it. Did you mean "alle"?',
    ]
    for notice, ending in zip(forecast.notices, endings, strict=True):
        assert worded(notice).endswith(ending)
