"""A backtest's result: its figures, its tables and its summary."""

import datetime as dt
import math
from dataclasses import dataclass

import pandas as pd

from planner.results.figures import FORMAT_VERSION, Figures, IfKnown
from planner.results.sentences import promise_in_words
from planner.settings import Settings
from planner.wording import LOS_MEANS, bulleted, counted, money, percent


class RosterScores(Figures):
    """One way of planning. Service is over all jobs; hours and money are an average week's."""

    promised_los: IfKnown
    delivered_los: IfKnown
    unit_hours: float
    cost: float
    overtime_hours: float


class ForecastScores(Figures):
    """One forecast's errors in an average hour, and the share of hours in its 80% interval."""

    deviance: IfKnown
    absolute_error: IfKnown
    coverage: IfKnown


class Scores(RosterScores):
    """The scores under the settings, beside those of the usual methods."""

    jobs: int
    stationary: RosterScores
    forecast: ForecastScores
    mean_20_weeks: ForecastScores


class PoolScores(Scores):
    """One pool's scores, and what it was asked for."""

    rule: str
    target: float
    within_minutes: float
    method: str
    promise: str


class BacktestFigures(Scores):
    """The content of ``backtest.json``."""

    format_version: int
    weeks: int
    first_week: dt.date
    last_week: dt.date
    currency: str
    pools: dict[str, PoolScores]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class BacktestResult:
    """The figures, with a table of each pool's ``weeks`` and one of its ``hours``."""

    figures: BacktestFigures
    weeks: pd.DataFrame
    hours: pd.DataFrame
    byte_order_mark: bool = False


def backtest_result(
    weeks: pd.DataFrame, hours: pd.DataFrame, warnings: list[str], settings: Settings
) -> BacktestResult:
    """Add the scored weeks up."""
    pools = {}
    for pool, rows in weeks.groupby("pool", sort=False):
        service = settings.for_pool(pool).service
        asked = service.model_dump(include={"rule", "target", "within_minutes", "method"})
        pools[pool] = PoolScores(**dict(_scores(rows)), **asked, promise=promise_in_words(service))
    figures = BacktestFigures(
        **dict(_scores(weeks)),
        format_version=FORMAT_VERSION,
        weeks=weeks.week.nunique(),
        first_week=weeks.week.min(),
        last_week=weeks.week.max(),
        currency=settings.cost.currency,
        pools=pools,
        warnings=tuple(warnings),
    )
    return BacktestResult(figures, weeks.round(6), hours, settings.csv_byte_order_mark)


def backtest_summary(figures: BacktestFigures) -> str:
    """Return a few lines for a manager."""
    lines = [f"Backtest of {counted(figures.weeks, 'week')} from {figures.first_week}"]
    for name, pool in figures.pools.items():
        lines += ["", f"{f'Pool {name}' if len(figures.pools) > 1 else 'Target'}: {pool.promise}"]
        rows = [*roster_rows(pool, figures.currency), *forecast_rows(pool)]
        lines += [f"  {a:<27}{b:>14}{c:>15}" for a, b, c in rows]
    lines += ["", f"Service is {LOS_MEANS}."]
    return "\n".join(lines + bulleted("Warnings:", figures.warnings))


def roster_rows(pool: Scores, currency: str) -> list[tuple[str, ...]]:
    """Return a table of the ways of planning, headings first."""
    rosters = (pool, pool.stationary)
    return [
        ("", "These settings", "Steady state"),
        ("Service promised", *(_service(roster.promised_los) for roster in rosters)),
        ("Service delivered", *(_service(roster.delivered_los) for roster in rosters)),
        ("Unit-hours a week", *(f"{roster.unit_hours:,.0f}" for roster in rosters)),
        ("Cost of shifts a week", *(money(roster.cost, currency) for roster in rosters)),
        ("Overtime hours a week", *(f"{roster.overtime_hours:,.1f}" for roster in rosters)),
    ]


def forecast_rows(pool: Scores) -> list[tuple[str, ...]]:
    """Return a table of the two forecasts, headings first."""
    forecasts = (pool.forecast, pool.mean_20_weeks)
    return [
        ("", "Forecast", "20-week mean"),
        ("Mean error, calls an hour", *(f"{each.absolute_error:.2f}" for each in forecasts)),
        ("Poisson deviance", *(f"{each.deviance:.3f}" for each in forecasts)),
        ("Inside the 80% interval", *(f"{each.coverage:.1%}" for each in forecasts)),
    ]


def _scores(rows: pd.DataFrame) -> Scores:
    def roster(prefix: str) -> RosterScores:
        weekly = ("unit_hours", "cost", "overtime_hours")
        return RosterScores(
            promised_los=_mean(rows[f"{prefix}promised_los"], rows.calls_expected),
            delivered_los=_mean(rows[f"{prefix}delivered_los"], rows.jobs),
            **{key: round(rows[prefix + key].sum() / rows.week.nunique(), 2) for key in weekly},
        )

    def forecast(prefix: str) -> ForecastScores:
        keys = ForecastScores.model_fields
        return ForecastScores(**{key: round(rows[prefix + key].mean(), 6) for key in keys})

    return Scores(
        **dict(roster("")),
        jobs=rows.jobs.sum(),
        stationary=roster("stationary_"),
        forecast=forecast(""),
        mean_20_weeks=forecast("mean_20_weeks_"),
    )


def _mean(values: pd.Series, weights: pd.Series) -> float:
    return round((values * weights).sum() / weights.sum(), 6) if weights.any() else math.nan


def _service(share: float | None) -> str:
    return "no calls" if share is None else percent(share)
