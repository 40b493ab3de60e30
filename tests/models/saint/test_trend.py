from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from benchmarks import numpy_saint
from tests.support.known_truth import AGES, YEARS, both_sexes, experience, parameters, with_deaths
from xlmort.models.saint import trend

COLUMNS = ["alpha", "beta", "kappa", "background"]


@pytest.fixture(scope="module")
def noisy():
    return experience(both_sexes(), 2e6, seed=1)


@pytest.mark.parametrize(
    ("frailty", "variance", "index"),
    [("gamma", 0.15, 0.0), ("inverse-gaussian", 0.5, 0.5), ("stable", 0.3, 0.3)],
)
def test_expected_deaths_give_the_parameters_back(frailty, variance, index):
    fit = xm.fit("saint", experience(both_sexes(variance, index), 1e6), frailty=frailty)
    assert_allclose(
        fit.table("frailty")[["variance", "stable_index"]], [[variance, index]] * 2, atol=1e-4
    )
    truth = np.vstack([parameters("female"), parameters("male")])
    assert_allclose(fit.table("parameters")[COLUMNS], truth, rtol=1e-4)
    assert fit.n_parameters == 2 * (4 * 30 + 1 + (frailty == "stable"))


def test_random_deaths_give_them_back_within_noise(noisy):
    fit = xm.fit("saint", noisy)
    assert_allclose(fit.table("frailty")["variance"], 0.15, atol=0.005)
    assert_allclose(fit.fitted, both_sexes(), rtol=0.04)
    assert fit.dispersion == pytest.approx(1, abs=0.06)


def test_the_sweep_equals_its_numpy_twin(denmark):
    data = denmark.select((20, 98))
    fit = xm.fit("saint", data, frailty_variance={"female": 0.1, "male": 0.05})
    for i, variance in enumerate((0.1, 0.05)):
        rates = numpy_saint.sweep(data.deaths[i], data.exposure[i], data.ages, variance)[1]
        assert_allclose(fit.fitted[i], rates, rtol=1e-5)


@pytest.mark.parametrize("baseline", ["saint", "gompertz", "log-quadratic"])
@pytest.mark.parametrize("frailty", ["gamma", "inverse-gaussian"])
def test_em_equals_the_sweep_with_gaps_and_zero_background(denmark, baseline, frailty):
    data = with_deaths(denmark, lambda d, e: d.__setitem__((slice(None), [0, 9], [90, 50]), np.nan))
    options = {"baseline": baseline, "frailty": frailty, "exclude_years": [1990, 1991]}
    by_em, by_sweep = (
        xm.fit(m, data, frailty_variance=0.1, **options) for m in ("frailty", "saint")
    )
    assert by_em.converged
    assert_allclose(by_em.fitted, by_sweep.fitted, rtol=1e-8)


@pytest.mark.parametrize("method", ["sweep", "em"])
def test_no_frailty_and_no_background_is_a_poisson_glm(denmark, method):
    data = denmark.select((30, 95), (1990, 1999), "male")
    fit = xm.fit("saint", data, frailty="none", background=False, method=method)
    design = np.kron(np.eye(10), numpy_saint.design(data.ages))
    model = sm.GLM(
        data.deaths.ravel(), design, sm.families.Poisson(), exposure=data.exposure.ravel()
    )
    glm = model.fit(tol=1e-12)
    assert_allclose(fit.table("parameters")[COLUMNS[:3]].to_numpy().ravel(), glm.params, rtol=1e-7)
    assert (fit.deviance, fit.log_likelihood) == pytest.approx((glm.deviance, glm.llf))
    assert (fit.n_parameters, fit.n_observations) == (30, glm.nobs)
    assert_allclose(
        fit.table("rates")["residual"] * fit.dispersion**0.5, glm.resid_deviance, atol=1e-6
    )


@pytest.mark.parametrize(("frailty", "index"), [("gamma", 0.0), ("inverse-gaussian", 0.5)])
def test_the_forecast_follows_the_recursion(frailty, index):
    rates = both_sexes(0.2, index)
    basis = xm.fit(
        "saint", experience(rates, 1e6), frailty=frailty, frailty_variance=0.2
    ).forecast()
    theta, female = parameters("male")[-1], parameters("female")
    drift = np.append((female[-1, :2] - female[0, :2]) / 29, 0)
    design = numpy_saint.design(np.arange(20, 121))
    baseline = np.exp(design @ theta[:3])
    c = (rates[1][-1] - theta[3]) / baseline[:81]
    cumulated = (c ** (1 / (index - 1)) - 1) * (1 - index) / 0.2
    cumulated = np.append(cumulated, cumulated[-1] + np.cumsum(baseline[80:-1]))
    for ahead in range(120):
        expected = (1 + 0.2 * cumulated / (1 - index)) ** (index - 1) * baseline + theta[3]
        assert_allclose(basis.rate(np.arange(20, 121), 2009 + ahead, "male"), expected, rtol=1e-6)
        cumulated = np.append(0, (cumulated + baseline)[:-1])
        baseline = np.exp(design @ (theta[:3] + (ahead + 1) * drift))


@pytest.mark.parametrize("model", ["saint", "frailty", "saint-original"])
@pytest.mark.parametrize("years", [[1980], [1995, 1996], [2008, 2009]])
def test_excluded_years_change_nothing(noisy, model, years):
    spoilt = with_deaths(
        noisy, lambda d, e: d.__setitem__((slice(None), np.isin(YEARS, years)), 7.0)
    )
    one, other = (xm.fit(model, data, exclude_years=years) for data in (noisy, spoilt))
    for jump_off in ("fitted", "filtered"):
        assert_array_equal(one.forecast(5, jump_off).rates, other.forecast(5, jump_off).rates)
    assert one.n_observations == 2 * AGES.size * (30 - len(years))


def test_the_forecast_runs_through_excluded_last_years(noisy):
    excluded = xm.fit("saint", noisy, exclude_years="2008-09").forecast(10)
    assert_array_equal(
        excluded.rates, xm.fit("saint", noisy, years=(1980, 2007)).forecast(12).rates
    )


def test_a_gap_is_interpolated_and_counts_in_the_drift(noisy):
    fit = xm.fit("saint", noisy.select(sex="male"), exclude_years=[1995])
    alpha = fit.table("parameters").set_index("year")["alpha"]
    assert alpha[1995] == pytest.approx((alpha[1994] + alpha[1996]) / 2)
    assert fit.table("dynamics")["drift"][0] == pytest.approx((alpha[2009] - alpha[1980]) / 29)


def test_a_missing_cell_has_no_weight_and_a_warning():
    exact = experience(both_sexes(), 1e6)
    holed = with_deaths(exact, lambda d, e: d.__setitem__((0, [0, 12], [70, 60]), np.nan))
    fit = xm.fit("saint", holed)
    assert_allclose(fit.fitted, both_sexes(), rtol=1e-5)
    assert fit.n_observations == exact.deaths.size - 2
    assert "age 90 in 1980 (female)" in fit.warnings[0]


def test_the_filtered_jump_off_follows_its_recursion(noisy):
    fit = xm.fit("saint", noisy, exclude_years=[2005])
    table = fit.table("parameters")
    female, male = (table[table["sex"] == sex][COLUMNS].to_numpy() for sex in ("female", "male"))
    drift = np.append((female[-1, :2] - female[0, :2]) / 29, [0, 0])
    levels = np.array([female[0], male[0]])
    for t in range(1, 30):
        levels = levels + drift
        levels += (YEARS[t] != 2005) * 0.35 * ([female[t], male[t]] - levels)
    dynamics = fit.table("filtered_dynamics")
    assert_allclose(dynamics["jump_off"], levels.ravel())
    assert_allclose(dynamics["drift"][4:6], (levels[0, :2] - female[0, :2]) / 29)


def test_a_gain_of_one_is_the_published_forecast_and_smoothing_keeps_the_risk(noisy):
    raw, smooth = (xm.fit("saint", noisy, trend_gain=gain) for gain in (1, 0.1))
    assert_allclose(raw.forecast(jump_off="filtered").rates, raw.forecast().rates, rtol=1e-10)
    assert_array_equal(*(fit.table("filtered_dynamics")["volatility"] for fit in (raw, smooth)))


def test_one_bad_winter_hardly_moves_the_filtered_basis(noisy):
    winter = with_deaths(noisy, lambda d, e: d.__setitem__((slice(None), -1), d[:, -1] * 1.08))
    calm, shocked = xm.fit("saint", noisy), xm.fit("saint", winter)

    def move(jump_off):
        values = [
            xm.annuity(f.forecast(5, jump_off), 65, 2010, "male", 0.02) for f in (calm, shocked)
        ]
        return values[1] - values[0]

    # The winter enters by the gain, and again by the filter's drift, which it tilts over 29 years.
    assert move("filtered") / move("fitted") == pytest.approx(0.35 + 0.65 / 0.35 / 29, abs=0.005)
    assert [any("shock" in w for w in f.warnings) for f in (calm, shocked)] == [False, True]


def test_the_observed_jump_off_starts_from_the_data(noisy):
    fit = xm.fit("saint", noisy)
    ratio = fit.forecast(jump_off="observed").rate(AGES, 2030, "male") / fit.rate(
        AGES, 2030, "male"
    )
    assert_allclose(ratio * fit.fitted[1, -1], noisy.deaths[1, -1] / noisy.exposure[1, -1])


def test_the_sexes_stay_together_and_free_constants_move_the_gap(denmark, noisy):
    fit = xm.fit("saint", denmark)
    assert any("would drift apart" in warning for warning in fit.warnings)
    with pytest.raises(xm.InputError, match="no free constants"):
        xm.fit("saint", denmark, constants="free")
    held, free = (
        xm.fit("saint", noisy, constants=constants).dynamics("fitted").process.central(2500)[..., 0]
        for constants in ("jump-off", "free")
    )
    assert_allclose(held[:, 1] - held[:, 5], held[0, 1] - held[0, 5], atol=1e-12)
    gap = free[:, 1] - free[:, 5]
    assert abs(gap[-1] - gap[-2]) < 1e-6 < abs(gap[1] - gap[0])


def test_a_wild_background_cannot_swamp_the_paths(denmark):
    fit = xm.fit("saint", denmark.select(sex="male"), years=(1985, 2012))
    assert fit.table("dynamics")["volatility"].iloc[-1] > 0.15
    assert np.quantile(fit.simulate(1000, 100).rate(20, 2112), 0.9) < 0.005


def test_groups_are_fitted_by_themselves(noisy):
    other = experience(both_sexes(0.05), 1e5, seed=2)
    both, alone = xm.fit("saint", xm.stack({"a": noisy, "b": other})), xm.fit("saint", other)
    assert both.deviance == pytest.approx(xm.fit("saint", noisy).deviance + alone.deviance)
    assert both.rate(80, 2040, "male", "b") == pytest.approx(alone.rate(80, 2040, "male"))


@pytest.mark.parametrize("ages", [(30, 78), (76, 98), (55, 77)])
def test_ages_on_one_side_of_the_bend(denmark, ages):
    fit = xm.fit("saint", denmark, ages)
    assert fit.converged
    assert any("one slope" in warning for warning in fit.warnings)
    assert any("on extrapolation" in w for w in fit.warnings) == (ages[1] < 85)


def test_the_original_model_gives_its_eight_parameters_back():
    theta = [-3.5, -0.02, 0.11, 2e-4, 3e-4, -7.5, -0.01, 0.12]

    def baseline(year, age):
        t, x = year - 2009, age - 75
        return np.exp(np.dot(theta[:5], [1, t, x, t * x, x * x]))

    def rate(year, age):
        cumulated = sum(baseline(year - age + younger, younger) for younger in range(20, age))
        return baseline(year, age) / (1 + theta[7] * cumulated) + np.exp(
            theta[5] + theta[6] * (year - 2009)
        )

    fit = xm.fit("Saint Original", experience([[[rate(t, x) for x in AGES] for t in YEARS]], 1e6))
    assert_allclose(fit.table("parameters").iloc[0, 1:].astype(float), theta, rtol=1e-6)
    assert fit.rate(115, 2050) == pytest.approx(rate(2050, 115), rel=1e-6)
    assert np.ptp(fit.simulate(50).rate(80, 2050)) == 0


def test_a_fit_that_did_not_converge_says_so_everywhere(noisy, monkeypatch):
    real = trend.profile
    monkeypatch.setattr(trend, "profile", lambda *given: replace(real(*given), converged=False))
    update = xm.annual_update(noisy, noisy, interest=0.02, paths=100)
    fit = update.fit
    for shown in (
        fit,
        fit.forecast(),
        fit.simulate(),
        fit.table("summary").to_numpy(),
        update.warnings,
    ):
        assert "DID NOT CONVERGE" in repr(shown)
    with pytest.raises(xm.InputError, match="cannot be signed off"):
        update.sign_off("a tester")


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("saitn", {}, "Did you mean 'saint'"),
        ("saint", {"fralty": "none"}, "Did you mean 'frailty'"),
        ("saint", {"frailty": "gama"}, "Did you mean 'gamma'"),
        ("saint", {"years": (2008, 2012)}, "too few years"),
        ("saint", {"exclude_years": range(1974, 2012, 2)}, "too few years"),
        ("saint", {"ages": (60, 64)}, "too few ages"),
        ("saint", {"ages": (100, 20)}, "backwards"),
        ("saint", {"exclude_years": (1990, 1995)}, "a range or two years"),
        ("saint", {"trend_gain": 35}, "trend_gain"),
        ("saint", {"stable_index": 0.3}, "applies to frailty='stable'"),
        ("saint", {"reference": "DNK.csv"}, "must come from read"),
        ("saint-original", {"frailty": "stable"}, "unknown saint-original option"),
    ],
)
def test_bad_calls(denmark, model, options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.fit(model, denmark, **options)


def test_bands_and_tiny_populations_are_refused(denmark):
    with pytest.raises(xm.InputError, match="single ages"):
        xm.fit("saint", replace(denmark, ages=denmark.ages * 2, widths=np.full(100, 2.0)))
    with pytest.raises(xm.InputError, match="too few ages in 1980"):
        xm.fit("saint", experience(both_sexes(), 1, seed=1))


def test_a_window_wider_than_the_data_is_reported(denmark):
    assert "the data cover 20-98" in xm.fit("saint", denmark, (20, 100)).warnings[0]
