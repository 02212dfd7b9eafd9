"""The chain from T_C to C mu rho: its figures, and how the pages and the summary show them."""

import datetime as dt
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import planner
from planner.calls import Demand
from planner.domain.timeline import Week
from planner.present.report.chain import chain_views
from planner.present.report.comparison import comparison_page
from planner.present.report.plan import report_page
from planner.present.summary import plan_summary
from planner.results.chain import logged_chain, plan_chains
from tests.present.test_report_plans import FAST, TWELVES, Page, backtest_page_of, page_of, plan_of

LOS, CRITICAL = "M by the level-of-service rule", "M by the critical-time rule"


def drawn(plan, pool="all", week=0):
    """Return the values of each series in a pool's charts, by its label. T_C's has none."""
    _, charts = chain_views(plan)[pool].weeks[week]
    return {series.label: list(series.values) for chart in charts for series, _ in chart.paths}


def fewest(forecast, rule):
    return list(planner.fewest_ambulances(60 / forecast.calls, 50, planner.Rule(rule)))


def as_stored_earlier(plan, **changes):
    hours = plan.requirements.drop(columns=["ambulances_los", "ambulances_critical"])
    return replace(plan, requirements=hours, **changes)


@pytest.mark.parametrize(
    ("kind", "pool", "week"),
    [("critical", "all", 0), ("season", "all", 1), ("logged", "<i>urgent", 0)],
)
def test_each_hour_has_its_own_time_between_calls_and_both_rules_fleets(kind, pool, week):
    plan = plan_of(kind).result
    forecast, hours = (
        table[(table.pool == pool) & table.start.isin(plan.week.hour_starts()[-168:])]
        for table in (plan.forecast, plan.requirements)
    )
    series = drawn(plan, pool, week)
    assert series[""] == pytest.approx(list(60 / forecast.calls))
    assert series[LOS] == fewest(forecast, "los") != series[CRITICAL]
    assert series[CRITICAL] == fewest(forecast, "critical")
    assert series["On duty"] == list(hours.on_duty)


def test_a_weekly_promise_draws_the_rules_and_no_copy_of_on_duty():
    series = drawn(plan_of("priorities").result)
    assert series.keys() == {"", "On duty", LOS, CRITICAL}
    assert series[LOS] == list(plan_of("priorities").table("requirements").ambulances_stationary)
    assert series[LOS] != series["On duty"] != series[CRITICAL]


def test_what_the_dynamic_method_requires_is_drawn_where_shifts_give_more():
    plan = plan_of("logged").result
    hours = plan.requirements.assign(ambulances=plan.requirements.on_duty - 1)
    series = drawn(replace(plan, requirements=hours), "<i>urgent")
    assert series["Required by this plan"] == [on_duty - 1 for on_duty in series["On duty"]]


def test_only_the_reasons_that_hold_are_given_for_the_difference():
    reasons = ["Travel to the scene.", "Load carried", "Forecast error.", "A weekly promise."]

    def given(plan):
        text = Page(report_page(plan)).text
        assert "Whole shifts." in text
        return [reason for reason in reasons if reason in text]

    plan = plan_of("priorities").result
    assert given(plan_of("simple").result) == []
    assert given(plan) == ["Load carried", "A weekly promise."]
    pool = plan.figures.pools["all"]
    service = pool.service.model_copy(update={"measure": "response", "promise": "hour"})
    pools = {"all": pool.model_copy(update={"service": service})}
    figures = plan.figures.model_copy(update={"pools": pools})
    unsure = plan.forecast.assign(rate_cv=0.1)
    assert given(replace(plan, figures=figures, forecast=unsure)) == reasons[:3]
    hours = plan_of("priorities").table("requirements")
    spare = hours.on_duty - hours.ambulances_stationary
    counts = f"{sum(spare > 0)} have more on duty than this plan's M, and {sum(spare < 0)} have"
    assert counts in page_of("priorities").text


def test_c_mu_rho_over_the_unit_hours_is_the_plans_cost_of_attending_calls():
    plan, text = plan_of("logged"), page_of("logged").text
    for name, chain in plan_chains(plan.result).items():
        pool = plan.facts["pools"][name]
        mean_fleet = chain.unit_hours / 168
        rho = 50 / (mean_fleet * 60 * 168 / pool["calls_expected"])
        assert (chain.per_attention, chain.mu, chain.rho) == pytest.approx((40, 1.2, rho), rel=1e-4)
        each = 40 * chain.mu * chain.rho
        assert each * pool["unit_hours"] == pytest.approx(pool["cost"]["attentions"], abs=0.02)
        total = f"EUR {pool['cost']['attentions']:,.0f}"
        assert f"EUR {each:.2f} For each unit-hour, and so {total} in total" in text
        assert f"C mu rho EUR {each:.2f} a unit-hour" in plan.summary()


def test_without_a_price_for_a_job_the_page_says_so_and_how_to_set_one():
    assert "Not priced" in page_of("simple").text and "per_attention" in page_of("simple").text
    assert "Not priced" not in page_of("logged").text
    assert "per_attention" not in page_of("logged").text


def test_the_summary_has_the_chain():
    plan = plan_of("simple")
    hours, forecast = plan.table("requirements"), plan.table("forecast").head(168)
    los, critical, on_duty = (
        f"{min(each)} to {max(each)}"
        for each in (fewest(forecast, "los"), fewest(forecast, "critical"), hours.on_duty)
    )
    assert (
        f"T_C 60 min on average -> M {los} by level of service, {critical} by critical time -> "
        f"{on_duty} on duty -> C mu rho not priced"
    ) in " ".join(plan.summary().split())


def test_a_plan_of_an_earlier_release_shows_the_one_rule_that_it_stored():
    plan = plan_of("critical").result
    series = drawn(as_stored_earlier(plan))
    assert LOS not in series and series[CRITICAL] == drawn(plan)[CRITICAL]
    bare = as_stored_earlier(plan, forecast=None)
    assert drawn(bare).keys() == {"On duty", CRITICAL}
    text = Page(report_page(bare)).text
    assert "By the critical-time rule" in text and "the M of its own rule only" in text
    assert "by level of service" not in plan_summary(bare)


def test_a_cover_has_only_what_was_required():
    plan = plan_of("35 days")
    assert drawn(plan.result).keys() == {"On duty", "Required"}
    assert "T_C" not in plan.summary() and "rule" not in page_of("35 days").text


def test_the_hover_text_has_the_hours_whole_chain():
    plan = plan_of("logged").result
    hour, calls = plan.requirements.iloc[12], plan.forecast.calls.iloc[12]
    assert json.loads(page_of("logged").values("data-tips")[0])[12].split("\n")[1:] == [
        f"Between calls: {round(60 / calls, 1):g} min",
        f"{LOS}: {hour.ambulances_los}",
        f"{CRITICAL}: {hour.ambulances_critical}",
        f"Required: {hour.ambulances}",
        f"On duty: {hour.on_duty}",
        f"Cost of attending calls, for each of them: {40 * calls / hour.on_duty:.2f}",
    ]


def chain_of_log(jobs, timed=True, **service):
    """Return the chain of the second of two weeks, with these jobs in each hour of its days."""
    starts = pd.date_range("2027-01-04", periods=2 * 168, freq="h")
    jobs = np.concatenate([np.full(168, 99.0), np.resize(jobs, 168)])
    jobs[170] = np.nan  # an outage
    hours = pd.DataFrame({"jobs": jobs, "timed": jobs * timed, "minutes": 50 * jobs}, starts)
    settings = planner.settings_from({"service": service, "cost": {"per_attention": 10}})
    return logged_chain(Demand("all", hours), Week(dt.date(2027, 1, 11)), settings, 1680)


def test_a_logs_chain_is_that_of_the_mean_day_in_the_span():
    chain = chain_of_log([2] * 12 + [4] * 12)
    assert (chain.shortest_tc_minutes, chain.ts_minutes) == (15, 50)
    assert (chain.by_los.fewest, chain.by_los.most, chain.by_los.hours) == (4, 7, 84 * (4 + 7))
    assert chain.by_critical_time.most == 7  # as in the paper's figure, for a T_C of 15 minutes
    assert chain.attentions_per_unit_hour == pytest.approx(10 * chain.mu * chain.rho, rel=1e-5)
    assert chain.calls == pytest.approx(168 * 502 / 167)


def test_a_logs_chain_leaves_out_what_cannot_be_known():
    assert chain_of_log([0]) is None
    assert chain_of_log([4], timed=False).by_critical_time is None
    held = chain_of_log([4], target="current")
    assert held.by_los is None and held.by_critical_time.most == 7


def test_a_backtest_has_the_short_form_for_each_pool():
    text = Page(backtest_page_of()).text
    assert text.count("By the critical-time rule") == text.count("For each unit-hour") == 2


def test_a_comparison_has_a_row_for_each_scenario(tmp_path):
    hours = pd.date_range("2026-12-21", periods=2 * 168, freq="h")
    pd.DataFrame({"start": hours, "calls": 2}).to_csv(tmp_path / "counts.csv", index=False)
    scenario = {"name": "busier", "demand": 2}
    settings = {"service": FAST, "shift": TWELVES, "cost": {"per_attention": 7}}
    settings = planner.settings_from(settings | {"scenario": [scenario]})
    comparison = planner.compare_scenarios([tmp_path / "counts.csv"], settings)
    text = Page(comparison_page(comparison.figures)).text
    assert "As things stand 30 min 4 672 h 4 672 h 4 3.50" in text
    assert "busier 15 min 7 1,176 h 7 1,176 h 7 4.00" in text
