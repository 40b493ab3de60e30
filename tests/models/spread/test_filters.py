"""The national and the fund spread."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag

import xlmort as xm
from tests.support.known_truth import AGES, YEARS, both_sexes, experience, with_deaths
from xlmort.findings import serious
from xlmort.models.one_year import OneYearRefit
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells

KNOTS = np.arange(20, 101, 20)
NATION = experience(both_sexes(), 1e7)
HELD = {"frailty_variance": 0.15}
every_filter = pytest.mark.parametrize("spread", ["national", "fund"])


def population(size, ratio=0.8, seed=1):
    return experience(ratio * np.array(both_sexes()), size, seed)


def until(data, year):
    return data.select(years=(0, year))


def correlation(between, length):
    return np.kron([[1, between], [between, 1]], np.exp(-abs(KNOTS[:, None] - KNOTS) / length))


def textbook_national(fit, shock_years, decay, kept):
    """The last state (z, s, x, w) and its covariance, by the formulas of the manual."""
    ageing = np.eye(5)
    for k in (2, 3, 4):
        ageing[k, k - 1 : k + 1] = 0.025, 0.975
    step, eye, common = 0.97 * block_diag(ageing, ageing), np.eye(10), correlation(0.9, 100)
    transition = block_diag(step, step, decay * eye, 0 * eye)
    transition[:10, 10:20] = eye
    hats = np.array([np.interp(AGES, KNOTS, row) for row in np.eye(5)])
    design, pick = block_diag(hats, hats), np.kron([1, 0, 1, 1], eye)
    slope, passing = 0.0006**2 * correlation(0.5, 30), 0.01**2 * common
    mean = np.zeros(40)
    covariance = block_diag(0.04 * correlation(0.7, 40), slope / (1 - 0.97**2), 0 * eye, passing)
    trend = fit.reference.forecast(10, "filtered")
    for t, year in enumerate(YEARS):
        late = passing * (year > fit.reference.last_data_year)
        noise = block_diag(0.005**2 * correlation(0.5, 30) + late, slope, 0 * eye, passing + late)
        shares = np.array([kept, 0, 1 - kept, 0]) * (year in shock_years)
        noise += np.kron(np.outer(shares, shares), 0.05**2 * common)
        if t:
            mean, covariance = transition @ mean, transition @ covariance @ transition.T + noise
        deaths = fit.window.deaths[:, t].ravel()
        rates = np.concatenate([trend.rate(AGES, year, sex) for sex in ("female", "male")])
        expected, prior = fit.window.exposure[:, t].ravel() * rates, pick @ covariance @ pick.T
        u, precision = pick @ mean, np.linalg.inv(prior)
        for _ in range(12):
            fitted = expected * np.exp(u @ design)
            curvature = precision + design * fitted @ design.T
            u = u + np.linalg.solve(
                curvature, design @ (deaths - fitted) - precision @ (u - pick @ mean)
            )
        gain = covariance @ pick.T @ precision
        mean = mean + gain @ (u - pick @ mean)
        covariance = covariance - gain @ (prior - np.linalg.inv(curvature)) @ gain.T
    return mean, covariance, transition


def test_the_national_filter_and_its_forecast_follow_their_formulas():
    def blank(deaths, exposure):
        deaths[0, 5, 30:33] = exposure[0, 5, 30:33] = np.nan

    options = {"shock_years": [2005, 2008], "excess_decay": 0.6, "excess_kept": 0.3}
    data, reference = with_deaths(population(3e4), blank), until(NATION, 2006)
    fit = xm.fit("saint", data, None, None, reference, 1990, spread="national", **options, **HELD)
    mean, covariance, transition = textbook_national(fit, *options.values())
    last = fit.table("spread_state").query("year == 2009")
    assert_allclose(last[["level", "slope", "excess", "passing"]].T, mean.reshape(4, 10), atol=1e-8)
    assert_allclose(last["level_sd"] ** 2, np.diag(covariance)[:10], rtol=1e-6)
    later = (np.linalg.matrix_power(transition, 7) @ mean).reshape(4, 2, 5)[:, 1]
    ours, theirs = (f.forecast(10, "filtered") for f in (fit, fit.reference))
    ratio = ours.rate([*KNOTS, 110, 120], 2016, "male") / theirs.rate(
        [*KNOTS, 110, 120], 2016, "male"
    )
    logs = later[0] + later[2]
    assert_allclose(np.log(ratio), [*logs, logs[-1] / 2, 0], atol=1e-8)


def test_a_fund_with_no_drift_and_a_vague_prior_is_one_poisson_regression():
    data = population(3e4).select(ages=(50, 100), sex="male")
    options = {"fund_prior_sd": (2, 2), "fund_volatility": (0, 0)}
    fit = xm.fit("saint", data, reference=NATION, spread="fund", **options, **HELD)
    design = np.array([data.ages**0, (80 - np.maximum(data.ages, 60)) / 20])
    expected = (data.exposure[0] * fit.reference.fitted[1, :, 30:]).sum(axis=0)
    last = fit.table("spread_state").tail(2)
    fitted = expected * np.exp(last["level"].to_numpy() @ design)
    covariance = np.linalg.inv(design * fitted @ design.T)
    # Newton's step from the filter's estimate to the regression's is a small part of its error.
    step = covariance @ design @ (data.deaths[0].sum(axis=0) - fitted)
    assert (np.abs(step) < 0.05 * last["level_sd"]).all()
    assert_allclose(last["level_sd"] ** 2, np.diag(covariance), rtol=0.01)


@pytest.mark.parametrize("jump_off", ["fitted", "filtered"])
def test_a_funds_ratio_lasts_at_every_age_under_either_jump_off(jump_off):
    data = population(1e6, seed=None).select(ages=(60, 100))
    fit = xm.fit("saint", data, reference=NATION, spread="fund", **HELD)
    ours, theirs = (f.forecast(50, jump_off).rates[:, -50:] for f in (fit, fit.reference))
    assert_allclose(ours / theirs, 0.8, rtol=1e-4)
    assert_allclose(fit.table("spread")[["fitted", "filtered"]], 0.8, rtol=1e-4)


def test_simulations_have_the_filters_variances():
    fit = xm.fit("saint", population(3e3), reference=NATION, spread="fund", **HELD)
    ours, theirs = (f.simulate(4000, 20, jump_off="filtered") for f in (fit, fit.reference))
    logs = np.log(ours.rate(80, 2029, "male") / theirs.rate(80, 2029, "male"))
    last = fit.table("spread_state").query("sex == 'male' and year == 2009 and term == 'a'")
    assert logs.mean() == pytest.approx(last["level"].item(), abs=0.003)
    assert logs.var() == pytest.approx(last["level_sd"].item() ** 2 + 20 * 0.01**2, rel=0.07)


def test_the_national_spread_widens_the_trend_too_and_has_its_own_gain():
    data = population(1e5)
    national, given = (
        xm.fit("saint", data, reference=NATION, spread="national", **HELD, **gain)
        for gain in ({}, {"trend_gain": 0.35})
    )
    assert (national.reference.gain, given.reference.gain) == (0.25, 0.35)
    ours, plain = (
        fit.table("filtered_dynamics") for fit in (given.reference, xm.fit("saint", NATION, **HELD))
    )
    assert_allclose(ours["volatility"], 1.15 * plain["volatility"])
    own, trend = (f.simulate(4000, 1, jump_off="filtered") for f in (national, national.reference))
    _, covariance, transition = textbook_national(national, (), 0, 0)
    variance = (transition @ covariance @ transition.T)[8, 8] + 0.005**2
    logs = np.log(own.rate(80, 2010, "male") / trend.rate(80, 2010, "male"))
    assert logs.var() == pytest.approx(1.15**2 * variance, rel=0.07)


@every_filter
def test_each_group_is_filtered_as_it_would_be_alone(spread):
    groups = {"light": population(1e4), "heavy": population(1e4, 1.2)}
    both, alone = (
        xm.fit("saint", data, reference=NATION, spread=spread, **HELD)
        for data in (xm.stack(groups), groups["heavy"])
    )
    cell = {"age": AGES, "year": 2020, "sex": "male"}
    assert_allclose(both.rate(**cell, group="heavy"), alone.rate(**cell))
    paths = both.simulate(64, 11)
    light, heavy = (paths.rate(70, 2020, "male", group) for group in groups)
    assert np.std(np.log(light / heavy)) > 0.01


@every_filter
def test_a_path_does_not_depend_on_what_else_is_asked_for(spread):
    fit = xm.fit(
        "saint", population(1e4), reference=NATION, spread=spread, shock_years=2008, **HELD
    )
    few, many = (fit.simulate(*size, jump_off="filtered") for size in ((256, 5), (300, 30)))
    assert_array_equal(
        few.rate(70, 2012, "male"), many.rate([60, 70], [2030, 2012], "male")[:256, 1]
    )


@every_filter
@pytest.mark.parametrize(("size", "ratio"), [(2, 1), (1e9, 0.02), (1e3, 2.5)])
def test_extreme_data_give_a_finite_basis_and_a_doubt(spread, size, ratio):
    data = population(size, ratio).select(ages=(20, 85), years=(2006, 2009))
    fit = xm.fit("saint", data, reference=NATION, spread=spread, **HELD)
    assert fit.converged and np.isfinite(fit.simulate(8).rate(70, 2030, "male")).all()
    assert serious(fit.warnings)


@pytest.mark.parametrize("spread", ["fund", pytest.param("national", marks=pytest.mark.slow)])
def test_a_bootstrap_refits_the_filter(spread):
    fit = xm.fit("saint", population(1e3), reference=NATION, spread=spread, **HELD)
    bootstrap = fit.bootstrap(4)
    assert (bootstrap.table("parameters")["sd"] > 0).all()
    assert np.ptp(bootstrap.simulate(4, jump_off="filtered").rate(70, 2020, "male")) > 0


def grouped(data):
    return xm.stack({"a": data, "b": replace(data, deaths=data.deaths + 1)})


@pytest.mark.parametrize("spread", ["national", pytest.param("fund", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("last_years", "options", "jump_off", "shape"),
    [
        ((2009, 2009), {}, "fitted", lambda data: data),
        ((2009, 2009), {"shock_years": "2008-11", "excess_kept": 0.25}, "fitted", grouped),
        ((2009, 2005), {"shock_years": "2006-08", "exclude_years": 2009}, "filtered", grouped),
        ((2009, 2003), {}, "filtered", lambda data: data.select((60, 95), (2006, 2009), "male")),
        ((2005, 2009), {"shock_years": [1982, 2006]}, "filtered", lambda data: data),
        ((2009, 2009), {"shock_years": 2010, "excess_decay": 0.5}, "filtered", lambda data: data),
        ((2009, 2009), {"shock_years": 2008, "exclude_years": "2008-09"}, "filtered", grouped),
        ((2009, 2006), {"exclude_years": "2006-07"}, "filtered", lambda data: data),
        ((2005, 2009), {"exclude_years": "2006-07"}, "filtered", lambda data: data),
    ],
)
def test_the_quick_refit_is_the_general_one(spread, last_years, options, jump_off, shape):
    data, reference = shape(until(population(1e4), last_years[0])), until(NATION, last_years[1])
    fit = xm.fit("saint", data, reference=reference, spread=spread, **options, **HELD)
    quick, chunk, stratum = fit.one_year_refit(jump_off), Chunk(0, 0, 2, 1), len(data.strata) - 1
    assert pickle.dumps(quick) and quick.refit_trend(quick.deaths(chunk, True))
    cells = Cells.grid(np.arange(data.years[0], 2030), [0, 45, 70, 95])
    (ours, failed), (theirs, _) = (
        refit.refits(chunk, [stratum]) for refit in (quick, OneYearRefit(fit, jump_off, quick.held))
    )
    assert not failed.any()
    assert_allclose(*(p.rates(stratum, cells, chunk) for p in (ours, theirs)), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "jump_off"), [("saint-original", "filtered"), ("saint", "observed")]
)
def test_the_general_refit_serves_the_other_cases(model, jump_off):
    data = population(1e4).select(years=(1998, 2009), sex="male")
    fit = xm.fit(model, data, "70-100", "1998-2009", NATION.select(sex="male"), spread="fund")
    found = xm.one_year_var(fit, 75, interest=0.02, trials=2, jump_off=jump_off)
    assert found.headlines["failed refits"] == 0 and np.ptp(found.values) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("spread=national; persistence=0.99", 'persistence is an option of spread="plain"'),
        ("spread=fund; regressors=piecewise", "regressors is an option"),
        ("spread=fund; knots=60, 120", "knots is an option"),
        ("spread=national; spread_gain=0.2", "spread_gain is an option"),
        ("fund_correlation=0.8", 'is an option of spread="fund"'),
        ("spread=national; fund_volatility=0.01, 0", 'is an option of spread="fund"'),
        ("spread=fund; fund_prior_sd=0.2", "two numbers"),
        ("spread=fund; fund_volatility=1, 0.5", "fund_volatility must be 0 to 0.2"),
        ("spread=fund; fund_correlation=80", "fund_correlation must be 0 to 1"),
        ("spread=nation", "national"),
        ("shock_years=2005", 'does not go with spread="plain"'),
        ("spread=fund; excess_decay=0.75", "there are no shock years"),
        ("spread=fund; shock_years=none; excess_kept=0", "there are no shock years"),
        ("spread=fund; shock_years=2005; excess_kept=25", "excess_kept must be 0 to 1"),
        ("spread=fund; shock_years=2005; excess_decay=1", "excess_decay must be 0 to 0.99"),
        ("spread=fund; shock_years=1980", "also the first year"),
        ("spread=fund; shock_years=1985-2009", "List fewer shock years"),
        ("spread=fund; shock_years=22", "shock_years must be calendar years"),
    ],
)
def test_options_that_do_not_apply_are_refused(options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.fit(f"saint; {options}", NATION, reference=NATION)


@every_filter
def test_a_filter_needs_a_reference_and_has_no_gain_to_refit(spread):
    with pytest.raises(xm.InputError, match="Give a reference"):
        xm.fit("saint", NATION, spread=spread)
    fit = xm.fit("saint", population(1e4), reference=NATION, spread=spread, **HELD)
    with pytest.raises(xm.InputError, match="no gain to choose"):
        xm.one_year_var(fit, 70, sex="male", interest=0.02, refit_gain=True)


@pytest.mark.parametrize("ages", [(20, 100), (60, 95)])
def test_the_national_spread_doubts_data_that_look_like_a_fund(ages):
    whole = population(1e4, 1)
    fits = (
        xm.fit("saint", data, ages, reference=NATION, spread="national", **HELD)
        for data in (whole, whole.select(ages=(55, 100)), population(100, 1))
    )
    assert [" ".join(serious(fit.warnings)).count('spread="fund"') for fit in fits] == [0, 1, 1]


@pytest.mark.parametrize("last_years", [(2009, 2006), (2005, 2009)])
def test_a_simulated_year_counts_though_the_other_population_excludes_it(last_years):
    data, reference = until(population(1e4), last_years[0]), until(NATION, last_years[1])
    fit = xm.fit("saint", data, reference=reference, exclude_years="2006-07", **HELD)
    quick, chunk, cells = (
        fit.one_year_refit("filtered"),
        Chunk(0, 0, 2, 1),
        Cells.grid([2020], [50]),
    )
    general = OneYearRefit(fit, "filtered", quick.held)
    ours, theirs, first_release = (
        refit.refits(chunk, [1])[0].rates(1, cells, chunk)
        for refit in (quick, general, replace(general, counts_new_years=False))
    )
    assert_allclose(ours, theirs, rtol=1e-6)
    assert not np.allclose(ours, first_release, rtol=1e-4, atol=0)


@pytest.mark.slow
def test_a_model_that_needs_its_reference_in_every_year_is_still_refitted():
    data, nation = (d.select((60, 80), (1995, 2009), "male") for d in (population(1e4), NATION))
    fit = xm.fit("relative", until(data, 2005), reference=nation, exclude_years="2006-07")
    assert xm.one_year_var(fit, 70, interest=0.02, trials=2).headlines["failed refits"] == 0


@pytest.mark.slow
def test_a_funds_ratio_lasts_over_stad_too(fund, denmark):
    men, nation = (data.select(sex="male") for data in (fund, denmark))
    fit = xm.fit("stad", men, reference=nation, spread="fund")
    ratios = fit.rate(80, [2013, 2050]) / fit.reference.rate(80, [2013, 2050])
    assert_allclose(ratios, fit.table("spread").query("age == 80")["filtered"].item())
    assert np.ptp(xm.one_year_var(fit, 70, interest=0.02, trials=2).values) > 0
    with pytest.raises(xm.InputError, match="persistence is an option"):
        xm.fit("stad", men, reference=nation, spread="fund", persistence=0.99)
