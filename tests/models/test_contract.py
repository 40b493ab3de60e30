"""What every registered model must do. A new one is tested here by being registered."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.support import surface
from tests.support.known_truth import danish_groups, nation
from xlmort.models.registry import MODELS, models_of, option_names
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.sheet.changes import to_grid
from xlmort.sheet.functions.dispatcher import Dispatcher

OPTIONS = {
    "gapc": "; period=1, linear",
    "lc-coding": "; breaks=2005",
    "apci": "; long_term_rate=0.015",
}
DETERMINISTIC = ("apci", "rpec", "fsa-benchmark")
FROM_BIRTH = (*models_of("whole life"), "siler", "heligman-pollard")
dispatch = Dispatcher()


@cache
def men(ages, first_year):
    return xm.sample("denmark").select(ages, (first_year, 2012), "male")


def case(name):
    """The least data that a model is meant for, its reference, and the group to value."""
    if name in models_of("multi-population"):
        return danish_groups(), nation() if "reference" in option_names(name) else None, "poor"
    if name == "saint-original":
        # Only its spread is random.
        return xm.sample("fund").select((50, 98), (1998, 2012), "male"), men((50, 98), 1998), None
    if name == "ag":
        # The nation's later years are the country, and its whole history stands for the pool.
        return men((50, 98), 1998), men((50, 98), 1974), None
    ages = (0 if name in FROM_BIRTH else 50, 98)
    return men(ages, 1974 if name == "c-stad" else 1998), None, None


@cache
def handle(data):
    frame = data.to_frame()
    return dispatch("MORT_DATA", [[list(frame), *to_grid(frame.to_numpy(object))]])[0][0]


@pytest.mark.parametrize("name", MODELS)
def test_a_model_keeps_the_contract(name, tmp_path):
    model, (data, reference, group) = name + OPTIONS.get(name, ""), case(name)
    fit = xm.fit(model, data, reference=reference)
    assert fit.converged and {"summary", "goodness_of_fit", "parameters"} <= set(fit.tables)
    assert all(len(fit.table(table)) for table in fit.tables)
    surface.check(fit.tables, "model tables", name)

    basis = fit.forecast(5)
    assert basis.extent.ages[-1] == 120 and (np.isfinite(basis.rates) & (basis.rates > 0)).all()
    recent = data.select((78, 82), 2012, group=group)
    crude = recent.deaths.sum() / recent.exposure.sum()
    assert basis.rate(80, 2013, group=group) == pytest.approx(crude, rel=0.25)

    if name in DETERMINISTIC:
        with pytest.raises(xm.InputError, match="no random part"):
            fit.simulate(64, 5)
    else:
        paths = fit.simulate(64, 5)
        logs = np.log(paths.rate(75, 2017, group=group) / basis.rate(75, 2017, group=group))
        assert abs(np.median(logs)) < 0.6 * logs.std() < 0.3
        cells = Cells(years=np.array([2012, 2013, 2014]), ages=np.array([0, 5, 10]))
        assert paths.process.rates(0, cells, Chunk(0, 0, 7, 1)).shape == (3, 7)

    annuity = xm.annuity(basis, 75, 2013, interest=0.02, group=group)
    member = pd.DataFrame({"id": [1], "sex": "male", "age": 75, "pension": 100, "group": group})
    assert xm.value(basis, member, 2013, 0.02).liability == pytest.approx(100 * annuity)

    test = xm.backtest([fit], interest=0.02, age=75, origins=2010, horizon=2).table("scores")
    assert_allclose(test["actual_over_expected"], 1, atol=0.15)
    # The largest extreme value law misses these log rates by 0.4 even where it is fitted to them.
    last, misfit = data.select(years=2012), 0
    if name == "largest-ev":
        misfit = np.log(last.deaths / last.exposure / fit.rate(last.ages, 2012)).mean()
    assert_allclose(test["mean_error"], misfit, atol=0.3)

    xm.save(basis, tmp_path / "basis.json")
    assert_array_equal(xm.load(tmp_path / "basis.json").rates, basis.rates)

    fitted = dispatch(
        "MORT_FIT", [model, handle(data), None, None, reference and handle(reference)]
    )
    shown = dispatch("MORT_RATE", [fitted[0][0], 80.0, 2015.0, "male", group])
    assert np.ravel(shown)[0] == pytest.approx(basis.rate(80, 2015, group=group), rel=1e-9)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_rounding_as_on_another_processor_leaves_a_seeds_paths_alone(name):
    data, reference, group = case(name)
    if name in ("cbd", "m6", "m7", "m8", "plat", "plat-full"):
        # Here a series of the closing ages can be constant, but for rounding.
        data = xm.sample("denmark").select((55, 89), sex="female")
    jitter = 1 + 1e-14 * np.random.default_rng(1).standard_normal(data.exposure.shape)
    rates = []
    for own in (data, replace(data, exposure=data.exposure * jitter)):
        fit = xm.fit(name + OPTIONS.get(name, ""), own, reference=reference)
        paths = fit.forecast(5) if name in DETERMINISTIC else fit.simulate(32, 5)
        rates.append(paths.rate([75, 105], 2017, group=group))
    assert_allclose(*rates, rtol=1e-5)
