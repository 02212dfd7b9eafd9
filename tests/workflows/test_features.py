"""Priorities, seasons and standing patterns, from the outlook to the files."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import planner
from planner import InputError, plan_week, settings_from
from planner.cli import main
from planner.domain.timeline import Week
from planner.store.plans import write_plan
from planner.wording import percent
from tests.helpers import MONDAY, TWO_SHIFTS, outlook
from tests.present.test_report_plans import Page, plan_of

STEADY = settings_from({"service": {"method": "stationary"}, "shift": TWO_SHIFTS})
SEASON = Week(MONDAY, days=21)


def with_a_busy_day():
    """Three even weeks, but for twice the calls on the second Wednesday's day shift."""
    calls = np.full(SEASON.hours + 48, 2.0)
    calls[9 * 24 + 7 : 9 * 24 + 19] = 4
    return calls


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    folder = tmp_path_factory.mktemp("season")
    forecast = outlook(SEASON, all=with_a_busy_day()).pools["all"]
    forecast = replace(forecast, special_days=(SEASON.day(9),))
    plan = plan_week(planner.Outlook({"all": forecast}), STEADY)
    plan.write(folder)
    return plan, folder


def test_a_season_is_a_pattern_and_dated_extras(season):
    plan, folder = season
    usual, busy = planner.fewest_ambulances([30, 15], 60)
    assert set(plan.table("pattern").ambulances) == {usual} and len(plan.table("pattern")) == 14
    assert plan.table("extras").start.tolist() == [SEASON.at(9, 7 * 60)] * (busy - usual)
    weeks = pd.DataFrame(plan.facts["weeks"])
    assert weeks.unit_hours.tolist() == [168 * usual + 12 * (busy - usual) * n for n in (0, 1, 0)]
    assert weeks.cost.sum() == plan.facts["cost"]["shifts"]
    los = np.average(weeks.expected_los, weights=weeks.calls_expected)
    assert los == pytest.approx(plan.facts["expected_los"], abs=1e-5)
    assert (
        plan.facts["headcount"]
        == plan_week(outlook(all=np.full(1, 2.0)), STEADY).facts["headcount"]
    )
    text = Page((folder / "report.html").read_bytes()).text
    assert f"Wed 20 Jan 2027 07:00\N{EN DASH}19:00 {busy - usual}" in text
    sheets = list(pd.read_excel(folder / "wall.xlsx", sheet_name=None, engine="openpyxl"))
    assert sheets == ["Pattern", "Extra shifts", "By unit", "By unit 2", "By unit 3"]


@pytest.mark.parametrize("number", [1, 2, 3])
def test_any_week_of_a_season_can_be_the_previous_one(season, number):
    plan, folder = season
    week = Week(SEASON.day(7 * number))
    after = plan_week(outlook(week, all=np.full(1, 2.0)), STEADY, previous=folder)
    last = after.facts["previous"]
    assert last["first_day"] == str(week.day(-7))
    assert last["unit_hours"] == plan.facts["weeks"][number - 1]["unit_hours"]
    usual, busy = planner.fewest_ambulances([30, 15], 60)
    assert (last["days"], last["peak_ambulances"]) == (7, busy if number == 2 else usual)
    assert set(after.table("carried").start) == {week.at(-1, 19 * 60)}
    assert (last["shifts_kept"] == 1) == (number != 2)  # the extra shifts are not repeated


@pytest.mark.parametrize("day", [0, 28])
def test_a_week_that_follows_none_of_a_seasons_is_refused(season, day):
    with pytest.raises(InputError, match="holds the 3 weeks from 2027-01-11"):
        plan_week(outlook(Week(SEASON.day(day)), all=1.0), STEADY, previous=season[1])


def test_a_seasons_pattern_is_topped_up_and_never_cut(season):
    week, pattern = Week(SEASON.day(7)), season[1] / "pattern.csv"
    quiet = plan_week(outlook(week, all=0.1), STEADY, base=pattern)
    assert quiet.facts["unit_hours"] == season[0].facts["weeks"][0]["unit_hours"]
    assert quiet.table("extras").empty and "Extra shifts    none" in quiet.summary()
    busy = plan_week(outlook(week, all=with_a_busy_day()[168:]), STEADY, base=pattern)
    assert busy.table("extras").start.equals(season[0].table("extras").start)


def test_a_top_up_is_not_written_over_its_season(season, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    season[0].write("plan")
    outlook(Week(SEASON.day(7)), all=1.0).table().to_csv("week.csv", index=False)
    assert main(["plan", "--forecast", "week.csv", "--base", "plan/pattern.csv"]) == 2
    assert "--out week-2027-01-18" in capsys.readouterr().err


def test_a_stored_plan_is_judged_by_its_own_priorities_whatever_the_crews_settings(tmp_path):
    write_plan(tmp_path, plan_of("priorities").files)
    staff = pd.DataFrame({"name": range(18), "role": "emt", "max_hours": 48})
    staff.to_csv(tmp_path / "staff.csv", index=False)
    settings = settings_from({"crew": {"effort": 0.1}})
    facts = planner.crew_shifts(tmp_path, tmp_path / "staff.csv", settings).facts
    left, planned = facts["running"]["pools"]["all"], facts["pools"]["all"]["priorities"]
    assert list(left) == ["urgent", "routine"]
    assert all(left[name] < planned[name]["expected_los"] for name in left)


def test_priorities_have_their_own_figures_and_a_rule_for_dispatchers(tmp_path):
    plan = plan_of("priorities")
    plan.write(tmp_path)
    pool = json.loads((tmp_path / "summary.json").read_text())["pools"]["all"]
    urgent, routine = pool["priorities"]["urgent"], pool["priorities"]["routine"]
    assert (urgent["reserve"], routine["reserve"]) == (0, 1)
    assert urgent["expected_los"] >= 0.95 and routine["expected_los"] >= 0.9
    for name, hours in plan.table("priorities").groupby("priority"):
        los = np.average(hours.los, weights=hours.calls)
        assert los == pytest.approx(pool["priorities"][name]["expected_los"], abs=1e-4)
    rule = "Send an ambulance to routine calls only when 2 or more are free"
    assert rule in plan.summary() and rule in Page((tmp_path / "report.html").read_bytes()).text


def test_a_plan_judged_as_the_current_roster_gives_its_own_figures():
    facts = plan_of("priorities beside itself").facts
    planned = {
        name: its["expected_los"] for name, its in facts["pools"]["all"]["priorities"].items()
    }
    assert facts["current"]["pools"]["all"] == pytest.approx(planned, abs=1e-3)
    assert facts["current"]["expected_los"] == pytest.approx(facts["expected_los"], abs=1e-3)


def test_every_plan_names_its_weakest_day_and_its_chance(season):
    plan = season[0]
    hours = plan.table("requirements").assign(calls=plan.table("forecast").calls)
    days = hours.groupby(hours.start.dt.date)
    daily = days.apply(lambda day: np.average(day.los, weights=day.calls))
    weakest = plan.facts["weakest_day"]
    assert weakest["los"] == pytest.approx(daily.min(), abs=1e-5)
    assert daily[pd.Timestamp(weakest["day"]).date()] == pytest.approx(daily.min(), abs=1e-5)
    assert f"with {percent(weakest['los'])} of calls in time" in plan.summary()
    assert 0.5 < plan.facts["chance"] <= 1
    assert "that the target is met over 4 weeks" in plan.summary()


def test_the_cost_of_vehicles_is_part_of_the_total():
    settings = {"service": {"method": "stationary"}, "shift": TWO_SHIFTS}
    plan = plan_week(outlook(all=2.0), settings_from(settings | {"cost": {"per_vehicle": 500}}))
    cost = plan.facts["cost"]
    assert cost["vehicles"] == 500 * plan.facts["peak_ambulances"]
    assert cost["total"] == cost["shifts"] + cost["vehicles"]
    assert f"vehicles {cost['vehicles']:,.0f}" in plan.summary()


def test_a_season_is_compared_by_the_week_and_says_so(season, tmp_path):
    (tmp_path / "today.csv").write_text("start,hours,count\n07:00,24,2\n")
    settings = STEADY.model_copy(update={"fleet": settings_from({"fleet": {"vehicles": 3}}).fleet})
    later = outlook(Week(SEASON.day(21), days=14), all=np.full(1, 2.0))
    plan = plan_week(later, settings, previous=season[1], current=tmp_path / "today.csv")
    usual = planner.fewest_ambulances(30, 60)
    two, three, enough = (f"{ambulances * 168 * 120:,}" for ambulances in (2, 3, usual))
    rows = {line[:17].strip(): line[18:] for line in plan.summary().splitlines()}
    mean = plan.facts["cost"]["total"] / 2
    assert rows["Cost"] == f"{2 * mean:,.0f} in 2 weeks, {three} a week"
    assert f"shifts {enough} a week" in rows["Previous plan"]
    assert f"336 unit-hours a week, shifts {two} a week" in rows["Current roster"]
    assert plan.facts["shortfalls"][-1].endswith(f"its shifts cost {enough} a week.")
    plan.write(tmp_path / "plan")
    text = Page((tmp_path / "plan/report.html").read_bytes()).text
    assert f"Cost of shifts a week {two} {three}" in text
    assert f"Cost of shifts a week {enough} {three}" in text
    assert f"Cost in 2 weeks {2 * mean:,.0f}" in text
    costs = pd.read_excel(tmp_path / "plan/roster.xlsx", "Costs", engine="openpyxl")
    assert f"totals of the 2 weeks, which cost {three} a week." in costs.iloc[0, 0]
