import math

import numpy as np
import pytest
import statsmodels.api as sm
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import minimize

from xlmort.models.line_search import minimum_along
from xlmort.timeseries.process import normal_draws
from xlmort_core.normals import standard_normals
from xlmort_core.paths import scale_rates
from xlmort_core.scoring import poisson_scoring
from xlmort_core.valuation import annuity_values
from xlmort_core.vector_math import NEAR_ZERO, exp, exp_near_zero, log, mean_decay


@njit(error_model="numpy")
def over(function, values):
    out = np.empty_like(values)
    for i in range(values.size):
        out[i] = function(values[i])
    return out


def test_exp_agrees_with_the_library():
    random = np.random.default_rng(1)
    x = np.concatenate([random.uniform(-708, 709.7, 200_000), random.normal(0, 1, 200_000)])
    assert_allclose(over(exp, x), np.exp(x), rtol=6e-16)


def test_exp_overflows_underflows_and_passes_nan():
    x = np.array([710.0, 1e300, np.inf, -746.0, -1e300, -np.inf, np.nan, 0.0] * 8)
    assert_array_equal(over(exp, x), [np.inf, np.inf, np.inf, 0, 0, 0, np.nan, 1] * 8)
    gradual = np.linspace(-745, -708, 500)
    assert_allclose(over(exp, gradual), np.exp(gradual), rtol=1e-15, atol=5e-324)


def test_the_short_exp_is_the_full_one_near_zero():
    x = np.linspace(-NEAR_ZERO, NEAR_ZERO, 100_001)
    assert_array_equal(over(exp_near_zero, x), over(exp, x))


def test_log_agrees_with_the_library():
    random = np.random.default_rng(2)
    x = np.concatenate(
        [np.exp(random.uniform(-744, 709, 100_000)), random.uniform(0.5, 2, 100_000)]
    )
    assert_allclose(over(log, x), np.log(x), rtol=8e-16)
    special = np.array([0.0, -1.0, np.inf, np.nan, 1.0] * 8)
    assert_array_equal(over(log, special), [-np.inf, np.nan, np.inf, np.nan, 0] * 8)


@pytest.mark.parametrize("z", [-0.3, -0.039, -1e-9, 1e-14, 1e-5, 0.039, 0.041, 3.0, 800.0])
def test_mean_decay_keeps_its_digits(z):
    assert mean_decay(z, math.exp(-z)) == pytest.approx(-math.expm1(-z) / z, rel=1e-14)


def test_normals_are_box_muller_on_numpys_own_generator():
    sources = [np.random.SFC64(seed) for seed in range(32)]
    states = np.array([source.state["state"]["state"] for source in sources]).T.copy()
    normals = np.empty((50, 64))
    standard_normals(states, normals)
    top, bottom = np.divmod(np.array([source.random_raw(50) for source in sources]).T, 2**24)
    radius, angle = np.sqrt(-2 * np.log(1 - top / 2**40)), 2 * np.pi * (bottom / 2**24 - 0.5)
    assert_allclose(
        normals, np.hstack([radius * np.cos(angle), radius * np.sin(angle)]), atol=1e-13
    )


def test_normals_are_normal_and_independent():
    draws = normal_draws(np.random.default_rng(3), (4000, 256))
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef(draws.T) - np.eye(256)).max() < 5 / math.sqrt(4000)
    assert abs(np.mean(draws[1:] * draws[:-1])) < 4 / math.sqrt(draws.size)


@pytest.mark.parametrize("shape", ["broken", "curved"])
def test_scaling_is_the_plain_exponential_for_any_cells(shape):
    random = np.random.default_rng(4)
    ages = np.arange(70)
    broken = np.clip((np.array([[13], [45], [69]]) - ages) / 17, 0, 1)
    loadings = broken if shape == "broken" else random.normal(size=(3, 70))
    indices = random.normal(size=(6, 5, 8))
    for share in (0.03, 0.5, 1.0):
        steps, at = (axis.copy() for axis in np.nonzero(random.uniform(size=(6, 70)) < share))
        rates = np.ones((steps.size, 8))
        scale_rates(indices, 2, loadings, steps, at, rates)
        expected = np.exp(np.einsum("ic,cip->cp", loadings[:, at], indices[steps, 2:]))
        assert_allclose(rates, np.where(steps[:, None] > 0, expected, 1), rtol=1e-13)


def scoring_case(background):
    random = np.random.default_rng(5)
    design = np.array([np.ones(60), np.arange(60.0) - 40])
    exposure, factor = np.full(60, 20_000.0), random.uniform(0.8, 1, 60)
    rates = factor * np.exp(-4 + 0.1 * design[1]) + background
    return design, random.poisson(exposure * rates).astype(float), exposure, factor


def test_scoring_equals_a_poisson_glm_from_a_poor_start():
    design, deaths, exposure, factor = scoring_case(0.0)
    found = np.array([-12.0, 0.0, 0.0])
    assert poisson_scoring(
        design, deaths, exposure, factor, np.zeros((2, 2)), found[:2] * 0, False, found
    )
    glm = sm.GLM(deaths, design.T, sm.families.Poisson(), exposure=exposure * factor).fit(tol=1e-13)
    assert_allclose(found[:2], glm.params, rtol=1e-9)


@pytest.mark.parametrize("background", [0.002, -0.0002])
def test_scoring_finds_the_background_or_stops_at_zero(background):
    design, deaths, exposure, factor = scoring_case(background)
    found = np.array([-4.5, 0.12, 0.001])
    assert poisson_scoring(
        design, deaths, exposure, factor, np.zeros((2, 2)), np.zeros(2), True, found
    )

    def loss(p):
        rates = factor * np.exp(p[:2] @ design) + p[2]
        return np.sum(exposure * rates - deaths * np.log(rates))

    bounds = [(None, None), (None, None), (0, None)]
    best = minimize(loss, [-4, 0.1, 0.001], method="Nelder-Mead", bounds=bounds, tol=1e-10)
    assert loss(found) <= best.fun + 1e-7
    assert (found[2] == 0) == (background < 0)


def test_the_search_finds_a_minimum_inside_or_at_either_end():
    for place in np.random.default_rng(6).uniform(-1, 9, 200):
        found = minimum_along(lambda x, m=place: math.exp(x - m) - x, (0, 1, 2, 4, 8), 1e-7)
        assert found == pytest.approx(np.clip(place, 0, 8), abs=5e-6)


@pytest.mark.parametrize("late", [False, True])
def test_an_annuity_is_the_same_in_lanes_and_out_of_them(late):
    """One path has rates beyond the short series, and an odd number of paths fills no lanes."""
    rates = np.random.default_rng(1).uniform(-0.05, 2.7, (12, 32))
    rates[5:, 31] = 3.0, 9.0, 40.0, 800.0, np.inf, 1.0, 1.0
    rows, zero = np.arange(12)[None], np.zeros(1, dtype=np.int64)

    def valued(rates):
        values = np.empty((1, rates.shape[1]))
        annuity_values(rates, rows, zero, zero, zero, zero + 12, 0, 0.03, 1, late, values)
        return values[0]

    alive = np.exp(-np.vstack([np.zeros(32), rates + 0.03]).cumsum(axis=0))
    assert_allclose(valued(rates), (alive[1:] if late else alive[:-1]).sum(axis=0), rtol=1e-14)
    for count in (1, 16, 21):
        assert_array_equal(valued(rates[:, :count].copy()), valued(rates)[:count])
