"""The scoring engine, on models beyond those that use it today."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.special import expit

from xlmort.models.engine import Constraint, Design, Term
from xlmort_core import cholesky
from xlmort_core.lee_carter import lee_carter

X, T, G = (axis.ravel() for axis in np.indices((8, 12, 3)))
EXPOSURE = np.full(X.size, 2e4)


def deaths_for(eta, seed=1):
    return np.random.default_rng(seed).poisson(EXPOSURE * np.exp(eta)).astype(float)


def columns(design, sizes):
    """The design matrix of a linear model, found by switching on one parameter at a time."""
    units = [{name: unit} for name, size in sizes.items() for unit in np.eye(size)]
    return np.column_stack([design.predict(unit) - design.predict({}) for unit in units])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("link", ["log", "logit"])
def test_weights_offsets_and_constraints_give_a_glm(link, seed):
    random = np.random.default_rng(seed)
    offset, weights = random.normal(0, 0.1, X.size), random.uniform(0.5, 2, X.size)
    sizes = {"a": 8, "k": 12, "s": 12}
    terms = [Term({"a": X}), Term({"k": T}), Term({"s": T}, G - 1.0)]
    design = Design(sizes, terms, link, offset)
    deaths = deaths_for(-4 + 0.1 * X - 0.02 * T + 0.1 * G + offset, seed)
    held = [Constraint({"k": np.ones(12)}), Constraint({"k": np.arange(12.0), "s": np.ones(12)})]
    found = design.fit(deaths, EXPOSURE, {"a": np.full(8, -4.0)}, held, weights)

    rows = np.zeros((2, 32))
    rows[0, 8:20], rows[1, 8:20], rows[1, 20:] = 1, np.arange(12), 1
    basis = null_space(rows)
    matrix = columns(design, sizes) @ basis
    family = sm.families.Poisson() if link == "log" else sm.families.Binomial()
    glm = sm.GLM(deaths / EXPOSURE, matrix, family, offset, var_weights=weights * EXPOSURE)
    theta = np.concatenate(list(found.blocks.values()))
    assert (found.status, found.steps < 10) == ("converged", True)
    assert_allclose(rows @ theta, 0, atol=1e-12)
    assert_allclose(theta, basis @ glm.fit(tol=1e-13).params, atol=1e-8)


def test_three_free_factors_come_back():
    b, k, level = np.linspace(0.2, 0.05, 8), np.linspace(3, -3, 12), np.array([0.6, 1.0, 1.4])
    eta = -5 + 0.2 * X + 0.1 * G + b[X] * k[T] * level[G]
    sizes = {"a": 24, "b": 8, "k": 12, "l": 3}
    design = Design(sizes, [Term({"a": 3 * X + G}), Term({"b": X, "k": T, "l": G})])
    start = {"a": np.full(24, -4.0), "b": np.full(8, 0.1), "k": k / 2, "l": np.ones(3)}
    found = design.fit(EXPOSURE * np.exp(eta), EXPOSURE, start)
    assert found.status == "converged"
    assert_allclose(design.predict(found.blocks), eta, atol=1e-7)
    assert_allclose(found.blocks["l"] / found.blocks["l"].mean(), level, rtol=1e-6)
    # Two scales and one level.
    assert design.freedom(found.blocks) == 3
    assert design.fit(EXPOSURE * np.exp(eta), EXPOSURE, found.blocks).steps == 1


def test_a_block_can_serve_several_terms_and_data_sets():
    """The second data set's bands of two ages take the mean of the first's single ages."""
    banded, sizes = G == 2, {"a": 8, "k": 12, "gap": 1}
    first, second = np.where(banded, X // 2 * 2, X), np.where(banded, X // 2 * 2 + 1, X)
    terms = [Term({"a": first}, 0.5), Term({"a": second}, 0.5), Term({"k": T})]
    design = Design(sizes, [*terms, Term({"gap": 0 * X}, banded * 1.0)], "logit")
    deaths = deaths_for(-4 + 0.1 * X - 0.02 * T)
    found = design.fit(deaths, EXPOSURE, design.least_squares(np.log(deaths / EXPOSURE), deaths))
    glm = sm.GLM(
        deaths / EXPOSURE,
        columns(design, sizes)[:, 1:],
        sm.families.Binomial(),
        var_weights=EXPOSURE,
    )
    assert found.steps <= 4
    assert_allclose(expit(design.predict(found.blocks)), glm.fit(tol=1e-13).mu, rtol=1e-8)


def test_a_fit_that_is_cut_short_says_so_and_bad_indices_are_stopped():
    design = Design({"a": 8}, [Term({"a": X})])
    assert design.fit(deaths_for(-4.0), EXPOSURE, {}, most_steps=2).status == "failed"
    with pytest.raises(ValueError, match="outside"):
        Design({"a": 7}, [Term({"a": X})])


@given(st.integers(0, 10_000))
def test_the_lee_carter_kernel_agrees_with_the_engine(seed):
    random = np.random.default_rng(seed)
    x, t = X[G == 0], T[G == 0]
    exposure = random.uniform(2e3, 1e5, x.size) * (random.random(x.size) > 0.1)
    a, b, k = np.linspace(-5, -2, 8), random.uniform(0.05, 0.2, 8), np.linspace(3, -3, 12)
    deaths = random.poisson(exposure * np.exp(a[x] + b[x] * k[t])).astype(float)
    start = {"a": a, "b": np.full(8, 0.125), "k": k}
    design = Design({"a": 8, "b": 8, "k": 12}, [Term({"a": x}), Term({"b": x, "k": t})])
    found = design.fit(deaths, exposure, start)
    own = {name: values.copy() for name, values in start.items()}
    grids = (values.reshape(8, 12).T.copy() for values in (deaths, exposure))
    assert lee_carter(*grids, *own.values())
    assert_allclose(design.predict(own), design.predict(found.blocks), atol=1e-5)


@given(st.integers(0, 10_000), st.integers(0, 5))
def test_the_sparse_cholesky_solves_and_counts_null_directions(seed, nulls):
    random = np.random.default_rng(seed)
    sparse = np.vstack([np.eye(20), random.normal(size=(30, 20)) * (random.random((30, 20)) < 0.1)])
    tall = np.column_stack([sparse, sparse[:, :10] @ random.normal(size=(10, nulls))])
    matrix = np.triu(
        np.einsum("ki,kj->ij", *[tall * 10.0 ** random.uniform(-3, 3, 20 + nulls)] * 2)
    )
    assert cholesky.nullity(matrix) == nulls
    scale, factor, out = np.empty(len(matrix)), np.empty_like(matrix), np.empty(len(matrix))
    cholesky.unit_scale(matrix, scale)
    assert cholesky.factorise(matrix, scale, 0.01, factor)
    cholesky.solve(factor, scale, 1 / scale, out)
    whole = matrix + np.triu(matrix, 1).T + 0.01 * np.diag(np.diag(matrix))
    assert_allclose(whole @ out, 1 / scale, rtol=1e-8)
