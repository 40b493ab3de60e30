from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import xlmort as xm
from benchmarks.distributions import c_stad_error
from xlmort.models.distributions.cohorts import BELOW
from xlmort.models.distributions.completion import ABOVE
from xlmort.models.likelihood import deviances
from xlmort.models.resampling import Resampler
from xlmort.parallel import Chunk
from xlmort.timeseries.var import Changes


@pytest.fixture(scope="module")
def fit(denmark):
    return xm.fit("c-stad", denmark, "55-98")


@pytest.mark.parametrize(
    ("code", "last", "smoothing", "correlation", "printed"),
    [("SWE", 1925, "316.2, 3162", 0.96, 0.14), ("DNK", 1927, "316.2, 1000", 0.90, 0.05)],
)
@pytest.mark.slow
def test_it_agrees_with_another_program_and_the_thesis(
    shared, code, last, smoothing, correlation, printed
):
    women = xm.read(shared / "data" / "hmd-cohort" / f"{code}.csv.gz")
    known = pd.read_csv(shared / "reference/distributions/cstad.csv").query("population == @code")
    fit = xm.fit("c-stad", women, cohorts="1835-1970")
    assert fit.deviance == pytest.approx(known["deviance"].sum(), rel=1e-3)
    e40 = xm.life_expectancy(fit, 40, known["cohort"] + 40, kind="cohort")
    assert_allclose(e40, known["e40"], atol=0.005)
    assert_allclose(fit.table("cohorts")["life_expectancy"], e40)
    # BIC and the rule for the mode both give what the authors chose by hand.
    assert list(fit.describe().values())[1:] == [
        f"1835-{last}",
        smoothing,
        pytest.approx(correlation, abs=0.01),
    ]
    warnings = " ".join(fit.warnings)
    assert (
        "runs backwards" in warnings and "approximate" not in warnings and "missing" not in warnings
    )
    assert c_stad_error(women, 35) == pytest.approx(printed, abs=0.05)


def test_it_completes_the_cohorts_of_a_sliding_gompertz():
    def law(ages, born):
        return np.exp((ages + 0.5 - 80 - 0.1 * (born - 1880)) / 10) / 10

    years, ages = (axis.ravel() for axis in np.mgrid[1950:2001, 55:101])
    deaths = 1e5 * law(ages, years - ages)
    data = xm.read(pd.DataFrame({"year": years, "age": ages, "deaths": deaths, "exposure": 1e5}))
    fit, ages = xm.fit("c-stad; smoothing=300, 1000", data), np.arange(60, 96)
    # From 60, as a later cohort's first ages lie on the standard's straight continuation.
    for born in (1900, 1935, 1960):
        assert_allclose(fit.rate(ages, born + ages), law(ages, born), rtol=0.01)
    assert_allclose(fit.rate(ages[25:], 1865 + ages[25:]), law(ages[25:], 1865), rtol=0.02)
    table = fit.table("cohorts").set_index("cohort")
    assert table.loc[[1860, 1895, 1910, 1935], "status"].tolist() == [
        *("seen in old age only", "observed", "completed", "mostly forecast")
    ]
    seen = 1 - np.exp(-law(np.arange(55, 66), 1935).sum())
    assert table.loc[1935, "share_observed"] == pytest.approx(seen, rel=0.01)


def test_the_changes_follow_statsmodels_var(fit):
    from statsmodels.tsa.api import VAR

    completion = fit.completions[0]
    changes = np.diff(completion.cohorts.warps[completion.cohorts.with_mode][:, ABOVE], axis=0)
    oracle = VAR(changes).fit(1)
    later = completion.central(completion.last_past_mode + 60)[
        completion.last_past_mode - completion.first_born :, ABOVE
    ]
    assert_allclose(np.diff(later, axis=0), oracle.forecast(changes, 60), atol=1e-8)
    assert_allclose(completion.changes.noise, oracle.sigma_u, rtol=1e-8)


def test_changes_that_would_explode_become_a_walk():
    values = np.column_stack([1.2 ** np.arange(12), np.cos(np.arange(12))])
    estimate = Changes.of(np.arange(12), values)
    assert estimate.unstable and not estimate.transition.any()


def test_each_path_fits_the_young_cohorts_again(fit):
    completion = fit.completions[1]
    cells, warps = (
        completion.cohorts.cells,
        fit.future("fitted").simulated(1, 1945, Chunk(0, 0, 4, 1)),
    )
    (before, warp), row = warps[-2:, 0], cells.born.tolist().index(1945)
    scale = np.array([1e-2, 1e-3, 1e-5])

    def loss(move):
        moved = warp.copy()
        moved[BELOW] += scale * move
        expected = cells.exposure[row] * completion.cohorts.standard.rates(moved[None])[0, :44]
        away = (moved - before)[BELOW]
        misfit = deviances("log", cells.deaths[row], cells.exposure[row], expected).sum()
        return misfit + away @ completion._precision @ away

    assert loss(np.zeros(3)) - minimize(loss, np.zeros(3)).fun < 0.02
    assert np.ptp(warps[-1, :, 0]) > 0.5


def test_only_the_future_of_the_young_is_random_and_a_path_is_always_the_same(fit):
    paths = fit.simulate(5)
    simulated = paths.rate([70, 95, 84], [2010, 2015, 2015], "male")
    assert_allclose(simulated[:, :2], np.tile(fit.rate([70, 95], [2010, 2015], "male"), (5, 1)))
    assert simulated[:, 2].std() > 0
    assert_allclose(paths.rate([84, 80], [2015, 2013], "male")[:, 0], simulated[:, 2], rtol=1e-12)


def test_the_sexes_shocks_are_correlated_as_their_errors_were(fit):
    completion = fit.completions[0]
    twins = replace(fit.future("fitted"), completions=[completion, completion])
    first, second = (
        twins.simulated(i, completion.last_past_mode + 1, Chunk(0, 0, 2000, 1)) for i in (0, 1)
    )
    assert_allclose(first[..., ABOVE], second[..., ABOVE], atol=1e-6)
    assert_allclose(np.cov(first[0][:, ABOVE].T), completion.changes.noise, rtol=0.1)


def test_residuals_are_swapped_within_a_cohort(fit):
    born, diagnostics = fit.residual_pools(), fit.diagnostics
    deaths = np.where(born == 1920, 1.5, 1) * diagnostics.expected
    resampler = Resampler(
        "residual", "log", deaths, diagnostics.at_risk, diagnostics.expected, born
    )
    drawn = resampler.draw(np.random.default_rng(1), 1)[0]
    assert_array_equal(drawn > 1.01 * diagnostics.expected, [born == 1920] * 2)


def test_a_bootstrap_gives_the_old_a_range_too(denmark):
    fit = xm.fit("c-stad", denmark.select("60-98", sex="male"), cohorts="1905-1935")
    rates = fit.bootstrap(2, method="residual").simulate(2).rate(90, 2015)
    assert rates[0] != rates[1] and np.allclose(rates, fit.rate(90, 2015), rtol=0.2)
    assert "approximate" in " ".join(fit.warnings)
    assert not any(fit.table(name).empty for name in fit.tables)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ages": "40-70"}, "too few cohorts"),
        ({"years": "2000-2012"}, "too few cohorts"),
        ({"cohorts": "1990-2000"}, "those born in 1876-1972"),
        ({"smoothing": 3}, "two numbers"),
    ],
)
def test_what_it_cannot_fit_is_refused(denmark, options, words):
    with pytest.raises(xm.InputError, match=words):
        xm.fit("c-stad", denmark, **options)


def test_data_with_no_deaths_are_refused(denmark):
    with pytest.raises(xm.InputError, match="too few cohorts"):
        xm.fit("c-stad", replace(denmark, deaths=0 * denmark.deaths))
