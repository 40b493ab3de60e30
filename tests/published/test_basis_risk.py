"""Book models and hedges beside R's glm and gnm, and the tables of Villegas (2015, chapter 4)."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm

AGES, YEARS = (60, 89), (1961, 2010)
# Each reference model, with its parameters and AIC in Table 4.3.
REFERENCES = {
    "LC": ("lc", 108, 24516),
    "LC2": ("lc; terms=2", 184, 22125),
    "LC+Cohorts": ("rh", 185, 18590),
    "LC2+Cohorts": ("lc; terms=2; residual_cohorts=yes", 262, 18817),
    "APC": ("apc", 156, 20379),
    "M5": ("cbd", 100, 25516),
    "M6": ("m6", 177, 18709),
    "M7": ("m7", 226, 18256),
}
# Table 4.5's parameters.
BOOKS = {
    "CF+Cohorts": 30,
    "CAE+Cohorts": 59,
    "RelLC+Cohorts": 88,
    "Gravity": 116,
    "M7-M5": 60,
    "M7-M6": 117,
    "M7-M7": 146,
    "M7-Saint": 90,
    "M7-Plat": 30,
}
# Tables 4.6 and 4.7: period mean and variance, then the cohort's, whose printed mean is 1 more.
EXPECTANCIES = {
    "LC+Cohorts": ("CF+Cohorts", 22.82, 0.204, 19.36, 0.123),
    "APC": ("Gravity", 22.12, 0.225, 18.47, 0.125),
    "M7": ("M7-M5", 22.33, 0.240, 18.54, 0.183),
}


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "reference" / "subpopulations"


@pytest.fixture(scope="module")
def from_r(folder):
    return json.loads((folder / "two-population.json").read_text())


@pytest.fixture(scope="module")
def england(shared):
    return xm.read(shared / "data" / "ew-male" / "ew-male.csv", sex="male").select(AGES, YEARS)


@pytest.fixture(scope="module")
def books(folder, hmd):
    rows = pd.read_csv(folder / "book-wealthy.csv").query("size == 100000").drop(columns="size")
    iceland = hmd("ISL").select(AGES, (1981, 2010), "male")
    return {"wealthy_100000": xm.read(rows, sex="male"), "iceland": iceland}


@pytest.fixture(scope="module")
def fitted(books, england):
    return cache(lambda model, book="wealthy_100000": xm.fit(model, books[book], reference=england))


def assert_same_fit(fit, wanted, cells, may_be_better):
    assert fit.converged
    assert fit.n_parameters == wanted["npar"]
    if may_be_better and fit.deviance < wanted["deviance"] - 0.01:
        return
    assert fit.deviance == pytest.approx(wanted["deviance"], abs=0.01)
    assert fit.aic == pytest.approx(wanted["aic"], abs=0.02)
    assert_allclose(fit.q(*np.transpose(cells)), wanted["q"], rtol=1e-4)


def test_the_reference_models_and_table_4_3(england, from_r):
    wanted, found = from_r["reference"], {}
    assert england.deaths.sum() == wanted["total_deaths"]
    for name, (model, parameters, aic) in REFERENCES.items():
        fit = xm.fit(model, england, AGES, link="logit", clip=0)
        assert_same_fit(fit, wanted["models"][name], wanted["q_cells_age_year"], name == "LC2")
        assert fit.n_parameters == parameters
        assert fit.aic == pytest.approx(aic, abs=15)
        found[name] = fit.aic
    assert sorted(found, key=found.get) == sorted(found, key=lambda name: REFERENCES[name][2])


@pytest.mark.parametrize("book", ["wealthy_100000", "iceland"])
@pytest.mark.parametrize("model", BOOKS)
def test_a_book_and_its_autoregression(fitted, from_r, model, book):
    fit, own = fitted(model, book), from_r["books"][book]
    wanted = own["models"][model]
    assert_same_fit(fit, wanted, own["q_cells_age_year"], model == "RelLC+Cohorts")
    assert fit.n_parameters == BOOKS[model]
    if var := wanted.get("var1"):
        table = fit.table("dynamics")
        assert_allclose(table["constant"], var["intercept"], rtol=1e-3)
        for columns, name in (("lag_", "phi_row_major"), ("covariance_", "sigma_row_major")):
            assert_allclose(table.filter(like=columns).to_numpy().ravel(), var[name], rtol=1e-3)
        assert fit.dynamics[0].radius == pytest.approx(var["spectral_radius"], rel=1e-3)
        assert_allclose(fit.dynamics[0].process.state, wanted["kappa_last"], rtol=1e-3)


@pytest.mark.parametrize("name", EXPECTANCIES)
def test_the_references_dynamics_and_tables_4_6_and_4_7(fitted, from_r, name):
    model, *published = EXPECTANCIES[name]
    large, wanted = fitted(model).reference, from_r["reference"]["dynamics"][name]
    dynamics = large.dynamics("fitted")
    walk = dynamics.period.series.process
    assert_allclose(walk.constant, wanted["drift"], rtol=1e-3)
    assert_allclose(walk.noise.ravel(), wanted["sigma_row_major"], rtol=1e-3)
    cohort = dynamics.arimas[0]
    # R's arima divides the squares by the 78 differences, and we by 2 fewer, as forecast does.
    found = cohort.ar[0], cohort.constant, cohort.variance * 76 / 78
    assert_allclose(found, wanted["cohort_ar1_mean_sigma2"], rtol=1e-3)

    paths = large.simulate(5000, 25)
    period = paths.q(np.arange(60, 90), 2020)
    along = paths.q(np.arange(65, 90), np.arange(2011, 2036))
    for q, (mean, variance) in zip((period, along), np.reshape(published, (2, 2)), strict=True):
        lives = np.cumprod(1 - q, axis=1).sum(axis=1)
        assert lives.mean() == pytest.approx(mean, abs=0.05)
        assert lives.var() == pytest.approx(variance, rel=0.15)


def test_hedges_of_the_largest_book_and_table_4_6(books, england, folder):
    """benchmarks/basis_risk.py has all sizes and both hedges, on 10,000 paths."""
    wanted = json.loads((folder / "hedge.json").read_text())["by_size"]["100000"]
    study = xm.hedge_effectiveness(books["wealthy_100000"], england, interest=0, paths=4000)
    r2 = study.table("effectiveness").groupby("model")["r2"]
    gaps = study.table("metrics").query("series == 'difference'").groupby("model")
    for label, fit in study.fits.items():
        risks = [wanted[fit.model]["value"][risk] for risk in ("PR", "PR+PU", "PR+PU+SR")]
        assert_allclose(r2.get_group(label), [own["r2"] for own in risks], atol=0.03)
        variances = [own["difference_mean_var"][1] for own in risks]
        assert_allclose(gaps.get_group(label)["variance"], variances, rtol=0.15)
        assert_allclose(gaps.get_group(label)["mean"], 0.855, atol=0.05)
    assert study.headlines["verdict"] == "The data can support this answer."
