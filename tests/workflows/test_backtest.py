import numpy as np
import pandas as pd
import pytest

from planner import Fleet, InputError, read_logs, run_backtest, settings_from
from planner.assess import LoggedCalls
from planner.assess.model import ServiceModel
from planner.domain.timeline import Week
from planner.present.replays import verdict
from planner.response.records import records_from
from planner.results.past_weeks import PastWeek, score_roster
from planner.roster.fleet import roster_fleet
from planner.wording import percent
from tests.helpers import MONDAY, TWO_SHIFTS, outlook, write_log
from tests.present.test_report_plans import Page

PLAIN = settings_from({"shift": TWO_SHIFTS})
STEADY = settings_from({"shift": TWO_SHIFTS, "service": {"method": "stationary"}})


@pytest.fixture(scope="module")
def log_path(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("log") / "calls.csv", weeks=12)


@pytest.fixture(scope="module")
def season(log_path):
    priority = [
        {"name": "<b>", "keep": {"priority": ["high"]}, "within_minutes": 1},
        {"name": "routine", "within_minutes": 20, "reserve": 1},
    ]
    service = {"promise": "week", "judged_weeks": 2}
    settings = settings_from({"service": service, "priority": priority, "shift": TWO_SHIFTS})
    return run_backtest(read_logs([log_path], settings), settings, weeks=3, season=2, notice=1)


def test_a_backtest_delivers_about_what_it_promised(log_path):
    menu = [{"hours": 8, "starts": ["07:00", "11:00", "15:00", "23:00"]}]
    weekly = settings_from({"service": {"promise": "week"}, "shift": menu})
    result = run_backtest(read_logs([log_path], weekly), weekly, weeks=3)
    facts = result.facts
    assert (facts["weeks"], facts["last_week"]) == (3, "2027-01-04")
    assert facts["promised_los"] == pytest.approx(0.903, abs=0.004)
    assert facts["delivered_los"] == pytest.approx(0.9, abs=0.035)
    assert facts["unit_hours"] < facts["stationary"]["unit_hours"]
    assert facts["forecast"]["deviance"] < facts["mean_20_weeks"]["deviance"]
    assert result.hours.jobs.sum() == facts["jobs"]


def test_a_backtested_week_is_planned_blind(tmp_path, log_path):
    jobs = pd.read_csv(log_path, usecols=[0, 1, 2], parse_dates=[0, 1, 2])
    surge = jobs[jobs.call_time >= "2027-01-04"] + pd.Timedelta(seconds=1)
    pd.concat([jobs, surge]).to_csv(tmp_path / "surge.csv", index=False)
    calm, busy = (
        run_backtest(read_logs([path], STEADY), STEADY, weeks=1).facts
        for path in (log_path, tmp_path / "surge.csv")
    )
    assert (busy["cost"], busy["promised_los"]) == (calm["cost"], calm["promised_los"])
    assert busy["jobs"] == 2 * calm["jobs"]
    assert busy["delivered_los"] < 0.7


def test_a_log_too_short_to_backtest_is_refused(tmp_path):
    with pytest.raises(InputError, match="two weeks of calls before"):
        run_backtest(read_logs([write_log(tmp_path / "calls.csv", weeks=2)], PLAIN), PLAIN)


def test_periods_are_counted_back_from_the_last_week_for_each_priority(season):
    rows = season.priorities.query("plan == 'weekly' and week >= '2026-12-28'")
    for name, own in season.facts["pools"]["all"]["priorities"].items():
        weeks = rows[rows.priority == name]
        is_met = weeks.delivered_los @ weeks.jobs >= 0.9 * weeks.jobs.sum()
        assert (own["periods"], own["periods_met"]) == (1, is_met)
        assert own["delivered_los"] == pytest.approx(own["promised_los"], abs=0.06)
        assert 0.4 < own["promised_chance"] <= 1
    assert set(rows.reserve[rows.priority == "routine"]) == {1}


def test_a_season_is_planned_once_and_before_its_notice(tmp_path, log_path):
    jobs = pd.read_csv(log_path, usecols=[0, 1, 2], parse_dates=[0, 1, 2])
    surge = jobs[jobs.call_time >= "2026-12-21"] + pd.Timedelta(seconds=1)
    pd.concat([jobs, surge]).to_csv(tmp_path / "surge.csv", index=False)
    calm, busy = (
        run_backtest(read_logs([path], STEADY), STEADY, season=2, notice=1).facts
        for path in (log_path, tmp_path / "surge.csv")
    )
    assert busy["season"]["cost"] == calm["season"]["cost"] < busy["cost"]
    assert busy["season"]["delivered_los"] < busy["delivered_los"]


def test_the_page_sets_delivered_beside_promised(season, tmp_path):
    season.write(tmp_path)
    text, pool = Page((tmp_path / "backtest.html").read_bytes()).text, season.facts["pools"]["all"]
    shares = [plan["priorities"]["<b>"] for plan in (pool, pool["season"], pool["stationary"])]
    assert "<b>: service delivered " + " ".join(percent(s["delivered_los"]) for s in shares) in text
    assert "Priority <b>: calls dispatched within 1 min" in text
    assert "not the response time" in text


@pytest.mark.parametrize(
    ("rule", "change", "words"),
    [
        ("los", {"delivered_los": 0.8999}, "under the target for: <b>, routine"),
        ("los", {"delivered_los": 0.9}, "reached every target"),
        ("los", {"delivered_los": 0.95, "mean_minutes": 3, "mean_minutes_limit": 2}, "under the"),
        ("critical", {"delivered_los": 0.5}, "The plans delivered a service of"),
        ("los", {"delivered_los": None}, "The plans delivered a service of"),
    ],
)
def test_the_verdict_is_only_on_targets_that_were_set(season, rule, change, words):
    figures = season.result.figures
    pool = figures.pools["all"]
    classes = {name: own.model_copy(update=change) for name, own in pool.priorities.items()}
    pools = {"all": pool.model_copy(update={"rule": rule, "priorities": classes})}
    assert words in verdict(figures.model_copy(update={"pools": pools}))[0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"season": 27}, "give 1 to 26"),
        ({"notice": 2}, "give --season too"),
        ({"season": 4, "notice": -1}, "give 0 to 26"),
        ({"season": 4, "notice": 11}, "11 more for the notice"),
    ],
)
def test_a_season_that_cannot_be_tested_is_refused(log_path, flags, words):
    with pytest.raises(InputError, match=words):
        run_backtest(read_logs([log_path], PLAIN), PLAIN, **flags)


def test_each_week_of_a_season_is_set_against_its_own_promise():
    span = Week(MONDAY, days=14)
    forecasts = outlook(span, all=np.repeat([2.0, 1.0, 1.0], 168)).pools
    (roster,) = roster_fleet(forecasts, STEADY, explain=False).pools
    week, none = span.shifted(1), records_from(pd.DataFrame({"time": pd.to_datetime([])}), STEADY)
    past = PastWeek(week, None, {}, {"all": LoggedCalls(none, week)})
    scored = score_roster(roster, span, past, ServiceModel.of(STEADY))
    assert scored.classes.calls_expected.tolist() == [168]
    quiet = np.mean([Fleet(60, 60, on_duty).los(5) for on_duty in roster.hours.on_duty[168:]])
    assert scored.totals["promised_los"] == pytest.approx(quiet, abs=1e-6)
