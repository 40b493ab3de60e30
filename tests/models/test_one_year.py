"""Trials that are refitted together are those that are refitted one by one."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from xlmort.models.coherent.log_rates import components, first_components
from xlmort.models.forecasting.period_series import cohort_series
from xlmort.models.forecasting.trial_series import arima_paths
from xlmort.models.gapc import estimation, trial_estimation
from xlmort.models.gapc.trial_estimation import TrialEstimator
from xlmort.models.one_year import SLOW_CHUNK, BatchedOneYearRefit, OneYearRefit
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.timeseries.arima import fit_arima
from xlmort_core import arima as arima_core

MAN = {"age": 70, "sex": "male", "interest": 0.03}
WINDOW = {"ages": "60-89", "years": "1988-2012"}
slow = pytest.mark.slow


def scaled(data, share):
    """A simulated population with this share of the deaths and of the exposure."""
    deaths = np.random.default_rng(1).binomial(data.deaths.astype(int), share)
    return replace(data, deaths=deaths.astype(float), exposure=share * data.exposure)


def assert_same_trials(fit, jump_off="fitted", trials=2, rtol=1e-7):
    """The rates of the first year, of the last and of the future, at all ages to 120."""
    quick, chunk = fit.one_year_refit(jump_off), Chunk(0, 0, trials, 1)
    # A cluster must be able to send it to its workers.
    assert isinstance(quick, BatchedOneYearRefit) and pickle.dumps(quick)
    strata, last = range(len(fit.window.data.strata)), fit.last_data_year
    ours, our_failures = quick.refits(chunk, strata)
    theirs, failures = OneYearRefit(fit, jump_off, quick.held).refits(chunk, strata)
    assert_array_equal(our_failures, failures)
    assert not failures.all()
    years = fit.window.years[0], last - 1, last + 1, last + 2, last + 30
    cells = Cells.grid(years, range(121 - fit.first_age))
    for i in strata:
        rates = (process.rates(i, cells, chunk)[:, ~failures] for process in (ours, theirs))
        assert_allclose(*rates, rtol=rtol)
    return quick, failures


@pytest.mark.parametrize(
    ("model", "jump_off"),
    [
        ("cbd; link=logit", "observed"),
        ("apc", "fitted"),
        ("m7", "filtered"),
        ("m6; cohort_curve=period", "fitted"),
        ("li-lee", "filtered"),
        *(
            pytest.param(*case, marks=slow)
            for case in [
                ("lc; closing=beard", "observed"),
                ("lc; drift=-0.5", "filtered"),
                ("lc; period_order=1,1,0", "filtered"),
                ("lc; method=svd", "fitted"),
                ("cbd; lookback=12; gaps=skip; exclude_years=2005", "filtered"),
                ("apc; cohort_order=1,1,1", "filtered"),
                ("apc; clip=0; closing=steady", "observed"),
                ("m7; exclude_cohorts=1920", "fitted"),
                ("m8; cohort_curve=period", "observed"),
                ("plat; link=logit; trend_gain=0.4", "filtered"),
                ("plat-full; closing=gompertz", "fitted"),
                ("li-lee; closing=beard", "observed"),
                ("li-lee; reversion=mean; exclude_years=2005", "filtered"),
                ("li-lee; period_order=1,1,0", "filtered"),
                ("li-lee; method=likelihood", "fitted"),
            ]
        ),
    ],
)
def test_trials_are_the_general_ones_and_none_is_fitted_afresh(
    denmark, monkeypatch, model, jump_off
):
    model, _, excluded = model.partition("; exclude_years=")
    fit = xm.fit(model, denmark, **WINDOW, exclude_years=excluded or None)
    quick, _ = assert_same_trials(fit, jump_off, rtol=2e-7)
    monkeypatch.delattr(OneYearRefit, "refitted")
    if "svd" not in model:
        monkeypatch.delattr(trial_estimation, "estimate")
    assert not quick.refits(Chunk(0, 0, 8, 2), [1])[1].any()


@pytest.mark.parametrize(
    "model",
    [
        "rh",
        *(
            pytest.param(model, marks=slow)
            for model in ("rh; drift=-0.5", "rh; modulated=yes", "lc; terms=2", "lc; link=logit")
        ),
    ],
)
def test_a_free_beta_stops_where_the_engine_does(denmark, model):
    """The engine stops short of the maximum, by up to 1e-5 of a rate."""
    assert_same_trials(xm.fit(model, denmark.select(sex="male"), "55-89"), "filtered")


@slow
def test_weights_offsets_and_an_excluded_last_year(denmark):
    men = denmark.select(sex="male")
    drawn = np.random.default_rng(1).choice([0, 0.5, 1, 1], (30, 25))
    weights = pd.DataFrame(drawn, range(60, 90), range(1988, 2013))
    offset = xm.fit("cbd", men).forecast()
    assert_same_trials(xm.fit("apc", men, **WINDOW, weights=weights), "observed")
    assert_same_trials(xm.fit("apc", men, **WINDOW, offset=offset, exclude_years=2012))
    # The age has weight in the new year alone, so its beta is not determined.
    weights.loc[70] = 0
    quick, _ = assert_same_trials(xm.fit("lc", men, **WINDOW, weights=weights))
    assert quick.chunk_size == SLOW_CHUNK


def test_a_direction_that_is_hardly_determined_is_left_to_the_engine(denmark):
    """The men's xc is so high that gamma's slope can hardly be told from the period indices."""
    quick, _ = assert_same_trials(xm.fit("m8; xc=estimate", denmark, **WINDOW))
    assert [estimator.warm_start is None for estimator in quick.estimators] == [False, True]


def test_an_age_that_has_its_first_death_in_some_trials(denmark):
    men = denmark.select((60, 89), (1995, 2012), "male")
    deaths, exposure = men.deaths.copy(), men.exposure.copy()
    deaths[..., -1], exposure[..., -1] = 0.0, 1.0
    exposure[:, -1, -1] = 30.0
    fit = xm.fit("apc", replace(men, deaths=deaths, exposure=exposure))
    quick, _ = assert_same_trials(fit, trials=10, rtol=1e-6)
    together = quick.estimators[0].side_by_side(quick.deaths(Chunk(0, 0, 10, 1))[:, 0].T)[1]
    assert together.any() and not together.all()


@pytest.mark.parametrize("alone", [False, True])
def test_more_deaths_than_the_logit_link_can_hold(denmark, alone):
    """The cell is dropped, and with it the age if that has no other cell."""
    men = denmark.select((70, 98), (2000, 2012), "male")
    deaths, exposure = men.deaths.copy(), men.exposure.copy()
    deaths[:, -1, -1], exposure[:, -1, -1] = 0.0, 0.45
    if alone:
        deaths[..., -1], exposure[:, :-1, -1] = 0.0, 0.0
    fit = xm.fit("cbd", replace(men, deaths=deaths, exposure=exposure), link="logit")
    quick, _ = assert_same_trials(fit, trials=12, rtol=1e-6)
    drawn = quick.deaths(Chunk(0, 0, 12, 1))[:, 0].T
    assert drawn[-1].any()
    assert quick.estimators[0].changes_grid(drawn).any() == alone


@slow
@pytest.mark.parametrize("model", ["apc", "m7; link=logit", "li-lee"])
def test_a_small_population_with_holes(denmark, model):
    small = scaled(denmark.select((40, 98), (1990, 2012)), 0.01)
    deaths = small.deaths.copy()
    deaths[0, 3, 5] = deaths[1, -1, 20] = np.nan
    assert_same_trials(xm.fit(model, replace(small, deaths=deaths)), "observed", 6, rtol=1e-5)


def test_a_failure_in_the_other_sex_is_counted_and_warned_of(denmark, monkeypatch):
    fit = xm.fit("cbd", denmark, "70-80", "2000-2012")
    real, real_side_by_side = estimation.estimate, TrialEstimator.side_by_side
    third = fit.one_year_refit("fitted").deaths(Chunk(0, 0, 3, 1))[2, 0]

    def failing(structure, grid, start):
        found = real(structure, grid, start)
        return replace(found, status="failed") if (grid.deaths[-1] == third).all() else found

    def unsettled(self, deaths):
        parameters, settled = real_side_by_side(self, deaths)
        return parameters, settled & (deaths != third[:, None]).any(axis=0)

    monkeypatch.setattr(trial_estimation, "estimate", failing)
    monkeypatch.setattr("xlmort.models.gapc.model.estimate", failing)
    monkeypatch.setattr(TrialEstimator, "side_by_side", unsettled)
    quick = xm.one_year_var(fit, trials=20, **MAN)
    monkeypatch.setattr(OneYearRefit, "typical_refit", lambda _: None)
    general = xm.one_year_var(fit, trials=20, **MAN)
    assert quick.headlines["failed refits"] == 1 and quick.warnings == general.warnings
    assert_allclose(quick.values, general.values, rtol=1e-9)


@pytest.mark.parametrize("model", ["m6; cohort_curve=period", "rh", "li-lee"])
def test_a_trial_does_not_depend_on_how_many_there_are(denmark, model):
    fit = xm.fit(model, denmark, **WINDOW)
    few, more = (xm.one_year_var(fit, trials=n, **MAN).values for n in (7, 70))
    assert_array_equal(few, more[:7])


@pytest.mark.parametrize(
    "order", [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0), (2, 0, 0), (2, 1, 0)]
)
def test_many_autoregressions_are_those_fitted_singly(order):
    years = np.arange(1900, 1940)
    values = np.random.default_rng(sum(order)).normal(0.1, 1, (40, 3)).cumsum(axis=0)
    for path, own in zip(
        arima_paths(years, values, order, 1896, False)(1960).T, values.T, strict=True
    ):
        single = cohort_series(fit_arima(years, own, order, "x"), years, own, 1896)
        assert_allclose(path, single.central(1960)[:, 0, 0], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("d", [0, 1, 2])
@pytest.mark.parametrize("p", [0, 1, 2, 5])
def test_an_autoregressions_likelihood_is_the_kalman_filters(p, d):
    random = np.random.default_rng(p + d)
    free, series = random.normal(0, 0.8, p), random.normal(size=(2, 30)).cumsum(axis=1)
    filtered = arima_core._sums(free, p, d, series, np.ones(30, dtype=np.bool_))
    assert_allclose(arima_core._autoregression_sums(free, d, series), filtered, 1e-9, 1e-12)


@pytest.mark.parametrize("shape", [(12, 30), (30, 12)])
def test_first_components_are_the_singular_vectors(shape):
    values = np.random.default_rng(1).normal(size=(20, *shape))
    # No component, and two that are equally large.
    values[0], values[1] = 0.0, np.eye(*shape)
    for table, loading, scores in zip(values, *first_components(values), strict=True):
        expected, expected_scores = components(table, 1)
        assert_allclose(np.outer(scores, loading), expected_scores @ expected, atol=1e-11)
