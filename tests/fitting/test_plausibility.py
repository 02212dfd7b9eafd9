"""Readings that defy common sense are shown first, and nothing is said to fit or be saved."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import planner
from planner.domain.notice import doubt
from planner.fitting.fit import require_response
from planner.fitting.observed import observe
from planner.wording.notices import worded
from tests.helpers import TWO_SHIFTS
from tests.town import Town, read

pytestmark = pytest.mark.usefixtures("short_replays")

QUICK = {"measure": "dispatch", "method": "stationary"}


@pytest.fixture(scope="module")
def fortnight(rows):
    return rows[rows["received"] < "2027-01-18"]


def assert_doubted(review, reason, folder):
    review.write(folder)
    page = (folder / "review.html").read_text(encoding="utf-8")
    assert '"fits": true' not in json.dumps(review.facts)
    assert reason in review.facts["doubts"][0] and reason in review.facts["warnings"][0]
    for text in (review.summary(), page):
        assert "model fits" not in text
        assert text.index(reason) < text.index("The model cannot be judged")


@pytest.mark.parametrize(
    ("values", "reason"),
    [(400, "busy for only"), (90, "with never more than"), (1, "jobs end earlier")],
)
def test_a_column_that_is_not_the_vehicle_shows_no_hours(values, reason, fortnight, tmp_path):
    rows = fortnight.assign(unit=np.random.default_rng(0).integers(values, size=len(fortnight)) + 1)
    log, settings = read(rows, tmp_path)
    seen = observe(log, settings, "all")
    assert seen.unit_hours_seen is None and reason in worded(seen.records.doubts[0])
    # Nothing is learnt from it either: as a vehicle, it would say that the fleet roams.
    assert require_response(log, settings, "all").level == "stations"


def test_a_log_that_is_misread_never_fits(fortnight, tmp_path):
    log, settings = read(fortnight, tmp_path)
    assert planner.review_service(log, settings).facts["fits"] is True
    log = replace(log, account=log.account.noting([doubt("stored", text="Jobs overlap.")]))
    review = planner.review_service(log, settings)
    assert_doubted(review, "Jobs overlap.", tmp_path / "out")
    assert review.facts["unit_hours_seen"] is None


def test_drives_at_an_impossible_speed_never_fit(fortnight, tmp_path):
    rows = fortnight.copy()
    for column, middle in (("latitude", 50), ("longitude", 5)):
        for name in (column, f"station {column}"):
            rows[name] = middle + 10 * (rows[name] - middle)
    review = planner.review_service(*read(rows, tmp_path))
    assert_doubted(review, "km/h in a straight line", tmp_path / "out")


def test_no_saving_is_claimed_against_vehicles_that_mostly_work_elsewhere(tmp_path):
    rows = Town(calls_an_hour=0.06, days=200).rows()[["received", "clear", "minutes"]]
    rows["unit"] = np.random.default_rng(0).choice(list("ABCDEFG"), len(rows))
    rows["clear"] = rows["received"] + pd.Timedelta(minutes=55)
    log, settings = read(rows, tmp_path, service=QUICK, shift=TWO_SHIFTS)
    assert_doubted(planner.review_service(log, settings), "busy for only", tmp_path / "out")
    plan = planner.plan_week(planner.forecast_week(log, settings), settings)
    for name in ("forecast.csv", "response.json"):
        (tmp_path / name).write_bytes(plan.files[name])
    again = planner.plan_week(planner.load_forecast(tmp_path / "forecast.csv", settings), settings)
    for each in (plan, again):
        assert each.facts.get("unit_hours_seen") is None and "fewer than" not in each.summary()
        assert "cannot show the hours on the road" in each.facts["alerts"][0]
