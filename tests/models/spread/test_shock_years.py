"""Shock years, in the trend and in the spread."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.support.known_truth import YEARS, both_sexes, experience
from xlmort.findings import Severity, has
from xlmort.models.one_year import OneYearRefit
from xlmort.models.spread.shock_years import SHOCKS_OUTSIDE, UNLISTED_SHOCK
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate

HELD = {"frailty_variance": 0.15}
CALM = experience(both_sexes(), 1e7)


def struck(years, size=1e7, excess=0.2):
    factors = 1 + excess * np.isin(YEARS, years)[:, None]
    return experience(np.array(both_sexes()) * factors, size)


def unlisted(fit):
    return [w for w in fit.forecast(1, "filtered").warnings if w.code == UNLISTED_SHOCK]


@pytest.mark.parametrize("jump_off", [pytest.param("fitted", marks=pytest.mark.slow), "filtered"])
@pytest.mark.parametrize(
    ("spread", "reference"),
    [
        ("plain", None),
        ("national", CALM),
        ("fund", CALM),
        ("fund", CALM.select(years=(1980, 2007))),
    ],
)
def test_a_listed_shock_fades_and_the_share_kept_lasts(spread, reference, jump_off):
    def excess(year, **options):
        calm, shocked = (
            xm.fit("saint", data, reference=reference, spread=spread, **options, **HELD)
            .forecast(20, jump_off)
            .rate(80, year, "male")
            for data in (struck([], 1e6), struck([2009], 1e6))
        )
        return np.log(shocked / calm) / np.log(1.2)

    soon, late = excess([2010, 2029], shock_years=2009)
    # With a gain of 1, a seventh of the shock goes to the level, and through that to the drift.
    assert soon > 0.6 and abs(late) < (1 + 20 / 29) / 7
    assert excess(2029, shock_years=2009, excess_kept=1) > 0.5


def test_the_trends_excess_is_multiplied_by_the_decay_each_year():
    fit = xm.fit("saint", struck([2009]), shock_years=2009, excess_decay=0.6, frailty="none")
    table = fit.table("filtered_dynamics").query("sex == 'male'").set_index("series")
    ahead = np.arange(1, 9)
    alpha, background = (
        table.loc[name, "jump_off"]
        + ahead * table.loc[name, "drift"]
        + 0.6**ahead * table.loc[name, "excess"]
        for name in ("alpha", "background")
    )
    found = fit.forecast(8, "filtered").rate(75, 2009 + ahead, "male")
    assert_allclose(found, np.exp(alpha) + background)
    # The drift is the women's, from the first year to the level without its excess.
    first = fit.table("parameters")["alpha"].iloc[0]
    level = fit.table("filtered_dynamics")["jump_off"].iloc[0]
    assert table.loc["alpha", "drift"] == pytest.approx((level - first) / 29)
    fitted = fit.table("dynamics").query("series == 'alpha'")
    last = fit.table("parameters").query("year == 2009")["alpha"]
    assert_allclose(fitted["jump_off"] + fitted["excess"], last)


def test_a_shock_is_not_taken_for_ordinary_volatility():
    calm, listed, unmarked = (
        xm.fit("saint", data, shock_years=years, **HELD).table("filtered_dynamics")["volatility"][0]
        for data, years in ((CALM, None), (struck([2009]), 2009), (struck([2009]), None))
    )
    assert listed == pytest.approx(calm, rel=0.1) and unmarked > 2 * calm


@pytest.mark.parametrize(("spread", "reference"), [("plain", None), ("national", CALM)])
def test_shock_years_after_the_data_change_nothing_not_even_the_next_years_risk(spread, reference):
    fits = [
        xm.fit("saint", CALM, reference=reference, spread=spread, shock_years=years, **HELD)
        for years in (None, "2010-12")
    ]
    terms = {"age": 70, "sex": "male", "interest": 0.02}
    assert_array_equal(*(fit.forecast(5, "filtered").rates for fit in fits))
    assert_array_equal(*(fit.simulate(8, 5).rate(70, 2012, "male") for fit in fits))
    assert_array_equal(*(xm.one_year_var(fit, trials=8, **terms).values for fit in fits))
    assert [has(fit.warnings, SHOCKS_OUTSIDE) for fit in fits] == [False, True]


def test_a_shock_in_an_excluded_year_still_explains_the_excess_after_it():
    def rate(data, **options):
        fit = xm.fit("saint", data, exclude_years=2008, **options, **HELD)
        return fit.forecast(20, "filtered").rate(80, 2029, "male"), fit.warnings

    after = struck([2008, 2009])
    (calm, _), (lasting, _) = rate(CALM), rate(after)
    fading, warnings = rate(after, shock_years=2008)
    assert 0 < fading - calm < 0.6 * (lasting - calm)
    assert any("Both exclude_years and shock_years list 2008" in w for w in warnings)
    assert rate(struck([2009]), shock_years=2008)[0] == pytest.approx(fading)


def test_data_that_start_in_a_shock_do_not_take_all_of_it_as_lasting():
    data = struck([2007], 1e6).select(years=(2007, 2009))
    listed, unmarked = (
        xm.fit("saint", data, reference=CALM, spread="fund", shock_years=years, **HELD)
        .table("parameters")["a"]
        .iloc[0]
        for years in (2007, None)
    )
    assert unmarked == pytest.approx(np.log(1.2), abs=0.002) and listed < unmarked - 0.005


@pytest.mark.parametrize("spread", ["plain", "national", "fund", None])
def test_an_unlisted_shock_is_doubted_also_past_the_reference(spread):
    over = {"reference": CALM.select(years=(1980, 2006)), "spread": spread} if spread else {}
    assert not unlisted(xm.fit("saint", struck([], 1e6), **over, **HELD))
    (warning,) = unlisted(xm.fit("saint", struck([2008], 1e6), **over, **HELD))
    assert warning.severity is Severity.DOUBTFUL and "2008" in warning and "shock_years" in warning
    if spread != "plain":
        assert not unlisted(xm.fit("saint", struck([2008], 1e6), shock_years=2008, **over, **HELD))


def test_a_shock_long_ago_is_only_noted():
    fit = xm.fit("saint", struck([1995], 1e6), reference=CALM, spread="national", **HELD)
    assert [warning.severity for warning in unlisted(fit)] == [Severity.NOTE]
    assert fit.table("surprises").query("standard_deviations > 3")["year"].tolist() == [1995]


def test_a_note_says_when_the_references_next_year_is_a_shock():
    fit = xm.fit(
        "saint",
        CALM,
        reference=CALM.select(years=(1980, 2007)),
        spread="fund",
        shock_years=2008,
        **HELD,
    )
    assert any("2008, is a shock year. A one-year VaR" in warning for warning in fit.notes)


def test_the_options_work_in_cells(fund, denmark):
    options, dispatch = (
        "shock_years=2011-2012; spread=fund; fund_volatility=0.02, 0",
        Dispatcher(on_disk=False),
    )
    fitting = f'MORT_FIT("saint", MORT_SAMPLE("fund"), , , MORT_SAMPLE("denmark"), , "{options}")'
    formula = f'=MORT_ANNUITY(MORT_FORECAST({fitting}, 5, "filtered"), 65, 2013, "male", 0.02)'
    fit = xm.fit(
        "saint",
        fund,
        reference=denmark,
        shock_years=[2011, 2012],
        spread="fund",
        fund_volatility=(0.02, 0),
    )
    value = xm.annuity(fit.forecast(5, "filtered"), 65, 2013, "male", 0.02)
    assert_allclose(evaluate(formula, {}, dispatch), value, rtol=1e-12)


def test_a_range_that_was_subtracted_is_doubted():
    fit = xm.fit("saint", replace(CALM, years=YEARS + 15), shock_years=2020 - 22, **HELD)
    assert any("Only 1998 is a shock year" in warning for warning in fit.warnings)


@pytest.mark.parametrize("jump_off", ["fitted", "filtered"])
@pytest.mark.parametrize(
    "options", [{"shock_years": "2011-13"}, {"shock_years": 2011, "exclude_years": "2011-12"}]
)
def test_the_trends_quick_refit_is_the_general_one(denmark, options, jump_off):
    # Danish women's background mortality is often zero, so its floor is reached.
    fit = xm.fit("saint", denmark, excess_kept=0.25, **options)
    quick, chunk = fit.one_year_refit(jump_off), Chunk(0, 0, 3, 1)
    cells = Cells.grid(np.arange(2010, 2030), [0, 45, 95])
    ours = quick.refit_trend(quick.deaths(chunk))
    theirs, _ = OneYearRefit(fit, jump_off, quick.held).refits(chunk, [0, 1])
    for stratum in (0, 1):
        assert_allclose(*(p.rates(stratum, cells, chunk) for p in (ours, theirs)), rtol=1e-6)
