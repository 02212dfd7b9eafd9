"""One effect on the rate: a Poisson regression with a ridge penalty chosen by empirical Bayes.

Each cell, such as an hour of the week, has y jobs where e were expected. With the basis X,

    y ~ Poisson(e * exp(s * X b)),    b ~ Normal(0, I).

The posterior mode of b maximizes  log L(b) - b'b / 2,  and the inverse of the curvature there is
its covariance (Laplace's approximation; Rasmussen and Williams, Gaussian Processes for Machine
Learning, 2006, section 3.4). The prior's width s maximizes the marginal likelihood of the model
linearized at b = 0. With the eigenvalues d of X' diag(e) X, and the score u = X'(y - e) along its
eigenvectors, that is

    sum(s^2 u^2 / (1 + s^2 d) - log(1 + s^2 d)) / 2.

All of this depends on X only through X X', the prior covariance of the cells. That matters: a
circular kernel has its eigenvalues in pairs, and which eigenvectors the linear algebra library
returns for a pair differs between processors.
"""

from functools import cache

import numpy as np

from planner.arrays import Floats
from planner.domain.run import check_stop

_SIZES = np.exp(np.linspace(-3, 4, 29))  # an effect's possible sizes, over its typical one
_WIDEST_PRIOR = 3.0  # a factor of 20 either way; closed hours are dealt with apart
_LEAST_EIGENVALUE = 0.02  # of the largest; the curves below it hold under 1% of the variance
_NEWTON_STEPS, _CONVERGED = 50, 1e-6  # about four are needed, and the last squares the error


def fit_effect(
    basis: Floats, jobs: Floats, expected: Floats, typical: float
) -> tuple[Floats, Floats]:
    """Return the logarithm of the factor that takes ``expected`` to ``jobs``, and its variance.

    The logarithm is ``basis @ b``, and each of ``b`` has a normal prior around 0. The prior's
    width is chosen from the data, so an effect that is only noise all but vanishes.

    Parameters
    ----------
    basis
        A row for each cell, such as each hour of the week.
    jobs, expected
        Each cell's totals, scaled so that their noise is that of a Poisson count.
    typical
        The prior's width when the data say nothing.
    """
    known = expected > 1e-9
    if not known.any():
        return np.zeros(len(basis)), typical**2 * (basis**2).sum(axis=1)
    rows, jobs, expected = basis[known], jobs[known], expected[known]
    size = _likeliest_size(rows, jobs, expected, typical)
    coefficients, covariance = _regress(rows * size, jobs, expected)
    return size * basis @ coefficients, size**2 * ((basis @ covariance) * basis).sum(axis=1)


@cache
def smooth_basis(cells: int, width: float, circular: bool = True) -> Floats:
    """Return a basis for curves of unit variance that stay alike over about ``width`` cells."""
    apart = np.abs(np.subtract.outer(np.arange(cells), np.arange(cells)))
    if circular:
        apart = np.minimum(apart, cells - apart)
    variances, curves = np.linalg.eigh(np.exp(-0.5 * (apart / width) ** 2))
    kept = variances > _LEAST_EIGENVALUE * variances.max()
    return curves[:, kept] * np.sqrt(variances[kept])


def _likeliest_size(basis: Floats, jobs: Floats, expected: Floats, typical: float) -> float:
    """Choose the prior's width by the marginal likelihood of the linearized model."""
    information, directions = np.linalg.eigh(basis.T @ (expected[:, None] * basis))
    score = directions.T @ basis.T @ (jobs - expected)
    variances = (typical * _SIZES[:, None]) ** 2
    spread = 1 + variances * np.maximum(information, 0)
    evidence = 0.5 * (variances * score**2 / spread - np.log(spread)).sum(axis=1)
    log_prior = -(np.log(_SIZES) ** 2)  # within a factor of 2 of the typical size, as a rule
    return float(min(typical * _SIZES[np.argmax(evidence + log_prior)], _WIDEST_PRIOR))


def _regress(basis: Floats, jobs: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Return the posterior mode of a Poisson GLM with standard normal priors, and its covariance.

    statsmodels' own ridge fit stops early and gives no covariance, so this takes Newton's steps
    on its score and Hessian.
    """
    # statsmodels is slow to load, and a plan made from a forecast file does without it.
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    model = GLM(jobs, basis, family=Poisson(), exposure=expected, hasconst=False)
    identity = np.eye(basis.shape[1])
    coefficients = np.zeros(len(identity))
    for _ in range(_NEWTON_STEPS):
        check_stop()
        precision = identity - model.hessian(coefficients, scale=1.0, observed=False)
        step = np.linalg.solve(precision, model.score(coefficients, scale=1.0) - coefficients)
        change = np.abs(basis @ step).max()
        coefficients += step / max(change, 1.0)  # no rate moves by more than a factor of e at once
        if change < _CONVERGED:
            break
    return coefficients, np.linalg.inv(precision)
