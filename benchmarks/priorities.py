"""What priorities save on one fleet. Run: python -m benchmarks.priorities DATA

Rates are each file's hour-of-week means, taken as known. A quarter of the calls are urgent (95%
within 1 minute) and the rest routine (90% within 20), jobs are exponential with a mean of an hour,
promises are weekly, and the shifts are the default ones. Every roster is then played against
simulated calls by the replay, which shares no code with the evaluator.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import planner
from benchmarks.common import table
from benchmarks.promise import COUNTS, known_rates
from planner.assess.performance import Performance
from planner.domain.timeline import Week
from planner.forecast.values import ClassForecast, Forecast
from planner.roster.fleet import roster_fleet
from tests.oracle import Duty, replay

SHARES = {"urgent": 0.25, "routine": 0.75}
PROMISES = {
    "urgent": {"target": 0.95, "within_minutes": 1},
    "routine": {"target": 0.90, "within_minutes": 20},
}
SIMULATED_CALLS = 1_500_000


def ways(calls: Forecast) -> Iterator[tuple[str, dict[str, Forecast], dict[str, Any]]]:
    """Yield each way to serve the two classes: its name, forecasts and settings."""
    weekly = {"promise": "week"}
    pools = [{"name": name, "service": promise} for name, promise in PROMISES.items()]
    split = {name: replace(calls, pool=name, calls=calls.calls * s) for name, s in SHARES.items()}
    yield "Two pools", split, {"service": weekly, "log": {"pool_by": "class"}, "pool": pools}
    yield "First come first served", {"all": calls}, {"service": weekly | PROMISES["urgent"]}
    classes = tuple(
        ClassForecast(name, np.full_like(calls.calls, share), calls.service_minutes)
        for name, share in SHARES.items()
    )
    urgent, routine = ({"name": n, "share": SHARES[n], **PROMISES[n]} for n in SHARES)
    for name, reserve in (("Priority alone", {"reserve": 0}), ("Priority, reserve chosen", {})):
        settings = {"service": weekly, "priority": [urgent, routine | reserve]}
        yield name, {"all": replace(calls, classes=classes)}, settings


def simulated(performance: Performance, week: Week) -> list[float]:
    """Return the share in time of each of a pool's classes."""
    chance, groups, roster = np.random.default_rng(1), performance.priorities, performance.roster
    rates = sum(group.rows["weight"].to_numpy() for group in groups)
    weeks = round(SIMULATED_CALLS / rates.sum())
    hour = np.repeat(np.arange(168 * weeks), chance.poisson(np.tile(rates, weeks)))
    arrivals = np.sort(60 * (hour + chance.random(len(hour))))
    ranks = chance.choice(len(groups), len(hour), p=[g.calls / rates.sum() for g in groups])
    spans = [tuple(map(week.minute_of, shift.span)) for shift in roster.shifts]
    duties = [Duty(a + 10080 * n, b + 10080 * n) for n in range(-1, weeks + 1) for a, b in spans]
    lengths = chance.exponential(60, len(hour))
    waits = replay(arrivals, lengths, duties, ranks, roster.reserves).wait_minutes
    limits = [group.target.terms.within_minutes for group in groups]
    return [np.mean(waits[ranks == rank] <= limit) for rank, limit in enumerate(limits)]


def rows(data: Path) -> Iterator[list[str]]:
    for place, file in COUNTS.items():
        for name, forecasts, settings in ways(known_rates(data / file)):
            start = time.process_time()
            roster = roster_fleet(forecasts, planner.settings_from(settings), explain=False)
            seconds = time.process_time() - start
            judged, week = [pool.performance for pool in roster.pools], roster.horizon.week
            yield [
                place,
                name,
                f"{sum(shift.hours for shift in roster.shifts):,.0f}",
                str(judged[-1].roster.reserves[-1]),
                ", ".join(f"{group.los:.1%}" for each in judged for group in each.priorities),
                ", ".join(f"{share:.1%}" for each in judged for share in simulated(each, week)),
                f"{seconds:.1f}",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    head = "Calls | Way | Unit-hours | Reserve | Promised | Simulated | Processor seconds"
    table(head, rows(parser.parse_args().data))


if __name__ == "__main__":
    main()
