"""The AG model on simulated populations whose parameters are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import xlmort as xm
from xlmort.findings import serious
from xlmort.models.standards.ag_dynamics import fit_dynamics
from xlmort.parallel import Chunk
from xlmort.sheet.changes import to_grid
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.strata import Stratum

SEXES = ("female", "male")
AGES, YEARS = np.arange(50, 91), np.arange(1970, 2024)
THETA, PERSISTENCE, CONSTANT = np.array([-0.7, -0.8]), np.array([0.9, 0.85]), np.array([0.2, -0.2])
COVARIANCE = 0.1 * np.array(
    [[4, 3, -1, 0.5], [3, 4, -1, 0.5], [-1, -1, 2, 1], [0.5, 0.5, 1, 2]], dtype=float
)
A = np.array([-10.9 + 0.1 * AGES, -10.0 + 0.094 * AGES])
B = (1.5 - (AGES - 50) / 40) / 41
ALPHA, BETA = 0.1 - 0.002 * (AGES - 50), (1 + 0.4 * np.sin(AGES / 6)) / 41
EXCESS = np.where(AGES >= 55, 0.04 + 0.001 * (AGES - 55), 0.0)


def series(years, seed):
    """K and kappa, each as years by sexes."""
    shocks = np.random.default_rng(seed).multivariate_normal(
        np.zeros(4), COVARIANCE, years, method="cholesky"
    )
    kappa = np.zeros((years, 2))
    for t in range(1, years):
        kappa[t] = PERSISTENCE * kappa[t - 1] + CONSTANT + shocks[t, 2:]
    return np.cumsum(THETA + shocks[:, :2], axis=0), kappa


def population(log_rates, size, name):
    exposure = np.full(log_rates.shape, size)
    strata, widths = tuple(map(Stratum, SEXES)), np.ones(AGES.size)
    return xm.Experience(strata, YEARS, AGES, widths, exposure * np.exp(log_rates), exposure, name)


K, KAPPA = series(YEARS.size, 3)
POOL_LOGS = A[:, None] + (K - K.mean(axis=0)).T[..., None] * B
COUNTRY_LOGS = POOL_LOGS + ALPHA + KAPPA.T[..., None] * BETA
WHOLE_POOL, WHOLE_COUNTRY = (
    population(POOL_LOGS, 2e6, "pool"),
    population(COUNTRY_LOGS, 1e5, "land"),
)
POOL, COUNTRY = WHOLE_POOL.select(years=(1970, 2019)), WHOLE_COUNTRY.select(years=(1983, 2019))


@cache
def fitted(**options):
    return xm.fit("ag", COUNTRY, reference=POOL, **options)


def closed_by_polyfit(oldest):
    """Kannisto's line through ages 80-90, at 91-120, for each column."""
    slope, level = np.polyfit(np.arange(80, 91), np.log(oldest / (1 - oldest)), 1)
    return 1 / (1 + np.exp(-level - np.multiply.outer(np.arange(91, 121), slope)))


def test_data_without_noise_give_back_their_parameters():
    fit = fitted()
    assert_allclose(np.log(fit.fitted), COUNTRY_LOGS[:, 13:50], atol=1e-7)
    assert not serious(fit.warnings) and fit.reference.window.years[0] == 1970
    for i, sex in enumerate(SEXES):
        by_age, by_year = (fit.table(f"{axis}_parameters", sex=sex) for axis in ("age", "period"))
        assert_allclose(by_age[["B", "beta"]].T, [B / B.sum(), BETA / BETA.sum()], atol=1e-7)
        trend, kappa = K[:50, i] * B.sum(), KAPPA[13:50, i] * BETA.sum()
        assert_allclose(by_year["K"], trend - trend.mean(), atol=1e-5)
        assert_allclose(by_year["kappa"][13:], kappa - kappa.mean(), atol=1e-5)


def test_a_long_history_gives_back_its_dynamics():
    years, (trend, kappa) = np.arange(20_000), series(20_000, 1)
    dynamics = fit_dynamics(years, trend, years[5000:], kappa[5000:])
    estimates = dynamics.theta, dynamics.a, dynamics.c
    assert_allclose(estimates, [THETA, PERSISTENCE, CONSTANT], atol=0.015)
    assert_allclose(dynamics.covariance, COVARIANCE, atol=0.012)


@pytest.mark.slow
def test_no_optimiser_improves_on_the_joint_likelihood():
    dynamics, lower = fit_dynamics(YEARS, K, YEARS[13:], KAPPA[13:]), np.tril_indices(4)

    def loss(values):
        root = np.zeros((4, 4))
        root[lower] = values[6:]
        covariance, trend = root @ root.T, np.diff(K, axis=0) - values[:2]
        both = np.hstack([trend[13:], KAPPA[14:] - values[2:4] * KAPPA[13:-1] - values[4:6]])
        early = multivariate_normal.logpdf(trend[:13], cov=covariance[:2, :2])
        return -early.sum() - multivariate_normal.logpdf(both, cov=covariance).sum()

    root = np.linalg.cholesky(dynamics.covariance)[lower]
    ours = np.concatenate([dynamics.theta, dynamics.a, dynamics.c, root])
    best = minimize(loss, ours + 0.01)
    assert loss(ours) <= best.fun + 1e-9
    assert_allclose(best.x, ours, atol=1e-4)


def test_the_best_estimate_has_no_shocks_and_runs_120_years_past_a_valuation():
    fit = fitted()
    by_age, last = (
        fit.table("age_parameters", sex="male").iloc[20],
        fit.table("period_parameters").iloc[-1],
    )
    theta, a, c = fit.table("dynamics", "theta, a, c", sex="male").iloc[0]
    kappa = a**30 * last["kappa"] + c * (1 - a**30) / (1 - a)
    wanted = by_age["A"] + by_age["B"] * (last["K"] + 30 * theta) + by_age["alpha"]
    assert np.log(fit.rate(70, 2049, "male")) == pytest.approx(wanted + by_age["beta"] * kappa)
    denmark = xm.sample("denmark")
    basis = xm.fit("ag", denmark.select(years=(1990, 2012)), reference=denmark).forecast(10)
    assert (
        0
        < basis.rate(120, 2142, "male")
        < 1
        < xm.life_expectancy(basis, 0, 2022, "male", kind="cohort")
    )


def test_the_yearly_closing_holds_in_every_year_and_on_every_path():
    paths = fitted().simulate(5, 30)
    for source in (fitted(), paths.path(0), paths.path(4)):
        rates = source.rate(np.arange(80, 121)[:, None], [1990, 2020, 2045], "female")
        assert_allclose(rates[11:], closed_by_polyfit(rates[:11]), rtol=1e-10)
    assert paths.rate(105, 2045, "male")[4] == pytest.approx(paths.path(4).rate(105, 2045, "male"))


def test_the_closed_parameters_follow_their_four_rules():
    fit = fitted(closing="parameters")
    assert not serious(fit.warnings)
    table = fit.table("age_parameters", sex="female").set_index("age")
    line = np.polyfit(np.arange(80, 91), np.log(table["B"].loc[80:90]), 1)
    assert_allclose(np.log(table["B"].loc[91:]), np.polyval(line, np.arange(91, 121)))
    assert_allclose(table["alpha"].loc[90:], np.linspace(table["alpha"][90], 0, 31), atol=1e-14)
    trend = fit.table("period_parameters", sex="female")["K"].iloc[-1]
    pool = np.exp(table["A"] + table["B"] * trend).loc[80:].to_numpy()
    for rates in (pool, fit.rate(np.arange(80, 121), 2019, "female")):
        assert_allclose(rates[11:], closed_by_polyfit(rates[:11]))
    assert_allclose(fit.rate(AGES, 2060, "male"), fitted().rate(AGES, 2060, "male"))


def test_a_last_kappa_near_zero_is_not_divided_by():
    kappa = KAPPA.copy()
    kappa[49] = kappa[13:49].mean(axis=0) + 1e-4
    country = population(POOL_LOGS + ALPHA + kappa.T[..., None] * BETA, 1e5, "land")
    fit = xm.fit("ag", country.select(years=(1983, 2019)), reference=POOL, closing="parameters")
    assert any("too near 0" in warning for warning in serious(fit.warnings))
    rates = fit.rate(np.arange(80, 121), 2019, "male")
    assert_allclose(rates[11:], closed_by_polyfit(rates[:11]))
    assert fit.table("age_parameters")["beta"].abs().max() < 0.04


def test_closing_the_parameters_needs_a_positive_loading():
    loading = np.where(AGES > 87, -0.002, B)
    logs = A[:, None] + (K - K.mean(axis=0)).T[..., None] * loading
    with pytest.raises(xm.InputError, match="not positive at ages 88-90"):
        xm.fit("ag", COUNTRY, reference=population(logs, 2e6, "pool"), closing="parameters")


def test_a_kappa_that_does_not_revert_is_doubted():
    kappa = KAPPA / 20 + 0.2 * 1.08 ** np.arange(YEARS.size)[:, None]
    country = population(POOL_LOGS + kappa.T[..., None] * BETA, 1e5, "land")
    warnings = serious(xm.fit("ag", country, reference=WHOLE_POOL).warnings)
    assert any("does not revert" in warning for warning in warnings)


def test_both_sexes_are_simulated_with_the_estimated_covariance():
    fit = fitted()
    paths, table = fit.simulate(8000, 1), fit.table("age_parameters").set_index(["sex", "age"])
    cells = [(sex, age) for sex in SEXES for age in (55, 85)]
    logs = np.log([paths.rate(age, 2020, sex) / fit.rate(age, 2020, sex) for sex, age in cells])
    loadings = np.zeros((4, 4))
    for row, (sex, age) in zip(loadings, cells, strict=True):
        row[SEXES.index(sex) :: 2] = table.loc[(sex, age), ["B", "beta"]]
    wanted = loadings @ fit.table("covariance").set_index("shock").to_numpy() @ loadings.T
    assert_allclose(np.cov(logs), wanted, atol=0.05 * wanted.max())
    assert_allclose(logs.mean(axis=1), 0, atol=0.04 * np.sqrt(wanted.max()))
    high = fit.forecast(1, quantile=0.9).rate(85, 2020, "male")
    assert np.quantile(paths.rate(85, 2020, "male"), 0.9) == pytest.approx(high, rel=1e-3)


def test_each_population_has_its_own_years():
    by_option = xm.fit(
        "ag", WHOLE_COUNTRY, years="1983-2019", reference=WHOLE_POOL, reference_years="1970-2018"
    )
    by_version = xm.fit("ag", WHOLE_COUNTRY, reference=WHOLE_POOL, version=2020)
    by_data = xm.fit("ag", COUNTRY, reference=POOL.select(years=(1970, 2018)))
    for fit in (by_option, by_version):
        assert_array_equal(fit.forecast(1).rates, by_data.forecast(1).rates)
    trend = by_data.table("period_parameters", sex="male")["K"].to_numpy()
    assert trend[-1] - trend[-2] == pytest.approx((trend[-2] - trend[0]) / 48)
    both = xm.fit("ag", WHOLE_COUNTRY, years="1988-2019", reference=WHOLE_POOL, version="AG2020")
    assert both.reference.window.years[[0, -1]].tolist() == [1988, 2019]
    assert (by_version.model, both.model) == (
        "AG-style (AG2020 settings)",
        "AG-style (AG2020 settings, changed)",
    )


def test_years_that_cannot_be_used_are_named():
    fit = xm.fit(
        "ag",
        WHOLE_COUNTRY.select(years=(1970, 2019)),
        reference=WHOLE_POOL.select(years=(1983, 2023)),
    )
    assert any("before 1983 are left out" in warning for warning in fit.warnings)
    assert any("after 2019 are left out" in warning for warning in fit.warnings)
    assert fit.last_data_year == 2019
    short = xm.fit("ag", COUNTRY.select(years=(1990, 2019)), reference=POOL, version="AG2020")
    assert any(
        "1983-2019, but land has 1990-2019" in warning for warning in serious(short.warnings)
    )


def test_excluded_years_have_no_effect_on_the_forecast():
    def forecast(factor):
        scale = np.where(np.isin(YEARS, (2000, 2020, 2021)), factor, 1)[:, None]
        country, pool = (replace(p, deaths=p.deaths * scale) for p in (WHOLE_COUNTRY, WHOLE_POOL))
        return (
            xm.fit("ag", country, reference=pool, exclude_years="2000, 2020-21").forecast(1).rates
        )

    assert_array_equal(forecast(1.0), forecast(1.3))


def test_one_sex_has_the_same_fit_and_its_own_dynamics():
    men = xm.fit("ag", COUNTRY.select(sex="male"), reference=POOL)
    assert_allclose(men.fitted[0], fitted().fitted[1])
    assert men.table("covariance")["shock"].tolist() == ["K male", "kappa male"]
    assert men.dynamics.a[0] != fitted().dynamics.a[1]
    assert any("one sex" in warning for warning in men.warnings)


def test_a_given_excess_starts_in_its_year_and_fades():
    table = pd.DataFrame({"female": EXCESS, "male": 2 * EXCESS}, AGES).loc[55:]
    fit = xm.fit("ag", COUNTRY, reference=POOL, version="AG2024", excess=table)
    plain = fitted(version="AG2024", excess="none")
    ages, years = np.array([[50], [70], [90], [110]]), [2022, 2023, 2025]
    wanted = np.outer([0, 0.11, 0.15, 0.15], [0, 1, 0.75**2])
    for with_term, without in ((fit, plain), (fit.simulate(2).path(1), plain.simulate(2).path(1))):
        logs = np.log(with_term.rate(ages, years, "male") / without.rate(ages, years, "male"))
        assert_allclose(logs, wanted, atol=1e-12)


@cache
def after_a_pandemic():
    """The country, whose deaths in 2020-2023 are its forecast's with a known excess."""
    rates = np.array([fitted().rate(AGES, YEARS[50:, None], sex) for sex in SEXES])
    logs = COUNTRY_LOGS.copy()
    logs[:, 50:] = np.log(rates) + np.outer([3, 2, 1.5, 1], EXCESS)
    return population(logs, 1e5, "land").select(years=(1983, 2023))


@pytest.mark.parametrize(
    ("options", "multiples"),
    [
        ({"version": "AG2022"}, [3, 2, 1, 0.5, 0.25]),
        ({"version": "AG2024"}, [0, 0, 1.5, 1, 0.75]),
        ({"years": "1970-2019", "excess": "estimate", "excess_decay": 0.9}, [3, 2, 1.5, 1, 0.9]),
        ({"excess_years": "2020-22", "excess_decay": 0}, [3, 2, 1.5, 0, 0]),
    ],
)
def test_the_excess_is_recovered_from_later_years(options, multiples):
    fit, years = xm.fit("ag", after_a_pandemic(), reference=POOL, **options), np.arange(2020, 2025)
    logs = np.log(
        fit.rate(AGES, years[:, None], "male") / fitted().rate(AGES, years[:, None], "male")
    )
    assert_allclose(logs, np.outer(multiples, EXCESS), atol=1e-9)
    assert_array_equal(fit.refit(fit.window.data).forecast(1).rates, fit.forecast(1).rates)


def test_an_excess_within_chance_has_no_shape_and_a_missing_one_is_doubted():
    data = after_a_pandemic()
    rates = np.array([fitted().rate(AGES, YEARS[13:, None], sex) for sex in SEXES])
    calm = replace(
        data,
        deaths=data.exposure
        * rates
        * np.where(AGES == 60, 1.05, 1) ** (data.years > 2019)[:, None],
    )
    table = xm.fit("ag", calm, reference=POOL, version=2024).table("excess").query("age >= 55")
    assert_allclose(table[2023], np.log(1.05) / 36)
    assert any("no excess term" in warning for warning in serious(fitted(version=2024).warnings))


def test_each_jump_off_is_heeded_or_refused():
    noisy = replace(COUNTRY, deaths=np.random.default_rng(1).poisson(COUNTRY.deaths).astype(float))
    observed, usual = (
        xm.fit("ag", noisy, reference=POOL).forecast(1, start) for start in ("observed", "fitted")
    )
    moves = observed.rate(AGES, 2020, "male") / usual.rate(AGES, 2020, "male")
    assert_allclose(moves, noisy.deaths[1, -1] / 1e5 / usual.rate(AGES, 2019, "male"))

    winters = np.exp(0.05 * (-1.0) ** (YEARS + 1))[:, None]
    country, pool = (replace(p, deaths=p.deaths * winters) for p in (WHOLE_COUNTRY, WHOLE_POOL))
    fit = xm.fit("ag", country, years=(1983, 2019), reference=pool)
    misses = [
        abs(np.log(fit.forecast(1, start).rate(70, 2020, "male") / fitted().rate(70, 2020, "male")))
        for start in ("filtered", "fitted")
    ]
    assert misses[0] < 0.6 * misses[1]
    with pytest.raises(xm.InputError, match="observed jump-off and the excess term"):
        xm.fit("ag", after_a_pandemic(), reference=POOL, version=2024).forecast(1, "observed")


@pytest.mark.parametrize("by_name", [True, False])
def test_a_backtest_never_sees_the_references_later_years(by_name):
    def cells(factor):
        pool = replace(POOL, deaths=POOL.deaths * np.where(POOL.years > 2015, factor, 1)[:, None])
        terms = {"interest": 0.02, "origins": 2015, "horizon": 2}
        if by_name:
            return xm.backtest("ag; reference_years=1970-2019", COUNTRY, reference=pool, **terms)
        return xm.backtest([xm.fit("ag", COUNTRY, reference=pool, version=2020)], **terms)

    honest, tampered = (cells(factor).table("scores") for factor in (1.0, 1.2))
    pd.testing.assert_frame_equal(honest, tampered)
    assert_allclose(honest["actual_over_expected"], 1, atol=0.05)


@pytest.mark.slow
def test_it_compares_bootstraps_and_gives_a_run_off_var():
    league = xm.compare("ag, lc", COUNTRY, reference=POOL, interest=0.02, origins=2015).table(
        "league"
    )
    annuity = xm.annuity(fitted(years=(1983, 2019)), 65, 2020, "male", 0.02)
    assert league.set_index(["model", "sex"])["annuity"]["ag", "male"] == pytest.approx(annuity)

    fit = xm.fit("ag", after_a_pandemic(), reference=POOL, version="AG2024")
    bootstrap = fit.bootstrap(20)
    deviations = bootstrap.table("parameters").query("index == 70").groupby("parameter")["sd"].max()
    # The standard error of a level is one over the root of its deaths.
    assert deviations["alpha"] == pytest.approx(COUNTRY.deaths[0, :, 20].sum() ** -0.5, rel=0.4)
    assert deviations["A"] < 1e-12
    values = xm.annuity(bootstrap.simulate(200, 1), 65, 2024, "male", 0.02)
    assert np.median(values) == pytest.approx(xm.annuity(fit, 65, 2024, "male", 0.02), rel=0.01)

    paths = fit.simulate(2000, 1)
    values = xm.annuity(paths, 70, 2024, "male", 0.03)
    var = xm.run_off_var(paths, 70, sex="male", interest=0.03).var
    assert var == pytest.approx(np.quantile(values, 0.995) / values.mean() - 1, rel=0.05)


@pytest.mark.parametrize("pool_ends", [2019, 2018])
def test_one_more_year_brings_the_same_news_to_the_pool_and_the_country(pool_ends):
    fit = fitted(reference_years=(1970, pool_ends))
    trials, chunk = fit.one_year_refit("fitted"), Chunk(0, 0, 256, 1)
    country, pool = (np.log(trials.deaths(chunk, flag).sum(axis=2)) for flag in (False, True))
    assert np.corrcoef(country[:, 1], pool[:, 1])[0, 1] > 0.6
    expected = 2e6 * fit.reference.rate(AGES, pool_ends + 1, "male").sum()
    assert np.exp(pool[:, 1].mean()) == pytest.approx(expected, rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"version": "AG2020"}, {"version": "AG2024"}])
def test_the_one_year_var_centres_on_todays_value_with_any_excess(options):
    fit = xm.fit("ag", after_a_pandemic(), reference=POOL, **options)
    year = fit.last_data_year + 1
    summary = dict(
        xm.one_year_var(fit, 70, sex="male", interest=0.03, trials=128, level=0.9)
        .table("summary")
        .values
    )
    today = xm.annuity(fit, 70, year, "male", 0.03)
    assert summary["failed refits"] == 0 and summary["value today"] == pytest.approx(today)
    assert summary["mean"] == pytest.approx(today, abs=0.3 * summary["sd"])
    run_off = xm.annuity(fit.simulate(1000, 1), 70, year, "male", 0.03).std()
    assert 0.2 * run_off < summary["sd"] < run_off


@pytest.mark.slow
def test_a_cell_takes_the_version_and_a_table_of_excess():
    dispatch = Dispatcher()

    def handle(data):
        frame = data.to_frame()
        return dispatch("MORT_DATA", [[list(frame), *to_grid(frame.to_numpy(object))]])[0][0]

    arguments = [handle(COUNTRY), None, None, handle(POOL), None]
    table = [["excess", "Women", "Men"], *([float(x), 0.01, 0.05] for x in range(55, 91))]
    calls = ("ag; version=2024", table), ("ag", [["excess", "none"], ["version", "AG2024"]])
    fits = [dispatch("MORT_FIT", [model, *arguments, options])[0][0] for model, options in calls]
    rates = [np.ravel(dispatch("MORT_RATE", [fit, 80.0, 2023.0, "male"]))[0] for fit in fits]
    assert rates == pytest.approx(fitted().rate(80, 2023, "male") * np.exp([0.05, 0]))


SMALL = replace(COUNTRY, deaths=COUNTRY.deaths / 500, exposure=COUNTRY.exposure / 500)
BANDED = replace(COUNTRY.select((50, 58)), ages=np.arange(50, 95, 5), widths=np.full(9, 5.0))
GIVEN = {"excess_years": 2023, "excess_decay": 0.5}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (COUNTRY, {"reference": None}, "needs that pool as its reference"),
        (COUNTRY, {"reference": POOL.select(sex="male")}, "the same sexes"),
        (xm.stack({"a": COUNTRY, "b": COUNTRY}), {}, "split by group"),
        (SMALL, {}, "too small for ag"),
        (BANDED, {}, "age bands"),
        (COUNTRY, {"years": (2012, 2019)}, "too few years"),
        (COUNTRY, {"reference_years": (1970, 1988)}, "6 years to fit in common"),
        (COUNTRY, {"exclude_years": range(1984, 2019, 2)}, "changes from one year to the next"),
        (COUNTRY, {"ages": (50, 75)}, "too few ages"),
        (COUNTRY, {"version": "AG2018"}, "unknown version"),
        (COUNTRY, {"closing": "gompertz"}, "yearly, parameters"),
        (COUNTRY, {"excess_decay": 0.5}, "there is no excess term"),
        (COUNTRY, {"excess_years": 2020}, "give excess_decay"),
        (COUNTRY, {"excess": "estimate", "excess_decay": 0.5}, "years that are not fitted"),
        (COUNTRY, {"excess": {60: 0.1}, "excess_decay": 0.5}, "the one year"),
        (COUNTRY, {"excess": 1.3, **GIVEN}, "a table of b"),
        (COUNTRY, {"excess": pd.Series(EXCESS), **GIVEN}, "labelled by age"),
        (COUNTRY, {"excess": {60: 4.0}, **GIVEN}, "such as 0.04"),
        (COUNTRY, {"excess": {"male": {60: 0.1}}, **GIVEN}, "no column for these data"),
        (COUNTRY, {**GIVEN, "excess_years": 2018, "years": "1983-2019"}, "must come after"),
    ],
)
def test_what_is_refused(data, options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.fit("ag", data, **{"reference": POOL, **options})
