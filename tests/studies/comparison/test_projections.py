"""Projections side by side, and the long-term rate that makes two of them agree."""

import numpy as np
import pytest

import xlmort as xm
from xlmort.findings import serious


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select((50, 98), (1988, 2012), "male")


@pytest.fixture(scope="module")
def study(men):
    models = ["lc", "apci", "rpec", "ag", "apci; long_term_rate=0.02", "rpec; versoin=2019"]
    return xm.compare_projections(models, men, None, 0.02, 0.01, origins=2008, jump_off="observed")


def test_each_row_is_the_model_fitted_by_itself(study, men):
    rows = study.table("values").set_index("model")
    alone = {
        "lc": xm.fit("lc", men).forecast(jump_off="observed"),
        "apci": xm.fit("apci", men, long_term_rate=0.01),
        "rpec": xm.fit("rpec", men),
        "apci; long_term_rate=0.02": xm.fit("apci", men, long_term_rate=0.02),
    }
    for model, basis in alone.items():
        assert rows["annuity"][model] == pytest.approx(xm.annuity(basis, 65, 2013, interest=0.02))
    assert rows["long_term_rate"].dropna().tolist() == pytest.approx([0.01, 0.0135, 0.02])
    assert rows["method"].is_unique and not any("CMI" in name for name in rows["method"])
    falls = study.table("improvements").set_index(["method", "age"])
    rates = alone["rpec"].rate(70, [2019, 2020])
    assert falls[2020][rows["method"]["rpec"], 70] == pytest.approx(1 - rates[1] / rates[0])


def test_a_refusal_keeps_its_row_and_spoils_nothing(study):
    rows = study.table("values").set_index("model")
    assert "needs that pool" in rows["remark"]["ag"] and np.isnan(rows["annuity"]["ag"])
    assert "versoin" in rows["remark"]["rpec; versoin=2019"]
    assert not any("no projection" in warning for warning in serious(study.warnings))
    assert study.table("backtest")["origins"].notna().tolist() == rows["annuity"].notna().tolist()


def test_the_backtest_scores_a_refit_on_the_common_ages(study, men):
    refit, later = xm.fit("rpec", men.select(years=(0, 2008))), men.select((55, 90), (2009, 2012))
    errors = np.log(later.deaths / later.exposure / refit.rate(later.ages, later.years[:, None]))
    assert study.table("backtest")["rmse"][2] == pytest.approx(np.sqrt((errors**2).mean()))


def test_the_equivalent_rate_is_the_one_that_a_basis_was_made_with(study, men):
    target = xm.fit("rpec", men, long_term_rate=0.0217)
    rate = xm.equivalent_long_term_rate(study.model("rpec"), target, 70.5, 2020, interest=0.03)
    assert rate == pytest.approx(0.0217, abs=1e-8)
    rates = study.table("values")["equivalent_rate"]
    matched = xm.fit("apci", men, long_term_rate=rates[1])
    assert xm.annuity(matched, 65, 2013, interest=0.02) == pytest.approx(
        study.table("values")["annuity"][0]
    )
    assert rates[4] == pytest.approx(rates[1], abs=1e-8)


def test_a_rate_that_cannot_be_found_is_refused(study):
    with pytest.raises(xm.InputError, match="has no long-term rate"):
        xm.equivalent_long_term_rate(study.model("lc"), study.model("rpec"), interest=0.02)
    heavy = xm.adjust(study.model("lc"), 3)
    with pytest.raises(xm.InputError, match="differ too much"):
        xm.equivalent_long_term_rate(study.model("rpec"), heavy, interest=0.02)


def test_later_years_are_left_out_and_a_missing_rate_is_not_made_up(men):
    study = xm.compare_projections("rpec, apci", men, None, 0.02, last_year=2009, origins="none")
    rows = study.table("values")
    expected = xm.annuity(xm.fit("rpec", men.select(years=(0, 2009))), 65, 2010, interest=0.02)
    assert rows["annuity"][0] == pytest.approx(expected)
    assert "long_term_rate" in rows["remark"][1] and study.table("backtest")["rmse"].isna().all()
    with pytest.raises(xm.InputError, match="no model could be fitted"):
        xm.compare_projections("ag", men, None, 0.02)
