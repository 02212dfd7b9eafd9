"""How far the rate strays from its forecast, measured on forecasts of past weeks.

Within hours, this is the method of moments for a doubly stochastic Poisson process. An hour that
was forecast m jobs, which come B at a time, has the error e. With v the variance of the true rate
over m, and c[k] its covariance between hours k apart,

    E[e^2] = m B + m^2 v,    E[e[t] e[t + k]] = m[t] m[t + k] c[k].

Each hour thus gives an estimate of v and of each c[k]. They are averaged by their precision, with
a prior. The part of v that the model did not expect is then smoothed over the hours of the week by
Gaussian process regression.

A contract is judged on weeks of calls. Errors that last hours average out over those, but a flu or
a heat wave does not. Each past day's relative error is taken as

    error[d] = swing[d] + own[d] + count noise[d],    swing[d] = r swing[d - 1] + shock[d],

where own[d] is independent from day to day, and the count noise has the variance B / m for m jobs
that come B at a time. A Kalman filter gives the likelihood of each choice of the two sizes and r on
a grid (the prediction error decomposition; Harvey, Forecasting, Structural Time Series Models and
the Kalman Filter, 1989). The variance of the mean error over a week, and over four, is averaged
over the posterior. That counts our doubt about the choice as well, so a short log gives a cautious
answer. The result is the one autoregression that has the same two variances.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from planner.arrays import Floats, Ints
from planner.forecast.history import History, sums
from planner.forecast.values import SlowError

LARGEST_CV = 1.5  # beyond this a forecast says nothing, and only slows the queueing model

_LAGS = np.arange(1, 7)  # hours; a queue remembers no more
_LAG_WEIGHTS = np.exp(-_LAGS / 2)

# What is assumed where there are no errors to measure: the model's own errors last for most of a
# day, and on top of them the rate has a noise that fades within hours.
_MODEL_CORRELATIONS = 0.95**_LAGS
_NOISE_VARIANCE, _NOISE_CORRELATIONS = 0.06**2, 0.5**_LAGS
_PRIOR_SD = 0.006  # how far a service's relative variance may lie from that assumed

# In standard deviations: one disaster must not widen every week after it.
_FREAK_HOUR, _FREAK_DAY = 5.0, 4.0

_OWN_SDS = np.geomspace(0.005, 0.6, 10)
_SWING_SDS = np.geomspace(0.005, 0.6, 16)
_SWING_DAYS = np.array([1.5, 3, 6, 12, 24])
_OWN, _SWING, _DAYS = np.array(list(itertools.product(_OWN_SDS, _SWING_SDS, _SWING_DAYS))).T
# Log-normal around what the services in the benchmarks show, and within a factor of 2 as a rule.
# On its own, it puts four weeks' total 4% off, where the best-known services are 1.5 to 2% off.
_LOG_PRIOR = -(np.log(_OWN / 0.035) ** 2 + np.log(_SWING / 0.04) ** 2 + np.log(_DAYS / 4) ** 2)
_SPANS = (7, 28)  # days: the usual periods over which a service is judged
_LASTING_DAYS = np.geomspace(0.5, 1000, 200).round(2)


@dataclass(frozen=True)
class Uncertainty:
    """The size and persistence of past errors. Variances are relative to the rate squared.

    Attributes
    ----------
    variance, covariances
        Of the rate's error: in one hour, and between hours 1 to 6 apart.
    modelled
        The variance that the model itself expected of those errors.
    extra
        The variance beyond that, for each hour of the week.
    weeks
        How many weeks of errors were measured.
    """

    variance: float
    covariances: Floats
    modelled: float
    extra: Floats
    weeks: int

    def rate_cv(self, model_variance: Floats, hour_of_week: Ints) -> Floats:
        """Correct the model's own variance of some hours by what past errors showed."""
        scale = self.variance / max(self.modelled, self.variance)
        return np.minimum(np.sqrt(scale * model_variance + self.extra[hour_of_week]), LARGEST_CV)

    def persistence(self, model_variance: float) -> float:
        """Return the p whose powers add up, over a queue's memory, to the errors' correlations.

        Where the model is less sure than it was of past weeks, as with a stale log, the added
        error is a lasting one.
        """
        added = max(model_variance - self.modelled, 0)
        correlations = (self.covariances + added * _MODEL_CORRELATIONS) / (self.variance + added)
        choices = np.linspace(0, 0.98, 99)
        totals = choices[:, None] ** _LAGS @ _LAG_WEIGHTS
        return float(np.interp(correlations @ _LAG_WEIGHTS, totals, choices))


def measure_uncertainty(history: History, forecast: Floats, model_variance: Floats) -> Uncertainty:
    """Compare past forecasts (0 where none was made) with the jobs that came."""
    together = history.jobs_together
    error = tempered_errors(history, forecast, model_variance).ravel()
    mean, known = forecast.ravel(), model_variance.ravel()

    extra = _NOISE_VARIANCE
    for _ in range(3):  # the weights and the cap depend on the answer
        spread = np.maximum(mean * together + mean**2 * (known + max(extra, 0)), 1e-9)
        limit = _FREAK_HOUR * (np.sqrt(spread) + together)
        capped = np.clip(error, -limit, limit)
        noise = 2 * spread**2 + spread * together**2  # the variance of a squared error
        evidence = mean**2 / noise * (capped**2 - mean * together - mean**2 * known)
        precision = mean**4 / noise
        extra = _with_prior(evidence.sum(), precision.sum(), _NOISE_VARIANCE)

    modelled = float(np.average(known, weights=precision)) if precision.any() else 0.0
    covariances = _covariances(capped * mean / spread, mean**2 / spread, modelled)
    # Hours that move together vary at least as much on their own, whatever lag 0 happened to show.
    shared = float(np.average(covariances, weights=_LAG_WEIGHTS))
    variance = max(modelled + extra, shared, modelled / 2, 1e-4)
    hour = history.hour_of_week.ravel()
    by_hour = sums(hour, evidence, 168), sums(hour, precision, 168)
    extras = _by_hour_of_week(*by_hour, max(variance - modelled, 0.0), variance)
    return Uncertainty(variance, covariances, modelled, extras, round(np.count_nonzero(mean) / 168))


def _covariances(errors: Floats, weights: Floats, modelled: float) -> Floats:
    """Return the covariance at each lag, from relative errors times their weights."""
    priors = modelled * _MODEL_CORRELATIONS + _NOISE_VARIANCE * _NOISE_CORRELATIONS
    return np.array(
        [
            _with_prior(errors[lag:].dot(errors[:-lag]), weights[lag:].dot(weights[:-lag]), prior)
            for lag, prior in zip(_LAGS, priors, strict=True)
        ]
    )


def tempered_errors(history: History, mean: Floats, known: Floats) -> Floats:
    """Return each hour's error, with freak days pulled in to the edge of what is usual."""
    jobs = np.where(mean > 0, history.jobs, 0)
    came, due = jobs.sum(axis=1), mean.sum(axis=1)
    if not due.any():
        return jobs
    noise = (due + 1) * history.jobs_together + (mean * np.sqrt(known)).sum(axis=1) ** 2
    usual = np.quantile((np.abs(came - due) / np.sqrt(noise))[due > 0], 0.68)  # one sd
    limit = _FREAK_DAY * max(usual, 1) * np.sqrt(noise)
    excess = came - np.clip(came, due - limit, due + limit)
    # A surge is taken from the hours that had it; a lull is made up evenly.
    share = np.where(excess[:, None] > 0, np.maximum(jobs - mean, 0), mean)
    share /= np.maximum(share.sum(axis=1, keepdims=True), 1e-12)
    return jobs - mean - excess[:, None] * share


def _with_prior(evidence: float, precision: float, prior: float) -> float:
    """Average a measurement with a prior that gives way when the two clearly disagree."""
    if precision <= 0:
        return prior
    surprise = max((evidence / precision - prior) ** 2 - 4 / precision, 0)
    weight = 1 / (_PRIOR_SD**2 + surprise)
    return float((evidence + weight * prior) / (precision + weight))


def _by_hour_of_week(evidence: Floats, precision: Floats, extra: float, variance: float) -> Floats:
    """Let the extra variance follow the time of day, and of the week, as far as errors show."""
    apart = np.subtract.outer(np.arange(168), np.arange(168))
    daily, weekly = (np.minimum(apart % period, -apart % period) for period in (24, 168))
    alike = (0.4 * variance) ** 2 * (np.exp(-((daily / 4) ** 2)) + np.exp(-((weekly / 4) ** 2)))
    pull = np.linalg.solve(np.eye(168) + precision[:, None] * alike, evidence - precision * extra)
    return np.maximum(extra + alike @ pull, 0.0)


def measure_slow_error(errors: Floats, due: Floats, lasting_variance: float) -> SlowError:
    """Return the slow error that past forecasts show.

    Parameters
    ----------
    errors, due
        Each day's jobs less those forecast, and those forecast (0 where there was no forecast),
        both divided by the jobs that come together.
    lasting_variance
        A relative variance that those forecasts did not meet, and that lasts throughout: that of
        a level which is further ahead than theirs, or which rests on few jobs.
    """
    score = _LOG_PRIOR + _log_likelihood(errors, due)
    posterior = np.exp(score - score.max())
    week, month = (
        np.average(_OWN**2 / span + _SWING**2 * _kept(_DAYS, span), weights=posterior)
        + lasting_variance
        for span in _SPANS
    )
    ratios = _kept(_LASTING_DAYS, _SPANS[1]) / _kept(_LASTING_DAYS, _SPANS[0])
    days = round(float(np.interp(month / week, ratios, _LASTING_DAYS)), 1)
    cv = np.sqrt(month) / SlowError(1.0, days).mean_cv(_SPANS[1])
    return SlowError(round(min(float(cv), 1.0), 4), days)


def _kept(days: Floats, span: int) -> Floats:
    """Return the share of an autoregression's variance that its mean over ``span`` days keeps."""
    lengths, which = np.unique(days, return_inverse=True)
    return np.array([_kept_by(length, span) for length in lengths])[which]


@cache
def _kept_by(length: float, span: int) -> float:
    return SlowError(1.0, length).mean_cv(span) ** 2


def _log_likelihood(errors: Floats, due: Floats) -> Floats:
    correlation, total = np.exp(-1 / _DAYS), np.zeros_like(_DAYS)
    swing, variance = np.zeros_like(_DAYS), _SWING**2
    forecast_days = np.flatnonzero(due > 0)
    for day, gap in zip(forecast_days, np.diff(forecast_days, prepend=0), strict=True):
        kept = correlation**gap
        swing, variance = kept * swing, _SWING**2 + kept**2 * (variance - _SWING**2)
        surprise, spread = errors[day] / due[day] - swing, variance + _OWN**2 + 1 / due[day]
        total -= (np.log(spread) + surprise**2 / spread) / 2
        swing, variance = swing + variance / spread * surprise, variance * (1 - variance / spread)
    return total
