import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planner import (
    Fleet,
    InputError,
    evaluate_roster,
    read_logs,
    review_service,
    run_backtest,
    settings_from,
)
from planner.assess import LoggedCalls, assess
from planner.assess.model import ServiceModel
from planner.domain.notice import note
from planner.domain.timeline import Week
from planner.response.records import records_to_replay
from planner.response.spells import Spells
from tests.helpers import write_log

PLAIN = settings_from({})
SPLIT = settings_from({"log": {"pool_by": "priority"}})


@pytest.fixture(scope="module")
def log_path(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("log") / "calls.csv", weeks=12)


def roster(tmp_path, text):
    (tmp_path / "today.csv").write_text(text)
    return tmp_path / "today.csv"


def test_a_constant_roster_scores_what_a_plain_queue_gives(tmp_path, log_path):
    jobs, free, in_time = pd.read_csv(log_path, parse_dates=[0, 1, 2]), [pd.Timestamp(0)] * 5, 0
    for job in jobs.itertuples():
        start = max(free.pop(free.index(min(free))), job.call_time)
        free.append(start + (job.clear_time - job.dispatch_time))
        in_time += start - job.call_time <= pd.Timedelta(minutes=5)
    today = roster(tmp_path, "day,start,length,count\ndaily,07:00,12,5\ndaily,19:00,12,5\n")
    facts = evaluate_roster(today, read_logs([log_path], PLAIN), PLAIN).facts
    assert (facts["jobs"], facts["unit_hours"], facts["cost"]["shifts"]) == (
        len(jobs),
        840,
        840 * 120,
    )
    assert facts["los"] == pytest.approx(in_time / len(jobs), abs=1e-6)
    assert facts["overtime_hours"] > 0


def test_the_weakest_hours_are_those_left_uncovered(tmp_path, log_path):
    today = roster(
        tmp_path, "day,start,hours,count\nmon,00:00,24,12\nwed-sun,00:00,24,12\ntue,06:00,18,12\n"
    )
    result = evaluate_roster(today, read_logs([log_path], PLAIN), PLAIN, weeks=8)
    assert all(h["day"] == "Tuesday" and h["hour"] <= 6 for h in result.facts["weakest_hours"])
    assert result.facts["first"] == "2026-11-16"
    assert "not the response time" in result.summary()


def test_a_roster_without_pools_is_one_fleet_and_an_unknown_pool_is_refused(tmp_path, log_path):
    today, log = roster(tmp_path, "start,hours,count\n00:00,24,5\n"), read_logs([log_path], SPLIT)
    whole = evaluate_roster(today, read_logs([log_path], PLAIN), PLAIN)
    assert evaluate_roster(today, log, SPLIT).facts["los"] == whole.facts["los"]
    with pytest.raises(InputError, match='Did you mean "high"'):
        evaluate_roster(roster(tmp_path, "pool,start,hours\nhihg,00:00,24\n"), log, SPLIT)


def classes(**routine):
    urgent = {"name": "urgent", "keep": {"priority": ["high"]}, "within_minutes": 1}
    return settings_from(
        {"priority": [urgent, {"name": "routine", "within_minutes": 20, **routine}]}
    )


def test_each_priority_is_judged_by_its_own_limit_and_gains_from_a_reserve(tmp_path, log_path):
    today, found = roster(tmp_path, "start,hours,count\n00:00,24,6\n"), []
    for settings in (classes(), classes(reserve=1)):
        result = evaluate_roster(today, read_logs([log_path], settings), settings)
        found.append(result.facts["pools"]["all"]["priorities"])
        assert ("No reserve is set" in result.summary()) == (settings.priority[1].reserve is None)
    without, held = found
    assert held["urgent"]["jobs"] == (pd.read_csv(log_path).priority == "high").sum()
    assert held["urgent"]["los"] > without["urgent"]["los"] + 0.03
    assert held["routine"]["los"] < without["routine"]["los"] - 0.03
    in_time = sum(each["jobs"] * each["los"] for each in held.values())
    assert result.facts["los"] == pytest.approx(in_time / result.facts["jobs"], abs=1e-5)


def test_a_reserve_holds_for_the_less_urgent_too_in_a_review_as_in_an_evaluation(
    tmp_path, log_path
):
    priority = [
        {"name": "a", "share": 0.3},
        {"name": "b", "share": 0.3, "reserve": 3},
        {"name": "c"},
    ]
    settings = settings_from({"priority": priority})
    jobs = pd.read_csv(log_path, parse_dates=[0, 1, 2]).tail(2500)
    free = [pd.Timestamp(0)] * 20  # a fleet whose units the log names, which never ran out
    for row, job in jobs.iterrows():
        unit = next(unit for unit, since in enumerate(free) if since <= job.call_time)
        free[unit], jobs.loc[row, "unit"] = job.clear_time, f"A{unit}"
    jobs.to_csv(tmp_path / "calls.csv", index=False)
    log = read_logs([tmp_path / "calls.csv"], settings)
    reviewed = review_service(log, settings, weeks=2).facts["pools"]["all"]["priorities"]
    assert reviewed["c"]["as_planned_los"] < reviewed["b"]["as_planned_los"] + 0.02 < 0.95
    today = roster(tmp_path, "start,hours,count\n00:00,24,8\n")
    evaluated = evaluate_roster(today, log, settings, weeks=2).facts["pools"]["all"]["priorities"]
    assert [each["reserve"] for each in evaluated.values()] == [0, 3, 3]


def test_priorities_by_share_are_drawn_with_their_own_lengths(tmp_path):
    hours = pd.date_range("2027-01-04", periods=4 * 168, freq="h")
    pd.DataFrame({"time": hours, "calls": 6}).to_csv(tmp_path / "counts.csv", index=False)
    priority = [{"name": "a", "share": 0.25, "minutes": 20}, {"name": "b"}]
    settings = settings_from({"service": {"minutes": 60}, "priority": priority})
    log, span = read_logs([tmp_path / "counts.csv"], settings), Week(hours[0].date(), days=28)
    records = records_to_replay(log, settings, "all", span)
    jobs = records.jobs.assign(length=records.lengths_at())
    assert (jobs["rank"] == 0).mean() == pytest.approx(0.25, abs=0.02)
    means = jobs.groupby("rank")["length"].mean().tolist()
    assert means == pytest.approx([20, 60], rel=0.1)


@pytest.mark.parametrize(("first_day", "is_whole"), [("2027-01-04", True), ("2027-01-08", False)])
def test_only_a_week_that_the_log_shows_whole_is_its_own_week(
    tmp_path, log_path, first_day, is_whole
):
    starts = pd.date_range(first_day, periods=7)
    table = pd.DataFrame({"start": starts, "end": starts.shift(1), "count": 5})
    today = roster(tmp_path, table.to_csv(index=False, date_format="%Y-%m-%dT%H:%M"))
    result = evaluate_roster(today, read_logs([log_path], PLAIN), PLAIN, weeks=2)
    assert bool(result.facts["own_week"]) == ("Its own week" in result.summary()) == is_whole
    assert ("of the 168 hours" in result.summary()) != is_whole


def test_poisson_counts_replayed_on_a_steady_fleet_give_the_papers_service(tmp_path):
    """This holds only if the drawn moments, lengths and classes are independent."""
    hours = pd.date_range("2024-01-01", periods=150 * 168, freq="h")
    calls = np.random.default_rng(0).poisson(4, len(hours))
    pd.DataFrame({"time": hours, "calls": calls}).to_csv(tmp_path / "counts.csv", index=False)
    classes = [{"name": "urgent", "share": 0.3}, {"name": "routine"}]
    settings = settings_from({"service": {"minutes": 45, "within_minutes": 0}, "priority": classes})
    log, span = read_logs([tmp_path / "counts.csv"], settings), Week(hours[0].date(), days=1050)
    records = records_to_replay(log, settings, "all", span)
    drawn = records.jobs[["rank"]].assign(
        length=records.lengths_at(), moment=records.jobs["minute"] % 60
    )
    by_hour = drawn.groupby(records.jobs["minute"] // 60).mean()
    assert by_hour.corr().to_numpy() == pytest.approx(np.eye(3), abs=0.03)
    always = Spells.of([(0, 1e9, 0)] * 5)
    found = assess(always, LoggedCalls(records, span), ServiceModel.of(settings))
    assert found.all_calls.los == pytest.approx(Fleet(15, 45, 5).los(0), abs=0.012)


def test_the_units_that_ran_do_not_shorten_the_lengths_drawn_for_another_roster(tmp_path, log_path):
    jobs = pd.read_csv(log_path).tail(2000)
    jobs["clear_time"] = jobs["clear_time"].where(jobs.index % 2 == 0)
    jobs.to_csv(tmp_path / "plain.csv", index=False)
    jobs.assign(unit=[f"A{n % 3}" for n in jobs.index]).to_csv(tmp_path / "units.csv", index=False)
    today = roster(tmp_path, "start,hours,count\n00:00,24,5\n")
    plain, named = (read_logs([tmp_path / name], PLAIN) for name in ("plain.csv", "units.csv"))
    assert named.jobs["unit"].nunique() == 3
    shares = [evaluate_roster(today, log, PLAIN).facts["los"] for log in (plain, named)]
    assert shares[0] == shares[1] < 0.85


def test_counts_and_warnings_are_of_the_weeks_replayed(tmp_path, log_path):
    jobs = pd.read_csv(log_path, parse_dates=[0, 1, 2])
    jobs = jobs[~jobs.call_time.between("2026-11-03", "2026-11-06")]
    is_last = jobs.call_time >= "2027-01-04"
    jobs.loc[~is_last, "clear_time"] += pd.Timedelta(minutes=30)
    jobs.loc[jobs.index % 10 < np.where(is_last, 1, 7), "clear_time"] = pd.NaT
    jobs.to_csv(tmp_path / "calls.csv", index=False)
    minutes = (jobs.clear_time - jobs.dispatch_time)[is_last].mean() / pd.Timedelta(minutes=1)
    settings = settings_from({"service": {"minutes": minutes, "method": "stationary"}})
    log = read_logs([tmp_path / "calls.csv"], settings)
    log = replace(log, account=log.account.noting([note("stored", text="9 rows were mended.")]))
    today = roster(tmp_path, "start,hours,count\n00:00,24,6\n")
    last, whole = (evaluate_roster(today, log, settings, weeks=n).summary() for n in (1, None))
    counts = f"For {jobs.clear_time[is_last].isna().sum()} of the {is_last.sum()} jobs replayed"
    for told in (last, run_backtest(log, settings, weeks=1).summary()):
        assert counts in told
        assert "own job lengths" not in told
    assert "far too few" not in last
    assert f"For {jobs.clear_time.isna().sum():,} of the {len(jobs):,} jobs replayed" in whole
    assert "own job lengths" in whole
    assert re.search(r"far too few, in 7\d of the 2,016 hours replayed", whole)
    assert "- 9 rows were mended." in last and "counts all of it, not only the days" in last
    assert "- 9 rows were mended." in whole and "counts all of it" not in whole


@pytest.mark.parametrize(("first_day", "ambulances"), [("2026-12-21", 9), ("2027-01-11", 5)])
def test_a_roster_of_several_weeks_costs_what_was_replayed(
    tmp_path, log_path, first_day, ambulances
):
    starts = pd.date_range(first_day, periods=21)
    table = pd.DataFrame({"start": starts, "hours": 24, "count": [5] * 14 + [9] * 7})
    today = roster(tmp_path, table.to_csv(index=False, date_format="%Y-%m-%dT%H:%M"))
    facts = evaluate_roster(today, read_logs([log_path], PLAIN), PLAIN, weeks=1).facts
    assert (facts["peak_ambulances"], facts["unit_hours"]) == (ambulances, 168 * ambulances)
    assert facts["cost"]["shifts"] == 168 * 120 * ambulances
