"""The length of a job, T_S, and its spread: from the settings, or measured from the log.

The mean and the variance are exponentially weighted moments. The hours of the day get a factor each
by Gaussian process regression: with K a circular kernel of size s, N the sampling variances and x
the hours' means over the day's, less 1, the factor is 1 + s^2 K inverse(s^2 K + N) x. The size is
chosen by marginal likelihood. A pool with few jobs is shrunk towards the whole service.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.forecast.history import sums
from planner.settings.service import ServiceSettings

_HALF_LIFE_DAYS = 60  # handover times move with the season
_ENOUGH_JOBS = 1000  # a quiet service looks further back, until it has about this many
_FEW_JOBS = 100  # with fewer, the mean is uncertain by over 5%
_BORROWED_JOBS = 10  # the whole service's mean counts as this many of a pool's own jobs
_FAR = 0.2  # a setting this far from the log is worth a warning


@dataclass(frozen=True)
class Measured:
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
    method: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def measure_jobs(hours: pd.DataFrame, whole: Measured | None = None) -> Measured | None:
    """Measure the jobs in the ``hours`` of a `Demand`, leaning on the ``whole`` if they are few."""
    hours = hours[hours["timed"] > 0]
    if hours.empty or not hours["minutes"].sum() > 0:
        return whole and Measured(whole.minutes, whole.by_hour, whole.cv, 0)
    age = np.asarray((hours.index[-1] - hours.index) / pd.Timedelta(days=1))
    timed, minutes, squares = hours[["timed", "minutes", "minutes_squared"]].to_numpy(float).T
    enough = np.flatnonzero(timed[::-1].cumsum()[::-1] >= _ENOUGH_JOBS).max(initial=0)
    recent = 0.5 ** (age / max(_HALF_LIFE_DAYS, min(age[enough], 730)))
    count, mean = recent @ timed, recent @ minutes / (recent @ timed)
    spread = max(recent @ squares / count / mean**2 - 1, 0)
    usual = whole.cv**2 if whole else 1.0
    spread = (count * spread + 3 * usual) / (count + 3)

    # The time of day is a finer matter, and changes more slowly, so it looks further back.
    slow, hour = recent**0.25, np.asarray(hours.index.hour)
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
    return Measured(float(mean), by_hour, float(np.clip(spread, 0.01, 9) ** 0.5), int(timed.sum()))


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


def service_time(measured: Measured | None, service: ServiceSettings, jobs: float) -> ServiceTime:
    """Choose between the settings and what was ``measured`` on some of the log's ``jobs``."""
    cv = service.minutes_cv or (round(measured.cv, 3) if measured else 1.0)
    if service.minutes is not None:
        warnings: tuple[str, ...] = ()
        enough = measured is not None and measured.timed >= _FEW_JOBS
        if measured and enough and abs(service.minutes / measured.minutes - 1) > _FAR:
            warnings = (
                f"service.minutes is {service.minutes:g}, but jobs in the log take "
                f"{measured.minutes:.0f} minutes on average. The setting is used; remove it to "
                "use the log's figure.",
            )
        method = f"A job takes {service.minutes:g} minutes on average, as set in service.minutes."
        return ServiceTime(np.full(24, float(service.minutes)), cv, (method,), warnings)
    if measured is None:
        warning = (
            "The log does not show how long jobs take. Set minutes under [service] to the mean "
            "time from dispatch until the ambulance is free again (service.minutes)."
        )
        return ServiceTime(np.full(24, np.nan), cv, warnings=(warning,))
    minutes = np.maximum(measured.minutes * measured.by_hour, 0.01).round(2)
    method = f"A job takes {measured.minutes:.0f} minutes on average, from dispatch to clear"
    if np.ptp(minutes) >= 1:
        method += f", and {minutes.min():.0f} to {minutes.max():.0f} by the time of day"
    method += ". Recent jobs count most."
    return ServiceTime(minutes, cv, (method,), _few_timed(measured, jobs))


def _few_timed(measured: Measured, jobs: float) -> tuple[str, ...]:
    if measured.timed >= max(_FEW_JOBS, jobs / 2):
        return ()
    timed = f"Only {measured.timed:,} of {max(jobs, measured.timed):,.0f} jobs have a usable length"
    if not measured.timed:
        timed = "No job has a usable length and the other pools' jobs stand in"
    return (
        f"{timed}, so the mean of {measured.minutes:.0f} minutes may be off. "
        "Set service.minutes if you know it.",
    )
