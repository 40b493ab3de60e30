import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from benchmarks.distributions import stad_errors
from xlmort.models.distributions.curves import DeathCurve, fine_ages, log_densities
from xlmort.models.distributions.warping import Standard, plain_warps
from xlmort.models.one_year import OneYearRefit
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells

FINE = fine_ages(30)
GOMPERTZ = Standard(DeathCurve(FINE, log_densities((FINE - 85) / 10 - np.log(10))), 85.0, 30)


def gompertz(ages, mode, scale=10):
    return np.exp((ages + 0.5 - mode) / scale) / scale


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select(years="1993-2012", sex="male")


@pytest.fixture(scope="module")
def fit(men):
    return xm.fit("stad", men)


@pytest.mark.parametrize(("shift", "slope"), [(0, 1), (3, 1), (-2, 1.25)])
def test_a_warped_gompertz_is_the_gompertz_with_that_mode_and_scale(shift, slope):
    rates = GOMPERTZ.rates(plain_warps(np.array([shift]), slope, slope))[0]
    assert_allclose(rates[5:65], gompertz(np.arange(35, 95), 85 + shift, 10 / slope), rtol=0.01)


@given(st.floats(-40, 60), st.floats(0.05, 20), st.floats(0.05, 20), st.floats(-1e-3, 1e-3))
def test_any_warp_gives_finite_positive_rates(shift, lower, upper, cube):
    rates = GOMPERTZ.rates(np.array([[shift, lower, 0, cube, upper]]))
    assert ((rates > 0) & np.isfinite(rates)).all()


def test_the_gradients_are_the_differences():
    warp, steps = np.array([1.2, 1.1, 2e-3, 1e-5, 0.9]), np.diag([1e-5, 1e-6, 1e-7, 1e-9, 1e-6])
    moved = np.log(GOMPERTZ.rates(warp + steps) / GOMPERTZ.rates(warp - steps)) / 2
    assert_allclose(steps @ GOMPERTZ.gradients(warp, range(5))[1], moved, atol=1e-10)


def test_a_sliding_gompertz_is_all_shift_and_goes_on_sliding():
    years, ages = (axis.ravel() for axis in np.mgrid[2000:2010, 30:111])
    deaths = 1e5 * gompertz(ages, 85 + 0.2 * (years - 2000))
    data = xm.read(pd.DataFrame({"year": years, "age": ages, "deaths": deaths, "exposure": 1e5}))
    fit = xm.fit("stad", data.select((30, 100)))
    parameters = fit.table("parameters")
    assert_allclose(parameters["s"], 0.2 * np.arange(10), atol=0.01)
    assert_allclose(parameters[["bL", "bU"]], 1, atol=0.01)
    assert_allclose(fit.rate(ages[:70], 2040), gompertz(ages[:70], 93), rtol=0.01)
    total = xm.shift_compression(fit, 65, "2000, 2040").table("totals").iloc[0]
    assert total["shift"] == pytest.approx(total["change"], rel=0.01)


@pytest.mark.parametrize(
    ("code", "printed", "rise", "band"),
    [
        ("SWE", 3179, 1.3, (57.0, 59.2)),
        ("JPN", 9962, 2.1, (61.7, 64.3)),
        ("FRATNP", 8046, 1.7, (59.4, 62.2)),
        ("DNK", 4235, 1.1, (55.4, 58.4)),
    ],
)
@pytest.mark.slow
def test_it_agrees_with_another_program_and_the_thesis(shared, hmd, code, printed, rise, band):
    folder, women = shared / "reference" / "distributions", hmd(code).select(sex="female")
    (known,) = (k for k in json.loads((folder / "stad.json").read_text()) if code in k["data"])
    yearly = pd.read_csv(folder / "stad-parameters.csv").query("population == @code")
    fit = xm.fit("stad", women, (30, 110), (1980, 2014))
    assert fit.deviance == pytest.approx(known["deviance"], rel=1e-4) and fit.n_parameters == 138
    assert fit.deviance == pytest.approx(printed, rel=0.15 if code == "FRATNP" else 0.06)
    parameters = fit.table("parameters", "modal_age, s, bL, bU")
    assert_allclose(parameters, yearly[["mode", "s", "bL", "bU"]], atol=1e-3)
    assert parameters["s"].iloc[-1] / 3.4 == pytest.approx(rise, abs=0.2)
    assert_allclose(xm.life_expectancy(fit, 30, yearly["year"]), yearly["e30"], atol=1e-3)
    for measure in ("gini", "disparity", "sd", "modal_age"):
        value = xm.lifespan(fit, 30, 2014, measure=measure)
        assert value == pytest.approx(known["last_year"][measure], rel=1e-4)
    later = known["forecast"][-1]
    rates = pd.DataFrame(later["rates"])
    assert_allclose(fit.rate(rates["age"], 2040), rates["rate"], rtol=1e-3)
    paths = xm.life_expectancy(fit.simulate(5000), 30, 2040)
    assert_allclose(np.quantile(paths, [0.1, 0.9]), band, atol=0.15)
    if code == "SWE":
        free, var = fit.refit(women, free_shift=True), fit.refit(women, dynamics="var")
        assert free.deviance == pytest.approx(known["deviance_with_free_shift"], rel=1e-4)
        e30 = xm.life_expectancy(var, 30, 2040)
        assert e30 == pytest.approx(later["life_expectancy_with_var"], abs=1e-3)
        assert_allclose(stad_errors(women), [0.07, 0.30, 0.78], atol=0.02)


def test_the_published_dynamics_are_a_var_whose_shocks_go_with_those_of_s(men):
    from statsmodels.tsa.api import VAR

    fit = xm.fit("stad; dynamics=var", men)
    parameters, forecast = fit.table("parameters"), fit.table("period_forecast").set_index("year")
    slopes = parameters[["bL", "bU"]].to_numpy()
    oracle = VAR(slopes).fit(1, trend="ct")
    central, low, _ = oracle.forecast_interval(slopes, 10, alpha=0.2)
    assert_allclose(forecast.loc[2013:2022, ["bL", "bU"]], central, rtol=1e-8)
    assert_allclose(forecast.loc[2013:2022, ["bL 10%", "bU 10%"]], low, rtol=1e-8)
    shocks = fit.future("fitted").warps(0, 2013, Chunk(0, 0, 4000, 1))[-1]
    expected = np.corrcoef(np.diff(parameters["s"]), oracle.resid[:, 0])[0, 1]
    assert np.corrcoef(shocks[:, :2].T)[0, 1] == pytest.approx(expected, abs=0.04)


def test_the_fan_of_the_mode_is_that_of_the_paths_and_a_doubted_drift_widens_it(men, fit):
    fans = [
        model.table("period_forecast", "year, modal_age 10%, modal_age 90%")
        .set_index("year")
        .loc[2031]
        for model in (fit, fit.refit(men, drift_uncertainty=True))
    ]
    modes = xm.lifespan(fit.simulate(2000), 30, 2031)
    assert_allclose(np.quantile(modes, [0.1, 0.9]), fans[0], atol=0.3)
    # As many years ahead as there were changes, the drift's variance equals the shocks'.
    assert np.ptp(fans[1]) / np.ptp(fans[0]) == pytest.approx(np.sqrt(2))


def test_a_path_does_not_depend_on_what_is_asked_of_it(fit):
    ages = np.arange(65, 100)
    whole = fit.simulate(300, 20).path(299).rate(ages, 1950 + ages)
    assert_allclose(fit.simulate(400).rate(ages, 1950 + ages)[299], whole, rtol=1e-12)


def test_an_excluded_year_has_no_effect_and_a_filter_tames_a_bad_one(men):
    bad = replace(men, deaths=men.deaths * np.where(men.years % 12 == 8, 1.2, 1)[:, None])
    with_it, without = (xm.fit("stad", d, exclude_years=[2000, 2012]) for d in (bad, men))
    assert_array_equal(with_it.forecast().rates, without.forecast().rates)
    fits = [xm.fit("stad", data, exclude_years=2000, trend_gain=0.35) for data in (men, bad)]
    moves = [
        np.diff([xm.annuity(model.forecast(1, start), 70, 2013, interest=0.02) for model in fits])[
            0
        ]
        for start in ("filtered", "fitted")
    ]
    assert 0.25 < moves[0] / moves[1] < 0.5 and "2012 is a shock" in " ".join(fits[1].warnings)


def test_a_fund_at_a_multiple_of_its_reference_follows_that_reference(men, fit):
    fund = men.select((50, 90))
    fund = replace(fund, deaths=0.8 * fit.fitted[..., 20:61] * fund.exposure)
    leaning = xm.fit("stad", fund, reference=men)
    # The spread fades by 1% a year.
    multiple = 0.8 ** (0.99**28)
    assert_allclose(leaning.rate([60, 85], 2040), multiple * fit.rate([60, 85], 2040), rtol=1e-4)


@pytest.mark.parametrize("leans", [False, True])
def test_next_years_quick_refit_is_the_whole_one(fund, denmark, leans):
    population, reference = (fund, denmark) if leans else (denmark, None)
    fit, chunk = (
        xm.fit("stad", population, "60-98", "2005-2012", reference, 2008),
        Chunk(0, 0, 1, 1),
    )
    quick, whole = fit.one_year_refit("fitted"), OneYearRefit(fit, "fitted", {})
    cells = Cells(np.array([2013, 2030]), np.array([5, 25]))
    refitted = [way.refits(chunk, [1]) for way in (quick, whole)]
    assert not refitted[0][1].any()
    assert_allclose(*(process.rates(1, cells, chunk) for process, _ in refitted), rtol=1e-6)


def test_a_bootstrap_gives_each_path_its_replicate_in_turn(men):
    fit = xm.fit("stad", men, "50-98", "2005-2012")
    refits = fit.bootstrap(3)
    cell = Cells(np.array([2010]), np.array([20]))
    central = [each.rates(0, cell, None).item() for each in refits.future("fitted").replicates]
    paths = refits.simulate(300).rate(70, [2010, 2020])
    assert_allclose(paths[:, 0], np.tile(central, 100))
    assert len(set(central)) == 3 and len(set(paths[:, 1])) == 300


def test_its_tables_agree_with_its_basis(fit):
    assert not any(fit.table(name).empty for name in fit.tables)
    row = fit.table("lifespan").set_index("year").loc[2042]
    assert row["life_expectancy"] == pytest.approx(xm.life_expectancy(fit, 30, 2042))
    assert row["gini"] == pytest.approx(xm.lifespan(fit, 30, 2042, measure="gini"))
    deaths = fit.table("deaths_by_age", "age, first, last, forecast").set_index("age")
    assert_allclose(deaths.sum(), 1, atol=1e-4)
    assert deaths["forecast"].idxmax() == pytest.approx(row["modal_age"], abs=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ages": "0-98"}, "cannot fit age 0"),
        ({"ages": "30-70"}, "no mode within ages 30-70 in 2009-2012"),
        ({"ages": "85-98"}, "too few ages"),
        ({"dynamics": "var"}, "too few years"),
        ({"period_order": "auto"}, "under dynamics=var"),
        ({"dynamics": "var", "drift_uncertainty": True}, "applies to the random walk"),
    ],
)
def test_what_it_cannot_fit_is_refused(men, options, words):
    with pytest.raises(xm.InputError, match=words):
        xm.fit("stad", men, years="2009-2012", **options)


def test_poor_ages_and_few_deaths_are_warned_of(men):
    small = replace(men, deaths=men.deaths / 20, exposure=men.exposure / 20).select(None, "2009-12")
    warnings = " ".join(
        w for ages in ("20-90", "60-98") for w in xm.fit("stad", small, ages).warnings
    )
    for words in ("under 30", "ages end at 90", "Below age 60", "too few to place a mode"):
        assert words in warnings


def test_the_rates_of_single_cells_are_those_of_whole_tables():
    """The cells are in no order, and one path is too steep for its deaths to be summed plainly."""
    ages = fine_ages(30)
    standard = Standard(DeathCurve(ages, log_densities(0.1 * ages - 10.5)), 82.0, 30)
    random = np.random.default_rng(1)
    warps = random.normal([0, 1, 0, 0, 1], [3, 0.1, 1e-3, 1e-5, 0.1], (6, 19, 5))
    warps[:, 3, 4] = 12.0
    rows, wanted = random.integers(0, 6, 200), random.integers(0, 91, 200)
    expected = standard.rates(warps)[rows, :, wanted]
    assert expected[:, 3].max() > 30
    assert_allclose(standard.rates_at(warps, rows, wanted), expected, rtol=1e-10)
