"""The mortality laws: their formulas, their fits, and their tables."""

import json
from copy import deepcopy
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit

import xlmort as xm
from xlmort.models.laws.catalogue import LAWS
from xlmort.models.registry import models_of
from xlmort.sheet.functions.dispatcher import Dispatcher

TRUE = {
    "gompertz": "u=86; c=9",
    "gamma-gompertz": "u=86; c=9; g=0.15",
    "kannisto": "u=104; c=8.5",
    "logistic": "u=83; c=6.5",
    "normal": "u=82; c=12",
    "largest-ev": "u=76; c=15",
    "min-gev": "u=87; c=9; k=0.06",
    "max-gev": "u=79; c=13; k=-0.3",
    "weibull": "u=4.46; c=0.11",
    "log-logistic": "u=4.42; c=0.085",
    "log-normal": "u=4.4; c=0.17",
    "makeham": "u=87; c=8.5; m=0.0005",
    "beard": "u=86; c=9; g=0.15",
    "perks": "u=87; c=8; m=0.001; g=0.1",
    "siler": "u=80; c=10; m=0.0003; a1=0.04; b1=3",
    "heligman-pollard": "u=79; c=10; A=0.0007; B=0.03; C=0.12; D=0.0007; E=10; F=21",
}


def hazard_of(lifetime):
    return lambda x, *own: lifetime(*own).pdf(x) / lifetime(*own).sf(x)


def heligman_pollard(x, a, b, c, d, e, f, g, h):
    return np.log1p(a ** ((x + b) ** c) + d * np.exp(-e * np.log(x / f) ** 2) + g * h**x)


# As the textbooks write them, in the classic parameters; or from SciPy's distributions.
TEXTBOOK = {
    "gompertz": lambda x, a, b: a * np.exp(b * x),
    "gamma-gompertz": lambda x, a, b, g: a * np.exp(b * x) / (1 + g * a / b * np.expm1(b * x)),
    "kannisto": lambda x, a, b: expit(a + b * x),
    "logistic": lambda x, a, b: b * expit(a + b * x),
    "normal": hazard_of(stats.norm),
    "largest-ev": hazard_of(stats.gumbel_r),
    "min-gev": lambda x, u, c, k: (lambda d: d.pdf(-x) / d.cdf(-x))(stats.genextreme(-k, -u, c)),
    "max-gev": hazard_of(lambda u, c, k: stats.genextreme(-k, u, c)),
    "weibull": lambda x, a, b: a * b * (a * x) ** (b - 1),
    "log-logistic": lambda x, a, b: b / x * expit(a + b * np.log(x)),
    "log-normal": hazard_of(lambda mean, sd: stats.lognorm(sd, scale=np.exp(mean))),
    "makeham": lambda x, a, b, c: a + b * c**x,
    "beard": lambda x, a, b, k: a * np.exp(b * x) / (1 + k * a * np.exp(b * x)),
    "perks": lambda x, a, b, c, d: (a + b * c**x) / (1 + d * c**x),
    "siler": lambda x, a1, b1, a2, a3, b3: a1 * np.exp(-b1 * x) + a2 + a3 * np.exp(b3 * x),
    "heligman-pollard": heligman_pollard,
}

every_law = pytest.mark.parametrize("law", models_of("law"))


@cache
def men():
    return xm.sample("denmark").select((0, 98), (2001, 2012), "male")


@cache
def noise_free(law):
    data = men().select(years=2012)
    deaths = data.exposure * xm.law_rate(law, TRUE[law], data.ages)
    return xm.fit(law, replace(data, deaths=deaths))


def said(thing):
    return " ".join(thing.warnings)


def test_the_registry_lists_every_law():
    assert list(models_of("law")) == list(LAWS) == list(TRUE)
    assert xm.fit("Smallest extreme value", men()).model == "Gompertz"


@every_law
def test_noise_free_data_return_their_parameters(law):
    fit, true = noise_free(law), dict(part.split("=") for part in TRUE[law].split("; "))
    assert fit.converged and fit.deviance < 1e-6
    assert_allclose(fit.table("parameters", list(true)).iloc[0], [*map(float, true.values())], 1e-4)


@every_law
def test_the_classic_parameters_give_the_same_rates_by_the_textbook_formula(law):
    fit, own, ages = noise_free(law), LAWS[law], np.arange(60, 99)
    classic = dict(fit.table("classic_parameters", own.classic.names).iloc[0])
    assert_allclose(fit.rate(ages, 2012), TEXTBOOK[law](ages + own.offset, *classic.values()), 1e-8)
    assert_allclose(xm.law_rate(law, classic, ages, "q"), fit.q(ages, 2012), 1e-9)


@every_law
def test_the_gradient_is_that_of_the_log_hazard(law):
    own, fit = LAWS[law], noise_free(law)
    values, ages, steps = fit.estimates.values[0], fit.window.ages, 1e-7 * np.eye(len(own.names))
    up, down = (np.log(own.rates(ages, (values + s * steps).T[..., None])) for s in (1, -1))
    assert_allclose(own.slopes(ages, values)[0], (up - down) / 2e-7, rtol=1e-5, atol=1e-6)


@given(st.sampled_from(list(LAWS)), st.lists(st.floats(0, 1), min_size=8, max_size=8))
def test_a_table_is_finite_for_any_parameters_within_the_bounds(law, shares):
    low, high = (own := LAWS[law].varied(True, LAWS[law].offset)).bounds
    rates = own.table_rates(np.arange(121), low + shares[: low.size] * (high - low))
    assert ((rates > 0) & (rates <= 10)).all()


def test_gompertz_is_a_poisson_regression():
    import statsmodels.api as sm

    data = men().select((30, 98), 2012)
    design = sm.add_constant(data.ages + 0.5)
    model = sm.GLM(data.deaths[0, 0], design, sm.families.Poisson(), exposure=data.exposure[0, 0])
    glm, fit = model.fit(tol=1e-12), xm.fit("gompertz", data)
    row = fit.table("classic_parameters").iloc[0]
    assert_allclose([np.log(row["a"]), row["b"]], glm.params, 1e-7)
    assert_allclose([row["a_se"] / row["a"], row["b_se"]], glm.bse, 1e-6)
    assert (fit.deviance, fit.log_likelihood) == pytest.approx((glm.deviance, glm.llf))
    band = glm.get_prediction(design).conf_int()
    assert_allclose(fit.table("rates", "low_95, high_95"), band, 1e-6)
    assert_allclose(fit.table("graduation", "low_95, high_95")[:69], band, 1e-6)
    assert_allclose(fit.table("graduation", "q_low_95, q_high_95")[:69], 1 - np.exp(-band), 1e-6)
    scaled = xm.fit("gompertz", data, scaled_errors="yes")
    wider = scaled.table("classic_parameters")["b_se"][0]
    assert wider == pytest.approx(glm.bse[1] * np.sqrt(glm.deviance / glm.df_resid))


def test_a_law_never_fits_worse_than_one_nested_in_it(denmark):
    nested = dict.fromkeys(("gamma-gompertz", "min-gev", "makeham", "beard"), "gompertz")
    pairs = [*nested.items(), ("perks", "makeham"), ("perks", "beard"), ("max-gev", "largest-ev")]
    found = {
        law: xm.fit(law, denmark, "50-98").table("fit_by_year")["deviance"]
        for law in {law for pair in pairs for law in pair}
    }
    assert all((found[law] <= found[inner] + 1e-6).all() for law, inner in pairs)
    assert_allclose(found["beard"], found["gamma-gompertz"], atol=1e-5)
    assert (found["beard"] < found["gompertz"] - 1).any()


def test_the_reference_fits(shared, hmd):
    cases = json.loads((shared / "reference/distributions/laws.json").read_text())["fits"]
    assert {case["law"] for case in cases} == set(LAWS)
    for case in cases:
        data = hmd(case["data"].split("/")[-1].split(".")[0]).select(sex=case["sex"])
        fit = xm.fit(case["law"], data, case["ages"], case["year"])
        assert fit.converged and fit.n_observations == case["cells"]
        assert fit.deviance == pytest.approx(case["deviance"], abs=0.01)
        assert fit.log_likelihood == pytest.approx(case["log_likelihood"], abs=0.01)
        rates = pd.DataFrame(case["rates"]).set_index("age")["rate"]
        assert_allclose(fit.table("rates").set_index("age")["fitted"][rates.index], rates, 1e-4)
        assert_allclose(fit.rate(rates.index, case["year"]), np.minimum(rates, 10), 1e-4)
        row = fit.table("parameters" if "u" in case["parameters"] else "classic_parameters").iloc[0]
        for name, value in case["parameters"].items():
            error = case["standard_errors"][name]
            assert abs(row[name] - value) <= (error or 0) / 100
            assert row[f"{name}_se"] == pytest.approx(error or np.nan, rel=0.01, nan_ok=True)


@pytest.mark.parametrize(
    ("code", "sex", "published"),
    [
        ("DNK", "female", [106, 128, 142, 236, 775, 1951, 2546, 8116]),
        ("SWE", "male", [105, 130, 137, 232, 1110, 2934, 4027, 13829]),
        ("JPN", "female", [2172, 4607, 5240, 7182, 22265, 32937, 57583, 149526]),
    ],
)
def test_the_published_league_table(hmd, code, sex, published):
    laws = "min-gev, gamma-gompertz, gompertz, kannisto, weibull, logistic, normal, largest-ev"
    data, options = hmd(code).select(sex=sex), {"negative_g": True, "age_offset": 0}
    league = xm.compare_laws(laws, data, "30-110", "1960-2016", **options).table("league")
    assert ", ".join(league["model"]) == laws
    # Its BIC counts the cells with no exposure too.
    bic = league["deviance"] + np.log(81 * 57) * league["parameters"]
    assert_allclose(bic / 100, published, rtol=0.02 if code == "JPN" else 0.01)


def test_the_league_ranks_pooled_fits_and_keeps_a_refusal(fund):
    report = xm.compare_laws("gompertz, beard, siler", fund, "60-95", "2003-12", pooled=True)
    league = report.table("league", sex="male").set_index("model")
    alone = xm.fit("beard", fund, "60-95", "2003-12", pooled=True)
    deviance = alone.table("fit_by_year", sex="male")["deviance"][0]
    assert league["bic"]["beard"] == pytest.approx(deviance + 3 * np.log(36))
    assert league["life_expectancy"]["beard"] == pytest.approx(
        xm.life_expectancy(alone, 65, 2012, "male")
    )
    assert league["bic"].dropna().is_monotonic_increasing
    assert league["flags"]["siler"] == "no fit" and "whole of life" in said(report)
    by_age = report.table("actual_over_expected", sex="male")
    assert (by_age["deaths"] / by_age["gompertz"]).sum() == pytest.approx(by_age["deaths"].sum())
    assert len(xm.compare_laws("all", men(), years=2012).table("league")) == 14


def test_pooling_is_a_fit_to_the_summed_years():
    data, kept = men(), men().years != 2005
    summed = (cells[:, kept].sum(axis=1, keepdims=True) for cells in (data.deaths, data.exposure))
    one = replace(data.select(years=2012), deaths=next(summed), exposure=next(summed))
    pooled, plain = xm.fit("makeham; pooled=yes", data, exclude_years=2005), xm.fit("makeham", one)
    for table in ("parameters", "fit_by_year", "graduation"):
        pd.testing.assert_frame_equal(pooled.table(table), plain.table(table))
    assert_allclose(pooled.rate(70, [2001, 2005, 2040]), plain.rate(70, 2012))
    assert "no forecast of improvement" in said(pooled)
    assert "rate_fans" not in xm.fit_report(pooled).tables
    with pytest.raises(xm.InputError, match="no trend to simulate"):
        pooled.simulate()


def test_weights_scale_the_likelihood_and_zero_leaves_an_age_out():
    weights = pd.DataFrame(4.0, range(30, 99), men().years).mul(np.arange(30, 99) < 96, axis=0)
    weighted, plain = xm.fit("kannisto", men(), weights=weights), xm.fit("kannisto", men(), "30-95")
    assert weighted.deviance == pytest.approx(4 * plain.deviance)
    assert weighted.n_observations == plain.n_observations
    columns = "parameters", "u, u_se"
    assert_allclose(weighted.table(*columns) * [1, 2], plain.table(*columns), 1e-6)


def test_a_parameter_at_its_bound_is_named_and_has_no_error(denmark):
    women = denmark.select((30, 98), (2010, 2012), "female")
    fit = xm.fit("gamma-gompertz", women)
    assert "g is at its bound of 0 in 2010-2012 (female)" in said(fit)
    assert fit.table("classic_parameters")["g_se"].isna().all()
    columns = "parameters", "u, u_se, c, c_se"
    assert_allclose(fit.table(*columns), xm.fit("gompertz", women).table(*columns), 1e-6)
    free = xm.fit("gamma-gompertz; negative_g=yes", women)
    assert (free.table("parameters")["g"] < 0).all() and free.deviance < fit.deviance
    assert free.rate(120, 2012) == 10 and "caps the rate" in said(free)
    assert_array_equal(deepcopy(free.estimates.law).bounds, free.estimates.law.bounds)


def test_ages_that_a_law_cannot_follow_are_named(denmark):
    assert "cannot follow ages 0-19" in said(xm.fit("gompertz", men(), "0-98"))
    # The sample's 99 and over is far older than 99.
    fit = xm.fit("gompertz", denmark, "60-110")
    assert fit.window.ages[-1] == 98 and "the data cover 60-98" in said(fit)


def test_an_open_group_at_110_counts_as_its_first_age():
    ages = np.arange(60, 111)
    deaths = 1000 * xm.law_rate("kannisto", TRUE["kannisto"], ages)
    labels = [*map(str, ages[:-1]), "110+"]
    data = xm.read(pd.DataFrame({"year": 2020, "age": labels, "deaths": deaths, "exposure": 1000}))
    fit = xm.fit("kannisto", data)
    assert data.age_range == "60-110+" and fit.n_observations == 51 and fit.deviance < 1e-8


def test_deaths_that_trace_no_curve_give_no_table():
    data = men().select((60, 90))
    fit = xm.fit("gompertz", replace(data, deaths=data.exposure * 0.1 * 0.9 ** np.arange(31)))
    assert fit.status == "failed"
    with pytest.raises(xm.InputError, match="do not follow this law"):
        fit.forecast()


@pytest.mark.parametrize(
    ("model", "ages", "message"),
    [
        ("siler", "30-90", "whole of life"),
        ("perks", "60-62", "deaths at 4 ages or more"),
        ("weibull; age_offset=0", "0-90", "exact age 0"),
        ("gompertz; negative_g=yes", None, "no parameter g"),
        ("makeham; also_forecast=g", None, "are u, c, m"),
        ("makeham; closing=none", None, "unknown extension to high ages"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(model, ages, message):
    with pytest.raises(xm.InputError, match=message):
        xm.fit(model, men(), ages)


def test_a_plain_rate_in_python_and_in_a_cell():
    mu = np.exp((np.array([60.5, 61.5]) - 87) / 9) / 9
    assert xm.law_rate("gompertz", {"u": 87, "c": 9}, 60.5, "hazard") == pytest.approx(mu[0])
    for parameters in ("u=87; c=9", [["c", 9.0], ["u", 87.0]]):
        cells = Dispatcher(on_disk=False)("MORT_LAW_RATE", ["Gompertz", parameters, "60-61"])
        assert_allclose(cells, mu[:, None])
    assert xm.law_rate("min-gev", "u=87; c=9; k=0.5", 105, "q") == 1
    assert xm.law_rate("min-gev", "u=87; c=9; k=0", 60) == pytest.approx(mu[0])
    # A published table may have no accident hump.
    no_hump = "A=0.001; B=0; C=0.1; D=0; E=10; F=20; G=0.00005; H=1.1"
    odds = 0.001 ** (20**0.1) + 0.00005 * 1.1**20
    assert xm.law_rate("heligman-pollard", no_hump, 20, "q") == pytest.approx(odds / (1 + odds))


@pytest.mark.parametrize(
    ("law", "parameters", "age", "message"),
    [
        ("gompetz", "u=87; c=9", 60, "Did you mean 'gompertz'"),
        ("gompertz", "A=0.00001; B=1.1", 60, "u, c, where .* or a, b"),
        ("gompertz", [87, 9], 60, "by name"),
        ("gompertz", "u=87; c=-9", 60, "c in gompertz must be"),
        ("gompertz", "a=-1; b=0.1", 60, "Check the values"),
        ("gompertz", "u=87; c=nine", 60, "c must be a number"),
        ("makeham", "u=87; c=9; m=-0.1", 60, "m in makeham"),
        ("gompertz", "u=87; c=9", 2020, "not an age"),
        ("min-gev", "u=87; c=9; k=0.5", 105, "ask for q"),
    ],
)
def test_a_plain_rate_refuses_bad_input(law, parameters, age, message):
    with pytest.raises(xm.InputError, match=message):
        xm.law_rate(law, parameters, age)
