"""A one-year VaR measures next year's data, and not a jump in the choice of the spread's gain."""

import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.findings import serious

TERMS = {"age": 70, "sex": "male", "interest": 0.03, "jump_off": "filtered"}
GAIN = "spread gain for the filtered jump-off"


def chosen_gain(fit):
    return fit.table("summary").set_index("item")["value"][GAIN]


@pytest.mark.parametrize(
    ("model", "trials"),
    [
        ("saint", 64),
        ("saint; persistence=diagonal", 8),
        pytest.param("saint-original", 8, marks=pytest.mark.slow),
        pytest.param("stad", 8, marks=pytest.mark.slow),
    ],
)
def test_the_trials_keep_the_gain_that_the_fit_chose(fund, denmark, model, trials):
    men, nation = fund.select((60, 95), (2002, 2012), "male"), denmark.select(sex="male")
    fit = xm.fit(model, men, (50, 98), (1995, 2012), nation)
    given = fit.refit(men, spread_gain=chosen_gain(fit), reference=nation)
    held, fixed = (
        xm.one_year_var(fitted, trials=trials, **TERMS).values for fitted in (fit, given)
    )
    assert_allclose(held, fixed, rtol=1e-9)


def test_choosing_the_gain_in_every_trial_would_double_a_small_funds_var(denmark):
    fund = xm.synthetic_book(denmark, 9500, ages="55-98", years="2003-2012", seed=13)
    fit = xm.fit("saint", fund, reference=denmark)
    held, chosen_again = (
        xm.one_year_var(fit, trials=1000, refit_gain=again, **TERMS).var for again in (False, True)
    )
    lower, higher = (
        xm.one_year_var(fit.refit(fund, spread_gain=gain), trials=1000, **TERMS).var
        for gain in (0.2, 0.4)
    )
    assert lower < held < higher and chosen_again > 1.8 * held


def test_a_fault_in_the_random_paths_makes_a_one_year_var_doubtful(fund_fit):
    """The fitted jump-off takes a small fund's noise for risk, which leaves its forecast usable."""
    noisy, filtered = (
        xm.one_year_var(fund_fit, trials=512, **TERMS | {"jump_off": jump_off})
        for jump_off in ("fitted", "filtered")
    )
    assert noisy.var > 2 * filtered.var
    assert [warning.code for warning in serious(noisy.warnings)] == ["simulation-only"]
    assert serious(filtered.warnings) == serious(fund_fit.warnings) == ()
