"""The length of a job, T_S, and its spread: from the settings, or measured from the log.

The mean and the variance are exponentially weighted moments. The hours of the day get a factor each
by Gaussian process regression: with K a circular kernel of size s, N the sampling variances and x
the hours' means over the day's, less 1, the factor is 1 + s^2 K inverse(s^2 K + N) x. The size is
chosen by marginal likelihood. A pool with few jobs is shrunk towards the whole service.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.domain.notice import Notice, caution, note
from planner.forecast.history import ages, hour_of_week, sums
from planner.settings.service import ServiceSettings

_HALF_LIFE_DAYS = 60  # handover times move with the season
_ENOUGH_JOBS = 1000  # a quiet service looks further back, until it has about this many
_FEW_JOBS = 100  # with fewer, the mean is uncertain by over 5%
_BORROWED_JOBS = 10  # the whole service's mean counts as this many of a pool's own jobs
_FAR = 0.2  # a setting this far from the log is worth a warning


@dataclass(frozen=True)
class MeasuredJobs:
    """What the log says of jobs: their mean, its factor for each clock hour, and their spread."""

    minutes: float
    by_hour: Floats
    cv: float
    timed: int


@dataclass(frozen=True)
class ServiceTime:
    """T_S for each clock hour, a job's standard deviation over it, and what to tell the user."""

    minutes: Floats
    cv: float
    method: tuple[Notice, ...] = ()
    notices: tuple[Notice, ...] = ()


def measure_jobs(hours: pd.DataFrame, whole: MeasuredJobs | None = None) -> MeasuredJobs | None:
    """Measure the jobs in the ``hours`` of a `Demand`, leaning on the ``whole`` if they are few."""
    hours = hours[hours["timed"] > 0]
    if hours.empty or not hours["minutes"].sum() > 0:
        return whole and replace(whole, timed=0)
    timed, minutes, squares = hours[["timed", "minutes", "minutes_squared"]].to_numpy(float).T
    age, enough = ages(hours.index, timed, _ENOUGH_JOBS)
    recent = 0.5 ** (age / max(_HALF_LIFE_DAYS, min(enough, 730)))
    count, mean = recent @ timed, recent @ minutes / (recent @ timed)
    spread = max(recent @ squares / count / mean**2 - 1, 0)
    usual = whole.cv**2 if whole else 1.0
    spread = (count * spread + 3 * usual) / (count + 3)

    # The time of day is a finer matter, and changes more slowly, so it looks further back.
    slow, hour = recent**0.25, hour_of_week(hours.index) % 24
    jobs = sums(hour, slow * timed, 24)
    start = whole.by_hour if whole else np.ones(24)
    ratio = sums(hour, slow * minutes, 24) / start
    by_hour = start * _smooth_day(ratio / ratio.sum() * jobs.sum(), jobs, spread)
    by_hour /= np.average(by_hour[hour], weights=recent * timed)
    spread = (1 + spread) / np.average(by_hour[hour] ** 2, weights=recent * timed) - 1

    if whole:  # a pool whose jobs are clearly of another length borrows less
        apart = max((whole.minutes / mean - 1) ** 2 - spread / count, 0)
        borrowed = spread / (spread / _BORROWED_JOBS + apart) if spread > 0 else 0
        mean = (count * mean + borrowed * whole.minutes) / (count + borrowed)
    return MeasuredJobs(
        float(mean), by_hour, float(np.clip(spread, 0.01, 9) ** 0.5), int(timed.sum())
    )


def _smooth_day(totals: Floats, jobs: Floats, spread: float) -> Floats:
    """Return each hour's mean over the day's, as a smooth curve of the likeliest size."""
    apart = np.subtract.outer(np.arange(24), np.arange(24))
    alike = np.exp(-0.5 * (np.minimum(apart % 24, -apart % 24) / 2.5) ** 2) + 0.05 * np.eye(24)
    jobs = np.maximum(jobs, 1e-6)
    excess, noise = totals / jobs - 1, np.diag(max(spread, 0.01) / jobs)

    def misfit(size: float) -> float:
        covariance = size**2 * alike + noise
        fit = np.linalg.slogdet(covariance)[1] + excess @ np.linalg.solve(covariance, excess)
        return float(fit + (4 if size else 0))  # a curve has to earn its place

    size = min((0, 0.02, 0.04, 0.08, 0.16, 0.32), key=misfit)
    curve = size**2 * alike @ np.linalg.solve(size**2 * alike + noise, excess)
    return np.maximum(1 + curve, 0.1)


def service_time(
    measured: MeasuredJobs | None, service: ServiceSettings, jobs: float, priority: str = ""
) -> ServiceTime:
    """Choose between the settings and what was ``measured`` on some of the log's ``jobs``."""
    cv = service.minutes_cv or (round(measured.cv, 3) if measured else 1.0)
    notices = []
    if (given := service.minutes) is not None:
        if measured and measured.timed >= _FEW_JOBS and abs(given / measured.minutes - 1) > _FAR:
            seen = measured.minutes
            notices = [
                caution("job_length_far_from_log", priority=priority, minutes=given, measured=seen)
            ]
        method = note("job_length_set", minutes=given)
        return ServiceTime(np.full(24, float(given)), cv, (method,), tuple(notices))
    if measured is None:
        return ServiceTime(np.full(24, np.nan), cv, notices=(caution("job_length_unknown"),))
    mean, timed = measured.minutes, measured.timed
    minutes = np.maximum(mean * measured.by_hour, 0.01).round(2)
    method = note(
        "job_length_measured", minutes=mean, shortest=minutes.min(), longest=minutes.max()
    )
    if timed < max(_FEW_JOBS, jobs / 2):
        notices = [
            caution("job_length_few_timed", timed=timed, jobs=max(jobs, timed), minutes=mean)
        ]
    return ServiceTime(minutes, cv, (method,), tuple(notices))
