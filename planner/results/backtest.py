"""A backtest's result: its figures and its tables."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.calls import Demand
from planner.domain.notice import Notice
from planner.domain.timeline import Week
from planner.results.chain import ChainFigures, logged_chain
from planner.results.figures import FORMAT_VERSION, Figures, IfKnown, WithNotices
from planner.results.terms import promises_in_words
from planner.settings import Settings
from planner.settings.service import ServiceSettings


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
    chain: ChainFigures | None


class SeasonTerms(Figures):
    """How long each season's plan was fixed for, and how long before it was made."""

    weeks: int
    notice_weeks: int


class BacktestFigures(Scores, WithNotices):
    """The content of ``backtest.json``."""

    format_version: int
    weeks: int
    first_week: dt.date
    last_week: dt.date
    currency: str
    season_terms: SeasonTerms | None
    pools: dict[str, PoolScores]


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
    notices: Sequence[Notice],
    demands: Mapping[str, Demand],
    span: Week,
    settings: Settings,
    season: SeasonTerms | None,
) -> BacktestResult:
    """Add up the scored weeks, which lie in ``span``."""
    pools = {}
    for pool in weeks.pool.unique():
        own, rows = settings.for_pool(pool), weeks[weeks.pool == pool]
        by_plan = {
            str(plan): {
                name: _class_scores(table[table.priority == name], service)
                for name, service in own.classes.items()
            }
            for plan, table in classes[classes.pool == pool].groupby("plan")
        }
        keys = ("rule", "target", "within_minutes", "method", "measure", "clock", "judged_weeks")
        asked = {key: getattr(own.service, key) for key in keys}
        scores = _scores(rows, by_plan)
        chain = logged_chain(demands[pool], span, own, scores["unit_hours"])
        pools[pool] = PoolScores(**scores, **asked, promise=promises_in_words(own), chain=chain)
    figures = BacktestFigures(
        **_scores(weeks, {}),
        format_version=FORMAT_VERSION,
        weeks=weeks.week.nunique(),
        first_week=weeks.week.min(),
        last_week=weeks.week.max(),
        currency=settings.cost.currency,
        season_terms=season,
        pools=pools,
        notices=tuple(notices),
    )
    return BacktestResult(
        figures, weeks.round(6), hours, classes.round(6), settings.csv_byte_order_mark
    )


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
