"""A pool's history, hour by hour."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Demand:
    """What the forecaster learns from.

    Attributes
    ----------
    hours
        One row for every real hour from the first to the last, indexed by its start. ``jobs`` is
        NaN where the log does not show the whole hour (an outage, a partial day). ``timed`` counts
        the jobs with a usable service time, ``minutes`` is the sum of those times and
        ``minutes_squared`` the sum of their squares.
    jobs_together
        For the average job, how many jobs its call started at about the same moment, itself
        included: E[B^2] / E[B] for batches of size B. It is 1 if every call takes one ambulance.
    classes
        The history of each ``[[priority]]``, most urgent first, on the same hours. It is empty
        without priorities, and where they go by ``share``.
    """

    pool: str
    hours: pd.DataFrame
    jobs_together: float = 1.0
    classes: tuple["Demand", ...] = ()
