"""3C-sLC and 3C-STAD against known parameters, an independent program and the thesis."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort as xm
from tests.support.known_truth import with_deaths
from xlmort.models.distributions.three_component.bilinear import SumOfLeeCarters
from xlmort.models.registry import models_of
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.strata import Stratum

both = pytest.mark.parametrize("model", models_of("whole life"))
PARTS = ["childhood", "hump", "senescence"]
AGES, YEARS = np.arange(101), np.arange(2001, 2013)
TIME = (YEARS - YEARS.mean())[:, None]


def true_parts(hump_drift=-0.01):
    """Curves that no penalty bends. Gompertz's moves up by 0.2 years of age a year."""
    childhood = np.where(AGES == 0, -5, -7 - 0.4 * AGES) - 0.04 * TIME
    hump = -7 - ((AGES - 23) / 6) ** 2 / 2 + hump_drift * TIME
    senescence = (AGES - 85 - 0.2 * TIME) / 10 - np.log(10)
    return np.exp([childhood, hump, senescence]) * [[AGES <= 20], [AGES <= 50], [AGES >= 0]]


def noise_free(parts):
    exposure = np.full((1, *parts.shape[1:]), 1e6)
    deaths = exposure * parts.sum(axis=0)
    return xm.Experience((Stratum(),), YEARS, AGES, np.ones(101), deaths, exposure, "simulated")


def parts_of(fit, years, ages):
    table = fit.table("parts").set_index(["year", "age"])
    return table.loc[list(zip(*np.broadcast_arrays(years, ages), strict=True)), PARTS].to_numpy()


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select(years="1993-2012", sex="male")


@pytest.fixture(scope="module")
def fits(men):
    return cache(lambda model: xm.fit(model, men))


@pytest.fixture(scope="module")
def reference(shared):
    return shared / "reference" / "distributions"


@pytest.fixture(scope="module")
def release(reference):
    frame = pd.read_csv(reference / "period-2019.csv.gz")
    return cache(lambda code: xm.read(frame[frame["country"] == code].drop(columns="country")))


def test_the_lee_carters_give_back_their_parts_and_continue_them():
    true = true_parts()
    fit = xm.fit("3c-slc", noise_free(true))
    assert pytest.approx(true[:, -1], rel=1e-3, abs=1e-9) == parts_of(fit, 2012, AGES).T
    assert fit.table("dynamics")["drift"].tolist() == pytest.approx([-0.04, -0.01, -0.02], abs=1e-4)
    assert fit.rate(70, 2032) == pytest.approx(true[2, -1, 70] * np.exp(-0.4), rel=1e-4)
    totals = fit.table("parameters").groupby("parameter")["value"].mean()
    assert totals.filter(like="beta").tolist() == pytest.approx([1, 1, 1])
    assert totals.filter(like="kappa").tolist() == pytest.approx([0, 0, 0], abs=1e-9)


def test_the_lee_carters_solution_is_a_minimum_by_finite_differences(men, fits):
    problem = SumOfLeeCarters(men.deaths[0, :, :99], men.exposure[0, :, :99], men.years, 1e7)
    values = fits("3c-slc").table("parameters")["value"].to_numpy()
    for step in np.random.default_rng(1).normal(0, 1e-5, (20, values.size)):
        for _, beta, _ in problem.places:
            step[beta] -= step[beta].mean()
        up, down = (problem.objective(values + way * step) for way in (1, -1))
        assert abs(up - down) < 1e-3 < min(up, down) - problem.objective(values)


def test_a_sliding_gompertz_curve_is_all_shift():
    true = true_parts()
    fit = xm.fit("3c-stad", noise_free(true))
    parameters = fit.table("parameters")
    assert parameters["s"].to_numpy() == pytest.approx(0.2 * (YEARS - 2001), abs=0.01)
    assert parameters[["bL", "bU", "b_childhood", "b_hump"]].to_numpy() == pytest.approx(
        1, abs=0.01
    )
    assert parameters["H_hump"].to_numpy() == pytest.approx(true[1].sum(axis=1), rel=0.01)
    assert parameters["modal_age_hump"].to_numpy() == pytest.approx(23.5, abs=0.1)
    assert fit.rate(AGES, 2012) == pytest.approx(true[:, -1].sum(axis=0), rel=0.01)


@both
def test_a_hump_that_runs_away_is_not_credible_and_can_be_held(model):
    data = noise_free(true_parts(hump_drift=0.05))
    fit, held = (xm.fit(model, data, hump_drift=drift) for drift in ("yes", "no"))
    assert "NOT CREDIBLE" in fit.forecast().name and "hump_drift=no" in fit.warnings[0]
    assert "drifts upward" in " ".join(fit.warnings)
    assert not any("hump" in warning for warning in held.warnings)
    assert parts_of(held, 2050, [23])[0, 1] == pytest.approx(parts_of(held, 2012, [23])[0, 1])


def test_a_step_at_the_humps_end_and_a_noisy_hump_are_said():
    parts = true_parts()
    parts[1] = np.exp(-7 - ((AGES - 35) / 15) ** 2 / 2 + 0.4 * (-1) ** YEARS[:, None]) * (
        AGES <= 50
    )
    warnings = " ".join(xm.fit("3c-slc", noise_free(parts), years="2001-11").warnings)
    share = parts[1, -2, 50] / parts[:, -2, 50].sum()
    assert f"step at its last age, 50: it is {share:.0%}" in warnings
    assert "Do not rely on intervals that take in ages up to 50" in warnings


@both
def test_the_parts_add_up_to_the_forecast_and_removing_one_gains_life(model, fits):
    fit = fits(model)
    table, lives = fit.table("parts"), fit.table("parts_removed").set_index("year")
    assert table[PARTS].sum(axis=1).to_numpy() == pytest.approx(fit.rate(table.age, table.year))
    assert fit.fitted[0, 5] == pytest.approx(fit.rate(np.arange(99), 1998))
    rest = parts_of(fit, 2030, np.arange(121))[:, [0, 2]].sum(axis=1)
    assert lives.loc[2030, ["life_expectancy", "without_hump"]].tolist() == pytest.approx(
        [xm.life_expectancy(source, 0, 2030) for source in (fit, xm.basis(mu=pd.Series(rest)))]
    )
    assert all(len(fit.table(name)) for name in fit.tables)


@both
@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(0, 120), st.integers(1993, 2200))
def test_a_paths_rates_are_positive_and_the_same_whatever_is_asked(model, fits, seed, age, year):
    process, chunk = fits(model).future("fitted"), Chunk(0, 0, 7, seed)
    every = process.rates(0, Cells.marked(np.ones((3, 121), dtype=bool), year), chunk)
    assert np.isfinite(every).all() and (every > 0).all() and every.shape == (363, 7)
    one = process.rates(0, Cells(np.array([year + 1]), np.array([age])), chunk)
    assert one[0] == pytest.approx(every[121 + age], rel=1e-12)


def test_the_spread_of_paths_is_that_of_the_walk(men, fits):
    table = fits("3c-slc").table("parameters").set_index(["parameter", "index"])["value"]
    sd = table["kappa_senescence"].diff().std() * table["beta_senescence", 70] * np.sqrt(19)
    unsure = xm.fit("3c-slc", men, drift_uncertainty=True)
    for fit, wanted in ((fits("3c-slc"), sd), (unsure, sd * np.sqrt(2))):
        logs = np.log(fit.simulate(2000).rate(70, 2031))
        assert logs.std() == pytest.approx(wanted, rel=0.05)
        assert logs.mean() == pytest.approx(np.log(fit.rate(70, 2031)), abs=0.1 * wanted)


@both
def test_an_excluded_year_has_no_say_and_each_sex_is_fitted_by_itself(model):
    true = true_parts().sum(axis=0)
    one = noise_free(true_parts())
    deaths = np.concatenate([0.8 * one.deaths, one.deaths])
    deaths[:, [4, -1]] *= 3
    sexes, exposure = (Stratum("female"), Stratum("male")), one.exposure.repeat(2, axis=0)
    data = replace(one, strata=sexes, deaths=deaths, exposure=exposure)
    fit = xm.fit(model, data, exclude_years=[2005, 2012])
    for sex, factor in (("female", 0.8), ("male", 1)):
        fitted = fit.rate(AGES, YEARS[[4, -1], None], sex)
        assert fitted == pytest.approx(factor * true[[4, -1]], rel=0.01)


@both
@pytest.mark.slow
def test_each_jump_off_and_the_bootstrap_and_next_year(model, men, fits):
    fit = fits(model)
    value = {"age": 65, "year": 2013, "interest": 0.02}
    central = xm.annuity(fit, **value)
    for start in ("filtered", "observed"):
        assert xm.annuity(fit.forecast(jump_off=start), **value) == pytest.approx(central, rel=0.02)
    refits = fit.bootstrap(2, method="residual")
    assert refits.headlines["failed refits"] == 0 and refits.table("parameters")["sd"].median() > 0
    assert xm.annuity(refits.simulate(256), **value).mean() == pytest.approx(central, rel=0.02)
    one_year = xm.one_year_var(fit, age=65, interest=0.02, trials=8 if "slc" in model else 4)
    assert one_year.headlines["failed refits"] == 0
    assert 0 < one_year.sd < xm.annuity(fit.simulate(256), **value).std()
    assert pickle.dumps(fit.one_year_refit("fitted"))


def test_a_refit_with_a_year_more_reaches_what_a_fresh_fit_does(men, fits):
    fresh = fits("3c-slc")
    warm = xm.fit("3c-slc", men, years="1993-2011").fitted_to(fresh.window)
    assert warm.rate(AGES, 2040) == pytest.approx(fresh.rate(AGES, 2040), rel=5e-3)


def test_they_work_in_cells(fits):
    handle = 'MORT_FIT("3C-STAD", MORT_SAMPLE("denmark"), , "1993-2012")'
    in_cell = evaluate(f'=MORT_RATE({handle}, 20, 2030, "male")', {}, Dispatcher())
    assert in_cell[0][0] == pytest.approx(fits("3c-stad").rate(20, 2030))


def test_a_backtest_on_their_own_kind_of_data_finds_no_error():
    data, models = noise_free(true_parts()), list(models_of("whole life"))
    scores = xm.backtest(models, data, "0-100", origins=2010, interest=0.02).table("scores")
    assert scores["model"].tolist() == models and (scores["mean_error"].abs() < 0.005).all()


@both
@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"ages": "30-98"}, "needs ages from 0 to .0 or more, and has 30-98"),
        (None, {"ages": "0-75"}, "and has 0-75"),
        (None, {"years": "2005-12"}, "too few years"),
        (None, {"hump_drift": "perhaps"}, "hump_drift"),
        (lambda deaths, _: deaths[..., 1:5].fill(0), {}, "0 deaths at ages 1-4"),
        (
            lambda *cells: [values[:, 3, 0].fill(0) for values in cells],
            {},
            "no exposure at age 0 in 1996",
        ),
    ],
)
def test_refusals(model, men, change, options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.fit(model, with_deaths(men, change) if change else men, **options)


def test_a_year_in_which_no_child_died_is_refused_or_given_half_a_death():
    data = with_deaths(noise_free(true_parts()), lambda deaths, _: deaths[:, 3, :5].fill(0))
    with pytest.raises(xm.InputError, match="no deaths under age 5 in 2004"):
        xm.fit("3c-slc", data)
    assert xm.fit("3c-stad", data).rate(0, 2004) == pytest.approx(0.5 / 1e6)


def test_deaths_that_peak_past_the_last_age_are_refused():
    with pytest.raises(xm.InputError, match="no mode within ages 1-100 in 2001-2012"):
        xm.fit("3c-stad", noise_free(true_parts() / 10))


@pytest.mark.parametrize("case", [0, 1])
def test_swiss_lee_carters_are_those_of_an_independent_program(reference, release, case):
    wanted = pd.read_json(reference / "3c-slc.json").iloc[case]
    fit = xm.fit("3c-slc", release("CHE").select(sex=wanted["sex"]), years="1960-2016")
    assert fit.deviance == pytest.approx(wanted["deviance"], rel=1e-4)
    assert fit.n_parameters == round(wanted["effective_dimension"])
    lives = fit.table("parts_removed").set_index("year")
    e0 = lives["life_expectancy"]
    assert e0[[2016, 2050]].tolist() == pytest.approx([wanted.e0_2016, wanted.e0_2050], abs=0.05)
    gains = lives[["without_hump", "without_both"]].sub(e0, axis=0).loc[:2016].mean()
    assert gains.tolist() == pytest.approx(wanted.filter(like="mean_gain").tolist(), abs=0.03)
    rates = pd.DataFrame(wanted["rates_2016"])
    fitted_parts, known = parts_of(fit, 2016, rates["age"]), rates[PARTS].to_numpy()
    # The likelihood is flat in a part where it is a negligible share of the rate.
    matters = known > 0.01 * known.sum(axis=1, keepdims=True)
    assert fitted_parts[matters] == pytest.approx(known[matters], rel=2e-3)


@pytest.mark.parametrize(
    ("code", "sex", "deviance", "in_2050"),
    [("CHE", "male", 11_325, 87.8), ("SWE", "female", 9065, 89.5)],
)
def test_the_warps_are_those_of_an_independent_program(
    reference, release, code, sex, deviance, in_2050
):
    fit = xm.fit("3c-stad", release(code).select(sex=sex))
    cells = pd.read_csv(reference / "three-components.csv").query("country == @code")
    for surface, part in zip(fit.estimates[0].surfaces, PARTS, strict=True):
        telling = cells[cells[part] > 0.01 * cells[PARTS].sum(axis=1)]
        logs = surface.log_rates(telling["year"].to_numpy(), telling["age"].to_numpy()).diagonal()
        assert np.exp(logs) == pytest.approx(telling[part].to_numpy(), rel=1e-3)
    wanted = pd.read_csv(reference / "3c-stad.csv").query("country == @code")
    parameters = fit.table("parameters").rename(columns=lambda name: name.removesuffix("hood"))
    for names, tolerance in (
        (["s", "s_hump"], {"abs": 0.01}),
        (["bL", "bU", "b_child", "b_hump"], {"abs": 1e-3}),
        (["H_child", "H_hump", "mu0"], {"rel": 0.01}),
    ):
        assert parameters[names].to_numpy() == pytest.approx(wanted[names].to_numpy(), **tolerance)
    e0 = xm.life_expectancy(fit, 0, [*wanted["year"], 2050])
    assert e0[:-1] == pytest.approx(wanted["e0"].to_numpy(), abs=0.003)
    assert e0[-1] == pytest.approx(in_2050, abs=0.06)
    assert fit.deviance == pytest.approx(deviance, abs=1)
