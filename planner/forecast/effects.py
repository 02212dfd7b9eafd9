"""One effect on the rate, fitted by a Poisson regression and shrunk as far as the data ask."""

import warnings
from functools import cache

import numpy as np

from planner.arrays import Floats

_SIZES = np.exp(np.linspace(-3, 4, 29))  # an effect's possible sizes, over its typical one
_PRIOR_COUNT = 400.0  # a Poisson count this large is as good as a normal prior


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
    kept = variances > 0.02 * variances.max()
    return curves[:, kept] * np.sqrt(variances[kept])


def _likeliest_size(basis: Floats, jobs: Floats, expected: Floats, typical: float) -> float:
    """Choose the prior's width by the marginal likelihood of the linearized model."""
    information, directions = np.linalg.eigh(basis.T @ (expected[:, None] * basis))
    score = directions.T @ basis.T @ (jobs - expected)
    variances = (typical * _SIZES[:, None]) ** 2
    spread = 1 + variances * np.maximum(information, 0)
    evidence = 0.5 * (variances * score**2 / spread - np.log(spread)).sum(axis=1)
    return float(min(typical * _SIZES[np.argmax(evidence - np.log(_SIZES) ** 2)], 3.0))


def _regress(basis: Floats, jobs: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Fit a Poisson GLM with standard normal priors, which enter as rows of made-up counts."""
    # statsmodels is slow to load, and a plan made from a forecast file does without it.
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    identity = np.eye(basis.shape[1])
    prior = np.full(len(identity), _PRIOR_COUNT)
    weighted = basis.T * np.maximum(jobs, expected)
    rough = np.log((jobs + 0.5) / (expected + 0.5))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an exact fit is reported as "perfect separation"
        fitted = GLM(
            np.concatenate([jobs, prior]),
            np.vstack([basis, identity / np.sqrt(_PRIOR_COUNT)]),
            family=Poisson(),
            exposure=np.concatenate([expected, prior]),
            hasconst=False,
        ).fit(
            start_params=np.linalg.solve(weighted @ basis + identity, weighted @ rough),
            tol=0.05,
            wls_method="qr",
        )
    return fitted.params, fitted.normalized_cov_params
