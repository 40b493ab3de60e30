import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_generate_sample

import xlmort as xm
from xlmort.timeseries.arima import checked_order, fit_arima
from xlmort.timeseries.projected import Ensemble, ProjectedSeries

YEARS = np.arange(1900, 1990)


def series(d, seed=3):
    draws = np.random.default_rng(seed).standard_normal
    values = arma_generate_sample([1, -0.6, 0.2], [1, 0.4], YEARS.size, distrvs=draws) + 0.3
    for _ in range(d):
        values = values.cumsum()
    return values


@pytest.mark.parametrize(
    "order", [(2, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (2, 1, 1), (0, 2, 2)]
)
@pytest.mark.parametrize("gaps", [[], [40, 41, 60]])
def test_estimates_forecasts_and_smoothing_are_those_of_statsmodels(order, gaps):
    values, kept = series(order[1]), np.isin(np.arange(YEARS.size), gaps, invert=True)
    ours = fit_arima(YEARS[kept], values[kept], order, "the series")
    peer = ARIMA(np.where(kept, values, np.nan), order=order, trend=("c", "t", "n")[order[1]])
    count = sum(order) - order[1] + (order[1] < 2)
    constant = [ours.constant] if order[1] < 2 else []
    coefficients = [*constant, *ours.ar, *ours.ma]
    likeliest = ours.variance * (ours.observations - count) / ours.observations
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert peer.fit().llf <= ours.log_likelihood + 1e-3
    assert peer.loglike(np.array([*coefficients, likeliest])) == pytest.approx(
        ours.log_likelihood, abs=1e-3
    )

    theirs = peer.smooth(np.array([*coefficients, ours.variance]))
    future = ProjectedSeries(values[-1:, None], ours.process, np.array([0]))
    assert_allclose(future.central(1999)[1:, 0, 0], theirs.forecast(10), rtol=1e-6, atol=1e-6)
    assert_allclose(
        future.covariances(1999)[1:, 0, 0], theirs.get_forecast(10).var_pred_mean, rtol=1e-5
    )
    smoothed = theirs.smoother_results.smoothed_forecasts[0]
    assert_allclose(ours.smoothed(YEARS[kept], values[kept], 1900)[gaps], smoothed[gaps], rtol=1e-5)


def test_the_order_chosen_has_the_least_aicc_and_a_backcast_follows_the_drift():
    values = series(1)
    chosen = fit_arima(YEARS, values, None, "the series")
    assert chosen.order[0] + chosen.order[2] >= 2
    assert chosen.aicc < fit_arima(YEARS, values, (1, 1, 0), "the series").aicc
    walk = fit_arima(YEARS, values, (0, 1, 0), "the series")
    assert_allclose(
        walk.smoothed(YEARS, values, 1898)[:2], values[0] - walk.constant * np.array([2, 1])
    )


def test_an_ensemble_gives_each_path_its_own_members_distribution():
    fits = [fit_arima(YEARS, scale * series(1), (1, 1, 1), "x") for scale in (1, -3)]
    members = [ProjectedSeries(np.zeros((2, 1)), fit.process, np.array([0])) for fit in fits]
    paths = Ensemble(members).simulate(
        1999, np.arange(20_000) % 2, np.random.default_rng(1), slice(1)
    )
    for i, member in enumerate(members):
        sd = np.sqrt(member.covariances(1999)[-1, 0, 0])
        assert paths[-1, 0, i::2].mean() == pytest.approx(
            member.central(1999)[-1, 0, 0], abs=0.04 * sd
        )
        assert paths[-1, 0, i::2].std() == pytest.approx(sd, rel=0.03)


@pytest.mark.parametrize("order", [(1, 1), (1, 3, 0), (9, 0, 0), (-1, 0, 0), "fast", 1.5])
def test_bad_orders(order):
    with pytest.raises(xm.InputError, match="cohort_order"):
        checked_order(order, "cohort_order")


@pytest.mark.parametrize("order", ["2,1,0", " (2, 1, 0)", (2, 1, 0)])
def test_an_order_may_be_written_as_text(order):
    assert checked_order(order, "period_order") == (2, 1, 0)
