import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tsa.api import VAR, SimpleExpSmoothing

from xlmort.timeseries import var
from xlmort.timeseries.error_correction import fit_error_correction
from xlmort.timeseries.level_filter import LevelFilter
from xlmort.timeseries.process import LinearProcess, covariance_root
from xlmort.timeseries.random_walk import innovations, mean_drift


def pairs(adjustment, n, seed=1):
    random = np.random.default_rng(seed)
    values = np.zeros((n, 4))
    for t in range(1, n):
        gaps = np.repeat(values[t - 1, 0::2] - values[t - 1, 1::2] - [0.5, -0.2], 2)
        shocks = 0.02 * (random.normal() + random.normal(size=4))
        values[t] = values[t - 1] + adjustment * gaps + [-0.02, -0.02, 0.01, 0.01] + shocks
    return np.arange(n), values


def test_error_correction_recovers_its_parameters():
    adjustment = np.array([-0.1, 0.2, 0.05, 0.3])
    estimate = fit_error_correction(*pairs(adjustment, 20_000))
    assert_allclose(estimate.adjustment, adjustment, atol=0.015)
    assert_allclose(estimate.equilibrium, [0.5, -0.2], atol=0.005)
    assert_allclose(estimate.drift, [-0.02, 0.01], atol=0.001)
    assert_allclose(estimate.noise, 0.0004 * (1 + np.eye(4)), rtol=0.05)


def test_error_correction_is_the_maximum_likelihood_on_adjacent_years():
    years, values = pairs(np.array([-0.1, 0.2, 0.05, 0.3]), 40)
    kept = ~np.isin(years, [17, 18])
    usable = kept[1:] & kept[:-1]
    gaps = np.repeat(values[:-1, 0::2] - values[:-1, 1::2], 2, axis=1)

    def log_determinant(adjustment):
        errors = (np.diff(values, axis=0) - adjustment * gaps)[usable]
        return np.linalg.slogdet(np.cov(errors.T, bias=True))[1]

    estimate = fit_error_correction(years[kept], values[kept])
    assert_allclose(estimate.adjustment, minimize(log_determinant, np.zeros(4)).x, atol=1e-5)


def test_a_diverging_pair_is_capped():
    estimate = fit_error_correction(*pairs(np.array([0.06, 0.0, -0.2, 0.2]), 60))
    assert estimate.capped.tolist() == [True, False]
    assert 1 + estimate.adjustment[0] - estimate.adjustment[1] == pytest.approx(0.99)


def test_a_gap_is_bridged():
    years, values = np.array([2000, 2001, 2005]), np.array([[0.0], [3.0], [5.0]])
    assert mean_drift(years, values) == 1
    assert innovations(years, values, 1.0).ravel().tolist() == [2, -1]


def test_autoregressions_equal_least_squares_and_stay_stable():
    random = np.random.default_rng(2)
    values = np.zeros((300, 2))
    for t in range(1, 300):
        values[t] = [[0.7, 0.2], [0.0, 0.5]] @ values[t - 1] + random.normal(size=2)
    years = np.arange(300)
    expected = VAR(values).fit(1, trend="n").coefs[0]
    assert_allclose(var.full_transition(years, values), expected)
    exploding = values + 1.05 ** years[:, None]
    for estimate in (var.full_transition, var.diagonal_transition):
        assert var.spectral_radius(estimate(years, exploding)) == pytest.approx(0.99)


def noisy_level(n, gain, seed):
    random = np.random.default_rng(seed)
    level = np.cumsum(gain * random.normal(size=n))
    return level, (level + np.sqrt(1 - gain) * random.normal(size=n))[:, None]


def test_the_filter_is_exponential_smoothing_and_finds_its_gain():
    _, values = noisy_level(5000, 0.4, 3)
    level_filter = LevelFilter(np.arange(5000), values, np.eye(1), np.zeros(1))
    smoothing = SimpleExpSmoothing(values[:, 0], "known", values[0, 0]).fit(0.35, optimized=False)
    assert level_filter.level(0.35) == pytest.approx(smoothing.level[-1])
    assert level_filter.best_gain(np.ones((1, 1))) == 0.4
    assert level_filter.errors(0.4).var() == pytest.approx(1, rel=0.05)
    assert level_filter.level_uncertainty(0.4, 0.4) == pytest.approx(0.4 * 0.6)


@pytest.mark.parametrize("warm_up", [False, True])
def test_the_stated_level_uncertainty_is_the_real_one(warm_up):
    years = np.array([0, 1, 2, 5, 6, 7])
    levels, values = zip(*(noisy_level(8, 0.6, seed) for seed in range(4000)), strict=True)
    level_filter = LevelFilter(
        years, np.hstack(values)[years], np.eye(4000), np.zeros(4000), warm_up
    )
    errors = level_filter.level(0.2) - np.array(levels)[:, -1]
    assert np.mean(errors**2) == pytest.approx(level_filter.level_uncertainty(0.2, 0.6), rel=0.07)


def test_simulated_paths_have_the_process_moments():
    transition, noise = np.array([[1.0, 0.0], [0.3, 0.6]]), np.array([[1.0, 0.5], [0.5, 2.0]])
    process = LinearProcess(2000, np.ones(2), transition, np.array([0.1, 0]), noise, 3 * np.eye(2))
    paths = process.simulate(2007, 60_000, np.random.default_rng(4), known_until=2002)
    covariance = 3 * np.eye(2)
    for _ in range(5):
        covariance = transition @ covariance @ transition.T + noise
    assert (paths[:3] == process.central(2002)).all()
    assert_allclose(paths[-1].mean(axis=1), process.central(2007)[-1, :, 0], atol=0.05)
    assert_allclose(np.cov(paths[-1]), covariance, rtol=0.03)


def test_a_singular_covariance_has_a_root():
    loadings = np.array([[1e-6, 0], [2.0, 1.0], [0, 0], [4.0, 2.0]])
    root = covariance_root(loadings @ loadings.T)
    assert_allclose(root @ root.T, loadings @ loadings.T, rtol=1e-9)
