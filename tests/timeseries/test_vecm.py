"""The VECM engine: against statsmodels, urca and vars, identities, and known parameters."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from xlmort.timeseries import unit_roots
from xlmort.timeseries.vecm import regression as rrr
from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.model import Model
from xlmort.timeseries.vecm.series import Series

STATSMODELS = {"NONE": "n", "RC": "ci", "NT": "co", "TC": "coli", "QT": "colo"}
ALPHA, BETA = np.array([[-0.5], [0.2], [0.0]]), np.array([[1.0], [-1.0], [0.5]])
DRIFT = np.array([-0.5, -0.4, 0.1])


@cache
def simulated(years=80, seed=1, drift=1):
    """One relation, by a recursion of its own."""
    shocks = np.random.default_rng(seed).normal(size=(years, 3)) @ (0.3 * np.eye(3) + 0.05)
    values = np.zeros((years, 3))
    for t in range(1, years):
        values[t] = values[t - 1] + ALPHA @ BETA.T @ values[t - 1] + drift * DRIFT + shocks[t]
    return pd.DataFrame(values, 1940 + np.arange(years), ["a", "b", "c"])


def close(actual, expected, share=1e-6):
    expected = np.asarray(expected, dtype=float)
    assert_allclose(actual, expected, rtol=0, atol=share * np.abs(expected).max(initial=0))


def coefficient(result, name, column):
    """As a matrix of series by relations or lagged series."""
    rows = result.table("coefficients").query("coefficient == @name")
    return rows[column].to_numpy().reshape(rows["on"].nunique(), -1).T


def ahead(result, column, steps, table="series_forecast"):
    frame = result.table(table)
    last = frame["year"].max() - 50
    return np.array([frame.loc[frame["year"] == last + h, column] for h in steps])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("rank", "lags"), [(1, 0), (2, 2)])
def test_it_agrees_with_statsmodels(case, rank, lags):
    from statsmodels.tsa.vector_ar.vecm import VECM

    def peer(rank):
        values = simulated().to_numpy()
        return VECM(values, k_ar_diff=lags, coint_rank=rank, deterministic=STATSMODELS[case]).fit()

    ours, theirs = xm.vecm(simulated(), rank, lags, case), peer(rank)
    close(ours.alpha, theirs.alpha)
    close(ours.beta, np.vstack([theirs.beta, theirs.det_coef_coint]))
    close(ours.sigma, theirs.sigma_u)
    close(ours.log_likelihood, theirs.llf)
    close(ours.trace[rank], 2 * (peer(3).llf - theirs.llf))
    close(coefficient(ours, "alpha", "t_ratio"), theirs.tvalues_alpha)
    # With several relations and a term inside them, statsmodels has these in the wrong cells.
    errors = coefficient(ours, "beta", "standard_error")[rank:]
    close(np.sort(errors, None), np.sort(theirs.stderr_coint[rank:], None))
    close(errors[0, 0], theirs.stderr_beta[rank, 0])
    if lags:
        close(np.hstack(list(ours.gamma)), theirs.gamma)
        close(coefficient(ours, "gamma2", "t_ratio"), theirs.tvalues_gamma[:, 3:])
    mean, _, upper = theirs.predict(20, alpha=0.05)
    close(ahead(ours, "value", range(1, 21)), mean)
    close(ahead(ours, "97.5%", range(1, 21)), upper)
    shocked = ours.table("responses").query("shock == 'b' and years_after <= 10")
    close(shocked[["a", "b", "c"]], theirs.ma_rep(10)[:, :, 1])
    if CASES[case].free:
        tests = ours.table("residual_tests").set_index("test")
        white = theirs.test_whiteness(15, adjusted=True)
        close(
            tests.loc["autocorrelation to lag 15"], [white.test_statistic, white.df, white.pvalue]
        )
        close(tests.loc["normality", "statistic"], theirs.test_normality().test_statistic)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("trend", [False, True])
def test_unit_root_tests_agree_with_statsmodels(trend):
    from statsmodels.tsa.adfvalues import mackinnonp
    from statsmodels.tsa.stattools import adfuller, kpss

    values, kind = simulated()["c"].to_numpy(), "ct" if trend else "c"
    close(unit_roots.dickey_fuller(values, trend), adfuller(values, 1, kind, autolag=None)[0])
    statistic = unit_roots.kpss(np.diff(values), trend)
    close(
        [statistic, unit_roots.kpss_p_value(statistic, trend)], kpss(np.diff(values), kind, 3)[:2]
    )
    grid = np.linspace(-20, 3, 93)
    close(
        [unit_roots.unit_root_p_value(x, trend) for x in grid], [mackinnonp(x, kind) for x in grid]
    )


def test_unit_root_verdicts():
    noise = np.random.default_rng(3).normal(size=(300, 3))
    columns = {"white": noise[:, 0], "walk": noise[:, 1].cumsum()}
    table = xm.vecm(pd.DataFrame(columns | {"twice": noise[:, 2].cumsum().cumsum()}))
    verdicts = table.table("unit_roots")["verdict"].tolist()
    assert verdicts == ["I(0) about a trend"] * 3 + ["I(1)"] * 3 + ["unclear"] * 3


@pytest.mark.parametrize("name", ["uk-lc", "uk-cbd", "ew-male-causes", "jpn-male-causes"])
def test_it_gives_the_numbers_of_urca_and_vars(shared, name):
    folder = shared / "reference" / "cointegration"
    frame = pd.read_csv(folder / f"{name}.csv")
    reference = json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))
    for expected in reference["models"]:
        chosen = {key: expected[key] for key in ("rank", "lags", "case")}
        _compare(result := xm.vecm(frame, **chosen), expected)
        for case in expected.get("restrictions", []):
            restricted = xm.vecm(frame, **chosen, beta=case["H"], alpha=case["A"])
            for actual, key in zip(restricted.restriction_test, ("LR", "df", "p"), strict=True):
                close(actual, case[key])
            close(restricted.alpha @ restricted.beta.T, case["pi"])

    criteria = result.table("lag_order")
    for key in ("aic", "hq", "sc", "log_fpe"):
        close(criteria[key], reference["lag_selection"][key])
    roots = result.table("unit_roots")
    for column, part in (("level", "level_with_trend"), ("change", "difference_with_constant")):
        adf, pp, kpss = roots[column].to_numpy().reshape(-1, 3).T
        close(adf, [in_r[part]["adf_lag1"] for in_r in reference["unit_root"]])
        close(kpss, [in_r[part]["kpss"] for in_r in reference["unit_root"]])
        assert_allclose(pp, [in_r[part]["pp_ztau"] for in_r in reference["unit_root"]], atol=0.1)


def _compare(result, expected):
    fitted = result.exhibits.estimate
    model, regression = fitted.model, fitted.regression
    renamed = {"const": "constant", "loglik": "log_likelihood"}
    for key in (
        *renamed,
        "eigenvalues",
        "trace",
        "maxeig",
        "alpha",
        "beta",
        "sigma",
        "trend",
        "gamma",
    ):
        if expected.get(key) is not None:
            close(getattr(result, renamed.get(key, key)), expected[key])
    # R divides by the degrees of freedom.
    unbiased = np.sqrt(1 - (result.rank + regression.others.shape[1]) / regression.rows)
    errors = fitted.standard_errors()
    close(unbiased * result.alpha / errors["alpha"], expected["t_alpha_ols"])
    if "t_gamma1_ols" in expected:
        close(unbiased * result.gamma[0] / errors["gamma"][0], expected["t_gamma1_ols"])
    if "irf" in expected:
        for step, response in expected["irf"].items():
            close(model.responses(20)[int(step[1:])], response)
        tests = result.table("residual_tests").to_numpy()[:, 1:3].astype(float)
        close(tests[:3], [[in_r["Q_adjusted"], in_r["df"]] for in_r in expected["portmanteau"]])
        close(tests[3:, 0], [expected["normality"][k] for k in ("skewness", "kurtosis", "joint")])
        close(ahead(result, "value", [1, 5, 20]), expected["forecast"]["mean"])
        close(ahead(result, "sd", [1, 5, 20]), expected["forecast"]["sd"])
    if "common_factors" in expected:
        weights = regression.canonical.of_changes[:, result.rank :]
        weights = weights * np.sign(np.diag(weights[np.abs(weights).argmax(axis=0)]))
        close(weights, expected["common_factors"]["alpha_perp"])
        factors = regression.series.values @ weights
        shares = np.linalg.eigvalsh(np.corrcoef(factors.T))[::-1] / weights.shape[1]
        close(shares, expected["common_factors"]["pca_share"])
        long = regression.levels @ result.beta @ result.alpha.T
        short = regression.others[:, : model.size] @ result.gamma[0].T
        for key, part in (("corr_long", long), ("corr_short", short)):
            correlations = np.diag(np.corrcoef(regression.changes.T, part.T), model.size)
            close(correlations, expected["long_short"][key])


def test_identities_of_the_rank_and_case_tests():
    fits = {(c, r): xm.vecm(simulated(), r, 1, c) for c in ("NT", "TC", "QT") for r in range(4)}
    ll = {key: fit.log_likelihood for key, fit in fits.items()}
    result = fits["NT", 1]
    close(result.trace, [2 * (ll["NT", 3] - ll["NT", r]) for r in range(3)], 1e-10)
    close(result.maxeig, [2 * (ll["NT", r + 1] - ll["NT", r]) for r in range(3)], 1e-10)
    close(ll["NT", 0], ll["TC", 0], 1e-12)
    tests = result.table("case_tests").set_index("hypothesis")
    assert tests["df"].tolist() == [1, 2, 1, 2, 3]
    close(tests.loc["TC within QT", "statistic"], 2 * (ll["QT", 1] - ll["TC", 1]), 1e-9)
    close(xm.vecm(simulated()[["c", "a", "b"]], 1, 1).trace, result.trace, 1e-10)
    grid = result.table("rank_tests").query("case == 'NT'")
    assert grid["critical_value"].tolist() == pytest.approx([29.80, 15.49, 3.84], abs=0.02)
    assert grid["rejected"].tolist() == ["yes", "no", "no"]
    assert grid["used"].tolist() == ["", "yes", ""]
    close(grid["scaled"], result.trace * (78 - 6) / 78)
    # With one trend left, the statistic is chi-squared on one degree of freedom.
    from scipy.stats import chi2

    close(grid["p_value"].iloc[-1], chi2.sf(result.trace[-1], 1))


def test_rank_0_is_a_random_walk_with_drift():
    result, changes = xm.vecm(simulated(), rank=0), simulated().diff().dropna()
    close(result.constant, changes.mean())
    close(ahead(result, "sd", [9]), [3 * changes.std(ddof=0)])
    assert "The rank is set to 0, but the trace test at 5% finds 1." in result.warnings
    for fit in (result, xm.vecm(simulated(), rank=3)):
        assert all(isinstance(fit.table(name), pd.DataFrame) for name in fit.tables)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("lags", [0, 2])
def test_the_long_run_is_where_the_forecast_goes(case, lags):
    walks = simulated(drift=bool(CASES[case].free))
    result = xm.vecm(walks, 1, lags, case, horizon=300)
    model = result.exhibits.estimate.model
    long_run = model.long_run
    roots = np.sort(np.abs(np.linalg.eigvals(model.companion)))
    close(roots[-3:], [model.persistence, 1, 1])
    close(model.responses(300)[-1], long_run.impact, 1e-9)
    assert (
        np.abs(np.append(result.beta[:3].T @ long_run.impact, long_run.impact @ result.alpha)).max()
        < 1e-12
    )
    path = result.table("series_forecast").query("year >= 2318")["value"].to_numpy().reshape(3, 2)
    assert_allclose(path[:, 1] - path[:, 0], long_run.drift + 380 * long_run.drift_slope, atol=1e-9)
    last = result.table("relations").iloc[-1]
    assert last["value"] == pytest.approx(last["equilibrium"], abs=1e-8)


def test_the_closed_form_of_the_forecast():
    result, start = xm.vecm(simulated()), simulated().to_numpy()[-1]
    alpha, beta, steps = result.alpha[:, 0], result.beta[:, 0], np.arange(1, 51)[:, None]
    pull, level = beta @ alpha, -(beta @ result.constant) / (beta @ alpha)
    impact = np.eye(3) - np.outer(alpha, beta) / pull
    mean = impact @ start + alpha * level / pull + steps * (impact @ result.constant)
    mean += (1 + pull) ** steps * alpha / pull * (beta @ start - level)
    close(ahead(result, "value", range(1, 51)), mean, 1e-10)
    expected = [1, level, beta @ start, beta @ start - level, np.log(0.5) / np.log(1 + pull)]
    close(result.table("equilibrium").iloc[0], expected, 1e-10)


def test_paths_have_the_forecasts_distribution_and_do_not_change():
    result = xm.vecm(simulated(), 1, 1, "TC", exogenous="c")
    paths = result.simulate(4000, 20, seed=5)
    mean, sd = (ahead(result, column, range(1, 21)) for column in ("value", "sd"))
    assert np.abs((paths.mean(axis=0) - mean) / sd).max() < 4 / np.sqrt(4000)
    assert_allclose(paths.std(axis=0), sd, rtol=0.05)
    assert_array_equal(result.simulate(7, 3, seed=5), paths[:7, :3])


def test_known_parameters_are_recovered():
    result = xm.vecm(simulated(5000), "auto", case="auto")
    assert (result.rank, result.case) == (1, "NT")
    for name, truth in (("alpha", ALPHA), ("beta", BETA)):
        errors = np.nan_to_num(coefficient(result, name, "standard_error"))
        assert (np.abs(getattr(result, name) - truth) <= 3 * errors).all()
        assert errors.max() < 0.02


def test_the_tests_choose_the_rank_and_case():
    tilted = simulated(400).assign(a=lambda frame: frame["a"] + 0.5 * np.arange(400))
    chosen = set()
    for seed in range(12):
        frame = simulated(40, seed).assign(a=lambda rows: rows["a"] + 0.002 * np.arange(40) ** 2)
        result = xm.vecm(frame, "auto", case="auto")
        grid = result.table("rank_tests").query("case in ['NT', 'TC'] and rejected == 'no'")
        assert (result.rank, result.case) == min(zip(grid["rank"], grid["case"], strict=True))
        chosen.add(result.case)
    assert chosen == {"NT", "TC"}
    assert xm.vecm(tilted, 1, case="NT, TC, QT").case == "TC"
    assert xm.vecm(simulated(400), 1, case=["QT", "NT"]).case == "NT"
    walks = np.random.default_rng(1).normal(1, 1, (60, 2)).cumsum(axis=0)
    assert xm.vecm(walks, "auto", test="maxeig").rank == 0
    assert "(imposed; the trace test finds 0)" in xm.vecm(walks).headlines["reading"]


def test_the_size_of_the_trace_test():
    walks = np.random.default_rng(2).normal(-1, 1, (4000, 57, 2)).cumsum(axis=1)
    changes, levels, others = rrr.regressors(np.arange(57), walks, 0, CASES["NT"])
    correlations = rrr.canonical(
        rrr.residuals_on(changes, others), rrr.residuals_on(levels, others)
    )
    traces = rrr.rank_statistics(correlations.eigenvalues, 56)["trace"]
    first = xm.vecm(walks[0], 0, replicates=2000)
    close(traces[0], first.trace)
    row = first.table("rank_tests").query("case == 'NT'").iloc[0]
    assert 0.035 < (traces[:, 0] > row["critical_value"]).mean() < 0.07
    assert row["bootstrap_p_value"] == pytest.approx((traces[:, 0] > traces[0, 0]).mean(), abs=0.04)


def test_restricted_estimates_maximise_the_likelihood():
    from scipy.optimize import minimize

    result = xm.vecm(simulated(), 1, 0, "TC", "trend", "c", "a, b")
    levels, changes = simulated().to_numpy()[:-1], simulated().diff().dropna().to_numpy()

    def loss(free):
        errors = changes - np.outer(levels @ [1, -1, free[0]], [*free[1:], 0])
        return (
            79 / 2 * (np.linalg.slogdet(np.cov(errors.T, ddof=0))[1] + 3 * np.log(2 * np.pi * np.e))
        )

    best = minimize(loss, [0.5, -0.3, 0.1], method="Nelder-Mead", tol=1e-10)
    close(result.beta[:, 0], [1, -1, best.x[0], 0])
    close(result.alpha[:, 0], [*best.x[1:], 0])
    free = xm.vecm(simulated(), 1, 0, "TC").log_likelihood
    close(result.restriction_test[:2], [2 * (free + best.fun), 3])
    assert np.isnan(coefficient(result, "beta", "t_ratio")[:, 0]).tolist() == [1, 1, 0, 1]
    raw = xm.vecm(
        simulated(), 1, 0, "TC", beta=[[2, 0], [-2, 0], [1, 1], [0, 0]], alpha=np.eye(3, 2)
    )
    close(raw.alpha @ raw.beta.T, result.alpha @ result.beta.T, 1e-10)
    tests = result.table("restriction_tests").set_index("hypothesis")
    close(tests.loc["imposed on alpha alone"], tests.loc["c weakly exogenous"])
    known = xm.vecm(simulated(), beta=[1, -1, 0.5])
    assert known.restriction_test.df == 2 and known.restriction_test.p_value > 0.05
    assert "reject the restrictions" in " ".join(xm.vecm(simulated(), exogenous="a").warnings)


def test_scalings_of_beta_change_nothing_else():
    usual = xm.vecm(simulated(), 2, 1)
    other, eigen = (
        xm.vecm(simulated(), 2, 1, pivot="c"),
        xm.vecm(simulated(), 2, 1, scaling="eigenvector"),
    )
    assert_array_equal(other.beta[[2, 0]], np.eye(2))
    relations = eigen.exhibits.estimate.regression.partial[1] @ eigen.beta
    close(relations.T @ relations / 78, np.eye(2), 1e-10)
    for result in (other, eigen):
        close(result.alpha @ result.beta.T, usual.alpha @ usual.beta.T, 1e-10)
    assert xm.vecm(simulated(), exclude="a").beta[:2, 0].tolist() == [0, 1]


@pytest.mark.parametrize("case", ["RC", "NT", "TC", "QT"])
def test_what_the_guard_allows_survives_a_change_of_constraints(case):
    scales, shifts = np.array([1e-5, -3.0, 400.0]), np.array([5.0, -70.0, 2.0])
    options = {"case": case, "lags": 1, "exclude": "c", "exogenous": "b", "base": "lee-carter"}
    frames = simulated(), (simulated() + shifts) * scales
    before, after = (xm.vecm(frame, **options) for frame in frames)
    close(after.trace, before.trace, 1e-8)
    close(after.restriction_test, before.restriction_test, 1e-8)
    close(after.headlines["persistence"], before.headlines["persistence"], 1e-8)
    close(ahead(after, "value", [30]) / scales - shifts, ahead(before, "value", [30]), 1e-8)
    assert "NONE" not in before.table("rank_tests")["case"].tolist()
    ratios = [xm.vecm(f, case=case, opposite="a, b").restriction_test.statistic for f in frames]
    assert abs(ratios[1] - ratios[0]) > 1


@pytest.mark.parametrize(
    ("options", "origins"),
    [
        ({"opposite": "a, b"}, ["lee-carter"]),
        ({"beta": [1, -2, 0]}, ["lee-carter"]),
        ({"alpha": [1, 1, 0]}, ["lee-carter"]),
        ({"case": "NONE"}, ["lee-carter", "common-age-effect"]),
        ({"case": "NONE, NT", "rank": "auto"}, ["lee-carter", "common-age-effect"]),
        ({"case": "RC", "exclude": "constant"}, ["lee-carter", "common-age-effect"]),
        ({"case": "TC", "beta": [1, 0, 0, 0.1]}, ["lee-carter", "common-age-effect"]),
        ({"case": "TC", "exclude": "trend", "beta": [[1, 1], [1, -1], [0, 0]]}, []),
        ({"case": "NONE", "rank": 0}, []),
    ],
)
def test_the_guard_refuses_what_only_reflects_the_constraints(options, origins):
    for origin in ("identified", "common-age-effect", "lee-carter"):
        if origin in origins:
            with pytest.raises(xm.InputError, match="set by a constraint"):
                xm.vecm(simulated(), base=origin, **options)
        else:
            assert np.isfinite(xm.vecm(simulated(), base=origin, **options).log_likelihood)


def test_a_model_from_printed_coefficients_has_its_responses():
    none = np.zeros(3)
    model = Model(CASES["NT"], ALPHA, BETA, np.zeros((0, 3, 3)), DRIFT, none, np.eye(3))
    close(model.responses(4)[4], np.linalg.matrix_power(np.eye(3) + ALPHA @ BETA.T, 4))
    assert model.persistence == pytest.approx(0.3)
    assert replace(model, alpha=-ALPHA).long_run is None


def test_an_explosive_model_says_so_and_has_no_half_life():
    frame = simulated().assign(c=lambda rows: rows["c"] + 1.08 ** np.arange(80))
    result = xm.vecm(frame, 2)
    assert "not stable" in result.warnings[0]
    assert "half-life" not in result.headlines
    assert result.table("equilibrium")["half_life"].isna().all()


@pytest.mark.parametrize("lags", [0, 1])
def test_the_drift_counts_the_change_across_a_gap(lags):
    frame = simulated().drop([2000, 2001, 2017, 2018])
    series = Series(frame.index.to_numpy(), frame.to_numpy(), ("a", "b", "c"))
    fitted = Choices(lags, lags, (CASES["NT"],)).estimate(series)
    assert fitted.regression.rows == 73 - 2 * lags
    if not lags:
        close(fitted.model.constant, (frame.iloc[-1] - frame.iloc[0]) / 79, 1e-10)
    # At the best constant, the shocks that the filled history implies have a mean of zero.
    model = fitted.model
    changes, levels, others = rrr.regressors(series.span, fitted.history, lags, CASES["NT"])
    shocks = changes - levels @ model.beta @ model.alpha.T
    shocks -= others @ np.vstack([*model.gamma.mT, model.constant])
    assert np.abs(shocks.mean(axis=0)).max() < 1e-10
    assert np.abs(fitted.history - simulated().to_numpy()).max() < 1.5


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.drop(1950), {}, "gap between 1949 and 1951"),
        (lambda f: f.assign(b=f["b"].where(f.index != 1960)), {}, "b is blank .* in 1960"),
        (lambda f: f.assign(b="x"), {}, "b is blank or not a number"),
        (lambda f: f.assign(c=4.0), {"case": "NONE"}, "c is constant"),
        (lambda f: f.assign(c=f["a"] - 2 * f["b"] + 1), {}, "c is .* follows exactly"),
        (lambda f: f.reset_index(names="when"), {}, "when is .* call it year"),
        (lambda f: pd.concat([f, f]), {}, "1940 has more than one row"),
        (lambda f: f[:8], {}, "need 9 years in a row"),
        (lambda f: f[["a"]], {}, "2 to 12 series, and there is 1"),
        (lambda f: np.ones((99, 13)), {}, "there are 13"),
        (lambda f: "a.csv", {}, "needs a table"),
        (None, {"rank": 4}, "rank must be 0 to 3"),
        (None, {"rank": "one"}, "whole number or 'auto'"),
        (None, {"case": "NTT"}, "Did you mean 'NT'"),
        (None, {"significance": 0.95}, "tabulated only"),
        (None, {"exclude": "trend"}, "unknown series for exclude"),
        (None, {"opposite": "a"}, "needs two series"),
        (None, {"beta": [1, -1]}, "needs one for each of a, b, c"),
        (None, {"rank": 0, "exogenous": "a"}, "no relation to restrict"),
        (None, {"rank": 2, "exogenous": "a, b"}, "leave alpha 1 direction"),
        (None, {"case": "TC", "exclude": "a, b, c"}, "leave beta 0 directions"),
    ],
)
def test_what_cannot_be_fitted_is_refused(change, options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.vecm(change(simulated()) if change else simulated(), **options)


def test_the_years_may_be_a_column_in_any_order():
    frame = simulated().reset_index(names="Year")[::-1]
    close(xm.vecm(frame).trace, xm.vecm(simulated()).trace, 1e-12)
