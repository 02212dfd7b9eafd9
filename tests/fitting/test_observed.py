import numpy as np
import pandas as pd
import pytest

from planner import InputError
from planner.fitting.observed import current_service, observe
from tests.town import START, Town, read

pytestmark = pytest.mark.usefixtures("short_replays")


def test_the_hours_on_the_road_are_found_from_the_jobs(town, logged, model):
    seen = observe(*logged, "all", model)
    assert seen.unit_hours_seen == pytest.approx(town.unit_hours, rel=0.03)
    assert seen.hours_by_station["Centre"] == pytest.approx(420, rel=0.03)
    by_hour = seen.on_road.sum(axis=0).reshape(-1, 24).mean(axis=0)
    assert by_hour[[3, 14]] == pytest.approx([5, 9], abs=0.2)


def test_days_off_a_stray_unit_and_a_gap_in_the_log_add_no_hours(town, rows, tmp_path):
    day = (rows["received"] - START).dt.days
    rows = rows[~day.between(20, 23)].copy()
    rows.loc[(rows["unit"] == "A3") & (day % 5 < 2), "unit"] = (
        "spare"  # in turn, off the weekly round
    )
    rows.loc[rows.index[[5, 1500, 3000]], "unit"] = "visitor"
    seen = observe(*read(rows, tmp_path), "all")
    assert seen.unit_hours_seen == pytest.approx(town.unit_hours, rel=0.05)


@pytest.mark.parametrize(("column", "is_shared"), [("priority", True), ("station", False)])
def test_a_vehicle_that_serves_several_pools_counts_once(column, is_shared, town, rows, tmp_path):
    log, settings = read(rows.assign(part=rows[column]), tmp_path, log={"pool_by": "part"})
    seen = [observe(log, settings, pool) for pool in log.pools]
    assert sum(each.unit_hours_seen for each in seen) == pytest.approx(town.unit_hours, rel=0.06)
    assert {bool(each.cautions) for each in seen} == {is_shared}


def test_a_quiet_station_is_on_the_road_all_week(tmp_path):
    town = Town(fleet=(("North", 0, 24), ("East", 0, 24)), calls_an_hour=0.1, days=200)
    assert observe(*read(town.rows(), tmp_path), "all").unit_hours_seen == pytest.approx(
        336, rel=0.1
    )


def test_the_current_service_is_the_logs(rows, logged, model):
    current = current_service(*logged, "all", model)
    for rank, name in enumerate(model.classes):
        firsts = rows[rows["priority"] == name].groupby("incident")["minutes"].min()
        assert current.observed.logged("response").of_class(rank).share_within(9) == pytest.approx(
            (firsts <= 9).mean(), abs=0.004
        )
        assert current.target(rank, 9) == pytest.approx((firsts <= 9).mean(), abs=0.025)


def test_a_few_calls_show_no_current_service(rows, tmp_path):
    log, settings = read(rows.head(25), tmp_path, service={"measure": "dispatch"})
    with pytest.raises(InputError, match="at least 30 recent calls"):
        current_service(log, settings, "all", None).target(0, 9)


def test_on_the_dispatch_measure_slow_call_handling_does_not_lower_the_target(rows, tmp_path):
    rows = rows.head(1500)
    rows = rows.assign(received=rows["received"] - pd.Timedelta(minutes=3))
    log, settings = read(rows, tmp_path, service={"measure": "dispatch"})
    current = current_service(log, settings, "all", None)
    assert (
        current.observed.logged("dispatch").share_within(5) < 0.75 and current.target(0, 5) > 0.95
    )


def test_a_log_of_call_times_alone_shows_no_current_service(rows, tmp_path):
    log, settings = read(rows[["received", "minutes"]], tmp_path, service={"measure": "dispatch"})
    assert observe(log, settings, "all").unit_hours_seen is None
    with pytest.raises(InputError, match="Write the target as a share"):
        current_service(log, settings, "all", None)


@pytest.mark.parametrize("limit", ["8:59", "7:58"])
def test_a_call_on_the_last_second_of_its_limit_is_in_time(limit, rows, tmp_path):
    rows = rows.head(200).drop_duplicates("incident").drop(columns=["dispatched", "en route"])
    late = pd.to_timedelta(np.arange(len(rows)) % 2, unit="s")
    rows["on scene"] = rows["received"] + pd.Timedelta(f"00:0{limit}") + late
    log, settings = read(rows, tmp_path, service={"within_minutes": limit})
    logged = observe(log, settings, "all").logged("response")
    assert logged.share_within(settings.service.within_minutes) == pytest.approx(0.5, abs=0.01)
