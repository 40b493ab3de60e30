"""Book models, on books simulated from Danish men."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xlmort as xm
from tests.models.factor_model.test_contract import VARIANTS
from xlmort.models.books.refitting import refitted
from xlmort.models.gapc.estimation import re_estimate
from xlmort.studies.fit_tables import rates_by_age
from xlmort.timeseries.var import fit_reverting

AGES, YEARS = np.arange(70, 90), np.arange(1997, 2013)


@cache
def nation():
    return xm.sample("denmark").select((70, 89), (1985, 2012), "male")


@cache
def book():
    return xm.synthetic_book(nation(), 40_000, years=(1997, 2012))


@cache
def fitted(model):
    return xm.fit(model, book(), reference=nation())


def logit(q):
    return np.log(q / (1 - q))


def spread(fit, years):
    years = np.asarray(years)[:, None]
    return logit(fit.q(AGES, years)) - logit(fit.reference.q(AGES, years))


@pytest.mark.parametrize("link", ["logit", "log"])
def test_m7_m5_is_a_regression_for_each_year(link):
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    fit = xm.fit("m7-m5", book(), reference=nation(), link=link)
    deaths, exposure = book().deaths[0, 3], book().exposure[0, 3]
    design = np.column_stack([np.ones(AGES.size), AGES])
    if link == "logit":
        outcomes = np.column_stack([deaths, exposure - deaths / 2])
        offset = logit(fit.reference.q(AGES, 2000))
        wanted = GLM(outcomes, design, families.Binomial(), offset).fit().mu
        assert_allclose(fit.q(AGES, 2000), wanted, rtol=1e-6)
    else:
        offset = np.log(exposure * fit.reference.rate(AGES, 2000))
        wanted = GLM(deaths, design, families.Poisson(), offset).fit().mu / exposure
        assert_allclose(fit.rate(AGES, 2000), wanted, rtol=1e-6)


@pytest.mark.parametrize(
    "nested",
    [
        ("m7-m7", "m7-m6", "m7-m5", "m7-plat; crossing_age=estimate", "m7-plat"),
        ("m7-m7", "m7-saint", "m7-m5"),
        ("rellc-cohorts", "cae-cohorts", "cf-cohorts"),
    ],
)
def test_more_terms_never_fit_worse(nested):
    assert (np.diff([fitted(model).deviance for model in nested]) > 0).all()
    assert (np.diff([fitted(model).n_parameters for model in nested]) < 0).all()


def exact(reference, added):
    """A book whose deaths are just what the reference's fit and a spread would give."""
    q = 1 / (1 + np.exp(-logit(reference.q(AGES, YEARS[:, None])) - added))
    return replace(book(), deaths=book().exposure * q / (1 - q / 2))


@pytest.mark.parametrize("model", ["m7-m5", "cae-cohorts", "gravity", "m7-m7", "m7-plat"])
def test_a_book_at_the_references_rates_has_no_spread(model):
    fit = xm.fit(model, exact(fitted(model).reference, 0), reference=nation())
    values = fit.table("parameters").query("not parameter.str.startswith('beta')")["value"]
    assert_allclose(values, 0, atol=1e-6)
    own, large = (source.simulate(8, 5).q(80, 2017) for source in (fit, fit.reference))
    assert_allclose(own, large, rtol=1e-5)


@pytest.mark.parametrize("model", ["m7-m5", "cae-cohorts; link=log", "cf-cohorts", "m7-plat"])
def test_refits_made_together_are_the_engines(model):
    own = fitted(model).spreads[0]
    deaths = np.random.default_rng(1).poisson(book().deaths[0], (3, YEARS.size, AGES.size)) * 1.0
    # No step from the first fit's information settles a year, or an age, with no deaths.
    deaths[2, 4] = deaths[2, :, 6] = 0
    for found, drawn in zip(refitted(own, deaths), deaths, strict=True):
        wanted = re_estimate(own.estimate.scorer, own.grid.with_deaths(drawn), None).parameters
        assert_allclose(found.alpha, wanted.alpha, atol=1e-5)
        assert_allclose(found.kappa, wanted.kappa, atol=1e-5)


def test_the_crossing_age_is_recovered():
    added = np.outer(-0.2 + 0.02 * np.sin(YEARS), (110 - AGES) / (110 - AGES.mean()))
    data = exact(fitted("m7-m5").reference, added)
    fit = xm.fit("m7-plat", data, reference=nation(), crossing_age="estimate")
    assert fit.describe()["crossing age, male"] == pytest.approx(110, abs=0.01)
    assert fit.n_parameters == YEARS.size + 1


def test_a_long_autoregression_gives_back_its_parameters():
    random, constant = np.random.default_rng(3), np.array([0.1, -0.2])
    transition, noise = np.array([[0.5, 0.3], [-0.2, 0.1]]), np.array([[1.0, 0.4], [0.4, 0.5]])
    values = random.multivariate_normal(constant, noise, 20_000)
    for t in range(1, len(values)):
        values[t] += transition @ values[t - 1]
    found = fit_reverting(np.arange(len(values)), values[None])[0].process
    for own, true in zip(
        (found.constant, found.transition, found.noise), (constant, transition, noise), strict=True
    ):
        assert_allclose(own, true, atol=0.03)


def test_a_spread_that_explodes_is_made_to_revert_and_says_so():
    path = 0.01 * 1.2 ** np.arange(YEARS.size) + 1e-3 * np.cos(YEARS)
    found = fit_reverting(YEARS, path[None, :, None])[0]
    assert found.radius > 1.1
    assert found.process.transition[0, 0] == pytest.approx(0.99)
    assert found.process.constant[0] / 0.01 == pytest.approx(path.mean())
    data = exact(fitted("gravity").reference, path[:, None] + 0 * AGES)
    assert "does not revert" in " ".join(xm.fit("gravity", data, reference=nation()).warnings)


@pytest.mark.parametrize("kind", ["mean reverting", "random walk", "random walk with drift"])
def test_the_spread_is_forecast_as_asked(kind):
    fit = xm.fit("cae-cohorts", book(), reference=nation(), spread=kind)
    past = spread(fit, YEARS)[:, 5]
    slope, constant = np.polyfit(past[:-1], past[1:], 1)
    steps = np.diff(past)
    wanted, sd = {
        "mean reverting": (
            constant + slope * past[-1],
            np.std(past[1:] - slope * past[:-1], ddof=2),
        ),
        "random walk": (past[-1], np.sqrt(np.mean(steps**2))),
        "random walk with drift": (past[-1] + steps.mean(), steps.std(ddof=1)),
    }[kind]
    assert spread(fit, [2013])[0, 5] == pytest.approx(wanted)
    own, large = (logit(f.simulate(2000, 1).q(75, 2013)) for f in (fit, fit.reference))
    assert np.std(own - large) == pytest.approx(sd, rel=0.05)
    assert abs(np.corrcoef(own - large, large)[0, 1]) < 0.08
    assert ("worst case" in " ".join(fit.warnings)) == (kind != "mean reverting")


def test_a_book_that_ends_early_is_simulated_across_the_gap():
    fit = xm.fit("m7-m5", book().select(years=(1997, 2008)), reference=nation())
    paths = fit.simulate(50, 5)
    assert np.ptp(paths.q(80, 2008)) == 0 < np.ptp(paths.q(80, 2010))
    assert fit.last_data_year == 2012


def test_a_book_with_fewer_ages_keeps_the_references_age_functions():
    fit = xm.fit("m7-m5", book().select((75, 89)), reference=nation())
    kappas = fit.table("parameters").query("index == 2000")["value"].to_numpy()
    assert_allclose(spread(fit, [2000])[0], kappas[0] + kappas[1] * (AGES - AGES.mean()))
    assert "no data at ages 70-74" in " ".join(fit.warnings)


@pytest.mark.parametrize(
    ("model", "cells", "named"),
    [("cae-cohorts", np.s_[0, :, 4], "ages 74"), ("m7-m6", np.s_[0, -1, 0], "cohorts 1942")],
)
def test_what_has_no_deaths_takes_after_its_neighbours(model, cells, named):
    deaths = book().deaths.copy()
    deaths[cells] = 0
    fit = xm.fit(model, replace(book(), deaths=deaths), reference=nation())
    assert fit.converged
    assert fit.n_observations == (deaths > 0).sum()
    assert np.abs(spread(fit, [2012, 2013])).max() < 0.5
    assert f"{named} have no deaths" in " ".join(fit.warnings)


@pytest.mark.parametrize("model", VARIANTS)
def test_each_variant_forecasts_bootstraps_and_values(model):
    fit = fitted(model)
    assert fit.converged and all(len(fit.table(name)) for name in fit.tables[:5])
    assert_allclose(fit.rate(AGES, YEARS[:, None]), fit.fitted[0], rtol=1e-9)
    values = xm.annuity(fit.bootstrap(4).simulate(32, 1), 75, 2013, interest=0.02, term=15)
    central = xm.annuity(fit, 75, 2013, interest=0.02, term=15)
    assert values.std() > 0 and values.mean() == pytest.approx(central, rel=0.02)


def test_young_lives_do_not_make_a_small_book_large(fund, denmark):
    fit = xm.fit("cae-cohorts", fund.select(sex="male"), "40-89", reference=denmark)
    assert fit.window.exposure.sum() / 20 > 25_000
    assert any("for each death below age 60" in said for said in fit.warnings)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("m7-m5", {"reference": None}, "give that as the reference"),
        ("m7-m5", {"reference": nation().select(years=(1985, 2010))}, "has years 2011-2012"),
        ("m7-m5", {"reference": xm.sample("denmark").select(sex="female")}, "do not line up"),
        ("m7-m5", {"spread": "walk about"}, "unknown spread"),
        ("m7-plat", {"crossing_age": 79.5}, "cannot be at the mean age"),
        ("custom-book", {"reference_model": "saint"}, "must be an age-period-cohort model"),
        ("custom-book", {"indices": 2}, "it has 1"),
    ],
)
def test_bad_input_is_refused(model, changes, message):
    with pytest.raises(xm.InputError, match=message):
        xm.fit(model, book(), **{"reference": nation()} | changes)


def test_too_short_a_history_has_no_forecast():
    fit = xm.fit("m7-m5", book().select(years=(2008, 2012)), reference=nation())
    with pytest.raises(xm.InputError, match="needs 6 years"):
        fit.forecast()


@cache
def fifths():
    data = nation().select(years=(2010, 2012))
    return xm.stack({f"Q{g}": replace(data, deaths=data.deaths * g / 3) for g in (3, 1, 2, 5, 4)})


@given(st.lists(st.floats(1, 1e6), min_size=3, max_size=3), st.integers(0, 99))
def test_a_synthetic_book_has_the_size_asked_for(sizes, seed):
    found = xm.synthetic_book(fifths(), sizes, "typical lives", seed=seed)
    assert_allclose(found.exposure[0].sum(axis=1), sizes)
    assert (found.deaths <= 2 * found.exposure).all()
    assert "simulated" in found.name


@pytest.mark.parametrize("mix", ["extreme wealthy", "45, 30, 20, 5, 0", [0.45, 0.3, 0.2, 0.05, 0]])
def test_a_synthetic_book_has_the_rates_of_its_mix(mix):
    found, data = xm.synthetic_book(fifths(), 1e9, mix), nation().select(years=(2010, 2012))
    level = (0.45 + 2 * 0.3 + 3 * 0.2 + 4 * 0.05) / 3
    assert_allclose(found.deaths / found.exposure, level * data.deaths / data.exposure, rtol=0.005)


@pytest.mark.parametrize(
    ("lives", "mix", "message"),
    [
        (0, "typical lives", "lives must be above 0"),
        ([1, 2], "typical lives", "each of the 3 years"),
        (100, None, "give the mix"),
        (100, [0.5, 0.5], "has 2 shares"),
        (100, [0.5, 0.5, 0.5, 0, 0], "add up to 1"),
    ],
)
def test_a_bad_synthetic_book_is_refused(lives, mix, message):
    with pytest.raises(xm.InputError, match=message):
        xm.synthetic_book(fifths(), lives, mix)


def test_a_report_takes_each_groups_own_reference(fund, denmark):
    book, large = (own.select((60, 89), (2000, 2012), "male") for own in (fund, denmark))
    reference = xm.stack({"a": large, "b": replace(large, deaths=2 * large.deaths)})
    fit = xm.fit("gravity", xm.stack({"a": book, "b": book}), reference=reference, link="log")
    shown = rates_by_age(fit).groupby("group")["reference"].sum()
    assert shown["b"] == pytest.approx(2 * shown["a"])
