"""Forecasts, intervals, simulations and bootstraps of the age-period-cohort family."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.support.known_truth import with_deaths
from xlmort.models import likelihood
from xlmort.models.gapc.forecaster import GapcForecaster
from xlmort.models.resampling import deaths_with_residuals
from xlmort.projection.closing import CLOSING_RULES, close

Z = 1.959963984540054


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select((55, 89), sex="male")


def log_sd(fit, age, year):
    return np.log(fit.forecast(quantile=0.975).rate(age, year) / fit.rate(age, year)) / Z


def test_the_random_walk_by_hand_with_its_options(men):
    fit = xm.fit("lc", men)
    alpha, beta = fit.table("age_parameters").loc[10, ["alpha", "beta1"]]
    kappa = fit.table("period_parameters")["kappa1"].to_numpy()
    steps = np.diff(kappa)
    assert np.log(fit.rate(65, 2032)) == pytest.approx(
        alpha + beta * (kappa[-1] + 20 * steps.mean())
    )
    assert log_sd(fit, 65, 2032) == pytest.approx(beta * steps.std(ddof=1) * 20**0.5)
    doubtful = xm.fit("lc", men, drift_uncertainty=True)
    assert log_sd(doubtful, 65, 2032) == pytest.approx(
        beta * steps.std(ddof=1) * (20 + 400 / 38) ** 0.5
    )
    for options, drift in (({"lookback": 11}, steps[-10:].mean()), ({"drift": -1}, -1)):
        rates = xm.fit("lc", men, **options).rate(65, [2012, 2013])
        assert np.log(rates[1] / rates[0]) == pytest.approx(beta * drift)
    walk = xm.fit("lc", men, period_order=(0, 1, 0))
    assert_allclose(walk.forecast(quantile=0.9).rates, fit.forecast(quantile=0.9).rates, rtol=1e-9)


def test_excluded_years_keep_their_place(men):
    fit = xm.fit("lc", men, exclude_years=[1990, 1991, 2011, 2012])
    kappa = fit.table("period_parameters").set_index("year")["kappa1"]
    assert fit.table("dynamics")["drift"][0] == pytest.approx((kappa[2010] - kappa[1974]) / 36)
    assert_allclose(np.diff(np.log(fit.rate(70, [1989, 1990, 1991, 1992])), 2), 0, atol=1e-12)
    assert log_sd(fit, 65, 2012) == pytest.approx(2**0.5 * log_sd(fit, 65, 2011))
    assert "brings the excluded year 2012 back" in " ".join(
        fit.forecast(jump_off="observed").warnings
    )


@pytest.mark.parametrize("link", ["log", "logit"])
def test_the_observed_jump_off_scales_the_rate_and_then_closes(men, link):
    fit = xm.fit("m7", men, link=link)
    fitted, observed = fit.forecast(), fit.forecast(jump_off="observed")
    measure = "q" if link == "logit" else "rate"
    crude = men.deaths[0, -1] / (men.exposure[0, -1] + men.deaths[0, -1] / 2 * (link == "logit"))
    before, after = (getattr(fitted, measure)(men.ages, year) for year in (2012, 2030))
    assert_allclose(getattr(observed, measure)(men.ages, 2030), after * crude / before)
    assert_allclose(observed.rates[0], close(observed.rates[0, :, :35], 55, "kannisto")[0])


def test_the_filtered_jump_off_shrugs_off_a_bad_winter(men):
    winter = replace(men, deaths=men.deaths * np.where(men.years == 2012, 1.15, 1)[:, None])
    fits = [xm.fit("cbd", data, trend_gain=0.3) for data in (men, winter)]
    fitted, filtered = (
        np.diff([np.log(f.forecast(5, j).rate(75, 2013)) for f in fits])
        for j in ("fitted", "filtered")
    )
    # The gain, and a little more because the winter also tilts the drift.
    assert 0.3 * fitted < filtered < 0.4 * fitted
    assert "2012 is a shock" in " ".join(fits[1].warnings)
    assert_allclose(
        xm.fit("cbd", men, trend_gain=1).forecast(5, "filtered").rates, fits[0].forecast(5).rates
    )


@pytest.mark.parametrize(
    "model",
    [
        "lc; drift_uncertainty=yes",
        "m7; link=logit",
        "rh; modulated=yes",
        "apc; period_order=1,1,1; cohort_order=0,1,2",
        "m8; cohort_curve=period",
    ],
)
def test_simulated_quantiles_match_the_formula(men, model):
    fit, ages, years = (
        xm.fit(model, men),
        np.array([55, 70, 89]),
        np.array([[2012], [2013], [2045]]),
    )
    simulated = np.quantile(fit.simulate(20_000).rate(ages, years), [0.1, 0.5, 0.9], axis=0)
    exact = np.array([fit.forecast(quantile=p).rate(ages, years) for p in (0.1, 0.5, 0.9)])
    assert (np.abs(np.log(simulated / exact)) <= 0.02 * np.log(exact[2] / exact[0]) + 1e-12).all()


def test_a_path_depends_on_the_seed_and_its_number_alone(denmark):
    fit = xm.fit("m7", denmark, "55-89")
    for source in (fit, fit.bootstrap(7)):
        few, many = source.simulate(300, 5, 9), source.simulate(700, 60, 9)
        assert_array_equal(
            few.rate([60, 99], 2016, "male"),
            many.rate([[60], [99]], [2016, 2070], "male")[:300, :, 0],
        )
        assert few.path(290).rate(99, 2016, "male") == few.rate(99, 2016, "male")[290]
    female, male = (fit.simulate(2000).rate(75, 2030, sex) for sex in denmark.sexes)
    assert np.corrcoef(np.log([female, male]))[0, 1] > 0.3


@pytest.mark.parametrize("rule", CLOSING_RULES)
def test_every_path_is_closed_as_a_given_table_would_be(men, rule):
    fit = xm.fit("cbd", men, closing=rule)
    rates = fit.simulate(5).path(3).rates[0]
    curvature = fit.future("fitted").curvatures[0]
    assert_allclose(rates, close(rates[:, :35], 55, rule, curvature)[0], rtol=1e-11)


def test_beards_rule_finds_the_plateau():
    ages = np.arange(60, 121)
    true = 1 / (np.exp(-0.12 * (ages - 95)) + 1 / 0.7)
    closed = xm.basis(mu=dict(zip(ages[:36], true[:36], strict=True)), closing="beard")
    assert_allclose(closed.rate(ages), true, rtol=2e-3)


def test_a_fit_to_pension_ages_refuses_birth_and_says_how_it_was_closed(men):
    fit = xm.fit("lc", men)
    with pytest.raises(xm.InputError, match="age 0 is below this table"):
        xm.life_expectancy(fit, 0, 2013)
    assert 17 < xm.life_expectancy(fit, 65, 2013) < 18
    assert "Ages 90-120 are filled by Kannisto's law." in fit.warnings


@pytest.mark.parametrize("model", ["lc", "apc"])
def test_cohort_life_expectancy_has_intervals_wherever_the_cohort_starts(denmark, model):
    fit, measure = xm.fit(model, denmark, "40-95"), "cohort life expectancy"
    short = xm.fan(fit.simulate(500, horizon=1), 46, [1990, 2013], "male", measure)
    assert short.equals(xm.fan(fit.simulate(500, horizon=100), 46, [1990, 2013], "male", measure))
    central = xm.life_expectancy(fit, 46, [1990, 2013], "male", "cohort")
    assert (short["2.5%"] < central).all() and (central < short["97.5%"]).all()
    assert short["sd"][0] < short["sd"][1]
    assert xm.fan(fit, 46, 2013, "male", measure)["sd"][0] == pytest.approx(short["sd"][1], rel=0.1)


def test_too_few_years_fit_but_do_not_forecast(men):
    fit = xm.fit("cbd", men, years="2011-2012")
    assert "There is no forecast: too few years" in fit.warnings[-1] and len(fit.table("summary"))
    with pytest.raises(xm.InputError, match="too few years"):
        fit.forecast()
    assert "rests on only 5 years" in " ".join(xm.fit("cbd", men, years="2008-2012").warnings)
    with pytest.raises(xm.InputError, match="no formula for their quantiles"):
        xm.fit("saint", men).forecast(quantile=0.9)


def test_a_runaway_cohort_forecast_is_replaced_in_words_and_can_be_had(denmark):
    """A fixed bend in age, which M7 can only follow by bending gamma."""
    men = denmark.select((55, 95), sex="male")
    bent = replace(men, deaths=men.deaths * np.exp(-4e-5 * (men.ages - 75) ** 3))
    guarded, published = xm.fit("m7", bent), xm.fit("m7", bent, cohort_curve="cohort")
    now = xm.life_expectancy(guarded, 65, 2012)
    assert (
        xm.life_expectancy(published, 65, 2042)
        < 0.9 * now
        < now
        < xm.life_expectancy(guarded, 65, 2042)
    )
    assert "cohort_curve=cohort gives the published forecast" in " ".join(guarded.warnings)
    assert "rates rise with time" in " ".join(published.warnings)
    assert_array_equal(
        xm.fit("m7", bent, cohort_order=(2, 0, 0)).forecast().rates, published.forecast().rates
    )
    cells = guarded.window.exposure[0] > 0
    assert_allclose(
        guarded.rate(men.ages, men.years[:, None])[cells], guarded.fitted[0][cells], rtol=1e-9
    )


@given(st.sampled_from(["log", "logit"]), st.floats(-6, 6), st.floats(1e-3, 0.9), st.floats(0, 6))
def test_a_residual_turns_back_into_deaths(link, residual, rate, digits):
    at_risk = np.array([10**digits])
    expected = rate * at_risk
    deaths = deaths_with_residuals(link, np.array([residual]), at_risk, expected)
    found = np.sign(deaths - expected) * np.sqrt(
        likelihood.deviances(link, deaths, at_risk, expected)
    )
    if deaths == 0 or (link == "logit" and deaths == at_risk):
        assert abs(found) <= abs(residual) + 1e-9 and found * residual > 0
    else:
        assert found == pytest.approx(residual, abs=1e-4)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_the_bootstraps_errors_are_the_likelihoods_or_carry_the_dispersion(denmark, link):
    women = denmark.select((55, 89), sex="female")
    fit = xm.fit("cbd", women, link=link)
    weights = likelihood.variances(link, fit.diagnostics.at_risk, fit.diagnostics.expected)[0]
    design = np.column_stack([np.ones(35), women.ages - 72])
    exact = np.sqrt([np.diag(np.linalg.inv(design.T * w @ design)) for w in weights]).T.ravel()
    for method, scale in (("semiparametric", 1), ("parametric", 1), ("residual", fit.dispersion)):
        found = fit.bootstrap(100, method=method)
        assert np.mean(found.table("parameters")["sd"] / exact) == pytest.approx(
            scale**0.5, rel=0.06
        )
        assert ("residual method would carry it" in " ".join(found.warnings)) == (scale == 1)


def test_a_bootstrap_depends_on_its_seed_alone_and_widens_a_small_populations_fan(fund):
    fit = xm.fit("lc", fund.select(sex="male"), "65-90")
    with ThreadPoolExecutor(1) as one:
        assert (
            fit.bootstrap(45, executor=one)
            .table("parameters")
            .equals(fit.bootstrap(45).table("parameters"))
        )
    for jump_off in ("fitted", "filtered", "observed"):
        plain, wider = (
            s.simulate(400, jump_off=jump_off).rate(70, 2013) for s in (fit, fit.bootstrap(50))
        )
        assert np.log(wider).std() > 1.1 * np.log(plain).std()


def test_failed_refits_are_counted_and_too_many_are_an_error(men, monkeypatch):
    fit, real = xm.fit("lc", men), GapcForecaster.refits
    for every, message in ((50, "refits failed, and are left out"), (3, "would understate")):

        def failing(self, batch, every=every):
            refits = zip(batch, real(self, batch), strict=True)
            return [refit if deaths.sum() % every else None for deaths, refit in refits]

        monkeypatch.setattr(GapcForecaster, "refits", failing)
        try:
            found = fit.bootstrap(200)
            assert f"{found.headlines['failed refits']} of 200 {message}" in found.warnings[0]
        except xm.InputError as error:
            assert message in str(error)


def test_any_model_can_be_bootstrapped(fund_fit):
    found = fund_fit.bootstrap(4)
    assert (found.table("parameters")["sd"] > 0).any()
    paths = xm.annuity(found.simulate(50, jump_off="observed"), 65, 2013, "male", 0.02)
    central = xm.annuity(fund_fit.forecast(jump_off="observed"), 65, 2013, "male", 0.02)
    assert paths.mean() == pytest.approx(central, rel=0.1) and np.unique(paths).size == 50


def test_a_forecast_that_is_not_credible_says_so_first_and_cannot_be_signed_off(denmark):
    def worsening(deaths, exposure):
        deaths *= np.exp(0.035 * np.arange(39))[:, None]

    data = with_deaths(denmark.select((55, 85)), worsening)
    basis = xm.fit("lc", data).forecast()
    assert "NOT CREDIBLE" in basis.name and "NOT CREDIBLE" in basis.warnings[0]
    with pytest.raises(xm.InputError, match="not credible"):
        xm.annual_update(data, model="lc", interest=0.02, paths=100).sign_off("a tester")


def test_each_sex_clips_its_own_cohorts(denmark):
    def late_start(deaths, exposure):
        deaths[1, :2, -4:] = exposure[1, :2, -4:] = np.nan

    data = with_deaths(denmark.select((60, 90)), late_start)
    alone = sum(xm.fit("apc", data.select(sex=sex)).n_observations for sex in data.sexes)
    assert xm.fit("apc", data).n_observations == alone


def test_a_fit_that_ends_young_is_closed_by_a_rising_line(denmark):
    basis = xm.fit("lc", denmark, "40-69").forecast()
    assert basis.rate(100, 2013, "male") > 8 * basis.rate(69, 2013, "male")


def test_a_start_changes_no_answer(denmark):
    start = xm.fit("rh", denmark, "60-90", "1974-2010")
    warm, cold = (xm.fit("rh", denmark, "60-90", start=first) for first in (start, None))
    assert warm.log_likelihood == pytest.approx(cold.log_likelihood, abs=1e-4)
    with pytest.raises(xm.InputError, match="start must be a fit of"):
        xm.fit("lc", denmark, "60-90", start=start)
