"""A finished backtest: its figures, its summary and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.calls import CallLog
from planner.export.facts import promise_in_words
from planner.export.folder import publish
from planner.export.json_text import strict_json
from planner.export.text import FORMAT_VERSION, csv_bytes, json_bytes
from planner.replay.backtest import backtest_weeks
from planner.settings import Settings
from planner.wording import LOS_MEANS, bulleted, counted, money, percent

_SCORES = ("deviance", "absolute_error", "coverage")


@dataclass(frozen=True)
class Backtest:
    """``facts`` is ``backtest.json``; ``weeks`` and ``hours`` have a row for each in each pool."""

    facts: dict[str, Any]
    weeks: pd.DataFrame
    hours: pd.DataFrame

    def summary(self) -> str:
        """Return a few lines for a manager."""
        facts, pools = self.facts, self.facts["pools"]
        lines = [f"Backtest of {counted(facts['weeks'], 'week')} from {facts['first_week']}"]
        for name, pool in pools.items():
            lines += ["", f"{f'Pool {name}' if len(pools) > 1 else 'Target'}: {pool['promise']}"]
            lines += [f"  {a:<27}{b:>14}{c:>15}" for a, b, c in _rows(pool, facts["currency"])]
        lines += ["", f"Service is {LOS_MEANS}."]
        return "\n".join(lines + bulleted("Warnings:", facts["warnings"]))

    def write(self, folder: str | Path) -> None:
        """Save the figures and the page."""
        from planner.export.report import backtest_page

        files = {
            "backtest.html": backtest_page(self),
            "backtest.csv": csv_bytes(self.weeks),
            "backtest_hours.csv": csv_bytes(self.hours),
            "backtest.json": json_bytes(self.facts),
        }
        publish(folder, files)


def run_backtest(log: CallLog, settings: Settings, *, weeks: int | None = None) -> Backtest:
    """Plan each of the log's last ``weeks`` (12 by default) blind, and replay what came."""
    by_week, by_hour, warnings = backtest_weeks(log, settings, weeks)
    if short := by_week.week[by_week.short].nunique():
        warnings.append(
            f"In {counted(short, 'week')} the limits left the plan short of its target."
        )
    pools = {}
    for pool, rows in by_week.groupby("pool", sort=False):
        service = settings.for_pool(pool).service
        asked = service.model_dump(include={"rule", "target", "within_minutes", "method"})
        pools[pool] = _totals(rows) | asked | {"promise": promise_in_words(service)}
    facts = {
        "format_version": FORMAT_VERSION,
        "weeks": by_week.week.nunique(),
        "first_week": by_week.week.min(),
        "last_week": by_week.week.max(),
        "currency": settings.cost.currency,
        **_totals(by_week),
        "pools": pools,
        "warnings": warnings,
    }
    return Backtest(strict_json(facts), by_week.round(6), by_hour)


def _totals(rows: pd.DataFrame) -> dict[str, Any]:
    """Add weeks up. Service is weighted by jobs; hours and money are those of an average week."""

    def share(column: str, weights: pd.Series) -> float:
        return round((rows[column] * weights).sum() / weights.sum(), 6) if weights.any() else np.nan

    def roster(prefix: str) -> dict[str, float]:
        weekly = ("unit_hours", "cost", "overtime_hours")
        return {
            "promised_los": share(f"{prefix}promised_los", rows.calls_expected),
            "delivered_los": share(f"{prefix}delivered_los", rows.jobs),
            **{key: round(rows[prefix + key].sum() / rows.week.nunique(), 2) for key in weekly},
        }

    return {
        "jobs": rows.jobs.sum(),
        **roster(""),
        "stationary": roster("stationary_"),
        "forecast": {key: round(rows[key].mean(), 6) for key in _SCORES},
        "mean_20_weeks": {key: round(rows[f"mean_20_weeks_{key}"].mean(), 6) for key in _SCORES},
    }


def _service(share: float | None) -> str:
    return "no calls" if share is None else percent(share)


def _rows(pool: dict[str, Any], currency: str) -> list[tuple[str, ...]]:
    rosters, forecasts = (pool, pool["stationary"]), (pool["forecast"], pool["mean_20_weeks"])
    return [
        ("", "These settings", "Steady state"),
        ("Service promised", *(_service(roster["promised_los"]) for roster in rosters)),
        ("Service delivered", *(_service(roster["delivered_los"]) for roster in rosters)),
        ("Unit-hours a week", *(f"{roster['unit_hours']:,.0f}" for roster in rosters)),
        ("Cost of shifts a week", *(money(roster["cost"], currency) for roster in rosters)),
        ("Overtime hours a week", *(f"{roster['overtime_hours']:,.1f}" for roster in rosters)),
        ("", "Forecast", "20-week mean"),
        ("Mean error, calls an hour", *(f"{f['absolute_error']:.2f}" for f in forecasts)),
        ("Poisson deviance", *(f"{f['deviance']:.3f}" for f in forecasts)),
        ("Inside the 80% interval", *(f"{f['coverage']:.1%}" for f in forecasts)),
    ]
