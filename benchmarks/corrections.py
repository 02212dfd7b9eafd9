"""What does each refinement of the response model earn? Run: python -m benchmarks.corrections DATA

Each is switched off in turn, and the model is judged on calls that it has not seen. The first row
of a table is the error with all of them on. The others say how much larger it is without one, give
or take a standard error, so under two of those is chance. Unless a column says otherwise, an error
is in points of the share within 8, 10 and 15 minutes, as a root mean square.

A real log is fitted on the calls before each period, which is then replayed on the fleet that the
log shows. Standard errors come from resampling the days. A synthetic city is fitted on several logs
of eight weeks, and foretells other fleets. ``--city`` names a file with a further such city.
"""

import argparse
import datetime as dt
import runpy
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import planner
from benchmarks.common import table
from benchmarks.response import FLEETS, LIMITS, LOGS, RESPONSE
from planner.arrays import Floats
from planner.domain.shifts import UnitShift
from planner.domain.timeline import MINUTES_A_DAY, Week, minute_of
from planner.fitting import fit, laws, stages
from planner.fitting.calibration import calibrate
from planner.fitting.observed import current_service, observe
from planner.fitting.stations import with_changed_stations
from planner.response.model import ResponseModel, independent_copula
from planner.response.records import Records, records_of
from planner.response.spells import Spells
from planner.simulation.deployment import spells_of
from planner.simulation.jobs import logged_jobs
from planner.simulation.responses import simulate
from tests.town import Town, read, with_station_places

PERIODS = {
    "Brussels": [(dt.date(2022, 6, 27) + dt.timedelta(14 * n), 14) for n in range(3)],
    "San Francisco": [(dt.date(2017, 1, 4), 4)],
}
ALL_ON, STRETCH = "Nothing", "Calibration's stretch"
REPLAYED_CALLS, RESAMPLES = 20_000, 400
FEWEST_IN_GROUP = 100  # timed calls of a station, distance or square
SYNTHETIC_LOGS, LOG_WEEKS, TRUE_WEEKS = 4, 8, 50


def without_appeal(km: Floats, *calls: Any, fitted: Any = laws.preference_from) -> Any:
    return fitted(km, *calls)[0], np.zeros(km.shape)


def without_narrowing(*journeys: Any, fitted: Any = laws.with_spread) -> Any:
    return replace(fitted(*journeys), narrowing=(0.0, 0.0))


SWITCHES: dict[str, Any] = {
    ALL_ON: nullcontext(),
    "Stations' pace": patch.object(laws, "paces_from", lambda _errors, _stations, n: np.ones(n)),
    "Stations' appeal": patch.object(laws, "preference_from", without_appeal),
    "Logit's scale": patch.object(fit, "with_matched_distances", lambda model, *_: model),
    "Copula": patch.object(stages, "_copula", lambda _scores: independent_copula()),
    "Narrowing": patch.object(laws, "with_spread", without_narrowing),
}


def variants(
    log: planner.CallLog, settings: planner.Settings
) -> Iterator[tuple[str, ResponseModel, Floats]]:
    """Yield each model's name, the model, and the limits in its own minutes.

    Only the last is stretched, as a plan's is. The others are as a review judges them.
    """
    models = {}
    for name, switch in SWITCHES.items():
        with switch:
            models[name] = fit.require_response(log, settings, "all")
        yield name, models[name], np.array(LIMITS, float)
    lately = current_service(log, settings, "all", models[ALL_ON])
    found = [calibrate(lately, "all", limit, 0, None, holds_current=False) for limit in LIMITS]
    yield STRETCH, models[ALL_ON], np.divide(LIMITS, [each.stretch for each in found])


def losses(errors: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the errors with all on, and what the lack of each refinement adds to them."""
    added = {name: own - errors[ALL_ON] for name, own in errors.items()}
    return added | {ALL_ON: errors[ALL_ON], STRETCH: -added[STRETCH]}


def cell(name: str, value: float, error: float) -> str:
    return f"{value:.2f}" if name == ALL_ON else f"{value:+z.2f} ± {error:.2f}"


def replayed(model: ResponseModel, records: Records, fleet: Spells) -> pd.DataFrame:
    """Play the calls several times over, and return a row for each call each time."""
    chance, rounds = np.random.default_rng(1), []
    for _ in range(REPLAYED_CALLS // len(records) + 1):
        jobs = logged_jobs(model, records, chance)
        played = simulate(model, jobs, fleet, [0], chance)
        columns = {"minute": jobs.minutes, "cell": jobs.cells, "station": played.sent.stations}
        rounds.append(pd.DataFrame(columns | {"minutes": played.minutes}).dropna())
    return pd.concat(rounds, ignore_index=True)


def grouped(calls: pd.DataFrame, model: ResponseModel, limits: Floats, span: Week) -> pd.DataFrame:
    """Return the span's calls with their day and groups, and a column for each limit kept."""
    calls = calls[calls["minute"] >= minute_of(span.start)]
    columns = {
        "day": span.first_day.toordinal()
        + (calls["minute"] - minute_of(span.start)) // MINUTES_A_DAY,
        "calls": 1.0,
        "period": str(span.first_day),
        "weight": calls["weight"],
    }
    for limit, own in zip(LIMITS, limits, strict=True):
        columns[str(limit)] = calls["weight"] * (calls["minutes"] <= own + 1e-4)
    if model.stations and model.cells:
        cells, stations = calls["cell"], calls["station"]
        names = np.array([*(each.name for each in model.stations), None])
        ranges = np.digitize(model.distances[cells, stations], [1, 2, 3, 5])
        squares = model.cells.x_km // 2 * 1000 + model.cells.y_km // 2
        columns["station"] = names[stations]
        columns["distance"] = np.where((cells >= 0) & (stations >= 0), ranges, np.nan)
        columns["square"] = np.where(cells >= 0, squares[cells], np.nan)
        # Brier's score, of each timed call's chance of being late from the station that answered.
        bands, score = model.stages.band_of_hour[calls.get("hour", 0)], 0.0
        for limit, own in zip(LIMITS, limits, strict=True):
            late = np.array([model.survival(0, band, own) for band in range(model.bands)])
            score += (late[bands, cells, stations] - (calls["minutes"] > limit)) ** 2
        columns["brier"] = score * calls["weight"] * ((cells >= 0) & (stations >= 0))
    return pd.DataFrame(columns)


def held_out(name: str, data: Path) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """Return each variant's logged and modelled calls, over all the periods."""
    file, sections, _ = LOGS[name]
    settings = planner.settings_from(sections | RESPONSE)
    log = planner.read_logs([data / "located" / file], settings)
    pairs: dict[str, list[tuple[pd.DataFrame, pd.DataFrame]]] = {}
    for first_day, days in PERIODS[name]:
        span = Week(first_day, log.zone, days)
        start, end = minute_of(span.start), minute_of(span.end)
        for variant, fitted, limits in variants(log.before(span.start), settings):
            seen = observe(log, settings, "all", fitted, span)
            assert seen is not None
            model = replace(fitted, stations=seen.stations, logged_stations=seen.stations)
            records = seen.records.between(start - MINUTES_A_DAY, end)
            calls = records.calls
            logged = calls[["minute", "hour"]].assign(
                minutes=calls["response"],
                weight=calls["response"].notna().astype(float),
                cell=model.cells.of(calls["x_km"].to_numpy(), calls["y_km"].to_numpy())
                if model.cells
                else -1,
                station=calls["station"].cat.codes,
            )
            modelled = replayed(model, records, seen.fleet)
            # As in a review, a modelled call counts as often as its station logs a time.
            timed = np.array([*(each.timed_share for each in seen.stations), 1.0])
            modelled["weight"] = timed[modelled["station"]] if seen.stations else 1.0
            own = grouped(logged, model, limits, span)
            in_time = grouped(logged, model, np.array(LIMITS, float), span)[list(map(str, LIMITS))]
            pair = own.assign(**in_time), grouped(modelled, model, limits, span)
            pairs.setdefault(variant, []).append(pair)
    return {
        variant: (pd.concat(each[0] for each in own), pd.concat(each[1] for each in own))
        for variant, own in pairs.items()
    }


def errors_of(logged: pd.DataFrame, modelled: pd.DataFrame) -> dict[str, Floats]:
    """Return each measure's error: first over the days as they were, and then over resamples."""
    days = np.unique(logged["day"])
    even = np.full(len(days), 1 / len(days))
    drawn = np.random.default_rng(0).multinomial(len(days), even, RESAMPLES)
    resamples = np.vstack([np.ones(len(days)), drawn])

    def totals(calls: pd.DataFrame, key: str, groups: pd.Index, column: str) -> Floats:
        by_day = calls.groupby(["day", key])[column].sum().unstack(fill_value=0)
        return resamples @ by_day.reindex(index=days, columns=groups, fill_value=0).to_numpy()

    errors = {}
    for key in logged.columns.intersection(["period", "station", "distance", "square"]):
        sizes = logged.groupby(key)["weight"].sum()
        groups = sizes.index[sizes >= FEWEST_IN_GROUP]
        real, played = (
            np.array([totals(calls, key, groups, str(name)) for name in ("weight", *LIMITS)])
            for calls in (logged, modelled)
        )
        gaps = real[1:] / real[0].clip(1e-9) - played[1:] / played[0].clip(1e-9)
        squares = np.average((gaps**2).mean(axis=0), axis=1, weights=real[0])
        errors[f"By {key}"] = 100 * np.sqrt(squares)
    if "station" in logged:
        names = pd.Index(logged["station"].dropna().unique())
        real, played = (totals(calls, "station", names, "calls") for calls in (logged, modelled))
        shares = real / real.sum(axis=1, keepdims=True) - played / played.sum(axis=1, keepdims=True)
        errors["Calls at the wrong station, %"] = 50 * np.abs(shares).sum(axis=1)
        score, count = (
            totals(logged, "station", names, c).sum(axis=1) for c in ("brier", "weight")
        )
        errors["Brier score times 100"] = 100 * score / count / len(LIMITS)
    return errors


def real_log(name: str, data: Path) -> None:
    errors = {variant: errors_of(*pair) for variant, pair in held_out(name, data).items()}
    columns = {key: losses({v: own[key] for v, own in errors.items()}) for key in errors[ALL_ON]}
    rows = (
        [variant, *(cell(variant, c[variant][0], c[variant][1:].std()) for c in columns.values())]
        for variant in errors
    )
    table(f"{name}: switched off | {' | '.join(columns)}", rows)


@dataclass(frozen=True)
class TrueFleet:
    """A fleet of a synthetic city, its calls' true minutes, and the stations that it opens."""

    shifts: list[UnitShift]
    minutes: pd.Series
    opened: tuple[tuple[str, float, float], ...] = ()


def town() -> tuple[list[pd.DataFrame], list[TrueFleet]]:
    days, seeds = 7 * LOG_WEEKS, range(1, SYNTHETIC_LOGS + 1)
    towns = [Town(fleet, 7 * TRUE_WEEKS, seed=99) for fleet in FLEETS.values()]
    return (
        [with_station_places(Town(days=days, seed=seed).rows()) for seed in seeds],
        [TrueFleet(each.shifts(days + 1), each.rows()["minutes"]) for each in towns],
    )


def river_city(path: Path) -> tuple[list[pd.DataFrame], list[TrueFleet]]:
    """Load a file that defines the city ``RIVER``, its ``MONDAY`` and its ``degrees``."""
    defined = runpy.run_path(str(path))
    today, monday, degrees = (defined[name] for name in ("RIVER", "MONDAY", "degrees"))
    headers = {"Call Received": "received", "Available": "clear"}

    def log(seed: int) -> pd.DataFrame:
        done = today.play(weeks=LOG_WEEKS, seed=seed).rename(columns=headers)
        rows = done.rename(columns=str.lower).sort_values("received")
        times = ["received", "dispatched", "en route", "on scene", "clear"]
        sites = degrees(*np.transpose([today.stations[name] for name in rows["station"]]))
        return rows[["unit", "station"]].assign(
            **{name: (monday + pd.to_timedelta(rows[name], "min")).dt.floor("s") for name in times},
            **degrees(rows["x"], rows["y"]),
            **{f"station {axis}": values for axis, values in sites.items()},
            minutes=rows["on scene"] - rows["received"],
        )

    def fleet(more: Mapping[str, int], **sites: tuple[float, float]) -> TrueFleet:
        city = today.with_more(more, **sites)
        shifts = [
            UnitShift("all", "", "", start, start + dt.timedelta(minutes=length), station=name)
            for week in range(-1, LOG_WEEKS + 1)
            for name, minute, length in city.shifts()
            for start in [monday + dt.timedelta(weeks=week, minutes=minute)]
        ]
        done = city.play(weeks=TRUE_WEEKS)
        opened = tuple((name, *degrees(*place).values()) for name, place in sites.items())
        return TrueFleet(shifts, done["On Scene"] - done["Call Received"], opened)

    fleets = [fleet({}), fleet(dict.fromkeys(today.fleet, 1)), fleet({"Centre": -1, "Quay": -1})]
    fleets.append(fleet({"Centre": -1, "New": 1}, New=(6, 6)))
    return [log(10 + seed) for seed in range(SYNTHETIC_LOGS)], fleets


def synthetic(name: str, logs: Iterable[pd.DataFrame], fleets: list[TrueFleet]) -> None:
    errors: dict[str, list[float]] = {}
    for rows in logs:
        with tempfile.TemporaryDirectory() as folder:
            log, settings = read(rows, Path(folder))
        records = records_of(log, settings, "all")
        for variant, fitted, limits in variants(log, settings):
            gaps = []
            for fleet in fleets:
                model = with_changed_stations(fitted, open=fleet.opened)
                minutes = replayed(model, records, spells_of(model, fleet.shifts))["minutes"]
                gaps += [
                    (minutes <= own).mean() - (fleet.minutes <= limit).mean()
                    for limit, own in zip(LIMITS, limits, strict=True)
                ]
            errors.setdefault(variant, []).append(100 * np.sqrt(np.mean(np.square(gaps))))
    added = losses({variant: np.array(own) for variant, own in errors.items()})
    cells = (
        [v, cell(v, own.mean(), own.std(ddof=1) / len(own) ** 0.5)] for v, own in added.items()
    )
    table(f"{name}: switched off | Over {len(fleets)} fleets", cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--city", type=Path)
    arguments = parser.parse_args()
    for name in PERIODS:
        real_log(name, arguments.data)
    synthetic("Town", *town())
    if arguments.city:
        synthetic("River city", *river_city(arguments.city))
