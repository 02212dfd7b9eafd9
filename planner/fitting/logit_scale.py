"""Adjusts how firmly near stations are preferred, until a replay drives as far as the log did.

The logit is fitted on the stations that seemed to have an ambulance free at each call. That is
partly inferred from who was sent, so the station that answered always seems to have had one. In a
replay it may have none, and the fitted logit then gives longer drives than the log's. So all
utilities are scaled by the one factor at which the mean logarithm of the distance driven is the
log's: the method of simulated moments (McFadden, Econometrica 57, 1989).
"""

from dataclasses import replace

import numpy as np

from planner.response.model import ResponseModel
from planner.response.records import Records
from planner.response.spells import Spells
from planner.simulation.jobs import SEED, logged_jobs
from planner.simulation.responses import simulate

# From the shortest journeys to the longest. No fit is further out.
_FACTORS = (2.25, 1.5, 1.0, 0.67)
# With fewer jobs, chance would move the mean more than the factor does. More add only time.
_FEWEST_JOBS, _MOST_JOBS = 1_000, 12_000


def with_matched_distances(model: ResponseModel, records: Records, fleet: Spells) -> ResponseModel:
    """Return the model, adjusted. ``records`` and ``fleet`` go by its stations' numbers."""
    if len(records) < _FEWEST_JOBS:
        return model
    records = records.between(records.jobs["minute"].iloc[-min(len(records), _MOST_JOBS)])
    jobs = logged_jobs(model, records, np.random.default_rng(SEED))
    answered = records.jobs["station"].cat.codes.to_numpy()
    known, logs = (jobs.cells >= 0) & (answered >= 0), np.log(model.distances)
    if known.sum() < _FEWEST_JOBS:
        return model
    means = []
    for factor in _FACTORS:
        chance = np.random.default_rng(SEED)  # the same draws each time, so the means are smooth
        played = simulate(_scaled(model, factor), jobs, fleet, [0] * len(model.classes), chance)
        stations = played.sent.stations
        means.append(logs[played.cells, stations][known & (stations >= 0)].mean())
    if not (np.diff(means) > 0).all():  # there is hardly a choice, as with a single station
        return model
    logged = logs[jobs.cells, answered][known].mean()
    return _scaled(model, float(np.exp(np.interp(logged, means, np.log(_FACTORS)))))


def _scaled(model: ResponseModel, factor: float) -> ResponseModel:
    def times(values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(round(factor * value, 2) for value in values)

    stations = tuple(replace(each, appeal=times(each.appeal)) for each in model.stations)
    preference = replace(model.preference, slopes=times(model.preference.slopes))
    return replace(model, stations=stations, logged_stations=stations, preference=preference)
