import pandas as pd
import pytest

from planner import (
    InputError,
    evaluate_roster,
    forecast_week,
    plan_week,
    review_service,
    run_backtest,
)
from planner.assess import simulated as check
from planner.workflows.problem import build_problem
from tests.helpers import TWO_SHIFTS
from tests.town import Town, read, true_share, with_station_places

pytestmark = pytest.mark.usefixtures("short_replays")

TOWN = Town(days=28, second_ambulance=0.05)


@pytest.fixture(scope="module")
def rows():
    return with_station_places(TOWN.rows())


def own_roster(folder):
    shifts = [(name, f"{start:02}:00", end - start) for name, start, end in TOWN.fleet]
    path = folder / "today.csv"
    pd.DataFrame(shifts, columns=["station", "start", "hours"]).to_csv(path, index=False)
    return path


def test_the_towns_own_roster_scores_the_response_times_that_it_really_gave(rows, tmp_path):
    result = evaluate_roster(own_roster(tmp_path), *read(rows, tmp_path))
    later = rows[pd.to_datetime(rows["received"]) >= result.facts["first"]]
    assert result.facts["first"] == "2027-01-18"
    assert result.facts["los"] == pytest.approx(true_share(later, 9), abs=0.035)
    assert result.facts["mean_minutes"] > result.facts["mean_wait_minutes"] + 3
    assert "response time at the scene, as simulated" in result.summary()


def test_todays_service_is_one_figure_in_a_plan_an_evaluation_and_a_review(rows, tmp_path):
    log, settings = read(rows, tmp_path, service={"target": "current"})
    (planned,) = build_problem(forecast_week(log, settings), settings).models["all"].targets
    evaluated = evaluate_roster(own_roster(tmp_path), log, settings).facts["pools"]["all"]
    reviewed = review_service(log, settings).facts["pools"]["all"]["priorities"]["all"]
    assert evaluated["target"] == reviewed["present_los"] == planned.terms.target


def test_a_backtest_holds_the_current_response_time(rows, tmp_path):
    log, settings = read(rows, tmp_path, service={"target": "current"}, shift=TWO_SHIFTS)
    pool = run_backtest(log, settings, weeks=1).facts["pools"]["all"]
    assert pool["priorities"]["all"]["target"] == pytest.approx(true_share(rows, 9), abs=0.03)
    assert pool["delivered_los"] == pytest.approx(pool["promised_los"], abs=0.05)
    assert pool["stationary"]["promised_los"] is None


def travel_share(rows, minutes):
    firsts = rows.sort_values("on scene").drop_duplicates("incident")
    return (firsts["on scene"] - firsts["en route"] <= pd.Timedelta(minutes=minutes)).mean()


@pytest.mark.parametrize("lacking", [[], ["dispatched"]])
def test_a_clock_that_starts_en_route_counts_the_drive_alone(lacking, rows, tmp_path):
    service = {"clock": "en_route", "within_minutes": "4:00"}
    log, settings = read(rows.drop(columns=lacking), tmp_path, service=service)
    truth = travel_share(rows[rows["received"] >= "2027-01-18"], 4)
    assert true_share(rows, 4) < truth - 0.3
    review = review_service(log, settings)
    assert review.facts["priorities"]["all"]["observed_los"] == pytest.approx(truth, abs=0.002)
    assert review.facts["priorities"]["all"]["modelled_los"] == pytest.approx(truth, abs=0.04)
    result = evaluate_roster(own_roster(tmp_path), log, settings)
    assert result.facts["los"] == pytest.approx(truth, abs=0.04)
    assert "from going en route" in result.summary() and "from going en route" in review.summary()
    with pytest.raises(InputError, match=r"no en-route times.*en_route_time"):
        evaluate_roster(
            own_roster(tmp_path),
            *read(rows.head(300).drop(columns="en route"), tmp_path, service=service),
        )


def test_a_plan_for_the_drive_alone_keeps_it_and_owns_up_to_the_waits(rows, tmp_path, monkeypatch):
    monkeypatch.setattr(check, "SAMPLED_CALLS", 10_000)
    service = {"clock": "en_route", "within_minutes": "5:59", "target": 0.7, "promise": "week"}
    log, settings = read(rows, tmp_path, service=service, shift=TWO_SHIFTS)
    plan = plan_week(forecast_week(log, settings), settings)
    scene = plan.facts["pools"]["all"]["response"]["groups"][0]
    assert scene["logged_los"] == pytest.approx(travel_share(rows, 5.99), abs=0.002)
    assert scene["simulated_los"] == pytest.approx(0.7, abs=0.03)
    assert "for a free ambulance. The promise leaves that out" in plan.facts["alerts"][0]
    assert "reached within 5:59 min" in plan.summary()
