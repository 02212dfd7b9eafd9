"""The backtest: plans past weeks from earlier calls only, and replays the calls that came."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, product
from pathlib import Path
from typing import Any

import pandas as pd

from planner.calls import CallLog, hourly_demand
from planner.domain.notice import Notice, caution, of_pools
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.forecast.file import MOST_WEEKS
from planner.parallel import run_all
from planner.present.files import backtest_files
from planner.present.replays import backtest_summary
from planner.results.backtest import BacktestResult, SeasonTerms, backtest_result
from planner.results.evaluation import replay_notices
from planner.results.past_weeks import (
    PastWeek,
    calls_by_week,
    choose_weeks,
    forecast_scores,
    past_weeks,
    score_roster,
    span_of,
)
from planner.roster.fleet import roster_fleet
from planner.roster.planning_problem import PlanningProblem
from planner.settings import Settings
from planner.store.folder import publish
from planner.workflows.forecast import forecast_week
from planner.workflows.plan import plan_shifts
from planner.workflows.problem import build_problem

USUAL_NOTICE = 6  # weeks: services publish a rota four to eight weeks ahead


@dataclass(frozen=True)
class Backtest:
    """What past weeks' plans promised, and what they delivered. It comes from `run_backtest`."""

    result: BacktestResult = field(repr=False)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The content of ``backtest.json``."""
        return self.result.figures.as_json()

    @property
    def weeks(self) -> pd.DataFrame:
        """A row for each pool and week: ``backtest.csv``."""
        return self.result.weeks

    @property
    def hours(self) -> pd.DataFrame:
        """A row for each pool and hour: ``backtest_hours.csv``."""
        return self.result.hours

    @property
    def priorities(self) -> pd.DataFrame:
        """A row for each pool, week, way of planning and class: ``backtest_priorities.csv``."""
        return self.result.priorities

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return backtest_summary(self.result.figures)

    def write(self, folder: str | Path) -> None:
        """Save the page, the tables and the figures in ``folder``, which is made if need be."""
        publish(folder, backtest_files(self.result))


def run_backtest(
    log: CallLog,
    settings: Settings,
    *,
    weeks: int | None = None,
    season: int | None = None,
    notice: int | None = None,
) -> Backtest:
    r"""Plan each of the log's last weeks from earlier calls only, and replay the calls that came.

    Parameters
    ----------
    log
        The calls, from `read_logs` with the same settings.
    settings
        As for `plan_week`.
    weeks
        How many weeks to test, from Monday to Sunday: 12 by default, or one season.
    season
        Also test plans that are each fixed for so many weeks, up to 26.
    notice
        The weeks between the last call that a season's plan sees and its first day: 6 by default.

    Returns
    -------
    Backtest
        Promised and delivered service, beside steady-state sizing and the 20-week mean.

    Raises
    ------
    InputError
        If the log has no whole week with two weeks of calls before it.

    Examples
    --------
    Three weeks with two calls in every hour:

    >>> import pathlib, tempfile, planner
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "counts.csv"
    >>> hours = [f"2027-01-{day:02} {hour:02}:00,2" for day in range(4, 25) for hour in range(24)]
    >>> _ = path.write_text("\n".join(["time,calls", *hours]))
    >>> settings = planner.settings_from({"service": {"minutes": 45}})
    >>> facts = planner.run_backtest(planner.read_logs([path], settings), settings).facts
    >>> facts["first_week"], facts["jobs"], facts["delivered_los"] > 0.9
    ('2027-01-18', 336, True)
    """
    notice = _checked_notice(season, notice)
    chosen, notices = choose_weeks(log, season if weeks is None else weeks, notice)
    calls = calls_by_week(log, settings, chosen)
    work = ((past, settings) for past in past_weeks(log, calls))
    parts = run_all(_score_week, work, len(chosen), "Weeks backtested")
    by_week, by_hour, by_class = map(_joined, zip(*(part[:3] for part in parts), strict=True))
    scored = set(zip(by_week.pool, by_week.week, strict=True))
    replayed = {
        pool: [calls[week][pool] for week in chosen if (pool, str(week.first_day)) in scored]
        for pool in log.pools
    }
    for pool, own in replayed.items():
        if unplanned := len(chosen) - len(own):
            notices.append(caution("pool_weeks_unscored", pool=pool, weeks=unplanned))
    if short := by_week.week[by_week.short].nunique():
        notices.append(caution("weeks_planned_short", weeks=short))
    if season:
        spans = dict(_seasons(chosen, season))
        seasons = (
            (
                log.before(span.at(-7 * notice, 0)),
                span,
                list(past_weeks(log, {week: calls[week] for week in own})),
                settings,
            )
            for span, own in spans.items()
        )
        fixed = run_all(_score_season, seasons, len(spans), "Seasons backtested")
        rows, classes = map(_joined, zip(*fixed, strict=True))
        by_week = by_week.merge(rows, "left", ["pool", "week"])
        by_class = _joined([by_class, classes])
        if short := sum(1 for own, _ in fixed if own.season_short.any()):
            notices.append(caution("seasons_planned_short", short=short, seasons=len(spans)))
    of_model = parts[-1][3]  # the last week's, which was fitted on the most calls
    notices = [*replay_notices(log, settings, replayed), *log.coverage.notices, *notices, *of_model]
    terms = SeasonTerms(weeks=season, notice_weeks=notice) if season else None
    demands, span = hourly_demand(log), span_of(chosen)
    return Backtest(
        backtest_result(by_week, by_hour, by_class, notices, demands, span, settings, terms)
    )


def _checked_notice(season: int | None, notice: int | None) -> int:
    if season is None:
        if notice is not None:
            raise InputError("--notice is for a season; give --season too, as in --season 13.")
        return 0
    if not 1 <= season <= MOST_WEEKS:
        raise InputError(f"--season is {season}; give 1 to {MOST_WEEKS} weeks.")
    if notice is not None and not 0 <= notice <= MOST_WEEKS:
        raise InputError(f"--notice is {notice}; give 0 to {MOST_WEEKS} weeks.")
    return USUAL_NOTICE if notice is None else notice


def _seasons(weeks: Sequence[Week], length: int) -> Iterator[tuple[Week, list[Week]]]:
    """Yield each season from the first of ``weeks`` on, with those of them that it holds."""
    first = weeks[0]
    for number, own in groupby(
        weeks, lambda w: (w.first_day - first.first_day).days // (7 * length)
    ):
        yield Week(first.day(7 * length * number), first.zone, 7 * length), list(own)


def as_stationary(settings: Settings) -> Settings:
    """Return the settings with the paper's method in every pool."""
    paper = {"method": "stationary", "measure": "dispatch", "confidence": None, "day_floor": None}

    def switched(owner: Any) -> Any:
        return owner.model_copy(update={"service": owner.service.model_copy(update=paper)})

    return switched(settings).model_copy(update={"pool": tuple(map(switched, settings.pool))})


def _problem(before: CallLog, span: Week, settings: Settings) -> PlanningProblem:
    outlook = forecast_week(before, settings, span.first_day, weeks=span.days // 7)
    return build_problem(outlook, settings)


def _score_week(
    past: PastWeek, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, list[Notice]]:
    """Plan a week under the settings and by steady state.

    Return its rows of the three tables, and the notices of the models that it fitted.
    """
    problem = _problem(past.before, past.week, settings)
    forecasts, settings = problem.forecasts, problem.settings
    planned = steady = plan_shifts(problem).pools
    if any(settings.for_pool(pool).service.method != "stationary" for pool in forecasts):
        steady = roster_fleet(forecasts, as_stationary(settings), explain=False).pools
    rows, hours, classes = [], [], []
    for ours, theirs in zip(planned, steady, strict=True):
        pool, forecast = ours.pool, forecasts[ours.pool]
        weekly, stationary = (
            score_roster(roster, past.week, past, problem.models[pool]) for roster in (ours, theirs)
        )
        rows.append(
            {"pool": pool, "week": str(past.week.first_day)}
            | forecast_scores(forecast, past)
            | {"jobs": weekly.jobs}
            | weekly.totals
            | {f"stationary_{key}": value for key, value in stationary.totals.items()}
        )
        columns = {
            "pool": pool,
            "start": past.week.hour_starts(),
            "calls": forecast.calls[: past.week.hours],
            "jobs": weekly.hours.jobs,
            "in_time": weekly.hours.in_time,
            "stationary_in_time": stationary.hours.in_time,
            "promised_los": ours.hours.los,
            "on_duty": ours.hours.on_duty,
        }
        hours.append(pd.DataFrame(columns))
        classes += [
            weekly.classes.assign(plan="weekly"),
            stationary.classes.assign(plan="stationary"),
        ]
    notices = of_pools({pool: its.notices for pool, its in problem.fitted.items()})
    return pd.DataFrame(rows), _joined(hours), _joined(classes), notices


def _score_season(
    before: CallLog, span: Week, weeks: Sequence[PastWeek], settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Plan a season once, and replay its weeks; return its rows by week and by class."""
    problem, rows, classes = _problem(before, span, settings), [], []
    for past, roster in product(weeks, plan_shifts(problem).pools):
        scored = score_roster(roster, span, past, problem.models[roster.pool])
        totals = {f"season_{key}": value for key, value in scored.totals.items()}
        rows.append({"pool": roster.pool, "week": str(past.week.first_day)} | totals)
        classes.append(scored.classes.assign(plan="season"))
    return pd.DataFrame(rows), _joined(classes)


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)
