import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks import numpy_saint
from tests.support.known_truth import AGES, YEARS, both_sexes, experience, with_deaths
from xlmort.data.samples import fund_relative_mortality

REGRESSORS = np.clip((np.array([[40], [60], [80], [100], [120]]) - AGES) / 20, 0, 1)
SPREAD = np.array([0.1, -0.15, -0.1, -0.1, 0.05])
TERMS = ["y1", "y2", "y3", "y4", "y5"]


@pytest.fixture(scope="module")
def reference():
    return experience(both_sexes(), 1e7)


def target(size, seed=None):
    return experience(np.array(both_sexes()) * np.exp(SPREAD @ REGRESSORS), size, seed)


def test_a_target_equal_to_its_reference_has_no_spread(reference):
    fit = xm.fit("saint", reference, reference=reference)
    assert_allclose(fit.table("parameters")[TERMS], 0, atol=1e-5)
    for jump_off in ("fitted", "filtered"):
        basis, reference_basis = fit.forecast(50, jump_off), fit.reference.forecast(50, jump_off)
        assert_allclose(basis.rates, reference_basis.rates, rtol=1e-5)


def test_a_known_spread_comes_back_and_fades(reference):
    fit = xm.fit("saint", target(1e5), reference=reference, persistence=0.9)
    assert_allclose(fit.table("parameters")[TERMS], np.tile(SPREAD, (60, 1)), atol=1e-5)
    ratio = fit.rate(AGES, 2019, "male") / fit.reference.rate(AGES, 2019, "male")
    assert_allclose(np.log(ratio), 0.9**10 * SPREAD @ REGRESSORS, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "design"),
    [
        ({}, REGRESSORS),
        ({"regressors": "quadratic"}, [AGES**0, AGES, AGES**2]),
        (
            {"knots": (50, 80, 110)},
            [np.clip((80 - AGES) / 30, 0, 1), np.clip((110 - AGES) / 30, 0, 1)],
        ),
    ],
)
def test_each_year_is_a_poisson_regression(reference, options, design):
    data = target(2e5, seed=1)
    fit = xm.fit("saint", data, reference=reference, **options)
    expected = data.exposure[1, 7] * fit.reference.rate(AGES, YEARS[7], "male")
    glm = sm.GLM(data.deaths[1, 7], np.transpose(design), sm.families.Poisson(), exposure=expected)
    assert_allclose(fit.fitted[1, 7] * data.exposure[1, 7], glm.fit(tol=1e-12).mu, rtol=1e-7)
    assert fit.n_parameters == 60 * len(design)


@pytest.mark.parametrize("jump_off", ["fitted", "filtered"])
def test_years_past_the_reference_are_measured_against_its_forecast(reference, jump_off):
    data = target(1e6)
    fit = xm.fit("saint", data, reference=reference.select(years=(1980, 2006)), spread_gain=1)
    basis, paths = fit.forecast(5, jump_off), fit.simulate(200, 5, jump_off=jump_off)
    deaths = basis.rate(AGES, 2009, "female") * data.exposure[0, -1]
    assert_allclose(REGRESSORS @ deaths, REGRESSORS @ data.deaths[0, -1])
    assert np.ptp(paths.rate(70, 2009, "female")) == 0 < np.ptp(paths.rate(70, 2010, "female"))
    assert basis.extent.horizon_year == 2014
    assert any("2007-2009 is measured against" in warning for warning in basis.warnings)


def test_a_target_that_ends_early_fades_from_its_own_last_year(reference):
    fit = xm.fit("saint", target(1e5).select(years=(1990, 2005), sex="male"), reference=reference)
    ratio = fit.rate(AGES, 2009) / fit.reference.rate(AGES, 2009, "male")
    assert_allclose(np.log(ratio), 0.99**4 * SPREAD @ REGRESSORS, atol=1e-5)


@pytest.mark.parametrize("persistence", ["diagonal", "full"])
def test_an_estimated_persistence_is_stable(reference, persistence):
    fit = xm.fit("saint", target(1e5, seed=2), reference=reference, persistence=persistence)
    far = fit.future("fitted").dynamics.process.central(4000)[-1]
    assert np.abs(far).max() < 1e-6
    assert any("fades too fast" in warning for warning in fit.warnings)


@pytest.mark.parametrize("jump_off", ["fitted", "filtered"])
def test_simulated_values_equal_their_numpy_twin(fund_fit, jump_off):
    paths, ages = fund_fit.simulate(300, seed=5, jump_off=jump_off), np.array([25, 65, 66, 100])
    expected = numpy_saint.simulated_annuities(paths, 1, ages, 0.02, matched=True)
    assert_allclose(xm.annuity(paths, ages, 2013, "male", 0.02), expected, rtol=1e-10)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_the_sample_fund_gets_its_true_rates_and_a_sensible_fan(fund_fit, denmark, sex):
    ages = np.arange(60, 96)
    nation = xm.fit("saint", denmark).forecast(jump_off="filtered")
    truth = xm.basis(
        mu={
            x: nation.rate(x, 2013, sex) * fund_relative_mortality(min(x, 100))
            for x in range(60, 121)
        }
    )
    basis = fund_fit.forecast(jump_off="filtered")
    assert_allclose(basis.rate(ages, 2013, sex), truth.rate(ages), rtol=0.12)
    true_value = xm.life_expectancy(truth, 65)
    assert xm.life_expectancy(basis, 65, 2013, sex) == pytest.approx(true_value, abs=0.5)

    def interval(jump_off):
        values = xm.life_expectancy(
            fund_fit.simulate(2000, jump_off=jump_off), 65, [2013, 2033], sex
        )
        return np.quantile(values, [0.025, 0.975], axis=0)

    (low, high), published = interval("filtered"), interval("fitted")
    assert low[0] < true_value < high[0]
    assert high[0] - low[0] < 2 < high[1] - low[1] < 0.5 * np.ptp(published[:, 1])
    noise = "Poisson noise"
    assert any(noise in w for w in fund_fit.warnings)
    assert not any(noise in w for w in basis.warnings)


@pytest.mark.slow
def test_a_tiny_fund_is_finite_and_its_filtered_level_unbiased(reference):
    truth = xm.annuity(xm.fit("saint", target(1e6), reference=reference), 65, 2010, "male", 0.02)
    errors = []
    for seed in range(30):
        data = target(15, seed).select((60, 95), (1998, 2009))
        fit = xm.fit("saint", data, reference=reference, trend_gain=1, frailty_variance=0.15)
        assert fit.converged
        assert np.abs(fit.table("parameters")[TERMS]).max(axis=None) < 3
        assert any("shrunk" in w for w in fit.warnings)
        assert any("tied" in w for w in fit.warnings)
        errors.append(xm.annuity(fit.forecast(1, "filtered"), 65, 2010, "male", 0.02) / truth - 1)
    assert abs(np.mean(errors)) < 0.015
    assert np.std(errors) < 0.04


def test_ages_and_years_with_no_deaths_stay_finite(reference):
    def empty(deaths, _):
        deaths[:, -1], deaths[:, :, :30] = 0, 0

    fit = xm.fit("saint", with_deaths(target(500, seed=3), empty), reference=reference)
    rates = fit.forecast().rates
    assert fit.converged
    assert 1e-12 < rates.min() < rates.max() < 10


def test_groups_share_the_trends_shocks(reference):
    both = xm.stack({"a": target(1e7), "b": reference})
    paths = xm.fit("saint", both, reference=reference).simulate(500)
    a, b = (np.log(paths.rate(70, 2040, "male", group)) for group in "ab")
    assert np.corrcoef(a, b)[0, 1] > 0.99


def test_a_target_must_suit_its_reference(reference, fund):
    for data, large, message in [
        (fund, reference.select((50, 90)), r"ages 40-49, 91-98, which are outside .* \(50-90"),
        (fund.select((40, 45)), reference.select((50, 90)), "outside the reference's ages"),
        (fund, reference.select(sex="male"), "is female, but the reference"),
        (fund, xm.stack({"a": reference, "b": reference}), "split into groups"),
        (fund.select(years=(2008, 2009)), reference, "too few years"),
    ]:
        with pytest.raises(xm.InputError, match=message):
            xm.fit("saint", data, reference=large)
    assert xm.fit("saint", fund, (50, 90), reference=reference.select((50, 90))).converged
