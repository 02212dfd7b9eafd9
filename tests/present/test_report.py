import json
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner import Plan
from planner.domain.timeline import Week
from planner.present import words
from planner.present.crews import why_open
from planner.present.report.charts import Series, chart, round_levels
from planner.present.report.demand import daily_chart
from planner.present.report.maps import _narrow_enough, los_scale
from planner.present.report.plan import report_page
from planner.results.figures import AreaFigures
from planner.store.folder import publish
from planner.store.plans import stored_figures, stored_plan
from planner.wording import LOS_MEANS, percent
from tests.present.test_report_plans import HOSTILE, ODD, Page, page_of, plan_of, report_of

WEEK = pd.Timedelta(weeks=1)


def tips_of(page, title):
    """Return the hover texts of the first chart with this title."""
    plots = (its for _, its in page.tags if "data-tips" in its)
    return json.loads(next(p for p in plots if p["aria-label"].startswith(title))["data-tips"])


def bars_of(page):
    return [its for tag, its in page.tags if tag == "i" and "data-tip" in its]


def test_the_answer_comes_first():
    facts, text = plan_of("logged").facts, page_of("logged").text
    answer = text[: text.index("Recent demand and the forecast")]
    assert "meets every pool's target" in answer
    assert f"Cost EUR {facts['cost']['total']:,.0f}" in answer
    assert f"Unit-hours {facts['unit_hours']:,.0f}" in answer
    assert f"Promised service {percent(facts['expected_los'])}" in answer
    assert LOS_MEANS in answer and text.count(LOS_MEANS) == 1


@pytest.mark.parametrize("kind", ["simple", "logged", "hostile", "following"])
def test_the_summary_needs_no_manual_and_no_warning_is_lost(kind):
    text = page_of(kind).text
    answer = text[: text.index("Each ambulance sent counts as one call")]
    assert not re.search(r"--\w|\w_[a-z]|\[\w+\]|attention|loose", answer)
    assert all(" ".join(told.split()) in text for told in plan_of(kind).facts["warnings"])


@pytest.mark.parametrize(("gap", "is_in_headline"), [(0.012, True), (0.099, False)])
def test_a_wide_gap_stays_out_of_the_headline(gap, is_in_headline):
    result = plan_of("simple").result
    figures = result.figures.model_copy(update={"gap": gap, "shifts_status": "feasible"})
    plan = Plan(replace(result, figures=figures))
    answer, rest = Page(report_page(plan.result)).text.split("Unit-hours", 1)
    assert ("cheaper" in answer) == ("cheaper" in plan.summary()) == is_in_headline
    assert ("no roster is over 10% cheaper" in rest) != is_in_headline


def test_with_open_seats_the_headline_is_the_service_of_the_shifts_that_can_run():
    plan = plan_of("hostile")
    facts, crew = plan.facts, plan.table("crew")
    crewed = crew.groupby(["unit", "start"]).person.agg(all)
    assert facts["running"]["shifts"] == crewed.sum() < len(crewed)
    # With one ambulance at most, a call is in time only if a crewed shift is on or about to start.
    hours = plan.table("forecast")
    starts = [start for _, start in crewed.index[crewed]]
    is_on = [any((h - s) % WEEK < WEEK / 14 for s in starts) for h in hours.start]
    ceiling = hours.calls[is_on].sum() / hours.calls.sum()
    assert 0.8 * ceiling < facts["expected_los"] < ceiling + 0.01
    assert facts["if_fully_crewed"]["expected_los"] >= 0.9 > facts["expected_los"]
    assert f"Service with these crews {percent(facts['expected_los'])}" in page_of("hostile").text
    assert f"Service level   {percent(facts['expected_los'])}" in plan.summary()


def test_a_short_plan_says_so_with_the_cause():
    page = page_of("short")
    assert "This plan falls short" in page.text
    assert "Promised service" not in page.text
    assert all(text in page.text for text in plan_of("short").facts["shortfalls"])
    assert any("fleet.vehicles = 2" in tip for tip in tips_of(page, "Ambulances"))
    assert "band alert" in page.values("class", "path")
    assert "band alert" not in page_of("simple").values("class", "path")


def test_open_seats_are_a_shortfall_and_pay_is_no_cost():
    crew, text = plan_of("hostile").facts["crew"], page_of("hostile").text
    assert f"the crews fall short by {len(crew['open_seats'])} seats" in text
    assert why_open(plan_of("hostile").result.crews.open_seats[0], "board") in text
    assert "Crew pay is not added to the cost" in text


def test_changes_since_the_previous_plan_are_differences_of_what_is_shown():
    old, new = (plan_of(kind).facts["unit_hours"] for kind in ("simple", "following"))
    page = page_of("following")
    assert f"Unit-hours {old:,.0f} {new:,.0f} +{new - old:,.0f}" in page.text
    carried = [bar for bar in bars_of(page) if bar["class"] == "carried"]
    assert len(carried) == len(plan_of("following").table("carried")) > 0


def test_changed_crews_are_listed_and_last_weeks_crew_is_still_shown():
    plan, page = plan_of("sick call"), page_of("sick call")
    off = [change for change in plan.facts["crew"]["changes"] if change["change"] == "off"]
    assert off and all(f"{change['person']} comes off A01" in page.text for change in off)
    crew = plan.table("crew_history").query("end > @plan.week.start").person
    carried = [bar["data-tip"] for bar in bars_of(page) if bar["class"] == "carried"]
    assert len(carried) == 3  # the unit's bar, and each of its two people's
    assert set(carried[0].split("\n")[-2:]) == set(crew)


def test_the_current_roster_is_set_against_the_plan_by_the_same_method():
    facts = plan_of("beside today").facts
    assert percent(facts["dynamic_los"]) != percent(facts["expected_los"])
    pair = f"{percent(facts['current']['expected_los'])} {percent(facts['dynamic_los'])}"
    assert f"Calls in time {pair}" in page_of("beside today").text


def test_one_current_fleet_is_set_against_all_the_pools_together():
    hours = plan_of("logged").table("requirements")
    together = hours[hours.start == hours.start[0]].on_duty.sum()
    tip = tips_of(page_of("logged"), "Ambulances on duty")[0]
    assert "Current roster: 4 on duty" in tip
    assert tip.endswith(f"This plan: {together} on duty")


def test_each_hour_shows_its_own_figures():
    page, hours = page_of("169 hours"), plan_of("169 hours").table("requirements")
    cells = [tip for tip in page.values("data-tip", "span") if "Dispatched" in tip]
    for hour, tip, cell in zip(hours.itertuples(), tips_of(page, "Ambulances"), cells, strict=True):
        assert f"{hour.start:%b %H:%M}" in tip
        assert f"Required: {hour.ambulances}\nOn duty: {hour.on_duty}" in tip
        assert cell.startswith(tip.split("\n")[0]) and percent(hour.los) in cell
    assert sum("Sun 25 Oct 02:00, after the clocks go back" in cell for cell in cells) == 1


def test_a_map_has_no_cell_for_the_hour_that_the_clocks_skip():
    cells = [tip for tip in page_of("167 hours").values("data-tip", "span") if "Dispatched" in tip]
    assert len(cells) == 167
    assert cells[0].startswith("Wed 24 Mar 00:00")
    assert not any(cell.startswith("Sun 28 Mar 02:00") for cell in cells)


@pytest.mark.parametrize("kind", ["simple", "167 hours", "three pools", "one day"])
def test_each_shift_is_a_bar_at_its_time(kind):
    plan, drawn = plan_of(kind), []
    roster, start = plan.table("roster"), plan.week.start
    length = max(roster.end.max(), plan.week.end) - start
    for bar in bars_of(page_of(kind)):
        drawn.append([float(part.split(":")[1][:-1]) for part in bar["style"].split(";")])
    wanted = zip((roster.start - start) / length, (roster.end - roster.start) / length, strict=True)
    assert np.allclose(sorted(drawn), 100 * np.array(sorted(wanted)), atol=0.006)


def test_a_repeating_plan_says_how_many_ambulances_it_starts_with():
    for kind in ("simple", "one day"):
        at_start = plan_of(kind).table("requirements").on_duty[0]
        assert f"counts on {at_start} ambulances" in page_of(kind).text


def test_days_that_the_log_misses_are_not_drawn_as_quiet():
    page = page_of("logged")
    tips = tips_of(page, "Calls a day")
    assert any(tip.startswith("Tue 8 Dec 2026\nThe log shows 0 of its hours") for tip in tips)
    assert "the 14 days before the week are not in the log" in page.text


def test_a_gap_of_some_hours_leaves_its_days_in_the_chart():
    hours = pd.date_range("2027-01-04", periods=14 * 24, freq="h")
    history = pd.DataFrame({"start": hours[:168], "jobs": 2.0})
    history.loc[46:49, "jobs"] = math.nan
    forecast = pd.DataFrame({"start": hours[168:], "calls": 2.0})
    likely, logged, _ = (
        s for s, _ in daily_chart(history, forecast, Week(hours[168].date())).paths
    )
    assert logged.values[:7] == [48, 44, 44, 48, 48, 48, 48]
    assert likely.values[1:3] == [48, 48]


def test_the_price_of_splitting_is_shown():
    facts, text = plan_of("logged").facts, page_of("logged").text
    assert f"EUR {abs(facts['shared_fleet']['cost_of_splitting']):,.0f} a week" in text


def test_a_cover_claims_no_service_and_one_fleet_is_no_pool():
    assert "dispatch" not in page_of("35 days").text
    assert "pool" not in page_of("simple").text.lower()
    assert "all" not in page_of("simple").text.split(), "the one fleet has no name"


def test_the_assumptions_follow_the_method():
    assert "The stationary method" in page_of("simple").text
    assert "The dynamic method" not in page_of("simple").text
    assert "The dynamic method" in page_of("logged").text


def test_names_stay_text():
    page = page_of("hostile")
    assert all(name in page.text for name in HOSTILE + ODD)
    assert [tag for tag, _ in page.tags if tag in ("script", "u", "s")] == ["script"]
    assert not page.values("onclick")
    assert "calls <1>.csv" in page_of("logged").text


@pytest.mark.parametrize(
    "kind", ["logged", "following", "167 hours", "no shifts", "35 days", "season", "priorities"]
)
def test_a_plan_that_is_read_back_gives_the_same_files_and_page(kind, tmp_path):
    plan = plan_of(kind)
    publish(tmp_path, plan.files)
    again = Plan(stored_plan(stored_figures(tmp_path), plan.files))
    assert plan.files == again.files
    assert report_of(kind) == report_page(again.result)


def test_a_chart_puts_values_at_their_height_and_breaks_at_a_gap():
    drawn = chart("", [Series("", "line", "main", [1, 4, math.nan, 2])], [], [""] * 4)
    assert drawn.levels == ["0", "1", "2", "3", "4"]
    assert drawn.paths[0][1] == "M0.5 750 1.5 0h0M3.5 500h0"


@given(st.floats(0, 1e7), st.floats(0, 1e7), st.sampled_from([0.01, 1]))
def test_a_scale_takes_in_its_values_in_a_few_steps(one, other, least_step):
    low, high = sorted([one, other])
    levels = round_levels(low, high, least_step)
    slack = 1e-6 * (levels[1] - levels[0])
    assert levels[0] - slack <= low <= high <= levels[-1] + slack
    assert 2 <= len(levels) <= 8


@given(st.integers(1, 999), st.integers(0, 10**6))
def test_an_hour_is_orange_exactly_if_it_misses_the_target(target, los):
    look = los_scale(target / 1000).look(los / 10**6)
    assert look.startswith("miss") == (los < 1000 * target)


@pytest.mark.parametrize(
    ("minutes", "long", "brief"),
    [(479.9, "7.9 h", "7h"), (45, "45 min", "45m"), (math.inf, "over a year", "1y+")],
)
def test_a_time_just_under_the_target_never_reads_as_the_target(minutes, long, brief):
    assert (words.duration(minutes), words.brief_duration(minutes)) == (long, brief)


def area(side_km, calls):
    return AreaFigures(x_km=0, y_km=0, side_km=side_km, calls=calls, los=0.5, mean_minutes=9)


def test_a_few_distant_calls_do_not_dwarf_the_town():
    town, suburb, region = area(1, 92), area(2, 4), area(32, 4)
    assert _narrow_enough([region, suburb, town]) == ([suburb, town], 0.04)


def test_a_rural_service_keeps_its_wide_squares():
    areas = [area(16, 30), area(1, 70)]
    assert _narrow_enough(areas) == (areas, 0)
