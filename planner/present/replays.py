"""An evaluation, a review and a backtest in words: the results of replaying a log's calls."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sized

from planner.fitting.observed import LATELY_WEEKS
from planner.present.notices import summary_text
from planner.results.backtest import BacktestFigures, ClassScores, PoolScores, Scores
from planner.results.evaluation import ClassDelivered, Delivered, EvaluationFigures, HourDelivered
from planner.results.review import PoolReview, ReviewFigures
from planner.wording import (
    CLOCK_STARTS,
    LOS_MEANS,
    bulleted,
    counted,
    figure,
    money,
    percent,
    time_limit,
    whole,
    within,
)


def evaluation_summary(figures: EvaluationFigures) -> str:
    """Return a few lines for a manager."""
    pools = figures.pools
    rows = [
        ("Unit-hours", f"{figure(figures.unit_hours)} a week"),
        ("Cost of shifts", f"{money(figures.cost.shifts, figures.currency)} a week"),
        ("Peak ambulances", str(figures.peak_ambulances)),
    ]
    for name, pool in pools.items():
        for priority, own in pool.priorities.items():
            whose = _names_needed((name, pools), (priority, pool.priorities))
            label = f"{', '.join(whose)}: " if whose else ""
            rows.append(("Service level", label + _beside_target(own)))
    timed = {name: pool.clock for name, pool in pools.items() if pool.measure == "response"}
    rows.append(("", f"({_measure_of(timed, len(pools))})"))
    if figures.own_week:
        label = "Its own weeks" if figures.roster_weeks > 1 else "Its own week"
        rows.append((label, _share_of_jobs(figures.own_week)))
    if figures.mean_wait_minutes is not None:
        rows.append(("Mean wait", f"{figures.mean_wait_minutes:.1f} min"))
    rows.append(("Overtime", f"{figures.overtime_hours_per_week:,.1f} unit-hours a week"))
    for place, hour in enumerate(figures.weakest_hours):
        label = f"{hour.pool}, " if len(pools) > 1 else ""
        told = f"{label}{hour.day} {hour.hour:02}:00: {_share_of_jobs(hour)}"
        rows.append(("" if place else "Weakest hours", told))
    head = f"{figures.file} on {counted(figures.jobs, 'job')}, {figures.first} to {figures.last}"
    return summary_text(head, _labelled(rows), figures.notices)


def review_summary(figures: ReviewFigures) -> str:
    """Return a few lines for a manager."""
    period = figures.period
    last = period.first_day + dt.timedelta(days=period.days - 1)
    title = f"Review of {period.first_day} to {last}, by a model fitted on earlier calls only"
    lines = []
    for name, pool in figures.pools.items():
        lines += ["", f"{name}: {pool.verdict}" if len(figures.pools) > 1 else pool.verdict]
        lines += _labelled(_review_rows(pool))
        lines += bulleted("What this log cannot tell:", pool.cannot_tell)
    return summary_text(title, lines, figures.notices)


def _review_rows(pool: PoolReview) -> list[tuple[str, str]]:
    rows = []
    for name, own in pool.priorities.items():
        shares = {
            "logged": own.observed_los,
            "modelled": own.modelled_los,
            "promised": own.promised_los,
        }
        told = [f"{percent(share)} {how}" for how, share in shares.items() if share is not None]
        text = counted(own.calls, "call")
        if told:
            text += f", {pool.reached} {within(own.within_minutes)}: {', '.join(told)}"
        rows.append((name if len(pool.priorities) > 1 else "Service", text))
        if own.present_los is not None:
            lately = f"of all calls in the last {LATELY_WEEKS} weeks, which a plan would hold"
            rows.append(("", f"(lately {percent(own.present_los)} {lately})"))
    if pool.measure == "response" and pool.clock != "call":
        rows.append(("", f"(counted from {CLOCK_STARTS[pool.clock]})"))
    if pool.unit_hours_seen is not None:
        rows.append(("On the road", f"about {whole(pool.unit_hours_seen)} unit-hours a week"))
    if plan := pool.plan:
        rows.append(("Planned", f"{whole(plan.unit_hours)} unit-hours a week on the road"))
        if plan.days:
            expected, came = plan.jobs
            rows.append(("Forecast", f"{whole(expected)} jobs expected, and {whole(came)} came"))
    return rows


def backtest_summary(figures: BacktestFigures) -> str:
    """Return a few lines for a manager."""
    title = f"Backtest of {counted(figures.weeks, 'week')} from {figures.first_week}"
    lines = [verdict(figures)[0]]
    for name, pool in figures.pools.items():
        lines += ["", f"{f'Pool {name}' if len(figures.pools) > 1 else 'Target'}: {pool.promise}"]
        rows = [*roster_rows(pool, figures.currency), *forecast_rows(pool)]
        width = max(len(row[0]) for row in rows) + 1
        lines += [
            f"  {label:<{width}}" + "".join(f"{cell:>15}" for cell in cells)
            for label, *cells in rows
        ]
    lines += ["", *season_in_words(figures), service_in_words(figures)]
    return summary_text(title, lines, figures.notices)


def verdict(figures: BacktestFigures) -> tuple[str, bool]:
    """Say whether all the weeks' calls together got each target, and whether any was missed."""
    outcomes: dict[str, bool | None] = {}
    for name, pool in figures.pools.items():
        for priority, own in pool.priorities.items():
            whose = _names_needed((name, figures.pools), (priority, pool.priorities))
            outcomes[" / ".join(whose)] = own.is_met if pool.rule in ("los", "both") else None
    missed, met = (
        [who for who, it in outcomes.items() if it is is_met] for is_met in (False, True)
    )
    if missed:
        where = f" for: {', '.join(missed)}" if len(outcomes) > 1 else ""
        return f"The service delivered was under the target{where}.", True
    if len(met) == len(outcomes):
        return f"The service delivered reached {'every' if len(met) > 1 else 'the'} target.", False
    if met:
        return f"The service delivered reached the target for: {', '.join(met)}.", False
    return f"The plans delivered a service of {_shown(figures.delivered_los)}.", False


def service_in_words(figures: BacktestFigures) -> str:
    """Say what the service is measured on."""
    timed = {name: own.clock for name, own in figures.pools.items() if own.measure == "response"}
    return f"Service is {_measure_of(timed, len(figures.pools))}."


def season_in_words(figures: BacktestFigures) -> list[str]:
    """Say what the column "Season" is, if there is one."""
    if (terms := figures.season_terms) is None:
        return []
    notice = counted(terms.notice_weeks, "week")
    return [f"A season is one plan for {counted(terms.weeks, 'week')}, made {notice} ahead."]


def roster_rows(pool: PoolScores, currency: str) -> list[tuple[str, ...]]:
    """Return a table of the ways of planning, headings first."""
    named = {"These settings": pool, "Season": pool.season, "Steady state": pool.stationary}
    rosters = {name: roster for name, roster in named.items() if roster}
    rows = [("", *rosters)]
    for name in pool.priorities:
        own = [roster.priorities[name] for roster in rosters.values()]
        for label, *cells in _class_rows(own, pool):
            rows.append((f"{name}: {label.lower()}" if len(pool.priorities) > 1 else label, *cells))
    return [
        *rows,
        ("Unit-hours a week", *(f"{each.unit_hours:,.0f}" for each in rosters.values())),
        ("Cost of shifts a week", *(money(each.cost, currency) for each in rosters.values())),
        ("Overtime hours a week", *(f"{each.overtime_hours:,.1f}" for each in rosters.values())),
    ]


def _class_rows(own: list[ClassScores], pool: PoolScores) -> list[tuple[str, ...]]:
    rows = [
        ("Service promised", *(_shown(each.promised_los) for each in own)),
        ("Service delivered", *(_shown(each.delivered_los, "no calls") for each in own)),
    ]
    if own[0].mean_minutes_limit and own[0].jobs:
        rows.append(("Mean minutes", *(f"{each.mean_minutes or 0:.1f}" for each in own)))
    if own[0].periods and pool.rule != "critical":
        met = (f"{each.periods_met} of {each.periods}" for each in own)
        rows.append((f"{pool.judged_weeks}-week periods met", *met))
        chances = (each.promised_chance for each in own)
        rows.append(("Chance promised", *("-" if p is None else f"{p:.0%}" for p in chances)))
    return rows


def forecast_rows(pool: Scores) -> list[tuple[str, ...]]:
    """Return a table of the two forecasts, headings first."""
    forecasts = (pool.forecast, pool.mean_20_weeks)
    return [
        ("", "Forecast", "20-week mean"),
        ("Mean error, calls an hour", *(f"{each.absolute_error:.2f}" for each in forecasts)),
        ("Poisson deviance", *(f"{each.deviance:.3f}" for each in forecasts)),
        ("Inside the 80% interval", *(f"{each.coverage:.1%}" for each in forecasts)),
    ]


def _shown(share: float | None, otherwise: str = "-") -> str:
    return otherwise if share is None else percent(share)


def _measure_of(by_response: Mapping[str, str], pools: int) -> str:
    """Say what a replay's service is measured on, given the clocks of pools timed to the scene."""
    starts = " or ".join(dict.fromkeys(CLOCK_STARTS[clock] for clock in by_response.values()))
    since = "" if starts == CLOCK_STARTS["call"] else f", from {starts}"
    at_scene = f"the response time at the scene{since}, as simulated for the real calls"
    if len(by_response) in (0, pools):
        return at_scene if by_response else LOS_MEANS
    return f"{at_scene} in {', '.join(by_response)}, and elsewhere the wait until dispatch"


def _beside_target(own: ClassDelivered) -> str:
    if own.los is None:
        return "no calls"
    parts = [f"{percent(own.los)} within {time_limit(own.within_minutes)}"]
    if own.target is not None:
        parts.append(f"the target is {percent(own.target)}")
    if own.mean_minutes_limit and own.mean_minutes is not None:
        limit = time_limit(own.mean_minutes_limit)
        parts.append(f"the mean is {own.mean_minutes:.1f} min, against {limit}")
    if own.reserve:
        parts.append(f"sent only while over {own.reserve} free")
    return "; ".join(parts)


def _share_of_jobs(some: Delivered | HourDelivered) -> str:
    return f"{percent(some.los or 0)} of {counted(some.jobs, 'job')}"


def _labelled(rows: Iterable[tuple[str, str]]) -> list[str]:
    return [f"  {label:<15} {text}" for label, text in rows]


def _names_needed(*among: tuple[str, Sized]) -> list[str]:
    """Return those names that have others of their kind to be told from."""
    return [name for name, kind in among if len(kind) > 1]
