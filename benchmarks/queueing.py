"""The evaluator, the chance of meeting a target, and the proven gap, on real forecasts.

Run: python -m benchmarks.queueing DATA

The calls are drawn from each forecast, so this tests the mathematics and not the forecast.
"""

import datetime as dt
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import planner
from benchmarks.common import table
from planner.domain.staffing import Staffing
from planner.queueing.offered_load import CallClass, Traffic
from planner.queueing.transient import evaluate_classes
from tests.queueing.made_up import chances_met, simulated

LOGS = {
    "Staten Island": ("counts/staten-island-2016-2019.csv", {"minutes": 60}),
    "Brussels": ("logs/brussels-2022.csv", {}),
    "Bronx": ("counts/bronx-2016-2019.csv", {"minutes": 60}),
}
# Each class's share, target, minutes to dispatch, and length of job beside the mean.
TWO = [(0.25, 0.95, 1, 1), (0.75, 0.9, 20, 1)]
UNEQUAL = [(0.25, 0.95, 1, 1.5), (0.75, 0.9, 20, 5 / 6)]
FIVE = [
    (0.1, 0.98, 1, 1),
    *((s, 0.9, w, 1) for s, w in ((0.4, 5), (0.25, 20), (0.15, 60), (0.1, 120))),
]
CASES = [  # the log, the classes, and the jobs' spread if not the log's
    ("Staten Island", [(1, 0.9, 5, 1)], None),
    ("Staten Island", TWO, None),
    ("Staten Island", UNEQUAL, 0.55),
    ("Staten Island", FIVE, 0.55),
    ("Brussels", TWO, None),
    ("Bronx", TWO, None),
]
JOBS, JUDGED_WEEKS = 3_000_000, 4


@cache
def log_of(data: Path, name: str) -> planner.CallLog:
    file, service = LOGS[name]
    return planner.read_logs([data / file], planner.settings_from({"service": service}))


def planned_classes(data: Path, name: str, classes: list, cv: float | None) -> tuple:
    """Return the classes with the reserves that a weekly plan chose, and its fleet by hour."""
    service = LOGS[name][1] | {"promise": "week"} | ({"minutes_cv": cv} if cv else {})
    sections = [
        {"name": str(rank), "share": share, "target": target, "within_minutes": within}
        | ({"minutes": 60 * length} if length != 1 else {})
        for rank, (share, target, within, length) in enumerate(classes)
    ]
    settings = planner.settings_from({"service": service, "priority": sections})
    outlook = planner.forecast_week(log_of(data, name), settings)
    plan, whole = planner.plan_week(outlook, settings), outlook.pools["all"]
    arrays = (values[:168] for values in (whole.calls, whole.service_minutes, whole.rate_cv))
    traffic = Traffic(
        *arrays, 168, whole.rate_persistence, cv or whole.service_cv, whole.jobs_together
    )
    chosen = plan.facts["pools"]["all"]["priorities"].values()
    return [
        CallClass(
            replace(traffic.scaled(share), service_minutes=traffic.service_minutes * length),
            within,
            own["reserve"],
        )
        for (share, _, within, length), own in zip(classes, chosen, strict=True)
    ], plan.table("requirements").on_duty.to_numpy()[:168]


def against_simulation(data: Path) -> Iterator[list[str]]:
    for name, shares, cv in CASES:
        classes, fleet = planned_classes(data, name, shares, cv)
        start, staffing = time.process_time(), Staffing.by_hour(fleet)
        modelled = [service.week_los for service in evaluate_classes(classes, staffing)]
        seconds = time.process_time() - start
        first, calls = classes[0].traffic, sum(each.traffic.calls for each in classes)
        periods = round(JOBS / calls.sum() / JUDGED_WEEKS)
        in_time, ninth = [], []
        drawn = simulated(classes, fleet, periods * JUDGED_WEEKS)
        for each, (arrivals, waits) in zip(classes, drawn, strict=True):
            period, on_time = (
                (arrivals // (10_080 * JUDGED_WEEKS)).astype(int),
                waits <= each.within_minutes,
            )
            in_time.append(on_time.mean())
            ninth.append(np.quantile(np.bincount(period, on_time) / np.bincount(period), 0.1))
        apart = np.abs(np.subtract.outer(np.arange(168), np.arange(168)))
        errors = calls * first.rate_cv / calls.sum()
        rate_error = np.sqrt(errors @ first.rate_persistence**apart @ errors / JUDGED_WEEKS)
        chances = chances_met(classes, staffing, ninth, JUDGED_WEEKS, rate_error)
        yield [
            name,
            f"{first.service_cv:.2f}" + (", unequal means" if shares is UNEQUAL else ""),
            ", ".join(str(each.reserve) for each in classes),
            *(", ".join(f"{100 * share:.1f}" for share in row) for row in (modelled, in_time)),
            ", ".join(f"{100 * chance:.0f}" for chance in chances),
            str(periods),
            f"{seconds:.2f}",
        ]


def gaps(data: Path) -> Iterator[list[str]]:
    for name, (_, service) in LOGS.items():
        log, general = log_of(data, name), planner.settings_from({"service": service})
        latest = planner.forecast_week(log, general)
        earlier = latest.week.first_day - dt.timedelta(weeks=7)
        for outlook in (latest, planner.forecast_week(log, general, earlier)):
            settings = (
                planner.settings_from({"service": service | {"promise": promise}})
                for promise in ("hour", "week")
            )
            found = [planner.plan_week(outlook, each).facts["gap"] for each in settings]
            yield [name, str(outlook.week.first_day), *(f"{gap:.1%}" for gap in found)]


def main() -> None:
    data = Path(sys.argv[1])
    table(
        "Forecast | Spread of jobs | Reserves | Evaluator, % in time | Simulated | "
        "Chance given where 90% of periods pass | Periods | Seconds an evaluation",
        against_simulation(data),
    )
    table("Forecast | Week | Gap, hourly promise | Gap, weekly promise", gaps(data))


if __name__ == "__main__":
    main()
