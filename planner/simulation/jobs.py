"""The table of jobs that the engine plays: a log's own, or a sample from a forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from planner.arrays import Floats, Ints
from planner.forecast.values import ClassForecast, Forecast
from planner.response.model import ResponseModel, station_key
from planner.response.records import Records
from planner.settings.service import ALL_CALLS

SEED = 112  # any number would do; one that is fixed gives two rosters the same calls
_LEAST_FIXED = 0.1  # however short a class's jobs, this share of them is not travel


@dataclass(frozen=True, eq=False)
class Jobs:
    """The jobs to play, in any order. Every array has an entry for each.

    Attributes
    ----------
    minutes
        When the job's call came.
    calls
        Its call's number, from 0. The jobs of a call share one place, handling time and order.
    delays
        How long after its call's first job it is asked for.
    ranks, hours, cells
        Its class, hour of the clock, and cell. A cell of -1 is drawn from the model's.
    fixed_minutes, per_travel
        It lasts ``fixed_minutes`` plus ``per_travel`` times the mean travel from its origin.
    """

    minutes: Floats
    calls: Ints
    delays: Floats
    ranks: Ints
    hours: Ints
    cells: Ints
    fixed_minutes: Floats
    per_travel: Floats


def logged_jobs(model: ResponseModel | None, records: Records, chance: np.random.Generator) -> Jobs:
    """Return a log's jobs, at their own times and places.

    Where a ``model`` draws call handling, a call's further ambulances follow its first as they did
    in the log, and the lengths that the log lacks are drawn afresh.
    """
    jobs = records.jobs
    ranks, hours = jobs["rank"].to_numpy(), jobs["hour"].to_numpy()
    calls, cells = pd.factorize(jobs["call"])[0], np.full(len(jobs), -1)
    if model is None:
        minutes, lengths = jobs["minute"].to_numpy(), records.lengths_at()
        return Jobs(minutes, calls, 0 * minutes, ranks, hours, cells, lengths, 0 * lengths)
    by_call = jobs.groupby("call")
    if model.cells is not None:
        x_km, y_km = (by_call[axis].transform("first").to_numpy() for axis in ("x_km", "y_km"))
        cells = model.cells.of(x_km, y_km)
    lengths = records.lengths_at(chance.random(len(jobs)))
    means = pd.Series(lengths).groupby(ranks).transform("mean").to_numpy()
    travel = np.where(jobs["service_minutes"].isna(), np.nan, _logged_travel(model, jobs, cells))
    return Jobs(
        by_call["minute"].transform("min").to_numpy(),
        calls,
        (jobs["start"] - by_call["start"].transform("min")).to_numpy(),
        ranks,
        hours,
        cells,
        *_length_terms(model, lengths, means, ranks, hours, travel),
    )


def sampled_jobs(
    model: ResponseModel | None, forecast: Forecast, weeks: int, chance: np.random.Generator
) -> Jobs:
    """Draw the forecast's week so many times, one after another, in minutes from its start.

    Every hour's rate is the forecast times a lognormal factor with mean 1, whose logarithm is a
    first-order autoregression. Calls are Poisson at that rate. A call takes a geometric number of
    ambulances, and a job's length is gamma.
    """
    hours = forecast.week.hours
    classes = forecast.classes or (
        ClassForecast(
            ALL_CALLS,
            np.ones(hours),
            forecast.service_minutes,
            forecast.service_cv,
            forecast.jobs_together,
        ),
    )
    shares = np.stack([each.share[:hours] for each in classes])
    means = np.stack([each.service_minutes[:hours] for each in classes])
    variances = np.array([max(each.service_cv, 1e-3) ** 2 for each in classes])
    # A geometric number with the mean b has E[B^2] / E[B] = 2 b - 1.
    batches = np.array([(each.jobs_together + 1) / 2 for each in classes])
    rates = np.tile(forecast.calls[:hours] * shares / batches[:, None], weeks)
    counts = chance.poisson(rates * _rate_factors(forecast, weeks, chance))
    call_ranks, call_hours = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), 1)
    minutes = 60 * (call_hours + chance.random(len(call_hours)))
    calls = np.repeat(np.arange(len(minutes)), chance.geometric(1 / batches[call_ranks]))
    ranks, hour = call_ranks[calls], call_hours[calls] % hours
    lengths = chance.gamma(1 / variances[ranks], means[ranks, hour] * variances[ranks])
    clock = forecast.week.hour_starts().hour.to_numpy(np.int64)[hour]
    return Jobs(
        minutes[calls],
        calls,
        np.zeros(len(calls)),
        ranks,
        clock,
        np.full(len(calls), -1),
        *_length_terms(model, lengths, means[ranks, hour], ranks, clock),
    )


def _rate_factors(forecast: Forecast, weeks: int, chance: np.random.Generator) -> Floats:
    """Draw the factor on each hour's rate, for all the weeks in a row."""
    spreads = np.tile(np.sqrt(np.log1p(forecast.rate_cv[: forecast.week.hours] ** 2)), weeks)
    memory = forecast.rate_persistence
    shocks = chance.standard_normal(len(spreads))
    shocks[1:] *= np.sqrt(1 - memory**2)
    return np.asarray(np.exp(spreads * lfilter([1], [1, -memory], shocks) - spreads**2 / 2))


def _length_terms(
    model: ResponseModel | None,
    lengths: Floats,
    means: Floats,
    ranks: Ints,
    hours: Ints,
    travel: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the fixed minutes, and those for each minute of travel, of jobs with these lengths.

    A job that is twice its class's mean also gains twice as much from a longer journey, so that
    none can come out below zero. ``travel`` is the mean travel at which each length holds, and is
    by default the usual one.
    """
    if model is None:
        return lengths, np.zeros(len(lengths))
    usual = model.usual_travel[ranks, model.stages.band_of_hour[hours]]
    slope = np.minimum(model.job_per_travel, (1 - _LEAST_FIXED) * means / np.maximum(usual, 1e-9))
    fixed = means - slope * usual
    at = usual if travel is None else np.where(np.isnan(travel), usual, travel)
    scale = lengths / np.maximum(fixed + slope * at, 1e-9)
    return scale * fixed, scale * slope


def _logged_travel(model: ResponseModel, jobs: pd.DataFrame, cells: Ints) -> Floats:
    """Return the mean travel from the station that really answered each job, where it is known."""
    travel = np.full(len(jobs), np.nan)
    if model.level != "stations":
        return travel
    logged, names = model.as_logged(), jobs["station"].cat
    keys = pd.Index([station_key(each.name) for each in logged.stations])
    numbers = keys.get_indexer(names.categories.map(lambda name: station_key(str(name))))
    stations = np.append(numbers, -1)[names.codes]
    bands = model.stages.band_of_hour[jobs["hour"]]
    for rank, band in np.ndindex(model.usual_travel.shape):
        own = (jobs["rank"].to_numpy() == rank) & (bands == band) & (stations >= 0) & (cells >= 0)
        travel[own] = logged.mean_travel(rank, band)[cells[own], stations[own]]
    return travel
