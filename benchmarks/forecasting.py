"""The forecast on real data: beside the 20-week mean, and on two published benchmarks.

Run as ``python -m benchmarks.forecasting DATA_FOLDER [weeks] [hospital] [swast] [mix] [slow]``;
with no part named, all run. Every forecast is made from earlier data alone, with the same model.
The model was developed with all these files at hand, except that Nashville's served only for the
mix of priorities and the slow errors. So Nashville's hourly scores alone are a held-out test.
"""

import datetime as dt
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import table
from planner.calls import hourly_demand, read_logs
from planner.calls.demand import Demand
from planner.domain.timeline import HOUR, Week
from planner.forecast import (
    Forecast,
    forecast_pools,
    interval_coverage,
    poisson_deviance,
    weekly_mean,
)
from planner.forecast.counts import quantiles
from planner.forecast.history import History
from planner.forecast.model import fit_model
from planner.public_holidays import holiday_calendar
from planner.settings import WHOLE_FLEET, settings_from

SERVICES = {
    "Bronx": ("counts/bronx-2016-2019.csv", {"holidays": "US-NY"}),
    "Bronx, no holidays set": ("counts/bronx-2016-2019.csv", {}),
    "Staten Island": ("counts/staten-island-2016-2019.csv", {"holidays": "US-NY"}),
    "Staten Island, no holidays set": ("counts/staten-island-2016-2019.csv", {}),
    "Brussels": ("logs/brussels-2022.csv", {"holidays": "BE"}),
    "Bogotá": ("logs/bogota-2022", {"holidays": "CO"}),
    "Dublin (fire)": ("logs/dublin-fire-2020-2022.csv.gz", {"holidays": "IE"}),
    "Lancaster County": (
        "logs/lancaster-rural-2010-2020.csv",
        {"holidays": "US-NE", "log": {"keep": {"response_unit": ["M[0-9]*"]}}},
    ),
    "Nashville": (
        "located/nashville-2019.csv.gz",
        {"timezone": "America/Chicago", "holidays": "US-TN"},
    ),
}
DETERMINANTS = [
    {"name": "E and D", "keep": {"determinant": ["E", "D"]}},
    {"name": "C", "keep": {"determinant": ["C"]}},
    {"name": "the rest"},
]
SWAST_REGIONS = ["BNSSG", "Cornwall", "Devon", "Dorset", "Gloucestershire", "Somerset", "Wiltshire"]


def last_weeks(folder: Path) -> None:
    """Score the last 52 weeks, or in a shorter log each week that has two before it."""
    print(
        "| Data | Weeks | Deviance | 20-week mean | Ratio | Forecast over actual jobs "
        "| Under 10% | 10% to 90% | Over 90% | CPU s a forecast |\n|---|" + "---:|" * 9
    )
    for name, (path, values) in SERVICES.items():
        settings = settings_from(values)
        demand = hourly_demand(read_logs([folder / path], settings))[WHOLE_FLEET]
        jobs = demand.hours["jobs"].dropna()
        last = Week.after(jobs.index[-1] + HOUR, settings.timezone).shifted(-2)
        weeks = [last.shifted(-back) for back in range(52)]
        scores, hours, seconds = [], [], []
        for week in weeks:
            actual = jobs.reindex(week.hour_starts()).to_numpy()
            seen = ~np.isnan(actual)
            if (jobs.index < week.start).sum() < 2 * 168 or not seen.any():
                continue
            started = time.process_time()
            forecast = forecast_pools({WHOLE_FLEET: demand}, week, settings)[WHOLE_FLEET]
            seconds.append(time.process_time() - started)
            hours.append(seen.sum())
            scores.append(
                [
                    poisson_deviance(actual, forecast.calls),
                    poisson_deviance(actual, weekly_mean(demand, week)),
                    forecast.calls[: week.hours][seen].mean(),
                    actual[seen].mean(),
                    interval_coverage(forecast, actual, 0, 0.1),
                    interval_coverage(forecast, actual),
                    interval_coverage(forecast, actual, 0.9, 1),
                ]
            )
        ours, usual, expected, came, under, inside, over = np.average(scores, 0, hours)
        print(
            f"| {name} | {len(scores)} | {ours:.3f} | {usual:.3f} | {ours / usual:.3f} "
            f"| {expected / came:.3f} | {under:.3f} | {inside:.3f} | {over:.3f} "
            f"| {np.median(seconds):.2f} |",
            flush=True,
        )


def hospital(folder: Path) -> None:
    """Rostami-Tabar and co-authors: 0 to 48 hours ahead, from each local midnight and noon.

    The model is refitted at every 14th origin, and its level is brought up to date at each.
    """
    zone = "Europe/London"
    path = folder / "counts/uk-emergency-department-2014-2019.csv"
    jobs = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0].tz_convert(zone)
    history = History.of(jobs, jobs.index[-1].date())
    origins = pd.date_range("2018-03-01", "2019-02-26", freq="12h").tz_localize(zone)
    levels, losses = np.arange(1, 20)[:, None] / 20, []
    for number, origin in enumerate(origins):
        actual = jobs[origin : origin + 48 * HOUR]
        cells = history.cells(actual.index)
        past = history.before(cells[0])
        if number % 14 == 0:
            model = fit_model(past, holiday_calendar("GB-WLS"))
        calls, rate_cv = model.updated(past).predict(cells)
        error = actual.to_numpy() - quantiles(calls, calls + (calls * rate_cv) ** 2, levels[:, 0])
        losses.append(np.maximum(levels * error, (levels - 1) * error).mean())
    print("| UK emergency department | Pinball loss |\n|---|---:|")
    print(f"| This planner, {len(origins)} origins | {np.mean(losses):.3f} |")
    print("| Published: best | 1.188 |\n| Published: empirical baseline | 1.217 |")
    print("| Published: Prophet | 1.447 |")


def swast(folder: Path) -> None:
    """Monks and co-authors: seven days of daily totals, from the 41 weekly origins in 2019.

    The planner reads hours, so each day's jobs are dealt out at random among its 24. The regions
    are its pools. As published, a day on the very edge of an interval counts as outside.
    """
    rows = pd.read_csv(folder / "counts/swast-daily-2014-2019.csv", parse_dates=["Actual_dt"])
    days = rows.pivot_table(index="Actual_dt", columns="ORA", values="Actual_Value")
    days = days[SWAST_REGIONS].asfreq("D")
    demands = {region: _dealt_out(region, days[region]) for region in SWAST_REGIONS}
    naive_error = days[:"2018-12-31"].diff(7).abs().mean()
    settings, scores = settings_from({"holidays": "GB-ENG"}), []
    for number in range(41):  # the published study keeps 84 days in hand after its last origin
        week = Week(dt.date(2019, 1, 1)).shifted(number)
        for region, forecast in forecast_pools(demands, week, settings).items():
            actual = days[region][week.start :].to_numpy()[:7]
            mean, variance = _daily_totals(forecast)
            lowest, low, high, highest = quantiles(mean, variance, (0.025, 0.1, 0.9, 0.975))
            scores.append(
                [
                    np.abs(actual - mean).mean() / naive_error[region],
                    ((low < actual) & (actual < high)).mean(),
                    ((lowest < actual) & (actual < highest)).mean(),
                ]
            )
    print("| SWAST, 7 days | MASE | 80% interval covers | 95% interval covers |")
    print("|---|---:|---:|---:|")
    print("| This planner | {:.3f} | {:.3f} | {:.3f} |".format(*np.mean(scores, axis=0)))
    print("| Published: Prophet and ARIMA together | 0.66 | 0.846 | 0.961 |")


def _dealt_out(region: str, days: pd.Series) -> Demand:
    random = np.random.default_rng(SWAST_REGIONS.index(region))
    jobs = random.multinomial(days.fillna(0).to_numpy(int), np.full(24, 1 / 24)).astype(float)
    jobs[days.isna()] = np.nan
    hours = pd.DataFrame(
        {"jobs": jobs.ravel(), "timed": 0, "minutes": 0.0, "minutes_squared": 0.0},
        index=pd.date_range(days.index[0], periods=jobs.size, freq="h"),
    )
    return Demand(region, hours)


def _daily_totals(forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and variance of each day's count, from the hours and their persistence."""
    calls = forecast.calls[:168].reshape(7, 24)
    sd = calls * forecast.rate_cv[:168].reshape(7, 24)
    correlation = forecast.rate_persistence ** np.abs(np.subtract.outer(range(24), range(24)))
    return calls.sum(axis=1), (calls + (sd @ correlation) * sd).sum(axis=1)


def mix(folder: Path) -> None:
    """Score each hour's shares of priorities, a week ahead, by the multinomial deviance."""
    path, values = SERVICES["Nashville"]
    settings = settings_from(values | {"priority": DETERMINANTS})
    demands = hourly_demand(read_logs([folder / path], settings))
    jobs = pd.concat([each.hours["jobs"] for each in demands[WHOLE_FLEET].classes], axis=1).dropna()
    deviances: dict[str, list[float]] = {}
    for week in map(Week(dt.date(2019, 2, 4), settings.timezone).shifted, range(47)):
        past, hours = jobs[jobs.index < week.start], week.hour_starts()
        recent = past[-20 * 168 :]
        classes = forecast_pools(demands, week, settings)[WHOLE_FLEET].classes
        rivals = {
            "This planner": np.array([each.share[: week.hours] for each in classes]).T,
            "A constant mix": past.sum().to_numpy()[None],
            "Each hour of the day's 20-week mix": recent.groupby(recent.index.hour)
            .sum()
            .to_numpy()[hours.hour],
        }
        came = jobs.reindex(hours).to_numpy()
        for name, weights in rivals.items():
            expected = (
                came.sum(axis=1, keepdims=True) * weights / weights.sum(axis=1, keepdims=True)
            )
            deviances.setdefault(name, []).append(
                3 * poisson_deviance(came.ravel(), expected.ravel())
            )
    ours = np.array(deviances["This planner"])
    table(
        "Nashville, 47 weeks | Deviance an hour | Weeks worse than this planner",
        ([name, f"{np.mean(own):.4f}", str((own > ours).sum())] for name, own in deviances.items()),
    )


def slow(folder: Path) -> None:
    """Compare the error foretold for four weeks' calls with the error made, over two years."""
    rows = []
    for name in ("Bronx", "Staten Island"):
        path, values = SERVICES[name]
        settings = settings_from(values)
        log, first = read_logs([folder / path], settings), Week(dt.date(2018, 1, 1))
        jobs = hourly_demand(log)[WHOLE_FLEET].hours["jobs"]
        for how, length, notice in (("Weekly", 1, 0), ("For 13 weeks, 6 ahead", 13, 6)):
            weeks = []
            for number in range(0, 104, length):
                span = Week(first.day(7 * number), None, 7 * length)
                known = hourly_demand(log.before(span.at(-7 * notice, 0)))
                forecast = forecast_pools(known, span, settings)[WHOLE_FLEET]
                came = jobs.reindex(span.hour_starts()).to_numpy().reshape(length, 168)
                due = forecast.calls[: span.hours].reshape(length, 168) * ~np.isnan(came)
                cv = np.full(length, forecast.slow_error.mean_cv(28))
                weeks += zip(np.nansum(came, axis=1), due.sum(axis=1), cv, strict=True)
            came, due, cv = np.reshape(weeks, (26, 4, 3)).mean(axis=1).T
            foretold, made = np.mean(cv**2 + 1 / (4 * due)), np.mean((came / due - 1) ** 2)
            rows.append([name, how, f"{foretold**0.5:.1%}", f"{made**0.5:.1%}"])
    table("Four weeks' calls | Forecast | Error foretold | Error made", rows)


def main() -> None:
    parts = {"weeks": last_weeks, "hospital": hospital, "swast": swast, "mix": mix, "slow": slow}
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir() or set(sys.argv[2:]) - set(parts):
        sys.exit(__doc__)
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
        print()


if __name__ == "__main__":
    main()
