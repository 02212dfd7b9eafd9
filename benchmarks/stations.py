"""Plans for the response time at the scene. Run: python -m benchmarks.stations [DATA]

Synthetic cities (see `benchmarks.city`) write a log, the planner plans from it, and the city's own
simulator says what the roster delivers. The baseline is a day and a night fleet on 12-hour shifts,
dealt to stations in proportion to their calls. It gets what the planner does not: it is tuned on
the truth, over its two sizes, its changeover hour and its rounding, and has no floors to keep.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import planner
from benchmarks.city import City, Duty, duties_of, response_minutes
from benchmarks.common import apart, table

# Each city, the day and night fleets behind its log, and its target: a share, within minutes.
CITIES = [
    (City("Town", 100, 6, 14, 2, 0.15, 50), (11, 7), (0.85, 10)),
    (City("County", 60, 12, 40, 5, 0.3, 75, seed=1), (12, 10), (0.80, 12)),
    (City("City", 400, 15, 20, 3, 0.1, 40, seed=2), (32, 22), (0.80, 11)),
]
METROPOLIS = City("Metropolis", 2000, 50, 45, 8, 0.15, 45, seed=3), (160, 110), (0.80, 12)
JUDGED_CALLS, TUNING_CALLS = 200_000, 40_000
BRUSSELS = {
    "timezone": "Europe/Brussels",
    "log": {"keep": {"Permanence short name FR": ["A*", "P*"]}},
}


def plan(log: Path, settings: dict[str, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    """Return the summary and the roster of the week after a log, with its files written."""
    given = planner.settings_from(settings)
    result = planner.plan_week(planner.forecast_week(planner.read_logs([log], given), given), given)
    with tempfile.TemporaryDirectory() as folder:
        result.write(folder)
    return result.facts, result.table("roster")


def promise(target: float | str, minutes: float) -> dict[str, Any]:
    asked = {"target": target, "within_minutes": minutes, "promise": "week"}
    return {"service": {"measure": "response", **asked}}


def delivered(city: City, duties: list[Duty], minutes: float, calls: int = JUDGED_CALLS) -> float:
    return float(np.mean(response_minutes(_calls(city, calls), duties) <= minutes))


@cache
def _calls(city: City, count: int) -> Any:
    return city.calls(round(count / 7 / city.calls_a_day), seed=1)


def baseline_hours(city: City, like: list[Duty], minutes: float) -> float:
    """Return the fewest hours on which day and night fleets serve as well as the roster ``like``.

    Whole ambulances overshoot, so the hours are interpolated between the best fleets of the two
    nearest sizes, which favours the baseline. Both are judged on the same calls.
    """

    @cache
    def share(day: int, night: int, start: int, first: float) -> float:
        return delivered(city, city.day_and_night(day, night, start, first), minutes, TUNING_CALLS)

    @cache
    def best(total: int) -> float:
        """Return the service of the best fleets of this size together, by coordinate search."""
        day, start, first = round(0.6 * total), 8, 0.5
        for _ in range(2):
            days = range(max(day - 2, 1), min(day + 3, total))
            day = max(days, key=lambda each: share(each, total - each, start, first))
            rules = product(range(7, 12), (0.01, 0.5))
            start, first = max(rules, key=lambda rule: share(day, total - day, *rule))
        return share(day, total - day, start, first)

    wanted = delivered(city, like, minutes, TUNING_CALLS)
    total = round(sum(end - start for _, start, end in like) / 60 / 84) + 1
    while best(total) < wanted:
        total += 1
    while best(total - 1) >= wanted:
        total -= 1
    return 84 * float(np.interp(wanted, [best(total - 1), best(total)], [total - 1, total]))


def log_of(city: City, fleets: tuple[int, int], folder: Path) -> tuple[Path, list[Duty]]:
    path, duties = folder / f"{city.name}.csv", city.day_and_night(*fleets, start=8, first=0.01)
    if not path.exists():
        city.write_log(path, duties, weeks=26)
    return path, duties


def against_baseline(folder: Path) -> Iterator[list[str]]:
    for city, fleets, (target, minutes) in CITIES:
        facts, roster = plan(log_of(city, fleets, folder)[0], promise(target, minutes))
        duties, hours = duties_of(roster), facts["unit_hours"]
        usual = baseline_hours(city, duties, minutes)
        yield [
            f"{city.name}: {city.calls_a_day:,} calls a day, {city.stations} stations",
            f"{target:.0%} in {minutes} min",
            f"{facts['expected_los']:.1%}",
            f"{delivered(city, duties, minutes):.1%}",
            f"{hours:,.0f}",
            f"{usual:,.0f}",
            f"{1 - hours / usual:.1%}",
        ]


def holding_current(folder: Path) -> Iterator[list[str]]:
    for city, fleets, (_, minutes) in CITIES:
        log, run = log_of(city, fleets, folder)
        facts, roster = plan(log, promise("current", minutes))
        yield [
            city.name,
            f"{84 * sum(fleets):,}",
            f"{delivered(city, run, minutes):.1%}",
            f"{facts['unit_hours']:,.0f}",
            f"{facts['expected_los']:.1%}",
            f"{delivered(city, duties_of(roster), minutes):.1%}",
        ]


def metropolis(folder: Path) -> Iterator[list[str]]:
    city, fleets, (target, minutes) = METROPOLIS
    log = log_of(city, fleets, folder)[0]
    (facts, roster), _, seconds, memory = apart(plan, log, promise(target, minutes))
    yield [
        f"{facts['unit_hours']:,.0f}",
        f"{facts['expected_los']:.1%}",
        f"{delivered(city, duties_of(roster), minutes):.1%}",
        f"{seconds:.0f}",
        f"{memory:.2f}",
    ]


def real_services(data: Path) -> Iterator[list[str]]:
    def row(name: str, log: str, settings: dict[str, Any]) -> tuple[list[str], dict[str, Any]]:
        (facts, _), _, seconds, _ = apart(plan, data / "located" / log, settings)
        seen = facts["pools"]["all"]["response"]["groups"][0]
        hours = [f"{facts[key]:,.0f}" for key in ("unit_hours_seen", "unit_hours")]
        shares = [seen[key] for key in ("logged_los", "present_los", "simulated_los", "best_los")]
        shown = ["" if share is None else f"{share:.1%}" for share in shares]
        return [name, *hours, *shown, f"{seconds:.0f}"], facts

    log = "brussels-2022.csv.gz"
    cells, facts = row("Brussels, holding its service", log, BRUSSELS | promise("current", 10))
    yield cells
    hours = {"fleet": {"max_unit_hours": round(facts["unit_hours_seen"]), "best_service": True}}
    yield row("Brussels, on its present hours", log, BRUSSELS | promise("current", 10) | hours)[0]
    yield row("Brussels, asked for 90%", log, BRUSSELS | promise(0.9, 10))[0]
    yield row("Brussels, for the wait until dispatch", log, BRUSSELS)[0]
    log = "san-francisco-2017-week1.csv"
    yield row("San Francisco, holding its service", log, promise("current", 10))[0]


def main(data: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        head = "City | Target | Promised | Delivered | Unit-hours | Baseline's hours | Saving"
        table(head, against_baseline(folder))
        head = "City | Hours run | Their service | Hours planned | Promised | Delivered"
        table(head, holding_current(folder))
        table("Unit-hours | Promised | Delivered | Processor seconds | GB", metropolis(folder))
    if data:
        head = "Plan | Hours seen | Hours planned | Logged | Present | Simulated | Limit | Seconds"
        table(head, real_services(data))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
