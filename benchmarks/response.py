"""Does the response model match later calls? Run: python -m benchmarks.response DATA

Each row is fitted on the calls before its first day. The baseline says that the share in time stays
as it was in those calls, which is hard to beat while the fleet is the same, and has no answer for
another fleet. The second table changes the fleet of a synthetic town, whose truth is known.
"""

import argparse
import datetime as dt
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import planner
from benchmarks.common import table
from planner.assess import LoggedCalls, assess
from planner.assess.model import ServiceModel
from planner.domain.shifts import Roster
from planner.domain.timeline import Week
from planner.fitting.fit import require_response
from planner.fitting.observed import observe
from planner.response.records import records_of
from tests.town import STATIONS, Town, read, true_share, with_station_places

LIMITS = (8, 10, 15)
RESPONSE = {"service": {"measure": "response"}}
# Each log's file, its settings, and the first day and the length of each period to judge.
LOGS = {
    "Brussels": (
        "brussels-2022.csv.gz",
        {"timezone": "Europe/Brussels", "log": {"keep": {"Permanence short name FR": "A*"}}},
        [
            *((f"2022-{day}", 28) for day in ("06-20", "06-27", "07-04", "07-11")),
            *((f"2022-{day}", 14) for day in ("06-27", "07-11", "07-25")),
        ],
    ),
    "San Francisco": (
        "san-francisco-2017-week1.csv",
        {"timezone": "America/Los_Angeles"},
        [("2017-01-04", 4), ("2017-01-06", 2)],
    ),
    "Nashville": (
        "nashville-2019.csv.gz",
        {"timezone": "America/Chicago"},
        [("2019-06-03", 28), ("2019-12-02", 28)],
    ),
}
ALL_DAY = tuple((name, 0, 24) for name in STATIONS)
FLEETS = {
    "The same": Town().fleet,
    "Smaller": (*ALL_DAY, ("Centre", 8, 20), ("Centre", 8, 20)),
    "Larger": ALL_DAY * 3,
}


def points(gaps: list[float]) -> str:
    return ", ".join(f"{100 * gap:+.1f}" for gap in gaps)


def shares(values: list[float]) -> str:
    return ", ".join(f"{100 * value:.1f}" for value in values)


def later_calls(data: Path) -> Iterator[list[str]]:
    for name, (file, sections, periods) in LOGS.items():
        settings = planner.settings_from(sections | RESPONSE)
        log = planner.read_logs([data / "located" / file], settings)
        for first_day, days in periods:
            span = Week(dt.date.fromisoformat(first_day), log.zone, days)
            earlier = log.before(span.start)
            model = require_response(earlier, settings, "all")
            observed = observe(log, settings, "all", model, span)
            replay, logged = (
                observed.replay(ServiceModel.of(settings, model)),
                observed.logged("response"),
            )
            modelled = observed.like_logged(replay, "response", observed.stations)
            before = records_of(earlier, settings, "all").calls["response"].dropna()
            yield [
                name,
                f"{first_day}, {days} days",
                f"{logged.calls:,.0f}",
                shares([logged.share_within(limit) for limit in LIMITS]),
                points(
                    [modelled.share_within(limit) - logged.share_within(limit) for limit in LIMITS]
                ),
                points([(before <= limit).mean() - logged.share_within(limit) for limit in LIMITS]),
            ]


def other_fleets() -> Iterator[list[str]]:
    for name, town in {"Stations": Town(days=84), "Roaming": Town(days=84, roams=True)}.items():
        rows = town.rows()
        known = rows.drop(columns="station") if town.roams else with_station_places(rows)
        with tempfile.TemporaryDirectory() as folder:
            log, settings = read(known, Path(folder))
        model = require_response(log, settings, "all")
        span = Week(log.first.date(), log.zone, town.days)
        calls = LoggedCalls(records_of(log, settings, "all", span), span)
        for change, fleet in FLEETS.items():
            other = replace(town, fleet=fleet)
            truth, shifts = other.rows(), other.shifts(town.days + 1)
            played = assess(
                Roster(tuple(shifts)), calls, ServiceModel.of(settings, model)
            ).all_calls
            true = [true_share(truth, limit) for limit in LIMITS]
            yield [
                name,
                f"{change}, {other.unit_hours:,} hours",
                shares(true),
                points([played.share_within(t) - s for t, s in zip(LIMITS, true, strict=True)]),
                points([true_share(rows, t) - s for t, s in zip(LIMITS, true, strict=True)]),
            ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    gaps = "% within 8, 10, 15 min | Model's gap | Baseline's gap"
    table(f"Log | Judged from | Timed calls | Logged {gaps}", later_calls(parser.parse_args().data))
    table(f"Town | Fleet | True {gaps}", other_fleets())
