"""SAINT on HMD data, against an independent implementation and the published table."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm

SEXES = ("female", "male")
WINDOW = {"ages": (20, 100), "years": (1970, 2017)}
# Jarner and Jallbjørn (2022), period e60 in 2020, 2040 and 2060: means, and standard deviations.
# The deviation left out is out of line with its neighbours.
PUBLISHED = {
    (1989, "female"): ([27.06, 29.38, 31.40], [0.81, 1.15, 1.47]),
    (1989, "male"): ([23.46, 26.35, 28.88], [0.76, 1.14, 1.51]),
    (1999, "female"): ([26.86, 29.22, 31.26], [0.53, 0.78, 1.07]),
    (1999, "male"): ([23.12, 26.04, 28.65], [0.53, 0.90]),
    (2017, "female"): ([26.75, 29.31, 31.51], [0.25, 0.71, 1.00]),
    (2017, "male"): ([23.39, 26.44, 29.09], [0.25, 0.71, 1.04]),
}


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "reference/saint/denmark-1970-2017.json").read_bytes())


@pytest.fixture(scope="module")
def fit(hmd, pool):
    return xm.fit("saint", hmd("DNK"), reference=pool, **WINDOW)


def by_sex(fit, table, column):
    return fit.table(table).set_index("sex")[column]


def test_parameters(shared, fit):
    expected = pd.read_csv(shared / "reference/saint/denmark-1970-2017-parameters.csv")
    found = fit.reference.table("parameters").merge(fit.table("parameters"))
    assert_allclose(found[expected.columns[1:]], expected[expected.columns[1:]], rtol=1e-4)


@pytest.mark.parametrize("sex", SEXES)
def test_likelihoods(expected, fit, pool, sex):
    own = expected[sex]
    plain = xm.fit("saint", pool, frailty="none", **WINDOW)
    inverse = xm.fit("saint", pool, frailty="inverse gaussian", **WINDOW)
    for model, values in ((fit.reference, own), (inverse, own["inverse_gaussian"])):
        variance = by_sex(model, "frailty", "variance")[sex]
        assert variance == pytest.approx(values["frailty_variance"], abs=1e-4)
    for model, column, value in (
        (fit.reference, "deviance", own["deviance"]),
        (fit.reference, "log_likelihood", own["log_likelihood"]),
        (plain, "deviance", own["deviance_without_frailty"]),
        (inverse, "deviance", own["inverse_gaussian"]["deviance"]),
        (fit, "deviance", own["target_deviance"]),
    ):
        assert by_sex(model, "goodness_of_fit", column)[sex] == pytest.approx(value, abs=0.01)


@pytest.mark.parametrize("sex", SEXES)
def test_forecasts_and_values(expected, fit, sex):
    own = expected[sex]
    for model, name in ((fit.reference, "reference"), (fit, "target")):
        rates = pd.DataFrame(own[f"{name}_rates"])
        assert_allclose(model.rate(rates["age"], rates["year"], sex), rates["rate"], rtol=1e-4)
        for year, value in own[f"{name}_period_e60"].items():
            assert xm.life_expectancy(model, 60, int(year), sex) == pytest.approx(value, abs=1e-3)
    found = {
        "year": 2018,
        "life_expectancy": xm.life_expectancy(fit, 65, 2018, sex, "cohort"),
        "annuity_due": xm.annuity(fit, 65, 2018, sex, 0.02),
        "annuity_continuous": xm.annuity(fit, 65, 2018, sex, 0.02, "continuous"),
    }
    assert found == pytest.approx(own["target_cohort_65"], abs=1e-3)


def test_dynamics(expected, fit):
    order = [0, 4, 1, 5]
    table, dynamics = fit.reference.table("dynamics").iloc[order], expected["dynamics"]
    assert_allclose(table["adjustment"], dynamics["adjustment"], rtol=1e-4)
    assert_allclose(table["drift"], dynamics["drift"], rtol=1e-4)
    assert_allclose(-np.diff(table["jump_off"])[::2], dynamics["equilibrium"], rtol=1e-4)
    noise = fit.reference.dynamics("fitted").process.noise
    assert_allclose(noise[np.ix_(order, order)], dynamics["omega"], rtol=1e-4)


@pytest.mark.parametrize(("last_year", "sex"), PUBLISHED)
def test_the_published_life_expectancies(pool, last_year, sex):
    paths = xm.fit("saint", pool, years=(1970, last_year)).simulate(10_000, horizon=71)
    values = xm.life_expectancy(paths, 60, [2020, 2040, 2060], sex)
    means, deviations = PUBLISHED[last_year, sex]
    assert_allclose(values.mean(axis=0), means, atol=0.2)
    assert_allclose(values.std(axis=0)[: len(deviations)], deviations, rtol=0.25)


def test_em_equals_the_sweep_on_the_pool(fit, pool):
    by_em = xm.fit("saint", pool, method="em", **WINDOW)
    assert_allclose(by_em.fitted, fit.reference.fitted, rtol=1e-7)


@pytest.mark.parametrize(("code", "zeros"), [("DNK", 27), ("ISL", 10)])
def test_background_sits_at_zero(hmd, code, zeros):
    fit = xm.fit("saint", hmd(code).select(sex="female"), years=(1970, 2019))
    assert (fit.table("parameters")["background"] == 0).sum() == zeros
    assert any(f"zero in {zeros} of 50 years" in warning for warning in fit.warnings)


def test_jumping_off_from_2020_is_a_shock(hmd, pool):
    pools = [pool.select(years=(1970, year)) for year in (2019, 2020)]
    fits = [xm.fit("saint", hmd("DNK"), reference=reference) for reference in pools]
    assert [any("2020 is a shock" in w for w in fit.warnings) for fit in fits] == [False, True]
    for sex, fall in (("female", 0.011), ("male", 0.012)):
        before, after = (xm.annuity(fit, 65, 2025, sex, 0.02) for fit in fits)
        assert round(1 - after / before, 3) == fall


@pytest.mark.slow
def test_every_population_alone_and_against_the_pool(shared, hmd, pool):
    for path in sorted((shared / "data/hmd").glob("*.csv.gz")):
        for reference in (None, pool):
            fit = xm.fit("saint", hmd(path.name[:-7]), reference=reference, exclude_years="2020-21")
            assert fit.converged, path.name
            for jump_off in ("fitted", "filtered"):
                paths = fit.simulate(256, jump_off=jump_off)
                low, high = np.quantile(xm.life_expectancy(paths, 65, 2030, "male"), [0.05, 0.95])
                assert 15 < low < high < 26, (path.name, jump_off)


@pytest.mark.slow
def test_the_filter_halves_the_yearly_revisions(hmd, pool):
    revisions = {"fitted": [], "filtered": []}
    for code in ("DNK", "FRATNP", "NOR", "ITA"):
        fits = [
            xm.fit("saint", hmd(code), reference=pool, years=(1970, y)) for y in range(1999, 2020)
        ]
        for jump_off, found in revisions.items():
            bases = [fit.forecast(2, jump_off) for fit in fits]
            for year, old, new in zip(range(2001, 2021), bases, bases[1:], strict=False):
                values = [xm.annuity(basis, 65, year, "female", 0.02) for basis in (old, new)]
                found.append(values[1] / values[0] - 1)
    assert np.linalg.norm(revisions["filtered"]) < 0.5 * np.linalg.norm(revisions["fitted"])
