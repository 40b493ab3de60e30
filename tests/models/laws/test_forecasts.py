"""What follows from a fitted law: forecasts, closing, refits, and shift and compression."""

import json
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from xlmort.models.registry import models_of
from xlmort.projection.closing import CLOSING_RULES

MAN = {"age": 65, "sex": "male", "interest": 0.02}


@cache
def danes():
    return xm.sample("denmark").select((0, 98), (1998, 2012))


@cache
def fitted(model):
    return xm.fit(model, danes())


@pytest.mark.parametrize("law", models_of("law"))
def test_every_law_forecasts_simulates_and_bootstraps(law):
    fit = fitted(law)
    assert fit.converged and all(len(fit.table(name)) for name in fit.tables)
    assert_allclose(fit.rate(fit.window.ages, fit.window.years[:, None], "male"), fit.fitted[1])
    for jump_off in ("fitted", "filtered", "observed"):
        basis = fit.forecast(10, jump_off)
        assert (np.isfinite(basis.rates) & (basis.rates > 0)).all()
        last = fit.table("graduation", sex="male").set_index("age").loc[80]
        start = last["observed" if jump_off == "observed" else "fitted"]
        assert basis.rate(80, 2013, "male") == pytest.approx(start, rel=0.06)
    for source in (fit, fit.bootstrap(2)):
        logs = np.log(source.simulate(256, 5).rate(80, 2017, "male"))
        assert abs(np.median(logs) - np.log(fit.rate(80, 2017, "male"))) < logs.std() / 2


@pytest.mark.parametrize("also", ["none", "m"])
def test_u_and_log_c_walk_on_and_the_others_stay_unless_asked(also):
    fit = fitted(f"makeham; also_forecast={also}")
    first, last = (fit.table("parameters", sex="female").iloc[i] for i in (0, -1))
    for ahead in (7, 49):
        later = {name: last[name] + ahead / 14 * (last[name] - first[name]) for name in "um"}
        later["c"] = last["c"] * (last["c"] / first["c"]) ** (ahead / 14)
        later["m"] = max(later["m"], 0) if also == "m" else last["m"]
        ages = [30, 70, 115]
        assert_allclose(fit.rate(ages, 2012 + ahead, "female"), xm.law_rate("makeham", later, ages))


def test_simulated_parameters_have_the_covariance_of_their_yearly_changes():
    fit, changes, simulated = fitted("gompertz"), [], []
    paths = fit.simulate(8192, 4)
    for sex in ("female", "male"):
        table = fit.table("parameters", sex=sex)
        changes += [np.diff(table["u"]), np.diff(np.log(table["c"]))]
        young, old = np.log(paths.rate([60, 90], 2016, sex)).T
        c = 30 / (old - young)
        simulated += [60.5 - c * (young + np.log(c)), np.log(c)]
    assert_allclose(np.std(simulated, axis=1), 2 * np.std(changes, axis=1, ddof=1), rtol=0.03)
    assert_allclose(np.corrcoef(simulated), np.corrcoef(changes), atol=0.04)
    longer = fit.simulate(7, 30).rate([[70], [90]], [2016, 2040], "male")
    assert_allclose(np.log(longer[:, 1, 0]), old[:7])


def test_an_excluded_year_has_no_effect_and_a_bad_winter_little_on_a_filtered_basis(denmark):
    deaths = denmark.deaths.copy()
    deaths[:, -1] *= 1.06
    both = denmark, replace(denmark, deaths=deaths)
    without = [xm.fit("makeham", data, exclude_years=[2003, 2012]) for data in both]
    assert_array_equal(*(fit.forecast(5).rates for fit in without))
    assert all(len(without[0].table(name)) for name in without[0].tables)
    fits = [xm.fit("makeham", data) for data in both]
    filtered, plain = (
        np.diff([xm.annuity(fit.forecast(1, start), year=2013, **MAN) for fit in fits])[0]
        for start in ("filtered", "fitted")
    )
    assert 0 < filtered / plain < 0.95


def test_a_small_funds_own_trend_is_said_to_be_chance(fund, denmark):
    small, large = (" ".join(xm.fit("gompertz", data).warnings) for data in (fund, denmark))
    assert "is chance" in small and "is chance" not in large


@pytest.mark.parametrize("rule", CLOSING_RULES)
@pytest.mark.slow
def test_a_closing_rule_takes_over_from_the_law(rule):
    # Beard's curvature is estimated once for all years, so it is checked on a single curve.
    fit = xm.fit("perks", danes(), "60-90", closing=rule, pooled=rule == "beard")
    ages, older = np.arange(60, 91), np.arange(60, 121)
    for basis in [fit] if rule == "beard" else [fit, fit.simulate(3, 5).path(2)]:
        given = xm.basis(mu=pd.Series(basis.rate(ages, 2015, "male"), ages), closing=rule)
        assert_allclose(basis.rate(older, 2015, "male"), given.rate(older))
    assert "law itself" not in " ".join(fit.warnings)


def test_kannisto_closes_a_table_far_better_than_holding_its_last_rate(hmd):
    for code in ("DNK", "SWE"):
        data = hmd(code).select((65, 104), (2010, 2019), "female")
        mu = pd.Series((data.deaths.sum(axis=1) / data.exposure.sum(axis=1))[0], data.ages)
        whole = xm.life_expectancy(xm.basis(mu=mu), 65)
        closed, held = (
            xm.life_expectancy(xm.basis(mu=mu.loc[:89], closing=rule), 65) - whole
            for rule in ("kannisto", "hold")
        )
        assert abs(closed) < 0.15 and held > 0.5


def test_a_bootstrap_agrees_with_the_standard_errors():
    fit = xm.fit("makeham", danes().select(sex="male"), years=2012)
    table = fit.bootstrap(300, method="parametric").table("parameters")
    assert_allclose(table["value"], fit.table("parameters", "u, c, m").iloc[0])
    assert_allclose(table["sd"], fit.table("parameters", "u_se, c_se, m_se").iloc[0], rtol=0.12)


@pytest.mark.parametrize("jump_off", ["fitted", "filtered"])
def test_fitting_only_the_new_year_gives_the_same_capital(jump_off, monkeypatch):
    fit = xm.fit("perks", danes(), "55-95", exclude_years=2012)
    # Other processes can be sent it.
    assert pickle.dumps(fit.one_year_refit(jump_off))
    quick = xm.one_year_var(fit, trials=6, jump_off=jump_off, **MAN).values
    monkeypatch.setattr(type(fit), "one_year_refit", xm.Fit.one_year_refit)
    assert_allclose(quick, xm.one_year_var(fit, trials=6, jump_off=jump_off, **MAN).values, 1e-6)
    assert np.ptp(quick) > 0.01


def test_a_law_enters_a_comparison_beside_other_models(denmark):
    men = denmark.select(sex="male")
    report = xm.compare("cbd, kannisto, m7", men, "60-90", interest=0.02, origins=2008)
    league = report.table("league").set_index("model")
    assert league["annuity"]["kannisto"] == pytest.approx(league["annuity"]["cbd"], rel=0.01)
    assert league["rmse"]["kannisto"] == pytest.approx(league["rmse"]["cbd"], rel=0.2)


def test_the_reference_splits(shared, hmd):
    cases = json.loads((shared / "reference/distributions/laws.json").read_text())
    for case in cases["decomposition"]:
        data = hmd(case["data"].split("/")[-1].split(".")[0]).select(sex=case["sex"])
        fit = xm.fit(case["law"], data, case["ages"], case["years"])
        row = xm.shift_compression(fit, 30, case["years"]).table("totals").iloc[0]
        wanted = [*case["life_expectancy_at_30"], case["shift"], case["compression"]]
        assert list(row[["before", "after", "shift", "compression"]]) == pytest.approx(
            wanted, abs=0.001
        )


@pytest.mark.parametrize(
    ("later", "part"),
    [({"u": 88}, "shift"), ({"c": 8}, "compression"), ({"m": 0.0002}, "other")],
)
def test_a_change_in_one_parameter_falls_wholly_to_its_part(later, part):
    data, first = danes().select((30, 98), (2011, 2012), "male"), {"u": 84, "c": 10, "m": 0.001}
    rates = np.array([xm.law_rate("makeham", own, data.ages) for own in (first, first | later)])
    fit = xm.fit("makeham", replace(data, deaths=data.exposure * rates))
    row = xm.shift_compression(fit).table("totals").iloc[0]
    assert row[part] == pytest.approx(np.diff(xm.life_expectancy(fit, 30, [2011, 2012]))[0], 1e-4)


def test_the_parts_sum_to_the_change_in_an_annuity_past_and_forecast():
    fit, ends = fitted("perks"), [1998, 2012, 2040]
    report = xm.shift_compression(fit, 65, ends, 0.02)
    values, parts = xm.annuity(fit, year=ends, kind="period", **MAN), "shift, compression, other"
    assert_allclose(report.table("by_period", parts, "male").sum(axis=1), np.diff(values))
    total = report.table("totals", "before, after, change", "male").iloc[0]
    assert_allclose(total, [values[0], values[2], values[2] - values[0]])
    assert report.table("by_period", "other", "male").iloc[1, 0] == 0


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("lc", {}, "a location and a scale"),
        ("gompertz; pooled=yes", {}, "no change to split"),
        ("gompertz", {"periods": "1990, 2012"}, "lists 1990"),
        ("gompertz", {"age": 20}, "age must be 30"),
    ],
)
def test_a_split_that_cannot_be_made_says_why(model, arguments, message):
    with pytest.raises(xm.InputError, match=message):
        xm.shift_compression(fitted(model), **arguments)
