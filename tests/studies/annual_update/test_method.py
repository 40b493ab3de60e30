"""The choice of spread and shock years, a change of method, and what the trend assumes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.support.known_truth import YEARS, both_sexes, experience
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.setting_checks import checked_settings

# Mortality is 15% higher in 2008, and 10% higher in 2009.
SHOCK = np.where(YEARS == 2008, 1.15, np.where(YEARS == 2009, 1.1, 1.0))[:, None]
RATES = np.array(both_sexes()) * SHOCK
FUND = experience(0.8 * RATES, 3000, seed=1).select((55, 95), (1998, 2009))
LARGE = experience(RATES, 1e6, seed=2).select((50, 100), (1990, 2009))
QUICK = {"interest": 0.02, "paths": 100, "horizon": 5, "trials": 0, "random_lifetimes": "no"}
SHOCKS = {"shock_years": "2008-09"}
MEMBERS = pd.DataFrame({"id": [1], "sex": "male", "age": 65, "pension": 1000})


def fitted(reference=LARGE, **settings):
    return Inputs(FUND, reference, checked_settings(QUICK | settings)).fit()


def annuity(fit, jump_off="filtered"):
    return xm.annuity(fit.forecast(jump_off=jump_off), 65, 2010, "male", 0.02)


def male_annuity(table, by):
    return table.query("measure == 'Annuity factor' and sex == 'male'").set_index(by)["value"]


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({}, {}),
        ({"population_kind": "fund"}, {"spread": "fund"}),
        ({"population_kind": "fund", "reference_kind": "pool"}, {"spread": "fund"}),
        ({"population_kind": "country"}, {"spread": "national", "trend_gain": 0.25}),
        ({"population_kind": "country", "reference_kind": "country"}, {"spread": "fund"}),
        ({"population_kind": "fund", "spread": "plain"}, {}),
        ({"spread": "fund", **SHOCKS}, {"spread": "fund", **SHOCKS}),
        ({"options": "spread=fund; shock_years=2008, 2009"}, {"spread": "fund", **SHOCKS}),
        (
            {"population_kind": "fund", "jump_off": "fitted", **SHOCKS},
            {"exclude_years": "2008-09"},
        ),
    ],
)
def test_the_settings_choose_the_model_that_a_direct_fit_gives(settings, options):
    direct = xm.fit("saint", FUND, reference=LARGE, **options)
    assert annuity(fitted(**settings)) == pytest.approx(annuity(direct), rel=1e-12)


def test_shock_years_take_the_place_of_excluded_years_except_in_a_study():
    assert checked_settings(QUICK)["exclude_years"] == "2020-2021"
    assert checked_settings(QUICK | SHOCKS)["exclude_years"] == "none"
    assert (
        checked_settings(QUICK | SHOCKS | {"study_period": "2015-2024"})["exclude_years"]
        == "2020-2021"
    )


def test_with_no_reference_there_is_no_spread_but_shocks_still_fade():
    fit = fitted(None, population_kind="country", **SHOCKS)
    assert annuity(fit) == annuity(xm.fit("saint", FUND, **SHOCKS)) != annuity(fitted(None))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"population_kind": "fund", "spread": "national"}, "would undervalue a fund"),
        ({"spread": "fund", "persistence": 0.99}, "Spread persistence belongs to the plain"),
        ({"population_kind": "country", "spread_gain": 0.2}, "Spread gain belongs to the plain"),
        ({"spread": "fund", "options": "regressors=quadratic"}, "regressors"),
        ({"spread": "national", "options": "fund_correlation=0.5"}, "fund_correlation"),
        ({"spread": "fund", "options": "spread=plain"}, "given twice"),
        ({"spread": "fund", "excess_kept": 0.25}, "Excess kept applies only to shock years"),
        ({"spread": "fund", "model": "lc"}, "which the model lc does not have"),
        ({"spread": "fund", "reference": None}, "needs both your own data and a reference"),
        ({"spread": "fund", "exclude_years": "2008", **SHOCKS}, "both list 2008"),
        ({"population_kind": "fund", "spread": "plain", **SHOCKS}, "fade only with the fund or"),
        (SHOCKS, "fade only with the fund or"),
        ({"model": "lc", **SHOCKS}, "lc cannot let shock years fade"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(settings, message):
    with pytest.raises(xm.InputError, match=message):
        fitted(**settings)


@pytest.fixture(scope="module")
def opening():
    """An update to 2008 by the first release's method, signed off."""
    settings = QUICK | {"last_year": 2008, "spread_gain": "auto", "exclude_years": "2008"}
    return xm.annual_update(FUND, LARGE, MEMBERS, **settings).sign_off("A")


@pytest.fixture(scope="module")
def switched(opening):
    return xm.annual_update(FUND, LARGE, MEMBERS, opening=opening, population_kind="fund", **SHOCKS)


def test_a_switch_is_a_step_of_its_own_and_the_steps_add_up(opening, switched):
    steps = male_annuity(switched.table("changes"), "step")
    held = {"exclude_years": "2008", "spread_gain": opening.automatic_gain}
    old = annuity(xm.fit("saint", FUND, reference=LARGE, **held))
    new = annuity(xm.fit("saint", FUND, reference=LARGE, spread="fund", **SHOCKS))
    assert steps["Method"] == pytest.approx(new - old, rel=1e-9)
    assert (steps["Changed settings"], steps["Closing"]) == (0, pytest.approx(new))
    for _, rows in switched.table("changes").groupby(["measure", "sex"], dropna=False):
        assert rows["value"].iloc[:-1].sum() == pytest.approx(rows["value"].iloc[-1], rel=1e-12)


@pytest.mark.slow
def test_other_settings_stay_out_of_the_change_of_method(opening, switched):
    changed = {"spread": "fund", "first_year": 1995, **SHOCKS}
    steps = male_annuity(
        xm.annual_update(FUND, LARGE, opening=opening, **changed).table("changes"), "step"
    )
    window = {"reference": LARGE, "years": (1995, 2009)}
    old = xm.fit("saint", FUND, exclude_years="2008", spread_gain=opening.automatic_gain, **window)
    new = xm.fit("saint", FUND, spread="fund", **SHOCKS, **window)
    assert steps["Method"] == pytest.approx(annuity(new) - annuity(old), rel=1e-9)
    assert steps["Changed settings"] != 0

    # The method then holds, and switching back is a step again.
    signed = switched.sign_off("A")
    assert "Method" not in set(
        xm.annual_update(FUND, LARGE, opening=signed).table("changes")["step"]
    )
    back = xm.annual_update(FUND, LARGE, opening=signed, spread="plain", shock_years="none")
    steps = male_annuity(back.table("changes"), "step")
    plain = annuity(xm.fit("saint", FUND, reference=LARGE))
    assert steps["Method"] == pytest.approx(plain - steps["Opening"], rel=1e-9)


@pytest.mark.slow
def test_a_scheme_whose_improvements_are_saints_shows_the_switch_as_method():
    standard = xm.basis(mu={age: 0.01 * 1.1 ** (age - 60) for age in range(50, 111)})
    given = QUICK | {"standard": standard, "table_year": 2000, "valuation_date": "2010-01-01"}
    first = xm.annual_update(None, LARGE, MEMBERS, **given)
    second = xm.annual_update(None, LARGE, MEMBERS, opening=first.sign_off("A"), **SHOCKS)
    steps = second.table("changes").query("measure == 'Liability'").set_index("step")["value"]
    assert steps["Method"] == pytest.approx(steps["Closing"] - steps["Opening"])
    assert steps["Method"] > 0.005 * steps["Opening"]
    assert steps["Improvements"] == pytest.approx(0, abs=1e-8)
    assert "A quarter of the excess kept" in set(second.table("alternatives")["assumption"])


def test_the_alternatives_are_those_of_direct_calls(switched):
    values = male_annuity(switched.table("alternatives"), "assumption")
    fit = xm.fit("saint", FUND, reference=LARGE, spread="fund", **SHOCKS)
    converging = xm.adjust(fit.forecast(jump_off="filtered"), long_term_rate=0.015)
    kept = xm.fit("saint", FUND, reference=LARGE, spread="fund", excess_kept=0.25, **SHOCKS)
    assert values.to_dict() == pytest.approx(
        {
            "This basis": annuity(fit),
            "Long-term rate of 1.5%": xm.annuity(converging, 65, 2010, "male", 0.02),
            "None of the excess kept": annuity(fit),
            "A quarter of the excess kept": annuity(kept),
        }
    )
    assert annuity(kept) < annuity(fit)


def test_the_observed_improvement_is_the_true_one_without_the_shock():
    ages = np.exp(0.1 * (np.arange(20, 101) - 75))
    rates = 0.03 * ages * 0.97 ** np.maximum(YEARS - 1997, 0)[:, None] * SHOCK
    nation = experience([rates, 1.4 * rates], 1e7, seed=3).select((50, 100))
    few = replace(FUND, deaths=np.round(FUND.deaths / 10), exposure=FUND.exposure / 10)
    update = xm.annual_update(few, nation, spread="fund", **SHOCKS, **QUICK)
    table = update.table("assumed_improvement", sex="male").set_index("source")
    # The fund is too small for its own figure to mean anything.
    assert list(table.index) == ["basis", "reference"]
    assert table.loc["reference", "improvement"] == pytest.approx(0.03, abs=5e-4)
    assert table.loc["reference", ["first_year", "last_year"]].tolist() == [1998, 2007]
    basis = update.fit.forecast(jump_off="filtered")
    fall = 1 - (basis.rate(75, 2039, "male") / basis.rate(75, 2019, "male")) ** (1 / 20)
    assert table.loc["basis", "improvement"] == pytest.approx(fall)


@pytest.mark.slow
def test_data_that_do_not_look_like_what_they_are_said_to_be_are_doubted(denmark):
    def doubts(data, reference, kind):
        update = xm.annual_update(data, reference, population_kind=kind, **QUICK)
        return " ".join(w for w in update.warnings if w.severity == "doubtful")

    assert "would undervalue a fund" in doubts(FUND, LARGE, "country")
    assert "every age from birth" in doubts(denmark, denmark, "fund")
    assert "population_kind" not in doubts(denmark, denmark, "country") + doubts(
        FUND, LARGE, "fund"
    )
