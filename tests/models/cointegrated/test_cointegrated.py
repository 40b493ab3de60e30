"""Two populations' indices in one VECM: the published UK figures, invariances and refusals."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm

YEARS = (1960, 2016)
LEVELS = "male level, female level"
STILL = "female level, male slope, female slope"


def near(actual, expected, tolerance):
    assert_allclose(np.ravel(actual), expected, rtol=0, atol=tolerance)


@pytest.fixture(scope="module")
def uk(hmd):
    return xm.pool([hmd("GBRTENW"), hmd("GBR_SCO_NIR")])


@pytest.fixture(scope="module")
def uk_lc(uk):
    return xm.fit("cointegrated", uk, (0, 100), YEARS)


@pytest.fixture(scope="module")
def uk_cbd(uk):
    return xm.fit(
        "cointegrated", uk, (60, 100), YEARS, base="cbd", opposite=LEVELS, exogenous=STILL
    )


@cache
def danes():
    return xm.sample("denmark").select((60, 89))


@cache
def fitted(**options):
    return xm.fit("cointegrated", danes(), **options)


def test_the_indices_are_those_of_the_reference(shared, uk_lc, uk_cbd):
    for name, fit in (("uk-lc", uk_lc), ("uk-cbd", uk_cbd)):
        expected = pd.read_csv(shared / "reference" / "cointegration" / f"{name}.csv", index_col=0)
        series = xm.vecm(fit).exhibits.estimate.regression.series.values
        near((series - expected) / expected.abs().max(), 0, 1e-6)


def test_the_published_lee_carter_figures(uk_lc):
    result = xm.vecm(uk_lc)
    near(result.trace, [33.95, 1.18], 0.02)
    near([result.beta[1], *result.alpha], [-1.235, -0.084, 0.018], 0.001)
    near(result.constant, [-1.560, -1.526], 0.002)
    near(uk_lc.table("long_run")["drift"], [-1.817, -1.471], 0.002)
    near(uk_lc.table("equilibrium")["equilibrium"], 3.056, 0.03)
    near(result.headlines["persistence"], 0.89, 0.01)
    assert "halves in 6.2 years, but the data do not show which" in result.headlines["reading"]


def test_the_published_cbd_figures(uk_cbd):
    near(xm.vecm(uk_cbd).trace, [80.29, 38.87, 12.95, 0.51], 0.02)
    levels = xm.vecm(uk_cbd, opposite=LEVELS)
    near(levels.restriction_test[:2], [0.005, 1], 0.002)
    near(levels.beta, [1, -1, 21.66, -12.44], 0.03)
    near(levels.alpha[:2], [-0.105, -0.042], 0.001)
    final = xm.vecm(uk_cbd, opposite=LEVELS, exogenous=STILL)
    near(final.restriction_test[:2], [9.54, 4], 0.02)
    near(final.beta, [1, -1, 11.78, -2.12], 0.01)
    near(final.alpha, [-0.089, 0, 0, 0], 0.001)
    near(final.constant, [0.1061, -0.0138, 0.0004, 0.0002], 0.0001)
    near(uk_cbd.table("equilibrium")["equilibrium"], 1.395, 0.002)
    near(uk_cbd.table("long_run")["drift"][0], -0.0181, 0.0005)
    near(final.headlines["persistence"], 0.91, 0.005)


def test_the_trend_case_is_not_the_printed_one(uk_lc, uk_cbd):
    near(xm.vecm(uk_lc, case="TC").trace, [60.83, 24.62], 0.02)
    near(xm.vecm(uk_cbd, case="TC").trace, [98.04, 56.52, 25.78, 8.48], 0.02)
    chosen = [xm.vecm(fit, "auto", case="auto") for fit in (uk_lc, uk_cbd)]
    assert [(vecm.case, vecm.rank) for vecm in chosen] == [("NT", 1), ("NT", 2)]
    options = {"case": "TC", "exclude": "trend", "opposite": LEVELS}
    near(xm.vecm(uk_cbd, **options).restriction_test[:2], [0.097, 2], 0.002)
    test = xm.vecm(uk_cbd, **options, exogenous=STILL).restriction_test
    near(test[:2], [9.636, 5], 0.02)
    assert test.p_value > 0.05


def test_a_later_release_of_the_data_gives_nearly_the_same(hmd):
    result = xm.vecm(xm.fit("lc", hmd("GBR_NP"), (0, 100), YEARS))
    near(result.trace, [34.08, 1.12], 0.02)
    near([result.beta[1], *result.alpha], [-1.230, -0.084, 0.018], 0.001)


def test_the_relation_narrows_the_gap_in_life_expectancy(uk_cbd):
    table = xm.against_walks(uk_cbd, 60, 30_000).table("life_expectancy")
    near(table["mean"][:4], [27.35, 27.36, 25.07, 24.73], 0.05)
    near(table["sd"][4:], [0.40, 1.67], 0.05)


def test_the_uk_model_is_recovered_from_its_own_simulation(uk_lc):
    true, random = xm.vecm(uk_lc), np.random.default_rng(1)
    shocks = random.multivariate_normal(true.constant, true.sigma, 5000)
    step, values = np.eye(2) + true.alpha @ true.beta.T, np.zeros((5000, 2))
    for t in range(1, 5000):
        values[t] = step @ values[t - 1] + shocks[t]
    rows = xm.vecm(values).table("coefficients")[:4].fillna({"standard_error": 0})
    errors = np.abs(rows["value"] - np.append(true.alpha, true.beta))
    assert (errors <= 3 * rows["standard_error"]).all()
    assert rows["standard_error"][0] < abs(true.alpha[0, 0]) / 10


@pytest.mark.parametrize("base", ["lc", "cbd"])
def test_each_population_is_fitted_by_itself_and_forecast_with_the_other(base):
    fit, alone = fitted(base=base), xm.fit(base, danes(), link="log" if base == "lc" else "logit")
    assert_allclose(fit.fitted, alone.fitted, rtol=1e-6)
    assert fit.n_parameters == alone.n_parameters
    assert_allclose(xm.vecm(fit).trace, xm.vecm(alone).trace, rtol=1e-5)
    unrelated = fitted(base=base, rank=0).rate(75, 2050, "male")
    assert unrelated == pytest.approx(alone.rate(75, 2050, "male"), rel=1e-6)
    assert fit.rate(75, 2050, "male") != pytest.approx(unrelated, rel=1e-3)


@pytest.mark.parametrize("case", ["NT", "TC"])
def test_forecast_rates_do_not_depend_on_the_constraints(case):
    fit = fitted(case=case)
    index = fit.table("period_parameters").pivot(index="year", columns="sex", values="kappa1")
    scales, shifts = np.array([-0.2, 30.0]), np.array([11.0, -4.0])
    future = xm.vecm((index + shifts) * scales, case=case).table("series_forecast")
    moved = future.query("year == 2050")["value"].to_numpy() / scales - shifts
    for sex, kappa in zip(index, moved, strict=True):
        by_age = fit.table("age_parameters", sex=sex)
        expected = np.exp(by_age["alpha"] + by_age["beta1"] * kappa)
        assert_allclose(fit.rate(by_age["age"].to_numpy(), 2050, sex), expected, rtol=1e-8)


def test_the_gap_drifts_as_its_table_says_unless_beta_is_shared_and_the_weights_opposite():
    fit, ages = fitted(), np.arange(60, 90)
    tied = fitted(base="common-age-effect", opposite="male, female")

    def changes(source):
        men, women = (
            source.rate(ages, [[2100], [2101], [2102]], sex) for sex in ("male", "female")
        )
        return np.diff(np.log(men / women), axis=0)

    near(fit.table("gap_drift")["drift"], changes(fit)[0], 1e-9)
    assert np.abs(changes(fit)).max() > 1e-3
    near(tied.table("gap_drift")["drift"], 0, 1e-12)
    near(
        changes(tied)[1] / changes(tied)[0],
        xm.vecm(tied, opposite="male, female").headlines["persistence"],
        1e-8,
    )


def test_one_beta_for_both_is_recovered():
    data, beta = danes(), np.linspace(2, 1, 30) / 45
    kappa = np.random.default_rng(1).normal(-0.5, 0.5, (2, 39)).cumsum(axis=1)
    kappa -= kappa.mean(axis=1, keepdims=True)
    logs = np.log(data.deaths.sum(1) / data.exposure.sum(1))[:, None] + kappa[..., None] * beta
    exact = replace(data, deaths=data.exposure * np.exp(logs))
    fit = xm.fit("cointegrated", exact, base="common-age-effect")
    near(fit.table("age_parameters")["beta1"], np.tile(beta, 2), 1e-7)
    near(fit.table("period_parameters")["kappa1"], kappa.ravel(), 1e-6)


def test_the_benchmark_is_each_population_by_itself():
    report = xm.against_walks(fitted(), 65, 2000)
    rows = report.table("life_expectancy").set_index(["of", "model"])
    alone = xm.fit("lc", danes(), "60-89").simulate(2000, seed=2)
    lives = xm.life_expectancy(alone, 65, 2013, "male", "cohort")
    assert rows.loc["male", "mean"]["independent walks"] == pytest.approx(lives.mean(), abs=0.05)
    women, men, gap = rows.xs("independent walks", level="model")["sd"]
    assert men == pytest.approx(lives.std(), rel=0.08)
    assert gap == pytest.approx(np.hypot(women, men), rel=0.05)
    near(report.table("gap_distribution").iloc[:, 2:].sum(), 1, 1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fitted(opposite="male, female"), "scale of its own"),
        (lambda: fitted(base="common-age-effect", case="NONE"), "zero of a Lee-Carter index"),
        (lambda: xm.vecm(xm.fit("lc", danes()), opposite="male, female"), "scale of its own"),
        (lambda: xm.vecm(fitted(), base="identified"), "knows the model"),
        (lambda: xm.vecm(xm.fit("apc", danes())), "indices of lc, cbd or cointegrated"),
        (lambda: xm.vecm([xm.fit(m, danes()) for m in ("lc", "cbd")], sex="male"), "line up"),
        (lambda: xm.fit("cointegrated", danes().select(sex="male")), "holds only one"),
        (lambda: fitted(years="2005-2012"), "too few years"),
        (lambda: fitted().forecast(jump_off="filtered"), "no filtered jump-off"),
        (lambda: xm.against_walks(xm.fit("lc", danes())), "model cointegrated"),
    ],
)
def test_what_the_indices_cannot_support_is_refused(call, message):
    with pytest.raises(xm.InputError, match=message):
        call()


def test_fits_over_different_years_are_cut_to_those_that_they_share():
    men = xm.fit("lc", danes().select(sex="male"), years="1980-2012")
    result = xm.vecm([men, xm.fit("lc", danes().select(sex="female"))])
    assert result.headlines["years"] == "1980-2012"
    assert "only 1980-2012 are used" in " ".join(result.warnings)
