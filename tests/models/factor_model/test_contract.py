"""What every model of several populations must do, on simulated groups of Danish men."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.support.known_truth import LEVELS, danish_groups, nation
from xlmort.models.registry import models_of, option_names
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells

AGES = np.arange(70, 90)

# Book models that only recombine the terms of those that stay. test_contract.py runs them.
VARIANTS = ("cf-cohorts", "rellc-cohorts", "m7-m6", "m7-m7", "m7-saint", "m7-plat", "custom-book")

every_model = pytest.mark.parametrize(
    "model", [m for m in models_of("multi-population") if m not in VARIANTS]
)


def fit(model, data, **options):
    leaning = {"reference": nation()} if "reference" in option_names(model) else {}
    return xm.fit(model, data, **leaning, **options)


@cache
def fitted(model):
    return fit(model, danish_groups())


@every_model
def test_the_fit_follows_the_data_and_has_its_tables(model):
    found = fitted(model)
    assert found.converged
    assert_allclose(
        found.diagnostics.expected.sum((1, 2)), danish_groups().deaths.sum((1, 2)), rtol=0.01
    )
    own = found.rate(AGES, found.window.years[:, None], group="poor")
    assert_allclose(own, found.fitted[1], rtol=1e-9)
    assert all(len(found.table(name)) for name in found.tables)


@every_model
@pytest.mark.parametrize("jump_off", ["fitted", "filtered", "observed"])
def test_each_jump_off_gives_a_closed_table_or_is_refused_by_name(model, jump_off):
    try:
        basis = fitted(model).forecast(10, jump_off)
    except xm.InputError as error:
        assert jump_off != "fitted"
        assert jump_off in str(error)
        return
    assert basis.extent.ages[-1] == 120
    assert (np.isfinite(basis.rates) & (basis.rates > 0)).all()
    assert basis.rate(120, 2022, group="rich") > 1.5 * basis.rate(89, 2022, group="rich")
    crude = (danish_groups().deaths / danish_groups().exposure)[1, -1]
    if fitted(model).link == "logit":
        crude = -np.log1p(-crude / (1 + crude / 2))
    moves = np.log(basis.rate(AGES, 2013, group="poor") / crude)
    assert abs(moves.mean()) < 0.08
    if jump_off == "observed":
        usual = fitted(model).rate(AGES, [[2012], [2013]], group="poor")
        assert_allclose(moves, np.log(usual[1] / usual[0]), atol=2e-3)


@every_model
def test_paths_lie_about_the_forecast_and_share_their_shocks(model):
    paths = fitted(model).simulate(256, 5)
    poor = np.log(paths.rate(80, 2017, group="poor"))
    assert (
        abs(np.median(poor) - np.log(fitted(model).rate(80, 2017, group="poor"))) < poor.std() / 3
    )
    # Over all ages, since a group's own beta at any one of them is noisy.
    levels = [np.log(paths.rate(AGES, 2017, group=name)).mean(axis=1) for name in LEVELS]
    assert np.corrcoef(levels)[0, 1] > 0.7
    # A path is the same future whatever else is asked for.
    longer = fitted(model).simulate(7, 20).rate([[75], [80]], [2017, 2030], group="poor")
    assert_allclose(np.log(longer[:, 1, 0]), poor[:7], rtol=1e-12)
    cells = Cells(years=np.array([2012, 2013, 2014]), ages=np.array([0, 5, 40]))
    rates = paths.process.rates(1, cells, Chunk(0, 0, 7, 1))
    assert rates.shape == (3, 7)
    assert (np.isfinite(rates) & (rates > 0)).all()


@every_model
def test_an_excluded_year_has_no_effect(model):
    deaths = danish_groups().deaths.copy()
    deaths[1, [15, -1]] *= 1.5
    bases = [
        fit(model, data, exclude_years=[2003, 2012]).forecast(5)
        for data in (danish_groups(), replace(danish_groups(), deaths=deaths))
    ]
    assert np.isfinite(bases[0].rates).all()
    assert_array_equal(bases[0].rates, bases[1].rates)


@every_model
def test_a_bootstrap_simulates_jointly(model):
    boot = fitted(model).bootstrap(4)
    table = boot.table("parameters")
    assert table["sd"].max() > 0
    paths = boot.simulate(64, 5)
    rich, poor = (np.log(paths.rate(80, 2017, group=name)) for name in LEVELS)
    assert np.corrcoef(rich, poor)[0, 1] > 0.6
    assert abs(poor.mean() - np.log(fitted(model).rate(80, 2017, group="poor"))) < 0.05


@every_model
@pytest.mark.slow
def test_it_feeds_valuation_capital_and_backtests(model):
    found = fitted(model)
    members = pd.DataFrame({"id": [1, 2], "sex": "male", "age": 75, "group": list(LEVELS)})
    costs = [xm.annuity(found, 75, 2013, interest=0.02, group=name) for name in LEVELS]
    assert costs[0] > 1.1 * costs[1]
    liability = xm.value(found, members.assign(pension=1), 2013, interest=0.02).liability
    assert liability == pytest.approx(sum(costs), rel=1e-6)
    capital = xm.one_year_var(found, 75, interest=0.02, group="poor", trials=4)
    assert 0 < np.ptp(capital.values) < 0.15 * costs[1]
    assert np.mean(capital.values) == pytest.approx(costs[1], rel=0.04)
    cells = xm.backtest([found], interest=0.02, origins=2010, horizon=2).table("scores")
    assert cells["group"].tolist() == list(LEVELS)
