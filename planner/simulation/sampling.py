"""Plays calls drawn from a forecast against a roster, as a check on what a plan promises.

Each week, every hour's rate is the forecast times a lognormal factor with mean 1, whose logarithm
is a first-order autoregression. Calls are Poisson at that rate. A call takes a geometric number of
ambulances, and a job's length is gamma.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from planner.arrays import Floats, Ints
from planner.domain.timeline import minute_of
from planner.forecast.values import ClassForecast, Forecast
from planner.response.model import ResponseModel
from planner.response.spells import Shift, Spells
from planner.simulation.engine import Jobs, simulate
from planner.simulation.logged import SEED
from planner.simulation.rosters import fleet_of, job_terms


@dataclass(frozen=True, eq=False)
class DrawnCalls:
    """An entry for each call: its ``week`` from 0, its ``minute`` in that week, and its fate."""

    week: Ints
    minute: Floats
    rank: Ints
    cell: Ints
    station: Ints
    response_minutes: Floats
    wait_minutes: Floats


def simulate_forecast(
    model: ResponseModel,
    forecast: Forecast,
    shifts: Sequence[Shift],
    reserves: Sequence[int] = (),
    weeks: int = 20,
    seed: int = SEED,
) -> DrawnCalls:
    """Play so many draws of the forecast's week, one after another, against the repeated shifts.

    ``shifts`` are those that start in the week. What runs past its end covers the next one's start.
    """
    chance, span = np.random.default_rng(seed), 60.0 * forecast.week.hours
    once = fleet_of(model, shifts)
    offsets = span * np.arange(-1, weeks + 1)[:, None] - minute_of(forecast.week.start)
    fleet = Spells(
        (once.starts + offsets).ravel(),
        (once.ends + offsets).ravel(),
        np.tile(once.stations, len(offsets)),
    )
    jobs = _draw_jobs(model, forecast, weeks, chance)
    played = simulate(model, jobs, fleet, reserves or [0] * len(model.classes), chance)
    first = ~np.isnan(played.response_minutes)
    week, minute = np.divmod(jobs.minutes[first], span)
    return DrawnCalls(
        week.astype(np.int64),
        minute,
        jobs.ranks[first],
        played.cells[first],
        played.stations[first],
        played.response_minutes[first],
        played.wait_minutes[first],
    )


def _draw_jobs(
    model: ResponseModel, forecast: Forecast, weeks: int, chance: np.random.Generator
) -> Jobs:
    hours = forecast.week.hours
    classes = forecast.classes or (
        ClassForecast(
            model.classes[0],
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
        *job_terms(model, lengths, means[ranks, hour], ranks, clock),
    )


def _rate_factors(forecast: Forecast, weeks: int, chance: np.random.Generator) -> Floats:
    """Draw the factor on each hour's rate, for all the weeks in a row."""
    spreads = np.tile(np.sqrt(np.log1p(forecast.rate_cv[: forecast.week.hours] ** 2)), weeks)
    memory = forecast.rate_persistence
    shocks = chance.standard_normal(len(spreads))
    shocks[1:] *= np.sqrt(1 - memory**2)
    return np.asarray(np.exp(spreads * lfilter([1], [1, -memory], shocks) - spreads**2 / 2))
