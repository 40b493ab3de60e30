"""Mis-estimation risk, and the calibration as the basis of a valuation."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.studies.calibration.conftest import STUDY
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate

GROUP = "spouse / postcode_group E"


def test_the_draws_have_the_estimates_covariance(records, standard):
    fit = xm.calibrate(records, standard, **STUDY, factors="ill_health")
    paths, effects = fit.simulate(10_000), fit.table("effects").set_index("level")
    well, ill = (np.log(paths.rate(60, 2030, "male", f"ill_health {x}")) for x in "NY")
    assert well.std() == pytest.approx(effects["standard_error"]["male"], rel=0.03)
    assert (ill - well).std() == pytest.approx(effects["standard_error"]["Y"], rel=0.03)
    assert (ill - well).mean() == pytest.approx(effects["effect"]["Y"], abs=0.01)
    assert_allclose(paths.central().rates, fit.forecast().rates, rtol=1e-14)


def test_paths_are_repeatable_and_can_be_sent_to_another_process(fit):
    rates = fit.simulate(300, seed=5).rate(70, 2030, "male", GROUP)
    sent = pickle.loads(pickle.dumps(fit.simulate(600, seed=5)))  # noqa: S301
    assert_array_equal(sent.rate(70, 2030, "male", GROUP)[:300], rates)
    assert not np.allclose(fit.simulate(300, seed=6).rate(70, 2030, "male", GROUP), rates)


def test_blending_averages_the_log_rates(fit):
    process, cells, chunk = (
        fit.simulate().process,
        Cells.grid([2030], [40, 70]),
        Chunk(0, 0, 256, 1),
    )
    weights = np.zeros((1, len(process.effects)))
    weights[0, [-1, -20]] = 0.25, 0.75
    first, second = (process.rates(weights.size - back, cells, chunk) for back in (1, 20))
    assert_allclose(process.blended(weights).rates(0, cells, chunk), first**0.25 * second**0.75)


def test_a_given_table_never_seems_free_of_trend_risk(fit):
    assert [w.severity for w in fit.simulate().warnings if w.code == "no-trend-risk"] == [
        "doubtful"
    ]
    with pytest.raises(xm.InputError, match="no random trend"):
        fit.simulate(risk="trend")
    with pytest.raises(xm.InputError, match="Use run_off_var"):
        xm.one_year_var(fit, 70, sex="male", interest=0.02)


@pytest.mark.slow
def test_the_two_risks_multiply(denmark):
    nation = xm.fit("lc", denmark, ages="20-95", years="1995-2012")
    fit = xm.calibrate(xm.sample("extract"), nation, "2003-2012")
    both, trend, level = (
        fit.simulate(256, risk=risk).rate(70, 2030, "male") / fit.rate(70, 2030, "male")
        for risk in ("both", "trend", "misestimation")
    )
    assert_allclose(
        trend, nation.simulate(256).rate(70, 2030, "male") / nation.rate(70, 2030, "male")
    )
    assert_allclose(both, trend * level)
    assert level.std() > 0.02
    assert abs(np.corrcoef(trend, level)[0, 1]) < 0.2
    assert not any(w.code == "no-trend-risk" for w in fit.simulate().warnings)
    assert fit.rate(70, 2090, "male") < fit.rate(70, 2060, "male")


@pytest.mark.slow
def test_the_equivalent_percentages_give_the_same_liability(records, standard):
    records = records.subset(np.arange(600))
    fit = xm.calibrate(records, standard, **STUDY, factors="pension", interest=0.03, frequency=12)
    percentages = fit.table("equivalent_percentages").set_index("sex")["percentage"].to_dict()
    plain = xm.calibrate(records, standard, **STUDY, percentage=percentages)
    rated, flat = (xm.value(b, records, 2025, 0.03, frequency=12).liability for b in (fit, plain))
    assert flat == pytest.approx(rated, rel=1e-6)
    assert f"equivalent to {percentages['male']:.0%} of the standard table for men" in fit.in_words
    paths = fit.simulate(risk="misestimation")
    capital = xm.run_off_var(paths, members=records, year=2025, interest=0.03, frequency=12)
    assert fit.table("misestimation")["share"].item() == pytest.approx(capital.var, rel=1e-3)


@pytest.mark.slow
def test_liabilities_on_paths_are_those_of_each_paths_basis(fit, records):
    paths, records = fit.simulate(256), records.subset(np.arange(600))
    liabilities = xm.value(paths, records, 2025, 0.03).liability
    for path in (0, liabilities.argmax(), liabilities.argmin()):
        in_full = xm.value(paths.path(int(path)), records, 2025, 0.03).liability
        assert liabilities[path] == pytest.approx(in_full, rel=1e-3)
    assert len(fit.table("equivalent_percentages")) == 8
    assert xm.run_off_var(fit, 70, 2025, "male", 0.03).var > 0


@pytest.mark.slow
def test_in_cells_a_calibration_serves_as_a_fit_does():
    names, dispatch = {}, Dispatcher(on_disk=False)
    for name, formula in (
        ("nation", '=MORT_FIT("lc", MORT_SAMPLE("denmark"), "20-95")'),
        ("scheme", '=MORT_CALIBRATE(MORT_SAMPLE("extract"), nation, "2003-2012",,,, "lives")'),
    ):
        names[name] = evaluate(formula, names, dispatch)
    nation = xm.fit("lc", xm.sample("denmark"), ages="20-95")
    fit = xm.calibrate(xm.sample("extract"), nation, "2003-2012", weights="lives")
    for basis in ("scheme", "MORT_FORECAST(scheme)"):
        shown = evaluate(f'=MORT_Q({basis}, 70, 2020, "male")', names, dispatch)
        assert shown == [[fit.q(70, 2020, "male")]]
    assert "Use fan" in evaluate("=MORT_FORECAST(scheme,,, 0.9)", names, dispatch)[0][1]
