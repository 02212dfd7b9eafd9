"""Checks a log's jobs against common sense, as a wrong column gives figures that no service has.

Hours on the road, speeds and stations need the settings' stations: see `fitting.plausibility`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from planner.calls.detect.label_columns import overlaps
from planner.domain.notice import Notice, doubt
from planner.tables.zones import MINUTE, seconds_of

_JUDGED = 50_000  # the latest jobs, which are plenty
_FEWEST = 50  # jobs, to judge by
_JOB_MINUTES = (5, 300)  # the mean job of any service
_QUICKEST_ARRIVAL = 2  # minutes from dispatch, typically; turning out alone takes about one
# A fleet has spares and changes its names, but not this many for each job of its busiest moment.
_VEHICLES_PER_JOB_AT_ONCE, _SMALL_FLEET = 10, 40
_MOST_OVERLAPS = 0.25  # share of jobs that start before their vehicle is half way through its last


def find_doubts(jobs: pd.DataFrame) -> list[Notice]:
    """Return a doubt for each way in which the jobs cannot be those of an ambulance service."""
    some = jobs.tail(_JUDGED)
    return [*_lengths(some), *_vehicles(some)]


def _lengths(jobs: pd.DataFrame) -> Iterator[Notice]:
    mean = jobs["service_minutes"].mean()
    if mean < _JOB_MINUTES[0] or mean > _JOB_MINUTES[1]:
        yield doubt("log_odd_job_length", minutes=mean)
    if "scene_minutes" in jobs:
        arrivals = (jobs["scene_minutes"] - jobs.get("dispatch_minutes", 0)).dropna()
        if len(arrivals) >= _FEWEST and arrivals.median() < _QUICKEST_ARRIVAL:
            yield doubt("log_no_time_to_drive", minutes=arrivals.median())


def _vehicles(jobs: pd.DataFrame) -> Iterator[Notice]:
    jobs = jobs.dropna(subset=["unit", "service_minutes"]) if "unit" in jobs else jobs[:0]
    if len(jobs) < _FEWEST:
        return
    waits = jobs["dispatch_minutes"].fillna(0).to_numpy() if "dispatch_minutes" in jobs else 0
    start = seconds_of(jobs["time"]) + waits * MINUTE
    seconds, unit = jobs["service_minutes"].to_numpy() * MINUTE, jobs["unit"].cat.codes.to_numpy()
    ended = np.searchsorted(np.sort(start + seconds), np.sort(start), side="right")
    at_once = int((np.arange(1, len(jobs) + 1) - ended).max())
    # Those that do nine jobs in ten, as a neighbour's vehicles may each come just once.
    busiest = np.sort(np.bincount(unit))[::-1]
    vehicles = int(np.searchsorted(busiest.cumsum(), 0.9 * len(jobs))) + 1
    if vehicles > max(_SMALL_FLEET, _VEHICLES_PER_JOB_AT_ONCE * at_once):
        named = np.count_nonzero(busiest)
        yield doubt("log_too_many_vehicles", vehicles=named, jobs=len(jobs), at_once=at_once)
    if (share := overlaps(unit, start, start + seconds / 2) / len(jobs)) > _MOST_OVERLAPS:
        yield doubt("log_jobs_overlap", share=share)
