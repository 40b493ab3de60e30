"""Longevity capital, and the filtered jump-off."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from benchmarks.populations import english_men
from tests.actuarial.test_portfolio import members
from tests.support.known_truth import with_deaths
from xlmort.models.one_year import OneYearRefit
from xlmort.models.registry import models_of
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.studies.capital import targets

MAN = {"age": 70, "sex": "male", "interest": 0.03}


@pytest.fixture(scope="module")
def lee_carter(denmark):
    return xm.fit("lc", denmark, "55-95", exclude_years=[1990, 2011])


def test_the_published_example(shared):
    fit = xm.fit("lc", english_men(), "50-100", closing="hold")
    terms = MAN | {"timing": "continuous"}
    assert xm.annuity(fit, year=2012, **terms) == pytest.approx(11.826338, abs=5e-7)
    assert xm.standard_formula(fit, **terms) == pytest.approx(0.083237, abs=5e-7)
    found = xm.one_year_var(fit, trials=20_000, **terms)
    assert found.sd == pytest.approx(0.100, abs=0.002)
    assert found.var == pytest.approx(0.022, abs=0.0015)


def test_the_standard_formula_by_hand():
    assert xm.standard_formula(xm.basis(q={60: 0.1}), 60, interest=0) == pytest.approx(0.25)


def test_run_off_is_a_quantile_of_the_simulated_values(lee_carter):
    paths, listed = lee_carter.simulate(2000), members(30).query("age > 65")
    for found, values in (
        (xm.run_off_var(paths, **MAN), xm.annuity(paths, year=2013, **MAN)),
        (
            xm.run_off_var(paths, interest=0.03, members=listed),
            xm.value(paths, listed, 2013, 0.03).liability,
        ),
    ):
        rises = np.sort(values / values.mean() - 1)
        assert found.var == pytest.approx(np.quantile(rises, 0.995))
        assert found.shortfall == pytest.approx(rises[-10:].mean())
    assert (
        xm.run_off_var(paths, interest=0.03, members=listed, random_lifetimes=True).var
        > 2 * found.var
    )
    rank = (
        xm.annuity(paths, year=2013, **MAN) < xm.annuity(paths.path(3), year=2013, **MAN) - 1e-12
    ).mean()
    assert xm.percentile(paths.path(3), paths, **MAN) == pytest.approx(rank, abs=1 / 2000)
    assert xm.percentile(lee_carter, paths, **MAN) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("jump_off", ["fitted", "filtered"])
@pytest.mark.parametrize(
    ("model", "own", "last_years", "options"),
    [
        ("lc", None, (2012, 2012), {"ages": "55-95", "exclude_years": [1990, 2011]}),
        ("lc", None, (2012, 2012), {"ages": "55-95", "exclude_years": 2012, "trend_gain": 0.4}),
        ("saint", None, (2012, 2012), {"exclude_years": "2011-12"}),
        ("frailty", None, (2012, 2012), {"ages": "50-95", "frailty": "inverse-gaussian"}),
        ("saint", "fund", (2012, 2012), {}),
        ("saint", "fund", (2012, 2009), {"exclude_years": [2003, 2009], "persistence": 0.9}),
        ("saint", "fund", (2008, 2012), {"exclude_years": 2008, "regressors": "quadratic"}),
        ("saint", "thin", (2012, 2011), {}),
        ("saint", "large", (2012, 2012), {"spread_gain": 0.3}),
    ],
)
def test_the_quick_refits_are_the_general_ones(
    fund, denmark, monkeypatch, model, own, last_years, options, jump_off
):
    def thinned(deaths, exposure):
        deaths[:], exposure[:] = (
            np.random.default_rng(1).binomial(deaths.astype(int), 0.03),
            0.03 * exposure,
        )

    data = {"fund": fund, "thin": with_deaths(fund, thinned)}.get(own, denmark).select(
        years=(0, last_years[0])
    )
    reference = own and denmark.select(years=(0, last_years[1]))
    fit = xm.fit(model, data, reference=reference, **options)
    terms = {"year": last_years[0], "members": members(30).query("age > 65"), "trials": 4}
    with monkeypatch.context() as patch:
        patch.delattr(OneYearRefit, "refitted")
        quick = xm.one_year_var(fit, interest=0.02, jump_off=jump_off, **terms).values
    general = OneYearRefit(fit, jump_off, fit.one_year_refit(jump_off).held)
    monkeypatch.setattr(type(fit), "one_year_refit", lambda *_: general)
    assert_allclose(
        quick, xm.one_year_var(fit, interest=0.02, jump_off=jump_off, **terms).values, rtol=1e-7
    )


@pytest.mark.parametrize(
    "model", [name for name in models_of("general") if name != "saint-original"]
)
@pytest.mark.slow
def test_any_model_has_a_one_year_var_below_its_run_off(denmark, model):
    fit = xm.fit(model, denmark, "55-95", "1985-2012")
    found, run_off = (
        xm.one_year_var(fit, trials=16, **MAN),
        xm.run_off_var(fit.simulate(500), **MAN),
    )
    assert found.headlines["failed refits"] == 0
    assert 0.1 * run_off.sd < found.sd < run_off.sd
    assert abs(found.values.mean() - found.headlines["value today"]) < found.sd


@pytest.mark.parametrize("model", ["saint", "saint-original"])
def test_a_fund_and_its_reference_each_get_their_own_next_year(fund, denmark, model):
    fit = xm.fit(model, fund.select(years=(0, 2010)), years=(1990, 2012), reference=denmark)
    found = xm.one_year_var(fit, trials=6, **MAN)
    assert (
        found.headlines["failed refits"] == 0
        and "1 January 2013" in found.headlines["one-year VaR"]
    )
    assert 0.002 < found.sd / found.values.mean() < 0.05


def test_a_seed_gives_the_same_trials_on_any_number_of_threads(lee_carter):
    with ThreadPoolExecutor(1) as one:
        alone = xm.one_year_var(lee_carter, trials=700, executor=one, **MAN).values
    assert_array_equal(alone, xm.one_year_var(lee_carter, trials=900, **MAN).values[:700])
    assert alone[0] != xm.one_year_var(lee_carter, trials=2, seed=2, **MAN).values[0]


def test_failed_refits_are_counted_and_too_many_refused(denmark, monkeypatch):
    fit, refitted, failing = xm.fit("cbd", denmark, "70-80"), OneYearRefit.refitted, [True]
    monkeypatch.setattr(OneYearRefit, "typical_refit", lambda _: None)

    def unreliable(*arguments):
        return None if failing and failing.pop() else refitted(*arguments)

    monkeypatch.setattr(OneYearRefit, "refitted", unreliable)
    found = xm.one_year_var(fit, trials=30, **MAN)
    assert found.values.size == 29 and "1 of 30 refits failed" in " ".join(found.warnings)
    failing += [True] * 2
    with pytest.raises(xm.InputError, match="2 of 30 refits"):
        xm.one_year_var(fit, trials=30, **MAN)


@pytest.mark.parametrize("model", ["lc", "cbd", "apc", "rh", "m7", "plat", "saint"])
def test_one_bad_winter_moves_a_filtered_basis_far_less(denmark, model):
    def winter(deaths, exposure):
        deaths[:, -1] *= 1.1

    fits = [
        xm.fit(model, data, "60-90", trend_gain=0.35)
        for data in (denmark, with_deaths(denmark, winter))
    ]
    moves = [
        np.diff([xm.annuity(fit.forecast(1, start), year=2013, **MAN) for fit in fits])[0]
        for start in ("filtered", "fitted")
    ]
    # The gain and its share of the drift. In rh the winter also tilts gamma, which is not filtered.
    assert 0.25 < moves[0] / moves[1] < (0.7 if model == "rh" else 0.5)


@pytest.mark.parametrize("model", models_of("general"))
def test_a_model_makes_as_many_paths_as_its_chunk_holds(model, denmark):
    process = xm.fit(model, denmark.select((55, 90), sex="male")).simulate(7, 5).process
    cells = Cells(years=np.array([2012, 2013, 2014]), ages=np.array([0, 5, 10]))
    assert process.rates(0, cells, Chunk(0, 0, 7, 1)).shape == (3, 7)


def both_vars(fit, **terms):
    paths = fit.simulate(2000)
    return xm.run_off_var(paths, **MAN, **terms), xm.one_year_var(fit, trials=256, **MAN, **terms)


def test_a_date_within_the_data_is_warned_of_first(lee_carter):
    early, usual = both_vars(lee_carter, year=2000), both_vars(lee_carter)
    for then, now in zip(early, usual, strict=True):
        assert then.var < now.var
        assert "1 January 2000, is before the last year of data, 2012" in then.warnings[0]
        assert not any("valuation date" in said for said in now.warnings)


def test_every_measure_has_one_default_date(fund, denmark):
    fit = xm.fit("saint", fund.select(years=(1990, 2008)), reference=denmark)
    for report in both_vars(fit):
        assert "1 January 2013" in next(iter(report.headlines.values()))


def test_a_year_that_follows_excluded_ones_says_how_much_news_it_brings(denmark):
    ended, excluded = (
        xm.one_year_var(xm.fit("lc", denmark, "55-95", **window), **MAN)
        for window in ({"years": "1974-2010"}, {"exclude_years": "2011-12"})
    )
    assert excluded.sd / ended.sd == pytest.approx(3**0.5, 0.2)
    assert "brings 3 years' news" in excluded.warnings[0]
    assert not any("news" in said for said in ended.warnings)


def test_an_erratic_background_is_warned_of(denmark, fund_fit):
    steady = xm.fit("saint", denmark, "30-98", background=False)
    for fit, warned in ((xm.fit("saint", denmark, "30-98"), 1), (steady, 0), (fund_fit, 0)):
        paths = fit.simulate(10, jump_off="filtered")
        assert sum("is erratic" in said for said in paths.warnings) == warned


def test_capital_has_the_warnings_of_the_valuation(lee_carter):
    fund = members(2).assign(age=[60, 62], start_age=[None, 65], group=["a", "b"])
    said = set(xm.value(lee_carter, fund, 2013, 0.02).warnings)
    assert any("blank start_age" in warning for warning in said)
    terms = {"members": fund, "interest": 0.02}
    assert said <= set(xm.run_off_var(lee_carter.simulate(10), **terms).warnings)
    assert said <= set(xm.one_year_var(lee_carter, trials=2, **terms).warnings)


def test_a_simulation_values_the_same_members_once_and_others_afresh(lee_carter, monkeypatch):
    paths, lives, calls = lee_carter.simulate(40), members(30).query("age > 65"), []
    real = targets.value_on_paths
    monkeypatch.setattr(targets, "value_on_paths", lambda *given: calls.append(1) or real(*given))
    terms = {"members": lives, "interest": 0.02}
    first = xm.run_off_var(paths, **terms).values
    xm.run_off_var(paths, **terms, random_lifetimes=True)
    assert_array_equal(xm.run_off_var(paths, **terms).values, first)
    assert len(calls) == 1
    for change in ({"interest": 0.03}, {"frequency": 12}, {"year": 2014}, {"members": lives[1:]}):
        again, fresh = (
            xm.run_off_var(s, **terms | change) for s in (paths, lee_carter.simulate(40))
        )
        assert_array_equal(again.values, fresh.values)
