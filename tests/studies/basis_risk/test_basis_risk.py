"""Hedge studies, on books simulated from Danish men."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xlmort as xm
from tests.models.books.test_books import AGES, YEARS, book, exact, fitted, nation
from xlmort.errors import Cancelled
from xlmort.parallel import watching
from xlmort.studies.basis_risk.measures import measures
from xlmort.studies.basis_risk.smoothing import additive_fit


def hedged(data=None, **changes):
    usual = {"interest": 0, "models": "cae-cohorts", "paths": 200}
    return xm.hedge_effectiveness(data or book(), nation(), **usual | changes)


@cache
def study():
    return hedged(paths=2000, replicates=40, hedge_ratio=1)


def pairs(report, model="CAE+Cohorts"):
    return report.table("paths").query("model == @model")


def grades(report):
    return report.table("verdict").set_index("check")["grade"].to_dict()


def test_a_value_hedge_values_the_fits_own_simulations():
    fit, own = fitted("cae-cohorts"), pairs(study())
    paths = fit.bootstrap(40, method="residual")
    for source, column in ((fit.reference, "index"), (fit, "process"), (paths, "+ parameter")):
        q = source.simulate(2000, 10).q(AGES, 2022)
        assert_allclose(own[column], np.cumprod(1 - q, axis=1).sum(axis=1), rtol=1e-12)


def test_a_cash_flow_hedge_is_an_annuity_in_arrears_on_binomial_survivors():
    terms = {"hedge": "cash flow", "age": 75, "term": 10, "lives": 50, "interest": 0.03}
    own = pairs(hedged(**terms, paths=2000, replicates=10))
    paths = fitted("cae-cohorts").simulate(2000)
    wanted = xm.annuity(paths, 75, 2013, interest=0.03, timing="immediate", term=10)
    assert_allclose(own["process"], wanted, rtol=1e-9)
    # One life's payments have a variance that follows from the chance of each length of life.
    alive = np.cumprod(1 - fitted("cae-cohorts").q(np.arange(75, 85), np.arange(2013, 2023)))
    chances, paid = alive - np.append(alive[1:], 0), np.cumsum(1.03 ** -np.arange(1, 11))
    noise = own["+ sampling"] - own["+ parameter"]
    assert noise.var() == pytest.approx((chances @ paid**2 - (chances @ paid) ** 2) / 50, rel=0.1)
    assert abs(noise.mean()) < 0.03


def test_sampling_risk_in_a_value_hedge_is_one_years_binomial_deaths():
    own, q = pairs(study()), fitted("cae-cohorts").q(AGES, 2022)
    lives = (book().exposure + book().deaths / 2)[0].mean(axis=0)
    later = np.cumprod(1 - q)[::-1].cumsum()[::-1]
    wanted = np.sum(later**2 * q / (1 - q) / lives)
    assert (own["+ sampling"] - own["+ parameter"]).var() == pytest.approx(wanted, rel=0.1)


def test_the_tables_follow_from_the_scenarios():
    own, table = pairs(study()), study().table("effectiveness")
    row, liability = table.iloc[2], own["+ sampling"]
    assert row["r2"] == pytest.approx(liability.corr(own["index"]) ** 2)
    assert row["hedge_ratio"] == pytest.approx(np.polyfit(own["index"], liability, 1)[0])
    assert row["sd_at_given_ratio"] == pytest.approx((liability - own["index"]).std())
    assert f"remove {row['r2']:.0%} of" in study().headlines["answer"]
    assert (table.groupby("model")["r2"].diff().dropna() < 0).all()
    fan = study().table("gap").set_index("year").loc[2022]
    assert fan["97.5%"] == pytest.approx((own["+ parameter"] - own["index"]).quantile(0.975))
    q = book().deaths[0, 0] / (book().exposure + book().deaths / 2)[0, 0]
    survival = fitted("cae-cohorts").table("survival")["observed"][0]
    assert survival == pytest.approx(np.prod(1 - q))


@given(st.floats(-0.95, 0.95), st.integers(0, 99))
def test_the_best_ratio_gives_the_squared_correlation(rho, seed):
    index, other = np.random.default_rng(seed).normal(size=(2, 5000))
    liability = 20 + rho * index + np.sqrt(1 - rho**2) * other
    found, seen = measures(liability, index, 5000, 0.0), np.corrcoef(liability, index)[0, 1]
    assert found["r2"] == pytest.approx(seen**2, abs=1e-12)
    assert found["r2_at_given_ratio"] == 0
    error = 2 * abs(seen) * (1 - seen**2) / np.sqrt(5000)
    assert found["standard_error"] == pytest.approx(error, rel=0.1)


def test_a_book_at_the_references_rates_is_hedged_perfectly():
    table = hedged(exact(fitted("cae-cohorts").reference, 0)).table("effectiveness")
    assert_allclose(table.query("risk == 'process'")[["r2", "hedge_ratio"]], 1, atol=1e-6)


def test_one_seed_gives_one_answer():
    with ThreadPoolExecutor(3) as threads:
        fewer = hedged(paths=300, replicates=40, executor=threads)
    pd.testing.assert_frame_equal(pairs(fewer), pairs(study())[:300], check_exact=True)
    assert not np.isin(pairs(hedged(seed=2))["index"], pairs(study())["index"]).any()


def test_the_verdict_finds_what_is_wrong_with_the_data():
    assert set(grades(study()).values()) == {"good"}
    for lives, first, grade in ((24_000, 2002, "weak"), (14_000, 2006, "poor")):
        found = grades(hedged(xm.synthetic_book(nation(), lives, years=(first, 2012))))
        assert found["lives a year"] == found["years of history"] == grade

    drifting = hedged(replace(book(), deaths=book().deaths * 0.99 ** (YEARS - 2005)[:, None]))
    assert drifting.table("verdict").set_index("check")["value"]["drift"] == pytest.approx(
        -0.01, abs=0.003
    )
    assert "weak support (see drift" in drifting.headlines["verdict"]

    amounts = hedged(replace(book(), deaths=book().deaths * 900, exposure=book().exposure * 900))
    assert "cannot support" in amounts.headlines["verdict"]
    assert grades(amounts)["dispersion"] == grades(amounts)["size of the reference"] == "poor"


def test_references_that_disagree_are_warned_of(fund, denmark):
    found = xm.hedge_effectiveness(fund, denmark, sex="male", interest=0, paths=200)
    assert "standard deviations apart" in " ".join(found.warnings)
    assert "standard deviations apart" not in " ".join(study().warnings)


def test_an_unlikely_default_cohort_is_warned_of():
    warnings = hedged(hedge="cash flow", age=87).warnings
    assert any("taken to be 2,000 lives" in said for said in warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interest": None}, "give the interest rate"),
        ({"models": "cf-cohorts"}, "no basis risk by construction"),
        ({"models": "lc"}, "not a book model"),
        ({"age": 80, "term": 11}, "covers ages 80-90"),
        ({"hedge": "swap"}, "unknown hedge"),
        ({"paths": 10}, "paths must be"),
        ({"lnk": "log"}, "Did you mean 'link'"),
    ],
)
def test_a_bad_study_is_refused(changes, message):
    with pytest.raises(xm.InputError, match=message):
        hedged(**changes)


def test_larger_books_hedge_better():
    grid = xm.hedge_grid(study(), "2000, 20000, 200000", "8, 12, 16", paths=200)
    raw, smooth = (grid.table(name)[[8, 12, 16]] for name in ("heat_map", "smoothed_heat_map"))
    assert (np.diff(raw, axis=0) > 0).all()
    assert_allclose(smooth, raw, atol=0.15)
    assert "simulated" in grid.title


def test_the_history_study_cuts_the_studys_own_book():
    grid = xm.hedge_grid(study(), histories=[3, 10], paths=200)
    alone = hedged(book().select(years=(2003, 2012))).table("effectiveness")["r2"]
    assert_allclose(grid.table("r2").iloc[:, 3:], [alone[[0, 1, 2, 5]]], rtol=1e-9)
    assert "lacks results for 3 years" in " ".join(grid.warnings)
    with pytest.raises(xm.InputError, match="from 3 to 16"):
        xm.hedge_grid(study(), histories=30)


def test_smoothing_keeps_an_additive_signal_and_drops_noise():
    first, second = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 2, 11)] * 2))
    signal, noise = np.sin(2 * first) + second**2, np.random.default_rng(1).normal(0, 0.2, 121)
    assert np.std(additive_fit(first, second, signal + noise) - signal) < 0.07


@pytest.mark.parametrize("hedge", ["value", "cash flow"])
def test_books_that_share_an_index_get_the_results_of_their_own_studies(hedge):
    # These paths fill one batch, and end within a block of the next.
    terms = {"hedge": hedge, "paths": 2100, "lives": 900 if hedge == "cash flow" else None}
    grid = xm.hedge_grid(hedged(**terms), histories="9, 16", paths=2100).table("effectiveness")
    for length in (9, 16):
        alone = hedged(book().select(years=(2013 - length, 2012)), **terms).table("effectiveness")
        columns = ["r2", "standard_error", "hedge_ratio", "sd_hedged"]
        assert_allclose(grid[grid["years"] == length][columns], alone[columns], rtol=1e-12)


def test_a_grid_reports_each_book_and_can_be_cancelled():
    seen, source = [], study()

    def watcher(task, done, total):
        seen.append((task, done, total))
        if done == 2:
            raise Cancelled

    with watching(watcher), pytest.raises(Cancelled):
        xm.hedge_grid(source, paths=200)
    assert seen == [("Studying books", done, seen[0][2]) for done in range(3)]


def test_a_backtest_scores_refits_that_saw_nothing_later():
    found = xm.hedge_backtest(study(), histories=[12, 13], horizon=3)
    table = found.table("forecasts").query("model == 'CAE+Cohorts'")
    assert table.groupby("history").size().tolist() == [3 + 3 + 2 + 1, 3 + 2 + 1]

    def expectancy(q):
        return np.cumprod(1 - q).sum()

    def observed(data):
        own = data.select(years=2012)
        return expectancy(own.deaths / (own.exposure + own.deaths / 2))

    earlier = nation().select(years=(1985, 2010))
    fit = xm.fit("cae-cohorts", book().select(years=(1999, 2010)), reference=earlier)
    own, large = (expectancy(source.q(AGES, 2012)) for source in (fit, fit.reference))
    row = table.query("history == 12 and origin == 2010 and year == 2012").iloc[0]
    assert row["error_life_expectancy"] == pytest.approx(observed(book()) - own)
    assert row["error_gap"] == pytest.approx(observed(book()) - observed(nation()) - own + large)
    scores = found.table("by_history").iloc[0]
    errors = table.query("history == 12")["error_gap"]
    assert scores["mean_absolute_error_gap"] == pytest.approx(errors.abs().mean())
    contracting = found.table("contracting_horizon").query("model == 'CAE+Cohorts'")
    assert contracting[["origin", "history", "year"]].to_numpy().tolist() == [
        [origin, origin - 1996, 2012] for origin in range(2008, 2012)
    ]


def test_a_reference_that_would_run_away_is_forecast_by_its_curve(denmark):
    women = denmark.select((70, 89), (1974, 1995), "female")
    own = xm.synthetic_book(women, 40_000, years=(1984, 1995))
    auto, moved, published = (
        xm.fit("m7-m5", own, reference=women, cohort_curve=curve)
        for curve in ("auto", "period", "cohort")
    )
    assert "NOT CREDIBLE" in published.forecast().name
    assert "NOT CREDIBLE" not in auto.forecast().name
    assert any("published method" in said for said in auto.warnings)
    assert_allclose(auto.forecast().rates, moved.forecast().rates)
    # A refit keeps the choice, even on data that would not make it.
    women = denmark.select((70, 89), (1985, 2012), "female")
    own = xm.synthetic_book(women, 40_000, years=(1997, 2012))
    for start, held in ((auto, True), (None, False)):
        later = auto.refit(own, reference=women, start=start)
        assert any("published method" in said for said in later.warnings) == held


def test_smoothed_deaths_do_not_hide_the_parameters_uncertainty():
    frame = book().to_frame()
    banded = frame.groupby(["year", "sex", frame["age"] // 5 * 5]).sum(numeric_only=True)
    banded = banded[["deaths", "exposure"]].reset_index().assign(width=5)
    smooth = hedged(xm.read(banded, ungroup=True), paths=2000, replicates=40)
    added = []
    for report in (study(), smooth):
        process, parameter, _ = report.table("effectiveness")["sd_hedged"][:3] ** 2
        added.append(parameter - process)
    assert 0.6 < added[1] / added[0] < 1.6
    assert "draws new deaths" in " ".join(smooth.table("verdict")["finding"])


def test_nameless_inputs_are_named_for_their_roles():
    own, large = (xm.read(data.to_frame()) for data in (book(), nation()))
    report = xm.hedge_effectiveness(own, large, interest=0, models="cae-cohorts", paths=200)
    assert report.headlines["basis risk"] == "the book (male) against the reference"
    with pytest.raises(xm.InputError, match="the table has years 2012, and the reference covers"):
        xm.fit("m7-m5", own, reference=large.select(years=(1985, 2011)))
