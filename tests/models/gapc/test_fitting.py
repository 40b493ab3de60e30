"""Fitting the age-period-cohort family: identities, known parameters, and awkward data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.conftest import NAMED
from tests.support.known_truth import with_deaths
from xlmort.models.gapc import scoring
from xlmort.strata import Stratum

AGES, YEARS = np.arange(60, 80), np.arange(1990, 2010)
U = AGES - AGES.mean()
BORN = YEARS[:, None] - AGES
COPIES = {
    "lc": {"period": "free"},
    "lc; terms=2": {"period": "free, free"},
    "cbd": {"static": False, "period": [1, "linear"]},
    "rh": {"period": "free", "cohort": 1},
    "rh; modulated=yes": {"period": "free", "cohort": "free"},
    "m7": {"static": False, "period": "1, linear, quadratic", "cohort": "1"},
    "m8": {"static": False, "period": ["1", pd.Series(U, AGES)], "cohort": "110 - x"},
    "plat-full": {"period": "1, falling, below 69.5", "cohort": "1"},
}


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select((60, 79), (1990, 2009), "male")


def exact(eta, size=1e5):
    exposure = np.full((1, *BORN.shape), size)
    widths, deaths = np.ones(AGES.size), exposure * np.exp(eta)
    return xm.Experience((Stratum("male"),), YEARS, AGES, widths, deaths, exposure, "simulated")


def said(thing):
    return " ".join(thing.warnings)


def test_renshaw_haberman_gives_back_known_parameters():
    random = np.random.default_rng(1)
    alpha, beta = -4 + 0.1 * U, np.linspace(1.5, 0.5, AGES.size) / AGES.size
    kappa = np.cumsum(random.normal(-0.4, 0.8, YEARS.size))
    cohorts, gamma = np.unique(BORN), random.normal(0, 0.05, np.unique(BORN).size)
    kappa, gamma = kappa - kappa.mean(), gamma - np.polyval(np.polyfit(cohorts, gamma, 1), cohorts)
    data = exact(alpha + np.outer(kappa, beta) + gamma[BORN - cohorts[0]])
    for model in ("rh", "rh; cohort_trend=free"):
        fit = xm.fit(model, data, clip=0)
        assert_allclose(
            fit.table("parameters")["value"], [*alpha, *beta, *kappa, *gamma], atol=1e-5
        )
    assert "fitted exactly from one cell" in said(fit)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_m7_with_weights_is_a_glm(men, link):
    weights = np.random.default_rng(1).choice(
        [0, 0.5, 1, 2], (AGES.size, YEARS.size), p=[0.05, 0.3, 0.35, 0.3]
    )
    fit = xm.fit("m7", men, link=link, weights=weights)
    cells = fit.table("rates").query("weight > 0")
    years, cohorts = (
        pd.get_dummies(c).to_numpy(float) for c in (cells["year"], cells["year"] - cells["age"])
    )
    u = (cells["age"] - AGES.mean()).to_numpy()[:, None]
    matrix = np.hstack([years, years * u, years * u**2, cohorts[:, 3:]])
    at_risk = cells["exposure"] + cells["deaths"] / 2 * (link == "logit")
    family = sm.families.Poisson() if link == "log" else sm.families.Binomial()
    glm = sm.GLM(
        cells["deaths"] / at_risk, matrix, family, var_weights=at_risk * cells["weight"]
    ).fit(tol=1e-12)
    assert_allclose(
        cells["fitted"] if link == "log" else -np.expm1(-cells["fitted"]), glm.mu, rtol=1e-8
    )
    assert (fit.deviance, fit.n_parameters) == (pytest.approx(glm.deviance), matrix.shape[1])
    assert_allclose(cells["pearson_residual"], glm.resid_pearson, atol=1e-7)
    assert_allclose(cells["deviance_residual"], glm.resid_deviance, atol=1e-6)
    assert_allclose(cells["residual"] * np.sqrt(fit.dispersion), glm.resid_deviance, atol=1e-6)


@pytest.mark.parametrize("model", COPIES)
def test_a_described_copy_is_the_named_model(men, model):
    named, copy = xm.fit(model, men), xm.fit("gapc", men, **COPIES[model])
    assert copy.n_parameters == named.n_parameters
    assert_allclose(
        copy.table("parameters")["value"], named.table("parameters")["value"], atol=1e-7
    )
    assert "undetermined" not in said(copy)


def test_fixed_and_free_terms_mix_and_leftover_freedom_is_reported(men):
    mixed = xm.fit({"period": "1, free", "cohort": "1"}, men)
    assert mixed.converged and mixed.deviance < xm.fit("rh", men).deviance
    assert "undetermined" not in said(mixed) and "scaled by sum |beta2| = 1" in said(mixed)
    twice = xm.fit("gapc; period=1, linear, falling; static=no", men)
    assert twice.n_parameters == 40 and "leave 20 parameters of GAPC undetermined" in said(twice)
    for other in ("gapc; cohort=1", "gapc; period=free; static=no", "gapc; period=1; cohort=free"):
        assert np.isfinite(
            xm.annuity(xm.fit(other, men).simulate(10), 65, 2015, interest=0.02)
        ).all()


@pytest.mark.parametrize("model", NAMED)
def test_cells_of_no_weight_and_the_scale_of_the_data_change_nothing(men, model):
    options = {"clip": 2, "exclude_years": [2000], "exclude_cohorts": [1925]}

    def spoil(deaths, exposure):
        deaths[0, np.isin(BORN, [1911, 1925, 1949]) | (YEARS == 2000)[:, None]] *= 3

    fit = xm.fit(model, men, **options)
    assert_array_equal(
        xm.fit(model, with_deaths(men, spoil), **options).forecast().rates, fit.forecast().rates
    )
    larger = replace(men, deaths=1000 * men.deaths, exposure=1000 * men.exposure)
    assert_allclose(xm.fit(model, larger, **options).fitted, fit.fitted, rtol=1e-5)
    assert fit.table("period_parameters").set_index("year").loc[2000].drop("sex").isna().all()


def test_each_stratum_is_fitted_by_itself(denmark):
    both, one = xm.fit("m7", denmark, "60-90"), xm.fit("m7", denmark.select(sex="male"), "60-90")
    assert_allclose(both.forecast().rates[1], one.forecast().rates[0], rtol=1e-12)
    assert_allclose(both.residuals()[1], one.residuals()[0])
    assert both.deviance == pytest.approx(both.table("goodness_of_fit")["deviance"].sum())


def test_lee_carters_constraints_and_variants(men):
    plain = xm.fit("Lee-Carter", men)
    last = xm.fit("lc", men, kappa_zero="last")
    assert last.table("period_parameters")["kappa1"].iloc[-1] == 0
    assert_allclose(last.forecast().rates, plain.forecast().rates, rtol=1e-10)
    p = xm.fit("lc", men, terms=2).estimates[0].parameters
    assert abs(p.beta[0] @ p.beta[1]) < 1e-12 and abs(p.kappa[0] @ p.kappa[1]) < 1e-9
    assert np.linalg.norm(np.outer(p.kappa[0], p.beta[0])) > np.linalg.norm(
        np.outer(p.kappa[1], p.beta[1])
    )
    matched = xm.fit("lc", men, method="svd", adjust="deaths")
    assert_allclose(matched.table("residuals_by_year")["actual_over_expected"], 1)
    assert "to match each year's total deaths" in matched.table("summary")["value"].tolist()
    holed = xm.fit(
        "lc", exact(-4 + 0.1 * U + np.outer(YEARS - 2000, U - 20) / 1000), method="svd", clip=4
    )
    assert holed.deviance < 1e-8


def test_m8_can_estimate_its_age():
    gamma = np.random.default_rng(2).normal(0, 0.002, 200)
    data = exact(-4 + 0.1 * U - 0.02 * (YEARS[:, None] - 2000) + (95 - AGES) * gamma[BORN - 1900])
    fit = xm.fit("m8", data, xc="estimate")
    assert dict(fit.table("summary").to_numpy().tolist())["xc, male"] == pytest.approx(95, abs=0.01)
    assert fit.n_parameters == xm.fit("m8", data).n_parameters + 1
    level = exact(-4 + 0.1 * U + 20 * gamma[BORN - 1900])
    assert "xc runs to its limit, 1000" in said(xm.fit("m8", level, xc="estimate"))
    corner = xm.fit("m8", data, xc=79, clip=0).table("cohort_parameters")["gamma"]
    assert corner.isna().tolist() == [True] + [False] * 38


def test_an_offset_is_a_known_basis(denmark, men):
    nation = xm.fit("lc", denmark, "60-95")
    rates = nation.rate(AGES, YEARS[:, None], "male")
    fit = xm.fit("gapc; static=no; period=1", exact(np.log(0.8 * rates)), offset=nation)
    assert fit.rate(70, 2040) == pytest.approx(0.8 * nation.rate(70, 2040, "male"))
    assert xm.fit("lc", men, offset=xm.basis(mu={60: 0.1})).deviance == pytest.approx(
        xm.fit("lc", men).deviance
    )


@pytest.mark.parametrize("model", ["lc", "apc", "rh", "m7"])
@pytest.mark.parametrize(("axis", "label"), [("ages", 65), ("years", 1995), ("cohorts", 1930)])
def test_a_parameter_with_no_deaths_is_finite_and_named(men, model, axis, label):
    where = {"ages": AGES + 0 * BORN, "years": BORN + AGES, "cohorts": BORN}[axis] == label
    fit = xm.fit(model, with_deaths(men, lambda deaths, _: deaths[0].__setitem__(where, 0)))
    if (model, axis) not in (("lc", "cohorts"), ("m7", "ages")):
        assert f"the {axis} {label} have no deaths" in said(fit)
    assert np.isfinite(fit.deviance)
    assert fit.failure or np.isfinite(fit.forecast().rates).all()


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from(NAMED),
    st.sampled_from([3, 30, 300]),
    st.sampled_from(["log", "logit"]),
)
def test_thin_and_holed_data_never_give_nan_or_pass_in_silence(seed, model, size, link):
    random = np.random.default_rng(seed)
    data = exact(-3 + 0.1 * U + 0 * BORN, size)
    deaths = random.poisson(data.deaths).astype(float)
    deaths[random.random(deaths.shape) < 0.1] = np.nan
    fit = xm.fit(model, replace(data, deaths=deaths), link=link)
    assert np.isfinite([fit.deviance, fit.bic]).all()
    assert fit.converged != ("DID NOT CONVERGE" in said(fit))
    if not fit.failure:
        for jump_off in ("fitted", "filtered", "observed"):
            assert np.isfinite(fit.forecast(10, jump_off).rates).all()
        assert np.isfinite(fit.simulate(4).rate([60, 100], 2030)).all()


def test_an_age_with_no_exposure_has_no_parameter_but_has_a_rate(denmark):
    def empty(deaths, exposure):
        deaths[1, :, [60, 70, 90]] = exposure[1, :, [60, 70, 90]] = 0

    fit = xm.fit("lc", with_deaths(denmark, empty), "60-90")
    assert fit.table("age_parameters", sex="male")["alpha"].isna().sum() == 3
    assert "ages 60, 70, 90 have no weight" in said(fit)
    assert fit.rate(70, 2020, "male") == pytest.approx(
        np.sqrt(fit.rate([69, 71], 2020, "male").prod())
    )
    assert fit.rate(90, 2020, "male") > fit.rate(89, 2020, "male")


@pytest.mark.parametrize(("steps", "status"), [(1, "failed"), (55, "flat")])
def test_a_fit_that_does_not_converge_says_so_everywhere(men, monkeypatch, steps, status):
    real = scoring.Design.fit

    def cut_short(self, *arguments, most_steps):
        return replace(real(self, *arguments, most_steps=steps), status=status)

    monkeypatch.setattr(scoring.Design, "fit", cut_short)
    fit = xm.fit("rh", men)
    assert (fit.status, fit.converged) == (status, False)
    assert f"NO ({status})" in fit.table("summary")["value"].tolist()
    assert "DID NOT CONVERGE" in repr(fit) and fit.table("parameters")["value"].notna().any()
    if status == "flat":
        assert "DID NOT CONVERGE" in said(fit.forecast()) and "DID NOT CONVERGE" in said(
            fit.simulate()
        )
        return
    for use in (
        fit.forecast,
        fit.simulate,
        fit.bootstrap,
        lambda: xm.life_expectancy(fit, 65, 2010),
    ):
        with pytest.raises(xm.InputError, match=r"ages 60-79, 1990-2009.*Try a simpler model"):
            use()


def test_age_bands_fit_and_forecast_but_are_not_cohorts_and_are_not_valued(denmark):
    cells = denmark.to_frame().query("age >= 60")
    first = np.minimum(cells["age"] // 5 * 5, 90)
    cells["age"] = [f"{age}-{age + 4}" if age < 90 else "90+" for age in first]
    bands = xm.read(
        cells.groupby(["year", "age", "sex"], as_index=False)[["deaths", "exposure"]].sum()
    )
    fit, single = xm.fit("cbd", bands), xm.fit("cbd", denmark, "60-89")
    assert fit.n_observations == 2 * 39 * 6
    assert fit.rate(70, 2020, "male") == fit.rate(74, 2020, "male")
    assert fit.rate(72, 2020, "male") == pytest.approx(single.rate(72, 2020, "male"), rel=0.03)
    assert fit.forecast(5, "observed").rate(73, 2013, "male") > 0 and xm.fit_report(fit).tables
    with pytest.raises(xm.InputError, match="needs single ages"):
        xm.annuity(fit, 65, 2013, "male", 0.02)
    with pytest.raises(xm.InputError, match="60-64, which hold several years of birth"):
        xm.fit("apc", bands)


def test_residuals_by_cohort_show_a_missing_cohort_term():
    data = exact(-4 + 0.1 * U - 0.02 * (YEARS[:, None] - 2000) + 0.2 * (BORN == 1930))
    by_cohort = xm.fit("lc", data).table("residuals_by_cohort").set_index("cohort")
    assert by_cohort["mean"].idxmax() == 1930 and by_cohort["cells"][1930] == 20
    assert by_cohort["actual_over_expected"][1930] == pytest.approx(1.2, abs=0.03)
    assert xm.fit("apc", data).deviance < 1e-8


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("le-carter", {}, "Did you mean 'lc'"),
        ("lc", {"lnk": "log"}, "Did you mean 'link'"),
        ("lc; link=logit", {"link": "log"}, "given twice"),
        ("lc", {"reference": "men"}, "takes no reference"),
        ("lc", {"adjust": "deaths"}, "applies to method='svd'"),
        ("lc", {"cohort_order": (1, 1, 0)}, "no cohort term"),
        ("lc", {"years": 2000}, "too few years"),
        ("lc; terms=5", {"years": "2000-2003"}, "too few years"),
        ("m7", {"ages": "60-61"}, "take every cell|too few ages"),
        ("m7", {"clip": 25}, "take every cell"),
        ("m7", {"drift": 0.1}, "drift needs 3 numbers"),
        ("m7", {"period_order": "auto", "drift_uncertainty": True}, "apply to the random walk"),
        ("m7", {"cohort_curve": "period", "cohort_order": "auto"}, "leave out the orders"),
        ("lc", {"weights": np.ones((3, 3))}, "array of 20 by 20"),
        ("lc", {"weights": pd.DataFrame(1.0, YEARS, AGES)}, "ages down and years across"),
        ("lc", {"weights": pd.DataFrame(-1.0, [65], [2000])}, "age 65 in 2000 is -1"),
        ("lc", {"weights": np.zeros((20, 20))}, "no cell to fit"),
        ("gapc", {}, "describe the model"),
        ("gapc", {"period": "__import__('os')"}, "unknown period shape"),
        ("gapc", {"period": pd.Series({60: 1.0})}, "none at ages 61-79"),
        ("gapc", {"period": "1", "cohort": "1, free"}, "one cohort term at most"),
        ("gapc", {"cohort": "above 100"}, "zero at every age"),
    ],
)
def test_bad_options(men, model, options, message):
    options = {name: men if name == "reference" else value for name, value in options.items()}
    with pytest.raises(xm.InputError, match=message):
        xm.fit(model, men, **options)


def test_lee_carter_as_a_frailty_baseline(denmark):
    plain = xm.fit("lc", denmark, "20-98")
    no_frailty = xm.fit("frailty", denmark, baseline="lee-carter", frailty="none")
    assert no_frailty.n_parameters == plain.n_parameters
    assert_allclose(
        no_frailty.rate([40, 98], 2040, "male"), plain.rate([40, 98], 2040, "male"), rtol=1e-6
    )

    ages, kappa = np.arange(60, 101), np.cumsum(np.random.default_rng(4).normal(-0.02, 0.03, 20))
    rates = np.exp(-4.5 + 0.12 * (ages - 60) + np.outer(kappa, np.linspace(1.5, 0.5, 41)))
    cumulated = np.zeros_like(rates)
    for t, x in np.ndindex(20, 40):
        cumulated[t, x + 1] = cumulated[max(t - 1, 0), x] + rates[max(t - 1, 0), x]
        rates[t, x + 1] *= np.exp(-0.2 * cumulated[t, x + 1])
    exposure = np.full((1, 20, 41), 1e6)
    data = xm.Experience((Stratum("male"),), YEARS, ages, np.ones(41), rates * exposure, exposure)
    fit = xm.fit("frailty", data, baseline="lee-carter")
    assert fit.table("frailty")["variance"][0] == pytest.approx(0.2, abs=1e-4)
    assert_allclose(fit.table("parameters")["kappa"], kappa - kappa.mean(), atol=1e-4)
    assert xm.life_expectancy(fit.simulate(300, jump_off="filtered"), 65, 2030).std() > 0.1
