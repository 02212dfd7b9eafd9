from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planner.errors import InputError
from planner.forecast import forecast_table, read_forecast, under_settings
from planner.forecast.file import class_suffixes
from planner.present.text import csv_bytes
from planner.settings import settings_from
from planner.wording.notices import worded
from tests.forecast.made_up import WEEK, coming, days_until, demand_of, forecast_of, hours_before

FILTERED = [{"name": "Code 3", "keep": {"code": ["3"]}}, {"name": "routine"}]
SHARED = [{"name": "urgent", "share": 0.25, "minutes": 30, "minutes_cv": 0.5}, {"name": "rest"}]
HOURS = hours_before(WEEK, 120)


def two_classes(share, per_hour=20):
    classes = (
        demand_of(HOURS, per_hour * share * np.ones(len(HOURS)), minutes=70, seed=1),
        demand_of(HOURS, per_hour * (1 - share) * np.ones(len(HOURS)), minutes=40, seed=2),
    )
    return replace(classes[0], hours=classes[0].hours + classes[1].hours, classes=classes)


def by_night(hours):
    return 0.3 + 0.1 * np.cos(np.asarray(hours.hour) * np.pi / 12)


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(two_classes(by_night(HOURS)), service={}, priority=FILTERED)


@pytest.fixture
def read(tmp_path):
    def written_and_read(table, priority=FILTERED, **settings):
        (tmp_path / "forecast.csv").write_bytes(csv_bytes(table))
        values = settings_from({"priority": priority, **settings})
        return read_forecast(tmp_path / "forecast.csv", values)["all"]

    return written_and_read


def test_finds_each_class_share_by_hour_and_its_job_length(forecast):
    urgent, routine = forecast.classes
    assert urgent.share == pytest.approx(by_night(coming()), abs=0.025)
    assert urgent.share + routine.share == pytest.approx(1)
    assert urgent.service_minutes == pytest.approx(70, rel=0.03)
    assert routine.service_minutes == pytest.approx(40, rel=0.03)
    assert forecast.service_minutes == pytest.approx(40 + 30 * by_night(coming()), rel=0.03)


def test_a_quiet_service_gets_no_shape_from_noise():
    urgent, _ = forecast_of(two_classes(0.3, per_hour=0.3), priority=FILTERED).classes
    assert urgent.share == pytest.approx(0.3, abs=0.05)


def test_follows_a_change_in_triage():
    share = np.where(days_until(HOURS) < 70, 0.2, 0.4)
    urgent, _ = forecast_of(two_classes(share), priority=FILTERED).classes
    assert urgent.share.mean() == pytest.approx(0.2, abs=0.035)


def test_a_class_that_the_log_lacks_is_named():
    forecast = forecast_of(two_classes(0.0), service={}, priority=FILTERED)
    assert forecast.classes[0].share.max() < 0.001
    assert 'no job of priority "Code 3"' in worded(forecast.notices[-1])


def test_shares_and_lengths_from_the_settings_serve_counts_and_plain_forecasts(read):
    plain = pd.DataFrame({"start": WEEK.hour_starts(), "calls": 5})
    for forecast in (
        forecast_of(demand_of(HOURS, np.full(len(HOURS), 5)), priority=SHARED),
        read(plain, SHARED, service={"minutes": 60}),
    ):
        assert [set(each.share) for each in forecast.classes] == [{0.25}, {0.75}]
        assert set(forecast.service_minutes) == {52.5}
        squares = 0.25 * 30**2 * 1.25 + 0.75 * 60**2 * 2
        assert forecast.service_cv == pytest.approx((squares / 52.5**2 - 1) ** 0.5, abs=0.001)
        assert forecast.notices == ()
        assert read(forecast_table([forecast]), SHARED, service={"minutes": 60}).notices == ()
    with pytest.raises(InputError, match=r'"share_code3".*share in place of keep'):
        read(plain)


def test_the_classes_read_back_exactly(read, forecast):
    found = read(forecast_table([forecast]))
    assert (found.notices, found.service_cv) == ((), forecast.service_cv)
    for ours, theirs in zip(forecast.classes, found.classes, strict=True):
        assert np.array_equal(ours.share[:168], theirs.share[:168])
        assert np.array_equal(ours.service_minutes[:168], theirs.service_minutes[:168])
        assert (ours.name, ours.service_cv) == (theirs.name, theirs.service_cv)


def test_edits_reach_the_classes(read, forecast):
    table = forecast_table([forecast])
    found = read(table.assign(ts_minutes=2 * table.ts_minutes, share_code3=0.6))
    assert found.classes[1].share == pytest.approx(0.4)
    assert found.classes[0].service_minutes == pytest.approx(140, rel=0.03)
    overruled = read(table, [{"name": "Code 3", "share": 0.5}, {"name": "routine"}])
    assert 'share_code3 differs from priority "Code 3"' in worded(overruled.notices[0])


def test_other_settings_are_laid_over_a_forecast(forecast):
    same = under_settings(forecast, settings_from({"priority": FILTERED}))
    assert forecast_table([same]).equals(forecast_table([forecast]))
    urgent, rest = under_settings(forecast, settings_from({"priority": SHARED})).classes
    assert (set(urgent.share), set(urgent.service_minutes)) == ({0.25}, {30})
    assert np.array_equal(rest.service_minutes, forecast.service_minutes)
    plain = under_settings(forecast, settings_from({"service": {"minutes": 50}}))
    assert (plain.classes, set(plain.service_minutes)) == ((), {50})
    with pytest.raises(InputError, match="without these"):
        under_settings(plain, settings_from({"priority": FILTERED}))


def test_shares_over_one_are_refused(read):
    table = pd.DataFrame({"start": WEEK.hour_starts(), "calls": 5, "share_a": 0.6, "share_b": 0.5})
    classes = [{"name": name, "keep": {"code": [name]}} for name in "ab"] + [{"name": "c"}]
    with pytest.raises(InputError, match=r"line 2.*more than 1"):
        read(table, classes)


def test_names_that_look_alike_get_columns_of_their_own():
    assert class_suffixes(["A+", "A-", "B"]) == ["a_1", "a_2", "b_3"]
