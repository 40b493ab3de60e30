"""The age-period-cohort family against R's StMoMo, Villegas (2015) and real populations."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.conftest import NAMED
from xlmort.models.gapc.grid import Parameters
from xlmort.models.gapc.starts import maximum

OURS = {"RH": "rh; cohort_trend=free", "RH_alg1": "rh", "RHM_alg1": "rh; modulated=yes"}
SIX = ["lc", "cbd", "apc", "rh", "m7", "plat"]


@pytest.fixture(scope="module")
def england(shared):
    return xm.read(shared / "data" / "ew-male" / "ew-male.csv", sex="male")


@pytest.fixture(scope="module")
def stmomo(shared):
    return cache(lambda name: pd.read_csv(shared / "reference" / "gapc" / f"{name}.csv"))


def fitted(model, data, row):
    cohorts = None if np.isnan(row.zero_cohorts) else [row.zero_cohorts]
    return xm.fit(
        model, data, row.ages, row.years, link=row.link, clip=row.clip, exclude_cohorts=cohorts
    )


def named(rows, label):
    return rows[label] + rows["term"].map(lambda term: "" if np.isnan(term) else f"{term:.0f}")


def with_parameters(fit, theirs):
    """The fit with StMoMo's parameters in place of its own, to forecast from."""
    own = {name: rows["value"].dropna().to_numpy() for name, rows in theirs.groupby("parameter")}
    beta0 = own.get("beta0", np.ones_like(own["alpha"]))
    parameters = Parameters(
        own["alpha"], own["beta"][None], own["kappa"][None], beta0, own["gamma"]
    )
    return replace(fit, asked=replace(fit.asked, estimate=[parameters]))


def check_fit(fit, case, theirs, rates):
    assert (fit.log_likelihood, fit.deviance) == pytest.approx(
        (case.loglik, case.deviance), abs=1e-3
    )
    assert (fit.aic, fit.bic) == pytest.approx((case.aic, case.bic), abs=2e-3)
    ours = fit.table("parameters").set_index(["parameter", "index"])["value"]
    assert_allclose(
        ours[list(zip(named(theirs, "parameter"), theirs["index"], strict=True))],
        theirs["value"],
        atol=1e-4,
    )
    cells = fit.table("rates").set_index(["age", "year"])
    cells["fitted"] = -np.expm1(-cells["fitted"]) if case.link == "logit" else cells["fitted"]
    for kind, tolerance in (("fitted", {"rtol": 1e-6}), ("residual", {"atol": 1e-4})):
        own = rates[rates["kind"] == kind].set_index(["age", "year"])["value"]
        assert_allclose(cells[kind][own.index], own, **tolerance)


def check_forecast(fit, case, rates, dynamics, indices):
    tolerance = 2e-3 if "cohort_forecast" in fit.tables else 1e-5
    for kind, jump_off in (("forecast_fit", "fitted"), ("forecast_actual", "observed")):
        own, basis = rates[rates["kind"] == kind], fit.forecast(50, jump_off)
        ours = (basis.q if case.link == "logit" else basis.rate)(own["age"], own["year"])
        assert_allclose(ours, own["value"], rtol=tolerance)
    table = fit.table("dynamics").set_index("series")
    for row in dynamics[dynamics["quantity"].str.startswith("kappa")].itertuples():
        column = "drift" if row.quantity == "kappa_drift" else f"covariance_kappa{row.j:.0f}"
        assert table.loc[f"kappa{row.i:.0f}", column] == pytest.approx(row.value, rel=1e-4)
    for row in dynamics[dynamics["quantity"] == "gamma_loglik"].itertuples():
        assert row.value - 1e-3 < table.loc["gamma", "log_likelihood"] < row.value + 0.01
    # The same tolerance in eta: a free beta0 sums to 1, where a fixed one is 1 at each age.
    cohort_tolerance = tolerance * (fit.window.ages.size if fit.structure.modulated else 1)
    for name, own in indices.groupby(named(indices, "series")):
        fan = fit.table("cohort_forecast" if name == "gamma" else "period_forecast")
        ours = fan.set_index(fan.columns[1]).loc[own["index"], [name, f"{name} 97.5%"]]
        assert_allclose(
            ours,
            own[["mean", "upper95"]],
            rtol=1e-4,
            atol=cohort_tolerance if name == "gamma" else 1e-6,
        )


@pytest.mark.parametrize("number", range(25))
def test_stmomos_fits_and_forecasts(england, stmomo, number):
    case = list(stmomo("fits").itertuples())[number]
    parameters, rates, dynamics, indices = (
        stmomo(name)[stmomo(name)["case"] == case.case]
        for name in ("parameters", "rates", "dynamics", "index-forecasts")
    )
    fit = fitted(OURS.get(case.model, case.model), england, case)
    assert (fit.converged, fit.n_parameters, fit.n_observations) == (True, case.npar, case.nobs)
    if case.model.endswith("alg1"):
        assert 0 < fit.log_likelihood - case.loglik < 0.5
        fit = with_parameters(fit, parameters)
    else:
        check_fit(fit, case, parameters, rates)
    check_forecast(fit, case, rates, dynamics, indices)


@pytest.mark.parametrize("model", ["apc", "rh_constrained", "rh_free", "rhm_constrained"])
@pytest.mark.slow
def test_renshaw_haberman_reaches_its_optima(england, hmd, stmomo, model):
    name = {"rh_constrained": "rh", "rh_free": OURS["RH"], "rhm_constrained": OURS["RHM_alg1"]}
    converged = 0
    for row in stmomo("rh-optima").itertuples():
        data = england if row.data == "ew-male" else hmd(row.data[4:]).select(sex=row.sex)
        fit = fitted(name.get(model, model), data, row)
        shortfall = getattr(row, model) - fit.log_likelihood
        converged += fit.converged
        assert fit.n_observations == row.nobs
        if model == "rh_free":
            assert shortfall < 0.01 and fit.status != "failed", row
        elif fit.converged:
            assert abs(shortfall) < 1e-3, row
        else:
            assert model == "rhm_constrained" and "DID NOT CONVERGE" in fit.warnings[0], row
    assert converged >= {"rh_free": 30, "rhm_constrained": 43}.get(model, 45)


def test_table_5_2(england):
    models = [OURS["RH"] if model == "rh" else model for model in SIX]
    fits = [xm.fit(model, england, "55-89", link="logit", clip=3) for model in models]
    assert [round(fit.aic) for fit in fits] == [29866, 34698, 24469, 21779, 21406, 21624]
    assert [round(fit.bic) for fit in fits] == [30518, 35257, 25357, 22859, 22661, 22780]


def test_table_6_5_and_the_warning_of_a_steep_cohort_trend(hmd):
    published = {"NLD male": -17721, "ESP male": -26530, "USA male": -43706, "USA female": -30489}
    for population, log_likelihood in published.items():
        code, sex = population.split()
        fit = xm.fit("rh", hmd(code).select(sex=sex), "0-89", "1961-2007")
        assert fit.log_likelihood == pytest.approx(log_likelihood, rel=0.01)
    free = xm.fit(OURS["RH"], hmd("USA").select(sex="male"), "0-89", "1961-2007")
    assert "gamma has a trend of -3.7% a year, steeper than" in " ".join(free.warnings)


def test_two_term_lee_carter(england):
    fit = xm.fit("lc", england, terms=2)
    assert (fit.log_likelihood, fit.n_parameters) == (pytest.approx(-30503.0906, abs=1e-3), 399)


def test_the_backtest_of_six_models(england):
    table = xm.backtest(SIX, england, "55-89", interest=0.02, origins=2001).table("by_origin")
    assert_allclose(table["bic"], [22821, 34177, 20042, 18538, 18406, 18429], atol=1)
    assert_allclose(table["rmse"], [0.1128, 0.1052, 0.0761, 0.0606, 0.0966, 0.1193], atol=1e-4)
    assert_allclose(table["coverage"], [0.58, 0.83, 0.95, 0.95, 0.97, 0.76], atol=0.005)


def test_the_bootstrap_widens_new_zealands_intervals(hmd):
    fit = xm.fit("lc", hmd("NZL_NP").select(sex="male"), "0-89", "1985-2008")
    plain, wider = (
        np.ptp(np.quantile(source.simulate(5000).rate([40, 60, 80], 2030), [0.025, 0.975], 0), 0)
        for source in (fit, fit.bootstrap(5000))
    )
    assert_allclose(wider / plain, [3.0, 1.26, 1.26], rtol=0.1)


def test_lee_carter_in_table_2_1_of_jallbjorn(pool):
    published = {1989: (27.01, 31.74, 21.63, 25.71), 2017: (26.72, 31.01, 23.28, 28.04)}
    for last, means in published.items():
        fit = xm.fit("lc", pool, "20-100", (1970, last))
        ours = [xm.life_expectancy(fit, 60, [2020, 2060], sex) for sex in pool.sexes]
        assert_allclose(np.ravel(ours), means, atol=0.2)


def test_both_drifts_across_the_pandemic(hmd):
    men = hmd("USA").select(sex="male")
    fit = xm.fit("lc", men, "50-89", "1980-2023", exclude_years="2020-21")
    lines = {item: value for item, value in fit.table("summary").to_numpy() if "a year" in item}
    assert list(lines.values()) == pytest.approx([1.19, 1.50], abs=0.005)
    skipping = xm.fit("lc", men, "50-89", "1980-2023", exclude_years="2020-21", gaps="skip")
    assert skipping.table("dynamics")["drift"][0] / -40 == pytest.approx(0.0150, abs=5e-5)


@pytest.mark.slow
def test_every_model_forecasts_every_population_plausibly(hmd, shared):
    codes = sorted(path.name.split(".")[0] for path in (shared / "data" / "hmd").glob("*.csv.gz"))
    assert len(codes) == 24
    for code, model, excluded in product(codes, NAMED, (None, "2020-21")):
        fit = xm.fit(model, hmd(code), "55-95", exclude_years=excluded)
        basis, year = fit.forecast(), fit.last_data_year
        assert fit.converged and np.isfinite(basis.rates).all(), (code, model)
        for sex in ("female", "male"):
            now, later = xm.life_expectancy(basis, 65, [year, year + 30], sex)
            assert 17 < now < 25 and 0.9 * now <= later < now + 10, (code, model, sex)


def test_saint_forecasts_every_population_without_the_pandemic(hmd, shared):
    for path in (shared / "data" / "hmd").glob("*.csv.gz"):
        fit = xm.fit("saint", hmd(path.name.split(".")[0]), "55-95", exclude_years="2020-21")
        assert 18 < xm.life_expectancy(fit, 65, 2040, "male") < 26, path.name


def test_cells_with_no_deaths_are_data_and_the_svd_names_them(hmd):
    swiss = hmd("CHE").select("0-90", "1950-2024", "male")
    poisson, svd = xm.fit("lc", swiss), xm.fit("lc", swiss, method="svd")
    assert poisson.converged and poisson.n_observations == 91 * 75
    assert "half a death" not in " ".join(poisson.warnings).lower()
    (said,) = (warning for warning in svd.warnings if "half a death stands in" in warning)
    empty = swiss.to_frame().query("deaths == 0")
    assert len(empty) == 5
    assert all(f"age {row.age} in {row.year}" in said for row in empty.itertuples())
    iceland = xm.fit("lc", hmd("ISL").select("0-90", "1990-2019", "male"))
    assert round(iceland.deviance) == 2667
    assert "under 10 deaths" in " ".join(iceland.warnings)


def test_ages_with_no_deaths_at_all_give_finite_rates_and_a_warning(hmd):
    data = hmd("ISL").select("0-90", "2010-2019", "female")
    empty = data.ages[data.deaths[0].sum(axis=0) == 0]
    fit = xm.fit("lc", data)
    assert len(empty) == 5 and set(empty) <= set(fit.estimates[0].helped["ages"])
    assert "Half a death is spread" in " ".join(fit.warnings)
    assert np.isfinite(fit.forecast().rates).all() and (fit.fitted > 0).all()


def test_the_svd_is_the_users_own(hmd):
    data = hmd("USA").select("0-100", "1950-1959", "female")
    logs = np.log(data.deaths[0] / data.exposure[0])
    left, sizes, right = np.linalg.svd(logs - logs.mean(axis=0))
    fit = xm.fit("lc", data, method="svd")
    assert_allclose(fit.table("age_parameters")["alpha"], logs.mean(axis=0))
    assert_allclose(fit.table("age_parameters")["beta1"], right[0] / right[0].sum())
    assert_allclose(
        fit.table("period_parameters")["kappa1"], left[:, 0] * sizes[0] * right[0].sum()
    )
    summary = dict(fit.table("summary").to_numpy().tolist())
    assert (summary["constraints"], summary["kappa re-estimated"]) == (
        "sum beta1 = 1; sum kappa1 = 0",
        "no",
    )


@pytest.mark.parametrize("ages", ["0-100", "55-89", "0-109"])
def test_the_closed_table_moves_smoothly(hmd, ages):
    fit = xm.fit("lc", hmd("USA").select(sex="female"), ages)
    steps = np.diff(xm.life_expectancy(fit, 100, np.arange(2024, 2074)))
    assert np.abs(steps).max() < 0.03 and np.abs(np.diff(steps)).max() < 1e-3


def test_crude_rates_above_one_do_not_break_the_closing(hmd):
    data = hmd("DNK").select("60-109", "1980-2024", "male")
    assert np.nanmax(data.deaths[data.observed] / data.exposure[data.observed]) > 2
    for link in ("log", "logit"):
        fit = xm.fit("lc", data, "60-109", link=link)
        assert np.isfinite(fit.forecast(jump_off="observed").rates).all()
        assert 1 < xm.life_expectancy(fit, 100, 2030) < 3
    assert "more died than the initial exposure holds" in " ".join(fit.warnings)


def test_full_plat_by_name_keeps_its_rates_under_its_constraints(hmd):
    fit = xm.fit("Plat full", hmd("JPN"))
    for found in fit.estimates:
        grid, p = found.scorer.grid, found.parameters
        raw = maximum(found.scorer, grid).parameters
        assert np.abs(raw.gamma - p.gamma).max() > 1e-3
        assert_allclose(
            grid.predictor(p)[grid.cells], grid.predictor(raw)[grid.cells], atol=1e-10, rtol=0
        )
        assert_allclose(np.vander(grid.cohorts / 1950, 3).T @ p.gamma, 0, atol=1e-9)
        assert_allclose(p.kappa.sum(axis=1), 0, atol=1e-10)
