import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import ortho_group

from planner.forecast.effects import _regress, fit_effect, smooth_basis


def test_the_fit_is_the_mode_under_a_normal_prior():
    basis, expected = 0.4 * smooth_basis(24, 2.5), np.full(24, 6.0)
    jobs = np.random.default_rng(0).poisson(6 * np.exp(np.sin(np.arange(24) / 4))).astype(float)

    def cost(b):
        return (expected * np.exp(basis @ b) - jobs * (basis @ b)).sum() + b @ b / 2

    best = minimize(cost, np.zeros(basis.shape[1])).x
    assert basis @ _regress(basis, jobs, expected)[0] == pytest.approx(basis @ best, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_fit_is_the_same_for_any_choice_of_eigenvectors(seed):
    random, basis, expected = np.random.default_rng(seed), smooth_basis(24, 2.5), np.full(24, 6.0)
    jobs = random.poisson(6 * np.exp(seed * np.sin(np.arange(24) / 4))).astype(float)
    rotated = basis @ ortho_group.rvs(basis.shape[1], random_state=random)
    ours, theirs = (np.array(fit_effect(each, jobs, expected, 0.4)) for each in (basis, rotated))
    assert ours == pytest.approx(theirs, abs=1e-10)


def test_noise_is_shrunk_away_and_a_real_effect_is_kept():
    random, expected = np.random.default_rng(0), np.full(168, 50.0)
    real = random.normal(0, 0.5, 168)
    noise, _ = fit_effect(np.eye(168), random.poisson(expected) * 1.0, expected, 0.03)
    found, _ = fit_effect(
        np.eye(168), random.poisson(expected * np.exp(real)) * 1.0, expected, 0.03
    )
    assert noise.std() < 0.02
    assert np.polyfit(real, found, 1)[0] == pytest.approx(1, abs=0.12)
