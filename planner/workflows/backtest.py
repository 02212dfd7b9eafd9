"""The backtest: plans past weeks from earlier calls only, and replays the calls that came."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from planner.calls import CallLog
from planner.export.backtest_files import write_backtest
from planner.forecast import forecast_pools
from planner.parallel import run_all
from planner.replay.backtest import Case, cases, delivered, forecast_scores, past_weeks
from planner.replay.jobs import jobs_to_replay
from planner.results.backtest import BacktestResult, backtest_result, backtest_summary
from planner.roster.fleet import roster_fleet
from planner.settings import Settings
from planner.wording import counted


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

    def summary(self) -> str:
        """Return a few lines for a manager."""
        return backtest_summary(self.result.figures)

    def write(self, folder: str | Path) -> None:
        """Save the page, the tables and the figures in ``folder``, which is made if need be."""
        write_backtest(self.result, folder)


def run_backtest(log: CallLog, settings: Settings, *, weeks: int | None = None) -> Backtest:
    r"""Plan each of the log's last weeks from earlier calls only, and replay the calls that came.

    Parameters
    ----------
    log
        The calls, from `read_logs` with the same settings.
    settings
        As for `plan_week`.
    weeks
        How many weeks to test, from Monday to Sunday: 12 by default.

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
    chosen, warnings = past_weeks(log, weeks)
    jobs, notes = jobs_to_replay(log, settings)
    work = ((case, settings) for case in cases(log, jobs, chosen))
    results = run_all(_score_week, work, len(chosen), "Weeks backtested")
    by_week = pd.DataFrame([row for rows, _ in results for row in rows])
    by_hour = pd.concat([hours for _, hours in results], ignore_index=True)
    for pool in log.pools:
        if unplanned := len(chosen) - (by_week.pool == pool).sum():
            early = counted(unplanned, "week")
            notes.append(f'Pool "{pool}" had no earlier job in {early}, which went unscored.')
    if short := by_week.week[by_week.short].nunique():
        notes.append(f"In {counted(short, 'week')} the limits left the plan short of its target.")
    return Backtest(backtest_result(by_week, by_hour, [*log.warnings, *warnings, *notes], settings))


def as_stationary(settings: Settings) -> Settings:
    """Return the settings with the paper's method in every pool."""

    def switched(owner: Any) -> Any:
        service = owner.service.model_copy(update={"method": "stationary"})
        return owner.model_copy(update={"service": service})

    return switched(settings).model_copy(update={"pool": tuple(map(switched, settings.pool))})


def _score_week(case: Case, settings: Settings) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    forecasts = forecast_pools(case.known, case.week, settings)
    planned = steady = roster_fleet(forecasts, settings, explain=False).pools
    if any(settings.for_pool(pool).service.method != "stationary" for pool in forecasts):
        steady = roster_fleet(forecasts, as_stationary(settings), explain=False).pools
    rows, hours = [], []
    for ours, theirs in zip(planned, steady, strict=True):
        pool, forecast = ours.pool, forecasts[ours.pool]
        row = {"pool": pool, "week": str(case.week.first_day)} | forecast_scores(forecast, case)
        table = {
            "pool": pool,
            "start": case.week.hour_starts(),
            "calls": forecast.calls[: case.week.hours],
        }
        for prefix, roster in (("", ours), ("stationary_", theirs)):
            played = delivered(roster, case, settings)
            jobs = row["jobs"] = int(played.jobs.sum())
            figures = {
                "promised_los": roster.expected_los,
                "delivered_los": played.in_time.sum() / jobs if jobs else math.nan,
                "unit_hours": sum(shift.hours for shift in roster.shifts),
                "cost": sum(shift.cost for shift in roster.shifts),
                "overtime_hours": played.overtime_hours.sum(),
                "short": bool(roster.shortfalls),
            }
            row |= {prefix + key: value for key, value in figures.items()}
            table |= {"jobs": played.jobs, f"{prefix}in_time": played.in_time}
        rows.append(row)
        hours.append(
            pd.DataFrame(table | {"promised_los": ours.hours.los, "on_duty": ours.hours.on_duty})
        )
    return rows, pd.concat(hours)
