"""Li-Lee, product-ratio and dynamic Gompertz, and the machinery that they stand on."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.strata import SEXES, Stratum

COHERENT = ("li-lee", "product-ratio", "dynamic-gompertz")
AGES, YEARS = np.arange(60, 90), np.arange(1980, 2010)


def made(logs, strata=None, exposure=1e6):
    """Noise-free data with these log rates."""
    strata = strata or [Stratum(sex) for sex in SEXES]
    years, lives = 1980 + np.arange(logs.shape[1]), np.full(logs.shape, exposure)
    deaths = lives * np.exp(logs)
    return xm.Experience(tuple(strata), years, AGES, np.ones(AGES.size), deaths, lives, "simulated")


def lee_carter_logs():
    trend = np.cumsum(np.random.default_rng(1).normal(-0.5, 0.4, YEARS.size))
    trend -= trend.mean()
    common = np.linspace(3, 1, AGES.size) / 60
    return -10 + 0.09 * AGES + np.outer(trend, common), common, trend


def e0(basis, years, sex):
    """With the years lived past 110 left out."""
    return xm.life_expectancy(basis, 0, years, sex, term=110)


@pytest.fixture(scope="module")
def sweden(shared, hmd):
    text = (shared / "reference" / "sex-gap" / "sweden-1950-2000.json").read_text(encoding="utf-8")
    return hmd("SWE").select(years=(1950, 2000)), json.loads(text)


@pytest.fixture(scope="module")
def danes(denmark):
    return denmark.select((60, 89))


def test_li_lee_matches_the_reference(sweden):
    data, expected = sweden[0], sweden[1]["li_lee_ages_0_100"]
    fit = xm.fit("li-lee", data, closing="hold")
    for sex in SEXES:
        of_sex, by_age = expected[sex], fit.table("age_parameters", sex=sex)
        trend, kappa = fit.table("dynamics", sex=sex).itertuples()
        actual = [trend.jump_off, trend.drift, *by_age["B"][[60, 80]]]
        assert_allclose(actual, [expected[n] for n in ("K_T", "drift", "B_60", "B_80")], atol=1e-6)
        actual = [kappa.persistence, kappa.jump_off, by_age["beta"][60]]
        assert_allclose(actual, [of_sex["phi"], of_sex["kappa_T"], of_sex["beta_60"]], atol=1e-6)
        assert_allclose(
            e0(fit, 2000 + np.array(expected["horizons"]), sex), of_sex["e"], atol=1e-6, rtol=0
        )


def test_product_ratio_matches_the_reference_and_demography(sweden):
    data, expected = sweden[0], sweden[1]["product_ratio_simple"]
    fit = xm.fit("product-ratio", data, (0, 95), closing="hold")
    for sex in SEXES:
        lives = e0(fit, 2000 + np.array(expected["horizons"]), sex)
        assert_allclose(lives, expected[f"e0_{sex}"], atol=1e-6, rtol=0)
        assert abs(lives[0] - sweden[1]["product_ratio_R_demography"][f"e0_{sex}"][0]) < 0.1
    shares = fit.table("variance_shares", "product, ratio").iloc[0]
    assert_allclose(shares, expected["variance_share_first"], atol=1e-6)


def gompertz_gap(fit, year):
    """At 20, on the continuous curves."""
    ages, lives = np.arange(20.01, 110, 0.02), []
    for sex in SEXES:
        at_20, at_21 = fit.rate([20, 21], year, sex)
        mu = at_20 * (at_21 / at_20) ** (ages - 20)
        lives.append(np.exp(0.02 * (mu - np.cumsum(mu))) @ (-np.expm1(-0.02 * mu) / mu))
    return lives[0] - lives[1]


def test_dynamic_gompertz_matches_the_reference(sweden):
    data, expected = sweden
    fit = xm.fit("dynamic-gompertz", data)
    lines = fit.table("period_parameters").set_index(["sex", "year"])
    for name, line in expected["gompertz_20_100"].items():
        sex, year = name.split("_")
        assert_allclose(lines.loc[sex, int(year)], line, atol=1e-6, rtol=0)
    gaps = expected["dynamic_gompertz_gap_at_20"]
    assert_allclose([gompertz_gap(fit, 2000 + h) for h in gaps["horizons"]], gaps["gap"], atol=1e-4)


def test_the_published_directions_of_the_gap(shared, hmd):
    """Jallbjørn (2022), table 4.2, for a country that has both directions."""
    table = pd.read_csv(shared / "reference" / "sex-gap" / "table-4-2.csv")
    widening = table.loc[table["printed_gompertz"] == 1, "country"].iloc[0]
    for row in table[table["country"] == widening].dropna(subset="printed_gompertz").itertuples():
        fit = xm.fit("dynamic-gompertz", hmd(widening), years=(1950, row.jump_off))
        slope = gompertz_gap(fit, row.jump_off + 5) - gompertz_gap(fit, row.jump_off + 4)
        assert np.sign(slope) == row.printed_gompertz
        assert slope == pytest.approx(row.gompertz_slope, abs=1e-4)


@pytest.mark.parametrize("method", ["svd", "likelihood"])
@pytest.mark.parametrize("hole", [False, True])
def test_li_lee_recovers_a_common_trend(method, hole):
    logs, common, trend = lee_carter_logs()
    data = made(np.array([logs, logs + 0.4]))
    if hole:
        deaths = data.deaths.copy()
        deaths[1, -1, 3] = deaths[0, 4:9, 20] = np.nan
        data = replace(data, deaths=deaths)
    fit = xm.fit("li-lee", data, method=method)
    assert_allclose(fit.table("age_parameters", sex="male")["B"], common, atol=1e-8)
    assert_allclose(fit.table("period_parameters", sex="male")["K"], trend, atol=1e-7)
    ahead = logs[-1] + 0.4 + 20 * common * (trend[-1] - trend[0]) / 29
    assert_allclose(np.log(fit.rate(AGES, 2029, "male")), ahead, atol=1e-7)
    assert any("filled in" in warning for warning in fit.warnings) == hole


def test_dynamic_gompertz_recovers_its_lines_and_shares_their_drift():
    t = np.arange(YEARS.size)[:, None]
    alpha, beta = (
        np.array([-11 - 0.03 * t, -10 - 0.01 * t]),
        np.array([0.1 + 2e-4 * t, 0.09 + 0 * t]),
    )
    fit = xm.fit("dynamic-gompertz", made(alpha + beta * AGES))
    lines = fit.table("period_parameters", "alpha, beta")
    assert_allclose(lines, np.column_stack([alpha.ravel(), beta.ravel()]), atol=1e-8, rtol=0)
    ages = np.arange(60, 121)
    ahead = alpha[1, -1] + beta[1, -1] * ages + 25 * (-0.02 + 1e-4 * ages)
    assert_allclose(np.log(fit.rate(ages, 2034, "male")), ahead, atol=1e-7)


def test_product_ratio_of_three_groups_equals_plain_numpy(danes):
    random, men = np.random.default_rng(3), danes.select(sex="male")
    drawn = {
        n: replace(men, deaths=1.0 * random.poisson(men.deaths * k))
        for n, k in {"a": 0.8, "b": 1.0, "c": 1.3}.items()
    }
    data = xm.stack(drawn)
    logs = np.log(data.deaths / data.exposure)

    def ahead(values, trending):
        u, s, v = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
        scores = (u * s)[:, :2]
        phi = (scores[1:] * scores[:-1]).sum(axis=0) / (scores[:-1] ** 2).sum(axis=0)
        future = scores[-1] * phi**3
        if trending:
            future[0] = scores[-1, 0] + 3 * np.diff(scores[:, 0]).mean()
        return values.mean(axis=0) + future @ v[:2]

    ratios = np.array([ahead(population - logs.mean(axis=0), False) for population in logs])
    expected = ahead(logs.mean(axis=0), True) + ratios - ratios.mean(axis=0)
    fit = xm.fit("product-ratio", data, components=2)
    assert_allclose(np.log([fit.rate(AGES, 2015, group=n) for n in drawn]), expected, atol=1e-10)


@pytest.mark.parametrize("model", COHERENT)
@pytest.mark.parametrize("jump_off", ["fitted", "filtered"])
def test_groups_are_tied_sex_by_sex(model, jump_off, danes):
    deaths = np.random.default_rng(2).poisson(1.2 * danes.deaths).astype(float)
    both = xm.stack({"a": danes, "b": replace(danes, deaths=deaths)})
    together, alone = (
        xm.fit(model, data).forecast(10, jump_off).rate(AGES, 2022, "male", "b")
        for data in (both, both.select(sex="male"))
    )
    assert_allclose(together, alone, rtol=1e-9)


def test_li_lees_simulated_ratio_has_the_variance_of_its_autoregressions(danes):
    fit = xm.fit("li-lee", danes)
    kappa = fit.table("period_parameters")["kappa"].to_numpy().reshape(2, -1)
    phi = fit.table("dynamics").query("series == 'kappa'")["persistence"].to_numpy()
    errors = kappa[:, 1:] - phi[:, None] * kappa[:, :-1]
    both, beta = (
        np.outer(phi, phi),
        fit.table("age_parameters").query("age == 70")["beta"] * [-1, 1],
    )
    covariance = errors @ errors.T / (errors.shape[1] - 1) * (1 - both**30) / (1 - both)
    paths = fit.simulate(4000, 30)
    ratios = np.log(paths.rate(70, 2042, "male") / paths.rate(70, 2042, "female"))
    assert ratios.std() == pytest.approx(np.sqrt(beta @ covariance @ beta), rel=0.04)


def test_an_arima_that_is_a_random_walk_keeps_the_joint_shocks(danes):
    walk, arima = (
        xm.fit("li-lee", danes, exclude_years=2003, period_order=order).simulate(2000, 10)
        for order in (None, (0, 1, 0))
    )
    for sex in SEXES:
        one, other = (np.log(paths.rate(70, 2022, sex)) for paths in (walk, arima))
        assert_allclose(one.std(), other.std(), rtol=0.06)
    fits = [xm.fit("li-lee", danes, exclude_years=2003, period_order=o) for o in (None, (0, 1, 0))]
    assert_allclose(*(fit.forecast(10, quantile=0.9).rates for fit in fits), rtol=1e-8)


def test_an_autoregression_with_a_mean_is_least_squares(danes):
    fit = xm.fit("li-lee", danes, reversion="mean")
    kappa = fit.table("period_parameters", sex="male")["kappa"].to_numpy()
    phi, constant = np.polyfit(kappa[:-1], kappa[1:], 1)
    dynamics = fit.table("dynamics", "persistence, mean", "male").iloc[1]
    assert_allclose(dynamics, [phi, constant / (1 - phi)], rtol=1e-9)
    ratios = fit.table("explanation_ratios")
    assert ((ratios["common"] > 0.5) & (ratios["common"] < ratios["both"])).all()


@pytest.mark.parametrize("model", ["li-lee", "product-ratio"])
def test_searched_orders_stay_coherent_and_can_be_bootstrapped(model, danes):
    options = {"components": 2} if model == "product-ratio" else {}
    fit = xm.fit(model, danes, period_order="auto", reversion="auto", **options)
    series = fit.table("dynamics", sex="male")
    assert series["model"].str.startswith("ARIMA").all()
    assert (series["persistence"] < 1).tolist() == [False] + [True] * (len(series) - 1)
    rates = fit.bootstrap(3).simulate(64, 5, jump_off="filtered").rate(70, 2017, "male")
    assert np.median(rates) == pytest.approx(fit.rate(70, 2017, "male"), rel=0.05)


@pytest.mark.parametrize(
    ("reversion", "words"), [("zero", "held at 0.99"), ("mean", "not coherent")]
)
def test_populations_that_diverge_are_warned_of(reversion, words):
    logs, apart = lee_carter_logs()[0], 0.3 * np.linspace(0, 1, YEARS.size)[:, None] ** 3
    fit = xm.fit("li-lee", made(np.array([logs, logs + apart])), reversion=reversion)
    assert any(
        "kappa (male) does not revert" in warning and words in warning for warning in fit.warnings
    )


@pytest.mark.parametrize("model", COHERENT)
def test_one_bad_winter_is_named_and_moves_a_filtered_forecast_less(model, danes):
    deaths = danes.deaths.copy()
    deaths[:, -1] *= 1.15
    usual, shocked = xm.fit(model, danes), xm.fit(model, replace(danes, deaths=deaths))
    assert any("2012 is a shock" in warning for warning in shocked.warnings)
    moves = [
        np.log(shocked.forecast(5, start).rates / usual.forecast(5, start).rates)[1, 43, :30].mean()
        for start in ("fitted", "filtered")
    ]
    assert 0 < moves[1] < 0.8 * moves[0]


def blanked(data, stratum, years=slice(None), ages=slice(None)):
    deaths = data.deaths.copy()
    deaths[stratum, years, ages] = np.nan
    return replace(data, deaths=deaths)


@pytest.mark.parametrize("model", COHERENT)
def test_populations_that_do_not_line_up_are_cut_with_a_warning(model, danes):
    fit = xm.fit(model, blanked(blanked(danes, 1, slice(-4, None)), 0, ages=slice(-2, None)))
    warnings = " ".join(fit.warnings)
    assert "(male) has 1974-2008" in warnings
    assert "exposure at ages 88-89" in warnings
    assert_allclose(fit.fitted, xm.fit(model, danes, (60, 87), (1974, 2008)).fitted)


def test_stacking_says_what_is_lost(danes):
    both = xm.stack({"a": danes, "b": danes.select(years=(1990, 2005))})
    warnings = " ".join(xm.fit("li-lee", both).warnings)
    assert "b has ages 60-89 in 1990-2005" in warnings
    assert "pasted twice" in warnings


@pytest.mark.parametrize("model", COHERENT)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.select(sex="male"), "holds only one"),
        (lambda d: xm.stack({"a": d, "b": d.select(sex="male")}), "for a alone"),
        (lambda d: d.select(years=(2011, 2012)), "too few years"),
        (
            lambda d: blanked(blanked(d, 0, slice(20)), 1, slice(20, None)),
            "years .* do not line up",
        ),
        (lambda d: blanked(d, 1, ages=slice(5, 8)), r"\(male\) has .* at ages 65-67"),
        (lambda d: replace(d, deaths=d.deaths * [[[0]], [[1]]]), r"no deaths \(female\)"),
    ],
)
def test_what_cannot_be_tied_is_refused(model, spoil, message, danes):
    with pytest.raises(xm.InputError, match=message):
        xm.fit(model, spoil(danes))


def test_noisy_ages_and_a_missed_jump_off_are_warned_of(denmark, danes):
    assert any("weighs all ages alike" in warning for warning in xm.fit("li-lee", denmark).warnings)
    assert not any("weighs all ages" in warning for warning in xm.fit("li-lee", danes).warnings)
    logs = np.array([lee_carter_logs()[0]] * 2)
    # The men's one term goes to the larger wave, which leaves none for their last year.
    logs[1, :-1, :4] += np.sin(np.arange(29))[:, None]
    logs[1, -1, 5:] += 0.2
    fit = xm.fit("li-lee", made(logs))
    share = np.exp(logs[1, -1, 5:]).sum() / fit.rate(AGES[5:], 2009, "male").sum()
    assert any(
        f"(male) had {share:.0%} of the fitted deaths" in warning for warning in fit.warnings
    )
    assert not any("fitted deaths" in warning for warning in fit.forecast(5, "observed").warnings)


def test_a_small_fund_is_told_that_it_is_too_small(fund):
    assert any("too small" in warning for warning in xm.fit("li-lee", fund).warnings)
