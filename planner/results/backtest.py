"""A backtest's result: its figures, its tables and its summary."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.results.evaluation import measure_of
from planner.results.figures import FORMAT_VERSION, Figures, IfKnown
from planner.results.terms import promises_in_words
from planner.settings import Settings
from planner.settings.service import ServiceSettings
from planner.wording import bulleted, counted, money, percent


class ClassScores(Figures):
    """One class of calls under one way of planning.

    Attributes
    ----------
    periods, periods_met
        The whole periods of ``judged_weeks`` in the test, and those whose calls met the target.
    promised_chance
        The chance of meeting it in a period, as the plans gave it on average.
    """

    jobs: int
    target: IfKnown
    within_minutes: float
    mean_minutes_limit: float | None
    promised_los: IfKnown
    delivered_los: IfKnown
    mean_minutes: IfKnown
    periods: int
    periods_met: int
    promised_chance: IfKnown

    @property
    def is_met(self) -> bool | None:
        """Whether all the weeks' calls together got what was asked; None if there were none."""
        if self.delivered_los is None or self.target is None:
            return None
        is_quick = (self.mean_minutes or 0) <= (self.mean_minutes_limit or math.inf)
        return self.delivered_los >= self.target and is_quick


class RosterScores(Figures):
    """One way of planning. Service is over all jobs; hours and money are an average week's.

    A pool's scores have ``priorities``, where the only class is ``all`` if none are set.
    """

    promised_los: IfKnown
    delivered_los: IfKnown
    unit_hours: float
    cost: float
    overtime_hours: float
    priorities: dict[str, ClassScores] = {}


class ForecastScores(Figures):
    """One forecast's errors in an average hour, and the share of hours in its 80% interval."""

    deviance: IfKnown
    absolute_error: IfKnown
    coverage: IfKnown


class Scores(RosterScores):
    """The scores under the settings, beside those of the usual methods."""

    jobs: int
    stationary: RosterScores
    season: RosterScores | None = None
    forecast: ForecastScores
    mean_20_weeks: ForecastScores


class PoolScores(Scores):
    """One pool's scores, and what it was asked for."""

    rule: str
    target: IfKnown
    within_minutes: float
    method: str
    measure: str
    clock: str
    judged_weeks: int
    promise: str


class SeasonTerms(Figures):
    """How long each season's plan was fixed for, and how long before it was made."""

    weeks: int
    notice_weeks: int


class BacktestFigures(Scores):
    """The content of ``backtest.json``."""

    format_version: int
    weeks: int
    first_week: dt.date
    last_week: dt.date
    currency: str
    season_terms: SeasonTerms | None
    pools: dict[str, PoolScores]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class BacktestResult:
    """The figures, with tables of each pool's ``weeks``, ``hours`` and ``priorities``."""

    figures: BacktestFigures
    weeks: pd.DataFrame
    hours: pd.DataFrame
    priorities: pd.DataFrame
    byte_order_mark: bool = False


def backtest_result(
    weeks: pd.DataFrame,
    hours: pd.DataFrame,
    classes: pd.DataFrame,
    warnings: list[str],
    settings: Settings,
    season: SeasonTerms | None,
) -> BacktestResult:
    """Add the scored weeks up."""
    pools = {}
    for pool, rows in weeks.groupby("pool", sort=False):
        own = settings.for_pool(pool)
        by_plan = {
            plan: {
                name: _class_scores(table[table.priority == name], service)
                for name, service in own.classes.items()
            }
            for plan, table in classes[classes.pool == pool].groupby("plan")
        }
        keys = ("rule", "target", "within_minutes", "method", "measure", "clock", "judged_weeks")
        asked = {key: getattr(own.service, key) for key in keys}
        pools[pool] = PoolScores(**_scores(rows, by_plan), **asked, promise=promises_in_words(own))
    figures = BacktestFigures(
        **_scores(weeks, {}),
        format_version=FORMAT_VERSION,
        weeks=weeks.week.nunique(),
        first_week=weeks.week.min(),
        last_week=weeks.week.max(),
        currency=settings.cost.currency,
        season_terms=season,
        pools=pools,
        warnings=tuple(warnings),
    )
    return BacktestResult(
        figures, weeks.round(6), hours, classes.round(6), settings.csv_byte_order_mark
    )


def backtest_summary(figures: BacktestFigures) -> str:
    """Return a few lines for a manager."""
    lines = [
        f"Backtest of {counted(figures.weeks, 'week')} from {figures.first_week}",
        verdict(figures)[0],
    ]
    for name, pool in figures.pools.items():
        lines += ["", f"{f'Pool {name}' if len(figures.pools) > 1 else 'Target'}: {pool.promise}"]
        rows = [*roster_rows(pool, figures.currency), *forecast_rows(pool)]
        width = max(len(row[0]) for row in rows) + 1
        lines += [
            f"  {label:<{width}}" + "".join(f"{cell:>15}" for cell in cells)
            for label, *cells in rows
        ]
    lines += ["", *season_in_words(figures), service_in_words(figures)]
    return "\n".join(lines + bulleted("Warnings:", figures.warnings))


def verdict(figures: BacktestFigures) -> tuple[str, bool]:
    """Say whether all the weeks' calls together got each target, and whether any was missed."""
    outcomes: dict[str, bool | None] = {}
    for name, pool in figures.pools.items():
        for priority, own in pool.priorities.items():
            whose = [name] * (len(figures.pools) > 1) + [priority] * (len(pool.priorities) > 1)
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
    return f"Service is {measure_of(timed, len(figures.pools))}."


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


def _scores(rows: pd.DataFrame, by_plan: Mapping[str, dict[str, ClassScores]]) -> dict[str, Any]:
    """Return the fields of `Scores` for some rows of the table of weeks."""

    def roster(plan: str, prefix: str) -> dict[str, Any]:
        own, weekly = rows.dropna(subset=f"{prefix}cost"), ("unit_hours", "cost", "overtime_hours")
        return {
            "promised_los": _mean(own[f"{prefix}promised_los"], own.calls_expected),
            "delivered_los": _mean(own[f"{prefix}delivered_los"], own.jobs),
            **{key: round(own[prefix + key].sum() / own.week.nunique(), 2) for key in weekly},
            **({"priorities": by_plan[plan]} if by_plan else {}),
        }

    def forecast(prefix: str) -> dict[str, float]:
        return {key: round(rows[prefix + key].mean(), 6) for key in ForecastScores.model_fields}

    has_season = "season_cost" in rows and rows.season_cost.notna().any()
    return {
        **roster("weekly", ""),
        "jobs": rows.jobs.sum(),
        "stationary": roster("stationary", "stationary_"),
        **({"season": roster("season", "season_")} if has_season else {}),
        "forecast": forecast(""),
        "mean_20_weeks": forecast("mean_20_weeks_"),
    }


def _class_scores(weeks: pd.DataFrame, service: ServiceSettings) -> ClassScores:
    """Add up one class's weeks. Its periods are counted back from the last week."""
    length = service.judged_weeks
    periods = [weeks.iloc[end - length : end] for end in range(len(weeks), length - 1, -length)]
    judged = [period for period in periods if period.jobs.any()]
    return ClassScores(
        jobs=weeks.jobs.sum(),
        target=_mean(weeks.target, weeks.calls_expected),
        within_minutes=service.within_minutes,
        mean_minutes_limit=service.mean_minutes,
        promised_los=_mean(weeks.promised_los, weeks.calls_expected),
        delivered_los=_mean(weeks.delivered_los, weeks.jobs),
        mean_minutes=_mean(weeks.mean_minutes, weeks.jobs),
        periods=len(judged),
        periods_met=sum(_mean(p.delivered_los - p.target, p.jobs) >= 0 for p in judged),
        promised_chance=round(weeks.promised_chance.mean(), 4),
    )


def _mean(values: pd.Series, weights: pd.Series) -> float:
    weights = weights.where(values.notna(), 0)
    return round((values * weights).sum() / weights.sum(), 6) if weights.any() else math.nan


def _shown(share: float | None, otherwise: str = "-") -> str:
    return otherwise if share is None else percent(share)
