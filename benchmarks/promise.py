"""Does a roster deliver what it promised?

Run as ``python -m benchmarks.promise DATA [PART ...] [--weeks N]``. The parts are ``known``,
``usual``, ``weeks``, ``chain``, ``season`` and ``confidence``; with none named, all run. The last
two take twice the ``--weeks``.

The target is 90% within 5 minutes, with 8 and 12 hour shifts starting on the hour from 06:00 to
23:00. The count files get exponential jobs of 60 minutes; Brussels keeps its own.
"""

import argparse
import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import planner
from benchmarks.common import table
from planner.assess.model import ServiceModel
from planner.assess.traffic import traffic_of
from planner.calls import hourly_demand
from planner.domain.shifts import Roster, unit_hours
from planner.domain.timeline import Week
from planner.forecast import Forecast, weekly_mean
from planner.parallel import run_all
from planner.queueing.transient import evaluate
from planner.results.past_weeks import PastWeek, calls_by_week, choose_weeks, past_weeks
from planner.roster.fleet import FleetRoster, cover_fleet, roster_fleet
from tests.oracle import Duty, replay

COUNTS = {
    "Staten Island": "counts/staten-island-2016-2019.csv",
    "Bronx": "counts/bronx-2016-2019.csv",
}
BRUSSELS = "logs/brussels-2022.csv"
SIMULATED_WEEKS = 1500
USUAL_TARGETS = [0.8, 0.85, 0.9, 0.95, 0.97, 0.985]
SCORES = "Data | Weeks | Plan | Promised | Delivered | Unit-hours | Periods met | Chance promised"


def settings_with(**service: object) -> planner.Settings:
    return planner.settings_from({"service": {"minutes": 60, **service}})


def known_rates(path: Path) -> Forecast:
    """Return the file's hour-of-week mean as an exact forecast."""
    week = Week(dt.date(2020, 1, 6))
    demand = hourly_demand(planner.read_logs([path], settings_with()))["all"]
    calls = weekly_mean(demand, week, weeks=520)
    return Forecast("all", week, calls, 0 * calls, 0.0, np.full(len(calls), 60.0))


def simulate(forecast: Forecast, roster: FleetRoster, weeks: int) -> tuple[np.ndarray, np.ndarray]:
    """Return jobs and jobs in time, by simulated week and hour."""
    chance, week = np.random.default_rng(1), forecast.week
    hour = np.repeat(np.arange(168 * weeks), chance.poisson(np.tile(forecast.calls[:168], weeks)))
    arrivals = np.sort(60 * (hour + chance.random(len(hour))))
    spread = forecast.service_cv**2
    spans = [tuple(map(week.minute_of, shift.span)) for shift in roster.shifts]
    duties = [Duty(a + 10080 * n, b + 10080 * n) for n in range(-1, weeks + 1) for a, b in spans]
    waits = replay(arrivals, chance.gamma(1 / spread, 60 * spread, len(hour)), duties).wait_minutes
    jobs, in_time = (np.bincount(hour, w, 168 * weeks) for w in (None, waits <= 5))
    return jobs.reshape(weeks, 168), in_time.reshape(weeks, 168)


def known_rates_row(name: str, path: Path, method: str) -> list[str]:
    forecast = known_rates(path)
    roster = roster_fleet({"all": forecast}, settings_with(method=method), explain=False)
    jobs, in_time = simulate(forecast, roster, SIMULATED_WEEKS)
    los = in_time.sum(axis=0) / jobs.sum(axis=0)
    error = np.sqrt(((in_time - los * jobs) ** 2).sum(axis=0)) / jobs.sum(axis=0)
    worst, hours = los.argmin(), sum(shift.hours for shift in roster.shifts)
    below = int((los < 0.9 - 2 * error).sum())
    return [name, method, f"{hours:,.0f}", f"{los[worst]:.3f} ± {error[worst]:.3f}", str(below)]


def job_shape_row(name: str, path: Path, cv: float) -> list[str]:
    """Keep the roster, change the jobs' spread, and compare the evaluator with the replay."""
    exponential = known_rates(path)
    roster = roster_fleet({"all": exponential}, settings_with(promise="week"), explain=False)
    real, staffing = replace(exponential, service_cv=cv), roster.horizon.on_road(roster.shifts)
    modelled = [evaluate(traffic_of(f, roster.horizon), staffing, 5) for f in (exponential, real)]
    jobs, in_time = simulate(real, roster, SIMULATED_WEEKS // 5)
    shares = [*(service.week_los for service in modelled), in_time.sum() / jobs.sum()]
    return [name, f"{cv:g}", *(f"{share:.3f}" for share in shares)]


def real_data(
    folder: Path, **service: object
) -> Iterator[tuple[str, planner.CallLog, planner.Settings]]:
    """Yield each data set's name, log and settings."""
    new_york = {"holidays": "US-NY", "service": {"minutes": 60, **service}}
    brussels = {"timezone": "Europe/Brussels", "holidays": "BE", "service": service}
    files = {name: (file, new_york) for name, file in COUNTS.items()}
    for name, (file, values) in (files | {"Brussels": (BRUSSELS, brussels)}).items():
        settings = planner.settings_from(values)
        yield name, planner.read_logs([folder / file], settings), settings


def usual_week(case: PastWeek, settings: planner.Settings) -> list[tuple[float, float, float]]:
    """Size a week from its 20-week mean at each target; return unit-hours, jobs and in time."""
    known = case.known["all"]
    calls = weekly_mean(known, case.week)[: case.week.hours]
    minutes = settings.service.minutes or known.hours.minutes.sum() / known.hours.timed.sum()
    results = []
    for target in USUAL_TARGETS:
        needed = planner.fewest_ambulances(60 / calls, minutes, planner.Rule(target=target))
        (roster,) = cover_fleet(case.week, {"all": needed}, settings).pools
        model = ServiceModel.of(settings)
        played = case.replay(Roster(roster.shifts), case.week, "all", model).all_calls
        results.append((unit_hours(roster.shifts), played.calls, played.rows["in_time"].sum()))
    return results


def usual(folder: Path, weeks: int) -> None:
    """Steady-state sizing from the 20-week mean: as practised, and tuned in hindsight."""
    rows = []
    for name, log, settings in real_data(folder):
        chosen = choose_weeks(log, weeks)[0]
        work = ((case, settings) for case in past_weeks(log, calls_by_week(log, settings, chosen)))
        hours, jobs, in_time = np.mean(run_all(usual_week, work, len(chosen), "Weeks"), axis=0).T
        los, practised = in_time / jobs, USUAL_TARGETS.index(0.9)
        tuned = np.interp(0.9, los, hours, left=np.nan, right=np.nan)
        figures = f"{los[practised]:.3f}", f"{hours[practised]:,.0f}", f"{tuned:,.0f}"
        rows.append([name, str(len(chosen)), *figures])
    table("Usual practice | Weeks | Delivered | Unit-hours | Tuned to deliver 0.90", rows)


def known(folder: Path, _weeks: int) -> None:
    files = [(name, folder / file) for name, file in COUNTS.items()]
    work = [(*file, method) for file in files for method in ("stationary", "dynamic")]
    head = "Rates known | Method | Unit-hours | Worst hour, simulated | Hours 2 errors under 0.90"
    table(head, run_all(known_rates_row, work, len(work), "Simulated"))
    work = [(*file, cv) for file in files for cv in (1, 0.7, 0.5)]
    head = "One roster | Jobs' cv | Evaluator, as if exponential | Evaluator | Replay"
    table(head, run_all(job_shape_row, work, len(work), "Simulated"))


def cells(scores: dict[str, Any]) -> list[str]:
    """Return one way of planning's figures, under the headings `SCORES`."""
    own = scores["priorities"]["all"]
    chance = "" if own["promised_chance"] is None else f"{own['promised_chance']:.2f}"
    shares = [f"{scores[key]:.3f}" for key in ("promised_los", "delivered_los")]
    return [
        *shares,
        f"{scores['unit_hours']:,.0f}",
        f"{own['periods_met']} of {own['periods']}",
        chance,
    ]


def backtests(
    folder: Path, weeks: int, names: Collection[str], season: int | None = None, **service: object
) -> Iterator[list[str]]:
    """Yield a row for each data set and each way of planning."""
    for name, log, settings in real_data(folder, **service):
        if name in names:
            facts = planner.run_backtest(log, settings, weeks=weeks, season=season).facts
            pool = facts["pools"]["all"]
            asked = ", ".join(f"{key} = {value}" for key, value in service.items())
            plans = {asked: pool, "season": pool.get("season"), "steady state": pool["stationary"]}
            for plan, scores in plans.items():
                if scores:
                    yield [name, str(facts["weeks"]), plan, *cells(scores)]


def real_weeks(folder: Path, weeks: int) -> None:
    for promise in ("week", "hour"):
        table(SCORES, backtests(folder, weeks, [*COUNTS, "Brussels"], promise=promise))


def chained_weeks(
    name: str, log: planner.CallLog, settings: planner.Settings, weeks: int
) -> list[str]:
    """Plan each week from the one before, as ``--previous`` does, and replay its calls."""
    last_week, rows = (), []
    for case in past_weeks(log, calls_by_week(log, settings, choose_weeks(log, weeks)[0])):
        forecasts = planner.forecast_week(case.before, settings, case.week.first_day).pools
        carried = [shift for shift in last_week if shift.end > case.week.start] if rows else None
        roster = roster_fleet(forecasts, settings, carried, last_week=last_week, explain=False)
        model = ServiceModel.of(settings)
        played = case.replay(Roster(roster.shifts), case.week, "all", model).all_calls
        (pool,), last_week = roster.pools, roster.shifts
        figures = (
            pool.performance.all_calls.los,
            unit_hours(last_week),
            roster.kept or np.nan,
            pool.is_short,
        )
        rows.append((played.calls, played.rows["in_time"].sum(), *figures))
    jobs, in_time, promised, hours, kept, short = np.nanmean(rows, axis=0)
    shares = f"{promised:.3f}", f"{in_time / jobs:.3f}"
    return [
        name,
        str(len(rows)),
        *shares,
        f"{hours:,.0f}",
        f"{kept:.1%}",
        f"{short * len(rows):.0f}",
    ]


def chain(folder: Path, weeks: int) -> None:
    work = [(*each, weeks) for each in real_data(folder, promise="week") if each[0] in COUNTS]
    head = "Steady | Weeks | Promised | Delivered | Unit-hours | Shifts kept | Weeks short"
    table(head, run_all(chained_weeks, work, len(work), "Chains"))


def seasons(folder: Path, weeks: int) -> None:
    table(SCORES, backtests(folder, 2 * weeks, COUNTS, season=13, promise="week"))


def confidence(folder: Path, weeks: int) -> None:
    table(SCORES, backtests(folder, 2 * weeks, COUNTS, promise="week", confidence=0.9))


def main() -> None:
    parts = {
        "known": known,
        "usual": usual,
        "weeks": real_weeks,
        "chain": chain,
        "season": seasons,
        "confidence": confidence,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--weeks", type=int, default=52)
    arguments = parser.parse_args()
    if set(arguments.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    for name in arguments.parts or parts:
        parts[name](arguments.data, arguments.weeks)


if __name__ == "__main__":
    main()
