"""The methods with no random part: their jump-offs and base tables, and that none reports risk."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import poisson
from typer.testing import CliRunner

import xlmort as xm
from xlmort.cli import app
from xlmort.findings import serious
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.sheet.changes import to_grid
from xlmort.sheet.functions.dispatcher import Dispatcher

IMPROVING = ["apci; long_term_rate=0.015", "rpec"]
MODELS = [*IMPROVING, "fsa-benchmark"]


@cache
def men():
    return xm.sample("denmark").select((50, 97), (1993, 2012), "male")


@cache
def fitted(model):
    return xm.fit(model, men())


@pytest.mark.parametrize("model", MODELS)
def test_every_measure_of_risk_is_refused_with_what_to_use(model):
    fit, life = fitted(model), {"age": 65, "year": 2013, "interest": 0.02}
    routes = [
        fit.simulate,
        fit.bootstrap,
        lambda: fit.forecast(quantile=0.995),
        lambda: fit.started("observed").rates(0, Cells.grid([2015], [3]), Chunk(0, 0, 2, 1)),
        lambda: xm.fan(fit, 65, 2020),
        lambda: xm.run_off_var(fit, **life),
        lambda: xm.one_year_var(fit, **life),
        lambda: xm.percentile(fit.forecast(), fit, **life),
    ]
    for route in routes:
        with pytest.raises(xm.InputError, match=r"no random part.*saint, lc, m7 or ag"):
            route()
    for measure in (xm.run_off_var, xm.one_year_var, xm.fan):
        with pytest.raises(xm.InputError, match="Fit"):
            measure(fit.forecast(), **life)
    assert xm.standard_formula(fit, **life) > 0.04
    report = xm.fit_report(fit)
    assert "rate_fans" not in report.tables and any("no random part" in w for w in report.warnings)


def test_cells_and_the_command_line_say_so_too(tmp_path):
    dispatch, frame = Dispatcher(on_disk=False), men().to_frame()
    data = dispatch("MORT_DATA", [[list(frame), *to_grid(frame.to_numpy(object))]])[0][0]
    options = [["weights", "2012: 0.5"], ["long_term_rate", 0.015]]
    fit = dispatch("MORT_FIT", ["apci", data, None, None, None, None, options])[0][0]
    expected = xm.fit("apci", men(), weights={2012: 0.5}, long_term_rate=0.015).rate(70, 2020)
    assert np.ravel(dispatch("MORT_RATE", [fit, 70.0, 2020.0]))[0] == pytest.approx(expected)
    life = [fit, 65.0, 2013.0, "male", 0.02]
    calls = {"SIMULATE": [fit], "FAN": life[:3], "RUN_OFF_VAR": life, "ONE_YEAR_VAR": life}
    for name, arguments in calls.items():
        assert "no random part" in str(dispatch(f"MORT_{name}", arguments))

    frame.to_csv(tmp_path / "men.csv", index=False)
    result = CliRunner().invoke(app, ["fit", "rpec; version=2018", str(tmp_path / "men.csv")])
    assert "2018 settings" in result.output
    assert result.exit_code == 0 and "no random part" in " ".join(result.output.split())


def test_a_comparison_leaves_their_intervals_and_coverage_blank():
    weighted = "apci; long_term_rate=0.015; weights=2011: 0, 2012: 0.5"
    comparison = xm.compare(["lc", weighted, "rpec"], men(), interest=0.02, origins=2009)
    league = comparison.table("league").set_index("model")
    risk = ["coverage", "coverage_with_noise", "annuity_low_95", "annuity_high_95"]
    assert league.loc["lc", risk].notna().all() and league.drop("lc")[risk].isna().all(axis=None)
    assert league[["rmse", "annuity", "bic_rank", "backtest_rank"]].notna().all(axis=None)
    assert league.drop("lc")["flags"].str.contains("no random part").all()
    assert any("coverage is blank" in warning for warning in comparison.warnings)

    # The method keeps its own weights, but its likelihood is on the same cells as the others'.
    fit = xm.fit(weighted, men())
    assert league.loc[weighted, "annuity"] == pytest.approx(xm.annuity(fit, 65, 2013, None, 0.02))
    likelihood = poisson.logpmf(men().deaths, men().exposure * fit.fitted).sum()
    assert league.loc[weighted, "log_likelihood"] == pytest.approx(likelihood)
    from_fits = xm.compare([fit, comparison.model("lc")], interest=0.02, origins=2009)
    assert_allclose(sorted(from_fits.table("league")["bic"]), sorted(league.drop("rpec")["bic"]))


def test_a_backtest_sees_no_later_year():
    earlier = men().select(years=(1993, 2008))
    for model, options in {"rpec": {}, "fsa-benchmark": {"level_data": men()}}.items():
        test = xm.backtest(model, men(), interest=0.02, origins=2008, horizon=1, **options)
        then = xm.fit(model, earlier, years=(1993, 2008), **dict.fromkeys(options, earlier))
        forecast = test.table("values")["life_expectancy_forecast"]
        assert forecast[0] == pytest.approx(xm.life_expectancy(then, 65, 2009))


@pytest.mark.parametrize("model", MODELS)
def test_each_jump_off_has_its_stated_meaning(model):
    fit = fitted(model)
    plain, filtered, observed = (fit.forecast(5, j) for j in ("fitted", "filtered", "observed"))
    assert_array_equal(filtered.rates, plain.rates)
    assert any("same as its fitted" in warning for warning in filtered.warnings)
    ages, crude = men().ages, men().deaths[0, -1] / men().exposure[0, -1]
    moved = plain.rate(ages, 2015) / plain.rate(ages, 2012)
    assert_allclose(observed.rate(ages, 2015), crude * moved)


@pytest.mark.parametrize("model", IMPROVING)
def test_another_long_term_rate_needs_no_refit_and_is_remembered(model):
    fit = fitted(model)
    before = fit.forecast().rates
    changed, afresh = fit.with_long_term_rate(0.02), fit.refit(men(), long_term_rate=0.02)
    for same in (changed, changed.refit(men())):
        assert_array_equal(same.forecast().rates, afresh.forecast().rates)
    assert_array_equal(fit.forecast().rates, before)
    assert xm.annuity(changed, 65, 2013, None, 0.02) > xm.annuity(fit, 65, 2013, None, 0.02)


@pytest.mark.parametrize("model", IMPROVING)
@pytest.mark.parametrize(("first_age", "year"), [(60, 2000), (40, 2020)])
def test_a_base_table_takes_the_models_improvements(model, first_age, year):
    ages, years = np.arange(first_age, 120), np.array([[1995], [year], [2040]])
    table = pd.Series(np.append(np.minimum(np.exp(-9.8 + 0.088 * ages), 0.5), 1), [*ages, 120])
    plain, based = fitted(model), xm.fit(model, men(), base=table, base_year=year)
    modelled = plain.q(np.maximum(ages, 50), years)
    assert_allclose(based.q(ages, years), table[:-1].to_numpy() * modelled / modelled[1])
    assert based.first_age == first_age and based.q(120, 2050) == 1
    with pytest.raises(xm.InputError, match="no observed jump-off"):
        based.forecast(jump_off="observed")


def test_a_base_table_is_checked_and_can_be_compared(denmark):
    women = xm.fit("lc", denmark.select((60, 97), sex="female"))
    for options, message in [
        ({"base": women}, "together with base_year"),
        ({"base": women, "base_year": 1980}, "only from 1993"),
        ({"base": women, "base_year": 2005}, "no male data"),
        ({"base": "Pri-2012", "base_year": 2005}, "must be a Basis"),
    ]:
        with pytest.raises(xm.InputError, match=message):
            xm.fit("rpec", men(), **options)
    base = xm.fit("lc", men(), (60, 97))
    fit = xm.fit("rpec", men(), base=base, base_year=2005)
    comparison = xm.compare([fit], interest=0.02, origins=2010)
    assert comparison.table("league")[["annuity", "rmse"]].notna().all(axis=None)
    assert "base table is not refitted" in serious(comparison.warnings)[0]


def test_a_model_with_no_long_term_rate_refuses_another():
    for model in ("lc", "fsa-benchmark"):
        with pytest.raises(xm.InputError, match="has no long-term rate"):
            fitted(model).with_long_term_rate(0.01)


@pytest.mark.parametrize("model", MODELS)
def test_latest_years_that_are_dropped_as_incomplete_are_doubtful(model, denmark):
    rows = denmark.select((50, 97), (1990, 2012)).to_frame()
    fit = xm.fit(model, xm.read(rows.query("year < 2011 or sex == 'female'")))
    assert any("missing in 2011-2012" in warning for warning in serious(fit.warnings))


def test_a_jump_off_across_a_gap_is_doubtful():
    def doubts(excluded):
        warnings = serious(xm.fit("rpec", men(), exclude_years=excluded).warnings)
        return [warning for warning in warnings if "first improvements" in warning]

    assert "rest heavily on 2012" in doubts("2010-2011")[0]
    assert not doubts("2008-2009") and not doubts("2011-2012")


def test_the_fsas_improvements_over_other_years_than_were_meant_are_pointed_out(denmark):
    def fit(**options):
        return xm.fit("fsa-benchmark", denmark.select((50, 97), sex="male"), **options)

    assert "rest on 37 years" in serious(fit(years="1974-2010").warnings)[0]
    assert not serious(fit(years="1974-2010", lookback=37).warnings)
    assert any("only 20 years" in w for w in fit(years="1993-2012", lookback=30).warnings)


@pytest.mark.parametrize(
    ("name", "model"),
    [("IA|BE", "ag"), ("AG2024", "ag"), ("CMI_2022", "apci"), ("MP-2021", "rpec")],
)
def test_a_published_projection_is_no_models_name(name, model):
    with pytest.raises(xm.InputError, match=f"is a published projection.*'{model}"):
        xm.fit(name, men())
