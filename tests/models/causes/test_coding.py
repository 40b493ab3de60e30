"""Coding changes, against gnm, mgcv and glm, the published tables, identities and known truths."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.models.causes.jumps import jumps
from xlmort.timeseries.arima import fit_arima

BREAKS = [1984, 1993, 2001]
CAUSES = {"ihd": "circulatory", "stroke": "circulatory", "other_circulatory": "circulatory"}
CAUSES |= {"intentional_injury": "external", "unintentional_injury": "external"}
CAUSES |= {"neoplasms": "neoplasms", "respiratory": "respiratory"}
EVERY_CAUSE = pytest.mark.parametrize("cause", dict.fromkeys(CAUSES.values()))


def ons(path):
    """The source's four causes at 50-84 up to 2010, with any tenths added up into fifths."""
    rows = pd.read_csv(path).query("50 <= age <= 80 and year <= 2010 and exposure > 0")
    rows = rows.assign(cause=rows["cause"].map(CAUSES)).dropna(subset="cause")
    keys, tenths = ["year", "age", "width", "sex", "cause"], "decile" in rows
    within = rows.groupby(keys + ["quintile", "decile"] * tenths, as_index=False)
    rows = within.agg(deaths=("deaths", "sum"), exposure=("exposure", "first"))
    rows = rows.groupby(keys + ["quintile"] * tenths, as_index=False)[["deaths", "exposure"]].sum()
    return xm.read(rows.rename(columns={"quintile": "group"}))


@pytest.fixture(scope="module")
def england(shared):
    folder = shared / "data" / "deprivation"
    fifths, nation = map(
        ons, (folder / "england-imd-cause.csv.gz", folder / "england-cause-national.csv")
    )
    return xm.fit("lc-coding", fifths, reference=nation, breaks=BREAKS, period_order=(0, 1, 0))


@pytest.fixture(scope="module")
def in_r(shared):
    path = shared / "reference" / "subpopulations" / "coding.json"
    return json.loads(path.read_text())["causes"]


@cache
def sample():
    return xm.sample("causes").select((50, 84), sex="male")


@cache
def respiratory():
    return xm.fit("lc-coding", sample().select(cause="respiratory"), breaks=1994)


@EVERY_CAUSE
def test_the_nation_is_fitted_as_in_r(england, in_r, cause):
    wanted, stratum = in_r[cause], {"sex": "male", "cause": cause}
    fit = england.reference
    totals = fit.table("goodness_of_fit", **stratum).iloc[0]
    assert (totals["deaths"], totals["parameters"]) == (wanted["total_deaths"], wanted["npar"])
    assert totals["deviance"] == pytest.approx(wanted["deviance"], abs=0.01)
    assert_allclose(fit.table("period_parameters", **stratum)["kappa"], wanted["kappa"], atol=0.005)
    by_age = fit.table("age_parameters", **stratum)
    assert_allclose(by_age[["alpha", "beta"]].T, [wanted["alpha"], wanted["beta"]], atol=1e-4)
    assert_allclose(by_age.filter(like="delta").T, wanted["delta_by_regime"], atol=1e-3)
    steps = np.diff([*wanted["delta_by_regime"], np.zeros(7)], axis=0)
    assert_allclose(fit.table("jumps", **stratum)[BREAKS].T, np.exp(steps), rtol=1e-3)
    falls = 100 * fit.table("average_improvement", **stratum).set_index("since")["improvement"]
    names = "average_improvement_pct_from_first_year", "average_improvement_pct_from_1994"
    assert_allclose(falls[[1981, 1994]], [wanted[name] for name in names], atol=0.005)


@EVERY_CAUSE
def test_the_spline_finds_the_jumps_that_mgcv_does(in_r, cause):
    years, kappa = np.arange(1981, 2011), np.array(in_r[cause]["kappa_before_smoothing"])
    regimes = np.eye(4)[np.searchsorted(BREAKS, years, "right"), :3]
    assert_allclose(jumps(years, kappa, regimes), in_r[cause]["jumps_a"], atol=0.005)


@EVERY_CAUSE
def test_the_groups_are_fitted_as_in_r(england, in_r, cause):
    wanted, stratum = in_r[cause]["stage2"], {"sex": "male", "cause": cause}
    totals = england.table("goodness_of_fit", **stratum)
    assert totals["parameters"].sum() == wanted["npar"]
    assert totals["deviance"].sum() == pytest.approx(wanted["deviance"], abs=0.01)
    parameters = england.table("group_parameters", **stratum)
    assert_allclose(parameters["lambda"], wanted["lambda"], atol=0.002)
    assert_allclose(parameters["standard_error"], wanted["lambda_se_poisson"], rtol=1e-3)
    widths = [parameters[f"{kind}97.5%"] - parameters["lambda"] for kind in ("scaled ", "")]
    assert_allclose(widths[0] / widths[1], (wanted["deviance"] / (350 - 40)) ** 0.5, rtol=1e-4)
    high, low = (england.table("levels", group=g, **stratum)["level"] for g in "51")
    assert_allclose(high / low, wanted["level_ratio_q5_q1"], rtol=1e-3)


def test_the_published_improvements_lambdas_and_levels(england):
    falls = england.reference.table("average_improvement", sex="male").query("since == 1981")
    falls = 100 * falls.set_index("cause")["improvement"]
    assert_allclose(falls[["circulatory", "neoplasms", "external"]], [4.21, 1.42, 1.29], atol=0.2)
    stratum = {"sex": "male", "cause": "circulatory"}
    lambdas = england.table("group_parameters", **stratum)["lambda"]
    assert_allclose(lambdas, [1.10, 1.08, 1.02, 0.92, 0.81], atol=0.04)
    high, low = (england.table("levels", group=g, **stratum)["level"] for g in "51")
    assert_allclose(high / low, [3.21, 3.25, 2.96, 2.68, 2.29, 1.87, 1.49], rtol=0.15)
    assert any(
        "hardly identified" in warning and "external" in warning for warning in england.notes
    )


def test_the_published_gaps_in_standardised_rates(england):
    equal = dict.fromkeys(range(50, 85, 5), 1)
    report = xm.coding_changes(england, standard=equal, horizon=1, paths=2, low="1", high="5")
    gaps = report.table("gaps").query("year == 2005").set_index(["sex", "cause"])
    men, women = (
        gaps.loc[s].loc[["circulatory", "neoplasms", "respiratory"]] for s in ("male", "female")
    )
    assert_allclose(men["observed_ratio"], [1.74, 1.47, 2.57], rtol=0.06)
    assert_allclose(women["observed_ratio"], [1.68, 1.43, 2.42], rtol=0.02)
    assert_allclose(1000 * men["observed_difference"], [6.28, 3.81, 3.88], rtol=0.02)
    assert_allclose(men["ratio"], men["observed_ratio"], rtol=0.05)


def test_with_no_breaks_it_is_lee_carter():
    ours, plain = xm.fit("lc-coding", sample(), period_order=(0, 1, 0)), xm.fit("lc", sample())
    assert ours.n_parameters == plain.n_parameters
    assert_allclose(ours.forecast(20).rates, plain.forecast(20).rates, rtol=1e-4)


def noise_free(data, lambdas=(1.0,)):
    """A straight kappa, and a jump in 1990 and in 2000 that differs by age."""
    alpha, beta = -9 + 0.07 * data.ages, np.linspace(2, 1, 7) / 10.5
    kappa, deltas = 0.2 * (2012.0 - data.years), np.array([np.linspace(0.3, -0.1, 7), [0.2] * 7])
    shifts = np.vstack([deltas, np.zeros(7)])[np.searchsorted([1990, 2000], data.years, "right")]
    rates = [np.exp(alpha + pace * kappa[:, None] * beta + shifts) for pace in lambdas]
    return [replace(data, deaths=data.exposure * rate) for rate in rates], kappa, deltas


def test_a_straight_trend_and_known_jumps_come_back_exactly():
    (data,), kappa, deltas = noise_free(sample().select(cause="cancer"))
    fit = xm.fit("lc-coding", data, breaks="1990, 2000", exclude_years=[1989, 1990])
    assert_allclose(fit.table("period_parameters")["kappa"], np.delete(kappa, [15, 16]), atol=1e-6)
    assert_allclose(fit.table("age_parameters").filter(like="delta").T, deltas, atol=1e-6)
    # The past keeps its coding, in the years with no weight too, and the future has the latest.
    truth = (data.deaths / data.exposure)[0]
    assert_allclose(fit.rate(data.ages, data.years[:, None]), truth, rtol=1e-6)
    assert_allclose(fit.rate(data.ages, 2013), truth[-1] ** 2 / truth[-2], rtol=1e-5)


def test_the_study_takes_the_jumps_out_of_the_standardised_rate():
    (data,), kappa, deltas = noise_free(sample().select(cause="cancer"))
    weights = np.arange(7.0, 0, -1)
    fit = xm.fit("lc-coding", data, breaks=[1990, 2000], period_order=(0, 1, 0))
    report = xm.coding_changes(fit, standard=dict(zip(data.ages, weights, strict=True)), paths=2)
    table, crude = report.table("standardised").set_index("year"), (data.deaths / data.exposure)[0]
    assert_allclose(table.loc[:2012, ["observed", "fitted"]].T, [crude @ weights / 28] * 2, 1e-6)
    assert_allclose(table["adjusted"][1974], crude[0] / np.exp(deltas[0]) @ weights / 28, 1e-6)
    assert table["at_break"].dropna().index.tolist() == [1990, 2000]
    assert report.table("breaks")["ratio"][1] == pytest.approx(np.exp(-0.2))
    assert "in 2000, lowered" in report.headlines["answer"]
    assert f"by {kappa[-2] / 7:.2%} a year since 1974" in report.headlines["answer"]
    fan = xm.coding_changes(respiratory(), paths=512).table("standardised").iloc[-1]
    assert (np.diff(fan[["2.5%", "10%", "25%", "forecast", "75%", "90%", "97.5%"]]) > 0).all()
    with pytest.raises(xm.InputError, match="fit of lc-coding, not Lee-Carter"):
        xm.coding_changes(xm.fit("lc", data))


def test_a_known_multiplier_takes_the_place_of_a_break():
    (data,), kappa, _ = noise_free(sample().select(cause="cancer"))
    fit = xm.fit("lc-coding; breaks=1990", data, multipliers={2000: np.exp(-0.2)})
    assert_allclose(fit.table("period_parameters")["kappa"], kappa, atol=1e-6)
    assert_allclose(fit.table("jumps")[2000], np.exp(-0.2))
    assert fit.deviance < 1e-6
    assert fit.n_parameters == 2 * 7 + 39 - 2 + 6


def test_lambdas_come_back_from_groups_with_a_shorter_history():
    (nation, *groups), _, _ = noise_free(sample().select(cause="cancer"), (1.0, 1.0, 1.2, 0.7))
    stacked = xm.stack(
        {name: group.select(years=(1995, 2008)) for name, group in zip("ABC", groups, strict=True)}
    )
    fit = xm.fit("lc-coding", stacked, reference=nation, breaks=[1990, 2000])
    assert_allclose(fit.table("group_parameters")["lambda"], [1, 1.2, 0.7], atol=1e-6)
    assert_allclose(fit.table("levels")["level"], 1, atol=1e-6)
    truth = (groups[2].deaths / groups[2].exposure)[0, -18:]
    assert_allclose(fit.rate(nation.ages, nation.years[-18:, None], group="C"), truth, rtol=1e-5)


def test_the_nation_as_its_own_group_has_lambda_one():
    data = respiratory().window.data
    fit = xm.fit("lc-coding", data, reference=data, breaks=1994)
    assert_allclose(
        [*fit.table("group_parameters")["lambda"], *fit.table("levels")["level"]], 1, 1e-5
    )
    paths = [model.simulate(8, 5).rate(70, 2017) for model in (fit, respiratory())]
    assert_allclose(*paths, rtol=1e-5)


def test_the_samples_recoding_is_found_and_moves_nothing_else():
    fit, data = respiratory(), respiratory().window.data
    assert np.average(fit.table("jumps")[1994], weights=data.deaths[0].sum(0)) == pytest.approx(
        0.8, abs=0.07
    )
    for years in slice(20), slice(20, None):
        totals = (
            deaths[0, years].sum(axis=0) for deaths in (fit.diagnostics.expected, data.deaths)
        )
        assert_allclose(*totals, rtol=1e-6)
    years, kappa = data.years, fit.table("period_parameters")["kappa"].to_numpy()
    early = 1.0 * (years < 1994)[:, None]
    assert jumps(years, kappa + 5 * early[:, 0], early) == pytest.approx(5, abs=1e-5)


def test_an_arima_with_no_drift_has_the_likelihood_and_bic_of_statsmodels():
    from statsmodels.tsa.arima.model import ARIMA

    table = respiratory().table("period_parameters")
    years, kappa = table["year"].to_numpy(), table["kappa"].to_numpy()
    ours, theirs = (
        fit_arima(years, kappa, (1, 1, 0), "", None, False),
        ARIMA(kappa, order=(1, 1, 0)).fit(),
    )
    assert (ours.constant, str(ours)) == (0, "ARIMA(1,1,0)")
    assert_allclose([ours.log_likelihood, ours.bic], [theirs.llf, theirs.bic], atol=1e-3)


def test_the_order_is_the_best_by_bic_within_the_differences_chosen():
    fit = respiratory()
    tried = fit.table("orders")
    assert len(tried) == 18 and tried["bic"].is_monotonic_increasing
    assert fit.table("dynamics")["model"][0] == tried["model"][0]
    twice = fit.refit(fit.window.data, differences=2).table("orders")["model"]
    assert len(twice) == 9 and twice.str.fullmatch(r"ARIMA\(.,2,.\)").all()
    level = fit.refit(fit.window.data, period_order=(0, 1, 0), with_drift=False)
    assert level.rate(70, 2040) == pytest.approx(level.rate(70, 2012))
    assert any("level off" in warning for warning in level.warnings)


def test_causes_are_independent_and_the_sexes_are_not():
    data = xm.sample("causes").select((50, 84), cause=["circulatory", "other"])
    paths = xm.fit("lc-coding", data, breaks=1994, period_order=(0, 1, 0)).simulate(1024, 10)
    logs = [np.log(paths.rate(70, 2022, *stratum)) for stratum in data.strata]
    same_cause = np.array([[a.cause == b.cause for b in data.strata] for a in data.strata])
    assert (np.corrcoef(logs)[same_cause] > 0.3).all()
    assert (abs(np.corrcoef(logs)[~same_cause]) < 0.1).all()


@pytest.mark.parametrize("by_group", [False, True])
def test_it_bootstraps_backtests_and_feeds_capital(denmark, by_group):
    data = denmark.select((65, 95), sex="male")
    options = {"reference": data} if by_group else {}
    data = data.select(years=(1995, 2012)) if by_group else data
    fit = xm.fit("lc-coding", data, breaks=1994, with_drift=True, **options)
    central = xm.annuity(fit, 70, 2013, interest=0.02)
    for jump_off in "filtered", "observed":
        paths = fit.bootstrap(3).simulate(32, 1, jump_off=jump_off)
        assert xm.annuity(paths, 70, 2013, interest=0.02).mean() == pytest.approx(central, rel=0.03)
    values = xm.one_year_var(fit, 70, interest=0.02, trials=3).values
    assert np.ptp(values) > 0 and values == pytest.approx(central, rel=0.04)
    assert xm.backtest([fit], interest=0.02, origins=2008).table("scores")["rmse"][0] < 0.2


def test_a_one_year_regime_and_an_empty_age_are_warned_of():
    data = respiratory().window.data
    assert "one year (1994)" in xm.fit("lc-coding", data, breaks=[1994, 1995]).notes[0]
    gone = (data.years[:, None] < 1994) & (data.ages == 50)
    fit = xm.fit("lc-coding", replace(data, deaths=data.deaths * ~gone), breaks=1994)
    assert "ages 50 in 1974-1993" in fit.notes[0] and "Pool ages" in fit.notes[0]
    assert fit.converged and np.isfinite(fit.forecast().rates).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"breaks": [1968, 1994]}, "break in 1968 is outside the data"),
        ({"breaks": 1974}, "break in 1974 is outside"),
        ({"breaks": 2013}, "break in 2013 is outside"),
        ({"breaks": 1994, "years": (1994, 2012)}, "break in 1994 is outside"),
        ({"breaks": [1994, 1996], "exclude_years": "1994-95"}, "between the breaks in 1994 and"),
        ({"breaks": "2009-12", "years": (2008, 2012)}, "too few years"),
        ({"breaks": 94}, "calendar years"),
        ({"multipliers": [2020, 0.8]}, "break in 2020 is outside"),
        ({"multipliers": [1994, 0]}, "positive"),
        ({"multipliers": 0.8}, "with its factor"),
        ({"multipliers": [1994, 0.8], "breaks": 1994}, "keep one"),
        ({"differences": 2, "with_drift": True}, "applies to d = 1"),
        ({"differences": 2, "period_order": (0, 1, 1)}, "leave differences out"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(options, words):
    with pytest.raises(xm.InputError, match=words):
        xm.fit("lc-coding", respiratory().window.data, **options)


def test_a_reference_must_match_the_groups(denmark):
    data = respiratory().window.data
    single = replace(denmark.select(sex="male"), strata=data.strata)
    for reference, words in (
        (single, "has 50-54"),
        (data.select(years=(0, 2010)), "lacks 2011-2012"),
    ):
        with pytest.raises(xm.InputError, match=words):
            xm.fit("lc-coding", data, reference=reference, breaks=1994)
