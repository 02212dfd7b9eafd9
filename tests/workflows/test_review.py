import json
import re

import numpy as np
import pandas as pd
import pytest

import planner
from planner.cli import main
from planner.workflows.review import review_service
from tests.town import START, Town, read

pytestmark = pytest.mark.usefixtures("short_replays")

LAST_WEEK = START + pd.Timedelta(weeks=5)
SHIFTS = [{"name": "long", "hours": 12, "starts": ["08:00", "20:00"]}]


def page_of(review, folder):
    review.write(folder)
    return (folder / "review.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def review(logged):
    return review_service(*logged)


def test_a_true_model_fits_in_the_whole_and_in_each_part(town, rows, review):
    facts, pool = review.facts, review.figures.pools["all"]
    assert (facts["period"]["first_day"], facts["period"]["days"]) == ("2027-01-25", 21)
    assert facts["fits"] is True and facts["unit_hours_seen"] == pytest.approx(1176, rel=0.03)
    later = rows[rows["received"] >= "2027-01-25"]
    for name, own in later.groupby("priority"):
        firsts, told = own.groupby("incident")["minutes"].min(), facts["priorities"][name]
        assert told["calls"] == len(firsts)
        assert told["observed_los"] == pytest.approx((firsts <= 9).mean(), abs=0.004)
        assert told["modelled_los"] == pytest.approx(told["observed_los"], abs=0.04)
    for parts in (pool.by_hour, pool.by_station, pool.by_busy):
        assert sum(part.timed_calls for part in parts) == later["incident"].nunique()
        assert all(part.fits is not False for part in parts)
    assert pool.by_busy[0].modelled_los > pool.by_busy[-1].modelled_los + 0.15


def test_a_service_that_slowed_down_is_told_that_the_model_does_not_fit(rows, logged, tmp_path):
    rows, is_late = rows.copy(), rows["received"] >= LAST_WEEK
    rows.loc[is_late, "on scene"] += pd.Timedelta(minutes=2)
    rows["station"] = rows["station"].replace("North", "<b>North</b>")
    slowed = review_service(*read(rows, tmp_path), weeks=1)
    told = slowed.facts["priorities"]["all"]
    as_before = (rows[is_late].groupby("incident")["minutes"].min() <= 9).mean()
    assert told["modelled_los"] == pytest.approx(as_before, abs=0.04)  # it never saw that week
    assert slowed.facts["fits"] is False and "too hopeful" in slowed.summary()
    page = page_of(slowed, tmp_path / "out")
    assert re.search(r'verdict short">\s*<h2>The model does not fit this service', page)
    assert "&lt;b&gt;North" in page and "<b>North" not in page


def test_the_dispatch_measure_counts_call_handling_as_the_log_does(rows, tmp_path):
    service = {"measure": "dispatch", "within_minutes": 2}
    pool = review_service(*read(rows.head(1800), tmp_path, service=service)).figures.pools["all"]
    own = pool.priorities["all"]
    assert pool.fits and own.observed_los < 0.8 and own.as_planned_los > 0.95
    assert [curve.measure for curve in pool.curves] == ["dispatch", "response"]


@pytest.mark.parametrize("measure", ["dispatch", "response"])
@pytest.mark.parametrize(
    ("columns", "lacks"),
    [(["received", "clear", "unit"], "no on-scene times"), (["received"], "names no units")],
)
def test_a_log_with_less_says_what_it_cannot_tell(measure, columns, lacks, rows, tmp_path):
    rows = rows.head(400)[[*columns, "minutes"]]
    review = review_service(*read(rows, tmp_path, service={"measure": measure}))
    facts = review.facts
    assert facts["fits"] is None and facts["priorities"]["all"]["observed_los"] is None
    assert (facts["unit_hours_seen"] is None) == ("unit" not in columns)
    assert "no week from Monday to Sunday" in facts["warnings"][0]
    assert lacks in review.summary() and lacks in page_of(review, tmp_path / "out")


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """A plan for the town's last week, and the rows of its log."""
    folder, rows = tmp_path_factory.mktemp("planned"), Town(days=28).rows()
    service = {"target": "current"}
    log, settings = read(
        rows[rows["received"] < "2027-01-25"], folder, service=service, shift=SHIFTS
    )
    plan = planner.plan_week(planner.forecast_week(log, settings), settings)
    plan.write(folder / "plan")
    return folder / "plan", plan, rows


def test_a_plan_is_set_beside_the_week_that_came(planned, tmp_path):
    folder, plan, rows = planned
    week = rows[rows["received"] >= "2027-01-25"]
    # The export holds that week alone, and the settings have moved on.
    review = review_service(*read(week, tmp_path, service={"within_minutes": 15}), plan=folder)
    pool = review.figures.pools["all"]
    own = pool.priorities["all"]
    assert pool.plan.jobs == (pytest.approx(plan.facts["calls_expected"], abs=1), len(week))
    assert pool.plan.unit_hours == pytest.approx(plan.facts["unit_hours"], rel=0.02)
    assert (own.within_minutes, own.promised_los) == (9, plan.facts["expected_los"])
    assert own.modelled_los == pytest.approx(own.promised_los, abs=0.05)
    assert "The plan promised" in page_of(review, tmp_path / "out")


def test_a_review_and_an_evaluation_give_a_plans_roster_the_same_share(planned, tmp_path):
    folder, _, rows = planned
    log, settings = read(rows, tmp_path, service={"target": "current"}, shift=SHIFTS)
    reviewed = review_service(log, settings, plan=folder).figures.pools["all"].priorities["all"]
    evaluated = planner.evaluate_roster(folder / "roster.csv", log, settings, weeks=1).facts
    assert reviewed.as_planned_los == pytest.approx(evaluated["los"], abs=0.002)


def test_a_plan_that_was_not_run_is_no_fault_of_the_model(planned, tmp_path):
    rows = Town(fleet=Town().fleet * 2, days=28).rows()
    review = review_service(*read(rows, tmp_path), plan=planned[0])
    pool = review.figures.pools["all"]
    assert pool.plan.was_run is False and pool.fits and pool.priorities["all"].gap < -0.04
    assert "does not seem to be the roster that ran" in review.summary()


def test_a_plan_that_does_not_go_with_the_log_is_refused(planned, tmp_path):
    folder, _, rows = planned
    log, settings = read(rows.head(500), tmp_path)
    for keywords, message in (
        ({"plan": folder}, "shows none of those hours"),
        ({"plan": tmp_path}, "holds no plan"),
        ({"plan": folder, "weeks": 1}, "Give one of them"),
        ({"weeks": 0}, "give 1 or more"),
    ):
        with pytest.raises(planner.InputError, match=message):
            review_service(log, settings, **keywords)
    two = [{"name": "red", "share": 0.5}, {"name": "green"}]
    with pytest.raises(planner.InputError, match='planned with the priorities "all"'):
        review_service(*read(rows, tmp_path, priority=two), plan=folder)


def test_the_command_writes_the_same_bytes_each_time(rows, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    read(rows.head(500), tmp_path)
    for out in ("one", "two"):
        assert main(["review", "calls.csv", "--out", out, "--json"]) == 0
        printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((tmp_path / "one/review.json").read_bytes())
    assert (tmp_path / "one/review.html").read_bytes() == (
        tmp_path / "two/review.html"
    ).read_bytes()


def test_waits_of_many_hours_are_logged_and_modelled_in_full(rows, tmp_path):
    rows = rows.drop_duplicates("incident").drop(columns=["unit", "latitude", "longitude"])
    held = pd.to_timedelta(np.random.default_rng(3).gamma(1.2, 130, len(rows)).round(), unit="min")
    for stage in ("dispatched", "en route", "on scene", "clear"):
        rows[stage] += held
    rows.loc[rows.index[:2], "on scene"] += pd.Timedelta(days=1)
    review = review_service(*read(rows, tmp_path, service={"within_minutes": 240}))
    assert "recording errors: 2 on-scene times" in review.summary()
    later = rows[rows["received"] >= "2027-01-25"]
    minutes = (later["on scene"] - later["received"]).dt.total_seconds() / 60
    pool = review.figures.pools["all"]
    own = pool.priorities["all"]
    assert minutes.max() > 12 * 60  # longer than any job may be
    assert own.observed_mean_minutes == pytest.approx(minutes.mean(), abs=0.01)
    assert own.modelled_mean_minutes == pytest.approx(minutes.mean(), rel=0.08)
    assert own.modelled_los == pytest.approx((minutes <= 240).mean(), abs=0.04)
    assert pool.curves[0].observed[239] == pytest.approx(own.observed_los, abs=1e-4)
    assert "Within 240 min" in page_of(review, tmp_path / "out")
